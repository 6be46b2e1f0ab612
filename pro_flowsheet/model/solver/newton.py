"""Newton's method on a square system of compiled equations."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import bmat, coo_matrix, csc_matrix, diags, identity
from scipy.sparse.linalg import splu

from pro_flowsheet.model.solver.formulas import Formulas
from pro_flowsheet.model.solver.kernel import Buffered, Indices, Vector

#: Largest residual of a solved equation, as a share of the size of that equation's terms.
TOLERANCE = 1e-12
#: Rounding can keep a stiff system above TOLERANCE; it counts as solved if a step from below this gains little.
_ROUNDING = 1e-10
_TINY = 1e-20
#: Old factors take the residuals to this share of TOLERANCE, so their sizes of the rows may be too large by as much.
_LEAST_SHRINKAGE = 0.25
#: Rounding leaves less than this share of an equation's terms, even where it has added up along a channel.
_RESIDUE = 1e-13
#: A homotopy gives up after this many steps. A step that needs more corrections than this may have left the path.
_HOMOTOPY_STEPS, _CORRECTIONS = 100, 6


class _Factors(NamedTuple):
    """A factorization of the Jacobian, with the rows' sizes that went into it and the values that it was made at."""

    lu: Any
    norms: Vector
    values: Vector

    def suit(self, values: Vector) -> bool:
        """Whether no value has shrunk so far that the rows' sizes would be much smaller now."""
        return bool((np.abs(values) >= _LEAST_SHRINKAGE * np.abs(self.values)).all())


class Equations:
    """Residuals and their Jacobian as functions of the model's whole vector of values.

    Each row is measured against the size of its own terms, so no scaling factors are needed.
    """

    def __init__(self, residuals: Formulas, unknowns: Indices) -> None:
        self.unknowns = unknowns
        self.size = residuals.count
        with_jacobian = residuals.with_jacobian(unknowns)
        pointers, rows = with_jacobian.sparsity_out(1).get_ccs()
        self._kernel = Buffered(with_jacobian)
        self._matrix = csc_matrix((np.zeros(len(rows)), rows, pointers), shape=(self.size, len(unknowns)))
        self._rows = np.asarray(rows, dtype=np.intp)
        self._columns = np.repeat(unknowns, np.diff(pointers))
        self._residuals = Buffered(residuals.values)
        self._factors: _Factors | None = None

    def incidence(self) -> coo_matrix:
        """Which of the `unknowns` each equation holds."""
        pattern = self._matrix.copy()
        pattern.data[:] = 1.0
        return coo_matrix(pattern)

    def clear_residues(self, values: Vector, positive: Indices) -> None:
        """Set to zero what rounding has left of a zero, as of an idle pump's work, but for the entries at `positive`.

        Errors of rounding in the equations would move such an unknown by more than its own size.
        """
        noise: Vector | float = 0.0
        if self._factors is not None:  # the errors are uneven, so that they do not cancel
            noise = np.abs(self._factors.lu.solve(_RESIDUE * np.cos(np.arange(self.size))))
        kept = values[positive]
        values[self.unknowns[np.abs(values[self.unknowns]) < noise + _TINY]] = 0.0
        values[positive] = kept

    def solve(
        self,
        values: Vector,
        positive: Indices | None = None,
        iterations: int = 15,
        offset: Vector | float = 0.0,
        damped: bool = False,
    ) -> int | None:
        """Solve in place and return the steps taken. On failure return None and leave `values` alone.

        Bounds are ignored, so that a caller can see which one a solution breaks. The entries at `positive`
        stay above zero. The residuals are brought to `offset`. `damped` steps cost several times as much, and cope
        with a Jacobian that is all but singular.
        """
        trial = values.copy()
        accepted, previous = values, np.inf
        retreats = 0
        with np.errstate(all="ignore"):
            for step in range(iterations + 1):
                trial, is_solved = (trial, False) if damped else self._reuse_factors(trial, positive, offset)
                if is_solved:
                    values[:] = trial
                    return step
                residuals, slopes = self._kernel(trial)
                residuals = residuals - offset
                size = np.abs(residuals)
                terms = np.abs(slopes) * (np.abs(trial[self._columns]) + _TINY)
                norms = np.bincount(self._rows, terms, self.size) + size + 1e-300
                error = (size / norms).max(initial=0.0)
                if not np.isfinite(error + norms.sum()):
                    retreats += 1
                    if step == 0 or retreats > 4:
                        return None
                    trial = accepted + 0.25 * (trial - accepted)
                    continue
                if error < TOLERANCE or (previous < _ROUNDING and error > 0.5 * previous):
                    values[:] = trial if error < previous else accepted
                    return step
                if step == iterations:
                    break
                self._matrix.data[:] = slopes / norms[self._rows]
                try:
                    change = (
                        self._damped_step(residuals / norms)
                        if damped
                        else self._step(trial, residuals, np.asarray(norms, dtype=float))
                    )
                except RuntimeError:  # singular
                    return None
                accepted, previous = trial, error
                trial = accepted.copy()
                trial[self.unknowns] -= change
                if positive is not None:
                    trial[positive] = np.maximum(trial[positive], 0.1 * accepted[positive])
        return None

    def _step(self, values: Vector, residuals: Vector, norms: Vector) -> Vector:
        # These matrices are too sparse to gain from SuperLU's supernodes.
        factors = splu(self._matrix, relax=1, panel_size=1)
        self._factors = _Factors(factors, norms, values.copy())
        return np.asarray(factors.solve(residuals / norms))

    def _damped_step(self, residuals: Vector) -> Vector:
        """Levenberg and Marquardt's step. The damping vanishes with the residuals (Yamashita and Fukushima, 2001)."""
        columns = diags(1 / (abs(self._matrix).max(axis=0).toarray().ravel() + _TINY))
        matrix, damping = self._matrix @ columns, np.abs(residuals).max() * identity(self.size)
        # The augmented system, as the normal equations would square the condition number.
        augmented = bmat([[matrix, damping], [-damping, matrix.T]], format="csc")
        solution = splu(augmented, relax=1, panel_size=1).solve(np.append(residuals, np.zeros(self.size)))
        return np.asarray(columns @ solution[: self.size])

    def follow(self, values: Vector, lower: Vector, upper: Vector) -> bool:
        """Solve from far off, by shrinking the residuals at `values` to zero in steps (Newton's homotopy).

        The unknowns stay within their bounds. On failure `values` stay as they were.
        """
        trial, first = values.copy(), self._residuals(values)[0].copy()
        positive = self.unknowns[(lower == 0) & (values[self.unknowns] > 0)]
        done, step = 0.0, 0.25
        for _ in range(_HOMOTOPY_STEPS):
            share, ahead = min(1.0, done + step), trial.copy()
            solved = self.solve(ahead, positive, _CORRECTIONS, (1 - share) * first) is not None
            if solved and np.all((lower <= ahead[self.unknowns]) & (ahead[self.unknowns] <= upper)):
                trial, done, step = ahead, share, 2 * step
            else:
                step = (share - done) / 4
            if done == 1:
                values[:] = trial
                return True
        return False

    def _reuse_factors(self, values: Vector, positive: Indices | None, offset: Vector | float) -> tuple[Vector, bool]:
        """Step with the last factorization, even an earlier solve's, for as long as each step gains a factor of 4.

        Say too if that has surely solved the equations.
        """
        if self._factors is None:
            return values, False
        factors, norms, _ = self._factors
        scaled = (self._residuals(values)[0] - offset) / norms
        error = np.abs(scaled).max(initial=0.0)
        while _LEAST_SHRINKAGE * TOLERANCE < error < 0.1:
            trial = values.copy()
            trial[self.unknowns] -= factors.solve(scaled)
            scaled = (self._residuals(trial)[0] - offset) / norms
            before, error = error, np.abs(scaled).max()
            if not error < before / 4 or (positive is not None and (trial[positive] < values[positive] / 2).any()):
                return values, False
            values = trial
        return values, bool(error <= _LEAST_SHRINKAGE * TOLERANCE) and self._factors.suit(values)
