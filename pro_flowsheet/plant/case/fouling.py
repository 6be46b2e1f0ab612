"""The `[fouling]` and `[cleaning]` tables. Neither has a default rate, as no measured one is known for PRO."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import model_validator

from pro_flowsheet.plant.case.base import BadKeyError, Table
from pro_flowsheet.plant.case.costs import PER_AREA
from pro_flowsheet.plant.case.quantities import FACTOR, FRACTION, Measure, Quantity
from pro_flowsheet.plant.case.roles import ByPeriod, Role, within

#: A membrane at 1 LMH passes the least in an hour, so anything less is a slip of units.
_LOAD = Measure("a volume of permeate per area", ("m",), "100 m3/m2", low=1e-3, high=1e9)
_DURATION = Measure("a duration", ("s",), "30 days")
#: The keys that give the load at which a resistance doubles.
DOUBLING_KEYS = tuple(
    f"fouling.{name}" for name in ("permeability_halves_at", "structure_doubles_at", "friction_doubles_at")
)
STATE_KEYS = ("fouling.load", "fouling.age_years")
AGEING_KEY = "fouling.salt_permeability_rise_per_year"


class Fouling(Table):
    """As in cake filtration, each resistance grows in proportion to the load: the permeate that an area has passed."""

    #: The load at which A is half of the clean membrane's.
    permeability_halves_at: Annotated[Quantity | None, _LOAD] = None
    #: The load at which S has doubled.
    structure_doubles_at: Annotated[Quantity | None, _LOAD] = None
    #: The load at which the feed's friction has doubled.
    friction_doubles_at: Annotated[Quantity | None, _LOAD] = None
    #: The share of a new membrane's B that each year of age adds.
    salt_permeability_rise_per_year: Annotated[float | None, replace(FACTOR.or_zero(), high=100)] = None
    #: The load that each m3/m2 of permeate leaves. A cleaner feed leaves less.
    strength: Annotated[float, replace(FACTOR.or_zero(), high=1e4), ByPeriod.MAY_SET] = 1.0
    #: The membranes' load at one operating point. `lifetime` sets it itself.
    load: Annotated[
        Quantity | tuple[Quantity, ...] | None, replace(_LOAD, low=0.0).or_zero().each(), ByPeriod.MAY_SET
    ] = None
    #: Their age at one operating point. `lifetime` sets it itself.
    age_years: Annotated[float | None, Measure("a number of years", high=1000, from_low=True), ByPeriod.MAY_SET] = None


class Cleaning(Table):
    """The last `downtime` of every `interval` is a cleaning."""

    #: From the end of one cleaning to the end of the next.
    interval: Annotated[Quantity, _DURATION, Role.UPKEEP, within(10)]
    #: How long the plant stops for one.
    downtime: Annotated[Quantity, replace(_DURATION, example="12 h").or_zero()] = _DURATION.or_zero().read("0 h")
    #: The share that it removes of the load that was gathered since the one before.
    recovery: Annotated[float, FRACTION.or_zero()]
    #: Of one cleaning, per area of membrane.
    cost: Annotated[Quantity, replace(PER_AREA, example="0.05 USD/m2"), Role.ACCOUNTS] = PER_AREA.read("0 USD/m2")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.downtime.si >= self.interval.si:
            raise BadKeyError(
                "downtime", f"{self.downtime} leaves no time to run, as cleaning.interval is {self.interval}."
            )
        return self
