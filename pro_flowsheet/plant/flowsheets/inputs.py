"""Tie a flowsheet's variables to the numbers of a case."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np
from idaes.core import FlowsheetBlockData
from pyomo.core.base.var import VarData
from pyomo.environ import Any as AnyIndex
from pyomo.environ import Constraint, Var, units

from pro_flowsheet.model.physics.constants import AMBIENT_PRESSURE
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.properties.streams import si
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.base import Entry
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.case.roles import Role
from pro_flowsheet.plant.flowsheets.lookups import Lookups, WatchedNumbers

#: Computes a variable's SI value from a case's `numbers`, some of which may be Pyomo variables.
Rule = Callable[[Mapping[str, Value]], Value]
#: The keys of these roles never change an equation.
_NOT_STRUCTURAL = (Role.STUDY, Role.CATALOGUE, Role.ADVICE)
#: The most that a commercial vessel holds.
_USUAL_ELEMENTS = 8


class Inputs:
    """The fixed variables of a flowsheet, each with the rule that gives its value.

    Another case of the same `structure` only changes these values, so it needs no new flowsheet. A key in
    `decisions` gets a variable `inputs[key]` of its own, and whatever depends on it is tied to that by an equation.
    A key in `shared` is a decision too, whose variable belongs to a model that holds several flowsheets.
    """

    def __init__(
        self,
        flowsheet: FlowsheetBlockData,
        case: Case,
        decisions: Sequence[str] = (),
        shared: Mapping[str, VarData] | None = None,
    ) -> None:
        self._flowsheet, self._numbers = flowsheet, case.numbers
        #: For starting values: what is looked up here does not count as read.
        self.case = case
        flowsheet.inputs = Var(AnyIndex, dense=False, units=units.dimensionless, doc="Numbers of the case, in SI")
        flowsheet.input_links = Constraint(AnyIndex, doc="Variables that follow a decision")
        self.variables: list[VarData] = []
        self.linked: list[VarData] = []
        self._rules: list[Rule] = []
        self._keys: list[set[str]] = []
        #: Each variable that a rule sets, with the keys that the rule read.
        self.sources: list[tuple[VarData, set[str]]] = []
        self.decisions: dict[str, VarData] = {}
        self.decisions = {key: self.variable(key) for key in decisions} | dict(shared or {})

    def bind(self, variable: VarData, rule: Rule | str | float) -> None:
        """Fix a variable at a constant, at a key's number or at a rule's value."""
        if not (isinstance(rule, str) or callable(rule)):
            variable.fix(rule)
            return
        compute = itemgetter(rule) if isinstance(rule, str) else rule
        lookups = Lookups()
        variable.set_value(compute(WatchedNumbers(self._numbers, lookups)), skip_validation=True)
        self.sources.append((variable, lookups.taken))
        if isinstance(compute({**self._numbers, **self.decisions}), int | float):
            variable.fix()
            self.variables.append(variable)
            self._rules.append(compute)
            self._keys.append(lookups.taken)
        else:
            variable.unfix()
            self._flowsheet.input_links[variable.name] = si(variable) == compute(self._as_variables(lookups.taken))
            self.linked.append(variable)

    def _as_variables(self, keys: set[str]) -> dict[str, Value]:
        """Some keys' numbers as variables. An equation that held a number would keep it for every later case."""
        entries = [key for key in self._numbers if split_entry(key)[0] in keys]
        return {key: self.decisions[key] if key in self.decisions else self.variable(key) for key in entries}

    def link(self, variable: VarData, target: Value, start: float) -> None:
        """Make a variable that is usually fixed follow the flowsheet. Until that is started, it is held at `start`."""
        variable.set_value(start)
        variable.unfix()
        self._flowsheet.add_component(
            f"{variable.parent_block().local_name}_{variable.local_name}", Constraint(expr=si(variable) == target)
        )
        self.linked.append(variable)

    def variable(self, name: str, rule: Rule | None = None) -> VarData:
        """A variable that holds a key's number, or a rule's value, for use in the flowsheet's own expressions."""
        inputs = self._flowsheet.inputs
        if name not in inputs:
            self.bind(inputs[name], rule or name)
        return inputs[name]

    def values(self, numbers: Mapping[str, float], places: Iterable[int] | None = None) -> Vector:
        """What `variables`, or those in some `places`, are for another case's numbers."""
        rules = self._rules if places is None else [self._rules[place] for place in places]
        return np.array([rule(numbers) for rule in rules], dtype=float)

    def following(self, key: str) -> list[int]:
        """The places in `variables` of those whose rules read a key."""
        return [place for place, keys in enumerate(self._keys) if split_entry(key)[0] in keys]


def absolute(key: str) -> Rule:
    """The absolute pressure for a gauge pressure key."""
    return lambda numbers: numbers[key] + AMBIENT_PRESSURE


def stage_key(case: Case, key: str, stage: int) -> str:
    """The key of a stage's own entry if the case gives a list, and otherwise the key that all stages share."""
    return key if key in case.numbers else f"{key}[{stage}]"


def share(case: Case, key: str, entry: int, count: int) -> Rule:
    """One entry of a list, or else one of `count` equal shares of the total."""
    return (lambda numbers: numbers[key] / count) if key in case.numbers else itemgetter(f"{key}[{entry}]")


@lru_cache(maxsize=4096)
def is_limit(key: str) -> bool:
    """Whether `simulate` checks a key, and `optimize` obeys it."""
    return Case.marks(key).role is Role.LIMIT


def _shape(value: object) -> object:
    """A numeric key's value, less its numbers."""
    if isinstance(value, Quantity):
        return value.base
    if isinstance(value, tuple):
        return tuple(map(_shape, value))
    return "number" if isinstance(value, int | float) else value


@lru_cache(maxsize=4096)
def _is_structural(key: str) -> bool:
    return Case.marks(key).role not in _NOT_STRUCTURAL


def _shapes(entries: list[Entry]) -> list[tuple[str, object]]:
    return [(key, _shape(value) if measure else value) for key, value, measure in entries if _is_structural(key)]


def longest_vessel(case: Case) -> Any:
    """How many elements the limits on each are written for, so that one flowsheet serves vessels of many lengths."""
    elements = case.get("module.elements")
    return elements if isinstance(elements, tuple) else _USUAL_ELEMENTS * math.ceil(elements / _USUAL_ELEMENTS)


def structure(case: Case) -> tuple[object, ...]:
    """All that decides a flowsheet's equations, as opposed to the values of its inputs."""
    counted = longest_vessel(case) if case.module and case.limits.per_element() else None
    split = case.module.area_split if case.module and counted else None
    # A broken limit is explained in the unit that it was given in.
    limits = map(case.get, filter(is_limit, case.numbers))
    wording = tuple(limit.unit for limit in limits if isinstance(limit, Quantity))
    return (case.stage_count, counted, split, wording, *case.gathered(_shapes))
