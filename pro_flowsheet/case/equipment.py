"""The tables `[swro]` and `[machines]`: the plant around the PRO stages."""

from dataclasses import replace
from typing import Annotated

from pydantic import StrictBool

from pro_flowsheet.case.base import Table, for_stage
from pro_flowsheet.case.quantities import (
    FLOW,
    FRACTION,
    PRESSURE,
    SALINITY,
    SPECIFIC_ENERGY,
    Quantity,
)

_PerStage = Quantity | tuple[Quantity, ...] | None
#: An exchanger that leaks more than half of its brine is broken.
_LEAKAGE = replace(FRACTION, high=0.5).or_zero()
#: Equal volumes that mix completely meet halfway. Beyond that they would trade places, which is not mixing.
_MIXING = replace(FRACTION, high=0.5).or_zero()


class Swro(Table):
    """A two-pass seawater reverse osmosis plant. A list gives one value for each pass."""

    seawater_flow: Annotated[Quantity, FLOW]
    seawater_salinity: Annotated[Quantity, replace(SALINITY, from_low=False)]
    recovery: Annotated[tuple[float, float], replace(FRACTION, low=0.05, high=0.98).or_zero().each("pair")]
    rejection: Annotated[
        float | tuple[float, float], replace(FRACTION, low=0.5, high=0.9999).or_zero().each("pass")
    ] = 0.98
    pressure_margin: Annotated[_PerStage, replace(PRESSURE, example="2 bar").each("pass")] = PRESSURE.read("0 bar")
    energy_recovery: StrictBool = True
    pretreatment: Annotated[Quantity | None, SPECIFIC_ENERGY] = None

    def brine_factor(self) -> float:
        """Pass 1's brine over the seawater, in concentration."""
        recovery = self.recovery[0]
        return float((1 - recovery * (1 - for_stage(self.rejection, 1))) / (1 - recovery))


class Machines(Table):
    """Pumps, turbines and pressure exchangers."""

    pump_efficiency: Annotated[float, FRACTION] = 0.9
    turbine_efficiency: Annotated[float, FRACTION] = 0.9
    exchanger_efficiency: Annotated[float, FRACTION] = 1.0
    exchanger_pressure_loss: Annotated[Quantity, replace(PRESSURE, example="0.5 bar")] = PRESSURE.read("0.5 bar")
    exchanger_leakage: Annotated[float, _LEAKAGE] = 0.0
    exchanger_mixing: Annotated[float, _MIXING] = 0.0
