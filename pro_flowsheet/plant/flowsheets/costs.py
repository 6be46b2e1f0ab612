"""Cost a flowsheet from a case's `[costs]`, and derive the figures that a decision rests on."""

from collections.abc import Callable, Mapping
from functools import partial

from idaes.core import UnitModelCostingBlock
from pyomo.core.base.var import VarData
from pyomo.environ import Expression, Var, units

from pro_flowsheet.model.costing.investment import AMOUNTS, Terms, added_capital, as_owner, investment
from pro_flowsheet.model.costing.methods import (
    add_curve,
    cost_intake,
    cost_pump,
    cost_turbine,
    prices_of,
    replacement_of,
    scaled,
)
from pro_flowsheet.model.costing.package import FINANCE_VARIABLES, PROCosting
from pro_flowsheet.model.costing.prices import EQUIPMENT, PRICES
from pro_flowsheet.model.physics.constants import KWH, YEAR
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.properties.streams import si
from pro_flowsheet.model.unit_models import Filter, Pipe, Pretreatment, Valve
from pro_flowsheet.model.unit_models.base import SalineUnitData
from pro_flowsheet.model.unit_models.junctions import stream_at
from pro_flowsheet.model.unit_models.wrapper import Wrapper
from pro_flowsheet.plant.case.currencies import in_dollars
from pro_flowsheet.plant.case.units import conversion
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.finance import capital_recovery_of, mean_replacement_of, terms_of
from pro_flowsheet.plant.flowsheets.performance import powers_of, useful_power

#: What results call the works that take all the discharges away. They are priced as one, and are no unit of the graph.
OUTFALL = "outfall"


def add_costing(plant: Builder) -> None:
    """Give the flowsheet the block `costing`, and each unit that costs anything a block of the same name."""
    costing = plant.fs.costing = PROCosting()
    _add_optional_prices(plant)
    for unit in plant.units:
        if method := _costing_method(plant, unit):
            unit.costing = UnitModelCostingBlock(flowsheet_costing_block=costing, costing_method=method)
            # An idle machine costs exactly nothing, and a variable on its bound stalls an interior-point solver.
            for variable in unit.costing.component_data_objects(Var):
                variable.lower = None
    if plant.case.costs.outfall:
        _add_outfall(plant)
    costing.cost_process()
    for name in sizes_on_curves(plant):
        plant.case.get(f"costs.curves.{name}.installed")  # counts as read only now that the curve has priced a unit
    for name in EQUIPMENT:
        _bind(plant, prices_of(costing).component(name), name)
    for name, variable in FINANCE_VARIABLES.items():
        if name == "capital_recovery_per_year":
            plant.inputs.bind(costing.component(variable), capital_recovery_of)
        else:
            _bind(plant, costing.component(variable), name)
    for name, water in plant.graph.waters.items():
        block = plant.fs.component(name).costing
        _bind(plant, block.pretreatment_price, f"{water}_pretreatment")
        _bind(plant, block.pretreatment_capital, f"{water}_pretreatment_capital")
    for stage in plant.stages:
        if stage.costing.component("vessels") is not None:
            plant.inputs.bind(stage.costing.vessels, "module.vessels")


def _add_optional_prices(plant: Builder) -> None:
    """Those that change a costing method's equations, and so must be there before any unit is costed."""
    costing, inputs, costs = plant.fs.costing, plant.inputs, plant.inputs.case.costs
    for name, given in costs.curves or ():
        if given:
            curve = add_curve(costing, name, given.installed)
            inputs.bind(curve.exponent, f"costs.curves.{name}.exponent")
            inputs.bind(curve.size, f"costs.curves.{name}.size")
            if given.largest:
                inputs.variable(f"costs.curves.{name}.largest")
    if costs.vessel_area:
        prices_of(costing).vessel_area = Var(doc="The area of membrane that a vessel's price is for, in m2")
        inputs.bind(prices_of(costing).vessel_area, "costs.vessel_area")
    for stage in plant.stages if costs.membrane_life_years else ():
        stage.replacement_per_year = Var(doc="Share of the membranes that is bought anew in an average year")
        inputs.bind(stage.replacement_per_year, mean_replacement_of)


def sizes_on_curves(plant: Builder) -> dict[str, dict[str, Value]]:
    """For each of the case's cost curves that prices any unit, the size of each such unit."""
    names = () if plant.graph.is_bare else (name for name, given in plant.inputs.case.costs.curves or () if given)
    sizes = {name: prices_of(plant.fs.costing).component(f"{name}_curve").priced for name in names}
    return {name: priced for name, priced in sizes.items() if priced}


def _add_outfall(plant: Builder) -> None:
    costing = plant.fs.costing
    flow = sum(stream_at(port).volume for port in plant.discharges() if port is not plant.product)
    price = plant.inputs.variable("costs.outfall") * scaled(prices_of(costing), OUTFALL, OUTFALL, flow)
    costing.outfall_cost = Expression(expr=costing.TIC * price * units.USD_2018, doc="Installed")


def _costing_method(plant: Builder, unit: SalineUnitData) -> Callable[..., None] | None:
    """None for a unit that costs nothing: a valve, or a conduit that has not been given a price."""
    if method := plant.costing_methods.get(plant.name_of(unit)):
        return method
    if water := plant.graph.waters.get(unit.local_name):
        return partial(cost_intake, water=water)
    if isinstance(unit, Wrapper) and unit.machine:
        return cost_pump if unit.machine == "pump" else cost_turbine
    if isinstance(unit, Filter | Pipe | Pretreatment | Wrapper) and unit.component("price") is None:
        return None
    return None if isinstance(unit, Valve) else getattr(unit, "default_costing_method", None)


def _bind(plant: Builder, variable: VarData, name: str) -> None:
    key, unit = f"costs.{name}", PRICES[name].unit
    line = conversion(unit, in_dollars(plant.case.get(key).base)) if unit else (1.0, 0.0)
    assert line is not None
    plant.inputs.bind(variable, lambda numbers: numbers[key] / line[0])


def costs_by_unit(plant: Builder, cost: str) -> dict[str, Value]:
    """One of IDAES's costs, such as `capital_cost`, of each unit that has it. A twin of plain SWRO's has its name."""
    blocks = {plant.twins.get(name := plant.name_of(unit), name): unit.component("costing") for unit in plant.units}
    costs = {name: si(block.component(cost)) for name, block in blocks.items() if hasattr(block, cost)}
    return costs | _outfall(plant) if cost == "capital_cost" else costs


def _outfall(plant: Builder) -> dict[str, Value]:
    cost = plant.fs.costing.component("outfall_cost")
    return {} if cost is None else {OUTFALL: cost / units.USD_2018}


def replacements(plant: Builder) -> tuple[dict[str, Value], dict[str, Value]]:
    """What each unit spends on parts in an average year: the PRO stages, and then the rest."""
    others = costs_by_unit(plant, "fixed_operating_cost")
    return {name: others.pop(name) for name in map(plant.name_of, plant.stages)}, others


def _consumables(plant: Builder) -> Value:
    """Pretreatment, and the parts of all but the PRO stages, in a year."""
    return sum(replacements(plant)[1].values()) + si(plant.fs.costing.aggregate_variable_operating_cost)


def _terms(plant: Builder) -> Terms:
    costing = plant.fs.costing
    shares = si(costing.maintenance_labor_chemical_factor), si(costing.capital_recovery_factor)
    return terms_of(plant.inputs.case, *shares, plant.inputs.variable)


def _in_place_of(plant: Builder, plain: Builder | None, power: Value) -> dict[str, Value]:
    """The `investment` of having a plant, which gains some power, in place of a plain one or of none."""
    costing, own = plant.fs.costing, costs_by_unit(plant, "capital_cost")
    revenue = si(costing.electricity_cost) / KWH * power * YEAR * costing.utilization_factor
    added, consumables = sum(own.values()), _consumables(plant)
    if plain:
        added = added_capital(own, costs_by_unit(plain, "capital_cost"), plant.case.costs.swro_is_sunk)
        consumables -= _consumables(plain)
    return investment(added, consumables, sum(replacements(plant)[0].values()), revenue, _terms(plant))


def against_existing(plant: Builder, existing: Builder, quantities: Mapping[str, Value]) -> dict[str, Value]:
    """An owner's figures when the SWRO design changes too."""
    before = powers_of(existing)["net_power"]
    whole = _in_place_of(plant, existing, quantities["net_power"] - before)
    return as_owner(quantities, whole) | {"existing_consumption": -before / stream_at(existing.product).volume}


def cost_quantities(plant: Builder, baseline: Builder | None, quantities: Mapping[str, Value]) -> dict[str, Value]:
    """Money, years and SI. A desalination plant's money counts what it adds to plain SWRO, and saves."""
    costing, terms = plant.fs.costing, _terms(plant)
    running, worth = YEAR * costing.utilization_factor, terms.worth
    energy, price = useful_power(quantities) * running, si(costing.electricity_cost) / KWH
    level_revenue = price * energy * worth.revenue / worth.running_cost
    if baseline or plant.product is None:
        found = _in_place_of(plant, baseline, useful_power(quantities))
    else:  # plain SWRO adds nothing to itself
        found = dict.fromkeys((*AMOUNTS, "annual_earnings", "npv"), 0.0)
    outfall = sum(_outfall(plant).values())
    found["capital_cost"] = si(costing.aggregate_capital_cost) + outfall + terms.fixed_capital
    found["operating_cost"] = costing.operating_cost / (units.USD_2018 / units.year) + terms.fixed_running_cost
    found["operating_cost"] += terms.maintenance * outfall
    if plant.product is not None:
        saved = level_revenue - found.get("annual_cost", 0.0)
        found["water_saving"] = saved / (stream_at(plant.product).volume * running)
    if not plant.stages:
        return {name: figure for name, figure in found.items() if name not in ("annual_cost", "annuitized_cost")}
    membranes = sum(stage.costing.membrane_price / units.USD_2018 for stage in plant.stages)
    # What each further unit of money in membranes costs over the project's life, and in a year.
    present = costing.TIC * (worth.capital + worth.running_cost * terms.maintenance)
    present += worth.replacement * replacement_of(prices_of(costing), plant.stages[0])
    yearly = terms.annual_cost(costing.TIC, present)
    prices = {
        "break_even_membrane": (membranes + (level_revenue - found["annual_cost"]) / yearly)
        / quantities["membrane_area"],
        "paying_membrane": (membranes + found["npv"] / present) / quantities["membrane_area"],
    }
    return found | prices | {"annual_energy": energy, "membrane_cost": membranes}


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
    return costs | {name: (cost, maintenance * cost) for name, cost in _outfall(plant).items()}
