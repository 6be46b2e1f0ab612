"""A model's arithmetic as a list of steps on numbered nodes, in which each distinct step appears once."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import casadi

#: An operation and the numbers of its two operands, of which a unary one has None for the second. An input or a
#: constant has, in place of the first, its own number or its value.
Step = tuple[int, Any, Any]
INPUT, CONSTANT = casadi.OP_INPUT, casadi.OP_CONST
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE = casadi.OP_ADD, casadi.OP_SUB, casadi.OP_MUL, casadi.OP_DIV
#: The first two nodes of every tape.
ZERO, ONE = 0, 1
#: A node lies in the one cell whose variables it depends on, and cells are numbered from 1. What depends on no cell's
#: is repeated in each cell that uses it, and what joins several stays outside them all.
NO_CELL, SEVERAL_CELLS = 0, -1


class Celled:
    """A Pyomo block that has the same equations in each of many cells, which then need to be differentiated once."""

    def cell_of(self, entry: Any) -> int:
        """For a variable or parameter on one of the block's sets: its cell's number, `NO_CELL` or `SEVERAL_CELLS`."""
        raise NotImplementedError


class Recipe(NamedTuple):
    """Steps that are numbered among themselves, and those of them that are the results. Like cells have equal ones."""

    steps: tuple[Step, ...]
    results: tuple[Any, ...]


class Tape:
    """Models repeat many terms, and every derivative would repeat them again. So each step is recorded once."""

    def __init__(self) -> None:
        self._steps: list[Step] = [(CONSTANT, 0.0, None), (CONSTANT, 1.0, None)]
        self._nodes = {step: node for node, step in enumerate(self._steps)}
        self._constants = {0.0: ZERO, 1.0: ONE}
        #: The negative of each node that has one. What cancels out must not count as depending on anything.
        self._opposites: dict[int, int] = {}
        #: Each variable or parameter with its node, by its id. It must stay alive, or its id could be used again.
        self._leaves: dict[int, tuple[Any, int]] = {}
        #: The number of each cell, by its block's id and its number there.
        self._cell_numbers: dict[tuple[int, int], int] = {}
        self._cells: list[int] = []

    def _record(self, step: Step) -> int:
        node = self._nodes.setdefault(step, len(self._steps))
        if node == len(self._steps):
            self._steps.append(step)
        return node

    def constant(self, number: float) -> int:
        """The node of a number."""
        node = self._constants.get(number)
        if node is None:
            node = self._constants[number] = self._record((CONSTANT, float(number), None))
        return node

    def leaf(self, entry: Any) -> int:
        """The node of a variable or a mutable parameter."""
        if id(entry) not in self._leaves:
            self._leaves[id(entry)] = entry, self._record((INPUT, id(entry), None))
        return self._leaves[id(entry)][1]

    def unary(self, operation: int, operand: int) -> int:
        """The node of an operation on one other."""
        if operation != casadi.OP_NEG:
            return self._record((operation, operand, None))
        node = ZERO if operand == ZERO else self._record((operation, operand, None))
        self._opposites[node], self._opposites[operand] = operand, node
        return node

    def fold(self, operation: int, operands: Sequence[int]) -> int:
        """The node of a binary operation on each of several in turn."""
        steps, nodes, total = self._steps, self._nodes, operands[0]
        for operand in operands[1:]:
            if (total <= ONE or operand <= ONE) and (known := _without_step(operation, total, operand)) is not None:
                total = known
                continue
            if operation == _ADD and self._opposites.get(operand) == total:
                total = ZERO
                continue
            step, count = (operation, total, operand), len(steps)
            total = nodes.setdefault(step, count)  # as in `_record`, as a call here would cost a tenth of a compilation
            if total == count:
                steps.append(step)
        return total

    def _cell_of_leaf(self, identity: int) -> int:
        entry = self._leaves[identity][0]
        component = entry.parent_component()  # it has none once its mesh has been rewritten without it
        block = component.index_set().parent_block() if component is not None and component.is_indexed() else None
        cell = block.cell_of(entry) if isinstance(block, Celled) else NO_CELL
        return self._cell_numbers.setdefault((id(block), cell), len(self._cell_numbers) + 1) if cell > NO_CELL else cell

    def cells(self) -> list[int]:
        """For each node, the number of the one cell that it lies in, `NO_CELL` or `SEVERAL_CELLS`."""
        cells = self._cells
        for operation, first, second in self._steps[len(cells) :]:
            if operation in (INPUT, CONSTANT):
                cells.append(self._cell_of_leaf(first) if operation == INPUT else NO_CELL)
                continue
            one, other = cells[first], NO_CELL if second is None else cells[second]
            cells.append(one if other in (one, NO_CELL) else other if one == NO_CELL else SEVERAL_CELLS)
        return cells

    def is_leaf(self, node: int) -> bool:
        """Whether a node is that of a variable or a parameter."""
        return bool(self._steps[node][0] == INPUT)

    def reached(self, results: Iterable[int]) -> set[int]:
        """The nodes that lead to some others, with those themselves."""
        found = set(results)
        for node in range(max(found, default=ZERO), ONE, -1):
            if node in found:
                operation, first, second = self._steps[node]
                if operation not in (INPUT, CONSTANT):
                    found.update((first, second))
        return found

    def recipe(self, results: Sequence[int], within_cells: bool) -> tuple[Recipe, list[int]]:
        """The steps that lead to some nodes, and the nodes that are their inputs.

        Those are leaves and, unless the steps are to go `within_cells`, the nodes that lie in one cell.
        """
        source, cells = self._steps, self.cells()
        numbers: dict[int | None, int | None] = {None: None}
        steps: list[Step] = []
        inputs: list[int] = []
        stack = list(results)[::-1]  # an explicit one, as a long sum is deeper than Python's recursion limit
        while stack:
            node = stack.pop()
            if node in numbers:
                continue
            operation, first, second = step = source[node]
            if operation == INPUT or (not within_cells and cells[node] > NO_CELL):
                step = INPUT, len(inputs), None
                inputs.append(node)
            elif operation != CONSTANT:
                if first not in numbers or second not in numbers:
                    stack += node, second, first
                    continue
                step = operation, numbers[first], numbers[second]
            numbers[node] = len(steps)
            steps.append(step)
        return Recipe(tuple(steps), tuple(numbers[node] for node in results)), inputs


def _without_step(operation: int, first: int, second: int) -> int | None:
    """The result of an operation on a zero or a one, such as a unit, if that needs no step."""
    if operation == _MULTIPLY and ZERO in (first, second):
        return ZERO
    if operation == _DIVIDE and first == ZERO != second:
        return ZERO
    if (operation, second) in ((_ADD, ZERO), (_SUBTRACT, ZERO), (_MULTIPLY, ONE), (_DIVIDE, ONE)):
        return first
    return second if (operation, first) in ((_ADD, ZERO), (_MULTIPLY, ONE)) else None
