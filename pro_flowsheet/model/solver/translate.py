"""Walk Pyomo expressions into CasADi's scalar graph."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import casadi
from pyomo.core.base.units_container import _PyomoUnit
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational
from pyomo.core.expr.numvalue import NonNumericValue, native_numeric_types

from pro_flowsheet.errors import InputError

SX = casadi.SX
_binary = SX.binary  # several times faster than the overloaded operators
_ONE = SX(1.0)
_NAMES = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil"
_FUNCTIONS = {name: getattr(casadi, f"OP_{name.upper()}") for name in _NAMES.split()} | {"abs": casadi.OP_FABS}
_UNARY = frozenset((*_FUNCTIONS.values(), casadi.OP_NEG))
_SCALINGS = casadi.OP_MUL, casadi.OP_DIV


#: Each variable or parameter with its symbol, by its id.
SymbolPool = dict[int, tuple[Any, Any]]


class UnsupportedExpressionError(InputError):
    """A model holds something that has no counterpart in a smooth nonlinear program."""


class _Graph:
    """Makes each of CasADi's nodes once. Models repeat many terms, and every derivative would repeat them again."""

    def __init__(self) -> None:
        #: Each node by its value, or by its operation and the ids of its operands.
        self._nodes: dict[Hashable, Any] = {1.0: _ONE}
        self._operands: list[Any] = []  # they must stay alive, or their ids could be used again

    def adopt(self, other: "_Graph") -> None:
        self._nodes |= other._nodes
        self._operands += other._operands

    def constant(self, number: float) -> Any:
        node = self._nodes.get(number)
        if node is None:
            node = self._nodes[number] = SX(float(number))
        return node

    def apply(self, operation: int, operands: Sequence[Any]) -> Any:
        """An operation on one operand, or on each of several in turn."""
        total = operands[0]
        if operation in _UNARY:
            key: Hashable = operation, id(total)
            if key not in self._nodes:
                self._nodes[key] = SX.unary(operation, total)
                self._operands.append(total)
            return self._nodes[key]
        for operand in operands[1:]:
            if operand is _ONE and operation in _SCALINGS:  # such as a unit
                continue
            if total is _ONE and operation == casadi.OP_MUL:
                total = operand
                continue
            key = operation, id(total), id(operand)
            node = self._nodes.get(key)
            if node is None:
                node = self._nodes[key] = _binary(operation, total, operand)
                self._operands += total, operand
            total = node
        return total


#: The kinds of expression that are one operation, whatever they hold.
_OPERATIONS: dict[type, int] = {
    numeric.SumExpression: casadi.OP_ADD,
    numeric.ProductExpression: casadi.OP_MUL,
    numeric.DivisionExpression: casadi.OP_DIV,
    numeric.PowExpression: casadi.OP_POW,
    numeric.NegationExpression: casadi.OP_NEG,
    numeric.MaxExpression: casadi.OP_FMAX,
    numeric.MinExpression: casadi.OP_FMIN,
    relational.EqualityExpression: casadi.OP_EQ,
}


def _comparison(strict: bool) -> int:
    return int(casadi.OP_LT if strict else casadi.OP_LE)


class Translator:
    """Translates expressions that share one memo, so that a shared subexpression is walked once.

    Every variable and mutable parameter, fixed or not, becomes a symbol. Units count as 1. Translators that are
    given one `pool` use the same symbols, so one can `adopt` what another has translated.
    """

    def __init__(self, pool: SymbolPool | None = None) -> None:
        self._pool: SymbolPool = {} if pool is None else pool
        self.leaves: list[Any] = []
        self.symbols: list[Any] = []
        #: Each named expression with the expression that it held, to notice a later change.
        self.named: list[tuple[Any, Any]] = []
        self._memo: dict[int, Any] = {}
        self._graph = _Graph()
        self._roots: list[Any] = []  # the memo is keyed by id, so its nodes must stay alive

    def __call__(self, expression: Any) -> Any:
        """Return the CasADi scalar for a Pyomo expression or a number."""
        if type(expression) in native_numeric_types:
            return self._graph.constant(expression)
        self._roots.append(expression)
        memo, graph = self._memo, self._graph
        if id(expression) in memo:
            return memo[id(expression)]
        if not expression.is_expression_type():
            return self._leaf(expression)
        # An explicit stack, as a model's expressions can be deeper than Python's recursion limit.
        stack: list[tuple[Any, Any, list[Any]]] = [(expression, iter(expression.args), [])]
        while True:
            node, children, args = stack[-1]
            for child in children:
                known = memo.get(id(child))
                if known is not None:
                    args.append(known)
                elif type(child) in _OPERATIONS:  # most are, and Pyomo's own test below is slower
                    stack.append((child, iter(child.args), []))
                    break
                elif type(child) in native_numeric_types or type(child) is bool:
                    args.append(graph.constant(child))
                elif child is None:
                    raise UnsupportedExpressionError(f"the empty expression {node.name!r}")
                elif child.is_expression_type():
                    stack.append((child, iter(child.args), []))
                    break
                else:
                    args.append(self._leaf(child))
            else:
                operation = _OPERATIONS.get(type(node))
                result = graph.apply(operation, args) if operation is not None and args else self._apply(node, args)
                memo[id(node)] = result
                stack.pop()
                if not stack:
                    return result
                stack[-1][2].append(result)

    def adopt(self, other: "Translator") -> None:
        """Take over the work of another of the same pool, whose expressions have not changed since."""
        for leaf in other.leaves:
            self(leaf)
        self._memo |= other._memo
        self._graph.adopt(other._graph)
        self._roots += other._roots
        self.named += other.named

    def _apply(self, node: Any, args: list[Any]) -> Any:
        graph, operation = self._graph, _OPERATIONS.get(type(node))
        if operation is not None:
            return graph.apply(operation, args) if args else graph.constant(0.0)
        if node.is_named_expression_type():
            self.named.append((node, node.arg(0)))
            return args[0]
        if isinstance(node, numeric.UnaryFunctionExpression):
            return self._function(node.getname(), args)
        if isinstance(node, numeric.Expr_ifExpression):
            return casadi.if_else(*args)
        if isinstance(node, relational.InequalityExpression):
            return graph.apply(_comparison(node.strict), args)
        if isinstance(node, relational.RangedExpression):
            sides = [graph.apply(_comparison(node.strict[side]), args[side : side + 2]) for side in (0, 1)]
            return graph.apply(casadi.OP_MUL, sides)
        if isinstance(node, numeric.ExternalFunctionExpression):
            raise UnsupportedExpressionError(f"the external function {node.getname()!r}")
        for kind in type(node).__mro__:
            if kind in _OPERATIONS:
                _OPERATIONS[type(node)] = _OPERATIONS[kind]
                return self._apply(node, args)
        raise UnsupportedExpressionError(f"an expression of type {type(node).__name__}")

    def _function(self, name: str, args: list[Any]) -> Any:
        graph = self._graph
        if name == "log10":
            return graph.apply(casadi.OP_DIV, [self._function("log", args), graph.constant(math.log(10))])
        if name not in _FUNCTIONS:
            raise UnsupportedExpressionError(f"the function {name!r}")
        return graph.apply(_FUNCTIONS[name], args)

    def _leaf(self, node: Any) -> Any:
        if isinstance(node, _PyomoUnit):
            symbol = _ONE
        elif node.is_variable_type() or node.is_parameter_type():
            if id(node) not in self._pool:
                self._pool[id(node)] = node, SX.sym("z")
            symbol = self._pool[id(node)][1]
            self.leaves.append(node)
            self.symbols.append(symbol)
        elif node.is_constant():
            symbol = self._graph.constant(node())
        elif isinstance(node, NonNumericValue) or type(node).__name__ == "_PythonCallbackFunctionID":
            symbol = _ONE  # an argument of an external function, which is then refused by its name
        else:
            raise UnsupportedExpressionError(f"{node}, of type {type(node).__name__}")
        self._memo[id(node)] = symbol
        return symbol
