"""The one-dimensional PRO membrane module: two channels and the membrane between them."""

from collections.abc import Callable, Sequence
from enum import StrEnum

from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.collections import ComponentSet
from pyomo.common.config import Bool, ConfigDict, ConfigValue, IsInstance
from pyomo.common.errors import PyomoException
from pyomo.core.base.var import VarData
from pyomo.environ import Constraint, Expression, Param, Var, units, value

from pro_flowsheet.costing import methods
from pro_flowsheet.errors import InputError
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.physics.membrane import PROPERTIES, SLOPES, Law, LocalState, Membrane, Orientation, PressureLaw
from pro_flowsheet.properties.dimensions import VELOCITY, VOLUME_FLOW, dimensioned
from pro_flowsheet.properties.streams import si
from pro_flowsheet.solver import CompiledModel
from pro_flowsheet.solver.guard import guarded
from pro_flowsheet.solver.pausing import collection_paused
from pro_flowsheet.unit_models.base import Dissipation, PerformanceContents, SalineUnitData
from pro_flowsheet.unit_models.initialization import UnitInfeasibleError
from pro_flowsheet.unit_models.parts.adaptation import CompiledMesh
from pro_flowsheet.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.unit_models.parts.channel import Channel
from pro_flowsheet.unit_models.parts.geometry import Bundle, ChannelGeometry, Vessel, channel_options, is_correlated
from pro_flowsheet.unit_models.parts.initializer import ModuleInitializer
from pro_flowsheet.unit_models.parts.losses import module_dissipation
from pro_flowsheet.unit_models.parts.mesh import cell_count
from pro_flowsheet.unit_models.parts.ownership import Ownership
from pro_flowsheet.unit_models.parts.profile import Profile
from pro_flowsheet.unit_models.variables import held, setting

SIDES = ("draw", "feed")
#: IDAES's tools expect a unit to keep its structure. With this many cells, moving them nearly always meets the
#: tolerance, even where a feed has lost nine tenths of its water.
_AMPLE_CELLS = 20
#: In Pa. It only gives an order of size for the permeate.
_USUAL_DRIVING_PRESSURE = 1e6


class FlowPattern(StrEnum):
    """Which way the feed flows, relative to the draw."""

    counter_current = "counter_current"
    co_current = "co_current"


class Fibres(StrEnum):
    """Which side of a hollow fibre carries the draw."""

    draw_in_shell = "draw_in_shell"
    draw_in_bore = "draw_in_bore"


def _law_options(description: str, argument: str) -> ConfigDict:
    options = ConfigDict(description=description)
    for name in PROPERTIES:
        options.declare(name, ConfigValue(domain=IsInstance(Callable), description=f"A function of {argument}"))
    return options


@declare_process_block_class("PROModule")
class PROModuleData(SalineUnitData):
    """Water crosses a membrane from the feed into the pressurized draw, and a little salt leaks back.

    At each point, with the resistances a and b of the two films and, on the side that fills it, of the support:

        draw_polarization   c_draw,wall = (c_draw + Js/Jw) exp(-Jw a) - Js/Jw
        feed_polarization   c_feed,wall = (c_feed + Js/Jw) exp( Jw b) - Js/Jw
        salt_transport      Js = B (c_draw,wall - c_feed,wall)
        water_transport     Jw = A (pi(c_draw,wall) - pi(c_feed,wall) - (p_draw - p_feed))

    Fix both inlets, `area`, `water_permeability`, `salt_permeability`, `structural_parameter`, and whatever the
    blocks `draw_channel` and `feed_channel` hold. A correlation needs `length` too. Any of these may be left free
    in exchange for fixing a result, such as `recovery` or an outlet pressure. The block `profile` holds the fluxes
    and flows along the module. After a solve of your own has moved the module far, read `mesh_error`, and if need be
    `refine` and solve again.
    """

    default_initializer = ModuleInitializer
    default_costing_method = staticmethod(methods.cost_pro_module)

    CONFIG = SalineUnitData.CONFIG()
    CONFIG.declare("flow_pattern", ConfigValue(default=FlowPattern.counter_current, domain=FlowPattern))
    CONFIG.declare("orientation", ConfigValue(default=Orientation.active_layer_facing_draw, domain=Orientation))
    CONFIG.declare("draw_channel", channel_options())
    CONFIG.declare("feed_channel", channel_options())
    CONFIG.declare("fibres", ConfigValue(default=None, domain=Fibres, description="Hollow fibres, not flat channels"))
    CONFIG.declare("mesh_elements", ConfigValue(default=_AMPLE_CELLS, domain=cell_count, description="Cells at first"))
    CONFIG.declare(
        "refine_mesh", ConfigValue(default=True, domain=Bool, description="Add cells if moving them is not enough")
    )
    CONFIG.declare(
        "has_property_variables",
        ConfigValue(default=True, domain=Bool, description="Local properties are variables; if not, expressions"),
    )
    CONFIG.declare("membrane_laws", _law_options("Factors on the membrane's variables", "a LocalState"))
    CONFIG.declare("temperature_laws", _law_options("More such factors", "the draw's and the feed's kelvin"))

    @guarded
    @collection_paused()
    def build(self) -> None:
        super().build()
        for side in SIDES:
            self.add_stream(f"{side}_inlet", f"{side.capitalize()} inlet")
            self.add_stream(f"{side}_outlet", f"{side.capitalize()} outlet")
        self._add_membrane()
        self._add_geometry()
        self._add_performance()
        self._add_profile()
        self._write_profile()
        self._ownership = Ownership(self.profile, [self.gross_power, self.friction_power])
        self._own_names = list(self.component_map())

    def _add_membrane(self) -> None:
        self.water_permeability = setting(3e-12, "Water permeability A", VELOCITY / units.Pa)
        self.salt_permeability = setting(1e-7, "Salt permeability B", VELOCITY)
        self.structural_parameter = setting(5e-4, "Structural parameter S of the support", units.m)

        def slope(symbol: str) -> Var:
            return setting(0.0, f"Relative rise of {symbol} with pD - pF", 1 / units.Pa, (None, None), fixed=True)

        self.water_permeability_pressure_slope = slope("A")
        self.salt_permeability_pressure_slope = slope("B")
        self.structural_parameter_pressure_slope = slope("S")
        self.fouling_factor = setting(1.0, "Factor on the water permeability", fixed=True)
        self.polarization_factor = setting(1.0, "Factor on the resistance b of the feed's side", fixed=True)
        if self.config.energy_balance:
            conductance = units.W / units.m**2 / units.K
            self.heat_transfer_coefficient = setting(240.0, "From feed to draw", conductance, fixed=True)
        self.transport_scale = Param(initialize=1.0, mutable=True, doc="Initialization raises this from 0 to 1")

    def _add_geometry(self) -> None:
        self.area = setting(10.0, "Area of the active layer in all the vessels", units.m**2)
        self.active_fraction = setting(1.0, "Fraction that passes water and salt", bounds=(0, 1), fixed=True)
        vessel = None
        if is_correlated(self.config.draw_channel) or is_correlated(self.config.feed_channel):
            self.length = setting(1.0, "Length of the flow path through one vessel", units.m)
            self.vessels = setting(1.0, "Vessels in parallel", fixed=True)
            self.elements = setting(1.0, "Elements in series; entry-length correlations restart in each", fixed=True)
            vessel = Vessel(self.area, self.length, self.vessels, self.elements)
        bundles: dict[str, Bundle] = {}
        if self.config.fibres:
            if vessel is None:
                raise ConfigurationError(f"{self.name}: fibres would have no effect, as no channel uses a correlation")
            bundles = self._add_fibres()
        self.draw_channel = ChannelGeometry(concrete=True)
        self.draw_channel.declare("draw", self.config.draw_channel, vessel, bundles.get("draw"))
        self.feed_channel = ChannelGeometry(concrete=True)
        self.feed_channel.declare("feed", self.config.feed_channel, vessel, bundles.get("feed"))

    def _add_fibres(self) -> dict[str, Bundle]:
        self.inner_diameter = setting(5e-4, "Of a fibre", units.m)
        self.outer_diameter = setting(1e-3, "Of a fibre", units.m)
        self.packing_fraction = setting(0.5, "Share of the shell's cross-section that fibres fill", bounds=(0, 1))
        bore = "draw" if self.config.fibres is Fibres.draw_in_bore else "feed"
        active = self.outer_diameter if self.config.orientation.support_side == bore else self.inner_diameter
        walls = {side: self.inner_diameter if side == bore else self.outer_diameter for side in SIDES}
        return {side: Bundle(side == bore, wall, active, self.packing_fraction) for side, wall in walls.items()}

    def _add_performance(self) -> None:
        inlet, outlet = dimensioned(self.state("feed_inlet")), dimensioned(self.state("feed_outlet"))
        self.permeate_flow = self.operating_variable("Volume that the feed loses", VOLUME_FLOW)
        self.recovery = self.operating_variable("Permeate over the feed's inflow, by volume")
        permeate, recovery = self.permeate_flow[self.time_point], self.recovery[self.time_point]
        self.permeate_definition = Constraint(
            expr=permeate == inlet.volume - outlet.volume_at(inlet), doc="The permeate is what the feed loses"
        )
        self.recovery_definition = Constraint(
            expr=recovery * inlet.volume == permeate, doc="Recovery is permeate over the feed's inflow"
        )
        time = self.flowsheet().time
        self.gross_power = Expression(time, doc="Integral of water flux x pressure difference")
        self.friction_power = Expression(time, doc="Integral of flow x pressure loss, in both channels")

    def _add_profile(self) -> None:
        profile = self.profile = Profile(concrete=True)
        profile.declare(self.config.mesh_elements)
        counter = self.config.flow_pattern is FlowPattern.counter_current
        for side, backwards in (("draw", False), ("feed", counter)):
            profile.component(side).declare(
                self.component(f"{side}_channel"),
                self.state(f"{side}_inlet"),
                self.state(f"{side}_outlet"),
                backwards,
                self.config.energy_balance,
                self.config.has_property_variables,
            )

    def _write_profile(self) -> None:
        profile, scale = self.profile, self.transport_scale
        profile.write_placement(profile.feed.salinity)
        profile.write_channels(scale)
        profile.write_transport(self.membrane(), scale, self.polarization_factor)
        conductance = scale * self.heat_transfer_coefficient if self.config.energy_balance else None
        profile.write_balances(self.active_fraction * self.area, conductance)
        self.gross_power[self.time_point] = profile.integrate(profile.gross_power_rate)
        self.friction_power[self.time_point] = sum(profile.integrate(c.friction_rate()) for c in self.channels())

    def membrane(self) -> Membrane:
        """The membrane, in terms of this module's variables."""
        laws: dict[str, list[Law]] = {}
        for name, slope in zip(PROPERTIES, SLOPES, strict=True):
            laws[name] = [PressureLaw(si(self.component(slope)))]
            if law := self.config.membrane_laws[name]:
                laws[name].append(_checked(law, f"the law for {name} in {self.name}"))
            if by_temperature := self.config.temperature_laws[name]:
                label = f"the temperature law for {name} in {self.name}"
                laws[name].append(_checked(_of_temperatures(by_temperature), label))
        permeability = self.fouling_factor * self.water_permeability
        return Membrane(permeability, self.salt_permeability, self.structural_parameter, self.config.orientation, laws)

    def least_properties(self) -> dict[str, float]:
        """The least of A, B and S anywhere along the module, at its present values."""
        local = self.profile.membranes.values()
        return {name: min(value(getattr(membrane, name)) for membrane in local) for name in PROPERTIES}

    def channels(self) -> tuple[Channel, Channel]:
        """The draw's channel and the feed's."""
        return self.profile.draw, self.profile.feed

    def active_area(self) -> Value:
        """The area that transports, in m2."""
        return self.active_fraction * si(self.area)

    def dissipation(self, with_contraction: bool = True) -> list[Dissipation]:
        draw = self.stream("draw_inlet")
        most = si(self.water_permeability) * self.active_area() * _USUAL_DRIVING_PRESSURE * draw.water_density
        return module_dissipation(self.profile, self.solution(), with_contraction, most)

    def compiled_mesh(self, compiled: CompiledModel) -> CompiledMesh:
        """The mesh in a compiled model. A feed that nearly runs out of water turns salty in a sharp front."""
        return CompiledMesh(compiled, self.channels(), front=self.profile.feed)

    def mesh_error(self) -> float:
        """Estimate the relative error of the profiles at the present solution. `initialize` aims for 1e-4."""
        compiled = CompiledModel(self)
        return float(self.compiled_mesh(compiled).errors(compiled.values).max())

    def refine(self, mesh_tolerance: float = MESH_TOLERANCE) -> float:
        """Fit the mesh to the present inlets and design, fixed or not, and return the new `mesh_error`."""
        with held([*self.specifications(), *self.inlet_variables()], self.fixed_results()):
            self.default_initializer(mesh_tolerance=mesh_tolerance).initialize(self)
        return self.mesh_error()

    def mesh_ties(self) -> list[str]:
        """Name what a user has tied to the points inside the mesh."""
        return self._ownership.ties()

    def refuse_ties(self, ties: Sequence[str]) -> None:
        """Raise if the mesh needs another size while anything is tied to it."""
        if ties:
            raise UnitInfeasibleError(
                f"the mesh of {self.name} must change from its {len(self.profile.cells)} cells, which would void "
                f"{', '.join(ties)}. Add that after this step, or build the module with enough mesh_elements."
            )

    def resize_mesh(self, cells: int) -> None:
        """Change the number of cells, unless that would void something of the user's."""
        self.refuse_ties(self.mesh_ties())
        self.rewrite_mesh(cells)

    @guarded
    @collection_paused()
    def rewrite_mesh(self, cells: int) -> None:
        """Change the number of cells. The caller answers for whatever refers to the points inside the mesh."""
        foreign = self._ownership.foreign()
        self._ownership.delete_equations()
        self.profile.resize(cells, self._ownership.indexed())
        self._write_profile()
        self._ownership = Ownership(self.profile, [self.gross_power, self.friction_power], foreign)

    def guess(self) -> None:
        """The module with no transport and no friction, on an even mesh."""
        self.profile.guess()

    def specifications(self) -> list[VarData]:
        blocks = (self, self.draw_channel, self.feed_channel)
        variables = (v for block in blocks for v in block.component_objects(Var, descend_into=False))
        return [variable for variable in variables if not variable.is_indexed() and not self._is_added(variable)]

    def _is_added(self, variable: VarData) -> bool:
        return variable.parent_block() is self and variable.parent_component().local_name not in self._own_names

    def fixed_results(self) -> list[VarData]:
        """A variable that a user has added to the block counts only where a free input calls for one more result."""
        fixed = [v for v in super().fixed_results() if v is not self.profile.cell_count]
        own, added = [v for v in fixed if not self._is_added(v)], [v for v in fixed if self._is_added(v)]
        return own + added[: max(sum(not v.fixed for v in self.specifications()) - len(own), 0)]

    def relaxations(self, loose: ComponentSet) -> list[VarData]:
        # An outlet pressure that is fixed settles the inlet's; so does a fixed result when no design variable is free.
        draw = self.profile.draw
        settled = [c.inlet.pressure for c in self.channels() if c.inlet.pressure in loose and c.outlet.pressure.fixed]
        excess = len(self.fixed_results()) - len(settled) - sum(not v.fixed for v in self.specifications())
        rest = [variable for variable in loose if variable not in ComponentSet(settled)]
        if excess == len(rest):
            return [*settled, *rest]
        if excess > 0 and draw.inlet.pressure in loose and not draw.outlet.pressure.fixed:
            settled.append(draw.inlet.pressure)
        return settled

    def _get_performance_contents(self, time_point: float = 0) -> PerformanceContents:
        shown = ("area", *PROPERTIES, *(slope for slope in SLOPES if self.component(slope).value))
        design = {name.replace("_", " ").capitalize(): self.component(name) for name in shown}
        return {
            "vars": design | {"Permeate flow": self.permeate_flow[time_point], "Recovery": self.recovery[time_point]},
            "exprs": {"Gross power": self.gross_power[time_point], "Friction power": self.friction_power[time_point]},
        }


def _checked(law: Law, label: str) -> Law:
    """A user's law, which is named in the error if it cannot be written as an equation."""

    def factor(state: LocalState) -> Value:
        try:
            return 1 * law(state)  # a function that returns no number fails here too
        except (TypeError, AttributeError, PyomoException) as error:
            reason = str(error).partition("\n")[0].rstrip(".")
            raise InputError(
                f"{label} cannot be written as an equation: {reason}. It must return a factor that is built from "
                "arithmetic and pro_flowsheet.physics.maths, with no `if` on its arguments."
            ) from error

    return factor


def _of_temperatures(law: Callable[[Value, Value], Value]) -> Law:
    return lambda state: law(state.draw_temperature, state.feed_temperature)


PROModule: type[PROModuleData]  # made by the decorator
