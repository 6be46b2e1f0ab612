"""Read a table of periods: a sweep's table with a column of hours."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pro_flowsheet.errors import InfeasibleError, InputError
from pro_flowsheet.model.physics.constants import HOUR
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import Measure
from pro_flowsheet.plant.case.roles import ByPeriod
from pro_flowsheet.plant.case.units import conversion
from pro_flowsheet.sheets.conductivity import INTAKE_METERS, with_salinities
from pro_flowsheet.sheets.headers import Names, is_note
from pro_flowsheet.sheets.reading import Column, InputTable, read_table
from pro_flowsheet.studies.points.keys import SWEEP_KEYS, SWITCH_KEYS, WORD_KEYS, KeyHeaders
from pro_flowsheet.studies.points.plan import Input, Plan
from pro_flowsheet.studies.runner.job import case_at
from pro_flowsheet.studies.years.span import calendar_of, years_of

#: Ten years of hours.
MAX_PERIODS = 87_840
_HOURS, _NAME = "hours", "name"
_METERS = Names(INTAKE_METERS)
_DURATION = Measure("a duration", ("s",), "730 h")


def can_change(key: str) -> bool:
    """Whether a key describes the waters, the plant's condition, its operation or a running price."""
    return Case.marks(key).periods is ByPeriod.MAY_SET and split_entry(key)[0] not in (*WORD_KEYS, *SWITCH_KEYS)


class _PeriodHeaders(KeyHeaders):
    """A water's conductivity can stand for its salinity."""

    def find(self, header: str) -> tuple[str, str] | None:
        return super().find(header) or _METERS.find(header)


@dataclass(frozen=True)
class Periods:
    """The rows of a table."""

    plan: Plan
    hours: list[float]
    #: How many years they are of.
    years: float
    #: How many years the table itself names, if any.
    named_years: int
    #: From the first columns that hold no key and tell them apart, or else the rows' numbers.
    names: list[str]
    #: The other columns that hold no key, and are not marked as notes.
    unused: list[str]

    @classmethod
    def read(cls, table: Any, case: Case, years: float | None, **reading: Any) -> "Periods":
        """Read a file or a DataFrame. `reading` goes to `read_table`."""
        if isinstance(table, Periods):
            return table
        if table is None:
            raise InputError("table: give a CSV or xlsx file, or a DataFrame, with a period in each row.")
        advertised = _HOURS, *filter(can_change, SWEEP_KEYS)
        given = with_salinities(
            read_table(table, _PeriodHeaders(_HOURS, _NAME), advertised=advertised, **reading), case
        )
        if len(given.lines) > MAX_PERIODS:
            raise InputError(
                f"{given.source}: has {len(given.lines):,} periods, and the limit is {MAX_PERIODS:,}. Group them."
            )
        hours = _hours(given)
        extras = [one for one in given.columns if one.name in (None, _NAME) and any(c is not None for c in one.cells)]
        columns = [replace(column, name=None) if column.name in (_HOURS, _NAME) else column for column in given.columns]
        plan = Plan({}, replace(given, columns=columns), case.solution.model)
        for key in (*plan.keys, *plan.bounds):
            if not can_change(key):
                raise InputError(
                    f"{key}: cannot change from one period to the next, as a plant is bought once. Set it in the case."
                )
        for fault in (fault for one in plan.inputs for fault in one.faults.values()):
            raise InputError(fault)  # a year with a hole in it has no total
        names, naming = _names(extras, len(hours))
        dating, calendar = calendar_of(extras) or (None, [])
        unused = [one.header for one in extras if one not in (*naming, dating) and not is_note(one.header)]
        return cls(plan, hours, years_of(hours, calendar, years), len(set(calendar)), names, unused)

    def case(self, case: Case, period: int) -> Case:
        """A case in one period, but for a water of which there is none. Raises `InputError`, with the period's name."""
        try:
            values = self.plan.values(period)
            return case_at(case, {key: one for key, one in values.items() if key not in self._dry(period)})
        except InputError as error:
            raise InputError(f"period {self.names[period]}: {error}") from None

    def kinds(self, most: int) -> list[int]:
        """A few periods with water that stand for all: the longest, and then each that is least like those before."""
        wet = [place for place in range(len(self.hours)) if not self.dry_water(place)]
        if not wet:
            raise InfeasibleError("the plant can run in no period, as none has water.")
        points = self.scaled(wet, [one for one in self.plan.inputs if one.key])
        chosen, distances = [int(np.argmax([self.hours[place] for place in wet]))], np.full(len(wet), np.inf)
        while len(chosen) < most:
            distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
            if not distances.any():
                break
            chosen.append(int(distances.argmax()))
        return [wet[place] for place in chosen]

    def scaled(self, places: list[int], columns: list[Input]) -> np.ndarray:
        """A row for each of some periods, with each column's numbers spread from 0 to 1."""
        inputs = pd.DataFrame([[one.values[place] for one in columns] for place in places])
        inputs = inputs.apply(pd.to_numeric, errors="coerce").astype(float)
        # By ratios where that can be, as a river that halves matters as much when it is low.
        inputs = inputs.apply(lambda column: np.log(column) if (column > 0).all() else column)
        return ((inputs - inputs.min()) / (inputs.max() - inputs.min())).fillna(0.5).to_numpy()

    def dry_water(self, period: int) -> str | None:
        """The water of which a period has none at all, if there is one."""
        return next((key.partition(".")[0] for key in self._dry(period)), None)

    def _dry(self, period: int) -> list[str]:
        cells = zip(self.plan.inputs, self.plan.cells(period), strict=True)
        return [one.key for one, cell in cells if one.key and one.key.endswith(".available_flow") and cell == 0]


def _names(extras: list[Column], count: int) -> tuple[list[str], list[Column]]:
    """A name of its own for each period, and the columns that the names are made of, such as a year and a month."""
    telling = [column for column in extras if len(set(column.cells)) > 1] or extras[:1]
    naming = telling[:1]
    for column in telling[1:]:
        is_measurement = any(isinstance(cell, float) and not cell.is_integer() for cell in column.cells)
        if not is_measurement and len(set(zip(*(one.cells for one in naming), strict=True))) < count:
            naming.append(column)
    rows = [[_label(column.cells[row]) for column in naming if column.cells[row] is not None] for row in range(count)]
    names = [" ".join(labels) or str(row) for row, labels in enumerate(rows, 1)]
    repeats = Counter(names)
    return [name if repeats[name] == 1 else f"{name} (row {row})" for row, name in enumerate(names, 1)], naming


def _label(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _hours(table: InputTable) -> list[float]:
    if _HOURS not in table.known:
        raise InputError(f"{table.source}: needs a column {_HOURS!r}, with the running hours of each period.")
    column = replace(table.known[_HOURS], unit=table.known[_HOURS].unit or "h")
    unit, numbers = table.numbers(column, _DURATION)
    for row, number in enumerate(numbers):
        if not (number > 0 and math.isfinite(number)):
            raise InputError(f"{table.where(row, column)}: needs a number of hours above zero.")
    line = conversion(unit, "s")
    assert line is not None
    return [number * line[0] / HOUR for number in numbers]
