"""A flowsheet's units and arcs, kept in step with its graph."""

from collections.abc import Callable, Mapping
from typing import Any

from idaes.core import FlowsheetBlockData, UnitModelBlockData
from idaes.models.unit_models import Mixer
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.var import VarData
from pyomo.environ import Var
from pyomo.network import Arc, Port

from pro_flowsheet.errors import InputError
from pro_flowsheet.model import unit_models
from pro_flowsheet.model.physics.constants import AMBIENT_PRESSURE
from pro_flowsheet.model.properties.package import SalineParameterData
from pro_flowsheet.model.unit_models import (
    Filter,
    Intake,
    Pipe,
    PressureExchanger,
    Pretreatment,
    PROModule,
    Pump,
    ReverseOsmosis,
    ROModule,
    Turbine,
    Valve,
)
from pro_flowsheet.model.unit_models.base import SalineUnitData
from pro_flowsheet.model.unit_models.junctions import state_at
from pro_flowsheet.model.unit_models.parts.adaptive import FEWEST_CELLS
from pro_flowsheet.model.unit_models.pro_module import PROModuleData
from pro_flowsheet.model.unit_models.reverse_osmosis import ReverseOsmosisData
from pro_flowsheet.model.unit_models.ro_module import ROModuleData
from pro_flowsheet.model.unit_models.wrapper import Wrapper, add_wrapped
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.inputs import Inputs, Rule
from pro_flowsheet.plant.flowsheets.specifying import specify
from pro_flowsheet.plant.graphs.graph import AMBIENT, End, Graph, Level, Side
from pro_flowsheet.plant.graphs.kinds import UnitKind

#: An absolute pressure: a constant, a rule, or None for one that the rest of the flowsheet settles.
Pressure = Rule | float | None
#: What each of this package's unit models acts as. Any other is told by its kind, or by its ports and its work.
_ROLES: dict[type, str] = {
    Intake: "intake",
    PROModule: "stage",
    PressureExchanger: "exchanger",
    **dict.fromkeys((ReverseOsmosis, ROModule), "ro"),
    **dict.fromkeys((Filter, Pipe, Pretreatment), "loss"),
    Valve: "valve",
}


def end_of(port: Port) -> End:
    """A port as the graph knows it."""
    if not isinstance(port, Port):
        raise InputError(f"a layout joins streams, such as what a step returns, and not {port!r:.60}.")
    return End(port.parent_block().local_name, port.local_name)


class Network:
    """The units and arcs of a flowsheet, and what its metrics, costs and start need to know of them."""

    def __init__(
        self, case: Case, flowsheet: FlowsheetBlockData, properties: SalineParameterData, inputs: Inputs
    ) -> None:
        self.case, self.fs, self.properties, self.inputs = case, flowsheet, properties, inputs
        self.graph = Graph()
        self.energy_balance = bool(case.module and case.module.energy_balance)
        #: The stages' `has_property_variables`. Pyomo's tools need them, and the studies are faster without.
        self.property_variables = False
        #: The size of the stages' first meshes.
        self.cells = FEWEST_CELLS
        #: Whether its passes have the design of `[swro.existing]`.
        self.is_existing = False
        #: This package's unit models; those inside a composite stand in its place.
        self.units: list[SalineUnitData] = []
        self.stages: list[PROModuleData] = []
        #: The desalinated water, which is one of the discharges.
        self.product: Port | None = None
        #: The energy per volume that each pretreated intake takes.
        self.pretreated: list[tuple[Port, VarData]] = []
        #: For an intake or a split's main outlet whose flow a layout's own equation settles, an estimate in m3/s.
        self.estimates: dict[str, Callable[[], float]] = {}
        #: The key of each intake's salinity.
        self.salinities: dict[str, str] = {}
        #: Each mixer, with the cause that its loss is counted under if the layout names one.
        self.mixers: list[tuple[Mixer, str | None]] = []
        #: For each unit that has parameters of its own, their table's key.
        self.own_tables: dict[str, str] = {}
        #: For each unit of a desalination plant that stands in the place of one of plain SWRO's, that one's name.
        self.twins: dict[str, str] = {}
        #: For a machine on a part-load curve, the key of its best efficiency.
        self.best_efficiencies: dict[str, str] = {}
        #: The units that are not costed as their models are by default.
        self.costing_methods: dict[str, Callable[..., None]] = {}
        #: Whether a water that has a `pretreatment_recovery` gets its works; and the outlet of those, by the intake's.
        self.pretreats, self.treated_streams = True, dict[End, Port]()
        #: The units' variables with their own bounds, if a user's layout may go on to set others.
        self.bounds_as_built: list[tuple[VarData, tuple[float | None, float | None]]] | None = None

    def port(self, end: End) -> Port:
        """The port itself."""
        return self.fs.component(end.unit).component(end.port)

    def intakes(self, *waters: str) -> list[Port]:
        """The streams that enter the plant, or those of some waters."""
        names = (name for name, water in self.graph.waters.items() if water in waters or not waters)
        return [self.fs.component(name).outlet for name in names]

    def discharges(self) -> list[Port]:
        """The streams that leave it."""
        return [self.port(end) for end in self.graph.discharges]

    def passes(self) -> list[ReverseOsmosisData | ROModuleData]:
        """The passes of reverse osmosis, in order."""
        return [unit for unit in self.units if isinstance(unit, ReverseOsmosisData | ROModuleData)]

    def name_of(self, unit: UnitModelBlockData) -> str:
        """What results call a unit."""
        return str(unit.getname(fully_qualified=True, relative_to=self.fs))

    def add(self, name: str, kind: type, **options: object) -> Any:
        """Add a unit model: one of this package's, or of IDAES or WaterTAP. `options` are its own."""
        return self._add(name, kind, options)

    def _add(self, name: str, model: type, options: Mapping[str, object], role: str = "") -> Any:
        self._claim(name)
        shared = {"property_package": self.properties, "energy_balance": self.energy_balance}
        if issubclass(getattr(model, "_ComponentDataClass", model), SalineUnitData):
            self.fs.add_component(name, unit := model(**shared, **options))
        else:
            unit = add_wrapped(self.fs, name, Wrapper(**shared, model=model, options=dict(options), acts_as=role))
        if self.bounds_as_built is not None:
            self.bounds_as_built += [(variable, variable.bounds) for variable in unit.component_data_objects(Var)]
        if role in ("pump", "turbine") and unit.machine != role:
            raise InputError(
                f"{name} is to act as a {role}, but its model is none: it needs a {role}'s work_mechanical."
            )
        role = role or _ROLES.get(model) or unit.machine or "other"
        outlets = tuple(port for port in unit.port_names if port not in unit.inlet_names())
        self.graph.add(
            name, role, {"": Side(tuple(unit.inlet_names()), outlets)} if role in ("loss", "other") else None
        )
        self.units += unit.parts() if hasattr(unit, "parts") else [unit]
        return unit

    def add_unit(self, name: str, kind: UnitKind) -> Any:
        """A unit of a registered kind with its parameters, which is yet to be connected. Its drains go out."""
        model = getattr(unit_models, kind.model) if isinstance(kind.model, str) else kind.model
        unit = self._add(name, model, kind.options, kind.acts_as)
        wanted = [port for side in kind.sides.values() for port in (*side.inlets, *side.outlets)]
        if sorted(unit.port_names) != sorted(wanted):
            raise InputError(
                f"{name} has the ports {', '.join(unit.port_names)}, but its kind has {', '.join(wanted)}."
            )
        specify(self, unit, kind)
        if kind.costing:
            self.costing_methods[name] = kind.costing
        for drain in map(unit.component, kind.drains):
            self.graph.vents.add(end_of(drain))
            self.set_pressure(drain, AMBIENT_PRESSURE)
            self.discharge(drain)
        return unit

    def _claim(self, name: str) -> None:
        if hasattr(self.fs, name):
            raise InputError(f"the flowsheet already has a part named {name}. Give the unit another name.")

    def connect(self, source: Port, target: Port) -> None:
        """Join two ports by an arc that is named for both."""
        source = self.treated(source)
        ends = end_of(source), end_of(target)
        self.graph.connect(*ends)
        name = "_to_".join(f"{end.unit}_{end.port}".removesuffix("_outlet").removesuffix("_inlet") for end in ends)
        self.fs.add_component(unique_component_name(self.fs, name), Arc(source=source, destination=target))

    def treated(self, stream: Port) -> Port:
        """An intake's stream as it leaves its pretreatment, if it has any. Any other stream is itself."""
        return self.treated_streams.get(end_of(stream), stream)

    def discharge(self, stream: Port) -> None:
        """Let a stream leave the plant."""
        self.graph.discharge(end_of(stream))

    def set_pressure(self, port: Port, pressure: Pressure) -> None:
        """Fix the absolute pressure at a port."""
        if pressure is None:
            return
        end = end_of(port)
        if end in self.graph.levels:
            why = " In a plant with machines, an intake is at ambient pressure." if end.unit in self.salinities else ""
            raise InputError(f"the pressure at {self.graph.name(end)} is set twice.{why}")
        self.graph.levels[end] = AMBIENT if pressure == AMBIENT_PRESSURE else Level(self.graph.name(end))
        self.inputs.bind(state_at(port).pressure, pressure)

    def follows_curve(self, name: str) -> bool:
        """Whether a unit's efficiency depends on its load. A pump with no rating is at its best, so it does not."""
        kind = self.graph.kinds[name]
        can_differ = kind == "turbine" or (kind == "pump" and f"ratings.{name}.flow" in self.case.numbers)
        return (
            can_differ
            and isinstance(self.fs.component(name), Pump | Turbine)
            and bool(self.case.get(f"machines.{kind}_part_load"))
        )
