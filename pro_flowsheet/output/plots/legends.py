"""Place a legend beside its axes, in as many columns as there is room for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import offset_copy

from pro_flowsheet.output.plots.room import Room, line_width, margins_of, text_width, wrapped
from pro_flowsheet.output.plots.style import em, small

#: Three places outside the axes, and matplotlib's own inside them.
PLACES = ("above", "below", "right", *Legend.codes)
#: A handle's length, the gap after it and that between columns, in heights of the legend's font.
_HANDLE, _AFTER_HANDLE, _BETWEEN_COLUMNS = 1.6, 0.5, 1.0
#: A legend at the right takes at most this share of the width.
_SIDE_SHARE = 0.4
#: The most lines of a short legend.
_SHORT = 2

#: What is drawn, and what the legend calls it.
Entries = Sequence[tuple[Artist, str]]


def add_legend(ax: Axes, entries: Entries, place: str, room: Room) -> None:
    """Give axes a legend at one of the `PLACES`. Outside, it keeps clear of the texts that they have so far."""
    own, gap = margins_of(ax), em(0.4)
    anchor: dict[str, Any] = {"loc": place, "frameon": True, "edgecolor": "none"}
    if place in ("above", "below"):
        (texts, columns), left = _in_columns(entries, room.frame.width), 0.0
        # It starts under the names at the left if that saves lines, and if it is more than a short one.
        if _lines(texts, columns) > max(_SHORT, _lines(*(wide := _in_columns(entries, room.width)))):
            (texts, columns), left = wide, -room.margins.left
        if place == "above":
            anchor = _anchor(ax, "lower left", (0, 1), left, own.top + gap)
        else:
            anchor = _anchor(ax, "upper left", (0, 0), left, -own.bottom - gap)
    elif place == "right":
        texts, columns = _in_columns(entries, _SIDE_SHARE * room.width)[0], 1
        anchor = _anchor(ax, "upper left", (1, 1), own.right + 2 * gap, 0)
    else:
        texts, columns = _in_columns(entries, room.frame.width)[0], 1
    _as_plain_text(ax.legend([artist for artist, _ in entries], texts, ncols=columns, **_style() | anchor))


def add_figure_legend(figure: Figure, entries: Entries) -> None:
    """Give a figure one legend, below all its axes."""
    texts, columns = _in_columns(entries, line_width(figure))
    artists = [artist for artist, _ in entries]
    _as_plain_text(figure.legend(artists, texts, loc="outside lower center", ncols=columns, **_style()))


def _style() -> dict[str, Any]:
    spacing = {"handlelength": _HANDLE, "handletextpad": _AFTER_HANDLE, "columnspacing": _BETWEEN_COLUMNS}
    return {"frameon": False, "fontsize": small(), "labelspacing": 0.35, **spacing}


def _anchor(ax: Axes, corner: str, at: tuple[int, int], right: float, up: float) -> dict[str, Any]:
    """An offset in points stays true however the layout then moves the axes."""
    shifted = offset_copy(ax.transAxes, ax.figure.figure, right, up, units="points")
    return {"loc": corner, "bbox_to_anchor": at, "bbox_transform": shifted, "borderaxespad": 0, "borderpad": 0}


def _in_columns(entries: Entries, room: float) -> tuple[list[str], int]:
    """The texts, wrapped if they must be, and the fewest columns that give the fewest rows."""
    texts = [wrapped(text, room - small() * (_HANDLE + _AFTER_HANDLE), small()) for _, text in entries]
    counts = sorted({-(-len(texts) // rows) for rows in range(1, len(texts) + 1)}, reverse=True)
    return texts, next((count for count in counts if _width(texts, count) <= room), 1)


def _lines(texts: list[str], columns: int) -> int:
    return max(column.sum() for column in np.array_split([text.count("\n") + 1 for text in texts], columns))


def _width(texts: list[str], columns: int) -> float:
    widths = np.array([text_width(text, small()) for text in texts])
    gaps = columns * (_HANDLE + _AFTER_HANDLE) + (columns - 1) * _BETWEEN_COLUMNS
    return sum(column.max() for column in np.array_split(widths, columns)) + gaps * small()


def _as_plain_text(legend: Legend) -> None:
    for text in legend.get_texts():
        text.set_parse_math(False)
