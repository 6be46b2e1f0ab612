"""The smaller tables of a case."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import StrictBool, field_validator

from pro_flowsheet.case.choices import OBJECTIVES
from pro_flowsheet.case.quantities import (
    FLOW,
    FRACTION,
    PRESSURE,
    SALINITY,
    SPECIFIC_ENERGY,
    SPEED,
    TEMPERATURE,
    VOLUME_FLOW,
    Measure,
    Quantity,
)
from pro_flowsheet.case.table import Table, for_stage, one_of
from pro_flowsheet.properties import SOLUTIONS, Solution

_PerStage = Quantity | tuple[Quantity, ...] | None
_Range = tuple[Quantity, Quantity] | None
_SHARE = replace(FRACTION, high=0.5).or_zero()
_VESSEL_FLOW = replace(FLOW, meaning="a volume flow", bases=(VOLUME_FLOW,), low=0).or_zero().each("range")
_POSITIVE_PRESSURE = replace(PRESSURE, from_low=False)


class SolutionTable(Table):
    """The solution model, and the temperature of any stream that gives none."""

    model: Annotated[str, one_of(SOLUTIONS)] = "ideal_nacl"
    temperature: Annotated[Quantity, TEMPERATURE] = TEMPERATURE.read("25 degC")
    viscosity: Annotated[Quantity | None, Measure("a viscosity", ("Pa*s",), "0.89 mPa*s", high=1.0)] = None
    diffusivity: Annotated[Quantity | None, Measure("a diffusivity", ("m^2/s",), "1.5e-9 m2/s", high=1e-6)] = None

    def build(self) -> Solution:
        """The model itself."""
        model = SOLUTIONS[self.model]
        return model(**{name: given.si for name in model.settings if (given := getattr(self, name, None))})


class Draw(Table):
    """The salty stream."""

    salinity: Annotated[Quantity | None, SALINITY] = None
    flow: Annotated[Quantity | None, FLOW] = None
    pressure: Annotated[_PerStage, PRESSURE.each()] = None
    temperature: Annotated[Quantity | None, TEMPERATURE] = None
    pretreatment: Annotated[Quantity | None, SPECIFIC_ENERGY] = None


class Feed(Table):
    """The fresh stream."""

    salinity: Annotated[Quantity | None, SALINITY] = None
    flow: Annotated[_PerStage, FLOW.each()] = None
    pressure: Annotated[Quantity | None, PRESSURE] = None
    temperature: Annotated[Quantity | None, TEMPERATURE] = None
    pretreatment: Annotated[Quantity | None, SPECIFIC_ENERGY] = None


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
    exchanger_leakage: Annotated[float, _SHARE] = 0.0
    exchanger_mixing: Annotated[float, _SHARE] = 0.0


class Limits(Table):
    """What `simulate` checks and `optimize` obeys."""

    draw_flow: Annotated[_Range, _VESSEL_FLOW] = None
    feed_flow: Annotated[_Range, _VESSEL_FLOW] = None
    max_pressure: Annotated[Quantity | None, _POSITIVE_PRESSURE] = None
    max_flux: Annotated[Quantity | None, replace(SPEED, example="30 LMH")] = None
    max_recovery: Annotated[float | None, FRACTION] = None
    max_pressure_drop: Annotated[Quantity | None, _POSITIVE_PRESSURE] = None
    max_vessel_recovery: Annotated[float | None, FRACTION] = None
    max_vessel_pressure_drop: Annotated[Quantity | None, _POSITIVE_PRESSURE] = None
    min_power_density: Annotated[Quantity | None, Measure("a power per area", ("W/m^2",), "3 W/m2")] = None
    min_specific_energy: Annotated[Quantity | None, replace(SPECIFIC_ENERGY, from_low=False)] = None

    def per_element(self) -> bool:
        """Whether any limit holds for each element."""
        return any(limit is not None for limit in (self.max_flux, self.max_recovery, self.max_pressure_drop))


class Optimize(Table):
    """What to optimize, by changing which keys, within which bounds."""

    objective: Annotated[str | None, one_of(OBJECTIVES)] = None
    vary: tuple[str, ...] | None = None
    bounds: dict[str, Any] = {}  # noqa: RUF012  pydantic copies it

    @field_validator("vary", mode="before")
    @classmethod
    def _accept_one_key(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("bounds")
    @classmethod
    def _flatten(cls, given: dict[str, Any]) -> dict[str, Any]:
        """TOML reads an unquoted `draw.pressure = ...` as nested tables."""
        flat: dict[str, Any] = {}
        for key, entry in given.items():
            nested = cls._flatten(entry) if isinstance(entry, dict) else {"": entry}
            flat |= {f"{key}.{inner}" if inner else key: bounds for inner, bounds in nested.items()}
        return flat
