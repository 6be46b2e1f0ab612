"""The result of a plant's year."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from pro_flowsheet.model.costing.investment import steady_returns
from pro_flowsheet.model.physics.constants import HOUR, KWH
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.notes import Kind, Note, as_data, notes_in, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import METRICS, bundled_metrics
from pro_flowsheet.plant.flowsheets.finance import case_finance
from pro_flowsheet.plant.flowsheets.ledger import Ledger
from pro_flowsheet.plant.results.cash_flows import steady_years
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.warnings import constant_passes
from pro_flowsheet.studies.points.rows import as_columns, flattened
from pro_flowsheet.studies.years.accounts import year_ledger, year_quantities
from pro_flowsheet.studies.years.operator import Period
from pro_flowsheet.studies.years.packing import reported
from pro_flowsheet.studies.years.periods import Periods
from pro_flowsheet.studies.years.span import HOURS_IN_A_YEAR

FORMAT_VERSION = 1


class Year(Record):
    """One plant through a table of periods, as `operate` and `design` return it.

    Keys read as `year["annual_energy_MWh"]` or `year.annual_energy_MWh`, and each one's suffix is its unit. `keys()`
    lists them, and `save(path)` writes them as JSON.

    Attributes:
        annual_energy_MWh: The net energy of the periods that run, in an average year.
        lcoe_USD_kWh: The levelized cost of that energy, or None if there is none.
        ratings: The size of each machine.
        periods: A list with each period's name, hours, status and figures. `table` is the same as a DataFrame.
        case: The design, with its ratings.

    Example:
        >>> import pandas as pd
        >>> import pro_flowsheet as pro
        >>> seasons = {"season": ["dry", "wet"], "hours": [4000, 4000], "draw.salinity (g/L)": [36, 28]}
        >>> pro.operate("river_sea", pd.DataFrame(seasons)).table["status"].to_dict()
        {'dry': 'ok', 'wet': 'ok'}
    """

    def __repr__(self) -> str:
        return (
            f"<Year of {self['configuration']}: {self['annual_energy_MWh']:.5g} MWh in {len(self['periods'])} periods>"
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each period, with the columns of a sweep. A period that does not run has only its cause."""
        rows = []
        for period in self["periods"]:
            own = {key: period[key] for key in ("name", "hours", "status", "cause", "energy_MWh")}
            own |= as_columns(period["inputs"])
            rows.append(own | (flattened(period, notes_in(period)) if period["status"] == "ok" else {}))
        return pd.DataFrame(rows).set_index("name").rename_axis("period")


@collection_paused()
def year_of(
    case: Case,
    periods: Periods,
    outcomes: Sequence[Period],
    bought: Sequence[Ledger[float]],
    about: Mapping[str, Any],
    notes: Sequence[Note],
) -> Year:
    """Add up a year. The design costs at least what the points in `bought` need. `about` holds more keys."""
    yearly = [(hours / periods.years, one) for hours, one in zip(periods.hours, outcomes, strict=True)]
    year = year_ledger([(HOUR * hours, one.ledger) for hours, one in yearly if one.ledger], bought)
    quantities = {name: float(figure) for name, figure in year_quantities(year, case).items()}  # type: ignore[arg-type]
    peak = max(one.power for one in outcomes)
    span = HOUR * max(sum(periods.hours) / periods.years, HOURS_IN_A_YEAR)
    quantities |= {"peak_power": peak, "capacity_factor": quantities["annual_energy"] / (peak * span) if peak else 0.0}
    quantities |= {"running": HOUR * sum(hours for hours, one in yearly if one.status == "ok"), "span": periods.years}
    names = ["annual_energy", "lcoe", "npv", "capacity_factor", "peak_power", "running", "span", "capital_cost"]
    names += ["added_capital"] * case.layout.desalinates + ["pro_npv"] * ("pro_npv" in quantities)
    names += ["earnings", "payback", "discounted_payback", "irr", "membrane_cost"]
    quantities |= steady_returns(quantities, case_finance(case))
    data: dict[str, Any] = {"format_version": FORMAT_VERSION, "title": case.title, "configuration": case.configuration}
    metrics = bundled_metrics(case.currency)
    data |= {metrics[name].key: metrics[name].value(quantities) for name in names}
    data |= {
        "currency": case.currency,
        f"unit_capital_{case.currency}": year.capital,
        "years": steady_years(quantities, case),
        "ratings": case.to_dict().get("ratings", {}),
        "cost_assumptions": [key for key in case.assumed_costs() if key != "costs.utilization"],
        **about,
    }
    capital = {metrics["capital_cost"].key: quantities["capital_cost"]}
    entries = [_entry(periods, place, one, capital) for place, one in enumerate(outcomes)]
    breaking = sum(bool(entry["violations"]) for entry in entries)
    notes = [*notes, *table_warnings(case, periods), *_warnings(periods, outcomes, breaking)]
    notes += verdict_warnings(quantities, case)
    data |= as_data(notes, [Kind.WARNING, Kind.ACTIVE_BOUND])
    data["periods"] = entries
    return Year(data | {"case": case.to_dict()}, case if case.holds_functions() else None)


def _entry(periods: Periods, place: int, period: Period, capital: dict[str, float]) -> dict[str, Any]:
    hours = periods.hours[place]
    entry = {"name": periods.names[place], "hours": hours, "inputs": periods.plan.values(place)}
    entry |= {"status": period.status, "cause": period.cause, "energy_MWh": 0.0, **capital}
    summary = {} if period.summary is None else reported(period.summary).copy()
    if period.failure:
        violations = [note for note in notes_in(summary) if note.kind is Kind.VIOLATION]
        return entry | {
            "cause_code": period.failure.code,
            "unmet": list(period.unmet),
            **as_data(violations, [Kind.VIOLATION]),
        }
    return entry | summary | {"energy_MWh": period.power * hours * HOUR / (1000 * KWH)}


def _constant_membrane(case: Case, periods: Periods) -> Iterator[Note]:
    """Cold water passes a membrane far more slowly, which is often the largest effect of a season."""
    if any(key.endswith("temperature") for key in periods.plan.keys) and not case.get(
        "membrane.water_permeability_law"
    ):
        yield warning("constant_membrane", key="membrane.water_permeability_law")
    yield from constant_passes(case, periods.plan.keys)


def _warnings(periods: Periods, outcomes: Sequence[Period], breaking: int) -> Iterator[Note]:
    if failed := [place for place, one in enumerate(outcomes) if one.has_failed]:
        yield warning(
            "periods_failed", value=len(failed), name=periods.names[failed[0]], cause=outcomes[failed[0]].cause
        )
    if breaking:
        yield warning("swro_breaks_limit", value=breaking, rows="periods")


def table_warnings(case: Case, periods: Periods) -> Iterator[Note]:
    """What is odd about a table of periods, or about the case that goes with it."""
    yield from _constant_membrane(case, periods)
    yield from periods.plan.remarks
    if periods.unused:
        yield warning("columns_name_no_key", columns=", ".join(periods.unused))
    elif not periods.plan.keys and len(periods.hours) > 1:
        yield warning("periods_alike")
    if periods.named_years > 1 and periods.named_years != periods.years:
        yield warning("years_differ", value=periods.years, named=periods.named_years)
    elif periods.years != 1:
        yield warning("years_averaged", value=periods.years, hours=sum(periods.hours))
    if (hours := sum(periods.hours) / periods.years) < HOURS_IN_A_YEAR / 2:
        yield warning("mostly_idle", hours=hours)


def verdict_warnings(quantities: Mapping[str, float], case: Case) -> Iterator[Note]:
    """A warning if a plant never runs, or else if it does not pay."""
    if quantities["annual_energy"] <= 0:
        yield warning("never_runs")
    elif (npv := quantities.get("pro_npv", quantities["npv"])) < 0:
        price = METRICS["paying_electricity"].value(quantities)
        rise = warning("price_escalates") if case.costs.electricity_escalation_per_year else ""
        yield warning("year_does_not_pay", value=npv, price=price, currency=case.currency, rise=rise)
