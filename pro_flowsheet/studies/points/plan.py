"""The points of a sweep, and the order in which they are solved."""

import hashlib
import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.model.properties import SOLUTIONS, Solution
from pro_flowsheet.names import find_name
from pro_flowsheet.notes import warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import BOUNDS, DEFAULT_END, split_entry
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.case.short_tons import says_ton
from pro_flowsheet.plant.case.waters import SolutionTable
from pro_flowsheet.sheets.reading import Column, InputTable
from pro_flowsheet.studies.points.keys import SWEEP_KEYS, SWITCH_KEYS, WORD_KEYS, KeyHeaders, bounded_key
from pro_flowsheet.studies.points.ranges import read_values

MAX_POINTS = 1_000_000
#: How people and spreadsheets write true and false.
_SWITCH_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "1", "1.0"), "true"),
    **dict.fromkeys(("false", "no", "off", "0", "0.0"), "false"),
}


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
    #: The user's own spelling of a name, where it differs. It identifies the points in a saved sweep.
    spellings: Mapping[int, str] = field(default_factory=dict)


class Plan:
    """Every combination of a table's rows and a grid's values. The last key of the grid changes fastest."""

    def __init__(self, grid: Mapping[str, Any], table: InputTable | None, model: str = "ideal_nacl") -> None:
        """`model` is the solution model of the points that name none."""
        tables = [table] if table else []
        tables += [_grid_axis(str(key), given) for key, given in grid.items()]
        solutions = _solutions(tables, model)
        self.axes = [[_input(axis, column, solutions) for column in axis.columns] for axis in tables]
        self.remarks = list(table.remarks) if table else []
        self.remarks += [warning("short_ton", key=key) for key in _converted_tons(tables, self.axes)]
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
        swept = [one.key for one in self.inputs if one.key]
        #: The keys of the plant that change, and the ends of the optimizer's bounds that do.
        self.keys = [key for key in swept if not key.startswith(BOUNDS)]
        self.bounds = [key for key in swept if key.startswith(BOUNDS)]
        for key in swept:
            if swept.count(key) > 1 or (split_entry(key)[1] and split_entry(key)[0] in self.keys):
                raise InputError(f"{split_entry(key)[0]}: is swept twice.")

    def cells(self, point: int) -> list[Any]:
        """A point's entry in each of `inputs`."""
        return [one.values[point // stride % len(one.values)] for one, stride in self._inputs]

    def values(self, point: int) -> dict[str, Any]:
        """The keys that a point changes."""
        values: dict[str, Any] = {}
        for one, stride in self._inputs:
            if one.key:
                place = point // stride % len(one.values)
                value = one.values[place]
                if place in one.faults:
                    value = InputError(one.faults[place])
                elif one.key in SWITCH_KEYS:
                    value = value == "true"
                elif one.unit and not isinstance(value, str):
                    value = f"{value:.15g} {one.unit}"
                values[one.key] = value
        return values

    def column(self, one: Input) -> Any:
        """An input's entry at every point."""
        import pandas as pd

        stride = next(stride for other, stride in self._inputs if other is one)
        return pd.Series(one.values).array.take(np.arange(self.size) // stride % len(one.values))

    def grouped(self, keys: Collection[str]) -> list[list[int]]:
        """The points, in groups that agree in some keys."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        chosen = [(one.values, stride) for one, stride in self._inputs if one.key in keys]
        for point in range(self.size):
            shared = tuple(values[point // stride % len(values)] for values, stride in chosen)
            groups.setdefault(shared, []).append(point)
        return list(groups.values())

    def walk(self, case: Case) -> list[int]:
        """The points, each next to the one before. Keys that need a new flowsheet change least often."""
        rebuilding = {"stages", *WORD_KEYS, *SWITCH_KEYS}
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

        def cells(one: Input) -> list[str]:
            return [written(one.spellings.get(place, value)) for place, value in enumerate(one.values)]

        described = [[[one.name, *cells(one)] for one in axis] for axis in self.axes]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()


def _converted_tons(tables: list[InputTable], axes: list[list[Input]]) -> Iterator[str]:
    """The keys with cells in tons that are converted to another unit, so that no point's case shows the word."""
    for table, axis in zip(tables, axes, strict=True):
        for column, one in zip(table.columns, axis, strict=True):
            texts = (cell for cell in column.cells if isinstance(cell, str))
            if one.key and one.unit and not says_ton(one.unit) and any(map(says_ton, texts)):
                yield one.key


def _solutions(tables: list[InputTable], model: str) -> list[Solution]:
    """The solution models that the points use."""
    named = [cell for table in tables if (column := table.known.get("solution.model")) for cell in column.cells]
    models = dict.fromkeys(name for cell in named if (name := find_name(cell, SOLUTIONS)))
    return [SolutionTable(model=name).build() for name in models or [model]]


def _input(table: InputTable, column: Column, solutions: list[Solution]) -> Input:
    if column.name is None:
        return Input(column.header, None, "", table.carried(column), {})
    key, unit, wanted = column.name, "", "a number"
    values: list[Any]
    if key in SWITCH_KEYS:
        values, wanted = [_SWITCH_WORDS.get(str(cell).casefold()) for cell in column.cells], "true or false"
    elif key in WORD_KEYS:
        # A word that is not known is left for the case to refuse, with the names that it accepts.
        names, aliases = WORD_KEYS[key].names, WORD_KEYS[key].aliases
        values = [None if cell is None else find_name(cell, names, aliases) or str(cell) for cell in column.cells]
    else:
        unit, values = _numbers(table, column, key, solutions)
    faults = {
        row: f"{table.where(row, column)}: {'is empty' if cell is None else f'{str(cell)[:60]!r} is not {wanted}'}."
        for row, cell in enumerate(column.cells)
        if values[row] is None
    }
    if faults and isinstance(table, _Grid):
        raise InputError(next(iter(faults.values())))
    respelt = enumerate(zip(column.cells, values, strict=True)) if key in WORD_KEYS else ()
    spellings = {row: str(cell) for row, (cell, value) in respelt if cell != value}
    return Input(column_name(key, unit), key, unit, values, faults, spellings)


def _numbers(table: InputTable, column: Column, key: str, solutions: list[Solution]) -> tuple[str, list[Any]]:
    """A column's unit, and each cell's number, or the word that stands in for one, or None."""
    measure = Case.measure(bounded_key(key) or key)
    solutions = solutions if measure.takes_moles else solutions[:1]
    (unit, numbers), *others = (table.numbers(column, measure.for_solution(solution)) for solution in solutions)
    if not all(np.array_equal(numbers, other, equal_nan=True) for _, other in others):
        raise InputError(f"{key}: mixes moles and mass, but the swept models differ in molar mass. Use one unit.")
    words = (DEFAULT_END,) if bounded_key(key) else measure.words
    cells = zip(column.cells, numbers, strict=True)
    return unit, [find_name(cell, words) if math.isnan(number) else number for cell, number in cells]


def _grid_axis(header: str, given: Any) -> InputTable:
    headers = KeyHeaders()
    found = headers.find(header)
    if found is None:
        objection = headers.objection(header) or f"is not known. {suggest(header, SWEEP_KEYS)}"
        raise InputError(f"the grid's key {header!r} {objection}")
    key, unit = found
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
    return _Grid("the grid", [Column(key, key, unit, cells)], [])


class _Grid(InputTable):
    """A grid's values, which are read as a table's are."""

    def where(self, row: int, column: Column) -> str:
        return column.header
