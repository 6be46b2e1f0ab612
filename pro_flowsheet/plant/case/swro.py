"""The `[swro]` table: a seawater reverse osmosis plant."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from pydantic import StrictBool, model_validator

from pro_flowsheet.model.physics.constants import ZERO_CELSIUS
from pro_flowsheet.model.physics.correlations import default_correlation
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.base import BadKeyError, Table, for_stage, one_of
from pro_flowsheet.plant.case.catalogue import ElementTable, catalogue
from pro_flowsheet.plant.case.costs import PER_AREA, PER_FLOW, PER_POWER
from pro_flowsheet.plant.case.equipment import LEAKAGE, MIXING
from pro_flowsheet.plant.case.membrane import TRANSPORT_LAW, WATER_PERMEABILITY, check_reflection
from pro_flowsheet.plant.case.module import MAX_ELEMENTS, VESSELS, Channel, is_correlation
from pro_flowsheet.plant.case.quantities import (
    AREA,
    FACTOR,
    FLOW,
    FRACTION,
    LENGTH,
    PRESSURE,
    SALINITY,
    SPECIFIC_ENERGY,
    SPEED,
    TEMPERATURE,
    VOLUME_FLOW,
    Quantity,
)
from pro_flowsheet.plant.case.roles import (
    LEAST_BRANCH,
    ByPeriod,
    DefaultBounds,
    Part,
    Role,
    Scale,
    within,
)
from pro_flowsheet.plant.case.waters import KEPT_SHARE, Water

_BY_VOLUME = replace(FLOW, meaning="a flow by volume", bases=(VOLUME_FLOW,), example="28 m3/day")
_RECOVERY = replace(FRACTION, low=0.05, high=0.98).or_zero().each("pass")
_SOME_OR_ALL = DefaultBounds(lambda given: (min(given, LEAST_BRANCH), 1.0))
_PerPass = float | tuple[float, float]


class RatingTable(Table):
    """One element's permeate `flow` and `rejection`, and the conditions at which its maker measured them."""

    #: Of one element's permeate.
    flow: Annotated[Quantity, _BY_VOLUME]
    #: Of salt.
    rejection: Annotated[float, FRACTION]
    #: Of the test's feed.
    salinity: Annotated[Quantity, replace(SALINITY, from_low=False)]
    #: Of the test's feed.
    pressure: Annotated[Quantity, replace(PRESSURE, example="55 bar", from_low=False)]
    #: Of the one element.
    recovery: Annotated[float, FRACTION]
    #: Of the test's feed.
    temperature: Annotated[Quantity, TEMPERATURE] = TEMPERATURE.read("25 degC")


class Pass(ElementTable):
    """Real vessels in parallel, each of elements in series. A or B that is not given follows from the `rating`."""

    catalogue_kind = "ro_elements"
    entry_table = "pass"

    #: An element of the catalogue, which gives whatever the case does not.
    element: Annotated[str | None, one_of(catalogue("ro_elements"))] = None
    #: A; by default from the `rating`.
    water_permeability: Annotated[Quantity | None, WATER_PERMEABILITY, ByPeriod.MAY_SET] = None
    #: B; by default from the `rating`.
    salt_permeability: Annotated[Quantity | None, SPEED.or_zero(), ByPeriod.MAY_SET] = None
    #: By default `solution_diffusion`.
    transport_law: Annotated[str | None, TRANSPORT_LAW] = None
    #: Of the law `SKK`.
    reflection_coefficient: Annotated[float | None, FRACTION] = None
    rating: RatingTable | None = None
    #: Where A and B hold. By default the rating's temperature or, for an A or B that is typed, the plant's.
    reference_temperature: Annotated[Quantity | None, TEMPERATURE, Scale.TEMPERATURE] = None
    #: Multiplies A, for fouling or age but not for temperature.
    fouling_factor: Annotated[float, replace(FACTOR, high=3.0), ByPeriod.MAY_SET] = 1.0
    #: The membrane of one element.
    element_area: Annotated[Quantity, AREA]
    #: Only a correlation needs it.
    element_length: Annotated[Quantity | None, LENGTH] = None
    #: In series in each vessel.
    elements: Annotated[int, replace(VESSELS, high=MAX_ELEMENTS)]
    #: In parallel. With a quarter of its vessels, a working RO plant would need several times its pressure.
    vessels: Annotated[int, VESSELS, Scale.COUNT, within(4)]
    channel: Channel = Channel()

    def choices(self) -> tuple[Any, Any]:
        """The channel's `mass_transfer` and `friction`, with the defaults filled in."""
        default = default_correlation(has_fibres=False)
        return self.channel.mass_transfer or default, self.channel.friction or default

    def reference_key(self, permeability: str) -> str | None:
        """The key of the temperature at which A or B holds, or None if it holds at the plant's, whatever that is."""
        if self.reference_temperature is not None:
            return "reference_temperature"
        return "rating.temperature" if getattr(self, permeability) is None else None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("water_permeability", "salt_permeability"):
            if getattr(self, key) is None and self.rating is None:
                raise BadKeyError(key, "missing. Give it, or a datasheet's rating, or an element of the catalogue.")
        check_reflection(self.transport_law, self.reflection_coefficient)
        references = {
            "reference_temperature": self.reference_temperature,
            "rating.temperature": self.rating.temperature if self.rating else None,
        }
        for key, reference in references.items():
            if reference is not None and not -1e-9 <= reference.si - ZERO_CELSIUS <= 100 + 1e-9:
                raise BadKeyError(key, f"{reference} is outside the range of liquid water, 0 to 100 degC.")
        channel = self.channel
        channel.refuse_crossflow("channel")
        needed = {
            "element_length": self.element_length,
            "channel.height": channel.height,
            "channel.porosity": channel.porosity,
        }
        for key, value in needed.items() if any(map(is_correlation, self.choices())) else ():
            if value is None:
                advice = 'Give it, or set the channel\'s mass_transfer and friction to fixed values or "none".'
                raise BadKeyError(key, f"missing; the correlations need it. {advice}")
        return self


class Existing(Table):
    """Where the plain plant that savings are measured against differs from this one's SWRO."""

    #: By default `swro.recovery`.
    recovery: Annotated[_PerPass | None, _RECOVERY] = None
    #: By default `swro.pass_1.vessels`.
    pass_1_vessels: Annotated[int | None, VESSELS] = None
    #: By default `swro.pass_2.vessels`.
    pass_2_vessels: Annotated[int | None, VESSELS] = None


class Swro(Water):
    """One pass or two, as `recovery` says. A list gives one value for each, and a pass with no table is ideal."""

    salinity_name: ClassVar[str] = "seawater_salinity"

    #: What pass 1 takes in.
    seawater_flow: Annotated[Quantity | None, FLOW] = None
    #: What the plant makes, in place of `seawater_flow`.
    product_flow: Annotated[Quantity | None, FLOW] = None
    #: Of the intake.
    seawater_salinity: Annotated[Quantity | None, replace(SALINITY, from_low=False), Scale.SALINITY] = None
    #: A pass's permeate over its feed, by volume. One value makes one pass, and a list of two makes two.
    recovery: Annotated[_PerPass, _RECOVERY, Scale.RECOVERY]
    #: The share of its feed's salinity that an ideal pass's permeate lacks.
    rejection: Annotated[_PerPass, replace(FRACTION, low=0.5, high=0.9999).or_zero().each("pass")] = 0.98
    #: What an ideal pass runs above the least pressure that could reach its recovery.
    pressure_margin: Annotated[
        Quantity | tuple[Quantity, ...] | None, replace(PRESSURE, example="2 bar").each("pass")
    ] = PRESSURE.read("0 bar")
    #: Without it, the brine of pass 1 is throttled.
    energy_recovery: StrictBool = True
    #: Energy per volume of the seawater. `feed.pretreatment` covers what is added for PRO.
    pretreatment: Annotated[Quantity | None, SPECIFIC_ENERGY] = None
    #: The share of the seawater that is left after pretreatment.
    pretreatment_recovery: Annotated[float | None, KEPT_SHARE] = None
    #: Of the SWRO plant's own pumps; by default as in `[machines]`.
    pump_efficiency: Annotated[float | None, FRACTION] = None
    #: Of its own exchanger; by default as in `[machines]`.
    exchanger_efficiency: Annotated[float | None, FRACTION] = None
    #: By default as in `[machines]`.
    exchanger_pressure_loss: Annotated[Quantity | None, PRESSURE] = None
    #: By default as in `[machines]`.
    exchanger_leakage: Annotated[float | None, LEAKAGE] = None
    #: By default as in `[machines]`.
    exchanger_mixing: Annotated[float | None, MIXING] = None
    #: Of the RO membranes; by default `costs.membrane`.
    membrane_price: Annotated[Quantity | None, PER_AREA, Role.ACCOUNTS, ByPeriod.MAY_NOT_SET] = None
    #: By default `costs.pump`.
    pump_price: Annotated[Quantity | None, PER_POWER, Role.ACCOUNTS, ByPeriod.MAY_NOT_SET] = None
    #: By default `costs.exchanger`.
    exchanger_price: Annotated[Quantity | None, PER_FLOW, Role.ACCOUNTS, ByPeriod.MAY_NOT_SET] = None
    #: In `swro_pro_retrofit`, the share of the brine that becomes the draw.
    brine_to_pro: Annotated[float, FRACTION, Role.OPERATION, Part.PRO, _SOME_OR_ALL] = 1.0
    pass_1: Annotated[Pass | None, ByPeriod.MAY_NOT_SET] = None
    pass_2: Annotated[Pass | None, ByPeriod.MAY_NOT_SET] = None
    existing: Annotated[Existing | None, Role.ACCOUNTS, ByPeriod.MAY_NOT_SET] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.seawater_salinity is None and self.analysis is None:
            raise BadKeyError("seawater_salinity", f"missing. Give {SALINITY.accepted()} Or give swro.analysis.")
        if self.seawater_flow is None and self.product_flow is None:
            raise BadKeyError("seawater_flow", f"missing. Give it or swro.product_flow, as {FLOW.accepted()}")
        if self.seawater_flow is not None and self.product_flow is not None:
            raise BadKeyError("product_flow", "conflicts with swro.seawater_flow, as the recovery ties them. Give one.")
        if self.existing and self.existing.recovery is not None:
            if isinstance(self.existing.recovery, tuple) != isinstance(self.recovery, tuple):
                raise BadKeyError("existing.recovery", "needs as many passes as swro.recovery.")
            if self.product_flow is None:
                raise BadKeyError("existing.recovery", "needs swro.product_flow, so that both plants make the same.")
        return self

    @property
    def pass_count(self) -> int:
        """One or two."""
        return 2 if isinstance(self.recovery, tuple) else 1

    def real_pass(self, number: int) -> Pass | None:
        """A pass's table, or None if it is ideal."""
        return self.pass_1 if number == 1 else self.pass_2

    def seawater_volume(self) -> float:
        """Roughly what pass 1 takes in, in m3/s."""
        flow = self.seawater_flow or self.product_flow
        assert flow is not None
        volume = flow.si / (1 if flow.base == VOLUME_FLOW else 1000)
        for number in range(1, self.pass_count + 1) if self.product_flow else ():
            volume /= for_stage(self.recovery, number)
        return volume

    def brine_factor(self) -> float:
        """Pass 1's brine over the seawater, in concentration; for a real pass, as if it passed no salt."""
        recovery, rejection = for_stage(self.recovery, 1), 1.0 if self.pass_1 else for_stage(self.rejection, 1)
        return float((1 - recovery * (1 - rejection)) / (1 - recovery))

    def unused_entries(self) -> Iterator[Note]:
        """A warning for each list of which a pass takes its own entry, and the other pass none."""
        is_ideal = [number <= self.pass_count and self.real_pass(number) is None for number in (1, 2)]
        for key in ("rejection", "pressure_margin") if sum(is_ideal) == 1 else ():
            if isinstance(getattr(self, key), tuple):
                yield warning("entry_of_real_pass", key=f"swro.{key}[{is_ideal.index(False) + 1}]")
