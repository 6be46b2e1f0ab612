"""Plot a plant through its year."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.plots.canvas import Canvas, Labels, exactly
from pro_flowsheet.output.plots.style import DRAW, FEED, GREEN
from pro_flowsheet.output.plots.ticks import name_ticks
from pro_flowsheet.output.years import (
    period_flow,
    period_power,
    saves,
    year_headline,
)
from pro_flowsheet.studies.years.year import Year


def plot_year(
    year: Year, axes: Sequence[Axes] | None = None, *, labels: Labels = None, legend: bool | str = True
) -> Sequence[Axes]:
    """Draw each period's power, draw pressure and flows on three axes, one above the other.

    Each period is as wide as its hours, so the area under the power is the year's energy.

    Args:
        year: What `operate` or `design` returns.
        axes: Three matplotlib axes, for the power (W), the pressure (bar) and the flows (m3/h); by default those of a
            new figure. The ticks show a larger or smaller unit where that reads better.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The three axes.

    Raises:
        InputError: If it is given anything but a year; or if a label matches nothing.

    Example:
        >>> import pandas as pd
        >>> import pro_flowsheet as pro
        >>> seasons = pd.DataFrame({"season": ["wet", "dry"], "hours": [4380, 4380], "draw.salinity (g/L)": [30, 35]})
        >>> power, pressure, flow = pro.plot_year(pro.operate("river_sea", seasons))
        >>> [name.get_text() for name in flow.get_xticklabels()]
        ['wet', 'dry']
    """
    if not isinstance(year, Year):
        raise InputError(f"a year is drawn from the result of operate or design, not a {type(year).__name__}.")
    with Canvas(labels, legend) as canvas:
        if axes is None:
            axes = list(canvas.figure(9, 7, canvas.title_of(year, year_headline(year))).subplots(3, sharex=True))
        _draw_periods(canvas, year, *exactly(3, axes))
    return axes


def _draw_periods(canvas: Canvas, year: Year, power: Axes, pressure: Axes, flow: Axes) -> None:
    periods = year["periods"]
    edges = np.cumsum([0.0, *(period["hours"] for period in periods)])
    running = [period if period["status"] == "ok" else None for period in periods]
    power.stairs([period_power(period) for period in periods], edges, fill=True, color=GREEN)
    stages = max((len(one["stages"]) for one in running if one), default=0)
    for stage in range(stages):
        bars = [one["stages"][stage]["draw_pressure_bar"] if one else np.nan for one in running]
        pressure.stairs(bars, edges, baseline=None, linewidth=1.5, label=f"Stage {stage + 1}")
    for side, colour in (("draw", DRAW), ("feed", FEED)):
        flows = [period_flow(period, side) for period in periods]
        flow.stairs(flows, edges, baseline=None, color=colour, linewidth=1.5, label=side.capitalize())
    canvas.axis(power.yaxis, "Saved power" if saves(year) else "Net power", "W")
    canvas.axis(pressure.yaxis, "Draw pressure", "bar", "draw.pressure")
    canvas.axis(flow.yaxis, "Flow", "m3/h")
    for ax in (flow, pressure)[: 1 + (stages > 1)]:
        canvas.legend(ax, [(steps, canvas.text(str(steps.get_label()))) for steps in ax.patches], "above")
    names = [canvas.text(period["name"]) for period in periods]
    for ax in (power, pressure, flow):
        ax.set(xlim=(0, edges[-1]), ylim=(0, 1.08 * ax.get_ylim()[1]))
        name_ticks(ax.xaxis, list((edges[:-1] + edges[1:]) / 2), names)
        ax.tick_params(labelbottom=ax is flow)
