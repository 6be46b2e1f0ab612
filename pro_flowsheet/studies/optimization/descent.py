"""A trust-region method: IPOPT proposes a step on fixed meshes, and the plant on refined ones accepts or rejects it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from pro_flowsheet.errors import ConvergenceError, InfeasibleError
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.notes import Kind, Note, texts, unmet_in
from pro_flowsheet.studies.optimization import tolerances as tol
from pro_flowsheet.studies.optimization.conflict import conflict
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.problem import Merit, Phase, Problem
from pro_flowsheet.studies.optimization.region import (
    Region,
    confirms_optimum,
    gain,
    gain_ratio,
    has_strayed,
    is_full,
    is_last,
    only_shrinks,
    predicted_gain,
)
from pro_flowsheet.studies.optimization.subproblem import Step, Subproblem

_Problem = TypeVar("_Problem", bound=Problem)
_NO_CONVERGENCE = "the optimizer did not converge. Try another start, or narrower [optimize.bounds]."
_NO_POWER = (
    "the optimizer found no point that makes net power, and did not converge on the one that loses least. Simulate "
    "the case to see where its power goes. Lower bounds on the flows keep the search from shutting the plant down."
)


class _Resolved(NamedTuple):
    """The last feasible point whose meshes met their tolerance."""

    merit: Merit
    go_back: Callable[[], None]


class _End(NamedTuple):
    """What a phase was asked, and the least goal that it found."""

    phase: Phase
    decisions: Decisions
    numbers: Mapping[str, float]
    goal: float
    #: Whether IPOPT found no step from there. A flat optimum is the hardest place for it to start from.
    is_flat: bool = False

    def has_optimum_of(self, other: "_End") -> bool:
        """Whether another is the same search with more decisions held, and has next to nothing left to gain."""
        wide, narrow = self.decisions, other.decisions
        is_narrower = narrow.movable.sum() < wide.movable.sum() and (
            all(narrow.lower >= wide.lower) and all(narrow.upper <= wide.upper)
        )
        is_same = is_narrower and (self.phase, self.numbers) == (other.phase, other.numbers)
        return bool(is_same and other.goal - self.goal <= tol.NEGLIGIBLE_GAIN * abs(self.goal))


class Descent(Generic[_Problem]):
    """Moves a problem's decisions to an optimum."""

    def __init__(self, problem: _Problem, solver: Any = None) -> None:
        self.problem, self.subproblem = problem, Subproblem(problem, solver)
        #: What the present point is best for: the objective, or power if there is none to be had.
        self.phase = Phase.objective
        #: The step that led to the present point, if it was a solver's optimum.
        self._arrival: Step | None = None
        #: What cannot be met together, if the last `run` found no point that meets the constraints.
        self.conflict: list[Note] = []
        #: Whether the last `run` found no power, and gave up on the way to the least loss.
        self.has_stopped_short = False
        #: The numbers that the last `run` held.
        self.numbers: Mapping[str, float] = {}
        self._last_end: _End | None = None
        #: Whether the meshes at the present point are too coarse for the descent to end there.
        self._is_coarse = False

    def run(self, decisions: Decisions, numbers: Mapping[str, float], needs_power: bool = False) -> None:
        """Go from the present point to the optimum. Raises `SolveError` if there is none.

        If the caller `needs_power`, a plant that can make none is left as soon as that is clear.
        """
        problem, self.numbers = self.problem, numbers
        was_refused = bool(self.conflict)  # then a step inside is likely to fail, which takes IPOPT long
        was_shut_down, self.has_stopped_short = self.has_stopped_short, False
        self.phase, self._arrival, self.conflict = Phase.objective, None, []
        self._is_coarse = problem.model.mesh_error() > MESH_TOLERANCE
        if not problem.keys:
            return
        violations = [problem.merit(phase, decisions.movable).goal for phase in (Phase.physics, Phase.limits)]
        has_power = not problem.rests_on_power or problem.useful_power() > 0
        is_near = tol.CLEARANCE < max(violations) < tol.WITHIN_A_STEP and not was_refused
        if is_near and has_power and self._step_inside(decisions, numbers):
            return
        for phase in (Phase.physics, Phase.limits) if max(violations) > tol.CLEARANCE else ():
            if problem.merit(phase, decisions.movable).goal > tol.CLEARANCE:
                self._arrival = None
                self._minimize(phase, decisions, numbers)
                if any(reading.is_broken() for reading in problem.readings(phase)):
                    raise self._refusal(phase, decisions)
        if problem.rests_on_power and problem.useful_power() <= 0:
            # A ratio with a negative numerator improves by growing its denominator, which leads away from any power.
            # So power comes first, and a plant that can make none is left where it loses least.
            slight_loss = math.inf if was_shut_down and not needs_power else -tol.SHUT_DOWN * problem.useful_power()
            self._minimize(Phase.power, decisions.for_least_loss(problem.point), numbers, slight_loss, needs_power)
            if problem.useful_power() <= 0:
                self.phase = Phase.power
                return
        self._minimize(Phase.objective, decisions, numbers)

    def _refusal(self, phase: Phase, decisions: Decisions) -> InfeasibleError:
        """The error for a phase that has ended outside its constraints."""
        if self._arrival and len(self._arrival.values) != len(self.problem.model.values):  # a mesh has grown since
            self._arrival = None
        self.phase = phase
        self.conflict = conflict(self.problem, phase, decisions, self.slopes(decisions))
        runs, code = "can run and meet the limits", "no_point_meets_the_limits"
        if phase is Phase.physics:
            runs, code = "can run", "no_point_can_run"
        causes = " ".join(texts(self.conflict, Kind.VIOLATION))
        if bounds := texts(self.conflict, Kind.ACTIVE_BOUND):
            causes += f" It comes no nearer, as {', and '.join(bounds)}."
        message = f"no operating point within the bounds {runs}. At the nearest, {causes}"
        return InfeasibleError(message, code=code, unmet=unmet_in(self.conflict))

    def _step_inside(self, decisions: Decisions, numbers: Mapping[str, float]) -> bool:
        """Try to meet the constraints in a step toward the optimum. Say if that step also ends the descent.

        A search for any point that meets them would give up all that the start has gained.
        """
        problem, radius = self.problem, tol.LARGEST_RADIUS
        here = problem.merit(Phase.objective, decisions.movable)
        if (step := self.subproblem.step(Phase.objective, here, decisions, radius, True, persist=False)) is None:
            return False
        there, ratio = self._try(step, Phase.objective, here, decisions, numbers)
        has_power = not problem.rests_on_power or problem.useful_power() > 0
        is_accepted = ratio >= tol.REJECT_BELOW and not there.infeasibility
        return is_accepted and step.is_optimum and step.mesh_error <= MESH_TOLERANCE and has_power

    def goal(self) -> float:
        """What the last `run` minimized, at the present point."""
        problem = self.problem
        return -problem.useful_power() if self.phase is Phase.power else problem.goal()

    def slopes(self, decisions: Decisions) -> Vector | None:
        """The slope of the minimized goal against each of the model's values, at the end of a `run`."""
        step = self._arrival
        if step is None or step.slopes is None:
            here = self.problem.merit(self.phase, decisions.movable)
            step = Subproblem(self.problem).step(self.phase, here, decisions, tol.STILL_RADIUS, follow_fronts=False)
        return step.slopes() if step and step.slopes else None

    def _minimize(
        self,
        phase: Phase,
        decisions: Decisions,
        numbers: Mapping[str, float],
        good_enough: float = -math.inf,
        needs_power: bool = False,
    ) -> None:
        """Go on until no step gains anything, or until steps keep failing where the goal is `good_enough`.

        Any phase but the objective's also ends once its goal is below zero.
        """
        problem, region, resolved = self.problem, Region(), None
        here = problem.merit(phase, decisions.movable)
        last, now, self._last_end = self._last_end, _End(phase, decisions, numbers, here.goal), None
        is_confirmed = bool(last and not here.infeasibility and last.has_optimum_of(now))
        if last and last.is_flat and is_confirmed:
            self._last_end = now._replace(is_flat=True)
            return
        wasted = problem.model.wasted_meshes
        for _ in range(tol.MOST_STEPS):
            if phase is not Phase.objective and here.goal < 0:
                return
            if not here.infeasibility and problem.model.mesh_error() <= MESH_TOLERANCE:
                resolved = _Resolved(here, self.way_back(numbers))
            may_stop = resolved and resolved.merit.goal < good_enough
            failures = region.failures + problem.model.wasted_meshes - wasted
            if region.radius < tol.SMALLEST_RADIUS or (may_stop and failures >= tol.FAILURES_WHEN_SHUT_DOWN):
                break
            step = self.subproblem.step(phase, here, decisions, region.radius, region.follows_fronts, not is_confirmed)
            if step is None or has_strayed(step, here):
                if is_confirmed:
                    self._last_end = now._replace(goal=here.goal, is_flat=True)
                    return
                here = self._settled(phase, here, decisions)
                region.after_no_step()
                continue
            before, predicted = here, predicted_gain(step, here)
            here, ratio = self._try(step, phase, before, decisions, numbers)
            if needs_power and here.goal < good_enough and only_shrinks(step, before, here):
                return
            may_end = not (here.infeasibility or self._is_coarse)
            if may_end and is_last(step, predicted, ratio, region.radius):
                self._prefer_resolved(resolved, step, phase, here)
                self._last_end = now._replace(goal=here.goal)
                return
            is_confirmed = may_end and confirms_optimum(step, predicted, ratio)
            region.after(step, predicted, ratio)
        if resolved and resolved.merit.goal < good_enough:
            self.has_stopped_short = True
            self._return_to(resolved)
            return
        if self.subproblem.failure:
            raise ConvergenceError(f"the optimizer found no step, as {self.subproblem.failure}")
        raise ConvergenceError(_NO_POWER if phase is Phase.power else _NO_CONVERGENCE)

    def _prefer_resolved(self, resolved: _Resolved | None, step: Step, phase: Phase, here: Merit) -> None:
        """A rough point gives way to a resolved one that is as good. A least loss need be only nearly so."""
        as_good = tol.MOST_GIVEN_UP if phase is Phase.power and here.goal > 0 else tol.NEGLIGIBLE_GAIN
        is_rough = self.problem.model.mesh_error() > MESH_TOLERANCE
        if is_rough and resolved and gain(step, resolved.merit, here) <= as_good:
            self._return_to(resolved)

    def _return_to(self, resolved: _Resolved) -> None:
        self._arrival = None
        resolved.go_back()

    def _try(
        self, step: Step, phase: Phase, here: Merit, decisions: Decisions, numbers: Mapping[str, float]
    ) -> tuple[Merit, float]:
        """Take a step, and go back if it is rejected. Return where the plant stands, and actual over predicted gain."""
        problem, ratio, go_back = self.problem, 0.0, self.way_back(numbers)
        if self._move(step, numbers, persist=predicted_gain(step, here) > tol.SLIGHT_GAIN or here.infeasibility > 0):
            there = problem.merit(phase, decisions.movable)
            ratio = gain_ratio(step, here, there)
            if ratio >= tol.REJECT_BELOW:
                self._arrival, self._is_coarse = step if step.is_optimum else None, is_full(step)
                return there, ratio
        go_back()
        return self._settled(phase, problem.merit(phase, decisions.movable), decisions), ratio

    def _settled(self, phase: Phase, here: Merit, decisions: Decisions) -> Merit:
        """The present point's merit on fine meshes, now that a step from it has failed and the descent may end here."""
        if not self._is_coarse:
            return here
        self._is_coarse = False
        self.problem.model.refine()
        return self.problem.merit(phase, decisions.movable)

    def way_back(self, numbers: Mapping[str, float]) -> Callable[[], None]:
        """A function that returns to the present point: by its profiles, or else by continuation."""
        problem = self.problem
        origin, restore = problem.point, problem.model.checkpoint()

        def go_back() -> None:
            restore_later = problem.model.checkpoint()
            if not (restore() or (restore_later() and problem.move_to({**numbers, **origin}))):
                raise ConvergenceError(_NO_CONVERGENCE)

        return go_back

    def _move(self, step: Step, numbers: Mapping[str, float], persist: bool) -> bool:
        """Take up a step from the solver's own profiles, or, if it is to `persist`, by continuation. Say if it has."""
        problem, model = self.problem, self.problem.model
        restore = model.checkpoint()
        model.values[:] = step.values
        point = problem.point
        if model.newton() and model.mesh_error() < tol.USABLE_MESH_ERROR and self._fit_meshes(step):
            return True
        return persist and restore() and problem.continue_to({**numbers, **point}) and self._fit_meshes(step)

    def _fit_meshes(self, step: Step) -> bool:
        """Refine them where a step has led, and say if it can be judged there."""
        model = self.problem.model
        if is_full(step) and model.refine(may_grow=False) <= tol.INTERMEDIATE_MESH_ERROR:
            return True
        return model.refine() <= tol.ROUGH_MESH_ERROR
