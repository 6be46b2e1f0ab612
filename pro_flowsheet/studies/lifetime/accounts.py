"""The cash flow of a plant's history, and the figures that follow from it."""

from dataclasses import replace
from typing import Any, NamedTuple

from pro_flowsheet.model.costing.cash_flow import CashFlow, cash_flow
from pro_flowsheet.model.costing.investment import AMOUNTS, returns
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.plant.flowsheets.ledger import REVENUES, Ledger
from pro_flowsheet.studies.lifetime.history import History
from pro_flowsheet.studies.years.accounts import year_ledger, year_quantities


class Accounts(NamedTuple):
    """The money of a history."""

    flow: CashFlow
    #: As `year_quantities` gives them for the steady year that is worth as much, with the `returns`.
    quantities: dict[str, float]
    #: With the most that each unit is asked for.
    ledger: Ledger[float]


def accounts_of(history: History) -> Accounts:
    """A hybrid's are those of what it adds."""
    case, finance, bought = history.case, history.finance, history.response.bought
    assert case.module is not None
    peaks = iter(history.peaks.tolist())
    most = bought.mapped(lambda _: next(peaks))
    # While PRO is cleaned, a hybrid's SWRO plant runs alone, and so needs the machines of a plain one.
    alone = [most.shut_down()] if any(spell.status == "cleaning" for spell in history.spells) else []
    ledger = year_ledger([(0.0, one) for one in (most, *alone)], [bought])
    lengths, totals = finance.year_lengths(), {name: history.yearly(name) for name in bought.rates}
    cleaning = history.cleanings * case.module.area * case.numbers.get("cleaning.cost", 0.0)

    whole_years: dict[str, Any] = {name: total / lengths for name, total in totals.items()}
    yearly: dict[str, Any] = year_quantities(replace(ledger, rates=whole_years), case)
    capital, revenue, running_cost, replacement = (yearly[name] for name in AMOUNTS)
    flow = cash_flow(finance, float(capital), revenue * lengths, running_cost * lengths, float(replacement), cleaning)

    index = finance.price_index()
    level = {name: finance.levelled(total, index if name in REVENUES else 1.0) for name, total in totals.items()}
    level["pretreatment"] += finance.levelled(cleaning)
    steady = year_quantities(replace(ledger, rates=level), case)
    quantities = {name: as_float(figure) for name, figure in steady.items()}
    # The price at which it pays is the first year's, and rises as the case's does.
    if (weighted := finance.levelled(totals["energy"], index)) > 0:
        quantities["annuitized_cost"] *= level["energy"] / weighted
    return Accounts(flow, quantities | returns(flow.capital, flow.net, finance) | {"npv": flow.npv}, ledger)
