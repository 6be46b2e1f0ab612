"""Set optima side by side: configurations against each other, and one objective against another."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pro_flowsheet.errors import Failure, InfeasibleError, InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.names import known_name
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.choices import BASELINES
from pro_flowsheet.plant.case.currencies import USD
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.metrics import Metric, metrics_in
from pro_flowsheet.plant.case.staging import fitted
from pro_flowsheet.plant.flowsheets.outline import has_machines
from pro_flowsheet.plant.flowsheets.own import Rule
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.studies.optimization.optimizer import Optimizer, optimize
from pro_flowsheet.studies.optimization.statement import Objective, Statement
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import Progress, Runner, check_whole
from pro_flowsheet.studies.simulation.external import Solver, resolve_solver
from pro_flowsheet.studies.tables import Ranking, TradeOff

Outcome = Result | Failure
_MOST_POINTS = 1000
_SHOWN = (
    "power_density_W_m2",
    "specific_energy_kWh_m3",
    "work_per_drawn_kWh_m3",
    "net_power_W",
    "membrane_area_m2",
    "energy_consumption_kWh_m3",
    "saving_percent",
)


def _suitable_configurations(case: Case, statement: Statement) -> list[str]:
    """The plants of the case's own kind that it gives enough for, and that have the objective."""

    def suits(name: str) -> bool:
        try:
            variant = fitted(case.with_values({"configuration": name}))[0]
            statement.metric(variant)
        except InputError:
            return False
        return variant.layout.purpose is case.layout.purpose and has_machines(variant)

    return list(filter(suits, case.configurations()))


def ranking(
    objective: Metric, outcomes: Mapping[str, Outcome], baselines: Iterable[str] = BASELINES, of: str = "configuration"
) -> Ranking:
    """One row for each outcome, best first. Gains are against the first of the `baselines` that has a result.

    If all have failed, it raises an error of the first one's kind, with the cause of each. An input that
    they all refuse alike, such as a mistake in a user's function, is named once.
    """
    results = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Result)}
    failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Failure)}
    if not results:
        first = next(iter(failures.values()))
        if first.error_type() is InputError and all(failure == first for failure in failures.values()):
            raise InputError(first.cause)
        causes = "\n".join(f"{name}: {failure.cause}" for name, failure in failures.items())
        raise first.error_type()(f"every {of} failed.\n{causes}")
    table = pd.DataFrame([_row(objective.key, outcome) for outcome in outcomes.values()], index=list(outcomes))
    values = table[objective.key] = table[objective.key].astype(float)
    baseline = next((name for name in baselines if not np.isnan(values.get(name, np.nan))), None)
    reference = values[baseline] if baseline and values[baseline] > 0 else np.nan
    table.insert(1, "gain_percent", 100 * (values / reference - 1) * (1 if objective.maximize else -1) + 0.0)
    table["result"] = pd.Series({name: results.get(name) for name in outcomes}, dtype=object)
    attrs: dict[str, Any] = {"objective": objective.name, "baseline": baseline}
    attrs["currency"] = next((one["currency"] for one in results.values() if "currency" in one), USD)
    if own := {name: one for result in results.values() for name, one in result.get("metrics", {}).items()}:
        attrs["metrics"] = own
    return Ranking.of(table.rename_axis(of), attrs).best_first()


def _row(key: str, outcome: Outcome) -> dict[str, Any]:
    if not isinstance(outcome, Result):
        return {key: np.nan, "status": outcome.status, "cause": outcome.cause}
    stages = outcome["stages"]

    def flow(side: str) -> float:
        """What a power plant takes in, or what a desalination plant leads to its stage."""
        if "passes" not in outcome:
            return float(outcome[f"{side}_intake_m3_h"])
        return float(stages[0][f"{side}_flow_m3_h"]) if stages else np.nan

    own = (metrics_in(outcome)[name].key for name in outcome.get("metrics", ()))
    return {name: outcome[name] for name in (key, *_SHOWN, *own) if name in outcome} | {
        "draw_pressure_bar": tuple(stage["draw_pressure_bar"] for stage in stages),
        "draw_flow_m3_h": flow("draw"),
        "feed_flow_m3_h": flow("feed"),
        "status": "ok",
        "cause": "",
    }


def compare(
    case: CaseLike = "river_sea",
    objective: Objective = None,
    configurations: Iterable[str] | None = None,
    *,
    constraints: Mapping[str, Rule] | None = None,
    sense: str | None = None,
    solver: Solver = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
) -> Ranking:
    """Optimize several configurations at equal membrane area, and rank them.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        objective: As for `optimize`.
        configurations: Their names. By default they are all the power plants that suit the case, its own layouts
            included, or for a desalination case all the desalination plants.
        constraints: As for `optimize`. They hold in each configuration.
        sense: As for `optimize`.
        solver: A Pyomo solver or its name, to use in place of the built-in IPOPT.
        workers: The number of local processes.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        checkpoint: A file that keeps each optimum as it is found. The same call resumes from it.

    Returns:
        A `Ranking`: a DataFrame with a row for each configuration, best first. `gain_percent` is
        the advantage over the single stage with an exchanger, or over `swro` for a desalination plant, and `result`
        holds the whole `Result`. One that fails has its `status` and `cause`, and no numbers.

    Raises:
        InputError: The case, the objective or a name cannot be used.
        SolveError: Every configuration failed; the message gives each one's cause.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.compare("river_sea", "power_density", ["single_pt", "single_px"])
        >>> table["power_density_W_m2"].round(1).to_dict()
        {'single_px': 3.8, 'single_pt': 2.7}
    """
    case, statement = load_case(case), Statement(objective, sense, constraints)
    runner = Runner(workers, scheduler, progress)
    names = [configurations] if isinstance(configurations, str) else list(configurations or ())
    names = [known_name(name, case.configurations(), key="configuration") for name in names]
    names = names or _suitable_configurations(case, statement)
    cases = [case.with_values({"configuration": name}) for name in names]
    metric = statement.metric(cases[0] if cases else case)
    if not names:
        raise InputError("no configuration suits this case.")
    resolve_solver(solver)
    objective = statement.settled(cases[0]).objective
    study = partial(optimize, objective=objective, constraints=constraints, sense=sense, solver=solver)
    with runner.resuming(checkpoint, study="compare", case=case, **study.keywords) as runner:
        variants = {name: {"configuration": name} for name in names}
        return ranking(metric, runner.map(Job.of(case, study), variants))


def trade_off(
    case: CaseLike = "river_sea",
    points: int = 12,
    *,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
) -> TradeOff:
    """Find the best power density at each specific energy, between the optimum of one and that of the other.

    Each point maximizes power density with the specific energy held above a floor (the epsilon-constraint method).

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        points: How many, both optima included; from 2 to 1000.
        workers: The number of local processes.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        checkpoint: A file that keeps each point as it is found. The same call resumes from it.

    Returns:
        A DataFrame with a row for each point, from the highest `power_density_W_m2` to the highest
        `specific_energy_kWh_m3`. It also has each point's draw pressures in bar, and its flows in m3/h.

    Raises:
        InputError: The case cannot be used, or `points` is out of range.
        InfeasibleError: The plant cannot run, or makes no net power anywhere.
        ConvergenceError: A point gave neither an answer nor a cause.

    Example:
        >>> import pro_flowsheet as pro
        >>> front = pro.trade_off("river_sea", points=3)
        >>> print(round(front["power_density_W_m2"].iloc[0], 1), round(front["specific_energy_kWh_m3"].iloc[-1], 3))
        3.8 0.155
    """
    check_whole("points", points, 2, _MOST_POINTS)
    case, runner = load_case(case), Runner(workers, scheduler, progress)
    with runner.resuming(checkpoint, study="trade_off", case=case) as runner:
        ends = {name: {"optimize.objective": name} for name in ("power_density", "specific_energy")}
        densest, thriftiest = _all_solved(runner.map(Job.of(case, optimize), ends, "ends"))
        if densest.power_density_W_m2 <= 0:
            raise InfeasibleError("no operating point gives positive net power, so there is nothing to trade.")
        low, high = densest.specific_energy_kWh_m3, thriftiest.specific_energy_kWh_m3
        # The front is steepest at its thrifty end, so the floors crowd there.
        floors = enumerate(low + (high - low) * np.sin(np.linspace(0, np.pi / 2, points))[1:-1])
        limits = {point: {"limits.min_specific_energy": f"{floor} kWh/m3"} for point, floor in floors}
        between = _all_solved(runner.map(Job(case, _new_front_study), limits, "points between"))
    rows = [_row("power_density_W_m2", result) for result in (densest, *between, thriftiest)]
    return TradeOff(rows).drop(columns=["status", "cause"]).assign(configuration=case.configuration)


def _new_front_study() -> Callable[[Case], Result]:
    """Each point starts from the one before."""
    optimizer = Optimizer(Statement("power_density"))
    return lambda case: optimizer.result(case, optimizer.last)


def _all_solved(outcomes: Mapping[Any, Outcome]) -> list[Result]:
    for failure in (one for one in outcomes.values() if isinstance(one, Failure)):
        raise failure.error_type()(failure.cause, code=failure.code)
    return [one for one in outcomes.values() if isinstance(one, Result)]
