"""Predict an optimum from one nearby, as a start that leaves IPOPT little or nothing to do.

This is Newton's method on the conditions for an optimum, with the same bounds binding and with derivatives that are
seldom renewed. It works in the space of the few decisions (Nocedal and Wright, Numerical Optimization, section 16.2),
so all its steps together cost about as much as one of IPOPT's.

A level is an unknown or a row. Vectors of levels, of their bounds and of their multipliers hold the unknowns' first.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_matrix, triu
from scipy.sparse.linalg import splu

from pro_flowsheet.model.solver.kernel import Buffered, Indices, Mask, Vector
from pro_flowsheet.model.solver.scaled import ScaledProgram

#: Where IPOPT's barrier ends. Each bound's multiplier times its distance is then this much.
BARRIER = 1e-10
#: The largest residual of a prediction, which is well within IPOPT's tolerances.
_CONVERGED = 1e-8
#: The derivatives are renewed once a step is not shorter than this share of the last, or after so many steps. New
#: ones cost about as much as those steps, and then need five.
_CONTRACTION, _MOST_STEPS = 0.4, 8
#: More renewals than this would cost as much as IPOPT's own steps.
_MOST_RENEWALS = 5
#: A step that changes an unknown by more than its size would leave the region in which the equations are defined.
_LONGEST_STEP = 1.0
#: Each decision takes a dense column, which does not suit a design for many periods.
_MOST_DECISIONS = 50


class Point(NamedTuple):
    """A point of a scaled program. A multiplier is negative at a lower bound, as in CasADi."""

    unknowns: Vector
    multipliers: Vector

    def length(self) -> float:
        """As a step: the largest change of an unknown, in its own size."""
        return float(np.abs(self.unknowns).max())


class Prediction(NamedTuple):
    """A point, with the three errors by which IPOPT judges one. Each is the largest of its kind."""

    point: Point
    dual_infeasibility: float
    violation: float
    complementarity: float


def _judged(point: Point, slopes: Vector, levels: Vector, lower: Vector, upper: Vector) -> Prediction:
    multipliers = point.multipliers
    room = np.where(multipliers < 0, levels - lower, upper - levels)
    pulls = (lower != upper) & (multipliers != 0)
    products = np.abs(multipliers[pulls] * room[pulls])
    violation = np.maximum(lower - levels, levels - upper).max(initial=0.0)
    return Prediction(point, float(np.abs(slopes).max()), float(violation), float(products.max(initial=0.0)))


def _numbered(sparsity: Any) -> Any:
    """A sparse matrix that holds the number of each of CasADi's nonzeros, from 1."""
    pointers, rows = sparsity.get_ccs()
    return csc_matrix((np.arange(1, len(rows) + 1), rows, pointers), shape=sparsity.shape)


def _unit_columns(size: int, places: Indices) -> Vector:
    columns = np.zeros((size, len(places)))
    columns[places, np.arange(len(places))] = 1.0
    return columns


class _Derivatives:
    """A program's derivatives, and its split into `decisions` and the states that its `equations` then settle."""

    def __init__(self, program: ScaledProgram, decisions: Indices, equations: Indices) -> None:
        self._slopes, self._curvature = Buffered(program.slopes["jac_g"]), Buffered(program.hessian)
        jacobian = _numbered(program.slopes["jac_g"].sparsity_out(1))
        triangle = _numbered(program.hessian.sparsity_out(0))
        self.decisions, self.equations = decisions, equations
        self.states = np.setdiff1d(np.arange(jacobian.shape[1]), decisions)
        patterns = jacobian, jacobian[equations][:, self.states], csc_matrix(triangle + triu(triangle, 1).T)
        for pattern in patterns:
            pattern.sort_indices()
        self._places = [pattern.data - 1 for pattern in patterns]
        self._matrices = [pattern.astype(float) for pattern in patterns]

    def at(self, point: Point, parameters: Vector) -> list[Any]:
        """The rows' Jacobian, its part for the equations and the states, and the Hessian. All are reused."""
        slopes = self._slopes(point.unknowns, parameters)[1]
        curvature = self._curvature(point.unknowns, parameters, 1.0, point.multipliers[len(point.unknowns) :])[0]
        for matrix, places, nonzeros in zip(self._matrices, self._places, (slopes, slopes, curvature), strict=True):
            matrix.data[:] = nonzeros[places]
        return self._matrices


class _Linearization:
    """The conditions for an optimum to first order, with the levels at `binding` held besides the equations."""

    def __init__(self, parts: _Derivatives, point: Point, parameters: Vector, binding: Indices) -> None:
        count, free = len(point.unknowns), len(parts.decisions)
        self._states, self._equations, self.binding = parts.states, count + parts.equations, binding
        jacobian, square, self._hessian = parts.at(point, parameters)
        self._factors = splu(square, relax=1, panel_size=1)
        # A column for each decision, with how the unknowns follow it; and for each binding level, with its slopes.
        self._tangents = _unit_columns(count, parts.decisions)
        self._tangents[parts.states] = -self._factors.solve((jacobian @ self._tangents)[parts.equations])
        chosen = _unit_columns(len(point.multipliers), binding)
        self._normals = chosen[:count] + jacobian.T @ chosen[count:]
        self._bends = self._hessian @ self._tangents
        reduced = np.zeros((free + len(binding),) * 2)  # `eigh` reads only the lower triangle
        reduced[:free, :free], reduced[free:, :free] = self._tangents.T @ self._bends, self._normals.T @ self._tangents
        eigenvalues, vectors = np.linalg.eigh(reduced)
        self._inverse = vectors / eigenvalues @ vectors.T
        #: Whether the steps lead to a minimum, and so away from any saddle, which IPOPT would accept as it stands.
        self.curves_upward = np.count_nonzero(eigenvalues > 0) == free

    def step(self, slopes: Vector, gaps: Vector) -> Point:
        """What to subtract from a point, for the Lagrangian's `slopes` and the held levels' `gaps` to vanish."""
        count, free = self._tangents.shape
        unknowns, multipliers = np.zeros(count), np.zeros(len(gaps))
        unknowns[self._states] = self._factors.solve(gaps[self._equations])
        left = slopes @ self._tangents - unknowns @ self._bends, gaps[self.binding] - unknowns @ self._normals
        reduced = self._inverse @ np.concatenate(left)
        unknowns += self._tangents @ reduced[:free]
        multipliers[self.binding] = reduced[free:]
        slopes = slopes - self._hessian @ unknowns - self._normals @ reduced[free:]
        multipliers[self._equations] = self._factors.solve(slopes[self._states], "T")
        return Point(unknowns, multipliers)


class Predictor:
    """Predicts the minima of a program in which the rows at `equations` settle all unknowns but the `decisions`."""

    def __init__(self, program: ScaledProgram, decisions: Indices, equations: Indices) -> None:
        self._parts, self._conditions = _Derivatives(program, decisions, equations), Buffered(program.conditions)
        #: The last linearization, if it led to a minimum.
        self._kept: _Linearization | None = None

    def __call__(self, start: Point, parameters: Vector, lower: Vector, upper: Vector) -> Prediction | None:
        """The minimum near a start that has an optimum's multipliers, or None if there is any doubt of it."""
        parts, before = self._parts, start.multipliers
        is_fixed = lower == upper
        # A bound binds if its multiplier exceeds its distance. The others keep their slight multipliers.
        is_held = is_fixed | (before**2 > BARRIER)
        binds = is_held.copy()
        binds[len(start.unknowns) + parts.equations] = False
        binding = np.flatnonzero(binds)
        if not len(binding) <= len(parts.decisions) <= _MOST_DECISIONS or len(parts.equations) != len(parts.states):
            return None
        with np.errstate(all="ignore"):
            targets = np.where(is_fixed, lower, np.where(before < 0, lower, upper) - BARRIER / before)
            if not (found := self._converged(start, parameters, binding, is_held, targets)):
                return None
        point, slopes, levels = found
        still_binds, still_inside = point.multipliers * before > 0, (lower < levels) & (levels < upper)
        is_alike = (is_fixed | np.where(is_held, still_binds, still_inside)).all()
        return _judged(point, slopes, levels, lower, upper) if is_alike else None

    def _converged(
        self, point: Point, parameters: Vector, binding: Indices, is_held: Mask, targets: Vector
    ) -> tuple[Point, Vector, Vector] | None:
        """Where the steps from a point end, and the Lagrangian's slopes and the levels there."""
        linear, self._kept = self._kept, None
        linear = linear if linear and np.array_equal(linear.binding, binding) else None
        longest, steps, renewals = _LONGEST_STEP, 0, 0
        while True:
            slopes, levels = self._conditions(point.unknowns, parameters, point.multipliers)
            gaps = np.where(is_held, levels - targets, 0.0)
            if linear and np.abs(slopes).max() < _CONVERGED and np.abs(gaps).max() < _CONVERGED:
                self._kept = linear
                return point, slopes, levels
            step = linear.step(slopes, gaps) if linear and steps < _MOST_STEPS else None
            if step is None or not step.length() < longest:
                steps, renewals = 0, renewals + 1
                if renewals > _MOST_RENEWALS or not (linear := self._linearized(point, parameters, binding)):
                    return None
                if not (step := linear.step(slopes, gaps)).length() < _LONGEST_STEP:
                    return None
            point = Point(point.unknowns - step.unknowns, point.multipliers - step.multipliers)
            longest, steps = _CONTRACTION * step.length(), steps + 1

    def _linearized(self, point: Point, parameters: Vector, binding: Indices) -> _Linearization | None:
        """None if its steps would not lead to a minimum."""
        try:
            linear = _Linearization(self._parts, point, parameters, binding)
        except (RuntimeError, np.linalg.LinAlgError):  # singular, or not finite
            return None
        return linear if linear.curves_upward else None
