"""Rank the catalogue's membranes for a case."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.model.physics.constants import BAR, HOUR
from pro_flowsheet.model.physics.membrane import PROPERTIES
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import Kind, as_data, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.catalogue import catalogue
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.substitution import (
    membrane_values,
    replaced_keys,
    substitution_warnings,
    within_tested_pressure,
)
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.studies.optimization.comparison import ranking
from pro_flowsheet.studies.optimization.optimizer import optimize
from pro_flowsheet.studies.optimization.statement import Objective, Statement
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import Progress, Runner
from pro_flowsheet.studies.tables import MembraneRanking

#: The row of a case's membrane that is not simply one of the catalogue's.
OWN = "case"
_LMH = 1000 * HOUR
#: An optimum that is held to a limit may pass it by the solver's tolerance, which is less than this share.
_AT_LIMIT = 1e-5
#: The column of each of the `PROPERTIES`, with the factor from SI.
_COLUMNS = {
    "water_permeability_LMH_bar": _LMH * BAR,
    "salt_permeability_LMH": _LMH,
    "structural_parameter_um": 1e6,
}


def rank_membranes(
    case: CaseLike = "river_sea",
    objective: Objective = None,
    membranes: Iterable[str] | None = None,
    *,
    within_tested: bool = False,
    workers: int = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
) -> MembraneRanking:
    """Optimize a case with each membrane of the catalogue, and with its own.

    Each membrane replaces the case's A, B and S, with their temperature laws, pressure slopes and tested ranges. It
    follows solution-diffusion with one B for all salts, whatever the case's own does. The orientation,
    the fouling factor, the module, the `[limits]` and the price of membrane stay.

    Args:
        case: A case that has a PRO stage.
        objective: As for `optimize`.
        membranes: The names to rank; by default the whole catalogue.
        within_tested: Hold each membrane to its highest tested pressure, where that is known.
        workers: The number of local processes.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        checkpoint: A file that keeps each optimum as it is found. The same call resumes from it.

    Returns:
        The table of `compare`, with a row for each membrane, best first. `gain_percent` is against the case's own
        membrane, whose row is "case" unless it is one of the catalogue's. Further columns give A, B and S, the
        highest `tested_pressure_bar`, and whether the optimum is `beyond_tested_pressure`; these two are empty where
        no test is known. A membrane that fails has its `status` and `cause`, and no figures. `attrs["replaced"]`
        lists the keys of the case that were replaced, and `attrs["warnings"]` holds what concerns the whole table.

    Raises:
        InputError: If the case has no PRO stage, if it optimizes a membrane's property, or if a name is not known.
        InfeasibleError: If no membrane gives a result. If the first fails in another way, so does the ranking.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.rank_membranes("river_sea", membranes=["chou_2012", "hti_tfc"])
        >>> table["power_density_W_m2"].round(1).to_dict()
        {'chou_2012': 5.7, 'case': 3.8, 'hti_tfc': 2.8}
    """
    case = load_case(case)
    _check(case)
    metric, runner = Statement(objective).metric(case), Runner(workers, scheduler, progress)
    chosen = [membranes] if isinstance(membranes, str) else list(membranes or catalogue("membranes"))
    names = [known_name(name, catalogue("membranes"), key="membranes") for name in chosen]
    replaced, named = replaced_keys(case), case.get("membrane.name")
    own = named if isinstance(named, str) and not replaced else OWN
    variants = {name: {} if name == own else membrane_values(name) for name in (own, *names)}
    study = partial(_optimum, objective, within_tested)
    with runner.resuming(
        checkpoint, study="membranes", case=case, objective=objective, within_tested=within_tested
    ) as runner:
        outcomes = runner.map(Job.of(case, study), variants)
    table = MembraneRanking.of(ranking(metric, outcomes, [own], "membrane"))
    rows = {name: _described(case.with_values(variants[name]), result) for name, result in table.results.items()}
    described = pd.DataFrame.from_dict(rows, orient="index")
    for column in described:
        table.insert(table.columns.get_loc("status"), column, described[column])
    table["beyond_tested_pressure"] = table["beyond_tested_pressure"].astype("boolean")
    warnings = list(substitution_warnings(case))
    if within_tested and (unheld := (table["tested_pressure_bar"].isna() & (table["status"] == "ok")).sum()):
        warnings.append(warning("no_tested_pressure", value=unheld, count=len(table)))
    table.attrs |= {"replaced": replaced, **as_data(warnings, [Kind.WARNING])}
    return table


def _optimum(objective: Objective, within_tested: bool, case: Case) -> Result:
    return optimize(within_tested_pressure(case) if within_tested else case, objective)


def _check(case: Case) -> None:
    if not case.stage_count:
        raise InputError(f"configuration: {case.configuration} has no PRO stage, so it has no membrane to choose.")
    for key in case.optimize.vary or ():
        if key.startswith(tuple(f"membrane.{name}" for name in PROPERTIES)):
            raise InputError(f"optimize.vary: {key} belongs to each membrane that is ranked, so it cannot be varied.")


def _described(case: Case, result: Result) -> dict[str, Any]:
    """A, B and S of the first stage, and the highest tested pressure of the membrane that has the lowest."""
    membrane, numbers = case.membrane, case.numbers
    assert membrane is not None
    row: dict[str, Any] = {
        column: factor * numbers.get(f"membrane.{key}", numbers.get(f"membrane.{key}[1]", np.nan))
        for key, (column, factor) in zip(PROPERTIES, _COLUMNS.items(), strict=True)
    }
    highest, beyond = [], []
    for number, stage in enumerate(result["stages"], 1):
        if tested := membrane.tested("tested_pressure", number):
            highest.append(tested[1].si / BAR)
            beyond.append(stage["draw_pressure_bar"] - stage["feed_pressure_bar"] > highest[-1] * (1 + _AT_LIMIT))
    return row | {
        "tested_pressure_bar": min(highest, default=np.nan),
        "beyond_tested_pressure": any(beyond) if beyond else None,
    }
