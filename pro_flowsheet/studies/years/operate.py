"""Operate a fixed design through a table of periods."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

from pro_flowsheet.errors import ConvergenceError, Failure, InputError, SolveError, suggest
from pro_flowsheet.files import PathLike
from pro_flowsheet.model.physics.constants import HOUR
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.flowsheets.ledger import Ledger
from pro_flowsheet.studies.points.unread import unread_keys
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import Progress, Runner
from pro_flowsheet.studies.simulation.operating import OperatingPlant
from pro_flowsheet.studies.simulation.simulator import prepared
from pro_flowsheet.studies.years.keys import as_built, for_operation, sizes_of, with_turndown
from pro_flowsheet.studies.years.operator import Operator, Period, power_objective
from pro_flowsheet.studies.years.periods import Periods
from pro_flowsheet.studies.years.route import price_groups
from pro_flowsheet.studies.years.year import Year, year_of

#: An idle machine is rated for this much, in SI, as a rating of nothing has no share to measure a load by.
_LEAST_RATING = {"flow": 1e-12, "power": 1e-6}
#: A rating lies this share above the duty that it is taken from, so that an optimum can stand at that duty.
_HEADROOM = 2e-5
#: A hybrid's idle machine carries a trickle of less than this share of the largest flow, as its switch is smoothed.
#: That must never stop the plant, so it is rated for this multiple of its trickle.
_TRICKLE, _ROOM_FOR_A_TRICKLE = 1e-4, 10.0


def with_ratings(case: Case, duties: Mapping[str, float]) -> Case:
    """The case with each rating that it lacks taken from a duty."""
    changes, most = {}, max((duty for key, duty in duties.items() if key.endswith(".flow")), default=0.0)
    for key, duty in duties.items():
        unit, _, kind = key.rpartition(".")
        is_idle = case.layout.desalinates and duties[f"{unit}.flow"] < _TRICKLE * most
        rating = max(duty * (_ROOM_FOR_A_TRICKLE if is_idle else 1 + _HEADROOM), _LEAST_RATING[kind])
        if case.get(key) is None:
            changes[key] = f"{rating * HOUR:.8g} m3/h" if kind == "flow" else f"{rating:.8g} W"
    return case.with_values(changes)


@guarded
def rated(case: Case, plant_at: Callable[[Case], OperatingPlant] = OperatingPlant) -> tuple[Case, Ledger[float]]:
    """The case with its own point as each rating that it lacks, and the ledger of that design."""
    try:
        operating = plant_at(case)
        ledger = operating.read().ledger()
        if not all(map(case.get, ledger.duties)):
            operating.summary(case)
    except SolveError as error:
        raise type(error)(f"the case's own point rates its machines, but {error}") from None
    for key in (key for key in case.numbers if key.startswith("ratings.") and key not in ledger.duties):
        raise InputError(f"{key}: {case.configuration} has no such rating. {suggest(key, ledger.duties)}")
    return with_ratings(case, ledger.duties), ledger


def tuning_objective(case: Case, objective: str) -> str:
    """What each period's operation is optimized for."""
    return "npv" if objective == "npv" else power_objective(case)


def operated(
    case: Case, periods: Periods, places: Iterable[int], new_operator: Callable[[], Operator], runner: Runner
) -> dict[int, Period]:
    """How some periods fare, each tuned with the case's decisions.

    Like rows are solved once. Of those that differ only in a price, the cheapest and the dearest are solved first.
    Money is linear in a price, so an operation that is best at both is best between them, and is only repriced there.
    """
    found: dict[int, Period] = {}
    operator, job = new_operator(), Job(case, new_operator, Period.restored)

    def solve(alike: Iterable[list[int]], done: int = 0) -> int:
        """Fill in some groups of like rows, and return how many went to the runner."""
        wet = {}
        for rows in alike:
            if water := periods.dry_water(rows[0]):
                found.update(dict.fromkeys(rows, operator.without(periods.case(case, rows[0]), water).packed()))
            else:
                wet[rows[0]] = rows
        with closing(runner.solve(job, periods.plan.values, list(wet), "periods", done)) as solving:
            for place, outcome in solving:
                if isinstance(outcome, Failure) and outcome.status == "bad_input":
                    raise InputError(f"period {periods.names[place]}: {outcome.cause}")
                period = Period(outcome.status, outcome) if isinstance(outcome, Failure) else outcome.packed()
                found.update(dict.fromkeys(wet[place], period))
        return len(wet)

    route, between = price_groups(periods, places, operator.follows_prices), []
    done = solve(group[price] for group in route for price in dict.fromkeys((max(group), min(group))))
    for group in route:
        low, high = min(group), max(group)
        cheap, dear = found[group[low][0]], found[group[high][0]]
        for price in list(group)[1:-1]:
            if dear.runs_as(cheap):
                found.update(dict.fromkeys(group[price], dear.repriced(cheap, (high - price) / (high - low))))
            else:
                between.append(group[price])
    if between:
        solve(between, done)
    return dict(sorted(found.items()))


def unread_in_a_year(case: Case, periods: Periods) -> list[str]:
    """The keys that the case gives in vain. Raises `InputError` if the table changes one."""
    # The case may be yet to get the ratings that a pump's curve needs.
    unread = [key for key in unread_keys(case, periods.plan, optimizes=True) if key != "machines.pump_part_load"]
    return unread + (["costs.utilization"] if "costs.utilization" in case.given_keys() else [])


def operate(
    case: CaseLike = "river_sea",
    table: Any = None,
    objective: str = "annual_energy",
    *,
    years: float | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
    **reading: str | None,
) -> Year:
    """Run one design through a table of periods, with its pressures and flows re-tuned in each.

    A machine that `[ratings]` does not size is rated for the case's own point. The plant shuts down in a period in
    which it would lose power or cannot run.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        table: A CSV or xlsx file or a DataFrame with a row for each period. It has a column `hours` of running hours,
            and keys with their units as headers, as for `sweep`.
        objective: "annual_energy", or "npv" to tune for money and to stop also where running would lose money.
        years: How many years the rows are of. The result is their average. It is needed only where the hours leave it
            open.
        workers: The number of local processes.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        checkpoint: A file that keeps each period as it finishes. The same call resumes from it.
        **reading: `encoding`, `decimal`, `sheet` and `columns`, which say how to read a file, as for `calibrate`.

    Returns:
        A `Year`. A period that fails counts as shut down, with a warning.

    Raises:
        InputError: The case or the table cannot be used, as when a row changes something that is bought.
        SolveError: The case's own point, which rates the machines, has no solution; or every period failed.

    Example:
        >>> import pandas as pd
        >>> import pro_flowsheet as pro
        >>> seasons = {"season": ["dry", "wet"], "hours": [4000, 4000], "draw.salinity (g/L)": [36, 28]}
        >>> year = pro.operate("river_sea", pd.DataFrame(seasons))
        >>> round(year.annual_energy_MWh, 2)
        0.38
    """
    objective = known_name(objective, ("annual_energy", "npv"), key="objective")
    runner = Runner(workers, scheduler, progress)
    given, warnings = prepared(load_case(case))
    given, dropped = as_built(given)
    warnings += dropped
    periods = Periods.read(table, given, years, **reading)
    tuned = for_operation(given, periods.plan.keys)
    if sizes := sizes_of(given):
        warnings.append(warning("sizes_held", key="optimize.vary", keys=", ".join(sizes)))
    if given.optimize.objective == "npv" and objective != "npv":
        warnings.append(warning("tuned_for_energy", key="optimize.objective"))
    unread = unread_in_a_year(tuned, periods)
    with runner.resuming(checkpoint, study="operate", objective=objective, case=given) as runner:
        return operated_year(given, tuned, periods, objective, runner, Operator, unread, warnings)


def operated_year(
    given: Case,
    tuned: Case,
    periods: Periods,
    objective: str,
    runner: Runner,
    operator_for: Callable[[str], Operator],
    unread: list[str],
    warnings: list[Note],
) -> Year:
    """The year of a `given` case. `tuned` is the same with its operation as its decisions."""
    tuned, bought = rated(tuned)
    places, tuning = range(len(periods.hours)), partial(operator_for, tuning_objective(tuned, objective))
    outcomes = list(operated(with_turndown(tuned), periods, places, tuning, runner).values())
    if all(one.has_failed for one in outcomes):
        raise ConvergenceError(f"every period failed. The first: {outcomes[0].cause}")
    about = {"objective": objective, "decisions": {}, "unread_keys": unread}
    design = given.with_values({"ratings": tuned.to_dict()["ratings"]})
    return year_of(design, periods, outcomes, [bought], about, warnings)
