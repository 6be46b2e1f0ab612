"""Plot a plant's power and money over its life."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.constants import YEAR
from pro_flowsheet.output.lifetime import lifetime_headline
from pro_flowsheet.output.plots import DARK, DRAW, FEED, GREEN, new_figure
from pro_flowsheet.output.ticks import quantity_axis
from pro_flowsheet.output.years import saves
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.studies.lifetime.result import Lifetime


def plot_lifetime(life: Lifetime, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw the power over the years, and below it the cash flow.

    The power's line leaves out the cleanings' downtime, and is at zero while the plant is shut down. Each year's mean
    is over the whole calendar year.

    Args:
        life: What `lifetime` returns.
        axes: Two matplotlib axes, for the power (W) and the money; by default those of a new figure.

    Returns:
        The two axes.

    Raises:
        InputError: If it is given anything but a lifetime.

    Example:
        >>> import pro_flowsheet as pro
        >>> power, money = pro.plot_lifetime(pro.lifetime("fouling", hold=True))
        >>> money.get_xlabel()
        'Years'
    """
    if not isinstance(life, Lifetime):
        raise InputError(f"a lifetime is drawn from the result of lifetime, not a {type(life).__name__}.")
    if axes is None:
        axes = list(new_figure(9, 6.5, f"{life['title']}\n{lifetime_headline(life)}".strip()).subplots(2, sharex=True))
    power, money = axes
    spells = life.timeline[life.timeline["status"] != "cleaning"]
    times, watts = (spells[[f"start_{name}", f"end_{name}"]].to_numpy().ravel() for name in ("years", "power_W"))
    power.plot(times, watts, color=GREEN, linewidth=0.7, label="While it runs")
    edges = _year_edges(life)
    means = life.table["energy_MWh"] * life.metric("annual_energy").size / (np.diff(edges) * YEAR)
    power.stairs(means, edges, baseline=None, color=DARK, linewidth=1.2, label="Mean of the year")
    power.set(xlim=(0, edges[-1]), ylim=(0, 1.08 * watts.max() or 1.0))
    quantity_axis(power.yaxis, "Saved power" if saves(life) else "Net power", "W")
    power.legend(frameon=False, fontsize="small", ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97))
    draw_cash_flow(life, money)
    power.set_xlim(money.get_xlim())
    return axes


def _year_edges(study: Record) -> np.ndarray:
    return np.minimum(np.arange(len(study["years"]) + 1.0), study["case"]["costs"]["lifetime_years"])


def draw_cash_flow(study: Record, ax: Axes) -> None:
    """Each year's flow as a bar at the year's end, and their sums as lines."""
    table, currency, edges = study.cash_flow, study["currency"], _year_edges(study)
    start = -study.figure("added_capital" if saves(study) else "capital_cost")
    flows, plain, discounted = (
        np.append(start, table[f"{name}_{currency}"]) for name in ("cash_flow", "cumulative", "cumulative_discounted")
    )
    ax.bar(edges, flows, 0.5, color=FEED, alpha=0.5, label="Each year")
    ax.plot(edges, plain, color=DARK, linewidth=1.2, label="Cumulative")
    ax.plot(edges, discounted, color=DRAW, linewidth=1.5, label="Discounted")
    ax.axhline(0, color=DARK, linewidth=0.6)
    ax.set(xlabel="Years", xlim=(-0.4, edges[-1] + 0.4))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    quantity_axis(ax.yaxis, "Cash flow", currency)
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))
