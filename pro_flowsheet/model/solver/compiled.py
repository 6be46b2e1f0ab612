"""A Pyomo block compiled once into functions of one vector of numbers."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import casadi
import numpy as np
from pyomo.environ import Constraint, Objective, value

from pro_flowsheet.model.solver.cells import formulas_of
from pro_flowsheet.model.solver.formulas import Formulas
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.kernel import Buffered, Indices, Mask, Vector
from pro_flowsheet.model.solver.newton import Equations
from pro_flowsheet.model.solver.nlp import Bounds, Nlp
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.solver.response import Response
from pro_flowsheet.model.solver.tape import ZERO, Tape
from pro_flowsheet.model.solver.translate import Translator, UnsupportedExpressionError


def active_components(block: Any, kind: type | tuple[type, ...]) -> list[Any]:
    """The active components of some kinds in a block, which may be indexed, and in the blocks below it."""
    parts = block.values() if block.is_indexed() else [block]
    return [item for part in parts for item in part.component_data_objects(kind, active=True, descend_into=True)]


def _problem_of(block: Any) -> tuple[list[Any], list[Any]]:
    """The active constraints and the active objectives, in one walk."""
    found = active_components(block, (Constraint, Objective))
    return [item for item in found if item.ctype is not Objective], [item for item in found if item.ctype is Objective]


def _number(bound: Any, default: float) -> float:
    return default if bound is None else value(bound)


class CompiledModel:
    """The active constraints and objective of a block, over the vector `values`.

    `values` has one entry for each variable and mutable parameter in `leaves`, and `free` marks the unknowns.
    Both can be changed and solved again without touching Pyomo; `pull` and `push` exchange them with the model.
    The components in `first` take the first places in the vector, in order. `parts` are compiled blocks inside this
    one that have not changed since, and that were given the same `tape`; their expressions are not walked again.
    """

    @guarded
    @collection_paused()
    def __init__(
        self,
        block: Any,
        first: Iterable[Any] = (),
        tape: Tape | None = None,
        parts: Iterable["CompiledModel"] = (),
    ) -> None:
        self.block = block
        self.constraints, objectives = _problem_of(block)
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise UnsupportedExpressionError(f"the model has more than one active objective: {names}")
        self.objective = objectives[0] if objectives else None
        #: 1 to minimize and -1 to maximize; the compiled problem always minimizes.
        self.sense = int(objectives[0].sense) if objectives else 1
        self._translate = Translator(tape)
        for component in first:
            self._translate(component)
        for part in parts:
            self._translate.adopt(part._translate)
        self._sources = [constraint.expr for constraint in self.constraints]
        self.is_equality = np.array([constraint.equality for constraint in self.constraints], dtype=bool)
        self._rows = [self._row(constraint) for constraint in self.constraints]
        goal = self._named(self.objective, self.objective) if objectives else ZERO
        goal = goal if self.sense == 1 else self._translate.tape.unary(casadi.OP_NEG, goal)
        self.leaves = self._translate.leaves
        self._places = {id(leaf): place for place, leaf in enumerate(self.leaves)}
        self._equations: dict[bytes, Equations] = {}
        self._programs: dict[bytes, tuple[Nlp, Indices]] = {}
        self.pull()
        #: The rows, and then the goal.
        self._formulas = self._formulas_of([*self._rows, goal])

    def _named(self, expression: Any, owner: Any) -> int:
        try:
            return self._translate(expression)
        except UnsupportedExpressionError as error:
            raise UnsupportedExpressionError(f"{owner.name} holds {error}, which IPOPT cannot be given") from None

    def _row(self, constraint: Any) -> int:
        lower, body, _ = constraint.to_bounded_expression()
        row = self._named(body, constraint)
        if not constraint.equality:
            return row
        return self._translate.tape.fold(casadi.OP_SUB, [row, self._named(lower, constraint)])

    def is_current(self) -> bool:
        """Whether the block still has the constraints, objective and named expressions that were compiled."""
        constraints, objectives = _problem_of(self.block)
        return (
            len(constraints) == len(self.constraints)
            and all(
                now is then and now.expr is source and now.equality == equality
                for now, then, source, equality in zip(
                    constraints, self.constraints, self._sources, self.is_equality, strict=True
                )
            )
            and [(id(o), int(o.sense)) for o in objectives]
            == ([] if self.objective is None else [(id(self.objective), self.sense)])
            and all(named.arg(0) is source for named, source in self._translate.named)
        )

    def pull(self) -> None:
        """Read the values and the fixed flags from the model. An unknown with no value starts at zero."""
        numbers = [leaf(exception=False) for leaf in self.leaves]
        self.free: Mask = np.array([leaf.is_variable_type() and not leaf.fixed for leaf in self.leaves], dtype=bool)
        for leaf, number, free in zip(self.leaves, numbers, self.free, strict=True):
            if number is None and not free:
                raise UnsupportedExpressionError(f"{leaf.name} is fixed, or a parameter, but has no value")
        self.values: Vector = np.array([number or 0.0 for number in numbers], dtype=float)

    def push(self, which: Mask | None = None) -> None:
        """Write the values, or those marked in `which`, to the model."""
        for place in range(len(self.leaves)) if which is None else np.flatnonzero(which):
            leaf, number = self.leaves[place], float(self.values[place])
            if leaf.is_variable_type():
                leaf.set_value(number, skip_validation=True)
            elif leaf.value != number:
                leaf.set_value(number)

    def indices(self, components: Iterable[Any]) -> Indices:
        """Places of variables or parameters in `values`."""
        return np.array([self._places[id(component)] for component in components], dtype=np.intp)

    def __contains__(self, component: Any) -> bool:
        return id(component) in self._places

    def _formulas_of(self, nodes: Sequence[int]) -> Formulas:
        if len(self.leaves) > len(self.values):
            raise UnsupportedExpressionError(f"{self.leaves[-1].name} is not part of the compiled model")
        return formulas_of(self._translate.tape, nodes, self._translate.places)

    @guarded
    @collection_paused()
    def evaluator(self, expressions: Sequence[Any]) -> Buffered:
        """Compile expressions of `leaves` into a function of `values`."""
        return Buffered(self._formulas_of([self._translate(expression) for expression in expressions]).values)

    @guarded
    def response(self, expressions: Sequence[Any], inputs: Indices) -> Response:
        """Compile how some expressions follow the fixed `values` at `inputs`, while the equations hold."""
        nodes = [*compress(self._rows, self.is_equality), *map(self._translate, expressions)]
        return Response(self._formulas_of(nodes), np.flatnonzero(self.free), inputs)

    @cached_property
    @guarded
    def _row_kernel(self) -> Buffered:
        """It is made on demand, as a unit that is only being started has no use for it."""
        return Buffered(self._formulas.values)

    def rows(self) -> Vector:
        """Each equality's residual and each inequality's body."""
        return self._row_kernel(self.values)[0][:-1].copy()

    def goal(self) -> float:
        """The objective as it is minimized: its value times `sense`."""
        return float(self._row_kernel(self.values)[0][-1])

    @guarded
    def used(self, expressions: Sequence[Any], ignoring: Iterable[Any] = ()) -> Mask:
        """Which of `values` enter one of these expressions, or a constraint that is not in `ignoring`."""
        ignored = set(map(id, ignoring))
        rows = compress(self._rows, (id(constraint) not in ignored for constraint in self.constraints))
        reached = self._translate.tape.reached([*rows, *map(self._translate, expressions)])
        return np.array([node in reached for node in self._translate.places], dtype=bool)

    @guarded
    def equations(self) -> Equations:
        """The equalities as a system in the present unknowns."""
        key = self.free.tobytes()
        if key not in self._equations:
            residuals = self._formulas.part(np.flatnonzero(self.is_equality))
            self._equations[key] = Equations(residuals, np.flatnonzero(self.free))
        return self._equations[key]

    @guarded
    def program(self, free: Mask) -> tuple[Nlp, Indices]:
        """The optimization over the entries marked in `free`, and the constraints in it: those with an unknown."""
        key = free.tobytes()
        if key not in self._programs:
            unknowns = np.flatnonzero(free)
            rows = np.flatnonzero(self._formulas.involving(unknowns)[:-1])
            self._programs[key] = Nlp(self._formulas.part(np.append(rows, len(self._rows))), unknowns), rows
        return self._programs[key]

    def bounds(self, unknowns: Indices, rows: Indices) -> Bounds:
        """Read the bounds of some variables and constraints from the model."""
        ranges = [self.leaves[place].bounds for place in unknowns]
        limits = [
            (0, 0) if self.is_equality[row] else self.constraints[row].to_bounded_expression()[::2] for row in rows
        ]
        return Bounds(
            np.array([_number(low, -np.inf) for low, _ in ranges], dtype=float),
            np.array([_number(high, np.inf) for _, high in ranges], dtype=float),
            np.array([_number(low, -np.inf) for low, _ in limits], dtype=float),
            np.array([_number(high, np.inf) for _, high in limits], dtype=float),
        )
