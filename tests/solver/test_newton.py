"""Newton's method on compiled equations."""

import casadi
import numpy as np
import pytest

from pro_flowsheet.model.solver.formulas import ScalarFormulas
from pro_flowsheet.model.solver.newton import Equations


def test_a_large_system_with_a_dense_row_has_its_jacobian_in_order():
    """The squares of 1,000 unknowns are tied to the first, and their sum is given in a row in the middle."""
    size, place = 1000, 400
    x = casadi.SX.sym("x", size)
    ties = x[1:] ** 2 - x[0]
    residuals = ScalarFormulas(x, casadi.vertcat(ties[:place], casadi.sum1(x) - 2002, ties[place:]))
    equations = Equations(residuals, np.arange(size))
    values = np.linspace(3, 2, size)
    tied = np.column_stack([-np.ones(size - 1), np.diag(2 * values[1:])])
    found = residuals.with_jacobian(np.arange(size))(values)[1].full()
    assert np.array_equal(found, np.insert(tied, place, 1.0, axis=0))
    assert equations.solve(values) is not None
    assert values == pytest.approx([4, *[2] * (size - 1)])


def test_old_factors_do_not_pass_a_small_root_for_solved():
    """Against the size that its row had, any value near zero would seem to solve it."""
    x, given = symbols = casadi.SX.sym("x"), casadi.SX.sym("given")
    equations = Equations(ScalarFormulas(casadi.vertcat(*symbols), x - given), np.array([0]))
    values = np.array([2.0, 1.0])
    equations.solve(values)
    values[:] = 1e-15, 3e-15
    equations.solve(values)
    assert values[0] == pytest.approx(3e-15, rel=1e-10, abs=0)


def test_what_rounding_leaves_of_a_difference_is_cleared_and_a_trace_is_not():
    high, low, rise, trace = symbols = casadi.vertsplit(casadi.SX.sym("x", 4))
    rows = casadi.vertcat(high - 4e6, low - 4e6, high - low - rise, trace - 1e-18 * high)
    equations = Equations(ScalarFormulas(casadi.vertcat(*symbols), rows), np.arange(4))
    values = np.array([3e6, 5e6, 1.0, 1.0])
    equations.solve(values)
    values[2] = 1e-9
    equations.clear_residues(values, np.zeros(0, dtype=np.intp))
    assert values.tolist() == pytest.approx([4e6, 4e6, 0, 4e-12], abs=0, rel=1e-9)
