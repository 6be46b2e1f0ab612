"""The conditions in which a case was calibrated, and the warnings that a plant runs outside them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pro_flowsheet.model.physics.constants import BAR, HOUR, ZERO_CELSIUS
from pro_flowsheet.notes import Note, Side, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.tested import is_per_stage

#: A condition is outside its range once it is beyond an end by this share of that end, and by its own allowance.
_MARGIN = 0.05


class _Condition(NamedTuple):
    label: str
    unit: str
    #: That unit's size and its zero, in SI.
    size: float = 1.0
    zero: float = 0.0
    #: In that unit.
    allowance: float = 0.0

    def shown(self, si: float) -> float:
        return (si - self.zero) / self.size

    def written(self, number: float, digits: int) -> str | float:
        rounded = float(f"{number:.{digits}g}")
        return f"{rounded:.15g} {self.unit}" if self.unit else rounded


#: By their keys in `[calibrated]`.
_CONDITIONS = {
    "tested_temperature": _Condition("temperature", "degC", zero=ZERO_CELSIUS, allowance=1.0),
    "tested_draw_pressure": _Condition("draw pressure", "bar", BAR, allowance=0.1),
    "tested_draw_salinity": _Condition("draw salinity", "g/L"),
    "tested_feed_salinity": _Condition("feed salinity", "g/L", allowance=0.1),
    "tested_draw_flow": _Condition("draw flow in a vessel", "m3/h", 1 / HOUR),
    "tested_feed_flow": _Condition("feed flow in a vessel", "m3/h", 1 / HOUR),
    "tested_seawater_salinity": _Condition("seawater's salinity", "g/L"),
    "tested_pass_pressure": _Condition("pressure", "bar", BAR),
    "tested_pass_flow": _Condition("feed flow in a vessel", "m3/h", 1 / HOUR),
    "tested_pass_recovery": _Condition("recovery", ""),
}


class _Found(NamedTuple):
    """A condition of a solved plant, in that condition's unit."""

    key: str
    number: float
    unit: str | None = None
    #: Which of the key's ranges is its own, if each pass has one.
    entry: int = 0


def _conditions(case: Case, summary: Mapping[str, Any]) -> Iterator[_Found]:
    waters = case.layout.waters
    for key in dict.fromkeys(case.temperature_key("feed" if water == "feed" else "draw") for water in waters):
        yield _Found("tested_temperature", case.get(key).si - ZERO_CELSIUS)
    for water, key in (("feed", "feed.salinity"), ("seawater", "swro.seawater_salinity")):
        if water in waters:
            yield _Found(f"tested_{water}_salinity", case.concentration(key))
    for number, stage in enumerate(summary["stages"], 1):
        name = f"stage_{number}"
        yield _Found("tested_draw_pressure", max(stage["draw_pressure_bar"], 0.0), name)
        yield _Found("tested_draw_salinity", stage["draw_salinity_g_L"], name)
        for side in ("draw", "feed"):
            yield _Found(f"tested_{side}_flow", stage[f"{side}_flow_m3_h"] / case.numbers["module.vessels"], name)
    for entry, found in enumerate(summary.get("passes", ())):
        name = f"pass_{entry + 1}"
        yield _Found("tested_pass_pressure", found["pressure_bar"], name, entry)
        yield _Found("tested_pass_recovery", found["recovery"], name, entry)
        if vessels := case.numbers.get(f"swro.{name}.vessels"):
            yield _Found("tested_pass_flow", found["feed_flow_m3_h"] / vessels, name, entry)


def tested_ranges(tests: Iterable[tuple[Case, Mapping[str, Any]]]) -> dict[str, list[Any]]:
    """The entries of `[calibrated]` for some tests, each a case with its summary."""
    numbers = defaultdict[str, defaultdict[int, list[float]]](lambda: defaultdict(list))
    for found in (found for test in tests for found in _conditions(*test)):
        numbers[found.key][found.entry].append(found.number)
    ranges = {}
    for key, entries in numbers.items():
        each = [entries[entry] for entry in range(max(entries) + 1)]
        ends = [[_CONDITIONS[key].written(end(own), 4) for end in (min, max) if own] for own in each]
        ranges[key] = ends if len(ends) > 1 else ends[0]
    return ranges


def outside_calibration(case: Case, summary: Mapping[str, Any]) -> Iterator[Note]:
    """A warning for each condition of a solved plant that lies outside the tests."""
    for key, number, unit, entry in _conditions(case, summary) if case.calibrated else ():
        condition, ranges = _CONDITIONS[key], getattr(case.calibrated, key) or ()
        each: Any = ranges if is_per_stage(ranges) else [ranges]
        if not (entry < len(each) and each[entry]):
            continue
        least, most = each[entry][0], each[entry][-1]
        low, high = condition.shown(float(least)), condition.shown(float(most))
        if not (1 - _MARGIN) * low - condition.allowance <= number <= (1 + _MARGIN) * high + condition.allowance:
            yield warning(
                "outside_calibration",
                key=f"calibrated.{key}",
                unit=unit,
                side=Side.UPPER if number > high else Side.LOWER,
                value=number * condition.size + condition.zero,
                condition=condition.label,
                place=f" of {unit}" if unit else "",
                shown=condition.written(number, 3),
                span=f"at {least}" if low == high else f"from {least} to {most}",
            )
