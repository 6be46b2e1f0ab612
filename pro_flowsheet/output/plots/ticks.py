"""A plot's ticks: numbers that need no offset, and users' text that stays text."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import AutoLocator, Formatter, LogLocator, NullFormatter

from pro_flowsheet.output.plots.room import cell_of, text_width
from pro_flowsheet.output.plots.style import em

_MOST_NAMES = 24
#: The letters in each line of a slanted name, and the most lines of a slanted and of a level one.
_SLANTED_LETTERS, _SLANTED_LINES, _LEVEL_LINES = 24, 2, 3
#: Level names are tried in lines of these many letters.
_LEVEL_LETTERS = (24, 16, 12)
#: In heights of the font: the least step between slanted lines, and about what the side's ticks and label take.
_SLANTED_STEP, _SIDE_MARGIN = 1.8, 7
#: Below this ratio of its ends, a logarithmic axis has too few powers of ten to be read by.
_FEW_DECADES = 100
_LETTERS_PER_TICK, _MOST_TICKS = 5, 9


class _WholeTicks(Formatter):
    """Each tick as a whole figure. Matplotlib's own would set a "1e6" or a "+2.5e1" apart, where it overprints."""

    def __init__(self, size: float) -> None:
        self._size = size

    def __call__(self, value: float, _: int | None = None) -> str:
        return self.fix_minus(f"{value / self._size + 0.0:,.10g}")

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        is_linear = isinstance(self.axis, Axis) and self.axis.get_scale() == "linear"
        rounding = 1e-10 * max(map(abs, values), default=0.0) if is_linear else 0.0
        return [self(value if abs(value) > rounding else 0.0) for value in values]


class _RoomyTicks(AutoLocator):
    """Fewer ticks along a level axis if their figures are long. Matplotlib's own allows for about five letters."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        self.set_params(nbins="auto")
        longest = max(map(len, self.axis.get_major_formatter().format_ticks(list(super().__call__()))))
        room = self.axis.get_tick_space() * _LETTERS_PER_TICK
        self.set_params(nbins=max(2, min(_MOST_TICKS, room // max(longest + 2, _LETTERS_PER_TICK))))
        return super().__call__()


def number_axis(axis: Axis, size: float = 1.0) -> None:
    """Write each of an axis's ticks in full, in units of `size`. Set the axis's scale first."""
    axis.set_major_formatter(_WholeTicks(size))
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < _FEW_DECADES * low else (1,)))
        axis.set_minor_formatter(NullFormatter())
    elif isinstance(axis, XAxis):
        axis.set_major_locator(_RoomyTicks())


def name_ticks(axis: Axis, places: Sequence[float], names: Sequence[str]) -> None:
    """Put those names that have room along a level axis, slanted if they would touch. Set its limits first."""
    step = -(-len(names) // _MOST_NAMES)
    places, names = places[::step], names[::step]
    low, high = axis.get_view_interval()
    points = np.array(places) * (cell_of(axis.axes).width - em(_SIDE_MARGIN)) / (high - low)
    for letters in _LEVEL_LETTERS:
        level = [textwrap.fill(name, letters, break_long_words=False) for name in names]
        widths = np.array([text_width(name, em()) + em(0.5) for name in level])
        is_short = all(name.count("\n") < _LEVEL_LINES for name in level)
        if is_short and (np.diff(points) >= (widths[1:] + widths[:-1]) / 2).all():
            axis.set_ticks(places, level, parse_math=False)
            return
    shown = [textwrap.fill(name, _SLANTED_LETTERS, max_lines=_SLANTED_LINES, placeholder=" …") for name in names]
    least_step, kept = em(_SLANTED_STEP) * max(name.count("\n") + 1 for name in shown), [0]
    for place, point in enumerate(points):
        if point - points[kept[-1]] >= least_step:
            kept.append(place)
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor", "parse_math": False}
    axis.set_ticks([places[place] for place in kept], [shown[place] for place in kept], **slant)


def date_axis(axis: Axis) -> None:
    """Write dates briefly, and no more of them than there is room for."""
    most = max(4, min(_MOST_TICKS, int(cell_of(axis.axes).width / em(_LETTERS_PER_TICK))))
    axis.set_major_locator(locator := AutoDateLocator(minticks=most // 2, maxticks=most))
    axis.set_major_formatter(ConciseDateFormatter(locator))
