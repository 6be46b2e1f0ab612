"""Dotted keys, such as `module.draw_channel.height`, and `draw.pressure[2]` for the second entry of a list."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, get_args

from pro_flowsheet.case.base import Table, measures_of
from pro_flowsheet.case.quantities import Measure
from pro_flowsheet.errors import InputError

_ENTRY = re.compile(r"(.+)\[(\d{1,6})\]")
_BOUNDS = "optimize.bounds."


def split_entry(key: str) -> tuple[str, int | None]:
    """A key without its entry number, and that number."""
    found = _ENTRY.fullmatch(key)
    return (found[1], int(found[2])) if found else (key, None)


@cache
def numeric_keys(table: type[Table]) -> dict[str, Measure]:
    """Every numeric key below a table."""
    keys = dict(measures_of(table))
    for name, field in table.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Table):
                keys |= {f"{name}.{key}": measure for key, measure in numeric_keys(kind).items()}
    return keys


def with_key(data: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy of nested tables with one key set, or removed if `value` is None."""
    if key.startswith(_BOUNDS):  # the keys of this one table have dots of their own
        return _set(data, ["optimize", "bounds", key.removeprefix(_BOUNDS).strip("\"'")], None, value, key)
    name, entry = split_entry(key)
    return _set(data, name.split("."), entry, value, key)


def _set(data: Any, path: list[str], entry: int | None, value: Any, key: str) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        raise InputError(f"{key}: cannot be set, as the key above it holds a value and not a table.")
    changed, name = dict(data), path[0]
    if len(path) > 1:
        if value is not None or name in data:
            changed[name] = _set(data.get(name, {}), path[1:], entry, value, key)
    elif entry is not None:
        entries = list(data[name]) if isinstance(data.get(name), list | tuple) else []
        if not 1 <= entry <= len(entries):
            held = f"a list of {len(entries)}" if entries else "no list there; set the whole list"
            raise InputError(f"{key}: no such entry. Entries count from 1, and the case gives {held}.")
        entries[entry - 1] = value
        changed[name] = entries
    elif value is None:
        changed.pop(name, None)
    else:
        changed[name] = value
    return changed
