"""A mesh that changes its size loses neither a saved state nor anything that a user has tied to it."""

import pyomo.environ as pyo
import pytest
from idaes.core.util import StoreSpec, from_json, to_json
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import activated_constraints_set

import pro_flowsheet as pro
from pro_flowsheet.model.solver import SOLVER_NAME
from tests.unit_models.conventions import assert_equations_hold
from tests.unit_models.rigs import gain, module, solved


def values(model):
    return {variable.name: variable.value for variable in model.component_data_objects(pyo.Var)}


def sized(area, **options):
    return module(design={"area": area}, **options)


@pytest.mark.parametrize("stored", [StoreSpec, StoreSpec.value], ids=["everything", "values only"])
@pytest.mark.parametrize(("saved_area", "present_area"), [(200, None), (30, 200), (200, 30)])
@pytest.mark.slow
def test_a_saved_module_loads_into_a_mesh_of_another_size(saved_area, present_area, stored):
    saved, other = solved(sized(saved_area)), solved(sized(present_area)) if present_area else sized(saved_area)
    assert len(saved.profile.cells) != len(other.profile.cells)
    from_json(other.model(), s=to_json(saved.model(), wts=stored(), return_json_string=True), wts=stored())
    assert values(other) == values(saved)
    assert pyo.value(other.gross_power[0]) == pyo.value(saved.gross_power[0])
    pyo.assert_optimal_termination(pyo.SolverFactory(SOLVER_NAME).solve(other))
    assert gain(other) == pytest.approx(gain(saved), rel=1e-8 if stored is StoreSpec else 1e-4)


@pytest.mark.slow
def test_a_saved_plant_loads_into_one_that_was_built_for_another_point():
    starved = pro.load_case("river_sea", {"feed.flow": "0.1 m3/h"})
    saved, other = pro.build(starved), pro.build("river_sea")
    assert len(saved.fs.stage_1.profile.cells) > len(other.fs.stage_1.profile.cells)
    first = to_json(other, return_dict=True)
    from_json(other, sd=to_json(saved, return_dict=True))
    assert values(other) == values(saved)
    assert pyo.value(other.fs.net_power) == pytest.approx(pro.simulate(starved).net_power_W, rel=1e-5)
    from_json(other, sd=first)
    pyo.assert_optimal_termination(pyo.SolverFactory(SOLVER_NAME).solve(other))
    assert pyo.value(other.fs.net_power) == pytest.approx(57.132, rel=1e-4)


@pytest.mark.parametrize("feed", [(0.199, 0.001, 0.0), (0.03, 1e-5, 0.0)], ids=["ample", "starved"])
@pytest.mark.slow
def test_the_default_mesh_only_moves_from_30_to_600_square_metres(feed):
    unit = sized(30, feed=feed, mesh_elements=None)
    constraints = activated_constraints_set(unit)
    for area in (30, 200, 600):
        unit.area.fix(area)
        assert solved(unit).mesh_error() < 1e-4
    assert activated_constraints_set(unit) == constraints


def test_what_refers_to_the_ends_of_a_mesh_is_carried_over():
    unit = solved(sized(30))
    model, profile = unit.model(), unit.profile
    model.floor = pyo.Constraint(expr=profile.water_flux[0] >= 1e-6)
    model.spent = pyo.Expression(expr=profile.draw.conc_mass[profile.points.last()])
    model.power = pyo.Expression(expr=2 * unit.gross_power[0])
    profile.water_flux[profile.points.last()].setub(1.0)
    unit.area.fix(240)
    assert len(solved(unit).profile.cells) > 3
    assert unit.profile is profile
    assert profile.water_flux[profile.points.last()].ub == 1.0
    assert pyo.value(model.spent) == pytest.approx(pyo.value(unit.stream("draw_outlet").concentration), rel=1e-12)
    assert pyo.value(model.power) == pytest.approx(2 * 21e5 * gain(unit) / 1000, rel=1e-9)
    assert profile.water_flux[0].value < 1e-6
    assert model.floor.body is profile.water_flux[0]
    assert model.floor.slack() < 0


TIES = {
    "cap": lambda m, p: m.add_component("cap", pyo.Constraint(p.points, rule=lambda _, n: p.water_flux[n] <= 1)),
    "middle": lambda m, p: m.add_component("middle", pyo.Expression(expr=p.feed.conc_mass[7])),
    "profile.own": lambda m, p: p.add_component("own", pyo.Constraint(expr=p.salt_flux[2] <= 1)),
    "least": lambda m, p: m.add_component("least", pyo.Objective(expr=m.fs.unit.dissipation()[0].power)),
    "bounded in fs.unit.profile.water_flux": lambda m, p: p.water_flux.setub(1),
}


@pytest.mark.parametrize("name", TIES)
def test_what_is_tied_to_the_inside_of_a_mesh_is_refused_by_name_if_the_mesh_must_grow(name):
    unit = solved(sized(30))
    TIES[name](unit.model(), unit.profile)
    unit.area.fix(40)
    assert solved(unit).mesh_error() < 1e-4  # moving the cells voids nothing
    unit.area.fix(600)
    with pytest.raises(InitializationError, match=f"would void .*{name}.*mesh_elements"):
        unit.initialize()
    assert len(unit.profile.cells) == 3


def test_a_saved_state_of_another_size_is_refused_while_something_is_tied_to_the_mesh():
    saved, other = solved(sized(200)), solved(sized(30))
    TIES["cap"](other.model(), other.profile)
    with pytest.raises(InitializationError, match="would void cap"):
        from_json(other.model(), sd=to_json(saved.model(), return_dict=True))


def test_a_clone_grows_its_own_mesh():
    unit = solved(sized(30))
    copy = unit.model().clone()
    copy.fs.unit.area.fix(200)
    assert_equations_hold(solved(copy.fs.unit))
    assert len(copy.fs.unit.profile.cells) > len(unit.profile.cells) == 3
    assert gain(copy.fs.unit) == pytest.approx(gain(solved(sized(200))), rel=1e-6)
