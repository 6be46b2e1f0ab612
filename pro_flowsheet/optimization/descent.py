"""IPOPT on a whole flowsheet, inside move limits, with the mesh checked and refined between solves."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pro_flowsheet.case.choices import rests_on_useful_power
from pro_flowsheet.errors import ConvergenceError, InfeasibleError
from pro_flowsheet.optimization.decisions import Decisions
from pro_flowsheet.optimization.problem import CLEARANCE, Aim, Problem
from pro_flowsheet.plants.figures import useful_power
from pro_flowsheet.simulation.external import solve_externally
from pro_flowsheet.solver.kernel import Indices, Vector
from pro_flowsheet.solver.nlp import Nlp, Outcome
from pro_flowsheet.unit_models.parts.adaptive import MESH_TOLERANCE

#: The most that one solve may change a decision, as a factor. A longer step can empty a channel.
_REACH = 2.5
_MAX_SOLVES = 80
#: A point whose goal is within this share of the solver's optimum will do, if that optimum cannot be resolved.
_NEAR = 3e-4
#: Mesh error that is good enough on the way to an optimum.
_ON_THE_WAY = 10 * MESH_TOLERANCE
# Hundreds of flows each have a barrier term, so complementarity must be tight or their sum shifts a flat optimum.
_OPTIONS = {"max_iter": 100, "mu_init": 1e-5, "compl_inf_tol": 1e-10, "bound_mult_init_method": "mu-based"}


class _Step(NamedTuple):
    """What one solve proposes."""

    values: Vector
    goal: float
    #: The size against which changes of the goal are judged.
    size: float
    #: Whether a move limit stopped it, and whether a flow or a mesh element shrank to nearly nothing.
    limited: bool
    squeezed: bool


class Descent:
    """Moves a problem's decisions to an optimum."""

    def __init__(self, problem: Problem, solver: Any = None) -> None:
        self.problem, self._solver = problem, solver
        self.iterations = 0
        self._last: tuple[Nlp, Outcome] | None = None
        #: Each feasible point on the latest way to the objective, with its goal.
        self._path: list[tuple[Mapping[str, float], float]] = []
        #: Gives the slope of the minimized objective against each of the plant's inputs, if the solver can.
        self.slopes: Callable[[], Vector] | None = None

    def run(self, decisions: Decisions, numbers: Mapping[str, float]) -> None:
        """Go from the present point to the optimum. Raises `SolveError` if there is none."""
        problem, self.iterations = self.problem, 0
        for aim in (Aim.physics, Aim.limits):
            if problem.standing(aim)[0] > CLEARANCE:
                self._minimize(aim, decisions, numbers)
                readout = problem.operating.read()
                if causes := readout.broken(problem.operating.plant.guards if aim is Aim.physics else readout.limits):
                    raise InfeasibleError(
                        f"no operating point within the bounds can run. At the nearest, {' '.join(causes)}"
                    )
        if (
            rests_on_useful_power(problem.objective, problem.operating.plant.case.configuration)
            and useful_power(problem.operating.read().figures()) <= 0
        ):
            # A ratio with a negative numerator improves by growing its denominator, which leads away from any power.
            # So power comes first, and a plant that can make none is left where it loses least.
            self._minimize(Aim.power, decisions, numbers)
            if useful_power(problem.operating.read().figures()) <= 0:
                self.slopes = None
                return
        self._minimize(Aim.objective, decisions, numbers)

    def first_as_good(self) -> Mapping[str, float] | None:
        """The first point on the way whose objective was all but as good as the present one's."""
        best, _ = self.problem.standing(Aim.objective)
        return next((point for point, goal in self._path if goal - best < _NEAR / 2 * abs(best)), None)

    def _minimize(self, aim: Aim, decisions: Decisions, numbers: Mapping[str, float]) -> None:
        problem, reach, follow_fronts, levelled = self.problem, _REACH, True, False
        self._path = []
        for _ in range(_MAX_SOLVES):
            origin, (before, breach) = problem.point, problem.standing(aim)
            was_clear = not breach
            if was_clear and aim is Aim.objective:
                self._path.append((origin, before))
            if aim is not Aim.objective and before < 0:
                return
            restore, step = problem.model.checkpoint(), self._solve(aim, decisions, reach, before, follow_fronts)
            if step is not None and self._adopt(step, numbers):
                after, new_breach = problem.standing(aim)
                gain, tolerance, clear = before - after, 1e-6 * step.size, not new_breach
                # A finer mesh can leave a guard slightly broken. Mending that may cost in proportion, but no more.
                allowance = 20 * step.size * (breach + CLEARANCE) if breach or new_breach else -1e-3 * tolerance
                as_promised = abs(after - step.goal) < tolerance and not step.squeezed
                if (
                    clear
                    and not step.limited
                    and gain > -max(allowance, 100 * tolerance)
                    and (as_promised or (was_clear and abs(gain) < tolerance))
                ):
                    return
                if gain > -allowance:
                    levelled = reach > 2 and was_clear and gain < _NEAR * min(step.size, abs(after))
                    reach = min(_REACH, reach**1.5)
                    continue
                if clear and gain > -tolerance and reach > 1.3:
                    problem.model.refine()
                    return  # the objective is flat in the direction that is left
            if not (restore() or problem.operating.move_to({**numbers, **origin}, 10 * _ON_THE_WAY)):
                break
            nearly = step is not None and not step.limited and abs(before - step.goal) < _NEAR * step.size
            if was_clear and (nearly or (levelled and reach < 1.3)):
                problem.model.refine()
                return  # the last sliver of gain lies where a channel is too nearly dry or idle to resolve
            # A face that is pinned to a salinity can be the obstacle, if the front that it marks is fading.
            reach, follow_fronts = reach**0.5, not follow_fronts
            if reach < 1.002:
                break
        raise ConvergenceError("the optimizer did not converge. Try another start, or narrower [optimize.bounds].")

    def _solve(self, aim: Aim, decisions: Decisions, reach: float, goal: float, follow_fronts: bool) -> _Step | None:
        problem, model = self.problem, self.problem.model
        saved, here = model.values.copy(), model.values[problem.decisions]
        for mesh in model.meshes:
            mesh.pin(model.values, room=0.05 if follow_fronts else np.inf)
        pad = np.where(decisions.lower > 0, 0.0, (reach - 1) * 0.02 * decisions.upper)
        low, high = np.maximum(decisions.lower, here / reach - pad), np.minimum(decisions.upper, here * reach + pad)
        least, most, model.values[problem.violation] = (
            (-0.01, np.inf, max(goal, 0) + 0.01) if aim.seeks_feasibility else (0, 0, 0)
        )
        found = self._run_solver(
            np.append(problem.decisions, problem.violation), np.append(low, least), np.append(high, most)
        )
        step = None
        if found is not None:
            model.values[:], size = found
            # Where the goal is nearly flat, the barrier holds a decision well short of the limit that stops it.
            there, near = model.values[problem.decisions], 0.1 * (reach - 1) * (np.abs(here) + pad)
            stopped = ((there < low + near) & (low > decisions.lower)) | (
                (there > high - near) & (high < decisions.upper)
            )
            squeezed = model.values[model.positive] < saved[model.positive] / 50
            step = _Step(model.values.copy(), model.compiled.goal(), size, bool(stopped.any()), bool(squeezed.any()))
            step.values[problem.violation] = 0.0
        model.values[:] = saved
        return step

    def _run_solver(self, places: Indices, lower: Vector, upper: Vector) -> tuple[Vector, float] | None:
        """The solution with these entries free within bounds, and the size of its goal."""
        model = self.problem.model
        compiled, values, free = model.compiled, model.values.copy(), model.compiled.free.copy()
        free[places] = True
        nlp, rows = compiled.program(free)
        scaling = nlp.scaling(values, ceiling=self.problem.ceilings()[nlp.unknowns])
        scaling.objective = scaling.steepest or 1.0
        if self._solver is not None:
            solved = solve_externally(self._solver, compiled, places, lower, upper, scaling.objective)
            return None if solved is None else (solved, scaling.objective)
        bounds, chosen = compiled.open_bounds(nlp.unknowns, rows), np.searchsorted(nlp.unknowns, places)
        bounds.lower[np.searchsorted(nlp.unknowns, model.positive)] = values[model.positive] / 100
        bounds.lower[chosen], bounds.upper[chosen] = lower, upper
        # The last optimum's multipliers halve the work for the next point of a sweep, but mislead after a long step.
        warm = [self._last[1]] if self._last and self._last[0] is nlp and not self.iterations else []
        for near in (*warm, None):
            outcome = nlp.solve(values, bounds, scaling, _OPTIONS, near)
            self.iterations += outcome.iterations
            if outcome.solved:
                break
        else:
            return None
        self._last = nlp, outcome
        values[nlp.unknowns] = outcome.unknowns
        self.slopes = lambda: nlp.sensitivities(values, outcome.row_multipliers)
        return values, scaling.objective

    def _adopt(self, step: _Step, numbers: Mapping[str, float]) -> bool:
        """Take up a step's decisions, on a mesh that resolves them."""
        problem, model = self.problem, self.problem.model
        before, tolerance = model.values.copy(), _ON_THE_WAY if step.limited else MESH_TOLERANCE
        model.values[:] = step.values
        point = problem.point
        if model.newton() and model.mesh_error() < 0.05:
            return model.refine(tolerance) <= 10 * tolerance
        model.values[:] = before
        return problem.operating.move_to({**numbers, **point}, tolerance)
