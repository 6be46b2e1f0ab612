"""How each unit is costed. The methods serve this package's costing block and WaterTAP's alike.

Their prices are the fixed variables of the block `pro_prices`, which they add to the flowsheet's costing block.
"""

import idaes.logger as idaeslog
from idaes.core import UnitModelBlockData
from idaes.core.base.costing_base import (
    FlowsheetCostingBlockData,
    UnitModelCostingBlockData,
    register_idaes_currency_units,
)
from pyomo.environ import Block, Constraint, Expression, Var, units

from pro_flowsheet.model.costing.prices import EQUIPMENT, Price
from pro_flowsheet.model.physics.constants import BAR, HOUR, YEAR
from pro_flowsheet.model.physics.maths import Value, smooth_step
from pro_flowsheet.model.properties.streams import si

_log = idaeslog.getLogger(__name__)
#: Below this share of a curve's size, the price per size stops rising. An idle machine then still has a finite slope.
_SMALLEST_SHARE = 1e-6


def price_variable(price: Price) -> Var:
    """A variable that starts at a default price."""
    register_idaes_currency_units()
    unit = getattr(units, price.unit.replace("USD", "USD_2018") or "dimensionless")
    return Var(initialize=price.value, units=unit, doc=price.doc)


def prices_of(costing: FlowsheetCostingBlockData) -> Block:
    """The block of equipment prices on a flowsheet's costing block."""
    if costing.component("pro_prices") is None:
        costing.pro_prices = Block(concrete=True)
        for name, price in EQUIPMENT.items():
            costing.pro_prices.add_component(name, price_variable(price))
        costing.pro_prices.fix_all_vars()
    return costing.pro_prices


def add_curve(costing: FlowsheetCostingBlockData, name: str, is_installed: bool) -> Block:
    """Let a price follow a power law: cost = price x size x (its size over `size`)^(`exponent` - 1).

    Call it before any unit is costed. The cost of a curve that `is_installed` takes no installation factor.
    """
    prices_of(costing).add_component(f"{name}_curve", curve := Block(concrete=True))
    curve.exponent = Var(initialize=1.0, units=units.dimensionless, doc="Scale exponent")
    curve.size = Var(initialize=1.0, units=units.dimensionless, doc="At which the price holds, in SI")
    curve.fix_all_vars()
    curve.installation = Expression(expr=costing.TIC if is_installed else 1.0, doc="That its price already holds")
    #: The size of each unit that it prices, by the unit's name.
    curve.priced = {}
    return curve


def scaled(prices: Block, name: str, unit: str, size: Value) -> Value:
    """A unit's size in SI, as far as it counts toward its price: less than it is, given an economy of scale."""
    if (curve := prices.component(f"{name}_curve")) is None:
        return size
    curve.priced[unit] = size
    economy = ((size / curve.size) ** 2 + _SMALLEST_SHARE**2) ** ((curve.exponent - 1) / 2)
    return size * economy / curve.installation


def _add_cost(block: UnitModelCostingBlockData, name: str, dollars: Value, yearly: bool = False) -> None:
    """Declare one of the variables that IDAES adds up, in the costing block's own currency and period."""
    package = block.costing_package
    unit, given = package.base_currency, units.USD_2018
    if yearly:
        unit, given = unit / package.base_period, given / units.year
    variable = Var(initialize=0.0, bounds=(0, None), units=unit, doc=name.replace("_", " ").capitalize())
    block.add_component(name, variable)
    factor = 1.0 if str(unit) == str(given) else units.convert_value(1.0, given, unit)
    block.add_component(f"{name}_constraint", Constraint(expr=variable == factor * dollars * unit))


def _tell_if_late(costing: FlowsheetCostingBlockData) -> None:
    """Say, once, that totals which are already written leave a new unit out."""
    if costing.component("aggregate_capital_cost") is not None and not getattr(costing, "has_late_units", False):
        costing.has_late_units = True
        _log.warning(
            f"{costing.name} has already run cost_process(), so its totals and LCOW leave out the units that are "
            f"costed from now on, until you call pro_flowsheet.model.costing.recosting.recost({costing.name})."
        )


def _add_capital(block: UnitModelCostingBlockData, equipment: Value) -> None:
    _tell_if_late(block.costing_package)
    block.cost_factor = Expression(expr=block.costing_package.TIC, doc="Installed cost over the price of equipment")
    _add_cost(block, "capital_cost", block.cost_factor * equipment)
    block.direct_capital_cost = Expression(expr=block.capital_cost / block.cost_factor, doc="Price of the equipment")


def _add_electricity(block: UnitModelCostingBlockData, machine: UnitModelBlockData) -> None:
    work = machine.work_mechanical[machine.time_point]
    # IDAES warns of a flow that could be negative, but a turbine's is meant to be: it is a credit.
    lower, work.lower = work.lower, 0
    block.costing_package.cost_flow(si(work) / 1000 * units.kW, "electricity")
    work.lower = lower


def _own_price(unit: UnitModelBlockData, per: Value) -> Value | None:
    """A unit may have been given a `price` of its own, with units."""
    own = unit.component("price")
    return None if own is None else units.convert(own, per) / per


def _price(prices: Block, unit: UnitModelBlockData, name: str) -> Value:
    own = _own_price(unit, prices.component(name).get_units())
    return si(prices.component(name)) if own is None else own


def _membrane_price(prices: Block, unit: UnitModelBlockData, area: Value, gauge_pressure: Value) -> Value:
    # The step to the high-pressure price is spread over about 4 bar, to keep the model smooth.
    high = smooth_step(gauge_pressure / BAR - si(prices.high_pressure))
    return _price(prices, unit, "membrane") * area * (1 + (prices.high_pressure_factor - 1) * high)


def _reverse_osmosis_price(prices: Block, unit: UnitModelBlockData) -> Value:
    if unit.component("area") is None:  # an ideal pass
        area = unit.stream("permeate").volume * 1000 * HOUR / si(prices.reverse_osmosis_flux)
    else:
        area = si(unit.area)
    return _membrane_price(prices, unit, area, unit.stream("inlet").gauge_pressure)


def _rated(unit: UnitModelBlockData, duty: str, present: Value) -> Value:
    """A unit is priced by its `rated_flow` or `rated_power` if it has been given one, and otherwise by its duty."""
    rating = unit.component(f"rated_{duty}")
    return present if rating is None else rating / {"flow": units.m**3 / units.s, "power": units.W}[duty]


def _sized_price(prices: Block, unit: UnitModelBlockData, name: str, size: Value) -> Value:
    """A curve belongs to the shared price, which holds at the curve's size. So a unit's own price follows none."""
    is_shared = unit.component("price") is None
    return _price(prices, unit, name) * (scaled(prices, name, unit.local_name, size) if is_shared else size)


def _exchanger_price(prices: Block, unit: UnitModelBlockData) -> Value:
    return _sized_price(prices, unit, "exchanger", _rated(unit, "flow", unit.stream("feed_inlet").volume)) * HOUR


def _machine_price(prices: Block, unit: UnitModelBlockData, name: str, power: Value) -> Value:
    return _sized_price(prices, unit, name, _rated(unit, "power", power))


def replacement_of(prices: Block, unit: UnitModelBlockData) -> Value:
    """The share of its membranes that a unit replaces in an average year. It may have been given one of its own."""
    own = unit.component("replacement_per_year")
    return prices.membrane_replacement_per_year if own is None else own


def _add_membranes(block: UnitModelCostingBlockData, membranes: Value, other_equipment: Value) -> None:
    block.membrane_price = Expression(expr=membranes * units.USD_2018, doc="Of the membranes alone")
    _add_capital(block, membranes + other_equipment)
    replaced = replacement_of(prices_of(block.costing_package), block.unit_model)
    _add_cost(block, "fixed_operating_cost", replaced * membranes, yearly=True)


def _vessel_price(prices: Block, unit: UnitModelBlockData) -> Value:
    """An ideal pass has no vessels. With a `vessel_area` among the prices, that much membrane counts as one."""
    if prices.component("vessel_area") is not None:
        return 0.0 if unit.component("area") is None else si(prices.vessel) * si(unit.area) / prices.vessel_area
    return 0.0 if unit.component("vessels") is None else si(prices.vessel) * unit.vessels


def cost_pro_module(block: UnitModelCostingBlockData) -> None:
    """Membranes by area, their replacement, and vessels. A module with no geometry counts those in this block."""
    module, prices = block.unit_model, prices_of(block.costing_package)
    if module.component("vessels") is None:
        block.vessels = Var(initialize=1.0, units=units.dimensionless, doc="Vessels in parallel")
        block.vessels.fix()
    membranes = _membrane_price(prices, module, si(module.area), module.stream("draw_inlet").gauge_pressure)
    _add_membranes(block, membranes, _vessel_price(prices, module) + _vessel_price(prices, block))


def cost_reverse_osmosis(block: UnitModelCostingBlockData) -> None:
    """Membranes by area, their replacement, and vessels. An ideal pass has no area, so a mean flux sizes it."""
    unit, prices = block.unit_model, prices_of(block.costing_package)
    _add_membranes(block, _reverse_osmosis_price(prices, unit), _vessel_price(prices, unit))


def cost_pump(block: UnitModelCostingBlockData) -> None:
    """By shaft power, and its electricity."""
    pump = block.unit_model
    _add_capital(block, _machine_price(prices_of(block.costing_package), pump, "pump", pump.shaft_work()))
    _add_electricity(block, pump)


def cost_turbine(block: UnitModelCostingBlockData) -> None:
    """By shaft power, and a credit for its electricity."""
    turbine = block.unit_model
    _add_capital(block, _machine_price(prices_of(block.costing_package), turbine, "turbine", -turbine.shaft_work()))
    _add_electricity(block, turbine)


def cost_exchanger(block: UnitModelCostingBlockData) -> None:
    """By the flow that it lifts."""
    _add_capital(block, _exchanger_price(prices_of(block.costing_package), block.unit_model))


def cost_valve(block: UnitModelCostingBlockData) -> None:
    """A valve's cost is left to the installation factor of the other units."""


def cost_by_flow(block: UnitModelCostingBlockData) -> None:
    """By its inflow, at the unit's own `price`. With none, it is left to the installation factor."""
    if (price := _own_price(block.unit_model, units.USD_2018 * units.s / units.m**3)) is not None:
        _add_capital(block, price * block.unit_model.stream("inlet").volume)


def cost_pipe(block: UnitModelCostingBlockData) -> None:
    """By its length, at the unit's own `price`, if it has one."""
    if (price := _own_price(block.unit_model, units.USD_2018 / units.m)) is not None:
        _add_capital(block, price * si(block.unit_model.length))


def cost_intake(block: UnitModelCostingBlockData, price: float = 0.0, water: str = "feed") -> None:
    """The works by flow, and pretreatment by volume; `price` is in USD/m3.

    The block's fixed variables `pretreatment_price` and `pretreatment_capital` hold this water's own prices.
    """
    block.pretreatment_capital = price_variable(Price(0.0, "USD/(m**3/h)", "Pretreatment works"))
    block.pretreatment_capital.fix()
    intake, prices = block.unit_model, prices_of(block.costing_package)
    flow = _rated(intake, "flow", intake.stream("outlet").volume)
    works = si(prices.intake) * scaled(prices, "intake", intake.local_name, flow)
    cleaned = scaled(prices, f"{water}_pretreatment_capital", intake.local_name, flow)
    pretreatment = si(block.pretreatment_capital) * cleaned * HOUR
    _add_capital(block, works * HOUR + pretreatment)
    block.pretreatment_cost = Expression(
        expr=block.cost_factor * pretreatment * units.USD_2018, doc="Pretreatment's part of the capital cost"
    )
    block.pretreatment_price = price_variable(Price(price, "USD/m**3", "Pretreatment"))
    block.pretreatment_price.fix()
    volume = block.unit_model.stream("outlet").volume * YEAR * block.costing_package.utilization_factor
    _add_cost(block, "variable_operating_cost", si(block.pretreatment_price) * volume, yearly=True)


def cost_two_pass(block: UnitModelCostingBlockData) -> None:
    """The sum of its parts."""
    swro, prices = block.unit_model, prices_of(block.costing_package)
    machines = sum(_machine_price(prices, pump, "pump", pump.shaft_work()) for pump in swro.pumps())
    machines += sum(_vessel_price(prices, unit) for unit in swro.membranes())
    if swro.config.energy_recovery:
        machines += _exchanger_price(prices, swro.exchanger)
    _add_membranes(block, sum(_reverse_osmosis_price(prices, unit) for unit in swro.membranes()), machines)
    for pump in swro.pumps():
        _add_electricity(block, pump)
