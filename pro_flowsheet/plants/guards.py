"""Conditions that a plant must meet: physical ones, and the limits that a case sets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pro_flowsheet.physics.maths import Value

#: A dimensionless margin that is no further below zero than this is rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Guard:
    """Holds when each of its dimensionless `margins` is zero or more."""

    #: What it is called where it binds an optimum.
    name: str
    margins: Sequence[Value]
    #: Says what is wrong, from the values of `margins` and of `details`.
    explain: Callable[[Sequence[float], Sequence[float]], str]
    details: Sequence[Value] = ()
    #: False if it follows from the other guards, so that an optimizer need not be told and a result is only checked.
    can_bind: bool = True
