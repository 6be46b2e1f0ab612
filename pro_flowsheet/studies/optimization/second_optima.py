"""Starts for a second optimum, where the one that was found is of a kind that is known to have one."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from pro_flowsheet.model.unit_models.parts.adaptive import Patience
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint
from pro_flowsheet.studies.optimization.keys import is_flow, is_pressure
from pro_flowsheet.studies.optimization.problem import Merit, Phase, Problem
from pro_flowsheet.studies.optimization.search import Start
from pro_flowsheet.studies.optimization.start_points import Point
from pro_flowsheet.studies.optimization.tolerances import AT_BOUND, BINDING, MOST_GIVEN_UP, NEGLIGIBLE_GAIN

_SUPPLY, _LEAST_DRAW = "feed.available_flow", "limits.draw_flow[1]"
#: The multiples of an optimum's feed that are looked at: one full step and, if a rating forbids that, half of one.
_MORE_FEED, _STEPS_TO_MORE_FEED = (2.5, 1.6), 2
#: At a high recovery more feed gains nothing unless the draw rises with it, and then only over a shorter way.
_MORE_OF_BOTH = (1.3, 1.15)
#: The other decisions have not followed the feed there, so a limit may be missed by this share. A cap on the feed
#: itself is missed by twice as much.
_ALL_BUT_FEASIBLE = 0.3
#: Power soon rises again beyond the laminar optimum, so that can be the better one only down to about this multiple.
_LESS_FEED = 0.7
#: The film first thins where the feed enters. Under these limits, that one element then holds back all the others.
_ELEMENT_LIMITS = {"limits.max_recovery", "limits.max_flux"}
#: The ways out of an idle optimum: which decisions change, and by what factor in each of some steps. They reach half
#: and twice its pressures and a tenth of its flows. The valley at which the feed runs out is two or three steps wide.
_WAYS, _STEPS = ((is_pressure, 1 / 1.07), (is_pressure, 1.07), (is_flow, 0.8)), 10
#: A flow at its upper bound lies on a plateau, and its valley may be anywhere in the factor of 100 below.
_OFF_A_PLATEAU = 0.65
#: The ridge between two ways to idle is a few percent high. A goal that has risen by this share is on no such ridge.
_HIGHEST_RIDGE = 0.1
#: Those steps are short. One that is hard all the same leads into a pinch, and not to a valley.
_ONLY_A_LOOK = Patience(steps=4, wasted_meshes=1)
#: Like stages at one pressure take about the same feed. One with less than this share of the other's is starved.
_STARVED = 0.5
#: Their pressures are moved by this factor each way, which makes about the usual gap between stages.
_APART = 1.07
#: The way there can raise a feed a hundredfold.
_A_LONG_LOOK = Patience(steps=20, wasted_meshes=1)


def in_other_valleys(start: Start, reach: Callable[[Point], Start | None]) -> Iterator[Start]:
    """A start beyond a ridge from the optimum at which one has ended, if there is any.

    A plant can idle in several ways: it can use up its feed, draw little at a high pressure, or have little flow.
    """
    here = start.descent.problem.point
    most = [key for key in filter(is_flow, here) if here[key] > (1 - AT_BOUND) * start.bounds.bounds_of(key)[1]]
    for keys, factor in [(most, _OFF_A_PLATEAU), *((list(filter(is_kind, here)), one) for is_kind, one in _WAYS)]:
        beyond = keys and _beyond_ridge(start, [_scaled(start, keys, factor**step) for step in range(1, _STEPS + 1)])
        if beyond and (other := reach(beyond)):
            yield other
            return


def _beyond_ridge(start: Start, way: Sequence[Point]) -> Point | None:
    """The first point of a way at which the goal falls again, unless a constraint or a high ridge lies before it."""
    problem, movable = start.descent.problem, start.bounds.movable
    goal, go_back = problem.merit(Phase.objective, movable).goal, start.descent.way_back(start.numbers)
    highest = goal
    try:
        for point in way:
            has_ended = point == problem.point  # at the bounds
            if has_ended or (there := _moved_to(start, point, _ONLY_A_LOOK)) is None:
                break
            if there.infeasibility > BINDING or there.goal > goal + _HIGHEST_RIDGE * abs(goal):
                break
            if there.goal < highest - NEGLIGIBLE_GAIN * abs(goal):
                return point
            highest = max(highest, there.goal)
        return None
    finally:
        go_back()


def _moved_to(start: Start, point: Point, patience: Patience) -> Merit | None:
    """Take the model to a point, and give the objective's merit there. None if it does not get that far."""
    problem = start.descent.problem
    targets = np.array([point[key] for key in problem.keys])
    if not problem.model.continuation(problem.decisions, targets, patience):
        return None
    return problem.merit(Phase.objective, start.bounds.movable)


def with_starved_stage_fed(start: Start, reach: Callable[[Point], Start | None]) -> Iterator[Start]:
    """A start at which a stage does its share, where an optimum has left it little feed at its neighbour's pressure.

    It gains nothing there from more feed alone, nor from a pressure of its own. So it is given both.
    """
    here = start.descent.problem.point
    pressures, feeds = ([key for key in here if split_entry(key)[0] == name] for name in ("draw.pressure", "feed.flow"))
    if start.descent.phase is not Phase.objective or len(pressures) != len(feeds):
        return
    for first, second in pairwise(range(len(feeds))):
        starved, fed = sorted((feeds[first], feeds[second]), key=here.__getitem__)
        upper, lower = pressures[first], pressures[second]
        if here[starved] > _STARVED * here[fed] or not math.isclose(here[upper], here[lower], rel_tol=AT_BOUND):
            continue
        changes = {starved: here[fed], upper: _APART * here[upper], lower: here[lower] / _APART}
        there = start.bounds.clipped(here | changes)
        if _is_nearly_as_good(start, there) and (other := reach(there)):
            yield other
            return


def _is_nearly_as_good(start: Start, point: Point) -> bool:
    """Whether a point is all but feasible, and no worse than the present one by more than a ridge. The model stays."""
    problem, movable = start.descent.problem, start.bounds.movable
    goal, go_back = problem.merit(Phase.objective, movable).goal, start.descent.way_back(start.numbers)
    try:
        if (there := _moved_to(start, point, _A_LONG_LOOK)) is None:
            return False
        return there.infeasibility < _ALL_BUT_FEASIBLE and there.goal < goal + _HIGHEST_RIDGE * abs(goal)
    finally:
        go_back()


def is_throttled(start: Start) -> bool:
    """Whether an optimum is held to a rated power with the draw at its least flow.

    Only the pressure can then hold the power down, which it does on either side of its peak.
    """
    problem = start.descent.problem
    point, draws = problem.point, (key for key in problem.growing if split_entry(key)[0] != "feed.flow")
    is_at_bound = any(point[key] < (1 + AT_BOUND) * start.bounds.bounds_of(key)[0] for key in draws)
    if not (is_at_bound or any(limit.bound == _LEAST_DRAW for limit in problem.limits)):
        return False
    binding = {constraint.bound for constraint in problem.binding(start.bounds.movable)}
    return any(map(_is_rated_power, binding)) and (is_at_bound or _LEAST_DRAW in binding)


def _is_rated_power(key: str) -> bool:
    return key.startswith("ratings.") and key.endswith(".power")


def at_other_feeds(start: Start, reach: Callable[[Point], Start | None]) -> Iterator[Start]:
    """Starts with more or less feed than the optimum at which one has ended, where that may not be the best.

    A slow feed has the film of laminar flow. A faster one draws more water, which a limit may forbid until it is
    faster still. So there can be an optimum on either side.

    The feed is at first kept beyond halfway, or the step that meets the limit could lead straight back.
    """
    problem, here = start.descent.problem, start.descent.problem.point
    feeds = [key for key in here if split_entry(key)[0] == "feed.flow"]
    if not (feeds and start.descent.phase is Phase.objective and any(map(_is_design_limit, problem.limits))):
        return
    binding = problem.binding(start.bounds.movable)
    bounds = {split_entry(constraint.bound)[0] for constraint in binding}
    if _SUPPLY in bounds and bounds & _ELEMENT_LIMITS:
        there, keep_beyond = _scaled(start, feeds, _LESS_FEED), start.bounds.below
    elif any(map(_is_design_limit, binding)) and (better := _better_with_more_feed(start, feeds)):
        there, keep_beyond = better, start.bounds.above
    else:
        return
    if other := reach(there):
        moved = (key for key in filter(is_flow, here) if there[key] != here[key])
        yield other._replace(bounds=keep_beyond({key: (here[key] + there[key]) / 2 for key in moved}))
        yield other


def _scaled(start: Start, keys: Sequence[str], factor: float) -> Point:
    point = start.descent.problem.point
    return start.bounds.clipped(point | {key: factor * point[key] for key in keys})


def _better_with_more_feed(start: Start, feeds: Sequence[str]) -> Point | None:
    """A point with more feed than the present one, and perhaps more draw, if that is better and all but feasible."""
    flows = list(filter(is_flow, start.descent.problem.keys))
    better = _better_with_more(start, feeds, _MORE_FEED)
    return better or (_better_with_more(start, flows, _MORE_OF_BOTH) if len(flows) > len(feeds) else None)


def _better_with_more(start: Start, flows: Sequence[str], factors: Sequence[float]) -> Point | None:
    problem, movable = start.descent.problem, start.bounds.movable
    goal, most = problem.merit(Phase.objective, movable).goal, _most_feed(problem)
    for factor in dict.fromkeys(min(factor, most) for factor in factors if most > 1 + AT_BOUND):
        other = _scaled(start, flows, factor)
        there = problem.merit_at(other, movable, _STEPS_TO_MORE_FEED)
        if there is None or there.goal > goal - MOST_GIVEN_UP * abs(goal):
            return None
        if there.infeasibility < _ALL_BUT_FEASIBLE:
            return other
    return None


def _most_feed(problem: Problem) -> float:
    """How many times its present feed a plant may take. The margin is the share of the supply that is left."""
    supplies = (one for one in problem.readings(Phase.limits) if one.constraint.bound == _SUPPLY)
    return min((1 / (1 - supply.margins[0]) for supply in supplies), default=math.inf)


def _is_design_limit(constraint: PlantConstraint) -> bool:
    """Whether it is in `[limits]` or the user's own, and so is neither a rating nor a supply."""
    return constraint.bound.startswith("limits.") or constraint.code == "own_constraint"
