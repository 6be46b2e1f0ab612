"""IPOPT on a whole flowsheet, inside move limits, with the mesh checked and refined between solves."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pyomo.environ import Block, Constraint, Objective, Param

from pro_flowsheet.case import Case
from pro_flowsheet.case.choices import OBJECTIVES, goal_of
from pro_flowsheet.errors import ConvergenceError, InfeasibleError
from pro_flowsheet.plants import Plant
from pro_flowsheet.plants.figures import dissipations, entropy_figures, useful_power
from pro_flowsheet.plants.guards import ROUNDING, Guard
from pro_flowsheet.plants.limits import limit_guards
from pro_flowsheet.solver.kernel import Vector
from pro_flowsheet.studies.decisions import Decisions
from pro_flowsheet.studies.external import solve_externally
from pro_flowsheet.studies.operating import OperatingPlant
from pro_flowsheet.unit_models.adaptive import MESH_TOLERANCE

#: The most that one solve may change a decision, as a factor. It keeps IPOPT away from a drained channel.
_REACH = 2.5
#: An optimum stays this far inside each guard, so that it still holds on a finer mesh.
_CLEARANCE = 1e-5
_MAX_SOLVES = 80
_OPTIONS = {"max_iter": 100, "mu_init": 1e-5, "tol": 1e-8, "bound_mult_init_method": "mu-based"}
#: What a solve can minimize: the guards' worst violation, the net power's negative, or the objective.
_AIMS = ("violation", "power", "objective")


class Descent:
    """An operating plant that can move its decisions toward an optimum."""

    def __init__(self, case: Case, objective: str, keys: tuple[str, ...], solver: Any = None) -> None:
        self.objective, self.keys, self._solver = objective, keys, solver
        self.iterations = 0
        self._guards: list[Guard] = []
        self.operating = OperatingPlant(case, keys, self._extend)
        inputs, compiled = self.operating.plant.inputs, self.operating.model.compiled
        self._places = compiled.indices([*inputs.decisions.values(), inputs.variable("violation")])
        self._weights = compiled.indices(inputs.variable(f"weight of {aim}") for aim in _AIMS)
        #: Slope of the minimized objective against each input, if the last solve could give it.
        self._slopes: Callable[[], Vector] | None = None

    def _extend(self, plant: Plant) -> Callable[[], None]:
        violation = plant.inputs.variable("violation", lambda _: 0.0)
        weights = [plant.inputs.variable(f"weight of {aim}", lambda _: 0.0) for aim in _AIMS]

        def rebuild() -> None:
            figures = plant.figures
            if self.objective not in figures:
                figures = figures | entropy_figures(plant, dissipations(plant))
            guards = [*plant.guards, *plant.optimizer_guards(), *limit_guards(plant, figures)]
            self._guards = [guard for guard in guards if guard.can_bind]
            margins = [margin for guard in self._guards for margin in guard.margins]
            aims = violation, -useful_power(figures), goal_of(self.objective, figures)
            plant.fs.del_component("optimization")
            block = plant.fs.optimization = Block(concrete=True)
            block.floor = Param(range(len(margins)), initialize=0.0, mutable=True)
            block.guards = Constraint(
                range(len(margins)), rule=lambda _, i: margins[i] + violation - block.floor[i] >= 0
            )
            block.goal = Objective(expr=sum(weight * aim for weight, aim in zip(weights, aims, strict=True)))

        return rebuild

    @property
    def point(self) -> dict[str, float]:
        """The decisions' present values."""
        return dict(zip(self.keys, self.operating.model.values[self._places].tolist(), strict=False))

    def _floors(self) -> Any:
        compiled = self.operating.model.compiled
        rows = np.flatnonzero(~compiled.is_equality)
        return compiled.indices(compiled.constraints[row].parent_block().floor[i] for i, row in enumerate(rows))

    def _margins(self) -> Vector:
        model = self.operating.model
        return (
            model.compiled.rows()[~model.compiled.is_equality]
            + model.values[self._floors()]
            - model.values[self._places[-1]]
        )

    def _set_floors(self) -> Vector:
        """Ask for clearance from each guard but those that no decision moves, and return each guard's room."""
        model, margins = self.operating.model, self._margins()
        floors = np.full(len(margins), _CLEARANCE)
        if margins.min() < 2 * _CLEARANCE:
            before = model.values.copy()
            model.values[self._places[:-1]] *= 1 - 1e-4 * np.sqrt(np.arange(2, len(self._places) + 1))
            if model.newton():
                floors[(np.abs(self._margins() - margins) < 1e-11) & (margins > -ROUNDING)] = -1.0
            model.values[:] = before
        model.values[self._floors()] = floors
        return margins - floors

    def active_guards(self) -> list[str]:
        """The guards that bind."""
        room = iter(self._set_floors().tolist())
        least = [min([next(room) for _ in guard.margins]) for guard in self._guards]
        return list(dict.fromkeys(guard.name for guard, slack in zip(self._guards, least, strict=True) if slack < 2e-4))

    def slopes(self) -> Vector | None:
        """Slope of the minimized objective against each of the plant's inputs, at the optimum."""
        return self._slopes() if self._slopes else None

    def run(self, decisions: Decisions, numbers: Mapping[str, float]) -> None:
        """Go from the present point to the optimum. Raises `SolveError` if there is none."""
        self.iterations = 0
        if self._set_floors().min() < -_CLEARANCE:
            self._minimize("violation", decisions, numbers)
            readout = self.operating.read()
            if causes := readout.broken(self.operating.plant.guards) or readout.broken(readout.limits):
                raise InfeasibleError(
                    f"no operating point within the bounds can run. At the nearest, {' '.join(causes)}"
                )
        if OBJECTIVES[self.objective].follows_net_power and useful_power(self.operating.read().figures()) <= 0:
            # A ratio with a negative numerator improves by growing its denominator, which leads away from any power.
            self._minimize("power", decisions, numbers)
        self._minimize("objective", decisions, numbers)

    def _goal(self, aim: str) -> float:
        return -float(self._set_floors().min()) if aim == "violation" else self.operating.model.compiled.goal()

    def _minimize(self, aim: str, decisions: Decisions, numbers: Mapping[str, float]) -> None:
        model, reach = self.operating.model, _REACH
        weights = [aim == other for other in _AIMS]
        for _ in range(_MAX_SOLVES):
            model.values[self._weights] = weights
            origin, feasible, before = self.point, self._set_floors().min() > -_CLEARANCE, self._goal(aim)
            if (aim == "violation" and before < 0) or (aim == "power" and before < 0):
                return
            found = self._solve(aim, decisions, reach)
            moved = found is not None and self._adopt(found[0], numbers)
            model.values[self._weights] = weights
            if found is not None and moved:
                _, promised, size, limited = found
                after = self._goal(aim)
                clear = aim == "violation" or self._set_floors().min() > -_CLEARANCE
                if not limited and clear and abs(after - promised) < 1e-6 * size:
                    return
                if after < before - 1e-9 * size or (aim != "violation" and not (feasible and clear)):
                    reach = min(_REACH, reach**1.5)
                    continue
                if after < before + 1e-9 * size and reach == _REACH:
                    return  # the objective is flat in the direction that is left
            if not self.operating.move_to({**numbers, **origin}):
                break
            reach = reach**0.4
            if reach < 1.002:
                break
        raise ConvergenceError("the optimizer did not converge. Try another start, or narrower [optimize.bounds].")

    def _solve(self, aim: str, decisions: Decisions, reach: float) -> tuple[Vector, float, float, bool] | None:
        """One solve: the values, the goal there, the goal's size, and whether a move limit stopped it."""
        model = self.operating.model
        compiled, start = model.compiled, model.values.copy()
        for mesh in model.meshes:
            mesh.pin(start, room=0.05)
        here = start[self._places[:-1]]
        step = np.where(decisions.lower > 0, 0.0, (reach - 1) * 0.02 * decisions.upper)
        near = np.maximum(decisions.lower, here / reach - step), np.minimum(decisions.upper, here * reach + step)
        spare = (-0.01, np.inf) if aim == "violation" else (0.0, 0.0)
        lower, upper = (np.append(limit, extra) for limit, extra in zip(near, spare, strict=True))
        start[self._places[-1]] = max(self._goal(aim), 0.0) + 0.01 if aim == "violation" else 0.0
        free = compiled.free.copy()
        free[self._places] = True
        nlp, rows = compiled.program(free)
        scaling = nlp.scaling(start)
        scaling.objective = scaling.steepest or 1.0
        own = model.values.copy()
        model.values[:] = start
        if self._solver is not None:
            values = solve_externally(self._solver, compiled, self._places, lower, upper, scaling.objective)
        else:
            bounds = compiled.open_bounds(nlp.unknowns, rows)
            bounds.lower[np.searchsorted(nlp.unknowns, model.positive)] = start[model.positive] / 100
            chosen = np.searchsorted(nlp.unknowns, self._places)
            bounds.lower[chosen], bounds.upper[chosen] = lower, upper
            outcome = nlp.solve(start, bounds, scaling, _OPTIONS)
            self.iterations += outcome.iterations
            values = start.copy() if outcome.solved else None
            if values is not None:
                values[nlp.unknowns] = outcome.unknowns
                solved = values.copy()
                self._slopes = lambda: nlp.sensitivities(solved, outcome.row_multipliers)
        if values is None:
            model.values[:] = own
            return None
        model.values[:] = values
        promised = compiled.goal()
        model.values[:] = own
        values[self._places[-1]] = 0.0
        there, margin = values[self._places[:-1]], 1e-3 * (reach - 1) * (np.abs(here) + step)
        at_move_limit = ((there < near[0] + margin) & (near[0] > decisions.lower)) | (
            (there > near[1] - margin) & (near[1] < decisions.upper)
        )
        squeezed = np.any(values[model.positive] < start[model.positive] / 50)
        return values, promised, scaling.objective, bool(at_move_limit.any() or squeezed)

    def _adopt(self, values: Vector, numbers: Mapping[str, float]) -> bool:
        """Take up a solver's decisions, on a mesh that resolves them."""
        model = self.operating.model
        before = model.values.copy()
        model.values[:] = values
        point = self.point
        if model.newton() and model.mesh_error() < 0.05:
            return model.refine() <= 10 * MESH_TOLERANCE
        model.values[:] = before
        return self.operating.move_to({**numbers, **point})
