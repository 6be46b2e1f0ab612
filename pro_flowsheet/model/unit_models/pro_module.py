"""The one-dimensional PRO membrane module: two channels and the membrane between them."""

from dataclasses import replace
from enum import StrEnum
from typing import ClassVar

from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import Constraint, Expression, Var, units

from pro_flowsheet.model.costing import methods
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.physics.membrane import PROPERTIES, SLOPES, Law, Membrane, Orientation, PressureLaw
from pro_flowsheet.model.properties.dimensions import VOLUME_FLOW, dimensioned
from pro_flowsheet.model.properties.streams import si
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.unit_models.base import Dissipation, PerformanceContents
from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData, declare_laws
from pro_flowsheet.model.unit_models.parts.adaptation import CompiledMesh
from pro_flowsheet.model.unit_models.parts.adaptive import DRY
from pro_flowsheet.model.unit_models.parts.channel import Channel
from pro_flowsheet.model.unit_models.parts.geometry import (
    Bundle,
    ChannelGeometry,
    Winding,
    channel_options,
    is_correlated,
)
from pro_flowsheet.model.unit_models.parts.losses import module_dissipation
from pro_flowsheet.model.unit_models.parts.profile import Profile
from pro_flowsheet.model.unit_models.variables import setting

SIDES = ("draw", "feed")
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


@declare_process_block_class(
    "PROModule",
    doc="""A PRO stage: water crosses a membrane from the feed into the pressurized draw, and a little salt leaks back.

    Equations:
        At each point, with the water flux Jw, the salt flux Js and the osmotic pressure pi. The resistances a and b
        are those of the draw's and the feed's film, plus S / D on the side that fills the support::

            draw_polarization   c_draw,wall = (c_draw + Js/Jw) exp(-Jw a) - Js/Jw
            feed_polarization   c_feed,wall = (c_feed + Js/Jw) exp( Jw b) - Js/Jw
            salt_transport      Js = B (c_draw,wall - c_feed,wall)
            water_transport     Jw = A (pi(c_draw,wall) - pi(c_feed,wall) - (p_draw - p_feed))

        Each channel has a `water_balance`, a `salt_balance` and a `momentum_balance` along its length. With several
        solutes, each has its own polarization, transport and balance.

    Args:
        property_package: Water and its solutes: a `SalineParameterBlock`, or one of WaterTAP's packages.
        energy_balance: True balances enthalpy, and adds `heat_transfer_coefficient`, fixed at 240 W/m2/K. By default
            each stream keeps its temperature.
        flow_pattern: "counter_current", the default, or "co_current".
        orientation: "active_layer_facing_draw", the default, or "active_layer_facing_feed".
        draw_channel: A dict of options. `mass_transfer` and `friction` are each a correlation's name (by default
            "spacer", or "laminar" for fibres), a function of a `ChannelFlow`, "fixed" or "none". `has_width` and
            `has_hydraulic_diameter` make those dimensions variables to fix; by default they are a spiral element's.
        feed_channel: The same for the feed.
        fibres: "draw_in_shell" or "draw_in_bore" for hollow fibres. By default the channels are flat.
        cross_wound: True for fibres that are wound on a central tube. The shell's stream then crosses them radially,
            and its correlations are "crossflow" by default.
        membrane_laws: A dict with a function for any of "water_permeability", "salt_permeability" and
            "structural_parameter". It takes the local state, in SI units, and returns a factor on that variable.
        temperature_laws: The same, for functions of the draw's and the feed's temperature in K.
        transport_law: A `TransportLaw` or its name, for the last two equations. The default is "solution_diffusion";
            "spiegler_kedem_katchalsky" adds the variable `reflection_coefficient`.
        own_permeabilities: The solutes that have a B of their own, in `solute_permeability[solute]`.
        mesh_elements: The cells of the first mesh, from 1 to 200; by default 20.
        refine_mesh: False keeps that number of cells, and only moves them.
        has_property_variables: False writes the local properties into the equations. That solves faster with
            `pro_ipopt`, but is slow or fails in Pyomo's other tools.

    Ports:
        draw_inlet: The salty stream, under pressure.
        draw_outlet: The same, diluted.
        feed_inlet: The fresh stream.
        feed_outlet: What is left of it.

    Variables:
        area: Of the active layer in all the vessels, in m2.
        water_permeability: A, in m/s/Pa.
        salt_permeability: B, in m/s.
        structural_parameter: S, in m. Each of the three has a `..._pressure_slope` in 1/Pa, fixed at 0.
        permeate_flow: The volume that the feed loses, in m3/s.
        recovery: That over the feed's inflow.
        gross_power: An expression for the integral of water flux times pressure difference, in W.
        friction_power: An expression for the integral of flow times pressure loss, in W.
        profile: A block with `water_flux` and `salt_flux` along the module. Its channels `draw` and `feed` each have
            the mass flows `water` and `salt`, `flow_vol`, `pressure`, `conc_mass`, `wall_conc_mass` at the active
            layer, `film_resistance` (1 / k) and `resistance` (a or b); with an energy balance, also `temperature`.

    What to fix:
        Both inlets, `area`, A, B and S, and what the options add:

        - A correlation needs `length` (m), and that channel's `height` (m) and `porosity`, as in
          `draw_channel.height`. Fibres need `inner_diameter`, `outer_diameter` (m) and `packing_fraction` instead,
          and cross-wound ones also `core_diameter` and `fibre_length` (m).
        - "fixed" needs the channel's `film_coefficient` (m/s) or `pressure_drop` (Pa).

        `fouling_factor`, `active_fraction` and `polarization_factor` come fixed at 1, as do a correlation's `vessels`,
        `elements`, `mass_transfer_multiplier` and `friction_multiplier`. `polarization_factor` multiplies the
        resistance on the feed's side: its film, and the support if the feed fills it.

        Any input may be left free in exchange for fixing a result, such as `recovery` or an outlet pressure. After a
        solve of your own has moved the module far, read `mesh_error()`, and if need be `refine()` and solve again.

    Raises:
        ConfigurationError: On building, if the flowsheet has several time points or the package does not suit.
        InitializationError: From `initialize()`, if too few or too many variables are fixed, or if it cannot run.

    Example:
        On 1 m2 with no polarization, the flux is about A times 29.7 - 15 bar.

        >>> from idaes.core import FlowsheetBlock
        >>> from pyomo.environ import ConcreteModel
        >>> from pro_flowsheet.model.properties.package import SalineParameterBlock
        >>> from pro_flowsheet.model.unit_models import PROModule
        >>> m = ConcreteModel()
        >>> m.fs = FlowsheetBlock(dynamic=False)
        >>> m.fs.properties = SalineParameterBlock()
        >>> ideal = {"mass_transfer": "none", "friction": "none"}
        >>> pro = m.fs.pro = PROModule(property_package=m.fs.properties, draw_channel=ideal, feed_channel=ideal)
        >>> pro.draw_inlet.flow_mass_phase_comp[0, "Liq", "H2O"].fix(1.0)
        >>> pro.draw_inlet.flow_mass_phase_comp[0, "Liq", "NaCl"].fix(0.035)
        >>> pro.draw_inlet.temperature.fix(298.15)
        >>> pro.draw_inlet.pressure.fix(16e5)
        >>> pro.feed_inlet.flow_mass_phase_comp[0, "Liq", "H2O"].fix(1.0)
        >>> pro.feed_inlet.flow_mass_phase_comp[0, "Liq", "NaCl"].fix(0)
        >>> pro.feed_inlet.temperature.fix(298.15)
        >>> pro.feed_inlet.pressure.fix(1e5)
        >>> pro.area.fix(1)
        >>> pro.water_permeability.fix(3e-12)
        >>> pro.salt_permeability.fix(0)
        >>> pro.structural_parameter.fix(0)
        >>> pro.initialize()
        >>> round(pro.gross_power[0](), 1)
        6.6
    """,
)
class PROModuleData(MembraneModuleData):
    """The variables and equations of a `PROModule`."""

    default_costing_method = staticmethod(methods.cost_pro_module)
    why_dry: ClassVar[dict[str, str]] = {
        "draw": "salt leaks out of it, and its pressure then exceeds the osmotic difference and drives nearly all its "
        "water into the feed. Raise the draw flow, lower its pressure, or use less area.",
        "feed": "it holds too little salt to keep its water from the draw. Raise the feed flow or the draw pressure, "
        "or use less area.",
    }

    CONFIG = MembraneModuleData.CONFIG()
    CONFIG.declare("flow_pattern", ConfigValue(default=FlowPattern.counter_current, domain=FlowPattern))
    CONFIG.declare("orientation", ConfigValue(default=Orientation.active_layer_facing_draw, domain=Orientation))
    CONFIG.declare("draw_channel", channel_options())
    CONFIG.declare("feed_channel", channel_options())
    CONFIG.declare("fibres", ConfigValue(default=None, domain=Fibres, description="Hollow fibres, not flat channels"))
    CONFIG.declare("cross_wound", ConfigValue(default=False, domain=Bool, description="Radial flow across the fibres"))
    declare_laws(CONFIG, PROPERTIES)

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
        self.claim_components([self.gross_power, self.friction_power])

    def _add_membrane(self) -> None:
        self.add_active_layer(salt_permeability=1e-7)
        self.structural_parameter = setting(5e-4, "Structural parameter S of the support", units.m)

        def slope(symbol: str) -> Var:
            return setting(0.0, f"Relative rise of {symbol} with pD - pF", 1 / units.Pa, (None, None), fixed=True)

        self.water_permeability_pressure_slope = slope("A")
        self.salt_permeability_pressure_slope = slope("B")
        self.structural_parameter_pressure_slope = slope("S")
        self.polarization_factor = setting(1.0, "Factor on the resistance b of the feed's side", fixed=True)
        if self.config.energy_balance:
            conductance = units.W / units.m**2 / units.K
            self.heat_transfer_coefficient = setting(240.0, "From feed to draw", conductance, fixed=True)

    def _add_geometry(self) -> None:
        self.area = setting(10.0, "Area of the active layer in all the vessels", units.m**2)
        self.active_fraction = setting(1.0, "Fraction that passes water and salt", bounds=(0, 1), fixed=True)
        vessel = None
        if is_correlated(self.config.draw_channel) or is_correlated(self.config.feed_channel):
            vessel = self.add_vessels()
        bundles: dict[str, Bundle] = {}
        if self.config.fibres:
            if vessel is None:
                raise ConfigurationError(f"{self.name}: fibres would have no effect, as no channel uses a correlation")
            bundles = self._add_fibres()
        elif self.config.cross_wound:
            raise ConfigurationError(f"{self.name}: cross_wound needs the option fibres")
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
        winding = None
        if self.config.cross_wound:
            self.core_diameter = setting(0.05, "Of the central tube that the fibres are wound on", units.m)
            self.fibre_length = setting(1.0, "Of a fibre in one element", units.m)
            winding = Winding(self.core_diameter, self.fibre_length)
        return {side: Bundle(side == bore, walls[side], active, self.packing_fraction, winding) for side in SIDES}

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
        profile.declare(self.config.mesh_elements, self.solutes)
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
        laws: dict[str, list[Law]] = {
            name: [PressureLaw(si(self.component(slope))), *self.given_laws(name)]
            for name, slope in zip(PROPERTIES, SLOPES, strict=True)
        }
        layer = self.active_layer(laws)
        return replace(layer, structural_parameter=self.structural_parameter, orientation=self.config.orientation)

    def channels(self) -> tuple[Channel, Channel]:
        """The draw's channel and the feed's."""
        return self.profile.draw, self.profile.feed

    def active_area(self) -> Value:
        """The area that transports, in m2."""
        return self.active_fraction * si(self.area)

    def dissipation(self, with_contraction: bool = True) -> list[Dissipation]:
        draw = self.stream("draw_inlet")
        most = si(self.water_permeability) * self.active_area() * _USUAL_DRIVING_PRESSURE * draw.water_density
        return module_dissipation(self.profile, self.mixture(), with_contraction, most)

    def compiled_mesh(self, compiled: CompiledModel) -> CompiledMesh:
        """The mesh in a compiled model. A feed that nearly runs out of water turns salty in a sharp front."""
        return CompiledMesh(compiled, self.channels(), front=self.profile.feed, dry=DRY)

    def _get_performance_contents(self, time_point: float = 0) -> PerformanceContents:
        shown = ("area", *PROPERTIES, *(slope for slope in SLOPES if self.component(slope).value))
        design = {name.replace("_", " ").capitalize(): self.component(name) for name in shown}
        return {
            "vars": design | {"Permeate flow": self.permeate_flow[time_point], "Recovery": self.recovery[time_point]},
            "exprs": {"Gross power": self.gross_power[time_point], "Friction power": self.friction_power[time_point]},
        }


PROModule: type[PROModuleData]  # made by the decorator
