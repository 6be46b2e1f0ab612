"""Check a user's correlation, membrane law or property, which must be a formula of its arguments."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core.base.var import Var
from pyomo.core.expr import NumericValue

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.own_functions import MATHS_ADVICE, call_own, check_solvable, mistake, wrong_answer

_FROZEN = (
    "reads the present value of an expression, as pyomo's value() does, which would freeze it at its starting guess. "
    "Use the expression itself, with arithmetic and pro_flowsheet.model.physics.maths."
)


class OwnLaw:
    """A user's function of numbers, arrays or expressions. A mistake in it raises an `InputError` of one line.

    It must return one value, or two if it `gives_pair`. `role` starts the message, and `advice` is as for `call_own`.
    """

    def __init__(
        self, role: str, function: Callable[..., Any], gives_pair: bool = False, advice: str = MATHS_ADVICE
    ) -> None:
        self._role, self.function, self._gives_pair, self._advice = role, function, gives_pair, advice
        #: For each trial that it has passed, which of its arguments were expressions.
        self._passed: set[tuple[bool, ...]] = set()

    def __call__(self, *arguments: Any) -> Any:
        found = self._answer(arguments)
        symbolic = tuple(map(_holds_expression, arguments))
        if any(symbolic) and symbolic not in self._passed:
            self._try_without_values(arguments)
            self._passed.add(symbolic)
        return found

    def mistake(self, problem: str) -> InputError:
        """The error for a fault that the caller finds in what it gives."""
        return mistake(self._role, self.function, problem)

    def _answer(self, arguments: tuple[Any, ...]) -> Any:
        with np.errstate(all="ignore"):  # the caller judges a number that is not finite
            found = call_own(self._role, self.function, *arguments, advice=self._advice)
        if self._gives_pair:
            if not (isinstance(found, tuple | list) and len(found) == 2 and all(map(_is_value, found))):
                raise wrong_answer(self._role, self.function, found, "a pair of numbers or expressions")
        elif not _is_value(found) or (np.ndim(found) if isinstance(found, np.ndarray) else 0) > _rank(arguments):
            raise wrong_answer(self._role, self.function, found, "one number or expression")
        return found

    def _try_without_values(self, arguments: tuple[Any, ...]) -> None:
        """It has just worked on these arguments. If it fails on variables that have no values, it reads values."""
        try:
            found = self._answer(tuple(map(_without_value, arguments)))
        except InputError:
            raise self.mistake(_FROZEN) from None
        parts = found if self._gives_pair else [found]
        if not all(np.isfinite(part) for part in parts if isinstance(part, float)):
            raise self.mistake(f"returns {found}.")
        check_solvable(self._role, self.function, [part for part in parts if isinstance(part, NumericValue)])


class ModuleLaw(OwnLaw):
    """A user's correlation or membrane law in one module."""

    #: What it gave for the last point of the mesh that was written.
    latest: Any = None

    def __call__(self, *arguments: Any) -> Any:
        self.latest = super().__call__(*arguments)
        return self.latest


def _is_value(found: Any) -> bool:
    if isinstance(found, NumericValue):
        return not found.is_indexed()
    return isinstance(found, Real | np.ndarray) and not isinstance(found, bool)


def _parts(argument: Any) -> dict[str, Any]:
    """The fields of a `ChannelFlow`, a `Section` or a `LocalState`. Nothing else has any."""
    is_record = is_dataclass(argument) and type(argument).__module__.startswith("pro_flowsheet.model.physics.")
    return {field.name: getattr(argument, field.name) for field in fields(argument)} if is_record else {}


def _rank(arguments: Any) -> int:
    """The most dimensions that an array among the arguments has."""
    return max(
        (one.ndim if isinstance(one, np.ndarray) else _rank(_parts(one).values()) for one in arguments), default=0
    )


def _holds_expression(argument: Any) -> bool:
    return isinstance(argument, NumericValue) or any(map(_holds_expression, _parts(argument).values()))


def _without_value(argument: Any) -> Any:
    """The argument, with a new variable that has no value in the place of each expression."""
    if parts := _parts(argument):
        return replace(argument, **{name: _without_value(part) for name, part in parts.items()})
    if not isinstance(argument, NumericValue) or argument.is_constant():
        return argument
    variable = Var()
    variable.construct()
    return variable
