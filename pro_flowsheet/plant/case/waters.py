"""The tables `[solution]`, `[draw]` and `[feed]`."""

from dataclasses import replace
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.chemistry.solute import ACIDS, Solute, dosed, solute_of
from pro_flowsheet.model.properties import SOLUTIONS, Solution
from pro_flowsheet.model.properties.analysed import AnalysedSolution, AnalysedWaters
from pro_flowsheet.model.properties.solution import new_solution
from pro_flowsheet.plant.case.analysis import Analysis
from pro_flowsheet.plant.case.base import BadKeyError, Table, one_of
from pro_flowsheet.plant.case.quantities import (
    FLOW,
    PRESSURE,
    SALINITY,
    SPECIFIC_ENERGY,
    TEMPERATURE,
    Measure,
    Quantity,
)
from pro_flowsheet.plant.case.roles import (
    Part,
    Role,
    Scale,
)

#: Sulphuric acid is cheaper, but adds to the gypsum.
_USUAL_ACID = "HCl"
#: Of a water that is pretreated. Works that lose nothing have no backwash, and need no such key.
KEPT_SHARE = Measure("a fraction", high=0.9999)
DIFFUSIVITY = Measure("a diffusivity", ("m^2/s",), "1.5e-9 m2/s", high=1e-6)
_PerStage = Quantity | tuple[Quantity, ...] | None
_AVAILABLE_FLOW = replace(FLOW, advice_if_low="In a table of periods, 0 is allowed too, and shuts the plant down.")


class SolutionTable(Table):
    """The solution model, and the temperature of any stream that gives none."""

    #: The model of a water that has no analysis.
    model: Annotated[str, one_of(SOLUTIONS)] = "ideal_nacl"
    #: Of both streams, unless they set their own.
    temperature: Annotated[Quantity, TEMPERATURE, Scale.TEMPERATURE] = TEMPERATURE.read("25 degC")
    #: Of the solution. `ideal_nacl` reads it, with 0.89 mPa s by default, and analysed waters do if it is given.
    viscosity: Annotated[Quantity | None, Measure("a viscosity", ("Pa*s",), "0.89 mPa*s", high=1.0)] = None
    #: Of the salt. `ideal_nacl` reads it, with 1.5e-9 m2/s by default, and analysed waters do if it is given.
    diffusivity: Annotated[Quantity | None, DIFFUSIVITY] = None

    def build(self) -> Solution:
        """The model itself."""
        model = SOLUTIONS[self.model]
        settings = {name: given.si for name in model.settings if (given := getattr(self, name, None))}
        return new_solution(model, **settings)


class ImpliedSalinity(Quantity):
    """That of an analysis. It is not written back, so that it follows a later change of the analysis."""


class Water(Table):
    """What a water has besides its salinity: its ions, and the acid that is dosed to it."""

    #: The key of its salinity.
    salinity_name: ClassVar[str] = "salinity"

    analysis: Annotated[Analysis | None, Role.DESIGN] = None
    #: The pH to which acid lowers an analysed water.
    dosed_ph: Annotated[float | None, Measure("a pH", low=4.5, high=10.0, from_low=True), Role.DESIGN] = None
    #: What is dosed; by default HCl.
    acid: Annotated[str | None, one_of(ACIDS), Role.DESIGN] = None

    def solute(self) -> Solute:
        """Its salts, after any dosing."""
        assert self.analysis is not None
        found = solute_of(self.analysis.composition())
        if self.dosed_ph is None or found.ph is None or self.dosed_ph >= found.ph:
            return found
        return dosed(found, self.dosed_ph, self.acid or _USUAL_ACID)

    def solution(self) -> Solution:
        """The model of this water alone, for a salinity in moles."""
        assert self.analysis is not None
        if self.analysis.molar_mass is None:
            raise InputError("an analysis of several ions has no molar mass. Give its strength by mass, as in g/L.")
        return AnalysedSolution(AnalysedWaters({"water": self.solute()}), "water", self.analysis.molar_mass)

    def with_salinity(self) -> Self:
        """The same, with the salinity of its analysis if it has no other."""
        if self.analysis is None or getattr(self, self.salinity_name) is not None:
            return self
        ratio = self.solute().ratio
        read = SALINITY.read(f"{1000 * ratio / (1 + ratio):.8g} g/kg")
        return self.model_copy(update={self.salinity_name: ImpliedSalinity(read.text, read.si, read.base)})

    @model_validator(mode="after")
    def _check_water(self) -> Self:
        if self.acid and self.dosed_ph is None:
            raise BadKeyError("dosed_ph", f"missing; give the pH to which {self.acid} is dosed.")
        if self.analysis and self.analysis.is_proportions_only and getattr(self, self.salinity_name) is None:
            raise BadKeyError(
                self.salinity_name, f'missing; give the strength of the {self.analysis.formula}, such as "1 mol/L".'
            )
        try:
            found = solute_of(self.analysis.composition()) if self.analysis else None
        except InputError as error:
            raise BadKeyError("analysis", str(error)) from None
        if self.dosed_ph is not None:
            if found is None or found.ph is None:
                raise BadKeyError("dosed_ph", "needs an analysis of this water that has its pH and its alkalinity.")
            try:
                self.solute()
            except InputError as error:
                raise BadKeyError("dosed_ph", str(error)) from None
        return self


class Draw(Water):
    """The salty stream."""

    #: Beside an `analysis`, which then gives only the proportions, or in place of one.
    salinity: Annotated[Quantity | None, SALINITY, Scale.SALINITY] = None
    #: What the whole plant takes in.
    flow: Annotated[Quantity | None, FLOW, Scale.PERMEATE, Part.PRO] = None
    #: A cap on that intake. With no `flow`, a simulation takes all of it. In a desalination plant it caps the brine
    #: that goes to PRO.
    available_flow: Annotated[Quantity | None, _AVAILABLE_FLOW, Role.LIMIT] = None
    #: At the stage's inlet. To simulate, a stage after a turbine needs its own entry. To optimize, it may be left out.
    pressure: Annotated[_PerStage, PRESSURE.each(), Scale.OSMOTIC_PRESSURE, Part.PRO] = None
    #: By default `solution.temperature`.
    temperature: Annotated[Quantity | None, TEMPERATURE, Scale.TEMPERATURE] = None
    #: Energy per volume of the intake, which is taken off the net power.
    pretreatment: Annotated[Quantity | None, SPECIFIC_ENERGY] = None
    #: The share of the intake that is left after pretreatment. The works then show as a unit, with their backwash.
    pretreatment_recovery: Annotated[float | None, KEPT_SHARE, Role.DESIGN] = None


class Feed(Water):
    """The fresh stream."""

    #: Beside an `analysis`, which then gives only the proportions, or in place of one. It may be zero.
    salinity: Annotated[Quantity | None, SALINITY, Scale.SALINITY] = None
    #: What the whole plant takes in. A single value is the total, of which every stage gets the same part.
    flow: Annotated[_PerStage, FLOW.each(), Scale.PERMEATE, Part.PRO] = None
    #: A cap on the total intake. With no `flow`, a simulation takes all of it.
    available_flow: Annotated[Quantity | None, _AVAILABLE_FLOW, Role.LIMIT] = None
    #: What the feed pump delivers; a valve wastes what remains at the outlet. By default the pump just overcomes the
    #: channel's friction, and the outlet is at 0 bar.
    pressure: Annotated[Quantity | None, PRESSURE] = None
    #: By default `solution.temperature`.
    temperature: Annotated[Quantity | None, TEMPERATURE, Scale.TEMPERATURE] = None
    #: Energy per volume of the intake, which is taken off the net power.
    pretreatment: Annotated[Quantity | None, SPECIFIC_ENERGY] = None
    #: The share of the intake that is left after pretreatment. The works then show as a unit, with their backwash.
    pretreatment_recovery: Annotated[float | None, KEPT_SHARE, Role.DESIGN] = None
