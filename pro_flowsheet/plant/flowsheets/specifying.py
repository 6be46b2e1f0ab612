"""Give a unit its parameters: its own, those of the SWRO plant that it is part of, or those that all share."""

from typing import TYPE_CHECKING

from idaes.core.base.costing_base import register_idaes_currency_units
from pyomo.environ import Expression, Var, units

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.unit_models.base import SalineUnitData
from pro_flowsheet.plant.case.parameters import measure_of
from pro_flowsheet.plant.graphs.kinds import PRICE, Parameter, UnitKind

if TYPE_CHECKING:
    from pro_flowsheet.plant.flowsheets.network import Network


def specify(plant: "Network", unit: SalineUnitData, kind: UnitKind, of_swro: bool = False) -> None:
    """Fix the variable of each of a kind's parameters, and give the unit any price or energy of its own."""
    is_inner = unit.parent_block() is not plant.fs
    table = None if is_inner else plant.own_tables.get(unit.local_name)
    of_swro = of_swro or unit.local_name in plant.twins
    for name, parameter in kind.parameters.items():
        keys = (table and f"{table}.{name}", of_swro and parameter.of_swro)
        own = next((key for key in keys if key and key in plant.case.numbers), None)
        if name == "efficiency" and parameter.shared and not is_inner and plant.follows_curve(unit.local_name):
            plant.best_efficiencies[unit.local_name] = own or parameter.shared  # and `add_ratings` sets it
        elif parameter.variable:
            _fix(plant, unit, parameter, own or parameter.shared)
        elif own and name == PRICE:
            register_idaes_currency_units()
            per = getattr(units, measure_of(parameter).bases[0].replace("USD", "USD_2018").replace("^", "**"))
            unit.price = Expression(expr=plant.inputs.variable(own) * per, doc="Its own price")
        elif own and name == "energy":
            plant.pretreated.append((unit.inlet, plant.inputs.variable(own)))


def _fix(plant: "Network", unit: SalineUnitData, parameter: Parameter, key: str) -> None:
    variable = getattr(unit, parameter.variable, None)
    if not isinstance(variable, Var):
        raise InputError(
            f"{unit.local_name} has no variable {parameter.variable}, which a parameter of its kind names."
        )
    try:
        source = key or float(measure_of(parameter).read(parameter.default))
    except InputError as error:
        raise InputError(f"the default for {parameter.variable} of {unit.local_name}: {error}") from None
    for entry in variable.values():
        plant.inputs.bind(entry, source)
