"""The file that a sweep writes as it goes, and resumes from.

It is a CSV file. Its first line holds a mark, the format version and, as JSON, what was swept; the header follows,
then a row for each point as it finishes. A column never moves. When a row brings new ones, as the first that solves
does, the file is replaced by a wider one, so that every row always matches the header.
"""

import codecs
import csv
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike, check_writable, replacing
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import dotted
from pro_flowsheet.sheets.writing import csv_cell
from pro_flowsheet.studies.points.plan import MAX_POINTS, Plan
from pro_flowsheet.studies.points.rows import CODES, NOTES, Rows
from pro_flowsheet.studies.runner.identity import digest_of
from pro_flowsheet.studies.runner.locking import locked
from pro_flowsheet.studies.tables import Sweep

FORMAT_VERSION = 1
_MARK = "# pro_flowsheet sweep"
_SYNC_SECONDS = 5.0


def identity(case: Case, plan: Plan, objective: str | None, own: Any) -> dict[str, Any]:
    """What a file must share with a sweep to be resumed by it. `own` is whatever else sets its rows."""
    texts = [one.name for one in plan.inputs if any(isinstance(value, str) for value in one.values)]
    described = {"case": dotted(case.to_dict()), "objective": objective, "points": plan.size, "digest": plan.digest()}
    described["own"] = digest_of(own) if own else None
    return json.loads(json.dumps(described | {"inputs": [one.name for one in plan.inputs], "text_inputs": texts}))


def _differences(saved: dict[str, Any], wanted: dict[str, Any], case: Case) -> Iterator[str]:
    if saved["objective"] != wanted["objective"]:
        there, here = (f"optimizes {one['objective']}" if one["objective"] else "simulates" for one in (saved, wanted))
        yield f"it {there}, and this one {here}"
    if saved.get("own") != wanted["own"]:
        yield "its functions, constraints, sense, subject or periods are not these"
    if saved["inputs"] != wanted["inputs"]:
        yield f"it has the inputs {', '.join(saved['inputs'])}"
    elif saved["digest"] != wanted["digest"]:
        yield f"its {saved['points']:,} points have other values than these {wanted['points']:,}"
    for name in saved["attrs"].get("extras", ()):
        if name in wanted["attrs"]["inputs"].values():
            yield f"it carried {name} along unused, and this one applies it"
    # A key that the file lacks and that is at its default here may be newer than the file.
    chosen = dotted(case.model_dump(exclude_none=True, exclude_defaults=True))
    for key in dict.fromkeys([*saved["case"], *chosen]):
        old, new = saved["case"].get(key), wanted["case"].get(key)
        if key != "title" and not _same(old, new):
            yield f"{key} is {'not given' if old is None else old} there and {'not given' if new is None else new} here"


def _same(old: Any, new: Any) -> bool:
    """Equal, but for keys that a later release adds to the tables in a list."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        return all(_same(value, new.get(key)) for key, value in old.items())
    return bool(old == new)


class SweepFile:
    """Appends a sweep's rows to its file."""

    def __init__(self, path: Path, about: dict[str, Any], plan: Plan, rows: Rows) -> None:
        self._path, self._about, self._plan, self._rows = path, about, plan, rows
        self._file: TextIO | None = None
        self._columns, self._synced = 0, time.monotonic()

    def append(self, point: int) -> None:
        """Write a point that the rows hold. It is with the operating system when this returns."""
        if self._file is None or len(self._rows.columns) != self._columns:
            self.rewrite()
            return
        try:
            csv.writer(self._file).writerow(self._cells(point))
            self._file.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:  # against a power cut
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}. Its rows can be resumed.") from None

    def rewrite(self) -> None:
        """Replace the file with all the rows so far, in the order of their points."""
        self.close()
        results = list(self._rows.columns)
        inputs = [f"{name} (input)" if name in ("point", *results) else name for name in self._about["inputs"]]
        with replacing(self._path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            writer.writerow([_MARK, FORMAT_VERSION, json.dumps(self._about)])
            writer.writerow(map(csv_cell, ["point", *inputs, *results]))
            writer.writerows(map(self._cells, np.flatnonzero(self._rows.done).tolist()))
            file.flush()
            os.fsync(file.fileno())
        self._columns = len(self._rows.columns)
        self._file = self._path.open("a", encoding="utf-8", newline="")

    def close(self) -> None:
        """Let go of the file."""
        if self._file is not None:
            with suppress(OSError):  # a full disk, which `append` has reported
                self._file.close()
        self._file = None

    def _cells(self, point: int) -> list[Any]:
        return [point, *map(csv_cell, self._plan.cells(point)), *map(csv_cell, self._rows.cells(point))]


def earlier_defaults(path: PathLike, case: Case) -> dict[str, Any]:
    """The default that an earlier release began a sweep's file with, and that its other rows must have too."""
    key = "costs.capital_recovery_per_year"
    try:
        saved: dict[str, Any] = _opened(Path(path))[0] if Path(path).is_file() else {"own": None}
    except InputError:  # `resumed` will say why
        return {}
    return {key: 0.1} if "own" not in saved and saved["case"].get(key) == 0.1 and case.get(key) is None else {}


@contextmanager
def resumed(path: PathLike, about: dict[str, Any], case: Case, plan: Plan) -> Iterator[tuple[Rows, SweepFile]]:
    """The rows that a file already holds, if it exists, and the means to add to it."""
    target = check_writable(path)
    if target.suffix.lower() != ".csv":
        raise InputError(f"{target}: a sweep's own file must end in .csv. For a workbook, use --save or save_table.")
    with locked(target):
        rows = Rows(plan.size)
        if target.exists() and target.stat().st_size:
            saved, records = _opened(target, " It is left as it is; give another name.")
            if differences := list(_differences(saved, about, case)):
                raise InputError(
                    f"{target}: holds another sweep: {'; '.join(differences[:5])}. Give another name, or delete it."
                )
            rows = _read_rows(target, saved, records, None)
        file = SweepFile(target, about, plan, rows)
        try:
            file.rewrite()  # without any half-written last line
            yield rows, file
        finally:
            file.close()


def _records(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each whole record with its line number. A crash can cut the last one anywhere, even inside a character."""
    with path.open("rb") as file:
        pending, quotes = list[bytes](), 0
        for number, line in enumerate(file, 1):
            pending.append(line)
            quotes += line.count(b'"')
            if line.endswith(b"\n") and not quotes % 2:
                try:
                    cells = next(csv.reader([b"".join(pending).decode()]))
                except (UnicodeError, csv.Error):
                    raise _damaged(path, number) from None
                pending.clear()
                if cells:
                    yield number, cells


def _damaged(path: Path, line: int) -> InputError:
    return InputError(f"{path}: line {line} is not as the sweep wrote it. Delete that line, or the whole file.")


def _opened(path: Path, advice: str = "") -> tuple[dict[str, Any], Iterator[tuple[int, list[str]]]]:
    foreign = InputError(f"{path}: is not the file of a sweep.{advice}")
    try:
        with path.open("rb") as file:
            if not file.read(100).removeprefix(codecs.BOM_UTF8).startswith(f"{_MARK},".encode()):
                raise foreign
        records = _records(path)
        version, text = next(records)[1][1:3]
        if int(version) > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {version}; this release reads up to {FORMAT_VERSION}. Upgrade it."
            )
        saved = json.loads(text)
        kinds = {"case": dict, "digest": str, "inputs": list, "text_inputs": list, "points": int, "attrs": dict}
        if not all(isinstance(saved[key], kind) for key, kind in kinds.items()) or "objective" not in saved:
            raise foreign
        if not 0 < saved["points"] <= MAX_POINTS:
            raise foreign
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except InputError:
        raise
    except (StopIteration, ValueError, KeyError, TypeError, RecursionError):
        raise foreign from None
    return saved, records


def _read_rows(
    path: Path, saved: dict[str, Any], records: Iterator[tuple[int, list[str]]], inputs: list[list[Any]] | None
) -> Rows:
    rows, first = Rows(saved["points"]), 1 + len(saved["inputs"])
    line, header = next(records, (2, []))
    if tuple(header[first : first + len(NOTES)]) != NOTES:
        raise InputError(f"{path}: the header in line {line} is not as the sweep wrote it.")
    for line, cells in records:
        try:
            point = int(cells[0])
            if not 0 <= point < saved["points"]:
                raise ValueError(point)
            named = zip(header[first:], cells[first:], strict=True)
            row = {
                n: cell.removeprefix("'") if n in (*NOTES, *CODES) else float(cell) if cell else None
                for n, cell in named
            }
        except ValueError:
            raise _damaged(path, line) from None
        rows.add(point, row)
        for column, cell in zip(inputs or (), cells[1:first], strict=False):
            column[point] = cell.removeprefix("'") if cell else None
    return rows


def load_sweep(path: PathLike) -> Sweep:
    """Read the file that a sweep wrote, or is still writing.

    Args:
        path: The CSV file that was the sweep's `output`.

    Returns:
        The DataFrame of `sweep`, with a row for each point that is done.

    Raises:
        InputError: The file cannot be read, is damaged, or was not written by a sweep.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.sweep("river_sea", {"draw.pressure": "10, 14 bar"}, output="study.csv")
        >>> pro.load_sweep("study.csv")["draw.pressure (bar)"].tolist()
        [10.0, 14.0]
    """
    saved, records = _opened(Path(path))
    cells: list[list[Any]] = [[None] * saved["points"] for _ in saved["inputs"]]
    rows = _read_rows(Path(path), saved, records, cells)
    inputs = {
        name: pd.Series(column).array if name in saved["text_inputs"] else _numbers(column)
        for name, column in zip(saved["inputs"], cells, strict=True)
    }
    return rows.frame(inputs, saved["attrs"])


def _numbers(cells: list[Any]) -> Any:
    try:
        return pd.Series([None if cell is None else json.loads(cell) for cell in cells]).array
    except ValueError:  # dates, say
        return pd.Series(cells).array
