"""The accounts of a year, for numbers or expressions."""

from collections.abc import Iterable, Mapping

from pro_flowsheet.case import Case
from pro_flowsheet.case.choices import OBJECTIVES, Objective
from pro_flowsheet.costing.investment import Terms, added_capital, investment
from pro_flowsheet.physics.constants import KWH
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.plants.costs import annuity_of
from pro_flowsheet.plants.ledger import Ledger

YEAR_OBJECTIVES = {
    "annual_energy": Objective("annual_energy_MWh", "Annual energy", "MWh", 1000 * KWH),
    "lcoe": OBJECTIVES["lcoe"],
    "npv": OBJECTIVES["npv"],
}


def peaks(groups: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """The most that each entry comes to in any group."""
    found: dict[str, float] = {}
    for group in groups:
        for name, number in group.items():
            found[name] = max(number, found.get(name, number))
    return found


def year_figures(year: Ledger[Value], case: Case) -> dict[str, Value]:
    """From a ledger whose `rates` are totals over the year, and whose costs are those of each unit's peak."""
    terms = Terms(case.costs.maintenance_per_year, case.costs.capital_recovery_per_year, annuity_of(case.numbers))
    capital, replacement = sum(year.capital.values()), sum(year.replacement.values())
    added = added_capital(year.capital, year.plain_capital, case.costs.swro_is_sunk)
    consumables = replacement - sum(year.plain_replacement.values()) + year.rates["pretreatment"]
    return investment(added, consumables, year.rates["revenue"], terms) | {
        "annual_energy": year.rates["energy"],
        "capital_cost": capital,
    }


def is_worth_running(ledger: Ledger[float], objective: str) -> bool:
    """A plant runs if it gains power; and for money, only if that is worth more than its pretreatment."""
    rates = ledger.rates
    return rates["energy"] > 0 and (objective != "npv" or rates["revenue"] > rates["pretreatment"])
