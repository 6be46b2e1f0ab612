"""Seawater reverse osmosis in one pass or two, as one unit made of others."""

from collections.abc import Callable

from idaes.core import StateBlockData, declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import Bool, ConfigValue, In
from pyomo.core.base.var import VarData
from pyomo.environ import Expression, TransformationFactory, units
from pyomo.network import Arc, Port

from pro_flowsheet.model.costing import methods
from pro_flowsheet.model.physics.constants import AMBIENT_PRESSURE
from pro_flowsheet.model.solver.tape import Tape
from pro_flowsheet.model.unit_models import junctions
from pro_flowsheet.model.unit_models.base import Dissipation, PerformanceContents, SalineUnitData
from pro_flowsheet.model.unit_models.exchanger import PressureExchanger
from pro_flowsheet.model.unit_models.initialization import inlets_held
from pro_flowsheet.model.unit_models.machines import Pump, PumpData, Valve
from pro_flowsheet.model.unit_models.parts.adaptive import AdaptiveModel
from pro_flowsheet.model.unit_models.parts.ro_initializer import SWROInitializer
from pro_flowsheet.model.unit_models.reverse_osmosis import ReverseOsmosis, ReverseOsmosisData
from pro_flowsheet.model.unit_models.ro_module import ROModule, ROModuleData


@declare_process_block_class(
    "TwoPassSWRO",
    doc="""Seawater reverse osmosis in one pass or two, with its pumps and its pressure exchanger.

    The seawater splits on its way to `pass_1`: `exchanger` and `booster` lift as much as there is brine, and
    `high_pressure_pump` the remainder. That pass's permeate goes at ambient pressure to `second_pump` and `pass_2`.
    `membranes()` lists the passes.

    Equations:
        Those of its parts, which are joined by arcs, and::

            work_mechanical               the sum of the pumps' shaft power
            specific_energy_consumption   work_mechanical / Q_product

    Args:
        property_package: Water and its solutes: a `SalineParameterBlock`, or one of WaterTAP's packages.
        energy_balance: True balances enthalpy. By default each stream keeps its temperature.
        energy_recovery: With False, the pump lifts everything, and `brine_valve` throttles the brine.
        passes: 2, the default, or 1. With one pass there is no `second_pump`, `pass_2` or `retentate`.
        pass_1: By default the pass is an ideal `ReverseOsmosis`. A dict, which may be empty, makes it an `ROModule`
            with those options. The booster then also makes up its friction.
        pass_2: The same for the second pass.

    Ports:
        inlet: The seawater, at any pressure.
        product: The last pass's permeate.
        brine: Pass 1's concentrate, after the exchanger or the valve.
        retentate: Pass 2's concentrate, still under pressure.

    Variables:
        work_mechanical: An expression, in W.
        specific_energy_consumption: An expression, in J per m3 of product.

    What to fix:
        The inlet, the brine's pressure, each machine's `efficiency` and each pass's `recovery`; then an ideal pass's
        `rejection`, or a real one's design. The permeates come fixed at ambient pressure.

    Raises:
        ConfigurationError: On building, if the flowsheet has several time points or the package does not suit.
        InitializationError: From `initialize()`, if too few or too many variables are fixed, or if it cannot run.

    Example:
        With perfect machines, a cubic metre takes the brine's osmotic pressure of 59.4 bar, which is 1.65 kWh.

        >>> from idaes.core import FlowsheetBlock
        >>> from pyomo.environ import ConcreteModel
        >>> from pro_flowsheet.model.properties.package import SalineParameterBlock
        >>> from pro_flowsheet.model.unit_models import TwoPassSWRO
        >>> m = ConcreteModel()
        >>> m.fs = FlowsheetBlock(dynamic=False)
        >>> m.fs.properties = SalineParameterBlock()
        >>> swro = m.fs.swro = TwoPassSWRO(property_package=m.fs.properties, passes=1)
        >>> swro.inlet.flow_mass_phase_comp[0, "Liq", "H2O"].fix(1.0)
        >>> swro.inlet.flow_mass_phase_comp[0, "Liq", "NaCl"].fix(0.035)
        >>> swro.inlet.temperature.fix(298.15)
        >>> swro.inlet.pressure.fix(101325)
        >>> swro.brine.pressure.fix(101325)
        >>> swro.pass_1.recovery.fix(0.5)
        >>> swro.pass_1.rejection.fix(1)
        >>> for machine in (swro.high_pressure_pump, swro.booster, swro.exchanger):
        ...     machine.efficiency.fix(1)
        >>> swro.initialize()
        >>> round(swro.specific_energy_consumption[0]() / 3.6e6, 2)
        1.65
    """,
)
class TwoPassSWROData(SalineUnitData):
    """The variables and equations of a `TwoPassSWRO`."""

    default_initializer = SWROInitializer
    default_costing_method = staticmethod(methods.cost_two_pass)

    CONFIG = SalineUnitData.CONFIG()
    CONFIG.declare(
        "energy_recovery", ConfigValue(default=True, domain=Bool, description="Whether the brine passes an exchanger")
    )
    CONFIG.declare("passes", ConfigValue(default=2, domain=In([1, 2]), description="How many passes"))
    CONFIG.declare("pass_1", ConfigValue(domain=dict, description="Options of an ROModule; None for an ideal pass"))
    CONFIG.declare("pass_2", ConfigValue(domain=dict, description="Options of an ROModule; None for an ideal pass"))

    def build(self) -> None:
        super().build()
        package = self.config.property_package
        options = {"property_package": package, "energy_balance": self.config.energy_balance}
        self.high_pressure_pump = Pump(**options)
        self.pass_1 = _pass(options, self.config.pass_1)
        if self.config.passes == 2:
            self.second_pump = Pump(**options)
            self.pass_2 = _pass(options, self.config.pass_2)
        elif self.config.pass_2 is not None:
            raise ConfigurationError(f"{self.name}: pass_2 would have no effect with passes=1")
        if self.config.energy_recovery:
            self.exchanger = PressureExchanger(**options)
            self.booster = Pump(**options)
            junctions.add_splitter(self, "split", package)
            junctions.add_mixer(self, "mixer", package, self.config.energy_balance)
            inlet, brine = self.split.inlet, self.exchanger.brine_outlet
            self.to_exchanger = Arc(source=self.split.main, destination=self.exchanger.feed_inlet)
            self.to_booster = Arc(source=self.exchanger.feed_outlet, destination=self.booster.inlet)
            self.to_pump = Arc(source=self.split.rest, destination=self.high_pressure_pump.inlet)
            self.pumped = Arc(source=self.high_pressure_pump.outlet, destination=self.mixer.first_inlet)
            self.boosted = Arc(source=self.booster.outlet, destination=self.mixer.second_inlet)
            self.first_feed = Arc(source=self.mixer.outlet, destination=self.pass_1.inlet)
            self.pressurized_brine = Arc(source=self.pass_1.retentate, destination=self.exchanger.brine_inlet)
        else:
            self.brine_valve = Valve(**options)
            inlet, brine = self.high_pressure_pump.inlet, self.brine_valve.outlet
            self.first_feed = Arc(source=self.high_pressure_pump.outlet, destination=self.pass_1.inlet)
            self.pressurized_brine = Arc(source=self.pass_1.retentate, destination=self.brine_valve.inlet)
        if self.config.passes == 2:
            self.first_permeate = Arc(source=self.pass_1.permeate, destination=self.second_pump.inlet)
            self.second_feed = Arc(source=self.second_pump.outlet, destination=self.pass_2.inlet)
        TransformationFactory("network.expand_arcs").apply_to(self)

        ports = {"inlet": inlet, "product": self.membranes()[-1].permeate, "brine": brine}
        if self.config.passes == 2:
            ports["retentate"] = self.pass_2.retentate
        for name, port in ports.items():
            self.add_component(name, Port(extends=port))
            self.port_names.append(name)
        for membrane in self.membranes():
            membrane.state("permeate").pressure.fix(AMBIENT_PRESSURE)
        self.work_mechanical = Expression(
            self.flowsheet().time,
            rule=lambda _, t: sum(pump.work_mechanical[t] for pump in self.pumps()),
            doc="Shaft power of all the pumps",
        )
        self.specific_energy_consumption = Expression(
            self.flowsheet().time,
            rule=lambda _, t: self.work_mechanical[t] / (self.stream("product").volume * units.m**3 / units.s),
            doc="Per volume of product",
        )

    def pumps(self) -> list[PumpData]:
        """The pumps."""
        pumps = map(self.component, ("high_pressure_pump", "second_pump", "booster"))
        return [pump for pump in pumps if pump is not None]

    def membranes(self) -> list[ReverseOsmosisData | ROModuleData]:
        """The passes, in order."""
        return [self.pass_1, self.pass_2] if self.config.passes == 2 else [self.pass_1]

    def modules(self) -> list[ROModuleData]:
        """The real passes, each of which has a mesh."""
        return [membrane for membrane in self.membranes() if isinstance(membrane, ROModuleData)]

    def parts(self) -> list[SalineUnitData]:
        """This package's units inside this one."""
        let_down = self.exchanger if self.config.energy_recovery else self.brine_valve
        return [*self.pumps(), *self.membranes(), let_down]

    def state(self, port: str) -> StateBlockData:
        return junctions.state_at(self.component(port))

    def converge(self, tape: Tape | None = None) -> AdaptiveModel:
        """Solve at the present inlet, for a study that owns its model: the meshes grow freely, and nothing is scaled.

        The result's `compiled` can be a part of a larger model that is compiled with the same `tape`.
        """
        with inlets_held(self):
            return SWROInitializer().converge(self, tape=tape)

    def guess(self) -> None:
        self.start_parts(lambda part: part.guess())

    def start_parts(self, start: Callable[[SalineUnitData], None]) -> None:
        """In the order of flow, hand each part its inlet and `start` it."""

        def follow(*arcs: Arc) -> None:
            for arc in arcs:
                junctions.pass_on(arc.source, arc.destination)
                unit = arc.destination.parent_block()
                if isinstance(unit, SalineUnitData):
                    start(unit)

        if self.config.energy_recovery:
            junctions.guess_split(self.split, 1 - self.pass_1.recovery[self.time_point].value)
            follow(self.to_exchanger, self.to_booster, self.to_pump, self.pumped, self.boosted)
            junctions.guess_mix(self.mixer)
        else:
            start(self.high_pressure_pump)
        follow(self.first_feed, self.pressurized_brine)
        if self.config.passes == 2:
            follow(self.first_permeate, self.second_feed)

    def specifications(self) -> list[VarData]:
        own = [pump.efficiency for pump in self.pumps()]
        own += [variable for membrane in self.membranes() for variable in membrane.specifications()]
        own += [module.recovery[self.time_point] for module in self.modules()]
        return own + (self.exchanger if self.config.energy_recovery else self.brine_valve).specifications()

    def dissipation(self) -> list[Dissipation]:
        mixing = junctions.mixer_losses(self.mixer, "exchangers") if self.config.energy_recovery else []
        return [loss for part in self.parts() for loss in part.dissipation()] + mixing

    def _get_performance_contents(self, time_point: float = 0) -> PerformanceContents:
        passes = dict(enumerate(self.membranes(), 1))
        return {
            "vars": {f"Pass {name} recovery": unit.recovery[time_point] for name, unit in passes.items()}
            | {f"Pass {name} pressure": unit.state("inlet").pressure for name, unit in passes.items()},
            "exprs": {
                "Shaft power": self.work_mechanical[time_point],
                "Energy per volume of product": self.specific_energy_consumption[time_point],
            },
        }


def _pass(shared: dict[str, object], own: dict[str, object] | None) -> ReverseOsmosisData | ROModuleData:
    return ReverseOsmosis(**shared) if own is None else ROModule(**shared, **own)


TwoPassSWRO: type[TwoPassSWROData]  # made by the decorator
