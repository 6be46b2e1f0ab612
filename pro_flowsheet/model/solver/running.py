"""Run IPOPT on a user's model, with scales that follow the answer.

One solve can run IPOPT several times, each from where it stopped and with the scales that suit that point:

- After an answer, if a scale has shrunk a hundredfold on the way, or if a multiplier times the distance to its bound
  exceeds ten times `tol`, or the user's `compl_inf_tol`. The second happens where the equations hold a variable on its
  bound: that multiplier grows without limit, and IPOPT divides its errors by the mean multiplier. Such a run gets as
  many iterations as the answer took, or 50 if that is more, and never over `max_iter`. If it fails, or ends with a
  worse objective than a feasible answer before it, that answer stands.
- After a failure, if a scale has grown ten-thousandfold, with what is left of `max_iter`.
- If 25 iterations do not solve a square system. The starting residuals are then shrunk to zero in steps (Newton's
  homotopy), within the bounds. Those 25 count neither toward `max_iter` nor among the reported iterations.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.environ import Suffix

from pro_flowsheet.model.solver.compiled import CompiledModel
from pro_flowsheet.model.solver.kernel import Indices, Vector
from pro_flowsheet.model.solver.nlp import TOLERANCE, WARM_START, Bounds, Nlp, Outcome, Scaling
from pro_flowsheet.model.solver.predictor import BARRIER
from pro_flowsheet.model.solver.scaling import declared_sizes

_MAX_RESCALINGS = 8
#: An answer is in doubt if a scale has shrunk this many times on the way, as its tolerance was that much looser.
_FAR_SMALLER = 100
#: A failure may be due to the scales if one of them has grown this many times.
_FAR_LARGER = 1e4
#: IPOPT's barrier ends below its tolerance. Where it is this many times above, IPOPT has stopped early.
_BARRIER_MARGIN = 10
#: A run after an answer may take as many iterations as it did, or this many: bad scales can end a run at its start.
_LEAST_FOLLOW_UP = 50
#: IPOPT's own defaults for `max_iter`, `mu_init` and `acceptable_tol`.
_IPOPT_MAX_ITER, _IPOPT_MU_INIT, _ACCEPTABLE = 3000, 0.1, 1e-6
#: Near its solution, a square system takes IPOPT fewer iterations than this. Far from it, IPOPT can take thousands.
_FIRST_TRY = 25
#: IPOPT refuses a time limit of zero.
NO_TIME = 1e-9


def find_conflict(compiled: CompiledModel, nlp: Nlp, rows: Indices, bounds: Bounds) -> str | None:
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


def declared_scaling(
    compiled: CompiledModel, nlp: Nlp, rows: Indices, options: Mapping[str, Any], scale_model: bool
) -> Scaling:
    """The sizes that the model's suffixes give, and NaN elsewhere. The two `ignore` options are WaterTAP's."""
    if not scale_model and options.get("nlp_scaling_method") != "user-scaling":
        return Scaling(np.full(len(nlp.unknowns), np.nan), np.full(len(rows), np.nan), np.nan, np.nan)
    sizes = declared_sizes([compiled.leaves[place] for place in nlp.unknowns])
    row_sizes = declared_sizes([compiled.constraints[row] for row in rows])
    for option, ignored in (("ignore_variable_scaling", sizes), ("ignore_constraint_scaling", row_sizes)):
        if options.get(option):
            ignored[:] = np.nan
    objective = np.nan if compiled.objective is None else declared_sizes([compiled.objective])[0]
    return Scaling(sizes, row_sizes, objective, np.nan)


def declared_multipliers(compiled: CompiledModel, nlp: Nlp, rows: Indices) -> Outcome:
    """The start that the model's export suffixes give for a warm start, with zero where they give none."""

    def read(name: str, components: list[Any]) -> Vector:
        suffix = getattr(compiled.block, name, None)
        given = suffix if isinstance(suffix, Suffix) and suffix.export_enabled() else None
        return compiled.sense * np.array([given.get(item, 0.0) if given else 0.0 for item in components], dtype=float)

    variables = [compiled.leaves[place] for place in nlp.unknowns]
    duals = read("dual", [compiled.constraints[row] for row in rows])
    at_bounds = read("ipopt_zL_in", variables) + read("ipopt_zU_in", variables)
    return Outcome("Given", 0, compiled.values[nlp.unknowns], duals, at_bounds)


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


def run(
    compiled: CompiledModel, nlp: Nlp, bounds: Bounds, declared: Scaling, options: dict[str, Any], near: Outcome | None
) -> Outcome:
    """Solve from the model's values. A square system that IPOPT does not solve soon gets a start from a homotopy."""
    runs = _Runs(nlp, bounds, declared, options)
    most = options.get("max_iter", _IPOPT_MAX_ITER)
    square = compiled.objective is None and bool(compiled.is_equality.all())
    square = square and len(compiled.constraints) == len(bounds.row_lower) == len(nlp.unknowns)
    if not square or isinstance(most, str) or most <= _FIRST_TRY:  # a word is for IPOPT to refuse
        return runs.solve(compiled.values, near, most)
    first = runs.solve(compiled.values, near, _FIRST_TRY)
    if first.solved or "Time" in first.status:
        return first
    start = compiled.values.copy()
    compiled.equations().follow(start, bounds.lower, bounds.upper)
    return runs.solve(start, near, most)


class _End(NamedTuple):
    """Where a run of IPOPT stopped, measured on the scales that suit that point."""

    outcome: Outcome
    values: Vector
    scaling: Scaling
    #: The scales that the run had for the rows and the objective, over those that suit its end.
    shrinkage: Vector
    objective: float
    #: How far each row is outside its bounds, unscaled.
    violations: Vector
    #: The largest product of a multiplier and the distance to its bound, which is IPOPT's barrier at its end.
    complementarity: float


class _Runs:
    """The runs of IPOPT that make up one solve. They share its time limit."""

    def __init__(self, nlp: Nlp, bounds: Bounds, declared: Scaling, options: dict[str, Any]) -> None:
        self._nlp, self._bounds, self._declared, self._options = nlp, bounds, declared, options
        self._started: float | None = None
        self._iterations = 0

    def solve(self, start: Vector, near: Outcome | None, most: int) -> Outcome:
        """Tolerances apply to the scaled problem, so go on from where IPOPT fails if the sizes there are far off."""
        nlp, values, self._iterations = self._nlp, start.copy(), 0
        values[nlp.unknowns] = np.clip(values[nlp.unknowns], self._bounds.lower, self._bounds.upper)
        end = self._run(values, _scaling(nlp, values, self._declared), near, most)
        for _ in range(_MAX_RESCALINGS):
            status = end.outcome.status
            is_final = end.outcome.solved or "Time" in status or status == "Diverging_Iterates"
            if is_final or self._iterations >= most or end.shrinkage.min() >= 1 / _FAR_LARGER:
                break
            end = self._run(end.values, end.scaling, near and end.outcome, most - self._iterations)
        outcome = end.outcome
        if outcome.solved:
            outcome = self._finished(end, min(most, max(self._iterations, _LEAST_FOLLOW_UP)))
        return replace(outcome, iterations=self._iterations)

    def _finished(self, best: _End, most: int) -> Outcome:
        """Go on from an answer that IPOPT accepted too easily, and keep it unless that leads to one as good.

        Its scales may have been far too large. Or its barrier is still high: IPOPT divides its errors by the mean
        multiplier, and that of a bound grows without limit if the equations hold a variable right on it.
        """
        tolerance = self._options.get("compl_inf_tol", _BARRIER_MARGIN * self._options.get("tol", TOLERANCE))
        for _ in range(_MAX_RESCALINGS):
            if best.shrinkage.max() <= _FAR_SMALLER and best.complementarity <= tolerance:
                break
            barrier = float(np.clip(best.complementarity, BARRIER, _IPOPT_MU_INIT))
            resumed = WARM_START | {"mu_init": barrier, "compl_inf_tol": tolerance}
            end = self._run(best.values, best.scaling, best.outcome, most, resumed)
            if not end.outcome.solved or _is_worse(end, best):
                return replace(best.outcome, status="Solved_To_Acceptable_Level")
            best = end
        return best.outcome

    def _run(
        self, values: Vector, scaling: Scaling, near: Outcome | None, most: int, more: Mapping[str, Any] | None = None
    ) -> _End:
        """One run of at `most` so many iterations, with some `more` options."""
        options = {**self._options, **(more or {}), "max_iter": most}
        if self._started is None:
            self._started = time.perf_counter()
        elif "max_wall_time" in options:
            options["max_wall_time"] = max(options["max_wall_time"] - (time.perf_counter() - self._started), NO_TIME)
        outcome = self._nlp.solve(values, self._bounds, scaling, options, near)
        self._iterations += outcome.iterations
        return self._measured(outcome, values.copy(), scaling)

    def _measured(self, outcome: Outcome, values: Vector, used: Scaling) -> _End:
        nlp, bounds = self._nlp, self._bounds
        values[nlp.unknowns] = outcome.unknowns
        scaling = _scaling(nlp, values, self._declared)
        shrinkage = np.append(used.rows / scaling.rows, used.objective / scaling.objective)
        objective, rows = nlp.levels(values)
        with np.errstate(all="ignore"):  # a failed run may end anywhere
            row_room = np.minimum(rows - bounds.row_lower, bounds.row_upper - rows)
            room = np.append(np.minimum(outcome.unknowns - bounds.lower, bounds.upper - outcome.unknowns), row_room)
            products = np.abs(np.append(outcome.bound_multipliers, outcome.row_multipliers)) * room
        # With no objective, a point inside the bounds is as good as one on them.
        largest = np.max(products, where=np.isfinite(products), initial=0.0) if scaling.steepest else 0.0
        return _End(
            outcome, values, scaling, shrinkage, objective, np.maximum(-row_room, 0), largest / scaling.objective
        )


def _is_worse(later: _End, earlier: _End) -> bool:
    """Whether the earlier answer is feasible, and has the lower objective by more than its violations explain."""
    if np.any(earlier.violations > _ACCEPTABLE * earlier.scaling.rows):
        return False
    explained = np.abs(later.outcome.row_multipliers) @ earlier.violations + TOLERANCE * earlier.scaling.objective
    return bool(later.objective > earlier.objective + explained)
