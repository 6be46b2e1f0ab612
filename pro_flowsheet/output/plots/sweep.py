"""Plot a sweep as lines along one key, or along the rows of a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import em
from pro_flowsheet.output.plots.sweep_words import (
    LIMIT_COLOURS,
    best_figure,
    cause_label,
    draw_best,
    input_label,
    limits_label,
    quantity_of,
    value_label,
)
from pro_flowsheet.output.plots.ticks import date_axis, name_ticks, number_axis
from pro_flowsheet.output.plots.tiles import axis_scale
from pro_flowsheet.output.sweeps import causes, figure_column, line_layout
from pro_flowsheet.studies.tables import Sweep


def plot_sweep(
    table: pd.DataFrame,
    x: str | None = None,
    figure: str | None = None,
    ax: Axes | None = None,
    *,
    labels: Labels = None,
    legend: bool | str = True,
) -> Axes:
    """Draw a figure along one swept key, with a line for each value of the others, or along the rows of a table.

    A table's rows go by their names, such as months, if it has a column of those. Points that break a limit are
    ringed, and those that failed are marked on the axis with their cause.

    Args:
        table: The table of `sweep` or `load_sweep`.
        x: The key or column along the bottom; by default the rows' names, or the key with the most values.
        figure: The column or objective to draw; by default the sweep's objective.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes. The lines keep the figure's own unit; the ticks show a larger or smaller one where that reads better.

    Raises:
        InputError: If a column is not in the table, or more than 12 lines would be needed; or if a label matches
            nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.sweep("river_sea", {"draw.pressure": "10 to 18 bar by 4"})
        >>> ax = pro.plot_sweep(table, figure="net_power_W")
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('Draw pressure, bar', 'Net power, W')
    """
    (x, others), figure = line_layout(table, x), figure_column(table, figure)
    along, names = _places(table, x, others)
    groups = table.groupby(others, sort=False) if others else [((), table)]
    values = table[figure] if figure in table else pd.Series(np.nan, index=table.index)
    with Canvas(labels, legend) as canvas:
        ax = ax or canvas.figure(7.5, 5).subplots()
        # Lines that were already on these axes keep their entries.
        entries: list[tuple[Artist, str]] = list(zip(*ax.get_legend_handles_labels(), strict=True))
        for fixed, rows in groups:
            order = along[rows.index].sort_values(kind="stable").index
            label = ", ".join(value_label(canvas, table, *pair) for pair in zip(others, fixed, strict=True))
            (line,) = ax.plot(along[order], values[order], marker="." if len(order) <= 60 else "", label=label or None)
            entries.append((line, label))
        entries += _mark_unsafe(canvas, ax, table, along, values)
        if (best := Sweep.of(table).best_point(figure)) is not None:
            entries.append(draw_best(canvas, ax, along[best], values[best], best_figure(table, figure, best)))
        _bottom_ticks(ax, along, [canvas.layout(name) if x == "configuration" else canvas.text(name) for name in names])
        canvas.label(ax.xaxis, input_label(canvas, table, x) if x else canvas.text("Point"))
        words, unit, known_as = quantity_of(table, figure)
        canvas.axis(ax.yaxis, words, unit, *known_as, values=values)
        ax.grid(alpha=0.3)
        canvas.legend(ax, entries)
    return ax


def _mark_unsafe(
    canvas: Canvas, ax: Axes, table: pd.DataFrame, along: pd.Series, values: pd.Series
) -> Iterator[tuple[Artist, str]]:
    """Ring the points that break a limit, and cross those that failed. Gives their entries for the legend."""
    broken = table["broken_limits"].fillna("")
    for place, limit in enumerate(sorted(set(broken) - {""})):
        at, colour = broken == limit, LIMIT_COLOURS[place % len(LIMIT_COLOURS)]
        (rings,) = ax.plot(along[at], values[at], "o", mfc="none", mec=colour, label=limit)
        yield rings, limits_label(canvas, limit)
    failures = causes(table)
    on_edge: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
    for place, cause in enumerate(failures.unique()):
        failed, style = along[failures.index[failures == cause]], "x+1234"[place % 6]
        (crosses,) = ax.plot(failed, [0] * len(failed), style, color="#B00020", ms=em(0.8), label=cause, **on_edge)
        yield crosses, cause_label(canvas, cause)


def _places(table: pd.DataFrame, x: str | None, others: list[str]) -> tuple[pd.Series, list[str]]:
    """Where each row stands along the bottom. Text stands at 0, 1, 2 and so on, and its names are given too."""
    column = table[x] if x else table.index.to_series()
    if column.dtype.kind in "iufM":
        return column, []
    text = column.fillna("").astype(str)
    if not others:  # a name may come again, as a month does in the next year
        return pd.Series(range(len(table)), index=table.index), list(text)
    places, names = pd.factorize(text)
    return pd.Series(places, index=table.index), list(names)


def _bottom_ticks(ax: Axes, along: pd.Series, names: list[str]) -> None:
    if names:
        name_ticks(ax.xaxis, range(len(names)), names)
    elif along.dtype.kind == "M":
        date_axis(ax.xaxis)
    else:
        ax.set_xscale(axis_scale(np.unique(along.dropna())))
        number_axis(ax.xaxis)
        if ax.get_xscale() == "linear" and (along.dropna() % 1 == 0).all():
            ax.locator_params(axis="x", integer=True)
