"""Gather the units of a bundled layout's SWRO plant into one, which is built as a `TwoPassSWRO` named `swro`."""

from functools import lru_cache

from pro_flowsheet.plant.graphs.bundled import swro_paths
from pro_flowsheet.plant.graphs.graph import End, Graph, Side
from pro_flowsheet.plant.graphs.paths import read_paths
from pro_flowsheet.plant.graphs.specification import specified

SWRO = "swro"


@lru_cache(maxsize=32)
def packaged(paths: tuple[str, ...], shared: tuple[str, ...], has_feed_pressure: bool) -> Graph:
    """The graph of paths that hold `swro_paths`, with those as one unit. Its callers must not change it."""
    whole = specified(paths, shared, has_feed_pressure)
    passes, has_exchanger = whole.named("ro"), "ro_exchanger" in whole.kinds
    plain = read_paths(swro_paths(len(passes), has_exchanger, "seawater", "out"))
    inside = set(plain.kinds) - {*plain.waters, "retentate_valve"}
    brine = End("ro_exchanger", "brine_outlet") if has_exchanger else End("brine_valve", "outlet")
    outlets = {End(passes[-1], "permeate"): "product", brine: "brine"}
    outlets |= {End(name, "retentate"): "retentate" for name in passes[1:]}

    def outer(end: End) -> End:
        return End(SWRO, outlets.get(end, "inlet")) if end.unit in inside else end

    graph = Graph(waters=whole.waters, product=End(SWRO, "product"))
    for name, kind in whole.kinds.items():
        if name not in inside:
            graph.add(name, kind, whole.sides[name])
        elif SWRO not in graph.kinds:
            graph.add(SWRO, "other", {"": Side(("inlet",), tuple(outlets.values()))})
    for inlet, outlet in whole.arcs.items():
        if not {inlet.unit, outlet.unit} <= inside:
            graph.connect(outer(outlet), outer(inlet))
    graph.discharges = [outer(end) for end in whole.discharges]
    for end, level in whole.levels.items():
        # The unit settles its own pressures but the brine's, which it must be given at its port.
        if whole.sources(end, ("split",)) == [brine]:
            graph.levels[outer(brine)] = level
        elif end.unit not in inside:
            graph.levels[end] = level
    graph.joinings = {name: one for name, one in whole.joinings.items() if name not in inside}
    graph.demands = {name: one for name, one in whole.demands.items() if name not in inside}
    return graph
