"""The steps from which a layout is written: each adds a unit, joins it by an arc, and returns its outlet."""

from collections.abc import Callable

from idaes.models.unit_models import Mixer, Separator
from pyomo.network import Port

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.constants import AMBIENT_PRESSURE
from pro_flowsheet.model.unit_models import (
    PROModule,
    junctions,
)
from pro_flowsheet.model.unit_models.exchanger import PressureExchangerData
from pro_flowsheet.model.unit_models.pro_module import PROModuleData
from pro_flowsheet.plant.flowsheets import intakes
from pro_flowsheet.plant.flowsheets.inputs import Rule, absolute, stage_key
from pro_flowsheet.plant.flowsheets.network import Network, Pressure
from pro_flowsheet.plant.flowsheets.specifying import specify
from pro_flowsheet.plant.flowsheets.stage import bind_polarization, bind_stage, stage_options
from pro_flowsheet.plant.graphs.graph import Demand, Joining, Passage
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS

#: A stream of exactly nothing has no salinity, so each outlet of a split keeps this share.
_TRICKLE = 1e-9


class Builder(Network):
    """A flowsheet under construction, which the package hands to a layout's function.

    Most steps add a unit, join it by an arc, and return its outlet port. They only add units and arcs, and set
    pressures; all else follows from the graph once it is complete. The steps share these arguments:

    - `name` is the unit's name in the flowsheet and in results.
    - `stream` is a port, as an earlier step returned it.
    - `pressure` is that of the outlet: what `draw_pressure` or `feed_pressure` gives, an absolute pressure in Pa, or
      None for one that the rest of the flowsheet settles.
    - `stage` is a stage's number, from 1.

    Attributes:
        case: The `Case` that is being built.
        fs: The IDAES flowsheet block, to which a layout may add equations of its own.

    Raises:
        InputError: A name is taken, a port is used twice or never, or a pressure is set twice or never.

    Example:
        One stage with a pressure exchanger, as `single_px` is.

        >>> import pro_flowsheet as pro
        >>> from pro_flowsheet.plant.flowsheets import Configuration, register_layout
        >>> @register_layout("mine", Configuration(1, "one stage with an exchanger"))
        ... def mine(plant):
        ...     intake, exchanger = plant.draw_intake(), plant.exchanger("exchanger")
        ...     draw = plant.pump("booster", plant.lift(exchanger, intake), plant.draw_pressure(1))
        ...     brine, surplus = plant.split_for(exchanger, plant.stage(draw))
        ...     plant.discharge(plant.recover(exchanger, brine))
        ...     plant.discharge(plant.turbine("turbine", surplus))
        >>> round(pro.optimize(pro.load_case("river_sea", {"configuration": "mine"})).power_density_W_m2, 2)
        3.82
    """

    def draw_pressure(self, stage: int) -> Rule:
        """The absolute pressure at which a stage takes its draw."""
        given, pressurized = self.case.draw.pressure, self.case.pressurized_stages
        entry = pressurized.index(stage) + 1 if stage in pressurized else stage
        if given is None or (entry > 1 and not isinstance(given, tuple)):
            each = "each stage" if len(pressurized) == self.case.stage_count else "each stage after a machine"
            listed = f'a list of {len(pressurized)}, one for {each}, such as ["15 bar", "10 bar"]'
            example = '"14 bar"' if len(pressurized) == 1 else listed
            raise InputError(f"draw.pressure: unless it is optimized, {self.case.configuration} needs {example}.")
        return absolute(stage_key(self.case, "draw.pressure", entry))

    def feed_pressure(self) -> Pressure:
        """The absolute pressure at which stages take their feed, or None if it is whatever friction needs."""
        return None if self.case.feed.pressure is None else absolute("feed.pressure")

    def draw_intake(self) -> Port:
        """The case's draw."""
        return intakes.draw_intake(self)

    def feed_intake(self, stage: int) -> Port:
        """A stage's entry of the case's feed, or its equal share."""
        return intakes.feed_intake(self, stage)

    def _machine(self, name: str, kind: str, stream: Port, pressure: Pressure) -> Port:
        unit = self.add_unit(name, UNIT_KINDS[kind])
        self.connect(stream, unit.inlet)
        self.set_pressure(unit.outlet, pressure)
        return unit.outlet

    def pump(self, name: str, stream: Port, pressure: Pressure) -> Port:
        """Raise a stream to a pressure."""
        return self._machine(name, "pump", stream, pressure)

    def turbine(self, name: str, stream: Port, pressure: Pressure = AMBIENT_PRESSURE) -> Port:
        """Let a stream down to a pressure, and take its work."""
        return self._machine(name, "turbine", stream, pressure)

    def valve(self, name: str, stream: Port, pressure: Pressure = AMBIENT_PRESSURE) -> Port:
        """Throttle a stream to a pressure."""
        return self._machine(name, "valve", stream, pressure)

    def add_stage(self, name: str | None = None) -> PROModuleData:
        """The next PRO stage, whose four ports are yet to be connected."""
        number = len(self.stages) + 1
        options = stage_options(self.case, number) | {
            "has_property_variables": self.property_variables,
            "mesh_elements": self.cells,
        }
        if "feed" in self.properties.mixture.solutes and self.case.get("membrane.feed_salt_permeability"):
            options["own_permeabilities"] = ["feed"]
        module = self.add(name or f"stage_{number}", PROModule, **options)
        self.stages.append(module)
        bind_stage(self.inputs, self.case, module, number)
        specify(self, module, UNIT_KINDS["stage"])
        return module

    def stage(self, draw: Port, feed: Port | None = None) -> Port:
        """The next PRO stage, and its feed's way out; returns the diluted draw.

        Unless it is given a feed that is already at pressure, it takes its share of the case's through a pump.
        """
        number = len(self.stages) + 1
        if feed is None:
            feed = self.pump(f"feed_pump_{number}", self.feed_intake(number), self.feed_pressure())
        module = self.add_stage()
        self.connect(draw, module.draw_inlet)
        self.connect(feed, module.feed_inlet)
        spent = module.feed_outlet
        if self.case.feed.pressure is None:
            self.set_pressure(spent, AMBIENT_PRESSURE)
        elif not self.graph.is_bare:
            spent = self.valve(f"feed_valve_{number}", spent)
        self.discharge(spent)
        return module.draw_outlet

    def exchanger(self, name: str) -> PressureExchangerData:
        """A pressure exchanger, to be passed to `lift` and `recover`."""
        return self.add_unit(name, UNIT_KINDS["exchanger"])

    def lift(self, exchanger: PressureExchangerData, stream: Port) -> Port:
        """Pass a stream through an exchanger's low-pressure side, which raises its pressure."""
        self.connect(stream, exchanger.feed_inlet)
        return exchanger.feed_outlet

    def recover(self, exchanger: PressureExchangerData, stream: Port, pressure: Pressure = AMBIENT_PRESSURE) -> Port:
        """Pass a stream through an exchanger's high-pressure side, down to a pressure."""
        self.connect(stream, exchanger.brine_inlet)
        self.set_pressure(exchanger.brine_outlet, pressure)
        return exchanger.brine_outlet

    def add_split(self, name: str) -> Separator:
        """A split that is yet to be connected."""
        self._claim(name)
        self.graph.add(name, "split")
        return junctions.add_splitter(self.fs, name, self.properties)

    def set_share(self, split: Separator, key: str) -> None:
        """Fix the share of a split's main outlet at a key's number."""
        main = split.split_fraction[self.fs.time.first(), "main"]
        self.inputs.bind(main, lambda numbers: _TRICKLE + (1 - 2 * _TRICKLE) * numbers[key])

    def split(self, name: str, stream: Port, volume: Callable[[], float]) -> tuple[Port, Port]:
        """Divide a stream into the part that other equations call for, which `volume` estimates, and the rest."""
        unit = self.add_split(name)
        self.connect(stream, unit.inlet)
        self.estimates[name] = volume
        return unit.main, unit.rest

    def split_for(self, exchanger: PressureExchangerData, stream: Port) -> tuple[Port, Port]:
        """Divide a stream into the brine that an exchanger needs, and the surplus."""
        unit = self.add_split(f"{exchanger.local_name}_split")
        self.connect(stream, unit.inlet)
        self.graph.demands[unit.local_name] = Demand(Passage(exchanger.local_name, "high"))
        return unit.main, unit.rest

    def add_mixer(self, name: str, joining: Joining = Joining.following, cause: str | None = None) -> Mixer:
        """A mixer that is yet to be connected."""
        self._claim(name)
        self.graph.add(name, "mixer")
        self.graph.joinings[name] = joining
        unit = junctions.add_mixer(self.fs, name, self.properties, self.energy_balance, joining.name)
        self.mixers.append((unit, cause))
        return unit

    def mix(self, name: str, first: Port, second: Port, cause: str = "mixing") -> Port:
        """Join two streams. The second's pressure must be free to follow the first's."""
        unit = self.add_mixer(name, cause=None if cause == "mixing" else cause)
        self.connect(first, unit.first_inlet)
        self.connect(second, unit.second_inlet)
        return unit.outlet

    def mix_later(self, name: str, first: Port) -> tuple[Port, Port]:
        """Join a stream with a recycle that is yet to be made: the mixture, and the port to `connect` that to."""
        unit = self.add_mixer(name)
        self.connect(first, unit.first_inlet)
        return unit.outlet, unit.second_inlet

    def complete(self) -> None:
        """Check the ports once a layout has added everything, and fix what depends on the whole graph."""
        graph = self.graph
        graph.check_ports()
        for port in () if graph.is_bare else self.intakes():
            self.set_pressure(port, AMBIENT_PRESSURE)
        numbers = {stage.local_name: number for number, stage in enumerate(self.stages, 1)}
        for stage in self.stages:
            side = Passage(stage.local_name, "feed")
            earlier = graph.upstream(side) | {side}
            if not {graph.role(passage) for passage in earlier} & {"stage.draw", "exchanger.low", "exchanger.high"}:
                salinities = [self.salinities[one.unit] for one in earlier if one.unit in self.salinities]
                leaking = [numbers[one.unit] for one in earlier if one.unit in numbers]
                bind_polarization(self.inputs, self.case, stage, salinities, leaking)
