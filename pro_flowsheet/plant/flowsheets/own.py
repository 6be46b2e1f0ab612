"""What a user adds to a plant in Python: metrics and constraints, as functions of its flowsheet."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core.expr import NumericValue
from pyomo.environ import Var, is_constant

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.physics.own_functions import call_own, check_solvable, mistake, wrong_answer
from pro_flowsheet.plant.case.currencies import currency_in, in_dollars
from pro_flowsheet.plant.case.metrics import OWN_OBJECTIVE, Metric
from pro_flowsheet.plant.case.units import ratio_of
from pro_flowsheet.plant.flowsheets.own_units import MixedUnitsError, unit_of

#: Gives a comparison of Pyomo expressions, or several, from the flowsheet.
Rule = Callable[[Any], Any]
#: The share by which the variables are moved, to see whether a function has taken their values.
_NUDGE = 1e-3
_TIME_INDEX = "A unit's flows and results need their time index, as in fs.stage_1.recovery[0]."
_NO_VALUES = "Use the flowsheet's expressions themselves, and not their values."
#: Ends the message for a function of the flowsheet that misuses an expression.
FLOWSHEET_ADVICE = f"Build expressions from arithmetic and pro_flowsheet.model.physics.maths. {_TIME_INDEX}"


@dataclass(frozen=True)
class Additions:
    """Constraints by their names, and metrics besides the registered ones."""

    constraints: Mapping[str, Rule] = field(default_factory=dict)
    metrics: tuple[Metric, ...] = ()


def role_of(metric: Metric) -> str:
    """What an error calls a metric's function."""
    return "objective" if metric.name == OWN_OBJECTIVE else metric.name


def metric_expression(metric: Metric, flowsheet: Any) -> Value:
    """A user's metric on a flowsheet."""
    assert callable(metric.expression)
    role, function = role_of(metric), metric.expression
    found = call_own(role, function, flowsheet, advice=FLOWSHEET_ADVICE)
    if not _is_scalar(found):
        raise not_wanted(role, function, found, "one expression, such as fs.net_power")
    if metric.name == OWN_OBJECTIVE and is_constant(found):
        raise mistake(role, function, f"returns a constant, so there is nothing to optimize. {_NO_VALUES}")
    check_solvable(role, function, [found])
    return found * _to_metric(metric, found)


def _to_metric(metric: Metric, found: Value) -> float:
    """What takes an expression to the unit that its metric's `size` is measured in."""
    assert callable(metric.expression)
    try:
        unit = unit_of(found)
    except MixedUnitsError as error:
        raise mistake(role_of(metric), metric.expression, str(error)) from None
    if (ratio := ratio_of(unit, in_dollars(metric.unit)) if unit and metric.unit else None) is not None:
        return ratio * metric.size
    problem = f"gives {unit or 'a plain number'}, which cannot be converted to {metric.unit}."
    # A plain number may stand for a quantity in SI, as an area does in fs.net_power / 15.
    if unit and metric.unit and all(map(unit_of, leaves_of(found))):
        raise mistake(metric.name, metric.expression, problem)
    if not metric.is_held_in_si:
        return metric.size
    if metric.is_money_rate:
        raise mistake(metric.name, metric.expression, f"{problem} Give its numbers their Pyomo units.")
    return 1.0


def check_currency(metric: Metric, flowsheet: Any, currency: str) -> None:
    """Refuse a metric that would give the flowsheet's money, which is in the case's `currency`, another one's name."""
    assert callable(metric.expression)
    if currency_in(metric.unit) in (None, currency):
        return
    if any(currency_in(unit_of(leaf)) for leaf in leaves_of(metric_expression(metric, flowsheet))):
        problem = f"gives money in the case's currency, {currency}, which its unit {metric.unit} does not name."
        raise mistake(metric.name, metric.expression, problem)


def leaves_of(node: Any) -> Iterator[Any]:
    """The numbers, the variables and the flowsheet's named expressions that a user's expression is written in."""
    if getattr(node, "is_expression_type", bool)() and not node.is_named_expression_type():
        for part in node.args:
            yield from leaves_of(part)
    else:
        yield node


def check_follows(role: str, function: Rule, flowsheet: Any, written: Callable[[], Iterable[Any]]) -> None:
    """Refuse a function whose expressions hold a variable's value, which would stay that of the start."""

    def numbers() -> list[float]:
        return [leaf for expression in written() for leaf in leaves_of(expression) if isinstance(leaf, int | float)]

    before = numbers()
    starts = [(variable, variable.value) for variable in flowsheet.component_data_objects(Var) if variable.value]
    try:
        for place, (variable, start) in enumerate(starts):  # each by its own share, so that ratios move too
            variable.set_value(start * (1 + _NUDGE * (1 + place / len(starts))), skip_validation=True)
        after = numbers()
    finally:
        for variable, start in starts:
            variable.set_value(start, skip_validation=True)
    if not np.array_equal(before, after, equal_nan=True):
        raise mistake(role, function, f"takes a value from the flowsheet, which would stay as it starts. {_NO_VALUES}")


def _is_indexed(found: Any) -> bool:
    return bool(getattr(found, "is_indexed", bool)())


def _is_scalar(found: Any) -> bool:
    return isinstance(found, NumericValue | Real) and not (isinstance(found, bool) or _is_indexed(found))


def not_wanted(role: str, function: Rule, found: Any, wanted: str) -> InputError:
    """The error for a function of the flowsheet that returns the wrong kind of thing."""
    advice = ""
    if isinstance(found, bool | np.bool_):
        advice = f"{_NO_VALUES} {_TIME_INDEX}"
    elif _is_indexed(found):
        advice = f"Give it its index, as in {found.name}[0]."
    return wrong_answer(role, function, found, wanted, advice)
