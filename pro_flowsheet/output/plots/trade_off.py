"""Plot the front between power density and specific energy."""

import pandas as pd
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import em
from pro_flowsheet.plant.case.metrics import METRICS


def plot_trade_off(
    front: pd.DataFrame, ax: Axes | None = None, *, labels: Labels = None, legend: bool | str = True
) -> Axes:
    """Draw the best power density, in W/m2, against specific energy, in kWh/m3.

    Args:
        front: The table of `trade_off`. Join several with `pandas.concat` to get a line for each configuration.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes.

    Raises:
        InputError: If the table is not a front; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> ax = pro.plot_trade_off(pro.trade_off("brine_sewage", points=3))
        >>> len(ax.lines[0].get_xdata())
        3
    """
    x, y = METRICS["specific_energy"], METRICS["power_density"]
    if not isinstance(front, pd.DataFrame) or front.empty or not {x.key, y.key, "configuration"} <= set(front):
        raise InputError("there is no front to plot. Give the table that trade_off returns.")
    with Canvas(labels, legend) as canvas:
        ax = ax or canvas.figure(6, 4.2).subplots()
        for name, points in front.sort_values(x.key).groupby("configuration", sort=False):
            ax.plot(points[x.key], points[y.key], "o-", markersize=em(0.4), label=canvas.layout(str(name)))
        for axis, metric in ((ax.xaxis, x), (ax.yaxis, y)):
            canvas.axis(axis, metric.label, metric.unit, metric.name, metric.key)
        ax.grid(color="0.92")
        # Fronts that were already on these axes keep their entries.
        fronts = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
        canvas.legend(ax, [(line, str(line.get_label())) for line in fronts], "above")
    return ax
