"""Weighted least squares for several kinds of measurement, with profile-likelihood intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from pro_flowsheet.errors import ConvergenceError
from pro_flowsheet.laboratory.fits.noise import Mixture, Noise, NoiseMixture, first_sigma

MAX_EVALUATIONS = 300
_STEP = 1e-4
_STARTS = 4
#: A search that gains less chi-square than this in so many evaluations only creeps along a valley, and has converged.
_CREEP, _STRETCH = 0.1, 40
#: A profile ends where the model has no solution within this of it.
_WALL = 1e-3
_REWEIGHTINGS = 12


class Point(NamedTuple):
    """Coordinates, and the sum of the squared weighted residuals there."""

    x: np.ndarray
    chi_square: float


@dataclass(frozen=True)
class Problem:
    """`predict` takes rows of coordinates to rows of measurements. `kinds` gives each one's place in `stated`."""

    predict: Callable[[np.ndarray], np.ndarray]
    measured: np.ndarray
    kinds: np.ndarray
    stated: Sequence[Noise | None]
    lower: np.ndarray
    upper: np.ndarray
    #: The prediction at one point and its exact Jacobian, if the model can give that.
    derivatives: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]] | None = None

    @classmethod
    def of_derivatives(
        cls,
        derivatives: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
        measured: np.ndarray,
        kinds: np.ndarray,
        stated: Sequence[Noise | None],
        lower: np.ndarray,
        upper: np.ndarray,
    ) -> "Problem":
        """For a model that takes one point at a time, and gives its own Jacobian."""

        def predict(points: np.ndarray) -> np.ndarray:
            return np.array([derivatives(point)[0] for point in points])

        return cls(predict, measured, kinds, stated, lower, upper, derivatives)

    def linearized(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The prediction and its Jacobian, which is exact or else by central differences in one batch."""
        if self.derivatives:
            return self.derivatives(x)
        steps = _STEP * np.eye(len(x))
        rows = self.predict(np.vstack([x, x + steps, x - steps]))
        return rows[0], (rows[1 : len(x) + 1] - rows[len(x) + 1 :]).T / (2 * _STEP)

    def minimize(
        self, start: np.ndarray, sigma: np.ndarray, held: int | None = None, most_evaluations: int | None = None
    ) -> tuple[Point, bool]:
        """The nearest minimum, with one coordinate held if asked, and whether the search converged."""
        x = np.clip(start, self.lower, self.upper)
        free = np.arange(len(x)) != held
        latest: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

        def at(moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if (key := moved.tobytes()) not in latest:
                x[free] = moved
                fitted, slopes = self.linearized(x)
                # Residuals that are not finite make the search step back.
                spoiled = 0.0 if np.isfinite(slopes).all() else math.nan
                latest.clear()
                latest[key] = (fitted - self.measured) / sigma + spoiled, slopes[:, free] / sigma[:, None]
            return latest[key]

        first = float(np.sum(at(x[free])[0] ** 2))
        if not (free.any() and math.isfinite(first)):
            return Point(x, first if math.isfinite(first) else math.inf), math.isfinite(first)
        most, chi_square = most_evaluations or MAX_EVALUATIONS, first
        for _ in range(math.ceil(most / _STRETCH)):
            found = least_squares(
                lambda moved: at(moved)[0],
                x[free],
                lambda moved: at(moved)[1],
                bounds=(self.lower[free], self.upper[free]),
                ftol=1e-7 if held is None else 1e-4,
                max_nfev=min(most, _STRETCH),
            )
            x[free], gain, chi_square = found.x, chi_square - 2 * found.cost, 2 * found.cost
            if found.success or (found.nfev == _STRETCH and gain < _CREEP):
                return Point(x, chi_square), True
        return Point(x, chi_square), False


def covariance_of(jacobian: np.ndarray) -> np.ndarray:
    """From weighted slopes. A direction that the data do not see gets a deviation far wider than the search."""
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=len(jacobian) < jacobian.shape[1])
    singular = np.pad(singular, (0, len(directions) - len(singular)))
    return np.asarray(directions.T / (singular**2 + 1e-4) @ directions)


class Estimate:
    """The best fit from several starts. The noise of each kind that states none is estimated along with it."""

    def __init__(self, problem: Problem, candidates: np.ndarray) -> None:
        self.problem = problem
        self.sigma = np.empty_like(problem.measured)
        for kind in np.unique(problem.kinds):
            self.sigma[problem.kinds == kind] = first_sigma(
                problem.measured[problem.kinds == kind], problem.stated[kind]
            )
        chi_squares = np.sum(((problem.predict(candidates) - problem.measured) / self.sigma) ** 2, axis=1)
        starts = list(candidates[np.argsort(chi_squares)[:_STARTS]])
        for remaining in reversed(range(_REWEIGHTINGS)):
            self.minima = self._minima(starts)
            self.x = self.minima[0].x
            self.fitted, slopes = problem.linearized(self.x)
            self.jacobian = slopes / self.sigma[:, None]
            self.residuals = (problem.measured - self.fitted) / self.sigma
            self.noise = NoiseMixture(
                problem.measured, self.fitted, self.jacobian, self.sigma, problem.kinds, problem.stated
            )
            if np.allclose(self.noise.sigma, self.sigma, rtol=0.02, atol=0) or not remaining:
                break
            self.sigma, starts = self.noise.sigma, [minimum.x for minimum in self.minima]
        self.covariance = covariance_of(self.jacobian)

    def _minima(self, starts: list[np.ndarray]) -> list[Point]:
        """The distinct minima that the starts lead to, best first."""
        solutions = [self.problem.minimize(start, self.sigma) for start in starts]
        minima: list[Point] = []
        for point in sorted((point for point, converged in solutions if converged), key=lambda point: point.chi_square):
            if all(np.abs(point.x - other.x).max() > 0.05 for other in minima):
                minima.append(point)
        if not minima:
            raise ConvergenceError(
                "the fit did not converge from any of its starts. Check the table's units and signs, or "
                "give a parameter that you know its value."
            )
        return minima

    def interval(self, index: int, confidence: float, shared: Mixture | None = None) -> tuple[float, float]:
        """The range of one coordinate over which the others can still fit the data. An open end is infinite.

        What the `shared` errors add to the linearized interval joins each end in quadrature. They never narrow it.
        """
        response = self.jacobian @ self.covariance[index]
        limit = self.noise.mixture.coverage_factor(response, confidence)
        wider = max(shared.coverage_factor(response, confidence), limit) if shared else limit
        added = math.sqrt((wider**2 - limit**2) * self.covariance[index, index])
        best = self.x[index]
        low, high = (best + sign * math.hypot(self._profile_end(index, sign, limit) - best, added) for sign in (-1, 1))
        return (
            low if low >= self.problem.lower[index] else -math.inf,
            high if high <= self.problem.upper[index] else math.inf,
        )

    def _profile_end(self, index: int, sign: int, limit: float) -> float:
        """Profile one coordinate outward, refitting the rest, until the root of the rise in chi-square is `limit`."""
        problem, best = self.problem, self.minima[0].chi_square

        def root_rise(point: Point) -> float:
            return math.sqrt(max(point.chi_square - best, 0.0))

        inside = max((point for point in self.minima if root_rise(point) < limit), key=lambda p: sign * p.x[index])
        edge = (problem.upper if sign > 0 else problem.lower)[index]
        trend = self.covariance[index] / self.covariance[index, index]
        step, outside = min(limit * math.sqrt(self.covariance[index, index]), 0.5), None
        for _ in range(60):
            here = inside.x[index]
            if outside is not None:
                share = (limit - root_rise(inside)) / (root_rise(outside) - root_rise(inside))
                start = inside.x + np.clip(share, 0.1, 0.97) * (outside.x - inside.x)
            elif (room := sign * (edge - here)) < 1e-9:
                return sign * math.inf
            else:
                start = inside.x + np.clip(sign * min(step, room) * trend, -1, 1)
            point = problem.minimize(start, self.sigma, index)[0]
            moved = point.x[index] - here
            if math.isinf(point.chi_square):
                # The model has no solution at that start, which may only have cut a bend in the valley.
                if abs(moved) < _WALL:
                    return float(here)
                step, outside = abs(moved) / 3, None
                continue
            if abs(root_rise(point) - limit) < 0.005 * limit or (outside is not None and abs(moved) < 1e-7):
                break
            if root_rise(point) > limit:
                outside = point
                continue
            rise = max(root_rise(point) - root_rise(inside), 1e-9)
            step = min(abs(moved) * min((limit - root_rise(point)) / rise, 3), 1.0)
            inside, trend = point, (point.x - inside.x) / moved
        return float(point.x[index])
