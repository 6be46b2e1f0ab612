"""The one-dimensional reverse osmosis module: one channel, a membrane, and a permeate that is collected."""

from typing import ClassVar

from idaes.core import declare_process_block_class
from pyomo.core.base.var import VarData
from pyomo.environ import Constraint, Expression, units

from pro_flowsheet.model.costing import methods
from pro_flowsheet.model.physics.maths import Value, clip
from pro_flowsheet.model.physics.membrane import Membrane
from pro_flowsheet.model.properties.dimensions import MASS_FLOW, VOLUME_FLOW, dimensioned
from pro_flowsheet.model.properties.streams import NO_FLOW, si
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.unit_models.base import Dissipation, PerformanceContents
from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData, declare_laws
from pro_flowsheet.model.unit_models.parts import ro_start
from pro_flowsheet.model.unit_models.parts.adaptation import CompiledMesh
from pro_flowsheet.model.unit_models.parts.channel import Channel
from pro_flowsheet.model.unit_models.parts.geometry import ChannelGeometry, channel_options, is_correlated
from pro_flowsheet.model.unit_models.parts.ro_initializer import ROInitializer
from pro_flowsheet.model.unit_models.parts.ro_profile import ROProfile
from pro_flowsheet.model.unit_models.reverse_osmosis import available_power_lost
from pro_flowsheet.model.unit_models.solutes import for_each, names_of
from pro_flowsheet.model.unit_models.variables import setting

#: A and B. The permeate is made where it leaves the active layer, so the support behind that polarizes nothing.
_PROPERTIES = ("water_permeability", "salt_permeability")
#: A feed with less than this share of its water left has run dry. No vessel works with so little crossflow, and as
#: salt leaves with the water, nothing stops the rest from following.
_DRY = {"feed": 1e-3}


@declare_process_block_class(
    "ROModule",
    doc="""Reverse osmosis in vessels of elements in series, with polarization, friction and salt passage.

    Equations:
        At each point, with the water flux Jw, the salt flux Js, the film coefficient k, the osmotic pressure pi, and
        the concentration cp of the permeate that is made there::

            feed_polarization      c_wall = Js/Jw + (c - Js/Jw) exp(Jw / k)
            water_transport        Jw = A (p - p_permeate - (pi(c_wall) - pi(cp)))
            salt_transport         Js = B (c_wall - cp)
            permeate_composition   the permeate's mass fraction = Js / (rho_water Jw + Js)

        The channel has a `water_balance`, a `salt_balance` and a `momentum_balance` along its length.

    Args:
        property_package: Water and its solutes: a `SalineParameterBlock`, or one of WaterTAP's packages.
        energy_balance: True balances enthalpy. By default each stream keeps its temperature.
        channel: A dict of options, as a `PROModule`'s `draw_channel` is.
        membrane_laws: As for a `PROModule`, for "water_permeability" and "salt_permeability". To a law, the
            pressurized water is the draw and the permeate is the feed.
        temperature_laws: The same, for functions of two temperatures in K.
        transport_law: As for a `PROModule`.
        own_permeabilities: As for a `PROModule`.
        mesh_elements: The cells of the first mesh, from 1 to 200; by default 20.
        refine_mesh: False keeps that number of cells, and only moves them.
        has_property_variables: False writes the local properties into the equations. That solves faster with
            `pro_ipopt`, but is slow or fails in Pyomo's other tools.

    Ports:
        inlet: The pressurized feed.
        permeate: The desalinated water.
        retentate: The concentrate.

    Variables:
        area: Of the active layer in all the vessels, in m2.
        water_permeability: A, in m/s/Pa.
        salt_permeability: B, in m/s.
        permeate_flow: In m3/s.
        recovery: That over the inflow.
        rejection: An expression for the share of the inlet's concentration that the permeate lacks.
        mean_flux: An expression, in m/s. `lead_element_flux` is that of the first 1 / `elements` of the length.
        friction_power: An expression, in W. `feed_osmotic_pressure` is one too, in Pa.
        profile: A block with `water_flux`, `salt_flux`, `permeate_conc_mass` and the channel `feed`, on a mesh that
            behaves as a `PROModule`'s does.

    What to fix:
        The inlet, the permeate's pressure, `area`, A, B, and what the `channel` options add: for a correlation,
        `length` (m), `channel.height` (m) and `channel.porosity`. `vessels`, `elements` and `fouling_factor` come
        fixed at 1. The inlet's pressure, or any of these, may be left free in exchange for fixing a result such as
        `recovery`.

    Raises:
        ConfigurationError: On building, if the flowsheet has several time points or the package does not suit.
        InitializationError: From `initialize()`, if too few or too many variables are fixed, or if it cannot run:
            the pressure is below the feed's osmotic pressure, friction takes the retentate below the permeate's, the
            brine is beyond the solution model's range, or the feed loses 99.9 % of its water.

    Example:
        The pressure, in bar, at which one vessel of seven elements recovers 45 %.

        >>> from idaes.core import FlowsheetBlock
        >>> from pyomo.environ import ConcreteModel
        >>> from pro_flowsheet.model.properties.package import SalineParameterBlock
        >>> from pro_flowsheet.model.unit_models import ROModule
        >>> m = ConcreteModel()
        >>> m.fs = FlowsheetBlock(dynamic=False)
        >>> m.fs.properties = SalineParameterBlock()
        >>> ro = m.fs.ro = ROModule(property_package=m.fs.properties)
        >>> ro.inlet.flow_mass_phase_comp[0, "Liq", "H2O"].fix(2.2)
        >>> ro.inlet.flow_mass_phase_comp[0, "Liq", "NaCl"].fix(0.073)
        >>> ro.inlet.temperature.fix(298.15)
        >>> ro.permeate.pressure.fix(101325)
        >>> ro.recovery.fix(0.45)
        >>> ro.area.fix(7 * 37)
        >>> ro.length.fix(7)
        >>> ro.elements.fix(7)
        >>> ro.channel.height.fix(0.71e-3)
        >>> ro.channel.porosity.fix(0.88)
        >>> ro.water_permeability.fix(3.5e-12)
        >>> ro.salt_permeability.fix(2e-8)
        >>> ro.initialize()
        >>> round(ro.inlet.pressure[0].value / 1e5)
        57
    """,
)
class ROModuleData(MembraneModuleData):
    """The variables and equations of an `ROModule`."""

    default_initializer = ROInitializer
    default_costing_method = staticmethod(methods.cost_reverse_osmosis)
    why_dry: ClassVar[dict[str, str]] = {
        "feed": "too little salt stays behind to hold its water against the pressure. Raise the flow, lower the "
        "pressure, or use less area."
    }
    read_by_expressions = ("elements",)

    CONFIG = MembraneModuleData.CONFIG()
    CONFIG.declare("channel", channel_options())
    declare_laws(CONFIG, _PROPERTIES)

    @guarded
    @collection_paused()
    def build(self) -> None:
        super().build()
        self.add_stream("inlet", "Pressurized feed")
        self.add_stream("permeate", "Desalinated water")
        self.add_stream("retentate", "Concentrate")
        self.add_active_layer(salt_permeability=2e-8)
        self._add_geometry()
        self._add_performance()
        self._add_profile()
        self._write_profile()
        self._add_permeate()
        self.claim_components([self.collected, self.mean_flux, self.lead_element_flux, self.friction_power])

    def _add_geometry(self) -> None:
        self.area = setting(10.0, "Area of the active layer in all the vessels", units.m**2)
        vessel = self.add_vessels()
        if not is_correlated(self.config.channel):
            self.length.fix()  # no equation holds it
        self.channel = ChannelGeometry(concrete=True)
        self.channel.declare("feed", self.config.channel, vessel, None)

    def _add_performance(self) -> None:
        inlet, permeate = dimensioned(self.state("inlet")), dimensioned(self.state("permeate"))
        self.permeate_flow = self.operating_variable("Volume of permeate", VOLUME_FLOW)
        self.recovery = self.operating_variable("Permeate over inflow, by volume", start=0.45)
        flow, recovery = self.permeate_flow[self.time_point], self.recovery[self.time_point]
        self.permeate_definition = Constraint(expr=flow == permeate.volume, doc="The volume at the permeate's port")
        self.recovery_definition = Constraint(
            expr=recovery * inlet.volume == flow, doc="Recovery is permeate over inflow"
        )
        self.rejection = Expression(
            expr=1 - permeate.salt / (recovery * inlet.salt + NO_FLOW * MASS_FLOW),
            doc="Share of the inlet's concentration that the permeate lacks",
        )
        self.feed_osmotic_pressure = Expression(expr=inlet.osmotic_pressure, doc="At the inlet")
        time = self.flowsheet().time
        self.mean_flux = Expression(time, doc="Mean water flux of all the elements")
        self.lead_element_flux = Expression(time, doc="Mean water flux of the first element in each vessel")
        self.friction_power = Expression(time, doc="Integral of flow x pressure loss")
        kinds = ["water", *names_of("salt", self.solutes), *(["enthalpy"] if self.config.energy_balance else [])]
        self.collected = Expression(kinds, doc="What crosses the whole membrane")

    def _add_profile(self) -> None:
        self.profile = ROProfile(concrete=True)
        self.profile.declare(self.config.mesh_elements, self.solutes)
        self.profile.feed.declare(
            self.channel,
            self.state("inlet"),
            self.state("retentate"),
            backwards=False,
            energy_balance=self.config.energy_balance,
            property_variables=self.config.has_property_variables,
        )

    def _write_profile(self) -> None:
        profile, scale, now = self.profile, self.transport_scale, self.time_point
        profile.write_placement(profile.feed.salinity)
        profile.write_streams(scale, self.state("permeate").pressure)
        profile.write_transport(self.membrane(), scale)
        profile.write_balances(self.area)
        self.collected["water"] = profile.integrate(profile.water_rate)
        for name, rates in zip(names_of("salt", self.solutes), profile.salt_rates, strict=True):
            self.collected[name] = profile.integrate(rates)
        if self.config.energy_balance:
            self.collected["enthalpy"] = profile.integrate(profile.enthalpy_rate)
        self.mean_flux[now] = profile.mean_flux()
        self.lead_element_flux[now] = profile.mean_flux(clip(1 / self.elements, 0.0, 1.0))
        self.friction_power[now] = profile.integrate(profile.feed.friction_rate())

    def _add_permeate(self) -> None:
        inlet, permeate = dimensioned(self.state("inlet")), dimensioned(self.state("permeate"))
        self.permeate_water = Constraint(
            expr=permeate.water == self.collected["water"], doc="The permeate is all the water that crosses"
        )
        pairs = zip(permeate.salts, names_of("salt", self.solutes), strict=True)
        crossed = [salt == self.collected[name] for salt, name in pairs]
        self.permeate_salt = for_each(self.solutes, crossed, "The permeate holds all the salt that crosses")
        if self.config.energy_balance:
            self.permeate_enthalpy = Constraint(
                expr=permeate.mass * permeate.enthalpy == self.collected["enthalpy"], doc="The permeate mixes its heat"
            )
        else:
            self.isothermal = Constraint(
                expr=permeate.temperature == inlet.temperature, doc="The permeate keeps the inlet's temperature"
            )

    def membrane(self) -> Membrane:
        """The membrane, in terms of this module's variables."""
        return self.active_layer({name: self.given_laws(name) for name in _PROPERTIES})

    def channels(self) -> tuple[Channel]:
        """The feed's channel."""
        return (self.profile.feed,)

    def active_area(self) -> Value:
        """The area that transports, in m2."""
        return si(self.area)

    def compiled_mesh(self, compiled: CompiledModel) -> CompiledMesh:
        """The mesh in a compiled model. The permeate's composition has a second root, which is negative."""
        positive = names_of("permeate_mass_frac", self.solutes)
        return CompiledMesh(compiled, self.channels(), self.profile.feed, _DRY, positive)

    def first_opening(self) -> float:
        """A permeate of nothing has no composition or temperature, so this membrane starts ajar."""
        return ro_start.first_opening(self)

    def guess(self) -> None:
        ro_start.guess(self)

    def specifications(self) -> list[VarData]:
        return [*super().specifications(), self.state("permeate").pressure]

    def dissipation(self) -> list[Dissipation]:
        """Friction, and the rest: the film, the membrane, and the mixing of permeates of unlike salinity."""
        friction, temperature = self.friction_power[self.time_point] / units.W, self.stream("inlet").temperature
        losses = {"reverse_osmosis": available_power_lost(self) - friction, "friction": friction}
        return [Dissipation(cause, lost, lost / temperature) for cause, lost in losses.items()]

    def _get_performance_contents(self, time_point: float = 0) -> PerformanceContents:
        design = {name.replace("_", " ").capitalize(): self.component(name) for name in ("area", *_PROPERTIES)}
        return {
            "vars": design | {"Permeate flow": self.permeate_flow[time_point], "Recovery": self.recovery[time_point]},
            "exprs": {
                "Rejection": self.rejection,
                "Mean flux": self.mean_flux[time_point],
                "Lead element's flux": self.lead_element_flux[time_point],
                "Friction power": self.friction_power[time_point],
            },
        }


ROModule: type[ROModuleData]  # made by the decorator
