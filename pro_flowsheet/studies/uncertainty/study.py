"""Solve a plant at samples of its uncertain inputs."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.model.physics.constants import YEAR
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import Kind, Note, as_data, notes_in, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.metrics import METRICS, Metric, bundled_metrics, metrics_for, own_metrics
from pro_flowsheet.plant.case.uncertain import Distribution
from pro_flowsheet.plant.flowsheets.outline import has_machines, parts_of
from pro_flowsheet.plant.results.warnings import constant_passes
from pro_flowsheet.studies.optimization.statement import Statement
from pro_flowsheet.studies.points.plan import Plan, column_name
from pro_flowsheet.studies.points.rows import SEPARATOR, Row, flattened, row_of
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import Progress, Runner, check_whole
from pro_flowsheet.studies.simulation.simulator import prepared
from pro_flowsheet.studies.sweeps.subjects import OnePoint, Span, Subject
from pro_flowsheet.studies.uncertainty.result import UncertaintyResult, has_failed, statistics
from pro_flowsheet.studies.uncertainty.samples import draw_samples, overridden_values
from pro_flowsheet.studies.years.accounts import is_worth_running, year_ledger, year_quantities
from pro_flowsheet.studies.years.keys import as_built, for_operation, with_turndown
from pro_flowsheet.studies.years.operate import rated
from pro_flowsheet.studies.years.operator import Operator

FORMAT_VERSION = 1
#: With fewer, a tenth of the samples is not one sample.
MIN_SAMPLES, MAX_SAMPLES = 10, 100_000
DESIGNS = ("held", "optimized")


def _statement(case: Case, objective: str | None) -> Statement:
    if not case.stage_count:
        raise InputError(f"configuration: {case.configuration} has no PRO stage, so it has no power to be unsure of.")
    if callable(objective):
        raise InputError("objective: uncertainty takes a name. Give your function one with register_metric.")
    return Statement(objective or case.optimize.objective or ("lcoe" if has_machines(case) else None)).settled(case)


def _power(case: Case) -> Metric:
    return METRICS[case.layout.purpose.useful_power]


class _HeldDesign:
    """The row of a built plant in each sample. One that is run for money stands still where running would lose some."""

    def __init__(self, objective: str) -> None:
        self._objective, self._operator = objective, Operator(objective)

    def __call__(self, case: Case) -> Row:
        period = self._operator.tuned(case)
        summary, ledger = period.summary, period.ledger
        assert summary is not None
        assert ledger is not None
        if self._objective != "npv" or is_worth_running(ledger, "npv"):
            return flattened(summary, notes_in(summary))
        idle = year_ledger([(YEAR * case.costs.utilization, ledger.shut_down())], [ledger])
        money = year_quantities(idle, case)
        metrics = [bundled_metrics(case.currency)[name] for name in ("capital_cost", "earnings", "npv", "pro_npv")]
        row = row_of(self._operator.loss()._replace(status="shut_down")) | {_power(case).key: 0.0}
        return row | {metric.key: money[metric.quantity] for metric in metrics if metric.quantity in money}


def _held_job(case: Case, subject: Subject, inputs: list[str], hold: bool) -> Job[Row]:
    """That of a plant with the ratings of the case's own point. One that holds its flows is bought for their peaks."""
    if isinstance(subject, OnePoint) and not has_machines(case):  # a bare module has nothing to re-tune it
        return OnePoint(None).job(case, case, inputs)
    built = rated(for_operation(case, inputs))[0]
    if isinstance(subject, OnePoint):
        return Job(with_turndown(built), partial(_HeldDesign, subject.figure(case).name))
    case = case if hold else case.with_values({"ratings": built.to_dict()["ratings"]})
    return subject.job(case, case, inputs)


def _input_columns(distributions: Mapping[str, Distribution], inputs: Mapping[str, list[float]], sample: int) -> Row:
    row = {}
    for key, one in distributions.items():
        number = inputs[key][sample]
        row[column_name(key, one.like.unit if one.like else "")] = round(number) if one.is_whole else number
    return row


def _warnings(rows: list[Row], case: Case, is_sized_for_npv: bool, hold: bool) -> Iterator[Note]:
    if failed := list(filter(has_failed, rows)):
        yield warning("samples_failed", value=len(failed), count=len(rows), cause=failed[0]["cause"])
    worth = (row.get(f"pro_npv_{case.currency}", row.get(f"npv_{case.currency}")) for row in rows)
    if is_sized_for_npv and (losing := sum(npv is not None and npv <= 0 for npv in worth)):
        yield warning("samples_do_not_pay", value=losing, count=len(rows))
    yield from constant_passes(case, case.distributions())
    codes = Counter(code for row in rows for code in set(row.get("warning_codes", "").split(SEPARATOR)))
    if codes["clean_membranes"] == len(rows):
        yield warning("clean_membranes", key="fouling")
    if stopped := codes["stopped_by_fouling"]:
        yield warning("samples_stopped_by_fouling", value=stopped, count=len(rows))
    if breaking := sum(bool(row.get("violations")) for row in rows):
        yield warning("samples_break_limits" if hold else "swro_breaks_limit", value=breaking, rows="samples")


def uncertainty(
    case: CaseLike,
    samples: int = 256,
    design: str = "held",
    objective: str | None = None,
    *,
    subject: str | None = None,
    periods: Any = None,
    hold: bool = False,
    years: float | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
    **reading: Any,
) -> UncertaintyResult:
    """Sample the keys of a case's `[uncertain]` table, and give the percentiles of its figures.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        samples: How many, from 10 to 100,000. A power of two spreads them most evenly.
        design: "held" keeps the sizes and ratings, as `operate` does, and re-tunes only the pressures and flows.
            A module with no machines keeps those too.
            "optimized" optimizes each sample anew, as `optimize` does.
        objective: As for `optimize`. By default it is the case's, or else "lcoe".
        subject: What each sample is: one operating "point", a "year" or a "lifetime". The last two take the objectives
            of `design` and `lifetime`, and are ranked by default for their energy and their net present value.
        periods: The table of periods of a year or a lifetime. It makes "year" the default subject.
        hold: As for `lifetime`.
        years: As for `operate`.
        seed: A whole number that chooses the samples. The same seed gives the same ones.
        workers: The number of local processes.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        checkpoint: A file that keeps each sample as it finishes. The same call resumes from it.
        **reading: How to read the periods, as for `operate`.

    Returns:
        An `UncertaintyResult`. A sample that cannot run or fails is kept, and counts as the worst.

    Raises:
        InputError: The case has no `[uncertain]` table, an argument is out of range, or no sample is valid.
        SolveError: The design is held, and the case's own point, which rates the machines, has no solution.

    Example:
        >>> import pro_flowsheet as pro
        >>> case = pro.load_case("river_sea", {"uncertain.draw.salinity": ["30 g/L", "37 g/L"]})
        >>> spread = pro.uncertainty(case, samples=16, objective="net_power")
        >>> round(spread.percentiles["net_power_W"]["p50"])
        51
    """
    check_whole("samples", samples, MIN_SAMPLES, MAX_SAMPLES)
    check_whole("seed", seed, 0, 2**32 - 1)
    runner = Runner(workers, scheduler, progress)
    design, (given, warnings) = known_name(design, DESIGNS, key="design"), prepared(load_case(case))
    if not (distributions := given.distributions()):
        raise InputError(
            'uncertain: the case has no such table. Give one, as in "draw.salinity" = ["30 g/L", "38 g/L"].'
        )
    span, inputs = Span(subject, periods, hold, years, reading), draw_samples(distributions, int(samples), int(seed))
    warnings += overridden_values(given)
    if span.name == "point":
        sampled: Subject = OnePoint(_statement(given, objective))
    else:
        sampled = span.over_time(given, objective, chooses=design == "optimized")
    figure = sampled.figure(given)
    if design == "held":
        given, dropped = as_built(given)
        warnings += dropped
    base = given.with_values({"uncertain": None})
    job = _held_job(base, sampled, list(inputs), hold) if design == "held" else sampled.job(base, base, list(inputs))
    points = {n: {key: one.value(inputs[key][n]) for key, one in distributions.items()} for n in range(samples)}
    first = Plan({key: [value] for key, value in points[0].items()}, None, base.solution.model)
    unread = sampled.unread(job.case, job.case, first)
    about = {"case": given, "objective": figure.name, "design": design}
    about |= {} if span.name == "point" else {"subject": sampled.identity(given)}
    with runner.resuming(checkpoint, study="uncertainty", **about) as runner:
        rows = list(map(row_of, runner.map(job, points, "samples").values()))
    if all(row["status"] == "bad_input" for row in rows):
        raise InputError(f"no sample is valid. The first: {rows[0]['cause']}")
    power = _power(base) if span.name == "point" else METRICS["annual_energy"]
    named = (metrics_for(base.currency)[name] for name in (figure.name, "lcoe", "npv", "pro_npv", power.name))
    shown = [metric for metric in dict.fromkeys(named) if not metric.obstacle([*parts_of(base), "periods"])]
    warnings += _warnings(rows, given, (design, figure.name) == ("optimized", "npv"), hold)
    data = {
        "format_version": FORMAT_VERSION,
        "title": given.title,
        "configuration": given.configuration,
        "subject": span.name,
        "objective": figure.name,
        "currency": base.currency,
        "design": design,
        "seed": int(seed),
        **statistics(rows, inputs, shown, power.key),
        **as_data(warnings, [Kind.WARNING]),
        "unread_keys": unread,
        "samples": [_input_columns(distributions, inputs, sample) | row for sample, row in enumerate(rows)],
        "case": given.to_dict(),
    }
    if own := own_metrics():
        data["metrics"] = {name: metric.described()[name] for name, metric in own.items()}
    return UncertaintyResult(data, given if given.holds_functions() else None)
