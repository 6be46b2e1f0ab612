"""Find a plant's best operating point."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from pro_flowsheet.case import Case, load_case
from pro_flowsheet.case.choices import OBJECTIVES, goal_of, rests_on_useful_power
from pro_flowsheet.case.keys import split_entry
from pro_flowsheet.case.loading import CaseLike
from pro_flowsheet.case.quantities import Quantity
from pro_flowsheet.errors import ConvergenceError, InfeasibleError, InputError, SolveError
from pro_flowsheet.names import known_name
from pro_flowsheet.optimization.decisions import (
    WHOLE_KEYS,
    Decisions,
    Scales,
    completed,
    idle_settings,
    scales_of,
    varied,
    with_entries,
)
from pro_flowsheet.optimization.descent import Descent
from pro_flowsheet.optimization.problem import Aim, Problem
from pro_flowsheet.plants.figures import useful_power
from pro_flowsheet.plants.inputs import structure
from pro_flowsheet.plants.usage import Usage
from pro_flowsheet.results.result import Result
from pro_flowsheet.simulation.external import Solver, resolve_solver, solver_name
from pro_flowsheet.simulation.simulator import Simulator, prepared
from pro_flowsheet.solver.guard import guarded
from pro_flowsheet.unit_models.parts.adaptive import MESH_TOLERANCE

_MAX_DESCENTS = 3


def objective_obstacle(case: Case, objective: str) -> str | None:
    """Why an objective has no meaning for a case's configuration, if it has none."""
    if objective in ("energy_consumption", "water_saving"):
        return None if case.layout.desalinates else "makes no product water"
    if objective in ("turbine_power", "lcoe") and case.configuration == "module":
        return "has no machines"
    return None if case.stage_count or objective in ("net_power", "entropy_generation") else "has no PRO stage"


def objective_of(case: Case, objective: str | None) -> str:
    """The objective that is asked for, or else the case's, checked against the configuration."""
    name = (
        objective or case.optimize.objective or ("energy_consumption" if case.layout.desalinates else "power_density")
    )
    name = known_name(name, OBJECTIVES, key="objective")
    if obstacle := objective_obstacle(case, name):
        raise InputError(f"objective: {name} does not apply to {case.configuration}, which {obstacle}.")
    return name


class Optimizer:
    """Optimizes one case after another, each from the last optimum. Only a new structure is compiled."""

    def __init__(self, objective: str | None = None, solver: Solver = None) -> None:
        self._objective, self._solver = objective, resolve_solver(solver)
        self._descent: Descent | None = None
        self._last: tuple[Case, dict[str, Any], Case] | None = None
        self._simulator: Simulator | None = None

    @guarded
    def solve(self, case: Case) -> dict[str, Any]:
        """The keys of the result that are not tables. Raises `SolveError` if there is none."""
        self._last, given = None, case
        objective = objective_of(case, self._objective)
        case, warnings = prepared(case)
        whole = [key for key in varied(case) if key in WHOLE_KEYS]
        case, summary = self._search(case, objective, whole)
        summary["warnings"] += [*warnings, *idle_settings(case, self._usage())]
        if case.stage_count and not summary["decisions"]:
            summary["warnings"].append("optimize.vary leaves nothing to decide, so this is the case's own point.")
        self._last = case, summary, given
        return summary

    def _usage(self) -> Usage:
        if self._simulator is not None:
            return self._simulator.usage()
        assert self._descent is not None
        return self._descent.problem.usage

    @guarded
    def result(self) -> Result:
        """The whole result of the last case, which must have solved."""
        assert self._last is not None
        case, summary, given = self._last
        case = case.with_values({"optimize.objective": summary["objective"]})
        if self._simulator is not None:
            unread = {"unread_keys": self._usage().unread_keys(given), "case": case.to_dict()}
            return Result(self._simulator.result().to_dict() | summary | unread)
        assert self._descent is not None
        return self._descent.problem.operating.result(
            case, summary | {"sensitivities": _sensitivities(self._descent, case)}, given
        )

    def _search(self, case: Case, objective: str, whole: list[str]) -> tuple[Case, dict[str, Any]]:
        """Try whole numbers of the first key: a spread of them, then ever closer around the best."""
        if not whole:
            return self._continuous(case, objective)
        key, goal = whole[0], OBJECTIVES[objective]
        if isinstance(case.get(key), tuple):
            raise InputError(f"optimize.vary: to choose {key}, give its total and not a list.")
        bounds = completed(case.bounds(key), WHOLE_KEYS[key](case.numbers[key]))
        low, high = least, most = int(np.ceil(bounds[0])), int(bounds[1])
        if low > high:
            raise InputError(f"optimize.bounds.{key}: holds no whole number.")
        scores: dict[int, float] = {}
        failures: dict[int, InfeasibleError] = {}
        while counts := sorted(set(_spread(low, high)) - set(scores)):
            for count in counts:
                try:
                    figure = self._search(case.with_values({key: count}), objective, whole[1:])[1][goal.key]
                    scores[count] = -np.inf if figure is None else figure if goal.maximize else -figure
                except InfeasibleError as error:
                    scores[count], failures[count] = np.nan, error
            solved = [count for count in scores if not np.isnan(scores[count])]
            if not solved:
                raise InfeasibleError(
                    f"no value of {key} from {least} to {most} can run. With {least}: {failures[least]}"
                )
            best = max(solved, key=scores.__getitem__)
            low = max((count for count in scores if count < best), default=best)
            high = min((count for count in scores if count > best), default=best)
        case, summary = self._search(case.with_values({key: best}), objective, whole[1:])
        summary["decisions"][key] = best
        ends = [end for end, bound in (("lower", least), ("upper", most)) if best == bound]
        summary["active_bounds"] += [f"{key} is at its {end} bound, {best}" for end in ends]
        summary["active_bounds"] += [f"with {key} = {n}, {failures[n]}" for n in (best - 1, best + 1) if n in failures]
        return case, summary

    def _continuous(self, case: Case, objective: str) -> tuple[Case, dict[str, Any]]:
        scales = scales_of(case)
        case = with_entries(case, scales)
        decisions = Decisions.of(case, scales, objective)
        if not decisions.keys:
            return case, self._nothing_to_decide(case, objective)
        self._simulator = None
        if not self._warm(case, objective, decisions):
            self._cold(case, objective, decisions, scales)
        descent = self._descent
        assert descent is not None
        point = descent.problem.point
        case = case.with_numbers(point)
        active = [*_active_bounds(case, decisions.among(point)), *descent.problem.binding_guards()]
        summary = descent.problem.operating.summary(case)
        if not point and summary["violations"]:
            raise InfeasibleError(" ".join(summary["violations"]))
        summary["warnings"] += _remarks(case, objective, summary)
        solver = {"name": solver_name(self._solver), "status": "optimal", "iterations": descent.iterations}
        written = {key: str(case.get(key)) if isinstance(case.get(key), Quantity) else case.get(key) for key in point}
        return case, summary | {"objective": objective, "decisions": written, "active_bounds": active, "solver": solver}

    def _nothing_to_decide(self, case: Case, objective: str) -> dict[str, Any]:
        self._simulator = self._simulator or Simulator(self._solver)
        summary = self._simulator.solve(case)
        if summary["violations"]:
            raise InfeasibleError(" ".join(summary["violations"]))
        return summary | {"objective": objective, "decisions": {}}

    def _warm(self, case: Case, objective: str, decisions: Decisions) -> bool:
        if self._descent is None:
            return False
        problem = self._descent.problem
        if (problem.operating.structure, problem.objective, problem.requested) != (
            structure(case),
            objective,
            decisions.keys,
        ):
            return False
        decisions = decisions.among(problem.keys)
        start = np.clip(list(problem.point.values()), decisions.lower, decisions.upper)
        try:
            if not problem.operating.move_to(case.numbers | dict(zip(decisions.keys, start.tolist(), strict=True))):
                return False
            if problem.keys:
                self._descent.run(decisions, case.numbers)
        except SolveError:
            return False
        # A plant that makes nothing may only have been left in a corner by the last case.
        return bool(useful_power(problem.operating.read().figures()) > 0 or case.layout.desalinates)

    def _cold(self, case: Case, objective: str, decisions: Decisions, scales: Scales) -> None:
        self._descent = None
        errors: list[SolveError] = []
        for problem in islice(_started(case, objective, decisions, scales, errors), _MAX_DESCENTS):
            descent = Descent(problem, self._solver)
            try:
                if problem.keys:
                    descent.run(decisions.among(problem.keys), case.numbers)
            except ConvergenceError as error:
                errors.insert(0, error)
            else:
                self._descent = self._resolved(descent, case)
                return
        raise errors[0]

    def _resolved(self, descent: Descent, case: Case) -> Descent:
        """If no mesh resolves the optimum, as at the limit of vanishing flows, take a point just short of it."""
        if descent.problem.model.mesh_error() <= MESH_TOLERANCE or not (point := descent.first_as_good()):
            return descent
        try:
            problem = Problem(case.with_numbers(point), descent.problem.objective, descent.problem.requested)
        except SolveError:
            return descent
        if problem.model.refine() > MESH_TOLERANCE or problem.standing(Aim.objective)[1]:
            return descent
        shorter = Descent(problem, self._solver)
        shorter.iterations = descent.iterations
        return shorter


def _started(
    case: Case, objective: str, decisions: Decisions, scales: Scales, errors: list[SolveError]
) -> Iterator[Problem]:
    """The plant at each start that solves. One that makes no power waits until two more have been looked at."""
    waiting: list[tuple[tuple[bool, float], Problem]] = []
    for start in {tuple(start.values()): start for start in decisions.starts(case, scales)}.values():
        try:
            problem = Problem(case.with_numbers(start), objective, decisions.keys)
        except SolveError as error:
            errors.append(error)
            continue
        figures = problem.operating.read().figures()
        forward = figures["permeate"] > 0 or not case.stage_count
        if forward and (useful_power(figures) > 0 or case.layout.desalinates):
            yield problem
            continue
        waiting = sorted([*waiting, ((forward, useful_power(figures)), problem)], key=lambda pair: pair[0])
        if len(waiting) >= 3 and waiting[-1][0][0]:
            yield waiting.pop()[1]
    yield from (problem for _, problem in reversed(waiting))


def _spread(low: int, high: int) -> list[int]:
    return list(range(low, high + 1)) if high - low < 10 else np.rint(np.geomspace(low, high, 7)).astype(int).tolist()


def _active_bounds(case: Case, decisions: Decisions) -> Iterator[str]:
    for key, low, high in zip(decisions.keys, decisions.lower, decisions.upper, strict=True):
        given, number = case.get(key), case.numbers[key]
        for end, bound in (("lower", low), ("upper", high)):
            if abs(number - bound) <= 1e-3 * min(abs(bound) or high, high - low):
                yield (
                    f"{key} is at its {end} bound, "
                    f"{given.text_for(bound, 4) if isinstance(given, Quantity) else f'{bound:.4g}'}"
                )


def _remarks(case: Case, objective: str, summary: dict[str, Any]) -> Iterator[str]:
    if (
        rests_on_useful_power(objective, case.configuration)
        and summary.get("saved_power_W", summary["net_power_W"]) <= 0
    ):
        gain = "saves power against swro" if case.layout.desalinates else "gives positive net power"
        yield f"No operating point within the bounds and limits {gain}; this one loses least."
    tight = not any(
        number for key, number in case.numbers.items() if split_entry(key)[0] == "membrane.salt_permeability"
    )
    if tight and objective in ("specific_energy", "work_per_drawn") and "draw.flow" in varied(case):
        yield "With no salt leakage, smaller flows are always better, so the flows run toward their lower bounds."


def _sensitivities(descent: Descent, case: Case) -> dict[str, float]:
    """Percent change of the optimum per percent change of each number of the case, by the envelope theorem."""
    problem, numbers = descent.problem, case.numbers
    goal = goal_of(problem.objective, problem.operating.read().figures())
    if descent.slopes is None or goal == 0:
        return {}
    slopes, inputs = descent.slopes(), problem.operating.plant.inputs
    goal *= -1 if OBJECTIVES[problem.objective].ratio else 1  # its reciprocal was optimized
    found = {}
    for key, number in numbers.items():
        if key not in problem.keys and split_entry(key)[0] != "module.area_split":
            above, below = (inputs.values(numbers | {key: number * (1 + step)}) for step in (1e-6, -1e-6))
            if np.any(above != below):
                found[key] = float(slopes[: len(above)] @ (above - below)) / 2e-6 / goal
    return {key: found[key] for key in sorted(found, key=lambda key: -abs(found[key])) if abs(found[key]) > 1e-6}


def optimize(case: CaseLike = "river_sea", objective: str | None = None, *, solver: Solver = None) -> Result:
    """Find the operating point that is best for an objective, within the case's bounds and limits.

    The case's `[optimize]` table says what may vary; by default the draw pressures and all the flows. `solver` is a
    Pyomo solver or its name, to use in place of the built-in IPOPT. Raises as `simulate` does.
    """
    optimizer = Optimizer(objective, solver)
    optimizer.solve(load_case(case))
    return optimizer.result()
