"""Plot a fit against its data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.fits.result import Fit
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import COLOURS, GREY, MARKERS, em

_PASSAGE = "salt_passage_percent"
_READINGS = {
    "water_flux_LMH": ("water flux", "LMH"),
    "salt_flux_g_m2_h": ("salt flux", "g/(m2 h)"),
    _PASSAGE: ("rejection", "%"),
}
_PRESSURE, _DRAW = "pressure_difference_bar", "draw_salinity_g_L"
_ABSCISSAS = {_PRESSURE: ("Pressure difference", "bar"), _DRAW: ("Draw salinity", "g/L")}
#: What the runs of a series have in common, but for its abscissa, and how a legend says it.
_CONDITIONS = {
    "orientation": "{}",
    _DRAW: "draw {:.3g} g/L",
    "feed_salinity_g_L": "feed {:.3g} g/L",
    _PRESSURE: "{:.3g} bar",
    "draw_temperature_C": "{:.3g} °C",
    "feed_temperature_C": "feed {:.3g} °C",
}


@dataclass(frozen=True)
class _Family:
    """Runs that share their axes. With no abscissa, they are drawn as measured against fitted."""

    runs: pd.DataFrame
    abscissa: str | None = None

    @property
    def readings(self) -> list[str]:
        return [reading for reading in _READINGS if self.runs[f"measured_{reading}"].notna().any()]

    @property
    def conditions(self) -> list[str]:
        return [key for key in _CONDITIONS if key != self.abscissa] if self.abscissa else ["orientation"]

    @property
    def series(self) -> list[pd.DataFrame]:
        keys = self.runs[self.conditions].round(6)
        return [runs for _, runs in self.runs.groupby([keys[key] for key in keys])]

    @property
    def varied(self) -> list[str]:
        """The conditions that set the series apart."""
        runs = self.runs[list(_CONDITIONS)].round(6)
        if runs["draw_temperature_C"].equals(runs["feed_temperature_C"]):
            runs = runs.drop(columns="feed_temperature_C")
        return [key for key in self.conditions if key in runs and runs[key].nunique() > 1]

    @property
    def title(self) -> str:
        """What the series have in common, their temperature aside."""
        common = [key for key in self.conditions if key not in self.varied and "temperature" not in key]
        return _describe(self.runs, [key for key in common if key != _DRAW or self.runs[_DRAW].any()])


def _describe(runs: pd.DataFrame, conditions: list[str]) -> str:
    return ", ".join(_CONDITIONS[key].format(runs[key].iloc[0]) for key in conditions)


def plot_fit(
    fit: Fit, axes: Axes | Sequence[Axes] | None = None, *, labels: Labels = None, legend: bool | str = True
) -> list[Axes]:
    """Draw a fit's runs as points, and the fit as curves.

    Up to three families of runs get axes of their own: PRO or FO runs over pressure, if it was varied; the others over
    the draw's salinity; and RO runs over pressure. Each has its water flux, and any salt flux or rejection that was
    measured. A family with more than six sets of conditions is drawn as measured against fitted. A bar is one standard
    deviation of the noise, and a marker's shape tells the coupon.

    Args:
        fit: What `fit` returned.
        axes: Matplotlib axes to draw on, in the order above. If they are too few for several families, all runs are
            drawn together as measured against fitted. By default there is a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes that were used. For PRO runs alone they are the water flux's and the salt flux's.

    Raises:
        InputError: If `fit` is not the result of a fit; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> axes = pro.plot_fit(pro.fit("synthetic_ro_fo"))
        >>> [ax.get_xlabel() for ax in axes[::2]]
        ['Draw salinity, g/L', 'Pressure difference, bar']
        >>> axes[0].figure.savefig("fit.png")
    """
    if not isinstance(fit, Fit):
        raise InputError(f"plot_fit draws the result of fit, not a {type(fit).__name__}.")
    families = list(_families(fit.runs))
    with Canvas(labels, legend) as canvas:
        used = (
            _new_axes(canvas, families, fit.source) if axes is None else list(np.ravel(np.asarray(axes, dtype=object)))
        )
        if len(families) > 1 and len(used) < sum(len(family.readings) for family in families):
            families = [_Family(fit.runs)]
        panels = [(family, reading) for family in families for reading in family.readings]
        for ax, (family, reading) in zip(used, panels, strict=False):
            _draw_panel(canvas, ax, fit, family, reading)
            canvas.heading(ax, canvas.text(family.title), loc="left")
    return used[: len(panels)]


def _families(runs: pd.DataFrame) -> Iterator[_Family]:
    is_ro = runs["orientation"] == "RO"
    osmotic = _Family(runs[~is_ro], _PRESSURE).series
    swept = runs["orientation"].isin([one["orientation"].iloc[0] for one in osmotic if one[_PRESSURE].nunique() > 1])
    for mask, abscissa in ((swept, _PRESSURE), (~swept & ~is_ro, _DRAW), (is_ro, _PRESSURE)):
        if mask.any():
            family = _Family(runs[mask], abscissa)
            yield family if len(family.series) <= len(COLOURS) else _Family(runs[mask])


def grid_of(fit: Fit) -> tuple[int, int]:
    """The rows and the columns of axes that hold all of a fit's panels."""
    families = list(_families(fit.runs))
    return len(families), max(len(family.readings) for family in families)


def _new_axes(canvas: Canvas, families: list[_Family], source: str) -> list[Axes]:
    """A row for each family."""
    columns = max(len(family.readings) for family in families)
    title = f"Fit to {source[-50:]}\nA bar is the standard deviation by which the fit weighed the run"
    figure = canvas.figure(0.6 + 4.6 * columns, 0.8 + 3.6 * len(families), title)
    grid = figure.add_gridspec(len(families), columns)
    return [
        figure.add_subplot(grid[row, column])
        for row, family in enumerate(families)
        for column in range(len(family.readings))
    ]


def _shown(table: pd.DataFrame, kind: str, reading: str) -> pd.Series:
    """A measured or a fitted reading as it is plotted. Laboratories give the rejection, not the passage."""
    return 100 - table[f"{kind}_{reading}"] if reading == _PASSAGE else table[f"{kind}_{reading}"]


def _draw_panel(canvas: Canvas, ax: Axes, fit: Fit, family: _Family, reading: str) -> None:
    names = fit.runs["coupon"].dropna().unique()
    coupons = dict(zip(names, MARKERS, strict=False)) if 1 < len(names) <= len(MARKERS) else {}
    legend = []
    for series, colour, marker in zip(family.series, cycle(COLOURS), cycle(MARKERS)):
        shape = "" if coupons else marker
        width = 1.2 if family.abscissa or coupons else 0.0
        if label := _describe(series, family.varied):
            legend.append(Line2D([], [], color=colour, marker=shape, linewidth=width, label=label))
        runs = series[series[f"measured_{reading}"].notna()]
        if runs.empty:
            continue
        if family.abscissa:
            curve = _curve(fit, runs, family.abscissa, reading)
            dash = "" if np.ptp(curve[family.abscissa]) else "_"  # runs that are all at zero have no curve
            ax.plot(
                curve[family.abscissa], _shown(curve, "fitted", reading), color=colour, lw=1.2, marker=dash, ms=em(1.6)
            )
        for name, points in runs.groupby("coupon") if coupons else [(None, runs)]:
            x = points[family.abscissa] if family.abscissa else _shown(points, "fitted", reading)
            y, noise = _shown(points, "measured", reading), points[f"noise_{reading}"]
            ax.errorbar(x, y, noise, fmt=coupons.get(name, marker), color=colour, markersize=em(0.45), elinewidth=1)
    for name in family.runs["coupon"].unique() if coupons else ():
        legend.append(Line2D([], [], color=GREY, marker=coupons[name], linestyle="", label=f"coupon {name[:20]}"))
    quantity, unit = _READINGS[reading]
    if family.abscissa:
        canvas.axis(ax.xaxis, *_ABSCISSAS[family.abscissa], family.abscissa)
        canvas.axis(ax.yaxis, quantity.capitalize(), unit, reading)
    else:
        fitted = _shown(family.runs, "fitted", reading)[family.runs[f"measured_{reading}"].notna()]
        ends = [fitted.min(), fitted.max()]
        legend += ax.plot(ends, ends, color=GREY, linewidth=1, label="Measured = fitted")
        canvas.axis(ax.xaxis, f"Fitted {quantity}", unit)
        canvas.axis(ax.yaxis, f"Measured {quantity}", unit)
    ax.spines[["top", "right"]].set_visible(False)
    if reading == family.readings[0]:
        canvas.legend(ax, [(line, canvas.text(str(line.get_label()))) for line in legend])


def _curve(fit: Fit, runs: pd.DataFrame, abscissa: str, reading: str) -> pd.DataFrame:
    """From zero to a series' last run. A rejection falls to nothing with the pressure, so it stays near its runs."""
    low, high = runs[abscissa].min(), runs[abscissa].max()
    ends = (0.8 * low, 1.05 * high) if reading == _PASSAGE else (min(low, 0), max(high, 0))
    places = np.linspace(*ends, 50)
    if abscissa == _PRESSURE:
        return fit.curve(runs.index[0], places)
    return fit.curve(runs.index[0], runs[_PRESSURE].iloc[0], draws_g_L=places)
