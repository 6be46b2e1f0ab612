"""What the residuals of a fit say about the noise of each kind of measurement.

A few runs do not settle how large the noise is, nor whether it is constant or grows with the reading. Intervals that
take one best guess for the truth are too narrow. So each possibility on a grid is weighed by its restricted likelihood
in the linearized fit, and an interval is made wide enough for the mixture.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

#: The share of the noise that is proportional to the reading; the rest is constant.
_PROPORTIONAL = np.array([0.0, 0.7, 0.97])
#: Steps in the logarithm of the noise's size, for one degree of freedom.
_LEVELS = np.linspace(-3.0, 4.0, 15)
#: A vague log-normal prior on the relative noise (95 % between 0.06 and 150 %), for a kind with too few measurements.
_PRIOR_MEDIAN, _PRIOR_LOG_DEVIATION = 0.03, 2.0
#: The least relative noise, so that data without any still have finite weights.
_EXACT = 1e-6
#: A direction whose singular value is below this share of the largest is not seen by the data at all.
_RANK = 1e-6
#: Possibilities with less weight than this are dropped, as they cannot move an interval.
_NEGLIGIBLE = 1e-12
#: The whole grid is weighed for up to three kinds. For more, this many of its points are drawn, with each kind's log
#: likelihood tempered by this factor.
_MOST_COMBINATIONS, _SAMPLES, _TEMPER = (len(_PROPORTIONAL) * len(_LEVELS)) ** 3, 4000, 0.7


class Noise(NamedTuple):
    """A stated standard deviation, in the measurement's unit or as a share of it. It may differ between runs."""

    size: float | np.ndarray
    relative: bool
    #: If not, it gives only the runs' relative weights, and the residuals give the scale.
    is_absolute: bool = True


def is_round_off(deviations: float | np.ndarray, readings: np.ndarray) -> np.ndarray:
    """Which standard deviations are zero, or as good as zero beside the readings. Equal repeats can give 2e-15."""
    sizes = np.abs(readings[np.isfinite(readings)])
    return np.asarray(deviations <= _EXACT * (sizes.mean() if sizes.size else 0.0))


def is_known(noise: Noise | None) -> bool:
    """Whether nothing about a kind's noise is left to estimate."""
    return noise is not None and noise.is_absolute


@dataclass(frozen=True)
class Mixture:
    """Weighted normal distributions of the truth about an estimate, in the coordinates of an orthonormal `basis`."""

    basis: np.ndarray
    weights: np.ndarray
    shifts: np.ndarray
    covariances: np.ndarray

    def coverage_factor(self, response: np.ndarray, confidence: float) -> float:
        """An interval's half-width in standard errors: Student's t, for one kind of one shape.

        `response` is the change of the estimate with each weighted measurement.
        """
        direction = self.basis.T @ response
        if not direction.any():  # the data do not see it at all, so any factor gives the same interval
            return 1.0
        direction /= np.linalg.norm(direction)
        shift, spread = self.shifts @ direction, np.sqrt(np.abs(self.covariances @ direction @ direction))

        def shortfall(factor: float) -> float:
            held = ndtr((factor - shift) / spread) - ndtr((-factor - shift) / spread)
            return confidence - float(np.sum(self.weights * held))

        return float(brentq(shortfall, 0.0, np.max(np.abs(shift) + 5 * spread), rtol=1e-4))


def eliminate_parameters(table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shifts, covariances and log restricted likelihoods that a stack of normal equations gives.

    Each is the weighted product of the columns [basis, residuals] with themselves. The likelihood lacks the term for
    the determinant of the noise.
    """
    normal, right_side = table[..., :-1, :-1], table[..., :-1, -1]
    covariances = np.linalg.inv(normal)
    shifts = np.einsum("...ij,...j->...i", covariances, right_side)
    squares = table[..., -1, -1] - np.sum(shifts * right_side, axis=-1)
    return shifts, covariances, -(squares + np.linalg.slogdet(normal)[1]) / 2


def column_basis(matrix: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the same space."""
    basis, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    return basis[:, singular > _RANK * singular[0]]


def first_sigma(measured: np.ndarray, noise: Noise | None) -> np.ndarray:
    """The standard deviations of one kind, if they are stated, and otherwise a guess."""
    size, mean = np.abs(measured), np.abs(measured).mean()
    if noise is None:
        return _PRIOR_MEDIAN * (size + mean) / 2
    return noise.size * (np.maximum(size, mean / 10) if noise.relative else np.ones_like(size))


class NoiseMixture:
    """The noises that could have left these residuals. `jacobian` is already divided by `sigma`."""

    def __init__(
        self,
        measured: np.ndarray,
        fitted: np.ndarray,
        jacobian: np.ndarray,
        sigma: np.ndarray,
        kinds: np.ndarray,
        stated: Sequence[Noise | None],
    ) -> None:
        basis = column_basis(jacobian)
        rank, residuals = basis.shape[1], (measured - fitted) / sigma
        self.leverage = np.sum(basis**2, axis=1)
        # The normal equations are sums over the kinds, so each kind's options are worked out once.
        options = []
        for kind in np.unique(kinds):
            own, noise = kinds == kind, stated[kind]
            if is_known(noise):
                sigmas, prior = sigma[None, own], np.zeros(1)
            else:
                sigmas, prior = _options(measured[own], fitted[own], noise, np.sum(1 - self.leverage[own]), rank)
            columns = np.column_stack([basis[own], residuals[own]])
            tables = np.einsum("on,ni,nj->oij", (sigma[own] / sigmas) ** 2, columns, columns)
            options.append(_Options(own, sigmas, tables, prior - np.log(sigmas).sum(axis=1), columns.T @ columns))
        is_small = math.prod(len(one.sigmas) for one in options) <= _MOST_COMBINATIONS
        choices, log_weight = _every_combination(options) if is_small else _sampled_combinations(options)
        table = np.zeros((1, rank + 1, rank + 1))
        for one, chosen in zip(options, choices, strict=True):
            table, log_weight = table + one.tables[chosen], log_weight + one.log_weights[chosen]
        shifts, covariances, likelihood = eliminate_parameters(table)
        weights = softmax(log_weight + likelihood)
        kept = weights > _NEGLIGIBLE
        self.mixture = Mixture(basis, weights[kept], shifts[kept], covariances[kept])
        #: The geometric mean of each measurement's standard deviation over the mixture.
        self.sigma = np.empty_like(sigma)
        for one, chosen in zip(options, choices, strict=True):
            self.sigma[one.own] = np.exp(np.bincount(chosen, weights, len(one.sigmas)) @ np.log(one.sigmas))


class _Options(NamedTuple):
    """The noises that one kind of measurement may have, each with its part of the normal equations."""

    own: np.ndarray
    sigmas: np.ndarray
    tables: np.ndarray
    log_weights: np.ndarray
    #: Its part with the noise that the fit used.
    present: np.ndarray


def _every_combination(options: Sequence[_Options]) -> tuple[np.ndarray, np.ndarray]:
    """A row of choices for each kind, and the logarithm of the weight that each combination starts with."""
    return np.indices([len(one.sigmas) for one in options]).reshape(len(options), -1), np.zeros(1)


def _sampled_combinations(options: Sequence[_Options]) -> tuple[np.ndarray, np.ndarray]:
    """The same by importance sampling. Each kind is drawn as if the others' noise were known, but more widely."""
    present = np.sum([one.present for one in options], axis=0)
    # A Latin hypercube with a fixed seed, so that one table always gets the same intervals.
    strata = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, (len(options), 1))
    choices, log_weight = [], np.zeros(_SAMPLES)
    for one, shares in zip(options, np.random.default_rng(0).permuted(strata, axis=1), strict=True):
        chances = softmax(_TEMPER * (one.log_weights + eliminate_parameters(present - one.present + one.tables)[2]))
        choices.append(np.searchsorted(np.cumsum(chances), shares))
        log_weight -= np.log(chances[choices[-1]])
    return np.array(choices), log_weight


def _options(
    measured: np.ndarray, fitted: np.ndarray, noise: Noise | None, spare: float, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of standard deviations for one kind, about those that its residuals suggest, and the log of their prior."""
    typical = np.abs(measured).mean()
    if noise is not None:
        weights = first_sigma(measured, noise)
        shapes = weights[None] * typical / weights.mean()
    else:
        shapes = np.outer(_PROPORTIONAL, np.abs(fitted)) + (1 - _PROPORTIONAL[:, None]) * typical
    lacking = max(1 - spare, 0.0)
    squares = np.sum(((measured - fitted) / shapes) ** 2, axis=1) + lacking * _PRIOR_MEDIAN**2
    steps = np.exp(_LEVELS / math.sqrt(max(len(measured) - rank, 1)))
    levels = np.maximum(np.outer(np.sqrt(squares / (spare + lacking)), steps), _EXACT)
    sigmas = levels[:, :, None] * shapes[:, None, :]
    # Stated weights are scaled only when the residuals demand it, so those need no help from a prior.
    scores = np.log(levels.ravel() / _PRIOR_MEDIAN) / (_PRIOR_LOG_DEVIATION if noise is None else math.inf)
    return sigmas.reshape(-1, len(measured)), -(scores**2) / 2
