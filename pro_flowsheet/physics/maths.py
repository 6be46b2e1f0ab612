"""Elementary functions that take numbers, arrays and Pyomo expressions alike."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import expr

#: A float, a NumPy array or a Pyomo expression.
Value = Any


def _either(numeric: Callable[[Any], Any], symbolic: Callable[[Any], Any]) -> Callable[[Value], Value]:
    return lambda x: symbolic(x) if isinstance(x, expr.NumericValue) else numeric(x)


exp = _either(np.exp, expr.exp)
log = _either(np.log, expr.log)
sqrt = _either(np.sqrt, expr.sqrt)
sinh = _either(np.sinh, expr.sinh)


def exprel(x: Value) -> Value:
    """(exp(x) - 1) / x, smooth through zero, to a relative error of 2e-11.

    It equals exp(x/2) sinh(y)/y with y = |x|/2. As sinh(y)/y is a function of y^2, y can be kept off zero.
    """
    y = sqrt(x * x / 4 + 1e-10)
    return exp(x / 2) * sinh(y) / y


def smooth_abs(x: Value, width: float) -> Value:
    """|x|, rounded off within `width` of zero."""
    return sqrt(x * x + width * width)


def safe_log(x: Value) -> Value:
    """ln|x| for a mass ratio, levelling off below 1e-12 so that x ln x is smooth through zero."""
    return log(x * x + 1e-24) / 2


def clip(x: Value, low: float, high: float) -> Value:
    """x, held between two numbers."""
    if isinstance(x, expr.NumericValue):
        return expr.Expr_if(x <= low, low, expr.Expr_if(x >= high, high, x))
    return np.clip(x, low, high)


def polynomial(x: Value, coefficients: Sequence[Value]) -> Value:
    """c0 + c1 x + c2 x^2 + ..."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total
