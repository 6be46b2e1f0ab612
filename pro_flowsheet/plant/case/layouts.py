"""The `[layouts.NAME]` tables: plants of the user's own."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import field_serializer, field_validator, model_validator

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.case.base import BadKeyError, Entry, Table
from pro_flowsheet.plant.case.choices import Configuration, configuration_of
from pro_flowsheet.plant.case.parameters import check_parameters, parameter_measure, read_parameters
from pro_flowsheet.plant.case.quantities import FRACTION, written
from pro_flowsheet.plant.case.roles import (
    LEAST_BRANCH,
    ByPeriod,
    DefaultBounds,
    Role,
)
from pro_flowsheet.plant.graphs.graph import Graph
from pro_flowsheet.plant.graphs.kinds import SET_PRESSURES
from pro_flowsheet.plant.graphs.specification import check_heights, check_shut_outlets, specified

SHARE = FRACTION.or_zero()
_BOTH_OPEN = DefaultBounds(lambda _: (LEAST_BRANCH, 1 - LEAST_BRANCH))
_NAME = re.compile(r"\w[\w-]{0,79}")
_FRACTION_KEY = re.compile(rf"layouts\.{_NAME.pattern}\.fractions\.\w+")


def is_fraction_key(key: str) -> bool:
    """Whether a dotted key is that of a split's share."""
    return key.startswith("layouts.") and bool(_FRACTION_KEY.fullmatch(key))


def check_layout_names(given: Any) -> Any:
    """Refuse a name that could not stand in a dotted key."""
    for name, table in given.items() if isinstance(given, Mapping) else ():
        if not _NAME.fullmatch(str(name)):
            raise InputError(f"{name!r} cannot name a layout. Use letters, digits, hyphens and underscores.")
        if name in OwnLayout.model_fields and not isinstance(table, Mapping | OwnLayout):
            raise InputError(f"{name} belongs to a layout with a name, under a heading such as [layouts.my_plant].")
    return given


class OwnLayout(Table):
    """Units joined by arrows, the main share of each split that no exchanger settles, and units' own parameters."""

    #: A list of texts, each of units joined by `->`.
    paths: tuple[str, ...]
    #: A table of the main outlet's share, for each split that no exchanger settles.
    fractions: Annotated[dict[str, Annotated[float, SHARE]], Role.OPERATION, ByPeriod.MAY_SET, _BOTH_OPEN] = {}  # noqa: RUF012

    #: A table of each unit's own parameters, in place of those in `[machines]` and `[costs]`.
    units: dict[str, dict[str, Any]] | None = None

    @field_validator("units", mode="before")
    @classmethod
    def _read_units(cls, given: Any) -> Any:
        return read_parameters(given)

    @field_serializer("units")
    def _write_units(self, units: Mapping[str, Mapping[str, Any]] | None) -> Any:
        return units and {unit: {name: written(one) for name, one in own.items()} for unit, own in units.items()}

    @model_validator(mode="before")
    @classmethod
    def _refuse_top_level_key(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and "configuration" in given:
            raise BadKeyError("configuration", "belongs at the top of the file, above the first table.")
        return given

    @field_validator("paths", mode="before")
    @classmethod
    def _check_list(cls, given: Any) -> Any:
        if not (isinstance(given, list | tuple) and given and all(isinstance(path, str) for path in given)):
            raise InputError('needs a list of paths, such as ["draw -> pump -> stage.draw -> turbine -> out", ...].')
        return given

    @field_validator("fractions")
    @classmethod
    def _check_names(cls, given: dict[str, float]) -> dict[str, float]:
        if len({name.lower() for name in given}) < len(given):
            raise InputError("names a split twice; letter case makes no difference.")
        return given

    def entries(self) -> tuple[Entry, ...]:
        fractions = ((f"fractions.{name}", share, SHARE) for name, share in self.fractions.items())
        parameters = ((f"units.{unit}.{name}", one, parameter_measure(unit, name)) for unit, name, one in self._given())
        return ("paths", self.paths, None), *fractions, *parameters

    def _given(self) -> list[tuple[str, str, Any]]:
        return [(unit, name, one) for unit, own in (self.units or {}).items() for name, one in own.items()]

    def unit_names(self) -> dict[str, str]:
        """The name under which `units` has each unit, by that in the plant, which is in lower case."""
        return {name.lower(): name for name in self.units or ()}

    def graph(self, has_feed_pressure: bool) -> Graph:
        """The plant. Raises `InputError` if it is faulty."""
        pressures = tuple((unit.lower(), name) for unit, name, _ in self._given() if name in SET_PRESSURES)
        return specified(self.paths, tuple(name.lower() for name in self.fractions), has_feed_pressure, pressures)

    def check(self, has_feed_pressure: bool) -> None:
        """Raise `InputError` if the layout is faulty, or its fractions make it so."""
        graph = self.graph(has_feed_pressure)
        check_shut_outlets(graph, {name.lower(): n for name, n in self.fractions.items()})
        check_parameters(graph, {unit.lower(): own for unit, own in (self.units or {}).items()})
        check_heights(graph, {unit.lower(): float(one) for unit, name, one in self._given() if name == "rise"})

    def configuration(self, has_feed_pressure: bool) -> Configuration:
        """What a case must give for it."""
        graph = self.graph(has_feed_pressure)
        own, pressurized = (
            configuration_of(graph, "a layout of the case's own"),
            {one.stage for one in graph.levels.values()},
        )
        following = tuple(stage for stage, _ in enumerate(graph.named("stage"), 1) if stage not in pressurized)
        return own._replace(following=following, feeds=len(graph.waters) - 1)
