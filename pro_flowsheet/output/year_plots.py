"""Plots of a year and of a spread."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.plots import DARK, DRAW, FEED, GREEN, new_figure
from pro_flowsheet.output.ticks import name_ticks, quantity_axis
from pro_flowsheet.output.years import (
    percentile_label,
    period_flow,
    period_power,
    saves,
    uncertainty_headline,
    year_headline,
)
from pro_flowsheet.plant.case.metrics import metrics_in
from pro_flowsheet.plant.results.amounts import label_and_unit
from pro_flowsheet.studies.uncertainty.result import UncertaintyResult
from pro_flowsheet.studies.years.year import Year

_MOST_INPUTS = 12


def plot_year(year: Year, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw each period's power, draw pressure and flows on three axes, one above the other.

    Each period is as wide as its hours, so the area under the power is the year's energy.

    Args:
        year: What `operate` or `design` returns.
        axes: Three matplotlib axes, for the power (W), the pressure (bar) and the flows (m3/h); by default those of a
            new figure. The ticks show a larger or smaller unit where that reads better.

    Returns:
        The three axes.

    Raises:
        InputError: If it is given anything but a year.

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
    if axes is None:
        axes = list(new_figure(9, 7, f"{year['title']}\n{year_headline(year)}".strip()).subplots(3, sharex=True))
    periods, (power, pressure, flow) = year["periods"], axes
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
    quantity_axis(power.yaxis, "Saved power" if saves(year) else "Net power", "W")
    quantity_axis(pressure.yaxis, "Draw pressure", "bar")
    quantity_axis(flow.yaxis, "Flow", "m3/h")
    for ax in (flow, pressure)[: 1 + (stages > 1)]:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    for ax in axes:
        ax.set(xlim=(0, edges[-1]), ylim=(0, 1.08 * ax.get_ylim()[1]))
        name_ticks(ax.xaxis, list((edges[:-1] + edges[1:]) / 2), [period["name"] for period in periods])
        ax.tick_params(labelbottom=ax is flow)
    return axes


def plot_uncertainty(spread: UncertaintyResult, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw the distribution of a spread's figure, and beside it the inputs that matter.

    The curve stops short of 100 % by the share of the samples whose cost is infinite. The bars are each
    input's rank correlation with the figure, from -1 to 1.

    Args:
        spread: What `uncertainty` returns.
        axes: Two matplotlib axes; by default those of a new figure.

    Returns:
        The two axes.

    Raises:
        InputError: If it is given anything but a spread.

    Example:
        >>> import pro_flowsheet as pro
        >>> case = pro.load_case("river_sea", {"uncertain.draw.salinity": ["30 g/L", "37 g/L"]})
        >>> curve, bars = pro.plot_uncertainty(pro.uncertainty(case, samples=16))
        >>> curve.get_xlabel()
        'Cost of electricity, USD/kWh'
    """
    if not isinstance(spread, UncertaintyResult):
        raise InputError(f"a spread is drawn from the result of uncertainty, not a {type(spread).__name__}.")
    if axes is None:
        axes = list(new_figure(10, 4.5, f"{spread['title']}\n{uncertainty_headline(spread)}".strip()).subplots(1, 2))
    (curve, bars), figure = axes, spread["figure"]
    values = np.sort(spread.counted(figure))
    shares, finite = 100 * np.arange(1, len(values) + 1) / len(values), np.isfinite(values)
    curve.step(values[finite], shares[finite], where="post", color=DARK)
    if finite.any() and values[finite].min() > 0 and values[finite].max() > 10 * values[finite].min():
        curve.set_xscale("log")
    scale = quantity_axis(curve.xaxis, *label_and_unit(figure, metrics_in(spread)))
    marks = {name: value for name, value in spread["percentiles"][figure].items() if value is not None}
    for name, value in marks.items():
        share = int(name[1:])
        is_left = share > 50  # above a rising curve there is room to the left, and below it to the right
        curve.plot(value, share, "o", color=DRAW)
        curve.annotate(
            f"{percentile_label(share)}: {scale.number(value, 3)}",
            (value, share),
            (-7, 4) if is_left else (7, -12),
            textcoords="offset points",
            ha="right" if is_left else "left",
        )
    curve.set(ylabel="Samples at or below, %", ylim=(0, 100))
    curve.grid(alpha=0.3)
    if not finite.all():
        curve.set_title(f"{1 - finite.mean():.0%} of the samples have no such figure", fontsize="medium")
    importance = dict(list(spread["importance"].items())[:_MOST_INPUTS])
    bars.barh(range(len(importance)), list(importance.values()), 0.6, color=FEED)
    bars.set_yticks(range(len(importance)), list(importance), parse_math=False)
    bars.set(xlabel="Rank correlation", xlim=(-1, 1), xticks=(-1, -0.5, 0, 0.5, 1), ylim=(len(importance) - 0.4, -0.6))
    bars.axvline(0, color=DARK, linewidth=0.8)
    return axes
