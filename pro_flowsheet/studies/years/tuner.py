"""Where the search for a period's best operation starts, from what the periods before it have shown."""

import math
from collections.abc import Iterator
from typing import Any

from pro_flowsheet.errors import ConvergenceError, InfeasibleError, SolveError
from pro_flowsheet.model.physics.own_functions import is_bundled
from pro_flowsheet.model.unit_models.pro_module import SIDES
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import VOLUME_FLOW, Quantity
from pro_flowsheet.plant.flowsheets.assembly import layout_of
from pro_flowsheet.studies.optimization.keys import SCALING_KEYS, grows_with_plant, varied
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.optimum import Optimum
from pro_flowsheet.studies.optimization.posed import Posed
from pro_flowsheet.studies.optimization.scales import Scales
from pro_flowsheet.studies.optimization.start_points import Point, rescaled, suited_point
from pro_flowsheet.studies.optimization.statement import Statement
from pro_flowsheet.studies.optimization.tolerances import CLEARANCE, LARGEST_RADIUS
from pro_flowsheet.studies.years.keys import TURNDOWN, is_operating

_LEAST_FLOW = f"{TURNDOWN:.0%} of its design's flow, unless [optimize.bounds] gives {{}}.flow another lower bound."


class Tuner:
    """Finds the optimum of one period after another."""

    def __init__(self, objective: str) -> None:
        self._optimizer = Optimizer(Statement(objective))
        #: The plant, by its own values of the decisions; and the last of its optima that made power, with its scales.
        self._design: list[Any] = []
        self._last: tuple[Point, Scales] | None = None
        #: Whether that optimum took all there was of a water.
        self._was_short = False
        #: If the last period made no power: where it lost least.
        self._least_loss: Point | None = None
        #: If the last period could not run: the point that came nearest, and what could not be met there.
        self._refusal: tuple[Point, set[Any]] | None = None

    def optimum(self, case: Case) -> Optimum:
        """Raises `SolveError` if there is none."""
        optimizer, keys = self._optimizer, varied(case)
        posed = optimizer.posed(case)
        if not all(map(is_operating, keys)):  # the plant is yet to be sized
            return optimizer.optimum(posed, [_sized_for_supply(case, posed.own_point)])
        if (design := [(key, case.get(key)) for key in keys]) != self._design:
            self._design, self._last, self._was_short, self._least_loss, self._refusal = design, None, False, None, None
        start = rescaled(*self._last, posed.scales) if self._last else posed.own_point
        is_far = self._was_short and _ampleness(case, start) > math.exp(LARGEST_RADIUS)
        start = _within_supply(case, posed.own_point if is_far else start)
        self._check_refusal(posed)
        try:
            # After a period with no power, that start is far off, and those that suit the waters are nearer.
            optimum = self._still_losing(posed) or optimizer.optimum(posed, [] if self._least_loss else [start])
        except InfeasibleError:
            self._refusal = optimizer.refusal()
            raise
        self._least_loss = None if optimum.makes_power else optimum.point
        if optimum.makes_power:
            self._last = optimum.point, posed.scales
            self._was_short = any(f"{water}.available_flow" in optimum.binding for water in SIDES)
        return optimum

    def _still_losing(self, posed: Posed) -> Optimum | None:
        """The least loss near the last period's, if there is no power there, nor at the flows that suit the waters."""
        if self._least_loss is None:
            return None
        try:
            optimum = self._optimizer.optimum(posed, [self._least_loss], then_own=False)
        except SolveError:
            return None
        problem, bounds = optimum.descent.problem, optimum.decisions
        suited = bounds.clipped(suited_point(optimum.case, bounds, posed.scales))
        restore = problem.model.checkpoint()
        loses_there = problem.continue_to({**optimum.case.numbers, **suited}) and problem.useful_power() <= 0
        return optimum if restore() and loses_there and not optimum.makes_power else None

    def _check_refusal(self, posed: Posed) -> None:
        """Raise `InfeasibleError` if the last period's conflict is this one's too.

        The whole search has found no way round it, so the other starts need not be tried again.
        """
        before, self._refusal = self._refusal, None
        if before is None:
            return
        try:
            self._optimizer.optimum(posed, [before[0]], then_own=False)
        except ConvergenceError:
            return
        except InfeasibleError:
            if (now := self._optimizer.refusal()) and now[1] == before[1]:
                self._refusal = now
                raise


def _supplies(case: Case, point: Point) -> Iterator[tuple[str, Quantity, list[str]]]:
    """Each water that is capped, with what there is of it and the decisions that add up to its intake."""
    for water in (water for water in case.layout.waters if water in SIDES):
        if available := case.get(f"{water}.available_flow"):
            keys = [key for key in point if split_entry(key)[0] == f"{water}.flow"]
            own = case.get(f"{water}.flow") or available
            if keys and all(one.base == available.base for one in (own if isinstance(own, tuple) else [own])):
                yield water, available, keys


def _ampleness(case: Case, point: Point) -> float:
    """How many times a point's intake there is of the scarcest water."""
    shares = (available.si / sum(point[key] for key in keys) for _, available, keys in _supplies(case, point))
    return min(shares, default=math.inf)


def _sized_for_supply(case: Case, point: Point) -> Point:
    """The same plant, in the size that just uses the scarcest water."""
    share, size = (1 - CLEARANCE) * _ampleness(case, point), next(filter(point.__contains__, SCALING_KEYS), None)
    if size is None or math.isinf(share):
        return point
    return {key: number * share if key == size or grows_with_plant(key) else number for key, number in point.items()}


def _within_supply(case: Case, point: Point) -> Point:
    """A point with its flows cut to suit the scarcest water. Raises `InfeasibleError` if no flow is that small."""
    for water, available, keys in _supplies(case, point):
        least = sum(float(case.bounds(key)[0] or 0.0) for key in keys)
        need = f"the plant turns down to no less than {{}}: {_LEAST_FLOW.format(water)}"
        unmet = [f"{water}.available_flow"]
        vessels = case.numbers["module.vessels"] * case.numbers.get("limits.feed_flow[1]", 0.0)
        if water == "feed" and available.base == VOLUME_FLOW and vessels > least and _feed_passes_once(case):
            least, need = vessels, "the vessels need at least {} to meet the minimum of limits.feed_flow."
            unmet.append("limits.feed_flow")
        if least > available.si:
            supply = f"{water}.available_flow: there is {available.text_for(available.si, 4)} of {water}"
            cause = f"{supply}, and {need.format(available.text_for(least, 4))}"
            raise InfeasibleError(cause, code="no_point_meets_the_limits", unmet=unmet)
    share = min(1.0, (1 - CLEARANCE) * _ampleness(case, point))
    return {key: number * share if grows_with_plant(key) else number for key, number in point.items()}


def _feed_passes_once(case: Case) -> bool:
    """Whether no vessel can get more feed than the plant takes in. A user's layout may recycle some."""
    return case.own_layout is None and is_bundled(layout_of(case))
