"""Walk Pyomo expressions into CasADi's scalar graph."""

import math
from collections.abc import Callable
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


#: Each variable or parameter with its symbol, by its id.
SymbolPool = dict[int, tuple[Any, Any]]


class UnsupportedExpressionError(InputError):
    """A model holds something that has no counterpart in a smooth nonlinear program."""


def _fold(operation: int) -> Callable[[Any, list[Any]], Any]:
    def fold(_: Any, terms: list[Any]) -> Any:
        total = terms[0] if terms else SX(0.0)
        for term in terms[1:]:
            total = _binary(operation, total, term)
        return total

    return fold


def _function(node: Any, args: list[Any]) -> Any:
    name = node.getname()
    if name == "log10":
        return casadi.log(args[0]) / math.log(10)
    if name not in _FUNCTIONS:
        raise UnsupportedExpressionError(f"the function {name!r}")
    return SX.unary(_FUNCTIONS[name], args[0])


def _compare(strict: bool, low: Any, high: Any) -> Any:
    return _binary(casadi.OP_LT if strict else casadi.OP_LE, low, high)


_RULES: dict[type, Callable[[Any, list[Any]], Any]] = {
    numeric.SumExpression: _fold(casadi.OP_ADD),
    numeric.ProductExpression: lambda _, a: _binary(casadi.OP_MUL, *a),
    numeric.DivisionExpression: lambda _, a: _binary(casadi.OP_DIV, *a),
    numeric.PowExpression: lambda _, a: _binary(casadi.OP_POW, *a),
    numeric.NegationExpression: lambda _, a: SX.unary(casadi.OP_NEG, a[0]),
    numeric.UnaryFunctionExpression: _function,
    numeric.MaxExpression: _fold(casadi.OP_FMAX),
    numeric.MinExpression: _fold(casadi.OP_FMIN),
    numeric.Expr_ifExpression: lambda _, a: casadi.if_else(*a),
    relational.EqualityExpression: lambda _, a: _binary(casadi.OP_EQ, *a),
    relational.InequalityExpression: lambda n, a: _compare(n.strict, *a),
    relational.RangedExpression: lambda n, a: _compare(n.strict[0], *a[:2]) * _compare(n.strict[1], *a[1:]),
}


def _rule_for(node: Any) -> Callable[[Any, list[Any]], Any]:
    for kind in type(node).__mro__:
        if kind in _RULES:
            _RULES[type(node)] = _RULES[kind]
            return _RULES[kind]
    if isinstance(node, numeric.ExternalFunctionExpression):
        raise UnsupportedExpressionError(f"the external function {node.getname()!r}")
    raise UnsupportedExpressionError(f"an expression of type {type(node).__name__}")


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
        self._constants: dict[float, Any] = {1.0: _ONE}
        self._roots: list[Any] = []  # the memo is keyed by id, so its nodes must stay alive

    def __call__(self, expression: Any) -> Any:
        """Return the CasADi scalar for a Pyomo expression or a number."""
        if type(expression) in native_numeric_types:
            return self._constant(expression)
        self._roots.append(expression)
        memo = self._memo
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
                elif type(child) in native_numeric_types or type(child) is bool:
                    args.append(self._constant(child))
                elif child is None:
                    raise UnsupportedExpressionError(f"the empty expression {node.name!r}")
                elif child.is_expression_type():
                    stack.append((child, iter(child.args), []))
                    break
                else:
                    args.append(self._leaf(child))
            else:
                result = memo[id(node)] = self._apply(node, args)
                stack.pop()
                if not stack:
                    return result
                stack[-1][2].append(result)

    def adopt(self, other: "Translator") -> None:
        """Take over the work of another of the same pool, whose expressions have not changed since."""
        for leaf in other.leaves:
            self(leaf)
        self._memo |= other._memo
        self._roots += other._roots
        self.named += other.named

    def _apply(self, node: Any, args: list[Any]) -> Any:
        rule = _RULES.get(type(node))
        if rule is None:
            if node.is_named_expression_type():
                self.named.append((node, node.arg(0)))
                return args[0]
            rule = _rule_for(node)
        if args and args[0] is _ONE and isinstance(node, numeric.ProductExpression):
            return args[1]
        if args and args[-1] is _ONE and isinstance(node, numeric.ProductExpression | numeric.DivisionExpression):
            return args[0]
        return rule(node, args)

    def _constant(self, number: float) -> Any:
        if number not in self._constants:
            self._constants[number] = SX(float(number))
        return self._constants[number]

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
            symbol = self._constant(node())
        elif isinstance(node, NonNumericValue) or type(node).__name__ == "_PythonCallbackFunctionID":
            symbol = _ONE  # an argument of an external function, which is then refused by its name
        else:
            raise UnsupportedExpressionError(f"{node}, of type {type(node).__name__}")
        self._memo[id(node)] = symbol
        return symbol
