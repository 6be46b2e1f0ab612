"""A layout's SWRO plant: which units stand in the place of plain SWRO's, and which waters supply it."""

import networkx as nx

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.graphs.graph import CARRYING, MACHINES, End, Graph, Passage


def plain_twins(graph: Graph) -> dict[str, str]:
    """Each pass, the exchanger that takes pass 1's brine, and the last pumps before a pass, with plain SWRO's name."""
    twins: dict[str, str] = {}

    def add(name: str, twin: str) -> None:
        if name not in twins and f"swro.{twin}" not in twins.values():
            twins[name] = f"swro.{twin}"

    def supplying(passage: Passage) -> list[Passage]:
        return [graph.passage(end) for end in graph.sources(graph.supply(passage))]

    passes = graph.named("ro")
    for exchanger in graph.named("exchanger") if passes else ():
        if End(passes[0], "retentate") in graph.sources(graph.supply(Passage(exchanger, "high"))):
            add(exchanger, "exchanger")
    for number, name in enumerate(passes, 1):
        add(name, f"pass_{number}")
        pumps = [passage for passage in supplying(Passage(name)) if graph.role(passage) == "pump"]
        # A pump that only tops up what another exchanger has lifted is the last to stand for the high-pressure pump.
        for pump in sorted(pumps, key=lambda one: graph.source_roles(graph.supply(one)) == {"exchanger.low"}):
            boosts = any(twins.get(before.unit) == "swro.exchanger" for before in supplying(pump))
            add(pump.unit, "second_pump" if number > 1 else "booster" if boosts else "high_pressure_pump")
    return twins


def pro_feed(graph: Graph) -> str:
    """The freshest water that may feed a desalination plant's PRO, as a `Configuration` names it."""
    if "feed" in graph.waters.values():
        return "feed"
    before = (graph.upstream(Passage(stage, "feed")) for stage in graph.named("stage"))
    return "retentate" if all(any(graph.role(one) == "ro" for one in passages) for passages in before) else "seawater"


def fresh_draws(graph: Graph) -> list[End]:
    """The outlets at which a desalination plant's brine sets out for PRO, short of any machine on its way there."""
    on_the_way = (*MACHINES, "loss", "mixer", "exchanger.low")
    since_a_pass = (*CARRYING, *MACHINES, "exchanger.low", "exchanger.high")
    ends = (
        end for name in graph.named("stage") for end in graph.sources(graph.supply(Passage(name, "draw")), on_the_way)
    )
    return [end for end in dict.fromkeys(ends) if "stage.draw" not in graph.source_roles(end, since_a_pass)]


def brine_taps(graph: Graph) -> dict[str, str]:
    """The splits that decide how much of the brine PRO gets, each with its outlet that leads there."""
    targets, taps = {outlet: graph.passage(inlet) for inlet, outlet in graph.arcs.items()}, {}
    draws = {Passage(name, "draw") for name in graph.named("stage")}
    # Water that comes round through a pass again is new brine.
    onward = graph.flows.subgraph(passage for passage in graph.flows if graph.role(passage) != "ro")
    for name in graph.named("split"):
        ends = [end for end in graph.outlets(Passage(name)) if targets.get(end) in onward]
        leading = [end.port for end in ends if draws & graph.reached([targets[end]], onward)]
        if len(leading) == 1 and Passage(name) not in graph.reached(draws, onward):
            taps[name] = leading[0]
    return taps


def unpurged_passes(graph: Graph) -> list[str]:
    """The passes all of whose brine comes round again."""
    salty = nx.DiGraph()
    salty.add_nodes_from(graph.passages())
    salty.add_edges_from(
        (graph.passage(inlet), graph.passage(outlet))
        for inlet, outlet in graph.arcs.items()
        if outlet.port != "permeate"
    )
    purged = graph.reached({graph.passage(end) for end in graph.discharges if end.port != "permeate"}, salty)
    return [name for name in graph.named("ro") if Passage(name) not in purged]


def check_intake(graph: Graph) -> None:
    """Refuse a plant in which more seawater would give pass 1 no more, so that nothing sets the intake's flow."""
    if not graph.product:
        return
    first_pass, follows = Passage(graph.named("ro")[0]), graph.flows.copy()
    targets = {outlet: graph.passage(inlet) for inlet, outlet in graph.arcs.items()}
    for split, (side, outlet) in graph.demands.items():
        # What an exchanger takes from its split follows the flow on its other side, and not the split's inflow.
        follows.remove_edge(Passage(split), taker := targets[End(split, outlet)])
        follows.add_edge(Passage(side.unit, "low" if side.side == "high" else "high"), taker)
    sea = Passage(next(name for name, water in graph.waters.items() if water == "seawater"))
    if first_pass not in (reached := graph.reached([sea], follows)):
        splits = " and ".join(name for name in graph.demands if Passage(name) in reached)
        raise InputError(
            f"the flow of seawater is never set: {first_pass} gets only what an exchanger takes from {splits}, "
            f"however much comes in. Lead the other outlet to {first_pass} too."
        )
