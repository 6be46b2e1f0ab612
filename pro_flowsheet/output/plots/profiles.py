"""Plot what happens along the membranes."""

from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.chemistry.speciation import MINERALS
from pro_flowsheet.names import known_name
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import DARK, DRAW, FEED, GREEN
from pro_flowsheet.output.sections import headline
from pro_flowsheet.output.waters import mineral_label
from pro_flowsheet.plant.results.result import Result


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


#: Each quantity's label, unit and curves.
_PANELS: dict[str, tuple[str, str, tuple[_Curve, ...]]] = {
    "pressure": (
        "Pressure",
        "bar",
        (*_both_sides("osmotic_pressure_bar", ", osmotic"), *_both_sides("pressure_bar", ", hydraulic", ":")),
    ),
    "salinity": (
        "Salinity",
        "g/L",
        (*_both_sides("salinity_g_L", ", bulk"), *_both_sides("wall_salinity_g_L", ", wall", "--")),
    ),
    "flow": ("Flow", "m3/h", _both_sides("flow_m3_h")),
    "driving_force": (
        "Draw minus feed",
        "bar",
        (
            _Curve("Osmotic, bulk", "draw_osmotic_pressure_bar - feed_osmotic_pressure_bar", GREEN),
            _Curve("Osmotic, wall", "draw_wall_osmotic_pressure_bar - feed_wall_osmotic_pressure_bar", GREEN, "--"),
            _Curve("Hydraulic", "draw_pressure_bar - feed_pressure_bar", DARK, ":"),
        ),
    ),
    "water_flux": ("Water flux", "LMH", (_Curve("Water flux", "water_flux_LMH", DARK),)),
    "salt_flux": ("Salt flux", "g/(m2 h)", (_Curve("Salt flux", "salt_flux_g_m2_h", DARK),)),
    "temperature": ("Temperature", "degC", _both_sides("temperature_C")),
    "saturation": ("Saturation index at the active layer", "", ()),
}
_OVERVIEW = ("pressure", "salinity", "flow", "driving_force", "water_flux", "salt_flux")
_MINERAL_COLOURS = dict(zip(MINERALS, cycle((DRAW, FEED, GREEN, "#CC79A7", "#E69F00", "#56B4E9", DARK))))
#: A mineral that stays this far below saturation, as halite does in a feed, would only flatten the other curves.
_LOWEST_INDEX = -3.0


def _profiles_of(result: Result) -> pd.DataFrame:
    if not isinstance(result, Result):
        raise InputError(f"profiles are drawn from one result of simulate or optimize, not a {type(result).__name__}.")
    if result.profiles.empty:
        raise InputError(f"{result['configuration']} has no PRO stage, so it has no profiles to plot.")
    return result.profiles


def minerals_along(result: Result) -> list[str]:
    """The minerals whose saturation is worth drawing along the stages."""
    highest = {one: max(result["profiles"].get(f"{one}_saturation", [-np.inf])) for one in MINERALS}
    present = [mineral for mineral, index in highest.items() if np.isfinite(index)]
    return [mineral for mineral in present if highest[mineral] > _LOWEST_INDEX] or present


def _saturation_curves(result: Result) -> tuple[_Curve, ...]:
    if not (minerals := minerals_along(result)):
        raise InputError("there is no saturation to plot, as no mineral's ions are known. Give feed.analysis.")
    return tuple(_Curve(mineral_label(one), f"{one}_saturation", _MINERAL_COLOURS[one]) for one in minerals)


def plot_profile(
    result: Result, quantity: str, ax: Axes | None = None, *, labels: Labels = None, legend: bool | str = True
) -> Axes:
    """Draw one quantity along the draw's path through all the stages. Every second stage is shaded.

    Args:
        result: A result of `simulate` or `optimize`.
        quantity: `pressure` (bar), `salinity` (g/L), `flow` (m3/h), `driving_force` (bar), `water_flux` (LMH),
            `salt_flux` (g/m2/h), `temperature` (degC) or, with an analysed water, `saturation` (log10). The lines hold
            these units, against membrane area in m2; the ticks show a larger or smaller unit where that reads better.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes.

    Raises:
        InputError: If the quantity is not known, or the plant has no PRO stage; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> ax = pro.plot_profile(pro.simulate("river_sea"), "water_flux")
        >>> ax.get_ylabel()
        'Water flux, LMH'
        >>> ax.figure.savefig("flux.png")
    """
    quantity = known_name(quantity, _PANELS, key="quantity")
    _profiles_of(result)
    with Canvas(labels, legend) as canvas:
        ax = ax or canvas.figure(5.5, 4).subplots()
        _draw_panel(canvas, ax, result, quantity)
    return ax


def _draw_panel(canvas: Canvas, ax: Axes, result: Result, quantity: str) -> None:
    stages = [stage for _, stage in result.profiles.groupby("stage")]
    label, unit, curves = _PANELS[quantity]
    curves = curves or _saturation_curves(result)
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
    ax.set_xlim(0, ax.dataLim.x1)
    canvas.axis(ax.xaxis, "Membrane passed by the draw", "m2")
    canvas.axis(ax.yaxis, label, unit, quantity)
    if len(curves) > 1 or quantity == "saturation":
        canvas.legend(ax, [(line, canvas.text(name)) for name, line in lines.items()], "above")


def plot_profiles(
    result: Result, axes: Iterable[Axes] | None = None, *, labels: Labels = None, legend: bool | str = True
) -> np.ndarray:
    """Draw the pressures, salinities, flows, driving force, water flux and salt flux along the stages.

    With an analysed water, a new figure has the saturation indices in a seventh panel below those.

    Args:
        result: A result of `simulate` or `optimize`.
        axes: Six matplotlib axes to draw on; by default those of a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The six axes, as an array. Any seventh is the last of their figure's.

    Raises:
        InputError: If the plant has no PRO stage, or there are not six axes; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> axes = pro.plot_profiles(pro.simulate("river_sea"))
        >>> axes.shape
        (2, 3)
        >>> axes[0, 0].figure.savefig("profiles.png")
    """
    _profiles_of(result)
    with Canvas(labels, legend) as canvas:
        axes = _overview_axes(canvas, result) if axes is None else axes
        grid = np.array(list(axes) if isinstance(axes, Iterable) else [axes], dtype=object)
        if grid.size != len(_OVERVIEW):
            raise InputError(f"axes: give {len(_OVERVIEW)}, not {grid.size}; plot_profile draws one quantity on one.")
        for quantity, ax in zip(_OVERVIEW, grid.flat, strict=True):
            _draw_panel(canvas, ax, result, quantity)
    return grid


def _overview_axes(canvas: Canvas, result: Result) -> np.ndarray:
    """The six axes of a new figure, with the saturation already drawn below them if there is any."""
    title = canvas.title_of(result, headline(result))
    if not minerals_along(result):
        return canvas.figure(11, 6.5, title).subplots(2, 3)
    panels = canvas.figure(11, 9.6, title).subplot_mosaic(
        [list(_OVERVIEW[:3]), list(_OVERVIEW[3:]), ["saturation"] * 3]
    )
    _draw_panel(canvas, panels["saturation"], result, "saturation")
    return np.array([panels[name] for name in _OVERVIEW], dtype=object).reshape(2, 3)
