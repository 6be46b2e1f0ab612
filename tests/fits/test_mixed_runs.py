"""Fits of RO, FO and PRO runs together, of pressure slopes, and what a case makes of the result."""

import json
import math
import tomllib

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.laboratory.fits.fitting import fit
from pro_flowsheet.laboratory.fits.runs import bundled_file
from pro_flowsheet.model.physics.membrane import SLOPES
from tests.fits.bench import FO_RUNS, PRO_RUNS, RO_RUNS, SALT, TRUTH, WATER, mixed, noisy, protocol_example

ALL_RUNS = RO_RUNS + FO_RUNS + PRO_RUNS
ALL_SLOPES = dict.fromkeys(SLOPES, "fit")


def values(result):
    return result.parameters["value"].to_dict()


@pytest.fixture(scope="module")
def protocol():
    return fit(mixed(RO_RUNS + FO_RUNS))


def test_ro_and_fo_runs_give_their_membrane_back(protocol):
    assert values(protocol) == pytest.approx(TRUTH, rel=1e-6)
    assert protocol.warnings == []


def test_the_bundled_ro_and_fo_runs_are_what_their_heading_says():
    with bundled_file("synthetic_ro_fo").open() as file:
        pd.testing.assert_frame_equal(pd.read_csv(file, comment="#"), protocol_example(), check_dtype=False)


@pytest.mark.parametrize(("ro_film", "option"), [(6e-5, None), (2e-5, "2e-5 m/s"), (math.inf, "none")])
@pytest.mark.slow
def test_an_ro_run_has_the_feed_film_unless_it_is_given_its_own(ro_film, option):
    table = mixed([*ALL_RUNS, ("FO", 90, 20, 0)], draw_film=4e-5, feed_film=6e-5, ro_film=ro_film)
    result = fit(table, draw_film="4e-5 m/s", feed_film="6e-5 m/s", ro_film=option)
    assert {name: values(result)[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-6)


def test_a_film_that_no_run_has_is_said_to_have_no_effect():
    assert "kD (draw film coefficient) has no effect" in fit(mixed(RO_RUNS), draw_film="4e-5 m/s").warnings[-1]


def test_ro_runs_alone_give_no_structural_parameter():
    result = fit(mixed(RO_RUNS))
    assert values(result) == pytest.approx(TRUTH | {"structural_parameter": math.nan}, rel=1e-6, nan_ok=True)
    assert list(result.parameters["status"]) == ["fitted", "fitted", "not determined"]
    (warning,) = result.warnings
    assert "cannot determine S" in warning
    assert "add FO runs" in warning
    assert "structural_parameter" not in tomllib.loads(result.to_toml())["membrane"]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["left_out"] == []


@pytest.mark.slow
def test_fo_water_fluxes_alone_cannot_separate_the_permeabilities():
    result = fit(noisy(mixed(FO_RUNS * 2), 0).drop(columns=SALT))
    assert list(result.parameters["status"][:2]) == ["not determined"] * 2
    assert "add RO runs" in result.warnings[0]


@pytest.mark.slow
def test_pressure_slopes_of_either_sign_are_fitted_and_reach_a_case():
    slopes = (-0.005, 0.05, 0.01)
    result = fit(mixed(ALL_RUNS, slopes=slopes), **ALL_SLOPES)
    assert values(result) == pytest.approx(TRUTH | dict(zip(SLOPES, slopes, strict=True)), rel=1e-5)
    membrane = pro.load_case("river_sea", tomllib.loads(result.to_toml())).membrane
    assert [1e5 * getattr(membrane, name).si for name in SLOPES] == pytest.approx(slopes, rel=1e-4)


@pytest.mark.slow
def test_slopes_that_the_runs_cannot_tell_are_named():
    result = fit(noisy(mixed(RO_RUNS + FO_RUNS), 0), **{SLOPES[0]: "fit", SLOPES[2]: "fit"})
    assert list(result.parameters.loc[list(SLOPES[::2]), "status"]) == ["fitted", "not determined"]
    assert "cannot determine sS" in result.warnings[0]
    assert "cannot tell sA (pressure slope of A) from zero" in result.warnings[1]
    assert SLOPES[2] not in result.membrane
    assert result.to_dict()["parameters"][SLOPES[2]]["low"] is None


def test_a_slope_that_was_left_out_is_noticed():
    assert any("--B-slope fit" in one for one in fit(noisy(mixed(ALL_RUNS, slopes=(0, 0.05, 0)), 0)).warnings)


def test_a_given_slope_that_would_leave_no_permeability_is_refused():
    with pytest.raises(pro.InputError, match=r"leaves nothing of the property at 15 bar, the pressure of line 4"):
        fit(mixed(RO_RUNS), water_permeability_pressure_slope="-0.1 1/bar")


@pytest.mark.slow
def test_an_fo_fit_gives_the_measured_flux_back_in_a_module():
    # The support holds the draw, whose diffusivity in this model is not the feed's.
    run = {"mode": "FO", "cD (g/kg)": 150, "cF (g/kg)": 5, "P (bar)": 2, "T draw (C)": 35, "T feed (C)": 15, WATER: 14}
    result = fit(pd.DataFrame([run] * 2), model="nacl", water_permeability="2 LMH/bar", salt_permeability="0.4 LMH")
    bare = {"mass_transfer": "none", "friction": "none"}
    case = {
        "configuration": "module",
        "membrane": result.membrane | {"orientation": "FO"},
        "solution": result.solution,
        "draw": {"salinity": "150 g/kg", "pressure": "2 bar", "temperature": "35 C", "flow": "1 m3/h"},
        "feed": {"salinity": "5 g/kg", "temperature": "15 C", "flow": "1 m3/h"},
        "module": {"element_area": "1 cm2", "draw_channel": bare, "feed_channel": bare},
    }
    assert pro.simulate(pro.load_case(case)).profiles["water_flux_LMH"].mean() == pytest.approx(14, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({"draw.salinity": "60 g/L", "draw.pressure": "14 bar"}, []),
        ({"draw.salinity": "200 g/L", "draw.pressure": "40 bar"}, ["tested_pressure", "tested_draw_salinity"]),
        ({"draw.salinity": "60 g/L", "draw.pressure": "14 bar", "feed.salinity": "10 g/L"}, ["tested_feed_salinity"]),
    ],
)
def test_a_case_warns_when_it_takes_a_saved_fit_far_outside_its_runs(protocol, changes, keys):
    result = pro.simulate(pro.load_case("river_sea", tomllib.loads(protocol.to_toml()) | changes))
    assert [one.partition("(membrane.")[2].partition(")")[0] for one in result.warnings if "tested" in one] == keys


def test_fo_runs_that_are_marked_pro_are_told_by_their_residuals():
    table = noisy(mixed(RO_RUNS + FO_RUNS), 0).replace({"orientation": {"FO": "PRO"}})
    result = fit(table)
    (warning,) = result.warnings
    assert "taken as AL-DS fit clearly better as AL-FS (lines 7, 8, 9, 10)" in warning
    assert "IN DOUBT" in result.to_toml()


@pytest.mark.slow
def test_of_several_coupons_only_the_mislabelled_one_is_named():
    runs = RO_RUNS + FO_RUNS + [("PRO", draw, 0, 0) for draw in (30, 90)]
    wrong = mixed(RO_RUNS + FO_RUNS).replace({"orientation": {"FO": "PRO"}}).assign(coupon="a")
    table = noisy(pd.concat([wrong, mixed(runs).assign(coupon="b")], ignore_index=True), 0)
    assert "(lines 7, 8, 9, 10)" in fit(table).warnings[0]


def test_runs_with_neither_pressure_nor_orientation_are_said_to_be_taken_as_pro():
    assert "If these are FO runs" in fit(noisy(mixed(FO_RUNS), 0).drop(columns="orientation")).warnings[0]


@pytest.mark.parametrize(("model", "warns"), [("ideal_nacl", False), ("nacl", True)])
def test_a_case_warns_when_it_takes_a_fit_to_another_solution_model(protocol, model, warns):
    result = pro.simulate(pro.load_case("river_sea", {"membrane": protocol.membrane, "solution.model": model}))
    assert any("fitted with the solution model ideal_nacl" in warning for warning in result.warnings) == warns
    assert "membrane.fitted_with" not in result["unread_keys"]
