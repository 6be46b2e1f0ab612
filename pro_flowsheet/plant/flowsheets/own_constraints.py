"""A user's own constraints, from functions of the flowsheet or from a layout, as the plant's inequalities."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial, wraps
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import RelationalExpression, SumExpression
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.environ import Constraint, is_potentially_variable, value

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.physics.own_functions import call_own, check_solvable, mistake
from pro_flowsheet.notes import Side
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint
from pro_flowsheet.plant.flowsheets.own import FLOWSHEET_ADVICE, Rule, check_follows, leaves_of, not_wanted
from pro_flowsheet.plant.flowsheets.own_units import MixedUnitsError, bound_factor

#: An optimum stays clear of each inequality, so an equality is a band. It is this share of its bound to either side.
_BAND = 2e-5
_RANGE = "Write a range as [0.1 <= x, x <= 0.4]."


class Ratio(NamedTuple):
    """A cost or a time on the flowsheet, which has a pole where its divisor is zero and does not exist beyond it."""

    name: str
    dividend: Any
    divisor: Value

    def margin(self, most: Value) -> Value:
        """By what share it is below a bound. That has no pole."""
        return (most * self.divisor - self.dividend) / abs(self.dividend)


def layout_rules(plant: Builder) -> tuple[dict[str, Rule], list[Any]]:
    """A rule for each inequality that a layout has added, and for each bound that it has set on a unit's variable.

    The inequalities themselves are switched off, and returned too.
    """
    added = [one for one in plant.fs.component_data_objects(Constraint, active=True) if not one.equality]
    comparisons = {plant.name_of(one): [one.expr] for one in added}
    for inequality in added:
        inequality.deactivate()
    for variable, (low, high) in plant.bounds_as_built or ():
        ends = [variable >= variable.lb] if variable.lb not in (low, None) else []
        ends += [variable <= variable.ub] if variable.ub not in (high, None) else []
        if ends:
            comparisons[plant.name_of(variable)] = ends
    return {name: partial(_given, found) for name, found in comparisons.items()}, added


def _given(comparisons: list[Any], _: Any) -> list[Any]:
    return comparisons


class OwnConstraints:
    """The user's constraints on one plant. Each has an input of its name, by which its bound can be raised.

    `ratios` has each cost or time on the flowsheet that is a quotient, by the id of its expression.
    """

    def __init__(self, plant: Builder, rules: Mapping[str, Rule], ratios: Mapping[int, Ratio]) -> None:
        self._plant, self._rules, self._ratios = plant, rules, ratios
        #: What each margin is measured against. It is taken once, so that every mesh has the same.
        self._sizes: dict[tuple[str, int], float] = {}
        for name, rule in rules.items():
            if name in plant.inputs.case.numbers:
                raise InputError(f"constraints: {name} is a key of the case. Give another name.")
            plant.inputs.variable(rise_of(name), lambda _: 0.0)
            # This also builds any property that it asks for, before the flowsheet is started.
            check_follows(f"constraint {name}", rule, plant.fs, partial(self._comparisons, name))

    @property
    def needs_sizes(self) -> bool:
        """Whether `constraints` will take the size of a margin from the flowsheet's present values."""
        return bool(self._rules) and not self._sizes

    def constraints(self) -> Iterator[PlantConstraint]:
        """One for each side of each comparison. They may refer to the stages' present meshes."""
        for name in self._rules:
            comparisons = list(self._comparisons(name))
            sides = (side for comparison in comparisons for side in _sides(comparison))
            for number, (body, given, side, slack) in enumerate(sides):
                bound = self._in_units_of(body, given, name)
                if not is_potentially_variable(bound) and not np.isfinite(end := value(bound)):
                    if end != (np.inf if side is Side.UPPER else -np.inf):
                        raise mistake(f"constraint {name}", self._rules[name], f"has {end} as its {side} bound.")
                    continue
                raised = bound + self._plant.inputs.variable(rise_of(name))
                if ratio := self._ratios.get(id(body)):
                    room = ratio.margin(raised)
                else:
                    room = (raised - body) / self._sizes.setdefault((name, number), _size(body, bound))
                margin = (room if side is Side.UPPER else -room) + slack
                about, details = {"key": name, "side": side}, {"value": body, "limit": raised}
                quoted = partial(_beyond_pole, ratio.name) if ratio else None
                yield PlantConstraint(
                    "own_constraint", [margin], about, details, quoted, bound=name, is_equality=slack > 0
                )
            yield from self.existence(name, comparisons)

    def existence(self, name: str, expressions: Iterable[Any]) -> Iterator[PlantConstraint]:
        """That each cost or time in some expressions exists. Beyond its pole it is negative, and would seem best."""
        used = (self._ratios.get(id(leaf)) for one in expressions for leaf in leaves_of(one))
        for ratio in {one.name: one for one in used if one}.values():
            about = {"key": name, "metric": ratio.name}
            yield PlantConstraint("no_such_cost", [ratio.divisor / abs(ratio.dividend)], about)

    def _in_units_of(self, body: Any, bound: Any, name: str) -> Value:
        try:
            return bound * bound_factor(body, bound)
        except MixedUnitsError as error:
            raise mistake(f"constraint {name}", self._rules[name], str(error)) from None

    def _comparisons(self, name: str) -> Iterator[RelationalExpression]:
        rule, role = self._rules[name], f"constraint {name}"

        @wraps(rule)
        def listed(flowsheet: Any) -> list[Any]:
            found = rule(flowsheet)
            return list(found) if isinstance(found, list | tuple | Iterator) else [found]

        comparisons = call_own(role, listed, self._plant.fs, advice=f"{FLOWSHEET_ADVICE} {_RANGE}")
        for found in comparisons:
            if not isinstance(found, RelationalExpression):
                wanted = "a comparison, such as fs.net_power >= 50"
                if len(comparisons) > 1:
                    wanted = "only comparisons, as in [0.1 <= x, x <= 0.4]"
                raise not_wanted(role, rule, found, wanted)
        check_solvable(role, rule, comparisons)
        yield from comparisons


def _beyond_pole(metric: str, _: Any, details: Mapping[str, float]) -> Mapping[str, Any]:
    return details if details["value"] >= 0 else {"code": "no_such_cost", "metric": metric}


def rise_of(name: str) -> str:
    """The input that is added to the bound of a user's constraint."""
    return f"rise of {name}"


def _sides(comparison: RelationalExpression) -> Iterable[tuple[Value, Value, Side, float]]:
    """Each side of a comparison as its body, its bound, which end that is, and the margin that it gets for free.

    The bound is the constant side or, where there is none, the greater.
    """
    if len(comparison.args) == 3:
        low, body, high = comparison.args
        return (body, low, Side.LOWER, 0.0), (body, high, Side.UPPER, 0.0)
    left, right = comparison.args
    is_reversed = not is_potentially_variable(left)
    body, bound = (right, left) if is_reversed else (left, right)
    if isinstance(comparison, EqualityExpression):
        return (body, bound, Side.LOWER, _BAND), (body, bound, Side.UPPER, _BAND)
    return [(body, bound, Side.LOWER if is_reversed else Side.UPPER, 0.0)]


def _size(body: Any, bound: Any) -> float:
    """The bound or, if that is zero, the largest term of the body."""
    terms = body.args if isinstance(body, SumExpression) else [body]
    for sizes in ([bound], terms):
        if size := max(abs(value(term, exception=False) or 0.0) for term in sizes):
            return float(size)
    return 1.0
