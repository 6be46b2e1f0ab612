"""Plot where the energy goes."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.plots.bars import add_figures, name_rows
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import DARK, GREEN, em
from pro_flowsheet.output.sections import notable_losses
from pro_flowsheet.output.wording import in_words
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.plant.results.result import Result

_CAUSE_COLOURS = {
    "water_transport": "#56B4E9",
    "salt_transport": "#0072B2",
    "friction": "#F0E442",
    "exchangers": "#CC79A7",
    "pumps": "#E69F00",
    "turbines": "#D55E00",
    "valves": "#777777",
}
#: A ceiling of more than this many times the longest bar would flatten the bars, as a coupon's does.
_HIGHEST_CEILING = 5
_SPARE_COLOURS = ("#5E4FA2", "#B8A9DC", "#8C510A", "#DFC27D", "#444444")


def _named_results(results: Result | pd.DataFrame | Mapping[str, Result]) -> dict[str, Result | str]:
    """Each result by its name, or why there is none."""
    named: dict[str, Result | str] = {}
    if isinstance(results, Result):
        named = {results["configuration"]: results}
    elif isinstance(results, pd.DataFrame) and {"result", "status"} <= set(results):
        for name, result, status in results[["result", "status"]].itertuples():
            named[str(name)] = result if isinstance(result, Result) else status.replace("_", " ")
    elif isinstance(results, Mapping) and all(isinstance(result, Result) for result in results.values()):
        named = {str(name): result for name, result in results.items()}
    if not any(isinstance(result, Result) for result in named.values()):
        raise InputError("there are no losses to plot. Give a result, a dict of results, or the table of compare.")
    return named


def _desalinates(result: Result) -> bool:
    return "energy_consumption_kWh_m3" in result


def _loss_scale(results: list[Result]) -> tuple[str, str, str, list[float]]:
    """The axis's label, unit and name, and each result's factor from watts to that unit.

    Optima differ in their flows, so only in their objective's own unit are the bars in the order of their rank.
    """
    if _desalinates(results[0]):
        return (
            "Energy per volume of product",
            "kWh/m3",
            "energy_consumption",
            [1e-3 / result["product_m3_h"] for result in results],
        )
    objective, *others = {result["objective"] for result in results}
    ratio = objective in ("power_density", "specific_energy", "work_per_drawn")
    if ratio and not others and all(result["net_power_W"] for result in results):
        goal = METRICS[objective]
        return goal.label, goal.unit, goal.name, [result[goal.key] / result["net_power_W"] for result in results]
    return "Power", "W", "power", [1.0] * len(results)


def plot_losses(
    results: Result | pd.DataFrame | Mapping[str, Result],
    ax: Axes | None = None,
    *,
    labels: Labels = None,
    legend: bool | str = True,
) -> Axes:
    """Draw where the energy goes, as a stacked bar for each plant.

    A power plant's net power and losses add up to its reversible power, and complete mixing is the ceiling, which is
    left out where it would dwarf the bars. A desalination plant's reversible work and losses add up to what it
    consumes, in kWh/m3 of product. A part that is negative points left. Optima of a power density or an energy per
    volume are drawn in that objective's unit, and other power plants in W.

    Args:
        results: One result, a dict of results by name, or the table of `compare` or `search`.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes.

    Raises:
        InputError: If there is no result to draw, or power plants are mixed with desalination plants; or if a label
            matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> ax = pro.plot_losses({"As given": pro.simulate("river_sea")})
        >>> ax.get_xlabel()
        'Power, W'
    """
    named = _named_results(results)
    solved = {row: result for row, result in enumerate(named.values()) if isinstance(result, Result)}
    plants = list(solved.values())
    if len({_desalinates(plant) for plant in plants}) > 1:
        raise InputError("power plants and desalination plants have no common scale; plot their losses apart.")
    titles = {plant["title"] or "" for plant in plants}
    with Canvas(labels, legend) as canvas:
        ax = ax or canvas.figure(9, 2.2 + 0.42 * len(named), titles.pop() if len(titles) == 1 else "").subplots()
        label, unit, name, factors = _loss_scale(plants)
        figures = _draw_bars(canvas, ax, solved, np.array(factors))
        scale = canvas.axis(ax.xaxis, label, unit, name)
        name_rows(ax, [canvas.layout(name, solved.get(row, plants[0])) for row, name in enumerate(named)])
        texts = dict(zip(solved, map(scale.number, figures), strict=True))
        column = [texts.get(row) or canvas.text(str(why)) for row, why in enumerate(named.values())]
        add_figures(ax, canvas.text("Total" if _desalinates(plants[0]) else "Net"), column)
    return ax


def _draw_bars(canvas: Canvas, ax: Axes, solved: dict[int, Result], factors: np.ndarray) -> np.ndarray:
    """Draw each plant in its row, and return what each makes or, if it desalinates, consumes."""
    rows, plants = list(solved), list(solved.values())
    entries: list[tuple[Artist, str]] = []

    def scaled(key: str) -> np.ndarray:
        return np.array([plant[key] for plant in plants]) * factors

    def bars(lengths: np.ndarray, starts: np.ndarray | float, colour: str, *names: str) -> None:
        entries.append((ax.barh(rows, lengths, 0.62, starts, color=colour)[0], canvas.text(*names)))

    def marks(places: np.ndarray, label: str, *names: str, **marker: Any) -> None:
        (line,) = ax.plot(places, rows, linestyle="", color=DARK, label=label, **marker)
        entries.append((line, canvas.text(label, *names)))

    desalination, end_mark = _desalinates(plants[0]), {"marker": "|", "markersize": em(1.4), "markeredgewidth": 1.5}
    useful = -scaled("reversible_power_W") if desalination else scaled("net_power_W")
    bars(useful, 0.0, GREEN, *(["Reversible work"] if desalination else ["Net power", "net_power", "net_power_W"]))
    losses = pd.DataFrame([notable_losses(plant) for plant in plants]).fillna(0.0).mul(factors, axis=0)
    end, spare = np.maximum(useful, 0), cycle(_SPARE_COLOURS)
    every_cause = dict.fromkeys(cause for plant in plants for cause in plant["losses_W"])
    for cause in filter(losses.__contains__, every_cause):
        bars(losses[cause].to_numpy(), end, _CAUSE_COLOURS.get(cause) or next(spare), in_words(cause), cause)
        end = end + losses[cause].to_numpy()
    if desalination:
        figures = np.array([plant["energy_consumption_kWh_m3"] for plant in plants])
        marks(figures, "Consumed", **end_mark)
    else:
        figures, ceilings = useful, scaled("mixing_power_W")
        marks(scaled("reversible_power_W"), "Reversible power", **end_mark)
        in_view = ceilings <= _HIGHEST_CEILING * max(end.max(), -useful.min())
        name = "Complete mixing" if in_view.all() else "Complete mixing\n(off the scale if not shown)"
        diamond = {"marker": "D", "markersize": em(0.6), "markerfacecolor": "white"}
        marks(np.where(in_view, ceilings, np.nan), name, "Complete mixing", **diamond)
    canvas.legend(ax, entries)
    return figures
