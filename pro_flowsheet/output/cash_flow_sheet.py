"""A cash flow as a sheet of live formulas on named input cells. The plant stays as it was solved."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from openpyxl.utils import get_column_letter

from pro_flowsheet.model.costing.cash_flow import discount_factors
from pro_flowsheet.model.physics.constants import KWH
from pro_flowsheet.output.years import capital_name
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.finance import case_finance, case_terms
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.sheets.writing import Cell

_MONEY, _SHARE, _PLAIN = "#,##0.00", "0.00%", "0.####"
#: The inputs and the answers take three columns, and a blank one parts them from the years.
_FIRST_COLUMN = 5
#: Below the header stands year 0.
_START_ROW = 2
_BLANK = (None, None, None)
_ADVICE = ("Change the shaded cells.", "The plant keeps its size and operation.")


class _Column(NamedTuple):
    """One column of the years. In a formula, `{name}` is a cell of its row, and `{name_before}` that above it."""

    header: str
    #: From year 0 on. A formula's values are those that a reader sees before the sheet is recalculated.
    values: Any
    formula: str = ""
    at_the_start: str = ""
    style: str = _MONEY


def has_cash_flow(study: Record) -> bool:
    """Whether a study has one that is worth a sheet. A plain SWRO plant adds nothing to itself."""
    return "years" in study and study.get("stages") != []


class CashFlowSheet:
    """That of a result, a year or a lifetime."""

    def __init__(self, study: Record) -> None:
        self._study, self._years, self._currency = study, study.cash_flow, study["currency"]
        self._case: Case = study.case
        assert self._case.module is not None
        self._finance, self._terms = case_finance(self._case), case_terms(self._case)
        self._capital, self._area = study.figure(capital_name(study)), self._case.module.area
        self._equipment = self._capital - self._terms.fixed_capital
        self._lengths, self._membranes = self._finance.year_lengths(), study.figure("membrane_cost")
        self._revenue_today = self._money("revenue") / self._finance.price_index()
        self._price = self._case.numbers["costs.electricity"] * KWH
        periods = study.get("periods") or study.get("seasons", ())
        if any("costs.electricity" in one["inputs"] for one in periods) and self._years["energy_MWh"].any():
            self._price = self._revenue_today.sum() / (1000 * self._years["energy_MWh"].sum())
        self._columns = self._year_columns()

    def _money(self, name: str) -> np.ndarray:
        return np.asarray(self._years[f"{name}_{self._currency}"])

    def table(self) -> pd.DataFrame:
        """The inputs and the answers on the left, and the years on the right."""
        left = [*self._inputs(), _BLANK, *self._answers(), _BLANK, *((line, None, None) for line in _ADVICE)]
        years = pd.DataFrame({column.header: self._cells(column) for column in self._columns.values()})
        return pd.concat([pd.DataFrame(left, columns=["Input", "Value", "Unit"]).assign(**{"": None}), years], axis=1)

    def _inputs(self) -> list[tuple[Any, ...]]:
        money, finance, costs = self._currency, self._finance, self._case.costs
        others = self._equipment - self._membranes * costs.installation_factor
        inputs = [
            ("electricity_price", "Price of electricity, first year", self._price, f"{money}/kWh", "0.0000"),
            ("escalation", "Its real rise", finance.escalation, "a year", _SHARE),
            ("membrane_price", "Price of PRO membrane", self._membranes / self._area, f"{money}/m2", _MONEY),
            ("other_equipment", "All other equipment, installed", others, money, _MONEY),
            ("lump_sums_at_start", "Lump sums at the start", self._terms.fixed_capital, money, _MONEY),
            ("maintenance", "Maintenance, of the equipment", costs.maintenance_per_year, "a year", _SHARE),
            ("fixed_running_cost", "Fixed running cost", self._terms.fixed_running_cost, f"{money}/year", _MONEY),
            ("discount_rate", "Real discount rate", finance.discount_rate, "a year", _SHARE),
            ("tax_rate", "Tax rate", finance.tax_rate, "", _SHARE),
            ("depreciation_years", "Depreciation", costs.depreciation_years or finance.years, "years", _PLAIN),
        ]
        rows = [
            (label, Cell(value, name=name, style=style, is_input=True), unit)
            for name, label, value, unit, style in inputs
        ]
        equipment = "other_equipment+membrane_price*membrane_area*installation_factor"
        return [
            *rows,
            _BLANK,
            ("Area of PRO membrane", Cell(self._area, name="membrane_area", style=_MONEY), "m2"),
            ("Its installation factor", Cell(costs.installation_factor, name="installation_factor", style=_PLAIN), ""),
            ("Life of the project", Cell(finance.years, name="lifetime_years", style=_PLAIN), "years"),
            ("Equipment, installed", Cell(self._equipment, equipment, "equipment", _MONEY), money),
            ("Capital", Cell(self._capital, "equipment+lump_sums_at_start", "capital", _MONEY), money),
        ]

    def _answers(self) -> list[tuple[str, Cell, str]]:
        """A spreadsheet's IRR knows no partial year. The cost of electricity is there if the cash flow gives it."""
        study, span = self._study, self._span
        npv = f"SUMPRODUCT({span('cash_flow')},{span('discount')})"
        rows = [("Net present value", Cell(study.figure("npv"), npv, "net_present_value", _MONEY), self._currency)]
        if self._finance.years.is_integer():
            rate = study.figure("irr")
            formula = f'IFERROR(IRR({span("cash_flow")},{0.1 if rate is None else rate / 100:.3f}),"none")'
            rows.append(
                (
                    "Internal rate of return",
                    Cell("none" if rate is None else rate / 100, formula, "rate_of_return", _SHARE),
                    "a year",
                )
            )
        if study.figure("lcoe") and study.figure("pro_npv") is None and not self._case.costs.capital_recovery_per_year:
            costs = f"SUMPRODUCT({span('revenue')},{span('discount')})-net_present_value/(1-tax_rate)"
            formula = f"({costs})/(1000*SUMPRODUCT({span('energy')},{span('discount')}))"
            rows.append(
                (
                    "Cost of electricity",
                    Cell(study.figure("lcoe"), formula, "cost_of_electricity", "0.0000"),
                    f"{self._currency}/kWh",
                )
            )
        return rows

    def _year_columns(self) -> dict[str, _Column]:
        finance, lengths, money, unit = self._finance, self._lengths, self._money, self._currency
        energy = np.asarray(self._years["energy_MWh"])
        fixed = lengths * (self._case.costs.maintenance_per_year * self._equipment + self._terms.fixed_running_cost)
        sets = (
            lengths * self._case.costs.membrane_replacement_per_year
            if finance.membrane_life is None
            else finance.renewals()
        )
        written_off = finance._replace(depreciation_years=self._case.costs.depreciation_years).depreciation()
        share = "MIN({end}/depreciation_years,1)"
        annuity = "(1+discount_rate)^-{end_before}-(1+discount_rate)^-{end}"

        def column(
            header: str,
            values: Any,
            formula: str = "",
            start: float | None = None,
            style: str = _MONEY,
            at_the_start: str = "",
        ) -> _Column:
            return _Column(header, [start, *np.asarray(values).tolist()], formula, at_the_start, style)

        costs = "{running}-{cleaning}-{replacement}-{lump_sums}"
        return {
            "end": column("Year", finance.year_ends(), start=0, style="General"),
            "energy": column("Energy (MWh)", energy),
            # It differs from the energy where periods have their own prices, or a new SWRO design saves some too.
            "sold": column(
                "Energy that earns the price (MWh)",
                self._revenue_today / (1000 * self._price) if self._price else energy,
            ),
            "sets": column("New sets of membranes", sets, style="General"),
            "consumables": column(f"Pretreatment and parts ({unit})", (money("running_cost") - fixed).round(6)),
            "revenue": column(
                f"Revenue ({unit})", money("revenue"), "1000*{sold}*electricity_price*(1+escalation)^{end_before}"
            ),
            "running": column(
                f"Running cost ({unit})",
                money("running_cost"),
                "{consumables}+({end}-{end_before})*(maintenance*equipment+fixed_running_cost)",
            ),
            "cleaning": column(f"Cleaning ({unit})", money("cleaning")),
            "replacement": column(f"Membranes ({unit})", money("replacement"), "{sets}*membrane_price*membrane_area"),
            "lump_sums": column(f"Lump sums ({unit})", money("lump_sums")),
            "depreciation": column(
                f"Depreciation ({unit})",
                self._capital * written_off,
                f"capital*(IF({{end}}=lifetime_years,1,{share})-{share.replace('end', 'end_before')})",
            ),
            "tax": column(f"Tax ({unit})", money("tax"), f"tax_rate*({{revenue}}-{costs}-{{depreciation}})"),
            "cash_flow": column(
                f"Cash flow ({unit})",
                money("cash_flow"),
                f"{{revenue}}-{costs}-{{tax}}",
                -self._capital,
                at_the_start="-capital",
            ),
            "discount": column(
                "Discount factor",
                discount_factors(finance.discount_rate, finance.years),
                f"IF(discount_rate=0,1,({annuity})/discount_rate/({{end}}-{{end_before}}))",
                1,
                "0.0000",
            ),
            "cumulative": column(
                f"Cumulative, discounted ({unit})",
                money("cumulative_discounted"),
                "{cumulative_before}+{cash_flow}*{discount}",
                -self._capital,
                at_the_start="-capital",
            ),
        }

    def _letter(self, name: str) -> str:
        return str(get_column_letter(_FIRST_COLUMN + list(self._columns).index(name)))

    def _span(self, name: str) -> str:
        return f"{self._letter(name)}{_START_ROW}:{self._letter(name)}{_START_ROW + len(self._years)}"

    def _cells(self, column: _Column) -> list[Cell | None]:
        start, *values = column.values
        cells = [None if start is None else Cell(start, column.at_the_start, style=column.style)]
        for row, value in enumerate(values, _START_ROW + 1):
            places = {name: f"{self._letter(name)}{row}" for name in self._columns}
            places |= {f"{name}_before": f"{self._letter(name)}{row - 1}" for name in self._columns}
            cells.append(Cell(value, column.formula.format_map(places), style=column.style))
        return cells
