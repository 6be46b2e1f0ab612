"""What a sweep or an uncertainty study solves at each of its points: one operating point, a year or a lifetime."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, ClassVar

from pro_flowsheet.errors import ConvergenceError, InputError
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import notes_in
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.metrics import Metric, bundled_metrics, own_metrics
from pro_flowsheet.plant.flowsheets.own import Rule
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.studies.lifetime.choice import chosen_keys
from pro_flowsheet.studies.lifetime.plant import Running
from pro_flowsheet.studies.lifetime.study import LIFETIME_OBJECTIVES, life_of, running_of, unread_in_a_life
from pro_flowsheet.studies.optimization.keys import apart_from, requested
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.statement import Statement, is_usual, statement_of
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.points.rows import Row, flattened
from pro_flowsheet.studies.points.unread import unread_keys
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import Runner
from pro_flowsheet.studies.simulation.simulator import Simulator, prepared
from pro_flowsheet.studies.years.accounts import YEAR_OBJECTIVES
from pro_flowsheet.studies.years.design import design
from pro_flowsheet.studies.years.keys import as_built, for_operation
from pro_flowsheet.studies.years.operate import operated_year, unread_in_a_year
from pro_flowsheet.studies.years.operator import Operator
from pro_flowsheet.studies.years.periods import Periods
from pro_flowsheet.studies.years.singles import SinglePlants

SUBJECTS = ("point", "year", "lifetime")


class Subject(ABC):
    """It gives a row for a case."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def optimizes(self) -> bool:
        """Whether the keys in `optimize.vary` are chosen anew for each point."""

    @abstractmethod
    def figure(self, case: Case) -> Metric:
        """What the points are ranked by."""

    @abstractmethod
    def job(self, case: Case, sample: Case, swept: Sequence[str]) -> Job[Row]:
        """The work of points that change the `swept` keys of a case, of which `sample` is one."""

    @abstractmethod
    def unread(self, case: Case, sample: Case, plan: Plan) -> list[str]:
        """The keys that a job's case gives in vain. Raises `InputError` if the plan changes one."""

    @abstractmethod
    def identity(self, case: Case) -> Any:
        """What a file must share with it to be resumed, besides the case and the objective."""


@dataclass(frozen=True)
class OnePoint(Subject):
    """A simulation or, with a statement, an optimization."""

    statement: Statement | None
    name = "point"

    @property
    def optimizes(self) -> bool:
        return self.statement is not None

    def figure(self, case: Case) -> Metric:
        return (self.statement or Statement()).metric(case)

    def job(self, case: Case, sample: Case, swept: Sequence[str]) -> Job[Row]:
        held = holding(case, sample, swept, requested(sample)) if self.statement else case
        return Job(held, partial(new_row_study, self.statement and self.statement.settled(sample)))

    def unread(self, case: Case, sample: Case, plan: Plan) -> list[str]:
        additions = self.statement.additions(sample) if self.statement else None
        return unread_keys(case, plan, self.optimizes, additions=additions)

    def identity(self, case: Case) -> Any:
        is_own = own_metrics() or not is_usual(self.figure(case)) or (self.statement and self.statement.constraints)
        return is_own and [self.statement and self.statement.settled(case), own_metrics()]


@dataclass(frozen=True)
class OneYear(Subject):
    """`operate` or, if it `designs`, `design`."""

    periods: Periods
    objective: str | None
    designs: bool
    name = "year"

    @property
    def optimizes(self) -> bool:
        return self.designs

    def figure(self, case: Case) -> Metric:
        return bundled_metrics(case.currency)[self.objective or "annual_energy"]

    def job(self, case: Case, sample: Case, swept: Sequence[str]) -> Job[Row]:
        _check_apart(swept, self.periods)
        if not self.designs:
            return Job(case, partial(_OperatedYears, self.periods, self.objective or "annual_energy", swept))
        retuned = requested(for_operation(sample.with_values({"optimize.vary": None}), self.periods.plan.keys))
        for key in (key for key in swept if split_entry(key)[0] in retuned):
            raise InputError(f"{key}: a design chooses it in each period. To hold it, give it in the table of periods.")
        designed = partial(_designed_year, self.periods, self.objective)
        return Job.of(holding(case, sample, swept, requested(sample)), designed)

    def unread(self, case: Case, sample: Case, plan: Plan) -> list[str]:
        if "costs.utilization" in plan.keys:
            raise InputError("costs.utilization: has no effect on a year, whose table gives its running hours.")
        tuned = for_operation(prepared(sample)[0], [*self.periods.plan.keys, *plan.keys])
        unread = unread_keys(tuned, plan, optimizes=True, also_read=["machines.pump_part_load"])
        return [key for key in unread_in_a_year(tuned, self.periods) if key in (*unread, "costs.utilization")]

    def identity(self, case: Case) -> Any:
        return [self.name, self.objective, _described(self.periods)]


@dataclass(frozen=True)
class OneLifetime(Subject):
    """`lifetime`."""

    running: Running
    name = "lifetime"

    @property
    def optimizes(self) -> bool:
        return self.running.chooses

    def figure(self, case: Case) -> Metric:
        return bundled_metrics(case.currency)[self.running.objective or "npv"]

    def job(self, case: Case, sample: Case, swept: Sequence[str]) -> Job[Row]:
        _check_apart(swept, self.running.seasons.periods)
        held = holding(case, sample, swept, chosen_keys(sample)) if self.optimizes else case
        return Job(held, partial(_new_lives, replace(self.running, held=tuple(swept))))

    def unread(self, case: Case, sample: Case, plan: Plan) -> list[str]:
        return unread_in_a_life(sample, replace(self.running, held=tuple(plan.keys)), plan)

    def identity(self, case: Case) -> Any:
        return [self.name, self.running.objective, self.running.hold, _described(self.running.seasons.periods)]


@dataclass(frozen=True)
class Span:
    """The arguments that choose a subject. `reading` says how to read the periods."""

    subject: str | None = None
    periods: Any = None
    hold: bool = False
    years: float | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """One of the `SUBJECTS`. Periods alone make a year."""
        name = known_name(self.subject or ("point" if self.periods is None else "year"), SUBJECTS, key="subject")
        if self.hold and name != "lifetime":
            raise InputError(f"hold: applies only to the subject lifetime, and not to a {name}.")
        if name == "point" and (self.periods is not None or self.years is not None):
            raise InputError("periods and years apply only to the subjects year and lifetime.")
        if self.periods is None and self.reading.get("columns"):
            raise InputError("columns: names the headers of a table of periods, and none is given.")
        if name == "year" and self.periods is None:
            raise InputError("periods: the subject year needs a table of periods, as operate does.")
        return name

    def over_time(self, case: Case, objective: Any, chooses: bool) -> Subject:
        """The subject, if it is a year or a lifetime."""
        if callable(objective):
            raise InputError(f"objective: a {self.name} takes a name, and no function.")
        allowed = YEAR_OBJECTIVES if self.name == "year" else LIFETIME_OBJECTIVES
        if chooses and not objective:
            objective = case.optimize.objective if case.optimize.objective in allowed else allowed[0]
        objective = objective and known_name(objective, allowed, key="objective")
        if self.name == "year":
            return OneYear(
                Periods.read(self.periods, prepared(case)[0], self.years, **self.reading), objective, chooses
            )
        reading = {} if self.periods is None else self.reading
        running = running_of(case, self.periods, objective, self.hold, 1, self.years, **reading)
        return OneLifetime(replace(running, chooses=chooses))

    def swept(self, case: Case, optimize: Any, sense: Any, constraints: Mapping[str, Rule] | None) -> Subject:
        """That of a sweep, whose `optimize` is False, True or an objective."""
        if self.name == "point":
            return OnePoint(statement_of(optimize, sense, constraints))
        if sense or constraints:
            raise InputError(f"constraints and sense hold only at one operating point, and not for a {self.name}.")
        return self.over_time(case, None if isinstance(optimize, bool) else optimize, bool(optimize))


def new_row_study(statement: Statement | None) -> Callable[[Case], Row]:
    """A study that simulates or optimizes one case after another, each into a row."""
    solver = Simulator() if statement is None else Optimizer(statement)

    def row(case: Case) -> Row:
        summary = solver.solve(case)
        return flattened(summary, summary.notes)

    return row


def holding(case: Case, sample: Case, swept: Sequence[str], varied: Sequence[str]) -> Case:
    """The case with the swept keys taken out of those that would be `varied`."""
    vary = apart_from(varied, swept, sample)
    bounds = {key: ends for key, ends in case.optimize.bounds.items() if key not in swept}
    return case if vary == list(varied) else case.with_values({"optimize.vary": vary, "optimize.bounds": bounds})


def _check_apart(swept: Sequence[str], periods: Periods | None) -> None:
    of_periods = {split_entry(key)[0] for key in periods.plan.keys} if periods else ()
    for key in (key for key in swept if split_entry(key)[0] in of_periods):
        raise InputError(f"{key}: the table of periods sets it in every period, so to change it here would do nothing.")


def _described(periods: Periods | None) -> Any:
    return periods and [periods.hours, periods.years, periods.plan.digest()]


def _row(study: Record) -> Row:
    """Its single figures, its decisions and its notes. A total that lacks a period is no result."""
    notes = notes_in(study)
    for note in (note for note in notes if note.code == "periods_failed"):
        raise ConvergenceError(note.text)
    figures = {key: study[key] for key in study if isinstance(study[key], int | float | None)}
    kept = {key: figure for key, figure in figures.items() if key not in ("format_version", "hold")}
    return flattened(kept | {"decisions": study["decisions"]}, notes)


class _OperatedYears:
    """Keeps its compiled plants from one case to the next. The `held` keys are not re-tuned."""

    def __init__(self, periods: Periods, objective: str, held: Sequence[str]) -> None:
        self._periods, self._held, self._operator_for = periods, [*periods.plan.keys, *held], cache(Operator)
        self._objective = "npv" if objective == "npv" else "annual_energy"

    def __call__(self, case: Case) -> Row:
        case, notes = prepared(case)
        case, dropped = as_built(case)
        tuned = for_operation(case, self._held)
        year = operated_year(
            case, tuned, self._periods, self._objective, Runner(), self._operator_for, [], notes + dropped
        )
        return _row(year)


def _designed_year(periods: Periods, objective: str | None, case: Case) -> Row:
    return _row(design(case, periods, objective))


def _new_lives(running: Running) -> Callable[[Case], Row]:
    own = replace(running, operators={}, designs=SinglePlants())
    return lambda case: _row(life_of(case, own, {}))
