"""How an optimum changes with the numbers of its case, and with the bounds of its constraints.

By the envelope theorem both are slopes of the Lagrangian, so nothing is solved again.
"""

from typing import Any

import numpy as np
from pyomo.core.base.var import VarData

from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.case.ratings import rating_measure
from pro_flowsheet.plant.flowsheets.finance import stepped_keys
from pro_flowsheet.plant.flowsheets.own_constraints import rise_of
from pro_flowsheet.studies.optimization.optimum import Optimum
from pro_flowsheet.studies.optimization.problem import Phase

#: The share by which a number is changed to see how the flowsheet's inputs follow it.
_STEP = 1e-6
#: A sensitivity below this is rounding.
_NONE = 1e-6


def sensitivities(optimum: Optimum) -> tuple[dict[str, float], list[Note]]:
    """Percent change of the optimum per percent change of each number, largest first; or else why there are none."""
    descent, numbers = optimum.descent, optimum.case.numbers
    problem, goal = descent.problem, descent.goal()
    if descent.phase is not Phase.objective or goal == 0 or optimum.summary[problem.objective.key] == 0:
        code = "objective_is_zero" if descent.phase is Phase.objective else "no_optimum_to_vary"
        return {}, [warning(code, objective=problem.objective.name)]
    if (slopes := descent.slopes(optimum.decisions)) is None:
        return {}, [warning("no_multipliers")]
    if problem.objective.per:  # its reciprocal was optimized
        goal = -goal
    inputs, found = problem.operating.plant.inputs, {}
    skipped = {*problem.keys, *stepped_keys(optimum.case)}
    for key, number in numbers.items():
        if key not in skipped and split_entry(key)[0] != "module.area_split":
            places = inputs.following(key)
            above, below = (inputs.values({**numbers, key: number * (1 + step)}, places) for step in (_STEP, -_STEP))
            found[key] = float(np.dot(slopes[places], above - below)) / (2 * _STEP) / goal
    ranked = sorted(found, key=lambda key: -abs(found[key]))
    return {key: found[key] for key in ranked if abs(found[key]) > _NONE}, []


def shadow_prices(optimum: Optimum) -> dict[str, float | None]:
    """The objective's change for each unit that a bound rises: a limit's in the case's unit, and the user's own in SI.

    One that binds has None if the point is no optimum of the objective, or IPOPT finds no multipliers there.
    """
    descent, problem = optimum.descent, optimum.descent.problem
    names = list(filter(has_price, (one.bound for one in problem.limits)))
    prices: dict[str, float | None] = {name: None if name in optimum.binding else 0.0 for name in names}
    is_priced = optimum.binding.intersection(names) and descent.phase is Phase.objective
    if is_priced and (slopes := descent.slopes(optimum.decisions)) is not None:
        for name in optimum.binding.intersection(names):
            (place,) = problem.model.compiled.indices([bound_input(problem.operating.plant.fs, name)])
            prices[name] = shadow_price(name, float(slopes[place]), descent.goal(), problem.objective, optimum.case)
    return prices


def has_price(bound: str) -> bool:
    """A rating has none, as it also sets a machine's cost and efficiency."""
    return bool(bound) and not rating_measure(bound)


def bound_input(flowsheet: Any, name: str) -> VarData:
    """The variable that raises a limit, or the bound of a user's constraint."""
    return flowsheet.inputs[rise_of(name) if rise_of(name) in flowsheet.inputs else name]


def shadow_price(name: str, slope: float, goal: float, objective: Metric, case: Case) -> float:
    """From the slope of the minimized goal against a `bound_input`."""
    given = case.get(name) if name in case.numbers else None
    return objective.change(goal, slope * (given.si_per_unit() if isinstance(given, Quantity) else 1.0))
