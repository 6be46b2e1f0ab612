from functools import partial

import pytest

import pro_flowsheet as pro
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.statement import Statement


def river(**changes):
    return pro.load_case("river_sea", changes)


@pytest.fixture(scope="module")
def best():
    return pro.optimize("river_sea")


def test_the_optimum_is_where_an_independent_solver_found_it(best):
    stage = best.stages[0]
    found = (stage["draw_pressure_bar"], stage["draw_flow_m3_h"] / 3.6, stage["feed_flow_m3_h"] / 3.6)
    assert found == pytest.approx((14.3, 0.138, 0.101), rel=4e-3)
    assert best.active_bounds == []


def test_the_results_case_simulates_to_the_optimum(best):
    assert pro.simulate(best.case).net_power_W == pytest.approx(best.net_power_W, rel=1e-7)


@pytest.mark.parametrize(
    "start",
    [
        {"draw.pressure": None},
        {"draw.pressure": "60 bar"},
        {"draw.flow": "300 m3/h", "feed.flow": "200 m3/h"},
        {"draw.flow": "1 mL/min", "feed.flow": "0.1 kg/h", "draw.pressure": "0 bar"},
    ],
)
def test_any_start_will_do(start):
    assert pro.optimize(river(**start)).power_density_W_m2 == pytest.approx(3.8152, rel=1e-4)


def test_a_plant_of_a_hundred_thousand_vessels_has_the_same_optimum():
    result = pro.optimize(river(**{"module.vessels": 100_000}), "work_per_drawn")
    assert result.work_per_drawn_kWh_m3 == pytest.approx(0.44719, rel=1e-4)


def test_bounds_hold_and_the_active_one_is_named():
    result = pro.optimize(river(**{"optimize.bounds.draw.pressure": ["5 bar", "10 bar"]}))
    assert result.stages[0]["draw_pressure_bar"] == pytest.approx(10, rel=1e-6)
    assert result.active_bounds == ["draw.pressure is at its upper bound, 10 bar"]


def test_only_the_keys_in_vary_change():
    result = pro.optimize(river(**{"optimize.vary": ["draw.pressure"]}), "net_power")
    assert list(result.decisions) == ["draw.pressure"]
    assert (result.stages[0]["draw_flow_m3_h"], result.stages[0]["feed_flow_m3_h"]) == pytest.approx((0.5, 0.4))
    assert result.net_power_W > 57.132


def test_any_numeric_key_can_be_a_decision():
    key = "module.draw_channel.height"
    result = pro.optimize(river(**{"optimize.vary": [key]}))
    height = result.case.get(key).si
    for factor in (0.97, 1.03):
        assert pro.simulate(river(**{key: f"{factor * height} m"})).net_power_W < result.net_power_W


def test_the_split_of_area_can_be_a_decision():
    vary = ["draw.pressure", "draw.flow", "feed.flow", "module.area_split"]
    result = pro.optimize(river(configuration="dual_1px_2ht_early", **{"optimize.vary": vary}))
    areas = [stage["area_m2"] for stage in result.stages]
    assert sum(areas) == pytest.approx(15)
    assert areas[0] > areas[1]
    assert result.power_density_W_m2 > 3.8152  # the single stage is the limit of this layout, and 3.419 its even split


def test_turbine_power_alone_ignores_the_pumps_and_the_result_says_so():
    result = pro.optimize("river_sea", "turbine_power")
    assert result.turbine_power_W > 100
    assert result.net_power_W < 0
    assert any("makes no net power" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_plant_that_can_never_make_power_says_so():
    changes = {"machines.turbine_efficiency": 0.3, "optimize.vary": ["draw.pressure", "feed.flow"]}
    result = pro.optimize(river(configuration="single_pt", **changes))
    assert result.net_power_W <= 0
    assert any("No operating point" in warning for warning in result.warnings)
    assert result.sensitivities == {}
    assert any("There are no sensitivities" in warning for warning in result.warnings)


@pytest.mark.slow
def test_without_salt_leakage_the_flows_fall_until_the_membrane_is_pinched():
    result = pro.optimize(
        river(**{"membrane.salt_permeability": "0 m/s", "feed.salinity": "0.5 g/L"}), "specific_energy"
    )
    assert "both ends of stage_1 are pinched" in result.active_bounds
    assert result.stages[0]["draw_flow_m3_h"] < 0.01 * 0.5
    assert any("no salt leakage" in warning for warning in result.warnings)


@pytest.mark.slow
def test_without_salt_leakage_a_flow_stops_at_a_bound_that_comes_first():
    tight = {"membrane.salt_permeability": "0 m/s", "optimize.bounds": {"draw.flow": ["0.1 m3/h", "1 m3/h"]}}
    assert "draw.flow is at its lower bound, 0.1 m^3/h" in pro.optimize(river(**tight), "specific_energy").active_bounds


def test_an_optimum_does_not_depend_on_the_one_before():
    optimizer = Optimizer(Statement())
    optimizer.solve(river(**{"draw.salinity": "2 mol/L", "membrane.structural_parameter": "1 mm"}))
    assert optimizer.solve(river())["power_density_W_m2"] == pytest.approx(3.8152, rel=1e-4)


@pytest.mark.parametrize("key", ["membrane.water_permeability", "draw.salinity", "module.element_area"])
def test_sensitivities_match_finite_differences(best, key):
    case = river()
    up, down = (pro.optimize(case.with_numbers({key: case.numbers[key] * factor})) for factor in (1.002, 0.998))
    slope = (up.power_density_W_m2 - down.power_density_W_m2) / 0.004 / best.power_density_W_m2
    assert best.sensitivities[key] == pytest.approx(slope, rel=1e-3)


def test_the_sensitivity_to_a_binding_limit_matches_finite_differences():
    middle, up, down = (pro.optimize(river(**{"limits.max_pressure": f"{bar} bar"})) for bar in (10, 10.02, 9.98))
    slope = (up.power_density_W_m2 - down.power_density_W_m2) / 0.004 / middle.power_density_W_m2
    assert middle.sensitivities["limits.max_pressure"] == pytest.approx(slope, rel=1e-3)


@pytest.mark.slow
def test_a_users_own_solver_gives_the_same_answers_through_nl_files():
    pytest.importorskip("pyomo_pounce")
    assert pro.simulate("river_sea", solver="pounce").net_power_W == pytest.approx(57.132, rel=1e-4)
    result = pro.optimize("river_sea", solver="pounce")
    assert result.power_density_W_m2 == pytest.approx(3.8152, rel=1e-4)
    assert result.solver["name"] == "pounce"
    assert result.sensitivities["draw.salinity"] == pytest.approx(
        pro.optimize().sensitivities["draw.salinity"], rel=1e-3
    )


def test_a_missing_solver_is_named():
    with pytest.raises(pro.InputError, match="no_such_solver"):
        pro.optimize("river_sea", solver="no_such_solver")


@pytest.mark.slow
def test_one_failing_configuration_does_not_lose_the_others():
    # Without a turbine between them the second stage cannot run at a pressure of its own.
    case = river(**{"draw.pressure": ["10 bar", "12 bar"], "optimize.vary": ["draw.flow"]})
    table = pro.compare(case, configurations=["dual_pt", "single_pt"])
    assert list(table["status"]) == ["ok", "infeasible"]
    assert "backwards" in table.loc["dual_pt", "cause"]
    assert table.loc["dual_pt"].filter(like="_W").isna().all()
    assert table.loc["dual_pt", "result"] is None


@pytest.mark.exhaustive
def test_a_trade_off_resumes_after_an_interrupt(tmp_path):
    told = []

    def interrupt_once(label, done, total):
        told.append((done, total))
        if told[-2:] == [(0, 3), (1, 3)]:
            raise KeyboardInterrupt

    front = partial(pro.trade_off, "river_sea", 5, progress=interrupt_once, checkpoint=tmp_path / "front.jsonl")
    with pytest.raises(KeyboardInterrupt):
        front()
    told.clear()
    resumed, whole = front(), pro.trade_off("river_sea", 5, workers=2)
    assert told == [(2, 2), (1, 3), (2, 3), (3, 3)]
    assert resumed["power_density_W_m2"].tolist() == pytest.approx(whole["power_density_W_m2"].tolist(), rel=1e-4)


@pytest.mark.slow
def test_the_trade_off_runs_between_the_two_optima():
    front = pro.trade_off("river_sea", points=5)
    assert front["power_density_W_m2"].is_monotonic_decreasing
    assert front["specific_energy_kWh_m3"].is_monotonic_increasing
    assert (front["power_density_W_m2"].iloc[0], front["specific_energy_kWh_m3"].iloc[-1]) == pytest.approx(
        (3.8152, 0.15504), rel=1e-4
    )


def test_a_start_that_was_scaled_to_a_power_target_is_not_called_the_cases_own():
    """The case's one vessel is within the bounds. It makes about 60 W, so 20 of them are far short of the target."""
    values = {
        "limits.min_net_power": "5 kW",
        "optimize.vary": ["draw.pressure", "draw.flow", "feed.flow", "module.vessels"],
        "optimize.bounds": {"module.vessels": [1, 20]},
    }
    with pytest.raises(pro.InfeasibleError, match="below the limit of 5 kW") as refusal:
        pro.optimize(pro.load_case("river_sea", values), "lcoe")
    assert "case's own" not in str(refusal.value)


def test_bounds_that_leave_out_the_cases_own_value_are_named_when_nothing_can_run():
    """The draw's osmotic pressure is under 30 bar."""
    values = {"optimize.vary": ["draw.pressure"], "optimize.bounds": {"draw.pressure": ["60 bar", "70 bar"]}}
    with pytest.raises(pro.InfeasibleError, match=r"own draw\.pressure, 14 bar, lies outside its \[optimize\.bounds\]"):
        pro.optimize(pro.load_case("river_sea", values))


@pytest.mark.slow
def test_a_hollow_in_a_broken_limit_is_not_taken_for_an_impossible_plant():
    """At 14 bar the worst element changes from the last to the first, and a little more pressure makes it worse."""
    changes = {
        "solution.model": "nacl",
        "membrane.water_permeability": "1.6 LMH/bar",
        "membrane.salt_permeability": "0.35 LMH",
        "membrane.structural_parameter": "580 um",
        "module.elements": 5,
        "module.vessels": 60,
        "draw.flow": "10 m3/h",
        "feed.flow": "8 m3/h",
        "limits.max_recovery": 0.25,
        "optimize.vary": ["draw.pressure"],
    }
    case = pro.load_case("river_sea", changes | {"draw.pressure": "14 bar"})
    allowed = pro.simulate(case.with_values({"draw.pressure": "19 bar"}))
    assert not allowed["violations"]
    assert pro.optimize(case, "net_power").net_power_W > allowed.net_power_W
