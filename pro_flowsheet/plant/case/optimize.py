"""The `[optimize]` table."""

from typing import Annotated, Any

from pydantic import field_validator

from pro_flowsheet.plant.case.base import Table, one_of
from pro_flowsheet.plant.case.keys import dotted
from pro_flowsheet.plant.case.metrics import OBJECTIVES


class Optimize(Table):
    """What to optimize, by changing which keys, within which bounds."""

    #: By default `power_density`; for a desalination plant, `energy_consumption`.
    objective: Annotated[str | None, one_of(OBJECTIVES)] = None
    #: The decisions: a list of any numeric keys of the plant.
    vary: tuple[str, ...] | None = None
    #: A table such as `"draw.pressure" = ["5 bar", "25 bar"]`. An end may be `"default"`.
    bounds: dict[str, Any] = {}  # noqa: RUF012  pydantic copies it

    @field_validator("vary", mode="before")
    @classmethod
    def _accept_one_key(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("bounds")
    @classmethod
    def _flatten(cls, given: dict[str, Any]) -> dict[str, Any]:
        return dotted(given)
