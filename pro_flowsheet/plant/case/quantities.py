"""The kinds of value that a case holds, each with its units and its accepted range."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from typing import Any, Self

from pydantic_core import core_schema

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.model.physics.constants import NACL_MOLAR_MASS
from pro_flowsheet.model.properties import Solution
from pro_flowsheet.names import find_name
from pro_flowsheet.plant.case.currencies import USD, in_currency
from pro_flowsheet.plant.case.units import conversion, currency_of

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
#: Each SI unit in moles of solute, and the unit by mass that it is held in.
_MOLAR = {"mol/m^3": "kg/m^3", "mol/kg": "dimensionless", "mol/m^2/s": "kg/m^2/s"}
#: In kg/mol. The lightest draw solute, ammonia, has 17 g/mol, so a larger number is taken for a slip of units.
_MAX_MOLAR_MASS = 10.0
MIXED_UNITS = "mixes values by mass and by volume, or in two currencies; give them all one way."


@dataclass(frozen=True)
class Quantity:
    """A number with a unit: `text` as it was given, and `si` in the unit `base`."""

    text: str
    si: float
    base: str
    #: The kg/mol that it was read with, if it was given in moles.
    molar_mass: float | None = None

    def __str__(self) -> str:
        return self.text

    def __float__(self) -> float:
        return self.si

    @property
    def unit(self) -> str:
        """The unit that it was given in."""
        return unit_of_text(self.text)

    def number_for(self, si: float) -> float:
        """What another SI value comes to in this quantity's unit."""
        for source in (self.base, *(molar for molar, base in _MOLAR.items() if base == self.base)):
            if line := conversion(self.unit, source):
                if self.molar_mass:
                    si = (si / (1 - si) if source == "mol/kg" else si) / self.molar_mass
                return (si - line[1]) / line[0]
        raise AssertionError(f"{self.text} no longer converts to {self.base}")

    def si_per_unit(self) -> float:
        """By how much its SI value rises when its number does by one, at its present value."""
        step = 1e-6 * (self.si or 1.0)
        return 2 * step / (self.number_for(self.si + step) - self.number_for(self.si - step))

    def text_for(self, si: float, digits: int = 15) -> str:
        """Another SI value, written in this quantity's unit."""
        rounded = float(f"{self.number_for(si):.{digits}g}")
        return f"{rounded:.15g} {self.unit}"  # 11050 W, and not 1.105e+04 W


def unit_of_text(text: str) -> str:
    """The unit of a text such as "14 bar"."""
    return split_quantity(text)[1]


@lru_cache(maxsize=1024)  # each point of a sweep reads the rest of a changed table again
def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of a text such as "14 bar"."""
    found = _NUMBER.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if not found:
        raise InputError(f"{text!r} does not start with a number.")
    if re.match(r"[,'\u2019]?\d", found[2]) and not found[2].startswith("1/"):
        raise InputError(f"{text!r} is ambiguous. Use a decimal point, and no separator between thousands.")
    return float(found[1]), found[2]


@dataclass(frozen=True)
class Measure:
    """What a numeric key accepts. With `bases` it is a `Quantity` in one of those SI units; without, a plain number.

    `low` and `high` are in SI, and `low` itself is accepted only if `from_low`. With `entries` the key may be a list.
    Words in `words` are accepted in place of a number, and then so are functions. Moles are those of the solute of
    `solution`, or of NaCl until there is one. A base in USD stands for the same in any currency.
    """

    meaning: str
    bases: tuple[str, ...] = ()
    example: str = ""
    low: float = 0.0
    high: float = math.inf
    from_low: bool = False
    whole: bool = False
    entries: str = ""
    words: tuple[str, ...] = ()
    solution: Solution | None = None
    #: A sentence to add when a value is below the range.
    advice_if_low: str = ""

    def for_solution(self, solution: Solution) -> Self:
        """The same, with moles of a solution model's solute."""
        return replace(self, solution=solution)

    @property
    def takes_moles(self) -> bool:
        """Whether a value may depend on the solute."""
        return any(base in _MOLAR for base in self.bases)

    def each(self, entries: str = "stage") -> Self:
        """The same, or a list with one entry per "stage" or per "pass"; for "range", a list of two."""
        return replace(self, entries=entries)

    def or_zero(self) -> Self:
        """The same, with zero accepted."""
        return replace(self, from_low=True)

    def __get_pydantic_core_schema__(self, *_: Any) -> Any:
        serializer = core_schema.plain_serializer_function_ser_schema(written)
        return core_schema.no_info_plain_validator_function(self.read, serialization=serializer)

    def read(self, given: Any) -> Any:
        """Check a value from a case, and convert it."""
        if given is None:
            return None
        if not isinstance(given, list | tuple):
            if self.entries == "range":
                raise InputError(f"needs a list of two values, each {self.accepted()}")
            return self.read_one(given)
        if not self.entries:
            raise InputError(f"takes one value, not a list. Give {self.accepted()}")
        if not given or (self.entries == "pass" and len(given) > 2) or (self.entries == "range" and len(given) != 2):
            needed = "two" if self.entries == "range" else f"one per {self.entries}"
            raise InputError(f"has {len(given)} entries, but needs {needed}.")
        values = tuple(self.read_one(entry) for entry in given)
        if len({getattr(value, "base", "") for value in values}) > 1:
            raise InputError(MIXED_UNITS)
        if self.entries == "range" and float(values[0]) > float(values[1]):
            raise InputError(f"runs from {values[0]} down to {values[1]}; give the lower end first.")
        return values[0] if len(values) == 1 else values

    def read_one(self, given: Any) -> Any:
        """Check one value that is not a list."""
        if self.words and callable(given):
            return given
        if word := find_name(given, self.words):
            return word
        if isinstance(given, Quantity) or hasattr(given, "magnitude"):  # ours, or pint's
            given = str(given)
        if self.words and isinstance(given, str) and not _NUMBER.fullmatch(given):
            raise InputError(f"{given!r} is not known. {suggest(given, self.words)} Or give {self.accepted()}")
        value = self._quantity(given) if self.bases else self._number(given)
        number = float(value)
        inside = (self.low <= number if self.from_low else self.low < number) and number <= self.high
        if not (inside and math.isfinite(number)) or (self.whole and number != int(number)):
            advice = self.advice_if_low if number <= self.low else ""
            raise InputError(f"{given} is out of range. Give {self.accepted(value)} {advice}".rstrip())
        return int(number) if self.whole else value

    def _number(self, given: Any) -> float:
        if isinstance(given, str) and (found := _NUMBER.fullmatch(given)) and found[2] in ("", "%"):
            return float(found[1]) / (100 if found[2] else 1)
        if isinstance(given, bool) or not isinstance(given, Real):
            raise InputError(f"{given!r} is not a plain number. Give {self.accepted()}")
        return math.inf if isinstance(given, int) and given.bit_length() > 1000 else float(given)

    def _quantity(self, given: Any) -> Quantity:
        try:
            number, unit = split_quantity(given) if isinstance(given, str) else (0.0, "")
            if not unit:
                raise InputError(f"{given!r} has no unit.")
            for base in (in_currency(one, currency_of(unit)) if USD in one else one for one in self.bases):
                if line := conversion(unit, base):
                    si = number * line[0] + line[1]
                    if base not in _MOLAR:
                        return Quantity(given.strip(), si, base)
                    molar_mass = self._molar_mass(given)
                    si *= molar_mass
                    si = si / (1 + abs(si)) if base == "mol/kg" else si
                    return Quantity(given.strip(), si, _MOLAR[base], molar_mass)
            raise InputError(f"{given!r} is not {self.meaning}.")
        except InputError as error:
            raise InputError(f"{error} Give {self.accepted()}") from None

    def _molar_mass(self, given: str) -> float:
        if self.solution is None:
            return NACL_MOLAR_MASS
        stated = self.solution.molar_mass
        if isinstance(stated, int | float) and 0 < stated < _MAX_MOLAR_MASS:
            return stated
        fault = "states no molar_mass" if stated is None else f"has the molar_mass {stated!r}, which cannot be right"
        raise InputError(
            f"{given!r} is in moles of {self.solution.solute}, but the {self.solution.name} model {fault}. State it "
            "in the model in kg/mol, or use units of mass."
        )

    def accepted(self, like: Any = None) -> str:
        """Describe what is accepted, with the range in the unit of `like` if that is given."""
        example = f", such as {self.example!r}." if self.bases else "."
        if self.bases and like is None:
            return f"{self.meaning} with its unit{example}"

        def show(limit: float) -> str:
            return like.text_for(limit, 6) if self.bases else f"{limit:g}"

        start = f"of at least {show(self.low)}" if self.from_low else f"above {show(self.low)}"
        end = f" and at most {show(self.high)}" if math.isfinite(self.high) else ""
        return f"{self.meaning} {start}{end}{example}"


def written(value: Any) -> Any:
    """A validated value as a case file would hold it."""
    if isinstance(value, tuple):
        return [written(entry) for entry in value]
    if callable(value):
        return f"<Python function {getattr(value, '__name__', type(value).__name__)}>"
    return value.text if isinstance(value, Quantity) else value


VOLUME_FLOW = "m^3/s"
CONCENTRATION = "kg/m^3"

PRESSURE = Measure("a gauge pressure", ("Pa",), "14 bar", high=2e8, from_low=True)
TEMPERATURE = Measure("a temperature", ("K",), "25 degC")
FLOW = Measure("a flow by volume or by mass", (VOLUME_FLOW, "kg/s"), "0.5 m3/h", low=1e-15, high=1e9)
SALINITY = Measure("a salinity", (CONCENTRATION, "dimensionless", "mol/m^3", "mol/kg"), "35 g/L", from_low=True)
LENGTH = Measure("a length", ("m",), "1 mm", high=1e5)
AREA = Measure("an area", ("m^2",), "37 m2", high=1e12)
SPEED = Measure("a velocity or flux", ("m/s",), "0.5 LMH", high=1.0)
SPECIFIC_ENERGY = Measure("an energy per volume", ("J/m^3",), "0.15 kWh/m3", from_low=True)
POWER = Measure("a power", ("W",), "1 MW")
FRACTION = Measure("a fraction", high=1.0)
FACTOR = Measure("a number")
