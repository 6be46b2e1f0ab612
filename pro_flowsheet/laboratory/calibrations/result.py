"""The results of a calibration, to all tests at once or to each row of a log."""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd
import tomli_w

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.results.record import Record

FORMAT_VERSION = 1
#: How the first line of a calibrated case starts. It tells such a file from a user's own, so it is part of the format.
SIGNATURE = "# Calibrated to"


def plain(number: float) -> float | None:
    """A number as strict JSON holds it."""
    return float(number) if math.isfinite(number) else None


def interval_text(parameter: dict[str, Any]) -> str:
    """An interval in words, without its unit."""
    low, high = parameter["low"], parameter["high"]
    if high is None:
        return f"above {low:.4g}" if low else "any value"
    if not low:
        return f"below {high:.4g}"
    digits = next((digits for digits in range(4, 7) if f"{low:.{digits}g}" != f"{high:.{digits}g}"), 7)
    return f"{low:.{digits}g} to {high:.{digits}g}"


def _compact(text: str) -> str:
    """TOML with each short list on one line."""
    return re.sub(r"(?m)\[\n +(.{1,30}),\n +(.{1,30}),\n *\](,?)$", r"[\1, \2]\3", text)


class _Calibrated(Record):
    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each row of the user's table."""
        return pd.DataFrame(self["tests"])

    @property
    def used(self) -> int:
        """How many rows the keys rest on."""
        return sum(test["status"] == "ok" for test in self["tests"])

    def _remarks(self) -> Iterator[str]:
        raise NotImplementedError

    def to_toml(self) -> str:
        """The calibrated case as the text of a case file, with what it rests on in comments.

        Raises:
            InputError: If the case holds a Python function, which no file can.
        """
        if self.case.holds_functions():
            raise InputError("the case holds a Python function, so it cannot be written. Use the result's `case`.")
        head = f"{SIGNATURE} {self.used} of the {len(self['tests'])} rows of {self['source']!r}."
        return "\n".join(
            [head, *(f"# {line}" for line in self._remarks()), "", _compact(tomli_w.dumps(self.case.as_given()))]
        )

    def __repr__(self) -> str:
        head = f"<{type(self).__name__} of {self['configuration']}: {self.used} of {len(self['tests'])} rows"
        return "\n  ".join([head, *self._remarks(), f"{len(self['warnings'])} warnings>"])


class Calibration(_Calibrated):
    """Keys of a case as its tests give them. `calibrate` returns one.

    Keys read as items or as attributes. `keys()` lists them, and `save(path)` writes them as JSON.

    Attributes:
        case: The calibrated case. Any function that takes a case takes the calibration itself too.
        parameters: A list in the order of `fit`. Each has its `key`, `value`, the interval's `low` and `high`, its
            `first_guess`, the case's `unit` for all of those, and a `status` of "fitted", "not determined" or "no
            effect". Keys that cannot be told apart are all not determined.
            An open end is None, and so is the value of a key with no effect.
        confidence: The level of the intervals.
        correlations: Between the fitted keys, by key and key.
        inseparable: The groups of keys that the tests cannot tell apart.
        measurements: For each measured column, its `name`, `unit` and `count`; the mean `noise` that weighed it, or
            None if no fitted key affects it; and the fit's `bias_percent` and `rms_percent`, as shares of the mean
            reading. `cross_validated_rms_percent` is that of predicting each test from the others.
        tests: Each row's `line`, conditions and `status`: "ok", "skipped", or "not run" with its `cause`. Each
            measurement is there as `measured`, `fitted` and `cross-validated`, in its column's unit. `flags` lists what
            is in doubt, and `water_balance_percent` and `salt_balance_percent` are out less in, where the readings
            tell. `table` is the same as a DataFrame.
        warnings: What was left out or assumed, what the tests do not determine, and where the model misses them.

    Example:
        >>> import pro_flowsheet as pro
        >>> found = pro.calibrate("test_rig", "test_rig")
        >>> found.parameters[0]["status"], len(found.table)
        ('fitted', 16)
    """

    def _remarks(self) -> Iterator[str]:
        for one in self["parameters"]:
            if one["value"] is None:
                yield f"{one['key']} is NOT FITTED: no measurement depends on it."
            else:
                doubt, value = "NOT DETERMINED; " * (one["status"] != "fitted"), f"{one['value']:.4g} {one['unit']}"
                yield f"{one['key']} = {value.strip()} ({doubt}{100 * self['confidence']:g} %: {interval_text(one)})"


class CalibrationHistory(_Calibrated):
    """Keys of a case in each row of a log. `calibrate_rows` returns one.

    Attributes:
        tests: Each row's `line`, conditions and `status`, with its `cause` if that is not "ok"; its `date` and
            elapsed `days`, if the log has them; and each key under a header such as "KEY (unit)". A key that the
            row's readings do not give is None. `table` is the same as a DataFrame.
        parameters: For each `key`, its `unit`, its `column` of the table, its `first` and its latest `value`, and the
            `change_percent` between them. Each is the median of `end_rows` rows: a twentieth of those with a date, and
            at least three, or one in a log of under six. `trend_percent_per_30_days` is the slope of a straight line
            through all but the spikes, over the first value. It is None for a log of under 30 days.
        case: The case with the latest values.
        warnings: What was left out or assumed.

    Example:
        >>> import pro_flowsheet as pro
        >>> history = pro.calibrate_rows("ro_train", "ro_train")
        >>> history.parameters[0]["column"]
        'swro.pass_1.water_permeability (LMH/bar)'
    """

    def _remarks(self) -> Iterator[str]:
        for one in self["parameters"]:
            yield f"{one['key']} = {one['value']:.4g} {one['unit']}".strip() + f" at the end, from {one['first']:.4g}"
