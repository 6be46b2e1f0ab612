"""The one search, which every optimization shares: descend from each of a list of starts, and keep the best.

Whole numbers are first relaxed, and then fixed one by one at the nearest values (the method of Land and Doig).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

from pro_flowsheet.errors import ConvergenceError, InfeasibleError, SolveError
from pro_flowsheet.notes import Note, Side, active_bound, warning
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.descent import Descent
from pro_flowsheet.studies.optimization.keys import INTEGER_KEYS
from pro_flowsheet.studies.optimization.problem import Phase
from pro_flowsheet.studies.optimization.tolerances import CLEARANCE, NO_GAIN, SLIGHT_GAIN

#: A relaxed count within this share of a whole one, as at a bound, can be rounded without breaking a constraint.
_WHOLE = CLEARANCE / 100
#: Some of the `INTEGER_KEYS`, in their order, each with the whole number at which it is held.
Counts = tuple[tuple[str, int], ...]


class Score(NamedTuple):
    """How good an optimum is. Less is better."""

    #: How many things it fails at that count for more than any goal: to make power, or to meet a period's target.
    failings: int
    goal: float

    @classmethod
    def of(cls, descent: Descent) -> "Score":
        """The score of the point where a descent ended."""
        return cls(descent.phase is not Phase.objective, descent.goal())

    def beats(self, other: "Score | None", by: float = NO_GAIN) -> bool:
        """Whether it is better by more than a share of the goal."""
        return other is None or self < (other.failings, other.goal - by * abs(other.goal))

    def ties(self, other: "Score") -> bool:
        """Whether neither is better by enough to be worth another descent."""
        return not (self.beats(other, SLIGHT_GAIN) or other.beats(self, SLIGHT_GAIN))


class Start(NamedTuple):
    """A solved model that stands at a point, and the bounds within which it may go on."""

    descent: Descent
    bounds: Decisions
    #: The numbers that are no decisions, for a problem that reads a case.
    numbers: Mapping[str, float] = {}
    counts: Counts = ()
    #: Whether it gives no answer unless it finds power, and so need not go on to the least loss.
    needs_power: bool = False

    @property
    def relaxed(self) -> list[str]:
        """The keys that are yet to be made whole."""
        return [key for key in INTEGER_KEYS if key in self.bounds.keys and key not in dict(self.counts)]

    def holding(self, key: str, count: int) -> "Start":
        """The same, with one more whole number held."""
        return self._replace(bounds=self.bounds.holding(key, count), counts=(*self.counts, (key, count)))


class Scored(Protocol):
    @property
    def score(self) -> Score: ...


Answer = TypeVar("Answer", bound=Scored)


class _Reached(NamedTuple):
    start: Start
    point: dict[str, float]
    score: Score
    go_back: Callable[[], None]


class Search(Generic[Answer]):
    """`read` makes an answer of a model that stands at an optimum.

    The starts are taken one at a time, so whatever lists them can look at `best` and `failure` to choose the next.
    """

    def __init__(self, read: Callable[[Start], Answer]) -> None:
        self._read = read
        self.best: Answer | None = None
        self._reached: _Reached | None = None
        #: Why the last start gave no answer, if it gave none.
        self.failure: SolveError | None = None
        #: Why there is no optimum with some counts held. Those of the starts that hold none are under ().
        self.failures: dict[Counts, SolveError] = {}

    def run(self, starts: Iterable[Start]) -> Answer:
        """The best answer, whose model stands there. Raises the last start's `SolveError` if there is none."""
        for start in starts:
            try:
                reached = self._whole(start)
                answer = reached and self._read(reached.start)
            except SolveError as error:
                self.failure = self.failures[start.counts] = error
                continue
            self.failure = None
            self.failures.pop(start.counts, None)
            if answer and not (self.best and self.best.score.beats(answer.score)):
                self.best, self._reached = answer, reached
        if self.best is None or self._reached is None:
            raise self.failure or ConvergenceError("the search had no start.")
        if self._return_to(self._reached):
            self.best = self._read(self._reached.start)
        return self.best

    def _whole(self, start: Start) -> _Reached | None:
        """Take a start's model to its optimum with whole numbers, unless its counts cannot beat the best ones."""
        rival = self._reached.score if start.counts and self._reached else None
        try:
            relaxed = self._descend(start, needs_power=start.needs_power or bool(rival and not rival.failings))
        except InfeasibleError as error:
            raise none_can_run(start, start.relaxed, str(error)) if start.relaxed else error from None
        if (rival and rival.beats(relaxed.score)) or (start.needs_power and relaxed.score.failings):
            return None
        if not start.relaxed:
            return relaxed
        if (best := self._branch(relaxed, None)) is None:
            if unsolved := self.unsolved():
                raise ConvergenceError(unsolved[0].text)
            raise none_can_run(start, start.relaxed, self.first_failure(len(start.counts) + 1))
        self._return_to(best)
        return best

    def _branch(self, relaxed: _Reached, best: _Reached | None) -> _Reached | None:
        """Try the whole values of the next count, and return the best so far.

        With the other counts relaxed, an optimum at one count bounds every choice of them. So this walks away from the
        relaxed count on each side, for as long as that bound beats the best.
        """
        start, point = relaxed.start, relaxed.point
        key, problem = start.relaxed[0], start.descent.problem
        least, most = (round(bound) for bound in start.bounds.bounds_of(key))
        below, restore = math.floor(point[key]), problem.model.checkpoint()
        sides = [range(below, least - 1, -1), range(below + 1, most + 1)]
        for side in sides if point[key] - below < 0.5 else reversed(sides):
            for count in side:
                held = start.holding(key, count)
                is_there = problem.point == point and math.isclose(point[key], count, rel_tol=_WHOLE)
                try:
                    reached = self._descend(held, problem.resized(point, held.bounds, key, count), is_there)
                except SolveError as error:
                    self.failures[held.counts] = error
                    restore()
                    break
                self.failures.pop(held.counts, None)
                if not reached.score.beats(best.score if best else None):
                    break
                before, best = best, self._branch(reached, best) if held.relaxed else reached
                if best and best.score.ties(relaxed.score):  # as among hundreds of vessels
                    return best
                # A whole count can beat the relaxed one only if that stopped on a slight slope, which may go on.
                is_gaining = all(reached.score.beats(one.score, SLIGHT_GAIN) for one in (relaxed, before) if one)
                if not (held.relaxed or is_gaining):
                    break
        return best

    def _descend(
        self,
        start: Start,
        origin: Mapping[str, float] | None = None,
        is_optimum: bool = False,
        needs_power: bool = False,
    ) -> _Reached:
        descent = start.descent
        if origin and not descent.problem.move_to({**start.numbers, **origin}):
            raise ConvergenceError("the plant could not be solved with whole numbers near its relaxed optimum.")
        if not is_optimum:
            descent.run(start.bounds, start.numbers, needs_power)
        return _Reached(start, descent.problem.point, Score.of(descent), descent.way_back(start.numbers))

    def _return_to(self, reached: _Reached) -> bool:
        """Take a model back to an optimum. Say if it had left."""
        descent = reached.start.descent
        if has_left := (reached.point, reached.start.numbers) != (descent.problem.point, descent.numbers):
            reached.go_back()
            self._descend(reached.start, reached.point)
            reached.point.update(descent.problem.point)
        return has_left

    def first_failure(self, depth: int) -> str:
        """Why the least counts that were tried have no optimum, of those with at least so many held."""
        counts = min(counts for counts in self.failures if len(counts) >= depth)
        return f"with {_named(counts)}, {self.failures[counts]}"

    def unsolved(self) -> list[Note]:
        """A warning for each choice of counts that may be better, but that could not be compared."""
        return [
            warning("count_not_compared", key=counts[-1][0], counts=_named(counts), cause=failure)
            for counts, failure in self.failures.items()
            if counts and isinstance(failure, ConvergenceError)
        ]

    def ruled_out(self) -> Iterator[Note]:
        """Why one more or one less of each of the best answer's counts cannot run, where the search found that out."""
        best = self._reached.start.counts if self._reached else ()
        for depth, (key, count) in enumerate(best):
            for side, step in ((Side.LOWER, -1), (Side.UPPER, 1)):
                counts = (*best[:depth], (key, count + step))
                if isinstance(cause := self.failures.get(counts), InfeasibleError):
                    yield active_bound("count_ruled_out", key=key, side=side, counts=_named(counts), cause=cause)


def _named(counts: Counts) -> str:
    return " and ".join(f"{key} = {count}" for key, count in counts)


def none_can_run(start: Start, keys: Iterable[str], cause: str) -> InfeasibleError:
    """The error for a range of whole numbers of which none has an optimum."""
    ranges = " and ".join("{} from {:.0f} to {:.0f}".format(key, *start.bounds.bounds_of(key)) for key in keys)
    runs = "can run and meet the limits" if start.descent.problem.limits else "can run"
    return InfeasibleError(f"no value of {ranges} {runs}: {cause}", code="no_count_can_run")
