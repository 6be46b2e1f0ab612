"""The `[costs.curves]` table: prices that follow a power law of size."""

from dataclasses import replace
from typing import Annotated

from pydantic import StrictBool

from pro_flowsheet.plant.case.base import Table
from pro_flowsheet.plant.case.quantities import FACTOR, FLOW, POWER, VOLUME_FLOW, Quantity

_EXPONENT = replace(FACTOR, high=2.0)
_FLOW = replace(FLOW, meaning="a flow by volume", bases=(VOLUME_FLOW,))


class FlowCurve(Table):
    """A unit's cost grows as its size to the `exponent`. The price of the same name holds at `size`."""

    #: Below 1, a larger unit is cheaper for its size.
    exponent: Annotated[float, _EXPONENT]
    #: The flow at which the price holds.
    size: Annotated[Quantity, _FLOW]
    #: A larger unit gets a warning.
    largest: Annotated[Quantity | None, _FLOW] = None
    #: Whether the price includes installation, so that `installation_factor` does not multiply it.
    installed: StrictBool = False


class PowerCurve(FlowCurve):
    """The same for a machine, whose size is its shaft power."""

    #: The shaft power at which the price holds.
    size: Annotated[Quantity, POWER]
    #: A larger unit gets a warning.
    largest: Annotated[Quantity | None, POWER] = None


class Curves(Table):
    """A price that has no curve is in proportion to size."""

    pump: PowerCurve | None = None
    turbine: PowerCurve | None = None
    exchanger: FlowCurve | None = None
    intake: FlowCurve | None = None
    outfall: FlowCurve | None = None
    draw_pretreatment_capital: FlowCurve | None = None
    feed_pretreatment_capital: FlowCurve | None = None
    seawater_pretreatment_capital: FlowCurve | None = None
