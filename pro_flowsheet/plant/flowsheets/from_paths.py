"""Build a plant from the graph of some `paths`."""

from collections.abc import Callable

from pyomo.network import Port

from pro_flowsheet.model.physics.constants import AMBIENT_PRESSURE
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.inputs import absolute
from pro_flowsheet.plant.flowsheets.intakes import seawater_intake, size_intake
from pro_flowsheet.plant.flowsheets.network import Pressure
from pro_flowsheet.plant.flowsheets.passes import add_pass, add_swro
from pro_flowsheet.plant.graphs.bundled import DesalinationPlant
from pro_flowsheet.plant.graphs.desalination import fresh_draws, plain_twins
from pro_flowsheet.plant.graphs.graph import AMBIENT, End, Graph, Level
from pro_flowsheet.plant.graphs.packaging import SWRO, packaged
from pro_flowsheet.plant.graphs.paths import kind_of
from pro_flowsheet.plant.graphs.specification import specified


def own_layout(plant: Builder) -> None:
    """The layout of a case's own `[layouts.NAME]`."""
    case, table = plant.case, f"layouts.{plant.case.configuration}"
    assert case.own_layout is not None
    case.get(f"{table}.paths")  # which marks the key as read
    plant.own_tables = {unit: f"{table}.units.{given}" for unit, given in case.own_layout.unit_names().items()}
    from_graph(plant, case.own_layout.graph(case.feed.pressure is not None))
    for name in case.own_layout.fractions:
        plant.set_share(plant.fs.component(name.lower()), f"{table}.fractions.{name}")


def power_plant(paths: Callable[[int], list[str]], plant: Builder) -> None:
    """A bundled power plant."""
    from_graph(plant, specified(tuple(paths(plant.case.stage_count)), (), plant.case.feed.pressure is not None))


def desalination_plant(layout: DesalinationPlant, plant: Builder) -> None:
    """A bundled desalination plant, whose passes and their machines are the one unit `swro`."""
    swro = plant.case.get("swro")
    paths = tuple(layout.paths(swro.pass_count, swro.energy_recovery))
    has_feed_pressure = bool(layout.beyond) and plant.case.feed.pressure is not None
    from_graph(plant, packaged(paths, tuple(layout.shares), has_feed_pressure))
    for name, key in layout.shares.items():
        plant.set_share(plant.fs.component(name), key)


def from_graph(plant: Builder, graph: Graph) -> None:
    """Add a graph's units and arcs, and set its pressures."""
    plant.twins, plant.pretreats = plain_twins(graph), not graph.is_bare
    for name in graph.kinds:
        _add_unit(plant, graph, name)
    for inlet, outlet in graph.arcs.items():
        plant.connect(plant.port(outlet), plant.port(inlet))
    for end in (end for end in graph.discharges if end not in plant.graph.discharges):
        plant.discharge(plant.port(end))
    for end, level in graph.levels.items():
        # A unit may have set its own, and `complete` sets the intakes of a plant with machines.
        if end not in plant.graph.levels and (end.unit not in graph.waters or graph.is_bare):
            plant.set_pressure(plant.port(end), _pressure(plant, level))
    plant.graph.demands |= graph.demands
    if graph.product:
        plant.product = plant.port(graph.product)
        size_intake(plant, _sized_stream(plant, graph), plant.product)
        if plant.stages and "draw.pretreatment" in plant.case.numbers:
            energy = plant.inputs.variable("draw.pretreatment")
            plant.pretreated += [(plant.port(end), energy) for end in fresh_draws(graph)]


def _is_all_seawater(graph: Graph) -> bool:
    """Whether the intake leads straight to `swro`, so that `swro.seawater_flow` is its own flow."""
    return SWRO in graph.named("other") and graph.arcs[End(SWRO, "inlet")].unit in graph.waters


def _sized_stream(plant: Builder, graph: Graph) -> Port | None:
    """The stream whose flow is `swro.seawater_flow`, unless the intake has been given that."""
    if _is_all_seawater(graph):
        return None
    return plant.port(End(SWRO, "inlet")) if SWRO in graph.named("other") else plant.passes()[0].inlet


def _add_unit(plant: Builder, graph: Graph, name: str) -> None:
    role, water = graph.kinds[name], graph.waters.get(name)
    if water == "draw":
        plant.draw_intake()
    elif water == "seawater":
        seawater_intake(plant, given_flow=_is_all_seawater(graph))
    elif water == "feed":
        plant.feed_intake(list(graph.waters).index(name))  # the salty water is first
    elif role == "stage":
        plant.add_stage(name)
    elif name == SWRO and role == "other":
        add_swro(plant)
    elif role == "ro":
        add_pass(plant, name)
    elif role == "split":
        plant.add_split(name)
    elif role == "mixer":
        plant.add_mixer(name, graph.joinings[name])
    else:
        plant.add_unit(name, kind_of(name))


def _pressure(plant: Builder, level: Level) -> Pressure:
    unit, _, parameter = level.name.partition(".")
    if parameter:
        return absolute(f"{plant.own_tables[unit]}.{parameter}")
    if level == AMBIENT:
        return AMBIENT_PRESSURE
    return plant.draw_pressure(level.stage) if level.stage else plant.feed_pressure()
