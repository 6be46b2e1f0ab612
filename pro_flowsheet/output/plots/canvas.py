"""What all plots share: their figure, their words with the caller's changes to them, and their legends."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from types import TracebackType
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.text import Text

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.names import known_name
from pro_flowsheet.output.plots.legends import PLACES, Entries, add_figure_legend, add_legend
from pro_flowsheet.output.plots.room import cell_of, line_width, margins_of, rooms_of, wrapped
from pro_flowsheet.output.plots.style import em
from pro_flowsheet.output.plots.ticks import number_axis
from pro_flowsheet.output.wording import Wording
from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.results.amounts import Scale, fitting_scale, typeset
from pro_flowsheet.plant.results.record import Record

#: New texts, each by the text that it replaces or by the name of what that stands for.
Labels = Mapping[str, str] | None

#: A figure's title is cut to this many paragraphs, each of this many lines.
_TITLE_PARAGRAPHS, _TITLE_LINES = 3, 2


def exactly(count: int, axes: object) -> list[Axes]:
    """The axes that a caller gave, in any shape. Raises `InputError` if they are not as many as the plot draws on."""
    given = list(np.ravel(np.asarray(axes, dtype=object)))
    if len(given) != count:
        raise InputError(f"axes: this plot draws on {count} axes, and was given {len(given)}.")
    return given


class Canvas:
    """One call of a plot, with its `labels` and `legend`. Every word that the plot shows goes through `text`.

    It is a context manager. At its end it refuses a label that matched nothing, and fits the legends and the texts to
    the room that there is. If the plot fails, any figure that was made for it is closed.
    """

    def __init__(self, labels: Labels = None, legend: bool | str = True) -> None:
        labels = {} if labels is None else labels
        if not isinstance(labels, Mapping) or not all(isinstance(one, str) for pair in labels.items() for one in pair):
            raise InputError("labels: must map names to their new texts, as in {'Net power': 'Output'}.")
        if not isinstance(legend, bool | str):
            raise InputError(f"legend: {legend!r} is not True, False or a place: {', '.join(PLACES)}.")
        self._labels = labels
        self._place = known_name(legend, PLACES, key="legend") if isinstance(legend, str) else legend
        #: Each name that a label could have had, in the order in which they were met.
        self._names: dict[str, None] = {}
        self._figure: Figure | None = None
        self._axes: dict[Axes, None] = {}
        self._legends: list[tuple[Axes, Entries, str]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: TracebackType | None) -> None:
        unmatched = [name for name in self._labels if name not in self._names]
        if (error or unmatched) and self._figure:
            import matplotlib.pyplot as plt

            plt.close(self._figure)
        if error:
            return
        if unmatched:
            advice = suggest(unmatched[0], filter(None, self._names))
            raise InputError(f"labels: the plot shows nothing called {unmatched[0]!r}. {advice}")
        self._fit()

    def text(self, words: str, *names: str) -> str:
        """What to show for some words, which the caller may also know by other names, such as a key."""
        self._names |= dict.fromkeys((words, *names))
        return next((self._labels[name] for name in (words, *names) if name in self._labels), words)

    def layout(self, name: str, study: Record | None = None) -> str:
        """A bundled layout, or one of a study's case, in words. Any other name is the user's own, and stays."""
        is_layout = name in CONFIGURATIONS or (study is not None and name in study["case"].get("layouts", ()))
        return self.text(Wording().label(name) if is_layout else name, name)

    def key(self, key: str) -> str:
        """A key of a case in words."""
        return self.text(Wording().label(key), key)

    def with_unit(self, words: str, unit: str, *names: str) -> str:
        """A quantity and its unit. A label for the quantity keeps the unit, and one for the whole text does not."""
        suffix = f", {typeset(unit.replace('^', ''))}" if unit else ""
        renamed = self.text(words, *names)
        whole = self.text(words + suffix)
        return whole if whole != words + suffix else renamed and renamed + suffix

    def axis(self, axis: Axis, words: str, unit: str = "", *names: str, values: Iterable[float] | None = None) -> Scale:
        """Label an axis in the unit that fits the `values`, by default all that is drawn. The data keep their unit."""
        sizes = np.abs(np.array(axis.get_data_interval() if values is None else list(values), dtype=float))
        scale = fitting_scale(unit, [sizes[np.isfinite(sizes)].max(initial=0.0)])  # ticks show no small figure
        number_axis(axis, scale.size)
        self.label(axis, self.with_unit(words, scale.unit, *names))
        return scale

    def label(self, axis: Axis, text: str) -> None:
        """Label an axis with a finished text, and leave its ticks alone."""
        axis.set_label_text(text, parse_math=False)
        self._axes[axis.axes] = None

    def heading(self, ax: Axes, text: str, **style: Any) -> None:
        """Put a finished text above one axes."""
        room = cell_of(ax).width - margins_of(ax).left
        ax.set_title(wrapped(text, room, em()), parse_math=False, fontsize="medium", **style)

    def title_of(self, study: Record, headline: str) -> str:
        """A study's title, and under it what was computed, with its layout in words."""
        layout = study["configuration"]
        return f"{study['title'] or ''}\n{headline.replace(layout, self.layout(layout, study), 1)}".strip()

    def figure(self, width: float, height: float, title: str = "") -> Figure:
        """A new figure, of a size in inches."""
        # Imported late: a caller who brings axes has no need of pyplot and its search for a display.
        import matplotlib.pyplot as plt

        self._figure = plt.figure(figsize=(width, height), layout="constrained")
        title = self.text(title, "title")
        if lines := title.splitlines()[:_TITLE_PARAGRAPHS]:
            shown = wrapped("\n".join(lines), line_width(self._figure), em(), _TITLE_LINES)
            self._figure.suptitle(shown, parse_math=False, fontsize="medium")
        return self._figure

    def legend(self, ax: Axes, entries: Entries, place: str = "below") -> None:
        """Give axes a legend of finished texts, but for any empty ones, at a `place` that the caller may overrule.

        The place "shared" is for one that serves all the axes: below them in a new figure, and otherwise above these.
        """
        if self._place and (shown := [(artist, text) for artist, text in entries if text]):
            self._legends.append((ax, shown, place if self._place is True else self._place))

    def _fit(self) -> None:
        """The bottom labels come first, as a legend stands below them. The side labels get the height left over."""
        for ax, _, _ in self._legends:
            if earlier := ax.get_legend():
                earlier.remove()
        rooms = rooms_of(self._axes)
        for ax, (frame, margins) in rooms.items():
            # A label is centred on the frame, so it can reach as far into each margin as into the narrower.
            _wrap(ax.xaxis.label, frame.width + 2 * min(margins.left, margins.right))
        for ax, entries, place in self._legends:
            if place == "shared" and self._figure:
                add_figure_legend(self._figure, entries)
            else:
                add_legend(ax, entries, "above" if place == "shared" else place, rooms[ax])
        for ax, (frame, _) in rooms_of(self._axes).items():
            _wrap(ax.yaxis.label, frame.height)
        _make_room(list(self._axes))


def _wrap(label: Text, room: float) -> None:
    """An axis's label breaks before its unit, and not within it."""
    words, comma, unit = (text := label.get_text()).rpartition(", ")
    if (lines := wrapped(text, room, em())) != text and comma and unit not in lines:
        lines = wrapped(f"{words},\n{unit}", room, em())
    label.set_text(lines)


def _make_room(axes: list[Axes]) -> None:
    """Move the margins of a figure that has no layout engine and holds only this plot, if they are too tight for it."""
    figure = axes[0].figure
    if (
        not isinstance(figure, Figure)
        or figure.get_layout_engine()
        or any(ax.get_visible() and ax not in axes for ax in figure.axes)
    ):
        return
    boxes = [ax.get_tightbbox() or ax.bbox for ax in axes]
    is_cut = not all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    is_crowded = any(one.overlaps(other) for one, other in combinations(boxes, 2))
    if (is_cut or is_crowded) and all(ax.get_subplotspec() for ax in axes):
        TightLayoutEngine(pad=0.4).execute(figure)
