"""Every key of a case in words, from the schema and its comments, for `list keys` and the manual's reference."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass

from pydantic.fields import FieldInfo

from pro_flowsheet.model.costing.prices import PRICES
from pro_flowsheet.plant.case.base import Table, Words
from pro_flowsheet.plant.case.costs import Costs
from pro_flowsheet.plant.case.quantities import Measure
from pro_flowsheet.plant.case.roles import table_in
from pro_flowsheet.plant.case.schema import Case

_COMMENTED_FIELD = re.compile(r"((?:^    #: .*\n)+)    (\w+):", re.MULTILINE)
_LISTS = {"stage": "or a list, by stage", "pass": "or a list, by pass", "range": "as a list of the least and the most"}
#: More names than this are a catalogue, which `list` shows.
_MOST_NAMES = 12
#: Few cases have these, so they come last, and a table that they share with others is described where it is usual.
_LAST = ("layouts", "swro")


@dataclass(frozen=True)
class KeyText:
    """One key of a table. `default` is empty if leaving the key out means none, or what `meaning` says."""

    name: str
    meaning: str
    accepts: str = ""
    default: str = ""


@dataclass(frozen=True)
class TableText:
    """One table of a case file, by its dotted name. The top level has none."""

    name: str
    meaning: str
    keys: list[KeyText]


def described_tables() -> list[TableText]:
    """Every table of a case. One that has the same keys as an earlier one is an entry that refers to that."""
    return list(_described(Case, "", {}))


def _described(table: type[Table], path: str, seen: dict[type[Table], str]) -> Iterator[TableText]:
    comments, keys, below = _comments(table), list[KeyText](), list[TableText]()
    for name, field in sorted(table.model_fields.items(), key=lambda item: item[0] in _LAST):
        meaning = comments.get(name, "")
        inner, is_named = table_in(field.annotation)
        if inner is None:
            keys.append(KeyText(name, meaning, _accepted(field), _default(field)))
        elif inner in seen:
            keys.append(KeyText(name, meaning, f"a table like `[{seen[inner]}]`"))
        else:
            seen[inner] = ".".join(filter(None, (path, name, "NAME" if is_named else "")))
            below += _described(inner, seen[inner], seen)
            if meaning:
                keys.append(KeyText(name, meaning, f"the table `[{seen[inner]}]`"))
    yield TableText(path, " ".join((table.__doc__ or "").split("\n\n")[0].split()) if path else "", keys)
    yield from below


def _comments(table: type[Table]) -> dict[str, str]:
    """The comment above each field, in the table's own source or in that of a table that it extends."""
    found = {name: f"{price.doc}." for name, price in PRICES.items()} if table is Costs else {}
    for base in reversed(table.__mro__):
        if issubclass(base, Table):
            for comment, name in _COMMENTED_FIELD.findall(inspect.getsource(base)):
                found[name] = " ".join(comment.replace("#: ", "").split())
    return found


def _accepted(field: FieldInfo) -> str:
    for mark in field.metadata:
        if isinstance(mark, Words):
            return _names(list(mark.names))
        if isinstance(mark, Measure):
            number = f"{mark.meaning}, such as `{mark.example}`" if mark.bases else mark.accepted().rstrip(".")
            others = (_LISTS.get(mark.entries), f"or {_names(list(mark.words))}" if mark.words else None)
            return "; ".join([number, *filter(None, others)])
    return "`true` or `false`" if field.annotation is bool else ""


def _names(names: list[str]) -> str:
    shown = ", ".join(f"`{name}`" for name in names[:_MOST_NAMES])
    return f"{shown} and others" if len(names) > _MOST_NAMES else shown


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, bool):
        return str(field.default).lower()
    if isinstance(field.default, float):
        return f"{field.default:g}"
    return "" if field.default in (None, {}) else str(field.default)
