"""Fit keys of a case to a table of steady tests of its module or plant."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pro_flowsheet.laboratory.calibrations import diagnostics
from pro_flowsheet.laboratory.calibrations.balances import Balance, balance_warnings, balances, check_balances
from pro_flowsheet.laboratory.calibrations.calibrated_case import (
    Fitted,
    places_to_sample,
    with_distributions,
    with_fitted_keys,
)
from pro_flowsheet.laboratory.calibrations.conditions import assumed_conditions, fouling_factor_notes
from pro_flowsheet.laboratory.calibrations.decline import keys_read
from pro_flowsheet.laboratory.calibrations.keys import FittedKey, key_names, with_first_guesses
from pro_flowsheet.laboratory.calibrations.regression import Regression
from pro_flowsheet.laboratory.calibrations.result import FORMAT_VERSION, Calibration, plain
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.survey import fit_tests, new_rig, not_run_warnings
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.laboratory.calibrations.tabulation import tabulated
from pro_flowsheet.laboratory.calibrations.units import check_fit, check_passes, check_scales, check_temperatures
from pro_flowsheet.laboratory.fits.options import CONFIDENCE, read_option
from pro_flowsheet.laboratory.fits.residuals import inseparable_groups, percent_errors
from pro_flowsheet.laboratory.fits.runs import TableSource
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.notes import Kind, Note, as_data, warning
from pro_flowsheet.plant.case import load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.results.warnings import constant_passes
from pro_flowsheet.sheets.renaming import HeaderMap
from pro_flowsheet.studies.points.plan import column_name

#: A column that the model matches to this many percent is no independent measurement.
_SAME_PERCENT = 1e-4


@guarded
def calibrate(
    case: CaseLike,
    table: TableSource,
    fit: str | Iterable[str] | None = None,
    *,
    columns: HeaderMap | None = None,
    noise: Mapping[str, str] | None = None,
    skip: Collection[int] = (),
    confidence: float | str = 0.95,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Calibration:
    """Fit numeric keys of a case to steady tests of its module or plant, through the plant's own model.

    The table has a row for each test, and a unit in each header. Columns that are keys of the case set the test's
    conditions. The others are measurements, which may have gaps:

    - Of a stage: `permeate flow`, `water flux` and `recovery`; `draw pressure drop` and `feed pressure drop`; and the
      `flow`, `pressure`, `salinity` or `temperature` of its `draw outlet`, `feed outlet`, `draw inlet` and `feed
      inlet`. With several stages, each name starts as `stage 2` does.
    - Of a pass: those four of its `feed`, `permeate` and `brine` (or `concentrate`); and its `pressure drop`,
      `rejection`, `salt passage` and `water flux`. Beside other membranes, each name starts as `pass 1` does. Two of
      its flows set its recovery, and its permeate's pressure is subtracted from the others.
    - Of the plant: `net power`, `gross power`, `turbine power`, `pump power` and `power density`; or `power
      consumption`, `energy consumption` and the four of the `product`. `power` is the net power or the consumption.
    - Of any other unit, by its name: its `power`, and the four at each port, as in `draw_pump outlet pressure`.

    To fit a rate of `[fouling]`, give a flux decline: a `time` or a `date`, and the `water flux` or `permeate flow`.

    In place of any salinity may stand a `conductivity` at the water's own temperature, or a `conductivity at 25 C`.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
            Its values of the fitted keys are the first guesses.
        table: The path of a CSV or xlsx file, a DataFrame, or "test_rig", a made-up table for the case of that name.
        fit: The keys to fit, as a list or joined by commas. By default they are the membrane's A, B and S or, in a
            plant with no PRO stage, the A and B of each pass.
        columns: What the table's own headers stand for, as in `{"PT-101": "draw.pressure (bar)", "pH": "note"}`, or
            the path of a TOML file of such entries.
        noise: One standard deviation for some measurements, as in `{"permeate flow": "2 %"}`. That of the others is
            estimated from the residuals. Beside a rejection or a recovery, a percentage is in points.
        skip: The lines of tests to leave out, as warnings give them. The header is line 1.
        confidence: The level of the intervals, from 0.5 to 0.999.
        encoding: A CSV file's encoding, where it is ambiguous.
        decimal: A CSV file's decimal mark, "." or ",", where it is ambiguous.
        sheet: The name of a workbook's sheet.

    Returns:
        A `Calibration`, with the keys' intervals, the calibrated case, and each test as measured and fitted. A test
        that `simulate` cannot run with the fitted keys is left out, and a warning names it.

    Raises:
        InputError: If a key or the table cannot be used, the tests are too few, most cannot be run, or a column is so
            far from the model that its unit must be wrong.
        ConvergenceError: If the search finds no best fit.

    Example:
        >>> import pro_flowsheet as pro
        >>> keys = ["membrane.water_permeability", "membrane.salt_permeability", "membrane.structural_parameter"]
        >>> found = pro.calibrate("test_rig", "test_rig", [*keys, "module.feed_channel.friction_multiplier"])
        >>> round(found.parameters[0]["value"], 1), found.parameters[0]["unit"]
        (1.8, 'LMH/bar')
        >>> best = pro.optimize(pro.load_case(found, {"configuration": "single_px"}))
    """
    level, given = read_option("confidence", confidence, CONFIDENCE), load_case(case)
    names = key_names(fit, given)
    given = with_first_guesses(given, names)
    reading = {"columns": columns, "encoding": encoding, "decimal": decimal, "sheet": sheet}
    tests = Tests(given, table, noise or {}, skip, names, **reading)
    if tests.plant.passes():
        check_temperatures(tests)
    rig = new_rig(tests, [FittedKey.of(given, name) for name in names])
    regression, summaries, causes = fit_tests(rig, tests)
    closures = balances(tests, summaries)
    check_balances(tests, closures, len(summaries))
    check_fit(regression)
    check_scales(rig, regression)
    check_passes(regression)

    fitted, groups = _intervals(rig, regression, level)
    left_out, outlying = regression.left_out(), diagnostics.outliers(regression)
    correlations = _correlations(regression, len(names))
    values = {one.key: one.value for one in fitted if one.status != "no effect"}
    sampled = places_to_sample(fitted, groups)
    calibrated = with_fitted_keys(given, values, tests, summaries)
    calibrated = with_distributions(
        calibrated, [fitted[i] for i in sampled], correlations[np.ix_(sampled, sampled)], level
    )
    notes = [
        *not_run_warnings(tests, tests.faults | causes),
        *tests.remarks,
        *assumed_conditions(tests, names),
        *fouling_factor_notes(given, given, names),
        *balance_warnings(tests, closures),
        *diagnostics.outlier_warnings(rig, regression, outlying),
        *diagnostics.key_warnings(rig, regression, groups),
        *_unsampled(fitted, sampled),
        *diagnostics.column_warnings(regression, outlying),
        *constant_passes(given, tests.keys),
        *diagnostics.model_warnings(tests, summaries),
    ]
    free = regression.free.tolist()
    data = {
        "format_version": FORMAT_VERSION,
        "title": given.title,
        "configuration": given.configuration,
        "source": tests.source,
        "confidence": level,
        "parameters": list(map(_parameter, fitted)),
        "correlations": {names[i]: {names[j]: float(correlations[i, j]) for j in free} for i in free},
        "inseparable": [[names[place] for place in group] for group in groups if len(group) > 1],
        "measurements": list(_measurements(regression, left_out)),
        "tests": _rows(regression, tests.faults | causes, left_out, outlying, closures),
        **as_data(notes, [Kind.WARNING]),
        "unread_keys": [key for key in rig.unread_keys(tests.base) if key not in keys_read(tests.remarks)],
        "case": calibrated.to_dict(),
    }
    return Calibration(data, calibrated)


def _intervals(rig: Rig, regression: Regression, level: float) -> tuple[list[Fitted], list[list[int]]]:
    """Each key, and the groups of those that are not determined, by their places."""
    fitted = [Fitted(one, math.nan, -math.inf, math.inf, "no effect") for one in rig.keys]
    ratios, undetermined = [], []
    for index, (place, one) in enumerate(zip(regression.free, regression.keys, strict=True)):
        ends = regression.estimate.interval(index, level)
        status = "fitted" if one.is_determined(*ends) else "not determined"
        fitted[place] = Fitted(one, one.value(regression.x[place]), one.value(ends[0]), one.value(ends[1]), status)
        ratios.append(one.interval_ratio(*ends))
        undetermined += [index] * (status != "fitted")
    groups = inseparable_groups(regression.estimate, ratios, undetermined)
    for place in (regression.free[index] for group in groups for index in group):
        fitted[place] = fitted[place]._replace(status="not determined")
    return fitted, [regression.free[group].tolist() for group in groups]


def _correlations(regression: Regression, count: int) -> np.ndarray:
    """Between all the keys. One with no effect is independent of the rest."""
    covariance, found = regression.estimate.covariance, np.eye(count)
    errors = np.sqrt(np.diag(covariance))
    found[np.ix_(regression.free, regression.free)] = np.clip(covariance / np.outer(errors, errors), -1, 1)
    return found


def _unsampled(fitted: Sequence[Fitted], sampled: Sequence[int]) -> Iterator[Note]:
    if keys := [one.key.key for place, one in enumerate(fitted) if place not in sampled and one.status != "no effect"]:
        yield warning("keys_not_sampled", key=keys[0], keys=", ".join(keys))


def _parameter(fitted: Fitted) -> dict[str, Any]:
    key = fitted.key
    numbers = {"value": fitted.value, "low": fitted.low, "high": fitted.high, "first_guess": float(key.first_guess)}
    shown = {name: plain(float(f"{key.shown(number):.12g}")) for name, number in numbers.items()}
    return {"key": key.key, **shown, "unit": key.unit, "status": fitted.status}


def _measurements(regression: Regression, left_out: np.ndarray) -> Iterator[dict[str, Any]]:
    for place, column in enumerate(regression.tests.columns):
        readings = column.readings[regression.rows]
        measured, fitted, predicted = map(column.shown, (readings, regression.fitted[place], left_out[place]))
        bias, rms = percent_errors(fitted, measured)
        noise = regression.estimate.sigma[regression.column_of == place]
        taken = readings[regression.taken[place]]
        if not len(noise) and rms < _SAME_PERCENT:  # it only repeats a condition, as a pass's permeate flow does
            continue
        yield {
            "name": column.name,
            "unit": column.unit,
            "count": int(np.isfinite(readings).sum()),
            "noise": float(np.mean(column.shown(taken + noise) - column.shown(taken))) if len(noise) else None,
            "bias_percent": plain(bias),
            "rms_percent": plain(rms),
            "cross_validated_rms_percent": plain(
                percent_errors(predicted, np.where(np.isnan(predicted), np.nan, measured))[1]
            ),
        }


def _rows(
    regression: Regression,
    causes: Mapping[int, str],
    left_out: np.ndarray,
    outlying: list[int],
    closures: list[Balance],
) -> list[dict[str, Any]]:
    tests, numbers = regression.tests, dict[str, np.ndarray]()
    for place, column in enumerate(tests.columns):
        computed = np.full((2, len(tests.lines)), math.nan)
        computed[:, regression.rows] = regression.fitted[place], left_out[place]
        for kind, values in zip(("measured", "fitted", "cross-validated"), (column.readings, *computed), strict=True):
            numbers[column_name(f"{kind} {column.name}", column.unit)] = column.shown(values)
    flags = defaultdict[int, list[str]](list)
    for place in outlying:
        flags[regression.row_of[place]].append(f"outlying {tests.columns[regression.column_of[place]].name}")
    return tabulated(tests, causes, numbers, closures, flags)
