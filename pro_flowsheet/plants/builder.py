"""The steps from which a layout is written: each adds a unit, joins it by an arc, and returns its outlet."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from idaes.core import FlowsheetBlockData, UnitModelBlockData
from idaes.models.unit_models import Mixer
from pyomo.core.base.var import VarData
from pyomo.environ import value
from pyomo.network import Arc, Port

from pro_flowsheet.case import Case
from pro_flowsheet.case.quantities import CONCENTRATION, VOLUME_FLOW
from pro_flowsheet.errors import InfeasibleError, InputError
from pro_flowsheet.physics.constants import AMBIENT_PRESSURE, BAR
from pro_flowsheet.plants.guards import Guard
from pro_flowsheet.plants.inputs import Inputs, Rule, absolute, stage_key, stage_share
from pro_flowsheet.plants.stage import bind_stage, slope_guards, stage_options
from pro_flowsheet.properties.package import SalineParameterData
from pro_flowsheet.properties.streams import state_variables
from pro_flowsheet.solver import CompiledModel
from pro_flowsheet.solver.translate import SymbolPool
from pro_flowsheet.unit_models import Intake, PressureExchanger, PROModule, Pump, Turbine, Valve, junctions
from pro_flowsheet.unit_models.base import SalineUnitData
from pro_flowsheet.unit_models.exchanger import PressureExchangerData
from pro_flowsheet.unit_models.initialization import inlets_held
from pro_flowsheet.unit_models.junctions import state_at, stream_at
from pro_flowsheet.unit_models.parts.initializer import DryChannelError, ModuleInitializer
from pro_flowsheet.unit_models.pro_module import PROModuleData
from pro_flowsheet.unit_models.variables import start

#: An absolute pressure: a constant, a rule, or None for one that the rest of the flowsheet settles.
Pressure = Rule | float | None
#: In bar. A bare module drains through its own outlet lines, and one that hangs a metre down draws this much suction.
#: A plant has a turbine, valve or exchanger there instead, which needs its inlet above ambient pressure.
_SIPHON = 0.1
#: A stage that ran dry is started again at this share of the permeability at which it did.
_SAFE_OPENING = 0.7
_Unit = TypeVar("_Unit", bound=SalineUnitData)


class Builder:
    """A flowsheet under construction, in the block `fs`.

    Layouts add units in the order of flow, and that order is kept in `steps` to initialize them.
    """

    def __init__(
        self, case: Case, flowsheet: FlowsheetBlockData, properties: SalineParameterData, inputs: Inputs
    ) -> None:
        self.case, self.fs, self.properties, self.inputs = case, flowsheet, properties, inputs
        self.energy_balance = bool(case.module and case.module.energy_balance)
        #: Whether it is a module alone, whose streams come at their pressures and leave through no machine.
        self.bare = case.configuration == "module"
        #: The stages' `has_property_variables`. Pyomo's tools need them, and the studies are faster without.
        self.property_variables = False
        #: This package's unit models; those inside a composite stand in its place.
        self.units: list[SalineUnitData] = []
        self.stages: list[PROModuleData] = []
        #: Whether initialization has got as far as a stage, so that the first one's inlets have meaning.
        self.stage_reached = False
        #: Each stage as it was compiled to start it, and their symbols, for the whole flowsheet's compilation to reuse.
        self.compiled_stages: dict[str, CompiledModel] = {}
        self.symbols: SymbolPool = {}
        #: Why a stage could not be started with its membrane fully open, by its name.
        self.part_open: dict[str, DryChannelError] = {}
        self.intakes: list[Port] = []
        #: For each intake, whether it is pretreated as "draw", "feed" or "seawater".
        self.intake_waters: list[str] = []
        self.discharges: list[Port] = []
        #: The desalinated water, which is one of the discharges.
        self.product: Port | None = None
        #: The energy per volume that each pretreated intake takes.
        self.pretreated: list[tuple[Port, VarData]] = []
        self.steps: list[Callable[[], None]] = []
        #: Physical conditions, by the order in which a broken one best explains a failure.
        self.pressure_guards: list[Guard] = []
        self.machine_guards: list[Guard] = []
        #: For each mixer, the cause that its loss is counted under.
        self.mixers: list[tuple[Mixer, str]] = []

    def add(self, name: str, kind: type[_Unit], **options: object) -> _Unit:
        """Add one of this package's unit models."""
        unit = kind(property_package=self.properties, energy_balance=self.energy_balance, **options)
        self.fs.add_component(name, unit)
        self.units += unit.parts() if hasattr(unit, "parts") else [unit]
        return unit

    def name_of(self, unit: UnitModelBlockData) -> str:
        """What results call a unit."""
        return str(unit.getname(fully_qualified=True, relative_to=self.fs))

    def connect(self, source: Port, target: Port) -> None:
        """Join two ports by an arc that is named for both."""
        ends = (f"{port.parent_block().local_name}_{port.local_name}" for port in (source, target))
        name = "_to_".join(end.removesuffix("_outlet").removesuffix("_inlet") for end in ends)
        self.fs.add_component(name, Arc(source=source, destination=target))
        self.steps.append(lambda: junctions.pass_on(source, target))

    def set_pressure(self, port: Port, pressure: Pressure) -> None:
        """Fix the absolute pressure at a port."""
        if pressure is not None:
            self.inputs.bind(state_at(port).pressure, pressure)

    def draw_pressure(self, stage: int) -> Rule:
        """The absolute pressure at which a stage takes its draw."""
        given = self.case.draw.pressure
        if given is None or (stage > 1 and not isinstance(given, tuple)):
            count = self.case.stage_count if self.case.layout.staged_pressures else 1
            example = (
                '"14 bar"' if count == 1 else f'a list of {count}, one for each stage, such as ["15 bar", "10 bar"]'
            )
            raise InputError(f"draw.pressure: unless it is optimized, {self.case.configuration} needs {example}.")
        return absolute(stage_key(self.case, "draw.pressure", stage))

    def intake(
        self, name: str, salinity: str, temperature: str, flow: Rule | str | None, by_volume: bool, water: str
    ) -> Port:
        """Water from outside, at ambient pressure unless the plant has no machines. It is given by case keys."""
        unit = self.add(name, Intake)
        now = unit.time_point
        self.inputs.bind(
            (unit.conc_mass if self.case.get(salinity).base == CONCENTRATION else unit.mass_frac)[now], salinity
        )
        if flow is not None:
            self.inputs.bind((unit.flow_vol if by_volume else unit.flow_mass)[now], flow)
        self.inputs.bind(unit.state("outlet").temperature, temperature)
        if not self.bare:
            self.set_pressure(unit.outlet, AMBIENT_PRESSURE)
        pretreatment = f"{'swro' if water == 'seawater' else water}.pretreatment"
        if pretreatment in self.case.numbers:
            self.pretreated.append((unit.outlet, self.inputs.variable(pretreatment)))
        self.intakes.append(unit.outlet)
        self.intake_waters.append(water)
        self.steps.append(unit.guess)
        return unit.outlet

    def draw_intake(self) -> Port:
        """The case's draw."""
        by_volume = self.case.get("draw.flow").base == VOLUME_FLOW
        temperature = self.case.temperature_key("draw")
        return self.intake("draw_intake", "draw.salinity", temperature, "draw.flow", by_volume, "draw")

    def feed_intake(self, stage: int) -> Port:
        """A stage's share of the case's feed."""
        by_volume = self.case.get(stage_key(self.case, "feed.flow", stage)).base == VOLUME_FLOW
        flow, temperature = stage_share(self.case, "feed.flow", stage), self.case.temperature_key("feed")
        return self.intake(f"feed_intake_{stage}", "feed.salinity", temperature, flow, by_volume, "feed")

    def discharge(self, stream: Port) -> None:
        """Let a stream leave the plant."""
        self.discharges.append(stream)

    def pump(self, name: str, stream: Port, pressure: Pressure) -> Port:
        """Raise a stream to a pressure."""
        return self._machine(name, Pump, stream, pressure, "machines.pump_efficiency")

    def turbine(self, name: str, stream: Port, pressure: Pressure = AMBIENT_PRESSURE) -> Port:
        """Let a stream down to a pressure, and take its work."""
        return self._machine(name, Turbine, stream, pressure, "machines.turbine_efficiency")

    def valve(self, name: str, stream: Port, pressure: Pressure = AMBIENT_PRESSURE) -> Port:
        """Throttle a stream to a pressure."""
        return self._machine(name, Valve, stream, pressure, None)

    def _machine(
        self, name: str, kind: type[SalineUnitData], stream: Port, pressure: Pressure, efficiency: str | None
    ) -> Port:
        unit = self.add(name, kind)
        if efficiency:
            self.inputs.bind(unit.efficiency, efficiency)
        self.connect(stream, unit.inlet)
        self.set_pressure(unit.outlet, pressure)
        self.steps.append(unit.guess)
        if kind is Pump or pressure != AMBIENT_PRESSURE:  # a stage already guards what is let down to ambient
            self.guard_direction(unit)
        return unit.outlet

    def guard_direction(self, machine: SalineUnitData) -> None:
        """Keep a pump, turbine or valve from running backwards."""
        name, raises = self.name_of(machine), isinstance(machine, Pump)
        inlet, outlet = machine.stream("inlet"), machine.stream("outlet")
        margin = (outlet.pressure - inlet.pressure) / BAR * (1 if raises else -1)

        def explain(_: Sequence[float], ends: Sequence[float]) -> str:
            return (
                f"{name} would run backwards: its stream arrives at {ends[0]:.4g} bar and must leave at "
                f"{ends[1]:.4g} bar."
            )

        ends = [inlet.gauge_pressure / BAR, outlet.gauge_pressure / BAR]
        self.machine_guards.append(Guard(f"{name} is idle", [margin], explain, ends, can_bind=not raises))

    def stage(self, draw: Port, feed: Port | None = None) -> Port:
        """The next PRO stage, and its feed's way out; returns the diluted draw.

        Unless it is given a feed that is already at pressure, it takes its share of the case's through a pump.
        """
        number = len(self.stages) + 1
        if feed is None:
            feed = self.pump(f"feed_pump_{number}", self.feed_intake(number), self.feed_pressure())
        options = stage_options(self.case, number)
        module = self.add(f"stage_{number}", PROModule, has_property_variables=self.property_variables, **options)
        self.stages.append(module)
        bind_stage(self.inputs, self.case, module, number)
        self.connect(draw, module.draw_inlet)
        self.connect(feed, module.feed_inlet)
        self.steps.append(lambda: self._solve_stage(module))
        self.pressure_guards += slope_guards(self.case, module)
        self._guard_outlet(module, "draw")
        spent = module.feed_outlet
        if self.case.feed.pressure is None:
            self.set_pressure(spent, AMBIENT_PRESSURE)
        else:
            self._guard_outlet(module, "feed")
            spent = spent if self.bare else self.valve(f"feed_valve_{number}", spent)
        self.discharge(spent)
        return module.draw_outlet

    def feed_pressure(self) -> Pressure:
        """The absolute pressure at which stages take their feed, or None if it is whatever friction needs."""
        return None if self.case.feed.pressure is None else absolute("feed.pressure")

    def _solve_stage(self, module: PROModuleData) -> None:
        self.stage_reached = True
        if value(module.stream("draw_inlet").water) <= 0:
            raise InfeasibleError(
                f"no draw reaches {module.local_name}: the stage before it gains less water than its exchanger needs, "
                "because its pressure is too near the osmotic difference or the exchanger leaks."
            )
        with inlets_held(module):
            try:
                solved = ModuleInitializer().converge(module, pool=self.symbols)
            except DryChannelError as error:
                if not any(isinstance(unit, PressureExchanger) for unit in self.units):
                    raise
                # The draw is not yet what the exchanger will make of it, so the whole flowsheet must decide.
                self.part_open.setdefault(module.name, error)
                solved = ModuleInitializer().converge(module, pool=self.symbols, opening=_SAFE_OPENING * error.opening)
        self.compiled_stages[module.name] = solved.compiled

    def _guard_outlet(self, module: PROModuleData, side: str) -> None:
        inlet, outlet = (module.stream(f"{side}_{end}").gauge_pressure / BAR for end in ("inlet", "outlet"))

        suction = _SIPHON if self.bare else 0.0

        def explain(_: Sequence[float], ends: Sequence[float]) -> str:
            return (
                f"friction takes the {side} below ambient pressure in {module.local_name}: it enters at "
                f"{ends[0]:.4g} bar and would lose {ends[0] - ends[1]:.4g} bar. Raise its pressure or "
                "lower its flow."
            )

        floor = f"{suction:g} bar below" if suction else "at"
        name = f"the {side} leaves {module.local_name} {floor} ambient pressure"
        self.pressure_guards.append(Guard(name, [outlet + suction], explain, [inlet, outlet]))

    def exchanger(self, name: str) -> PressureExchangerData:
        """A pressure exchanger, to be passed to `lift` and `recover`."""
        unit = self.add(name, PressureExchanger)
        self.specify_exchanger(unit)
        return unit

    def specify_exchanger(self, unit: PressureExchangerData) -> None:
        """Give an exchanger the case's values."""
        name = self.name_of(unit)
        for setting in ("efficiency", "pressure_loss", "leakage", "mixing"):
            self.inputs.bind(unit.component(setting), f"machines.exchanger_{setting}")
        outlet = unit.stream("feed_outlet").pressure / BAR

        def explain(*_: Sequence[float]) -> str:
            return f"{name} loses more pressure than it has to give, and would draw a vacuum."

        self.machine_guards.append(Guard(f"{name} draws a vacuum", [outlet], explain))

    def lift(self, exchanger: PressureExchangerData, stream: Port) -> Port:
        """Pass a stream through an exchanger's low-pressure side, which raises its pressure."""
        self.connect(stream, exchanger.feed_inlet)

        def guess() -> None:
            # The brine comes later in the order of flow, so this is last pass's, or none on the first.
            exchanger.copy_state("feed_inlet", "feed_outlet")
            brine, feed = exchanger.stream("brine_inlet"), exchanger.stream("feed_inlet")
            gain = exchanger.mixing * (brine.concentration - feed.concentration) * feed.volume
            if value(brine.gauge_pressure):
                start(state_variables(exchanger.state("feed_outlet"))[1], value(feed.salt + gain))

        self.steps.append(guess)
        return exchanger.feed_outlet

    def recover(self, exchanger: PressureExchangerData, stream: Port, pressure: Pressure = AMBIENT_PRESSURE) -> Port:
        """Pass a stream through an exchanger's high-pressure side, down to a pressure."""
        self.connect(stream, exchanger.brine_inlet)
        self.set_pressure(exchanger.brine_outlet, pressure)
        self.steps.append(lambda: exchanger.copy_state("brine_inlet", "brine_outlet"))
        return exchanger.brine_outlet

    def split(self, name: str, stream: Port, volume: Callable[[], float]) -> tuple[Port, Port]:
        """Divide a stream into the part that other equations call for, which `volume` estimates, and the rest."""
        unit = junctions.add_splitter(self.fs, name, self.properties)
        self.connect(stream, unit.inlet)
        self.steps.append(lambda: junctions.guess_split(unit, volume() / value(stream_at(unit.inlet).volume)))
        return unit.main, unit.rest

    def split_for(self, exchanger: PressureExchangerData, stream: Port) -> tuple[Port, Port]:
        """Divide a stream into the brine that an exchanger needs, and the surplus."""
        name = exchanger.local_name
        needed = exchanger.stream("feed_inlet").volume / (1 - exchanger.leakage)
        brine, surplus = self.split(f"{name}_split", stream, lambda: value(needed))
        shortage = (
            f"the turbine beside {name} would run backwards: the draw gains less water than {name} leaks, or loses "
            "water because its pressure is too near the osmotic difference."
        )
        spare = surplus.parent_block().split_fraction[exchanger.time_point, "rest"]
        self.machine_guards.append(Guard(f"{name} leaves nothing for the turbine", [spare], lambda *_: shortage))
        return brine, surplus

    def mix(self, name: str, first: Port, second: Port, cause: str = "mixing") -> Port:
        """Join two streams. The second's pressure must be free to follow the first's."""
        unit = self._mixer(name, first, cause)
        self.connect(second, unit.second_inlet)
        self.steps.append(lambda: junctions.guess_mix(unit))
        return unit.outlet

    def mix_later(self, name: str, first: Port) -> tuple[Port, Port]:
        """Join a stream with a recycle that is yet to be made: the mixture, and the port to `connect` that to."""
        unit = self._mixer(name, first, "mixing")
        for flow, trickle in zip(state_variables(state_at(unit.second_inlet)), (1e-12, 0.0), strict=False):
            start(flow, trickle)
        self.steps.append(lambda: junctions.guess_mix(unit))
        return unit.outlet, unit.second_inlet

    def _mixer(self, name: str, first: Port, cause: str) -> Mixer:
        unit = junctions.add_mixer(self.fs, name, self.properties, self.energy_balance)
        self.mixers.append((unit, cause))
        self.connect(first, unit.first_inlet)
        return unit
