"""The warnings of a calibration: keys that are not determined, outliers, and what the model misses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from pro_flowsheet.errors import ProFlowsheetError
from pro_flowsheet.laboratory.calibrations.advice import Advisor
from pro_flowsheet.laboratory.calibrations.keys import FittedKey
from pro_flowsheet.laboratory.calibrations.regression import Regression
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.laboratory.fits import residuals
from pro_flowsheet.laboratory.fits.estimation import Estimate
from pro_flowsheet.laboratory.fits.parameters import MAX_INTERVAL_RATIO
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.results.summary import Summary

#: A key that moves by more than this factor from its first guess may be making up for a wrong unit.
_FAR = 10.0
#: At most this many outliers are sought in each column.
_MOST_OUTLIERS = 20
#: From this many readings on, each residual is also compared with the one before.
_LONG_LOG = 30
#: The warnings of a test's own simulation that bear on what the fitted keys mean.
_OF_THE_MODEL = (
    *("not_ideal", "salinity_beyond_model", "temperature_beyond_model", "second_steady_state", "rough_mesh"),
    *("correlation_extrapolated", "correlation_misprinted"),
)


def key_warnings(rig: Rig, regression: Regression, groups: Sequence[list[int]]) -> Iterator[Note]:
    """Name what the tests do not determine and what would help. `groups` are of places among the rig's keys."""
    advisor, keys = Advisor(rig, regression), rig.keys
    for place in sorted(set(range(len(keys))) - set(regression.free.tolist())):
        yield warning("key_without_effect", key=keys[place].key, remedy=advisor.remedy([place]))
    for group in groups:
        *first, last = (keys[place].key for place in group)
        if first:
            yield warning(
                "keys_inseparable", key=first[0], first=", ".join(first), last=last, remedy=advisor.remedy(group)
            )
        else:
            yield warning("key_not_determined", key=last, factor=MAX_INTERVAL_RATIO, remedy=advisor.remedy(group))
    for place in sorted(set(regression.free.tolist()).difference(*groups)):
        one, x = keys[place], regression.x[place]
        if one.is_at_end(x):
            yield warning("key_at_limit", key=one.key, value=one.value(x), shown=one.written(one.end_at(x), 4))
        else:
            yield from distance_warnings(one, one.value(x))


def distance_warnings(key: FittedKey, value: float) -> Iterator[Note]:
    """Of a value that is far from its first guess."""
    if key.is_size and (guess := float(key.first_guess)) and not 1 / _FAR < value / guess < _FAR:
        yield warning("key_moved_far", key=key.key, value=value, factor=max(value / guess, guess / value))


def outliers(regression: Regression) -> list[int]:
    """Places among the fitted readings."""
    found = (residuals.outliers(regression.estimate, column) for column in np.unique(regression.column_of))
    return [place for places in found for place in islice(places, _MOST_OUTLIERS)]


def outlier_warnings(rig: Rig, regression: Regression, places: Sequence[int]) -> Iterator[Note]:
    """Name them, and say what the keys would be without them."""
    tests, readings = regression.tests, regression.tests.readings
    columns, rows = regression.column_of[list(places)], regression.row_of[list(places)]
    for column in np.unique(columns):
        own = rows[columns == column].tolist()
        yield warning("outlying_tests", key=tests.columns[column].name, value=len(own), lines=tests.lines_of(own))
    readings[:, rows] = math.nan
    try:
        rest = Regression(rig, tests, regression.rows.tolist(), regression.x, readings) if places else None
    except ProFlowsheetError:
        return
    if rest:
        values = (
            f"{one.key} = {one.written(one.value(x), 4)}" for one, x in zip(rest.keys, rest.estimate.x, strict=True)
        )
        lines = ",".join(str(tests.lines[row]) for row in np.unique(rows))
        yield warning("fit_without_outliers", values=", ".join(values), lines=lines)


def column_warnings(regression: Regression, outlying: Sequence[int]) -> Iterator[Note]:
    """Columns that play no part, that the fit misses, or whose residuals are not random."""
    tests, estimate = regression.tests, regression.estimate
    scatter, trends = residuals.excess_scatter(estimate), _conditions(tests, regression.row_of)
    spared = [(np.arange(len(estimate.residuals)) == place).astype(float) for place in outlying]
    left = residuals.unexplained(estimate, spared)[0]
    for place, column in enumerate(tests.columns):
        own = regression.column_of == place
        if not own.any():
            # A pass's flows set its recovery, and check its balance.
            if not (tests.plant.passes() and column.name.endswith("flow")):
                yield warning("column_not_fitted", key=column.name)
            continue
        if place in scatter:
            yield warning("scatter_above_noise", key=column.name, value=scatter[place], counting="", are="are")
        share = residuals.relative_error(estimate, place, left)
        if share > residuals.POOR_FIT:
            yield warning("column_missed", key=column.name, value=share, percent=100 * share)
        elif share > residuals.ROUNDING:
            yield from _pattern_warnings(estimate, own, column.name, trends, spared)


def _pattern_warnings(
    estimate: Estimate, own: np.ndarray, name: str, trends: Mapping[str, np.ndarray], spared: Sequence[np.ndarray]
) -> Iterator[Note]:
    """Test one column's residuals for a trend with a condition or with the rows, for runs, and for an offset."""
    offset, before = own / estimate.sigma, np.zeros(len(own))
    before[np.flatnonzero(own)[1:]] = residuals.unexplained(estimate, spared)[0][own][:-1]
    # An error may be in the reading's unit, or a share of the reading.
    errors = [offset, offset * estimate.fitted / np.abs(estimate.fitted[own]).mean()]
    patterns = [(key, [error * numbers for error in errors]) for key, numbers in trends.items()]
    patterns += [("", [before])] if own.sum() >= _LONG_LOG else []
    level = residuals.SIGNIFICANCE_LEVEL / (len(patterns) + 1)
    scores = [
        (residuals.partial_f(estimate, one, [*errors, *spared], level=level, among=own), key) for key, one in patterns
    ]
    score, condition = max(scores, default=(0.0, ""))
    if score:
        yield warning("residuals_follow" if condition else "residuals_drift", key=name, condition=condition)
    elif residuals.partial_f(estimate, errors, spared, level=level, among=own):
        yield warning("residuals_offset", key=name)


def _conditions(tests: Tests, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Each numeric key that varies, as standard scores. The order of the rows has no name."""
    found = {key: np.array([tests.cases[row].numbers.get(key, math.nan) for row in rows]) for key in tests.keys}
    found[""] = rows.astype(float)
    return {name: (values - values.mean()) / values.std() for name, values in found.items() if np.ptp(values) > 0}


def model_warnings(tests: Tests, summaries: Mapping[int, Summary]) -> Iterator[Note]:
    """Where the model itself is stretched, from the first test in which it is."""
    seen = set()
    for row, summary in summaries.items():
        for note in summary.notes:
            if note.code in _OF_THE_MODEL and (note.code, note.key) not in seen:
                seen.add((note.code, note.key))
                yield note._replace(text=warning("in_a_test", value=tests.lines[row], text=note.text).text)
