"""The search for a year's design. Its starts are designs that have been operated through the year.

One optimization chooses the sizes and the operation of the periods that run, but cannot start or stop a period. So each
start is another set of running periods: those of a plant that suits one kind of period, of the last optimum, or of a
larger or smaller copy of the best.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from pro_flowsheet.errors import ConvergenceError, InfeasibleError, SolveError
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.inputs import is_limit
from pro_flowsheet.studies.optimization.descent import Descent
from pro_flowsheet.studies.optimization.keys import as_written, is_flow
from pro_flowsheet.studies.optimization.multistart import AGREEMENT
from pro_flowsheet.studies.optimization.remarks import active_bounds
from pro_flowsheet.studies.optimization.search import Score, Search, Start
from pro_flowsheet.studies.optimization.tolerances import NEGLIGIBLE_GAIN
from pro_flowsheet.studies.years.accounts import is_worth_running, peaks
from pro_flowsheet.studies.years.keys import TURNDOWN
from pro_flowsheet.studies.years.model import Running, YearProblem, period_key
from pro_flowsheet.studies.years.operate import with_ratings
from pro_flowsheet.studies.years.operator import Period
from pro_flowsheet.studies.years.singles import SinglePlants
from pro_flowsheet.studies.years.trials import Trial, Trials

#: Periods that gain next to nothing are left out of an optimization, and are operated with the design that it finds.
#: Together they may have this share of the gain.
_NEGLIGIBLE_SHARE = 1e-3
#: A nearly dry period would hold up the rest. So those with less than this share of the best one's power may have more,
#: if they still run at the optimum. To ignore their effect on the sizes then costs about the square of their share.
_WEAK, _SHARE_OF_THE_WEAK = 0.1, 0.03
#: A copy of the best design is no optimum, so it is worth a start even if it is worse by this share.
_NEARLY_AS_GOOD = 0.1
_MOST_STARTS = 12


class Design(NamedTuple):
    """An optimum for one set of running periods."""

    trial: Trial
    #: Its model, and the bounds with whole numbers held.
    start: Start
    notes: list[Note]

    @property
    def score(self) -> Score:
        return self.trial.score


class Designer:
    """Lists the starts of a design's search, and reads its optima."""

    def __init__(self, trials: Trials) -> None:
        self._trials, self._basis, self._periods = trials, trials.basis, trials.basis.periods
        self._search = Search(self._read)
        self._singles = SinglePlants()
        self._waiting: list[Trial] = []
        #: Of the best design, larger and smaller.
        self._copies: list[Trial] = []
        #: The weak periods that an optimum has shut down, once it was found without them.
        self._needed: set[int] = set()
        #: The rows of the periods in each model.
        self._running: dict[Descent, dict[int, Running]] = {}
        self._unsolved: list[tuple[Trial, SolveError]] = []

    def best(self, starts: Iterable[Trial]) -> Design:
        """The best design from some starts, and from any other set of periods that their optima lead to."""
        self._waiting = list(starts)
        best = self._search.run(self._starts())
        best.notes.extend([*self._search.unsolved(), *self._search.ruled_out(), *self._not_compared(best.score)])
        best.notes[:0] = self._undetermined(best.trial)
        return best

    def _undetermined(self, best: Trial) -> list[Note]:
        """A warning if a copy of another size is as good. A least net power would break that tie."""
        key = self._basis.scale
        for copy in self._copies if key and not self._basis.target else ():
            size = copy.case.numbers[key]
            if size != best.case.numbers[key] and not best.score.beats(copy.score, NEGLIGIBLE_GAIN):
                return [warning("size_not_determined", key=key, value=size)]
        return []

    def _not_compared(self, best: Score) -> Iterator[Note]:
        for trial, error in self._unsolved:
            if trial.score.beats(best, AGREEMENT):
                sizes = as_written(trial.case, self._basis.sizes.keys)
                design = ", ".join(f"{key} = {size}" for key, size in sizes.items()) or "one with other ratings"
                yield warning(
                    "design_not_compared", value=abs(1 - trial.score.goal / best.goal), design=design, cause=error
                )
                return

    def _starts(self) -> Iterator[Start]:
        """The best trial of each set of periods, and any that beats the optimum of its set."""
        search, first = self._search, self._waiting[0]
        seen: set[tuple[frozenset[int], frozenset[int]]] = set()
        copied = None
        while len(seen) < _MOST_STARTS:
            if not self._waiting and search.best and search.best.score != copied:
                copied, best = search.best.score, search.best.trial
                self._copies = self._trials.copies_of(best)
                self._waiting = [copy for copy in self._copies if not best.score.beats(copy.score, _NEARLY_AS_GOOD)]
            if not self._waiting:
                break
            trial = min(self._waiting, key=lambda trial: trial.score)
            self._waiting = [other for other in self._waiting if other is not trial]
            running = self._worth_optimizing(trial)
            for targeted in self._targets(trial, running) if running else ():
                is_better = search.best is not None and trial.score.beats(search.best.score, AGREEMENT)
                if (running, targeted) in seen and not is_better:
                    break
                seen.add((running, targeted))
                try:
                    yield self._start(trial, running, targeted)
                except SolveError as error:
                    search.failure = error
                if search.failure is None:
                    optimum = self._waiting[-1]
                    if self._worth_optimizing(optimum) == running:  # so the weak ones would not move it
                        seen.add((frozenset(optimum.running()), targeted))
                    self._retry_with_the_weak(trial, optimum, running)
                if isinstance(search.failure, ConvergenceError):
                    self._unsolved.append((trial, search.failure))
                if not isinstance(search.failure, InfeasibleError):
                    break
        if search.best is None and search.failure is None:
            raise self._no_period_runs(first)

    def _retry_with_the_weak(self, trial: Trial, optimum: Trial, optimized: Collection[int]) -> None:
        """If a trial's optimum has shut down a period that it was found without, the trial is a start once more."""
        if lost := set(trial.running()) - set(optimum.running()) - set(optimized) - self._needed:
            self._needed |= lost
            self._waiting.append(trial)

    def _no_period_runs(self, trial: Trial) -> SolveError:
        names = self._periods.names
        for place, period in trial.periods.items():
            if period.has_failed:
                return ConvergenceError(f"period {names[place]}: {period.cause}")
        place = min(trial.running(), default=0)  # one that runs has missed the least net power
        cause = self._trials.alone(place) if trial.running() and self._basis.target else trial.periods[place].cause
        return InfeasibleError(f"the plant can run in no period. In {names[place]}, {cause}")

    def _worth_optimizing(self, trial: Trial) -> frozenset[int]:
        """The periods that gain more than a negligible share of the energy or, if any does, of money."""
        rates = {place: ledger.rates for place, ledger in trial.running().items()}
        earnings = {place: rate["revenue"] - rate["pretreatment"] for place, rate in rates.items()}
        by_money = self._basis.objective == "npv" and max(earnings.values(), default=0.0) > 0
        gains = {
            place: self._periods.hours[place] * (earnings[place] if by_money else rates[place]["energy"])
            for place in rates
        }
        total, most = sum(gain for gain in gains.values() if gain > 0), max(one.power for one in trial.periods.values())
        left_out, kept = 0.0, []
        for place in sorted(gains, key=gains.__getitem__):
            is_weak = trial.periods[place].power < _WEAK * most and place not in self._needed
            is_small = left_out + gains[place] <= (_SHARE_OF_THE_WEAK if is_weak else _NEGLIGIBLE_SHARE) * total
            if is_small and not (self._basis.target and self._can_meet_target(trial, place)):
                left_out += max(gains[place], 0.0)
            else:
                kept.append(place)
        return frozenset(kept)

    def _targets(self, trial: Trial, running: frozenset[int]) -> list[frozenset[int]]:
        """Where the least net power is to be met: wherever some plant could; failing that, where the trial does."""
        if (target := self._basis.target) is None:
            return [frozenset()]
        able = frozenset(place for place in sorted(running) if self._can_meet_target(trial, place))
        met = frozenset(place for place in running if trial.periods[place].power >= target.si)
        return [places for places in dict.fromkeys((able, met)) if places]

    def _can_meet_target(self, trial: Trial, place: int) -> bool:
        """Whether a plant that is sized for this period alone gives the least net power."""
        assert self._basis.target is not None
        return trial.periods[place].power >= self._basis.target.si or isinstance(self._trials.alone(place), Period)

    @collection_paused()
    def _start(self, trial: Trial, places: Collection[int], targeted: Collection[int]) -> Start:
        basis, running = self._basis, {}
        if progress := self._trials.runner.progress:
            progress("the whole year", 0, 1)
        ratings = {key: trial.case.get(key) for key in basis.rated_flows}
        design = trial.case.with_values({"ratings": None}).with_values(ratings)
        for place in sorted(places):
            period, bounds = trial.periods[place], basis.operation(place)
            case = basis.in_period(design, place).with_values(period.decisions).with_numbers(period.waived)
            case = case.with_values({"limits.min_net_power": basis.target if place in targeted else None})
            # A period that loses would otherwise creep on toward no flow at all. It is shut down long before that.
            bounds = bounds.above({key: TURNDOWN * case.numbers[key] for key in filter(is_flow, bounds.keys)})
            hours = self._periods.hours[place] / self._periods.years
            running[place] = Running(
                self._periods.names[place], hours, case.with_numbers(bounds.clipped(case.numbers)), bounds
            )
        problem = YearProblem(list(running.values()), basis.sizes_near(trial.case), basis.objective, self._singles)
        descent, best = Descent(problem), self._search.best
        self._running = {one: rows for one, rows in self._running.items() if best and one is best.start.descent}
        self._running[descent] = running
        return Start(descent, problem.bounds)

    @collection_paused()
    def _read(self, start: Start) -> Design:
        """The design at an optimum. The periods that it leaves out, or that should not run, are operated with it."""
        basis, problem = self._basis, start.descent.problem
        point, binding = problem.point | dict(start.counts), problem.binding_by_period()
        sizes, cases, periods = problem.bounds.among(list(problem.pyomo.size)), {}, {}
        rows = list(self._running[start.descent].items())
        for number, operating in problem.each_period():
            place, running = rows[number]
            keys = running.decisions.keys
            chosen = {key: point[key] for key in sizes.keys} | {key: point[period_key(key, number)] for key in keys}
            case = cases[place] = running.case.with_numbers(chosen)
            operating.continue_to(case.numbers)  # the sizes have no variables of their own in the period
            summary = operating.summary(case)
            summary["decisions"] = as_written(case, keys)
            summary.notes += [*active_bounds(case, running.decisions), *binding[number]]
            given = self._periods.case(basis.untargeted, place).numbers
            limits = {key: given[key] for key in given if is_limit(key) and given[key] != case.numbers[key]}
            periods[place] = Period.running(operating, case, summary, limits)
        best = max(sorted(periods), key=lambda place: periods[place].power)
        design = basis.untargeted.with_values(as_written(cases[best], sizes.keys) | periods[best].decisions)
        bought = [one.ledger for one in periods.values() if one.ledger]
        design = with_ratings(design, peaks(ledger.duties for ledger in bought))
        known = {
            place: one
            for place, one in periods.items()
            if one.ledger
            and is_worth_running(one.ledger, basis.objective)
            and _can_turn_down(cases[best], cases[place], one)
        }
        self._waiting.append(trial := self._trials.operated(design, known, bought))
        return Design(trial, start, list(active_bounds(cases[best], sizes)))


def _can_turn_down(design: Case, case: Case, period: Period) -> bool:
    """Whether `operate` would let a design's flows fall to those of a period."""
    flows = (key for key in period.decisions if is_flow(key) and case.bounds(key)[0] is None)
    return all(case.numbers[key] >= TURNDOWN * design.numbers.get(key, 0.0) for key in flows)
