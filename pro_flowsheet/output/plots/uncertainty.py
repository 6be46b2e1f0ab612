"""Plot how sure a figure is, and the inputs that it hangs on."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.plots.bars import name_rows
from pro_flowsheet.output.plots.canvas import Canvas, Labels, exactly
from pro_flowsheet.output.plots.style import DARK, DRAW, FEED, em
from pro_flowsheet.output.years import (
    percentile_label,
    uncertainty_headline,
)
from pro_flowsheet.plant.case.metrics import metrics_in
from pro_flowsheet.plant.results.amounts import label_and_unit
from pro_flowsheet.studies.uncertainty.result import UncertaintyResult

_MOST_INPUTS = 12


def plot_uncertainty(
    spread: UncertaintyResult, axes: Sequence[Axes] | None = None, *, labels: Labels = None, legend: bool | str = True
) -> Sequence[Axes]:
    """Draw the distribution of a spread's figure, and beside it the inputs that matter.

    The curve stops short of 100 % by the share of the samples whose cost is infinite. The bars are each
    input's rank correlation with the figure, from -1 to 1.

    Args:
        spread: What `uncertainty` returns.
        axes: Two matplotlib axes; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The two axes.

    Raises:
        InputError: If it is given anything but a spread; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> case = pro.load_case("river_sea", {"uncertain.draw.salinity": ["30 g/L", "37 g/L"]})
        >>> curve, bars = pro.plot_uncertainty(pro.uncertainty(case, samples=16))
        >>> curve.get_xlabel()
        'Cost of electricity, USD/kWh'
    """
    if not isinstance(spread, UncertaintyResult):
        raise InputError(f"a spread is drawn from the result of uncertainty, not a {type(spread).__name__}.")
    with Canvas(labels, legend) as canvas:
        if axes is None:
            axes = list(canvas.figure(10, 4.5, canvas.title_of(spread, uncertainty_headline(spread))).subplots(1, 2))
        curve, bars = exactly(2, axes)
        _draw_distribution(canvas, curve, spread)
        importance = dict(list(spread["importance"].items())[:_MOST_INPUTS])
        bars.barh(range(len(importance)), list(importance.values()), 0.6, color=FEED)
        bars.set_xlim(-1, 1)
        name_rows(bars, [canvas.key(key) for key in importance])
        canvas.axis(bars.xaxis, "Rank correlation")
    return axes


def _draw_distribution(canvas: Canvas, curve: Axes, spread: UncertaintyResult) -> None:
    figure, metrics = spread["figure"], metrics_in(spread)
    values = np.sort(spread.counted(figure))
    shares, finite = 100 * np.arange(1, len(values) + 1) / len(values), np.isfinite(values)
    curve.step(values[finite], shares[finite], where="post", color=DARK)
    if finite.any() and values[finite].min() > 0 and values[finite].max() > 10 * values[finite].min():
        curve.set_xscale("log")
    names = [name for name, metric in metrics.items() if metric.key == figure]
    scale = canvas.axis(curve.xaxis, *label_and_unit(figure, metrics), figure, *names)
    entries = []
    for (name, value), marker in zip(spread["percentiles"][figure].items(), cycle("vo^")):
        if value is not None:
            share = int(name[1:])
            (mark,) = curve.plot(value, share, marker, color=DRAW, markersize=em(0.6))
            label = canvas.text(percentile_label(share), name)
            entries.append((mark, label and f"{label}: {scale.number(value, 3)}"))
    canvas.legend(curve, entries)
    curve.set_ylim(0, 100)
    canvas.axis(curve.yaxis, "Samples at or below", "%")
    curve.grid(alpha=0.3)
    if not finite.all():
        canvas.heading(curve, canvas.text(f"{1 - finite.mean():.0%} of the samples have no such figure"))
