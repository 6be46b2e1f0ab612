"""A study with the case that it starts from, and the solver that takes it through one point after another."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

from pro_flowsheet.errors import Failure, InputError, ProFlowsheetError
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.registries import own_entries, register_entries

Answer = TypeVar("Answer")
#: The keys that a point changes, each with its value as a case file would hold it, or the reason why it has none.
Values = Mapping[str, Any]
#: What a study tells its points apart by, such as a number or a name.
Point = TypeVar("Point")
#: Gives the keys that a point changes, or its whole case.
Points = Callable[[Point], Values | Case]
#: Each point with its answer or its failure, as it finishes.
Solved = Generator[tuple[Point, Answer | Failure], None, None]


@dataclass(frozen=True)
class Job(Generic[Answer]):
    """All that a worker needs besides the points."""

    case: Case
    #: Makes the study, which is a function of a case. Each worker makes one, so it can keep a compiled plant.
    new_study: Callable[[], Callable[[Case], Answer]]
    #: Gives an answer its type again, from the plain data that a checkpoint holds.
    restore: Callable[[Any], Answer] | None = None
    #: What the user has registered, which another process does not know of.
    registered: dict[str, dict[str, Any]] = field(default_factory=own_entries)

    @classmethod
    def of(cls, case: Case, study: Callable[[Case], Answer]) -> "Job[Answer]":
        """That of a study that keeps nothing between cases."""
        return cls(case, partial(_itself, study))


def _itself(study: Callable[[Case], Answer]) -> Callable[[Case], Answer]:
    return study


def case_at(case: Case, values: Values) -> Case:
    """The case at one point."""
    for value in values.values():
        if isinstance(value, InputError):
            raise value
    return case.with_values(values)


class PointSolver(Generic[Answer]):
    """Keeps a job's study from one point to the next."""

    def __init__(self, job: Job[Answer]) -> None:
        register_entries(job.registered)
        self._job = job
        self._study: Callable[[Case], Answer] | None = None

    @guarded
    def solve(self, values: Values | Case) -> Answer | Failure:
        """The answer at a point, or for a whole case. An interrupt is raised, and never becomes a failure."""
        try:
            self._study = self._study or self._job.new_study()
            return self._study(values if isinstance(values, Case) else case_at(self._job.case, values))
        except ProFlowsheetError as error:
            return Failure.of(error)
        except Exception as error:  # such as from a user's own code; it may have left the plant half changed
            self._study = None
            return Failure("error", f"{type(error).__name__}: {error}")
