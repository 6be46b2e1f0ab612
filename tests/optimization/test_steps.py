"""The optimizer's steps succeed, and go no further than they need to."""

import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.solver.nlp import Nlp
from pro_flowsheet.studies.optimization import tolerances
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.problem import Phase
from pro_flowsheet.studies.optimization.statement import Statement
from pro_flowsheet.studies.optimization.subproblem import Subproblem
from pro_flowsheet.studies.simulation.cache import clear_cache
from tests.envelope.generator import trial

LOOSE = {"membrane.transport_law": "SKK", "membrane.reflection_coefficient": 0.2}
IDEAL = {"solution.model": "ideal_nacl", "solution.temperature": "25 degC", "draw.salinity": "0.6 M"}
#: Van 't Hoff's law for those, in bar.
OSMOTIC = 2 * 600 * 8.314462 * 298.15 / 1e5


@pytest.fixture
def failures(monkeypatch):
    """IPOPT's status each time that it failed, unless it was started from another optimum."""
    found, solve = [], Nlp.solve

    def watched(nlp, values, bounds, scaling, options, near=None, decisions=None):
        outcome = solve(nlp, values, bounds, scaling, options, near, decisions)
        found.extend([] if outcome.solved or near else [outcome.status])
        return outcome

    monkeypatch.setattr(Nlp, "solve", watched)
    clear_cache()
    return found


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("o22", id="a flat goal"),
        pytest.param("o6", id="a turbine that starts all but idle", marks=pytest.mark.exhaustive),
    ],
)
def test_no_step_fails_on(name, failures):
    one = trial(1, name)
    pro.optimize(one.tables, one.objective)
    assert failures == []


def standing(case):
    """A descent at the case's own point, with the bounds and the numbers that it needs to run."""
    optimizer = Optimizer(Statement("net_power", None, None))
    posed = optimizer.posed(case)
    case, bounds = posed.case, posed.bounds
    return optimizer._new_plant(case, bounds.keys), bounds, case.numbers


def test_the_search_for_a_feasible_point_leaves_alone_a_decision_that_does_not_matter():
    varied = {"optimize.vary": ["draw.flow", "machines.turbine_efficiency"], "draw.flow": "0.6 m3/h"}
    descent, bounds, numbers = standing(pro.load_case("river_sea", varied | {"draw.available_flow": "0.5 m3/h"}))
    descent._minimize(Phase.limits, bounds, numbers)
    point = descent.problem.point
    assert point["machines.turbine_efficiency"] == pytest.approx(numbers["machines.turbine_efficiency"], rel=1e-3)
    assert point["draw.flow"] * 3600 == pytest.approx(0.5, rel=0.02)


def test_a_rounded_zero_does_not_hinder_a_step(failures):
    case = pro.load_case("river_sea", {"feed.salinity": "0 g/L", "membrane.salt_permeability": "0 LMH"})
    descent, bounds, _ = standing(case)
    model, here = descent.problem.model, descent.problem.merit(Phase.objective, bounds.movable)
    clean = descent.subproblem.step(Phase.objective, here, bounds, 0.1, False)
    model.values[model.meshes[0].places("feed.salt")] = 1e-54
    model.values[model.meshes[0].places("feed.wall_mass_frac")] = 1e-28
    rounded = Subproblem(descent.problem).step(Phase.objective, here, bounds, 0.1, False)
    assert rounded.goal == pytest.approx(clean.goal, rel=1e-9)
    assert failures == []


def test_a_step_that_ends_at_a_worse_point_is_not_taken_for_the_optimum(monkeypatch):
    best, step, strayed = pro.optimize("river_sea", "net_power"), Subproblem.step, []
    descent, bounds, numbers = standing(pro.load_case("river_sea"))

    def strays_once(subproblem, phase, here, decisions, *arguments, **options):
        wrong = decisions if strayed else decisions.holding("draw.pressure", 7e5)
        strayed.append(True)
        return step(subproblem, phase, here, wrong, *arguments, **options)

    monkeypatch.setattr(Subproblem, "step", strays_once)
    descent.run(bounds, numbers)
    assert descent.problem.useful_power() == pytest.approx(best.net_power_W, rel=1e-4)


@pytest.mark.slow
def test_a_plant_that_is_being_shut_down_says_so_if_its_steps_keep_failing(monkeypatch):
    step, losses = Subproblem.step, []

    def fails_after_two_steps(subproblem, phase, here, *arguments, **options):
        losses.append(here.goal)
        return step(subproblem, phase, here, *arguments, **options) if len(losses) <= 2 else None

    monkeypatch.setattr(Subproblem, "step", fails_after_two_steps)
    clear_cache()
    wasteful = {"configuration": "single_pt", "machines.pump_efficiency": 0.05, "optimize.vary": ["draw.pressure"]}
    best = pro.optimize(pro.load_case("river_sea", wasteful), "net_power")
    codes = [note["code"] for note in best.notes]
    assert "no_power_found" in codes
    assert "no_power_anywhere" not in codes
    assert -losses[0] < best.net_power_W < 0
    assert len(losses) == 2 + tolerances.FAILURES_WHEN_SHUT_DOWN


@pytest.mark.slow
def test_a_pressure_above_what_a_loose_membrane_reflects_is_the_cause():
    case = pro.load_case("river_sea", LOOSE | IDEAL | {"draw.pressure": f"{0.25 * OSMOTIC} bar"})
    with pytest.raises(pro.InfeasibleError) as refusal:
        pro.simulate(case)
    assert refusal.value.code == "draw_pressure_above_osmotic_difference"


def test_a_loose_membrane_is_best_at_half_the_pressure_that_it_reflects():
    """With no polarization and ample flows the flux is A (sigma pi - P), so the power peaks at sigma pi / 2."""
    unpolarized = {f"module.{side}_channel.mass_transfer": "none" for side in ("draw", "feed")}
    unpolarized |= {"membrane.structural_parameter": "0 mm", "membrane.salt_permeability": "0 LMH"}
    small = {"configuration": "module", "module.element_area": "0.01 m2", "feed.salinity": "0 g/L"}
    small |= {f"module.{side}_channel.friction": "0 bar" for side in ("draw", "feed")}
    case = pro.load_case("river_sea", LOOSE | IDEAL | unpolarized | small | {"optimize.vary": ["draw.pressure"]})
    assert pro.optimize(case, "net_power").stages[0]["draw_pressure_bar"] == pytest.approx(0.1 * OSMOTIC, rel=5e-3)


@pytest.mark.slow
def test_steps_that_go_to_and_fro_on_a_flat_goal_come_to_an_end():
    """With no leak and no machines, a volume that is drawn gives at most the osmotic difference, and all but that."""
    best = pro.optimize(trial(3307, "o171").tables, "work_per_drawn")
    draw, feed = best.profiles["draw_osmotic_pressure_bar"].max(), best.profiles["feed_osmotic_pressure_bar"].min()
    assert 36 * best.work_per_drawn_kWh_m3 == pytest.approx(draw - feed, rel=2e-3)


@pytest.mark.slow
def test_a_plant_that_runs_only_at_the_least_pressure_is_not_refused():
    case = pro.load_case(trial(3307, "o266").tables)
    rival = pro.simulate(case.with_values({"draw.pressure": "0.02 bar"}))
    assert pro.optimize(case, "net_power").net_power_W >= rival.net_power_W
