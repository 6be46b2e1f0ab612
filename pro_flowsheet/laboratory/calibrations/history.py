"""Fit keys of a case to each row of a log on its own, to see how they change with time."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.linalg import qr

from pro_flowsheet.errors import ConvergenceError, InputError, SolveError
from pro_flowsheet.laboratory.calibrations import diagnostics
from pro_flowsheet.laboratory.calibrations.balances import balance_warnings, balances, check_balances
from pro_flowsheet.laboratory.calibrations.calibrated_case import with_fitted_keys
from pro_flowsheet.laboratory.calibrations.dates import Times, times_of
from pro_flowsheet.laboratory.calibrations.keys import FittedKey, key_names, real_passes, with_first_guesses
from pro_flowsheet.laboratory.calibrations.result import FORMAT_VERSION, CalibrationHistory, plain
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.survey import first_point, new_rig, not_run_warnings, too_few_run
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.laboratory.calibrations.tabulation import tabulated
from pro_flowsheet.laboratory.fits.estimation import Problem, covariance_of
from pro_flowsheet.laboratory.fits.noise import Noise, first_sigma
from pro_flowsheet.laboratory.fits.residuals import NO_FIT
from pro_flowsheet.laboratory.fits.runs import TableSource
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.notes import Kind, Note, as_data, warning
from pro_flowsheet.plant.case import load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.module import is_correlation
from pro_flowsheet.plant.case.quantities import PRESSURE, TEMPERATURE
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.sheets.renaming import HeaderMap
from pro_flowsheet.studies.points.plan import column_name
from pro_flowsheet.studies.runner.runner import Progress

#: The temperature to which operators correct a pass's A and B.
_STANDARD = TEMPERATURE.read("25 degC")
#: One row cannot show its own noise, so a column that states none is weighed as if it had this much.
_ASSUMED_NOISE, _ASSUMED_PRESSURE_NOISE = Noise(0.01, relative=True), Noise(0.001, relative=True)
#: A row gives a key if that noise would leave it within this of its coordinate, which is a factor of e.
_USABLE = 1.0
#: A row is flagged if the keys miss one of its readings by this many times its noise.
_MISSED = 5.0
#: In a key's coordinate: so near an end of its search, it rests there.
_AT_END = 1e-3
#: A key's first and latest values are the medians of this share of the rows.
_END_SHARE = 0.05
#: A key that differs from its first guess by this factor in most rows may be making up for a wrong unit.
_FAR = 10.0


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

    A pass's A and B are corrected to 25 C, by FilmTec's factor. A row has no spare readings, so there are no intervals.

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
        InputError: If a key or the table cannot be used, no row has the readings for a key, or most cannot be solved.

    Example:
        >>> import pro_flowsheet as pro
        >>> history = pro.calibrate_rows("ro_train", "ro_train")
        >>> history.parameters[0]["change_percent"] < -5
        True
    """
    given = load_case(case)
    is_of_pro = fit is None and given.stage_count > 0
    names = key_names(["membrane.fouling_factor"] if is_of_pro else fit, given)
    given = with_first_guesses(given, names, _STANDARD)
    reading = {"columns": columns, "encoding": encoding, "decimal": decimal, "sheet": sheet}
    tests = Tests(given, table, noise or {}, skip, **reading)
    names += _frictions(tests) if fit is None and not is_of_pro else []
    times = times_of(tests.table, date_format)
    rig = new_rig(tests, [FittedKey.of(given, name) for name in names])
    order = sorted(tests.cases, key=lambda row: np.nan_to_num(times.days[row], nan=math.inf) if times else row)
    solver = _RowSolver(rig, tests)
    for done, row in enumerate(order):
        solver.solve(row)
        if progress:
            progress("rows", done + 1, len(order))
    solver.check()
    closures = balances(tests, solver.summaries)
    check_balances(tests, closures, len(solver.summaries))

    shown = {one: np.array(list(map(one.shown, values))) for one, values in zip(rig.keys, solver.values, strict=True)}
    latest = {one: _ends(values[order])[1] for one, values in zip(rig.keys, solver.values, strict=True)}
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
        *balance_warnings(tests, closures),
        *solver.warnings(),
        *diagnostics.model_warnings(tests, solver.summaries),
    ]
    data = {
        "format_version": FORMAT_VERSION,
        "title": given.title,
        "configuration": given.configuration,
        "source": tests.source,
        "parameters": [_parameter(one, values, order, times) for one, values in shown.items()],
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


class _RowSolver:
    """Takes a rig through the rows, each from the keys of the one before."""

    def __init__(self, rig: Rig, tests: Tests) -> None:
        self._rig, self._tests, self._readings = rig, tests, tests.readings
        self._x = first_point(rig, tests)
        self._sigma = np.full(self._readings.shape, math.nan)
        for sigma, column in zip(self._sigma, tests.columns, strict=True):
            taken = np.isfinite(column.readings)
            assumed = _ASSUMED_PRESSURE_NOISE if column.measure.bases == PRESSURE.bases else _ASSUMED_NOISE
            sigma[taken] = first_sigma(column.readings[taken], column.noise or assumed)
        self._lower, self._upper = np.transpose([one.bounds for one in rig.keys])
        #: In SI, indexed by key and row, with NaN where a row does not give a key.
        self.values = np.full((len(rig.keys), len(tests.lines)), math.nan)
        self.summaries, self.causes, self.flags = dict[int, Summary](), dict[int, str](), dict[int, list[str]]()
        #: By column, the rows that miss it by more than its noise, each with the share of the reading that it misses.
        self._missed = dict[str, dict[int, float]]()

    def solve(self, row: int) -> None:
        """Find a row's keys, or else its cause."""
        try:
            self._solve(row)
        except SolveError as error:
            self.causes[row] = str(error)
        self._rig.forget(row)

    def _solve(self, row: int) -> None:
        taken = np.isfinite(self._readings[:, row])
        measured, sigma = self._readings[taken, row], self._sigma[taken, row]
        free, x = self._given_by(self._rig.start(row, self._x).slopes[taken] / sigma[:, None]), self._x.copy()
        if not len(free):
            raise SolveError("its readings give none of the keys.")

        def linearized(moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x[free] = moved
            if (run := self._rig.run(row, x)) is None:
                return np.full(len(measured), math.nan), np.full((len(measured), len(free)), math.nan)
            return run.outputs[taken], run.slopes[taken][:, free]

        bounds = self._lower[free], self._upper[free]
        problem = Problem.of_derivatives(linearized, measured, np.flatnonzero(taken), [], *bounds)
        point, converged = problem.minimize(x[free], sigma)
        misses = np.abs(linearized(point.x)[0] - measured) / sigma
        if not (converged and np.isfinite(misses).all()):
            raise ConvergenceError("no keys were found that give its readings.")
        columns = [column for column, is_taken in zip(self._tests.columns, taken, strict=True) if is_taken]
        at_end = free[np.abs(point.x - np.array(bounds)).min(axis=0) < _AT_END]
        if misses.max() > _MISSED and (len(at_end) or len(measured) == len(free)):
            key = self._rig.keys[(at_end if len(at_end) else free)[0]].key
            raise SolveError(f"no value of {key} gives its {columns[misses.argmax()].name}.")
        if isinstance(summary := self._rig.summary(row), str):
            raise SolveError(summary)
        self.summaries[row], self._x = summary, np.where(np.isin(np.arange(len(x)), at_end), self._x, x)
        self.values[free, row] = [self._rig.keys[place].value(x[place]) for place in free]
        self.flags[row] = [f"{self._rig.keys[place].key} at its limit" for place in at_end]
        for place in np.flatnonzero(misses > _MISSED):
            self.flags[row].append(f"{columns[place].name} missed")
            share = misses[place] * sigma[place] / max(abs(measured[place]), sigma[place])
            self._missed.setdefault(columns[place].name, {})[row] = share

    def _given_by(self, jacobian: np.ndarray) -> np.ndarray:
        """The places of as many keys as a row's readings determine together, the best determined first."""
        order = qr(jacobian, mode="r", pivoting=True)[1]
        for count in range(min(jacobian.shape), 0, -1):
            if np.diag(covariance_of(jacobian[:, order[:count]])).max() < _USABLE**2:
                return np.sort(order[:count])
        return order[:0]

    def check(self) -> None:
        """Refuse a log that is mostly unsolved, or that never gives one of the keys."""
        tests = self._tests
        if 2 * len(self.summaries) < len(tests.cases):
            raise too_few_run(tests, self.causes, "with any keys")
        if not np.isfinite(self.values).all(axis=0).any():
            raise InputError(
                f"{tests.source}: too few measurements. No row's {', '.join(one.name for one in tests.columns)} can "
                f"give all of {', '.join(one.key for one in self._rig.keys)}. Fit fewer keys, or measure more."
            )
        for name, rows in self._missed.items():
            if 2 * sum(share > NO_FIT for share in rows.values()) > len(self.summaries):
                raise InputError(
                    f"{tests.source}: in most rows no keys give the {name} together with the other readings. Check "
                    "that column's unit, or fit a key that governs it."
                )

    def warnings(self) -> Iterator[Note]:
        """Rows that give only some keys or miss a reading, and keys that are far from their first guesses."""
        tests = self._tests
        for one, values in zip(self._rig.keys, self.values, strict=True):
            if rows := [row for row in self.summaries if math.isnan(values[row])]:
                yield warning("key_held", key=one.key, value=len(rows), lines=tests.lines_of(rows))
            usual, guess = float(np.nanmedian(values)), float(one.first_guess)
            if one.is_size and guess and not 1 / _FAR < usual / guess < _FAR:
                yield warning("key_moved_far", key=one.key, value=usual, factor=max(usual / guess, guess / usual))
            if rows := np.flatnonzero(np.isclose(values, one.most, rtol=_AT_END, atol=0)).tolist():
                yield warning("key_capped", key=one.key, shown=one.written(one.most), lines=tests.lines_of(rows))
        for name, missed in self._missed.items():
            yield warning("rows_missed", key=name, value=len(missed), factor=_MISSED, lines=tests.lines_of(missed))


def _ends(values: np.ndarray) -> tuple[float, float]:
    """The first and the latest of some values in the order of time."""
    known = values[np.isfinite(values)]
    count = math.ceil(_END_SHARE * len(known))
    return float(np.median(known[:count])), float(np.median(known[-count:]))


def _parameter(key: FittedKey, values: np.ndarray, order: Sequence[int], times: Times | None) -> dict[str, Any]:
    (first, latest), trend = _ends(values[order]), math.nan
    if times and first and len(np.unique(times.days[known := np.isfinite(values + times.days)])) > 1:
        trend = 100 * 30 * np.polyfit(times.days[known], values[known], 1)[0] / first
    return {
        "key": key.key,
        "unit": key.unit,
        "column": column_name(key.key, key.unit),
        "first": first,
        "value": latest,
        "change_percent": plain(100 * (latest / first - 1)) if first else None,
        "trend_percent_per_30_days": plain(trend),
    }
