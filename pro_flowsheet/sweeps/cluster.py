"""Solve a sweep's points on a Dask cluster."""

import threading
import time
import uuid
from collections import deque
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import Any

from pro_flowsheet.errors import InputError, SolveError
from pro_flowsheet.sweeps.plan import Plan, Values
from pro_flowsheet.sweeps.points import Job, PointSolver
from pro_flowsheet.sweeps.rows import Row
from pro_flowsheet.sweeps.workers import LOST, Solved

_CHUNK_SECONDS = 0.5
_LONGEST_CHUNK = 500
_WAIT_SECONDS = 300
#: On a worker: the solver of the latest sweep. Pyomo is not safe in threads, so they take turns.
_solvers: dict[str, PointSolver] = {}
_turn = threading.Lock()


def solve_on_cluster(job: Job, plan: Plan, points: list[int], scheduler: Any) -> Solved:
    """Each point with its row, as it finishes. `scheduler` is an address, a cluster or a `Client`."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler: needs Dask. Install it with: pip install 'pro_flowsheet[dask]'") from None
    with ExitStack() as stack:
        client = scheduler
        try:
            if not isinstance(client, distributed.Client):
                client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"scheduler: cannot use {scheduler}: {error}") from None
        yield from _solve(client, job, plan, deque(points))


def _solve(client: Any, job: Job, plan: Plan, waiting: deque[int]) -> Solved:
    from distributed import KilledWorker, as_completed

    token, size = uuid.uuid4().hex, 1
    running: dict[Any, list[int]] = {}
    finished = as_completed(loop=client.loop)

    def submit(chunk: list[int]) -> None:
        future = client.submit(_solve_chunk, token, _Sealed(job, [plan.values(p) for p in chunk]), pure=False)
        running[future] = chunk
        finished.add(future)

    try:
        while waiting or running:
            slots = 2 * max(1, len(client.nthreads()))
            while waiting and len(running) < slots:
                submit([waiting.popleft() for _ in range(max(1, min(size, len(waiting) // slots)))])
            future = next(finished)
            chunk = running.pop(future)
            try:
                rows, seconds = future.result()
            except KilledWorker:  # Dask has tried it on several workers; find the point that kills them
                if len(chunk) == 1:
                    yield chunk[0], LOST
                else:
                    submit(chunk[: len(chunk) // 2])
                    submit(chunk[len(chunk) // 2 :])
                continue
            size = int(min(_CHUNK_SECONDS * len(chunk) / max(seconds, 1e-6), 4 * size, _LONGEST_CHUNK)) or 1
            yield from zip(chunk, rows, strict=True)
    except (CancelledError, OSError, ImportError, RuntimeError) as error:
        raise SolveError(
            f"the cluster stopped working on the sweep: {error!r}. It must stay up, and its workers need the same "
            "release of pro_flowsheet."
        ) from None
    finally:
        for future in running:
            future.release()


class _Sealed:
    """A chunk's inputs. Dask would search plain lists and dictionaries for tasks and keys."""

    def __init__(self, job: Job, points: list[Values]) -> None:
        self.job, self.points = job, points


def _solve_chunk(token: str, chunk: _Sealed) -> tuple[list[Row], float]:
    with _turn:
        if token not in _solvers:
            _solvers.clear()
            _solvers[token] = PointSolver(chunk.job)
        start = time.perf_counter()
        return [_solvers[token].row(values) for values in chunk.points], time.perf_counter() - start
