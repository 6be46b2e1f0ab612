"""The `[ratings.UNIT]` tables: the sizes of machines that are already bought."""

import re
from dataclasses import replace
from typing import Annotated

from pro_flowsheet.plant.case.base import Table, measures_of
from pro_flowsheet.plant.case.quantities import FLOW, POWER, VOLUME_FLOW, Measure, Quantity

_KEY = re.compile(r"ratings\.\w+\.(\w+)")


class Rating(Table):
    """The most that a unit may take in, and the most shaft power of a pump or turbine."""

    #: The most that the unit may take in.
    flow: Annotated[Quantity | None, replace(FLOW, meaning="a flow by volume", bases=(VOLUME_FLOW,))] = None
    #: The most shaft power of a pump or turbine.
    power: Annotated[Quantity | None, POWER] = None


def rating_measure(key: str) -> Measure | None:
    """What a key accepts, if it is a rating's."""
    found = _KEY.fullmatch(key)
    return measures_of(Rating).get(found[1]) if found else None
