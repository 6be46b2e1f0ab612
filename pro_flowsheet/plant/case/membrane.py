"""The `[membrane]` table and its temperature laws."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, FiniteFloat, PlainSerializer, model_validator

from pro_flowsheet.model.physics import water
from pro_flowsheet.model.physics.constants import GAS_CONSTANT, ZERO_CELSIUS
from pro_flowsheet.model.physics.maths import Value, exp, polynomial
from pro_flowsheet.model.physics.membrane import (
    CEILINGS,
    ORIENTATION_ALIASES,
    PROPERTIES,
    SLOPES,
    Law,
    LocalState,
    Orientation,
)
from pro_flowsheet.model.physics.own_functions import MATHS_ADVICE
from pro_flowsheet.model.physics.own_laws import OwnLaw
from pro_flowsheet.model.physics.transport import DEFAULT_LAW, LAW_ALIASES, TRANSPORT_LAWS
from pro_flowsheet.model.properties import SOLUTIONS
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.base import BadKeyError, Table, for_stage, one_of
from pro_flowsheet.plant.case.catalogue import catalogue, catalogued
from pro_flowsheet.plant.case.quantities import (
    FRACTION,
    LENGTH,
    PRESSURE,
    SALINITY,
    SPEED,
    TEMPERATURE,
    Measure,
    Quantity,
    written,
)
from pro_flowsheet.plant.case.roles import (
    Role,
)
from pro_flowsheet.plant.case.tested import (
    AS_WRITTEN,
    OF_THE_CELL,
    TESTED,
    Range,
    Ranges,
    is_per_stage,
    one_recorded,
    ranges_of,
)
from pro_flowsheet.plant.case.waters import DIFFUSIVITY

#: These describe one membrane, and go with it. The other keys say how a plant uses whichever it has.
OF_ONE_MEMBRANE = (
    *PROPERTIES,
    *SLOPES,
    *(f"{key}_law" for key in PROPERTIES),
    *("feed_salt_permeability", "transport_law", "reflection_coefficient", "fitted_with"),
    *OF_THE_CELL,
    *TESTED,
)
TRANSPORT_LAW = one_of(TRANSPORT_LAWS, LAW_ALIASES)
_LAW_NEEDS = {"constant": None, "viscosity": None, "arrhenius": "activation_energy", "polynomial": "coefficients"}
_ENERGY = Measure("a molar energy", ("J/mol",), "40 kJ/mol", low=-2e5, high=2e5)
WATER_PERMEABILITY = Measure("a water permeability", ("m/s/Pa",), "2 LMH/bar", high=CEILINGS["water_permeability"])
_SALT_PERMEABILITY = replace(SPEED, meaning="a salt permeability", high=CEILINGS["salt_permeability"])
_STRUCTURAL_PARAMETER = replace(LENGTH, example="400 um", high=CEILINGS["structural_parameter"])
_SLOPE = Measure("a relative change per pressure", ("1/Pa",), "0.02 1/bar", low=-1e-3, high=1e-3).each()
_PRESSURE_DIFFERENCE = replace(PRESSURE, meaning="a pressure difference", low=-PRESSURE.high)
_ORIENTATIONS = one_of([one.value for one in Orientation], ORIENTATION_ALIASES)
_CONDUCTANCE = Measure("a heat transfer coefficient", ("W/m^2/K",), "240 W/m2/K", from_low=True)


class TemperatureLaw(Table):
    """How a membrane property varies about its value at `reference_temperature`."""

    #: How the property follows the temperature.
    law: Annotated[str, one_of(_LAW_NEEDS)]
    #: Where the property has the value that the case gives.
    reference_temperature: Annotated[Quantity, TEMPERATURE] = TEMPERATURE.read("25 degC")
    #: Of the law `arrhenius`.
    activation_energy: Annotated[Quantity | None, _ENERGY] = None
    #: Of powers of the temperature in degC, from the constant term up. Only their shape counts.
    coefficients: tuple[FiniteFloat, ...] | None = None
    #: The temperatures between which it holds. A polynomial needs them.
    valid: Annotated[tuple[Quantity, Quantity] | None, TEMPERATURE.each("range")] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("activation_energy", "coefficients"):
            if key == _LAW_NEEDS[self.law] and not getattr(self, key):
                raise BadKeyError(key, f"missing; the {self.law} law needs it.")
            if key != _LAW_NEEDS[self.law] and getattr(self, key):
                raise BadKeyError(key, f"does not belong to the {self.law} law.")
        if self.law == "polynomial" and self.valid is None:
            raise BadKeyError("valid", 'missing; a polynomial needs its range, such as ["15 degC", "50 degC"].')
        if self.valid and not self.valid[0].si <= self.reference_temperature.si <= self.valid[1].si:
            raise BadKeyError("reference_temperature", f"{self.reference_temperature} is outside the valid range.")
        if self.valid and self.coefficients:
            celsius = np.linspace(self.valid[0].si, self.valid[1].si, 50) - ZERO_CELSIUS
            if not np.all(np.asarray(polynomial(celsius, self.coefficients)) > 0):
                raise BadKeyError("coefficients", "the polynomial is not positive throughout its valid range.")
        return self

    def temperature(self, draw: Value, feed: Value) -> Value:
        """The temperature that the law follows: the feed's for viscosity, and otherwise the mean."""
        return feed if self.law == "viscosity" else (draw + feed) / 2

    def factor(self, state: LocalState) -> Value:
        """The property at a point, over its value at the reference temperature."""
        temperature = self.temperature(state.draw_temperature, state.feed_temperature)
        reference = self.reference_temperature.si
        if self.law == "viscosity":
            return water.viscosity(reference) / water.viscosity(temperature)
        if self.activation_energy:
            return exp(self.activation_energy.si / GAS_CONSTANT * (1 / reference - 1 / temperature))
        now, then = (
            polynomial(kelvin - ZERO_CELSIUS, self.coefficients or (1.0,)) for kelvin in (temperature, reference)
        )
        return now / then


class FunctionLaw(Table):
    """A factor on a membrane property that a Python function gives, from the `LocalState`."""

    law: Annotated[Law, PlainSerializer(written)]
    #: It states no range of temperature.
    valid: None = None

    def factor(self, state: LocalState) -> Value:
        """The property at a point, over the value that the case gives."""
        lacking = "A coupon gives it no wall concentrations or flux. " if state.water_flux is None else ""
        law = OwnLaw("a law of the membrane", self.law, advice=lacking + MATHS_ADVICE)
        found: Value = law(state)
        if isinstance(found, float | np.ndarray) and not np.isfinite(found).all():
            raise law.mistake("gives no finite number here. It may divide by zero, or take a negative number's root.")
        return found


def _law(given: Any) -> TemperatureLaw | FunctionLaw:
    return FunctionLaw(law=given) if callable(given) else TemperatureLaw.model_validate(given)


def _laws(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return tuple(map(_law, given))
    return None if given is None else (_law(given),)


_Laws = Annotated[tuple[TemperatureLaw | FunctionLaw, ...] | None, BeforeValidator(_laws)]
_PerStage = Quantity | tuple[Quantity, ...]


class Membrane(Table):
    """Transport properties. Any key may be a list with one entry per stage."""

    #: A membrane of the catalogue, which gives whatever the case does not.
    name: Annotated[str | tuple[str, ...] | None, one_of(catalogue("membranes")), Role.CATALOGUE] = None
    #: A.
    water_permeability: Annotated[_PerStage, WATER_PERMEABILITY.each()]
    #: B. It may be zero.
    salt_permeability: Annotated[_PerStage, _SALT_PERMEABILITY.or_zero().each()]
    #: With analysed waters, the B of the feed's own salts; by default B.
    feed_salt_permeability: Annotated[_PerStage | None, _SALT_PERMEABILITY.or_zero().each()] = None
    #: S, of the porous support. It may be zero.
    structural_parameter: Annotated[_PerStage, _STRUCTURAL_PARAMETER.or_zero().each()]
    #: Also written `AL-DS` or `PRO` for the first, and `AL-FS` or `FO` for the second.
    orientation: Annotated[str | tuple[str, ...], _ORIENTATIONS] = Orientation.active_layer_facing_draw.value
    #: By default `solution_diffusion`.
    transport_law: Annotated[str | tuple[str, ...] | None, TRANSPORT_LAW] = None
    #: Of the law `SKK`.
    reflection_coefficient: Annotated[float | tuple[float, ...] | None, FRACTION.each()] = None
    #: A is multiplied by 1 + slope x (draw pressure - feed pressure), at each point.
    water_permeability_pressure_slope: Annotated[_PerStage | None, _SLOPE] = None
    #: The same for B.
    salt_permeability_pressure_slope: Annotated[_PerStage | None, _SLOPE] = None
    #: The same for S.
    structural_parameter_pressure_slope: Annotated[_PerStage | None, _SLOPE] = None
    #: Multiplies A.
    fouling_factor: Annotated[float | tuple[float, ...], FRACTION.each()] = 1.0
    #: For conduction between the streams, with `module.energy_balance`; by default 240 W/m2/K.
    heat_transfer_coefficient: Annotated[_PerStage | None, _CONDUCTANCE.each()] = None
    #: How A follows the temperature. In Python, it may be any function of the local state.
    water_permeability_law: _Laws = None
    #: The same for B.
    salt_permeability_law: _Laws = None
    #: The same for S.
    structural_parameter_law: _Laws = None
    #: The solution model with which A, B and S were fitted. A result warns if the case has another.
    fitted_with: Annotated[str | tuple[str, ...] | None, one_of(SOLUTIONS), Role.ADVICE] = None
    #: The draw's film coefficient in the cell of that fit. Only a coupon's curve uses it.
    fitted_draw_film: Annotated[Quantity | None, one_recorded(SPEED), AS_WRITTEN, Role.ADVICE] = None
    #: The same for the feed's film.
    fitted_feed_film: Annotated[Quantity | None, one_recorded(SPEED), AS_WRITTEN, Role.ADVICE] = None
    #: The same for the salt's diffusivity.
    fitted_diffusivity: Annotated[Quantity | None, one_recorded(DIFFUSIVITY), AS_WRITTEN, Role.ADVICE] = None
    #: The range in which it was tested, such as `["5 bar", "48 bar"]`. A result warns far outside it.
    tested_pressure: Annotated[Ranges, ranges_of(_PRESSURE_DIFFERENCE), AS_WRITTEN, Role.ADVICE] = None
    #: The same for the draw's salinity.
    tested_draw_salinity: Annotated[Ranges, ranges_of(SALINITY), AS_WRITTEN, Role.ADVICE] = None
    #: The same for the feed's salinity.
    tested_feed_salinity: Annotated[Ranges, ranges_of(SALINITY), AS_WRITTEN, Role.ADVICE] = None

    @model_validator(mode="before")
    @classmethod
    def _fill_from_catalogue(cls, given: Any) -> Any:
        """A value that the case gives stands as given: it replaces the catalogue's value and that value's law.

        A law's table that does not say which `law` it is amends the catalogue's. The catalogue's tested ranges hold as
        long as any of its A, B and S does.
        """
        if not isinstance(given, Mapping) or not given.get("name"):
            return given
        names = given["name"] if isinstance(given["name"], list | tuple) else [given["name"]]
        tables = [catalogued("membranes", name, "name")["membrane"] for name in names]
        filled = dict(given)
        for key in PROPERTIES:
            filled.setdefault(key, [table[key] for table in tables])
            law = f"{key}_law"
            own = given.get(law, None if key in given else {})
            if isinstance(own, Mapping) and "law" not in own and any(law in table for table in tables):
                filled[law] = [{**table[law], **own} if law in table else {"law": "constant"} for table in tables]
        if not all(key in given for key in PROPERTIES):
            for key in TESTED:
                if any(key in table for table in tables):
                    filled.setdefault(key, [table.get(key, []) for table in tables])
        return filled

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_reflection(self.transport_law, self.reflection_coefficient)
        return self

    def overrides(self) -> Iterator[Note]:
        """Warnings about values of the case's own that undo what naming a membrane would lead one to expect."""
        names = self.name if isinstance(self.name, tuple) else [self.name] if self.name else []
        tables = [catalogue("membranes")[name]["membrane"] for name in names]
        given = {key: written(getattr(self, key)) for key in PROPERTIES}
        if tables and not any(given[key] in (tables[0][key], [table[key] for table in tables]) for key in PROPERTIES):
            own = ", ".join(key for key in OF_ONE_MEMBRANE if getattr(self, key) is not None)
            yield warning("membrane_name_overridden", key="membrane.name", own=own, name=json.dumps(self.name))
            return
        for key in PROPERTIES:
            if not getattr(self, f"{key}_law") and any(f"{key}_law" in table for table in tables):
                yield warning("temperature_law_replaced", key=f"membrane.{key}")

    def law(self, key: str, stage: int) -> TemperatureLaw | FunctionLaw | None:
        """The law of one of the `PROPERTIES` in a stage, or None if it is constant."""
        laws = getattr(self, f"{key}_law")
        law = laws and (laws[0] if len(laws) == 1 else for_stage(laws, stage))
        return law if law and law.law != "constant" else None

    def tested(self, key: str, stage: int) -> Range:
        """The two ends of one of the `TESTED` ranges in a stage, or nothing if it is not known."""
        ranges = getattr(self, key) or ()
        return ranges[stage - 1] if is_per_stage(ranges) else ranges

    def orientation_in(self, stage: int) -> Orientation:
        """Which way the membrane faces in a stage."""
        return Orientation(_word_in(self.orientation, stage))

    def transport_law_in(self, stage: int) -> str:
        """The name of a stage's transport law."""
        return _word_in(self.transport_law or DEFAULT_LAW, stage)


def _word_in(given: str | tuple[str, ...], stage: int) -> str:
    return given if isinstance(given, str) else given[0 if len(given) == 1 else stage - 1]


def check_reflection(laws: str | tuple[str, ...] | None, coefficient: object) -> None:
    """Refuse a table whose transport law lacks its reflection coefficient."""
    for name in [laws] if isinstance(laws, str) else laws or ():
        if TRANSPORT_LAWS[name].has_reflection and coefficient is None:
            raise BadKeyError("reflection_coefficient", f"missing; the transport law {name} needs it, such as 0.95.")
