"""A result's units and streams as a drawing office names them. The diagram and the tables all go by these."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from pro_flowsheet.output.earlier_results import flowsheet_of
from pro_flowsheet.output.wording import in_words
from pro_flowsheet.plant.graphs.graph import End
from pro_flowsheet.plant.results.record import Record

_TAG_LETTERS = {
    "intake": "IN",
    "pretreatment": "PT",
    "filter": "F",
    "pipe": "L",
    "pump": "P",
    "turbine": "T",
    "valve": "V",
    "exchanger": "PX",
    "stage": "PRO",
    "ro": "RO",
    "split": "SP",
    "mixer": "MX",
    "other": "X",
}
_FIRST_TAG = 101
#: The keys of a result's `flowsheet` that give pretreatment's part of each intake's two costs.
PRETREATMENT_COSTS = ("pretreatment_capital", "pretreatment_running_cost")
_SERVICES = {
    "exchanger": "Pressure exchanger",
    "high_pressure_pump": "High-pressure pump",
    "swro.high_pressure_pump": "High-pressure pump",
    "swro": "SWRO plant",
    "swro.exchanger": "RO exchanger",
    "swro.brine_valve": "Brine valve",
    "swro.booster": "RO booster pump",
    "swro.second_pump": "Second-pass pump",
    "second_pump": "Second-pass pump",
}
_SIDES = {"draw": "draw", "feed": "feed"}, {"feed": "low side", "brine": "high side"}
_BRANCHES = {"retentate": "brine", "permeate": "permeate", "backwash": "backwash"}


class Unit(NamedTuple):
    """One item of the diagram."""

    #: As results and ratings call it.
    name: str
    kind: str
    tag: str
    service: str

    def __str__(self) -> str:
        return f"{self.tag} {self.service}"


class Stream(NamedTuple):
    """One row of the stream table. One that leaves the plant has "product" or "discharge" as its target's unit."""

    number: int
    source: End
    target: End
    #: A pretreatment on its way that loses no water, and so is no unit of the model.
    through: str | None

    @property
    def leaves(self) -> bool:
        """Whether it leaves the plant."""
        return not self.target.port


@dataclass(frozen=True)
class TaggedPlant:
    """The units by their names, and the streams in the order of their numbers."""

    units: dict[str, Unit]
    streams: list[Stream]
    #: The figures of each stream, by its number.
    table: pd.DataFrame
    #: The pretreatment of each intake that has one, and of the brine from any other unit.
    pretreatments: dict[str, str]
    #: In W: what each pump or pretreatment takes, and each turbine gives.
    powers: dict[str, float]

    def side(self, end: End) -> str:
        """Which side of a module or an exchanger a port is on, or which of several outlets it is."""
        kind, stem = self.units[end.unit].kind, end.port.partition("_")[0]
        if kind in ("stage", "exchanger"):
            return _SIDES[kind == "exchanger"][stem]
        return _BRANCHES.get(end.port, "")

    def place(self, end: End, with_service: bool = False) -> str:
        """Such as "PRO-101 draw", "P-101" or "Product"."""
        if not end.port:
            return end.unit.capitalize()
        unit = self.units[end.unit]
        return f"{unit.tag} {self.side(end) or unit.service * with_service}".strip()

    def stream_table(self, with_services: bool = False) -> pd.DataFrame:
        """The `table`, with each stream's number and the places that it joins. Services help where no diagram does."""
        vias = (f" via {self.units[one.through].tag}" if one.through else "" for one in self.streams)
        sources = [self.place(one.source, with_services) + via for one, via in zip(self.streams, vias, strict=True)]
        targets = [self.place(one.target, with_services) for one in self.streams]
        return self.table.assign(**{"no.": self.table.index, "from": sources, "to": targets})


def tagged(result: Record) -> TaggedPlant:
    """Of a simulation or an optimization. A stream's number is its row of `streams`; those inside `swro` follow."""
    flowsheet = result.get("flowsheet") or flowsheet_of(result)
    ends = [(_end(source), _end(target)) for source, target in flowsheet["connections"]]
    kinds, powers = dict(flowsheet["kinds"]), dict(flowsheet["shaft_power_W"])
    pretreatments, on_streams = _pretreatments(flowsheet, ends)
    kinds |= dict.fromkeys(on_streams.values(), "pretreatment")
    for port, power in flowsheet["pretreatment_power_W"].items():
        works = on_streams.get(end := _end(port)) or pretreatments.get(end.unit, end.unit)
        powers[works] = powers.get(works, 0.0) + power
    tables = [pd.DataFrame(columns) for columns in (result["streams"], flowsheet["inner_streams"]) if columns]
    table = pd.concat(tables).set_axis(pd.RangeIndex(1, len(ends) + 1))
    streams = [Stream(number, *pair, on_streams.get(pair[0])) for number, pair in enumerate(ends, 1)]
    return TaggedPlant(_units(kinds, pretreatments), streams, table, pretreatments, powers)


def _end(port: str) -> End:
    unit, _, name = port.rpartition(".")
    return End(unit, name) if unit else End(name, "")


def _pretreatments(flowsheet: Mapping[str, Any], ends: list[tuple[End, End]]) -> tuple[dict[str, str], dict[End, str]]:
    """Those by the unit that they follow, and those of them that are no units by the outlet that they follow."""
    kinds, targets = flowsheet["kinds"], dict(ends)
    treated = [_end(port) for port, power in flowsheet["pretreatment_power_W"].items() if power]
    treated += [
        End(name, "outlet") for key in PRETREATMENT_COSTS for name, cost in flowsheet.get(key, {}).items() if cost
    ]
    following: dict[str, str] = {}
    on_streams: dict[End, str] = {}
    for end in (end for end in dict.fromkeys(treated) if end in targets):
        works = targets[end]
        while kinds.get(works.unit) in ("pump", "pipe", "filter") and End(works.unit, "outlet") in targets:
            works = targets[End(works.unit, "outlet")]
        if kinds.get(works.unit) == "pretreatment":
            following[end.unit] = works.unit
            continue
        name = end.unit.replace("intake", "pretreatment") if kinds[end.unit] == "intake" else "brine_pretreatment"
        while name in (*kinds, *on_streams.values()):
            name += "_"
        following[end.unit] = on_streams[end] = name
    return following, on_streams


def _units(kinds: Mapping[str, str], pretreatments: Mapping[str, str]) -> dict[str, Unit]:
    """In the order of flow, in which each kind is also numbered."""
    names = _namesakes_in_order(dict.fromkeys(one for name in kinds for one in (name, pretreatments.get(name, name))))
    counts, totals, units = Counter[str](), Counter(kinds.values()), {}
    stems = Counter(map(_without_number, names))
    for name in names:
        kind = kinds[name] if kinds[name] in _TAG_LETTERS else "other"
        counts[kind] += 1
        if kind in ("stage", "ro"):
            service = ("PRO stage" if kind == "stage" else "RO pass") + f" {counts[kind]}" * (totals[kind] > 1)
        else:
            service = _service(_without_number(name) if stems[_without_number(name)] == 1 else name)
        units[name] = Unit(name, kind, f"{_TAG_LETTERS[kind]}-{_FIRST_TAG - 1 + counts[kind]}", service)
    return units


def _namesakes_in_order(names: Collection[str]) -> list[str]:
    """So that turbine 1 has the tag before turbine 2, whichever the water reaches first."""
    namesakes = defaultdict[str, list[str]](list)
    for name in sorted(names, key=lambda name: (len(name), name)):
        namesakes[_without_number(name)].append(name)
    return [namesakes[_without_number(name)].pop(0) for name in names]


def _without_number(name: str) -> str:
    return re.sub(r"_\d+$", "", name)


def _service(name: str) -> str:
    return _SERVICES.get(name) or in_words(name)
