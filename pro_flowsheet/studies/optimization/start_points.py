"""The points from which an optimization may start."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import AREA_KEYS, FLOWS, is_flow, is_pressure, varied
from pro_flowsheet.studies.optimization.scales import Scales, scales_of, typical_flow

#: Decisions in SI, by their keys.
Point = Mapping[str, float]
#: A good plant's flows are about this multiple of the `permeate` in its `Scales`.
_SURPLUS = 1.5
#: The draw pressures of its first and its last stage are about these shares of the highest.
_PRESSURES = 0.55, 0.4
#: Its net power is about this share of that permeate times the osmotic difference.
_NET_SHARE = 0.25
#: The default bounds of the vessels leave room for an error of this factor in that, many times over.
_FAR_TOO_FEW = 3.0
#: The flows and the pressures of the likely points, as multiples of those that suit the scales. The last is at
#: the least pressure, where even a very leaky membrane leaves some draw.
_MULTIPLES = (1, 1), (0.2, 1), (1, 0.4), (0.03, 0.4), (5, 0.1), (1, 1.7), (1, 2.05), (1, 0)
#: Those of two points that idle: one uses up its feed at a low pressure, and one draws little at a high pressure.
_IDLE_MULTIPLES = (0.2, 0.25), (0.2, 1.9)
#: The case's own point comes first if each of its decisions is within these multiples of the first of those.
_PLAUSIBLE = 0.2, 30.0
#: Spread starts lie within this factor of the usual one, and their pressures within these shares of the highest.
_SPREAD, _SPREAD_PRESSURES = 8.0, (0.1, 0.9)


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
        key: factor * number for key, number in case.numbers.items() if split_entry(key)[0] in set(FLOWS) & set(keys)
    }
    vessels = min(round(factor * case.numbers["module.vessels"]), case.measure("module.vessels").high)
    return case.with_numbers(flows | {"module.vessels": vessels})


def with_entries(case: Case) -> Case:
    """The case with a starting entry for each stage wherever the stages may differ."""
    keys, stages = {split_entry(key)[0] for key in varied(case)}, case.stage_count
    count, feeds, changes = len(case.pressurized_stages) or 1, case.feed_count, dict[str, Any]()
    pressure, flow = case.draw.pressure, case.feed.flow
    if "draw.pressure" in keys and pressure is None:
        highest = scales_of(case).pressure / BAR
        changes["draw.pressure"] = [f"{share * highest:.6g} bar" for share in _staggered(*_PRESSURES, count)]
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


def likely_points(case: Case, bounds: Decisions) -> list[dict[str, float]]:
    """Points to start from, likeliest first: the case's own, and then ones that suit its scales."""
    scales, own = scales_of(case), {key: case.numbers[key] for key in bounds.keys}
    suited = [suited_point(case, bounds, scales, *factors) for factors in _MULTIPLES]
    least, most = _PLAUSIBLE
    is_plausible = all(least * suited[0][key] <= number <= most * suited[0][key] for key, number in own.items())
    is_plausible &= all(own[key] < scales.ceiling for key in filter(is_pressure, own))
    points = map(bounds.clipped, [own, *suited] if is_plausible else [*suited, own])
    return list({tuple(point.values()): point for point in points}.values())


def other_way_to_idle(case: Case, bounds: Decisions, point: Point) -> list[Point]:
    """A start that idles at the other end of the pressure's range than some point of a plant with one stage does.

    With more stages it takes long, and gained nothing in some 35 random plants.
    """
    return _idle_points(case, bounds, point)[:1] if case.stage_count == 1 else []


def at_extreme_pressures(case: Case, bounds: Decisions, point: Point) -> list[Point]:
    """A point with its pressures near each end of their range that it is not at. The farther comes first."""
    pressures = list(filter(is_pressure, point))
    moved = ({**point, **{key: idle[key] for key in pressures}} for idle in _idle_points(case, bounds, point))
    return [other for other in moved if other != point]


def _idle_points(case: Case, bounds: Decisions, point: Point) -> list[Point]:
    """The one whose pressure is farther from that of a point comes first. There are none if that is no decision."""
    if (key := next(filter(is_pressure, point), None)) is None:
        return []
    scales = scales_of(case)
    points = (bounds.clipped(suited_point(case, bounds, scales, *factors)) for factors in _IDLE_MULTIPLES)
    return sorted(points, key=lambda other: -abs(other[key] - point[key]))


def spread_points(case: Case, bounds: Decisions, count: int) -> list[dict[str, float]]:
    """Points that fill a wide region around the start that suits the case's scales. The flows follow the size."""
    from scipy.stats import qmc

    scales, points = scales_of(case), []
    centre = suited_point(case, bounds, scales)
    for shares in qmc.Halton(max(len(bounds.keys), 1), seed=0).random(count):
        point = {}
        for key, share, low, high in zip(bounds.keys, shares, bounds.lower, bounds.upper, strict=False):
            middle = min(max(centre[key], low), high)
            if is_pressure(key):
                most = min(high, _SPREAD_PRESSURES[1] * min(scales.pressure, scales.ceiling))
                low, high = max(low, _SPREAD_PRESSURES[0] * most), max(low, most)
            elif low > 0:
                low, high = max(low, middle / _SPREAD), min(high, middle * _SPREAD)
            is_even = is_pressure(key) or low <= 0
            point[key] = low + share * (high - low) if is_even else low * (high / low) ** share
        growth = math.prod(point[key] / centre[key] for key in AREA_KEYS if key in point)
        points.append(bounds.clipped({key: one * (growth if is_flow(key) else 1) for key, one in point.items()}))
    return points


def rescaled(point: Point, before: Scales, after: Scales) -> Point:
    """The like point for other waters or another membrane. At the same flows, a stronger draw could dry the feed."""
    if not (before.permeate and after.permeate):  # a plant with no stage
        return point
    flow, pressure = after.permeate / before.permeate, after.pressure / before.pressure
    return {key: one * (flow if is_flow(key) else pressure if is_pressure(key) else 1) for key, one in point.items()}


def suited_point(case: Case, bounds: Decisions, scales: Scales, flow: float = 1, pressure: float = 1) -> Point:
    """The point that suits the scales, with its flows and its pressures at some multiples. It may be out of bounds."""
    count = sum(is_pressure(key) for key in case.numbers)
    pressures = _staggered(*_PRESSURES, count)

    # A flow that is not a decision may allow far less permeate than the membrane could pass.
    given = [key for key in case.numbers if is_flow(key) and key not in bounds.keys and scales.permeate]
    supplies = [case.numbers[key] / typical_flow(case, key, scales) for key in given]
    if (swro := case.swro_plant) and scales.permeate:
        brine = swro.seawater_volume() / 2  # about half
        supplies = [brine * (swro.brine_to_pro if case.layout.shares_brine else 1) / scales.permeate]
    # Then the vessels are counted to suit that flow if they may be, and otherwise the other flows are.
    counts_vessels = bool(supplies) and "module.vessels" in bounds.keys
    typical_flows = min(supplies) if counts_vessels else flow * _SURPLUS * min([1.0, *supplies])

    def suited(key: str) -> float:
        name, entry = split_entry(key)
        if is_pressure(key):
            return min(0.99, pressure * pressures[(entry or 1) - 1]) * min(scales.pressure, scales.ceiling)
        if is_flow(key):
            return typical_flows * typical_flow(case, key, scales)
        if name == "module.vessels" and counts_vessels:
            return case.numbers[key] * typical_flows / (flow * _SURPLUS)
        return case.numbers[key]

    return {key: suited(key) for key in bounds.keys}
