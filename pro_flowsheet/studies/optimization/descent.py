"""A trust-region method: IPOPT proposes a step on fixed meshes, and the plant on refined ones accepts or rejects it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from pro_flowsheet.errors import ConvergenceError, InfeasibleError
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.notes import Kind, Note, texts
from pro_flowsheet.studies.optimization import tolerances as tol
from pro_flowsheet.studies.optimization.conflict import conflict
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.problem import Merit, Phase, Problem
from pro_flowsheet.studies.optimization.subproblem import Step, Subproblem

_Problem = TypeVar("_Problem", bound=Problem)
_NO_CONVERGENCE = "the optimizer did not converge. Try another start, or narrower [optimize.bounds]."
_NO_POWER = (
    "the optimizer found no point that makes net power, and did not converge on the one that loses least. Simulate "
    "the case to see where its power goes. Lower bounds on the flows keep the search from shutting the plant down."
)


def _noise(step: Step) -> float:
    """The gain that a change of mesh can fake: in the goal itself, and within the constraints' clearance."""
    return tol.NO_GAIN + step.price * tol.CLEARANCE


def _gain(step: Step, before: Merit, after: Merit) -> float:
    """The fall of the merit function, which is the goal plus a penalty on broken constraints."""
    penalty = max(tol.LEAST_PENALTY, 2 * step.price)
    return (before.goal - after.goal) / step.size + penalty * (before.infeasibility - after.infeasibility)


def _predicted_gain(step: Step, here: Merit) -> float:
    """The gain that a step has on the meshes that it was found on."""
    return _gain(step, here, Merit(step.goal, 0.0))


def _is_full(step: Step) -> bool:
    """Whether the largest region stopped a step, so that another will follow."""
    return step.length >= tol.AT_EDGE * tol.LARGEST_RADIUS


def _only_shrinks(step: Step, before: Merit, after: Merit) -> bool:
    """Whether a full step has cut a loss no faster than it can cut the flows, as on the way to shutting down."""
    return _is_full(step) and before.goal > after.goal > before.goal * math.exp(-tol.LARGEST_RADIUS)


def _is_last(step: Step, predicted: float, ratio: float, radius: float) -> bool:
    """Whether a step shows that there is nothing more to gain."""
    if ratio < tol.REJECT_BELOW:
        return predicted * max(1.0, tol.JUDGED_RADIUS / radius) <= tol.NEGLIGIBLE_GAIN
    if step.length >= tol.AT_EDGE * radius:
        # The goal still falls toward a bound. Full steps get there soon; shortened ones must be worth their number.
        beyond = min(step.gain_beyond, abs(predicted) * tol.LARGEST_RADIUS / radius)
        return radius < tol.LARGEST_RADIUS and beyond <= tol.NEGLIGIBLE_GAIN
    if step.is_damped:
        return predicted <= tol.SLIGHT_GAIN
    # Finer meshes that keep the goal of an optimum with no binding constraint would keep its place too.
    is_kept = step.price <= tol.NO_GAIN and abs(1 - ratio) * (predicted + _noise(step)) <= _noise(step)
    enough = tol.INTERMEDIATE_MESH_ERROR if is_kept else MESH_TOLERANCE
    return predicted <= _noise(step) or (step.is_optimum and step.mesh_error <= enough)


def _is_confirmed(step: Step, predicted: float, ratio: float) -> bool:
    """Whether a step ended at an optimum or on a slope too slight to matter, and the finer meshes kept its goal."""
    is_flat = abs(predicted) * tol.LARGEST_RADIUS <= tol.SLIGHT_GAIN * step.length
    beyond = 0.0 if step.is_optimum or is_flat else step.gain_beyond
    return ratio >= tol.REJECT_BELOW and beyond + abs((1 - ratio) * predicted) <= tol.NEGLIGIBLE_GAIN


def _next_radius(radius: float, length: float, ratio: float, may_grow: bool) -> float:
    if ratio < tol.SHRINK_BELOW:
        return tol.SHRINK * min(radius, max(length, tol.JUDGED_RADIUS))
    if ratio > tol.GROW_ABOVE and may_grow:
        return min(tol.LARGEST_RADIUS, tol.GROW * radius)
    return radius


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
            self._minimize(Phase.power, decisions, numbers, slight_loss, needs_power)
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
        return InfeasibleError(f"no operating point within the bounds {runs}. At the nearest, {causes}", code=code)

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
        problem, radius, follow_fronts = self.problem, tol.LARGEST_RADIUS, True
        here, resolved, failures, has_just_failed = problem.merit(phase, decisions.movable), None, 0, False
        last, now = self._last_end, _End(phase, decisions, numbers, here.goal)
        is_confirmed, self._last_end = bool(last and not here.infeasibility and last.has_optimum_of(now)), None
        if last and last.is_flat and is_confirmed:
            self._last_end = now._replace(is_flat=True)
            return
        for _ in range(tol.MOST_STEPS):
            if phase is not Phase.objective and here.goal < 0:
                return
            if not here.infeasibility and problem.model.mesh_error() <= MESH_TOLERANCE:
                resolved = here, self.way_back(numbers)
            if resolved and resolved[0].goal < good_enough and failures >= tol.FAILURES_WHEN_SHUT_DOWN:
                self.has_stopped_short, self._arrival = True, None
                resolved[1]()
                return
            if radius < tol.SMALLEST_RADIUS:
                break
            step = self.subproblem.step(phase, here, decisions, radius, follow_fronts, persist=not is_confirmed)
            if step and not here.infeasibility and _predicted_gain(step, here) < -tol.NEGLIGIBLE_GAIN - _noise(step):
                step = None  # IPOPT has strayed to a worse point than its start
            if step is None and is_confirmed:
                self._last_end = now._replace(goal=here.goal, is_flat=True)
                return
            if step is None:
                here = self._settled(phase, here, decisions)
                # A face that is pinned to a salinity can be the obstacle, if the front that it marks is fading.
                radius, follow_fronts = tol.SHRINK_UNSOLVED * radius, not follow_fronts
                failures, has_just_failed = failures + 1, True
                continue
            before, predicted = here, _predicted_gain(step, here)
            here, ratio = self._try(step, phase, before, decisions, numbers)
            if needs_power and here.goal < good_enough and _only_shrinks(step, before, here):
                return
            may_end = not (here.infeasibility or self._is_coarse)
            if may_end and _is_last(step, predicted, ratio, radius):
                # A rough point gives way to a resolved one that is as good. A least loss need be only nearly so.
                as_good = tol.MOST_GIVEN_UP if phase is Phase.power and here.goal > 0 else tol.NEGLIGIBLE_GAIN
                is_rough = problem.model.mesh_error() > MESH_TOLERANCE
                if is_rough and resolved and _gain(step, resolved[0], here) <= as_good:
                    self._arrival = None
                    resolved[1]()
                self._last_end = now._replace(goal=here.goal)
                return
            is_confirmed = may_end and _is_confirmed(step, predicted, ratio)
            radius, has_just_failed = _next_radius(radius, step.length, ratio, not has_just_failed), False
            if ratio < tol.REJECT_BELOW:
                follow_fronts, failures = not follow_fronts, failures + 1
        if self.subproblem.failure:
            raise ConvergenceError(f"the optimizer found no step, as {self.subproblem.failure}")
        raise ConvergenceError(_NO_POWER if phase is Phase.power else _NO_CONVERGENCE)

    def _try(
        self, step: Step, phase: Phase, here: Merit, decisions: Decisions, numbers: Mapping[str, float]
    ) -> tuple[Merit, float]:
        """Take a step, and go back if it is rejected. Return where the plant stands, and actual over predicted gain."""
        problem, ratio, go_back = self.problem, 0.0, self.way_back(numbers)
        predicted = _predicted_gain(step, here)
        if self._move(step, numbers, persist=predicted > tol.SLIGHT_GAIN or here.infeasibility > 0):
            there, noise = problem.merit(phase, decisions.movable), _noise(step)
            actual = _gain(step, here, there)
            ratio = (actual + noise) / (predicted + noise) if predicted > 0 else float(actual >= predicted - noise)
            if ratio >= tol.REJECT_BELOW:
                self._arrival, self._is_coarse = step if step.is_optimum else None, _is_full(step)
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
        if _is_full(step) and model.refine(may_grow=False) <= tol.INTERMEDIATE_MESH_ERROR:
            return True
        return model.refine() <= tol.ROUGH_MESH_ERROR
