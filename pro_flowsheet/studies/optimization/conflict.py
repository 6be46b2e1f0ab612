"""Which constraints cannot be met together, where a search for a point that meets them has ended.

That search lessens only the worst violation, so constraints that could be met are often broken just as much. Those
that hold it back are the ones with a multiplier.
"""

import numpy as np

from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.notes import Note, Side
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint, worst_of
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.problem import Phase, Problem
from pro_flowsheet.studies.optimization.tolerances import AT_BOUND

#: A constraint with less than this share of the greatest elasticity is left out, unless it could close the gap alone.
_SLIGHT_ELASTICITY = 0.3
#: IPOPT's barrier leaves about this much elasticity, or less, on what holds nothing back.
_NO_ELASTICITY = 1e-4


def conflict(problem: Problem, phase: Phase, decisions: Decisions, slopes: Vector | None) -> list[Note]:
    """The violations that are to blame, and then the decisions' bounds. `slopes` are those of the worst violation.

    An elasticity is how far the worst violation would fall if a limit or a bound gave way by its own size.
    """
    readings, immovable = problem.readings(phase), set(map(id, problem.immovable(decisions.movable)))
    # What no decision can mend is a cause for sure, though another violation may be worse.
    notes = [problem.violation(reading) for reading in readings if id(reading.constraint) in immovable]
    broken = worst_of(readings)
    if slopes is None:
        return list(dict.fromkeys([*notes, *map(problem.violation, broken)]))
    gap, rows = problem.merit(phase, decisions.movable).goal, iter(np.abs(slopes[problem.places.floors]))
    by_constraint = {id(one): sum(next(rows) for _ in one.margins) for one in (*problem.physical, *problem.limits)}
    multipliers = np.array([by_constraint.get(id(one.constraint), 0.0) for one in broken])
    elasticities = multipliers * [_reach(one.constraint, gap) for one in broken]
    least = min(_SLIGHT_ELASTICITY * elasticities.max(), max(gap, _NO_ELASTICITY))
    is_blamed = (elasticities >= least) | (multipliers == multipliers.max())  # a power of zero has no elasticity
    notes += [problem.violation(broken[place]) for place in np.flatnonzero(is_blamed)]
    for (key, number), slope in zip(problem.point.items(), slopes[problem.decisions], strict=True):
        low, high = decisions.bounds_of(key)
        side, bound = (Side.LOWER, low) if slope > 0 else (Side.UPPER, high)
        is_at_bound = low < high and abs(number - bound) <= AT_BOUND * number
        if is_at_bound and abs(slope * number) >= max(least, _NO_ELASTICITY):
            notes += problem.at_bound(key, side, bound)
    return list(dict.fromkeys(notes))


def _reach(constraint: PlantConstraint, gap: float) -> float:
    """What a limit measures, as a share of the limit, where it is missed by `gap`."""
    if constraint.code != "limit":
        return 1.0
    return 1 + gap if constraint.about["side"] is Side.UPPER else abs(1 - gap)
