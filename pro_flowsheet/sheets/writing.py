"""Write tables for spreadsheets, so that text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import date, time
from functools import partial
from itertools import chain, islice
from numbers import Real
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd

from pro_flowsheet.files import PathLike, replacing
from pro_flowsheet.readers.files import WORKBOOK_CREATOR

_RISKY = re.compile(r"\s*[=+\-@]|['\t\r]")
#: Together, all that XML 1.0 forbids. UTF-8 cannot hold a lone surrogate either.
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_NOT_CHARACTERS = re.compile(r"[\ud800-\udfff\ufffe\uffff]")
#: Widths of columns, in characters. A number shows as many digits as fit.
_NUMBER_WIDTH, _MOST_WIDTH = 12, 90
#: A column's width is set from this many of its first rows.
_MEASURED_ROWS = 2000
_INPUT_SHADE = "FFF2CC"
#: As openpyxl writes a formula, which is with no result.
_FORMULA_CELL = re.compile(r'<c r="(?P<place>\w+)"(?P<marks>[^>]*)>(?P<formula><f>[^<]*</f>)<v(?: ?/|></v)>')


@dataclass(frozen=True)
class Cell:
    """A cell that the package itself calculates or names. Nothing that a user gives can be one, so text stays text."""

    value: Any
    #: Without its equals sign. `value` is kept as its result, for a reader that does not calculate.
    formula: str = ""
    #: What formulas call it.
    name: str = ""
    #: A spreadsheet's format of numbers.
    style: str = "General"
    #: Whether it is shaded, as one to be changed.
    is_input: bool = False


def csv_cell(cell: Any) -> Any:
    """A cell for a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str):
        text = _encodable(cell)
        return "'" + text if _RISKY.match(text) else text
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def _encodable(text: str) -> str:
    return _NOT_CHARACTERS.sub("\N{REPLACEMENT CHARACTER}", text)


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table's columns, without its index."""
    # Excel needs the byte order mark to read UTF-8.
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(csv_cell, row) for row in _rows(table))


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write each table's columns, without its index, on the sheet of its name."""
    from openpyxl import Workbook

    with replacing(path) as scratch:
        book = Workbook(write_only=True)
        book.properties.creator = WORKBOOK_CREATOR
        results = {}
        for number, (name, table) in enumerate(sheets.items(), 1):
            # On a full disk openpyxl leaves its sheet and archive open, and each prints a traceback when collected.
            with closing(book.create_sheet(name)) as sheet:
                results[f"xl/worksheets/sheet{number}.xml"] = _fill(sheet, table)
        book.save(archive := io.BytesIO())
        scratch.write_bytes((_with_results(archive, results) if any(results.values()) else archive).getbuffer())


def _with_results(archive: io.BytesIO, results: Mapping[str, Mapping[str, Any]]) -> io.BytesIO:
    """A workbook with the result of each formula, by sheet and place. A protected view or a script shows only those."""

    def filled(part: str, found: re.Match[str]) -> str:
        result = results[part][found["place"]]
        kind, text = (' t="str"', result) if isinstance(result, str) else ("", repr(float(result)))
        return f'<c r="{found["place"]}"{found["marks"]}{kind}>{found["formula"]}<v>{text}</v>'

    with ZipFile(archive) as old, ZipFile(whole := io.BytesIO(), "w", ZIP_DEFLATED) as new:
        for part in old.namelist():
            data = old.read(part)
            new.writestr(part, _FORMULA_CELL.sub(partial(filled, part), data.decode()) if results.get(part) else data)
    return whole


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    yield list(map(_header, table.columns))
    for start in range(0, len(table), 5000):  # as objects, a large table would take several times its memory
        part = table.iloc[start : start + 5000]
        for row in part.astype(object).where(part.notna(), None).itertuples(index=False, name=None):
            yield [_joined(cell) if isinstance(cell, tuple) else cell for cell in row]


def _header(name: Any) -> str:
    """One cell for a column's name, which may have several levels."""
    return " / ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)


def _joined(entries: tuple[Any, ...]) -> Any:
    """One cell for a value that each stage has."""
    return entries[0] if len(entries) == 1 else " / ".join(map(str, entries))


def _fill(sheet: Any, table: pd.DataFrame) -> dict[str, Any]:
    """Write a table, and return the result of each formula by its place."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter
    from openpyxl.workbook.defined_name import DefinedName
    from openpyxl.worksheet.properties import PageSetupProperties

    results = {}

    def calculated(given: Cell, column: int, row: int) -> Any:
        cell, letter = (
            WriteOnlyCell(sheet, f"={given.formula}" if given.formula else given.value),
            get_column_letter(column),
        )
        cell.number_format = given.style
        if given.is_input:
            cell.fill = PatternFill("solid", fgColor=_INPUT_SHADE)
        if given.name:
            sheet.parent.defined_names[given.name] = DefinedName(
                given.name, attr_text=f"'{sheet.title}'!${letter}${row}"
            )
        if given.formula:
            results[f"{letter}{row}"] = given.value
        return cell

    def written(value: Any) -> Any:
        if value is None or value == "":
            return None
        # A workbook has no infinity and no time zones, so those go in as text.
        is_number = isinstance(value, Real) and value not in (math.inf, -math.inf)
        if is_number or (isinstance(value, date | time) and not getattr(value, "tzinfo", None)):
            return value
        cell = WriteOnlyCell(sheet, _CONTROLS.sub(" ", _encodable(str(value))))
        cell.data_type = "s"
        return cell

    rows = _rows(table)
    first = list(islice(rows, _MEASURED_ROWS))
    for place, column in enumerate(zip(*first, strict=True), 1):
        widest = max(_NUMBER_WIDTH if isinstance(cell, Real | Cell | None) else len(str(cell)) for cell in column)
        sheet.column_dimensions[get_column_letter(place)].width = min(widest, _MOST_WIDTH) + 2
    sheet.freeze_panes = "A2"
    if any(isinstance(cell, Cell) for row in first for cell in row):  # such a sheet is printed whole
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    header = [written(name) for name in first[0]]
    for cell in filter(None, header):
        cell.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(header)
    for row, values in enumerate(chain(first[1:], rows), 2):
        sheet.append(
            [
                calculated(one, column, row) if isinstance(one, Cell) else written(one)
                for column, one in enumerate(values, 1)
            ]
        )
    return results
