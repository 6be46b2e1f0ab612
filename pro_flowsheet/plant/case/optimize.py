"""The `[optimize]` table."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

from pydantic import field_validator

from pro_flowsheet.plant.case.base import Table, one_of
from pro_flowsheet.plant.case.keys import dotted, ends_of, split_entry
from pro_flowsheet.plant.case.metrics import OBJECTIVES
from pro_flowsheet.plant.case.quantities import Measure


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

    @cached_property
    def ends_read(self) -> dict[str, tuple[Any, Any]]:
        """The `ends` found so far that hold for any water. The periods of a year share this table, and ask often."""
        return {}

    def ends(self, key: str, measure: Measure) -> tuple[Any, Any]:
        """A key's own bounds, or else those of the list that it is an entry of. An end that is not given is None."""
        own, shared = (ends_of(self.bounds.get(name)) for name in (key, split_entry(key)[0]))
        low, high = (fallback if end is None else end for end, fallback in zip(own, shared, strict=True))
        of_range = replace(measure, entries="range", words=())
        if low is None or high is None:
            ends = None if low is None else of_range.read_one(low), None if high is None else of_range.read_one(high)
        else:
            ends = of_range.read([low, high])
        if not measure.takes_moles:
            self.ends_read[key] = ends
        return ends
