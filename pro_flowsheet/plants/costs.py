"""Cost a flowsheet from a case's `[costs]`, and derive the figures that a decision rests on."""

from collections.abc import Mapping

from idaes.core import UnitModelCostingBlock
from pyomo.core.base.var import VarData
from pyomo.environ import Var, units

from pro_flowsheet.case.units import conversion
from pro_flowsheet.costing.methods import prices_of
from pro_flowsheet.costing.package import FINANCE_VARIABLES, PROCosting
from pro_flowsheet.costing.prices import EQUIPMENT, PRICES
from pro_flowsheet.physics.constants import KWH, YEAR
from pro_flowsheet.physics.maths import Value, clip
from pro_flowsheet.plants.builder import Builder
from pro_flowsheet.plants.figures import useful_power
from pro_flowsheet.properties.streams import si
from pro_flowsheet.unit_models import Valve
from pro_flowsheet.unit_models.junctions import stream_at

#: The cost of enlarging a unit that is paid for sets in smoothly, over this share of its price.
_ROUNDED_SHARE = 1e-3
_BEYOND_ANY_COST = 1e30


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
        block = plant.fs.component(name).costing
        _bind(plant, block.pretreatment_price, f"{water}_pretreatment")
        _bind(plant, block.pretreatment_capital, f"{water}_pretreatment_capital")
    for stage in plant.stages:
        if stage.costing.component("vessels") is not None:
            plant.inputs.bind(stage.costing.vessels, "module.vessels")


def _bind(plant: Builder, variable: VarData, name: str) -> None:
    key, unit = f"costs.{name}", PRICES[name].unit
    line = conversion(unit, plant.case.get(key).base) if unit else (1.0, 0.0)
    assert line is not None
    plant.inputs.bind(variable, lambda numbers: numbers[key] / line[0])


def _annuity(numbers: Mapping[str, Value]) -> Value:
    """The present value of a dollar at the end of each year."""
    rate, years = numbers["costs.discount_rate"], numbers["costs.lifetime_years"]
    return (1 - (1 + rate) ** -years) / rate if rate else years


def _excess(cost: Value, paid: Value) -> Value:
    """What a unit costs beyond what has been paid for it. The kink is rounded, and a smaller unit costs nothing."""
    more = clip(cost - paid, 0.0, _BEYOND_ANY_COST)
    return more**3 / (more**2 + (_ROUNDED_SHARE * paid) ** 2 + 1e-30)


def _added_capital(plant: Builder, baseline: Builder | None) -> Value:
    capital = si(plant.fs.costing.aggregate_capital_cost)
    if plant.product is None:
        return capital
    if baseline is None:  # plain SWRO adds nothing to itself
        return 0.0
    if not plant.case.costs.swro_is_sunk:
        return capital - si(baseline.fs.costing.aggregate_capital_cost)
    paid = unit_costs(baseline)
    return sum(_excess(cost, paid[name][0]) if name in paid else cost for name, (cost, _) in unit_costs(plant).items())


def _consumables(plant: Builder) -> Value:
    """Membranes and pretreatment, in a year."""
    costing = plant.fs.costing
    return si(costing.aggregate_fixed_operating_cost) + si(costing.aggregate_variable_operating_cost)


def cost_figures(plant: Builder, baseline: Builder | None, figures: Mapping[str, Value]) -> dict[str, Value]:
    """Costs in dollars, years and SI. A desalination plant's money counts what it adds to plain SWRO, and saves."""
    costing = plant.fs.costing
    running = YEAR * costing.utilization_factor
    energy, price = useful_power(figures) * running, si(costing.electricity_cost) / KWH
    recovery, maintenance = si(costing.capital_recovery_factor), si(costing.maintenance_labor_chemical_factor)
    added, annuity = _added_capital(plant, baseline), plant.inputs.variable("annuity", _annuity)
    upkeep = maintenance * added + _consumables(plant)
    if plant.product is not None:
        upkeep -= _consumables(baseline or plant)
    earnings, annual_cost = price * energy - upkeep, recovery * added + upkeep
    found = {
        "capital_cost": si(costing.aggregate_capital_cost),
        "operating_cost": costing.operating_cost / (units.USD_2018 / units.year),
        "added_capital": added,
        "annual_earnings": earnings,
        "npv": annuity * earnings - added if plant.stages or baseline else 0.0,
    }
    if plant.product is not None:
        found["water_saving"] = (price * energy - annual_cost) / (stream_at(plant.product).volume * running)
    if plant.stages:
        membranes = sum(stage.costing.membrane_price / units.USD_2018 for stage in plant.stages)
        replacement = prices_of(costing).membrane_replacement_per_year

        def membrane_price(share: Value) -> Value:
            """At which the plant just earns this share of its added capital each year."""
            per_dollar = (share + maintenance) * costing.TIC + replacement
            return (membranes + (earnings - share * added) / per_dollar) / figures["membrane_area"]

        found |= {
            "break_even_membrane": membrane_price(recovery),
            "paying_membrane": membrane_price(1 / annuity),
            "annual_energy": energy,
            "annual_cost": annual_cost,
            "annuitized_cost": added / annuity + upkeep,
        }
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
