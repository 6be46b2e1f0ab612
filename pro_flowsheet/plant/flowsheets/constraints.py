"""The inequalities of a plant: its physical conditions, the limits that a case sets, and the user's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pro_flowsheet.errors import InfeasibleError
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.notes import Note, active_bound, unmet_in, violation

#: A dimensionless margin that is no further below zero than this is rounding.
ROUNDING = 1e-9
#: A violation that is this share of the worst one counts as being as bad.
_AS_BAD = 0.9


@dataclass(frozen=True)
class PlantConstraint:
    """Holds when each of its dimensionless `margins` is zero or more."""

    #: That of its notes, where it binds and where it is broken.
    code: str
    margins: Sequence[Value]
    #: What both notes say of it, such as its `key` and its `unit`.
    about: Mapping[str, Any] = field(default_factory=dict)
    #: The numbers that a violation quotes.
    details: Mapping[str, Value] = field(default_factory=dict)
    #: Turns the values of `margins` and `details` into those that a violation quotes, if they are not the details.
    quoted: Callable[[Sequence[float], Mapping[str, float]], Mapping[str, Any]] | None = None
    #: False if it follows from the other constraints, so that only a result is checked against it, and no optimizer.
    can_bind: bool = True
    #: Whether the margins are measured in bar, or by what a bar would drive, and not as a share of the plant's own.
    in_bar: bool = False
    #: The name of its shadow price, if it has one, and of the plant's input that is its bound.
    bound: str = ""
    #: Whether it is one of the two sides of an equality, which bind together.
    is_equality: bool = False

    def binding(self) -> Note:
        """What is said of it where it holds an optimum back."""
        if self.is_equality:
            return active_bound("own_equality", key=self.about["key"])
        return active_bound(self.code, **self.about)

    def expressions(self) -> list[Value]:
        """What `reading` needs the values of."""
        return [*self.margins, *self.details.values()]

    def reading(self, numbers: Sequence[float]) -> "Reading":
        """The constraint at some values of its `expressions`."""
        return Reading(self, numbers[: len(self.margins)], numbers[len(self.margins) :])


class Reading(NamedTuple):
    """A constraint with the values of its margins and details."""

    constraint: PlantConstraint
    margins: Sequence[float]
    details: Sequence[float]

    def is_broken(self) -> bool:
        """Whether the constraint does not hold."""
        return not min(self.margins) >= -ROUNDING

    def violation(self) -> Note:
        """What is wrong."""
        constraint = self.constraint
        details = dict(zip(constraint.details, self.details, strict=True))
        quoted = constraint.quoted(self.margins, details) if constraint.quoted else details
        return violation(**{"code": constraint.code, **constraint.about, **quoted})

    def error(self) -> InfeasibleError:
        """Why the plant cannot run."""
        note = self.violation()
        return InfeasibleError(note.text, code=note.code, unmet=unmet_in([note]))


def worst_of(readings: Sequence[Reading]) -> list[Reading]:
    """Those that are broken where a search for a feasible point has ended.

    It lessens only the worst violation, so lesser ones are there by chance.
    """
    broken = [reading for reading in readings if reading.is_broken()]
    worst = min((min(reading.margins) for reading in broken), default=0.0)
    return [reading for reading in broken if not min(reading.margins) > _AS_BAD * worst]
