"""Run a user's own study."""

from collections.abc import Callable, Iterable
from typing import Any

from pro_flowsheet.errors import Failure, InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.studies.runner.job import Answer, Job
from pro_flowsheet.studies.runner.runner import Progress, Runner


def run_study(
    study: Callable[[Case], Answer],
    cases: Iterable[CaseLike],
    *,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
) -> list[Answer | Failure]:
    """Call a function on each of many cases, as the bundled studies do theirs.

    Args:
        study: A function of a `Case`, such as `optimize`. For a checkpoint, it must return results or plain data,
            which come back as JSON holds them.
        cases: Anything that `load_case` takes, for each.
        workers: The number of local processes.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        checkpoint: A file that keeps each answer as it comes. The same call resumes from it.

    Returns:
        The answers in the order of the cases, with a `Failure` in place of any error.

    Raises:
        InputError: A case or an argument cannot be used, or the checkpoint is of another study.

    Example:
        >>> import pro_flowsheet as pro
        >>> cases = [pro.load_case("river_sea", {"draw.pressure": f"{bar} bar"}) for bar in (10, 14)]
        >>> pro.run_study(lambda case: round(pro.simulate(case).net_power_W), cases)
        [50, 57]
    """
    if not callable(study) or isinstance(cases, str | Case) or not isinstance(cases, Iterable):
        raise InputError("run_study takes a function of a case, and then a list of cases.")
    loaded = dict(enumerate(map(load_case, cases)))
    with Runner(workers, scheduler, progress).resuming(checkpoint, study=study) as runner:
        return list(runner.map(Job.of(Case.model_construct(), study), loaded, "cases").values())
