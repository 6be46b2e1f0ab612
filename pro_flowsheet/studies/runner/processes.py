"""Solve a job's points in local processes, each of which keeps its compiled plant.

The standard pools do not serve: they give up, or hang, when one worker is killed, and cannot say at which point.
"""

import gc
import multiprocessing
import pickle
import signal
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

from pro_flowsheet.errors import Failure, InputError, SolveError
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.studies.runner.job import Answer, Job, Point, Points, PointSolver, Solved

LOST = Failure("error", "the worker process died each time that it was given this point.")
#: A forked worker starts with IDAES imported and with the user's own functions. Only Linux forks safely.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
#: Between chunks a worker waits for the parent, and then starts far from its last point.
_LONGEST_CHUNK = 256
#: Seconds for which a worker gathers its answers. To wake the parent for each would take a core from a worker.
_GATHERING = 0.05
_MOST_DEATHS_IN_A_ROW = 20


def solve_in_processes(
    job: Job[Answer], values: Points[Point], points: list[Point], count: int
) -> Solved[Point, Answer]:
    """Each point with its outcome, as it finishes."""
    with _memory_shared():
        yield from _solve(job, values, points, count)


@contextmanager
def _memory_shared() -> Iterator[None]:
    """Keep the collector from walking what forked workers share with this process, as that would copy its pages."""
    was_frozen = gc.get_freeze_count() > 0
    gc.freeze()
    try:
        yield
    finally:
        if not was_frozen:  # whoever froze objects before wants them to stay so
            gc.unfreeze()


def _solve(job: Job[Answer], values: Points[Point], points: list[Point], count: int) -> Solved[Point, Answer]:
    """A worker that dies is replaced. Its points are then given out one at a time, to find any that kills a worker."""
    waiting, suspects, streak = deque(points), set[Point](), 0
    workers: dict[Any, tuple[Any, deque[Point]]] = {}
    try:
        while waiting or any(given for _, given in workers.values()):
            while len(workers) < min(count, len(waiting)):
                pipe, process = _start(job, list(workers))
                workers[pipe] = process, deque()
            for pipe, (_, given) in workers.items():
                if waiting and not given:  # chunks shrink toward the end, so that all finish together
                    size = 1 if waiting[0] in suspects else max(1, min(_LONGEST_CHUNK, len(waiting) // (2 * count)))
                    given.extend(waiting.popleft() for _ in range(size))
                    with suppress(OSError), _pickling():  # a dead worker shows below
                        pipe.send([values(point) for point in given])
            ready: list[Any] = wait(list(workers))
            for pipe in ready:
                process, given = workers[pipe]
                if outcomes := _arrived(pipe):
                    streak = 0
                    yield from ((given.popleft(), outcome) for outcome in outcomes)
                    continue
                _stop(pipe, workers.pop(pipe)[0])
                if (streak := streak + 1) > _MOST_DEATHS_IN_A_ROW + count:
                    raise SolveError("the worker processes keep dying. Run with one worker to see why.")
                if len(given) == 1 and given[0] in suspects:
                    yield given.popleft(), LOST
                suspects.update(given)
                waiting.extendleft(reversed(given))
    finally:
        for pipe, (process, _) in workers.items():
            _stop(pipe, process)


def _arrived(pipe: Any) -> list[Any]:
    """The outcomes that a worker has sent, or none if it has died."""
    try:
        return [pickle.loads(outcome) for outcome in pipe.recv()]
    except (EOFError, OSError):
        return []


@guarded  # Python ignores an interrupt that comes while it prepares to fork
def _start(job: Job, others: list[Any]) -> tuple[Any, Any]:
    context: Any = multiprocessing.get_context(START_METHOD)
    ours, theirs = context.Pipe()
    inherited = [ours, *others] if START_METHOD == "fork" else []
    process = context.Process(target=_work, args=(job, theirs, inherited), daemon=True)
    with _main_hidden():
        process.start()
    theirs.close()
    return ours, process


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep a spawned worker from running the user's script again, which would need a main guard."""
    if START_METHOD == "fork":
        yield
        return
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        with _pickling():
            yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _pickling() -> Iterator[None]:
    try:
        yield
    except (pickle.PicklingError, AttributeError) as error:
        raise InputError(
            "workers: to reach another process, your own functions and classes must be in a module that can be "
            f"imported, not in the script or notebook ({error})."
        ) from None


def _stop(pipe: Any, process: Any) -> None:
    pipe.close()
    process.kill()
    process.join()


def _work(job: Job, pipe: Any, inherited: list[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    for other in inherited:  # with these open, a worker would not notice that its parent was killed
        other.close()
    gc.freeze()  # to walk what was inherited would take time, and copy its memory
    solver = PointSolver(job)
    with suppress(EOFError, OSError):
        while True:
            chunk, gathered, sent_at = pipe.recv(), [], time.monotonic()
            for number, values in enumerate(chunk, 1):
                gathered.append(_pickled(solver.solve(values)))
                if number == len(chunk) or time.monotonic() > sent_at + _GATHERING:
                    pipe.send(gathered)
                    gathered, sent_at = [], time.monotonic()


def _pickled(outcome: Any) -> bytes:
    try:
        return pickle.dumps(outcome)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        return pickle.dumps(Failure("error", f"the answer cannot be sent back from its worker: {error}"))
