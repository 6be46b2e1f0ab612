"""IPOPT's start from a prediction of the optimum."""

import casadi
import numpy as np
import pytest

from pro_flowsheet.model.solver.formulas import ScalarFormulas
from pro_flowsheet.model.solver.nlp import Bounds, Nlp

OPTIONS = {"compl_inf_tol": 1e-9}
DECISIONS = np.array([0, 1])
SYMBOLS = casadi.SX.sym("symbols", 4)
X, Y, STATE, GIVEN = casadi.vertsplit(SYMBOLS)


def solver(objective, most_x=10.0, most_sum=20.0):
    """Solves for a given value, from an earlier outcome. The state is the product of the decisions."""
    nlp = Nlp(ScalarFormulas(SYMBOLS, casadi.vertcat(STATE - X * Y, X + Y, objective)), np.arange(3))
    ends = [-10, -10, -np.inf], [most_x, 10, np.inf], [0, -np.inf], [0, most_sum]
    bounds = Bounds(*(np.array(end, dtype=float) for end in ends))

    def solve(given, near=None, decisions=DECISIONS, shift=0.0, options=OPTIONS):
        values = np.append(near.unknowns + shift if near else np.ones(3), given)
        outcome = nlp.solve(values, bounds, nlp.scaling(values), options, near, decisions)
        assert outcome.solved
        return outcome

    return solve


BOWL = (X - GIVEN) ** 2 + (Y - 2) ** 2 + 0.1 * (STATE - 3) ** 2


@pytest.mark.parametrize("limits", [{}, {"most_x": 1.5}, {"most_sum": 3.0}, {"most_x": 1.4, "most_sum": 3.0}])
def test_a_prediction_gives_ipopts_own_optimum_in_fewer_iterations(limits):
    solve = solver(BOWL, **limits)
    near = solve(2.0)
    for given in (2.02, 2.04, 2.06):
        unaided, near = solve(given, near, decisions=None), solve(given, near)
        assert near.unknowns == pytest.approx(unaided.unknowns, abs=1e-7)
        assert near.row_multipliers == pytest.approx(unaided.row_multipliers, abs=1e-7)
        assert near.iterations <= 1
        assert near.iterations <= unaided.iterations


@pytest.mark.parametrize("limits", [{}, {"most_x": 1.5}, {"most_sum": 3.0}])
@pytest.mark.parametrize(
    ("options", "is_run"), [({"tol": 1e-7}, False), ({"tol": 1e-12}, True), ({"compl_inf_tol": 1e-13}, True)]
)
def test_ipopt_is_spared_only_if_the_prediction_meets_its_tolerances(limits, options, is_run, monkeypatch):
    solve, runs, run = solver(BOWL, **limits), [], Nlp._run
    near = solve(2.0)
    unaided = solve(2.02, near, decisions=None)
    monkeypatch.setattr(Nlp, "_run", lambda *arguments: runs.append(1) or run(*arguments))
    found = solve(2.02, near, options=options)
    assert bool(runs) == is_run
    for part in ("unknowns", "row_multipliers", "bound_multipliers"):
        assert getattr(found, part) == pytest.approx(getattr(unaided, part), abs=1e-7)


def test_an_optimum_too_far_off_for_one_set_of_derivatives_is_predicted(monkeypatch):
    """The slope exp(3 x) - given is zero at ln(given) / 3, and the curvature there is 2.5 times the first."""
    solve = solver(casadi.exp(3 * X) / 3 - GIVEN * X + (Y - 2) ** 2)
    near = solve(20.0)
    monkeypatch.delattr(Nlp, "_run")
    assert solve(50.0, near, options={"tol": 1e-7}).unknowns[:2] == pytest.approx([np.log(50) / 3, 2], abs=1e-7)


@pytest.mark.parametrize("limits", [{"most_x": 1.85}, {"most_sum": 3.7}])
@pytest.mark.parametrize(("before", "after"), [(1.9, 2.1), (2.1, 1.9)])
def test_a_bound_may_start_or_stop_binding(limits, before, after):
    solve = solver(BOWL, **limits)
    assert solve(after, solve(before)).unknowns == pytest.approx(solve(after).unknowns, abs=1e-5)


def test_a_minimum_that_has_become_a_saddle_is_left():
    solve = solver((X - 1) ** 4 + GIVEN * (X - 1) ** 2 + (Y - 2) ** 2)
    kept = solve(0.49, solve(0.5), shift=1e-3)
    assert abs(solve(-0.5, kept, shift=1e-2).unknowns[0] - 1) == pytest.approx(0.5, abs=1e-6)
