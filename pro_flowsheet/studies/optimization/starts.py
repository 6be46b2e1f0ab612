"""The starts of the search for one plant's optimum, likeliest first, and the compiled plants that stand at them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from pro_flowsheet.errors import ConvergenceError, InfeasibleError, SolveError
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.studies.optimization.descent import Descent
from pro_flowsheet.studies.optimization.optimum import Optimum
from pro_flowsheet.studies.optimization.plant_problem import PlantProblem
from pro_flowsheet.studies.optimization.posed import Posed
from pro_flowsheet.studies.optimization.problem import Phase
from pro_flowsheet.studies.optimization.search import Counts, Score, Search, Start, none_can_run
from pro_flowsheet.studies.optimization.second_optima import (
    at_other_feeds,
    in_other_valleys,
    is_throttled,
    with_starved_stage_fed,
)
from pro_flowsheet.studies.optimization.start_points import (
    Point,
    at_extreme_pressures,
    likely_points,
    other_way_to_idle,
)
from pro_flowsheet.studies.optimization.tolerances import BINDING, INTERMEDIATE_MESH_ERROR

_LENGTH = "module.elements"
#: How many starts may fail to converge before the search gives up.
_MOST_DESCENTS = 3
#: How many starts that make no power are looked at before the best of them is descended from.
_POOR_STARTS = 3
#: Enough for a sweep that takes a few structures in turn.
_MOST_PLANTS = 3


class Plants:
    """The plants that were compiled last. One is moved to a start if it can be, and otherwise a new one is built."""

    def __init__(self, new: Callable[[Case, tuple[str, ...]], Descent[PlantProblem]]) -> None:
        self._new = new
        self.kept: list[Descent[PlantProblem]] = []

    def at(
        self, case: Case, objective: Metric, keys: tuple[str, ...], point: Point, is_trial: bool = False
    ) -> Descent[PlantProblem]:
        """A plant with these decisions, which stands at a point. Raises `SolveError` if that has no solution.

        Meshes that grew here would stay large for all that follow. So a start may be rough, and a mere trial rougher.
        """
        descent = next((one for one in self.kept if one.problem.suits(case, objective, keys)), None)
        if descent:
            problem, restore = descent.problem, descent.problem.model.checkpoint()
            numbers, rough = {**case.numbers, **point}, INTERMEDIATE_MESH_ERROR if problem.keys else MESH_TOLERANCE
            if problem.continue_to(numbers) if is_trial else problem.operating.move_to(numbers, rough):
                self.kept.sort(key=lambda one: one is not descent)
                return descent
            if not restore():
                self.kept.remove(descent)
        new = self._new(case.with_numbers(point), keys)  # if this fails too, the point is to blame and not the plant
        self.kept = [new, *(one for one in self.kept if one is not descent)][:_MOST_PLANTS]
        return new


class Starts:
    """Lists the starts of a search, each in the light of how the last one ended."""

    def __init__(self, search: Search[Optimum], plants: Plants, posed: Posed) -> None:
        self._search, self._plants = search, plants
        self._case, self._objective, self._bounds = posed.case, posed.objective, posed.bounds

    def listed(self, first: Sequence[Point], then_own: bool) -> Iterator[Start]:
        """Some points, until one leads to an optimum that makes power; and if none does, the case's own starts.

        Limits on each element hold only for whole ones. So then the length is not relaxed, and each has its starts.
        """
        if _LENGTH not in self._bounds.keys or not self._case.limits.per_element():
            yield from self._with_counts((), first, then_own, self._is_final)
            return
        search, (least, most) = self._search, map(round, self._bounds.bounds_of(_LENGTH))
        lengths = range(most, least - 1, -1)  # a shorter vessel can run at a longer one's optimum, and will not dry
        losing: list[Point] = []
        for count in self._worth_trying(lengths):
            best: Score | None = None
            for start in self._with_counts(((_LENGTH, count),), first, then_own, self._is_final):
                yield start._replace(needs_power=True)
                if not search.failure and (score := Score.of(start.descent)).beats(best):
                    best, losing = score, losing or [start.descent.problem.point]
                    first = [start.descent.problem.point] if then_own and self._is_final(start) else first
        if search.best is None and losing:
            yield from self._to_least_loss(lengths, losing)
        if search.best is None and not search.unsolved() and self._plants.kept:
            raise none_can_run(Start(self._plants.kept[0], self._bounds), [_LENGTH], search.first_failure(1))

    def _worth_trying(self, lengths: range) -> Iterator[int]:
        """All in turn, unless the longest, a middling one and the shortest can each run and make no power."""
        looks = list(dict.fromkeys((lengths[0], round(math.sqrt(lengths[0] * lengths[-1])), lengths[-1])))
        for place, count in enumerate(looks, 1):
            yield count
            if self._search.best or self._search.failure:
                yield from (other for other in lengths if other not in looks[:place])
                return

    def _is_final(self, start: Start) -> bool:
        """Whether the optimum that a start has led to spares the case's own. One with no power may have shut down."""
        seeks_no_power = self._objective.favours_idling or self._objective.ignores_pumping or not self._case.stage_count
        return seeks_no_power or start.descent.problem.useful_power() > 0

    def _to_least_loss(self, lengths: range, first: Sequence[Point]) -> Iterator[Start]:
        """No length makes power. So each starts where the last one loses least."""
        for count in lengths:
            if (counts := ((_LENGTH, count),)) in self._search.failures:
                continue
            for start in self._with_counts(counts, first, True, lambda _: True):
                yield start
                first = first if self._search.failure else [start.descent.problem.point]

    def _with_counts(
        self, counts: Counts, first: Sequence[Point], then_own: bool, is_final: Callable[[Start], bool]
    ) -> Iterator[Start]:
        case = self._case.with_values(dict(counts)) if counts else self._case
        bounds = self._bounds.among(set(self._bounds.keys) - set(dict(counts))) if counts else self._bounds
        errors: list[SolveError] = []

        def reach(point: Point, is_trial: bool = False) -> Start | None:
            try:
                descent = self._plants.at(case, self._objective, bounds.keys, point, is_trial)
            except SolveError as error:
                errors.append(error)
                return None
            return Start(descent, bounds.among(descent.problem.keys), case.numbers, counts)

        was_tried = False
        for start in filter(None, (reach(bounds.clipped({**case.numbers, **point})) for point in first)):
            yield from self._tried(start)
            if not then_own:
                yield from self._from_other_pressure(case, start)
            was_tried = True
            if not self._search.failure and is_final(start):
                yield from self._second_optima(case, start, reach) if then_own else ()
                return
        points = likely_points(case, bounds) if then_own else []
        for start in islice(self._promising(reach, points), _MOST_DESCENTS):
            start.descent.subproblem.forget()
            yield from self._tried(start)
            was_tried, untried = True, iter(points)
            # The search for a point that can run is local too, so its verdict is doubted.
            while isinstance(self._search.failure, InfeasibleError) and _move_to_nearer(start, untried):
                yield from self._tried(start)
            yield from self._from_other_pressure(case, start)
            if not self._search.failure:
                found = start.descent.problem.point
                yield from self._second_optima(case, start, reach)
                if self._objective.favours_idling:
                    yield from filter(_can_run, filter(None, map(reach, other_way_to_idle(case, bounds, found))))
                return
            if not isinstance(self._search.failure, ConvergenceError):
                return
        if not was_tried:
            self._search.failure = self._search.failures[counts] = errors[0]

    def _from_other_pressure(self, case: Case, start: Start) -> Iterator[Start]:
        """If a start has missed the limits, one at the other end of the pressures. The nearer of two misses stands.

        A turbine makes little power at a low pressure and a high flow, and as little at a high pressure and a low one.
        """
        descent, problem = start.descent, start.descent.problem
        has_missed = isinstance(self._search.failure, InfeasibleError) and descent.phase is Phase.limits
        if not has_missed or problem.immovable(start.bounds.movable):
            return
        if not (points := at_extreme_pressures(case, start.bounds, problem.point)):
            return
        shortfall, go_back = _shortfall(start), descent.way_back(start.numbers)
        if problem.continue_to({**start.numbers, **points[0]}):
            descent.subproblem.forget()
            yield start
            failure = self._search.failure
            if not failure or (isinstance(failure, InfeasibleError) and _shortfall(start) <= shortfall):
                return
        go_back()
        yield start

    def _second_optima(self, case: Case, start: Start, reach: Callable[[Point], Start | None]) -> Iterator[Start]:
        idle_ways = [in_other_valleys] if self._objective.favours_idling else []
        for others in (*idle_ways, with_starved_stage_fed, at_other_feeds):
            if not self._search.failure:
                yield from others(start, reach)
        if not self._search.failure and is_throttled(start):
            yield from filter(None, map(reach, at_extreme_pressures(case, start.bounds, start.descent.problem.point)))

    def _tried(self, start: Start) -> Iterator[Start]:
        """A plant on which the solver has failed is not used again, as its meshes may be to blame."""
        yield start
        if isinstance(self._search.failure, ConvergenceError) and start.descent in self._plants.kept:
            self._plants.kept.remove(start.descent)

    def _promising(self, reach: Callable[[Point, bool], Start | None], points: Sequence[Point]) -> Iterator[Start]:
        """From a start that makes no power, the way to lose less is often to shut the plant down. So those wait."""
        waiting: list[tuple[bool, float, int]] = []
        for number, point in enumerate(points):
            if (start := reach(point, True)) is None:
                continue
            problem = start.descent.problem
            draws_water = problem.quantities()["permeate"] > 0 or not self._case.stage_count
            if draws_water and (problem.useful_power() > 0 or self._case.layout.desalinates):
                yield from filter(None, [reach(point, False)])
                continue
            waiting = sorted([*waiting, (draws_water, problem.useful_power(), number)])
            if len(waiting) >= _POOR_STARTS and waiting[-1][0]:
                yield from filter(None, [reach(points[waiting.pop()[2]], False)])
        yield from filter(None, (reach(points[number], False) for *_, number in reversed(waiting)))


def _shortfall(start: Start) -> tuple[float, float]:
    """The worst violation of a physical constraint, and of a limit. Less is nearer, and physics comes first."""
    problem, movable = start.descent.problem, start.bounds.movable
    physics, limits = (problem.merit(phase, movable).goal for phase in (Phase.physics, Phase.limits))
    return max(physics, 0.0), max(limits, 0.0)


def _can_run(start: Start) -> bool:
    return _shortfall(start)[0] <= BINDING


def _move_to_nearer(start: Start, points: Iterable[Point]) -> bool:
    """Go to the first point that breaks the constraints clearly less than the present one. Say if there is one."""
    problem, (physics, limits) = start.descent.problem, _shortfall(start)
    if physics <= BINDING and limits <= BINDING:
        return False
    to_beat = (physics - BINDING, 0.0) if physics > BINDING else (0.0, limits - BINDING)
    for point in points:
        restore = problem.model.checkpoint()
        if problem.continue_to({**start.numbers, **point}) and _shortfall(start) < to_beat:
            return problem.move_to({**start.numbers, **point})
        if not restore():
            break
    return False
