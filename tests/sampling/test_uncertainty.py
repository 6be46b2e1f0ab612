import math

import numpy as np
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.studies.uncertainty.result import statistics
from pro_flowsheet.studies.uncertainty.samples import draw_samples, overridden_values

#: The normal distribution's 90th percentile, in standard deviations.
Z90 = 1.281552


def uncertain(**entries):
    return pro.load_case("river_sea", {"uncertain": entries})


@pytest.mark.parametrize(
    ("key", "entry", "expected"),
    [
        ("draw.salinity", ["30 g/L", "40000 mg/L"], (31, 35, 39)),
        ("costs.membrane", {"distribution": "log_uniform", "low": "1 USD/m2", "high": "1e10 USD/m2"}, (10, 1e5, 1e9)),
        (
            "machines.pump_efficiency",
            {"distribution": "triangular", "low": 0.5, "mode": 0.5, "high": 1},
            [1 - 0.5 * math.sqrt(share) for share in (0.9, 0.5, 0.1)],
        ),
        (
            "draw.temperature",
            {"distribution": "normal", "mean": "20 degC", "sd": "3.6 degF"},
            (20 - 2 * Z90, 20, 20 + 2 * Z90),
        ),
        ("feed.salinity", {"distribution": "normal", "mean": "0 g/L", "sd": "1 g/L"}, (0.125661, 0.674490, 1.644854)),
        (
            "costs.pump",
            {"distribution": "log_normal", "median": "2 USD/W", "factor": 1.5},
            (2 / 1.5**Z90, 2, 2 * 1.5**Z90),
        ),
    ],
)
def test_each_distribution_has_its_textbook_percentiles(key, entry, expected):
    samples = draw_samples(uncertain(**{key: entry}).distributions(), 2**14, seed=3)[key]
    assert np.percentile(samples, (10, 50, 90)) == pytest.approx(expected, rel=3e-3)


def test_the_percentiles_of_a_cost_that_is_linear_in_one_price_have_a_closed_form():
    spread = pro.uncertainty(uncertain(**{"costs.membrane": ["10 USD/m2", "50 USD/m2"]}), samples=32)
    kwh = spread.percentiles["net_power_W"]["p50"] / 1000 * 0.9 * 8766
    machines = pro.simulate("river_sea").capital_cost_USD - 2 * 30 * 15
    expected = [
        ((1 / 9.818147 + 0.03) * (machines + 2 * price * 15) + 0.2 * price * 15) / kwh for price in (14, 30, 46)
    ]
    # One sample stands for 1.25 USD/m2.
    assert list(spread.percentiles["lcoe_USD_kWh"].values()) == pytest.approx(expected, abs=1.25 * 0.46 * 15 / kwh)
    assert spread.importance == pytest.approx({"costs.membrane": 1})
    assert (spread.chance_of_no_net_power, spread.failed) == (0, 0)


def test_a_sample_that_loses_or_fails_is_infinitely_dear_and_never_dropped():
    rows = [{"status": "ok", "lcoe_USD_kWh": cost, "net_power_W": 1 / cost} for cost in range(1, 8)]
    rows += [{"status": "ok", "lcoe_USD_kWh": None, "net_power_W": -1.0}, {"status": "infeasible"}, {"status": "error"}]
    found = statistics(rows, {"x": range(10)}, [METRICS["lcoe"]], "net_power_W")
    assert found["percentiles"]["lcoe_USD_kWh"] == {"p10": 1, "p50": 5, "p90": None}
    assert (found["chance_of_no_net_power"], found["failed"]) == (pytest.approx(0.3), 1)


@pytest.mark.exhaustive
def test_a_design_that_is_optimized_for_each_sample_is_no_dearer_than_one_that_is_held():
    case = uncertain(**{"draw.salinity": ["30 g/L", "60 g/L"], "module.vessels": [1, 2]})
    held, again, free = (
        pro.uncertainty(case, 16, design, seed=7, workers=n)
        for design, n in (("held", 1), ("held", 2), ("optimized", 1))
    )
    assert again.table["lcoe_USD_kWh"].tolist() == pytest.approx(held.table["lcoe_USD_kWh"].tolist(), rel=1e-4)
    assert all(free.table["lcoe_USD_kWh"] < held.table["lcoe_USD_kWh"])
    assert held.table["module.vessels"].tolist().count(1) == 8
    assert next(iter(free.importance)) == "draw.salinity"


@pytest.mark.slow
def test_the_command_shows_the_samples_that_fail(tmp_path):
    too_salty = 'uncertain.draw.temperature=["20 degC", "150 degC"]'
    done = CliRunner().invoke(
        main, ["uncertainty", "--samples=16", "--set", too_salty, f"--report={tmp_path / 'r.html'}"]
    )
    assert "samples failed, and count as the worst. The first: draw.temperature" in done.stdout
    assert "infinite" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("entries", "fault"),
    [
        ({"draw.salinty": ["1 g/L", "2 g/L"]}, "Did you mean 'draw.salinity'"),
        ({"draw.salinity": ["40 g/L", "30 g/L"]}, "low end must lie below"),
        ({"draw.salinity": "30 g/L"}, r"needs \[low, high\]"),
        ({"draw": {"salinity": {"distribution": "normal", "mean": "30 g/L"}}}, "needs mean, sd"),
        ({"draw.salinity": {"distribution": "gauss"}}, "Accepted: uniform"),
        ({"swro.brine_to_pro": [0.2, 0.4]}, "swro.recovery: missing"),
        ({"costs.reverse_osmosis_flux": ["10 LMH", "20 LMH"]}, "does not read this key"),
    ],
)
def test_a_faulty_entry_is_refused(entries, fault):
    with pytest.raises(pro.InputError, match=fault):
        pro.uncertainty(uncertain(**entries), samples=10)


@pytest.mark.parametrize(
    ("own", "entry", "is_named"),
    [
        ("35 g/L", ["30 g/L", "35 g/L"], False),
        ("45 g/L", ["30 g/L", "35 g/L"], True),
        ("34 g/kg", ["34.5 g/L", "35 g/L"], False),
        ("60 g/kg", ["30 g/L", "35 g/L"], True),
        ("37 g/L", {"distribution": "normal", "mean": "35 g/L", "sd": "1 g/L"}, False),
        ("31 g/L", {"distribution": "normal", "mean": "35 g/L", "sd": "1 g/L"}, True),
        ("40 g/L", {"distribution": "log_normal", "median": "35 g/L", "factor": 1.02}, True),
    ],
)
def test_a_value_that_is_well_outside_its_distribution_is_named(own, entry, is_named):
    case = pro.load_case("river_sea", {"draw.salinity": own, "uncertain": {"draw.salinity": entry}})
    assert [note.key for note in overridden_values(case)] == ["draw.salinity"] * is_named


@pytest.mark.slow
def test_a_study_says_that_a_changed_membrane_is_in_no_sample():
    key = "membrane.water_permeability"
    case = pro.load_case("test_rig", {key: "3 LMH/bar", "uncertain": {key: ["1.7 LMH/bar", "1.9 LMH/bar"]}})
    notes = pro.uncertainty(case, samples=10, objective="net_power").notes
    assert [note["key"] for note in notes if note["code"] == "value_not_sampled"] == [key]
