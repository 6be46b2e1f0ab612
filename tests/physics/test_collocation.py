"""The scheme on dy/dx = -rate y, and its quadrature on polynomials."""

import numpy as np
import pytest
from pyomo.environ import ConcreteModel, Var, value

from pro_flowsheet.model.physics import collocation
from pro_flowsheet.model.physics.collocation import AT_INFLOW, AT_OUTFLOW, DERIVATIVE, POINTS, POSITIONS, WEIGHTS

WIDTHS = [0.1, 0.6, 0.3]
GAUSS = collocation.node_positions(WIDTHS)[collocation.interior_nodes(3)]


def decay(rate):
    """Values at the Gauss points of one element of unit width, whose inflow is 1."""
    return np.linalg.solve(DERIVATIVE + rate * np.eye(POINTS), DERIVATIVE.sum(axis=1))


def test_outlets_converge_at_order_seven():
    errors = [abs((AT_OUTFLOW @ decay(2 / n)) ** n - np.exp(-2)) for n in (4, 8)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(7, abs=0.1)


def test_profiles_converge_at_order_four_and_the_jump_bounds_their_error():
    jumps = []
    for rate in (0.1, 0.05):
        jumps.append(abs(AT_INFLOW @ decay(rate) - 1))
        assert np.abs(decay(rate) - np.exp(-rate * POSITIONS)).max() < jumps[-1]
    assert np.log2(jumps[0] / jumps[1]) == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("rate", [1e2, 1e4, 1e8])
def test_a_stiff_element_damps_its_inflow(rate):
    assert abs(AT_OUTFLOW @ decay(rate)) < 5 / rate


@pytest.mark.parametrize("rate", [0.1, 3, 1e3])
def test_what_an_element_loses_is_the_integral_of_its_rates(rate):
    assert 1 - AT_OUTFLOW @ decay(rate) == pytest.approx(WEIGHTS @ (rate * decay(rate)), rel=1e-12)


def test_the_whole_integral_is_exact_to_degree_seven():
    assert collocation.integral(WIDTHS, 8 * GAUSS**7) == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize("end", [0.0, 0.05, 0.1, 0.5, 1.0])
def test_a_partial_integral_is_exact_for_cubics_on_numbers_and_on_variables(end):
    m = ConcreteModel()
    m.end = Var(initialize=end)
    for limit in (end, m.end):
        part = collocation.weights(WIDTHS, limit)
        assert value(collocation.integral(WIDTHS, (4 * GAUSS**3).tolist(), part)) == pytest.approx(end**4, abs=1e-13)


def test_a_cubic_is_exact_at_the_points_of_subdivided_cells():
    """Two cells of width 1, each cut in three."""
    coarse, fine = ((np.arange(cells)[:, None] + POSITIONS).ravel() * 2 / cells for cells in (2, 6))
    assert collocation.subdivided((coarse**3 - coarse).tolist(), 3) == pytest.approx(fine**3 - fine)
