"""Refuse a sweep that has no valid point, or swept bounds that could change no optimum."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import BOUNDS, ends_of, split_entry
from pro_flowsheet.plant.case.staging import fitted
from pro_flowsheet.studies.optimization.keys import varied
from pro_flowsheet.studies.optimization.start_points import with_entries
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.runner.job import case_at

#: How many points of a plant are searched for a valid one.
TRIAL_POINTS = 2000


def first_valid(case: Case, plan: Plan, points: Iterable[int]) -> Case:
    """The fitted case at the first of some points that is valid. If none is, it raises the first one's error."""
    errors = []
    for point in points:
        try:
            return fitted(case_at(case, plan.values(point)))[0]
        except InputError as error:
            errors.append(error)
    raise errors[0]


def check_bounds(case: Case, plan: Plan, optimizes: bool) -> None:
    """Raise `InputError` for a swept end that no point obeys. `case` is the sweep's, with the swept keys held."""
    if plan.bounds and not optimizes:
        raise InputError(f"{plan.bounds[0]}: bounds hold only in an optimization. Add --optimize, or optimize=True.")
    plants = list(_each_plant(case, plan)) if plan.bounds else []
    for key in plan.bounds:
        reasons = [_why_idle(plant, key) for plant in plants]
        if reasons and all(reasons):
            raise InputError(f"{key}: would do nothing, as {reasons[0]}.")


def _each_plant(case: Case, plan: Plan) -> Iterator[Case]:
    """A valid point for each swept configuration and number of stages, with its lists as the optimizer has them."""
    for points in plan.grouped(("configuration", "stages")):
        with suppress(InputError):  # their rows will say why
            plant = first_valid(case, plan, points[:TRIAL_POINTS])
            yield with_entries(plant)


def _why_idle(case: Case, swept: str) -> str | None:
    key, end = split_entry(swept.removeprefix(BOUNDS))
    assert end is not None
    free = varied(case)
    entries = [entry for entry in case.numbers if key in (entry, split_entry(entry)[0])]
    decisions = [entry for entry in entries if entry in free or split_entry(entry)[0] in free]
    if not entries and split_entry(key)[1]:
        return f"{case.configuration} has no {key}"
    if not decisions:
        return f"{key} is not varied. It must be in optimize.vary, be read by the plant, and not be swept itself"
    if all(entry != key and ends_of(case.optimize.bounds.get(entry))[end - 1] is not None for entry in decisions):
        return f"each entry of {key} has bounds of its own"
    return None
