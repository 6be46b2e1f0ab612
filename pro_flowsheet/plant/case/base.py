"""The base of a case's tables."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import core_schema

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.names import known_name
from pro_flowsheet.plant.case.quantities import Measure

#: A dotted key, its value, and its measure if it is numeric.
Entry = tuple[str, Any, Measure | None]
_Found = TypeVar("_Found")


class BadKeyError(InputError):
    """A fault that a table finds in one of its own keys."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Table(BaseModel):
    """An immutable table that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, validate_default=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            known = cls.model_fields
            for key in given:
                if key not in known:
                    raise BadKeyError(str(key), f"unknown key. {suggest(str(key), known)}")
        return given

    def entries(self) -> tuple[Entry, ...]:
        """Each value below this table that is not None, with its dotted key and, if it is numeric, its measure."""
        return self._entries

    @cached_property
    def _entries(self) -> tuple[Entry, ...]:
        return tuple(self.gathered(list))

    def gathered(self, read: Callable[[list[Entry]], list[_Found]]) -> list[_Found]:
        """All that a function finds in the `entries`, which it is given table by table.

        Each table keeps what was found in it, as the points of a sweep share every table that does not change.
        """
        found: list[_Found] = []
        for name, part in self._parts:
            found += part._below(name, read) if name else read(part)
        return found

    @cached_property
    def _parts(self) -> list[tuple[str, Any]]:
        """In order: each table within this one by its name, and lists of the entries between them."""
        measures, parts = measures_of(type(self)), list[tuple[str, Any]]()
        for name in _field_names(type(self)):
            if (value := getattr(self, name)) is None:
                continue
            if name not in measures and isinstance(value, Table):
                parts.append((name, value))
            elif isinstance(value, dict) and all(isinstance(table, Table) for table in value.values()):
                parts += [(f"{name}.{own_name}", table) for own_name, table in value.items()]
            else:
                if not parts or parts[-1][0]:
                    parts.append(("", []))
                parts[-1][1].append((name, value, measures.get(name)))
        return parts

    @cached_property
    def _found(self) -> dict[object, list[Any]]:
        return {}

    def _below(self, name: str, read: Callable[[list[Entry]], list[_Found]]) -> list[_Found]:
        """What is found in the entries as they appear in a table that holds this one under a name."""
        if (found := self._found.get((name, read))) is None:
            entries = [(f"{name}.{key}", value, measure) for key, value, measure in self.entries()]
            found = self._found[name, read] = read(entries)
        return found

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy, without what was worked out from the original's values."""
        copy = super().model_copy(update=update, deep=deep)
        for name in vars(copy).keys() - type(self).model_fields.keys():
            del vars(copy)[name]
        return copy


@cache
def _field_names(table: type[Table]) -> tuple[str, ...]:
    return tuple(table.model_fields)


@cache
def measures_of(table: type[Table]) -> dict[str, Measure]:
    """The numeric keys of a table."""
    fields = table.model_fields.items()
    return {name: item for name, field in fields for item in field.metadata if isinstance(item, Measure)}


@dataclass(frozen=True, eq=False)
class Words:
    """What a key that takes a name accepts; see `one_of`."""

    names: Collection[str]
    aliases: Mapping[str, str] | None = None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_after_validator_function(self.read, handler(source))

    def read(self, given: str | tuple[str, ...] | None) -> str | tuple[str, ...] | None:
        """The name, or each stage's, as `names` spells it."""
        if isinstance(given, tuple):
            return tuple(known_name(word, self.names, self.aliases) for word in given)
        return None if given is None else known_name(given, self.names, self.aliases)


def one_of(names: Collection[str], aliases: Mapping[str, str] | None = None) -> Words:
    """Accept the names that a collection holds when a case is read, which lets users add to it.

    They may be in any letter case, and `aliases` maps other words to them. The case holds the name itself.
    """
    return Words(names, aliases)


def for_stage(value: Any, stage: int) -> Any:
    """A per-stage value's entry for a stage, counted from 1."""
    return value[stage - 1] if isinstance(value, tuple) else value
