"""Lack-of-fit tests of the residuals: for an omitted film, slope or temperature law, or a wrong orientation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pro_flowsheet.errors import ProFlowsheetError
from pro_flowsheet.laboratory.fits.estimation import Estimate
from pro_flowsheet.laboratory.fits.labels import FACING_DRAW, FACING_FEED, SHORT_NAMES
from pro_flowsheet.laboratory.fits.parameters import PARAMETERS
from pro_flowsheet.laboratory.fits.random_effects import RandomEffects, series_errors
from pro_flowsheet.laboratory.fits.regression import Regression
from pro_flowsheet.laboratory.fits.residuals import ROUNDING, partial_f, relative_error
from pro_flowsheet.model.physics.constants import BAR, ZERO_CELSIUS
from pro_flowsheet.model.physics.membrane import PROPERTIES, SLOPES
from pro_flowsheet.notes import Note, warning

#: Trial values, small enough to act linearly: a film in m/s, and a slope in 1/bar.
_THIN_FILM, _SLIGHT_SLOPE = 1e-3, 1e-4
#: Where a fit misses the water flux by this share, up to this many coupons are also turned round one by one.
_POOR_FIT, _MOST_COUPONS_TURNED = 0.1, 10
#: The share of the residuals that a much better fit leaves.
_MUCH_BETTER = 0.6


def _f_statistic(
    estimate: Estimate,
    columns: Sequence[np.ndarray],
    shared: RandomEffects | None,
    covariates: Sequence[np.ndarray] = (),
) -> float:
    """The partial F of more columns for the Jacobian, or zero if chance, `shared` or `covariates` could explain it."""
    if relative_error(estimate, 0) < ROUNDING or (shared and not _f_statistic(estimate, columns, None, covariates)):
        return 0.0
    return partial_f(estimate, columns, covariates, shared.whitened if shared else np.asarray)


def model_warnings(regression: Regression, shared: RandomEffects | None) -> list[Note]:
    """Test for what the fit leaves out: temperature, a draw film, the effects of pressure, or else shared errors."""
    warnings = [*_temperature_warnings(regression, shared), *_film_and_slope_warnings(regression, shared)]
    if warnings or shared:
        return warnings
    drifts = series_errors(regression.estimate, regression.runs.series[regression.run_of])
    if _f_statistic(regression.estimate, drifts, None):
        warnings.append(warning("correlated_residuals", key="coupon"))
    return warnings


def orientation_warnings(regression: Regression, shared: RandomEffects | None) -> Iterator[Note]:
    """Refit with the membrane turned round. Only waters that are never under pressure are run both ways."""
    runs, estimate = regression.runs, regression.estimate
    waters = np.unique(runs.mass_fractions, axis=1, return_inverse=True)[1].ravel()
    pressed = np.isin(waters, waters[abs(runs.pressure) >= BAR])
    for marked, other in ((FACING_DRAW, FACING_FEED), (FACING_FEED, FACING_DRAW)):
        suspect = (runs.orientations == marked) & ~pressed
        if not suspect.any():
            continue
        parts, coupons = [suspect], np.unique(runs.coupons[suspect])
        if 1 < len(coupons) <= _MOST_COUPONS_TURNED and relative_error(estimate, 0) > _POOR_FIT:
            parts += [suspect & (runs.coupons == coupon) for coupon in coupons]
        trials = [(part, _turned(regression, part, other)) for part in parts]
        wrong, change = min(trials, key=lambda trial: np.linalg.norm(estimate.residuals - trial[1]))
        left = np.linalg.norm(estimate.residuals - change) / (np.linalg.norm(estimate.residuals) or 1.0)
        # A mislabelled coupon passes for a very different one, so a much better fit is not put down to shared errors.
        if left < 1 and _f_statistic(estimate, [change], None if left < _MUCH_BETTER else shared):
            lines = ", ".join(map(str, np.array(runs.lines)[wrong]))
            words = {"marked": SHORT_NAMES[marked], "other": SHORT_NAMES[other], "lines": lines}
            yield warning("wrong_orientation", key="orientation", value=wrong.sum(), **words)


def _turned(regression: Regression, which: np.ndarray, orientation: str) -> np.ndarray:
    """How far each weighted measurement's fit moves if some runs get another orientation; not at all if none fits."""
    runs, estimate = regression.runs, regression.estimate
    turned = replace(runs, orientations=np.where(which, orientation, runs.orientations))
    try:
        return np.asarray((Regression(turned, regression.options).estimate.fitted - estimate.fitted) / estimate.sigma)
    except ProFlowsheetError:
        return np.zeros_like(estimate.fitted)


def _film_and_slope_warnings(regression: Regression, shared: RandomEffects | None) -> Iterator[Note]:
    """Name the film or the slope that explains the most, and then any other that is still needed beside it."""
    estimate, values = regression.estimate, regression.values
    trials = dict.fromkeys(SLOPES, _SLIGHT_SLOPE) if np.ptp(regression.runs.pressure) > BAR else {}
    changes = {
        name: regression.change_with({name: trial}) / estimate.sigma
        for name, trial in (trials | {"draw_film": _THIN_FILM}).items()
        if name not in values
    }
    if "draw_film" in changes and changes["draw_film"] @ estimate.residuals <= 0:  # a film can only lower the flux
        del changes["draw_film"]
    named: list[np.ndarray] = []
    while changes:
        scores = {name: _f_statistic(estimate, [change], shared, named) for name, change in changes.items()}
        if not scores[best := max(scores, key=scores.__getitem__)]:
            return
        named.append(changes.pop(best))
        if best == "draw_film":
            yield warning("draw_film_omitted", key=best)
        else:
            symbol = PARAMETERS[PROPERTIES[SLOPES.index(best)]].symbol
            yield warning("slope_omitted", key=best, symbol=symbol)
            changes = {name: change for name, change in changes.items() if name not in SLOPES}


def _temperature_warnings(regression: Regression, shared: RandomEffects | None) -> Iterator[Note]:
    """Test whether letting A or B drift with temperature would explain the residuals."""
    estimate, names = regression.estimate, regression.names
    celsius = regression.runs.temperatures.mean(axis=0) - ZERO_CELSIUS
    if np.ptp(celsius) < 2:
        return
    span = {"low": celsius.min(), "high": celsius.max()}
    warmer = (celsius - celsius.mean())[regression.run_of] / np.ptp(celsius)
    drifts = {
        name: estimate.jacobian[:, names.index(name)] * warmer
        for name in ("water_permeability", "salt_permeability")
        if name in names
    }
    for name, drift in drifts.items():
        if not _f_statistic(estimate, [drift], shared, [other for other in drifts.values() if other is not drift]):
            continue
        if name == "water_permeability" and regression.options.law.law == "constant":
            yield warning("viscosity_law_omitted", key=name, **span)
        else:
            model = "the viscosity law for A" if name == "water_permeability" else "a constant B"
            yield warning("temperature_drift", key=name, model=model, **span)
