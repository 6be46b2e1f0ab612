"""Fit keys of a case to each row of a log on its own, to see how they change with time."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations import diagnostics
from pro_flowsheet.laboratory.calibrations.balances import balance_warnings, balances, check_balances
from pro_flowsheet.laboratory.calibrations.calibrated_case import with_fitted_keys
from pro_flowsheet.laboratory.calibrations.conditions import assumed_conditions, fouling_factor_notes, refuse_assumed
from pro_flowsheet.laboratory.calibrations.dates import times_of
from pro_flowsheet.laboratory.calibrations.keys import FittedKey, key_names, real_passes, with_first_guesses
from pro_flowsheet.laboratory.calibrations.result import FORMAT_VERSION, CalibrationHistory, plain
from pro_flowsheet.laboratory.calibrations.row_solver import RowSolver
from pro_flowsheet.laboratory.calibrations.survey import new_rig, not_run_warnings
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.laboratory.calibrations.tabulation import tabulated
from pro_flowsheet.laboratory.calibrations.trends import Trend, trend_of
from pro_flowsheet.laboratory.calibrations.units import check_temperatures
from pro_flowsheet.laboratory.fits.runs import TableSource
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.notes import Kind, as_data, warning
from pro_flowsheet.plant.case import load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.module import is_correlation
from pro_flowsheet.plant.case.quantities import TEMPERATURE
from pro_flowsheet.sheets.renaming import HeaderMap
from pro_flowsheet.studies.points.plan import column_name
from pro_flowsheet.studies.runner.runner import Progress

#: The temperature to which operators correct a pass's A and B.
_STANDARD = TEMPERATURE.read("25 degC")


@guarded
def calibrate_rows(
    case: CaseLike,
    table: TableSource,
    fit: str | Iterable[str] | None = None,
    *,
    columns: HeaderMap | None = None,
    noise: Mapping[str, str] | None = None,
    skip: Collection[int] = (),
    date_format: str | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> CalibrationHistory:
    """Solve each row of a plant's log for some keys, such as an RO pass's A and B, to see its fouling over time.

    A pass's A and B are corrected to 25 C, by FilmTec's factor, and its A includes the case's `fouling_factor`. A row
    has no spare readings, so there are no intervals.

    Args:
        case: As for `calibrate`.
        table: As for `calibrate`, or "ro_train", a made-up log for the case of that name. A column `date`, perhaps
            beside one of the `time` of day, dates the rows. So does a time elapsed, such as `time (h)`.
        fit: The keys, as for `calibrate`. By default they are each pass's A and B, and its `friction_multiplier` if the
            log has its brine's pressure or its pressure drop. For a PRO plant it is `membrane.fouling_factor`.
        columns: As for `calibrate`.
        noise: As for `calibrate`; by default 1 % of a reading, or 0.1 % of a pressure. It says which keys a row's
            readings give, and weighs a row that has more readings than keys.
        skip: As for `calibrate`.
        date_format: Such as "%d/%m/%Y", where the dates are ambiguous.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        encoding: As for `calibrate`.
        decimal: As for `calibrate`.
        sheet: As for `calibrate`.

    Returns:
        A `CalibrationHistory`. A row that cannot be solved has no values, and a warning names it.

    Raises:
        InputError: If a key or the table cannot be used, no row has the readings for a key, or most cannot be solved;
            if an RO plant's log lacks the temperature, the feed's salinity or two flows; or if a unit must be wrong.

    Example:
        >>> import pro_flowsheet as pro
        >>> history = pro.calibrate_rows("ro_train", "ro_train")
        >>> history.parameters[0]["change_percent"] < -5
        True
    """
    loaded = load_case(case)
    is_of_pro = fit is None and loaded.stage_count > 0
    names = key_names(["membrane.fouling_factor"] if is_of_pro else fit, loaded)
    given = with_first_guesses(loaded, names, _STANDARD)
    reading = {"columns": columns, "encoding": encoding, "decimal": decimal, "sheet": sheet}
    tests = Tests(given, table, noise or {}, skip, (), **reading)
    assumed = list(assumed_conditions(tests, names, is_log=True))
    refuse_assumed(tests, [*assumed, *tests.remarks])
    check_temperatures(tests)
    frictions = _frictions(tests) if fit is None and not is_of_pro else []
    times = times_of(tests.table, date_format)
    rig = new_rig(tests, [FittedKey.of(given, name) for name in (*names, *frictions)])
    order = sorted(tests.cases, key=lambda row: np.nan_to_num(times.days[row], nan=math.inf) if times else row)
    solver = RowSolver(rig, tests)
    for done, row in enumerate(order):
        solver.solve(row)
        if progress:
            progress("rows", done + 1, len(order))
    solver.check(len(names))
    closures = balances(tests, solver.summaries)
    check_balances(tests, closures, len(solver.summaries))

    shown = {one: np.array(list(map(one.shown, values))) for one, values in solver.found().items()}
    undated = [row for row in solver.summaries if times and math.isnan(times.days[row])]
    in_time, trends, spikes = np.array([row for row in order if row not in undated], dtype=int), {}, []
    for one, values in solver.found().items():
        if not len(known := in_time[np.isfinite(values[in_time])]):
            raise InputError(f"{tests.source}: no row that gives {one.key} has a date or a time.")
        trends[one] = trend_of(values[known], times.days[known] if times else None)
        if outlying := known[trends[one].spikes].tolist():
            spikes.append(warning("rows_spike", key=one.key, value=len(outlying), lines=tests.lines_of(outlying)))
        for row in outlying:
            solver.flags[row].append(f"spike in {one.key}")
    latest = {one: trend.latest for one, trend in trends.items()}
    calibrated = with_fitted_keys(given, latest, tests, solver.summaries)
    numbers = {"days": times.days} if times else {}
    numbers |= {column_name(one.key, one.unit): values for one, values in shown.items()}
    numbers |= {column_name(f"measured {one.name}", one.unit): one.shown(one.readings) for one in tests.columns}
    rows = tabulated(tests, tests.faults | solver.causes, numbers, closures, solver.flags)
    for described, date in zip(rows, times.dates if times and times.dates else (), strict=False):
        described["date"] = date
    notes = [
        *not_run_warnings(tests, tests.faults | solver.causes),
        *tests.remarks,
        *assumed,
        *([warning("rows_undated", value=len(undated), lines=tests.lines_of(undated))] if undated else []),
        *spikes,
        *fouling_factor_notes(loaded, given, names),
        *balance_warnings(tests, closures),
        *solver.warnings(),
        *diagnostics.model_warnings(tests, solver.summaries),
    ]
    data = {
        "format_version": FORMAT_VERSION,
        "title": given.title,
        "configuration": given.configuration,
        "source": tests.source,
        "parameters": [_parameter(one, trend) for one, trend in trends.items()],
        "tests": rows,
        **as_data(notes, [Kind.WARNING]),
        "unread_keys": rig.unread_keys(tests.base),
        "case": calibrated.to_dict(),
    }
    return CalibrationHistory(data, calibrated)


def _frictions(tests: Tests) -> list[str]:
    """Those of the passes whose loss of pressure is measured, and comes from a correlation."""
    measured, keys = {column.name for column in tests.columns}, []
    for table in real_passes(tests.base):
        names = (f"pass {table[-1]} {name}" for name in ("brine pressure", "pressure drop"))
        is_measured = any(tests.headers.measurables[name].name in measured for name in names)
        if is_measured and is_correlation(tests.base.get(table).choices()[1]):
            keys.append(f"{table}.channel.friction_multiplier")
    return [key for key in keys if key not in tests.keys]


def _parameter(key: FittedKey, trend: Trend) -> dict[str, Any]:
    first, latest = key.shown(trend.first), key.shown(trend.latest)
    slope = key.shown(trend.first + trend.slope) - first
    return {
        "key": key.key,
        "unit": key.unit,
        "column": column_name(key.key, key.unit),
        "first": first,
        "value": latest,
        "end_rows": trend.end_rows,
        "change_percent": plain(100 * (latest / first - 1)) if first else None,
        "trend_percent_per_30_days": plain(100 * slope / first) if first else None,
    }
