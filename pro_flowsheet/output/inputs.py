"""The inputs of a result, and how much each of them matters, as people read them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import TEMPERATURE
from pro_flowsheet.plant.results.record import Record

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) +(\S.*)")
#: Enough for what people type. Only an optimizer or a fit writes more.
_DIGITS = 6


class Input(NamedTuple):
    """One key of a case."""

    key: str
    #: As the case holds it: text, a number, or a list of those.
    value: Any
    is_read: bool


class Sensitivity(NamedTuple):
    """By how many percent an optimum changes when an input rises by a `step`."""

    key: str
    percent: float
    step: str


PER_PERCENT, PER_KELVIN = "1 %", "1 K"


def flattened(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of some nested tables, with its dotted key."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and any(isinstance(entry, Mapping) for entry in value):
            yield from flattened({f"{key}[{number}]": entry for number, entry in enumerate(value, 1)}, prefix)
        else:
            yield prefix + key, value


def inputs_of(study: Record) -> Iterator[Input]:
    """The case, without its title, the defaults that the plant does not read, or what a year's periods replace."""
    hidden = {"title", "format_version", *study.get("unread_defaults", ())}
    if periods := study.get("periods") or study.get("seasons"):
        hidden |= {"costs.utilization", *set.intersection(*(set(period["inputs"]) for period in periods))}
    for key, value in flattened(study["case"]):
        name = key.partition("[")[0]
        if name not in hidden:
            yield Input(key, value, name not in study.get("unread_keys", ()))


def split_quantity(value: Any) -> tuple[Any, str]:
    """The number and the unit of a text such as "14 bar". Any other value stays whole, and has no unit."""
    found = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    return (float(found[1]), found[2]) if found else (value, "")


def shortened(value: Any) -> str:
    """A value of a case as text, rounded if it has more digits than anyone would type."""
    if isinstance(value, list):
        return ", ".join(map(shortened, value))
    if isinstance(value, bool):
        return str(value).lower()
    figure, unit = split_quantity(value)
    if not isinstance(figure, float):
        return str(value)
    rounded = f"{figure:.0f}" if 10 ** (_DIGITS - 1) <= abs(figure) < 1e12 else f"{figure:.{_DIGITS}g}"
    return value if unit and float(rounded) == figure else f"{rounded} {unit}".strip()


def sensitivities_of(result: Record) -> list[Sensitivity]:
    """An optimum's sensitivities, largest first.

    A result holds each per percent of its input. A percent of a temperature is some 3 K, which nobody would guess, so
    temperatures are given per kelvin here.
    """
    given, found = dict(flattened(result["case"])), []
    for key, slope in result.get("sensitivities", {}).items():
        if split_entry(key)[0].endswith("temperature") and key in given:
            found.append(Sensitivity(key, 100 * slope / TEMPERATURE.read(given[key]).si, PER_KELVIN))
        else:
            found.append(Sensitivity(key, slope, PER_PERCENT))
    return sorted(found, key=lambda one: -abs(one.percent))
