"""Choose the cleaning interval, the membranes' life and the design that are best over a plant's life.

A life is no smooth function of them: cleanings and renewals come in whole numbers. So the search takes no derivatives.
It chooses the schedule and the design in turn, until the schedule stands.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from pro_flowsheet.errors import InputError, SolveError
from pro_flowsheet.model.physics.constants import YEAR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.notes import Kind
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import AGEING_KEY, DOUBLING_KEYS
from pro_flowsheet.plant.case.keys import DEFAULT_END
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.studies.lifetime.accounts import accounts_of
from pro_flowsheet.studies.lifetime.history import MAX_CLEANINGS, History
from pro_flowsheet.studies.lifetime.plant import Running
from pro_flowsheet.studies.lifetime.remarks import extreme_notes
from pro_flowsheet.studies.lifetime.response import Response
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.investment import decides_swro
from pro_flowsheet.studies.optimization.keys import apart_from, grows_with_plant, is_upkeep
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.start_points import sized_for_target, with_entries
from pro_flowsheet.studies.optimization.statement import Statement
from pro_flowsheet.studies.runner.runner import Progress
from pro_flowsheet.studies.years.accounts import year_goal

INTERVAL, LIFE = "cleaning.interval", "costs.membrane_life_years"
#: By default the interval may move by this factor, and membranes last at least this many years.
_INTERVAL_REACH, _LEAST_LIFE = 10.0, 0.5
#: A key first moves by this factor, and last by the other. Near an optimum, that costs under 0.1 % of the revenue.
_FIRST_FACTOR, _LAST_FACTOR = 1.5, 1.02
#: A gain below this share of the goal is rounding.
_NO_GAIN = 1e-6
#: Designs are compared on a grid that is this many times coarser. Its error is much the same for them all.
_COARSENESS = 2.5
_MOST_ROUNDS = 4

Point = dict[str, float]
#: How far a plant is from its limits, and then its goal. Less is better.
Score = tuple[float, float]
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
        #: Whether the machines are rated anew, for a design that is chosen.
        self.replaces_ratings = bool(posed.optimize.vary and case.ratings)
        posed = posed.with_values({"ratings": None}) if self.replaces_ratings else posed
        #: With the keys of the design as its decisions.
        self._posed = with_entries(posed)
        self._vary = case.optimize.vary
        self.design = Decisions.of(self._posed, METRICS[self._objective])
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
        best.case = best.case.with_values({"optimize.vary": self._vary})
        return best

    def _starts(self, case: Case) -> Iterable[Case]:
        """The case's own design, and the best clean ones, which are of the right size wherever the case starts."""
        yield case.with_numbers(self.design.clipped(case.numbers))
        for objective in dict.fromkeys((self._objective, "lcoe")):
            with suppress(SolveError):
                clean = Optimizer(Statement(objective)).optimum(case).case
                yield case.with_numbers(self.design.clipped(clean.numbers))

    def _score(self, history: History) -> Score:
        target, power = history.case.limits.min_net_power, history.response.bought.rates["energy"]
        excess = max(1 - power / target.si, 0.0) if target else 0.0
        if self._running.hold:  # a plant that is re-tuned keeps its limits
            excess += sum(note.kind is Kind.VIOLATION for note in extreme_notes(history))
        return excess, as_float(year_goal(accounts_of(history).quantities, self._objective))

    def _response(self, case: Case, coarseness: float = 1.0) -> Response:
        return self._running.response(case.with_values({"limits.min_net_power": None}), coarseness)

    def _coarse_score(self, case: Case) -> Score:
        try:
            return self._score(History(self._response(case, _COARSENESS), case))
        except SolveError:
            return _WORST

    def _best_design(self, case: Case, first_factor: float) -> Case:
        keys = self.design.keys
        size = next((key for key in ("module.vessels", "module.element_area") if key in keys), None)
        moves = [[key] for key in keys]
        if growing := [key for key in keys if key == size or grows_with_plant(key)]:
            moves.insert(0, growing)  # the same plant, larger or smaller

        def score(point: Point) -> Score:
            return self._coarse_score(case.with_numbers(point))

        return case.with_numbers(
            _pattern_search(score, self.design.clipped(case.numbers), self.design, moves, first_factor)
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
                point = _best_of(score, point, LIFE, lives)
            if INTERVAL in point:
                low, high = self.upkeep.bounds_of(INTERVAL)
                intervals = np.geomspace(low, high, 2 + int(math.log(high / low, _FIRST_FACTOR))).tolist()
                point = _best_of(score, point, INTERVAL, intervals)
                point = _pattern_search(score, point, self.upkeep, [[INTERVAL]], math.sqrt(_FIRST_FACTOR))
        return History(response, case.with_numbers(point))


def _upkeep_bounds(case: Case, key: str) -> tuple[float, float]:
    years, own = case.costs.lifetime_years, case.numbers[key]
    low, high = (None if end in (None, DEFAULT_END) else float(end) for end in case.bounds(key))
    if key == LIFE:
        least, default = 0.0, (min(_LEAST_LIFE, own), max(years, own))
    else:
        least = max(case.numbers["cleaning.downtime"], years * YEAR / MAX_CLEANINGS) * _LAST_FACTOR
        default = max(own / _INTERVAL_REACH, min(least, own)), own * _INTERVAL_REACH
    if min(end for end in (low, high, math.inf) if end is not None) < least:
        raise InputError(
            f"optimize.bounds.{key}: must be at least {case.get(key).text_for(least, 3)}, to leave time to run."
        )
    low = low or min(default[0], high or math.inf)
    return low, high or max(default[1], low)


def _lives(years: float, least: float, most: float) -> list[float]:
    """Those that divide a project evenly, which waste no membrane at its end; whole years; and the bounds."""
    even = (years / sets for sets in range(max(math.ceil(years / most), 1), math.floor(years / least) + 1))
    return sorted({least, most, *even, *range(math.ceil(least), math.floor(most) + 1)})


def _beats(score: Score, other: Score) -> bool:
    return score[0] < other[0] or (score[0] == other[0] and score[1] < other[1] - _NO_GAIN * abs(other[1]))


def _best_of(score: Callable[[Point], Score], point: Point, key: str, values: Iterable[float]) -> Point:
    for value in values:
        if _beats(score(other := point | {key: value}), score(point)):
            point = other
    return point


def _pattern_search(
    score: Callable[[Point], Score],
    start: Mapping[str, float],
    bounds: Decisions,
    moves: Sequence[Sequence[str]],
    factor: float,
) -> Point:
    """Multiply or divide the keys of each move by a factor while that gains, and then take the factor's root."""
    point, best, seen = dict(start), score(dict(start)), {tuple(start.values())}
    while factor > _LAST_FACTOR:
        before = point
        for keys, change in ((keys, change) for keys in moves for change in (factor, 1 / factor)):
            while tuple((other := _moved(point, keys, change, bounds)).values()) not in seen:
                seen.add(tuple(other.values()))
                if not _beats(found := score(other), best):
                    break
                point, best = other, found
        factor = math.sqrt(factor) if point is before else factor
    return point


def _moved(point: Point, keys: Sequence[str], change: float, bounds: Decisions) -> Point:
    """A whole number moves by at least one, and the other keys of its move follow it."""
    for key in filter(lambda key: isinstance(point[key], int), keys):
        step = round(point[key] * (change - 1)) or math.copysign(1, change - 1)
        change = bounds.clipped(point | {key: point[key] + step})[key] / point[key]
    moved = bounds.clipped(point | {key: point[key] * change for key in keys})
    return {key: number if isinstance(number, int) else float(f"{number:.12g}") for key, number in moved.items()}
