"""The case of each layout in a search, and where its optimization starts."""

from typing import Any

from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.notes import Kind, Side, notes_in
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.studies.optimization.keys import requested
from pro_flowsheet.studies.synthesis.family import Choices
from pro_flowsheet.studies.synthesis.hybrid_family import Hybrid

#: A stage's first pressure over that of the stage before it. A booster seldom pays, so it starts all but idle.
_PRESSURE_STEPS = {"turbine": 0.8, "booster": 1.02}
#: The same goes for a recycle.
FIRST_RECYCLE = 0.002


def shared_case(case: Case, configuration: str) -> tuple[Case, list[str]]:
    """What all the layouts share: the case with no layouts, and totals in place of lists. Also what was left out."""

    def is_shared(key: str) -> bool:
        return split_entry(key)[1] is None and not key.startswith("layouts.")

    vary = [split_entry(key)[0] for key in requested(case) if not key.startswith("layouts.")]
    changes: dict[str, Any] = {
        "configuration": configuration,
        "layouts": None,
        "stages": None,
        "module.area_split": None,
        "optimize.vary": list(dict.fromkeys(["draw.pressure", *vary])),
        "optimize.bounds": {key: ends for key, ends in case.optimize.bounds.items() if is_shared(key)},
    }
    for key in ("feed.flow", "module.elements"):
        if isinstance(entries := case.get(key), tuple):
            total = sum(map(float, entries))
            changes[key] = entries[0].text_for(total) if isinstance(entries[0], Quantity) else total
    if isinstance(case.draw.pressure, tuple):
        changes["draw.pressure"] = case.draw.pressure[0]
    left_out = [f"optimize.bounds.{key}" for key in case.optimize.bounds if not is_shared(key)]
    left_out += [key for key in ("layouts", "stages", "module.area_split") if case.get(key) is not None]
    return case.with_values(changes), left_out


def values_for(layout: Choices, case: Case, other: Choices, optimum: Result | None) -> dict[str, Any]:
    """The keys that turn the `shared_case` into a power plant's, starting from the `optimum` of an `other`."""
    fractions = dict.fromkeys(layout.splits(), FIRST_RECYCLE)
    vary = [key for key in requested(case) if key != "module.area_split" or layout.stages > 1]
    values: dict[str, Any] = {
        "layouts": {layout.name: {"paths": layout.paths(), "fractions": fractions}},
        "configuration": layout.name,
        "optimize.vary": [*vary, *(fraction_key(layout, split) for split in fractions)],
    }
    if optimum is None:
        return values
    # A result that comes from a worker or a checkpoint cannot give its whole case, if that holds a user's function.
    start = case.with_values({key: optimum["case"][key] for key in ("configuration", "layouts", "draw", "feed")})
    stages = optimum["stages"]
    pressures = [stages[0]["draw_pressure_bar"] * BAR]
    for gap, between in enumerate(layout.between, 1):
        if layout.between[:gap] == other.between[:gap] and between != "direct":
            pressures.append(stages[gap]["draw_pressure_bar"] * BAR)
        elif between != "direct":
            pressures.append(pressures[-1] * _PRESSURE_STEPS[between])
    given = start.get("draw.pressure[1]") or start.get("draw.pressure")
    values |= {"draw.pressure": [given.text_for(pressure) for pressure in pressures], "draw.flow": start.draw.flow}
    feeds = start.get("feed.flow")
    if isinstance(feeds, tuple) and (layout.feed, layout.stages) != ("own", other.stages):
        feeds = feeds[0].text_for(sum(map(float, feeds)))
    return values | {"feed.flow": feeds}


def fraction_key(layout: Choices | Hybrid, split: str) -> str:
    """The key of a split's share in a layout's case."""
    return f"layouts.{layout.name}.fractions.{split}"


def idle_parts(layout: Choices | Hybrid, result: Result) -> list[str]:
    """The machines between the stages, and the splits' main outlets, that do nothing at an optimum."""
    active = [note for note in notes_in(result) if note.kind is Kind.ACTIVE_BOUND]
    idle = {note.unit for note in active if note.code == "machine_runs_backwards"}
    least = {note.key for note in active if note.code == "decision_at_bound" and note.side is Side.LOWER}
    shut = [split for split in layout.splits() if fraction_key(layout, split) in least]
    return [machine for machine in layout.machines() if machine in idle] + shut
