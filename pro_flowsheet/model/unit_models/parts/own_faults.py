"""What a user's film, friction, law or solution model gives as a module starts, which may be why it cannot."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pyomo.core.expr.visitor import evaluate_expression

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.correlations import LEAST_FILM, MOST_FILM
from pro_flowsheet.model.physics.own_functions import mistake
from pro_flowsheet.model.physics.own_laws import OwnLaw
from pro_flowsheet.model.properties.mixture import OneSalt
from pro_flowsheet.model.properties.solution import own_properties
from pro_flowsheet.model.properties.streams import mixture_of, stream_of
from pro_flowsheet.notes import Note, Side, warning

if TYPE_CHECKING:
    from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData

#: A factor that is at most this multiple of its property in SI is a slip. Even S, the largest, is below 0.01.
_LIKE_THE_PROPERTY = 3.0


def film_warning(coefficient: float, key: str, water: str, unit: str) -> Note | None:
    """The warning for a film coefficient, in m/s, if no channel has such a one."""
    if LEAST_FILM <= coefficient <= MOST_FILM:
        return None
    about = {"key": key, "water": water, "unit": unit, "side": Side.UPPER if coefficient > MOST_FILM else Side.LOWER}
    return warning("implausible_film", value=coefficient, least=LEAST_FILM, most=MOST_FILM, **about)


def implausible_films(module: "MembraneModuleData") -> list[Note]:
    """A warning for each channel whose given film is implausible at the module's present values."""
    notes = (
        film_warning(
            _number(film), f"{channel.geometry.local_name}.mass_transfer", channel.local_name, module.local_name
        )
        for channel in module.channels()
        for film in channel.geometry.given_films(channel.flows[:1])
    )
    return [note for note in notes if note]


def check_factors(module: "MembraneModuleData") -> None:
    """Refuse a user's membrane law that gives the property itself, in SI, in place of a factor on it."""
    for (name, _), law in module.own_factors.items():
        if 0 < (factor := _number(law.latest)) <= _LIKE_THE_PROPERTY * module.component(name).value:
            raise mistake(name, law.function, f"gives {factor:.3g}. It must give a factor on the property, such as 1.")


def undefined_law(module: "MembraneModuleData") -> InputError | None:
    """The error for a user's function that gives no number at the module's present values."""
    for law, expression in _own_expressions(module):
        if not math.isfinite(_number(expression)):
            return law.mistake(
                "gives no finite number as the module starts. It may divide by zero, or take a logarithm or a root "
                "that does not exist: the flux starts at zero, and a feed may hold no salt."
            )
    return None


def _own_expressions(module: "MembraneModuleData") -> Iterator[tuple[OwnLaw, Any]]:
    """The properties come first, as the other functions are given them."""
    if isinstance(mixture := mixture_of(module.config.property_package), OneSalt):
        inlets = [stream_of(channel.inlet) for channel in module.channels()]
        for name, law in own_properties(mixture.solution).items():
            found = getattr(mixture.solution, name)
            yield from ((law, found(inlet.mass_fraction, inlet.temperature)) for inlet in inlets)
    correlations = [law for channel in module.channels() for law in channel.geometry.own_correlations()]
    yield from ((law, law.latest) for law in (*correlations, *module.own_laws.values()))


def _number(expression: Any) -> float:
    """The present value, or NaN if there is no real one. Pyomo's `value` would log that."""
    try:
        return float(evaluate_expression(expression))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
