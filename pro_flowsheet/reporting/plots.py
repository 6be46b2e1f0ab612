"""Plots of results. Each draws on the matplotlib axes that it is given, or on a new figure, and returns the axes."""

import textwrap
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pro_flowsheet.case.choices import OBJECTIVES
from pro_flowsheet.errors import InputError
from pro_flowsheet.names import known_name
from pro_flowsheet.reporting.sections import headline, number
from pro_flowsheet.results.result import Result

__all__ = ["plot_losses", "plot_profile", "plot_profiles", "plot_sensitivities", "plot_trade_off"]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
DRAW, FEED, GREEN, DARK = "#D55E00", "#0072B2", "#009E73", "#222222"
_CAUSE_COLOURS = {
    "water_transport": "#56B4E9",
    "salt_transport": "#0072B2",
    "friction": "#F0E442",
    "exchangers": "#CC79A7",
    "pumps": "#E69F00",
    "turbines": "#D55E00",
    "valves": "#777777",
}
_SPARE_COLOURS = ("#5E4FA2", "#B8A9DC", "#8C510A", "#DFC27D", "#444444")


class _Curve(NamedTuple):
    label: str
    #: In terms of the columns of `Result.profiles`.
    formula: str
    colour: str
    style: str = "-"


def _both_sides(column: str, suffix: str = "", style: str = "-") -> tuple[_Curve, _Curve]:
    return (
        _Curve(f"Draw{suffix}", f"draw_{column}", DRAW, style),
        _Curve(f"Feed{suffix}", f"feed_{column}", FEED, style),
    )


_PANELS: dict[str, tuple[str, tuple[_Curve, ...]]] = {
    "pressure": (
        "Pressure, bar",
        (*_both_sides("osmotic_pressure_bar", ", osmotic"), *_both_sides("pressure_bar", ", hydraulic", ":")),
    ),
    "salinity": (
        "Salinity, g/L",
        (*_both_sides("salinity_g_L", ", bulk"), *_both_sides("wall_salinity_g_L", ", wall", "--")),
    ),
    "flow": ("Flow, m³/h", _both_sides("flow_m3_h")),
    "driving_force": (
        "Draw minus feed, bar",
        (
            _Curve("Osmotic, bulk", "draw_osmotic_pressure_bar - feed_osmotic_pressure_bar", GREEN),
            _Curve("Osmotic, wall", "draw_wall_osmotic_pressure_bar - feed_wall_osmotic_pressure_bar", GREEN, "--"),
            _Curve("Hydraulic", "draw_pressure_bar - feed_pressure_bar", DARK, ":"),
        ),
    ),
    "water_flux": ("Water flux, LMH", (_Curve("Water flux", "water_flux_LMH", DARK),)),
    "salt_flux": ("Salt flux, g/(m² h)", (_Curve("Salt flux", "salt_flux_g_m2_h", DARK),)),
    "temperature": ("Temperature, °C", _both_sides("temperature_C")),
}
_OVERVIEW = ("pressure", "salinity", "flow", "driving_force", "water_flux", "salt_flux")


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """A figure of a size in inches, under a user's title."""
    # Imported late: a caller who brings axes has no need of pyplot and its search for a display.
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(width, height), layout="constrained")
    if title:
        # Matplotlib's own wrapping reads dollar signs as mathtext even when it is told not to.
        lines = (textwrap.fill(line, int(10 * width), max_lines=2) for line in title.splitlines()[:3])
        figure.suptitle("\n".join(lines), parse_math=False, fontsize="medium")
    return figure


def _legend(ax: Axes, entries: Mapping[str, Artist], **placement: Any) -> None:
    legend = ax.legend(list(entries.values()), list(entries), frameon=False, fontsize="small", **placement)
    for text in legend.get_texts():
        text.set_parse_math(False)


def typeset(unit: str) -> str:
    """A unit with its powers raised."""
    return unit.replace("m2", "m²").replace("m3", "m³")


def _profiles_of(result: Result) -> pd.DataFrame:
    if not isinstance(result, Result):
        raise InputError(f"profiles are drawn from one result of simulate or optimize, not a {type(result).__name__}.")
    if result.profiles.empty:
        raise InputError(f"{result['configuration']} has no PRO stage, so it has no profiles to plot.")
    return result.profiles


def plot_profile(result: Result, quantity: str, ax: Axes | None = None) -> Axes:
    """One quantity along the draw's path through all the stages; every second stage is shaded.

    `quantity` is `pressure`, `salinity`, `flow`, `driving_force`, `water_flux`, `salt_flux` or `temperature`.
    """
    quantity = known_name(quantity, _PANELS, key="quantity")
    stages = [stage for _, stage in _profiles_of(result).groupby("stage")]
    ax = ax or new_figure(5.5, 4).subplots()
    label, curves = _PANELS[quantity]
    lines = {}
    for stage in stages:  # a line for each, as the feed and the pressure jump between them
        for curve in curves:
            (lines[curve.label],) = ax.plot(
                stage["area_m2"], stage.eval(curve.formula), curve.style, color=curve.colour, label=curve.label
            )
    for stage in stages[1::2]:
        ax.axvspan(stage["area_m2"].min(), stage["area_m2"].max(), color="0.93", linewidth=0, zorder=0)
    if quantity != "temperature":
        # With zero in view, a nearly flat profile looks flat and a reversed flux stands out.
        ax.update_datalim([(0, 0)])
        ax.autoscale_view()
        if ax.dataLim.y0 < -1e-6 * ax.dataLim.height:
            ax.axhline(0, color="0.6", linewidth=0.8, zorder=1)
    ax.set(xlabel="Membrane area passed by the draw, m²", ylabel=label, xlim=(0, stages[-1]["area_m2"].max()))
    ax.locator_params(axis="x", nbins=5)
    if len(curves) > 1:
        _legend(ax, lines, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0, columnspacing=1)
    return ax


def plot_profiles(result: Result, axes: Iterable[Axes] | None = None) -> np.ndarray:
    """Pressures, salinities, flows, driving force, water flux and salt flux, on six axes."""
    _profiles_of(result)
    if axes is None:
        axes = new_figure(11, 6.5, f"{result['title'] or ''}\n{headline(result)}".strip()).subplots(2, 3)
    grid = np.array(list(axes) if isinstance(axes, Iterable) else [axes], dtype=object)
    if grid.size != len(_OVERVIEW):
        raise InputError(f"axes: give {len(_OVERVIEW)}, not {grid.size}; plot_profile draws one quantity on one.")
    for quantity, ax in zip(_OVERVIEW, grid.flat, strict=True):
        plot_profile(result, quantity, ax)
    return grid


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


def _loss_scale(results: list[Result]) -> tuple[str, list[float]]:
    """The axis's label, and each result's factor from watts to its unit.

    Optima differ in their flows, so only in their objective's own unit are the bars in the order of their rank.
    """
    if _desalinates(results[0]):
        return "Energy consumed, kWh/m³ of product", [1e-3 / result["product_m3_h"] for result in results]
    objective, *others = {result["objective"] for result in results}
    ratio = objective in ("power_density", "specific_energy", "work_per_drawn")
    if ratio and not others and all(result["net_power_W"] for result in results):
        goal = OBJECTIVES[objective]
        return f"{goal.label}, {typeset(goal.unit)}", [result[goal.key] / result["net_power_W"] for result in results]
    size = max(abs(result[key]) for result in results for key in ("mixing_power_W", "net_power_W"))
    watts, unit = (1e6, "MW") if size >= 1e7 else (1e3, "kW") if size >= 1e4 else (1.0, "W")
    return f"Power, {unit}", [1 / watts] * len(results)


def plot_losses(results: Result | pd.DataFrame | Mapping[str, Result], ax: Axes | None = None) -> Axes:
    """Where the energy goes: one stacked bar for a result, each of a dict of them, or each row of `compare`.

    A power plant's net power and losses add up to its reversible power, and complete mixing is the ceiling. A net
    consumption points left. A desalination plant's reversible work and losses add up to what it consumes.
    Optima of a power density or an energy per volume are drawn in that objective's unit.
    """
    named = _named_results(results)
    solved = {row: result for row, result in enumerate(named.values()) if isinstance(result, Result)}
    rows, plants = list(solved), list(solved.values())
    if len({_desalinates(plant) for plant in plants}) > 1:
        raise InputError("power plants and desalination plants have no common scale; plot their losses apart.")
    titles = {plant["title"] or "" for plant in plants}
    ax = ax or new_figure(9, max(3.2, 1.3 + 0.42 * len(named)), titles.pop() if len(titles) == 1 else "").subplots()
    label, factors = _loss_scale(plants)

    def scaled(key: str) -> np.ndarray:
        return np.array([plant[key] for plant in plants]) * factors

    losses = pd.DataFrame([plant["losses_W"] for plant in plants]).fillna(0.0).mul(factors, axis=0)
    desalination = _desalinates(plants[0])
    useful = -scaled("reversible_power_W") if desalination else scaled("net_power_W")
    entries: dict[str, Artist] = {}
    entries["Reversible work" if desalination else "Net power"] = ax.barh(rows, useful, 0.62, color=GREEN)[0]
    end, spare = np.maximum(useful, 0), cycle(_SPARE_COLOURS)
    for cause in losses.columns[losses.abs().max() > 1e-6 * losses.max(axis=None)]:  # an idle machine gets no entry
        colour = _CAUSE_COLOURS.get(cause) or next(spare)
        entries[cause.replace("_", " ").capitalize()] = ax.barh(rows, losses[cause], 0.62, end, color=colour)[0]
        end = end + losses[cause].to_numpy()
    if desalination:
        figures, heading = [plant["energy_consumption_kWh_m3"] for plant in plants], "Total"
    else:
        figures, heading = useful.tolist(), "Net"
        for name, key, marker in (
            ("Reversible power", "reversible_power_W", {"marker": "|", "markersize": 20, "markeredgewidth": 1.5}),
            ("Complete mixing", "mixing_power_W", {"marker": "D", "markerfacecolor": "white"}),
        ):
            (entries[name],) = ax.plot(scaled(key), rows, linestyle="", color=DARK, label=name, **marker)
    texts = dict(zip(rows, map(number, figures), strict=True))
    _label_rows(ax, list(named), [texts.get(row, str(why)) for row, why in enumerate(named.values())], heading)
    ax.set_xlabel(label)
    _legend(ax, entries, loc="upper left", bbox_to_anchor=(1.17, 1), markerscale=0.7)
    return ax


def _label_rows(ax: Axes, names: list[str], figures: list[str], heading: str) -> None:
    """Names down the left of a bar chart, and a column of figures down its right."""
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.axvline(0, color=DARK, linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    for row, text in enumerate(figures):
        ax.text(1.02, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize="small")
    ax.text(1.02, 1, heading, transform=ax.transAxes, fontsize="small", fontweight="bold")


def plot_trade_off(front: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The table of `trade_off`. Join several with `pandas.concat` to get a line for each `configuration`."""
    x, y = OBJECTIVES["specific_energy"], OBJECTIVES["power_density"]
    if not isinstance(front, pd.DataFrame) or front.empty or not {x.key, y.key, "configuration"} <= set(front):
        raise InputError("there is no front to plot. Give the table that trade_off returns.")
    ax = ax or new_figure(6, 4.2).subplots()
    for name, points in front.sort_values(x.key).groupby("configuration", sort=False):
        ax.plot(points[x.key], points[y.key], "o-", markersize=4, label=str(name))
    ax.set(xlabel=f"{x.label}, {typeset(x.unit)}", ylabel=f"{y.label}, {typeset(y.unit)}")
    ax.grid(color="0.92")
    # Fronts that were already on these axes keep their entries.
    _legend(ax, {str(line.get_label()): line for line in ax.lines if not str(line.get_label()).startswith("_child")})
    return ax


def plot_sensitivities(result: Result, ax: Axes | None = None, most: int = 15) -> Axes:
    """A tornado of how an optimum changes, in percent, when each of the `most` telling inputs changes by 1 %."""
    slopes = dict(list(result.get("sensitivities", {}).items())[:most]) if isinstance(result, Result) else {}
    if not slopes:
        raise InputError(
            "there are no sensitivities to plot. Only an optimum has them, and one that has none warns of why."
        )
    ax = ax or new_figure(8, 1.6 + 0.26 * len(slopes), f"{result['title']}\n{headline(result)}".strip()).subplots()
    rows, changes = range(len(slopes)), np.array(list(slopes.values()))
    bars = {
        label: ax.barh(rows, sign * changes, 0.7, color=colour)[0]
        for label, sign, colour in (("Input 1 % higher", 1, DRAW), ("Input 1 % lower", -1, FEED))
    }
    _label_rows(ax, list(slopes), [f"{change:+.3f}" for change in changes], "Slope")
    ax.set_xlabel(f"Change of the best {OBJECTIVES[result['objective']].label.lower()}, %")
    _legend(ax, bars, loc="lower right")
    return ax
