"""The Pyomo solver interface."""

import time
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any, Self

import casadi
import numpy as np
from pyomo.common.collections import Bunch
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.environ import Block, Constraint, Objective, SolverFactory, Suffix
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results import Solution

from pro_flowsheet.solver.compiled import CompiledModel, active_components
from pro_flowsheet.solver.guard import guarded
from pro_flowsheet.solver.kernel import Indices, Vector
from pro_flowsheet.solver.nlp import Bounds, Nlp, Outcome, Scaling
from pro_flowsheet.solver.options import ipopt_options
from pro_flowsheet.solver.scaling import declared_sizes
from pro_flowsheet.solver.translate import UnsupportedExpressionError

SOLVER_NAME = "pro_ipopt"

_STOPS = {
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Search_Direction_Becomes_Too_Small": TerminationCondition.minStepLength,
    "Not_Enough_Degrees_Of_Freedom": TerminationCondition.invalidProblem,
}
_FILE_KEYWORDS = {"symbolic_solver_labels", "keepfiles", "report_timing", "export_nonlinear_variables"}
_MAX_RESCALINGS = 8


@SolverFactory.register(SOLVER_NAME, doc="IPOPT in process, from the CasADi wheel")
class InProcessIpopt:
    """IPOPT with MUMPS for any smooth Pyomo model. It needs no executable and writes no file.

    The solver object keeps its last model compiled. New values, bounds and mutable parameters compile nothing;
    any change of structure is noticed. `options` are IPOPT's. Declared `scaling_factor` suffixes are used and
    the rest is scaled automatically. The import suffixes `dual`, `ipopt_zL_out` and `ipopt_zU_out` are filled.
    A solve that fails leaves the model's values as they were.
    """

    name = SOLVER_NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**dict(options or {}))
        self.config = Bunch(writer_config={})  # IDAES sets options of the NL writer here
        self.compiled: CompiledModel | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.compiled = None

    def available(self, exception_flag: bool = True) -> bool:
        """Whether this CasADi build carries IPOPT."""
        return bool(casadi.has_nlpsol("ipopt"))

    def license_is_valid(self) -> bool:
        """IPOPT needs no licence key."""
        return True

    @guarded
    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        timelimit: float | None = None,
        logfile: Any = None,
        solver_options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve a model or block and return Pyomo's results object. `solver_options` is Pyomo's newer `options`."""
        if unknown := set(keywords) - _FILE_KEYWORDS:
            raise TypeError(f"solve() got unexpected keyword arguments: {', '.join(sorted(unknown))}")
        started = time.perf_counter()
        _refuse_other_components(model)
        if self.compiled is None or self.compiled.block is not model or not self.compiled.is_current():
            self.compiled = CompiledModel(model)
        compiled = self.compiled
        compiled.pull()
        nlp, rows = compiled.program(compiled.free)
        for place in nlp.unknowns:
            if not compiled.leaves[place].is_continuous():
                raise UnsupportedExpressionError(f"{compiled.leaves[place].name} is discrete; fix it or relax it")
        bounds = compiled.bounds(nlp.unknowns, rows)
        conflict = _conflict(compiled, nlp, rows, bounds)
        if conflict or not len(nlp.unknowns):
            status = "Infeasible_Problem_Detected" if conflict else "Solve_Succeeded"
            outcome = Outcome(status, 0, np.zeros(0), np.zeros(0), np.zeros(0))
        else:
            given = {**self.options, **(options or {}), **(solver_options or {})}
            declared = _declared_scaling(compiled, nlp, rows, given)
            outcome = _run(compiled.values, nlp, bounds, declared, ipopt_options(given, tee, timelimit, logfile))
        results = _results(compiled, outcome, conflict or outcome.status.replace("_", " "))
        if outcome.solved:
            _deliver(compiled, nlp, rows, outcome, None if load_solutions else results)
        results.solver.time = time.perf_counter() - started
        return results


def _refuse_other_components(model: Any) -> None:
    """Leaving out an arc, a disjunction or a special ordered set would solve another problem than the user's."""
    for part in model.values() if model.is_indexed() else [model]:
        for kind in part.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
            for item in active_components(part, kind) if issubclass(kind, ActiveComponent) else ():
                raise UnsupportedExpressionError(
                    f"{item.name} is an active {kind.__name__}, which IPOPT cannot be given. Turn it into "
                    "constraints with its transformation, such as network.expand_arcs, or deactivate it."
                )


def _conflict(compiled: CompiledModel, nlp: Nlp, rows: Indices, bounds: Bounds) -> str | None:
    """Name a constraint or bound that no values of the unknowns could meet."""
    for place in nlp.unknowns[bounds.lower > bounds.upper]:
        return f"the bounds of {compiled.leaves[place].name} cross"
    for row in rows[bounds.row_lower > bounds.row_upper]:
        return f"the bounds of {compiled.constraints[row].name} cross"
    settled = np.setdiff1d(np.arange(len(compiled.constraints)), rows)
    limits, bodies = compiled.bounds(settled[:0], settled), compiled.rows()[settled]
    slack = 1e-8 * (1 + np.abs(bodies))
    for row in settled[~((bodies >= limits.row_lower - slack) & (bodies <= limits.row_upper + slack))]:
        return f"{compiled.constraints[row].name} has no unfixed variable and does not hold"
    return None


def _declared_scaling(compiled: CompiledModel, nlp: Nlp, rows: Indices, options: Mapping[str, Any]) -> Scaling:
    """The sizes that the model's suffixes give, and NaN elsewhere. The two options are WaterTAP's."""
    sizes = declared_sizes([compiled.leaves[place] for place in nlp.unknowns])
    row_sizes = declared_sizes([compiled.constraints[row] for row in rows])
    for option, ignored in (("ignore_variable_scaling", sizes), ("ignore_constraint_scaling", row_sizes)):
        if options.get(option):
            ignored[:] = np.nan
    objective = np.nan if compiled.objective is None else declared_sizes([compiled.objective])[0]
    return Scaling(sizes, row_sizes, objective, np.nan)


def _scaling(nlp: Nlp, values: Vector, declared: Scaling) -> Scaling:
    scaling = nlp.scaling(values, declared.unknowns)
    # As in IPOPT's own scaling, no slope may exceed 100: rounding could keep such a row from ever being met.
    scaling.rows = np.where(np.isnan(declared.rows), scaling.rows, np.maximum(declared.rows, scaling.rows / 100))
    if not np.isnan(declared.objective):
        scaling.objective = declared.objective
    elif scaling.steepest < 1:
        # An objective in small units is flat a little way off too; one that starts at its optimum is not.
        nearby = values.copy()
        nearby[nlp.unknowns] += 0.1 * scaling.unknowns / np.sqrt(np.arange(1, len(nlp.unknowns) + 1))
        scaling.objective = min(1.0, max(scaling.steepest, nlp.scaling(nearby, scaling.unknowns).steepest)) or 1.0
    return scaling


def _run(start: Vector, nlp: Nlp, bounds: Bounds, declared: Scaling, options: dict[str, Any]) -> Outcome:
    """Tolerances apply to the scaled problem, so go on from where IPOPT stops if the sizes there are far off."""
    values = start.copy()
    values[nlp.unknowns] = np.clip(values[nlp.unknowns], bounds.lower, bounds.upper)
    best, iterations, scaling = None, 0, _scaling(nlp, values, declared)
    for _ in range(_MAX_RESCALINGS):
        outcome = nlp.solve(values, bounds, scaling, options)
        iterations = outcome.iterations = iterations + outcome.iterations
        if best and not outcome.solved:
            return best
        values[nlp.unknowns] = outcome.unknowns
        used, scaling = scaling, _scaling(nlp, values, declared)
        shrinkage = np.append(used.rows / scaling.rows, used.objective / scaling.objective)
        if outcome.solved:
            best, again = outcome, shrinkage.max() > 100
        else:
            limited = iterations >= options.get("max_iter", np.inf) or "Time" in outcome.status
            again = shrinkage.min() < 1e-4 and not limited and outcome.status != "Diverging_Iterates"
        if not again:
            break
    return outcome


def _results(compiled: CompiledModel, outcome: Outcome, message: str) -> SolverResults:
    results = SolverResults()
    results.problem.number_of_constraints = len(compiled.constraints)
    results.problem.number_of_variables = int(compiled.free.sum())
    results.solver.name = SOLVER_NAME
    results.solver.message = message
    results.solver.iterations = outcome.iterations
    stop = TerminationCondition.optimal if outcome.solved else _STOPS.get(outcome.status, TerminationCondition.error)
    results.solver.termination_condition = stop
    failure = SolverStatus.error if stop == TerminationCondition.error else SolverStatus.warning
    results.solver.status = SolverStatus.ok if outcome.solved else failure
    return results


def _deliver(compiled: CompiledModel, nlp: Nlp, rows: Indices, outcome: Outcome, results: SolverResults | None) -> None:
    """Load a solution into the model, or into `results` for `model.solutions.load_from`."""
    variables = [compiled.leaves[place] for place in nlp.unknowns]
    constraints = [compiled.constraints[row] for row in rows]
    duals = (compiled.sense * outcome.row_multipliers).tolist()
    at_lower = (compiled.sense * np.maximum(outcome.bound_multipliers, 0)).tolist()
    at_upper = (compiled.sense * np.minimum(outcome.bound_multipliers, 0)).tolist()
    if results is not None:
        solution, names = Solution(), SymbolMap()
        solution.status = SolutionStatus.optimal
        for variable, number, low, high in zip(variables, outcome.unknowns.tolist(), at_lower, at_upper, strict=True):
            solution.variable[names.getSymbol(variable, str)] = {
                "Value": number,
                "ipopt_zL_out": low,
                "ipopt_zU_out": high,
            }
        for constraint, dual in zip(constraints, duals, strict=True):
            solution.constraint[names.getSymbol(constraint, str)] = {"Dual": dual}
        solution._cuid = False
        results.solution.insert(solution)
        results._smap = names
        return
    compiled.values[nlp.unknowns] = outcome.unknowns
    compiled.push(compiled.free)
    for name, components, numbers in (
        ("dual", constraints, duals),
        ("ipopt_zL_out", variables, at_lower),
        ("ipopt_zU_out", variables, at_upper),
    ):
        suffix = getattr(compiled.block, name, None)
        if isinstance(suffix, Suffix) and suffix.import_enabled():
            suffix.clear_all_values()
            suffix.update(zip(components, numbers, strict=True))


def use_as_default_solver() -> None:
    """Point the solver names that IDAES's and WaterTAP's own models ask for at the in-process IPOPT."""
    # WaterTAP registers its solver when it is first imported, which would otherwise undo this later.
    with suppress(ImportError):
        import_module("watertap_solvers")
    for name in ("ipopt", "ipopt_v2", "ipopt-watertap"):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc=f"alias of {SOLVER_NAME}")(InProcessIpopt)
