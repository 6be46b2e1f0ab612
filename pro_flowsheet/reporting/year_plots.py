"""Plots of a year and of a spread."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from pro_flowsheet.errors import InputError
from pro_flowsheet.reporting.plots import DARK, DRAW, FEED, GREEN, new_figure, typeset
from pro_flowsheet.reporting.sections import number
from pro_flowsheet.reporting.years import LABELS, spread_headline, year_headline
from pro_flowsheet.sampling.spread import Spread
from pro_flowsheet.years.year import Year

_MOST_TICKS, _LONGEST_NAME, _MOST_INPUTS = 24, 20, 12


def plot_year(year: Year, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw each period's power, draw pressure and flows on three axes, one above the other.

    Each period is as wide as its hours, so the area under the power is the year's energy.
    """
    if not isinstance(year, Year):
        raise InputError(f"a year is drawn from the result of operate or design, not a {type(year).__name__}.")
    if axes is None:
        axes = list(new_figure(9, 7, f"{year['title']}\n{year_headline(year)}".strip()).subplots(3, sharex=True))
    periods, (power, pressure, flow) = year["periods"], axes
    edges = np.cumsum([0.0, *(period["hours"] for period in periods)])
    running = [period if period["status"] == "ok" else None for period in periods]
    power.stairs([1e6 * one["energy_MWh"] / one["hours"] for one in periods], edges, fill=True, color=GREEN)
    power.set_ylabel("Saved power" if "added_capital_USD" in year else "Net power")
    power.yaxis.set_major_formatter(EngFormatter("W"))
    stages = max((len(one["stages"]) for one in running if one), default=0)
    for stage in range(stages):
        bars = [one["stages"][stage]["draw_pressure_bar"] if one else np.nan for one in running]
        pressure.stairs(bars, edges, baseline=None, linewidth=1.5, label=f"Stage {stage + 1}")
    for side, colour in (("draw", DRAW), ("feed", FEED)):
        flows = [
            one.get(f"{side}_intake_m3_h", one["stages"][0][f"{side}_flow_m3_h"]) if one else 0.0 for one in running
        ]
        flow.stairs(flows, edges, baseline=None, color=colour, linewidth=1.5, label=side.capitalize())
    pressure.set_ylabel("Draw pressure, bar")
    flow.set_ylabel("Flow, m³/h")
    for ax in (flow, pressure)[: 1 + (stages > 1)]:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    ticked = range(0, len(periods), -(-len(periods) // _MOST_TICKS))
    names = [
        textwrap.shorten(periods[n]["name"], _LONGEST_NAME, placeholder="") or periods[n]["name"][:_LONGEST_NAME]
        for n in ticked
    ]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if sum(map(len, names)) > 70 else {}
    for ax in axes:
        ax.set(xlim=(0, edges[-1]), ylim=(0, 1.08 * ax.get_ylim()[1]))
        ax.set_xticks([(edges[n] + edges[n + 1]) / 2 for n in ticked], names, parse_math=False, **slant)
        ax.tick_params(labelbottom=ax is flow)
    return axes


def plot_uncertainty(spread: Spread, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw the distribution of a spread's figure, and beside it the inputs that matter.

    The curve stops short of 100 % by the share of the samples whose cost is infinite.
    """
    if not isinstance(spread, Spread):
        raise InputError(f"a spread is drawn from the result of uncertainty, not a {type(spread).__name__}.")
    if axes is None:
        axes = list(new_figure(10, 4.5, f"{spread['title']}\n{spread_headline(spread)}".strip()).subplots(1, 2))
    (curve, bars), figure = axes, spread["figure"]
    values = np.sort(spread.counted(figure))
    shares, finite = 100 * np.arange(1, len(values) + 1) / len(values), np.isfinite(values)
    curve.step(values[finite], shares[finite], where="post", color=DARK)
    marks = {name: value for name, value in spread["percentiles"][figure].items() if value is not None}
    for name, value in marks.items():
        curve.plot(value, int(name[1:]), "o", color=DRAW)
        curve.annotate(
            f"{name.upper()}: {number(value, 3)}", (value, int(name[1:])), (7, -10), textcoords="offset points"
        )
    if finite.any() and values[finite].min() > 0 and values[finite].max() > 10 * values[finite].min():
        curve.set_xscale("log")
    label, unit = LABELS[figure]
    curve.set(xlabel=f"{label}, {typeset(unit)}", ylabel="Samples at or below, %", ylim=(0, 100))
    curve.grid(alpha=0.3)
    if not finite.all():
        curve.set_title(f"{1 - finite.mean():.0%} of the samples have no such figure", fontsize="medium")
    importance = dict(list(spread["importance"].items())[:_MOST_INPUTS])
    bars.barh(range(len(importance)), list(importance.values()), 0.6, color=FEED)
    bars.set_yticks(range(len(importance)), list(importance), parse_math=False)
    bars.set(xlabel="Rank correlation", xlim=(-1, 1), xticks=(-1, -0.5, 0, 0.5, 1), ylim=(len(importance) - 0.4, -0.6))
    bars.axvline(0, color=DARK, linewidth=0.8)
    return axes
