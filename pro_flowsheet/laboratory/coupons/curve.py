"""A coupon's flux and power density against pressure, with measured points if there are any."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from pro_flowsheet.errors import InfeasibleError, InputError
from pro_flowsheet.laboratory.coupons.cell import Cell, MembraneSource, cell_case, tables_of
from pro_flowsheet.laboratory.coupons.inputs import input_warnings
from pro_flowsheet.laboratory.coupons.result import CouponCurve
from pro_flowsheet.laboratory.coupons.series import has_salinity, has_temperature, in_series, mean_waters, unmeasured
from pro_flowsheet.laboratory.coupons.waters import SIDES
from pro_flowsheet.laboratory.fits.labels import SHORT_NAMES
from pro_flowsheet.laboratory.fits.options import read_option
from pro_flowsheet.laboratory.fits.runs import Runs, TableSource, read_runs
from pro_flowsheet.model.physics.constants import BAR, HOUR, ZERO_CELSIUS
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.physics.membrane import ORIENTATION_ALIASES, Orientation
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import Kind, Note, as_data, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.base import for_stage
from pro_flowsheet.plant.case.keys import with_key
from pro_flowsheet.plant.case.quantities import CONCENTRATION, PRESSURE, SPEED
from pro_flowsheet.plant.case.solutes import analysed_waters
from pro_flowsheet.plant.results.extrapolation import (
    MARGIN,
    Water,
    extrapolations,
    nonideal_waters,
)

#: From m/s to LMH, and from kg/m2/s to g/m2/h.
_PER_HOUR = 1000 * HOUR
#: A curve has at most this many steps, unless its pressures are given. That is enough to draw it smooth.
_MOST_STEPS = 60
MAX_PRESSURES = 10_000
#: A curve stops this share short of the pressure at which a slope takes A, B or S to zero.
_SHORT_OF_CLOSING = 1e-6
_FILM = replace(SPEED, meaning="a film coefficient", example="5e-5 m/s")


def coupon_curve(
    membrane: MembraneSource,
    draw: str | None = None,
    feed: str | None = None,
    *,
    measured: TableSource | None = None,
    pressures: Sequence[str | float] | None = None,
    model: str | None = None,
    temperature: str | None = None,
    diffusivity: str | None = None,
    orientation: str | None = None,
    draw_film: str | None = None,
    feed_film: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> CouponCurve:
    """Compute a coupon's flux and power density against pressure, with the membrane law that a module uses.

    A coupon is so small that the waters leave as they entered. Nothing is fitted.

    Args:
        membrane: A name of the catalogue, a `[membrane]` table as a dict, a TOML file that holds one, a `Fit`, or a
            case. A case also gives its solution model and waters, with any analyses, and a fitted membrane its fit's
            solution model, diffusivity and films, unless the arguments below do. Its `transport_law` is obeyed.
        draw: The draw's salinity with its unit, such as "1 M" or "35 g/L". An analysis then gives the proportions.
        feed: The feed's salinity; by default pure water.
        measured: A table of bench runs, as for `fit`. Each pair of waters in it gets a curve. If `draw`, `feed`,
            `temperature` or `orientation` is given too, only the runs that have it are kept.
        pressures: The pressure differences of the curve, as numbers in bar or as text such as "200 psi". By default
            they run from zero to where the flux stops, or to a little beyond the highest measured one.
        model: The solution model: "ideal_nacl", "nacl" or "seawater". By default it is the one with which the membrane
            was fitted, or else "ideal_nacl".
        temperature: Of both waters; by default "25 degC".
        diffusivity: Of the salt, for "ideal_nacl"; by default "1.5e-9 m2/s".
        orientation: "AL-DS" (the default) if the active layer faces the draw, or "AL-FS".
        draw_film: The cell's film coefficient on the draw's side, such as "5e-5 m/s"; by default a fit's, or "none".
        feed_film: The same on the feed's side.
        encoding: The code page of the table's file, if it is not Unicode.
        decimal: The table's decimal mark, if that is ambiguous.
        sheet: The workbook's sheet, if several hold a table.

    Returns:
        The curves, each one's peak, and how far each is from the measured runs.

    Raises:
        InputError: If an argument or the table cannot be used, or no run has the waters that are given.
        InfeasibleError: If the draw is no saltier than the feed, or a pressure slope takes A, B or S below zero.

    Example:
        >>> import pro_flowsheet as pro
        >>> curve = pro.coupon_curve("straub_2014", draw="1 M", model="nacl", draw_film="99 LMH")
        >>> curve.summary[["peak_pressure_bar", "peak_power_density_W_m2"]].round(1).to_dict("records")
        [{'peak_pressure_bar': 23.3, 'peak_power_density_W_m2': 14.4}]
    """
    tables = tables_of(membrane)
    given = {"draw.salinity": draw, "feed.salinity": feed, "solution.model": model, "solution.diffusivity": diffusivity}
    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if temperature is not None:
        changes |= {"solution.temperature": temperature, "draw.temperature": None, "feed.temperature": None}
    case = _case(tables, changes, needs_draw=measured is None)
    cell = Cell(case, _films(case, draw_film=draw_film, feed_film=feed_film))
    if orientation is not None:
        orientation = known_name(orientation, [one.value for one in Orientation], ORIENTATION_ALIASES, "orientation")
    notes = list(input_warnings(case, tables, changes))
    reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
    if measured is None:
        if any(reading.values()):
            raise InputError("encoding, decimal and sheet are for a table of measured runs, and none is given.")
        return _tabulated(cell, [_waters(case, orientation)], _pressures(pressures), notes)
    runs = read_runs(measured, case.solution_for("draw.salinity"), case.solution_for("feed.salinity"), **reading)
    notes += runs.remarks
    if runs.is_ro.any():
        notes.append(warning("ro_runs_left_out", value=runs.is_ro.sum()))
    runs = _chosen(runs.select(~runs.is_ro), _waters(case, orientation), draw, feed, temperature, orientation)
    return _tabulated(cell, in_series(runs), _pressures(pressures), notes)


def _case(tables: dict[str, Any], changes: dict[str, Any], needs_draw: bool) -> Case:
    for key, value in changes.items():
        tables = with_key(tables, key, value)
    for side in SIDES:
        is_given, is_analysed = (with_key(tables, f"{side}.{key}", None) != tables for key in ("salinity", "analysis"))
        if not (is_given or (is_analysed and needs_draw)):  # measured runs give their own strengths
            if side == "draw" and needs_draw:
                raise InputError("draw: missing. Give the draw's salinity, such as '1 M', or a table of measured runs.")
            tables = with_key(tables, f"{side}.salinity", "0 g/L")
    case = cell_case(tables)
    if "solution.model" not in case.given_keys() and (model := for_stage(case.get("membrane.fitted_with"), 1)):
        case = case.with_values({"solution.model": model})
    if (diffusivity := case.get("membrane.fitted_diffusivity")) and case.solution.diffusivity is None:
        takes_it = "diffusivity" in case.solution.build().settings and not analysed_waters(case)
        return case.with_values({"solution.diffusivity": diffusivity}) if takes_it else case
    return case


def _films(case: Case, **given: str | None) -> dict[str, float]:
    """Those that are given, or else those of the cell in which the membrane was fitted."""
    films = {name: case.get(f"membrane.fitted_{name}") if text is None else text for name, text in given.items()}
    return {
        name: float(read_option(name, film, _FILM))
        for name, film in films.items()
        if str(film).strip().lower() != "none"
    }


def _pressures(given: Sequence[str | float] | None) -> np.ndarray | None:
    """In Pa."""
    if given is None:
        return None
    entries = [given] if isinstance(given, str | int | float) else list(given)
    if not 0 < len(entries) <= MAX_PRESSURES:
        raise InputError(f"pressures: give 1 to {MAX_PRESSURES:,}, not {len(entries):,}.")
    texts = [entry if isinstance(entry, str) else f"{entry} bar" for entry in entries]
    return np.unique([float(read_option("pressures", text, PRESSURE)) for text in texts])


def _waters(case: Case, orientation: str | None) -> Runs:
    assert case.membrane is not None
    kelvin = [case.get(case.temperature_key(side)).si for side in SIDES]
    fractions = [case.mass_fraction(f"{side}.salinity", own) for side, own in zip(SIDES, kelvin, strict=True)]
    return unmeasured(orientation or case.membrane.orientation_in(1).value, fractions, kelvin)


def _chosen(
    runs: Runs, waters: Runs, draw: str | None, feed: str | None, temperature: str | None, orientation: str | None
) -> Runs:
    """The runs that agree with the `waters` in each of the conditions that is given."""
    conditions = (
        ("draw", draw, has_salinity(runs, 0, waters.mass_fractions[0, 0])),
        ("feed", feed, has_salinity(runs, 1, waters.mass_fractions[1, 0])),
        ("temperature", temperature, has_temperature(runs, waters.temperatures)),
        ("orientation", orientation, runs.orientations == orientation),
    )
    kept = np.ones(len(runs.lines), dtype=bool)
    for name, given, agrees in conditions:
        if given is not None and not (kept := kept & agrees).any():
            raise InputError(
                f"{name}: none of the runs to be drawn from {runs.source} has {given}. The table gives each run's "
                f"conditions, and {name} only chooses among its runs. Leave it out."
            )
    return runs.select(kept)


def _tabulated(cell: Cell, all_series: list[Runs], pressures: np.ndarray | None, notes: list[Note]) -> CouponCurve:
    summary, curves, compared = [], [], []
    highest_measured = max(series.pressure.max() for series in all_series)
    for number, series in enumerate(all_series, 1):
        waters = mean_waters(series)
        temperatures = {f"{side}.temperature": f"{waters.temperatures[row, 0]} K" for row, side in enumerate(SIDES)}
        case = cell.case.with_values(temperatures)  # which checks the range of each temperature law
        row = {"series": number, **_described(case, waters)}
        stall, end = _stall_pressure(cell, waters, row)
        peak, power = _peak(cell, waters, end)
        row |= {"peak_power_density_W_m2": power, "peak_pressure_bar": peak / BAR, "stall_pressure_bar": stall / BAR}
        if highest_measured > 0:
            end = max(min(end, (1 + MARGIN) * highest_measured), series.pressure.max())
        steps = _round_steps(end) if pressures is None else pressures
        curves.append(_figures(steps, cell.fluxes(waters.at_pressures(0, steps))).assign(series=number))
        if np.isfinite(series.fluxes[0]).all():
            compared.append(_compared(cell, series).assign(series=number))
            row |= _errors(compared[-1])
        summary.append(row)
        where = "the coupon, at its peak," if len(all_series) == 1 else f"series {number}, at its peak,"
        untested = extrapolations(case, 1, where, peak, row["draw_salinity_g_L"], row["feed_salinity_g_L"])
        notes += [note._replace(unit=f"series_{number}") for note in untested]
    draws = (Water("the draw", row["draw_salinity_g_L"], row["draw_temperature_C"] + ZERO_CELSIUS) for row in summary)
    given = cell.case.draw.salinity
    if not (analysed := list(analysed_waters(cell.case))):
        notes += nonideal_waters(cell.case.solution.model, draws, given is None or given.base == CONCENTRATION)
    tables = cell.case.to_dict()
    return CouponCurve(
        membrane=tables["membrane"],
        solution={key: value for key, value in tables["solution"].items() if key != "temperature"},
        films={f"{side}_film_m_s": cell.films.get(f"{side}_film") for side in SIDES},
        summary=pd.DataFrame(summary),
        curves=_joined(curves),
        runs=_joined(compared),
        **as_data(notes, [Kind.WARNING]),
        analysed=analysed,
    )


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["series"])
    return table.set_index("series").reset_index()


def _described(case: Case, waters: Runs) -> dict[str, Any]:
    row: dict[str, Any] = {"orientation": SHORT_NAMES[waters.orientations[0]]}
    for side, fraction, kelvin in zip(SIDES, waters.mass_fractions[:, 0], waters.temperatures[:, 0], strict=True):
        row[f"{side}_salinity_g_L"] = as_float(case.solution_for(f"{side}.salinity").concentration(fraction, kelvin))
        row[f"{side}_temperature_C"] = kelvin - ZERO_CELSIUS
    return row


def _water_flux(pressure: float, cell: Cell, waters: Runs) -> float:
    return float(cell.fluxes(waters.at_pressures(0, np.array([pressure])))[0, 0])


def _stall_pressure(cell: Cell, waters: Runs, described: dict[str, Any]) -> tuple[float, float]:
    """Where the flux stops, and where the curve ends. If a slope ends the curve first, the flux has no such place."""
    osmotic = cell.waters(waters).osmotic_difference().item()
    if osmotic <= 0:
        raise InfeasibleError(
            f"the draw, {described['draw_salinity_g_L']:.4g} g/L, is no saltier than the feed, "
            f"{described['feed_salinity_g_L']:.4g} g/L, by its osmotic pressure, so there is no power."
        )
    end = min((1 + MARGIN) * osmotic, (1 - _SHORT_OF_CLOSING) * cell.closing_pressure())
    # Both ends at once, since an `if` in a user's law is only found out on an array.
    if cell.fluxes(waters.at_pressures(0, np.array([0.0, end])))[0, 1] > 0:
        return math.nan, end
    stall = brentq(_water_flux, 0.0, end, args=(cell, waters), rtol=1e-8)
    return stall, stall


def _peak(cell: Cell, waters: Runs, end: float) -> tuple[float, float]:
    """The pressure and the power density. A scan comes first, as a law of the user's may make several peaks."""
    scan = np.linspace(0, end, _MOST_STEPS + 1)
    best = int((scan * cell.fluxes(waters.at_pressures(0, scan))[0]).argmax())
    found = minimize_scalar(
        lambda pressure: -pressure * _water_flux(pressure, cell, waters),
        bounds=(scan[max(best - 1, 0)], scan[min(best + 1, _MOST_STEPS)]),
        options={"xatol": 1e-6 * end},
    )
    return float(found.x), -float(found.fun)


def _round_steps(end: float) -> np.ndarray:
    """Pressures from zero in steps of 1, 2 or 5 times a power of ten, and then the end itself."""
    decade = 10.0 ** math.floor(math.log10(end / _MOST_STEPS))
    step = next(size * decade for size in (1, 2, 5, 10) if end <= _MOST_STEPS * size * decade)
    return np.append(np.arange(0, end - step / 100, step), end)


def _figures(pressure: np.ndarray, fluxes: np.ndarray) -> pd.DataFrame:
    water, salt = fluxes
    return pd.DataFrame(
        {
            "pressure_difference_bar": pressure / BAR,
            "water_flux_LMH": _PER_HOUR * water,
            "salt_flux_g_m2_h": _PER_HOUR * salt,
            "power_density_W_m2": pressure * water,
        }
    )


def _compared(cell: Cell, series: Runs) -> pd.DataFrame:
    table = pd.DataFrame(
        {"line": series.lines, "coupon": series.coupons, "pressure_difference_bar": series.pressure / BAR}
    )
    for kind, fluxes in (("measured", series.fluxes), ("computed", cell.fluxes(series))):
        table = table.join(_figures(series.pressure, fluxes).iloc[:, 1:].add_prefix(f"{kind}_"))
    table["sd_water_flux_LMH"], table["sd_salt_flux_g_m2_h"] = _PER_HOUR * series.deviations[:2]
    return table.sort_values("line")


def _errors(compared: pd.DataFrame) -> dict[str, float]:
    measured = compared["measured_water_flux_LMH"]
    errors = compared["computed_water_flux_LMH"] - measured
    return {
        "runs": len(errors),
        "bias_LMH": errors.mean(),
        "bias_percent": 100 * errors.mean() / (measured.mean() or math.nan),
        "scatter_LMH": errors.std(),
    }
