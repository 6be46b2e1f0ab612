"""Set some tests up as a problem of least squares, and solve it with the statistics of `fit`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.laboratory.fits.estimation import Estimate, Problem, covariance_of
from pro_flowsheet.laboratory.fits.residuals import MAX_GROUPS

#: A key plays no part in a column if a factor of e in it changes the readings by less than this share.
NO_EFFECT = 1e-6
#: Within this of the best coordinates, which is 1 % of a key, the tangent is about as exact as the mesh.
_LINEAR = 0.01
#: The other tests say nothing of one that they predict with this many times its noise.
_UNFORESEEN = 30.0


def effects(readings: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Whether each column depends on each key. Both arrays are indexed by column and test, and the slopes by key."""
    taken = np.isfinite(readings)
    sizes = np.abs(np.nan_to_num(readings)).max(axis=1)
    return np.asarray(np.abs(slopes * taken[..., None]).max(axis=1) > NO_EFFECT * sizes[:, None])


class Regression:
    """The best keys for some tests, from a point at which they all run.

    Raises `InputError` if the tests are too few, or hold nothing to fit.
    """

    def __init__(
        self, rig: Rig, tests: Tests, rows: Sequence[int], start: np.ndarray, readings: np.ndarray | None = None
    ) -> None:
        self._rig, self._start, self.tests, self.rows = rig, start, tests, np.array(rows)
        self._run_all = lru_cache(maxsize=4)(lambda x: rig.run_all(rows, np.array(x)))
        readings = (tests.readings if readings is None else readings)[:, self.rows]
        depends = effects(readings, np.nan_to_num(self._run_all(tuple(start))[1]))
        #: The places of the keys on which some reading depends. The others stay where they start.
        self.free = np.flatnonzero(depends.any(axis=0))
        self.keys = [rig.keys[place] for place in self.free.tolist()]
        #: Indexed by column and test: the readings that are fitted.
        self.taken = np.isfinite(readings) & np.any(depends, axis=1, keepdims=True)
        #: Each fitted reading's column, and its row of the table.
        self.column_of, places = np.nonzero(self.taken)
        self.row_of = self.rows[places]
        self._check_enough()
        lower, upper = np.transpose([one.bounds for one in self.keys])
        problem = Problem.of_derivatives(
            self._linearized,
            readings[self.taken],
            self.column_of,
            [column.noise for column in tests.columns],
            lower,
            upper,
        )
        self.estimate = Estimate(problem, start[None, self.free])
        #: The coordinates of all the keys.
        self.x = self._whole(self.estimate.x)
        #: Indexed by column and test, whether or not it was measured.
        self.fitted = self._run_all(tuple(self.x))[0]
        self.estimate.problem = replace(problem, derivatives=self._near_best)

    def _whole(self, free: np.ndarray) -> np.ndarray:
        x = self._start.copy()
        x[self.free] = free
        return x

    def _linearized(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        outputs, slopes = self._run_all(tuple(self._whole(free)))
        return outputs[self.taken], slopes[self.taken][:, self.free]

    def _near_best(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The many tests of a long log pin the keys so closely that their intervals need no more solves."""
        estimate, step = self.estimate, free - self.estimate.x
        if np.abs(step).max() > _LINEAR:
            return self._linearized(free)
        slopes = estimate.jacobian * estimate.sigma[:, None]
        return estimate.fitted + slopes @ step, slopes

    def _check_enough(self) -> None:
        tests, names = self.tests, ", ".join(one.key for one in self.keys or self._rig.keys)
        if not self.keys:
            measured = ", ".join(column.name for column in tests.columns)
            raise InputError(f"{tests.source}: there is nothing to fit, as {names} has no effect on the {measured}.")
        unknown_noises = sum(tests.columns[place].noise is None for place in np.unique(self.column_of))
        if (count := len(self.column_of)) < (needed := len(self.keys) + max(unknown_noises, 1)):
            raise InputError(
                f"{tests.source}: too few tests. Fitting {names} with intervals takes at least {needed} measurements, "
                f"and the tests that can be used have {count}. Add tests, "
                "fit fewer keys, state each column's noise, or solve each test alone for values with no intervals "
                "(--each-row)."
            )

    def left_out(self) -> np.ndarray:
        """Each reading as predicted by a fit without its test, like `fitted`. It is NaN where the rest do not tell.

        With many tests, those that are neighbours in the table are left out together.
        """
        estimate, predicted = self.estimate, np.full(len(self.row_of), math.nan)
        for group in np.array_split(self.rows, min(len(self.rows), MAX_GROUPS)):
            out = np.isin(self.row_of, group)
            if not out.any() or (~out).sum() < len(self.keys):
                continue
            spread = estimate.jacobian[out] @ covariance_of(estimate.jacobian[~out])
            if np.sum(spread * estimate.jacobian[out], axis=1).max() < _UNFORESEEN**2:
                point, converged = estimate.problem.minimize(estimate.x, np.where(out, math.inf, estimate.sigma))
                predicted[out] = estimate.problem.linearized(point.x)[0][out] if converged else math.nan
        found = np.full(self.taken.shape, math.nan)
        found[self.taken] = predicted
        return found
