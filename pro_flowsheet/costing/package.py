"""The flowsheet costing block. Its variables have the names of WaterTAP's, so the same unit methods serve both."""

from collections.abc import Callable

from idaes.core import UnitModelBlockData, declare_process_block_class
from idaes.core.base.costing_base import FlowsheetCostingBlockData
from pyomo.environ import Expression, units

from pro_flowsheet.costing.methods import price_variable
from pro_flowsheet.costing.prices import FINANCE

#: The variable that holds each of the financial factors.
FINANCE_VARIABLES = {
    "electricity": "electricity_cost",
    "installation_factor": "TIC",
    "capital_recovery_per_year": "capital_recovery_factor",
    "maintenance_per_year": "maintenance_labor_chemical_factor",
    "utilization": "utilization_factor",
}


@declare_process_block_class("PROCosting")
class PROCostingData(FlowsheetCostingBlockData):
    """Give each unit a `UnitModelCostingBlock` on this block, then call `cost_process`.

    `annual_cost` is the capital's recovery, maintenance, membrane replacement and pretreatment: all but electricity,
    which is in `aggregate_flow_costs` and is negative for a plant that exports it.
    """

    def build_global_params(self) -> None:
        for name, price in FINANCE.items():
            variable = price_variable(price._replace(unit="1/year") if name.endswith("per_year") else price)
            self.add_component(FINANCE_VARIABLES[name], variable)
            variable.fix()
        self.base_currency, self.base_period = units.USD_2018, units.year
        self.defined_flows["electricity"] = self.electricity_cost

    def build_process_costs(self) -> None:
        maintenance = self.maintenance_labor_chemical_factor * self.aggregate_capital_cost
        running = self.aggregate_fixed_operating_cost + self.aggregate_variable_operating_cost
        self.operating_cost = Expression(expr=maintenance + running, doc="Yearly cost of running, without electricity")
        recovery = self.capital_recovery_factor * self.aggregate_capital_cost
        self.annual_cost = Expression(expr=recovery + self.operating_cost, doc="With the recovery of the capital")

    def initialize_build(self) -> None:
        """The process costs are expressions, so there is nothing to solve."""

    def _get_costing_method_for(self, unit_model: UnitModelBlockData) -> Callable[..., None]:
        return getattr(unit_model, "default_costing_method", None) or super()._get_costing_method_for(unit_model)


PROCosting: type[PROCostingData]  # made by the decorator
