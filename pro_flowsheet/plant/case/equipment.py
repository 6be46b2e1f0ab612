"""The `[machines]` table."""

from dataclasses import replace
from typing import Annotated

from pydantic import StrictBool

from pro_flowsheet.plant.case.base import Table
from pro_flowsheet.plant.case.quantities import (
    FRACTION,
    PRESSURE,
    Measure,
    Quantity,
)
from pro_flowsheet.plant.case.roles import (
    ByPeriod,
)

#: An exchanger that leaks more than half of its brine is broken.
LEAKAGE = replace(FRACTION, high=0.5).or_zero()
#: Equal volumes that mix completely meet halfway. Beyond that they would trade places, which is not mixing.
MIXING = replace(FRACTION, high=0.5).or_zero()


class Machines(Table):
    """Pumps, turbines and pressure exchangers."""

    #: Hydraulic power over shaft power.
    pump_efficiency: Annotated[float, FRACTION] = 0.9
    #: Shaft power over hydraulic power.
    turbine_efficiency: Annotated[float, FRACTION] = 0.9
    #: The share of its high-pressure stream's pressure drop that a pressure exchanger hands on.
    exchanger_efficiency: Annotated[float, FRACTION] = 1.0
    #: On each of its two sides.
    exchanger_pressure_loss: Annotated[Quantity, replace(PRESSURE, example="0.5 bar")] = PRESSURE.read("0.5 bar")
    #: The share of the entering brine that escapes to the discharge and lifts nothing.
    exchanger_leakage: Annotated[float, LEAKAGE] = 0.0
    #: How far the exchanger moves the intake's concentration toward the brine's. At 0.5 they are fully mixed.
    exchanger_mixing: Annotated[float, MIXING] = 0.0
    #: Whether a pump's efficiency falls below its rated flow.
    pump_part_load: StrictBool = False
    #: The same for a turbine.
    turbine_part_load: StrictBool = False
    #: Of a Pelton turbine, for its part-load curve.
    turbine_jets: Annotated[
        int, Measure("a whole number", low=1, high=6, from_low=True, whole=True), ByPeriod.MAY_NOT_SET
    ] = 2
