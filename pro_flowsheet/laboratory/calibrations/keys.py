"""The keys that a calibration fits, their first guesses, and the scale on which the search moves each."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.fits.parameters import MAX_INTERVAL_RATIO
from pro_flowsheet.model.physics.constants import BAR, HOUR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.physics.membrane import PROPERTIES, SLOPES, TemperatureCorrection
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import AGEING_KEY, DOUBLING_KEYS
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.parameters import split_parameter_key
from pro_flowsheet.plant.case.quantities import TEMPERATURE, Measure, Quantity
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS, kind_word

#: A search is logarithmic down to this share of the first guess, and linear below, so that it can reach zero.
_KNEE = 0.1
#: It ends at this many times the first guess, and at this share of it.
_FARTHEST, _LEAST = 1000.0, 1e-4
#: The size of a plain number whose first guess is zero, as a share of its upper limit or of 1.
_PLAIN_SIZE = 0.1
#: In K: what a factor of e is to other keys.
_TEMPERATURE_KNEE = 5.0
#: In a coordinate: a key that is so near an end of its search rests there.
_AT_END = 1e-3
#: A and B of a pass, each with the unit that a rated one is written in, and that unit's size in SI.
_PERMEABILITIES = {"water_permeability": ("LMH/bar", 1e-3 / HOUR / BAR), "salt_permeability": ("LMH", 1e-3 / HOUR)}


@dataclass(frozen=True)
class FittedKey:
    """One unknown, whose value in SI is `origin` + `knee` x sinh(coordinate)."""

    key: str
    measure: Measure
    first_guess: Quantity | float
    origin: float
    knee: float
    #: The values in SI at which the search ends.
    least: float
    most: float

    @classmethod
    def of(cls, case: Case, key: str) -> Self:
        """A key that the case has a number for."""
        measure, given = Case.measure(key), case.get(key)
        first = float(given)
        if measure.bases == TEMPERATURE.bases:
            span = 20 * _TEMPERATURE_KNEE
            return cls(key, measure, given, first, _TEMPERATURE_KNEE, first - span, first + span)
        usual = float(measure.read_one(measure.example)) if measure.bases else _PLAIN_SIZE * min(measure.high, 1.0)
        size = abs(first) or usual
        most = min(measure.high, _FARTHEST * size)
        if measure.low < 0:
            return cls(key, measure, given, 0.0, size / 2, max(measure.low, -_FARTHEST * size), most)
        return cls(key, measure, given, 0.0, _KNEE * size, max(measure.low, _LEAST * size), most)

    @property
    def unit(self) -> str:
        """That in which the case gives it."""
        return self.first_guess.unit if isinstance(self.first_guess, Quantity) else ""

    @property
    def is_size(self) -> bool:
        """Whether it is positive, and counted from a true zero."""
        return self.least > 0 and not self.origin

    @property
    def start(self) -> float:
        """The coordinate of the first guess."""
        return self.coordinate(min(max(float(self.first_guess), self.least), self.most))

    @property
    def bounds(self) -> tuple[float, float]:
        """The coordinates at which the search ends."""
        return self.coordinate(self.least), self.coordinate(self.most)

    def coordinate(self, si: float) -> float:
        """Where a value lies in the search."""
        return math.asinh((si - self.origin) / self.knee)

    def value(self, coordinate: float) -> float:
        """In SI. Beyond an end of the search it is the end of the key's own range, if that is near, or infinite."""
        if coordinate == math.inf:
            return self.most if self.most == self.measure.high else math.inf
        if coordinate == -math.inf:
            return self.measure.low if self.is_size or self.least == self.measure.low else -math.inf
        return min(max(self.origin + self.knee * math.sinh(coordinate), self.least), self.most)

    def is_at_end(self, coordinate: float) -> bool:
        """Whether it rests at an end of its search."""
        return min(abs(coordinate - end) for end in self.bounds) < _AT_END

    def end_at(self, coordinate: float) -> float:
        """In SI, the nearer end of its search, or of the key's own range if the search stops just short of that."""
        low, high = self.bounds
        if high - coordinate < coordinate - low:
            return self.most
        return self.measure.low if self.is_size else self.least

    def slope(self, coordinate: float) -> float:
        """Of the value against the coordinate."""
        return self.knee * math.cosh(coordinate)

    def shown(self, si: float) -> float:
        """A value in the case's unit."""
        return self.first_guess.number_for(si) if isinstance(self.first_guess, Quantity) and math.isfinite(si) else si

    def written(self, si: float, digits: int = 6) -> str | float:
        """A value as a case would hold it."""
        number = float(f"{self.shown(si):.{digits}g}")
        return f"{number:.15g} {self.unit}" if self.unit else number

    def interval_ratio(self, low: float, high: float) -> float:
        """The factor between the ends of an interval of coordinates, or its like for a key that is no size."""
        if not self.is_size:
            return math.exp(high - low)
        return self.value(high) / least if (least := self.value(low)) else math.inf

    def is_determined(self, low: float, high: float) -> bool:
        """Whether an interval of coordinates is narrow enough to use."""
        return self.interval_ratio(low, high) <= MAX_INTERVAL_RATIO and (low, high) != (-math.inf, math.inf)


def numbers_at(keys: Sequence[FittedKey], x: np.ndarray) -> dict[str, float]:
    """The keys' values in SI, at some coordinates."""
    return {one.key: one.value(coordinate) for one, coordinate in zip(keys, x.tolist(), strict=True)}


def key_names(given: str | Iterable[str] | None, case: Case) -> list[str]:
    """The keys that the user names. By default they are the stages' A, B and S, or else each real pass's A and B."""
    if given is None:
        names = [f"membrane.{name}" for name in PROPERTIES if case.stage_count]
        if not (names := names or [f"{table}.{name}" for table in real_passes(case) for name in _PERMEABILITIES]):
            raise InputError("fit: name the keys to fit. A pass has an A and a B only if it has a table swro.pass_N.")
        return names
    entries = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    names = [name.strip() for entry in entries for name in str(entry).split(",") if name.strip()]
    if not names:
        raise InputError("fit: name at least one key, such as membrane.water_permeability.")
    for name in names:
        if Case.measure(name).whole:
            raise InputError(f"{name}: is a whole number, which no fit can move by degrees. Count it, or fit an area.")
        if names.count(name) > 1:
            raise InputError(f"fit: names {name} twice.")
    return names


def real_passes(case: Case) -> list[str]:
    """The tables of the passes that have vessels."""
    swro = case.swro_plant
    return [f"swro.pass_{n}" for n in range(1, swro.pass_count + 1) if swro.real_pass(n)] if swro else []


def with_first_guesses(case: Case, keys: Sequence[str], reference: Quantity | None = None) -> Case:
    """The case with a number for each key, which changes nothing in the plant.

    A pass whose A or B is fitted gets both typed in. With a `reference` temperature they hold at that, and A
    includes the fouling factor.
    """
    for number, table in ((n, f"swro.pass_{n}") for n in (1, 2)):
        names = {f"{table}.{name}" for name in _PERMEABILITIES}
        is_fitted = names.intersection(keys) and table in real_passes(case)
        if is_fitted and (reference or None in map(case.get, names)):
            case = case.with_values(_typed_permeabilities(case, number, reference))
    for key in keys:
        given = case.get(key)
        if isinstance(given, tuple):
            entries = ",".join(f"{key}[{entry}]" for entry in range(1, len(given) + 1))
            raise InputError(f"{key}: is a list in the case. Name its entries, as in {entries}, or give it one value.")
        if given is None:
            if (default := next(_defaults(case, key), None)) is None:
                raise InputError(f"{key}: the case has no value for it to start from. Give a first guess there.")
            case = case.with_values({key: default})
        elif key not in case.numbers:
            raise InputError(f"{key}: is {given!r}, and not a number. Give a first guess, or fit {key}_multiplier.")
    return case


def _defaults(case: Case, key: str) -> Iterator[Any]:
    """The values that hold for a key which the case leaves out, with the one that wins first."""
    if split_entry(key)[1] is not None:
        return
    if key.removeprefix("membrane.") in SLOPES:
        yield "0 1/bar"
    if key in (*DOUBLING_KEYS, AGEING_KEY):  # no plant has these by default, and a search needs only their size
        yield 0.1 if key == AGEING_KEY else "100 m3/m2"
    own = split_parameter_key(key)
    for word, kind in UNIT_KINDS.items():
        for name, parameter in kind.parameters.items():
            if key == parameter.of_swro or (own and (kind_word(own[0]), own[1]) == (word, name)):
                yield case.get(parameter.shared) if parameter.shared else parameter.default


def _typed_permeabilities(case: Case, number: int, reference: Quantity | None) -> dict[str, Any]:
    plant = Plant(case)
    table, unit = f"swro.pass_{number}", plant.passes()[number - 1]
    own = {name: case.get(table).reference_key(name) for name in _PERMEABILITIES}
    held_at = {name: case.get(f"{table}.{key}" if key else case.temperature_key("draw")) for name, key in own.items()}
    changes: dict[str, Any] = {f"{table}.fouling_factor": None} if reference else {}
    fouling = {"water_permeability": case.get(table).fouling_factor} if reference else {}
    reference = reference or next(held_at[name] for name, key in own.items() if key)
    changes[f"{table}.reference_temperature"] = reference
    for name, (usual, size) in _PERMEABILITIES.items():
        factor = as_float(TemperatureCorrection(held_at[name].si)(reference.si, reference.si))
        si, given = unit.component(name).value * factor * fouling.get(name, 1.0), case.get(f"{table}.{name}")
        changes[f"{table}.{name}"] = given.text_for(si, 6) if given else f"{si / size:.6g} {usual}"
    return changes
