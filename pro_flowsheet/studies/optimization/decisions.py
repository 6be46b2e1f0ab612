"""An optimization's decisions, with the bounds that the case gives them or else their default ones."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.solver.kernel import Mask, Vector
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.plant.case.quantities import CONCENTRATION, Quantity
from pro_flowsheet.plant.case.roles import Role, Scale
from pro_flowsheet.studies.optimization.keys import INTEGER_KEYS, PRO_COUNTS, is_flow, varied
from pro_flowsheet.studies.optimization.scales import Scales, per_volume, scales_of, typical_flow

#: The flows' and the pressure's default bounds as multiples of their scales, and those for an objective that idles.
_SPAN, _IDLE_SPAN = (1e-3, 100.0), (0.1, 10.0)
#: A decision that has no scale and no default bounds in the schema may move by this factor.
_REACH = 10.0
#: At a flow this many times less than B times the area, leaked salt evens out the two waters at any pressure above a
#: tenth of their osmotic difference. No plant works there, and its steady states are several and hard to resolve.
_MOST_LEAK = 10.0
#: A default lower bound gives way to this share of a cap, which leaves the flow room to move.
_UNDER_CAP = 0.5


@dataclass(frozen=True)
class Decisions:
    """The decisions of a case and their bounds, in SI. Whole numbers are among them, relaxed."""

    keys: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    #: For each flow with a default lower bound, that below which the leak of salt rules.
    floors: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, case: Case, objective: Metric, scales: Scales | None = None) -> "Decisions":
        """Read them from a case that has been through `with_entries`."""
        keys = tuple(dict.fromkeys(entry for key in varied(case) for entry in _entries(case, key)))
        scales, idles = scales or scales_of(case), objective.favours_idling
        flows = _FlowDefaults(case, scales, idles)
        bounds = np.array([_bounds(case, key, scales, idles, flows) for key in keys]).reshape(-1, 2)
        floors = {key: flows.floor(key) for key in filter(is_flow, keys) if case.bounds(key)[0] is None}
        return cls(keys, bounds[:, 0], bounds[:, 1], floors)

    def among(self, keys: Collection[str]) -> "Decisions":
        """Only those that are in `keys`."""
        kept = [place for place, key in enumerate(self.keys) if key in keys]
        return Decisions(tuple(self.keys[place] for place in kept), self.lower[kept], self.upper[kept], self.floors)

    @property
    def movable(self) -> Mask:
        """Which of them are not held at one value."""
        return self.lower < self.upper

    def bounds_of(self, key: str) -> tuple[float, float]:
        """One decision's lower and upper bound."""
        place = self.keys.index(key)
        return float(self.lower[place]), float(self.upper[place])

    def holding(self, key: str, number: float) -> "Decisions":
        """The same, with one of them held at a number."""
        is_held = np.array(self.keys) == key
        return replace(self, lower=np.where(is_held, number, self.lower), upper=np.where(is_held, number, self.upper))

    def above(self, ends: Mapping[str, float]) -> "Decisions":
        """The same, with some lower bounds raised."""
        raised = np.clip([ends.get(key, -np.inf) for key in self.keys], self.lower, self.upper)
        return replace(self, lower=raised)

    def below(self, ends: Mapping[str, float]) -> "Decisions":
        """The same, with some upper bounds lowered."""
        lowered = np.clip([ends.get(key, np.inf) for key in self.keys], self.lower, self.upper)
        return replace(self, upper=lowered)

    def for_least_loss(self, point: Mapping[str, float]) -> "Decisions":
        """Those for a plant with no power, whose flows go from this point no further down than their `floors`."""
        return self.above({key: min(floor, point[key]) for key, floor in self.floors.items() if key in point})

    def clipped(self, point: Mapping[str, float]) -> dict[str, float]:
        """The nearest point within the bounds that a case can hold."""
        numbers = np.clip([point[key] for key in self.keys], self.lower, self.upper).tolist()
        return {key: round(n) if key in INTEGER_KEYS else n for key, n in zip(self.keys, numbers, strict=True)}


def _entries(case: Case, key: str) -> list[str]:
    name, _ = split_entry(key)
    entries = [key] if key in case.numbers else [other for other in case.numbers if other.startswith(f"{key}[")]
    if name == "module.area_split":
        if case.limits.per_element():
            raise InputError("optimize.vary: module.area_split cannot vary under limits per element.")
        return [entry for entry in entries if entry != "module.area_split[1]"]  # the others are relative to the first
    if key in INTEGER_KEYS:
        return [key]
    if case.measure(key).whole or Case.marks(key).role not in (Role.DESIGN, Role.OPERATION):
        raise InputError(f"optimize.vary: {key} cannot be a decision.")
    return entries


def _completed(given: tuple[Any, Any], default: tuple[float, float]) -> tuple[float, float]:
    """Bounds with the default in place of an end that is not given. It gives way to the end that is."""
    low, high = (None if end is None else float(end) for end in given)
    if low is None:
        return default if high is None else (min(default[0], high), high)
    return low, max(default[1], low) if high is None else high


def integer_bounds(case: Case, key: str) -> tuple[int, int]:
    """The least and the most of one of the `INTEGER_KEYS`."""
    if isinstance(case.get(key), tuple):
        raise InputError(f"optimize.vary: to choose {key}, give its total and not a list.")
    default = Case.marks(key).bounds
    assert default is not None
    fewest, most = default.around(case.numbers[key])
    low, high = _completed(case.bounds(key), (max(1, fewest), most))
    if math.ceil(low) > math.floor(high):
        raise InputError(f"optimize.bounds.{key}: holds no whole number.")
    return math.ceil(low), math.floor(high)


def _area_range(case: Case) -> Vector:
    """The least and the most membrane that the whole numbers allow, as multiples of the case's own."""
    multiples = np.ones(2)
    for key in filter(PRO_COUNTS.__contains__, varied(case)):
        multiples *= np.divide(integer_bounds(case, key), case.numbers[key])
    return multiples


class _FlowDefaults:
    """The default bounds of a case's flows."""

    def __init__(self, case: Case, scales: Scales, idles: bool) -> None:
        self._case, self._scales, self._idles = case, scales, idles
        self._least_area, self._most_area = _area_range(case).tolist()

    def bounds(self, key: str) -> tuple[float, float]:
        """The lower and the upper one."""
        case, (name, entry) = self._case, split_entry(key)
        water, start, typical = name.removesuffix(".flow"), case.numbers[key], typical_flow(case, key, self._scales)
        low, high = _IDLE_SPAN if self._idles else _SPAN
        least, most = low * self._least_area * typical, high * self._most_area * typical
        if not entry:  # one of several intakes may best be shut
            least = min(max(least, self.floor(key)), most)
        factor = per_volume(case.get(key))
        limit = case.numbers.get(f"limits.{water}_flow[2]", 0.0) * case.numbers["module.vessels"]
        cap = min(limit * self._least_area or math.inf, self._supply(water)) / (case.feed_count if entry else 1)
        least, most = min(least, _UNDER_CAP * cap * factor), max(most, 2 * limit * factor)
        # An idle plant ends at a bound, which must then not follow its start.
        return (least, most) if self._idles else (min(least, start), max(most, start))

    def floor(self, key: str) -> float:
        """The flow below which the leak of salt rules."""
        scales = self._scales
        return self._least_area * typical_flow(self._case, key, scales) / scales.permeate * scales.leak / _MOST_LEAK

    def _supply(self, water: str) -> float:
        """In m3/s."""
        available = self._case.get(f"{water}.available_flow")
        return available.si / per_volume(available) if available else math.inf


def _bounds(case: Case, key: str, scales: Scales, idles: bool, flows: _FlowDefaults) -> tuple[float, float]:
    if key in INTEGER_KEYS:
        return integer_bounds(case, key)
    given, own = case.bounds(key), case.get(key)
    if isinstance(own, Quantity) and any(end and end.base != own.base for end in given):
        raise InputError(f"optimize.bounds.{key}: give it the same way as {key} itself, by mass or by volume.")
    if None in given:
        return _completed(given, _default_bounds(case, key, scales, idles, flows))
    return float(given[0]), float(given[1])


def _default_bounds(case: Case, key: str, scales: Scales, idles: bool, flows: _FlowDefaults) -> tuple[float, float]:
    span = _IDLE_SPAN if idles else _SPAN
    start, own, marks = case.numbers[key], case.get(key), Case.marks(key)
    if marks.bounds:
        return marks.bounds.around(start)
    if marks.scale is Scale.OSMOTIC_PRESSURE:
        # In a desalination plant the waters are only estimated, and constraints hold the pressure down.
        return span[0] * scales.pressure, scales.pressure * (10 if case.layout.desalinates else 1)
    if marks.scale is Scale.RECOVERY:
        saturation = 1 - case.concentration("swro.seawater_salinity") / case.highest_concentration()
        return min(start, 0.1), max(start, min(0.8, saturation) if split_entry(key)[1] != 2 else 0.95)
    if marks.scale is Scale.PERMEATE:
        return flows.bounds(key)
    solution, measure = case.solution_for(key), case.measure(key)
    if marks.scale is Scale.TEMPERATURE:
        ranges = [solution.temperature_range, *((low.si, high.si) for low, high in case.membrane_ranges())]
        return max(low for low, _ in ranges), min(high for _, high in ranges)
    if start == 0:
        raise InputError(f"optimize.bounds: {key} starts at zero, so it needs bounds at both ends.")
    most = measure.high
    if marks.scale is Scale.SALINITY:
        most = solution.max_mass_fraction
        if own.base == CONCENTRATION:
            most = as_float(solution.concentration(most, solution.temperature_range[1]))
    return max(start / _REACH, measure.low), max(start, min(start * _REACH, most))
