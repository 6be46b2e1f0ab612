"""The made-up tables of tests that come with the package. Each has the name of the bundled case that it is of."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

_FOLDER = files("pro_flowsheet.laboratory.calibrations") / "data"


def bundled_tests() -> dict[str, str]:
    """The text of each, by its name."""
    return {entry.name.removesuffix(".csv"): entry.read_text(encoding="utf-8") for entry in _FOLDER.iterdir()}


@contextmanager
def located(table: Any) -> Iterator[Any]:
    """The table itself, or the file of the bundled one that it names."""
    if isinstance(table, str) and not Path(table).is_file() and table in bundled_tests():
        with as_file(_FOLDER / f"{table}.csv") as path:
            yield path
    else:
        yield table
