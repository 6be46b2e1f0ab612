"""The base of a case's tables."""

from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Any

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator

from pro_flowsheet.case.quantities import Measure
from pro_flowsheet.errors import InputError, suggest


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
            for key in given:
                if key not in cls.model_fields:
                    raise BadKeyError(str(key), f"unknown key. {suggest(str(key), cls.model_fields)}")
        return given

    def entries(self, prefix: str = "") -> Iterator[tuple[str, Any, Measure | None]]:
        """Each value below this table that is not None, with its dotted key and, if it is numeric, its measure."""
        measures = measures_of(type(self))
        for name in type(self).model_fields:
            value = getattr(self, name)
            if isinstance(value, Table):
                yield from value.entries(f"{prefix}{name}.")
            elif value is not None:
                yield prefix + name, value, measures.get(name)


@cache
def measures_of(table: type[Table]) -> dict[str, Measure]:
    """The numeric keys of a table."""
    fields = table.model_fields.items()
    return {name: item for name, field in fields for item in field.metadata if isinstance(item, Measure)}


def one_of(options: Collection[str]) -> AfterValidator:
    """Accept only the words that a collection holds when a case is read, which lets users add to it."""

    def check(word: str | None) -> str | None:
        if word is not None and word not in options:
            raise InputError(f"{word!r} is not known. {suggest(word, options)}")
        return word

    return AfterValidator(check)


def for_stage(value: Any, stage: int) -> Any:
    """A per-stage value's entry for a stage, counted from 1."""
    return value[stage - 1] if isinstance(value, tuple) else value
