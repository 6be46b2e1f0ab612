"""Designs that are operated through a year, to see in which periods they run and how well."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import NamedTuple

from pro_flowsheet.errors import SolveError
from pro_flowsheet.model.physics.constants import HOUR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.plant.flowsheets.ledger import Ledger
from pro_flowsheet.studies.optimization.keys import grows_with_plant
from pro_flowsheet.studies.optimization.search import Score
from pro_flowsheet.studies.runner.runner import Runner
from pro_flowsheet.studies.years.accounts import peaks, year_ledger, year_quantities
from pro_flowsheet.studies.years.basis import DesignBasis
from pro_flowsheet.studies.years.keys import for_operation, with_turndown
from pro_flowsheet.studies.years.operate import operated, tuning_objective, with_ratings
from pro_flowsheet.studies.years.operator import Operator, Period, power_objective

#: How many kinds of period get a plant of their own to start from.
_KINDS = 4
#: Of two sizes within this factor, only the smaller is tried.
_ALIKE = 1.2
#: The best design is tried in these sizes, where a period may stop or another start.
_NEIGHBOURS = (0.7, 1.4)


class Trial(NamedTuple):
    """A design, and how it fares in every period."""

    #: With its sizes and ratings, and the pressures and flows of its best period.
    case: Case
    periods: dict[int, Period]
    #: It costs at least what these points need.
    bought: list[Ledger[float]]
    score: Score

    def running(self) -> dict[int, Ledger[float]]:
        """The ledger of each period in which it runs."""
        return _running(self.periods)


def _running(periods: Mapping[int, Period]) -> dict[int, Ledger[float]]:
    return {place: one.ledger for place, one in periods.items() if one.ledger and one.status == "ok"}


def _area(design: Case) -> float:
    numbers = design.numbers
    elements = sum(number for key, number in numbers.items() if key.startswith("module.elements"))
    return elements * numbers["module.vessels"] * numbers["module.element_area"]


class Trials:
    """Makes the trials of one design basis, on plants that are compiled once for them all."""

    def __init__(self, basis: DesignBasis, runner: Runner) -> None:
        self.basis, self.runner, self._periods = basis, runner, basis.periods
        self._operator_for = cache(Operator)
        self._alone: dict[tuple[int, bool], Period | SolveError] = {}
        #: A plant that loses money shrinks to nothing, which says nothing of its period. So this is not "npv".
        self._sizing = "lcoe" if basis.prices_machines else power_objective(basis.case)

    def for_each_kind(self) -> list[Trial]:
        """The size that suits each kind of period, with machines for all; and the longest period's own plant."""
        basis = self.basis
        kinds = self._periods.kinds(_KINDS if basis.sizes.keys else 1)
        designs = [*filter(None, map(self._sized_for, kinds))] if basis.sizes.keys or basis.prices_machines else []
        distinct: list[Case] = []
        for design in sorted(designs, key=_area):
            if not distinct or _area(design) > _ALIKE * _area(distinct[-1]):
                distinct.append(design)
        trials = [self._unrated(design) for design in distinct or [basis.untargeted]]
        return trials + [self.operated(design) for design in designs[:1] if basis.prices_machines]

    def alone(self, place: int, is_targeted: bool = True) -> Period | SolveError:
        """The best plant for one period, with the least net power or without it; or else why there is none."""
        if (place, is_targeted) not in self._alone:
            case = self._periods.case(self.basis.case if is_targeted else self.basis.untargeted, place)
            try:
                self._alone[place, is_targeted] = self._operator_for(self._sizing).tuned(case)
            except SolveError as error:
                self._alone[place, is_targeted] = error.with_traceback(None)
        return self._alone[place, is_targeted]

    def _sized_for(self, place: int) -> Case | None:
        """That plant with its ratings, or None if none gives power there."""
        for is_targeted in (True, False) if self.basis.target else (True,):
            if isinstance(period := self.alone(place, is_targeted), Period) and period.ledger and period.power > 0:
                return with_ratings(self.basis.untargeted.with_values(period.decisions), period.ledger.duties)
        return None

    def copies_of(self, best: Trial) -> list[Trial]:
        """A larger design and a smaller. Where machines cost nothing, a copy may have any.

        Other machines alone can only let a period start, or change efficiencies: within smaller ones it turns down.
        """
        basis, count = self.basis, len(self._periods.hours)
        has_choice = count > 1 and (basis.rated_flows or len(best.running()) < count)
        if not (basis.scale or (basis.prices_machines and has_choice)):
            return []
        copies = (self.resized(best.case, factor) for factor in _NEIGHBOURS)
        return list(map(self.operated if basis.prices_machines else self._unrated, copies))

    def resized(self, design: Case, factor: float) -> Case:
        """A larger or smaller copy of a design. If no size is a decision, only its machines and flows change."""
        numbers, changes = design.numbers, dict[str, float]()
        if size := self.basis.scale:
            changes[size] = self.basis.sizes.clipped({**numbers, size: factor * numbers[size]})[size]
            factor = changes[size] / numbers[size]
        varied = {split_entry(key)[0] for key in design.optimize.vary or ()}
        for key in filter(grows_with_plant, numbers):
            if key.startswith("ratings.") or split_entry(key)[0] in varied:
                changes[key] = min(factor * numbers[key], design.measure(key).high)
        return design.with_numbers(changes)

    def _tuned(self, case: Case, places: Iterable[int], objective: str) -> dict[int, Period]:
        return operated(case, self._periods, places, lambda: self._operator_for(objective), self.runner)

    def _unrated(self, case: Case) -> Trial:
        """Each period at its own optimum, and the machines that they all need."""
        case = case.with_values({"ratings": None})
        tuned = for_operation(case, self._periods.plan.keys)
        periods = self._tuned(tuned, range(len(self._periods.hours)), self._sizing)
        bought = list(_running(periods).values())
        case = with_ratings(case, peaks(ledger.duties for ledger in bought))
        if bought and self.basis.rated_flows:  # at part load, some periods gain far less
            return self.operated(case)
        return self._scored(case, periods, bought)

    def operated(self, design: Case, known: Mapping[int, Period] = {}, bought: Collection[Ledger] = ()) -> Trial:
        """A design through all the periods that are not `known`."""
        tuned = with_turndown(for_operation(design, self._periods.plan.keys))
        others = [place for place in range(len(self._periods.hours)) if place not in known]
        periods = {**known, **self._tuned(tuned, others, tuning_objective(design, self.basis.objective))}
        return self._scored(design, dict(sorted(periods.items())), list(bought or _running(periods).values()))

    def _scored(self, design: Case, periods: dict[int, Period], bought: list[Ledger[float]]) -> Trial:
        if not bought:
            return Trial(design, periods, bought, Score(len(periods) + 1, 0.0))
        target = self.basis.target
        missed = sum(one.power < target.si for one in periods.values()) if target else 0
        seconds = [HOUR * hours / self._periods.years for hours in self._periods.hours]
        year = year_ledger([(seconds[place], one.ledger) for place, one in periods.items() if one.ledger], bought)
        goal = METRICS[self.basis.objective].goal(year_quantities(year, design))
        return Trial(design, periods, bought, Score(missed, as_float(goal)))
