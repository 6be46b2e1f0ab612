"""What the studies need to know of a key, as marks in the schema. A table's marks hold for every key in it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache
from typing import Any, get_args, get_origin

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.plant.case.base import Table

#: By default each outlet of a split keeps this share, as a branch with no flow has no salinity to optimize.
LEAST_BRANCH = 1e-3


class Role(Enum):
    """Who sets a key, and when."""

    #: It describes the plant or its site. As a decision, it is made once.
    DESIGN = auto()
    #: As a decision, it is the operator's, who may change it in each period.
    OPERATION = auto()
    #: `simulate` checks it and `optimize` obeys it.
    LIMIT = auto()
    #: It says how money is counted.
    ACCOUNTS = auto()
    #: It says when membranes are cleaned or renewed. Only `lifetime` can decide it.
    UPKEEP = auto()
    #: It names an entry of the catalogue, and acts only through the keys that this fills in.
    CATALOGUE = auto()
    #: Only a warning reads it.
    ADVICE = auto()
    #: It describes the file or the study, and no plant reads it.
    STUDY = auto()


class Scale(Enum):
    """What sets a key's size, from which an optimization takes its default bounds and its starts."""

    #: Only its own value in the case.
    GIVEN = auto()
    OSMOTIC_PRESSURE = auto()
    #: What the membranes can pass.
    PERMEATE = auto()
    RECOVERY = auto()
    TEMPERATURE = auto()
    SALINITY = auto()
    #: It is a whole number of vessels or elements.
    COUNT = auto()


class Part(Enum):
    """The part of a plant that a key belongs to."""

    ANY = auto()
    #: It means nothing without a PRO stage.
    PRO = auto()
    #: It changes the plain SWRO plant too, which a hybrid is measured against.
    SWRO = auto()


class ByPeriod(Enum):
    """Whether a row of a table of periods may set a key."""

    MAY_SET = auto()
    MAY_NOT_SET = auto()


@dataclass(frozen=True)
class DefaultBounds:
    """The bounds of a decision that has none in the case, from its value there."""

    around: Callable[[float], tuple[float, float]]


def within(factor: float) -> DefaultBounds:
    """Bounds at a factor below and above the case's value."""
    return DefaultBounds(lambda given: (given / factor, given * factor))


@dataclass(frozen=True)
class Key:
    """The marks that hold for one key."""

    role: Role = Role.DESIGN
    scale: Scale = Scale.GIVEN
    part: Part = Part.ANY
    periods: ByPeriod = ByPeriod.MAY_NOT_SET
    bounds: DefaultBounds | None = None


_FIELDS = {Role: "role", Scale: "scale", Part: "part", ByPeriod: "periods", DefaultBounds: "bounds"}


def table_in(annotation: Any) -> tuple[type[Table] | None, bool]:
    """The table that a field holds, if any, and whether it holds several under names that the user gives."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation, False
    for inner in get_args(annotation):
        if (found := table_in(inner))[0]:
            return found[0], found[1] or get_origin(annotation) is dict
    return None, False


@lru_cache(maxsize=4096)
def marks_of(table: type[Table] | None, name: str) -> Key:
    """The marks of a dotted key below a table. An inner mark replaces an outer one of its kind."""
    found, parts = Key(), iter(name.split("."))
    for part in parts:
        if table is None:
            break
        if (field := table.model_fields.get(part.partition("[")[0])) is None:
            raise InputError(f"{name}: is not a key of a case. {suggest(part, table.model_fields)}")
        found = replace(found, **{_FIELDS[type(mark)]: mark for mark in field.metadata if type(mark) in _FIELDS})
        table, is_named = table_in(field.annotation)
        if is_named:
            next(parts, None)
    return found
