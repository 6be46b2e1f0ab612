"""What a fit's user must be told: which parameters the runs leave open, and where the flux law misses them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtr

from pro_flowsheet.fits.estimation import Estimate
from pro_flowsheet.fits.model import PARAMETERS, Bench
from pro_flowsheet.fits.noise import column_basis
from pro_flowsheet.physics.constants import ZERO_CELSIUS

KINDS = ("water flux", "salt flux")
#: A parameter counts as determined if the ends of its interval are within this factor of each other.
WIDEST = 3.0
#: The chance that sound data raise each warning about their residuals.
_FALSE_ALARM = 0.005
#: Errors below this share of a typical reading are rounding, and tell nothing.
_ROUNDING = 1e-4
_REMEDIES = {
    "water_permeability": "add a run under pressure with pure water on both sides, whose (negative) flux gives A alone",
    "salt_permeability": "measure the salt flux in runs with a fresh feed and a strong draw, which gives B",
    "structural_parameter": "add runs without pressure whose feed has a quarter to a half of the draw's salinity, "
    "where S governs the flux",
    "draw_film": "add runs with a fresh feed over a wide range of draw salinity, or give kD from a correlation",
    "feed_film": "give kF from a correlation or leave it out, as no run at one cross-flow parts it from S: only "
    "S/D + 1/kF enters the flux",
}


def open_groups(estimate: Estimate, parameters: pd.DataFrame) -> list[list[str]]:
    """Group the fitted parameters that are not determined with the vague ones that they trade off against."""
    names = list(parameters.index)
    vague = np.flatnonzero(parameters["high"] > math.sqrt(WIDEST) * parameters["low"]).tolist()
    spread = np.sqrt(np.diag(estimate.covariance))
    correlation = np.abs(estimate.covariance / np.outer(spread, spread))
    groups: list[set[int]] = []
    for index in np.flatnonzero(parameters["status"] == "not determined").tolist():
        group = {index}
        # If it would be nearly as vague with all the others known, they are not to blame.
        if spread[index] * np.linalg.norm(estimate.jacobian[:, index]) > 2:
            group |= {other for other in vague if correlation[index, other] > 0.5}
        groups = [*(old for old in groups if not old & group), group.union(*(old for old in groups if old & group))]
    return [[names[index] for index in group] for group in sorted(map(sorted, groups))]


def open_parameter_warning(group: Sequence[str], has_salt_flux: bool) -> str:
    """Name what the runs leave open, and what would help."""
    *first, last = (f"{PARAMETERS[name].symbol} ({PARAMETERS[name].label})" for name in group)
    if first:
        problem = f"cannot separate {', '.join(first)} and {last}: a change in one is made up for by the rest"
        problem = problem if len(first) > 1 else problem.replace("the rest", "the other")
    else:
        problem = f"cannot determine {last} within a factor of {WIDEST:g}"
    # With salt fluxes at hand, B is settled once the rest are.
    needless = {"salt_permeability": has_salt_flux and bool(first), "structural_parameter": "feed_film" in group}
    remedies = [_REMEDIES[name] for name in group if not needless.get(name)]
    return f"These runs {problem}. To mend that, {'; and '.join(remedies)}."


def residual_warnings(estimate: Estimate, run_of: np.ndarray, lines: Sequence[int]) -> Iterator[str]:
    """Scatter beyond the stated noise or beyond reason, and single measurements that stand out."""
    problem = estimate.problem
    for kind in np.unique(problem.kinds):
        own = np.flatnonzero(problem.kinds == kind)
        residuals, spare = estimate.residuals[own], 1 - estimate.noise.leverage[own]
        squares, freedom, share = np.sum(residuals**2), spare.sum(), relative_error(estimate, kind)
        if problem.stated[kind] and freedom > 0.5 and chdtrc(freedom, squares) < _FALSE_ALARM:
            yield (
                f"The {KINDS[kind]} scatters {math.sqrt(squares / freedom):.1f} times as much as its stated noise, so "
                "the intervals are too narrow. Leave the noise out to have it estimated."
            )
        elif 0.2 < share < math.inf:
            yield (
                f"The fit misses the {KINDS[kind]} by {100 * share:.0f} % of its size. Check the units and signs, and "
                "that the active layer faced the draw."
            )
        if freedom >= 4 and share > _ROUNDING:
            # Each residual against the scatter of the others, with Bonferroni's allowance for picking the worst.
            alone = residuals**2 / np.maximum(spare, 1e-6)
            worst = int(alone.argmax())
            score = math.sqrt(alone[worst] * (freedom - 1) / max(squares - alone[worst], 1e-12))
            if 2 * len(own) * stdtr(freedom - 1, -score) < _FALSE_ALARM:
                line = lines[run_of[own[worst]]]
                yield f"The {KINDS[kind]} on line {line} is far from what the other runs imply. Check that run."


def relative_error(estimate: Estimate, kind: int) -> float:
    """The root mean square error of one kind of measurement, over that of the readings."""
    own = estimate.problem.kinds == kind
    measured = estimate.problem.measured[own]
    size = float(np.linalg.norm(measured))
    return float(np.linalg.norm(measured - estimate.fitted[own])) / size if size else math.inf


def _explains(estimate: Estimate, column: np.ndarray, rivals: Sequence[np.ndarray] = ()) -> bool:
    """Whether one more column of the Jacobian would take up more of the residuals than chance allows."""

    def left_over(*columns: np.ndarray) -> tuple[float, int]:
        basis = column_basis(np.column_stack([estimate.jacobian, *rivals, *columns]))
        rest = estimate.residuals - basis @ (basis.T @ estimate.residuals)
        return float(rest @ rest), len(rest) - basis.shape[1]

    (before, _), (after, freedom) = left_over(), left_over(column)
    if freedom < 1 or relative_error(estimate, 0) < _ROUNDING:
        return False
    return bool(2 * stdtr(freedom, -math.sqrt(max(before - after, 0) * freedom / max(after, 1e-12))) < _FALSE_ALARM)


def film_warnings(estimate: Estimate, with_film: np.ndarray) -> Iterator[str]:
    """Test a fit that has no draw film against the prediction `with_film`, for a thin one."""
    change = (with_film - estimate.fitted) / estimate.sigma
    if change @ estimate.residuals > 0 and _explains(estimate, change):
        yield (
            "The residuals suggest a film on the draw side. Without one, A comes out too low and S too high: give its "
            "coefficient, or fit it (--draw-film fit)."
        )


def temperature_warnings(estimate: Estimate, names: Sequence[str], run_of: np.ndarray, bench: Bench) -> Iterator[str]:
    """Test whether letting A or B drift with temperature would explain the residuals."""
    celsius = bench.runs.temperatures.mean(axis=0) - ZERO_CELSIUS
    if np.ptp(celsius) < 2:
        return
    span = f"The runs span {celsius.min():.3g} to {celsius.max():.3g} degC"
    warmer = (celsius - celsius.mean())[run_of] / np.ptp(celsius)
    drifts = {
        name: estimate.jacobian[:, names.index(name)] * warmer
        for name in ("water_permeability", "salt_permeability")
        if name in names
    }
    for name, drift in drifts.items():
        if not _explains(estimate, drift, [other for other in drifts.values() if other is not drift]):
            continue
        if name == "water_permeability" and bench.law.law == "constant":
            yield (
                f"{span}, and a constant A cannot explain them. Fit A by the viscosity law "
                "(--water-permeability-law viscosity), or fit each temperature apart."
            )
        else:
            model = "the viscosity law for A" if name == "water_permeability" else "a constant B"
            yield f"{span}, and {model} cannot explain them. Fit each temperature apart."
