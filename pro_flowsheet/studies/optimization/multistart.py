"""Try starts that are spread over the decisions' ranges, on all cores, and say how well their optima agree."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pro_flowsheet.errors import SolveError
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.studies.optimization.search import Score
from pro_flowsheet.studies.optimization.tolerances import NEGLIGIBLE_GAIN
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import MAX_WORKERS, Progress, Runner, check_whole, cores

MAX_STARTS = 1000
#: Optima within this share of each other are the same one. It is five times what the optimizer may leave ungained.
AGREEMENT = 1e-3


class Outcome(NamedTuple):
    """Where one start led."""

    score: Score
    #: The objective, as a result gives it.
    value: float | None
    decisions: dict[str, Any]


def runner_for(starts: int, workers: int | None, progress: Progress | None) -> Runner:
    """By default it has a worker for each core. The first start is the usual search, which is not theirs."""
    check_whole("starts", starts, 1, MAX_STARTS)
    return Runner(max(1, min(cores(), starts - 1, MAX_WORKERS)) if workers is None else workers, None, progress)


class Comparison(NamedTuple):
    """How the usual search fares against other starts."""

    #: The start with the best outcome, if that beats the usual search's.
    better: Case | None
    #: A result's `starts`, and a warning of any other optimum.
    report: dict[str, Any]
    notes: list[Note]


def compared(
    usual: Outcome | SolveError, study: Callable[[Case], Outcome], starts: Sequence[Case], runner: Runner, key: str
) -> Comparison:
    """Try some starts, each a case that stands at one. The objective's value has its `key` in the report.

    Raises the `usual` search's error if they all fail too.
    """
    outcomes = runner.map(Job.of(starts[0], study), dict(enumerate(starts)), "starts")
    scores = {place: one.score for place, one in outcomes.items() if isinstance(one, Outcome)}
    place = min(scores, key=scores.__getitem__, default=None)
    if place is not None and (isinstance(usual, SolveError) or scores[place].beats(usual.score, NEGLIGIBLE_GAIN)):
        return Comparison(starts[place], *_agreement(scores[place], [usual, *outcomes.values()], key))
    if isinstance(usual, SolveError):
        raise usual
    return Comparison(None, *_agreement(usual.score, [usual, *outcomes.values()], key))


def _agreement(best: Score, outcomes: Sequence[object], key: str) -> tuple[dict[str, Any], list[Note]]:
    reached = sorted((one for one in outcomes if isinstance(one, Outcome)), key=lambda one: one.score)
    others: list[list[Outcome]] = []
    for one in (one for one in reached if best.beats(one.score, AGREEMENT)):
        if others and not others[-1][0].score.beats(one.score, AGREEMENT):
            others[-1].append(one)
        else:
            others.append([one])
    agreed = len(reached) - sum(map(len, others))
    report = {
        "tried": len(outcomes),
        "agreed": agreed,
        "failed": len(outcomes) - len(reached),
        "other_optima": [{key: one[0].value, "decisions": one[0].decisions, "starts": len(one)} for one in others],
    }
    return report, [warning("other_optima", value=len(others), agreed=agreed, tried=len(outcomes))] if others else []
