"""The `[optimize]` table."""

from typing import Annotated, Any

from pydantic import field_validator

from pro_flowsheet.case.base import Table, one_of
from pro_flowsheet.case.choices import OBJECTIVES


class Optimize(Table):
    """What to optimize, by changing which keys, within which bounds."""

    objective: Annotated[str | None, one_of(OBJECTIVES)] = None
    vary: tuple[str, ...] | None = None
    bounds: dict[str, Any] = {}  # noqa: RUF012  pydantic copies it

    @field_validator("vary", mode="before")
    @classmethod
    def _accept_one_key(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("bounds")
    @classmethod
    def _flatten(cls, given: dict[str, Any]) -> dict[str, Any]:
        """TOML reads an unquoted `draw.pressure = ...` as nested tables."""
        flat: dict[str, Any] = {}
        for key, entry in given.items():
            nested = cls._flatten(entry) if isinstance(entry, dict) else {"": entry}
            flat |= {f"{key}.{inner}" if inner else key: bounds for inner, bounds in nested.items()}
        return flat
