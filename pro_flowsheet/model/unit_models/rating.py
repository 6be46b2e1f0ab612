"""A and B of a reverse osmosis element, from the one test that its datasheet reports."""

from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from idaes.core import FlowsheetBlock
from pyomo.environ import ConcreteModel, value

from pro_flowsheet.errors import InputError, SolveError, suggest
from pro_flowsheet.model.physics.constants import AMBIENT_PRESSURE, BAR
from pro_flowsheet.model.physics.correlations import Correlation
from pro_flowsheet.model.physics.transport import DEFAULT_LAW, TransportLaw
from pro_flowsheet.model.properties import Solution
from pro_flowsheet.model.properties.package import SalineParameterBlock
from pro_flowsheet.model.properties.streams import state_variables
from pro_flowsheet.model.unit_models.initialization import check_bounds
from pro_flowsheet.model.unit_models.parts.adaptive import FEWEST_CELLS
from pro_flowsheet.model.unit_models.parts.ro_initializer import ROInitializer
from pro_flowsheet.model.unit_models.ro_module import ROModule, ROModuleData

#: A channel as a case gives it, in SI: its dimensions, and for its film and friction a correlation or a number.
ChannelDesign = Mapping[str, float | str | Correlation]
#: The variable that holds a film or a friction which is given as a number.
_FIXED = {"mass_transfer": "film_coefficient", "friction": "pressure_drop"}
_DIMENSIONS = ("height", "porosity", "width", "hydraulic_diameter", "mass_transfer_multiplier", "friction_multiplier")


class Rating(NamedTuple):
    """What a datasheet says of one element, in SI units. The temperature is in K.

    The pressure is gauge, and the rejection counts from the inlet's concentration.

    Example:
        >>> from pro_flowsheet.model.unit_models.rating import Rating
        >>> sheet = Rating(28.4 / 86400, 0.998, mass_fraction=0.032, pressure=55e5, recovery=0.08, temperature=298.15)
        >>> sheet.rejection
        0.998
    """

    #: Of permeate, in m3/s.
    flow: float
    #: The share of the feed's concentration that the permeate lacks.
    rejection: float
    #: Of salt in the feed.
    mass_fraction: float
    #: At the inlet, in Pa above the permeate's.
    pressure: float
    recovery: float
    temperature: float


class Permeabilities(NamedTuple):
    """A in m/s/Pa and B in m/s, at the temperature of the test."""

    water_permeability: float
    salt_permeability: float


def rated_permeabilities(
    solution: Solution | str,
    rating: Rating,
    area: float,
    length: float,
    channel: ChannelDesign,
    transport_law: TransportLaw | str = DEFAULT_LAW,
    reflection_coefficient: float = 1.0,
) -> Permeabilities:
    """Find the A and B with which an `ROModule` of one element meets its datasheet's rating.

    They depend a little on the solution model and the channel, so simulate with the same ones.

    Args:
        solution: A `Solution`, or the name of one.
        rating: The datasheet's test.
        area: The element's membrane area, in m2.
        length: Its length, in m.
        channel: Its channel's `height` (m) and `porosity`. It may also give `width`, `hydraulic_diameter` (m), the
            two multipliers, and for `mass_transfer` and `friction` a correlation or a number (m/s, Pa).
        transport_law: The module's, or its name.
        reflection_coefficient: For a law that has one.

    Returns:
        The pair of A in m/s/Pa and B in m/s, at the temperature of the test.

    Raises:
        InputError: The rating or the channel is faulty, or no membrane could meet the rating.

    Example:
        >>> from pro_flowsheet.model.unit_models.rating import Rating, rated_permeabilities
        >>> sheet = Rating(28.4 / 86400, 0.998, mass_fraction=0.032, pressure=55e5, recovery=0.08, temperature=298.15)
        >>> a, b = rated_permeabilities("nacl", sheet, area=37, length=1, channel={"height": 0.71e-3, "porosity": 0.88})
        >>> f"{a:.1e} {b:.1e}"
        '3.6e-12 1.5e-08'
    """
    for name in ("rejection", "recovery", "mass_fraction"):
        if not 0 < getattr(rating, name) < 1:
            raise InputError(f"a rating's {name} must lie between 0 and 1, and is {getattr(rating, name):g}.")
    model = element_on_test(solution, rating, area, length, channel, transport_law)
    element = model.fs.element
    if element.config.transport_law.has_reflection:
        if reflection_coefficient <= rating.rejection:
            raise InputError(
                f"a membrane rejects less than its reflection coefficient, so one of {reflection_coefficient:g} cannot "
                f"reach a rejection of {rating.rejection:g}."
            )
        element.reflection_coefficient.fix(reflection_coefficient)
    element.recovery.fix(rating.recovery)
    passed = (1 - rating.rejection) * rating.recovery * value(element.stream("inlet").salt)
    state_variables(element.state("permeate"))[1].fix(passed)
    try:
        check_bounds(ROInitializer().converge(element).compiled)
    except SolveError as error:
        cause = str(error)
    else:
        return Permeabilities(element.water_permeability.value, element.salt_permeability.value)
    raise InputError(f"no membrane meets this rating at {rating.pressure / BAR:.4g} bar: {cause}")


def element_on_test(
    solution: Solution | str,
    rating: Rating,
    area: float,
    length: float,
    channel: ChannelDesign,
    transport_law: TransportLaw | str = DEFAULT_LAW,
) -> ConcreteModel:
    """A model whose `fs.element` gets the feed of a rating's test. All is fixed but A and B."""
    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.properties = SalineParameterBlock(solution=solution)
    element = model.fs.element = ROModule(
        property_package=model.fs.properties,
        channel=_channel_options(channel),
        transport_law=transport_law,
        mesh_elements=FEWEST_CELLS,
        has_property_variables=False,
    )
    element.area.fix(area)
    element.length.fix(length)
    _fix_channel(element, channel)
    fraction = rating.mass_fraction
    mass = rating.flow / rating.recovery * value(element.mixture().density([fraction], rating.temperature))
    feed = ((1 - fraction) * mass, fraction * mass, rating.temperature, AMBIENT_PRESSURE + rating.pressure)
    for variable, number in zip(state_variables(element.state("inlet")), feed, strict=True):
        variable.fix(number)
    element.permeate.pressure.fix(AMBIENT_PRESSURE)
    return model


def _channel_options(channel: ChannelDesign) -> dict[str, object]:
    for key in channel:
        if key not in (known := (*_FIXED, *_DIMENSIONS)):
            raise InputError(f"a channel has no {key!r}. {suggest(key, known)}")
    choices = {key: "fixed" if isinstance(channel[key], Real) else channel[key] for key in _FIXED if key in channel}
    return choices | {f"has_{name}": name in channel for name in ("width", "hydraulic_diameter")}


def _fix_channel(element: ROModuleData, channel: ChannelDesign) -> None:
    numbers = {_FIXED.get(key, key): given for key, given in channel.items() if isinstance(given, Real)}
    for variable in element.specifications():
        if variable.parent_block() is element.channel:
            if variable.local_name in numbers:
                variable.fix(numbers[variable.local_name])
            elif not variable.fixed:
                raise InputError(f"the element's channel needs its {variable.local_name}.")
