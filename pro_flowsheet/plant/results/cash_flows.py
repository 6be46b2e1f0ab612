"""A cash flow as the rows of a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pro_flowsheet.model.costing.cash_flow import CashFlow, cash_flow
from pro_flowsheet.model.costing.investment import AMOUNTS
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.plant.flowsheets.finance import case_finance


def years_of(flow: CashFlow, joules: np.ndarray, currency: str) -> list[dict[str, Any]]:
    """A row for each year. `cumulative` and `cumulative_discounted` start from the capital."""
    money = {
        name: getattr(flow, name) for name in ("revenue", "running_cost", "cleaning", "replacement", "lump_sums", "tax")
    }
    money |= {
        "cash_flow": flow.net,
        "cumulative": flow.net.cumsum() - flow.capital,
        "cumulative_discounted": flow.discounted.cumsum() - flow.capital,
    }
    columns = {"year": np.arange(1, len(joules) + 1), "energy_MWh": joules / METRICS["annual_energy"].size}
    columns |= {f"{name}_{currency}": column for name, column in money.items()}
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*(one.tolist() for one in columns.values()), strict=True)
    ]


def steady_years(quantities: Mapping[str, float], case: Case) -> list[dict[str, Any]]:
    """Those of an `investment` whose years are all alike."""
    finance = case_finance(case)
    capital, revenue, running_cost, replacement = (quantities[name] for name in AMOUNTS)
    flow = cash_flow(finance, capital, revenue, running_cost, replacement)
    return years_of(flow, quantities.get("annual_energy", 0.0) * finance.year_lengths(), case.currency)
