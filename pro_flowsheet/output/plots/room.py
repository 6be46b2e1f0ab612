"""Measure the room that axes and texts take, in points, before a figure is laid out."""

import textwrap
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

_POINTS_PER_INCH = 72
#: What a layout keeps clear around each axes.
_PADDING = 8
#: Letters that are fitted to whole pixels come out up to this much wider.
_HINTING = 1.04
#: A text is never wrapped to fewer letters than this, however little room there is.
_FEWEST_LETTERS = 8


class Size(NamedTuple):
    """In points."""

    width: float
    height: float


class Margins(NamedTuple):
    """How far an axes' ticks and texts reach beyond its frame, in points."""

    left: float
    bottom: float
    right: float
    top: float


class Room(NamedTuple):
    """About what a layout will give one axes."""

    frame: Size
    #: The widest of those in its row and its column, as a layout keeps their frames in line.
    margins: Margins

    @property
    def width(self) -> float:
        """That of the frame and its margins."""
        return self.margins.left + self.frame.width + self.margins.right


def cell_of(ax: Axes) -> Size:
    """An axes' share of its figure, which must hold its ticks, its labels and its legend too."""
    figure, points = ax.figure.bbox, _POINTS_PER_INCH / ax.figure.dpi
    if (spec := ax.get_subplotspec()) is None:
        return Size(ax.bbox.width * points, ax.bbox.height * points)
    rows, columns = spec.get_gridspec().get_geometry()
    return Size(
        figure.width * points * len(spec.colspan) / columns - _PADDING,
        figure.height * points * len(spec.rowspan) / rows - _PADDING,
    )


def line_width(figure: Figure) -> float:
    """The room for a title or a legend that spans a figure."""
    return figure.get_figwidth() * _POINTS_PER_INCH - 2 * _PADDING


def margins_of(ax: Axes) -> Margins:
    """Those of the texts that it has so far."""
    outer, frame, points = ax.get_tightbbox(for_layout_only=True), ax.bbox, _POINTS_PER_INCH / ax.figure.dpi
    outer = outer or frame
    reaches = frame.x0 - outer.x0, frame.y0 - outer.y0, outer.x1 - frame.x1, outer.y1 - frame.y1
    return Margins(*(points * reach for reach in reaches))


def rooms_of(axes: Iterable[Axes]) -> dict[Axes, Room]:
    """The room of each of one plot's axes, with the texts that they have so far."""
    own = {ax: margins_of(ax) for ax in axes}

    def widest(ax: Axes, side: str) -> float:
        return max(getattr(own[other], side) for other in own if _edge(other, side) == _edge(ax, side))

    margins = {ax: Margins(*(widest(ax, side) for side in Margins._fields)) for ax in own}
    # A layout also makes the frames equally large, so each gives up the mean of all the margins.
    across = fmean(one.left + one.right for one in margins.values())
    upright = fmean(one.bottom + one.top for one in margins.values())
    return {ax: Room(Size(cell_of(ax).width - across, cell_of(ax).height - upright), margins[ax]) for ax in own}


def _edge(ax: Axes, side: str) -> object:
    """The line of its grid on which one side of an axes lies."""
    if (spec := ax.get_subplotspec()) is None:
        return ax
    columns, rows = spec.colspan, spec.rowspan
    return spec.get_gridspec(), {"left": columns.start, "right": columns.stop, "top": rows.start, "bottom": rows.stop}[
        side
    ]


def text_width(text: str, size: float) -> float:
    """That of its longest line."""
    font = FontProperties(size=size)
    return _HINTING * max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n"))


def wrapped(text: str, room: float, size: float, most_lines: int | None = None) -> str:
    """A text in lines that fit the room. Matplotlib's own wrapping reads dollar signs as mathtext, come what may."""
    if "\n" in text:
        return "\n".join(wrapped(line, room, size, most_lines) for line in text.split("\n"))
    lines = text
    while (width := text_width(lines, size)) > room and (letters := max(map(len, lines.split("\n")))) > _FEWEST_LETTERS:
        fewer = max(_FEWEST_LETTERS, min(letters - 1, int(letters * room / width) + 1))
        lines = textwrap.fill(text, fewer, max_lines=most_lines, placeholder=" …")
    return lines
