"""Plot a calibration: measured against fitted, or each key over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory
from pro_flowsheet.output.calibration import short_label
from pro_flowsheet.output.plots import DRAW, FEED
from pro_flowsheet.plant.results.amounts import typeset
from pro_flowsheet.studies.points.plan import column_name

_GREY = "#777777"
#: More points than this are drawn small, and more flagged ones than the second get no labels.
_MANY, _MOST_LABELS = 100, 8


def figure_shape(found: Calibration | CalibrationHistory) -> tuple[tuple[float, float], tuple[int, int]]:
    """The size in inches and the grid of axes that suit a calibration."""
    if isinstance(found, CalibrationHistory):
        return (9, 0.8 + 2.3 * len(found["parameters"])), (len(found["parameters"]), 1)
    count = len(found["measurements"])
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    return (0.6 + 3.9 * columns, 0.5 + 3.8 * rows), (rows, columns)


def plot_calibration(found: Calibration | CalibrationHistory, axes: Axes | Sequence[Axes] | None = None) -> list[Axes]:
    """Draw each measurement against its fitted value or, for a history, each key against time.

    A test that is flagged, as an outlier or for an open balance, is marked with its line.

    Args:
        found: What `calibrate` or `calibrate_rows` returned.
        axes: Matplotlib axes to draw on, one for each measurement or key. By default there is a new figure.

    Returns:
        The axes that were used.

    Raises:
        InputError: If `found` is neither of those results.

    Example:
        >>> import pro_flowsheet as pro
        >>> axes = pro.plot_calibration(pro.calibrate("test_rig", "test_rig"))
        >>> axes[0].get_title(loc="left")
        'Permeate flow, m³/h'
    """
    if not isinstance(found, Calibration | CalibrationHistory):
        raise InputError(f"plot_calibration draws the result of calibrate, not a {type(found).__name__}.")
    if axes is None:
        import matplotlib.pyplot as plt

        inches, grid = figure_shape(found)
        figure, axes = plt.subplots(*grid, figsize=inches, layout="constrained")
        figure.suptitle(found["source"][-60:], parse_math=False, fontsize="medium")
    given, tests = list(np.ravel(np.asarray(axes, dtype=object))), found.table.query("status == 'ok'")
    is_history = isinstance(found, CalibrationHistory)
    panels = found["parameters" if is_history else "measurements"]
    for ax, panel in zip(given, panels, strict=False):
        (_draw_history if is_history else _draw_parity)(ax, tests, panel)
        ax.spines[["top", "right"]].set_visible(False)
    for ax in given[len(panels) :]:
        ax.set_visible(False)
    if tests["flags"].any() or not is_history:
        given[0].legend(frameon=False, fontsize="small")
    return given[: len(panels)]


def _titled(ax: Axes, label: str, unit: str) -> None:
    ax.set_title(
        typeset(f"{label}, {unit.replace('^', '')}" if unit else label), loc="left", fontsize="medium", parse_math=False
    )


def _draw_points(ax: Axes, tests: pd.DataFrame, x: pd.Series, y: pd.Series, label: str) -> None:
    size, flagged = 2 if len(tests) > _MANY else 5, (tests["flags"] != "") & x.notna() & y.notna()
    ax.plot(x[~flagged], y[~flagged], "o", color=FEED, markersize=size, label=label)
    if flagged.any():
        ax.plot(x[flagged], y[flagged], "s", color=DRAW, markersize=size + 1, label="Flagged")
    for place in tests.index[flagged] if flagged.sum() <= _MOST_LABELS else ():
        text = f"line {tests.at[place, 'line']}"
        ax.annotate(text, (x[place], y[place]), xytext=(5, 3), textcoords="offset points", fontsize="x-small")


def _draw_parity(ax: Axes, tests: pd.DataFrame, measurement: dict[str, Any]) -> None:
    name, unit = measurement["name"], measurement["unit"]
    measured, fitted = (tests[column_name(f"{kind} {name}", unit)].astype(float) for kind in ("measured", "fitted"))
    both = pd.concat([measured, fitted[measured.notna()]])
    ax.plot([both.min(), both.max()], [both.min(), both.max()], color=_GREY, linewidth=1, label="Measured = fitted")
    _draw_points(ax, tests, fitted, measured, "Test")
    ax.set(xlabel="Fitted", ylabel="Measured")
    ax.locator_params(nbins=5)
    if (error := measurement["rms_percent"]) is not None:
        ax.text(0.98, 0.03, f"RMS error {error:.2g} %", transform=ax.transAxes, ha="right", fontsize="small")
    _titled(ax, name[0].upper() + name[1:], unit)


def _draw_history(ax: Axes, tests: pd.DataFrame, parameter: dict[str, Any]) -> None:
    if "days" not in tests:
        times, label = tests["line"], "Line of the table"
    elif "date" in tests:
        times, label = pd.to_datetime(tests["date"], format="ISO8601"), ""
        ax.xaxis.set_major_locator(locator := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        times, label = tests["days"], "Days"
    _draw_points(ax, tests, times, tests[parameter["column"]].astype(float), "Row")
    ax.axhline(parameter["first"], color=_GREY, linewidth=1, linestyle="--")
    ax.set_xlabel(label)
    _titled(ax, short_label(parameter["key"]), parameter["unit"])
