"""The terms of a case's cash flow, as numbers or as inputs of its flowsheet."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pro_flowsheet.model.costing.cash_flow import Finance
from pro_flowsheet.model.costing.investment import PresentValues, Terms, present_values
from pro_flowsheet.model.physics.constants import YEAR
from pro_flowsheet.model.physics.maths import Value, as_float
from pro_flowsheet.plant.case import Case

#: A case's `numbers`. No key of the accounts can be a decision, so these are never variables.
Numbers = Mapping[str, Any]
#: Gives the value of a rule under a name: a number, or a variable that holds it.
Evaluate = Callable[[str, Callable[[Numbers], float]], Value]
_FIXED_RUNNING_COST = "costs.fixed_running_cost"


def lump_sums_of(case: Case) -> list[str]:
    """The table of each lump sum. They belong to the PRO project, so a plant with no stage has none."""
    return [f"costs.lump_sums.{name}" for name in case.costs.lump_sums or ()] if case.stage_count else []


def _payments(numbers: Numbers, lump_sums: Iterable[str]) -> list[tuple[int, float]]:
    return [(round(numbers[f"{table}.year"]), numbers[f"{table}.amount"]) for table in lump_sums]


def finance_of(numbers: Numbers, lump_sums: Iterable[str], has_stages: bool) -> Finance:
    """From the numbers of a case, and its `lump_sums_of`. Only the membranes of PRO stages have a life."""
    tax_rate = numbers.get("costs.tax_rate")
    return Finance(
        numbers["costs.lifetime_years"],
        numbers["costs.discount_rate"],
        numbers.get("costs.electricity_escalation_per_year", 0.0),
        tax_rate or 0.0,
        None if tax_rate is None else numbers.get("costs.depreciation_years"),
        numbers.get("costs.membrane_life_years") if has_stages else None,
        tuple(payment for payment in _payments(numbers, lump_sums) if payment[0]) if lump_sums else (),
    )


def case_finance(case: Case) -> Finance:
    """That of a whole case."""
    return finance_of(case.numbers, lump_sums_of(case), bool(case.stage_count))


def capital_recovery_of(numbers: Numbers) -> float:
    """The share of the capital that the cost of electricity charges each year."""
    if (given := numbers.get("costs.capital_recovery_per_year")) is not None:
        return float(given)
    return 1 / as_float(
        present_values(Finance(numbers["costs.lifetime_years"], numbers["costs.discount_rate"])).annuity
    )


def mean_replacement_of(numbers: Numbers) -> float:
    """The share of the PRO membranes that is bought anew in an average year."""
    if "costs.membrane_life_years" not in numbers:
        return float(numbers["costs.membrane_replacement_per_year"])
    years = numbers["costs.lifetime_years"]
    return float(Finance(years, 0.0, membrane_life=numbers["costs.membrane_life_years"]).renewals().sum() / years)


def stepped_keys(case: Case) -> tuple[str, ...]:
    """The keys that have no slope, as the least change in one can add a set of membranes or move it to another year."""
    return ("costs.membrane_life_years", "costs.lifetime_years") if case.costs.membrane_life_years else ()


def terms_of(case: Case, maintenance: Value, capital_recovery: Value, evaluate: Evaluate) -> Terms:
    """The terms of an investment. One that the case does not give is a plain zero, and adds nothing to an equation."""
    lump_sums, has_stages = lump_sums_of(case), bool(case.stage_count)

    def worth(name: str) -> Value:
        if name == "lump_sums" and not lump_sums:
            return 0.0
        return evaluate(
            f"worth of {name}",
            lambda numbers: getattr(present_values(finance_of(numbers, lump_sums, has_stages)), name),
        )

    def at_the_start(numbers: Numbers) -> float:
        return sum((amount for year, amount in _payments(numbers, lump_sums) if not year), 0.0)

    has_running_cost = has_stages and case.costs.fixed_running_cost
    return Terms(
        maintenance,
        capital_recovery,
        evaluate("fixed capital", at_the_start) if lump_sums else 0.0,
        evaluate("fixed running cost", lambda numbers: numbers[_FIXED_RUNNING_COST] * YEAR)
        if has_running_cost
        else 0.0,
        PresentValues(*map(worth, PresentValues._fields)),
    )


def case_terms(case: Case) -> Terms:
    """Those of a case, as numbers."""
    numbers = case.numbers
    return terms_of(case, case.costs.maintenance_per_year, capital_recovery_of(numbers), lambda _, rule: rule(numbers))
