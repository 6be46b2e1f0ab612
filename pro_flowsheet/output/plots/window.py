"""Map a sweep over two keys as a safe operating window."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import Formatter, MaxNLocator

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.inputs import shortened
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.room import cell_of, text_width
from pro_flowsheet.output.plots.style import GREEN, em, small
from pro_flowsheet.output.plots.sweep_words import (
    LIMIT_COLOURS,
    best_figure,
    cause_label,
    draw_best,
    input_label,
    limits_label,
    quantity_of,
)
from pro_flowsheet.output.plots.ticks import number_axis
from pro_flowsheet.output.plots.tiles import Tiles, axis_scale
from pro_flowsheet.output.sweeps import causes, column_of, figure_column, swept_columns
from pro_flowsheet.plant.results.amounts import fitting_scale
from pro_flowsheet.studies.points.rows import SEPARATOR
from pro_flowsheet.studies.tables import Sweep

_SAFE, _DOUBTFUL = GREEN, "#F0E442"
_CAUSE_COLOURS = ("#BBBBBB", "#777777", "#B8A99A", "#8FA3B0", "#444444")
_HATCHES = ("///", "\\\\\\", "|||", "---", "...", "xxx")
#: With more values than this along an axis, a dot for every point would hide the map.
_MOST_DOTS = 30
#: About the share of their room, each way, that the axes keep once the labels and the legend have theirs.
_MAP_SHARE = 0.6


def plot_window(
    table: pd.DataFrame,
    x: str | None = None,
    y: str | None = None,
    figure: str | None = None,
    ax: Axes | None = None,
    *,
    labels: Labels = None,
    legend: bool | str = True,
) -> Axes:
    """Map a sweep over two keys: the safe region, contours of a figure, what closes each edge, and the best point.

    Only what lies between four safe points is green, and the rest of a safe point's surroundings is yellow. A limit is
    hatched and named with its side; where the plant cannot run at all, the map is grey.

    Args:
        table: The table of `sweep` or `load_sweep`, with one row for each pair of values of two keys.
        x: The key or column along the bottom; by default the first that was swept.
        y: The key or column up the side; by default the other.
        figure: The column or objective whose contours are drawn; by default the sweep's objective.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes, whose data are in the units of the two columns.

    Raises:
        InputError: If the rows are not a grid of two numeric keys, or a column is not in the table; or if a label
            matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.sweep("river_sea", {"draw.pressure": "10, 14 bar", "feed.flow": "0.3, 0.4 m3/h"})
        >>> pro.plot_window(table).get_title()
        'Safe operating window'
    """
    x, y = column_of(table, x) if x else None, column_of(table, y) if y else None
    free = [name for name in swept_columns(table) if name not in (x, y)]
    x, y = x or (free.pop(0) if free else None), y or (free.pop(0) if free else None)
    if x is None or y is None or x == y or table.duplicated([x, y]).any():
        raise InputError("a window needs one point for each pair of values of two keys. Select such rows first.")
    if not all(pd.api.types.is_numeric_dtype(table[name]) and table[name].nunique() > 1 for name in (x, y)):
        raise InputError(f"a window needs at least two numbers for each of {x} and {y}.")
    figure, table = figure_column(table, figure), table.dropna(subset=[x, y])
    tiles, safe = Tiles(table, x, y), Sweep.of(table).is_safe
    with Canvas(labels, legend) as canvas:
        ax = ax or canvas.figure(7.5, 6.8).subplots()
        ax.set(xscale=axis_scale(tiles.x), yscale=axis_scale(tiles.y))
        ax.set(xlim=(tiles.x[0], tiles.x[-1]), ylim=(tiles.y[0], tiles.y[-1]))
        for axis, column in ((ax.xaxis, x), (ax.yaxis, y)):
            number_axis(axis)
            canvas.label(axis, input_label(canvas, table, column))
        entries: list[tuple[Artist, str]] = [
            (_shade(ax, tiles, region), (limits_label if region.is_limit else cause_label)(canvas, region.label))
            for region in _regions(table, tiles)
            if region.inside.any()
        ]
        entries += [(dots, canvas.text("Safe point")) for dots in _dots(ax, tiles, table[x], table[y], safe)]
        if figure in table and table[figure].nunique() > 1:
            words, unit, names = quantity_of(table, figure)
            line, unit = _contours(ax, tiles, table[figure], safe, unit)
            entries.append((line, canvas.with_unit(words, unit, *names)))
        if (best := Sweep.of(table).best_point(figure)) is not None:
            row = table.loc[best]
            where = f" at ({shortened(row[x])}, {shortened(row[y])})"
            entries.append(draw_best(canvas, ax, row[x], row[y], best_figure(table, figure, best), where))
        canvas.heading(ax, canvas.text(_title(table[safe]), "title"))
        canvas.legend(ax, entries)
    return ax


def _title(safe: pd.DataFrame) -> str:
    if safe.empty:
        return "No point is safe"
    consumes = "net_power_W" in safe and "product_m3_h" not in safe and safe["net_power_W"].max() <= 0
    return "Safe operating window" + (": the plant consumes power throughout" if consumes else "")


class _Region(NamedTuple):
    """A part of the map, with its entry in the legend."""

    label: str
    inside: np.ndarray
    colour: str
    alpha: float
    hatch: str = ""
    is_limit: bool = False


def _regions(table: pd.DataFrame, tiles: Tiles) -> Iterator[_Region]:
    """Regions that cover the map between them. Only limits overlap."""
    safe = Sweep.of(table).is_safe
    yield _Region("safe", tiles.between(safe), _SAFE, 0.3)
    yield _Region("not known: the edge lies between points", tiles.around(safe) & ~tiles.between(safe), _DOUBTFUL, 0.4)
    broken = table["broken_limits"].fillna("").map(lambda text: text.split(SEPARATOR))
    for place, limit in enumerate(sorted({name for names in broken for name in names if name})):
        lap, colour = divmod(place, len(LIMIT_COLOURS))
        inside = tiles.around(broken.map(lambda names, one=limit: one in names))
        yield _Region(limit, inside, LIMIT_COLOURS[colour], 0.1, _HATCHES[(place + lap) % len(_HATCHES)], is_limit=True)
    labels = causes(table).reindex(table.index)
    for place, cause in enumerate(labels.value_counts().index):
        lap, colour = divmod(place, len(_CAUSE_COLOURS))
        hatch = _HATCHES[-lap % len(_HATCHES)] if lap else ""
        yield _Region(cause, tiles.around(labels == cause), _CAUSE_COLOURS[colour], 0.7, hatch)
    yield _Region("no point in the sweep", ~tiles.around(pd.Series(True, index=table.index)), "black", 0.0, "o")


def _shade(ax: Axes, tiles: Tiles, region: _Region) -> Patch:
    """Fill a region, and return its entry for the legend."""
    line = to_rgba(region.colour, 0.45)
    style: dict[str, Any] = {"facecolor": to_rgba(region.colour, region.alpha), "edgecolor": line}
    style |= {"hatch": region.hatch or None, "label": region.label}
    ax.add_collection(PathCollection([tiles.shape(region.inside)], linewidth=0, **style), autolim=False)
    if region.hatch:
        border = LineCollection(tiles.border(region.inside), colors=region.colour, linewidths=1, capstyle="projecting")
        ax.add_collection(border, autolim=False)
    return Patch(**style)


def _dots(ax: Axes, tiles: Tiles, x: pd.Series, y: pd.Series, safe: pd.Series) -> list[Line2D]:
    """Mark the safe points: all those of a coarse grid, and on a fine one those that no green area shows."""
    coarse = max(len(tiles.x), len(tiles.y)) <= _MOST_DOTS
    marked = safe if coarse else safe & ~tiles.touching(tiles.between(safe))
    if not marked.any():
        return []
    return ax.plot(x[marked], y[marked], "o", ms=em(0.35), color=_SAFE, label="safe point", clip_on=False, zorder=4)


def _contours(ax: Axes, tiles: Tiles, values: pd.Series, safe: pd.Series, unit: str) -> tuple[Line2D, str]:
    """Draw them, and return their entry for the legend and the unit of their figures."""
    shown = values[safe] if values[safe].nunique() > 3 else values.dropna()
    levels = MaxNLocator(9).tick_values(shown.min(), shown.max())
    lines = ax.contour(
        tiles.x, tiles.y, tiles.field(values), levels, colors="black", linewidths=0.7, linestyles="solid"
    )
    scale = fitting_scale(unit, shown)
    _thin_out(
        ax,
        ax.clabel(
            lines, fmt=lambda level: Formatter.fix_minus(f"{level / scale.size:,g}"), fontsize=small(), inline=False
        ),
    )
    return Line2D([], [], color="black", linewidth=0.7), scale.unit


def _thin_out(ax: Axes, figures: list[Text]) -> None:
    """Keep the contours' figures that stand clear of the frame and of each other, each on a white ground."""
    size = _MAP_SHARE * np.array(cell_of(ax))
    kept: list[tuple[np.ndarray, float]] = []
    for figure in list(figures):
        place = size * (ax.transData - ax.transAxes).transform(figure.get_position())
        reach = text_width(figure.get_text(), small()) / 2 + em(0.3)
        is_inside = min(*place, *(size - place)) > small() / 2
        if is_inside and all(np.hypot(*(place - other)) > reach + its_reach for other, its_reach in kept):
            kept.append((place, reach))
            figure.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 1})
        else:
            figure.set_visible(False)
