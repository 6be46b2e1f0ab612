"""Find a plant's best operating point."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from pro_flowsheet.errors import InfeasibleError, SolveError
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.notes import Kind, Note, texts, unmet_in, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.metrics import bundled_metrics
from pro_flowsheet.plant.flowsheets.own import Rule
from pro_flowsheet.plant.results.amounts import amount
from pro_flowsheet.plant.results.break_even import paying_prices, pro_npv
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.optimization import multistart
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.descent import Descent
from pro_flowsheet.studies.optimization.investment import pro_alone, pro_does_not_pay
from pro_flowsheet.studies.optimization.keys import as_written, idle_settings, varied
from pro_flowsheet.studies.optimization.multistart import Outcome
from pro_flowsheet.studies.optimization.optimum import Optimum, reproducible
from pro_flowsheet.studies.optimization.plant_problem import PlantProblem
from pro_flowsheet.studies.optimization.posed import Posed
from pro_flowsheet.studies.optimization.problem import Phase
from pro_flowsheet.studies.optimization.remarks import active_bounds, explained_refusal, remarks
from pro_flowsheet.studies.optimization.scales import Scales
from pro_flowsheet.studies.optimization.search import Score, Search, Start
from pro_flowsheet.studies.optimization.sensitivities import sensitivities, shadow_prices
from pro_flowsheet.studies.optimization.start_points import Point, rescaled, spread_points
from pro_flowsheet.studies.optimization.starts import Plants, Starts
from pro_flowsheet.studies.optimization.statement import Objective, Statement, is_usual
from pro_flowsheet.studies.optimization.undetermined import undetermined_sizes
from pro_flowsheet.studies.runner.runner import Progress, Runner
from pro_flowsheet.studies.simulation.cache import kept
from pro_flowsheet.studies.simulation.external import Solver, resolve_solver, solver_name
from pro_flowsheet.studies.simulation.multiplicity import leaky_stages


class Optimizer:
    """Optimizes one case after another. Only a new structure is compiled."""

    def __init__(self, statement: Statement, solver: Solver = None, property_variables: bool = False) -> None:
        self._statement, self._solver, self._property_variables = statement, resolve_solver(solver), property_variables
        self._plants = Plants(self._new_plant)
        #: The last optimum, as the first start for a like case. One with no power would only lead that to shut down.
        self.last: list[Point] = []
        #: Those of the case that was last given to `solve`.
        self._scales = Scales(0.0, 0.0)
        #: Finds the design that is nearest to paying, where none pays.
        self._cheapest: Optimizer | None = None

    def _new_plant(self, case: Case, keys: tuple[str, ...]) -> Descent[PlantProblem]:
        return Descent(PlantProblem(case, self._statement, keys, self._property_variables), self._solver)

    @guarded
    def solve(self, case: Case) -> Summary:
        """The keys of a result that are not tables, less the sensitivities. The search starts at the `last` optimum."""
        posed = self.posed(case)
        first = [rescaled(point, self._scales, posed.scales) for point in self.last]
        self._scales = posed.scales
        return self._explained(case, self.optimum(posed, first))

    @guarded
    @collection_paused()
    def result(self, case: Case, first: Sequence[Point] = ()) -> Result:
        """The whole result of a case. The search tries the `first` points before its own."""
        return self.whole(case, self.reproduced(case, first))

    @guarded
    def whole(self, case: Case, optimum: Optimum) -> Result:
        """The result of the last optimum."""
        summary, objective = optimum.summary, optimum.descent.problem.objective
        summary["sensitivities"], obstacles = sensitivities(optimum)
        self._explained(case, optimum).notes += obstacles
        solved = optimum.case.with_values({"optimize.objective": objective.name if is_usual(objective) else None})
        return optimum.descent.problem.operating.result(solved, summary, case)

    @guarded
    def reproduced(self, case: Case, first: Sequence[Point] = ()) -> Optimum:
        """An optimum whose case simulates to it, and on which the cases that came before have left no mark."""
        inherited = list(self._plants.kept)
        try:
            optimum = self.optimum(self.posed(case), first)
        except SolveError:
            if not inherited:
                raise
        else:
            if optimum.descent not in inherited:
                return reproducible(optimum, partial(self._afresh, case))
            is_unique = not leaky_stages(optimum.case, optimum.summary) and optimum.simulates_to_itself()
            if is_unique and (optimum.makes_power or case.layout.desalinates):
                return optimum
        self._plants.kept.clear()
        return self.reproduced(case, first)

    def _afresh(self, case: Case, point: Point, narrow: Mapping[str, float]) -> Optimum:
        self._plants.kept.clear()
        posed = self.posed(case)
        return self.optimum(posed._replace(bounds=posed.bounds.above(narrow)), [point], then_own=False)

    def posed(self, case: Case) -> Posed:
        """A case, ready for `optimum`."""
        return Posed.of(case, self._statement.metric(case))

    @guarded
    def optimum(self, posed: Posed, first: Sequence[Point] = (), then_own: bool = True) -> Optimum:
        """The optimum of a case, whose plant stands there until the next. Raises `SolveError` if there is none.

        The search tries the `first` points and `then_own` starts of the case.
        """
        case, bounds, self.last = posed.case, posed.bounds, []
        for descent in self._plants.kept:
            descent.subproblem.iterations = 0
        search = Search(partial(self._read, case, bounds))
        try:
            optimum = search.run(Starts(search, self._plants, posed).listed(first, then_own))
        except InfeasibleError as error:
            raise explained_refusal(error, posed) from None
        summary = optimum.summary
        summary.notes += [*search.unsolved(), *search.ruled_out(), *posed.warnings]
        summary.notes += idle_settings(optimum.case, optimum.descent.problem.usage)
        if case.stage_count and not summary["decisions"]:
            summary.notes.append(warning("nothing_to_decide", key="optimize.vary"))
        self.last = [optimum.point] if optimum.makes_power or not case.stage_count else []
        return optimum

    def refusal(self) -> tuple[Point, set[object]] | None:
        """After an `InfeasibleError`: where the last descent ended, and the subjects of what it could not meet."""
        if not (self._plants.kept and (descent := self._plants.kept[0]).conflict):
            return None
        return descent.problem.point, {note.subject for note in descent.conflict}

    def _read(self, case: Case, bounds: Decisions, start: Start) -> Optimum:
        descent, problem = start.descent, start.descent.problem
        point = problem.point | dict(start.counts)
        case, bounds = case.with_numbers(point), bounds.among(point)
        if descent.phase is Phase.power:
            bounds = bounds.for_least_loss(point)
        if not point and self._solver is not None:
            problem.operating.confirm_with(self._solver)
        undetermined = list(undetermined_sizes(start, bounds.among(problem.keys)))
        binding = problem.binding(bounds.among(problem.keys).movable) if point else []
        active = [*active_bounds(case, bounds), *dict.fromkeys(constraint.binding() for constraint in binding)]
        summary = problem.operating.summary(case)
        if summary.of_kind(Kind.VIOLATION):
            causes = " ".join(texts(summary.notes, Kind.VIOLATION))
            raise InfeasibleError(causes, code="no_point_meets_the_limits", unmet=unmet_in(summary.notes))
        objective = problem.objective
        summary.notes[:0] = [*remarks(case, objective, summary, descent.has_stopped_short), *undetermined]
        summary.notes += active
        status, iterations = "optimal" if point else "converged", descent.subproblem.iterations
        summary |= {
            "objective": objective.name,
            "decisions": as_written(case, bounds.keys),
            "solver": {"name": solver_name(self._solver), "status": status, "iterations": iterations},
        }
        if not is_usual(objective):
            summary["metrics"] = summary.get("metrics", {}) | objective.described()
        binds, makes_power = {constraint.bound for constraint in binding}, problem.useful_power() > 0
        return Optimum(descent, case, start.bounds, summary, binds, Score.of(descent), makes_power)

    def _explained(self, case: Case, optimum: Optimum) -> Summary:
        """Add what its limits cost and, if it does not pay, what would."""
        optimum.check_finite()
        summary = optimum.summary
        summary["shadow_prices"] = shadow_prices(optimum)
        npv = bundled_metrics(case.currency)["npv"]
        if optimum.descent.problem.objective is npv and pro_does_not_pay(optimum.case, summary):
            summary.notes.insert(0, self._nearest_to_paying(case, summary[npv.key]))
        return summary

    def _nearest_to_paying(self, case: Case, npv: float) -> Note:
        """The best net present value of a loss-maker is that of the least plant, whose prices say little."""
        code = "none_pays" if npv <= 0 else "only_redesign_pays"
        self._cheapest = self._cheapest or Optimizer(replace(self._statement, objective="lcoe", sense=None))
        try:
            cheapest = self._cheapest.optimum(self._cheapest.posed(pro_alone(case))).summary
        except SolveError:
            return warning(code, value=npv, nearest="")
        if pro_npv(cheapest) > 0:
            return warning("better_start_pays")
        prices = paying_prices(cheapest, "That design")
        if any(note.code == "size_not_determined" for note in cheapest.notes):
            return warning(code, value=npv, nearest=warning("nearest_to_paying_of_any_size", prices=prices))
        area, loss = amount(cheapest["membrane_area_m2"], "m2"), amount(-pro_npv(cheapest), case.currency)
        return warning(code, value=npv, nearest=warning("nearest_to_paying", area=area, loss=loss, prices=prices))


def _outcome(optimum: Optimum) -> Outcome:
    summary = optimum.summary
    return Outcome(optimum.score, summary[optimum.descent.problem.objective.key], summary["decisions"])


def _from_one_start(statement: Statement, solver: Solver, case: Case, start: Case) -> Outcome:
    optimizer = Optimizer(statement, solver)
    return _outcome(optimizer.optimum(optimizer.posed(case), [start.numbers], then_own=False))


def _best_of(count: int, statement: Statement, solver: Solver, case: Case, runner: Runner) -> Result:
    """The best result of the usual search and of other starts, with how well they agree."""
    optimizer = Optimizer(statement, solver)
    posed = optimizer.posed(case)
    starts = [posed.case.with_numbers(point) for point in spread_points(posed.case, posed.bounds, count - 1)]
    try:
        usual: Outcome | SolveError = _outcome(best := optimizer.reproduced(case))
    except SolveError as error:
        usual = error
    study = partial(_from_one_start, statement, solver, case)
    better, report, notes = multistart.compared(usual, study, starts, runner, statement.metric(case).key)
    if better:
        optimizer = Optimizer(statement, solver)
        best = optimizer.reproduced(case, [better.numbers])
    best.summary["starts"] = report
    best.summary.notes += notes
    return optimizer.whole(case, best)


@guarded
def optimize(
    case: CaseLike = "river_sea",
    objective: Objective = None,
    *,
    constraints: Mapping[str, Rule] | None = None,
    sense: str | None = None,
    solver: Solver = None,
    starts: int = 1,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the operating point that is best for an objective, within the case's bounds and limits.

    The case's `[optimize]` table says what may vary; by default the draw pressures and all the flows. The optimum is
    local: `starts` tells whether there is another.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        objective: A name such as "power_density", "specific_energy", "net_power", "lcoe" or "npv"; `pro-flowsheet list`
            shows them all. Or a function of the flowsheet, such as `lambda fs: fs.net_power`, whose value the result
            gives as `objective_value`. By default it is the case's `optimize.objective`.
        constraints: Your own, by name. Each is a function of the flowsheet that gives a comparison in SI, or a list of
            them, as in `{"cap": lambda fs: fs.stage_1.recovery[0] <= 0.4}`.
        sense: "maximize" or "minimize". By default a function is maximized, and a name has its own sense.
        solver: A Pyomo solver or its name, to use in place of the built-in IPOPT.
        starts: How many to try: the usual search, and others that are spread over the decisions' ranges. With more than
            one, the result's `starts` says how many agreed, and lists any other optimum.
        workers: The number of local processes for those; by default one for each core.
        progress: A function that is called as they finish, with a label, the number done and the total.

    Returns:
        A `Result` at the optimum. It adds the `decisions` that were found, the `active_bounds` that hold them back, the
        `sensitivities` of the objective, and the `shadow_prices` of the limits and constraints. Its `case` simulates to
        the same answer.

    Raises:
        InputError: The case cannot be used, or the objective does not suit the plant.
        InfeasibleError: No point within the bounds can run and meet the limits, or none is best; the message gives
            the cause.
        ConvergenceError: Neither an answer nor a cause was found.

    Example:
        >>> import pro_flowsheet as pro
        >>> best = pro.optimize("river_sea", "specific_energy")
        >>> round(best.specific_energy_kWh_m3, 3)
        0.155
    """
    case = load_case(case)
    statement = Statement(objective, sense, constraints).settled(case)
    runner = multistart.runner_for(starts, workers, progress)
    if starts > 1:
        return _best_of(starts, statement, solver, case, runner)
    purpose = statement.metric(case), varied(case)
    runs_own_code = solver is not None or statement.has_functions
    with kept(case, runs_own_code, purpose, lambda: Optimizer(statement, solver)) as optimizer:
        return optimizer.result(case)
