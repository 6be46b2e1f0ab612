"""Read a table under its author's own headers, such as a rig's tags, without changing the file."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.plant.case.keys import dotted
from pro_flowsheet.plant.case.units import is_unit
from pro_flowsheet.readers.decoding import decode
from pro_flowsheet.sheets.headers import Names, folded, is_note, split_header

#: Each of a table's headers with the one that it stands for, or the path of a TOML file that holds those. A command
#: line gives several texts, each such a path or HEADER=NAME.
HeaderMap = Mapping[str, str] | str | os.PathLike[str] | tuple[str, ...]


def read_header_map(given: HeaderMap) -> dict[str, str]:
    """Check a map, or read one from its file."""
    if isinstance(given, tuple):
        found: dict[str, str] = {}
        for entry in given:
            theirs, equals, ours = entry.rpartition("=")
            found |= {theirs.strip(): ours.strip()} if equals else read_header_map(entry)
        return found
    if isinstance(given, str | os.PathLike):
        try:
            given = dotted(tomllib.loads(decode(Path(given).read_bytes(), str(given), "Save the file as UTF-8.")[0]))
        except OSError as error:
            raise InputError(f"{given}: cannot be read: {error.strerror}.") from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(f'{given}: not valid TOML: {error}. Write lines like "PT-1" = "draw.pressure".') from None
    if not isinstance(given, Mapping) or not all(isinstance(ours, str) for ours in given.values()):
        raise InputError('columns: give each header with what it stands for, as in {"PT-1": "draw.pressure (bar)"}.')
    return {str(theirs): ours for theirs, ours in given.items()}


class Renamed(Names):
    """Some names, and other headers for them. A header is matched with or without its unit.

    A unit in the map wins over the header's. A header that is mapped to "note" is only carried along.
    """

    def __init__(self, names: Names, columns: HeaderMap) -> None:
        super().__init__(names)
        self._own, self._given = names, read_header_map(columns)
        self._theirs = {folded(theirs): theirs for theirs in self._given}
        for theirs, ours in self._given.items():
            if not (is_note(ours) or names.find(ours)):
                objection = names.objection(ours) or "is no name that this table can have."
                raise InputError(f"columns: {theirs!r} is mapped to {ours!r}, which {objection}")

    def _entry(self, header: str) -> str | None:
        return self._theirs.get(folded(header)) or self._theirs.get(folded(split_header(header)[0]))

    def find(self, header: str) -> tuple[str, str] | None:
        if (theirs := self._entry(header)) is None:
            return self._own.find(header)
        found = None if is_note(self._given[theirs]) else self._own.find(self._given[theirs])
        return found and (found[0], found[1] or _unit_of(header))

    def objection(self, header: str) -> str | None:
        return None if self._entry(header) else self._own.objection(header)

    def shown(self, header: str) -> str:
        theirs = self._entry(header)
        return f"note {header}" if theirs and is_note(self._given[theirs]) and not is_note(header) else header

    def check_found(self, headers: Iterable[str], source: str) -> None:
        """Refuse an entry that matches none of a table's headers."""
        headers = list(headers)
        found = {self._entry(header) for header in headers}
        for theirs in (theirs for theirs in self._given if theirs not in found):
            raise InputError(f"columns: {source} has no header {theirs!r}. {suggest(theirs, headers)}")


def _unit_of(header: str) -> str:
    """What follows a comma or a slash in a tag need not be a unit."""
    unit = split_header(header)[1]
    return unit if is_unit(unit) or header.rstrip().endswith((")", "]")) else ""
