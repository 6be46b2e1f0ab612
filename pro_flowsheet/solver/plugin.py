"""The Pyomo solver interface."""

import time
from collections.abc import Mapping
from typing import Any, Self

import casadi
import numpy as np
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.environ import SolverFactory, Suffix
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results import Solution

from pro_flowsheet.solver.compiled import CompiledModel
from pro_flowsheet.solver.kernel import Indices
from pro_flowsheet.solver.nlp import Bounds, Nlp, Outcome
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
# IDAES and WaterTAP pass these. They concern the AMPL interface, HSL's routines or a scaling that is done here.
_FOREIGN_OPTIONS = ("halt_on_ampl_error", "nlp_scaling_method", "ignore_variable_scaling", "ignore_constraint_scaling")
_HSL_SOLVERS = ("ma27", "ma57", "ma77", "ma86", "ma97")
_FILE_KEYWORDS = {"symbolic_solver_labels", "keepfiles", "logfile", "report_timing", "export_nonlinear_variables"}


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

    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        timelimit: float | None = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve a model or block and return Pyomo's results object."""
        if unknown := set(keywords) - _FILE_KEYWORDS:
            raise TypeError(f"solve() got unexpected keyword arguments: {', '.join(sorted(unknown))}")
        started = time.perf_counter()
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
            outcome = _run(compiled, nlp, rows, bounds, self._settings(options, tee, timelimit))
        results = _results(compiled, outcome, conflict or outcome.status.replace("_", " "))
        if outcome.solved:
            _deliver(compiled, nlp, rows, outcome, None if load_solutions else results)
        results.solver.time = time.perf_counter() - started
        return results

    def _settings(self, options: Mapping[str, Any] | None, tee: bool, timelimit: float | None) -> dict[str, Any]:
        settings = {"print_level": 5} if tee else {}
        merged: dict[str, Any] = {**settings, **self.options, **(options or {})}
        if timelimit is not None:
            merged["max_wall_time"] = float(timelimit)
        if not tee:
            merged.pop("print_level", None)
        if merged.get("linear_solver") in _HSL_SOLVERS:
            del merged["linear_solver"]
        return {key: value for key, value in merged.items() if key not in _FOREIGN_OPTIONS}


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


def _run(compiled: CompiledModel, nlp: Nlp, rows: Indices, bounds: Bounds, options: dict[str, Any]) -> Outcome:
    values = compiled.values.copy()
    values[nlp.unknowns] = np.clip(values[nlp.unknowns], bounds.lower, bounds.upper)
    sizes = declared_sizes([compiled.leaves[place] for place in nlp.unknowns])
    row_sizes = declared_sizes([compiled.constraints[row] for row in rows])
    objective_size = np.nan if compiled.objective is None else declared_sizes([compiled.objective])[0]
    best, scaling = None, nlp.scaling(values, sizes)
    for _ in range(3):
        used = scaling
        used.rows = np.where(np.isnan(row_sizes), used.rows, row_sizes)
        used.objective = used.objective if np.isnan(objective_size) else objective_size
        outcome = nlp.solve(values, bounds, used, options)
        if not outcome.solved:
            return best or outcome
        outcome.iterations += best.iterations if best else 0
        best = outcome
        # Tolerances apply in the scaled problem, so solve again if the answer is much smaller than the start.
        values[nlp.unknowns] = outcome.unknowns
        scaling = nlp.scaling(values, sizes)
        too_coarse = np.any(np.isnan(row_sizes) & (used.rows > 100 * np.maximum(scaling.rows, 1e-6 * used.rows)))
        if not (too_coarse or (np.isnan(objective_size) and used.objective > 100 * scaling.objective)):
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
    results.solver.status = SolverStatus.ok if outcome.solved else TerminationCondition.to_solver_status(stop)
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
    """Point the solver names that IDAES's and WaterTAP's own models ask for at the in-process IPOPT.

    Call it after importing WaterTAP, which registers `ipopt-watertap` when it is first imported.
    """
    for name in ("ipopt", "ipopt_v2", "ipopt-watertap"):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc=f"alias of {SOLVER_NAME}")(InProcessIpopt)
