"""Read a case from a file, from the bundled ones or from nested tables."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, Protocol

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.names import find_name
from pro_flowsheet.plant.case.analysis_sources import is_analysis_entry, with_analyses_read, with_references_as_tables
from pro_flowsheet.plant.case.keys import with_key
from pro_flowsheet.plant.case.schema import Case
from pro_flowsheet.readers.decoding import decode, is_certain


class HasCase(Protocol):
    """Such as a result."""

    @property
    def case(self) -> Case: ...


CaseLike = Case | HasCase | Mapping[str, Any] | str | os.PathLike[str]
MAX_CASE_BYTES = 1_000_000
_FOLDER = files("pro_flowsheet.plant.case") / "data" / "cases"


def bundled_cases() -> list[str]:
    """List the cases that come with the package.

    Returns:
        Their names in alphabetical order. Any function that takes a case takes one of these.

    Example:
        >>> import pro_flowsheet as pro
        >>> "river_sea" in pro.bundled_cases()
        True
    """
    return sorted(entry.name.removesuffix(".toml") for entry in _FOLDER.iterdir())


def bundled_text(name: str) -> str:
    """The commented case file of a bundled case."""
    found = find_name(name, bundled_cases())
    if found is None:
        raise InputError(f"{name!r} is not a bundled case. {suggest(name, bundled_cases())}")
    return (_FOLDER / f"{found}.toml").read_text(encoding="utf-8")


def load_case(source: CaseLike = "river_sea", overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case.

    Args:
        source: A bundled case's name, the path of a TOML file or a saved result, nested tables as TOML gives them,
            a `Case`, or a `Result`, which stands for its case.
        overrides: Dotted keys to change before the check. A quantity is text with its unit, as in
            `{"draw.pressure": "15 bar"}`; pressures are gauge, and flows are the whole plant's. None removes a key.

    Returns:
        The `Case`, with its defaults and the catalogue's values filled in.

    Raises:
        InputError: The file cannot be read, or a key is unknown, missing or out of range. The message names the key.

    Example:
        >>> import pro_flowsheet as pro
        >>> case = pro.load_case("river_sea", {"draw.pressure": "15 bar"})
        >>> case.to_dict()["draw"]["pressure"]
        '15 bar'
    """
    source = getattr(source, "case", source)  # a result stands for its case
    if not isinstance(source, Case | Mapping | str | os.PathLike):
        raise InputError(f"case: give a bundled name, a path, nested tables, a case or a result, not {source!r:.40}.")
    if isinstance(source, Case):
        return source.with_values(overrides) if overrides else source
    data, chosen = (source, []) if isinstance(source, Mapping) else read_tables(source)
    overrides = dict(overrides or {})
    prices = {"costs.prices": overrides.pop("costs.prices")} if "costs.prices" in overrides else {}
    case = Case.from_dict(with_overrides(data, overrides), [*chosen, *overrides])
    return case.with_values(prices) if prices else case  # only a case can tell its defaults from the user's prices


def with_overrides(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> Mapping[str, Any]:
    """Overrides first choose which analyses are read, and then amend what was read."""
    for is_amending in (False, True):
        for key, value in overrides.items():
            if is_analysis_entry(key) is is_amending:
                data = with_key(with_references_as_tables(data), key, value)
        data = with_analyses_read(data)
    return data


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read each `KEY=VALUE`. The value is TOML, or else a string; an empty one removes the key."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"{assignment!r} is not of the form KEY=VALUE, such as 'draw.pressure=15 bar'.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            # A shell may have eaten the quotes inside a list.
            listed = re.fullmatch(r"\[([^][\"']+)\]", text)
            overrides[key] = [entry.strip() for entry in listed[1].split(",")] if listed else text or None
    return overrides


def read_tables(source: str | os.PathLike[str]) -> tuple[dict[str, Any], list[str]]:
    """A case's tables and, if they are a saved result's, the keys that it lists as given but not read."""
    path = Path(source)
    try:
        if not path.is_file() and find_name(str(source), bundled_cases()):
            return tomllib.loads(bundled_text(str(source))), []
        if path.suffix.lower() == ".json":
            return _case_of_result(path)
        with path.open("rb") as file:
            raw = file.read(MAX_CASE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{source}: no such file or bundled case. {suggest(path.stem, bundled_cases())}") from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_CASE_BYTES:
        raise InputError(f"{source}: larger than {MAX_CASE_BYTES:,} bytes, which is the limit for a case file.")
    advice = "Save the file as UTF-8."
    text, doubt = decode(raw, str(path), advice)
    try:
        tables = _parsed(text.replace("\N{NO-BREAK SPACE}", " "), source)
    except InputError as error:
        raise InputError(f"{error} Also, {doubt}. {advice}" if doubt else str(error)) from None
    if doubt and not is_certain(json.dumps(tables, ensure_ascii=False, default=str)):  # comments do not matter
        raise InputError(f"{path}: {doubt}. {advice}")
    return with_references_as_tables(tables, path.parent), []


def _parsed(text: str, source: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:100] if found else ""
        hint = ' A value with a unit goes in straight quotes, as in pressure = "14 bar".' if "=" in line else ""
        raise InputError(f"{source}: not valid TOML: {error}: {line!r}.{hint}") from None


def _case_of_result(path: Path) -> tuple[dict[str, Any], list[str]]:
    try:
        saved = json.loads(path.read_bytes())
        return dict(saved["case"]), [str(key) for key in saved.get("unread_keys", ())]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: not the saved result of one simulation or optimization.") from None
