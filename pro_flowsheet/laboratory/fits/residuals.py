"""What any least-squares `Estimate` says of itself: its outliers, its misstated noise and its inseparable unknowns.

Nothing here knows what was measured, so `fit` and `calibrate` share it.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import chdtrc, fdtrc, stdtr

from pro_flowsheet.laboratory.fits.estimation import Estimate
from pro_flowsheet.laboratory.fits.noise import column_basis, is_known
from pro_flowsheet.laboratory.fits.parameters import MAX_INTERVAL_RATIO

#: The chance that sound data raise each warning about their residuals.
SIGNIFICANCE_LEVEL = 0.005
#: Errors below this share of a typical reading are rounding, and tell nothing.
ROUNDING = 1e-4
#: A fit that misses a kind of measurement by more than these shares of its size is poor, and is none at all.
POOR_FIT, NO_FIT = 0.2, 0.5
#: Cross-validation leaves out at most this many groups in turn, as each takes a fit of its own.
MAX_GROUPS = 12


def relative_error(estimate: Estimate, kind: int, residuals: np.ndarray | None = None) -> float:
    """The root mean square error of one kind of measurement, over that of the readings. `residuals` are weighted."""
    own = estimate.problem.kinds == kind
    errors = (estimate.residuals if residuals is None else residuals) * estimate.sigma
    size = float(np.linalg.norm(estimate.problem.measured[own]))
    return float(np.linalg.norm(errors[own])) / size if size else math.inf


def percent_errors(predicted: np.ndarray, measured: np.ndarray) -> tuple[float, float]:
    """The mean and the root mean square of predicted less measured, in percent of the mean size of the readings."""
    taken = np.isfinite(measured)
    if not measured[taken].any():
        return math.nan, math.nan
    errors = 100 * (predicted - measured)[taken] / np.abs(measured[taken]).mean()
    return float(errors.mean()), math.sqrt(np.mean(errors**2))


def excess_scatter(estimate: Estimate) -> dict[int, float]:
    """By kind, how many times its stated noise the readings scatter, where that is more than chance allows."""
    ratios, kinds = {}, estimate.problem.kinds
    for kind in np.unique(kinds).tolist():
        own = kinds == kind
        squares, freedom = np.sum(estimate.residuals[own] ** 2), np.sum(1 - estimate.noise.leverage[own])
        if is_known(estimate.problem.stated[kind]) and freedom > 0.5 and chdtrc(freedom, squares) < SIGNIFICANCE_LEVEL:
            ratios[kind] = math.sqrt(squares / freedom)
    return ratios


def unexplained(estimate: Estimate, columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The weighted residuals that are left once these effects are fitted too, and each one's share of freedom."""
    basis = column_basis(np.column_stack([estimate.jacobian, *columns]))
    return estimate.residuals - basis @ (basis.T @ estimate.residuals), 1 - np.sum(basis**2, axis=1)


def outliers(
    estimate: Estimate, kind: int, columns: Sequence[np.ndarray] = (), rounding: float = ROUNDING
) -> Iterator[int]:
    """The places of one kind's outliers, worst first. Each is judged without those before it.

    The test is that of the largest externally studentized residual, with Bonferroni's correction.
    """
    own, columns = np.flatnonzero(estimate.problem.kinds == kind), list(columns)
    while True:
        left, shares = unexplained(estimate, columns)
        residuals, spare = left[own], shares[own]
        squares, freedom = np.sum(residuals**2), spare.sum()
        if freedom < 4 or not relative_error(estimate, kind, left) > rounding:
            return
        alone = residuals**2 / np.maximum(spare, 1e-6)
        worst = int(alone.argmax())
        score = math.sqrt(alone[worst] * (freedom - 1) / max(squares - alone[worst], 1e-12))
        if not 2 * len(own) * stdtr(freedom - 1, -score) < SIGNIFICANCE_LEVEL:
            return
        yield int(own[worst])
        columns.append((np.arange(len(left)) == own[worst]).astype(float))


def partial_f(
    estimate: Estimate,
    columns: Sequence[np.ndarray],
    covariates: Sequence[np.ndarray] = (),
    whitened: Callable[[np.ndarray], np.ndarray] = np.asarray,
    level: float = SIGNIFICANCE_LEVEL,
    among: np.ndarray | slice = slice(None),
) -> float:
    """The F statistic of more columns for the Jacobian, or zero if chance or the `covariates` could explain it.

    What they explain is set against the scatter that is left `among` some of the measurements.
    """
    residuals = whitened(estimate.residuals[:, None])[:, 0]

    def left(*added: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        basis = column_basis(whitened(np.column_stack([estimate.jacobian, *covariates, *added])))
        return residuals - basis @ (basis.T @ residuals), basis

    (before, narrow), (after, wide) = left(), left(*columns)
    spent, freedom = wide.shape[1] - narrow.shape[1], len(after[among]) - np.sum(wide[among] ** 2)
    if spent < 1 or freedom < 1 - 1e-6:
        return 0.0
    score = max(before @ before - after @ after, 0) / spent * freedom / max(after[among] @ after[among], 1e-12)
    return float(score) if fdtrc(spent, freedom, score) < level else 0.0


def inseparable_groups(estimate: Estimate, ratios: Sequence[float], undetermined: Sequence[int]) -> list[list[int]]:
    """Group the unknowns that are not determined with the imprecise ones that they correlate with.

    `ratios` has the factor between the ends of each unknown's interval.
    """
    imprecise = np.flatnonzero(np.array(ratios) > math.sqrt(MAX_INTERVAL_RATIO)).tolist()
    standard_errors = np.sqrt(np.diag(estimate.covariance))
    correlation = np.abs(estimate.covariance / np.outer(standard_errors, standard_errors))
    groups: list[set[int]] = []
    for index in undetermined:
        group = {index}
        # A variance inflation factor under 4 means that collinearity is not the cause.
        if standard_errors[index] * np.linalg.norm(estimate.jacobian[:, index]) > 2:
            group |= {other for other in imprecise if correlation[index, other] > 0.5}
        groups = [*(old for old in groups if not old & group), group.union(*(old for old in groups if old & group))]
    return sorted(map(sorted, groups))
