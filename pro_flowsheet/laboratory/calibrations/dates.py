"""When each row of a log was taken: a date, perhaps with a time of day, or a time elapsed."""

import re
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.headers import DATE, TIME
from pro_flowsheet.plant.case.quantities import Measure
from pro_flowsheet.plant.case.units import conversion
from pro_flowsheet.sheets.reading import Column, InputTable

_DURATION = Measure("a time", ("s",), "24 h")
_DAY = 86_400.0
#: A date of three numbers with the year last, so that the day or the month may be first.
_YEAR_LAST = re.compile(r"(\d\d?)([/.-])(\d\d?)\2\d\d")


class Times(NamedTuple):
    """For each row: the days since the earliest, or NaN, and its date as ISO text if the log has dates."""

    days: np.ndarray
    dates: list[str | None] | None


def times_of(table: InputTable, date_format: str | None) -> Times | None:
    """None if no column tells the time. Raises `InputError` for a date that cannot be read, or is ambiguous."""
    column, beside = table.known.get(DATE), table.known.get(TIME)
    if column is None and beside is not None and not beside.unit:
        column, beside = beside, None
    if column is None:
        if date_format:
            raise InputError(f"date_format: {table.source} has no column {DATE!r}.")
        if beside is None:
            return None
        unit, numbers = table.numbers(beside, _DURATION)
        days = np.array(numbers) * (conversion(unit, "s") or (1.0,))[0] / _DAY
        return Times(days - np.nanmin(days), None) if np.isfinite(days).any() else None
    moments = _moments(table, column, date_format)
    if beside is not None and not beside.unit:
        clock = pd.to_datetime(
            pd.Series([cell and str(cell) for cell in beside.cells]), format="mixed", errors="coerce"
        )
        moments = (moments.dt.normalize() + (clock - clock.dt.normalize())).fillna(moments)
    if moments.isna().all():
        return None
    has_clock = (moments.dropna() != moments.dropna().dt.normalize()).any()
    dates = [None if pd.isna(one) else one.isoformat(" ") if has_clock else one.date().isoformat() for one in moments]
    return Times((moments - moments.min()).dt.total_seconds().to_numpy() / _DAY, dates)


def _moments(table: InputTable, column: Column, date_format: str | None) -> pd.Series:
    texts = pd.Series(
        [None if cell is None or isinstance(cell, date) else str(cell) for cell in column.cells], dtype=object
    )
    day_first = False if date_format else _is_day_first(table, column, texts)
    try:
        found = pd.to_datetime(texts, format=date_format or "mixed", dayfirst=day_first, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"date_format: {error}") from None
    # A bare number, such as a spreadsheet's count of days, would pass for a year.
    is_number = texts.str.fullmatch(r"[\d.]{1,7}").fillna(False).astype(bool) & (date_format is None)
    is_date = texts.str.count(r"\.").fillna(0) == 2
    for row in np.flatnonzero(texts.notna() & (found.isna() | (is_number & ~is_date))):
        raise InputError(
            f"{table.where(int(row), column)}: {texts[row]!r} is not a date. Write dates as 2026-03-31, or give their "
            "format, as in --date-format %d/%m/%Y. A time elapsed needs a header such as 'time (h)'."
        )
    typed = pd.to_datetime([cell if isinstance(cell, date | datetime) else None for cell in column.cells], utc=True)
    return found.fillna(pd.Series(typed)).dt.tz_localize(None)


def _is_day_first(table: InputTable, column: Column, texts: pd.Series) -> bool:
    """By any date that can be read in only one way. Dates with dots have the day first everywhere."""
    found = {row: match for row, text in texts.dropna().items() if (match := _YEAR_LAST.match(text))}
    firsts, seconds = ({row for row, one in found.items() if int(one[group]) > 12} for group in (1, 3))
    if firsts and seconds:
        raise InputError(f"{table.where(max(min(firsts), min(seconds)), column)}: the dates are not all in one format.")
    if firsts or seconds or all(one[2] == "." or int(one[1]) == int(one[3]) for one in found.values()):
        return bool(found) and not seconds
    row = next(row for row, one in found.items() if int(one[1]) != int(one[3]))
    raise InputError(
        f"{table.where(row, column)}: {texts[row]!r} is ambiguous: its day or its month may be first. Give the "
        "format, as in --date-format %d/%m/%Y."
    )
