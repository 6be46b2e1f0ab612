"""The `[limits]` table."""

from dataclasses import replace
from typing import Annotated

from pro_flowsheet.plant.case.base import Table
from pro_flowsheet.plant.case.quantities import (
    FLOW,
    FRACTION,
    POWER,
    PRESSURE,
    SALINITY,
    SPECIFIC_ENERGY,
    SPEED,
    VOLUME_FLOW,
    Measure,
    Quantity,
)
from pro_flowsheet.plant.case.roles import (
    ByPeriod,
)

_Range = tuple[Quantity, Quantity] | None
_VESSEL_FLOW = replace(FLOW, meaning="a volume flow", bases=(VOLUME_FLOW,), low=0).or_zero().each("range")
_PerPass = Quantity | tuple[Quantity, Quantity] | None
_SALINITY = replace(SALINITY, from_low=False)
_Index = Annotated[float | None, Measure("a saturation index", low=-10.0, high=10.0, from_low=True)]
_POSITIVE_PRESSURE = replace(PRESSURE, from_low=False)


class MaxSaturation(Table):
    """The highest log10 saturation index of each mineral at a membrane."""

    #: CaCO3.
    calcite: _Index = None
    #: CaSO4.2H2O.
    gypsum: _Index = None
    #: Amorphous SiO2.
    silica: _Index = None
    #: BaSO4.
    barite: _Index = None
    #: SrSO4.
    celestite: _Index = None
    #: NaCl.
    halite: _Index = None
    #: Ca3(PO4)2.
    calcium_phosphate: _Index = None


class Limits(Table):
    """What `simulate` checks and `optimize` obeys."""

    #: The draw's flow in one vessel, all along it.
    draw_flow: Annotated[_Range, _VESSEL_FLOW] = None
    #: The feed's flow in one vessel, all along it.
    feed_flow: Annotated[_Range, _VESSEL_FLOW] = None
    #: Of the draw, at each stage's inlet.
    max_pressure: Annotated[Quantity | None, _POSITIVE_PRESSURE] = None
    #: Each element's mean flux.
    max_flux: Annotated[Quantity | None, replace(SPEED, example="30 LMH")] = None
    #: Of each element.
    max_recovery: Annotated[float | None, FRACTION] = None
    #: Over each element, on either side.
    max_pressure_drop: Annotated[Quantity | None, _POSITIVE_PRESSURE] = None
    #: Of each vessel.
    max_vessel_recovery: Annotated[float | None, FRACTION] = None
    #: Over each vessel, on either side.
    max_vessel_pressure_drop: Annotated[Quantity | None, _POSITIVE_PRESSURE] = None
    #: Of the plant.
    min_power_density: Annotated[Quantity | None, Measure("a power per area", ("W/m^2",), "3 W/m2")] = None
    #: Of the plant.
    min_specific_energy: Annotated[Quantity | None, replace(SPECIFIC_ENERGY, from_low=False)] = None
    #: A target to which `optimize` can size the plant.
    min_net_power: Annotated[Quantity | None, POWER, ByPeriod.MAY_NOT_SET] = None
    #: Of each RO pass. Without it, a pass with real vessels gets a warning above an assumed 83 bar.
    max_pass_pressure: Annotated[_PerPass, replace(_POSITIVE_PRESSURE, example="69 bar").each("pass")] = None
    #: The mean flux of a pass with real vessels.
    max_pass_flux: Annotated[_PerPass, replace(SPEED, example="15 LMH").each("pass")] = None
    #: That of its first element. Without it, pass 1 gets a warning above an assumed 36 LMH.
    max_lead_flux: Annotated[_PerPass, replace(SPEED, example="32 LMH").each("pass")] = None
    #: Of a desalination plant's product or, as a list, of each pass's permeate.
    max_product_salinity: Annotated[_PerPass, replace(_SALINITY, example="300 mg/L").each("pass")] = None
    #: Of all else that it discharges, as one mixture.
    max_discharge_salinity: Annotated[Quantity | None, replace(_SALINITY, example="45 g/L")] = None
    max_saturation: MaxSaturation | None = None

    def per_element(self) -> bool:
        """Whether any limit holds for each element."""
        return any(limit is not None for limit in (self.max_flux, self.max_recovery, self.max_pressure_drop))
