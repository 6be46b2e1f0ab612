"""Plot a calibration: measured against fitted, or each key over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory
from pro_flowsheet.output.calibration import short_label
from pro_flowsheet.output.plots.canvas import Canvas, Labels
from pro_flowsheet.output.plots.style import DRAW, FEED, GREY, MARKERS, em
from pro_flowsheet.output.plots.ticks import date_axis
from pro_flowsheet.output.wording import in_words
from pro_flowsheet.plant.results.amounts import typeset
from pro_flowsheet.studies.points.plan import column_name

#: More points than this are drawn small.
_MANY = 100


def figure_shape(found: Calibration | CalibrationHistory) -> tuple[tuple[float, float], tuple[int, int]]:
    """The size in inches and the grid of axes that suit a calibration."""
    if isinstance(found, CalibrationHistory):
        return (9, 0.8 + 2.3 * len(found["parameters"])), (len(found["parameters"]), 1)
    count = len(found["measurements"])
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    return (0.6 + 3.9 * columns, 0.5 + 3.8 * rows), (rows, columns)


def plot_calibration(
    found: Calibration | CalibrationHistory,
    axes: Axes | Sequence[Axes] | None = None,
    *,
    labels: Labels = None,
    legend: bool | str = True,
) -> list[Axes]:
    """Draw each measurement against its fitted value or, for a history, each key against time.

    A test that is flagged, as an outlier or for an open balance, has its line in the legend, unless there are many.

    Args:
        found: What `calibrate` or `calibrate_rows` returned.
        axes: Matplotlib axes to draw on, one for each measurement or key. By default there is a new figure.
        labels: New texts, each by the text that it replaces or by its name, such as a layout or a key.
        legend: False for none, or its place: "above", "below", "right", or one of matplotlib's, such as "best".

    Returns:
        The axes that were used.

    Raises:
        InputError: If `found` is neither of those results; or if a label matches nothing.

    Example:
        >>> import pro_flowsheet as pro
        >>> axes = pro.plot_calibration(pro.calibrate("test_rig", "test_rig"))
        >>> axes[0].get_title(loc="left").splitlines()[0]
        'Permeate flow, m³/h'
    """
    if not isinstance(found, Calibration | CalibrationHistory):
        raise InputError(f"plot_calibration draws the result of calibrate, not a {type(found).__name__}.")
    tests, is_history = found.table.query("status == 'ok'"), isinstance(found, CalibrationHistory)
    panels, draw = (found["parameters"], _draw_history) if is_history else (found["measurements"], _draw_parity)
    with Canvas(labels, legend) as canvas:
        if axes is None:
            inches, grid = figure_shape(found)
            axes = canvas.figure(*inches, found["source"][-60:]).subplots(*grid)
        given, entries = list(np.ravel(np.asarray(axes, dtype=object))), dict[str, Artist]()
        for ax, panel in zip(given, panels, strict=False):
            draw(canvas, ax, tests, panel)
            ax.spines[["top", "right"]].set_visible(False)
            entries |= {name: line for line, name in zip(*ax.get_legend_handles_labels(), strict=True)}
        for ax in given[len(panels) :]:
            ax.set_visible(False)
        canvas.legend(given[0], [(line, canvas.text(name)) for name, line in entries.items()], "shared")
    return given[: len(panels)]


def _draw_points(ax: Axes, tests: pd.DataFrame, x: pd.Series, y: pd.Series, label: str) -> None:
    size, flagged, known = em(0.2 if len(tests) > _MANY else 0.5), tests["flags"] != "", x.notna() & y.notna()
    ax.plot(x[~flagged], y[~flagged], "o", color=FEED, markersize=size, label=label)
    if flagged.sum() < len(MARKERS):
        groups = {f"Line {line}, flagged": known & (tests["line"] == line) for line in tests["line"][flagged]}
    else:
        groups = {"Flagged": known & flagged}
    for (name, shown), marker in zip(groups.items(), MARKERS[1:], strict=False):
        if shown.any():
            ax.plot(x[shown], y[shown], marker, color=DRAW, markersize=size + 1, label=name)


def _draw_parity(canvas: Canvas, ax: Axes, tests: pd.DataFrame, measurement: dict[str, Any]) -> None:
    name, unit = measurement["name"], measurement["unit"]
    measured, fitted = (tests[column_name(f"{kind} {name}", unit)].astype(float) for kind in ("measured", "fitted"))
    both = pd.concat([measured, fitted[measured.notna()]])
    ax.plot([both.min(), both.max()], [both.min(), both.max()], color=GREY, linewidth=1, label="Measured = fitted")
    _draw_points(ax, tests, fitted, measured, "Test")
    canvas.axis(ax.xaxis, "Fitted")
    canvas.axis(ax.yaxis, "Measured")
    heading = canvas.with_unit(name[0].upper() + name[1:], unit, name)
    if (error := measurement["rms_percent"]) is not None and (words := canvas.text("RMS error")):
        heading += f"\n{words} {error:.2g} %"
    canvas.heading(ax, heading, loc="left")


def _draw_history(canvas: Canvas, ax: Axes, tests: pd.DataFrame, parameter: dict[str, Any]) -> None:
    is_dated = "days" in tests and "date" in tests
    times = pd.to_datetime(tests["date"], format="ISO8601") if is_dated else tests.get("days", tests["line"])
    _draw_points(ax, tests, times, tests[parameter["column"]].astype(float), "Row")
    ax.axhline(parameter["first"], color=GREY, linewidth=1, linestyle="--", label="At the start")
    if is_dated:
        date_axis(ax.xaxis)
    else:
        canvas.axis(ax.xaxis, "Days" if "days" in tests else "Line of the table")
    canvas.axis(ax.yaxis, "")
    words = short_label(key := parameter["key"])
    heading = canvas.with_unit(in_words(key) if words == key else typeset(words), parameter["unit"], key)
    canvas.heading(ax, heading, loc="left")
