"""The points of a sweep, and the order in which they are solved."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from pro_flowsheet.case import Case
from pro_flowsheet.case.keys import numeric_keys, split_entry
from pro_flowsheet.case.quantities import Quantity
from pro_flowsheet.errors import InputError
from pro_flowsheet.sheets.headers import Names, split_header
from pro_flowsheet.sheets.reading import Column, InputTable
from pro_flowsheet.sweeps.ranges import read_values

MAX_POINTS = 1_000_000
WORD_KEYS = ("configuration", "solution.model", "membrane.name", "module.element", "module.flow_pattern")
#: A key's value as a case file would hold it, or the reason why a cell gives none.
Values = dict[str, Any]


def sweep_keys() -> list[str]:
    """Every key that a sweep can change."""
    return [*(key for key in numeric_keys(Case) if key != "format_version"), *WORD_KEYS]


def column_name(key: str, unit: str) -> str:
    """The header of a key's column, in a form that a table of inputs accepts too."""
    return f"{key} ({unit})" if unit else key


@dataclass(frozen=True)
class Input:
    """A column of inputs: numbers in `unit` or words for a key, or whatever is carried along if `key` is None."""

    name: str
    key: str | None
    unit: str
    values: list[Any]
    #: Why some places hold no value.
    faults: Mapping[int, str]


class Plan:
    """Every combination of a table's rows and a grid's values. The last key of the grid changes fastest."""

    def __init__(self, grid: Mapping[str, Any], table: InputTable | None) -> None:
        self.axes: list[list[Input]] = [[_input(table, column) for column in table.columns]] if table else []
        self.axes += [[_grid_input(str(key), given)] for key, given in grid.items()]
        if not self.axes:
            raise InputError("nothing to sweep: give a grid, such as draw.pressure = '5 to 25 bar by 2', or a table.")
        self.shape = tuple(len(axis[0].values) for axis in self.axes)
        self.size = math.prod(self.shape)
        if self.size > MAX_POINTS:
            sizes = " x ".join(f"{size:,}" for size in self.shape)
            raise InputError(f"the sweep has {sizes} = {self.size:,} points, and the limit is {MAX_POINTS:,}.")
        strides = [math.prod(self.shape[place + 1 :]) for place in range(len(self.axes))]
        self._inputs = [(one, stride) for axis, stride in zip(self.axes, strides, strict=True) for one in axis]
        self.inputs = [one for one, _ in self._inputs]
        self.keys = [one.key for one in self.inputs if one.key]
        for key in self.keys:
            if self.keys.count(key) > 1 or (split_entry(key)[1] and split_entry(key)[0] in self.keys):
                raise InputError(f"{split_entry(key)[0]}: is swept twice.")

    def cells(self, point: int) -> list[Any]:
        """A point's entry in each of `inputs`."""
        return [one.values[point // stride % len(one.values)] for one, stride in self._inputs]

    def values(self, point: int) -> Values:
        """The keys that a point changes."""
        values: Values = {}
        for one, stride in self._inputs:
            if one.key:
                place = point // stride % len(one.values)
                value = one.values[place]
                if place in one.faults:
                    value = InputError(one.faults[place])
                elif one.unit and not isinstance(value, str):
                    value = f"{value:.15g} {one.unit}"
                values[one.key] = value
        return values

    def column(self, one: Input) -> Any:
        """An input's entry at every point."""
        import pandas as pd

        stride = next(stride for other, stride in self._inputs if other is one)
        return pd.Series(one.values).array.take(np.arange(self.size) // stride % len(one.values))

    def walk(self, case: Case) -> list[int]:
        """The points, each next to the one before. Keys that need a new flowsheet change least often."""
        rebuilding = {"stages", *WORD_KEYS}
        if case.limits.per_element() or any(key.startswith("limits.") for key in self.keys):
            rebuilding |= {"module.elements", "module.area_split"}
        orders = []
        for place, axis in enumerate(self.axes):
            heavy = [one for one in axis if one.key and split_entry(one.key)[0] in rebuilding]
            steps = np.arange(self.shape[place])
            if heavy and len(axis) > 1:
                steps = np.lexsort([np.array(one.values, dtype=str) for one in heavy])
            orders.append((not heavy, len(steps), steps * math.prod(self.shape[place + 1 :])))
        path = np.zeros(1, dtype=int)
        for *_, steps in sorted(orders, key=lambda order: order[:2]):
            lines = path[:, None] + steps
            lines[1::2] = lines[1::2, ::-1].copy()  # there and back, as a field is ploughed
            path = lines.ravel()
        return path.tolist()

    def digest(self) -> str:
        """Identifies the points. Saved sweeps hold it, so what goes into it is part of their format."""

        def written(value: Any) -> str:
            return f"{value:.12g}" if isinstance(value, int | float) else "" if value is None else str(value)

        described = [[[one.name, *map(written, one.values)] for one in axis] for axis in self.axes]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()


def _input(table: InputTable, column: Column) -> Input:
    if column.name is None:
        return Input(column.header, None, "", table.carried(column), {})
    key, unit = column.name, ""
    if key in WORD_KEYS:
        values: list[Any] = [None if cell is None else str(cell) for cell in column.cells]
    else:
        measure = Case.measure(key)
        unit, numbers = table.numbers(column, measure)
        values = [
            cell if isinstance(cell, str) and cell in measure.words else None if math.isnan(number) else number
            for cell, number in zip(column.cells, numbers, strict=True)
        ]
    faults = {
        row: f"{table.where(row, column)}: {'is empty' if cell is None else f'{str(cell)[:60]!r} is not a number'}."
        for row, cell in enumerate(column.cells)
        if values[row] is None
    }
    return Input(column_name(key, unit), key, unit, values, faults)


def _grid_input(header: str, given: Any) -> Input:
    key, unit = Names(sweep_keys()).find(header) or split_header(header)
    if key not in WORD_KEYS:
        Case.measure(key)
    cells: list[Any]
    if isinstance(given, str):
        try:
            cells, own = read_values(given, MAX_POINTS)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        unit = own or unit
    else:
        if hasattr(given, "magnitude"):  # an array of pint's
            given, unit = given.magnitude, f"{given.units:~}"
        cells = list(islice(given, MAX_POINTS + 1)) if isinstance(given, Iterable) else [given]
        cells = [str(cell) if isinstance(cell, Quantity) or hasattr(cell, "magnitude") else cell for cell in cells]
    if not 1 <= len(cells) <= MAX_POINTS:
        raise InputError(f"{key}: needs from 1 to {MAX_POINTS:,} values.")
    column = Column(key, key, unit, cells)
    one = _input(_Grid("the grid", [column], []), column)
    for fault in one.faults.values():
        raise InputError(fault)
    return one


class _Grid(InputTable):
    """A grid's values, which are read as a table's are."""

    def where(self, row: int, column: Column) -> str:
        return column.header
