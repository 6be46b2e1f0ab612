"""The accounts of a year, for numbers or expressions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from pro_flowsheet.model.costing.investment import added_capital, as_owner, investment
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.finance import case_terms, mean_replacement_of
from pro_flowsheet.plant.flowsheets.ledger import Ledger

YEAR_OBJECTIVES = ("annual_energy", "lcoe", "npv")


def peaks(groups: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """The most that each entry comes to in any group."""
    return pd.DataFrame(groups).max().to_dict()


def year_ledger(spells: Sequence[tuple[float, Ledger[float]]], bought: Sequence[Ledger[float]]) -> Ledger[Any]:
    """The totals of some ledgers, each for its seconds of a year, with the most that they or `bought` ask of each unit.

    A SWRO plant has no ratings, so only the spells size it.
    """
    totals = {name: sum(seconds * ledger.rates[name] for seconds, ledger in spells) for name in bought[0].rates}
    swro_units = bought[0].plain_capital if spells else ()
    most = {}
    for group in (field.name for field in fields(Ledger) if field.name != "rates"):
        rated = [{unit: n for unit, n in getattr(one, group).items() if unit not in swro_units} for one in bought]
        most[group] = peaks([*(getattr(ledger, group) for _, ledger in spells), *rated])
    return Ledger(totals, **most)


def year_quantities(year: Ledger[Value], case: Case) -> dict[str, Value]:
    """From a ledger whose `rates` are totals over the year, and whose costs are those of each unit's peak."""
    terms, rates = case_terms(case), year.rates
    membranes = sum(year.membranes.values())
    replacement = mean_replacement_of(case.numbers) * membranes

    def in_place_of(
        capital: Mapping[str, Value], parts: Mapping[str, Value], revenue: Value, pretreatment: Value
    ) -> dict[str, Value]:
        added = added_capital(year.capital, capital, case.costs.swro_is_sunk)
        consumables = sum(year.replacement.values()) - sum(parts.values()) + pretreatment
        return investment(added, consumables, replacement, revenue, terms)

    quantities = in_place_of(year.plain_capital, year.plain_replacement, rates["revenue"], rates["pretreatment"])
    if "redesign_revenue" in rates:
        whole = (rates[name] + rates[f"redesign_{name}"] for name in ("revenue", "pretreatment"))
        quantities |= as_owner(quantities, in_place_of(year.existing_capital, year.existing_replacement, *whole))
    capital = sum(year.capital.values()) + terms.fixed_capital
    return quantities | {"annual_energy": rates["energy"], "capital_cost": capital, "membrane_cost": membranes}


def is_worth_running(ledger: Ledger[float], objective: str) -> bool:
    """A plant runs if it gains power; and for money, only if that is worth more than its pretreatment."""
    rates = ledger.rates
    return rates["energy"] > 0 and (objective != "npv" or rates["revenue"] > rates["pretreatment"])
