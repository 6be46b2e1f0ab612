"""One step of an optimization: IPOPT on the whole flowsheet, on meshes of a fixed size and inside a trust region."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pro_flowsheet.errors import ConvergenceError
from pro_flowsheet.model.solver.kernel import Indices, Vector
from pro_flowsheet.model.solver.nlp import Bounds, Nlp, Outcome, Scaling
from pro_flowsheet.studies.optimization import tolerances as tol
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.problem import Merit, Phase, Problem
from pro_flowsheet.studies.simulation.external import solve_externally

Options = dict[str, Any]


@dataclass(frozen=True)
class Step:
    """Where a solve would take the plant, and its predicted goal there."""

    values: Vector
    goal: float
    #: The size against which changes of the goal are judged.
    size: float
    #: The sum of the constraints' multipliers: what the goal gains, in its size, for each unit of margin given up.
    price: float
    #: Gives the slope of the goal against each of the model's values; None from a user's own solver.
    slopes: Callable[[], Vector] | None
    #: The largest change of a decision's logarithm.
    length: float
    #: The gain for each unit of radius beyond the region's edge, by the multipliers there. Infinite if it is unknown.
    steepness: float
    #: False if the region's edge stopped it, or a flow or a cell that shrank as far as one step allows, or if IPOPT
    #: ended on a slope.
    is_inside: bool
    #: Whether damping may have held it back from a gain.
    is_damped: bool
    #: That of the meshes that it was found on.
    mesh_error: float

    @property
    def is_optimum(self) -> bool:
        """Whether nothing but the problem's own bounds and constraints stopped it."""
        return self.is_inside and not self.is_damped

    @property
    def gain_beyond(self) -> float:
        """The most that a further full step would gain, if the slope does not grow steeper."""
        return self.steepness * tol.LARGEST_RADIUS


class _Solution(NamedTuple):
    """The parts of a `Step` that come from the solver."""

    size: float
    price: float
    slopes: Callable[[], Vector] | None
    #: Whether it is only the best point that a failed run passed.
    is_unfinished: bool = False


def _best_iterate(failed: Outcome, size: float) -> int | None:
    """The number of a run's iterate that is worth taking as a step, if any. `size` is that of the scaled goal."""
    goals = [goal if violation <= tol.NEARLY_SOLVED else np.inf for goal, violation in failed.iterates]
    if not goals or not failed.iterates[0][0] - min(goals) > tol.WORTH_A_STEP * size:
        return None
    return int(np.argmin(goals))


class Subproblem:
    """A problem inside a trust region, which the in-process IPOPT or a user's own Pyomo `solver` solves."""

    def __init__(self, problem: Problem, solver: Any = None) -> None:
        self._problem, self._solver = problem, solver
        self.iterations = 0
        #: Why a user's own solver found no step at the last try, if it found none.
        self.failure: str | None = None
        self._optimum: tuple[Nlp, Outcome] | None = None
        self._strategies = [tol.QUICK_IPOPT, tol.CAREFUL_IPOPT]

    def step(
        self, phase: Phase, here: Merit, decisions: Decisions, radius: float, follow_fronts: bool, persist: bool = True
    ) -> Step | None:
        """The best point within `radius` of the present one, or None if the solver fails. The model stays as it is.

        The phase must have been posed. If the solver fails, it is run again in another way only if it is to `persist`.
        """
        model = self._problem.model
        before = model.values.copy()
        for mesh in model.meshes:
            mesh.pin(model.values, room=tol.FRONT_ROOM if follow_fronts else np.inf)
        try:
            return self._step(phase, here, decisions, radius, self._strategies[: None if persist else 1])
        finally:
            model.values[:] = before

    def _step(
        self, phase: Phase, here: Merit, decisions: Decisions, radius: float, strategies: list[Options]
    ) -> Step | None:
        problem, model = self._problem, self._problem.model
        offset = np.where(decisions.lower > 0, 0.0, tol.ZERO_OFFSET * decisions.upper - decisions.lower)
        origin, positive = model.values[problem.decisions] + offset, model.values[model.positive]
        low, high = (
            np.clip(origin * np.exp(side * radius) - offset, decisions.lower, decisions.upper) for side in (-1, 1)
        )
        least, most = (-tol.SPARE_MARGIN, np.inf) if phase.seeks_feasibility else (0.0, 0.0)
        model.values[problem.places.violation] = min(max(here.goal, 0) + tol.SPARE_MARGIN, most)
        places = np.append(problem.decisions, problem.places.violation)
        # Any point that meets the constraints would do, so the nearest is asked for.
        stiffness = 1 / (len(origin) * origin**2)
        nearness = tol.PREFERENCE_FOR_NEAR * max(here.goal, 0) if phase.seeks_feasibility else None
        ends = np.append(low, least), np.append(high, most)
        most_size = abs(here.goal) if problem.sums_losses and phase is Phase.objective else np.inf
        found = self._solve(places, *ends, strategies, stiffness, nearness, most_size)
        if found is None:
            return None
        damped_goal = model.compiled.goal()
        problem.damp(0.0)
        goal, model.values[problem.places.violation] = model.compiled.goal(), 0.0
        reached = model.values[problem.decisions]
        length = float(np.abs(np.log((reached + offset) / origin)).max(initial=0.0))
        squeezed = np.any(model.values[model.positive] < 2 * tol.LEAST_SHARE * positive)
        slope_left = self._optimum[1].dual_infeasibility if self._optimum else 0.0
        is_on_slope = found.is_unfinished or slope_left > tol.NEGLIGIBLE_GAIN
        is_inside = length < tol.AT_EDGE * radius and not squeezed and not is_on_slope
        is_damped = damped_goal - goal > tol.NO_GAIN * found.size
        steepness = np.inf
        if self._optimum is not None and not (squeezed or is_on_slope):
            nlp, outcome = self._optimum
            slopes = outcome.bound_multipliers[np.searchsorted(nlp.unknowns, problem.decisions)] * (reached + offset)
            has_room = np.where(slopes > 0, low > decisions.lower, high < decisions.upper)
            steepness = float(np.abs(slopes[has_room]).sum()) / found.size
        if not is_inside:
            self._optimum = None
        solved = found.size, found.price, found.slopes
        return Step(model.values.copy(), goal, *solved, length, steepness, is_inside, is_damped, model.mesh_error())

    def _solve(
        self,
        places: Indices,
        lower: Vector,
        upper: Vector,
        strategies: list[Options],
        stiffness: Vector,
        damping: float | None,
        most_size: float,
    ) -> _Solution | None:
        """Leave the model at its optimum with some entries freed within bounds.

        The decisions' `stiffness` is multiplied by the `damping`, or else by that which suits each strategy.
        """
        problem, model = self._problem, self._problem.model
        compiled, free = model.compiled, model.compiled.free.copy()
        free[places] = True
        nlp, rows = compiled.program(free)
        # Scaled by its own size, a residue could not move, and IPOPT would stop on a slope.
        compiled.equations().clear_residues(model.values, model.positive)
        scaling = nlp.scaling(model.values, ceiling=problem.ceilings()[nlp.unknowns])
        scaling.objective = scaling.steepest or 1.0
        size = min(scaling.objective, most_size) or 1.0
        if self._solver is not None:
            problem.damp(stiffness * (damping or 0.0))
            try:
                model.values[:] = solve_externally(self._solver, compiled, places, lower, upper, size)
            except ConvergenceError as error:  # a smaller region may yet be solved
                self.failure = str(error)
                return None
            self.failure = None
            return _Solution(size, 0.0, None)
        is_constraint = ~compiled.is_equality[rows]
        unbounded = np.full(len(nlp.unknowns), np.inf)
        bounds = Bounds(-unbounded, unbounded, np.zeros(len(rows)), np.where(is_constraint, np.inf, 0.0))
        bounds.lower[np.searchsorted(nlp.unknowns, model.positive)] = tol.LEAST_SHARE * model.values[model.positive]
        chosen = np.searchsorted(nlp.unknowns, places)
        bounds.lower[chosen], bounds.upper[chosen] = lower, upper
        near_the_equations = {"theta_max_fact": tol.MOST_RESIDUAL * len(rows)}
        for options, near, scales in self._attempts(nlp, scaling, strategies):
            suited = tol.DAMPING * size if options is tol.CAREFUL_IPOPT else 0.0
            problem.damp(stiffness * (suited if damping is None else damping))
            outcome = nlp.solve(model.values, bounds, scales, options | near_the_equations, near, chosen)
            self.iterations += outcome.iterations
            if outcome.solved:
                break
            if near is None and (best := _best_iterate(outcome, size / scaling.objective)):
                outcome = nlp.solve(model.values, bounds, scales, options | near_the_equations | {"max_iter": best})
                self.iterations += outcome.iterations
                model.values[nlp.unknowns], self._optimum = outcome.unknowns, None
                return _Solution(size, 0.0, None, is_unfinished=True)
        else:
            self._optimum = None
            return None
        self._optimum = nlp, outcome
        self._strategies.sort(key=lambda strategy: strategy is not options)  # what worked goes first next time
        model.values[nlp.unknowns] = outcome.unknowns
        values, multipliers = model.values.copy(), outcome.row_multipliers
        return _Solution(
            size,
            float(np.abs(multipliers[is_constraint]).sum()) / size,
            lambda: nlp.sensitivities(values, multipliers),
        )

    def _attempts(
        self, nlp: Nlp, scaling: Scaling, strategies: list[Options]
    ) -> Iterator[tuple[Options, Outcome | None, Scaling]]:
        """IPOPT's options, any optimum to start from, and its scaling, for one try after another."""
        # An optimum's multipliers halve the work for the next point of a sweep, but mislead after a long step.
        if self._optimum and self._optimum[0] is nlp:
            yield tol.WARM_IPOPT, self._optimum[1], scaling
        # A value that is small for now, such as an idle turbine's work, may grow a thousandfold in such a step.
        problem = self._problem
        sizes = np.maximum(scaling.unknowns, tol.USUAL_STEP * problem.swings()[nlp.unknowns])
        widened = replace(nlp.scaling(problem.model.values, sizes), objective=scaling.objective)
        yield from ((options, None, widened) for options in strategies)

    def forget(self) -> None:
        """Do not start the next solve from the last one's multipliers, as the plant has moved far since."""
        self._optimum = None
