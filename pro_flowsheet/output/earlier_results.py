"""The key `flowsheet` for a result that an earlier release saved without it."""

from typing import Any

import pandas as pd

from pro_flowsheet.plant.graphs.graph import ROLES
from pro_flowsheet.plant.graphs.kinds import kind_word
from pro_flowsheet.plant.results.record import Record


def flowsheet_of(result: Record) -> dict[str, Any]:
    """Those releases named each stream for its two ports. They kept no machine's power, nor the inside of `swro`."""
    streams = pd.DataFrame(result["streams"])
    connections = [
        _ports(*row) for row in streams[["stream", "source", "destination"]].itertuples(index=False, name=None)
    ]
    ports: dict[str, set[str]] = {}
    for unit, _, port in (end.partition(".") for pair in connections for end in pair if "." in end):
        ports.setdefault(unit, set()).add(port)
    return {
        "kinds": {unit: _kind(unit, own, streams) for unit, own in ports.items()},
        "connections": connections,
        "inner_streams": {},
        "shaft_power_W": {},
        "pretreatment_power_W": {},
    }


def _ports(stream: str, source: str, destination: str) -> list[str]:
    """From a name such as "stage_1_draw_to_split", in which the words "outlet" and "inlet" are left out."""
    leaves = destination == "discharge"
    outlet, _, inlet = stream.removeprefix(source).rpartition("_discharge" if leaves else f"_to_{destination}")
    outlet, inlet = outlet.strip("_"), inlet.strip("_")
    is_side = outlet in ("draw", "feed") or (outlet == "brine" and source != "swro")
    start = f"{source}.{outlet}_outlet" if is_side else f"{source}.{outlet or 'outlet'}"
    if leaves:
        return [start, "product" if outlet == "product" else destination]
    return [start, f"{destination}.{inlet}_inlet" if inlet else f"{destination}.inlet"]


def _kind(unit: str, ports: set[str], streams: pd.DataFrame) -> str:
    """By its ports, or for a machine by its name and what it does to the pressure."""
    for kind in ("stage", "exchanger", "split", "mixer", "intake"):
        if ports == {port for side in ROLES[kind].values() for port in (*side.inlets, *side.outlets)}:
            return kind
    if ports != {"inlet", "outlet"}:
        return "other"
    if (word := kind_word(unit)) in ("pump", "turbine", "valve"):
        return word
    before, after = (streams.loc[streams[end] == unit, "pressure_bar"].item() for end in ("destination", "source"))
    return "pump" if after > before else "turbine"
