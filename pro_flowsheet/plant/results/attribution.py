"""Warn where a hybrid's SWRO plant differs from the plain one, so that its saving is not that of PRO alone."""

from collections.abc import Iterator

from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.graphs.graph import Passage

#: Units of these kinds use power or cost money.
_CHARGED = ("pump", "loss")


def swro_differences(plant: Plant, case: Case) -> Iterator[Note]:
    """Of its SWRO units' own values, and of what treats or lifts the seawater before them."""
    if plant.baseline is None or case.own_layout is None or not plant.stages:
        return
    tables = tuple(f"{table}." for unit, table in plant.own_tables.items() if unit in plant.twins)
    if keys := [key for key in case.numbers if key.startswith(tables)]:
        yield warning("swro_values_differ", key=keys[0], keys=", ".join(keys))
    graph = plant.graph
    first_pass = Passage(graph.named("ro")[0])
    # Water that has been through a pass or a stage is no longer the intake's.
    raw = graph.flows.subgraph(one for one in graph.flows if graph.kinds[one.unit] not in ("ro", "stage"))
    sea = [Passage(name) for name, water in graph.waters.items() if water == "seawater"]
    before = {one.unit for one in graph.reached(sea, raw) & graph.upstream(first_pass) if graph.role(one) in _CHARGED}
    written = case.own_layout.graph(case.feed.pressure is not None).kinds
    if units := [unit for unit in written if unit in before and unit not in plant.twins]:
        yield warning("swro_units_differ", unit=units[0], units=", ".join(units))
