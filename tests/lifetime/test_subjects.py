"""Sweeps and uncertainty studies of a year or a lifetime."""

import pandas as pd
import pytest

import pro_flowsheet as pro

CASE = pro.load_case("fouling", {"costs.lifetime_years": 4, "costs.membrane_life_years": 2})
SEASONS = pd.DataFrame({"season": ["wet", "dry"], "hours": [3000, 5000], "draw.salinity (g/L)": [100, 125]})
GRADES = pd.DataFrame(
    {
        "grade": ["screen", "filter"],
        "fouling.strength": [4, 1],
        "feed.pretreatment (kWh/m3)": [0, 0.01],
        "costs.feed_pretreatment (USD/m3)": [0, 0.002],
    }
)


@pytest.mark.exhaustive
def test_each_grade_of_pretreatment_gets_its_own_lifetime(tmp_path):
    table = pro.sweep(CASE, table=GRADES, subject="lifetime", output=tmp_path / "grades.csv", workers=2)
    filtered = {"fouling.strength": 1, "feed.pretreatment": "0.01 kWh/m3", "costs.feed_pretreatment": "0.002 USD/m3"}
    assert table["npv_USD"][1] == pytest.approx(pro.lifetime(CASE.with_values(filtered)).npv_USD, rel=1e-3)
    assert table.best_point() == table["npv_USD"].idxmax()
    for other in ({"hold": True}, {"periods": SEASONS}):
        with pytest.raises(pro.InputError, match="holds another sweep"):
            pro.sweep(CASE, table=GRADES, subject="lifetime", output=tmp_path / "grades.csv", **other)


@pytest.mark.slow
@pytest.mark.parametrize("objective", [False, "lcoe"])
def test_a_swept_year_is_operated_or_designed(objective):
    logged = {"periods": SEASONS.rename(columns={"hours": "KQ-1"}), "columns": {"KQ-1": "hours"}}
    table = pro.sweep(CASE, {"module.vessels": [150, 250]}, optimize=objective, **logged)
    larger = CASE.with_values({"module.vessels": 250})
    year = pro.design(larger, SEASONS, objective) if objective else pro.operate(larger, SEASONS)
    for key in ("annual_energy_MWh", "lcoe_USD_kWh"):
        assert table[key][1] == pytest.approx(year[key], rel=1e-3)


@pytest.mark.slow
def test_a_swept_interval_is_held_while_the_membranes_life_is_chosen():
    table = pro.sweep(CASE, {"cleaning.interval": "30, 60 days"}, subject="lifetime", optimize="npv", hold=True)
    assert table["cleanings"].tolist() == [48, 24]
    assert "costs.membrane_life_years" in table


@pytest.mark.exhaustive
@pytest.mark.parametrize("subject", ["year", "lifetime"])
def test_the_percentiles_are_those_of_the_built_plant_s_year_or_life(subject):
    case = CASE.with_values({"uncertain.membrane.water_permeability": ["1.5 LMH/bar", "2.5 LMH/bar"]})
    spread, study = (
        pro.uncertainty(case, 10, subject=subject, periods=SEASONS),
        {"year": pro.operate}.get(subject, pro.lifetime),
    )
    median = spread.table["membrane.water_permeability (LMH/bar)"].sort_values().iloc[4]
    built = study(CASE, SEASONS).case.with_values({"membrane.water_permeability": f"{median} LMH/bar"})
    assert spread.percentiles["annual_energy_MWh"]["p50"] == pytest.approx(
        study(built, SEASONS).annual_energy_MWh, 1e-3
    )
    assert spread.table["capital_cost_USD"].tolist() == pytest.approx([spread.table["capital_cost_USD"][0]] * 10)


@pytest.mark.parametrize(
    ("grid", "arguments", "message"),
    [
        ({"draw.salinity": "90, 100 g/L"}, {"periods": SEASONS}, "the table of periods sets it"),
        ({"costs.utilization": "0.8, 0.9"}, {"periods": SEASONS}, "has no effect on a year"),
        ({"fouling.strength": "1, 2"}, {"periods": SEASONS}, "does not read this key"),
        ({"fouling.strength": "1, 2"}, {}, "does not read this key"),
        ({"fouling.load": "1, 2 m3/m2"}, {"subject": "lifetime"}, "has no effect on a lifetime"),
        ({"draw.flow": "700, 800 m3/h"}, {"periods": SEASONS, "optimize": True}, "a design chooses it"),
        ({"module.vessels": "1, 2"}, {"subject": "year"}, "needs a table of periods"),
        ({"module.vessels": "1, 2"}, {"columns": {"TT-1": "hours"}}, "none is given"),
        ({"module.vessels": "1, 2"}, {"hold": True}, "applies only to the subject lifetime"),
        ({"module.vessels": "1, 2"}, {"subject": "lifetime", "sense": "max"}, "only at one operating point"),
    ],
)
def test_what_would_have_no_effect_is_refused(grid, arguments, message):
    with pytest.raises(pro.InputError, match=message):
        pro.sweep(CASE, grid, **arguments)
