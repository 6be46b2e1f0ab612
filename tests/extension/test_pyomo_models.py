"""Out to plain Pyomo with `build`, and back with `result_of`."""

import gc
import math

import pyomo.environ as pyo
import pytest
from pyomo.core.expr import differentiate, identify_variables

import pro_flowsheet as pro

BAR, AMBIENT = 1e5, 101325
slow = pytest.mark.slow


def solved(model, **options):
    pyo.assert_optimal_termination(pyo.SolverFactory("pro_ipopt").solve(model, options=options))
    return model


@pytest.mark.parametrize(
    ("name", "objective", "changes"),
    [
        ("river_sea", "power_density", {"limits.max_pressure": "10 bar"}),
        ("river_sea", "lcoe", {}),
        pytest.param("river_sea", "specific_energy", {"configuration": "dual_1px_2ht"}, marks=slow),
        pytest.param("spiral_vessel", "net_power", {}, marks=slow),
        pytest.param("swro_pro", "energy_consumption", {}, marks=slow),
    ],
)
def test_the_built_optimization_has_the_optimum_of_optimize(name, objective, changes):
    case = pro.load_case(name, changes)
    options = {"mu_init": 1e-4} if objective == "specific_energy" else {}  # as the manual says, for a nearly dry feed
    best, found = pro.optimize(case, objective), pro.result_of(solved(pro.build(case, objective), **options))
    key = best.metric(objective).key
    assert found[key] == pytest.approx(best[key], rel=2e-4)
    assert found.violations == []


def test_pyomo_can_differentiate_every_equation_of_a_stage():
    for row in pro.build("river_sea").fs.stage_1.component_data_objects(pyo.Constraint, active=True):
        unknowns = list(identify_variables(row.body, include_fixed=False))
        slopes = differentiate(row.body, wrt_list=unknowns, mode="reverse_numeric")
        assert all(map(math.isfinite, slopes)), row.name


def test_a_constraint_that_is_added_in_pyomo_moves_the_optimum_as_the_like_limit_does():
    model = pro.build("river_sea", optimize=True)
    model.cap = pyo.Constraint(expr=model.fs.stage_1.recovery[0] <= 0.3)
    gc.collect()  # a clone must need nothing that the optimizer has dropped
    found, best = (
        pro.result_of(solved(model).clone()),
        pro.optimize(pro.load_case("river_sea", {"limits.max_vessel_recovery": 0.3})),
    )
    assert found.net_power_W == pytest.approx(best.net_power_W, rel=1e-4)
    assert pro.simulate(found).net_power_W == pytest.approx(best.net_power_W, rel=1e-4)


@pytest.mark.slow
def test_a_limit_of_the_built_optimization_can_be_moved():
    model = pro.build(pro.load_case("river_sea", {"limits.max_pressure": "10 bar"}), optimize=True)
    model.fs.inputs["limits.max_pressure"].fix(12 * BAR)
    found = pro.result_of(solved(model))
    assert found.stages[0]["draw_pressure_bar"] == pytest.approx(12, rel=1e-4)
    assert (found.violations, str(found.case.limits.max_pressure)) == ([], "12 bar")


@pytest.mark.slow
def test_a_limit_on_each_element_can_be_moved_where_the_feed_enters_without_salt():
    case = pro.load_case("river_sea", {"module.elements": 3, "limits.max_recovery": 0.1})
    model = pro.build(case, optimize="specific_energy")
    model.fs.inputs["limits.max_recovery"].fix(0.12)
    found = pro.result_of(solved(model))
    assert found.elements["recovery"].max() == pytest.approx(0.12, rel=1e-4)


@pytest.mark.parametrize("objective", ["power_density", pytest.param("lcoe", marks=slow)])
def test_the_result_of_an_optimization_has_its_decisions_and_the_prices_of_its_limits(objective):
    def case(bar):
        return pro.load_case("river_sea", {"limits.max_pressure": f"{bar} bar", "limits.max_vessel_recovery": 0.99})

    found = pro.result_of(solved(pro.build(case(10), objective)).clone())
    lower, higher = (pro.optimize(case(bar), objective)[found.metric(objective).key] for bar in (9.95, 10.05))
    assert found.shadow_prices == {
        "limits.max_pressure": pytest.approx((higher - lower) / 0.1, rel=2e-3),
        "limits.max_vessel_recovery": 0,
    }
    assert (found.objective, found.decisions["draw.pressure"]) == (objective, str(found.case.draw.pressure))


@pytest.mark.exhaustive
def test_a_price_follows_what_the_user_adds_and_is_not_given_away_from_an_optimum():
    """With the flows held, the power rises with the pressure as a simulation's does."""
    rules = {"cap": lambda fs: fs.draw_pump.outlet.pressure[0] <= AMBIENT + 10 * BAR}
    model = pro.build("river_sea", lambda fs: fs.net_power, constraints=rules)
    model.fs.inputs["draw.flow"].fix(0.3 / 3600)
    model.fs.inputs["feed.flow"].fix()
    found = pro.result_of(solved(model))
    lower, higher = (pro.simulate(found.case.with_values({"draw.pressure": f"{bar} bar"})) for bar in (9.95, 10.05))
    assert found.shadow_prices["cap"] == pytest.approx((higher.net_power_W - lower.net_power_W) / 1e4, rel=2e-3)
    assert (list(found.decisions), found.objective_value) == (["draw.pressure"], pytest.approx(found.net_power_W))
    model.fs.inputs["draw.flow"].unfix()
    assert pro.result_of(model).shadow_prices == {"cap": None}
    model.fs.objective.set_value(model.fs.gross_power)
    assert "shadow_prices" not in pro.result_of(model)


def test_a_plain_model_warns_that_it_has_no_limits_and_its_result_reports_them():
    with pytest.warns(UserWarning, match=r"build leaves out limits\.max_pressure.*optimize=True"):
        model = pro.build(pro.load_case("river_sea", {"limits.max_pressure": "10 bar"}))
    model.fs.draw_pump.outlet.pressure.unfix()
    model.goal = pyo.Objective(expr=model.fs.net_power, sense=pyo.maximize)
    assert [note["key"] for note in pro.result_of(solved(model)).notes][:1] == ["limits.max_pressure"]


@pytest.mark.parametrize(("configuration", "is_coarse"), [("single_px", False), ("single_pt", True)])
@slow
def test_flows_that_are_freed_in_a_plain_model_reach_their_optimum(configuration, is_coarse):
    case = pro.load_case("river_sea", {"configuration": configuration})
    model = pro.build(case)
    for variable in (
        model.fs.draw_pump.outlet.pressure,
        model.fs.draw_intake.flow_vol,
        model.fs.feed_intake_1.flow_vol,
    ):
        variable.unfix()
    model.goal = pyo.Objective(expr=model.fs.specific_energy, sense=pyo.maximize)
    found, best = pro.result_of(solved(model)), pro.optimize(case, "specific_energy")
    assert ("model_mesh_too_coarse" in [note["code"] for note in found.notes]) == is_coarse
    assert found.specific_energy_kWh_m3 == pytest.approx(pro.simulate(found).specific_energy_kWh_m3, rel=1e-5)
    assert is_coarse or found.specific_energy_kWh_m3 == pytest.approx(best.specific_energy_kWh_m3, rel=1e-3)


def test_changed_settings_return_as_keys_of_the_case():
    model = pro.build("river_sea")
    model.fs.stage_1.water_permeability.fix(2 / 3.6e11)
    model.fs.draw_intake.flow_vol.fix(0.6 / 3600)
    model.fs.turbine_1.efficiency.fix(0.8)
    changes = {"membrane.water_permeability": "2 LMH/bar", "draw.flow": "0.6 m3/h", "machines.turbine_efficiency": 0.8}
    found, expected = pro.result_of(solved(model)), pro.simulate(pro.load_case("river_sea", changes))
    assert found.case.numbers == pytest.approx(expected.case.numbers)
    assert (found.net_power_W, found.npv_USD) == pytest.approx((expected.net_power_W, expected.npv_USD), rel=1e-5)


def test_a_setting_that_no_key_can_hold_still_counts_and_is_named():
    model = pro.build("river_sea")
    model.fs.feed_pump_1.efficiency.fix(0.3)
    found = pro.result_of(solved(model))
    assert found.net_power_W == pytest.approx(pyo.value(model.fs.net_power), rel=1e-5)
    assert "fs.feed_pump_1.efficiency" in found.warnings[0]


def test_a_model_that_is_not_solved_or_not_the_plant_gives_no_result():
    model = pro.build("river_sea")
    model.fs.draw_pump.outlet.pressure.fix(AMBIENT + 10 * BAR)
    with pytest.raises(pro.ConvergenceError, match="is not solved"):
        pro.result_of(model)
    model.fs.turbine_1.work_balance.deactivate()
    model.fs.turbine_1.work_mechanical.fix(-500)
    with pytest.raises(pro.ConvergenceError, match="equations were changed"):
        pro.result_of(solved(model))
    model = pro.build("river_sea")
    model.fs.turbine_1.work_balance.set_value(model.fs.turbine_1.work_mechanical[0] == -500)
    with pytest.raises(pro.ConvergenceError, match="turbine_power is not the plant's"):
        pro.result_of(solved(model))
    with pytest.raises(pro.InputError, match="a model that build made"):
        pro.result_of(pyo.ConcreteModel())


@pytest.mark.slow
def test_a_solve_that_leaves_a_nearly_dry_feed_is_not_held_back_by_its_front():
    model = pro.build("river_sea", "specific_energy")
    assert model.fs.stage_1.recovery[0].value > 0.9
    model.fs.objective.deactivate()
    model.density = pyo.Objective(expr=model.fs.power_density, sense=pyo.maximize)
    found = pro.result_of(solved(model)).power_density_W_m2
    assert found == pytest.approx(pro.optimize("river_sea", "power_density").power_density_W_m2, rel=1e-4)


def test_a_broken_constraint_on_a_small_flow_shows_that_a_model_is_not_solved():
    model = pro.build("river_sea", optimize=True)
    model.scarce = pyo.Constraint(expr=model.fs.feed_intake <= 0.3 / 3600)
    with pytest.raises(pro.ConvergenceError, match="scarce is off"):
        pro.result_of(model)
    assert pro.result_of(solved(model)).feed_intake_m3_h == pytest.approx(0.3, rel=1e-4)


def test_a_built_optimization_names_what_binds_as_optimize_does():
    changes = {"limits.max_pressure": "10 bar", "optimize.bounds": {"feed.flow": ["0.6 m3/h", "1 m3/h"]}}
    case = pro.load_case("river_sea", changes)
    expected = pro.optimize(case).active_bounds
    assert len(expected) == 2
    assert pro.result_of(solved(pro.build(case, optimize=True))).active_bounds == expected


def test_settings_are_read_back_whenever_the_collector_runs(monkeypatch):
    """Pyomo's components hold their model only weakly, and lose their full names with it."""
    model = pro.build("river_sea")
    model.fs.draw_pump.outlet.pressure.fix(AMBIENT + 12 * BAR)
    find, collections = solved(model).find_component, iter([gc.collect])
    monkeypatch.setattr(model, "find_component", lambda name: (next(collections, int)(), find(name))[1])
    assert pro.result_of(model).case.draw.pressure.si == pytest.approx(12 * BAR)
