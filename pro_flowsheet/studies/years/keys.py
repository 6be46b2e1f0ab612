"""Which of a case's decisions belong to its design, and which to its operation."""

from pro_flowsheet.errors import InputError
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import DEFAULT_END, split_entry
from pro_flowsheet.plant.case.roles import Role
from pro_flowsheet.plant.flowsheets.outline import has_machines
from pro_flowsheet.studies.optimization.keys import apart_from, decides_swro, requested

#: A plant that is built is assumed to run down to this share of its flows. Below that it shuts down.
TURNDOWN = 0.02


def is_operating(key: str) -> bool:
    """Whether an operator can change a decision."""
    return Case.marks(key).role is Role.OPERATION


def sizes_of(case: Case) -> list[str]:
    """The keys of `optimize.vary` that are decided once."""
    return [key for key in requested(case) if not (is_operating(key) or decides_swro(key))]


def held_swro(case: Case) -> list[Note]:
    """A warning if the case would decide its SWRO design."""
    keys = [key for key in requested(case) if decides_swro(key) and case.swro_plant]
    return [warning("swro_design_held", key="optimize.vary", keys=", ".join(keys))] if keys else []


def as_built(case: Case) -> tuple[Case, list[Note]]:
    """The case without its least net power, which sizes a plant and is no reason to stop one.

    It comes with warnings of that, and of a SWRO design that the case would decide.
    """
    if case.limits.min_net_power is None:
        return case, held_swro(case)
    dropped = warning("target_dropped", key="limits.min_net_power")
    return case.with_values({"limits.min_net_power": None}), [dropped, *held_swro(case)]


def for_operation(case: Case, held: list[str]) -> Case:
    """The case with its operation as its decisions, less the `held` keys: the default ones, and any that it names."""
    if not (case.stage_count and has_machines(case)):
        lacks = "machines" if case.stage_count else "PRO stage"
        raise InputError(
            f"configuration: {case.configuration} has no {lacks}, so it has no design to hold or to operate."
        )
    usual = list(requested(case.with_values({"optimize.vary": None})))
    usual += ["feed.flow"] if "feed.available_flow" in held else []
    keys = apart_from(dict.fromkeys([*usual, *filter(is_operating, requested(case))]), held, case)
    names = {split_entry(key)[0] for key in keys}
    bounds = {key: ends for key, ends in case.optimize.bounds.items() if split_entry(key)[0] in names}
    return case.with_values({"optimize.vary": keys, "optimize.bounds": bounds})


def with_turndown(case: Case) -> Case:
    """The case with a least value for each flow that is a decision, unless it gives one."""
    changes = {}
    for key in ("draw.flow", "feed.flow"):
        given = case.get(key)
        if given is not None and key in requested(case) and case.bounds(key)[0] is None:
            least = min(given, key=float) if isinstance(given, tuple) else given
            share = TURNDOWN / (case.feed_count if key == "feed.flow" and not isinstance(given, tuple) else 1)
            changes[f"optimize.bounds.{key}"] = [least.text_for(share * least.si), case.bounds(key)[1] or DEFAULT_END]
    return case.with_values(changes)
