"""The Pyomo units of a user's expression, so that a bound or a metric in other units is converted."""

from typing import Any

from pyomo.core.base.units_container import UnitsError
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.environ import is_potentially_variable, units

from pro_flowsheet.plant.case.units import ratio_of, size_in_si


class MixedUnitsError(Exception):
    """A sum or a comparison whose units do not go together."""


def unit_of(expression: Any) -> str:
    """Its unit, or "" for a plain number or where there is no telling."""
    try:
        return _text(_units(expression))
    except UnitsError:
        return ""


def bound_factor(body: Any, bound: Any) -> float:
    """What takes a comparison's bound to the unit of its body. A body with no unit is in SI."""
    given, wanted = unit_of(bound), unit_of(body)
    if not given or is_potentially_variable(bound):
        return ratio_of(given, wanted) or 1.0
    if (factor := ratio_of(given, wanted) if wanted else size_in_si(given)) is None:
        raise MixedUnitsError(f"compares {wanted} with {given}, which measures something else.")
    return factor


def _text(found: Any) -> str:
    return str(found).replace("USD_2018", "USD").replace("dimensionless", "")


def _units(node: Any) -> Any:
    """As Pyomo finds them, except that a plain number in a sum takes the unit of the other terms."""
    if isinstance(node, SumExpression):
        first, *others = [found for found in map(_units, node.args) if _text(found)] or [units.dimensionless]
        for other in others:
            if (ratio := ratio_of(_text(other), _text(first))) is None:
                raise UnitsError("The terms measure different things.")
            if abs(ratio - 1) > 1e-9:
                advice = "Convert one with pyomo.environ.units.convert."
                raise MixedUnitsError(f"adds {_text(other)} to {_text(first)}. {advice}")
        return first
    if isinstance(node, NegationExpression):
        return _units(node.args[0])
    if isinstance(node, ProductExpression | DivisionExpression):
        left, right = map(_units, node.args)
        return units.get_units(left * right if isinstance(node, ProductExpression) else left / right)
    return units.get_units(node)
