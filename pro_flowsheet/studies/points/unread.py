"""Find the keys that no plant of a sweep reads, before any point is solved."""

from collections.abc import Callable, Collection, Iterator
from functools import partial

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.own_functions import OWN_FUNCTION
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.roles import Role
from pro_flowsheet.plant.case.staging import fitted
from pro_flowsheet.plant.flowsheets.own import Additions
from pro_flowsheet.plant.flowsheets.usage import Usage
from pro_flowsheet.studies.optimization.start_points import with_entries
from pro_flowsheet.studies.points.keys import bounded_key
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.runner.job import case_at
from pro_flowsheet.studies.simulation.simulator import usage_of

#: How many points of one kind are tried, as some may be bad input.
_TRIES = 5


def unread_keys(
    case: Case, plan: Plan | None, optimizes: bool, also_read: Collection[str] = (), additions: Additions | None = None
) -> list[str]:
    """The keys that the case gives and no point's plant reads. Raises `InputError` if one of them is swept.

    The study itself reads those in `also_read`. A function of the user's that fails for every plant is refused too.
    """
    swept = {split_entry(bounded_key(key) or key)[0] for key in ((*plan.keys, *plan.bounds) if plan else ())}
    idle: list[str] | None = None
    plants: dict[str, Case] = {}
    for variant, usage in _plants(case, plan, partial(_usage, optimizes, additions)):
        suspects = swept.union(variant.given_keys()) if idle is None else idle
        idle = [key for key in usage.unread(variant) if key in suspects and key not in also_read]
        plants[variant.configuration] = variant
        if not idle:
            break
    for key in sorted(swept.intersection(idle or ())):
        of_a_water = Case.marks(key).role is Role.OPERATION and all(plant.swro_plant for plant in plants.values())
        hint = " Its waters are given in [swro]." if of_a_water else ""
        if key.startswith(("fouling.", "cleaning.")):
            hint = " Fouling and cleaning act over time, in lifetime or with the subject lifetime."
        raise InputError(
            f"{key}: with this case's settings, the configuration {' or '.join(plants)} does not read this key.{hint}"
        )
    return idle or []


def _plants(case: Case, plan: Plan | None, usage_in: Callable[[Case], Usage]) -> Iterator[tuple[Case, Usage]]:
    """A case and what its plant reads, for each combination of the words that are swept."""
    if plan is None:
        yield case, usage_in(case)
        return
    worded = [one.key for one in plan.inputs if one.key and any(isinstance(cell, str | bool) for cell in one.values)]
    mistakes, is_any_built = list[InputError](), False
    for points in plan.grouped(worded):
        for place in np.unique(np.linspace(0, len(points) - 1, _TRIES).astype(int)):
            try:
                variant = case_at(case, plan.values(points[place]))
                usage = usage_in(variant)
            except Exception as error:  # the point's own row will give the cause
                if isinstance(error, InputError) and error.code == OWN_FUNCTION:
                    mistakes.append(error)
                continue
            is_any_built = True
            yield variant, usage
            break
    if mistakes and not is_any_built:
        raise mistakes[0]


def _usage(optimizes: bool, additions: Additions | None, case: Case) -> Usage:
    built = fitted(case)[0]
    return usage_of(with_entries(built) if optimizes else built, additions)
