"""Adapt a case's per-stage lists to the number of stages in its configuration."""

from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.base import Entry
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.case.schema import Case
from pro_flowsheet.plant.case.tested import TESTED_KEYS, is_per_stage

_TOTALS = ("feed.flow", "module.elements")


def _lists_among(entries: list[Entry]) -> list[Entry]:
    return [(key, value, measure) for key, value, measure in entries if isinstance(value, tuple) and len(value) > 1]


def fitted(case: Case) -> tuple[Case, list[Note]]:
    """The case with one entry per stage in each list, and a warning for each list that had to change.

    Where a list has another length, feed flows and elements add up and are shared equally, and the first draw
    pressure stands. Different membranes cannot be merged, so those lists must fit. A water that has no flow is taken at
    all that is available.
    """
    stages = case.stage_count
    changes: dict[str, Any] = {}
    warnings = []
    for water in ("draw", "feed"):
        if case.get(f"{water}.flow") is None and (available := case.get(f"{water}.available_flow")):
            changes[f"{water}.flow"] = available
    for key, value, measure in case.gathered(_lists_among) if stages else ():
        per_stage = key.startswith("membrane.") or (measure and measure.entries == "stage")
        if not (is_per_stage(value) if key in TESTED_KEYS else per_stage):
            continue
        wanted = {"draw.pressure": len(case.pressurized_stages), "feed.flow": case.feed_count}.get(key, stages)
        if len(value) == wanted:
            continue
        if key.startswith("membrane."):
            listed = "membrane.name" if isinstance(case.get("membrane.name"), tuple) else key
            raise InputError(
                f"{listed} has {len(value)} entries, but {case.configuration} takes {wanted}. Give one value, or one "
                "for each stage."
            )
        if key in _TOTALS:
            total = sum(map(float, value))
            code, changes[key] = "list_summed", value[0].text_for(total) if isinstance(value[0], Quantity) else total
        elif key == "draw.pressure" and len(value) == stages and case.pressurized_stages != [1]:
            code, changes[key] = "list_entry_skipped", [value[stage - 1] for stage in case.pressurized_stages]
        elif key == "draw.pressure":
            code, changes[key] = "list_first_used", value[0]
        else:
            code, changes[key] = "list_unused", None
        warnings.append(warning(code, key=key, given=len(value), plant=case.configuration, wanted=wanted))
    return (case.with_values(changes) if changes else case), warnings
