"""Money as an owner counts it, for numbers or expressions, in one currency and in years."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pro_flowsheet.model.costing.cash_flow import (
    Finance,
    discount_factors,
    discounted_payback,
    internal_rate_of_return,
    unit_flows,
)
from pro_flowsheet.model.physics.maths import Value, clip

#: The cost of enlarging a unit that is paid for sets in smoothly, over this share of its price.
_ROUNDED_SHARE = 1e-3
_BEYOND_ANY_COST = 1e30


def added_capital(costs: Mapping[str, Value], paid: Mapping[str, Value], is_sunk: bool) -> Value:
    """What some units cost beyond those of the plain plant. If that `is_sunk`, a smaller unit saves nothing."""
    if not is_sunk:
        return sum(costs.values()) - sum(paid.values())
    return sum(_excess(cost, paid[name]) if name in paid else cost for name, cost in costs.items())


def _excess(cost: Value, paid: Value) -> Value:
    more = clip(cost - paid, 0.0, _BEYOND_ANY_COST)
    return more**3 / (more**2 + (_ROUNDED_SHARE * paid) ** 2 + 1e-30)


class PresentValues(NamedTuple):
    """What a cash flow makes of one unit of each amount, after tax. Costs are positive."""

    capital: Value
    revenue: Value
    running_cost: Value
    replacement: Value
    #: Of all those after the start.
    lump_sums: Value
    #: Of one unit in every year, before tax.
    annuity: Value


@lru_cache(maxsize=256)
def present_values(finance: Finance) -> PresentValues:
    """The numbers that let an equation hold the net present value of a plant whose years are alike."""
    capital, revenue, running_cost, replacement, lump_sums = (flow.npv for flow in unit_flows(finance))
    annuity = float(discount_factors(finance.discount_rate, finance.years) @ finance.year_lengths())
    return PresentValues(-capital, revenue, -running_cost, -replacement, -lump_sums, annuity)


class Terms(NamedTuple):
    """All that an investment needs besides the plant."""

    #: Shares of the equipment's cost, and of the capital, for each year.
    maintenance: Value
    capital_recovery: Value
    #: The lump sums at the start, and what each year costs whatever the plant's size.
    fixed_capital: Value
    fixed_running_cost: Value
    worth: PresentValues

    def annual_cost(self, capital: Value, present_cost: Value) -> Value:
        """The level revenue that pays for a present cost, with the `capital` in it charged at `capital_recovery`."""
        return present_cost / self.worth.running_cost + (self.capital_recovery - 1 / self.worth.annuity) * capital


#: The quantities of an `investment` that are the arguments of its `cash_flow`.
AMOUNTS = ("added_capital", "added_revenue", "added_running_cost", "added_replacement")


def investment(
    equipment: Value, consumables: Value, replacement: Value, revenue: Value, terms: Terms
) -> dict[str, Value]:
    """The figures of adding some equipment, which each year uses consumables and PRO membranes, and earns a revenue."""
    capital, worth = equipment + terms.fixed_capital, terms.worth
    running = terms.maintenance * equipment + consumables + terms.fixed_running_cost
    cost = worth.capital * capital + worth.running_cost * running + worth.replacement * replacement + worth.lump_sums
    return dict(zip(AMOUNTS, (capital, revenue, running, replacement), strict=True)) | {
        "annual_earnings": revenue - running - replacement,
        "annual_cost": terms.annual_cost(capital, cost),
        "annuitized_cost": cost / worth.revenue,
        "npv": worth.revenue * revenue - cost,
    }


def as_owner(pro_alone: Mapping[str, Value], whole: Mapping[str, Value]) -> dict[str, Value]:
    """The figures that count the `whole` change to an existing plant. What PRO alone is worth stays in `pro_npv`."""
    return {name: whole[name] for name in (*AMOUNTS, "annual_earnings", "npv")} | {"pro_npv": pro_alone["npv"]}


@lru_cache(maxsize=256)
def _unit_nets(finance: Finance) -> np.ndarray:
    return np.array([flow.net for flow in unit_flows(finance)])


def returns(capital: float, net: np.ndarray, finance: Finance) -> dict[str, float]:
    """The figures that only a cash flow's numbers give. One that does not exist is left out."""
    found = {
        "irr": internal_rate_of_return(capital, net, finance.years),
        "discounted_payback": discounted_payback(capital, net, finance),
    }
    return {name: figure for name, figure in found.items() if figure is not None}


def steady_returns(quantities: Mapping[str, float], finance: Finance) -> dict[str, float]:
    """The `returns` of an `investment`."""
    amounts = [*(quantities[name] for name in AMOUNTS), 1.0]
    return returns(amounts[0], np.dot(amounts, _unit_nets(finance)), finance)
