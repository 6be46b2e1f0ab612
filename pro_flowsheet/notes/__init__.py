"""What a result says besides its numbers. Programs read a note's fields; only people read its text."""

from collections.abc import Iterable, Mapping
from enum import StrEnum, auto
from typing import Any, NamedTuple

from pro_flowsheet.notes import sentences


class Kind(StrEnum):
    """What a note tells of: a condition that is broken, something to look at, or what holds an optimum back."""

    VIOLATION = auto()
    WARNING = auto()
    ACTIVE_BOUND = auto()


class Side(StrEnum):
    """The end of a range."""

    LOWER = auto()
    UPPER = auto()


#: The key under which a result also lists the texts of each kind.
TEXT_KEYS = {Kind.VIOLATION: "violations", Kind.WARNING: "warnings", Kind.ACTIVE_BOUND: "active_bounds"}


class Note(NamedTuple):
    """One violation, warning or active bound."""

    kind: Kind
    #: What it is about. It is empty in a file from a release that had only the texts.
    code: str
    #: The key of the case, or the name of the user's constraint, that it concerns. In the laboratory it is a
    #: parameter or argument, a column's header or a measured quantity.
    key: str | None
    #: The unit of the plant that it concerns, such as "stage_1", or the series of a coupon's curve: "series_1".
    unit: str | None
    side: Side | None
    #: The number that it is about, in SI.
    value: float | None
    text: str

    def __str__(self) -> str:
        return self.text

    @property
    def subject(self) -> tuple[Any, ...]:
        """What two notes share if they differ only in their numbers."""
        return self[:-2] if self.code else (self.kind, self.text)


def _note(kind: Kind, table: Mapping[str, str], code: str, fields: dict[str, Any]) -> Note:
    key, unit, side, value = (fields.get(name) for name in ("key", "unit", "side", "value"))
    return Note(kind, code, key, unit, side, None if value is None else float(value), table[code].format_map(fields))


def warning(code: str, **fields: Any) -> Note:
    """A warning. `fields` has those of a `Note` that apply, and whatever else its sentence needs."""
    return _note(Kind.WARNING, sentences.WARNINGS, code, fields)


def violation(code: str, **fields: Any) -> Note:
    """A condition that does not hold."""
    return _note(Kind.VIOLATION, sentences.VIOLATIONS, code, fields)


def active_bound(code: str, **fields: Any) -> Note:
    """A bound or a condition that holds an optimum back."""
    return _note(Kind.ACTIVE_BOUND, sentences.ACTIVE_BOUNDS, code, fields)


def texts(notes: Iterable[Note], kind: Kind | None = None) -> list[str]:
    """The sentences of some notes, or of those of one kind."""
    return [note.text for note in notes if kind in (None, note.kind)]


def unmet_in(notes: Iterable[Note]) -> list[str]:
    """What the violations among some notes are of: a limit's or a rating's key, or a physical condition's code."""
    return list(dict.fromkeys(note.key or note.code for note in notes if note.kind is Kind.VIOLATION))


def as_data(notes: Iterable[Note], kinds: Iterable[Kind] = Kind) -> dict[str, list[Any]]:
    """The keys that notes make in a result: `notes` as plain data, and the texts of each of the `kinds`."""
    ordered = list(notes)
    ordered = [note for kind in Kind for note in ordered if note.kind is kind]
    plain = [note._asdict() | {"kind": note.kind.value, "side": note.side and note.side.value} for note in ordered]
    return {TEXT_KEYS[kind]: texts(ordered, kind) for kind in kinds} | {"notes": plain}


def notes_in(data: Any) -> list[Note]:
    """The notes of a result, a period or a table's `attrs`, from the keys that `as_data` made."""
    if (listed := data.get("notes")) is None:
        return [Note(kind, "", None, None, None, None, text) for kind in Kind for text in data.get(TEXT_KEYS[kind], ())]
    return [Note(**one | {"kind": Kind(one["kind"]), "side": one["side"] and Side(one["side"])}) for one in listed]
