"""IPOPT on a compiled model, with scaling that can change between solves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from io import StringIO
from typing import Any, NamedTuple

import casadi
import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.solver.formulas import Formulas
from pro_flowsheet.model.solver.guard import guarded, instance_table
from pro_flowsheet.model.solver.kernel import Buffered, Indices, Vector, places_of_nonzeros
from pro_flowsheet.model.solver.output import diverted
from pro_flowsheet.model.solver.predictor import BARRIER, Point, Prediction, Predictor
from pro_flowsheet.model.solver.scaled import Program, ScaledProgram

#: MUMPS's orderings AMD, AMF and QAMD, which are its own. Its automatic choice is METIS above 10,000 rows, and it falls
#: back on that choice for an ordering that it was built without. METIS 4's licence restricts commercial use.
OWN_ORDERINGS = _AMD, _AMF, _QAMD = 0, 2, 6
#: What every IPOPT instance gets, so that neither its surroundings nor its problem's size choose for it.
_FIXED_CHOICES = {
    "sb": "yes",
    "option_file_name": "",  # or IPOPT reads any ipopt.opt in the working folder
    "linear_solver": "mumps",  # or CasADi takes it from the environment
    "mumps_pivot_order": _AMF,  # the automatic choice for most smaller matrices
}
#: IPOPT's `tol`, unless the options give another.
TOLERANCE = 1e-8
_DEFAULTS = {
    **_FIXED_CHOICES,
    "print_level": 0,
    "tol": TOLERANCE,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    # The default of 0.01 would throw away a good starting point near a bound.
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    # The problem arrives scaled. With its own scaling and loose pivoting, MUMPS miscounts the inertia of stiff models.
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_pivtol": 1e-3,
}
#: The options for a start from an optimum nearby, with its multipliers.
WARM_START = {
    "warm_start_init_point": "yes",
    "mu_init": BARRIER,
    "max_iter": 15,
    **{f"warm_start_{name}": 1e-9 for name in ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")},
    # Any more would lift the multipliers of distant bounds off the barrier's path, and cost an iteration.
    "warm_start_mult_bound_push": 1e-16,
}
#: Each set of options needs an IPOPT instance of its own, and a script may give every solve another time limit.
_SOLVERS_KEPT = 8
#: IPOPT's default for an acceptable answer. With no freedom, it calls a point feasible that misses by 100 times this.
_ACCEPTABLE = 1e-6


@cache
@guarded
def ipopt_version() -> tuple[int, ...]:
    """IPOPT's version, which CasADi gives only in the log of a solve."""
    unknown, log = casadi.SX.sym("unknown"), StringIO()
    with diverted("stdout", [log]):
        casadi.nlpsol("version", "ipopt", {"x": unknown, "f": unknown**2}, {"ipopt": _FIXED_CHOICES})(x0=0)
    return tuple(int(part) for part in re.findall(r"Ipopt version (\d+)\.(\d+)\.(\d+)", log.getvalue())[0])


@dataclass
class Scaling:
    """Typical sizes of the unknowns, the rows and the objective."""

    unknowns: Vector
    rows: Vector
    objective: float
    #: The most that the objective changes when one unknown changes by its size.
    steepest: float


@dataclass
class Bounds:
    """Ranges of the unknowns and of the rows."""

    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector


@dataclass
class Outcome:
    """What IPOPT returned, unscaled. A multiplier is the minimum's slope against the bound that it belongs to."""

    status: str
    iterations: int
    unknowns: Vector
    row_multipliers: Vector
    bound_multipliers: Vector
    #: The largest slope of the scaled Lagrangian that is left. IPOPT excuses any amount if the multipliers are huge.
    dual_infeasibility: float = 0.0
    #: At each of IPOPT's iterates, the scaled objective and the largest violation of a scaled row.
    iterates: Sequence[tuple[float, float]] = ()

    @property
    def solved(self) -> bool:
        """Whether IPOPT met its tolerances."""
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")


class _Run(NamedTuple):
    """An `Outcome` of the scaled program."""

    status: str
    iterations: int
    end: Point
    dual_infeasibility: float
    iterates: Sequence[tuple[float, float]] = ()


def _is_within_tolerances(predicted: Prediction, options: Mapping[str, Any]) -> bool:
    """IPOPT's own test for an optimum, without its allowance for large multipliers."""
    errors = {
        "dual_inf_tol": predicted.dual_infeasibility,
        "constr_viol_tol": predicted.violation,
        "compl_inf_tol": predicted.complementarity,
    }
    overall = options.get("tol", TOLERANCE)
    return all(error <= min(overall, options.get(name, overall)) for name, error in errors.items())


class Nlp:
    """Minimize an objective over some entries of the model's vector, with the others as parameters.

    The `formulas` are the rows, and then the objective.
    """

    def __init__(self, formulas: Formulas, unknowns: Indices) -> None:
        self.unknowns = unknowns
        self._given = np.setdiff1d(np.arange(formulas.size), unknowns)
        rows, objective = map(formulas.part, np.split(np.arange(formulas.count), [-1]))
        self._program = Program(formulas, rows, objective, unknowns)
        with_jacobian = rows.with_jacobian(unknowns)
        self._entry_rows, self._entry_columns = places_of_nonzeros(with_jacobian.sparsity_out(1))
        self._with_gradient, self._with_jacobian = Buffered(objective.with_slopes(unknowns)), Buffered(with_jacobian)
        self._solvers: dict[str, Buffered] = instance_table(self)
        self._predictors: dict[bytes, Predictor] = {}

    def scaling(self, values: Vector, known: Vector | None = None, ceiling: Vector | float = 1.0) -> Scaling:
        """Divide each unknown by its size, and each row by its steepest slope.

        An unknown near zero takes the smallest change that matters to one of its rows, up to `ceiling`. `known`
        holds sizes that override these, and NaN elsewhere.
        """
        rows, columns = self._entry_rows, self._entry_columns
        found = *self._with_jacobian(values), self._with_gradient(values, 1.0)[1]
        bodies, slopes, gradient = (np.where(np.isfinite(part), np.abs(part), 0.0) for part in found)
        size = np.abs(values[self.unknowns])
        unsettled = np.ones(len(size), dtype=bool)
        # A row whose terms are all zero says nothing until one of its unknowns has been sized by another row.
        while unsettled.any():
            terms = (np.bincount(rows, slopes * size[columns], len(bodies)) + bodies)[rows]
            felt = unsettled[columns] & (terms > 1e-25) & (slopes > 1e-200)
            if not felt.any():
                break
            matters, sized = np.full(len(size), ceiling), columns[felt]
            np.minimum.at(matters, sized, terms[felt] / slopes[felt])
            size[sized] = np.maximum(size, matters)[sized]
            unsettled[sized] = False
        size = np.where(unsettled, np.maximum(size, ceiling), size)
        if known is not None:
            size = np.where(np.isnan(known), size, known)
        largest = np.zeros(len(bodies))
        np.maximum.at(largest, rows, slopes * size[columns])
        steepest = float(np.max(gradient * size, initial=0.0))
        return Scaling(size, np.where(largest > 0, largest, 1.0), max(1.0, steepest / 100), steepest)

    @guarded
    def solve(
        self,
        values: Vector,
        bounds: Bounds,
        scaling: Scaling,
        options: Mapping[str, Any],
        near: Outcome | None = None,
        decisions: Indices | None = None,
    ) -> Outcome:
        """Run IPOPT from `values`, which it leaves unchanged, and from the multipliers of a solution that is `near`.

        Options that ask for a warm start themselves are left to say how it is made. Given the places among the
        unknowns of the `decisions` that settle the rest, the optimum is predicted. IPOPT then starts there, and is
        not run at all if it would stop there.
        """
        count, sizes = len(self.unknowns), np.append(scaling.unknowns, scaling.rows)
        parameters = np.concatenate([values[self._given], scaling.unknowns, 1 / scaling.rows, [1 / scaling.objective]])
        lower = np.append(bounds.lower, bounds.row_lower) / sizes
        upper = np.append(bounds.upper, bounds.row_upper) / sizes
        start = Point(values[self.unknowns] / scaling.unknowns, np.zeros(len(sizes)))
        predicted = None
        if near is not None:
            if "warm_start_init_point" not in options:
                options = {**options, **WARM_START}
            multipliers = np.append(near.bound_multipliers, near.row_multipliers)
            start = Point(start.unknowns, -multipliers * sizes / scaling.objective)
            if decisions is not None:
                predicted = self._predictor(decisions, bounds)(start, parameters, lower, upper)
        if predicted and _is_within_tolerances(predicted, options):
            run = _Run("Solve_Succeeded", 0, predicted.point, predicted.dual_infeasibility)
        else:
            run = self._run(predicted.point if predicted else start, parameters, lower, upper, options)
        of_bounds, of_rows = np.split(-run.end.multipliers * scaling.objective / sizes, [count])
        unknowns = np.clip(run.end.unknowns * scaling.unknowns, bounds.lower, bounds.upper)
        return Outcome(run.status, run.iterations, unknowns, of_rows, of_bounds, run.dual_infeasibility, run.iterates)

    def _run(self, start: Point, parameters: Vector, lower: Vector, upper: Vector, options: Mapping[str, Any]) -> _Run:
        solver, count = self._solver(options), len(self.unknowns)
        ends = lower[:count], upper[:count], lower[count:], upper[count:]
        unknowns, _, rows, of_bounds, of_rows, _ = solver(
            start.unknowns, parameters, *ends, start.multipliers[:count], start.multipliers[count:]
        )
        statistics, end = solver.statistics(), Point(unknowns, np.append(of_bounds, of_rows))
        if "iterations" not in statistics:  # IPOPT never began, and its count is unset
            return _Run(statistics["return_status"], 0, end, 0.0)
        log = statistics["iterations"]
        slopes_left, iterates = log.get("inf_du") or [0.0], zip(log.get("obj", ()), log.get("inf_pr", ()), strict=True)
        status, missed = statistics["return_status"], np.abs(rows - np.clip(rows, ends[2], ends[3])).max(initial=0.0)
        if status == "Feasible_Point_Found" and not missed <= options.get("acceptable_tol", _ACCEPTABLE):
            status = "Restoration_Failed"
        return _Run(status, statistics["iter_count"], end, slopes_left[-1], list(iterates))

    def levels(self, values: Vector) -> tuple[float, Vector]:
        """The objective and the rows, unscaled."""
        return float(self._with_gradient(values, 1.0)[0][0]), self._with_jacobian(values)[0].copy()

    @guarded
    def sensitivities(self, values: Vector, row_multipliers: Vector) -> Vector:
        """Slope of the minimum against every entry of the model's vector, by the envelope theorem."""
        return self._with_all_slopes(values, np.append(-row_multipliers, 1.0))[1].copy()

    def close_files(self) -> None:
        """Drop the IPOPT instances, as each opens the files that its options name only once, and keeps them.

        Call it within a guarded call. A guard of its own would skip it after an interrupt.
        """
        self._solvers.clear()

    @cached_property
    def _scaled(self) -> ScaledProgram:
        return ScaledProgram(self._program)

    @cached_property
    def _with_all_slopes(self) -> Buffered:
        whole = self._program.whole
        return Buffered(whole.with_slopes(np.arange(whole.size)))

    def _predictor(self, decisions: Indices, bounds: Bounds) -> Predictor:
        is_equation = bounds.row_lower == bounds.row_upper
        key = is_equation.tobytes() + decisions.tobytes()
        if key not in self._predictors:
            self._predictors = {key: Predictor(self._scaled, decisions, np.flatnonzero(is_equation))}
        return self._predictors[key]

    def _solver(self, options: Mapping[str, Any]) -> Buffered:
        key = repr(sorted(options.items()))
        if key not in self._solvers:
            scaled = self._scaled
            quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
            settings = {"ipopt": _DEFAULTS | dict(options), "inputs_check": False, **quiet, **scaled.slopes}
            if options.get("hessian_approximation") != "limited-memory":
                settings["hess_lag"] = scaled.hessian
            complaint = StringIO()
            try:
                with diverted("stdout", [complaint]):
                    solver = casadi.nlpsol("nlp", "ipopt", scaled.problem, settings)
            except RuntimeError as error:
                reason = complaint.getvalue().strip() or str(error).splitlines()[-1].split(": ", 1)[-1]
                raise InputError(f"IPOPT refused the options {dict(options)}: {reason}") from None
            if len(self._solvers) == _SOLVERS_KEPT:
                del self._solvers[next(iter(self._solvers))]
            self._solvers[key] = Buffered(solver)
        return self._solvers[key]
