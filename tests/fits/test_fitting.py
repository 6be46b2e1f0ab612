"""Fits of synthetic runs, whose parameters are known."""

import io
import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pro_flowsheet as pro
from pro_flowsheet.laboratory.fits import estimation as fit_estimation
from pro_flowsheet.laboratory.fits.fitting import fit
from pro_flowsheet.laboratory.fits.runs import bundled_file
from pro_flowsheet.model.physics import flux, water
from pro_flowsheet.model.physics.transport import SOLUTION_DIFFUSION, ActiveLayer
from tests.fits.bench import DESIGN, HEADERS, SALT, TRUTH, WATER, exact, example, fluxes, noisy

FOUR_DRAWS = [(draw, 0, 0, 25) for draw in (20, 35, 60, 90)]


def values(result):
    return result.parameters["value"].to_dict()


def holds(result, truth=TRUTH):
    ends = result.parameters.loc[list(truth)]
    return ((ends["low"] <= list(truth.values())) & (ends["high"] >= list(truth.values()))).to_numpy()


def at_temperatures(growth):
    return pd.concat(
        [exact([(*run[:3], celsius) for run in DESIGN[::2]], **growth(celsius)) for celsius in (15, 25, 40)],
        ignore_index=True,
    )


def by_viscosity(celsius):
    return {"a": 2 * water.viscosity(298.15) / water.viscosity(celsius + 273.15)}


@pytest.fixture(scope="module")
def fitted():
    return fit("synthetic_runs")


@pytest.mark.parametrize("membrane", [(2, 0.4, 500), (0.05, 0.005, 8000), (8, 10, 80), (0.3, 5, 3000), (5, 0.02, 2000)])
def test_exact_runs_give_their_membrane_back_without_a_guess(membrane):
    result = fit(exact(**dict(zip("abs", membrane, strict=True))))
    assert list(result.parameters["value"]) == pytest.approx(membrane, rel=1e-6)
    assert result.warnings == []


def test_the_example_is_what_its_heading_says(fitted):
    text = bundled_file("synthetic_runs").read_text()
    assert text.startswith("# SYNTHETIC")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text), comment="#"), example())
    assert holds(fitted).all()
    assert fitted.warnings == []


def coverage(table, sets, confidence, proportional=True, truth=TRUTH, **settings):
    fits = [
        fit(noisy(table, seed, proportional=proportional), confidence=confidence, **settings) for seed in range(sets)
    ]
    return np.mean([holds(result, truth) for result in fits], axis=0), np.mean([bool(f.warnings) for f in fits])


def is_plausible(shares, sets, confidence):
    low, high = stats.binom.interval(0.999, sets, confidence)
    return all(low <= round(share * sets) <= high for share in shares)


@pytest.mark.exhaustive
def test_intervals_hold_the_truth_as_often_as_they_claim():
    # At 70 %, few sets can show intervals that are too wide as well as too narrow.
    shares, _ = coverage(exact(), 40, 0.7)
    assert is_plausible(shares, 40, 0.7)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "table", "settings"),
    [
        ("proportional noise", exact(), {}),
        ("constant noise", exact(), {"proportional": False}),
        ("stated noise", exact(), {"water_noise": "2 %", "salt_noise": "5 %"}),
        ("four runs", exact(FOUR_DRAWS), {}),
        ("fitted film", exact(draw_film=4e-5), {"draw_film": "fit", "truth": TRUTH | {"draw_film": 4e-5}}),
    ],
)
def test_coverage_over_many_data_sets(name, table, settings):
    shares, warned = coverage(table, 200, 0.95, **settings)
    print(f"\n{name}: covered {100 * shares} %, warned {100 * warned:.1f} %")
    assert is_plausible(shares, 200, 0.95)


@pytest.mark.parametrize(("noise", "limit"), [("0.5 LMH", stats.norm.ppf(0.975) * 0.5), (None, None)])
def test_a_linear_fit_has_the_textbook_interval(noise, limit):
    readings = -np.array([19.1, 20.3, 20.9, 19.6, 20.4, 19.9])
    table = pd.DataFrame([(0, 0, 10, 25, reading) for reading in readings], columns=HEADERS[:-1])
    result = fit(table, salt_permeability="0 LMH", structural_parameter="0 um", water_noise=noise)
    half = (limit or stats.t.ppf(0.975, 5) * readings.std(ddof=1)) / math.sqrt(6) / 10
    value, low, high = result.parameters.loc["water_permeability", ["value", "low", "high"]]
    assert value == pytest.approx(-readings.mean() / 10, rel=1e-6)
    assert (value - low, high - value) == pytest.approx((half, half), rel=0.02)


@pytest.mark.slow
def test_a_noisy_salt_flux_does_not_spoil_a_precise_water_flux():
    table = noisy(exact(), 0, water=0.001, salt=0.15)
    result = fit(table)
    assert values(result) == pytest.approx(values(fit(table.drop(columns=SALT))), rel=0.002)
    shares = [
        (result.runs[f"noise_{c}"] / result.runs[f"fitted_{c}"]).median()
        for c in ("water_flux_LMH", "salt_flux_g_m2_h")
    ]
    assert shares == pytest.approx([0.001, 0.15], rel=0.5)


def test_a_single_salt_flux_is_not_taken_as_exact():
    table = noisy(exact(), 0)
    table.loc[1:, SALT] = math.nan
    runs = fit(table).runs
    assert runs.at[0, "noise_salt_flux_g_m2_h"] > 0.005 * runs.at[0, "measured_salt_flux_g_m2_h"]


@pytest.mark.parametrize("draw_film", ["fit", "4e-5 m/s"])
def test_films_are_given_or_fitted(draw_film):
    result = fit(exact(draw_film=4e-5, feed_film=6e-5), draw_film=draw_film, feed_film="216 LMH")
    assert values(result) == pytest.approx(TRUTH | {"draw_film": 4e-5, "feed_film": 6e-5}, rel=1e-6)


def test_another_diffusivity_scales_the_structural_parameter():
    result = fit(exact(), diffusivity="1.2e-9 m2/s")
    assert values(result)["structural_parameter"] == pytest.approx(400, rel=1e-6)
    assert 'solution.diffusivity = "1.2e-9 m2/s"' in result.to_toml()


def test_a_parameter_whose_truth_is_zero_stays_positive_and_gets_an_upper_limit():
    row = fit(noisy(exact(s=0), 2)).parameters.loc["structural_parameter"]
    assert row["low"] == 0 < row["value"] < row["high"] < 20


@pytest.mark.parametrize("model", ["ideal_nacl", "nacl", "seawater"])
def test_a_fitted_membrane_gives_the_measured_fluxes_back_in_a_module(model):
    # Two runs fix the three parameters and the film. The streams differ in temperature, and their salinity is by mass.
    table = pd.DataFrame(
        [(70, 1, 20, 35, 15, 16.0, 9.0), (40, 12, 4, 35, 15, 6.0, math.nan)] * 2,
        columns=["cD (g/kg)", "cF (g/kg)", "P (bar)", "draw temperature (C)", "feed temperature (C)", WATER, SALT],
    )
    result = fit(table, model=model, draw_film="5e-5 m/s", feed_film="8e-5 m/s", water_permeability_law="viscosity")
    for draw, feed, pressure, _, _, measured, salt in table[:2].itertuples(index=False):
        case = tomllib.loads(result.to_toml()) | {
            "configuration": "module",
            "solution": {"model": model},
            "draw": {
                "salinity": f"{draw} g/kg",
                "pressure": f"{pressure} bar",
                "temperature": "35 C",
                "flow": "1 m3/h",
            },
            "feed": {"salinity": f"{feed} g/kg", "temperature": "15 C", "flow": "1 m3/h"},
            "module": {
                "element_area": "1 cm2",
                "draw_channel": {"mass_transfer": "5e-5 m/s", "friction": "none"},
                "feed_channel": {"mass_transfer": "8e-5 m/s", "friction": "none"},
            },
        }
        profiles = pro.simulate(pro.load_case(case)).profiles
        assert profiles["water_flux_LMH"].mean() == pytest.approx(measured, rel=1e-4)
        assert math.isnan(salt) or profiles["salt_flux_g_m2_h"].mean() == pytest.approx(salt, rel=1e-4)


def test_repeats_of_one_run_cannot_separate_anything_until_the_advice_is_followed():
    repeats = [DESIGN[1]] * 6
    result = fit(noisy(exact(repeats), 0))
    assert result.inseparable == [list(TRUTH)]
    assert result.to_toml().count("NOT DETERMINED") == 3
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["parameters"]["water_permeability"]["high"] is None
    (warning,) = result.warnings
    assert "cannot separate A (water permeability), B (salt permeability) and S" in warning
    assert "pure water on both sides" in warning
    assert "a quarter to a half" in warning
    assert fit(noisy(exact([*repeats, (0, 0, 10, 25), (35, 12, 0, 25)]), 0)).warnings == []


def test_the_feed_film_cannot_be_told_from_the_support():
    result = fit(noisy(exact(feed_film=4e-5), 0), feed_film="fit")
    assert result.inseparable == [["structural_parameter", "feed_film"]]
    assert list(result.parameters["status"]) == ["fitted", "fitted", "not determined", "not determined"]
    assert result.correlations.at["structural_parameter", "feed_film"] > 0.99


def test_pure_water_determines_only_the_water_permeability():
    result = fit(noisy(exact([(0, 0, bar, 25) for bar in (5, 10, 15, 20)]), 0).drop(columns=SALT))
    assert result.inseparable == []
    assert [warning[:29] for warning in result.warnings] == [f"These runs cannot determine {symbol}" for symbol in "BS"]
    assert values(result)["water_permeability"] == pytest.approx(2, rel=0.03)


def test_a_constant_permeability_is_doubted_when_warm_runs_follow_viscosity():
    table = noisy(at_temperatures(by_viscosity), 0)
    assert any("15 to 40 degC, and a constant A cannot" in warning for warning in fit(table).warnings)
    result = fit(table, water_permeability_law="viscosity")
    assert result.warnings == []
    assert values(result) == pytest.approx(TRUTH, rel=0.05)


def test_other_drifts_with_temperature_are_named_and_none_is_invented():
    assert fit(noisy(at_temperatures(lambda _: {}), 0)).warnings == []
    leaky = noisy(at_temperatures(lambda celsius: {"b": 0.4 * 1.03 ** (celsius - 25)}), 0)
    assert any("a constant B cannot" in warning for warning in fit(leaky).warnings)


def test_a_film_that_was_left_out_is_noticed():
    assert any("film on the draw side" in warning for warning in fit(noisy(exact(draw_film=2e-5), 0)).warnings)


def test_a_mistyped_run_is_named_by_its_line():
    table = example()
    table.loc[5, WATER] *= 1.4
    assert any("water flux on line 7" in warning for warning in fit(table).warnings)


def test_scatter_beyond_the_stated_noise_is_reported():
    assert any("as its stated noise" in warning for warning in fit(example(), water_noise="0.02 LMH").warnings)


def test_other_headers_and_units_give_the_same_fit(fitted, tmp_path):
    table = example()
    pd.DataFrame(
        {
            "Run": range(16),
            "Draw conc. [M]": table[HEADERS[0]] / 58.44,
            "C_feed": [f"{1000 * salinity} mg/L" for salinity in table[HEADERS[1]]],
            "Draw pressure, kPa": 100 * table[HEADERS[2]] + 50,
            "Feed pressure (bar)": 0.5,
            "T (°F)": 77,
            "Jw (µm/s)": table[WATER] / 3.6,
            "Reverse salt flux (mmol/m2/h)": (table[SALT] / 0.05844).astype(object).fillna("n.d."),
        }
    ).to_excel(tmp_path / "runs.xlsx", index=False)
    assert values(fit(tmp_path / "runs.xlsx")) == pytest.approx(values(fitted), rel=1e-6)


def test_what_is_assumed_or_unused_is_said():
    result = fit(exact().rename(columns={"temperature (degC)": "bath (degC)"}))
    assert result.warnings == [
        "No column gives the temperature, so 25 degC is assumed.",
        "Columns that are not used: 'bath (degC)'.",
    ]


def with_cell(column, cell):
    table = example().astype(object)
    table.loc[2, HEADERS[column]] = cell
    return table


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (example()[:1], {}, "too few runs.*at least 4"),
        (example().drop(columns=HEADERS[1:3]), {}, "no column gives the feed salinity or the pressure"),
        (example().assign(**{"Jw (LMH)": 1}), {}, "both give the water flux"),
        (example().assign(**{SALT: 0}), {}, "every salt flux is zero"),
        (pd.concat([example()] * 126), {}, "limit is 2,000"),
        (with_cell(1, -1), {}, r"line 4, column 'feed salinity \(g/L\)': -1 g/L is out of range"),
        (with_cell(0, 150), {"model": "seawater"}, "line 4.*outside the seawater model's range"),
        (with_cell(3, 298), {}, "line 4.*at most 100 degC"),
        (with_cell(4, None), {}, "line 4.*is empty"),
        (with_cell(5, "<0.1"), {}, "line 4.*not a number"),
        (example(), {"model": "nacll"}, "Did you mean 'nacl'"),
        (example(), {"model": "nacl", "diffusivity": "1e-9 m2/s"}, "has its own"),
        (example(), {"draw_film": "achilli"}, "draw_film: 'achilli' is not known"),
        (example(), {"water_permeability": 2}, "water_permeability: 2 has no unit"),
        (example(), {"water_noise": "0 LMH"}, "water_noise: 0 LMH is out of range"),
        (example(), {"confidence": 95}, "confidence: 95 is out of range"),
        (example(), {"water_permeability_law": "arrhenius"}, "cannot be fitted"),
        (example(), dict(zip(TRUTH, ("2 LMH/bar", "1 LMH", "1 mm"), strict=True)), "nothing to fit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, settings, message):
    with pytest.raises(pro.InputError, match=message):
        fit(table, **settings)


def test_a_search_that_is_cut_short_is_no_result(monkeypatch):
    monkeypatch.setattr(fit_estimation, "MAX_EVALUATIONS", 2)
    with pytest.raises(pro.ConvergenceError, match="did not converge"):
        fit(example())


def test_the_flux_law_is_solved_on_arrays_over_the_whole_search():
    random = np.random.default_rng(0)
    a, b, s = (10 ** random.uniform(*decades, 300) for decades in ((-2, 0.6), (-3, 2), (0, 3.9)))
    draw, feed, bar = random.uniform(0, 70, 300), random.choice([0, 0.5, 20], 300), random.uniform(0, 10, 300)
    expected = np.array([fluxes(*run[:3], 25, *run[3:], 5e-5) for run in zip(draw, feed, bar, a, b, s, strict=True)])
    slope = 2 * 8.314462618 * 298.15 / 58.44e-3
    bulk = ActiveLayer(a / 3.6e11, b / 3.6e6, 1.0, 298.15, 1e5 * bar, draw, feed, 0.0)
    found = flux.local_fluxes(SOLUTION_DIFFUSION, bulk, (2e4, s / 1.5e-3), lambda c: slope * c)
    assert 3.6e6 * np.transpose(found) == pytest.approx(expected, rel=1e-7, abs=1e-9)
