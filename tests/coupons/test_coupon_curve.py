"""A coupon's curve against closed forms and against a very small module."""

import json
import math

import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main

PERFECT = {"water_permeability": "2 LMH/bar", "salt_permeability": "0 LMH", "structural_parameter": "0 um"}
#: Van 't Hoff's osmotic pressure of 1 M NaCl at 25 degC, in bar.
MOLAR = 2 * 8.314462618 * 298.15 / 100
#: With `PERFECT`, the first three are 1, 2 and 3 LMH above 2 x (osmotic pressure - pressure).
RUNS = pd.DataFrame(
    {
        "mode": ["PRO", "PRO", "PRO", "FO", "RO"],
        "draw salinity (M)": [1.0, 1.02, 1.0, 0.5, None],
        "feed salinity (M)": [0, 0, 0, 0, 0],
        "pressure (bar)": [10, 20, 30, 0, 10],
        "water flux (LMH)": [2 * MOLAR - 19, 2.04 * MOLAR - 38, 2 * MOLAR - 57, 40, 20],
        "temperature (degC)": 25,
    }
)


def test_a_perfect_membrane_peaks_at_half_the_osmotic_pressure():
    curve = pro.coupon_curve(PERFECT, "1.5 M", "0.5 M")
    found = curve.summary.loc[0, ["stall_pressure_bar", "peak_pressure_bar", "peak_power_density_W_m2"]]
    assert list(found) == pytest.approx([MOLAR, MOLAR / 2, 2 * MOLAR**2 / 4 / 36], rel=1e-5)
    pressure = curve.curves["pressure_difference_bar"]
    assert (pressure.iloc[0], pressure.iloc[-1]) == pytest.approx((0, MOLAR))
    assert list(curve.curves["water_flux_LMH"]) == pytest.approx(list(2 * (MOLAR - pressure)), abs=1e-5)


def test_a_leak_stops_the_flux_early_by_lees_factor():
    leaky = PERFECT | {"salt_permeability": "1e-6 m/s", "structural_parameter": "750 um"}  # B S / D is 0.5
    assert pro.coupon_curve(leaky, "1 M").summary.loc[0, "stall_pressure_bar"] == pytest.approx(MOLAR / 1.5)


@pytest.mark.parametrize("orientation", ["AL-DS", "AL-FS"])
def test_a_coupon_is_a_very_small_module_with_the_same_laws_slopes_fouling_and_films(orientation):
    films = {"draw": "3e-5 m/s", "feed": "6e-5 m/s"}
    slopes = {"water_permeability_pressure_slope": "-0.005 1/bar", "salt_permeability_pressure_slope": "0.1 1/bar"}
    case = pro.Case.from_dict(
        {
            "configuration": "module",
            "solution": {"model": "seawater"},
            "draw": {"salinity": "70 g/kg", "temperature": "40 degC", "flow": "1 m3/h", "pressure": "20 bar"},
            "feed": {"salinity": "2 g/kg", "temperature": "20 degC", "flow": "1 m3/h"},
            "membrane": {"name": "igb_ca", "orientation": orientation, "fouling_factor": 0.8, **slopes},
            "module": {"element_area": "1 cm2"}
            | {f"{side}_channel": {"mass_transfer": film, "friction": "none"} for side, film in films.items()},
        }
    )
    curve = pro.coupon_curve(case, pressures=[20], draw_film=films["draw"], feed_film=films["feed"])
    module = pro.simulate(case)
    assert curve.curves.loc[0, "power_density_W_m2"] == pytest.approx(1e4 * module.gross_power_W, rel=1e-4)


def test_a_curve_ends_where_a_slope_closes_the_membrane():
    closing = PERFECT | {"water_permeability_pressure_slope": "-0.05 1/bar"}
    curve = pro.coupon_curve(closing, "1 M")
    assert curve.curves["pressure_difference_bar"].max() == pytest.approx(20, rel=1e-5)
    assert math.isnan(curve.summary.loc[0, "stall_pressure_bar"])
    with pytest.raises(pro.InfeasibleError, match="below zero at 25 bar"):
        pro.coupon_curve(closing, "1 M", pressures=["25 bar"])


def test_measured_runs_are_sorted_by_their_waters_and_each_is_computed_at_its_own():
    curve = pro.coupon_curve(PERFECT, measured=RUNS)
    assert curve.summary[["orientation", "runs"]].to_numpy().tolist() == [["AL-FS", 1], ["AL-DS", 3]]
    assert list(curve.summary.loc[1, ["bias_LMH", "scatter_LMH"]]) == pytest.approx([-2, 1])
    assert any("RO runs are left out" in warning for warning in curve.warnings)
    assert len(pro.coupon_curve(PERFECT, "29.2 g/L", measured=RUNS).runs) == 1


def test_a_peak_far_beyond_the_tested_pressure_is_warned_of():
    assert "tested only" in pro.coupon_curve("straub_2014", "3 M", model="nacl").warnings[0]
    assert pro.coupon_curve("straub_2014", "1 M").warnings == []


@pytest.mark.slow
def test_a_fit_brings_its_solution_model_and_films():
    fit = pro.fit("synthetic_runs", model="nacl", draw_film="4e-5 m/s")
    runs = pro.coupon_curve(fit, measured="synthetic_runs").runs.sort_values("line")
    assert list(runs["computed_water_flux_LMH"]) == pytest.approx(list(fit.runs["fitted_water_flux_LMH"]), abs=0.01)


@pytest.mark.parametrize(
    ("membrane", "settings", "error", "message"),
    [
        ("straub", {"draw": "1 M"}, pro.InputError, "straub_2014"),
        ({"membrane": PERFECT, "solutoin": {"model": "nacl"}}, {"draw": "1 M"}, pro.InputError, "solutoin"),
        ({"membrane": PERFECT, "feed": {"salinty": "1 g/L"}}, {"draw": "1 M"}, pro.InputError, "salinty"),
        (PERFECT, {}, pro.InputError, "draw: missing"),
        (PERFECT, {"draw": "35"}, pro.InputError, "no unit"),
        (PERFECT, {"draw": "1 g/L", "feed": "2 g/L"}, pro.InfeasibleError, "no saltier"),
        (PERFECT, {"draw": "1 M", "draw_film": "leveque"}, pro.InputError, "draw_film"),
        (PERFECT, {"draw": "1 M", "pressures": [-1]}, pro.InputError, "pressures"),
        (PERFECT, {"draw": "2 M", "measured": RUNS}, pro.InputError, "draw: none of the runs"),
        (PERFECT, {"measured": RUNS[4:]}, pro.InputError, "only RO runs"),
        ("igb_ca", {"measured": RUNS.assign(**{"temperature (degC)": 5})}, pro.InputError, "15 degC to 50 degC"),
        (PERFECT | {"salt_permeability_law": lambda s: 1 + s.water_flux}, {"draw": "1 M"}, pro.InputError, "a law"),
    ],
)
def test_what_cannot_give_a_curve_is_refused_with_its_cause(membrane, settings, error, message):
    with pytest.raises(error, match=message):
        pro.coupon_curve(membrane, **settings)


def test_the_plot_holds_each_curve_and_each_measured_point():
    curve = pro.coupon_curve(PERFECT, "1 M", measured=RUNS)
    flux, power = pro.plot_coupon(curve)
    assert list(flux.lines[0].get_ydata()) == list(curve.curves["water_flux_LMH"])
    assert list(power.lines[1].get_ydata()) == pytest.approx(list((RUNS.iloc[:3, 3] * RUNS.iloc[:3, 4]) / 36))


def test_the_command_prints_saves_and_draws_and_keeps_the_measured_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RUNS.to_csv("runs.csv", index=False)

    def run(*arguments):
        return CliRunner().invoke(main, ["coupon", "-A", "2 LMH/bar", "-B", "0 LMH", "-S", "0 um", *arguments])

    done = run("--draw", "1 M", "--pressures", "10, 20 bar", "--json", "--save", "curve.csv")
    expected = pytest.approx([2 * MOLAR - 20, 2 * MOLAR - 40])
    assert [row["water_flux_LMH"] for row in json.loads(done.stdout)["curves"]] == expected
    assert list(pd.read_csv("curve.csv")["water_flux_LMH"]) == expected
    assert "-2.00" in run("--measured", "runs.csv", "--plot", "curve.svg").stdout
    assert (tmp_path / "curve.svg").stat().st_size
    assert run("--measured", "runs.csv", "--save", "runs.csv").exit_code == 2
    assert len(pd.read_csv("runs.csv")) == len(RUNS)


def test_a_fitted_membrane_brings_its_solution_model_unless_another_is_given():
    membrane = {"name": "hti_tfc", "fitted_with": "nacl"}
    assert pro.coupon_curve(membrane, draw="1 M").solution["model"] == "nacl"
    (warning,) = pro.coupon_curve(membrane, draw="1 M", model="ideal_nacl").warnings
    assert "is used with ideal_nacl" in warning


def test_a_fits_file_brings_its_films_and_its_diffusivity(tmp_path):
    fitted = pro.fit("synthetic_runs", draw_film="4e-5 m/s", feed_film="2e-5 m/s", diffusivity="1e-9 m2/s")
    (tmp_path / "fit.toml").write_text(fitted.to_toml())
    curve = pro.coupon_curve(tmp_path / "fit.toml", measured="synthetic_runs")
    computed = curve.runs.sort_values("line")["computed_water_flux_LMH"]
    assert list(computed) == pytest.approx(list(fitted.runs["fitted_water_flux_LMH"]), rel=1e-4)
    assert pro.coupon_curve(tmp_path / "fit.toml", "1 M", draw_film="none").films["draw_film_m_s"] is None
