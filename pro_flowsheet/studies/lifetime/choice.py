"""Choose the cleaning interval, the membranes' life and the design that are best over a plant's life.

A life is no smooth function of them: cleanings and renewals come in whole numbers. So the search takes no derivatives.
It chooses the schedule and the design in turn, until the schedule stands.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from pro_flowsheet.errors import InputError, SolveError
from pro_flowsheet.model.physics.constants import YEAR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.notes import Kind, Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import AGEING_KEY, DOUBLING_KEYS
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.studies.lifetime.accounts import accounts_of
from pro_flowsheet.studies.lifetime.history import MAX_CLEANINGS, History
from pro_flowsheet.studies.lifetime.pattern_search import (
    LAST_FACTOR,
    Point,
    Score,
    beats,
    best_of,
    moved,
    pattern_search,
)
from pro_flowsheet.studies.lifetime.plant import Running
from pro_flowsheet.studies.lifetime.remarks import extreme_notes
from pro_flowsheet.studies.lifetime.response import Response
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import apart_from, decides_swro, grows_with_plant, is_upkeep
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.start_points import sized_for_target, with_entries
from pro_flowsheet.studies.optimization.statement import Statement
from pro_flowsheet.studies.runner.runner import Progress
from pro_flowsheet.studies.simulation.simulator import usage_of

INTERVAL, LIFE = "cleaning.interval", "costs.membrane_life_years"
#: By default the interval and the life lie between these years and the project's end, or at the case's own value.
_LEAST_YEARS = {INTERVAL: 7 / 365.25, LIFE: 0.5}
#: A key first moves by this factor.
_FIRST_FACTOR = 1.5
#: A size is open if a plant that much larger or smaller is as good within this share, about the error of a life.
_AS_GOOD = 1e-3
#: Designs are compared on a grid that is this many times coarser. Its error is much the same for them all.
_COARSENESS = 2.5
_MOST_ROUNDS = 4

_WORST = (math.inf, math.inf)


def chosen_keys(case: Case) -> Sequence[str]:
    """Those of `optimize.vary`; or else any cleaning's interval, and the life of membranes that have one or foul."""
    if case.optimize.vary is not None:
        return tuple(dict.fromkeys(case.optimize.vary))
    has_life = any(key in case.numbers for key in (LIFE, AGEING_KEY, *DOUBLING_KEYS))
    return [INTERVAL] * bool(case.cleaning) + [LIFE] * has_life


class Choice:
    """The search of one case."""

    def __init__(self, case: Case, running: Running, progress: Progress | None) -> None:
        assert running.objective is not None
        self._running, self._objective = running, running.objective
        self._progress: Progress = progress or (lambda *_: None)
        upkeep = list(filter(is_upkeep, chosen_keys(case)))
        if LIFE in upkeep and LIFE not in case.numbers:
            case = case.with_values({LIFE: case.costs.lifetime_years})
        for key in (key for key in upkeep if key not in case.numbers):
            raise InputError(f"optimize.vary: {key} needs a value in the case to start from.")
        listed = (key for key in chosen_keys(case) if key not in upkeep and not decides_swro(key))
        posed = sized_for_target(case.with_values({"optimize.vary": apart_from(listed, running.seasons.keys, case)}))
        replaces_ratings = bool(posed.optimize.vary and case.ratings)
        posed = posed.with_values({"ratings": None}) if replaces_ratings else posed
        #: With the keys of the design as its decisions.
        self._posed = with_entries(posed)
        self._vary = case.optimize.vary
        every, usage = Decisions.of(self._posed, METRICS[self._objective]), usage_of(running.as_fouled(self._posed)[0])
        self.design = every.among([key for key in every.keys if usage.reads(key)])
        #: Warnings about what is asked for, to which the search adds its own.
        self.notes = [warning("ratings_replaced", key="ratings")] if replaces_ratings else []
        idle = (key for key in self._posed.optimize.vary or () if not usage.reads(key) or self._posed.get(key) is None)
        self.notes += [warning("decision_not_read", key=key, plant=case.configuration) for key in idle]
        self._size = next((key for key in ("module.vessels", "module.element_area") if key in self.design.keys), None)
        #: The keys that make the same plant larger or smaller.
        self._growing = [key for key in self.design.keys if key == self._size or grows_with_plant(key)]
        ends = np.array([_upkeep_bounds(case, key) for key in upkeep]).reshape(-1, 2)
        self.upkeep = Decisions(tuple(upkeep), ends[:, 0], ends[:, 1])
        if not (upkeep or self.design.keys):
            raise InputError(
                f"objective: there is nothing to choose. Give {INTERVAL} or {LIFE} to start from, or list them or "
                "the sizes in optimize.vary."
            )

    def best(self) -> History:
        """The life of the best plant. Raises `SolveError` if the case's own plant has none."""
        case = self._posed.with_numbers(self.upkeep.clipped(self._posed.numbers))
        if self.design.keys:
            case = min(self._starts(case), key=self._coarse_score)
        rounds = _MOST_ROUNDS if self.design.keys else 0
        self._progress("cleaning and renewal", 0, 1 + rounds)
        best = self._best_schedule(case)
        for turn in range(rounds):
            self._progress("the design", 1 + turn, 1 + rounds)
            before, first = best, _FIRST_FACTOR ** (0.25 if turn else 1)
            found = self._best_schedule(self._best_design(best.case, first))
            best = min(before, found, key=self._score)
            if all(best.case.numbers[key] == before.case.numbers[key] for key in self.upkeep.keys):
                break
        self.notes += self._open_size(best.case)
        best.case = best.case.with_values({"optimize.vary": self._vary})
        return best

    def _open_size(self, case: Case) -> list[Note]:
        """A warning if the same plant is as good in another size. A least net power would break that tie."""
        if self._size is None or case.limits.min_net_power:
            return []
        point, best = self.design.clipped(case.numbers), self._coarse_score(case)
        for other in (
            moved(point, self._growing, change, self.design) for change in (_FIRST_FACTOR, 1 / _FIRST_FACTOR)
        ):
            if other != point and not beats(best, self._coarse_score(case.with_numbers(other)), _AS_GOOD):
                return [warning("size_not_determined", key=self._size, value=other[self._size])]
        return []

    def _starts(self, case: Case) -> Iterable[Case]:
        """The case's own design, and the best clean ones, which are of the right size wherever the case starts."""
        yield case.with_numbers(self.design.clipped(case.numbers))
        for objective in dict.fromkeys((self._objective, "lcoe")):
            with suppress(SolveError):
                optimizer = Optimizer(Statement(objective))
                clean = optimizer.optimum(optimizer.posed(case)).case
                yield case.with_numbers(self.design.clipped(clean.numbers))

    def _score(self, history: History) -> Score:
        target, power = history.case.limits.min_net_power, history.response.bought.rates["energy"]
        excess = max(1 - power / target.si, 0.0) if target else 0.0
        if self._running.hold:  # a plant that is re-tuned keeps its limits
            excess += sum(note.kind is Kind.VIOLATION for note in extreme_notes(history))
        return excess, as_float(METRICS[self._objective].goal(accounts_of(history).quantities))

    def _response(self, case: Case, coarseness: float = 1.0) -> Response:
        return self._running.response(case.with_values({"limits.min_net_power": None}), coarseness)

    def _coarse_score(self, case: Case) -> Score:
        try:
            return self._score(History(self._response(case, _COARSENESS), case))
        except SolveError:
            return _WORST

    def _best_design(self, case: Case, first_factor: float) -> Case:
        moves = [keys for keys in (self._growing, *([key] for key in self.design.keys)) if keys]

        def score(point: Point) -> Score:
            return self._coarse_score(case.with_numbers(point))

        return case.with_numbers(
            pattern_search(score, self.design.clipped(case.numbers), self.design, moves, first_factor)
        )

    def _best_schedule(self, case: Case) -> History:
        response, scores = self._response(case), dict[tuple[float, ...], Score]()

        def score(point: Point) -> Score:
            if (place := tuple(point.values())) not in scores:
                scores[place] = self._score(History(response, case.with_numbers(point)))
            return scores[place]

        point, before = self.upkeep.clipped(case.numbers), None
        while point != before:
            before = point
            if LIFE in point:
                lives = _lives(case.costs.lifetime_years, *self.upkeep.bounds_of(LIFE))
                point = best_of(score, point, LIFE, lives)
            if INTERVAL in point:
                low, high = self.upkeep.bounds_of(INTERVAL)
                intervals = np.geomspace(low, high, 2 + int(math.log(high / low, _FIRST_FACTOR))).tolist()
                point = best_of(score, point, INTERVAL, intervals)
                point = pattern_search(score, point, self.upkeep, [[INTERVAL]], math.sqrt(_FIRST_FACTOR))
        return History(response, case.with_numbers(point))


def _upkeep_bounds(case: Case, key: str) -> tuple[float, float]:
    years, own = case.costs.lifetime_years, case.numbers[key]
    low, high = (None if end is None else float(end) for end in case.bounds(key))
    year, least = 1.0, 0.0
    if key == INTERVAL:
        year, least = YEAR, max(case.numbers["cleaning.downtime"], years * YEAR / MAX_CLEANINGS) * LAST_FACTOR
    if min(low or math.inf, high or math.inf) < least:
        shortest = case.get(key).text_for(least, 3)
        raise InputError(f"optimize.bounds.{key}: must be at least {shortest}, to leave time to run.")
    low = low or min(max(_LEAST_YEARS[key] * year, least), own, high or math.inf)
    return low, high or max(years * year, own, low)


def _lives(years: float, least: float, most: float) -> list[float]:
    """Those that divide a project evenly, which waste no membrane at its end; whole years; and the bounds."""
    even = (years / sets for sets in range(max(math.ceil(years / most), 1), math.floor(years / least) + 1))
    return sorted({least, most, *even, *range(math.ceil(least), math.floor(most) + 1)})
