"""Starts for the second optimum that a limit and the feed's film can make.

A slow feed has the film of laminar flow. A faster one draws more water, which a limit may forbid until it is faster
still. So there can be an optimum on either side.
"""

import math
from collections.abc import Callable, Iterator, Sequence

from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint
from pro_flowsheet.studies.optimization.problem import Phase
from pro_flowsheet.studies.optimization.search import Start
from pro_flowsheet.studies.optimization.start_points import Point
from pro_flowsheet.studies.optimization.tolerances import AT_BOUND, MOST_GIVEN_UP

_SUPPLY = "feed.available_flow"
#: The multiples of an optimum's feed that are looked at: one full step and, if a rating forbids that, half of one.
_MORE_FEED, _STEPS_TO_MORE_FEED = (2.5, 1.6), 2
#: The other decisions have not followed the feed there, so a limit may be missed by this share. A cap on the feed
#: itself is missed by twice as much.
_ALL_BUT_FEASIBLE = 0.3
#: Power soon rises again beyond the laminar optimum, so that can be the better one only down to about this multiple.
_LESS_FEED = 0.7
#: The film first thins where the feed enters. Under these limits, that one element then holds back all the others.
_ELEMENT_LIMITS = {"limits.max_recovery", "limits.max_flux"}


def at_other_feeds(start: Start, reach: Callable[[Point], Start | None]) -> Iterator[Start]:
    """Starts with more or less feed than the optimum at which one has ended, where that may not be the best.

    The feed is at first kept beyond halfway, or the step that meets the limit could lead straight back.
    """
    problem, here = start.descent.problem, start.descent.problem.point
    feeds = [key for key in here if split_entry(key)[0] == "feed.flow"]
    if not (feeds and start.descent.phase is Phase.objective and any(map(_is_design_limit, problem.limits))):
        return
    binding = problem.binding(start.bounds.movable)
    bounds = {split_entry(constraint.bound)[0] for constraint in binding}
    if _SUPPLY in bounds and bounds & _ELEMENT_LIMITS:
        there, keep_beyond = _with_feed(start, feeds, _LESS_FEED), start.bounds.below
    elif any(map(_is_design_limit, binding)) and (better := _better_with_more_feed(start, feeds)):
        there, keep_beyond = better, start.bounds.above
    else:
        return
    if other := reach(there):
        yield other._replace(bounds=keep_beyond({key: (here[key] + there[key]) / 2 for key in feeds}))
        yield other


def _with_feed(start: Start, feeds: Sequence[str], factor: float) -> Point:
    point = start.descent.problem.point
    return start.bounds.clipped(point | {key: factor * point[key] for key in feeds})


def _better_with_more_feed(start: Start, feeds: Sequence[str]) -> Point | None:
    """A point with more feed than the present one, if that is better and all but feasible."""
    problem, movable = start.descent.problem, start.bounds.movable
    goal = problem.merit(Phase.objective, movable).goal
    most = start.numbers.get(_SUPPLY, math.inf) / sum(problem.point[key] for key in feeds)
    for factor in dict.fromkeys(min(factor, most) for factor in _MORE_FEED if most > 1 + AT_BOUND):
        other = _with_feed(start, feeds, factor)
        there = problem.merit_at(other, movable, _STEPS_TO_MORE_FEED)
        if there is None or there.goal > goal - MOST_GIVEN_UP * abs(goal):
            return None
        if there.infeasibility < _ALL_BUT_FEASIBLE:
            return other
    return None


def _is_design_limit(constraint: PlantConstraint) -> bool:
    """Whether it is in `[limits]` or the user's own, and so is neither a rating nor a supply."""
    return constraint.bound.startswith("limits.") or constraint.code == "own_constraint"
