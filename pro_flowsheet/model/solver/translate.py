"""Walk Pyomo expressions onto a tape."""

import math
from typing import Any

import casadi
from pyomo.core.base.units_container import _PyomoUnit
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational
from pyomo.core.expr.numvalue import NonNumericValue, native_numeric_types

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.solver.tape import ONE, Tape

_NAMES = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil"
_FUNCTIONS = {name: getattr(casadi, f"OP_{name.upper()}") for name in _NAMES.split()} | {"abs": casadi.OP_FABS}


class UnsupportedExpressionError(InputError):
    """A model holds something that has no counterpart in a smooth nonlinear program."""


#: The kinds of expression that are one binary operation, whatever they hold.
_OPERATIONS: dict[type, int] = {
    numeric.SumExpression: casadi.OP_ADD,
    numeric.ProductExpression: casadi.OP_MUL,
    numeric.DivisionExpression: casadi.OP_DIV,
    numeric.PowExpression: casadi.OP_POW,
    numeric.MaxExpression: casadi.OP_FMAX,
    numeric.MinExpression: casadi.OP_FMIN,
    relational.EqualityExpression: casadi.OP_EQ,
}


def _comparison(strict: bool) -> int:
    return int(casadi.OP_LT if strict else casadi.OP_LE)


class Translator:
    """Translates expressions that share one memo, so that a shared subexpression is walked once.

    Every variable and mutable parameter, fixed or not, becomes a leaf. Units count as 1. Of translators that are given
    one `tape`, one can `adopt` what another has translated.
    """

    def __init__(self, tape: Tape | None = None) -> None:
        self.tape = tape or Tape()
        self.leaves: list[Any] = []
        #: The place among those of each one's node.
        self.places: dict[int, int] = {}
        #: Each named expression with the expression that it held, to notice a later change.
        self.named: list[tuple[Any, Any]] = []
        self._memo: dict[int, int] = {}
        self._roots: list[Any] = []  # the memo is keyed by id, so its nodes must stay alive

    def __call__(self, expression: Any) -> int:
        """Return the tape's node for a Pyomo expression or a number."""
        if type(expression) in native_numeric_types:
            return self.tape.constant(expression)
        self._roots.append(expression)
        memo, tape = self._memo, self.tape
        if id(expression) in memo:
            return memo[id(expression)]
        if not expression.is_expression_type():
            return self._leaf(expression)
        # An explicit stack, as a model's expressions can be deeper than Python's recursion limit.
        stack: list[tuple[Any, Any, list[int]]] = [(expression, iter(expression.args), [])]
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
                    args.append(tape.constant(child))
                elif child is None:
                    raise UnsupportedExpressionError(f"the empty expression {node.name!r}")
                elif child.is_expression_type():
                    stack.append((child, iter(child.args), []))
                    break
                else:
                    args.append(self._leaf(child))
            else:
                operation = _OPERATIONS.get(type(node))
                result = tape.fold(operation, args) if operation is not None and args else self._apply(node, args)
                memo[id(node)] = result
                stack.pop()
                if not stack:
                    return result
                stack[-1][2].append(result)

    def adopt(self, other: "Translator") -> None:
        """Take over the work of another with the same tape, whose expressions have not changed since."""
        for leaf in other.leaves:
            self(leaf)
        self._memo |= other._memo
        self._roots += other._roots
        self.named += other.named

    def _apply(self, node: Any, args: list[int]) -> int:
        tape, operation = self.tape, _OPERATIONS.get(type(node))
        if operation is not None:
            return tape.fold(operation, args) if args else tape.constant(0.0)
        if isinstance(node, numeric.NegationExpression):
            return tape.unary(casadi.OP_NEG, args[0])
        if node.is_named_expression_type():
            self.named.append((node, node.arg(0)))
            return args[0]
        if isinstance(node, numeric.UnaryFunctionExpression):
            return self._function(node.getname(), args[0])
        if isinstance(node, numeric.Expr_ifExpression):
            conditions = args[0], tape.unary(casadi.OP_NOT, args[0])
            branches = [tape.fold(casadi.OP_IF_ELSE_ZERO, pair) for pair in zip(conditions, args[1:], strict=True)]
            return tape.fold(casadi.OP_ADD, branches)
        if isinstance(node, relational.InequalityExpression):
            return tape.fold(_comparison(node.strict), args)
        if isinstance(node, relational.RangedExpression):
            sides = [tape.fold(_comparison(node.strict[side]), args[side : side + 2]) for side in (0, 1)]
            return tape.fold(casadi.OP_MUL, sides)
        if isinstance(node, numeric.ExternalFunctionExpression):
            raise UnsupportedExpressionError(f"the external function {node.getname()!r}")
        for kind in type(node).__mro__:
            if kind in _OPERATIONS:
                _OPERATIONS[type(node)] = _OPERATIONS[kind]
                return self._apply(node, args)
        raise UnsupportedExpressionError(f"an expression of type {type(node).__name__}")

    def _function(self, name: str, argument: int) -> int:
        if name == "log10":
            return self.tape.fold(casadi.OP_DIV, [self._function("log", argument), self.tape.constant(math.log(10))])
        if name not in _FUNCTIONS:
            raise UnsupportedExpressionError(f"the function {name!r}")
        return self.tape.unary(_FUNCTIONS[name], argument)

    def _leaf(self, node: Any) -> int:
        if isinstance(node, _PyomoUnit):
            found = ONE
        elif node.is_variable_type() or node.is_parameter_type():
            found = self.tape.leaf(node)
            self.places[found] = len(self.leaves)
            self.leaves.append(node)
        elif node.is_constant():
            found = self.tape.constant(node())
        elif isinstance(node, NonNumericValue) or type(node).__name__ == "_PythonCallbackFunctionID":
            found = ONE  # an argument of an external function, which is then refused by its name
        else:
            raise UnsupportedExpressionError(f"{node}, of type {type(node).__name__}")
        self._memo[id(node)] = found
        return found
