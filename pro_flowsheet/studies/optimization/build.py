"""Hand a user a plant, or its optimization, as a plain Pyomo model."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.environ import Constraint, Objective, inequality, maximize, minimize

from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.scaling import scale_naturally
from pro_flowsheet.notes import warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint
from pro_flowsheet.plant.flowsheets.inputs import is_limit
from pro_flowsheet.plant.flowsheets.own import Rule
from pro_flowsheet.studies.optimization.built_problem import BuiltProblem
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.sensitivities import has_price
from pro_flowsheet.studies.optimization.statement import Objective as AnyObjective
from pro_flowsheet.studies.optimization.statement import Statement, statement_of
from pro_flowsheet.studies.simulation.operating import OperatingPlant
from pro_flowsheet.studies.simulation.simulator import prepared

#: A margin may fall this far below zero in a built model, as an idle machine's is zero whatever a solver does.
_SLACK = 1e-7
#: An intake that a user frees keeps this share of the case's flow, about as in `optimize`. Nearer to zero,
#: a solver strays to where the mesh means nothing.
_LEAST_FLOW = 1e-3


@guarded
def build(
    case: CaseLike = "river_sea",
    optimize: bool | AnyObjective = False,
    *,
    constraints: Mapping[str, Rule] | None = None,
    sense: str | None = None,
) -> Any:
    """Build the flowsheet that `simulate` solves, or the problem that `optimize` does, as a plain Pyomo model.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        optimize: False for a model with no degrees of freedom, which leaves out the case's limits and warns of any.
            Inequalities that your own layout adds stay active.
            True, or an objective as for `optimize`, for the optimization at its optimum.
        constraints: As for `optimize`.
        sense: As for `optimize`.

    Returns:
        A model that is solved and scaled. It is in SI units, with absolute pressures. `model.fs` holds the units by
        name, the metrics as expressions (`net_power`, `npv`, ...), and the inequalities `physical_limits`. In an
        optimization, the decisions `fs.inputs[key]` are free within their bounds, but for whole numbers; `fs.limits`
        holds the limits and your constraints, and `fs.objective` the objective; for a cost, its reciprocal, which has
        no pole. In a simulation the intakes' flows stay above 0.1 % of the case's, and whatever else you free needs
        bounds of your own.

    Raises:
        InputError: The case or an argument cannot be used.
        InfeasibleError: The plant cannot run; the message gives the physical cause.
        ConvergenceError: Neither an answer nor a cause was found.

    Example:
        The case gives 14 bar gauge.

        >>> import pro_flowsheet as pro
        >>> model = pro.build("river_sea")
        >>> round(model.fs.draw_pump.outlet.pressure[0].value)
        1501325
    """
    case = load_case(case)
    if statement := statement_of(optimize, sense, constraints):
        return _optimization(case, statement)
    case = prepared(case)[0]
    operating = OperatingPlant(case, property_variables=True)
    operating.summary(case)
    plant = operating.plant
    operating.model.hand_over()
    scale_naturally(operating.model.compiled)
    physical = [constraint for constraint in plant.constraints if constraint.can_bind]
    plant.fs.physical_limits = _inequalities(physical, [-_SLACK for one in physical for _ in one.margins])
    for intake in (port.parent_block() for port in plant.intakes()):
        for flow in (*intake.flow_vol.values(), *intake.flow_mass.values()):
            flow.lower = _LEAST_FLOW * flow.value if flow.fixed else flow.lb
    for own in plant.layout_inequalities:
        own.activate()
    if keys := dict.fromkeys(split_entry(one.bound)[0] for one in operating.read().limits if is_limit(one.bound)):
        warnings.warn(warning("limits_not_built", keys=", ".join(keys)).text, stacklevel=3)
    plant.model.case = case
    return plant.model


def _optimization(case: Case, statement: Statement) -> Any:
    optimum = Optimizer(statement, property_variables=True).reproduced(case)
    problem, decisions = optimum.descent.problem, optimum.decisions
    plant, fs, objective = problem.operating.plant, problem.operating.plant.fs, problem.objective
    floors = np.maximum(problem.clearances(decisions.movable), -_SLACK).tolist()
    problem.model.hand_over()
    fs.del_component("optimization")
    count = sum(len(constraint.margins) for constraint in problem.physical)
    fs.physical_limits = _inequalities(problem.physical, floors[:count])
    fs.limits = _inequalities(problem.limits, floors[count:])
    # The goal is the objective, or the reciprocal of a cost, with the sign that makes less better.
    is_maximized = objective.maximize != bool(objective.per)
    goal = -problem.goal_expression if is_maximized else problem.goal_expression
    fs.objective = Objective(expr=goal, sense=maximize if is_maximized else minimize)
    problem.free(decisions)
    for variable in (problem.model.compiled.leaves[place] for place in problem.model.positive):
        variable.lower = 0.0 if variable.lb is None else variable.lb
    scale_naturally(CompiledModel(plant.model))
    rows = defaultdict(list)
    for row, bound in zip(fs.limits, (one.bound for one in problem.limits for _ in one.margins), strict=True):
        rows[bound].append(row)
    priced = {bound: rows[bound] for bound in filter(has_price, rows)}
    notes = {note.text: note for note in map(PlantConstraint.binding, (*problem.physical, *problem.limits))}
    plant.model.case = optimum.case
    plant.model.problem = BuiltProblem.of(fs, objective, tuple(optimum.point), priced, notes)
    return plant.model


def _inequalities(constraints: Sequence[PlantConstraint], floors: Sequence[float]) -> Constraint:
    """Each margin above its floor, under what is said of it where it binds."""
    margins = [(constraint.binding().text, margin) for constraint in constraints for margin in constraint.margins]
    rows, counts = {}, Counter[str]()
    for (name, margin), floor in zip(margins, floors, strict=True):
        rows[name, counts[name]] = inequality(floor, margin)
        counts[name] += 1
    return Constraint(list(rows), rule=rows)
