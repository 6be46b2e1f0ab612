"""Plot a coupon's curves."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.coupons.result import CouponCurve
from pro_flowsheet.output.coupon import conditions_line, coupon_title, series_labels
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import COLOURS, GREY, MARKERS, em

_PANELS = {"water_flux_LMH": ("Water flux", "LMH"), "power_density_W_m2": ("Power density", "W/m2")}


def plot_coupon(
    curve: CouponCurve, axes: Sequence[Axes] | None = None, *, labels: Labels = None, legend: bool | str = True
) -> list[Axes]:
    """Draw a coupon's water flux and power density against pressure: the model as lines, measurements as points.

    Args:
        curve: What `coupon_curve` returned.
        axes: Two matplotlib axes, for the flux and for the power density; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The two axes. A bar on a point is the standard deviation that the table gives.

    Raises:
        InputError: If `curve` is something else, or `axes` are not two; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> flux, power = pro.plot_coupon(pro.coupon_curve("hti_tfc", draw="35 g/L"))
        >>> flux.get_ylabel()
        'Water flux, LMH'
    """
    if not isinstance(curve, CouponCurve):
        raise InputError(f"plot_coupon draws the result of coupon_curve, not a {type(curve).__name__}.")
    with Canvas(labels, legend) as canvas:
        if axes is None:
            key = "\nLines are computed, and points measured" if len(curve.runs) else ""
            title = f"{coupon_title(curve)}\n{conditions_line(curve)}{key}"
            axes = canvas.figure(9.8, 4.6 + 0.07 * len(curve.summary), title).subplots(1, 2)
        used = list(np.ravel(np.asarray(axes, dtype=object)))
        if len(used) != len(_PANELS):
            raise InputError(f"axes: give two, for the flux and the power density, not {len(used)}.")
        for ax, column in zip(used, _PANELS, strict=True):
            _draw_panel(canvas, ax, curve, column)
        canvas.legend(used[0], list(zip(*used[0].get_legend_handles_labels(), strict=True)), "shared")
    return used


def _draw_panel(canvas: Canvas, ax: Axes, curve: CouponCurve, column: str) -> None:
    for (series, label), colour, marker in zip(series_labels(curve.summary).items(), cycle(COLOURS), cycle(MARKERS)):
        rows, runs = (table[table["series"] == series] for table in (curve.curves, curve.runs))
        # The line carries its runs' marker for the legend's sake, and draws it nowhere.
        key: dict[str, Any] = {"marker": marker if len(runs) else "", "markevery": [], "markersize": em(0.45)}
        key["label"] = canvas.text(label, f"Series {series}")
        ax.plot(rows["pressure_difference_bar"], rows[column], color=colour, lw=1.4, **key)
        if len(runs):
            _draw_runs(ax, runs, column, colour, marker)
    canvas.axis(ax.xaxis, "Pressure difference", "bar", "pressure_difference_bar")
    canvas.axis(ax.yaxis, *_PANELS[column], column)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)


def _draw_runs(ax: Axes, runs: pd.DataFrame, column: str, colour: str, marker: str) -> None:
    measured = runs[f"measured_{column}"]
    deviation = abs(runs["sd_water_flux_LMH"] * measured / runs["measured_water_flux_LMH"])
    bars = deviation.fillna(0) if deviation.notna().any() else None
    ax.errorbar(runs["pressure_difference_bar"], measured, bars, fmt=marker, color=colour, ms=em(0.45), elinewidth=1)
