"""Several starts, and sizes that an objective leaves open."""

import json
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main

SIZED = {
    "optimize.vary": ["draw.pressure", "draw.flow", "feed.flow", "module.vessels"],
    "module.vessels": 40,
    "draw.flow": "20 m3/h",
    "feed.flow": "16 m3/h",
}


def codes(result):
    return [note["code"] for note in result.notes]


def two_peaks(fs):
    """Its slope is -(p - 4)(p - 12)(p - 16), so it has a peak at 4 bar, and a lower one at 16."""
    bar = fs.inputs["draw.pressure"] / 1e5
    return -(bar**4 / 4 - 32 * bar**3 / 3 + 152 * bar**2 - 768 * bar)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_more_starts_find_the_higher_of_two_peaks_and_report_the_other(workers):
    case = pro.load_case("river_sea", {"optimize.vary": ["draw.pressure"]})
    assert pro.optimize(case, two_peaks).stages[0]["draw_pressure_bar"] == pytest.approx(16, rel=1e-3)
    best = pro.optimize(case, two_peaks, starts=5, workers=workers)
    assert best.stages[0]["draw_pressure_bar"] == pytest.approx(4, rel=1e-3)
    (other,) = best.starts["other_optima"]
    assert other["objective_value"] == pytest.approx(2048 / 3, rel=1e-5)
    assert best.starts["agreed"] + other["starts"] == best.starts["tried"] == 5
    assert "other_optima" in codes(best)


def test_the_command_says_how_many_starts_agreed():
    arguments = ["optimize", "--starts", "3", "--workers", "1"]
    assert "3 of 3 starts agree" in CliRunner().invoke(main, arguments).stdout
    assert "starts" not in json.loads(CliRunner().invoke(main, ["optimize", "--json"]).stdout)


@pytest.mark.parametrize("starts", [0, 2.5, True, 5000])
def test_a_number_of_starts_that_makes_no_sense_is_refused(starts):
    with pytest.raises(pro.InputError, match=r"starts: .* out of range"):
        pro.optimize("river_sea", starts=starts)


def test_a_size_is_said_to_be_open_only_where_the_objective_leaves_it_so():
    # Costs and power are both linear in size, so their ratio is that of one vessel.
    cheapest = pro.optimize(pro.load_case("river_sea", SIZED), "lcoe")
    assert cheapest.lcoe_USD_kWh == pytest.approx(pro.optimize("river_sea", "lcoe").lcoe_USD_kWh, rel=1e-4)
    assert "size_not_determined" in codes(cheapest)
    targeted = pro.optimize(pro.load_case("river_sea", SIZED | {"limits.min_net_power": "2 kW"}), "lcoe")
    assert "size_not_determined" not in codes(targeted)


@pytest.mark.slow
def test_the_plant_that_is_nearest_to_paying_is_not_given_a_size_that_means_nothing():
    notes = pro.optimize(pro.load_case("river_sea", SIZED), "npv").notes
    (text,) = (note["text"] for note in notes if note["code"] == "none_pays")
    assert "as good in many sizes" in text
    assert "of membrane and loses" not in text


def tight(changes):
    return pro.load_case(Path(__file__).with_name("tight_recovery.toml"), {"module.elements": 8} | changes)


@pytest.fixture(scope="module")
def from_a_fast_feed():
    return pro.optimize(tight({"draw.pressure": "30 bar", "feed.flow": "6 m3/h"}), "net_power")


@pytest.mark.slow
def test_an_optimum_at_a_laminar_feed_gives_way_to_the_better_one_beyond_it(from_a_fast_feed):
    slow_start = tight({"draw.pressure": "43.7 bar", "draw.flow": "2.4 m3/h", "feed.flow": "0.64 m3/h"})
    assert pro.optimize(slow_start, "net_power").net_power_W == pytest.approx(from_a_fast_feed.net_power_W, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("supply", "error"), [("0.9 m3/h", 1e-4), ("900 kg/h", 5e-3)])
def test_a_supply_just_beyond_the_laminar_feed_is_all_taken_from_either_start(supply, error):
    river = {"draw.salinity": "58 g/L", "feed.available_flow": supply, "draw.flow": "2.3 m3/h"}
    starts = (
        {"draw.pressure": "42.2 bar", "feed.flow": "0.62 m3/h"},
        {"draw.pressure": "43 bar", "feed.flow": "0.9 m3/h"},
    )
    slow, fast = (pro.optimize(tight(river | start), "net_power") for start in starts)
    assert slow.net_power_W == pytest.approx(fast.net_power_W, rel=1e-4)
    assert slow.case.feed.flow.si == pytest.approx(0.9 / 3600, rel=error)


@pytest.mark.slow
def test_a_supply_is_not_all_taken_where_a_laminar_feed_gives_more_power():
    case = tight({"draw.salinity": "51.3 g/L", "feed.available_flow": "0.73 m3/h", "feed.flow": "0.73 m3/h"})
    held = case.with_values({"optimize.vary": ["draw.pressure", "draw.flow"]})
    all_of_it, less = (
        pro.optimize(held.with_values({"feed.flow": f"{flow} m3/h"}), "net_power").net_power_W for flow in (0.729, 0.57)
    )
    assert less > 1.02 * all_of_it
    assert pro.optimize(case, "net_power").net_power_W >= less


@pytest.mark.slow
def test_a_scarce_period_does_not_hold_the_next_ones_at_a_laminar_feed(from_a_fast_feed):
    table = pd.DataFrame(
        {"hours": 100, "draw.salinity (g/L)": [45, 60, 60], "feed.available_flow (m3/h)": [10, 3, 0.7]}
    )
    alone, together = (pro.operate(from_a_fast_feed, rows).periods[0]["net_power_W"] for rows in (table[:1], table))
    assert together == pytest.approx(alone, rel=1e-4)


@pytest.mark.slow
def test_a_chosen_length_that_gives_each_stage_a_part_of_an_element_is_said_to():
    changes = {"configuration": "dual_pt", "optimize.vary": ["draw.pressure", "module.elements"]}
    for count, is_said in ((3, True), (4, False)):
        best = pro.optimize(pro.load_case("river_sea", changes | {"optimize.bounds.module.elements": [count, count]}))
        assert ("parts_of_elements" in codes(best)) == is_said


@pytest.mark.slow
@pytest.mark.parametrize("start", ["17 bar", "30 bar"])
def test_the_least_entropy_is_the_better_of_two_ways_to_idle_from_either_side(start):
    case = pro.load_case(Path(__file__).with_name("two_ways_to_idle.toml"))
    scanned = {
        bar: pro.simulate(case.with_values({"draw.pressure": f"{bar} bar"})).entropy_generation_W_K
        for bar in (21, 22, 28)
    }
    assert scanned[28] < scanned[21] < scanned[22]
    best = pro.optimize(case.with_values({"draw.pressure": start}))
    assert best.entropy_generation_W_K <= scanned[28] * (1 + 1e-5)
    assert "several_ways_to_idle" in codes(best)


@pytest.mark.slow
def test_a_narrow_minimum_of_entropy_is_found_from_a_start_that_leads_to_the_wide_one():
    case = pro.load_case("river_sea", {"configuration": "single_pt", "draw.pressure": "12 bar"})
    best = pro.optimize(case, "entropy_generation")
    narrow, wide = (pro.simulate(best.case.with_values({"draw.pressure": f"{bar} bar"})) for bar in (14.4, 19.1))
    assert best.entropy_generation_W_K <= narrow.entropy_generation_W_K < 0.99 * wide.entropy_generation_W_K


@pytest.mark.slow
def test_a_stage_that_is_starved_at_its_neighbours_pressure_is_put_to_work():
    case = pro.load_case(Path(__file__).with_name("starved_stage.toml"))
    all_at_work = {
        "draw.pressure": [f"{bar} bar" for bar in (54, 45, 37, 33, 31)],
        "draw.flow": "0.11 L/h",
        "feed.flow": [f"{flow}e-5 kg/s" for flow in (3.0, 1.8, 2.2, 1.2, 1.2)],
        "module.vessels": 100,
    }
    rival = pro.simulate(case.with_values(all_at_work))
    assert not rival.violations
    assert pro.optimize(case, "work_per_drawn").work_per_drawn_kWh_m3 >= rival.work_per_drawn_kWh_m3
