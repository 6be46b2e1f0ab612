"""Plot a fit against its data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.fits.result import Fit

_PANELS = {"water_flux_LMH": "water flux, LMH", "salt_flux_g_m2_h": "salt flux, g/(m² h)"}
_WATERS = {
    "draw_salinity_g_L": "draw {:.3g} g/L",
    "feed_salinity_g_L": "feed {:.3g} g/L",
    "draw_temperature_C": "{:.3g} °C",
    "feed_temperature_C": "feed {:.3g} °C",
}
# Okabe and Ito's colours, each with its own marker.
_SERIES = tuple(zip(("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"), "os^DvP", strict=True))


def plot_fit(fit: Fit, axes: Axes | Sequence[Axes] | None = None) -> list[Axes]:
    """Draw the water flux on the first of `axes` and any measured salt flux on the second, and return those used.

    A few series of runs over pressure are drawn as points, with the fit as curves. Other runs are drawn as measured
    against fitted. A bar is one standard deviation of the noise.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"plot_fit draws the result of fit, not a {type(fit).__name__}.")
    panels = [column for column in _PANELS if fit.runs[f"measured_{column}"].notna().any()]
    if axes is None:
        import matplotlib.pyplot as plt

        figure, axes = plt.subplots(1, len(panels), figsize=(0.6 + 4.6 * len(panels), 4.2), layout="constrained")
        figure.suptitle(f"Fit to {fit.source[-50:]}", parse_math=False, fontsize="medium")
    used = list(np.ravel(np.asarray(axes, dtype=object)))[: len(panels)]
    series = [runs for _, runs in fit.runs.groupby([fit.runs[key].round(6) for key in _WATERS])]
    over_pressure = len(series) <= len(_SERIES) and any(
        runs["pressure_difference_bar"].nunique() > 1 for runs in series
    )
    for ax, column in zip(used, panels, strict=False):
        if over_pressure:
            _draw_curves(ax, fit, series, column)
        else:
            _draw_parity(ax, fit.runs, column)
        ax.spines[["top", "right"]].set_visible(False)
    used[0].legend(frameon=False, fontsize="small")
    return used


def _draw_points(ax: Axes, x: pd.Series, runs: pd.DataFrame, column: str, series: int, label: str) -> None:
    colour, marker = _SERIES[series]
    measured, noise = runs[f"measured_{column}"], runs[f"noise_{column}"]
    ax.errorbar(x, measured, noise, fmt=marker, color=colour, markersize=4.5, elinewidth=1, label=label)


def _draw_curves(ax: Axes, fit: Fit, series: list[pd.DataFrame], column: str) -> None:
    shown = [key for key in _WATERS if fit.runs[key].round(6).nunique() > 1] or list(_WATERS)[:2]
    if fit.runs["draw_temperature_C"].equals(fit.runs["feed_temperature_C"]):
        shown = [key for key in shown if key != "feed_temperature_C"]
    for place, runs in enumerate(series):
        pressure = runs["pressure_difference_bar"]
        curve = fit.curve(runs.index[0], np.linspace(min(pressure.min(), 0), pressure.max(), 50))
        ax.plot(curve["pressure_difference_bar"], curve[f"fitted_{column}"], color=_SERIES[place][0], linewidth=1.2)
        label = ", ".join(_WATERS[key].format(runs[key].iloc[0]) for key in shown)
        _draw_points(ax, pressure, runs, column, place, label)
    ax.set(xlabel="Pressure difference, bar", ylabel=_PANELS[column][0].upper() + _PANELS[column][1:])


def _draw_parity(ax: Axes, runs: pd.DataFrame, column: str) -> None:
    fitted = runs[f"fitted_{column}"]
    ends = [fitted.min(), fitted.max()]
    ax.plot(ends, ends, color="#777777", linewidth=1, label="Measured = fitted")
    _draw_points(ax, fitted, runs, column, 0, "Runs")
    ax.set(xlabel=f"Fitted {_PANELS[column]}", ylabel=f"Measured {_PANELS[column]}")
