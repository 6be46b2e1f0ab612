"""A fit's diagnostics: parameters that are not identifiable, noise that is misstated, and outliers."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pro_flowsheet.laboratory.fits.parameters import (
    MAX_INTERVAL_RATIO,
    MAX_REFLECTION_WIDTH,
    PARAMETERS,
    REFLECTION,
    Film,
    Slope,
)
from pro_flowsheet.laboratory.fits.random_effects import COUPON_PRIOR, RandomEffects
from pro_flowsheet.laboratory.fits.regression import Regression
from pro_flowsheet.laboratory.fits.residuals import (
    POOR_FIT,
    ROUNDING,
    inseparable_groups,
    outliers,
    relative_error,
    unexplained,
)
from pro_flowsheet.laboratory.fits.runs import KINDS, Runs
from pro_flowsheet.model.physics.membrane import SLOPES
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.notes.laboratory import REMEDIES

#: Errors below this share are rounding, once differences between coupons have been taken out as if they acted linearly.
_CURVATURE = 0.005


def correlated_groups(regression: Regression, parameters: pd.DataFrame) -> list[list[str]]:
    """Group the fitted parameters that are not determined with the imprecise ones that they correlate with."""
    estimate, names = regression.estimate, regression.names
    ratios = [regression.unknowns[name].interval_ratio(*parameters.loc[name, ["low", "high"]]) for name in names]
    undetermined = np.flatnonzero(parameters.loc[names, "status"] == "not determined").tolist()
    return [[names[index] for index in group] for group in inseparable_groups(estimate, ratios, undetermined)]


def _named(name: str) -> str:
    return f"{PARAMETERS[name].symbol} ({PARAMETERS[name].label})"


def parameter_warnings(regression: Regression, parameters: pd.DataFrame, groups: Sequence[list[str]]) -> Iterator[Note]:
    """Name what the runs do not determine and what would help, and any film that plays no part in them."""
    for name in regression.insensitive:
        yield warning("parameter_without_effect", key=name, parameter=_named(name), remedy=REMEDIES[name])
    for name, value in regression.options.given.items():
        is_film = isinstance(PARAMETERS[name], Film) and math.isfinite(value)
        if is_film and np.allclose(regression.change_with({name: value / 2}) / regression.estimate.sigma, 0):
            yield warning("film_without_effect", key=name, value=value, parameter=_named(name))
    for group in groups:
        yield _group_warning(group, regression.runs)
    for name, unknown in regression.unknowns.items():
        low, high, status = parameters.loc[name, ["low", "high", "status"]]
        if isinstance(unknown, Slope) and status == "fitted" and low <= 0 <= high:
            least, most = sorted(100 * end * unknown.farthest for end in (low, high))
            slope = regression.values[name] * unknown.factor
            words = {"parameter": _named(name), "bar": unknown.farthest, "least": least, "most": most}
            yield warning("slope_not_significant", key=name, value=slope, **words)
        elif name == REFLECTION and status == "fitted" and high == 1:
            yield warning("reflection_not_significant", key=name, value=regression.values[name], low=low)


def _group_warning(group: list[str], runs: Runs) -> Note:
    """Of one parameter that is not determined, or of several that trade off. Its key is the first of them."""
    *first, last = map(_named, group)
    # With the salt's passage measured, B is settled once the rest are.
    needless = {"salt_permeability": runs.taken[1:].any() and bool(first), "structural_parameter": "feed_film" in group}
    remedy = "; and ".join(REMEDIES[name] for name in group if not needless.get(name))
    if group == [REFLECTION]:
        words = {"parameter": last, "remedy": remedy}
        return warning("reflection_not_determined", key=REFLECTION, width=MAX_REFLECTION_WIDTH, **words)
    if not first:
        code = "slope_not_determined" if group[0] in SLOPES else "parameter_not_determined"
        return warning(code, key=group[0], parameter=last, factor=MAX_INTERVAL_RATIO, remedy=remedy)
    others = "the rest" if len(first) > 1 else "the other"
    words = {"first": ", ".join(first), "last": last, "others": others, "remedy": remedy}
    return warning("parameters_inseparable", key=group[0], **words)


def coupon_warnings(runs: Runs) -> Iterator[Note]:
    """What so few coupons mean for the intervals."""
    names = np.unique(runs.coupons)
    if len(names) == 1 and names[0]:
        yield warning("one_coupon", key="coupon")
    elif len(names) == 2:
        yield warning("two_coupons", key="coupon", value=COUPON_PRIOR[0], percent=100 * COUPON_PRIOR[0])


def noise_warnings(regression: Regression) -> Iterator[Note]:
    """Stated noise that was not used as it stands, or that the runs belie."""
    runs = regression.runs
    for kind, (name, option) in enumerate(zip(KINDS, regression.options.noises, strict=True)):
        stated = np.isfinite(runs.deviations[kind, runs.taken[kind]])
        if option and not stated.size:
            yield warning("noise_unused", key=name)
        elif option and stated.any():
            yield warning("deviations_overridden", key=name)
        elif stated.any() and not stated.all():
            yield warning("deviations_missing", key=name)
        if kind in regression.excess_scatter:
            code = "scatter_above_noise" if option else "scatter_above_deviations"
            counting = ", counting the differences between coupons" if len(np.unique(runs.coupons)) > 1 else ""
            are = "may be" if runs.coupons[0] else "are"
            yield warning(code, key=name, value=regression.excess_scatter[kind], counting=counting, are=are)


def residual_warnings(regression: Regression, shared: RandomEffects | None) -> Iterator[Note]:
    """A poor fit, and outliers, once the `shared` errors are allowed for."""
    estimate, columns = regression.estimate, list(shared.columns) if shared else []
    unshared = unexplained(estimate, columns)[0]
    for kind in np.unique(regression.kind_of):
        if POOR_FIT < (share := relative_error(estimate, kind, unshared)) < math.inf:
            yield warning("poor_fit", key=KINDS[kind], value=share, percent=100 * share)
        if (worst := next(outliers(estimate, kind, columns, _CURVATURE if shared else ROUNDING), None)) is not None:
            line = regression.runs.lines[regression.run_of[worst]]
            yield warning("outlier", key=KINDS[kind], value=estimate.problem.measured[worst], line=line)
