"""What an optimization may change, within which bounds, and where it starts."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.physics.membrane import PROPERTIES, LocalState, Membrane
from pro_flowsheet.model.physics.transport import transport_law
from pro_flowsheet.model.solver.kernel import Mask, Vector
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.base import for_stage
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.layouts import is_fraction_key
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.plant.case.quantities import CONCENTRATION, VOLUME_FLOW, Quantity
from pro_flowsheet.plant.case.roles import Part, Role, Scale
from pro_flowsheet.plant.flowsheets.usage import Usage

#: The keys of `Scale.COUNT`, in the order in which they are fixed.
INTEGER_KEYS = ("module.elements", "swro.pass_1.vessels", "swro.pass_2.vessels", "module.vessels")
_PRO_COUNTS = ("module.elements", "module.vessels")
#: The membrane's area is their product.
AREA_KEYS = (*_PRO_COUNTS, "module.element_area")
_BRINE_SHARE = "swro.brine_to_pro"
#: A draw's film coefficient in a spiral element, in m/s; near enough for an estimate.
_USUAL_FILM = 5e-5
_FLOWS = ("draw.flow", "feed.flow")
#: A good plant's flows are about this multiple of the `permeate` in its `Scales`.
_SURPLUS = 1.5
#: Its net power is about this share of that permeate times the osmotic difference.
_NET_SHARE = 0.25
#: The default bounds of the vessels leave room for an error of this factor in that, many times over.
_FAR_TOO_FEW = 3.0
#: A decision that has no scale and no default bounds in the schema may move by this factor.
_REACH = 10.0
#: Spread starts lie within this factor of the usual one, and their pressures within these shares of the highest.
_SPREAD, _SPREAD_PRESSURES = 8.0, (0.1, 0.9)


@dataclass(frozen=True)
class Scales:
    """The sizes that a case's membrane and waters set."""

    #: The highest useful draw pressure, in Pa.
    pressure: float
    #: The permeate at half the osmotic difference if no stream were diluted or concentrated, in m3/s.
    permeate: float
    #: The draw pressure at which a pressure slope takes A, B or S to zero. Beyond it the equations mean nothing.
    ceiling: float = math.inf


def _waters(case: Case) -> tuple[float, float]:
    """The concentrations of the draw and the feed; in a desalination plant, rough ones."""
    if not (swro := case.swro_plant):
        return case.concentration("draw.salinity"), case.concentration("feed.salinity")
    seawater = case.concentration("swro.seawater_salinity")
    brine = seawater * swro.brine_factor()
    return brine, 0.8 * seawater if case.layout.pro_feed == "seawater" else 0.0


def _greatest_reflection(case: Case) -> float:
    """The largest share of the osmotic difference that acts across the membrane of any stage."""
    membrane = case.get("membrane")
    if any(split_entry(key)[0] == "membrane.reflection_coefficient" for key in varied(case)):
        return 1.0
    return max(
        float(for_stage(membrane.reflection_coefficient, stage))
        if transport_law(membrane.transport_law_in(stage)).has_reflection
        else 1.0
        for stage in range(1, case.stage_count + 1)
    )


def scales_of(case: Case) -> Scales:
    """Estimate the scales from the flux law at the inlets."""
    if not case.stage_count:
        return Scales(0.0, 0.0)
    solution, temperature = case.solution_for(), case.get(case.temperature_key("draw")).si
    concentrations, fresh = _waters(case), solution if case.layout.desalinates else case.solution_for("feed.salinity")
    draw, feed = (
        solution.mass_fraction(concentrations[0], temperature),
        fresh.mass_fraction(concentrations[1], temperature),
    )
    difference = solution.osmotic_pressure(draw, temperature) - fresh.osmotic_pressure(feed, temperature)
    osmotic = max(_greatest_reflection(case) * as_float(difference), 1e-3 * BAR)
    water, salt, support = (for_stage(case.get(f"membrane.{key}"), 1).si for key in PROPERTIES)
    membrane = Membrane(water, salt, support, case.get("membrane").orientation_in(1))
    slope = osmotic / max(concentrations[0] - concentrations[1], 1e-9)
    state = LocalState(temperature, temperature, osmotic / 2, *concentrations)
    estimate, _ = membrane.fluxes(
        state, (1 / _USUAL_FILM, 0.0), solution.diffusivity(feed, temperature), lambda c: slope * c
    )
    elements = sum(number for key, number in case.numbers.items() if key.startswith("module.elements"))
    area = elements * case.numbers["module.vessels"] * case.numbers["module.element_area"]
    slopes = [number for key, number in case.numbers.items() if split_entry(key)[0].endswith("_pressure_slope")]
    ceiling, floor = (
        min((-1 / slope for slope in slopes if slope < 0), default=math.inf),
        case.numbers.get("feed.pressure", 0.0),
    )
    return Scales(osmotic + floor, area * max(float(estimate), 1e-4 * water * osmotic), ceiling + floor)


def requested(case: Case) -> tuple[str, ...]:
    """The keys in `optimize.vary`, or the default ones. A desalination plant takes only the water that it is given."""
    if case.optimize.vary is not None:
        return case.optimize.vary
    layout = case.layout
    if "draw" in layout.waters:
        return ("draw.pressure", *_FLOWS)
    feed = ["feed.flow"] if "feed" in layout.waters and case.feed.available_flow else []
    return ("draw.pressure", *([_BRINE_SHARE] if layout.shares_brine else []), *feed)


def varied(case: Case) -> tuple[str, ...]:
    """The `requested` keys, less those that need a PRO stage if there is none. The plant may read fewer still."""
    keys = (key for key in requested(case) if not is_upkeep(key))
    return tuple(key for key in keys if case.stage_count or Case.marks(key).part is not Part.PRO)


def is_upkeep(key: str) -> bool:
    """Whether a key says when membranes are cleaned or renewed, which only a lifetime can decide."""
    return Case.marks(key).role is Role.UPKEEP


def apart_from(keys: Iterable[str], held: Collection[str], case: Case) -> list[str]:
    """Some decisions, less those that are `held`. Where only an entry of a list is held, the others stay."""
    free: list[str] = []
    for key in keys:
        if any(split_entry(other)[0] == key != other for other in held):
            free += [entry for entry in case.numbers if entry.startswith(f"{key}[") and entry not in held]
        elif key not in held and split_entry(key)[0] not in held:
            free.append(key)
    return free


def as_written(case: Case, keys: Iterable[str]) -> dict[str, Any]:
    """Some decisions, as a case file would give them."""
    given = {key: round(case.numbers[key]) if key in INTEGER_KEYS else case.get(key) for key in keys}
    return {key: str(one) if isinstance(one, Quantity) else one for key, one in given.items()}


def is_flow(key: str) -> bool:
    """Whether a decision is a flow of draw or feed."""
    return Case.marks(key).scale is Scale.PERMEATE


def grows_with_plant(key: str) -> bool:
    """Whether a key doubles in a plant that is twice as large, and otherwise the same."""
    return is_flow(key) or key == _BRINE_SHARE or key.startswith("ratings.")


def _is_pressure(key: str) -> bool:
    return Case.marks(key).scale is Scale.OSMOTIC_PRESSURE


def idle_settings(case: Case, usage: Usage) -> Iterator[Note]:
    """Warnings about what `[optimize]` asks for in vain. Raises `InputError` if a key only lacks its number."""
    listed = case.optimize.vary or ()
    yield from (warning("decided_by_lifetime", key=key) for key in filter(is_upkeep, listed))
    idle = [key for key in listed if not is_upkeep(key) and (not usage.reads(key) or case.get(key) is None)]
    for key in idle:
        if case.get(key) is None and usage.would_read(key) and not key.startswith("module.area_split"):
            raise InputError(f"optimize.vary: {key} needs a number in the case to start from.")
    if not case.stage_count:  # a case is written for its PRO stage, and this configuration is only the baseline
        return
    for key in idle:
        yield warning("decision_not_read", key=key, plant=case.configuration)
    if case.optimize.vary is None or idle:  # then the list was written for another layout
        held = (key for key in case.numbers if is_fraction_key(key) and key not in varied(case))
        for key in filter(usage.reads, held):
            yield warning("fraction_not_varied", key=key, value=case.numbers[key])
    names = {split_entry(key)[0] for key in varied(case)}
    for key in case.optimize.bounds:
        if split_entry(key)[0] not in names and not is_upkeep(key):
            yield warning("bounds_not_varied", key=key)
        elif case.optimize.vary is None and not usage.reads(key):
            yield warning("bounds_not_read", key=key, plant=case.configuration)


def _staggered(first: float, last: float, count: int) -> list[float]:
    return np.linspace(first, last, count).tolist() if count > 1 else [(first + last) / 2]


def sized_for_target(case: Case) -> Case:
    """The case with about the vessels and flows that its least net power needs, if it may choose and has too few."""
    keys = varied(case)
    if case.limits.min_net_power is None or "module.vessels" not in keys or case.layout.desalinates:
        return case
    scales = scales_of(case)
    factor = case.limits.min_net_power.si / (_NET_SHARE * scales.pressure * scales.permeate)
    if factor < _FAR_TOO_FEW:
        return case
    flows = {
        key: factor * number for key, number in case.numbers.items() if split_entry(key)[0] in set(_FLOWS) & set(keys)
    }
    vessels = min(round(factor * case.numbers["module.vessels"]), case.measure("module.vessels").high)
    return case.with_numbers(flows | {"module.vessels": vessels})


def with_entries(case: Case, scales: Scales) -> Case:
    """The case with a starting entry for each stage wherever the stages may differ."""
    keys, stages = {split_entry(key)[0] for key in varied(case)}, case.stage_count
    count, feeds, changes = len(case.pressurized_stages) or 1, case.feed_count, dict[str, Any]()
    pressure, flow = case.draw.pressure, case.feed.flow
    if "draw.pressure" in keys and pressure is None:
        changes["draw.pressure"] = [
            f"{share * scales.pressure / BAR:.6g} bar" for share in _staggered(0.55, 0.4, count)
        ]
    elif "draw.pressure" in keys and isinstance(pressure, Quantity) and count > 1:
        changes["draw.pressure"] = [pressure.text_for(share * pressure.si) for share in _staggered(1.0, 0.7, count)]
    if "feed.flow" in keys and isinstance(flow, Quantity) and feeds > 1:
        changes["feed.flow"] = [flow.text_for(flow.si / feeds)] * feeds
    if "module.area_split" in keys and stages > 1 and case.get("module.area_split") is None:
        elements = case.get("module.elements")
        listed = isinstance(elements, tuple)
        changes["module.elements"] = sum(elements) if listed else elements
        changes["module.area_split"] = list(elements) if listed else [1.0] * stages
    return case.with_values(changes) if changes else case


@dataclass(frozen=True)
class Decisions:
    """The decisions of a case and their bounds, in SI. Whole numbers are among them, relaxed."""

    keys: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, case: Case, scales: Scales, objective: Metric) -> "Decisions":
        """Read them from a case that has been through `with_entries`."""
        keys = tuple(dict.fromkeys(entry for key in varied(case) for entry in _entries(case, key)))
        # The flows' and the pressure's default bounds, as multiples of their scales.
        span = (0.1, 10.0) if objective.favours_idling else (1e-3, 100.0)
        bounds = np.array([_bounds(case, key, scales, span) for key in keys]).reshape(-1, 2)
        return cls(keys, bounds[:, 0], bounds[:, 1])

    def among(self, keys: Collection[str]) -> "Decisions":
        """Only those that are in `keys`."""
        kept = [place for place, key in enumerate(self.keys) if key in keys]
        return Decisions(tuple(self.keys[place] for place in kept), self.lower[kept], self.upper[kept])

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
        return Decisions(self.keys, np.where(is_held, number, self.lower), np.where(is_held, number, self.upper))

    def above(self, least: Mapping[str, float]) -> "Decisions":
        """The same, with some lower bounds raised."""
        raised = np.clip([least.get(key, -np.inf) for key in self.keys], self.lower, self.upper)
        return Decisions(self.keys, raised, self.upper)

    def clipped(self, point: Mapping[str, float]) -> dict[str, float]:
        """The nearest point within the bounds that a case can hold."""
        numbers = np.clip([point[key] for key in self.keys], self.lower, self.upper).tolist()
        return {key: round(n) if key in INTEGER_KEYS else n for key, n in zip(self.keys, numbers, strict=True)}

    def starts(self, case: Case, scales: Scales) -> list[dict[str, float]]:
        """Points to start from, likeliest first: the case's own, and then ones that suit its scales."""
        own = np.array([case.numbers[key] for key in self.keys])
        suited = [
            self._suited(case, scales, *factors)
            for factors in ((1, 1), (0.2, 1), (1, 0.4), (0.03, 0.4), (5, 0.1), (1, 1.7), (1, 2.05))
        ]
        plausible = bool(np.all((own <= 30 * suited[0]) & (own >= suited[0] / 5)))
        plausible &= all(case.numbers[key] < scales.ceiling for key in self.keys if _is_pressure(key))
        points = [own, *suited] if plausible else [*suited, own]
        starts = (self.clipped(dict(zip(self.keys, point, strict=True))) for point in points)
        return list({tuple(start.values()): start for start in starts}.values())

    def spread(self, case: Case, count: int) -> list[dict[str, float]]:
        """Points that fill a wide region around the start that suits the case's scales. The flows follow the size."""
        from scipy.stats import qmc

        scales, points = scales_of(case), []
        centre = dict(zip(self.keys, self._suited(case, scales, 1, 1).tolist(), strict=True))
        for shares in qmc.Halton(max(len(self.keys), 1), seed=0).random(count):
            point = {}
            for key, share, low, high in zip(self.keys, shares, self.lower, self.upper, strict=False):
                middle = min(max(centre[key], low), high)
                if _is_pressure(key):
                    most = min(high, _SPREAD_PRESSURES[1] * min(scales.pressure, scales.ceiling))
                    low, high = max(low, _SPREAD_PRESSURES[0] * most), max(low, most)
                elif low > 0:
                    low, high = max(low, middle / _SPREAD), min(high, middle * _SPREAD)
                is_even = _is_pressure(key) or low <= 0
                point[key] = low + share * (high - low) if is_even else low * (high / low) ** share
            growth = math.prod(point[key] / centre[key] for key in AREA_KEYS if key in point)
            points.append(self.clipped({key: one * (growth if is_flow(key) else 1) for key, one in point.items()}))
        return points

    def _suited(self, case: Case, scales: Scales, flow: float, pressure: float) -> np.ndarray:
        count = sum(_is_pressure(key) for key in case.numbers)
        pressures = _staggered(0.55, 0.4, count)

        # A flow that is not a decision may allow far less permeate than the membrane could pass.
        given = [key for key in case.numbers if is_flow(key) and key not in self.keys and scales.permeate]
        supplies = [case.numbers[key] / _typical_flow(case, key, scales) for key in given]
        if (swro := case.swro_plant) and scales.permeate:
            brine = swro.seawater_volume() / 2  # about half
            supplies = [brine * (swro.brine_to_pro if case.layout.shares_brine else 1) / scales.permeate]
        # Then the vessels are counted to suit that flow if they may be, and otherwise the other flows are.
        counts_vessels = bool(supplies) and "module.vessels" in self.keys
        typical_flows = min(supplies) if counts_vessels else flow * _SURPLUS * min([1.0, *supplies])

        def suited(key: str) -> float:
            name, entry = split_entry(key)
            if _is_pressure(key):
                return min(0.99, pressure * pressures[(entry or 1) - 1]) * min(scales.pressure, scales.ceiling)
            if is_flow(key):
                return typical_flows * _typical_flow(case, key, scales)
            if name == "module.vessels" and counts_vessels:
                return case.numbers[key] * typical_flows / (flow * _SURPLUS)
            return case.numbers[key]

        return np.array([suited(key) for key in self.keys])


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


def _typical_flow(case: Case, key: str, scales: Scales) -> float:
    share = 1 / case.feed_count if key.startswith("feed.flow[") else 1.0
    return share * scales.permeate * (1.0 if case.get(key).base == VOLUME_FLOW else 1000.0)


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
    for key in filter(_PRO_COUNTS.__contains__, varied(case)):
        multiples *= np.divide(integer_bounds(case, key), case.numbers[key])
    return multiples


def _bounds(case: Case, key: str, scales: Scales, span: tuple[float, float]) -> tuple[float, float]:
    if key in INTEGER_KEYS:
        return integer_bounds(case, key)
    given, own = case.bounds(key), case.get(key)
    if isinstance(own, Quantity) and any(end and end.base != own.base for end in given):
        raise InputError(f"optimize.bounds.{key}: give it the same way as {key} itself, by mass or by volume.")
    if None in given:
        return _completed(given, _default_bounds(case, key, scales, span))
    return float(given[0]), float(given[1])


def _default_bounds(case: Case, key: str, scales: Scales, span: tuple[float, float]) -> tuple[float, float]:
    name, start, own, marks = split_entry(key)[0], case.numbers[key], case.get(key), Case.marks(key)
    if marks.bounds:
        return marks.bounds.around(start)
    if marks.scale is Scale.OSMOTIC_PRESSURE:
        # In a desalination plant the waters are only estimated, and constraints hold the pressure down.
        return span[0] * scales.pressure, scales.pressure * (10 if case.layout.desalinates else 1)
    if marks.scale is Scale.RECOVERY:
        saturation = 1 - case.concentration("swro.seawater_salinity") / case.highest_concentration()
        return min(start, 0.1), max(start, min(0.8, saturation) if split_entry(key)[1] != 2 else 0.95)
    if marks.scale is Scale.PERMEATE:
        least, most = np.multiply(span, _area_range(case)) * _typical_flow(case, key, scales)
        limit = case.numbers.get(f"limits.{name.replace('.', '_')}[2]", 0.0) * case.numbers["module.vessels"]
        return min(least, start), max(most, start, 2 * limit * (1 if own.base == VOLUME_FLOW else 1000))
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
