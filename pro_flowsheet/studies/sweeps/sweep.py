"""Solve a plant at every point of a grid or a table."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.metrics import own_metrics
from pro_flowsheet.plant.flowsheets.own import Rule
from pro_flowsheet.plant.results.warnings import constant_passes
from pro_flowsheet.sheets.reading import read_table
from pro_flowsheet.sheets.renaming import HeaderMap
from pro_flowsheet.studies.optimization.statement import Objective, is_usual
from pro_flowsheet.studies.points.keys import SWEEP_KEYS, KeyHeaders
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.points.rows import Row, Rows, row_of, with_warnings
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import Progress, Runner
from pro_flowsheet.studies.sweeps.checks import TRIAL_POINTS, check_bounds, first_valid
from pro_flowsheet.studies.sweeps.file import earlier_defaults, identity, resumed
from pro_flowsheet.studies.sweeps.subjects import Span, Subject
from pro_flowsheet.studies.tables import Sweep


class PreparedSweep(NamedTuple):
    """A sweep that has been read and checked, but not solved."""

    case: Case
    #: The case at one valid point.
    sample: Case
    plan: Plan
    job: Job[Row]
    subject: Subject
    #: What the table of rows will carry as its `attrs`.
    attrs: dict[str, Any]


def sweep(
    case: CaseLike = "river_sea",
    grid: Mapping[str, Any] | None = None,
    *,
    table: Any = None,
    optimize: bool | Objective = False,
    subject: str | None = None,
    periods: Any = None,
    hold: bool = False,
    years: float | None = None,
    constraints: Mapping[str, Rule] | None = None,
    sense: str | None = None,
    output: PathLike | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: HeaderMap | None = None,
) -> Sweep:
    """Solve a case at every point of a grid, at every row of a table, or at every combination of both.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        grid: Keys with their values: text with a unit, as in `{"draw.pressure": "5 to 25 bar by 2"}`, or numbers with
            the unit after the key, as in `{"feed.flow (m3/h)": [0.2, 0.4]}`. The last key changes fastest.
        table: A CSV or xlsx file or a DataFrame, whose headers are keys with their units. Other columns are carried
            into the result.
        optimize: True or an objective, to optimize each point with the swept keys held. False simulates it.
        subject: What each point is: one operating "point", a "year" as from `operate`, or a "lifetime". To optimize a
            year is to `design` it.
        periods: The table of periods of a year or a lifetime. It makes "year" the default subject.
        hold: As for `lifetime`.
        years: As for `operate`.
        constraints: As for `optimize`. Each gets a column of its shadow price, as each limit does.
        sense: As for `optimize`.
        output: A CSV file that gets each row as it finishes. The same call resumes from it.
        workers: The number of local processes.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        encoding: The code page of a CSV `table` that is not in Unicode; by default cp1252.
        decimal: The table's decimal mark, "." or ",", where its cells leave that open.
        sheet: The workbook's sheet, where several have keys as headers.
        columns: What the own headers of the `periods` stand for, as for `calibrate`.

    Returns:
        A `Sweep`: a DataFrame with a row for each point, in the order given, with its inputs, its `status` and the
        numbers of a `Result`. A point that fails has its `cause` and no numbers, and raises no error.

    Raises:
        InputError: Something is wrong for every point, such as a key or a unit, which is found before the first is
            solved; or `output` cannot be written, or is from another sweep.
        SolveError: The workers keep dying, or one of them runs other code.

    Example:
        No water crosses against 40 bar.

        >>> import pro_flowsheet as pro
        >>> table = pro.sweep("river_sea", {"draw.pressure": "10, 14, 40 bar"})
        >>> table["status"].tolist()
        ['ok', 'ok', 'infeasible']
    """
    reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
    case, span = load_case(case), Span(subject, periods, hold, years, reading_of_periods(table, reading, columns))
    prepared = prepare_sweep(case, grid, table, span.swept(case, optimize, sense, constraints), **reading)
    return solve_sweep(prepared, output, Runner(workers, scheduler, progress))


def reading_of_periods(table: Any, reading: Mapping[str, Any], columns: HeaderMap | None) -> dict[str, Any]:
    """How to read a sweep's periods: as its table of points, but for the sheet, which is that table's if it has one."""
    return {name: given for name, given in reading.items() if name != "sheet" or table is None} | {"columns": columns}


def prepare_sweep(
    case: Case, grid: Mapping[str, Any] | None, table: Any, subject: Subject, **reading: Any
) -> PreparedSweep:
    """Read a sweep's points, and refuse what is wrong for all of them. `reading` goes to `read_table`."""
    if not (grid is None or isinstance(grid, Mapping)):
        raise InputError("grid: must map keys to their values. Give a file or a DataFrame as table=.")
    rows_given = None if table is None else read_table(table, KeyHeaders(), advertised=SWEEP_KEYS, **reading)
    plan = Plan(grid or {}, rows_given, case.solution.model)
    trials = np.random.default_rng(0).choice(plan.size, min(plan.size, TRIAL_POINTS), replace=False).tolist()
    sample = first_valid(case, plan, [0, *trials])  # if none is valid, the fault is in the sweep and not in a point
    objective, job = subject.figure(sample), subject.job(case, sample, plan.keys)
    check_bounds(job.case, plan, subject.optimizes)
    attrs: dict[str, Any] = {
        "title": case.title,
        "subject": subject.name,
        "objective": objective.name if subject.optimizes else None,
        "figure": objective.key,
        "inputs": {one.key: one.name for one in plan.inputs if one.key},
        "extras": [one.name for one in plan.inputs if not one.key],
        "table": table is not None,
        "unread_keys": subject.unread(job.case, sample, plan),
        "currency": sample.currency,
    }
    for metric in (metric for metric in (*own_metrics().values(), objective) if not is_usual(metric)):
        attrs["metrics"] = attrs.get("metrics", {}) | metric.described()
    return PreparedSweep(case, sample, plan, job, subject, attrs)


def solve_sweep(prepared: PreparedSweep, output: PathLike | None, runner: Runner) -> Sweep:
    """The table of a prepared sweep. Its file, which is a table for people too, is its checkpoint."""
    case, sample, plan, job, subject, attrs = prepared
    with ExitStack() as stack:
        rows, file = Rows(plan.size), None
        if output is not None:
            if kept := earlier_defaults(output, case):
                case, job = case.with_values(kept), replace(job, case=job.case.with_values(kept))
            about = identity(case, plan, attrs["objective"], subject.identity(sample)) | {"attrs": attrs}
            rows, file = stack.enter_context(resumed(output, about, case, plan))
        points = [point for point in plan.walk(sample) if not rows.done[point]]
        remarks = [*plan.remarks, *constant_passes(job.case, plan.keys)]
        solving = runner.solve(job, plan.values, points, "points", done=plan.size - len(points))
        for point, outcome in stack.enter_context(closing(solving)):
            rows.add(point, with_warnings(row_of(outcome), remarks) if remarks else row_of(outcome))
            if file:
                file.append(point)
        if file and points:
            file.rewrite()
    return rows.frame({one.name: plan.column(one) for one in plan.inputs}, attrs)
