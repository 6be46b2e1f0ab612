"""The rows of a chart with level bars."""

from matplotlib.axes import Axes

from pro_flowsheet.output.plots.room import cell_of, wrapped
from pro_flowsheet.output.plots.style import DARK, em, small

#: The share of the width that the names take at most, if their rows are high enough for two lines, and if not.
_WRAPPED_SHARE, _UNWRAPPED_SHARE = 0.4, 0.62
#: In heights of the font: a row of two lines, and about what a chart needs for its axis and its legend.
_TWO_LINES, _AROUND_ROWS = 2.1, 7


def name_rows(ax: Axes, names: list[str]) -> None:
    """Put names down the left, from the top."""
    cell = cell_of(ax)
    is_roomy = cell.height > em(_AROUND_ROWS + _TWO_LINES * len(names))
    room, lines = (_WRAPPED_SHARE, 3) if is_roomy else (_UNWRAPPED_SHARE, 2)
    shown = [wrapped(name, room * cell.width, small(), lines) for name in names]
    ax.set_yticks(range(len(names)), shown, parse_math=False, fontsize=small(), linespacing=1.05)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.axvline(0, color=DARK, linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)


def add_figures(ax: Axes, heading: str, figures: list[str]) -> None:
    """Put a column of figures down the right."""
    for row, text in enumerate(figures):
        _beside(ax, text, (1, row), ("axes fraction", "data"), va="center")
    _beside(ax, heading, (1, 1), "axes fraction", va="bottom", fontweight="bold")


def _beside(ax: Axes, text: str, place: tuple[int, int], system: str | tuple[str, str], **style: str) -> None:
    label = ax.annotate(text, place, (em(0.5), 0), system, "offset points", fontsize=small(), parse_math=False)
    label.set(**style)
