"""Read a table of inputs as people save it: CSV, xlsx or a DataFrame.

table = read_table("tests.csv", ["draw.pressure", "water_flux"])
unit, numbers = table.numbers(table.known["draw.pressure"], PRESSURE)
"""

import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.quantities import Measure
from pro_flowsheet.plant.case.units import is_unit
from pro_flowsheet.readers.decoding import ASSUMED_CODE_PAGE, is_certain
from pro_flowsheet.readers.files import (
    Formula,
    Row,
    Score,
    Sheet,
    encoding_advice,
    is_comment,
    limited,
    opening_rows,
    read_rows,
    tidy,
)
from pro_flowsheet.readers.markup import Markup
from pro_flowsheet.readers.numbers import evident_marks, marks_of, read_number
from pro_flowsheet.sheets.headers import Names, is_note, plain_unit, split_header
from pro_flowsheet.sheets.renaming import HeaderMap, Renamed

_MISSING = ("n/a", "na", "nan")  # pint reads these as units
_SUMMARIES = ("total", "totals", "grand total", "sum")
#: Below the header, a comment fills one cell. `#N/A` and `#3` are none.
_COMMENT = re.compile(r"#(?:[\s#=*-]|$)|```")
#: The USGS's RDB files give each column's width and type below the header: `15s`, `20d` or `14n`.
_RDB_TYPE = re.compile(r"\d{1,3}[sdn]", re.IGNORECASE)
#: A remark lists this many lines.
_LISTED_LINES = 10


@dataclass(frozen=True)
class Column:
    """One column. `name` is the caller's name for it, or None for an extra one. An empty cell is None."""

    header: str
    name: str | None
    unit: str
    cells: list[Any]


@dataclass(frozen=True)
class InputTable:
    """The columns of a table, and for each row its line in the source."""

    source: str
    columns: list[Column]
    lines: list[int]
    #: The decimal mark that the user named, and the one to assume if no cell shows it.
    decimal: str | None = None
    usual_decimal: str | None = "."
    #: What was assumed in reading, for the caller to pass on.
    remarks: tuple[Note, ...] = ()

    @cached_property
    def known(self) -> dict[str, Column]:
        """The columns that the caller has names for."""
        return {column.name: column for column in self.columns if column.name}

    def renamed(self, name: str, other: str | None) -> "InputTable":
        """The table with a known column under another name, or as an extra one."""
        return replace(self, columns=[replace(one, name=other) if one.name == name else one for one in self.columns])

    def where(self, row: int, column: Column) -> str:
        """The place of a cell, for a message."""
        return f"{self.source}, line {self.lines[row]}, column {column.header!r}"

    def numbers(self, column: Column, measure: Measure) -> tuple[str, list[float]]:
        """A column's unit, and its numbers in that unit, with NaN for a cell that holds no number.

        The unit is the header's, or else the first cell's. A missing or unsuitable unit raises `InputError`, but the
        measure's range is not checked. A key that takes plain numbers gets fractions for percentages.
        """
        mark = self._mark(column)
        kind = replace(measure, low=-math.inf, high=math.inf, whole=False, words=())
        unit, numbers, checked = column.unit, [], dict[str, Any]()
        for row, cell in enumerate(column.cells):
            number, own = read_number(cell, mark) or (math.nan, "")
            own = own or column.unit
            try:
                if not math.isnan(number):
                    unit = unit or own
                    for text in {own, unit} - checked.keys():
                        checked[text] = kind.read_one(f"{number:.15g} {text}".strip())
                    if not measure.bases:
                        number = number / 100 if own else number
                    elif own != unit:
                        if checked[own].base != checked[unit].base:
                            raise InputError(f"{own} and {unit} mix values by mass and by volume; give all one way.")
                        number = float(f"{checked[unit].number_for(kind.read_one(f'{number} {own}').si):.14g}")
            except InputError as error:
                hint = "" if own else f" The unit may go in the header, as in '{column.name} (unit)'."
                raise InputError(f"{self.where(row, column)}: {error}{hint}") from None
            numbers.append(number)
        return unit if measure.bases else "", numbers

    def carried(self, column: Column) -> list[Any]:
        """An extra column's cells: as numbers if they all plainly are, and otherwise untouched."""
        texts = [cell for cell in column.cells if isinstance(cell, str)]
        # Leading zeros, a plus sign or more digits than a float holds make an identifier.
        if not texts or not all(re.fullmatch(r"-?(0|[1-9]\d{0,14})([.,]\d+)?([eE][-+]?\d\d?)?", t) for t in texts):
            return column.cells
        try:
            mark = self._mark(column)
        except InputError:
            return column.cells
        numbers = [found[0] if (found := read_number(cell, mark)) else cell for cell in column.cells]
        whole = all(isinstance(number, float) and number.is_integer() and abs(number) < 1e15 for number in numbers)
        return [int(number) for number in numbers] if whole else numbers

    def _mark(self, column: Column) -> str:
        """The column's decimal mark, by the user's word, its own cells, the other columns, or the kind of file."""
        evident = evident_marks(column.cells)
        if self.decimal or len(evident) > 1:
            mark = self.decimal or min(evident, key=evident.__getitem__)
            for row in (row for other, row in evident.items() if other != mark):
                raise InputError(
                    f"{self.where(row, column)}: {column.cells[row]!r} does not use the column's decimal mark, "
                    f"{mark!r}. Use one mark throughout."
                )
            return mark
        doubtful = [row for row, cell in enumerate(column.cells) if len(marks_of(cell)) == 2]
        if evident or not doubtful:
            return next(iter(evident), ".")
        elsewhere = {mark for other in self.known.values() for mark in evident_marks(other.cells)}
        if len(elsewhere) == 1:
            return elsewhere.pop()
        if self.usual_decimal == "." and not any("," in column.cells[row] for row in doubtful):
            return "."
        raise InputError(
            f"{self.where(doubtful[0], column)}: {column.cells[doubtful[0]]!r} is ambiguous: its mark may separate "
            "decimals or thousands. Say which is the decimal mark (--decimal . or --decimal ,)."
        )


def read_table(
    source: Any,
    names: Iterable[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: HeaderMap | None = None,
    advertised: Iterable[str] = (),
) -> InputTable:
    """Read the path of a CSV or xlsx file, or a DataFrame, whose header holds at least one of `names`.

    Other columns are kept as extras, but one that is nearly a known name is refused as a misspelling. An error lists
    the `advertised` names, if there are too many to list them all. `columns` maps other headers to the names.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: {decimal!r} is not a decimal mark. Give '.' or ','.")
    known = names if isinstance(names, Names) else Names(names)
    known = Renamed(known, columns) if columns else known

    def score(cells: list[Any]) -> int:
        words = (cell for cell in cells if isinstance(cell, str) and not cell[0].isdigit())
        return sum(known.find(cell) is not None for cell in words)

    if isinstance(source, str | os.PathLike):
        label, found = str(source), read_rows(Path(source), score, encoding, sheet)
    else:
        label, found = "the table", Sheet(limited(_frame_rows(source), "the table"))
    try:
        table = replace(_table(label, found, known, score, advertised or known), decimal=decimal)
    except InputError as error:
        if found.doubt:
            raise InputError(f"{error} Also, {found.doubt}. {encoding_advice()}") from None
        raise
    return _under_assumed_code_page(table, found.doubt) if found.doubt else table


def _under_assumed_code_page(table: InputTable, doubt: str) -> InputTable:
    """Refuse a table whose known columns depend on the code page, and remark on one whose extra columns do."""
    doubtful = [c for c in table.columns if not all(is_certain(text) for text in (c.header, *c.cells) if text)]
    for column in (column for column in doubtful if column.name):
        raise InputError(
            f"{table.source}: {doubt}, and the column {column.header!r} depends on it. {encoding_advice()}"
        )
    headers = ", ".join(repr(column.header) for column in doubtful)
    remark = warning("code_page_assumed", code_page=ASSUMED_CODE_PAGE, headers=headers)
    return replace(table, remarks=(*table.remarks, remark)) if doubtful else table


def _table(label: str, sheet: Sheet, known: Names, score: Score, advertised: Iterable[str]) -> InputTable:
    rows, delimiter = sheet.rows, sheet.delimiter
    if not rows:
        raise InputError(f"{label}: is empty.")
    line, headers = max(opening_rows(rows, score), key=lambda row: _likeness(row[1], score))
    if isinstance(known, Renamed):
        known.check_found((" ".join(str(header).split()) for header in headers if header is not None), label)
    # Exports that are joined repeat their header.
    body = [row for row in rows if row[0] > line and row[1] != headers and not _is_annotation(row[1])]
    if sheet.markup.unsaved_formulas:
        _check_formulas(label, [(line, headers), *body])
        body = list(tidy((at, [None if cell is Formula.UNSAVED else cell for cell in cells]) for at, cells in body))
    columns = _columns(f"{label}, line {line}", headers, body, known, delimiter)
    if not any(column.name for column in columns):
        raise InputError(
            f"{label}: no column has a known header; line {line} holds {', '.join(repr(c.header) for c in columns[:8])}"
            f". Accepted, each with its unit in brackets: {', '.join(advertised)}."
        )
    if body and _holds_units(columns):
        columns, body = [_with_unit_row(column, label) for column in columns], body[1:]
    if body and str(body[-1][1][0]).casefold().rstrip(":") in _SUMMARIES:
        raise InputError(f"{label}: line {body[-1][0]} sums up the others ({body[-1][1][0]!r}). Remove that row.")
    if not body:
        raise InputError(f"{label}: has no rows below its header.")
    lines = [line for line, _ in body]
    remarks = tuple(_hidden_remarks(*_hidden(sheet.markup, lines, headers)))
    return InputTable(label, columns, lines, usual_decimal="." if delimiter in ("", ",") else None, remarks=remarks)


def _likeness(cells: list[Any], score: Score) -> tuple[int, bool, int]:
    """How much a row looks like the header. A title above it has fewer known names, is a comment or has fewer words."""
    words = sum(isinstance(cell, str) and read_number(cell, ".") is None for cell in cells)
    return score(cells), not is_comment(cells), words


def _is_annotation(cells: list[Any]) -> bool:
    """Whether a row below the header is a comment, or gives the columns' types."""
    if len(cells) == 1:
        return bool(_COMMENT.match(str(cells[0])))
    return all(_RDB_TYPE.fullmatch(str(cell)) for cell in cells if cell is not None)


def _check_formulas(label: str, rows: list[Row]) -> None:
    """Refuse a formula with no saved value in the header, which is the first row, or in any column but a note."""
    notes = {place for place, header in enumerate(rows[0][1]) if isinstance(header, str) and is_note(header)}
    for line, cells in rows:
        for place in (place for place, cell in enumerate(cells) if cell is Formula.UNSAVED and place not in notes):
            from openpyxl.utils import get_column_letter

            raise InputError(
                f"{label}: cell {get_column_letter(place + 1)}{line} holds a formula with no saved value, as when a "
                "script wrote the workbook. Recalculate it in a spreadsheet program and save it, or write the values."
            )


def _hidden(markup: Markup, lines: list[int], headers: list[Any]) -> tuple[list[int], list[str]]:
    """The lines of a table that its author cannot see, and the headers of such columns."""
    places = [place for place in range(len(headers)) if any(place + 1 in span for span in markup.hidden_columns)]
    columns = [str(headers[place]) for place in places if headers[place] is not None]
    return [line for line in lines if line in markup.hidden_rows], [one for one in columns if not is_note(one)]


def listed_lines(lines: list[int]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(lines) - _LISTED_LINES:,} more" * (len(lines) > _LISTED_LINES)
    return ", ".join(map(str, lines[:_LISTED_LINES])) + more


def _hidden_remarks(lines: list[int], headers: list[str]) -> Iterator[Note]:
    if lines:
        yield warning("hidden_rows", value=len(lines), lines=listed_lines(lines))
    if headers:
        yield warning("hidden_columns", value=len(headers), headers=", ".join(map(repr, headers)))


def _frame_rows(frame: Any) -> Iterable[Row]:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a table is the path of a CSV or xlsx file, or a DataFrame, not {type(frame).__name__}.")
    if isinstance(frame.index, pd.DatetimeIndex) or any(n and n not in frame.columns for n in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    yield from tidy([(1, map(str, frame.columns))])
    yield from tidy(enumerate(cells, 2))


def _columns(place: str, headers: list[Any], body: list[Row], known: Names, delimiter: str) -> list[Column]:
    for line, cells in body if delimiter else ():
        if len(cells) > len(headers):
            hint = " A decimal comma needs quotes, or semicolons between cells." if delimiter == "," else ""
            raise InputError(f"{place}: has {len(headers)} headers, but line {line} has {len(cells)} cells.{hint}")
    columns: list[Column] = []
    for index in range(max([len(headers), *(len(cells) for _, cells in body)])):
        given = headers[index] if index < len(headers) else None
        cells = [row[index] if index < len(row) else None for _, row in body]
        if given is None and all(cell is None for cell in cells):
            continue
        header = f"column {index + 1}" if given is None else " ".join(str(given).split())
        name, unit = known.find(header) or (None, "")
        if name is None and not is_note(header) and (objection := known.objection(header)):
            raise InputError(
                f"{place}: the header {header!r} {objection} To carry the column along unused, start its header with "
                "'note'."
            )
        for other in (other for other in columns if name and other.name == name):
            raise InputError(f"{place}: the columns {other.header!r} and {header!r} both give {name}. Keep one.")
        if any(other.header == header for other in columns):
            header = f"{header} (column {index + 1})"
        columns.append(Column(known.shown(header), name, unit, cells))
    return columns


def _holds_units(columns: list[Column]) -> bool:
    """Whether the first row gives units."""
    cells = [column.cells[0] for column in columns if column.name and column.cells[0] is not None]
    if not all(isinstance(cell, str) for cell in cells):
        return False
    if units := [unit for unit in map(plain_unit, cells) if unit]:
        return all(is_unit(unit) and unit.casefold() not in _MISSING for unit in units)
    return "-" in cells and all(column.cells[0] in (None, "-") for column in columns)


def _with_unit_row(column: Column, label: str) -> Column:
    unit = plain_unit(str(column.cells[0] or ""))
    if unit and column.unit and unit != column.unit:
        raise InputError(f"{label}: the header {column.header!r} has another unit below it, {unit!r}. Keep one.")
    header = f"{column.header} ({unit})" if unit and unit not in split_header(column.header) else column.header
    return Column(header, column.name, unit or column.unit, column.cells[1:])
