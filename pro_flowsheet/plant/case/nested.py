"""The nested tables that a case is given as."""

from collections.abc import Mapping
from numbers import Real
from typing import Any


def holds(data: Any, key: str) -> bool:
    """Whether they have a dotted key."""
    for part in key.split("."):
        if not isinstance(data, Mapping) or part not in data:
            return False
        data = data[part]
    return True


def copied(data: Any) -> Any:
    """Copy nested tables and lists, so that a caller's later changes do not reach a case."""
    if isinstance(data, Mapping):
        return {key: copied(entry) for key, entry in data.items()}
    return [copied(entry) for entry in data] if isinstance(data, list | tuple) else data


def as_toml(data: Any) -> Any:
    """A copy with only such values as a case file holds."""
    if isinstance(data, Mapping):
        return {key: as_toml(entry) for key, entry in data.items() if entry is not None}
    if isinstance(data, list | tuple):
        return [as_toml(entry) for entry in data]
    if isinstance(data, Real) and not isinstance(data, int):  # such as one of NumPy's
        return float(data)
    return data if isinstance(data, int) else str(data)
