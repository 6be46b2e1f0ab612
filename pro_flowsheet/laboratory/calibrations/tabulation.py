"""The table of tests in a result: the user's rows, and what became of each."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pro_flowsheet.laboratory.calibrations.balances import Balance, open_rows, worst_gaps
from pro_flowsheet.laboratory.calibrations.result import plain
from pro_flowsheet.laboratory.calibrations.table import Tests

#: A column of the user's that has one of these headers is marked as a note.
_OWN = ("line", "status", "cause", "flags", "days")


def tabulated(
    tests: Tests,
    causes: Mapping[int, str],
    numbers: Mapping[str, np.ndarray],
    closures: list[Balance],
    flags: Mapping[int, Sequence[str]],
) -> list[dict[str, Any]]:
    """Each row as plain data. `numbers` are more columns, and `flags` say what is in doubt besides the balances."""
    numbers, doubts = dict(numbers), [list(flags.get(row, ())) for row in range(len(tests.lines))]
    for of in ("water", "salt"):
        if (gaps := worst_gaps(closures, of)) is not None:
            numbers[f"{of}_balance_percent"] = 100 * gaps
        for row in {row for balance in closures if balance.of == of for row in open_rows(balance)}:
            doubts[row].append(f"open {of} balance")
    return [
        _given(tests, row)
        | {"status": "skipped" if row in tests.skipped else "not run" if row in causes else "ok"}
        | {name: plain(float(f"{values[row]:.12g}")) for name, values in numbers.items()}
        | {"flags": ", ".join(doubts[row]), "cause": causes.get(row, "")}
        for row in range(len(tests.lines))
    ]


def _given(tests: Tests, row: int) -> dict[str, Any]:
    """A row's line, its conditions, and what it carries along."""
    found: dict[str, Any] = {"line": tests.lines[row]}
    for one, cell in zip(tests.plan.inputs, tests.plan.cells(row), strict=True) if tests.plan else ():
        is_number = isinstance(cell, int | float) and math.isfinite(cell)
        found[f"note {one.name}" if one.name in _OWN else one.name] = cell if is_number or cell is None else str(cell)
    return found
