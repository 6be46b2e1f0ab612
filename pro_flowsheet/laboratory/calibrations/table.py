"""Read a table of steady tests: each row's case, and what was measured in it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.bundled import located
from pro_flowsheet.laboratory.calibrations.decline import with_fouling_state
from pro_flowsheet.laboratory.calibrations.flows import FEED_KEY, PRODUCT_KEY, above_permeate, with_recoveries
from pro_flowsheet.laboratory.calibrations.headers import DATE, TIME, TestHeaders
from pro_flowsheet.laboratory.calibrations.quantities import Measurable
from pro_flowsheet.laboratory.fits.columns import is_blank
from pro_flowsheet.laboratory.fits.noise import Noise, is_round_off
from pro_flowsheet.laboratory.fits.options import read_noise
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import Measure, Quantity
from pro_flowsheet.plant.case.staging import fitted
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.sheets.conductivity import as_salinity, with_salinities
from pro_flowsheet.sheets.headers import is_note, split_header
from pro_flowsheet.sheets.reading import Column, InputTable, listed_lines, read_table
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.runner.job import case_at

#: These say how a plant is to be designed or judged, and nothing about how it ran.
_NOT_OF_A_TEST = ("limits", "optimize", "uncertain", "calibrated", "swro.existing")


def evenly(rows: Sequence[int], most: int) -> list[int]:
    """Up to this many rows, from the first to the last."""
    return [rows[place] for place in np.unique(np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int))]


@dataclass(frozen=True)
class Measured:
    """A column of readings of one quantity."""

    name: str
    header: str
    measure: Measure
    #: A value in the column's unit, or None for plain numbers.
    like: Quantity | None
    #: In SI, with NaN for a gap.
    readings: np.ndarray
    noise: Noise | None = None

    @property
    def base(self) -> str:
        """The SI unit of the readings."""
        return self.like.base if self.like else ""

    @property
    def unit(self) -> str:
        """That of the column."""
        return self.like.unit if self.like else ""

    def shown(self, si: np.ndarray) -> np.ndarray:
        """Values in the column's unit."""
        return np.asarray(self.like.number_for(si) if self.like else si)  # type: ignore[arg-type]


def _noise_of(column: Measured, name: str, given: str) -> Noise:
    """A percentage is a share of each reading, but beside a rejection or a recovery it is in percentage points."""
    stated = read_noise(name, given, column.measure)
    if stated is None or is_round_off(stated.size, np.ones(1) if stated.relative else column.readings):
        raise InputError(f"{name}: is as good as zero. Leave it out, and it is estimated.")
    if column.like and not stated.relative and column.measure.read_one(given).base != column.base:
        raise InputError(f"{name}: give it as the column is given, by mass or by volume, or else in percent.")
    return stated if column.like else stated._replace(relative=False)


class Tests:
    """The rows of a table, for a case. Raises `InputError` for a fault that is not confined to some rows."""

    __test__ = False  # pytest would take it for a class of tests

    def __init__(
        self,
        case: Case,
        source: Any,
        noise: Mapping[str, str],
        skip: Collection[int],
        unknowns: Collection[str],
        **reading: Any,
    ) -> None:
        if source is None:
            raise InputError("table: give a CSV or xlsx file, or a DataFrame, with a test in each row.")
        #: The case as it is tested.
        self.base = fitted(case.with_values(dict.fromkeys(_NOT_OF_A_TEST)))[0]
        #: It is not solved, and only says what there is to measure.
        self.plant = Plant(self.base)
        self.headers = TestHeaders(self.plant)
        advertised = "any key of the case", *self.headers.usual()
        with located(source) as found:
            table = read_table(found, self.headers, advertised=advertised, **reading)
        table = table if found is source else replace(table, source=source)
        table, self._flow_faults = self._interpreted(table)
        self.table = table = with_fouling_state(table, self.base, unknowns)
        self.source, self.lines, self.remarks = table.source, table.lines, list[Note]()
        measured = [column for column in table.columns if column.name in self.headers.measurables]
        self.columns = [one for column in measured if (one := self._measured(column))]
        if not self.columns:
            raise InputError(
                f"{self.source}: no column holds a measurement. Columns that are keys of the case set each test's "
                f"conditions. This plant's usual measurements are: {', '.join(self.headers.usual())}."
            )
        self._state_noise(noise)
        others = [one for one in table.columns if one.name not in self.headers.measurables]
        others = [replace(one, name=None) if one.name in (DATE, TIME) else one for one in others]
        #: The conditions, and the columns that are carried along.
        self.plan = Plan({}, replace(table, columns=others), case.solution.model) if others else None
        self.remarks += self.plan.remarks if self.plan else table.remarks
        self.remarks += self._unused_columns()
        #: The rows that the user leaves out.
        self.skipped = self._rows_at(skip)
        #: The case of each row that has one, and why each of the others has none.
        self.cases, self.faults = dict[int, Case](), dict[int, str]()
        for row in sorted(set(range(len(self.lines))) - self.skipped):
            try:
                self.cases[row] = self._case(row)
            except InputError as error:
                self.faults[row] = str(error).removeprefix(f"{self.source}, line {self.lines[row]}, ")

    @property
    def keys(self) -> list[str]:
        """Those that the table sets."""
        return [*self.plan.keys, *self.plan.bounds] if self.plan else []

    @property
    def readings(self) -> np.ndarray:
        """In SI, with a row for each of the `columns`."""
        return np.array([column.readings for column in self.columns])

    def _interpreted(self, table: InputTable) -> tuple[InputTable, dict[int, str]]:
        """With the causes of the rows whose flows cannot be used."""
        table = with_salinities(table, self.base)
        for name, (salinity, meter) in self.headers.meters.items():
            if name in table.known and salinity in table.known:
                table = table.renamed(name, None)
            elif name in table.known:
                table = as_salinity(table, table.known[name], salinity, meter, self.base)
        # With no feed.pressure the feed leaves at ambient pressure, which a table that has both ends belies.
        has_outlet = table.known.keys() & {"feed outlet pressure", "feed pressure drop"}
        if has_outlet and "feed inlet pressure" in table.known and "feed.pressure" not in table.known:
            table = table.renamed("feed inlet pressure", "feed.pressure")
        if not self.plant.passes():
            return table, {}
        return with_recoveries(above_permeate(table, self.plant, self.headers), self.plant, self.headers)

    def _measured(self, column: Column) -> Measured | None:
        quantity: Measurable = self.headers.measurables[column.name or ""]
        measure = quantity.measure.for_solution(self.base.solution_for())
        unit, numbers = self.table.numbers(column, measure)
        readings, like = np.full(len(numbers), math.nan), None
        for row, number in enumerate(numbers):
            with suppress(InputError):
                found = measure.read_one(f"{number:.15g} {unit}".strip())
                readings[row], like = float(found), found if isinstance(found, Quantity) else None
        unread = [row for row in np.flatnonzero(np.isnan(readings)).tolist() if not is_blank(column.cells[row])]
        if len(unread) > np.isfinite(readings).sum():
            hint = "Check the column's unit." if measure.bases else "For percentages, put (%) in the header."
            raise InputError(
                f"{self.table.where(unread[0], column)}: {column.cells[unread[0]]!r}, like most of that column, is not "
                f"{measure.meaning} that can be measured. {hint}"
            )
        if unread:
            words = {"lines": self.lines_of(unread), "cell": column.cells[unread[0]]}
            self.remarks.append(warning("readings_unusable", key=column.header, value=len(unread), **words))
        if not np.nan_to_num(readings).any():
            self.remarks.append(warning("column_empty", key=column.header))
            return None
        return Measured(quantity.name, column.header, measure, like, readings)

    def _state_noise(self, noise: Mapping[str, str]) -> None:
        for header, given in noise.items():
            name = (self.headers.find(header) or [header])[0]
            name = self.headers.meters[name][0] if name in self.headers.meters else name
            for place, column in enumerate(self.columns):
                if name == column.name or header in (column.header, split_header(column.header)[0]):
                    self.columns[place] = replace(column, noise=_noise_of(column, f"noise of {header}", given))
                    break
            else:
                known = ", ".join(column.name for column in self.columns)
                raise InputError(f"noise: {header!r} is not among the table's measurements, which are {known}.")

    def _unused_columns(self) -> Iterator[Note]:
        """Text is taken for a label, but a column of numbers may be a condition that was meant to take effect."""
        extras = (one for one in self.table.columns if one.name is None and not is_note(one.header))
        if unused := [
            one.header for one in extras if any(isinstance(cell, int | float) for cell in self.table.carried(one))
        ]:
            yield warning("columns_unmapped", headers=", ".join(map(repr, unused)))

    def _rows_at(self, lines: Collection[int]) -> set[int]:
        for line in (line for line in lines if line not in self.lines):
            raise InputError(
                f"skip: {self.source} has no test on line {line!r}. Its tests are on lines {self.lines[0]} to "
                f"{self.lines[-1]}."
            )
        return {self.lines.index(line) for line in lines}

    def _case(self, row: int) -> Case:
        if all(math.isnan(column.readings[row]) for column in self.columns):
            raise InputError("it has no measurement.")
        if row in self._flow_faults:
            raise InputError(self._flow_faults[row])
        values = self.plan.values(row) if self.plan else {}
        for key, rival in ((FEED_KEY, PRODUCT_KEY), (PRODUCT_KEY, FEED_KEY)):
            if key in values:
                values.setdefault(rival, None)
        return fitted(case_at(self.base, values))[0]

    def refuse_fitted(self, keys: Sequence[str]) -> None:
        """A key cannot be both a condition and an unknown."""
        for key in keys:
            if any(key == own or split_entry(key)[0] == own for own in self.keys):
                raise InputError(f"{key}: is a column of {self.source}, so it cannot be fitted as well.")

    def lines_of(self, rows: Collection[int]) -> str:
        """Such as "lines 3, 7"."""
        return f"line{'s' * (len(rows) > 1)} {listed_lines([self.lines[row] for row in sorted(rows)])}"
