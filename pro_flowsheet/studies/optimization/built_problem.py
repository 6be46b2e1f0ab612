"""What a model of `build` was to optimize, so that its result has decisions and shadow prices as an optimum's does."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pyomo.environ import Constraint, SolverFactory, Suffix, check_optimal_termination, value

from pro_flowsheet.model.solver import SOLVER_NAME
from pro_flowsheet.notes import Note
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import OWN_OBJECTIVE, Metric
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import INTEGER_KEYS, as_written
from pro_flowsheet.studies.optimization.remarks import active_bounds
from pro_flowsheet.studies.optimization.sensitivities import bound_input, shadow_price
from pro_flowsheet.studies.optimization.statement import is_usual
from pro_flowsheet.studies.optimization.tolerances import BINDING, CLEARANCE, NEGLIGIBLE_GAIN


class BuiltProblem(NamedTuple):
    """A model keeps this beside its case, and so does a clone."""

    objective: Metric
    is_usual: bool
    #: The expression that `fs.objective` was given, to notice if the user gives it another.
    goal: Any
    decisions: tuple[str, ...]
    #: The rows of `fs.limits`, by the name of their shadow price.
    rows: Mapping[str, list[tuple[str, int]]]
    #: What is said of each inequality where it binds, by the name of its rows.
    notes: Mapping[str, Note]

    @classmethod
    def of(cls, fs: Any, objective: Metric, *others: Any) -> "BuiltProblem":
        """It holds none of the user's functions, which may not pickle."""
        plain = Metric(objective.name, objective.label, objective.unit, sense=objective.sense)
        kept = plain if callable(objective.expression) else objective
        return cls(kept, is_usual(objective), fs.objective.expr, *others)

    def active_bounds(self, fs: Any, case: Case) -> list[Note]:
        """The decisions that are at a bound, and the built inequalities that bind."""
        free = {key: fs.inputs[key] for key in self.decisions if key not in INTEGER_KEYS and not fs.inputs[key].fixed}
        ends = {key: one.bounds for key, one in free.items() if None not in one.bounds}
        bounded = Decisions(tuple(ends), *np.reshape(list(ends.values()), (-1, 2)).T)
        rows = (*fs.physical_limits.items(), *fs.limits.items())
        binding = (name for (name, _), row in rows if row.active and row.lslack() < BINDING / CLEARANCE * row.lb)
        return [*active_bounds(case, bounded), *map(self.notes.__getitem__, dict.fromkeys(binding))]

    def keys_of_result(self, model: Any, case: Case) -> dict[str, Any]:
        """The decisions that are still free and, unless the user has changed the objective, that and its prices."""
        fs, objective = model.fs, self.objective
        free = [key for key in self.decisions if key in INTEGER_KEYS or not fs.inputs[key].fixed]
        found: dict[str, Any] = {"decisions": as_written(case, free)}
        stated = fs.component("objective")
        if stated is None or not stated.active or stated.expr is not self.goal:
            return found
        found |= {"objective": objective.name, "shadow_prices": self._prices(model, case)}
        found |= {objective.key: value(stated)} if objective.name == OWN_OBJECTIVE else {}
        return found if self.is_usual else found | {"metrics": objective.described()}

    def _prices(self, model: Any, case: Case) -> dict[str, float | None]:
        """A limit that binds has None if the model does not stand at an optimum."""
        active = {row: constraint for row, constraint in model.fs.limits.items() if constraint.active}
        rows = {name: [active[row] for row in rows if row in active] for name, rows in self.rows.items()}
        binding = [name for name in rows if any(row.lslack() < BINDING for row in rows[name])]
        goal = int(model.fs.objective.sense) * value(model.fs.objective)
        prices: dict[str, float | None] = {name: None if name in binding else 0.0 for name in rows if rows[name]}
        for name, slope in (_slopes(model.clone(), binding) if binding else {}).items():
            prices[name] = shadow_price(name, slope, goal, self.objective, case)
        return prices


def _slopes(model: Any, names: list[str]) -> dict[str, float]:
    """Those of the minimized goal against some bounds, as the duals of equations that hold them in a solve."""
    fs, before = model.fs, value(model.fs.objective)
    bounds = {name: bound for name in names if (bound := bound_input(fs, name)).fixed}
    model.held_bounds = Constraint(list(bounds), rule={name: bound == bound.value for name, bound in bounds.items()})
    for bound in bounds.values():
        bound.unfix()
    model.del_component("dual")
    model.dual = Suffix(direction=Suffix.IMPORT)
    is_optimum = check_optimal_termination(SolverFactory(SOLVER_NAME).solve(model))
    if not (is_optimum and math.isclose(value(fs.objective), before, rel_tol=NEGLIGIBLE_GAIN)):
        return {}
    return {name: int(fs.objective.sense) * model.dual[model.held_bounds[name]] for name in bounds}
