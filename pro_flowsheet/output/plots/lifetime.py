"""Plot a plant's power and money over its life."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.constants import YEAR
from pro_flowsheet.output.lifetime import lifetime_headline
from pro_flowsheet.output.plots.canvas import Canvas, Labels, exactly
from pro_flowsheet.output.plots.style import DARK, DRAW, FEED, GREEN
from pro_flowsheet.output.years import capital_name, saves
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.studies.lifetime.result import Lifetime


def plot_lifetime(
    life: Lifetime, axes: Sequence[Axes] | None = None, *, labels: Labels = None, legend: bool | str = True
) -> Sequence[Axes]:
    """Draw the power over the years, and below it the cash flow.

    The power's line leaves out the cleanings' downtime, and is at zero while the plant is shut down. Each year's mean
    is over the whole calendar year.

    Args:
        life: What `lifetime` returns.
        axes: Two matplotlib axes, for the power (W) and the money; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The two axes.

    Raises:
        InputError: If it is given anything but a lifetime; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> power, money = pro.plot_lifetime(pro.lifetime("fouling", hold=True))
        >>> money.get_xlabel()
        'Years'
    """
    if not isinstance(life, Lifetime):
        raise InputError(f"a lifetime is drawn from the result of lifetime, not a {type(life).__name__}.")
    with Canvas(labels, legend) as canvas:
        if axes is None:
            axes = list(canvas.figure(9, 6.5, canvas.title_of(life, lifetime_headline(life))).subplots(2, sharex=True))
        power, money = exactly(2, axes)
        _draw_power(canvas, power, life)
        _draw_cash_flow(canvas, money, life)
        _finish(canvas, axes, life)
    return axes


def draw_cash_flow(study: Record, ax: Axes) -> None:
    """That of any study alone."""
    with Canvas(None, True) as canvas:
        _draw_cash_flow(canvas, ax, study)
        _finish(canvas, [ax], study)


def _finish(canvas: Canvas, axes: Sequence[Axes], study: Record) -> None:
    for ax in axes:
        ax.set_xlim(-0.4, _year_edges(study)[-1] + 0.4)
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=(1, 2, 5, 10)))
        handles, names = ax.get_legend_handles_labels()
        canvas.legend(ax, list(zip(handles, map(canvas.text, names), strict=True)), "above")
    canvas.label(axes[-1].xaxis, canvas.text("Years"))


def _draw_power(canvas: Canvas, power: Axes, life: Lifetime) -> None:
    spells = life.timeline[life.timeline["status"] != "cleaning"]
    times, watts = (spells[[f"start_{name}", f"end_{name}"]].to_numpy().ravel() for name in ("years", "power_W"))
    power.plot(times, watts, color=GREEN, linewidth=0.7, label="While it runs")
    edges = _year_edges(life)
    means = life.table["energy_MWh"] * life.metric("annual_energy").size / (np.diff(edges) * YEAR)
    power.stairs(means, edges, baseline=None, color=DARK, linewidth=1.2, label="Year's mean, with downtime")
    power.set_ylim(0, 1.08 * watts.max() or 1.0)
    canvas.axis(power.yaxis, "Saved power" if saves(life) else "Net power", "W")


def _year_edges(study: Record) -> np.ndarray:
    return np.minimum(np.arange(len(study["years"]) + 1.0), study["case"]["costs"]["lifetime_years"])


def _draw_cash_flow(canvas: Canvas, ax: Axes, study: Record) -> None:
    """Each year's flow as a bar at the year's end, and their sums as lines."""
    table, currency, edges = study.cash_flow, study["currency"], _year_edges(study)
    start = -study.figure(capital_name(study))
    flows, plain, discounted = (
        np.append(start, table[f"{name}_{currency}"]) for name in ("cash_flow", "cumulative", "cumulative_discounted")
    )
    ax.bar(edges, flows, 0.5, color=FEED, alpha=0.5, label="Each year")
    ax.plot(edges, plain, color=DARK, linewidth=1.2, label="Cumulative")
    ax.plot(edges, discounted, color=DRAW, linewidth=1.5, label="Discounted")
    ax.axhline(0, color=DARK, linewidth=0.6)
    canvas.axis(ax.yaxis, "Cash flow", currency)
