"""What a sweep's two plots call its columns, its limits and its best point."""

import re
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pro_flowsheet.output.inputs import shortened
from pro_flowsheet.output.plots.canvas import Canvas
from pro_flowsheet.output.plots.style import em
from pro_flowsheet.output.sweeps import figure_label
from pro_flowsheet.output.wording import in_words
from pro_flowsheet.plant.case.metrics import metrics_in
from pro_flowsheet.plant.results.amounts import amount, typeset
from pro_flowsheet.studies.points.rows import SEPARATOR

#: Okabe and Ito's colours, for the limits in the order of their names.
LIMIT_COLOURS = ("#D55E00", "#0072B2", "#E69F00", "#CC79A7", "#56B4E9", "#7A5C00")
#: The column of a key, with any unit.
_KEY = re.compile(r"(?P<key>[^ ]+)(?: \((?P<unit>.*)\))?")
_SIDES = {"max": "Upper limit", "min": "Lower limit"}


class Quantity(NamedTuple):
    """A column as a reader meets it."""

    words: str
    unit: str
    #: What else a caller may know it by.
    names: tuple[str, ...]


def quantity_of(table: pd.DataFrame, column: str) -> Quantity:
    """A key or a metric in words. A column that the user's table carried along keeps its header."""
    if column in table.attrs.get("extras", ()):
        return Quantity(column, "", ())
    is_key = "." in column or column in table.attrs.get("inputs", {}).values()
    if is_key and (found := _KEY.fullmatch(column)):
        return Quantity(in_words(found["key"]), found["unit"] or "", (found["key"], column))
    metrics = [name for name, metric in metrics_in(table.attrs).items() if metric.key == column]
    return Quantity(*figure_label(table, column), (*metrics, column))


def input_label(canvas: Canvas, table: pd.DataFrame, column: str) -> str:
    """The label of an axis that keeps its column's own unit."""
    words, unit, names = quantity_of(table, column)
    return canvas.with_unit(words, unit, *names)


def value_label(canvas: Canvas, table: pd.DataFrame, column: str, value: Any) -> str:
    """Such as "Draw pressure 10 bar"."""
    if column == "configuration":
        return canvas.layout(str(value))
    words, unit, names = quantity_of(table, column)
    shown = canvas.text(value) if isinstance(value, str) else shortened(value)
    return canvas.text(f"{canvas.text(words, *names)} {shown} {typeset(unit.replace('^', ''))}".strip())


def limits_label(canvas: Canvas, limits: str) -> str:
    """An entry of the column `broken_limits`, such as "Upper limit: feed flow"."""
    labels = []
    for limit in limits.split(SEPARATOR):
        key, _, side = limit.removesuffix(")").rpartition(" (")
        words = re.sub(r"[._]", " ", key.removeprefix("limits."))
        labels.append(canvas.text(f"{_SIDES[side]}: {words}" if side in _SIDES else limit, limit, key))
    return "; ".join(filter(None, labels))


def cause_label(canvas: Canvas, cause: str) -> str:
    """A kind of failure, or of region, which the caller may also name by its code."""
    return canvas.text(cause[:1].upper() + cause[1:], cause.replace(" ", "_"))


def draw_best(canvas: Canvas, ax: Axes, x: Any, y: Any, figure: str, where: str = "") -> tuple[Artist, str]:
    """Put a star on the best safe point, whose `figure` is given in words, and return its entry for the legend."""
    style: dict[str, Any] = {"ms": em(1.4), "mfc": "gold", "mec": "black", "clip_on": False, "zorder": 5}
    (star,) = ax.plot([x], [y], "*", label=f"best safe point: {figure}{where}", **style)
    name = canvas.text("Best safe point")
    return star, name and canvas.text(f"{name}: {figure}{where}")


def best_figure(table: pd.DataFrame, figure: str, best: Any) -> str:
    """The best point's figure with its unit."""
    return typeset(amount(table.loc[best, figure], figure_label(table, figure)[1]))
