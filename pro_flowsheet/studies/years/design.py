"""Choose one design, and its operation in every period."""

from functools import partial
from typing import Any

import numpy as np

from pro_flowsheet.model.solver import SOLVER_NAME
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.scaling import scale_naturally
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.metrics import bundled_metrics
from pro_flowsheet.studies.optimization import multistart
from pro_flowsheet.studies.optimization.keys import as_written
from pro_flowsheet.studies.optimization.multistart import Outcome
from pro_flowsheet.studies.runner.runner import Progress, Runner
from pro_flowsheet.studies.years.basis import DesignBasis
from pro_flowsheet.studies.years.designer import Design, Designer
from pro_flowsheet.studies.years.trials import Trials
from pro_flowsheet.studies.years.year import Year, year_of

#: A warning names at most this many periods.
_MOST_NAMED = 12
#: Spread starts are copies of the best design that are up to this many times larger or smaller.
_SPREAD = 10.0


def _year(basis: DesignBasis, found: Design, starts: dict[str, Any] | None = None) -> Year:
    trial = found.trial
    about = {
        "objective": basis.objective,
        "decisions": as_written(trial.case, basis.sizes.keys),
        "unread_keys": basis.unread,
        "solver": {"name": SOLVER_NAME, "status": "optimal", "iterations": found.start.descent.subproblem.iterations},
    }
    case = trial.case.with_values({"limits.min_net_power": basis.target})
    notes = [*_shortfalls(basis, found), *basis.warnings, *found.notes]
    about |= {"starts": starts} if starts else {}
    return year_of(case, basis.periods, list(trial.periods.values()), trial.bought, about, notes)


def _shortfalls(basis: DesignBasis, found: Design) -> list[Note]:
    """A warning that names the periods in which the design gives less than its least net power."""
    if (target := basis.target) is None:
        return []
    powers = [(basis.periods.names[place], one.power) for place, one in found.trial.periods.items()]
    short = [f"{name} ({target.text_for(power, 3)})" for name, power in powers if power < target.si]
    listed = ", ".join(short[:_MOST_NAMED]) + (", ..." if len(short) > _MOST_NAMED else "")
    words = {"target": target, "count": len(powers), "periods": listed}
    return [warning("target_missed", key="limits.min_net_power", value=len(short), **words)] if short else []


def _outcome(basis: DesignBasis, found: Design) -> Outcome:
    year = _year(basis, found)
    return Outcome(found.score, year[year.metric(basis.objective).key], year["decisions"])


def _from_one_start(basis: DesignBasis, start: Case) -> Design:
    trials = Trials(basis, Runner())
    return Designer(trials).best([trials.operated(start)])


def _outcome_from(basis: DesignBasis, start: Case) -> Outcome:
    return _outcome(basis, _from_one_start(basis, start))


def _best_of(count: int, trials: Trials, best: Design, runner: Runner) -> Year:
    """The best of a design and of those from other starts, with how well they agree."""
    basis, factors = trials.basis, _SPREAD ** np.linspace(1, -1, count - 1)
    starts = [trials.resized(best.trial.case, factor) for factor in factors]
    usual, key = _outcome(basis, best), bundled_metrics(basis.case.currency)[basis.objective].key
    better, report, notes = multistart.compared(usual, partial(_outcome_from, basis), starts, runner, key)
    best = _from_one_start(basis, better) if better else best
    best.notes.extend(notes)
    return _year(basis, best, report)


@guarded
def design(
    case: CaseLike = "river_sea",
    table: Any = None,
    objective: str | None = None,
    *,
    years: float | None = None,
    starts: int = 1,
    workers: int | None = None,
    progress: Progress | None = None,
    **reading: str | None,
) -> Year:
    """Choose a plant's ratings, the sizes in `optimize.vary`, and its operation in every period of a table.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        table: The periods, as for `operate`; at most 366.
        objective: "annual_energy", "lcoe" or "npv". By default it is the case's if that is one of these, or else the
            first.
        years: As for `operate`.
        starts: How many to try: the usual search, and others from larger and smaller plants. With more than one, the
            year's `starts` says how many agreed, and lists any other optimum.
        workers: The number of local processes for those; by default one for each core.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        **reading: `encoding`, `decimal`, `sheet` and `columns`, which say how to read a file, as for `calibrate`.

    Returns:
        A `Year`, whose `decisions` are the sizes. Its `case` is the design, which `operate` takes as it is.

    Raises:
        InputError: The case, the table or the objective cannot be used.
        InfeasibleError: The plant can run in no period, or cannot meet its limits.
        ConvergenceError: Neither an answer nor a cause was found.

    Example:
        >>> import pandas as pd
        >>> import pro_flowsheet as pro
        >>> seasons = {"season": ["dry", "wet"], "hours": [4000, 4000], "draw.salinity (g/L)": [36, 28]}
        >>> year = pro.design("river_sea", pd.DataFrame(seasons), "annual_energy")
        >>> round(year.annual_energy_MWh, 2)
        0.38
    """
    runner = multistart.runner_for(starts, workers, progress)
    basis = DesignBasis(load_case(case), table, objective, years, **reading)
    trials = Trials(basis, Runner(progress=progress))
    best = Designer(trials).best(trials.for_each_kind())
    return _year(basis, best) if starts == 1 else _best_of(starts, trials, best, runner)


@guarded
def build_year(
    case: CaseLike = "river_sea",
    table: Any = None,
    objective: str | None = None,
    *,
    years: float | None = None,
    **reading: str | None,
) -> Any:
    """Build the Pyomo model that `design` solves, to inspect it or to add constraints of your own.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        table: The periods, as for `operate`; at most 366.
        objective: As for `design`.
        years: As for `operate`.
        **reading: `encoding`, `decimal`, `sheet` and `columns`, which say how to read a file, as for `calibrate`.

    Returns:
        The model, scaled and at its optimum, with the decisions free within their bounds. `size[key]` holds the sizes,
        of which whole numbers stay fixed. `period[n].fs` is the flowsheet of each period that runs, and `optimization`
        the inequalities and the objective. `annual_energy`, `npv` and so on are expressions, with energy in J.

    Raises:
        InputError: The case, the table or the objective cannot be used.
        InfeasibleError: The plant can run in no period, or cannot meet its limits.
        ConvergenceError: Neither an answer nor a cause was found.

    Example:
        >>> import pandas as pd
        >>> import pro_flowsheet as pro
        >>> seasons = {"season": ["dry", "wet"], "hours": [4000, 4000], "draw.salinity (g/L)": [36, 28]}
        >>> model = pro.build_year("river_sea", pd.DataFrame(seasons))
        >>> model.period[0].fs.net_power() > model.period[1].fs.net_power()
        True
    """
    trials = Trials(DesignBasis(load_case(case), table, objective, years, **reading), Runner())
    start = Designer(trials).best(trials.for_each_kind()).start
    problem = start.descent.problem
    problem.free(start.bounds)
    problem.model.hand_over()
    scale_naturally(problem.model.compiled)
    return problem.pyomo
