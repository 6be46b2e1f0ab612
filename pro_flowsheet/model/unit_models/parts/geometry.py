"""The shape of a channel, and the film and friction that follow from it. Only what a correlation needs is built."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import Bool, ConfigDict, ConfigValue
from pyomo.environ import Expression, ScalarBlock, units

from pro_flowsheet.model.physics import correlations
from pro_flowsheet.model.physics.correlations import FRICTION, MASS_TRANSFER, ChannelFlow, Correlation, Section
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.physics.own_functions import is_bundled
from pro_flowsheet.model.physics.own_laws import ModuleLaw
from pro_flowsheet.model.properties.dimensions import DENSITY, DIFFUSIVITY, VELOCITY, VISCOSITY, DimensionedStream
from pro_flowsheet.model.unit_models.variables import setting
from pro_flowsheet.names import known_name

_CONSTANT = ("none", "fixed")


class Vessel(NamedTuple):
    """The sizes that the channels of a unit share."""

    #: Of the active layer, in all the vessels.
    area: Value
    length: Value
    in_parallel: Value
    elements: Value


class Winding(NamedTuple):
    """Fibres that are wound on a central tube, from which the shell's stream flows out radially."""

    core_diameter: Value
    #: Of a fibre in one element.
    fibre_length: Value


class Bundle(NamedTuple):
    """One channel's place among hollow fibres."""

    in_bore: bool
    #: The fibres' diameter at this channel's wall, and at the active layer.
    wall_diameter: Value
    active_diameter: Value
    packing_fraction: Value
    winding: Winding | None = None


def _choice(known: Mapping[str, Correlation]) -> Callable[[str | Correlation], str | Correlation]:
    def check(choice: str | Correlation) -> str | Correlation:
        return choice if callable(choice) else known_name(choice, (*known, *_CONSTANT))

    return check


def channel_options() -> ConfigDict:
    """The options of one channel."""
    options = ConfigDict()
    for name, known, fixed in (
        ("mass_transfer", MASS_TRANSFER, "film_coefficient"),
        ("friction", FRICTION, "pressure_drop"),
    ):
        text = (
            f"A correlation's name, a function of a ChannelFlow, 'none', or 'fixed' for the variable {fixed}. "
            "By default 'spacer', 'laminar' for fibres, or 'crossflow' outside cross-wound ones"
        )
        options.declare(name, ConfigValue(default=None, domain=_choice(known), description=text))
    for name in ("width", "hydraulic_diameter"):
        text = f"Make {name} a variable to fix, rather than derive it as for a spiral element"
        options.declare(f"has_{name}", ConfigValue(default=False, domain=Bool, description=text))
    return options


def is_correlated(options: ConfigDict) -> bool:
    """Whether a channel uses a correlation, and so needs a cross-section and a length."""
    return options.mass_transfer not in _CONSTANT or options.friction not in _CONSTANT


class ChannelGeometry(ScalarBlock):
    """The design variables of one channel."""

    def declare(self, side: str, options: ConfigDict, vessel: Vessel | None, bundle: Bundle | None) -> None:
        """Add the variables that the options call for. A channel with no `bundle` is flat, and holds a spacer."""
        is_crossing = bool(bundle and bundle.winding and not bundle.in_bore)
        default = correlations.default_correlation(bundle is not None, is_crossing)
        self._side, self._film, self._friction = side, options.mass_transfer or default, options.friction or default
        if correlations.CROSSFLOW in (self._film, self._friction) and not is_crossing:
            raise ConfigurationError(f"{self.name}: {correlations.CROSSFLOW} is for the shell of cross-wound fibres")
        #: Its `length` is that of this channel's own path.
        self._vessel = vessel
        self._correlations = {
            option: self._correlation(option, choice, known)
            for option, choice, known in (
                ("mass_transfer", self._film, MASS_TRANSFER),
                ("friction", self._friction, FRICTION),
            )
            if choice not in _CONSTANT
        }
        self._section: Section | None = None
        #: The area of this channel's wall over that of the active layer, per which fluxes are counted.
        self._wall_ratio: Value = 1.0
        if options.mass_transfer == "fixed":
            self.film_coefficient = setting(5e-5, "Mass transfer coefficient", VELOCITY)
        elif options.mass_transfer != "none":
            self.mass_transfer_multiplier = setting(1.0, "Factor on the film correlation", fixed=True)
        if options.friction == "fixed":
            self.pressure_drop = setting(0.0, "Pressure lost from inlet to outlet", units.Pa)
        elif options.friction != "none":
            self.friction_multiplier = setting(1.0, "Factor on the friction correlation", fixed=True)
        if is_correlated(options):
            assert vessel is not None
            self._section = self._fibre_section(vessel, bundle) if bundle else self._spacer_section(vessel, options)
        #: The options that ask for a dimension which nothing reads.
        self.unused_options = [
            f"{self.local_name}.has_{name}"
            for name in ("width", "hydraulic_diameter")
            if options[f"has_{name}"] and self.component(name) is None
        ]

    def _correlation(self, option: str, choice: str | Correlation, known: Mapping[str, Correlation]) -> Correlation:
        function = choice if callable(choice) else known[choice]
        return function if is_bundled(function) else ModuleLaw(f"{self.name}.{option}", function)

    def _spacer_section(self, vessel: Vessel, options: ConfigDict) -> Section:
        self.height = setting(1e-3, "Gap between the membranes", units.m)
        self.porosity = setting(0.9, "Open share of the channel", bounds=(0, 1))
        if options.has_width:
            self.width = setting(1.0, "Width of one vessel's channel", units.m)
        else:
            width = correlations.spiral_width(vessel.area / vessel.in_parallel, vessel.length)
            self.width = Expression(expr=width, doc="Width of one vessel's channel")
        if options.has_hydraulic_diameter:
            self.hydraulic_diameter = setting(1e-3, "Hydraulic diameter", units.m)
        else:
            diameter = correlations.spacer_hydraulic_diameter(self.height, self.porosity)
            self.hydraulic_diameter = Expression(expr=diameter, doc="Hydraulic diameter")
        return correlations.spacer_section(self.height, self.width, self.porosity, self.hydraulic_diameter)

    def _fibre_section(self, vessel: Vessel, bundle: Bundle) -> Section:
        if bundle.wall_diameter is not bundle.active_diameter:
            self._wall_ratio = bundle.wall_diameter / bundle.active_diameter
        if bundle.winding and not bundle.in_bore:
            wall_area = self._wall_ratio * vessel.area / (vessel.in_parallel * vessel.elements)
            sizes = vessel.length / vessel.elements, bundle.winding.core_diameter, bundle.wall_diameter
            section, path = correlations.radial_section(wall_area, *sizes, bundle.packing_fraction)
            self._vessel = vessel._replace(length=vessel.elements * path)
            return section
        if bundle.winding:
            self._vessel = vessel = vessel._replace(length=vessel.elements * bundle.winding.fibre_length)
        perimeter = self._wall_ratio * vessel.area / (vessel.in_parallel * vessel.length)
        if bundle.in_bore:
            return correlations.bore_section(perimeter, bundle.wall_diameter)
        return correlations.shell_section(perimeter, bundle.wall_diameter, bundle.packing_fraction)

    def flow(self, bulk: DimensionedStream, water_flux: Value) -> ChannelFlow | None:
        """The conditions that correlations see at a point, for the first solute, or None if the channel uses none."""
        if self._section is None or self._vessel is None:
            return None
        return ChannelFlow(
            side=self._side,
            section=self._section,
            element_length=self._vessel.length / self._vessel.elements,
            velocity=bulk.volume / (self._vessel.in_parallel * self._section.flow_area),
            density=bulk.density,
            viscosity=bulk.viscosity,
            diffusivity=bulk.diffusivities[0],
            water_flux=water_flux,
        )

    def film_resistances(self, flow: ChannelFlow | None, bulk: DimensionedStream) -> list[Value]:
        """The reciprocal of each solute's mass transfer coefficient, per area of the active layer."""
        others = range(1, len(bulk.salts))
        flows = [flow, *(flow and replace(flow, diffusivity=bulk.diffusivities[solute]) for solute in others)]
        return [self._film_resistance(one) for one in flows]

    def _film_resistance(self, flow: ChannelFlow | None) -> Value:
        if self._film == "none":
            return 0.0 * units.s / units.m
        if self._film == "fixed":
            return 1 / self.film_coefficient
        assert flow is not None
        return 1 / (self._wall_ratio * self._correlated_film(flow))

    def _correlated_film(self, flow: ChannelFlow) -> Value:
        film = self._correlations["mass_transfer"]
        if not callable(self._film):
            return self.mass_transfer_multiplier * film(flow)
        found = film(_plain(flow))
        if isinstance(film, ModuleLaw) and isinstance(found, int | float) and found <= 0:
            raise film.mistake(f"returns {found}, but a film coefficient must be above zero.")
        return self.mass_transfer_multiplier * found * VELOCITY

    def given_films(self, flows: list[ChannelFlow]) -> list[Value]:
        """The film coefficient that a user has fixed, or that a user's function gives for each flow."""
        if self._film == "fixed":
            return [self.film_coefficient]
        return [self._correlated_film(flow) for flow in flows] if callable(self._film) else []

    def pressure_loss(self, flow: ChannelFlow | None) -> Value:
        """The pressure that the whole channel would lose at the local gradient."""
        if self._friction == "none":
            return 0.0 * units.Pa
        if self._friction == "fixed":
            return self.pressure_drop
        assert flow is not None
        assert self._vessel is not None
        return self._vessel.length * correlations.pressure_gradient(flow, self._friction_factor(flow))

    def _friction_factor(self, flow: ChannelFlow) -> Value:
        factor = self._correlations["friction"](_plain(flow) if callable(self._friction) else flow)
        return self.friction_multiplier * factor

    def own_correlations(self) -> list[ModuleLaw]:
        """The correlations that a user has written."""
        return [one for one in self._correlations.values() if isinstance(one, ModuleLaw)]

    def correlation_names(self) -> dict[str, str | None]:
        """Each option that holds a correlation, with the correlation's name. A user's function has None."""
        choices = {"mass_transfer": self._film, "friction": self._friction}
        return {key: None if callable(one) else one for key, one in choices.items() if one not in _CONSTANT}

    def laminar_ratio(self, option: str, flow: ChannelFlow) -> Value:
        """What the correlation of `mass_transfer` or of `friction` gives, over the value of developed laminar flow."""
        if option == "mass_transfer":
            return self._correlated_film(flow) / flow.film_floor
        return self._friction_factor(flow) / flow.friction_floor


def _plain(flow: ChannelFlow) -> ChannelFlow:
    """A flow without its units, for a user's correlation, whose constants carry none."""
    section = flow.section
    return ChannelFlow(
        side=flow.side,
        section=replace(
            section,
            flow_area=section.flow_area / units.m**2,
            hydraulic_diameter=section.hydraulic_diameter / units.m,
            height=section.height / units.m,
            empty_diameter=section.empty_diameter / units.m,
        ),
        element_length=flow.element_length / units.m,
        velocity=flow.velocity / VELOCITY,
        density=flow.density / DENSITY,
        viscosity=flow.viscosity / VISCOSITY,
        diffusivity=flow.diffusivity / DIFFUSIVITY,
        water_flux=flow.water_flux / VELOCITY,
    )
