"""Draw a sweep: a safe operating window over two variables, or lines along one."""

import re
import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pro_flowsheet.case.choices import OBJECTIVES
from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.sweeps.rows import SEPARATOR

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_SAFE = "#009E73"
_LIMIT_COLOURS = ("#D55E00", "#0072B2", "#E69F00", "#CC79A7", "#56B4E9", "#7A5C00")
_CAUSE_COLOURS = ("#BBBBBB", "#777777", "#B8A99A", "#8FA3B0", "#444444")
_HATCHES = ("///", "\\\\\\", "|||", "---", "...", "xxx")
_STATUS_LABELS = {"bad_input": "input out of range", "not_converged": "did not converge", "error": "error"}
_MOST_LINES = 12


def is_safe(table: pd.DataFrame) -> pd.Series:
    """Which points of a sweep solved and keep to every limit."""
    return (table["status"] == "ok") & (table["broken_limits"].fillna("") == "")


def best_point(table: pd.DataFrame, figure: str | None = None) -> Any:
    """The index of the safe point with the best figure, or None if there is none."""
    figure = figure or table.attrs.get("figure", "")
    values = table.loc[is_safe(table), figure].dropna() if figure in table else ()
    if not len(values):
        return None
    least = any(goal.key == figure and not goal.maximize for goal in OBJECTIVES.values())
    return pd.Series(values).idxmin() if least else pd.Series(values).idxmax()


def causes(table: pd.DataFrame) -> pd.Series:
    """Each failed point's cause without its numbers and advice, so that like causes are equal."""

    def short(cause: str) -> str:
        if cause.startswith("the draw's pressure is"):
            return "the draw's pressure exceeds the osmotic difference"
        clause = re.split(r"[:;] |\. |, |\.$", cause)[0]
        return re.sub(r"(?<![\w\[])-?\d[\d.]*(e[-+]?\d+)?", "…", clause)

    failed = table[table["status"] != "ok"]
    labels = [_STATUS_LABELS.get(s) or short(c) for s, c in zip(failed["status"], failed["cause"], strict=True)]
    return pd.Series(labels, index=failed.index, dtype=object)


def plot_window(
    table: pd.DataFrame, x: str | None = None, y: str | None = None, figure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Map a sweep over two keys: the safe region, contours of a figure, what closes each edge, and the best point.

    `x` and `y` are keys or columns, by default the two that were swept. `figure` is a column, by default the
    objective's. A limit is hatched and named by its key and side; where the plant cannot run at all, the map is grey.
    """
    x, y = _column(table, x) if x else None, _column(table, y) if y else None
    free = [name for name in _swept(table) if name not in (x, y)]
    x, y = x or (free.pop(0) if free else None), y or (free.pop(0) if free else None)
    if x is None or y is None or x == y or table.duplicated([x, y]).any():
        raise InputError("a window needs one point for each pair of values of two keys. Select such rows first.")
    if not all(pd.api.types.is_numeric_dtype(table[name]) and table[name].nunique() > 1 for name in (x, y)):
        raise InputError(f"a window needs at least two numbers for each of {x} and {y}.")
    figure, table = figure_column(table, figure), table.dropna(subset=[x, y])
    ax = ax or plt.subplots(figsize=(7.5, 6.8), layout="constrained")[1]
    grid = _Grid(table, x, y)
    safe = is_safe(table)
    handles: list[Any] = [grid.shade(ax, safe, "safe", _SAFE, 0.3)] if safe.any() else []
    broken = table["broken_limits"].fillna("").map(lambda text: text.split(SEPARATOR))
    for number, limit in enumerate(sorted({name for names in broken for name in names if name})):
        colour, hatch = _LIMIT_COLOURS[number % len(_LIMIT_COLOURS)], _HATCHES[number % len(_HATCHES)]
        handles.append(grid.shade(ax, broken.map(lambda names, one=limit: one in names), limit, colour, 0.1, hatch))
    labels = causes(table).reindex(table.index)
    for number, cause in enumerate(labels.value_counts().index):
        handles.append(grid.shade(ax, labels == cause, cause, _CAUSE_COLOURS[number % len(_CAUSE_COLOURS)], 0.7))
    if figure in table and table[figure].nunique() > 1:
        handles.append(_contours(ax, grid, table[figure], safe, _label(figure)))
    if (best := best_point(table, figure)) is not None:
        row = table.loc[best]
        label = f"best safe point: {row[figure]:.4g} at ({row[x]:.4g}, {row[y]:.4g})"
        handles += ax.plot(row[x], row[y], "*", ms=15, mfc="gold", mec="black", label=label, clip_on=False, zorder=5)
    ax.set(xlabel=x, ylabel=y, xscale=_scale(grid.x), yscale=_scale(grid.y))
    ax.set(xlim=(grid.x[0], grid.x[-1]), ylim=(grid.y[0], grid.y[-1]))
    ax.set_title(_title(table[safe]))
    _legend(ax, handles)
    return ax


def _title(safe: pd.DataFrame) -> str:
    if safe.empty:
        return "No point is safe"
    consumes = "net_power_W" in safe and "product_m3_h" not in safe and safe["net_power_W"].max() <= 0
    return "Safe operating window" + (": the plant consumes power throughout" if consumes else "")


class _Grid:
    """A sweep's points as a rectangle."""

    def __init__(self, table: pd.DataFrame, x: str, y: str) -> None:
        self.x, self._columns = np.unique(table[x].to_numpy(float), return_inverse=True)
        self.y, self._rows = np.unique(table[y].to_numpy(float), return_inverse=True)
        if len(self.x) * len(self.y) > 20 * len(table):
            raise InputError(f"a window needs a grid, but the points are scattered over {x} and {y}.")

    def of(self, values: pd.Series, missing: float = np.nan) -> np.ndarray:
        field = np.full((len(self.y), len(self.x)), missing)
        field[self._rows, self._columns] = values.to_numpy(float)
        return field

    def shade(self, ax: Axes, inside: pd.Series, label: str, colour: str, alpha: float, hatch: str = "") -> Patch:
        """Fill a region up to halfway to its neighbours, and return its entry for the legend."""
        field, fill = self.of(inside, 0.0), to_rgba(colour, alpha)
        region = ax.contourf(self.x, self.y, field, [0.5, 1.5], colors=[fill], hatches=[hatch or None])
        region.set(edgecolor=to_rgba(colour, 0.45), linewidth=0, label=label)
        if hatch and not field.all():
            ax.contour(self.x, self.y, field, [0.5], colors=[colour], linewidths=1.8)
        return Patch(facecolor=fill, edgecolor=colour, hatch=hatch, label=label)


def _contours(ax: Axes, grid: _Grid, values: pd.Series, safe: pd.Series, label: str) -> Line2D:
    shown = values[safe] if values[safe].nunique() > 3 else values.dropna()
    levels = MaxNLocator(9).tick_values(shown.min(), shown.max())
    lines = ax.contour(grid.x, grid.y, grid.of(values), levels, colors="black", linewidths=0.7, linestyles="solid")
    ax.clabel(lines, fmt="%g", fontsize=8)
    return Line2D([], [], color="black", linewidth=0.7, label=label)


def plot_sweep(table: pd.DataFrame, x: str | None = None, figure: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a figure along one swept key, with a line for each value of the others, or along the rows of a table.

    Points that break a limit are ringed, and those that failed are marked on the axis with their cause.
    """
    swept, figure = _swept(table), figure_column(table, figure)
    numeric = [name for name in swept if pd.api.types.is_numeric_dtype(table[name])]
    listed = table.attrs.get("table") and len(swept) > 1
    if x is not None:
        x = _column(table, x)
    elif swept and not listed:
        x = max(numeric or swept, key=lambda name: table[name].nunique())
    others = [] if listed else [name for name in swept if name != x]
    along = table[x] if x else table.index.to_series()
    groups = list(table.groupby(others, sort=False)) if others else [((), table)]
    if len(groups) > _MOST_LINES:
        raise InputError(f"the sweep would need {len(groups)} lines; select rows for at most {_MOST_LINES}.")
    ax = ax or plt.subplots(figsize=(7.5, 5), layout="constrained")[1]
    values = table[figure] if figure in table else pd.Series(np.nan, index=table.index)
    along = along if pd.api.types.is_numeric_dtype(along) else along.fillna("").astype(str)
    for fixed, rows in groups:
        order = along[rows.index].sort_values(kind="stable").index if x in numeric else rows.index
        label = ", ".join(f"{name} = {_shown(value)}" for name, value in zip(others, fixed, strict=True))
        ax.plot(along[order], values[order], marker="." if len(order) <= 60 else "", label=label or None)
    broken = table["broken_limits"].fillna("")
    for number, limit in enumerate(sorted(set(broken) - {""})):
        at, colour = broken == limit, _LIMIT_COLOURS[number % len(_LIMIT_COLOURS)]
        ax.plot(along[at], values[at], "o", mfc="none", mec=colour, label=limit)
    labels = causes(table)
    for number, cause in enumerate(labels.unique()):
        failed, style = along[labels.index[labels == cause]], "x+1234"[number % 6]
        edge = ax.get_xaxis_transform()
        ax.plot(failed, [0] * len(failed), style, color="#B00020", ms=8, transform=edge, clip_on=False, label=cause)
    if (best := best_point(table, figure)) is not None:
        label = f"best safe point: {values[best]:.4g}"
        ax.plot([along[best]], [values[best]], "*", ms=14, mfc="gold", mec="black", label=label)
    ax.set(xlabel=x or "point", ylabel=_label(figure))
    if x in numeric and _scale(np.unique(along.dropna())) == "log":
        ax.set_xscale("log")
    ax.grid(alpha=0.3)
    if handles := ax.get_legend_handles_labels()[0]:
        _legend(ax, handles)
    return ax


def _legend(ax: Axes, handles: list[Any]) -> None:
    labels = [textwrap.fill(handle.get_label(), 42) for handle in handles]
    ax.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False, fontsize=9)


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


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
    """The column for an objective's or a column's name; by default, that of the sweep's objective."""
    if figure is None or not (table["status"] == "ok").any():
        return figure or str(table.attrs.get("figure", "net_power_W"))
    column = _column(table, OBJECTIVES[figure].key if figure in OBJECTIVES else figure)
    if not pd.api.types.is_numeric_dtype(table[column]):
        raise InputError(f"the column {column!r} holds no numbers to draw.")
    return column


def _label(figure: str) -> str:
    return next((f"{goal.label} ({goal.unit})" for goal in OBJECTIVES.values() if goal.key == figure), figure)


def _scale(values: np.ndarray) -> str:
    """Logarithmic if the values were spaced so."""
    wide = len(values) > 3 and values[0] > 0 and values[-1] >= 10 * values[0]
    return "log" if wide and np.allclose(values[1:] / values[:-1], values[1] / values[0]) else "linear"
