"""Write tables for spreadsheets, so that text stays text."""

import csv
import io
import math
import re
from contextlib import closing
from datetime import date, time
from numbers import Real
from pathlib import Path
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike, replacing

_RISKY = re.compile(r"\s*[=+\-@]|['\t\r]")
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")  # XML cannot hold them


def csv_cell(cell: Any) -> Any:
    """A cell for a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str):
        return "'" + cell if _RISKY.match(cell) else cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def save_table(table: Any, path: PathLike) -> None:
    """Write a DataFrame as .csv or .xlsx, with its index if that has a name. No text in it becomes a formula."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"{path}: must end in .csv or .xlsx.")
    table = table.drop(columns="result") if "baseline" in table.attrs else table  # whole results fit no cell
    table = table.reset_index() if table.index.name else table
    with replacing(path) as scratch:
        (_write_csv if suffix == ".csv" else _write_workbook)(table, scratch)


def _rows(table: Any) -> Any:
    yield map(str, table.columns)
    for start in range(0, len(table), 5000):  # as objects, a large table would take several times its memory
        part = table.iloc[start : start + 5000]
        for row in part.astype(object).where(part.notna(), None).itertuples(index=False, name=None):
            yield [_joined(cell) if isinstance(cell, tuple) else cell for cell in row]


def _joined(entries: tuple[Any, ...]) -> Any:
    """One cell for a value that each stage has."""
    return entries[0] if len(entries) == 1 else " / ".join(map(str, entries))


def _write_csv(table: Any, path: Path) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark to read UTF-8
        csv.writer(file).writerows(map(csv_cell, row) for row in _rows(table))


def _write_workbook(table: Any, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "A2"

    def written(value: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, Real) or (isinstance(value, date | time) and not getattr(value, "tzinfo", None)):
            return value
        cell = WriteOnlyCell(sheet, _CONTROLS.sub(" ", str(value)))
        cell.data_type = "s"
        return cell

    # On a full disk openpyxl leaves its sheet and archive open, and each prints a traceback when it is collected.
    with closing(sheet):
        for row in _rows(table):
            sheet.append([written(value) for value in row])
    book.save(archive := io.BytesIO())
    path.write_bytes(archive.getbuffer())
