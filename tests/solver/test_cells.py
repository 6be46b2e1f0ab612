"""Derivatives that are taken once for each kind of cell, against Pyomo's own of the whole model."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import differentiate

import pro_flowsheet as pro
from pro_flowsheet.model.solver import CompiledModel, cells
from pro_flowsheet.model.solver.tape import NO_CELL, Celled
from pro_flowsheet.model.solver.translate import Translator

COUNT = 5


class Chain(pyo.ScalarBlock, Celled):
    def cell_of(self, entry):
        return entry.index() + 1 if entry.index() < COUNT and entry.parent_component() is self.inside else NO_CELL


@pytest.fixture(scope="module")
def model():
    """Cells between faces, with a shared term; one cell is unlike the rest, and sums over them enter products."""
    m = pyo.ConcreteModel()
    m.shared, m.given = pyo.Var(initialize=0.7), pyo.Param(initialize=1.3, mutable=True)
    chain = m.chain = Chain(concrete=True)
    chain.places = pyo.RangeSet(0, COUNT)
    chain.inside = pyo.Var(chain.places, initialize=lambda _, i: 1 + i / 7)
    chain.face = pyo.Var(chain.places, initialize=lambda _, i: 2 - i / 9)
    common = pyo.exp(m.shared * m.given)
    rates = [
        common * chain.inside[i] ** 3 / chain.face[i] + int(i == 2) * pyo.log(chain.inside[i]) for i in range(COUNT)
    ]
    total, spread = sum(rates), sum(pyo.sqrt(chain.inside[i] * chain.face[i + 1]) for i in range(COUNT))
    expressions = [chain.face[i + 1] ** 2 - chain.face[i] - rates[i] for i in range(COUNT)]
    expressions += [total * spread / m.shared, common + chain.inside[COUNT], rates[0] * rates[1]]
    translate = Translator()
    formulas = cells.formulas_of(translate.tape, [translate(one) for one in expressions], translate.places)
    assert isinstance(formulas, cells.CelledFormulas)
    return m, expressions, translate.leaves, formulas


def slopes_of(expression, variables):
    return differentiate(expression, wrt_list=variables, mode=differentiate.Modes.reverse_symbolic)


@pytest.mark.parametrize("rows", [range(COUNT + 3), [3, 1], [COUNT], [COUNT + 1], [COUNT + 2, 4]])
@pytest.mark.parametrize("chosen", [slice(None), slice(None, None, -2), slice(1, 2), slice(0)])
def test_the_derivatives_of_any_rows_against_any_unknowns_are_pyomos(model, rows, chosen):
    _, expressions, leaves, formulas = model
    unknowns = np.flatnonzero([leaf.is_variable_type() for leaf in leaves])[chosen]
    variables, expressions = [leaves[place] for place in unknowns], [expressions[row] for row in rows]
    part, values, weights = formulas.part(np.array(rows)), [leaf.value for leaf in leaves], np.cos(rows)
    jacobian = np.array([[pyo.value(slope) for slope in slopes_of(one, variables)] for one in expressions])
    gradient = slopes_of(sum(float(weight) * one for weight, one in zip(weights, expressions, strict=True)), variables)
    hessian = np.array([[pyo.value(slope) for slope in slopes_of(one, variables)] for one in gradient], ndmin=2)

    def is_near(found, expected):
        return found.full().ravel() == pytest.approx(np.ravel(expected), rel=1e-12, abs=1e-12)

    assert is_near(part.values(values), [pyo.value(one) for one in expressions])
    assert is_near(part.with_jacobian(unknowns)(values)[1], jacobian)
    assert is_near(part.with_slopes(unknowns)(values, weights)[1], weights @ jacobian)
    assert is_near(part.curvature(unknowns)(values, weights), np.triu(hessian))
    assert part.involving(unknowns).tolist() == jacobian.any(axis=1).tolist()


def test_a_finer_mesh_has_no_more_kinds_of_cell_to_differentiate():
    def kinds(count):
        plant = pro.build("river_sea")
        plant.fs.stage_1.resize_mesh(count)
        pro.clear_cache()
        CompiledModel(plant)
        return cells._kind_of_cell.cache_info().currsize

    assert 1 <= kinds(30) == kinds(4) <= 3


def test_a_users_variables_on_the_mesh_may_have_any_index():
    plant = pro.build("river_sea")
    profile = plant.fs.stage_1.profile
    profile.multiple = pyo.Var(profile.points, ["twice"], initialize=0.0)
    profile.doubling = pyo.Constraint(
        profile.points, rule=lambda b, at: b.multiple[at, "twice"] == 2 * b.draw.water[at]
    )
    pyo.assert_optimal_termination(pyo.SolverFactory("pro_ipopt").solve(plant))
    assert profile.multiple[1, "twice"].value == pytest.approx(2 * profile.draw.water[1].value)


def test_what_cancels_out_or_is_multiplied_by_zero_is_not_used():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), initialize=1.0)
    m.row = pyo.Constraint(expr=m.x[0] + (m.x[1] ** 2 - m.x[1] ** 2) * m.x[2] + 0 * pyo.exp(m.x[3]) == 1)
    compiled = CompiledModel(m)
    assert compiled.used([])[compiled.indices(m.x.values())].tolist() == [True, False, False, False]
