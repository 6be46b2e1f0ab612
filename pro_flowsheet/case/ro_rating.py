"""The table `rating` of a reverse osmosis element: its datasheet's test, from which A and B follow."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from pro_flowsheet.case.base import Table
from pro_flowsheet.case.module import Channel
from pro_flowsheet.case.quantities import (
    CONCENTRATION,
    FLOW,
    FRACTION,
    PRESSURE,
    SALINITY,
    TEMPERATURE,
    VOLUME_FLOW,
    Quantity,
)
from pro_flowsheet.properties import Solution

if TYPE_CHECKING:
    from pro_flowsheet.unit_models.rating import Permeabilities

_PERMEATE = replace(FLOW, meaning="a flow by volume", bases=(VOLUME_FLOW,), example="28 m3/day")


class RatingTable(Table):
    """One element's permeate `flow` and `rejection`, and the conditions at which they were measured."""

    flow: Annotated[Quantity, _PERMEATE]
    rejection: Annotated[float, FRACTION]
    salinity: Annotated[Quantity, replace(SALINITY, from_low=False)]
    pressure: Annotated[Quantity, replace(PRESSURE, example="55 bar", from_low=False)]
    recovery: Annotated[float, FRACTION]
    temperature: Annotated[Quantity, TEMPERATURE] = TEMPERATURE.read("25 degC")

    def permeabilities(self, solution: Solution, area: float, length: float, channel: Channel) -> "Permeabilities":
        """A and B, in SI, of an element of this area in m2 and length in m. Raises `InputError` if there are none."""
        from pro_flowsheet.unit_models import rating  # a case is read without IDAES, which is slow to import

        salinity, temperature = self.salinity.si, self.temperature.si
        fraction = solution.mass_fraction(salinity, temperature) if self.salinity.base == CONCENTRATION else salinity
        sheet = rating.Rating(self.flow.si, self.rejection, fraction, self.pressure.si, self.recovery, temperature)
        design = {key: given.si if isinstance(given, Quantity) else given for key, given, _ in channel.entries()}
        return rating.rated_permeabilities(solution, sheet, area, length, design)
