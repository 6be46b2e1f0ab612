"""Counts of vessels and elements, against trying every one of them."""

from itertools import product

import pytest

import pro_flowsheet as pro
from pro_flowsheet.studies.optimization.plant_problem import PlantProblem

COUNTS = ("module.elements", "module.vessels")


def choosing(case, elements, vessels):
    bounds = dict(zip(COUNTS, (elements, vessels), strict=True))
    return case.with_values({"optimize.vary": ["draw.pressure", *COUNTS], "optimize.bounds": bounds})


def by_trial(case, objective, elements, vessels):
    """The objective at each pair of counts that can run, with the pressure optimized."""
    found = {}
    for counts in product(range(elements[0], elements[1] + 1), range(vessels[0], vessels[1] + 1)):
        try:
            one = case.with_values(dict(zip(COUNTS, counts, strict=True)) | {"optimize.vary": ["draw.pressure"]})
            found[counts] = pro.optimize(one, objective).net_power_W
        except pro.InfeasibleError:
            continue
    return found


@pytest.mark.slow
def test_both_counts_are_the_best_of_all_pairs():
    """Salt leaks through idle membrane, and friction grows with the length, so more is not always better."""
    case, ranges = pro.load_case("river_sea", {"module.element_area": "10 m2"}), ([1, 3], [1, 4])
    tried, best = by_trial(case, "net_power", *ranges), pro.optimize(choosing(case, *ranges), "net_power")
    assert best.net_power_W == pytest.approx(max(tried.values()), rel=1e-5)
    assert tried[tuple(best.decisions[key] for key in COUNTS)] == pytest.approx(best.net_power_W, rel=1e-5)
    assert all(type(best.decisions[key]) is int for key in COUNTS)
    assert best.sensitivities


def test_a_limit_that_only_the_vessel_count_moves_may_be_met_exactly():
    """The draw's flow is highest at its outlet and lowest at its inlet, where 3 vessels take exactly 0.2 m3/h each."""
    limited = {"draw.flow": "0.6 m3/h", "module.element_area": "2 m2", "limits.draw_flow": ["0.2 m3/h", "9 m3/h"]}
    best = pro.optimize(choosing(pro.load_case("river_sea", limited), [1, 1], [1, 10]), "net_power")
    assert best.decisions["module.vessels"] == 3
    assert best.violations == []


@pytest.mark.slow
def test_a_window_of_flows_that_holds_no_whole_vessel_is_explained():
    """0.6 m3/h needs at least 2.1 vessels to stay under 0.285, and at most 2.9 to stay above 0.205."""
    limited = {"draw.flow": "0.6 m3/h", "module.element_area": "0.1 m2"}
    case = pro.load_case("river_sea", limited | {"limits.draw_flow": ["0.205 m3/h", "0.285 m3/h"]})
    with pytest.raises(
        pro.InfeasibleError,
        match=r"no value of .*module.vessels from 1 to 10 can run and meet the limits.*limits.draw_flow",
    ):
        pro.optimize(choosing(case, [1, 1], [1, 10]), "net_power")


@pytest.mark.slow
def test_under_a_limit_on_each_element_the_longest_vessel_can_be_best():
    case = pro.load_case("river_sea", {"module.element_area": "5 m2", "limits.max_flux": "12 LMH"})
    tried = by_trial(case, "net_power", [1, 2], [1, 1])
    best = pro.optimize(choosing(case, [1, 2], [1, 1]), "net_power")
    assert tuple(best.decisions[key] for key in COUNTS) == max(tried, key=tried.get) == (2, 1)
    assert best.net_power_W == pytest.approx(tried[2, 1], rel=1e-5)
    assert "module.elements is at its upper bound, 2" in best.active_bounds


@pytest.mark.slow
def test_under_a_limit_on_each_element_one_plant_finds_the_best_of_all_lengths(monkeypatch):
    case = pro.load_case("river_sea", {"module.element_area": "15 m2", "limits.max_recovery": 0.4})
    tried, built, build = by_trial(case, "net_power", [1, 5], [1, 1]), [], PlantProblem.__init__
    monkeypatch.setattr(PlantProblem, "__init__", lambda *arguments, **named: built.append(build(*arguments, **named)))
    best = pro.optimize(choosing(case, [1, 5], [1, 1]), "net_power")
    assert tuple(best.decisions[key] for key in COUNTS) == max(tried, key=tried.get)
    assert best.net_power_W == pytest.approx(max(tried.values()), rel=1e-5)
    assert best.violations == []
    assert len(built) == 1


@pytest.mark.exhaustive
def test_two_stages_that_share_their_elements_have_a_second_peak():
    changes = {"configuration": "dual_1px_1ht", "module.element_area": "15 m2", "limits.max_recovery": 0.4}
    case = pro.load_case("river_sea", changes)
    tried = by_trial(case, "net_power", [1, 4], [1, 1])
    assert tried[1, 1] > tried[3, 1] > tried[2, 1]
    best = pro.optimize(choosing(case, [1, 4], [1, 1]), "net_power")
    assert best.net_power_W == pytest.approx(tried[1, 1], rel=1e-5)


@pytest.mark.slow
def test_the_length_that_makes_power_is_found_beyond_those_that_lose_it():
    """One element loses less than two do, and it takes three to pay for the pumps."""
    changes = {"configuration": "dual_pt", "module.element_area": "5 m2", "limits.max_recovery": 0.3}
    case = pro.load_case("river_sea", changes)
    tried = by_trial(case, "net_power", [1, 3], [1, 1])
    assert tried[2, 1] < tried[1, 1] < 0 < tried[3, 1]
    best = pro.optimize(choosing(case, [1, 3], [1, 1]), "net_power")
    assert best.net_power_W == pytest.approx(tried[3, 1], rel=1e-4)
