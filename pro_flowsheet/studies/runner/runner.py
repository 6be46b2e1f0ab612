"""The one loop over the points of a study."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from pro_flowsheet.errors import Failure, InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import own_metrics
from pro_flowsheet.studies.runner.checkpoint import Checkpoint, as_kept, opened
from pro_flowsheet.studies.runner.cluster import solve_on_cluster
from pro_flowsheet.studies.runner.identity import digest_of
from pro_flowsheet.studies.runner.job import Answer, Job, Point, Points, PointSolver, Solved, Values
from pro_flowsheet.studies.runner.processes import solve_in_processes

MAX_WORKERS = 256
#: Told what is being worked on, how many points are done, and how many there are.
Progress = Callable[[str, int, int], None]


def cores() -> int:
    """How many workers this process can keep busy."""
    if multiprocessing.current_process().daemon:  # a pool's worker may start none of its own
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_whole(name: str, given: Any, least: int, most: int) -> None:
    """Refuse a study's argument that is not a whole number within a range."""
    if isinstance(given, bool) or not (isinstance(given, Integral) and least <= int(given) <= most):
        raise InputError(f"{name}: {given!r} is out of range. Give a whole number from {least} to {most:,}.")


@dataclass(frozen=True)
class Runner:
    """Where points are solved, who is told of the progress, and what keeps the finished ones."""

    workers: int = 1
    #: A Dask scheduler's address, a cluster or a `Client`.
    scheduler: Any = None
    progress: Progress | None = None
    checkpoint: Checkpoint | None = None

    def __post_init__(self) -> None:
        check_whole("workers", self.workers, 1, MAX_WORKERS)
        if self.scheduler is not None and self.workers != 1:
            raise InputError("workers: the cluster decides the number of workers; give either workers or a scheduler.")

    @contextmanager
    def resuming(self, path: PathLike | None, **about: Any) -> Iterator["Runner"]:
        """The same with a checkpoint at `path`, if one is given. `about` tells this study from any other."""
        with nullcontext() if path is None else opened(path, about | {"metrics": own_metrics()}) as checkpoint:
            yield replace(self, checkpoint=checkpoint)

    def map(
        self, job: Job[Answer], points: Mapping[Point, Values | Case], label: str = ""
    ) -> dict[Point, Answer | Failure]:
        """Each point's outcome, in the order of `points`."""
        with closing(self.solve(job, points.__getitem__, list(points), label)) as solving:
            outcomes = dict(solving)
        return {point: outcomes[point] for point in points}

    def solve(
        self, job: Job[Answer], values: Points[Point], points: list[Point], label: str = "", done: int = 0
    ) -> Solved[Point, Answer]:
        """Each point with its outcome, as it finishes. With a checkpoint, a new one has the form of one that was kept.

        Progress is told after the caller has taken an outcome, and counts from those that were `done` before. Without
        a `label` for them all, it names the next point.
        """

        def restored(kept: Any) -> Answer | Failure:
            return job.restore(kept) if job.restore and not isinstance(kept, Failure) else kept

        checkpoint, total, waiting = self.checkpoint, done + len(points), []
        for point in points:
            if checkpoint and (digest := digest_of(values(point))) in checkpoint.outcomes:
                yield point, restored(checkpoint.outcomes[digest])
            else:
                waiting.append(point)
        before = total - len(waiting)

        def tell(finished: int) -> None:
            if self.progress and total:
                name = label or str(waiting[finished] if finished < len(waiting) else points[-1])
                self.progress(f"{name}; resuming after {before:,}" if before else name, before + finished, total)

        tell(0)
        with closing(self._dispatch(job, values, waiting)) as solving:
            for finished, (point, outcome) in enumerate(solving, 1):
                if checkpoint:
                    checkpoint.add(digest_of(values(point)), outcome)
                yield point, restored(as_kept(outcome)) if checkpoint else outcome
                tell(finished)

    def _dispatch(self, job: Job[Answer], values: Points[Point], points: list[Point]) -> Solved[Point, Answer]:
        if self.scheduler is not None and points:
            yield from solve_on_cluster(job, values, points, self.scheduler)
        elif self.workers > 1:
            yield from solve_in_processes(job, values, points, self.workers)
        else:
            solver = PointSolver(job)
            yield from ((point, solver.solve(values(point))) for point in points)
