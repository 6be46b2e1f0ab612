"""The options and geometry of a PRO module's two channels. Only what a chosen correlation needs is built."""

from collections.abc import Callable, Mapping
from typing import Any

from pyomo.common.config import Bool, ConfigDict, ConfigValue
from pyomo.environ import Block, Expression, units

from pro_flowsheet.errors import suggest
from pro_flowsheet.physics import correlations
from pro_flowsheet.physics.correlations import FRICTION, MASS_TRANSFER, ChannelFlow, Correlation, Section
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.properties.streams import Stream, si
from pro_flowsheet.unit_models.base import setting

SIDES = ("draw", "feed")
_CONSTANT = ("none", "fixed")


def _choice(known: Mapping[str, Correlation]) -> Callable[[Any], Any]:
    def check(choice: Any) -> Any:
        if callable(choice) or choice in (*known, *_CONSTANT):
            return choice
        raise ValueError(suggest(str(choice), (*known, *_CONSTANT)))

    return check


def channel_options() -> ConfigDict:
    """The options of one channel."""
    options = ConfigDict()
    for name, known, fixed in (
        ("mass_transfer", MASS_TRANSFER, "film_coefficient"),
        ("friction", FRICTION, "pressure_drop"),
    ):
        text = f"A correlation's name, a function of a ChannelFlow, 'none', or 'fixed' for the variable {fixed}"
        options.declare(name, ConfigValue(default="schock_miquel", domain=_choice(known), description=text))
    for name in ("width", "hydraulic_diameter"):
        text = f"Make {name} a variable to fix, rather than derive it as for a spiral element"
        options.declare(f"has_{name}", ConfigValue(default=False, domain=Bool, description=text))
    return options


def needs_geometry(options: Any) -> bool:
    """Whether a channel uses a correlation, and so needs a cross-section and a length."""
    return options.mass_transfer not in _CONSTANT or options.friction not in _CONSTANT


def unused_options(module: Any, side: str) -> list[str]:
    """The options of one channel that ask for a dimension which nothing reads."""
    options = module.config[f"{side}_channel"]
    if needs_geometry(options) and not module.config.fibres:
        return []
    return [f"{side}_channel.{name}" for name in ("has_width", "has_hydraulic_diameter") if options[name]]


def add_channel(module: Any, side: str) -> None:
    """Give the module the block `<side>_channel`, which holds that channel's design variables."""
    options = module.config[f"{side}_channel"]
    channel = Block(concrete=True)
    module.add_component(f"{side}_channel", channel)
    if options.mass_transfer == "fixed":
        channel.film_coefficient = setting(5e-5, "Mass transfer coefficient", units.m / units.s)
    if options.friction == "fixed":
        channel.pressure_drop = setting(0.0, "Pressure lost from inlet to outlet", units.Pa)
    elif options.friction != "none":
        channel.friction_multiplier = setting(1.0, "Factor on the friction correlation")
        channel.friction_multiplier.fix()
    if not needs_geometry(options) or module.config.fibres:
        return
    channel.height = setting(1e-3, "Gap between the membranes", units.m)
    channel.porosity = setting(0.9, "Open share of the channel", bounds=(0, 1))
    if options.has_width:
        channel.width = setting(1.0, "Width of one vessel's channel", units.m)
    else:
        channel.width = Expression(expr=correlations.spiral_width(module.area / module.vessels, module.length))
    if options.has_hydraulic_diameter:
        channel.hydraulic_diameter = setting(1e-3, "Hydraulic diameter", units.m)
    else:
        channel.hydraulic_diameter = Expression(
            expr=correlations.spacer_hydraulic_diameter(channel.height, channel.porosity)
        )


class Channel:
    """The film resistance and the friction of one side of a module, as expressions in plain SI."""

    def __init__(self, module: Any, side: str) -> None:
        self._module, self._side = module, side
        self._options = module.config[f"{side}_channel"]
        self._design = module.component(f"{side}_channel")
        #: Area of the active layer over the area of this channel's wall.
        self._crowding: Value = 1.0
        if needs_geometry(self._options):
            self._section = self._fibre_section() if module.config.fibres else self._spacer_section()

    def _spacer_section(self) -> Section:
        design = self._design
        height, width, diameter = (size / units.m for size in (design.height, design.width, design.hydraulic_diameter))
        return correlations.spacer_section(height, width, design.porosity, diameter)

    def _fibre_section(self) -> Section:
        module = self._module
        inner, outer = si(module.inner_diameter), si(module.outer_diameter)
        draw_in_bore = module.config.fibres == "draw_in_bore"
        in_bore = draw_in_bore == (self._side == "draw")
        if self._side == "feed":
            self._crowding = inner / outer if draw_in_bore else outer / inner
        perimeter = si(module.area) / (module.vessels * si(module.length) * self._crowding)
        if in_bore:
            return correlations.bore_section(perimeter, inner)
        return correlations.shell_section(perimeter, outer, module.packing_fraction)

    def flow(self, bulk: Stream, water_flux: Value) -> ChannelFlow | None:
        """The conditions that correlations see at a point, or None if the channel uses none."""
        if not needs_geometry(self._options):
            return None
        module = self._module
        return ChannelFlow(
            side=self._side,
            section=self._section,
            element_length=si(module.length) / module.elements,
            velocity=bulk.volume / (module.vessels * self._section.flow_area),
            density=bulk.density,
            viscosity=bulk.viscosity,
            diffusivity=bulk.diffusivity,
            water_flux=water_flux,
        )

    def film_resistance(self, flow: ChannelFlow | None) -> Value:
        """The reciprocal of the mass transfer coefficient."""
        choice = self._options.mass_transfer
        if choice == "none":
            return 0.0
        if choice == "fixed":
            return 1 / si(self._design.film_coefficient)
        assert flow is not None
        return self._crowding / MASS_TRANSFER.get(choice, choice)(flow)

    def pressure_loss(self, flow: ChannelFlow | None) -> Value:
        """The pressure that the whole channel would lose at the local gradient."""
        choice = self._options.friction
        if choice == "none":
            return 0.0
        if choice == "fixed":
            return si(self._design.pressure_drop)
        assert flow is not None
        factor = self._design.friction_multiplier * FRICTION.get(choice, choice)(flow)
        return si(self._module.length) * correlations.pressure_gradient(flow, factor)
