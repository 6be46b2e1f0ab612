"""Find where a case says `ton`, which is the short ton in the United States and the tonne in most other places."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from pro_flowsheet.plant.case.base import Entry, Table
from pro_flowsheet.plant.case.quantities import Quantity

#: `short_ton`, `metric_ton` and `tonne` leave no doubt.
_TON = re.compile(r"(?<![^\W\d])(?:k|kilo|M|mega)?tons?(?![^\W\d])")
#: These tables keep their quantities as text.
_TABLES_OF_TEXT = ("optimize.bounds", "uncertain")


@lru_cache(maxsize=1024)
def says_ton(text: str) -> bool:
    """Whether a unit, or a number with its unit, holds the word."""
    return bool(_TON.search(text))


def keys_in_tons(case: Table) -> list[str]:
    """The keys that have a value in tons."""
    return case.gathered(_in_tons)


def _in_tons(entries: list[Entry]) -> list[str]:
    return [key for key, value, measure in entries if (measure or key in _TABLES_OF_TEXT) and _holds_tons(value)]


def _holds_tons(value: Any) -> bool:
    if isinstance(value, Quantity | str):
        return says_ton(str(value))
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ()
    return any(map(_holds_tons, parts))
