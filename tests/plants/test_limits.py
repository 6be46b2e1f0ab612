"""`[limits]`: `simulate` reports them, `optimize` obeys them, and the element count is chosen within them."""

import re

import pytest

import pro_flowsheet as pro
from pro_flowsheet.studies.simulation.simulator import Simulator


def drops(rows):
    return (rows["draw_in_bar"] - rows["draw_out_bar"]).clip(lower=rows["feed_in_bar"] - rows["feed_out_bar"])


def flows(rows, side):
    return rows[[f"{side}_in_m3_h", f"{side}_out_m3_h"]]


# Each limit, tighter than the brine train at both its own point and its optimum. The function reads the limited
# quantity from a result's tables: for each element, or once.
LIMITS = {
    "max_draw_flow": ("draw_flow", ["1 m^3/h", "11 m^3/h"], 11, lambda r: flows(r.elements, "draw").max(axis=1)),
    "min_draw_flow": ("draw_flow", ["10.4 m^3/h", "30 m^3/h"], 10.4, lambda r: flows(r.elements, "draw").min(axis=1)),
    "max_feed_flow": ("feed_flow", ["1 m^3/h", "7.7 m^3/h"], 7.7, lambda r: flows(r.elements, "feed").max(axis=1)),
    "min_feed_flow": ("feed_flow", ["7.4 m^3/h", "30 m^3/h"], 7.4, lambda r: flows(r.elements, "feed").min(axis=1)),
    "max_pressure": ("max_pressure", "25 bar", 25, lambda r: r.elements["draw_in_bar"][:1]),
    "max_flux": ("max_flux", "14 LMH", 14, lambda r: r.elements["flux_LMH"]),
    "max_recovery": ("max_recovery", 0.047, 0.047, lambda r: r.elements["recovery"]),
    "max_pressure_drop": ("max_pressure_drop", "0.11 bar", 0.11, lambda r: drops(r.elements)),
    "max_vessel_recovery": ("max_vessel_recovery", 0.2, 0.2, lambda r: 1 - (1 - r.elements["recovery"]).prod()),
    "max_vessel_pressure_drop": ("max_vessel_pressure_drop", "0.5 bar", 0.5, lambda r: drops(r.elements).sum()),
    "min_specific_energy": ("min_specific_energy", "0.1 kWh/m^3", 0.1, lambda r: r.specific_energy_kWh_m3),
    "min_power_density": ("min_power_density", "6.6 W/m^2", 6.6, lambda r: r.power_density_W_m2),
}


def train(changes):
    """Three vessels, so that a limit per vessel cannot pass for one on the plant's total."""
    plant = {"module.vessels": 3, "draw.flow": "7.695 L/s", "feed.flow": "7.695 L/s"}
    return pro.load_case("brine_sewage", plant | changes)


def worst(name, measured):
    return measured if isinstance(measured, float) else measured.max() if name.startswith("max") else measured.min()


@pytest.mark.parametrize("name", LIMITS)
def test_simulate_reports_a_violation_with_its_size_and_place(name):
    key, written, limit, measure = LIMITS[name]
    result = pro.simulate(train({f"limits.{key}": written}))
    (message,) = result.violations
    measured = measure(result)
    assert message.startswith(f"limits.{key}:")
    assert float(re.search(r"reaches (\S+)", message)[1]) == pytest.approx(worst(name, measured), rel=1e-3)
    assert f"{'above' if name.startswith('max') else 'below'} the limit of {limit}" in message
    if not isinstance(measured, float):
        broken = measured.index[measured > limit if name.startswith("max") else measured < limit] + 1
        assert 0 < len(broken) < 6
        place = f"element {broken[0]}" if len(broken) == 1 else f"elements {broken[0]} to {broken[-1]}"
        assert f"in stage_1, {place}," in message


@pytest.mark.parametrize("name", LIMITS)
def test_optimize_stops_at_a_limit_and_names_it(name):
    key, written, limit, measure = LIMITS[name]
    objective = "specific_energy" if key == "min_power_density" else "power_density"
    result = pro.optimize(train({f"limits.{key}": written}), objective)
    assert worst(name, measure(result)) == pytest.approx(limit, rel=1e-4)
    assert result.violations == []
    (active,) = result.active_bounds
    assert active.split()[0] == f"limits.{key}"
    assert not key.endswith("_flow") or f"({name[:3]}imum)" in active


def test_limits_that_hold_are_not_reported_and_leave_the_optimum_alone():
    loose = train({"limits": {"max_flux": "40 LMH", "max_pressure": "60 bar", "feed_flow": ["1 m^3/h", "16 m^3/h"]}})
    assert pro.simulate(loose).violations == []
    best = pro.optimize(loose)
    assert best.active_bounds == []
    assert best.net_power_W == pytest.approx(pro.optimize(train({})).net_power_W, rel=1e-6)


def test_elements_are_numbered_along_the_draw_in_counter_current_flow():
    result = pro.simulate(train({"module.flow_pattern": "counter_current", "limits.feed_flow": ["0 L/s", "9 m^3/h"]}))
    assert "in stage_1, element 6," in result.violations[0]


def test_a_violation_names_only_the_stage_that_has_it():
    changes = {
        "configuration": "dual_1px_1ht",
        "feed.flow": ["0.3 m^3/h", "0.15 m^3/h"],
        "limits.max_vessel_recovery": 0.6,
    }
    (message,) = pro.simulate(pro.load_case("river_sea", changes)).violations
    assert "in stage_2" in message


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"limits.min_power_density": "20 W/m^2"}, r"limits.min_power_density.*below the limit of 20"),
        ({"limits.min_specific_energy": "2 kWh/m^3"}, r"limits.min_specific_energy.*below the limit of 2"),
        (
            {
                "limits.max_flux": "5 LMH",
                "optimize": {"vary": "draw.pressure", "bounds": {"draw.pressure": ["20 bar", "30 bar"]}},
            },
            r"limits.max_flux.*above the limit of 5",
        ),
        ({"limits.feed_flow": ["40 m^3/h", "50 m^3/h"]}, r"limits.feed_flow|friction takes the feed below ambient"),
        (
            {
                "limits.max_vessel_recovery": 0.01,
                "optimize": {"vary": "module.elements", "bounds": {"module.elements": [1, 2]}},
            },
            r"no value of module.elements from 1 to 2.*limits.max_vessel_recovery",
        ),
    ],
)
def test_impossible_limits_are_refused_with_their_cause(changes, cause):
    with pytest.raises(pro.InfeasibleError, match=cause):
        pro.optimize(train(changes))


def test_a_range_that_runs_backwards_is_bad_input():
    with pytest.raises(pro.InputError, match=r"limits.feed_flow.*lower end first"):
        train({"limits.feed_flow": ["5 m^3/h", "2 m^3/h"]})


def test_the_best_element_count_agrees_with_enumeration():
    """A slow draw is soon spent, so that further elements only add friction."""
    case = train({"draw.flow": "1.5 L/s", "optimize.objective": "net_power"})
    powers = dict(enumerate(pro.sweep(case, {"module.elements": list(range(1, 13))})["net_power_W"], 1))
    expected = max(powers, key=powers.get)
    assert 1 < expected < 12
    best = pro.optimize(
        case.with_values({"optimize.vary": ["module.elements"], "optimize.bounds": {"module.elements": [1, 12]}})
    )
    assert best.decisions["module.elements"] == len(best.elements) == expected
    assert best.net_power_W == pytest.approx(powers[expected], rel=1e-5)


def test_the_best_element_count_and_pressure_under_a_limit_agree_with_enumeration():
    case = train(
        {"limits.max_vessel_recovery": 0.05, "optimize.objective": "net_power", "optimize.vary": "draw.pressure"}
    )
    optima = {count: pro.optimize(case.with_values({"module.elements": count})) for count in range(1, 6)}
    expected = max(optima, key=lambda count: optima[count].net_power_W)
    assert 1 < expected < 5
    search = {"optimize.vary": ["module.elements", "draw.pressure"], "optimize.bounds": {"module.elements": [1, 5]}}
    best = pro.optimize(case.with_values(search))
    assert best.decisions["module.elements"] == expected
    assert best.net_power_W == pytest.approx(optima[expected].net_power_W, rel=1e-5)
    assert best.active_bounds == ["limits.max_vessel_recovery in stage_1"]


def test_one_flowsheet_checks_the_elements_of_vessels_of_several_lengths():
    """Each element's recovery is in the result's own table, which has no spare elements."""
    case, simulator, plants = train({"limits.max_recovery": 0.001}), Simulator(), set()
    for count in (3, 8, 1):
        simulator.solve(case.with_values({"module.elements": count}))
        result = simulator.result()
        plants.add(simulator.operating())
        (broken,) = (note for note in result.notes if note["kind"] == "violation")
        assert broken["value"] == pytest.approx(result.elements["recovery"].max(), rel=1e-9)
        assert ("element 1" if count == 1 else f"elements 1 to {count}") in broken["text"]
    assert len(plants) == 1


def test_a_limit_that_is_only_just_broken_shows_the_digits_that_tell():
    case = pro.load_case("river_sea", {"draw.flow": "0.500001 m3/h", "draw.available_flow": "0.5 m3/h"})
    assert "0.500001 m3/h, above the limit of 0.5 m3/h" in pro.simulate(case).violations[0]
