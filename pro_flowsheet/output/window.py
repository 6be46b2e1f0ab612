"""Draw a sweep: a safe operating window over two variables, or lines along one."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.names import find_name
from pro_flowsheet.output.inputs import shortened
from pro_flowsheet.output.ticks import name_ticks, number_axis, quantity_axis
from pro_flowsheet.output.tiles import Tiles, axis_scale
from pro_flowsheet.plant.case.metrics import metrics_in
from pro_flowsheet.plant.results.amounts import amount, fitting_scale, label_and_unit, typeset
from pro_flowsheet.studies.points.rows import SEPARATOR
from pro_flowsheet.studies.tables import Sweep

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_SAFE, _DOUBTFUL = "#009E73", "#F0E442"
_LIMIT_COLOURS = ("#D55E00", "#0072B2", "#E69F00", "#CC79A7", "#56B4E9", "#7A5C00")
_CAUSE_COLOURS = ("#BBBBBB", "#777777", "#B8A99A", "#8FA3B0", "#444444")
_HATCHES = ("///", "\\\\\\", "|||", "---", "...", "xxx")
_STATUS_LABELS = {"bad_input": "input out of range", "not_converged": "did not converge", "error": "error"}
_MOST_LINES = 12
#: With more values than this along an axis, a dot for every point would hide the map.
_MOST_DOTS = 30


def point_name(table: pd.DataFrame, point: Any) -> str:
    """A point by its number, and by its row's name if it has one."""
    names = naming_column(table)
    return f"point {point} ({shortened(table.loc[point, names])})" if names else f"point {point}"


def best_line(table: pd.DataFrame, figure: str, best: Any) -> str:
    """A sweep's answer in a sentence: its best figure, and where that is."""
    label, unit = _figure_label(table, figure)
    inputs = "".join(f", {name} = {shortened(table.loc[best, name])}" for name in _swept(table))
    return f"{label}: {amount(table.loc[best, figure], unit)} at best, at {point_name(table, best)}{inputs}."


def causes(table: pd.DataFrame) -> pd.Series:
    """Each failed point's kind of cause, in a few words."""
    failed = table[table["status"] != "ok"]
    codes = failed["cause_code"].fillna("") if "cause_code" in failed else [""] * len(failed)
    labels = [
        _STATUS_LABELS.get(status) or code.replace("_", " ") or "cannot run"
        for status, code in zip(failed["status"], codes, strict=True)
    ]
    return pd.Series(labels, index=failed.index, dtype=object)


def plot_window(
    table: pd.DataFrame, x: str | None = None, y: str | None = None, figure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Map a sweep over two keys: the safe region, contours of a figure, what closes each edge, and the best point.

    Only what lies between four safe points is green, and the rest of a safe point's surroundings is yellow. A limit is
    hatched and named by its key and side; where the plant cannot run at all, the map is grey.

    Args:
        table: The table of `sweep` or `load_sweep`, with one row for each pair of values of two keys.
        x: The key or column along the bottom; by default the first that was swept.
        y: The key or column up the side; by default the other.
        figure: The column or objective whose contours are drawn; by default the sweep's objective.
        ax: The matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes, whose data are in the units of the two columns.

    Raises:
        InputError: If the rows are not a grid of two numeric keys, or a column is not in the table.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.sweep("river_sea", {"draw.pressure": "10, 14 bar", "feed.flow": "0.3, 0.4 m3/h"})
        >>> pro.plot_window(table).get_title()
        'Safe operating window'
    """
    x, y = _column(table, x) if x else None, _column(table, y) if y else None
    free = [name for name in _swept(table) if name not in (x, y)]
    x, y = x or (free.pop(0) if free else None), y or (free.pop(0) if free else None)
    if x is None or y is None or x == y or table.duplicated([x, y]).any():
        raise InputError("a window needs one point for each pair of values of two keys. Select such rows first.")
    if not all(pd.api.types.is_numeric_dtype(table[name]) and table[name].nunique() > 1 for name in (x, y)):
        raise InputError(f"a window needs at least two numbers for each of {x} and {y}.")
    figure, table = figure_column(table, figure), table.dropna(subset=[x, y])
    tiles, safe = Tiles(table, x, y), Sweep.of(table).is_safe
    ax = ax or plt.subplots(figsize=(7.5, 6.8), layout="constrained")[1]
    ax.set(xscale=axis_scale(tiles.x), yscale=axis_scale(tiles.y))
    ax.set(xlim=(tiles.x[0], tiles.x[-1]), ylim=(tiles.y[0], tiles.y[-1]))
    number_axis(ax.xaxis, x)
    number_axis(ax.yaxis, y)
    handles: list[Any] = [_shade(ax, tiles, region) for region in _regions(table, tiles) if region.inside.any()]
    handles += _dots(ax, tiles, table[x], table[y], safe)
    if figure in table and table[figure].nunique() > 1:
        handles.append(_contours(ax, tiles, table[figure], safe, *_figure_label(table, figure)))
    if (best := Sweep.of(table).best_point(figure)) is not None:
        row = table.loc[best]
        label = f"best safe point: {_best_figure(table, figure, best)} at ({shortened(row[x])}, {shortened(row[y])})"
        handles += ax.plot(row[x], row[y], "*", ms=15, mfc="gold", mec="black", label=label, clip_on=False, zorder=5)
    ax.set_title(_title(table[safe]))
    _legend(ax, handles)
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


def _regions(table: pd.DataFrame, tiles: Tiles) -> Iterator[_Region]:
    """Regions that cover the map between them. Only limits overlap."""
    safe = Sweep.of(table).is_safe
    yield _Region("safe", tiles.between(safe), _SAFE, 0.3)
    yield _Region("not known: the edge lies between points", tiles.around(safe) & ~tiles.between(safe), _DOUBTFUL, 0.4)
    broken = table["broken_limits"].fillna("").map(lambda text: text.split(SEPARATOR))
    for place, limit in enumerate(sorted({name for names in broken for name in names if name})):
        lap, colour = divmod(place, len(_LIMIT_COLOURS))
        inside = tiles.around(broken.map(lambda names, one=limit: one in names))
        yield _Region(limit, inside, _LIMIT_COLOURS[colour], 0.1, _HATCHES[(place + lap) % len(_HATCHES)])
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
    return ax.plot(x[marked], y[marked], "o", ms=3.5, color=_SAFE, label="safe point", clip_on=False, zorder=4)


def _contours(ax: Axes, tiles: Tiles, values: pd.Series, safe: pd.Series, label: str, unit: str) -> Line2D:
    shown = values[safe] if values[safe].nunique() > 3 else values.dropna()
    levels = MaxNLocator(9).tick_values(shown.min(), shown.max())
    lines = ax.contour(
        tiles.x, tiles.y, tiles.field(values), levels, colors="black", linewidths=0.7, linestyles="solid"
    )
    scale = fitting_scale(unit, shown)
    ax.clabel(lines, fmt=lambda level: f"{level / scale.size:,g}", fontsize=8)
    return Line2D([], [], color="black", linewidth=0.7, label=f"{label}, {typeset(scale.unit)}" if unit else label)


def plot_sweep(table: pd.DataFrame, x: str | None = None, figure: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a figure along one swept key, with a line for each value of the others, or along the rows of a table.

    A table's rows go by their names, such as months, if it has a column of those. Points that break a limit are
    ringed, and those that failed are marked on the axis with their cause.

    Args:
        table: The table of `sweep` or `load_sweep`.
        x: The key or column along the bottom; by default the rows' names, or the key with the most values.
        figure: The column or objective to draw; by default the sweep's objective.
        ax: The matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes. The lines keep the figure's own unit; the ticks show a larger or smaller one where that reads better.

    Raises:
        InputError: If a column is not in the table, or more than 12 lines would be needed.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.sweep("river_sea", {"draw.pressure": "10 to 18 bar by 4"})
        >>> ax = pro.plot_sweep(table, figure="net_power_W")
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('draw.pressure (bar)', 'Net power, W')
    """
    (x, others), figure = line_layout(table, x), figure_column(table, figure)
    along, names = _places(table, x, others)
    groups = table.groupby(others, sort=False) if others else [((), table)]
    ax = ax or plt.subplots(figsize=(7.5, 5), layout="constrained")[1]
    values = table[figure] if figure in table else pd.Series(np.nan, index=table.index)
    for fixed, rows in groups:
        order = along[rows.index].sort_values(kind="stable").index
        label = ", ".join(f"{name} = {shortened(value)}" for name, value in zip(others, fixed, strict=True))
        ax.plot(along[order], values[order], marker="." if len(order) <= 60 else "", label=label or None)
    broken = table["broken_limits"].fillna("")
    for place, limit in enumerate(sorted(set(broken) - {""})):
        at, colour = broken == limit, _LIMIT_COLOURS[place % len(_LIMIT_COLOURS)]
        ax.plot(along[at], values[at], "o", mfc="none", mec=colour, label=limit)
    labels = causes(table)
    for place, cause in enumerate(labels.unique()):
        failed, style = along[labels.index[labels == cause]], "x+1234"[place % 6]
        edge = ax.get_xaxis_transform()
        ax.plot(failed, [0] * len(failed), style, color="#B00020", ms=8, transform=edge, clip_on=False, label=cause)
    if (best := Sweep.of(table).best_point(figure)) is not None:
        label = f"best safe point: {_best_figure(table, figure, best)}"
        ax.plot([along[best]], [values[best]], "*", ms=14, mfc="gold", mec="black", label=label)
    _label_bottom(ax, x or "point", along, names)
    quantity_axis(ax.yaxis, *_figure_label(table, figure), values)
    ax.grid(alpha=0.3)
    if handles := ax.get_legend_handles_labels()[0]:
        _legend(ax, handles)
    return ax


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


def _label_bottom(ax: Axes, label: str, along: pd.Series, names: list[str]) -> None:
    ax.set_xlabel(label, parse_math=False)
    if names:
        name_ticks(ax.xaxis, range(len(names)), names)
    elif along.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    else:
        ax.set_xscale(axis_scale(np.unique(along.dropna())))
        number_axis(ax.xaxis, label)
        if ax.get_xscale() == "linear" and (along.dropna() % 1 == 0).all():
            ax.locator_params(axis="x", integer=True)


def naming_column(table: pd.DataFrame) -> str | None:
    """The column of a swept table that names its rows, such as months or sites, if it has one.

    That is the first column that is no key and holds text or dates, or numbers that count up as days do. Beside a
    single key, numbers are more likely a measurement, and the key is the better axis.
    """
    for name in table.attrs.get("extras", ()):
        if name not in table or table[name].nunique() < 2 or (table[name].isna() | (table[name] == "")).any():
            continue
        counts_up = table[name].drop_duplicates().is_monotonic_increasing and len(_swept(table)) != 1
        if counts_up or not pd.api.types.is_numeric_dtype(table[name]):
            return str(name)
    return None


def fills_a_map(table: pd.DataFrame) -> bool:
    """Whether a sweep has exactly one point for each pair of numbers of two keys."""
    swept = _swept(table)
    if len(swept) != 2 or not all(table[name].dtype.kind in "if" for name in swept):
        return False
    return table[swept].nunique().prod() == len(table) and not table.duplicated(swept).any()


def line_layout(table: pd.DataFrame, x: str | None = None) -> tuple[str | None, list[str]]:
    """The column that lines run along, or None for a table's rows, and the columns that tell the lines apart."""
    swept = _swept(table)
    if x is None and (names := naming_column(table)) and (crossed := _crossed_keys(table, names)) is not None:
        return names, crossed
    listed = table.attrs.get("table") and len(swept) > 1
    if x is not None:
        x = _column(table, x)
    elif swept and not listed:
        numeric = [name for name in swept if pd.api.types.is_numeric_dtype(table[name])]
        x = max(numeric or swept, key=lambda name: table[name].nunique())
    others = [] if listed else [name for name in swept if name != x]
    if others and (count := table.groupby(others).ngroups) > _MOST_LINES:
        raise InputError(
            f"the sweep would need {count} lines, one for each {' and '.join(others)}; at most {_MOST_LINES} can be "
            "drawn."
        )
    return x, others


def _crossed_keys(table: pd.DataFrame, names: str) -> list[str] | None:
    """The keys whose every value was run with every named row, or None if a single key is the better axis."""
    swept = _swept(table)
    crossed = [key for key in swept if table.groupby(names)[key].nunique().max() > 1]
    lines = table.groupby(crossed).ngroups if crossed else 1
    if lines <= _MOST_LINES and lines * table[names].nunique() == len(table):
        return crossed
    return None if len(swept) == 1 else []


def _legend(ax: Axes, handles: list[Any]) -> None:
    """Below the bottom axis's label, however tall its ticks are."""
    labels = [textwrap.fill(handle.get_label(), 42) for handle in handles]
    is_slanted = any(tick.get_rotation() for tick in ax.get_xticklabels())
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-(110 if is_slanted else 36), units="points")
    legend = ax.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=2,
        frameon=False,
        fontsize=9,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _swept(table: pd.DataFrame) -> list[str]:
    if not {"status", "cause", "broken_limits"} <= set(getattr(table, "columns", ())) or table.empty:
        raise InputError("a sweep's plot needs rows from sweep or load_sweep.")
    return [name for name in table.attrs.get("inputs", {}).values() if name in table and table[name].nunique() > 1]


def _column(table: pd.DataFrame, name: str) -> str:
    column = table.attrs.get("inputs", {}).get(name, name)
    if column not in table:
        raise InputError(f"the sweep has no column {name!r}. {suggest(name, map(str, table.columns))}")
    return str(column)


def figure_column(table: pd.DataFrame, figure: str | None) -> str:
    """The column to draw for a figure. It is checked, unless no point solved and so the table has no figures."""
    if figure is None or not (table["status"] == "ok").any():
        return figure_name(table, figure)
    return numeric_column(table, figure)


def figure_name(table: pd.DataFrame, figure: str | None) -> str:
    """The column that an objective, a swept key or a column's name stands for; by default, the sweep's objective's."""
    if figure is None:
        return str(table.attrs.get("figure", "net_power_W"))
    aliases = {name: metric.key for name, metric in metrics_in(table.attrs).items()} | table.attrs.get("inputs", {})
    return aliases.get(figure) or find_name(figure, [str(name) for name in table], aliases) or figure


def numeric_column(table: pd.DataFrame, figure: str) -> str:
    """The column of a figure, which must be in the table and hold numbers."""
    column = figure_name(table, figure)
    drawable = [str(name) for name in table if pd.api.types.is_numeric_dtype(table[name])]
    if column not in table:
        raise InputError(f"the sweep has no column {column!r}. {suggest(figure, drawable)}")
    if column not in drawable:
        raise InputError(f"the column {column!r} holds no numbers to draw.")
    return column


def _figure_label(table: pd.DataFrame, figure: str) -> tuple[str, str]:
    """A result's key in words, and its unit. The column of an input or a decision has its unit in its name."""
    return (
        (figure, "")
        if "." in figure or figure in table.attrs.get("extras", ())
        else label_and_unit(figure, metrics_in(table.attrs))
    )


def _best_figure(table: pd.DataFrame, figure: str, best: Any) -> str:
    return typeset(amount(table.loc[best, figure], _figure_label(table, figure)[1]))
