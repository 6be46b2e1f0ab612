"""Which periods run is part of a design's search, so its answer does not depend on the start."""

import pandas as pd
import pytest

import pro_flowsheet as pro
from tests.envelope import designs

slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive
#: A vessel needs 0.15 m3/h of feed, so the dry period can run only with 20 vessels or fewer.
WET, DRY = 40.0, 3.0


def plant(vessels):
    flows = dict.fromkeys(("draw.flow", "feed.flow"), f"{0.45 * vessels} m3/h")
    search = {
        "optimize.vary": ["draw.pressure", "draw.flow", "feed.flow", "module.vessels"],
        "optimize.bounds.module.vessels": [5, 200],
        "limits.feed_flow": ["0.15 m3/h", "2 m3/h"],
    }
    return pro.load_case("river_sea", {"module.vessels": vessels} | flows | search)


def year(wet_hours):
    return pd.DataFrame({"hours": [wet_hours, 8500 - wet_hours], "feed.available_flow (m3/h)": [WET, DRY]})


def best_watts(available, most_vessels):
    changes = {"feed.available_flow": f"{available} m3/h", "optimize.bounds.module.vessels": [5, most_vessels]}
    return pro.optimize(plant(10).with_values(changes), "net_power").net_power_W


@pytest.mark.parametrize("vessels", [pytest.param(10, marks=exhaustive), pytest.param(150, marks=slow)])
def test_a_long_dry_period_that_cannot_run_at_the_start_comes_back(vessels):
    found = pro.design(plant(vessels), year(100), "annual_energy")
    assert [period["status"] for period in found.periods] == ["ok", "ok"]
    assert found.annual_energy_MWh > 8400 * best_watts(DRY, 20) / 1e6


@pytest.mark.parametrize("vessels", [pytest.param(10, marks=slow), pytest.param(150, marks=exhaustive)])
def test_a_dry_period_is_given_up_where_it_would_keep_the_plant_small(vessels):
    found = pro.design(plant(vessels), year(5000), "annual_energy")
    assert [period["status"] for period in found.periods] == ["ok", "shut_down"]
    assert found.annual_energy_MWh == pytest.approx(5000 * best_watts(WET, 200) / 1e6, rel=1e-4)


@exhaustive
def test_more_starts_of_a_design_agree():
    found = pro.design(plant(10), year(5000), "annual_energy", starts=3, workers=2)
    assert found.starts["tried"] == found.starts["agreed"] + sum(one["starts"] for one in found.starts["other_optima"])
    assert all(one["annual_energy_MWh"] < found.annual_energy_MWh for one in found.starts["other_optima"])


@slow
def test_a_retrofit_is_as_cheap_as_in_its_best_period_and_says_that_its_size_is_open():
    table = pd.DataFrame({"hours": [2500, 6000], "feed.available_flow (m3/day)": [40000, 12000]})
    found = pro.design("retrofit", table, "lcoe")
    # A plant small enough for the dry period runs at full load in both.
    alone = {"optimize.vary": ["draw.pressure", "swro.brine_to_pro", "feed.flow", "module.vessels"]}
    alone |= {"optimize.bounds": {}, "costs.utilization": 8500 / 8766}
    best = pro.optimize(pro.load_case("retrofit", alone), "lcoe")
    assert found.lcoe_USD_kWh == pytest.approx(best.lcoe_USD_kWh, rel=1e-3)
    codes = {note["code"] for note in found.notes}
    assert "size_not_determined" in codes
    assert "bounds_not_varied" not in codes


@pytest.mark.slow
def test_periods_of_one_name_each_count_toward_a_missed_target():
    table = {"period": ["wet", "dry", "wet", "dry"], "hours": 2000, "draw.salinity (g/L)": [36, 25, 36, 36]}
    found = pro.design(pro.load_case("river_sea", {"limits.min_net_power": "50 W"}), pd.DataFrame(table))
    assert [note["value"] for note in found.notes if note["code"] == "target_missed"] == [1]


@exhaustive
@pytest.mark.parametrize("number", range(7))
def test_a_random_design_is_the_same_from_two_starts_and_beats_its_rivals(number):
    verdict = designs.judge(1, number)
    assert verdict.outcome == designs.AGREE, verdict.reason


@slow
def test_a_least_power_that_no_period_can_give_is_named_as_the_cause():
    """The sea's whole osmotic pressure on all of the feed would give a third of it."""
    case = pro.load_case("river_sea", {"limits.min_net_power": "1 kW", "feed.available_flow": "0.4 m3/h"})
    with pytest.raises(pro.InfeasibleError, match=r"can run in no period.*limits\.min_net_power"):
        pro.design(case, pd.DataFrame({"hours": [4000, 4000], "draw.salinity (g/L)": [35, 30]}))


@slow
def test_the_cheapest_power_may_come_from_less_than_a_hundredth_of_the_starting_size():
    table = pd.DataFrame({"hours": [1000, 7500], "feed.available_flow (m3/h)": [400.0, DRY]})
    large, small = (
        pro.design(plant(vessels).with_values({"optimize.bounds": None}), table, "lcoe") for vessels in (5000, 10)
    )
    assert [period["status"] for period in large.periods] == ["ok", "ok"]
    assert large.lcoe_USD_kWh == pytest.approx(small.lcoe_USD_kWh, rel=1e-3)
