"""A trust-region method: IPOPT proposes a step on fixed meshes, and the plant on refined ones accepts or rejects it."""

import math
from collections.abc import Mapping
from typing import Any

from pro_flowsheet.case.choices import goal_of, rests_on_useful_power
from pro_flowsheet.errors import ConvergenceError, InfeasibleError
from pro_flowsheet.optimization import tolerances as tol
from pro_flowsheet.optimization.decisions import Decisions
from pro_flowsheet.optimization.problem import Aim, Problem, Standing
from pro_flowsheet.optimization.proposal import Proposal, Proposer
from pro_flowsheet.solver.kernel import Vector
from pro_flowsheet.unit_models.parts.adaptive import MESH_TOLERANCE

_NO_CONVERGENCE = "the optimizer did not converge. Try another start, or narrower [optimize.bounds]."


def _noise(step: Proposal) -> float:
    """The gain that a change of mesh can fake: in the goal itself, and by moving the guards within their clearance."""
    return tol.NO_GAIN + step.price * tol.CLEARANCE


def _gain(step: Proposal, before: Standing, after: Standing) -> float:
    """The fall of the merit function, which is the goal plus a penalty on broken guards."""
    penalty = max(tol.LEAST_PENALTY, 2 * step.price)
    return (before.goal - after.goal) / step.size + penalty * (before.breach - after.breach)


def _next_radius(radius: float, length: float, ratio: float) -> float:
    if ratio < tol.SHRINK_BELOW:
        return tol.SHRINK * min(radius, max(length, tol.JUDGED_RADIUS))
    if ratio > tol.GROW_ABOVE:
        return min(tol.LARGEST_RADIUS, tol.GROW * radius)
    return radius


class Descent:
    """Moves a problem's decisions to an optimum."""

    def __init__(self, problem: Problem, solver: Any = None) -> None:
        self.problem, self.proposer = problem, Proposer(problem, solver)
        #: What the present point is best for: the objective, or power if there is none to be had.
        self.aim = Aim.objective
        #: The step that led to the present point, if it was a solver's optimum.
        self._arrival: Proposal | None = None
        #: The gain that a short step still promised, if the region collapsed before the optimum was reached.
        self.forgone = 0.0

    def run(self, decisions: Decisions, numbers: Mapping[str, float]) -> None:
        """Go from the present point to the optimum. Raises `SolveError` if there is none."""
        problem, plant = self.problem, self.problem.operating.plant
        self.aim, self._arrival, self.forgone = Aim.objective, None, 0.0
        if not problem.keys:
            return
        for aim in (Aim.physics, Aim.limits):
            if problem.standing(aim, decisions.movable).goal > tol.CLEARANCE:
                self._minimize(aim, decisions, numbers)
                readout = problem.operating.read()
                if causes := readout.broken(plant.guards if aim is Aim.physics else readout.limits):
                    nearest = " ".join(causes)
                    raise InfeasibleError(f"no operating point within the bounds can run. At the nearest, {nearest}")
        if rests_on_useful_power(problem.objective, plant.case.configuration) and problem.useful_power() <= 0:
            # A ratio with a negative numerator improves by growing its denominator, which leads away from any power.
            # So power comes first, and a plant that can make none is left where it loses least.
            self._minimize(Aim.power, decisions, numbers)
            if problem.useful_power() <= 0:
                self.aim = Aim.power
                return
        self._minimize(Aim.objective, decisions, numbers)

    def goal(self) -> float:
        """What the last `run` minimized, at the present point."""
        problem = self.problem
        return -problem.useful_power() if self.aim is Aim.power else goal_of(problem.objective, problem.figures())

    def slopes(self, decisions: Decisions) -> Vector | None:
        """The slope of the minimized goal against each of the model's values, at the end of a `run`."""
        step = self._arrival
        if step is None or step.slopes is None:
            here = self.problem.standing(self.aim, decisions.movable)
            step = Proposer(self.problem).propose(self.aim, here, decisions, tol.STILL_RADIUS, follow_fronts=False)
        return step.slopes() if step and step.slopes else None

    def _minimize(self, aim: Aim, decisions: Decisions, numbers: Mapping[str, float]) -> None:
        """Improve an aim until no step gains anything. Any aim but the objective is also met once it is below zero."""
        problem, radius, follow_fronts = self.problem, tol.LARGEST_RADIUS, True
        here, forgone = problem.standing(aim, decisions.movable), math.inf
        for _ in range(tol.MOST_STEPS):
            if aim is not Aim.objective and here.goal < 0:
                return
            if radius < tol.SMALLEST_RADIUS:
                break
            step = self.proposer.propose(aim, here, decisions, radius, follow_fronts)
            if step is None:
                # A face that is pinned to a salinity can be the obstacle, if the front that it marks is fading.
                radius, follow_fronts = tol.SHRINK_UNSOLVED * radius, not follow_fronts
                continue
            promised = _gain(step, here, Standing(step.goal, 0.0))
            here, ratio = self._try(step, aim, here, decisions, numbers)
            forgone = promised * max(1.0, tol.JUDGED_RADIUS / radius)
            if ratio >= tol.REJECT_BELOW:
                is_flat = promised * tol.LARGEST_RADIUS / radius <= _noise(step)
                is_done = is_flat or (step.is_optimum and ratio == 1)
            else:
                is_done, follow_fronts = forgone <= tol.NEGLIGIBLE_GAIN, not follow_fronts
            if is_done and not here.breach:
                return
            radius = _next_radius(radius, step.length, ratio)
        if here.breach or forgone > tol.TOLERABLE_GAIN or aim.seeks_feasibility:
            raise ConvergenceError(_NO_CONVERGENCE)
        self.forgone = forgone

    def _try(
        self, step: Proposal, aim: Aim, here: Standing, decisions: Decisions, numbers: Mapping[str, float]
    ) -> tuple[Standing, float]:
        """Take a step, and go back if it is rejected. Return where the plant stands, and actual over promised gain.

        The ratio is exactly 1 if the two differ by no more than noise.
        """
        problem, ratio = self.problem, 0.0
        origin, restore = problem.point, problem.model.checkpoint()
        if self._move(step, numbers):
            there, noise = problem.standing(aim, decisions.movable), _noise(step)
            actual, promised = _gain(step, here, there), _gain(step, here, Standing(step.goal, 0.0))
            ratio = 1.0 if abs(actual - promised) <= noise else (actual + noise) / (max(promised, 0.0) + noise)
            if ratio >= tol.REJECT_BELOW:
                self._arrival = step if step.is_optimum else None
                return there, ratio
        if not (restore() or problem.operating.move_to({**numbers, **origin})):
            raise ConvergenceError(_NO_CONVERGENCE)
        return problem.standing(aim, decisions.movable), ratio

    def _move(self, step: Proposal, numbers: Mapping[str, float]) -> bool:
        """Take up a step's decisions. Say whether the plant is as well resolved there as it was here."""
        problem, model = self.problem, self.problem.model
        before, tolerance = model.values.copy(), max(MESH_TOLERANCE, model.mesh_error())
        model.values[:] = step.values
        point = problem.point
        if not (model.newton() and model.mesh_error() < tol.USABLE_MESH_ERROR):
            model.values[:] = before
            if not problem.operating.march_to({**numbers, **point}):
                return False
        return model.refine() <= tolerance
