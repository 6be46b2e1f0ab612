"""Follow a plant over its life."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.fouling import STATE_KEYS
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.studies.lifetime.choice import Choice
from pro_flowsheet.studies.lifetime.history import History
from pro_flowsheet.studies.lifetime.plant import Running
from pro_flowsheet.studies.lifetime.result import Lifetime, lifetime_of
from pro_flowsheet.studies.lifetime.seasons import Seasons
from pro_flowsheet.studies.optimization.keys import as_written
from pro_flowsheet.studies.optimization.remarks import active_bounds
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.points.unread import unread_keys
from pro_flowsheet.studies.runner.runner import Progress
from pro_flowsheet.studies.simulation.simulator import prepared, usage_of
from pro_flowsheet.studies.years.keys import as_built, held_swro, sizes_of
from pro_flowsheet.studies.years.periods import Periods
from pro_flowsheet.studies.years.year import table_warnings

LIFETIME_OBJECTIVES = ("npv", "lcoe")
_RESOLUTIONS = (0.25, 16)


@guarded
def lifetime(
    case: CaseLike = "fouling",
    table: Any = None,
    objective: str | None = None,
    *,
    hold: bool = False,
    resolution: float = 1,
    years: float | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Lifetime:
    """Follow a plant for `costs.lifetime_years` as it fouls, is cleaned and is renewed, and give its cash flow.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        table: The periods of a year, as for `operate`; at most 366. They repeat in their order.
        objective: "npv" or "lcoe", to choose the keys in `optimize.vary`: by default `cleaning.interval` and
            `costs.membrane_life_years`. Without one, nothing is chosen.
        hold: Whether to keep the case's pressures and flows. Otherwise they are re-tuned within the ratings.
        resolution: How many times finer than usual to integrate. The usual error is below 0.2 % of the energy.
        years: How many years the table's rows are of, as for `operate`.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        **reading: `encoding`, `decimal`, `sheet` and `columns`, which say how to read a file, as for `operate`.

    Returns:
        A `Lifetime`. Where the plant cannot run or would lose power it stands still, with a warning of when and why.

    Raises:
        InputError: The case, the table or an argument cannot be used.
        InfeasibleError: The plant cannot run at the case's own point, with new membranes.
        ConvergenceError: In some state of the membranes, neither an answer nor a cause was found.

    Example:
        >>> import pro_flowsheet as pro
        >>> life = pro.lifetime("fouling")
        >>> [year["year"] for year in life.years if year["replacement_USD"]]
        [5, 10, 15]
    """
    case = load_case(case)
    running = running_of(case, table, objective, hold, resolution, years, **reading)
    fouled, others = running.as_fouled(prepared(case)[0])
    defaults = [key for key in usage_of(fouled).unread_defaults(fouled) if key not in others]
    return life_of(
        case, running, {"unread_keys": unread_in_a_life(case, running), "unread_defaults": defaults}, progress
    )


def running_of(
    case: Case, table: Any, objective: str | None, hold: bool, resolution: float, years: float | None, **reading: Any
) -> Running:
    """The arguments of `lifetime`, checked."""
    objective = objective and known_name(objective, LIFETIME_OBJECTIVES, key="objective")
    low, high = _RESOLUTIONS
    if isinstance(resolution, bool) or not (isinstance(resolution, Real) and low <= resolution <= high):
        raise InputError(f"resolution: {resolution!r} is out of range. Give a number from {low:g} to {high:g}.")
    if not isinstance(hold, bool):
        raise InputError(f"hold: {hold!r} is not True or False.")
    for name, given in {"years": years, **reading}.items() if table is None else ():
        if given is not None:
            raise InputError(f"{name}: says how to read a table of periods, and none is given.")
    periods = None if table is None else Periods.read(table, prepared(case)[0], years, **reading)
    return Running(Seasons(periods), hold, objective, resolution, chooses=bool(objective))


def unread_in_a_life(case: Case, running: Running, swept: Plan | None = None) -> list[str]:
    """The keys that the case gives in vain. Raises `InputError` if the table or a sweep changes one."""
    fouled, others = running.as_fouled(prepared(case)[0])
    periods, ignored = running.seasons.periods, list(STATE_KEYS)
    ignored += ["costs.utilization"] if periods else []
    others += [] if running.hold else ["machines.pump_part_load"]  # the plant is yet to get its ratings
    for key in (key for key in swept.keys if key in ignored) if swept else ():
        raise InputError(f"{key}: has no effect on a lifetime{' with a table of periods' * (key not in STATE_KEYS)}.")
    unread = unread_keys(fouled, periods.plan if periods else None, not running.hold, others)
    if swept:
        unread = [key for key in unread_keys(fouled, swept, not running.hold, others) if key in unread]
    return [key for key in dict.fromkeys([*unread, *ignored]) if key in case.given_keys()]


def life_of(
    case: Case, running: Running, unread: Mapping[str, list[str]], progress: Progress | None = None
) -> Lifetime:
    """The lifetime of a case that is run in some way. `unread` has the result's keys on what has no effect."""
    case, notes = prepared(case)
    decisions: dict[str, Any] = {}
    if running.chooses:
        choice = Choice(case, running, progress)
        history = choice.best()
        decisions = as_written(history.case, (*choice.upkeep.keys, *choice.design.keys))
        notes += [*held_swro(case), *_missed_target(history), *choice.notes]
        notes += [note for chosen in (choice.upkeep, choice.design) for note in active_bounds(history.case, chosen)]
    else:
        case, dropped = as_built(case)
        notes += dropped
        if held := sizes_of(case):
            notes.append(warning("nothing_chosen", key="optimize.vary", keys=", ".join(held)))
        history = History(running.response(case), case, progress)
    if periods := running.seasons.periods:
        notes += table_warnings(case, periods)
    about = {
        "objective": running.objective,
        "hold": running.hold,
        "decisions": decisions,
        **unread,
        "seasons": running.seasons.described(),
    }
    ratings = history.response.case.to_dict().get("ratings")
    return lifetime_of(history, history.case.with_values({"ratings": ratings}), about, notes)


def _missed_target(history: History) -> Iterator[Note]:
    target, power = history.case.limits.min_net_power, history.response.bought.rates["energy"]
    if target and power < target.si:
        yield warning("target_not_reached", key="limits.min_net_power", value=power, power=target.text_for(power, 3))
