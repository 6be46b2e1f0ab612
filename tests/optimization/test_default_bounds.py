"""The least flow that an optimization tries by default."""

import pytest

import pro_flowsheet as pro
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.start_points import with_entries

LEAKY = {"membrane.salt_permeability": "2 LMH", "module.element_area": "10 m2", "module.elements": 3}
#: A tenth of 2 L/m2/h on 30 m2, in m3/s.
TENTH_OF_THE_LEAK = 6e-3 / 3600


def least(key, changes):
    case = with_entries(pro.load_case("river_sea", LEAKY | changes))
    return Decisions.of(case, METRICS["net_power"]).bounds_of(key)[0]


@pytest.mark.parametrize("key", ["draw.flow", "feed.flow"])
def test_it_is_a_tenth_of_what_the_leak_could_salt(key):
    assert least(key, {}) == pytest.approx(TENTH_OF_THE_LEAK)
    assert least(key, {key: "0.1 kg/s"}) == pytest.approx(1000 * TENTH_OF_THE_LEAK)
    assert least(key, {"module.active_fraction": 0.5}) == pytest.approx(TENTH_OF_THE_LEAK / 2)
    assert least(key, {"optimize.vary": [key, "module.elements"]}) == pytest.approx(TENTH_OF_THE_LEAK / 3)


@pytest.mark.parametrize(
    ("key", "changes"),
    [
        ("draw.flow", {"optimize.bounds": {"draw.flow": ["1 L/h", "default"]}}),
        ("draw.flow", {"draw.available_flow": "2 L/h"}),
        ("feed.flow", {"limits.feed_flow": ["1 L/h", "2 L/h"]}),
        ("feed.flow[2]", {"configuration": "dual_pt"}),
        ("draw.flow", {"optimize.vary": ["draw.flow", "membrane.salt_permeability"]}),
    ],
)
def test_the_leak_gives_way_to_a_bound_a_cap_a_second_intake_and_a_choice_of_membrane(key, changes):
    assert least(key, changes) < 2e-3 / 3600


def test_the_least_entropy_does_not_follow_a_start_below_its_bounds():
    starts = ({"draw.flow": flow, "feed.flow": flow} for flow in ("0.01 m3/h", "0.5 m3/h"))
    low, usual = (pro.optimize(pro.load_case("river_sea", start), "entropy_generation") for start in starts)
    assert low.entropy_generation_W_K == pytest.approx(usual.entropy_generation_W_K, rel=1e-3)


def test_a_plant_with_no_power_keeps_each_of_two_feeds_above_its_share_of_the_leak():
    losing = {"configuration": "dual_pt", "feed.pretreatment": "5 kWh/m3"}
    best = pro.optimize(pro.load_case("river_sea", LEAKY | losing), "net_power")
    assert best.net_power_W < 0
    for key in ("feed.flow[1]", "feed.flow[2]"):
        assert best.case.numbers[key] == pytest.approx(TENTH_OF_THE_LEAK / 2, rel=1e-3)
        assert any(bound.startswith(f"{key} is at its lower bound") for bound in best.active_bounds)


@pytest.mark.parametrize("start", ["0.01 m3/h", "0.4 m3/h"])
def test_a_supply_that_never_binds_leaves_the_least_entropy_as_it_is(start):
    capped = pro.load_case("river_sea", {"feed.available_flow": "0.5 m3/h", "feed.flow": start})
    least, usual = (pro.optimize(case, "entropy_generation") for case in (capped, "river_sea"))
    assert least.entropy_generation_W_K == pytest.approx(usual.entropy_generation_W_K, rel=1e-3)
