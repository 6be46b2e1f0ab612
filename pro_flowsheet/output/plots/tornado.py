"""Plot the inputs that matter most to an optimum."""

import numpy as np
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.inputs import PER_KELVIN, sensitivities_of
from pro_flowsheet.output.plots.bars import add_figures, name_rows
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import DRAW, FEED
from pro_flowsheet.output.plots.ticks import number_axis
from pro_flowsheet.output.sections import headline
from pro_flowsheet.plant.results.result import Result


def plot_sensitivities(
    result: Result, ax: Axes | None = None, most: int = 15, *, labels: Labels = None, legend: bool | str = True
) -> Axes:
    """Draw a tornado: by how many percent an optimum changes when one input rises or falls by 1 %.

    A temperature rises or falls by 1 K instead, and its label says so.

    Args:
        result: A result of `optimize`.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        most: How many inputs to show, starting with the one that matters most.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes.

    Raises:
        InputError: If the result has no sensitivities, as a simulation has none; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> ax = pro.plot_sensitivities(pro.optimize("river_sea"), most=5)
        >>> ax.get_yticklabels()[0].get_text()
        'Machines exchanger efficiency'
    """
    shown = sensitivities_of(result)[:most] if isinstance(result, Result) else []
    if not shown:
        raise InputError(
            "there are no sensitivities to plot. Only an optimum has them, and one that has none warns of why."
        )
    rows, changes = range(len(shown)), np.array([one.percent for one in shown])
    step = "1 % (or 1 K)" if any(one.step == PER_KELVIN for one in shown) else "1 %"
    goal = result.metric(result["objective"])
    with Canvas(labels, legend) as canvas:
        ax = ax or canvas.figure(8, 1.9 + 0.26 * len(shown), canvas.title_of(result, headline(result))).subplots()
        bars = [
            (ax.barh(rows, sign * changes, 0.7, color=colour)[0], canvas.text(f"Input {step} {way}"))
            for way, sign, colour in (("higher", 1, DRAW), ("lower", -1, FEED))
        ]
        name_rows(ax, [canvas.key(one.key) + ", per kelvin" * (one.step == PER_KELVIN) for one in shown])
        add_figures(ax, canvas.text("If higher"), [f"{change:+.3f}" for change in changes])
        label = canvas.with_unit(f"Change of the best {canvas.text(goal.label.lower(), goal.name, goal.key)}", "%")
        if (result[goal.key] or 0) < 0:
            label += "\n" + canvas.text("(it is negative, so a bar to the right is a greater loss)")
        number_axis(ax.xaxis)
        canvas.label(ax.xaxis, label)
        canvas.legend(ax, bars)
    return ax
