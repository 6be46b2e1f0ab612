"""A result as a flat row, and many rows held by column, which takes a fraction of the memory of their dictionaries."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pro_flowsheet.errors import Failure
from pro_flowsheet.notes import TEXT_KEYS, Kind, Note, Side, texts
from pro_flowsheet.studies.points.plan import column_name
from pro_flowsheet.studies.tables import Sweep

#: A point's notes, as text, and its metrics, as numbers or None.
Row = dict[str, Any]
NOTES = ("status", "cause", "broken_limits", "violations", "warnings", "active_bounds")
#: The code of the cause, and that of each warning in turn. Files of earlier releases lack these.
CODES = ("cause_code", "warning_codes")
SEPARATOR = " | "
_NOT_COLUMNS = frozenset(("decisions", "solver", "unit_losses_W", "unit_costs", "entropy_by_cause_W_K", "metrics"))
_SINGULAR = {"stages": "stage", "passes": "pass"}


def row_of(outcome: Row | Failure) -> Row:
    """A point's row, which for a failure has only its status and its cause."""
    if isinstance(outcome, Failure):
        cause = " ".join(outcome.cause.split("\n"))
        return {"status": outcome.status, "cause": cause, "cause_code": outcome.code, "warning_codes": ""}
    return outcome


def flattened(values: Mapping[str, Any], notes: Sequence[Note]) -> Row:
    """A result's numbers and notes as one row of a table."""
    row: Row = {"status": "ok"} | {key: SEPARATOR.join(texts(notes, kind)) for kind, key in TEXT_KEYS.items()}
    broken = (
        f"{note.key} ({'max' if note.side is Side.UPPER else 'min'})" for note in notes if note.kind is Kind.VIOLATION
    )
    row["broken_limits"], row["cause_code"] = SEPARATOR.join(dict.fromkeys(broken)), ""
    row["warning_codes"] = SEPARATOR.join(note.code for note in notes if note.kind is Kind.WARNING)
    row |= as_columns(values.get("decisions", {}))
    _add_numbers(row, values)
    return row


def as_columns(values: Mapping[str, Any]) -> Row:
    """Values as a case gives them, such as "14 bar", with each unit moved to its column's name."""
    row: Row = {}
    for key, written in values.items():
        number, _, unit = str(written).partition(" ")
        try:
            row[column_name(key, unit)] = float(number)
        except ValueError:  # a word, such as a correlation's name
            row[key] = written
    return row


def _add_numbers(row: Row, values: Mapping[str, Any], prefix: str = "", suffix: str = "") -> None:
    """Add every number, however it is nested: `losses_W["friction"]` becomes `losses_friction_W`."""
    for name, value in values.items():
        if isinstance(value, float | int):
            row[prefix + name + suffix] = float(value)
        elif value is None:
            if name != "objective":
                row[prefix + name + suffix] = None
        elif isinstance(value, dict) and name not in _NOT_COLUMNS:
            stem, _, unit = name.partition("_")
            if unit.islower():  # more of the name, and not a unit
                stem, unit = name, ""
            _add_numbers(row, value, prefix if name == "checks" else f"{prefix}{stem}_", f"_{unit}" if unit else suffix)
        elif name in _SINGULAR:
            for number, part in enumerate(value, 1):
                _add_numbers(row, part, f"{_SINGULAR[name]}_{number}_")


def with_warnings(row: Row, warnings: Sequence[Note]) -> Row:
    """A row with some warnings added to its own."""
    added = {"warnings": texts(warnings), "warning_codes": [note.code for note in warnings]}
    return row | {name: SEPARATOR.join(filter(None, [row.get(name), *more])) for name, more in added.items()}


class Rows:
    """The rows that are done so far. A column that first appears in a later row is empty in the earlier ones."""

    def __init__(self, size: int) -> None:
        self.done = np.zeros(size, dtype=bool)
        #: In the order in which they first appear, which is that of a sweep's file.
        self.columns: dict[str, Any] = {name: [""] * size for name in NOTES}
        #: Each text once, as many points have the same warnings.
        self._texts: dict[str, str] = {}

    def add(self, point: int, row: Row) -> None:
        """Keep a row, unless its point is done already."""
        if self.done[point]:
            return
        for name, value in row.items():
            if name not in self.columns:
                self.columns[name] = [""] * len(self.done) if name in CODES else np.full(len(self.done), np.nan)
            if value is not None:
                self.columns[name][point] = self._texts.setdefault(value, value) if type(value) is str else value
        self.done[point] = True

    def cells(self, point: int) -> list[Any]:
        """A row, in the order of the `columns`."""
        return [column[point] if isinstance(column, list) else column.item(point) for column in self.columns.values()]

    def frame(self, inputs: Mapping[str, Any], attrs: dict[str, Any]) -> Sweep:
        """The rows that are done, in the order of their points, with the long notes last."""
        notes = {name: pd.Series(column).array for name, column in self.columns.items() if isinstance(column, list)}
        numbers = {name: column for name, column in self.columns.items() if name not in notes}
        results = {name: notes.pop(name) for name in NOTES[:2]} | numbers | notes
        given = {f"{name} (input)" if name in (*results, "point") else name: column for name, column in inputs.items()}
        frame = pd.DataFrame(given | results, copy=False).rename_axis("point")
        return Sweep.of(frame if self.done.all() else frame[self.done], attrs)
