import numpy as np
import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.simulation.operating import OperatingPlant
from pro_flowsheet.studies.simulation.simulator import Simulator


def test_each_row_matches_a_simulation_of_its_own_in_the_order_given():
    table = pro.sweep("river_sea", {"draw.pressure": "18, 10 bar", "feed.flow (L/h)": [300, 500]})
    assert table.iloc[:, :2].to_numpy().tolist() == [[18, 300], [18, 500], [10, 300], [10, 500]]
    alone = pro.simulate(pro.load_case("river_sea", {"draw.pressure": "10 bar", "feed.flow": "0.3 m3/h"}))
    row = table.loc[2]
    assert row["net_power_W"] == pytest.approx(alone.net_power_W, rel=1e-4)
    assert row["losses_friction_W"] == pytest.approx(alone.losses_W["friction"], rel=1e-4)
    assert row["stage_1_recovery"] == pytest.approx(alone.stages[0]["recovery"], rel=1e-4)


def test_neighbouring_points_share_one_flowsheet(monkeypatch):
    built, build = [], OperatingPlant.__init__
    monkeypatch.setattr(OperatingPlant, "__init__", lambda *given: built.append(build(*given)))
    pro.sweep("river_sea", {"draw.pressure": "12 to 15 bar by 1"})
    assert len(built) == 1


def test_failed_points_state_their_cause_and_leave_the_others_alone():
    days = pd.DataFrame({"status": list("abcde"), "draw.pressure (bar)": [14, 40, -1, None, 14]})
    table = pro.sweep("river_sea", table=days)
    assert list(table["status"]) == ["ok", "infeasible", "bad_input", "bad_input", "ok"]
    assert list(table["status (input)"]) == list("abcde")
    for cause, words in zip(table["cause"][1:], ("osmotic", "out of range", "line 5"), strict=False):
        assert words in cause
    assert table["net_power_W"][1:4].isna().all()
    assert table["net_power_W"][4] == pytest.approx(table["net_power_W"][0], rel=1e-4)


def test_an_unexpected_exception_fails_only_its_point(monkeypatch):
    solve = Simulator.solve
    monkeypatch.setattr(Simulator, "solve", lambda self, case: solve(self, case) if case.draw.pressure.si else 1 / 0)
    table = pro.sweep("river_sea", {"draw.pressure": "0, 14 bar"})
    assert list(table["status"]) == ["error", "ok"]
    assert "ZeroDivisionError" in table["cause"][0]


def test_broken_limits_are_named_by_key_and_side():
    case = pro.load_case("river_sea", {"limits.draw_flow": ["0.4 m3/h", "1 m3/h"]})
    table = pro.sweep(case, {"draw.flow": "0.3, 0.5, 0.9 m3/h"})
    assert list(table["broken_limits"]) == ["limits.draw_flow (min)", "", "limits.draw_flow (max)"]


def test_optimized_points_hold_the_swept_key_and_report_the_decisions():
    table = pro.sweep("river_sea", {"draw.pressure": "10, 12 bar"}, optimize="net_power")
    alone = pro.load_case("river_sea", {"draw.pressure": "12 bar", "optimize.vary": ["draw.flow", "feed.flow"]})
    assert list(table["stage_1_draw_pressure_bar"]) == pytest.approx([10, 12])
    assert table["net_power_W"][1] == pytest.approx(pro.optimize(alone, "net_power").net_power_W, rel=1e-4)
    assert list(table["draw.flow (m^3/h)"]) == pytest.approx(list(table["stage_1_draw_flow_m3_h"]))


@pytest.mark.parametrize(
    ("grid", "settings", "message"),
    [
        ({}, {}, "nothing to sweep"),
        ({"draw.presure": "1, 2 bar"}, {}, "Did you mean 'draw.pressure'"),
        ({"draw.pressure": [1, 2]}, {}, "has no unit"),
        ({"draw.pressure": ["1 bar", "2 m"]}, {}, "not a gauge pressure"),
        ({"draw.pressure": "1,5 bar"}, {}, "ambiguous"),
        ({"draw.pressure": "1 to 5 bar"}, {}, "needs a step"),
        ({"draw.pressure": "1 to 5 bar by 1 psi"}, {}, "one unit"),
        ({"draw.pressure": "1 to 5 bar by 1e-300"}, {}, "1,000,000"),
        ({"draw.pressure[2]": "1, 2 bar"}, {}, "no such entry"),
        ({"draw.pressure": "1 to 5 bar in 2000", "draw.flow": "1 to 5 L/s in 2000"}, {}, "the limit is 1,000,000"),
        ({"draw.pressure": "1 bar"}, {"table": pd.DataFrame({"draw.pressure (bar)": [1]})}, "swept twice"),
        ({"draw.pressure": "1 bar"}, {"optimize": "power_densty"}, "Did you mean 'power_density'"),
        ({"draw.pressure": "1 bar"}, {"workers": 0}, "workers"),
    ],
)
def test_a_fault_in_the_sweep_is_refused_before_any_point_or_file(tmp_path, grid, settings, message):
    with pytest.raises(pro.InputError, match=message):
        pro.sweep("river_sea", grid, output=tmp_path / "out.csv", **settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("3 to 3.3 m2 by 0.1", [3, 3.1, 3.2, 3.3]),
        ("10 m2 to 5 m2 by 2 m2", [10, 8, 6]),
        ("1 to 2 m2 in 3 points", [1, 1.5, 2]),
        ("1 to 100 m2 in 3 log points", [1, 10, 100]),
        ("10000 cm2, 2 m2", [1, 2]),
    ],
)
def test_ranges_and_lists_give_their_values(text, values):
    assert Plan({"module.element_area": text}, None).inputs[0].values == values


def test_the_walk_visits_every_point_by_single_steps_and_rebuilds_least():
    plan = Plan({"module.vessels": "1 to 4", "module.elements": "1 to 3", "configuration": "single_px, dual_pt"}, None)
    walk = plan.walk(pro.load_case())
    steps = np.abs(np.diff(np.unravel_index(walk, plan.shape)))
    assert sorted(walk) == list(range(24))
    assert (steps.sum(axis=0) == 1).all()
    assert steps[2].sum() == 1
