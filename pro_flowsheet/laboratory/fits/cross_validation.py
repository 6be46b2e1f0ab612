"""Cross-validate a fit: each draw salinity is left out in turn, and predicted from the other runs."""

import math

import numpy as np
import pandas as pd

from pro_flowsheet.errors import InputError, SolveError
from pro_flowsheet.laboratory.fits.regression import Regression
from pro_flowsheet.laboratory.fits.residuals import MAX_GROUPS, percent_errors

_COLUMNS = [
    "draw_salinity_g_L", "runs", "water_flux_bias_percent", "water_flux_rms_percent", "salt_flux_bias_percent",
    "salt_flux_rms_percent", "remark",
]  # fmt: skip


def cross_validate(whole: Regression) -> pd.DataFrame:
    """A row for each draw, with the errors of a fit to all the other runs. There are none for a single draw."""
    runs = whole.runs
    draws = np.unique(runs.draws[runs.mass_fractions[0] > 0])
    # With many draws, neighbouring ones are left out together.
    groups = np.array_split(draws, min(len(draws), MAX_GROUPS)) if len(draws) > 1 else []
    rows = []
    for group in groups:
        left_out = np.isin(runs.draws, group)
        salinities = whole.bench.concentrations[0, left_out]
        predicted, remark = _predict(whole, left_out)
        if len(group) > 1:
            remark = remark or f"the mean of {salinities.min():.3g} to {salinities.max():.3g} g/L"
        water, salt = (percent_errors(*pair) for pair in zip(predicted, runs.fluxes[:, left_out], strict=True))
        rows.append([salinities.mean(), int(left_out.sum()), *water, *salt, remark])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _predict(whole: Regression, left_out: np.ndarray) -> tuple[np.ndarray, str]:
    """The fluxes that the other runs imply, or NaN and the reason why they imply none."""
    unknown = np.full((2, left_out.sum()), math.nan)
    try:
        rest = Regression(whole.runs.select(~left_out), whole.options)
    except InputError:
        return unknown, "the other runs are too few"
    except SolveError:
        return unknown, "no membrane fits the other runs"
    if missing := [whole.unknowns[name].symbol for name in rest.insensitive if name not in whole.insensitive]:
        return unknown, f"the other runs say nothing of {', '.join(missing)}"
    return whole.bench.fluxes(rest.values)[:, left_out], ""
