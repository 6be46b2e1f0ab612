"""The `[calibrated]` table: the conditions of the tests that a case's keys were fitted to."""

from typing import Annotated

from pro_flowsheet.plant.case.base import Table
from pro_flowsheet.plant.case.quantities import CONCENTRATION, FRACTION, PRESSURE, TEMPERATURE, VOLUME_FLOW, Measure
from pro_flowsheet.plant.case.tested import AS_WRITTEN, Ranges, ranges_of

_SALINITIES = ranges_of(Measure("a salinity by volume", (CONCENTRATION,), "35 g/L", from_low=True))
_FLOWS = ranges_of(Measure("a flow by volume", (VOLUME_FLOW,), "5 m3/h", from_low=True))


class Calibrated(Table):
    """The lowest and the highest of each condition in a calibration's tests. Each pass has a range of its own."""

    #: Of the waters.
    tested_temperature: Annotated[Ranges, ranges_of(TEMPERATURE), AS_WRITTEN] = None
    #: At a stage's inlet.
    tested_draw_pressure: Annotated[Ranges, ranges_of(PRESSURE), AS_WRITTEN] = None
    #: At a stage's inlet.
    tested_draw_salinity: Annotated[Ranges, _SALINITIES, AS_WRITTEN] = None
    #: At the intake.
    tested_feed_salinity: Annotated[Ranges, _SALINITIES, AS_WRITTEN] = None
    #: Into one vessel.
    tested_draw_flow: Annotated[Ranges, _FLOWS, AS_WRITTEN] = None
    #: Into one vessel.
    tested_feed_flow: Annotated[Ranges, _FLOWS, AS_WRITTEN] = None
    #: At the intake.
    tested_seawater_salinity: Annotated[Ranges, _SALINITIES, AS_WRITTEN] = None
    #: At a pass's inlet.
    tested_pass_pressure: Annotated[Ranges, ranges_of(PRESSURE), AS_WRITTEN] = None
    #: Into one vessel of a pass.
    tested_pass_flow: Annotated[Ranges, _FLOWS, AS_WRITTEN] = None
    #: Of a pass.
    tested_pass_recovery: Annotated[Ranges, ranges_of(FRACTION), AS_WRITTEN] = None
