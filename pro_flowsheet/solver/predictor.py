"""Predict an optimum from one nearby, as a start that leaves IPOPT little or nothing to do.

This is Newton's method on the conditions for an optimum, with the same bounds binding and with the derivatives of the
start throughout. It works in the space of the few decisions (Nocedal and Wright, Numerical Optimization, section 16.2),
so all its steps together cost about as much as one of IPOPT's.

A level is an unknown or a row. Vectors of levels, of their bounds and of their multipliers hold the unknowns' first.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_matrix, triu
from scipy.sparse.linalg import splu

from pro_flowsheet.solver.kernel import Buffered, Indices, Vector
from pro_flowsheet.solver.scaled import ScaledProgram

#: Where IPOPT's barrier ends. Each bound's multiplier times its distance is then this much.
BARRIER = 1e-10
#: The largest residual of a prediction, which is well within IPOPT's tolerances.
_CONVERGED = 1e-8
#: Each step must be shorter than this share of the last, or the optimum is too far off for the start's derivatives.
_CONTRACTION = 0.5
#: More steps than this would cost as much as IPOPT's own.
_MOST_STEPS = 15
#: Each decision takes a dense column, which does not suit a design for many periods.
_MOST_DECISIONS = 50


class Point(NamedTuple):
    """A point of a scaled program. A multiplier is negative at a lower bound, as in CasADi."""

    unknowns: Vector
    multipliers: Vector


class _Refillable:
    """A sparse matrix whose entries come from a function's nonzeros. It is given with their numbers, from 1."""

    def __init__(self, numbered: Any) -> None:
        self._matrix = csc_matrix(numbered).sorted_indices()
        self._sources = self._matrix.data.astype(np.intp) - 1

    def filled(self, nonzeros: Vector) -> Any:
        self._matrix.data[:] = nonzeros[self._sources]
        return self._matrix


def _numbered(sparsity: Any) -> Any:
    pointers, rows = sparsity.get_ccs()
    return csc_matrix((np.arange(1.0, len(rows) + 1), rows, pointers), shape=sparsity.shape)


class _Derivatives:
    """A program's derivatives, and its split into `decisions` and the states that its `equations` then settle."""

    def __init__(self, program: ScaledProgram, decisions: Indices, equations: Indices) -> None:
        self.slopes, self.curvature = Buffered(program.slopes["jac_g"]), Buffered(program.hessian)
        jacobian = _numbered(program.slopes["jac_g"].sparsity_out(1))
        triangle = _numbered(program.hessian.sparsity_out(0))
        self.decisions, self.equations = decisions, equations
        self.states = np.setdiff1d(np.arange(jacobian.shape[1]), decisions)
        self.jacobian, self.transposed = _Refillable(jacobian), _Refillable(jacobian.T)
        self.square = _Refillable(jacobian[equations][:, self.states])
        self.hessian = _Refillable(triangle + triu(triangle, 1).T)


class _Linearization:
    """The conditions for an optimum to first order, with the levels at `binding` held besides the equations."""

    def __init__(self, parts: _Derivatives, point: Point, parameters: Vector, binding: Indices) -> None:
        count, free = len(point.unknowns), len(parts.decisions)
        self._states, self._equations, self._binding = parts.states, count + parts.equations, binding
        slopes = parts.slopes(point.unknowns, parameters)[1]
        self._jacobian, self._transposed = parts.jacobian.filled(slopes), parts.transposed.filled(slopes)
        curvature = parts.curvature(point.unknowns, parameters, 1.0, point.multipliers[count:])[0]
        self._hessian = parts.hessian.filled(curvature)
        self._factors = splu(parts.square.filled(slopes), relax=1, panel_size=1)
        #: How the unknowns follow each decision.
        self._tangents = tangents = np.zeros((count, free))
        tangents[parts.decisions, np.arange(free)] = 1.0
        tangents[parts.states] = -self._factors.solve((self._jacobian @ tangents)[parts.equations])
        reduced = np.zeros((free + len(binding),) * 2)  # `eigh` reads only the lower triangle
        reduced[:free, :free] = tangents.T @ (self._hessian @ tangents)
        reduced[free:, :free] = self._levels(tangents)[binding]
        eigenvalues, vectors = np.linalg.eigh(reduced)
        self._inverse = vectors / eigenvalues @ vectors.T
        #: Whether the steps lead to a minimum. IPOPT would accept a saddle that it was started on.
        self.curves_upward = np.count_nonzero(eigenvalues > 0) == free

    def _levels(self, change: Vector) -> Vector:
        return np.concatenate([change, self._jacobian @ change])

    def step(self, slopes: Vector, gaps: Vector) -> Point:
        """What to subtract from a point, for the Lagrangian's `slopes` and the held levels' `gaps` to vanish."""
        count, free = self._tangents.shape
        unknowns, multipliers = np.zeros(count), np.zeros(len(gaps))
        unknowns[self._states] = self._factors.solve(gaps[self._equations])
        slopes_left, gaps_left = slopes - self._hessian @ unknowns, gaps - self._levels(unknowns)
        reduced = self._inverse @ np.concatenate([slopes_left @ self._tangents, gaps_left[self._binding]])
        unknowns += self._tangents @ reduced[:free]
        multipliers[self._binding] = reduced[free:]
        slopes_left = slopes - self._hessian @ unknowns - multipliers[:count] - self._transposed @ multipliers[count:]
        multipliers[self._equations] = self._factors.solve(slopes_left[self._states], "T")
        return Point(unknowns, multipliers)


class Predictor:
    """Predicts the minima of a program in which the rows at `equations` settle all unknowns but the `decisions`."""

    def __init__(self, program: ScaledProgram, decisions: Indices, equations: Indices) -> None:
        self._parts, self._conditions = _Derivatives(program, decisions, equations), Buffered(program.conditions)

    def __call__(self, start: Point, parameters: Vector, lower: Vector, upper: Vector) -> Point | None:
        """The minimum near a start that has an optimum's multipliers, or None if there is any doubt of it."""
        parts, before = self._parts, start.multipliers
        if len(parts.decisions) > _MOST_DECISIONS or len(parts.equations) != len(parts.states):
            return None
        is_fixed = lower == upper
        # A bound binds if its multiplier exceeds its distance. The others keep their slight multipliers.
        is_held = is_fixed | (before**2 > BARRIER)
        binds = is_held.copy()
        binds[len(start.unknowns) + parts.equations] = False
        with np.errstate(all="ignore"):
            try:
                linear = _Linearization(parts, start, parameters, np.flatnonzero(binds))
            except (RuntimeError, np.linalg.LinAlgError):  # singular, or not finite
                return None
            if not linear.curves_upward:
                return None
            targets = np.where(is_fixed, lower, np.where(before < 0, lower, upper) - BARRIER / before)
            point, last = start, np.inf
            for _ in range(_MOST_STEPS):
                slopes, levels = self._conditions(point.unknowns, parameters, point.multipliers)
                gaps = np.where(is_held, levels - targets, 0.0)
                if np.abs(slopes).max() < _CONVERGED and np.abs(gaps).max() < _CONVERGED:
                    still_binds, still_inside = point.multipliers * before > 0, (lower < levels) & (levels < upper)
                    return point if np.all(is_fixed | np.where(is_held, still_binds, still_inside)) else None
                step = linear.step(slopes, gaps)
                length = np.abs(step.unknowns).max()
                if not length < _CONTRACTION * last:
                    break
                point, last = Point(point.unknowns - step.unknowns, point.multipliers - step.multipliers), length
        return None
