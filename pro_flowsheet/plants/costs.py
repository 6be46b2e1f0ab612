"""Cost a flowsheet from a case's `[costs]`, and derive the figures that a decision rests on."""

from collections.abc import Mapping

from idaes.core import UnitModelCostingBlock
from pyomo.core.base.var import VarData
from pyomo.environ import Var, units

from pro_flowsheet.case.units import conversion
from pro_flowsheet.costing.methods import prices_of
from pro_flowsheet.costing.package import FINANCE_VARIABLES, PROCosting
from pro_flowsheet.costing.prices import EQUIPMENT, PRICES
from pro_flowsheet.physics.constants import YEAR
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.plants.builder import Builder
from pro_flowsheet.plants.figures import useful_power
from pro_flowsheet.properties.streams import si
from pro_flowsheet.unit_models import Valve
from pro_flowsheet.unit_models.junctions import stream_at


def add_costing(plant: Builder) -> None:
    """Give the flowsheet the block `costing`, and each unit that costs anything a block of the same name."""
    costing = plant.fs.costing = PROCosting()
    for unit in plant.units:
        if not isinstance(unit, Valve):
            unit.costing = UnitModelCostingBlock(flowsheet_costing_block=costing)
            # An idle machine costs exactly nothing, and a variable on its bound stalls an interior-point solver.
            for variable in unit.costing.component_data_objects(Var):
                variable.lower = None
    costing.cost_process()
    for name in EQUIPMENT:
        _bind(plant, prices_of(costing).component(name), name)
    for name, variable in FINANCE_VARIABLES.items():
        _bind(plant, costing.component(variable), name)
    for name, water in plant.graph.waters.items():
        _bind(plant, plant.fs.component(name).costing.pretreatment_price, f"{water}_pretreatment")


def _bind(plant: Builder, variable: VarData, name: str) -> None:
    key, unit = f"costs.{name}", PRICES[name].unit
    line = conversion(unit, plant.case.get(key).base) if unit else (1.0, 0.0)
    assert line is not None
    plant.inputs.bind(variable, lambda numbers: numbers[key] / line[0])


def _yearly(plant: Builder, cost: str) -> Value:
    return plant.fs.costing.component(cost) / (units.USD_2018 / units.year)


def cost_figures(plant: Builder, baseline: Builder | None, figures: Mapping[str, Value]) -> dict[str, Value]:
    """Costs in dollars, years and SI. A hybrid's cost of electricity counts what it adds to the baseline."""
    costing = plant.fs.costing
    running = YEAR * costing.utilization_factor
    energy, price = useful_power(figures) * running, si(costing.electricity_cost) / 3.6e6
    extra = _yearly(plant, "annual_cost")
    found = {"capital_cost": si(costing.aggregate_capital_cost), "operating_cost": _yearly(plant, "operating_cost")}
    if plant.product is not None:
        extra -= _yearly(baseline or plant, "annual_cost")
        found["water_saving"] = (price * energy - extra) / (stream_at(plant.product).volume * running)
    if plant.stages:
        charges = si(costing.capital_recovery_factor) + si(costing.maintenance_labor_chemical_factor)
        membranes = sum(charges * si(s.costing.capital_cost) + si(s.costing.fixed_operating_cost) for s in plant.stages)
        per_dollar = charges * costing.TIC + prices_of(costing).membrane_replacement_per_year
        found["break_even_membrane"] = (price * energy - extra + membranes) / (per_dollar * figures["membrane_area"])
        found |= {"annual_energy": energy, "annual_cost": extra}
    return found


def unit_costs(plant: Builder) -> dict[str, tuple[Value, Value]]:
    """Each unit's installed capital cost, and its yearly cost of running without electricity."""
    maintenance, costs = si(plant.fs.costing.maintenance_labor_chemical_factor), {}
    for unit in plant.units:
        if (block := unit.component("costing")) is not None:
            capital, fixed, variable = (
                0.0 if block.component(name) is None else si(block.component(name))
                for name in ("capital_cost", "fixed_operating_cost", "variable_operating_cost")
            )
            costs[plant.name_of(unit)] = capital, maintenance * capital + fixed + variable
    return costs
