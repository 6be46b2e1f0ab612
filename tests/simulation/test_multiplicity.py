"""A counter-current stage with far too much leaky membrane has two steady states."""

from pathlib import Path

import pytest

import pro_flowsheet as pro

CASE = Path(__file__).with_name("two_steady_states.toml")
SECOND_STATE = "can have a second steady state"


def oversized(pressure):
    values = {"draw.flow": "2.5 m3/h", "feed.flow": "2.445 m3/h", "module.vessels": 500, "limits.max_pressure": None}
    case = pro.load_case(CASE, values)
    return case.with_values({"draw.pressure": f"{pressure} bar"})


@pytest.mark.exhaustive
def test_an_earlier_call_does_not_choose_between_two_steady_states():
    pro.clear_cache()
    first = pro.simulate(oversized(22))
    for earlier in (20, 23):
        pro.simulate(oversized(earlier))
        assert pro.simulate(oversized(22)).permeate_m3_h == pytest.approx(first.permeate_m3_h, rel=1e-4)
    assert any(SECOND_STATE in warning for warning in first.warnings)


@pytest.mark.exhaustive
def test_an_optimum_is_the_steady_state_that_its_own_case_simulates_to():
    best = pro.optimize(CASE)
    assert pro.simulate(best.case).permeate_m3_h == pytest.approx(best.permeate_m3_h, rel=1e-4)


@pytest.mark.parametrize(
    ("pattern", "vessels", "is_warned"),
    [("counter_current", 1, False), ("counter_current", 40, True), ("co_current", 40, False)],
)
@pytest.mark.slow
def test_only_a_counter_current_stage_whose_leak_exceeds_its_draw_flow_is_warned_of(pattern, vessels, is_warned):
    """B times the area is 15 L/h for each vessel, and the draw is 500 L/h."""
    values = {
        "membrane.salt_permeability": "1 LMH",
        "module.element_area": "15 m2",
        "module.elements": 1,
        "module.vessels": vessels,
        "module.flow_pattern": pattern,
        "draw.flow": "500 L/h",
        "feed.flow": "2000 L/h",
        "draw.pressure": "3 bar",
        "configuration": "single_pt",
    }
    result = pro.simulate(pro.load_case("river_sea", values))
    assert any(SECOND_STATE in warning for warning in result.warnings) == is_warned
