"""Where the search for a period's best operation starts, from what the periods before it have shown."""

from collections.abc import Iterator
from typing import Any

from pro_flowsheet.errors import ConvergenceError, InfeasibleError
from pro_flowsheet.model.physics.own_functions import is_bundled
from pro_flowsheet.model.unit_models.pro_module import SIDES
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import VOLUME_FLOW, Quantity
from pro_flowsheet.plant.flowsheets.assembly import layout_of
from pro_flowsheet.studies.optimization.decisions import grows_with_plant, varied
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.optimum import Optimum
from pro_flowsheet.studies.optimization.starts import Point
from pro_flowsheet.studies.optimization.statement import Statement
from pro_flowsheet.studies.optimization.tolerances import CLEARANCE
from pro_flowsheet.studies.years.keys import TURNDOWN, is_operating

_LEAST_FLOW = f"{TURNDOWN:.0%} of its design's flow, unless [optimize.bounds] gives {{}}.flow another lower bound."


class Tuner:
    """Finds the optimum of one period after another."""

    def __init__(self, objective: str) -> None:
        self._optimizer = Optimizer(Statement(objective))
        #: The plant, by its own values of the decisions; and the last of its optima that made power.
        self._design: list[Any] = []
        self._start: Point = {}
        #: After a period with no power, that start is far off, and those that suit the waters are nearer.
        self._loses = False
        #: If the last period could not run: the point that came nearest, and what could not be met there.
        self._refusal: tuple[Point, set[Any]] | None = None

    def optimum(self, case: Case) -> Optimum:
        """Raises `SolveError` if there is none."""
        optimizer, keys = self._optimizer, varied(case)
        if not all(map(is_operating, keys)):  # the plant is yet to be sized
            posed, bounds, _ = optimizer.posed(case)
            return optimizer.optimum(case, [_sized_for_supply(case, {key: posed.numbers[key] for key in bounds.keys})])
        if (design := [(key, case.get(key)) for key in keys]) != self._design or not self._start:
            posed, bounds, _ = optimizer.posed(case)
            self._design, self._start = design, {key: posed.numbers[key] for key in bounds.keys}
            self._loses, self._refusal = False, None
        start = _within_supply(case, self._start)
        self._check_refusal(case)
        try:
            optimum = optimizer.optimum(case, [] if self._loses else [start])
        except InfeasibleError:
            self._refusal = optimizer.refusal()
            raise
        self._loses = not optimum.makes_power
        if optimum.makes_power:
            self._start = {**self._start, **optimum.point}
        return optimum

    def _check_refusal(self, case: Case) -> None:
        """Raise `InfeasibleError` if the last period's conflict is this one's too.

        The whole search has found no way round it, so the other starts need not be tried again.
        """
        before, self._refusal = self._refusal, None
        if before is None:
            return
        try:
            self._optimizer.optimum(case, [before[0]], then_own=False)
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


def _sized_for_supply(case: Case, point: Point) -> Point:
    """The same plant, in the size that just uses the scarcest water."""
    shares = [available.si / sum(point[key] for key in keys) for _, available, keys in _supplies(case, point)]
    size = next((key for key in ("module.vessels", "module.element_area") if key in point), None)
    share = (1 - CLEARANCE) * min(shares) if shares and size else 1.0
    return {key: number * share if key == size or grows_with_plant(key) else number for key, number in point.items()}


def _within_supply(case: Case, point: Point) -> Point:
    """A point with its flows cut to suit the scarcest water. Raises `InfeasibleError` if no flow is that small."""
    share = 1.0
    for water, available, keys in _supplies(case, point):
        least = sum(float(case.bounds(key)[0] or 0.0) for key in keys)
        need = f"the plant turns down to no less than {{}}: {_LEAST_FLOW.format(water)}"
        vessels = case.numbers["module.vessels"] * case.numbers.get("limits.feed_flow[1]", 0.0)
        if water == "feed" and available.base == VOLUME_FLOW and vessels > least and _feed_passes_once(case):
            least, need = vessels, "the vessels need at least {} to meet the minimum of limits.feed_flow."
        if least > available.si:
            supply = f"{water}.available_flow: there is {available.text_for(available.si, 4)} of {water}"
            cause = f"{supply}, and {need.format(available.text_for(least, 4))}"
            raise InfeasibleError(cause, code="no_point_meets_the_limits")
        share = min(share, (1 - CLEARANCE) * available.si / sum(point[key] for key in keys))
    return {key: number * share if grows_with_plant(key) else number for key, number in point.items()}


def _feed_passes_once(case: Case) -> bool:
    """Whether no vessel can get more feed than the plant takes in. A user's layout may recycle some."""
    return case.own_layout is None and is_bundled(layout_of(case))
