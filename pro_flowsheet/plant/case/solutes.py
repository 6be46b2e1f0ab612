"""The solutes of a case: the one of its solution model or, if any of its waters is analysed, one for each water."""

from typing import TYPE_CHECKING

from pro_flowsheet.model.chemistry.composition import Basis, Composition
from pro_flowsheet.model.chemistry.solute import Solute, solute_of
from pro_flowsheet.model.properties import SOLUTIONS, IdealNaCl, NaCl, Seawater, Solution
from pro_flowsheet.model.properties.analysed import AnalysedSolution, AnalysedWaters
from pro_flowsheet.plant.case.analysis_sources import bundled_water
from pro_flowsheet.plant.case.base import BadKeyError
from pro_flowsheet.plant.case.waters import Water

if TYPE_CHECKING:
    from pro_flowsheet.plant.case.schema import Case

#: The table of each water, by the name of its solute.
TABLES = {"draw": "draw", "feed": "feed", "seawater": "swro"}
#: The water of each key of a salinity.
WATER_OF = {"draw.salinity": "draw", "feed.salinity": "feed", "swro.seawater_salinity": "seawater"}
SALINITY_OF = {water: key for key, water in WATER_OF.items()}
_NACL = Composition((("Na", 1.0), ("Cl", 1.0)), Basis.WATER)


def analysed_waters(case: "Case") -> dict[str, Water]:
    """The tables of those that have an analysis."""
    tables = {water: getattr(case, TABLES[water]) for water in case.layout.waters}
    return {water: table for water, table in tables.items() if table and table.analysis}


def analysis_keys(case: "Case") -> list[str]:
    """The keys that the solutes are made from."""
    keys = []
    for water, table in analysed_waters(case).items():
        assert table.analysis is not None
        names = [
            f"analysis.{name}" for name, _, _ in table.analysis.entries() if name not in table.analysis.overruled_keys
        ]
        keys += [f"{TABLES[water]}.{name}" for name in (*names, "dosed_ph", "acid")]
    return keys


def _assumed_solute(case: "Case", water: str) -> Solute:
    """The salt of the solution model, for a water that has only a salinity."""
    model = SOLUTIONS[case.solution.model]
    if model in (IdealNaCl, NaCl):
        return solute_of(_NACL)
    if model is Seawater:
        return solute_of(bundled_water("seawater").composition())
    raise BadKeyError(
        f"{TABLES[water]}.analysis",
        f"missing. Another water's analysis, or a conductivity, needs the {water}'s ions, and those of the solution "
        f"model {model.name} are not known.",
    )


def salts_of(case: "Case", water: str) -> Solute:
    """The ions of one water: those of its analysis, or else those of the solution model."""
    tables = analysed_waters(case)
    return tables[water].solute() if water in tables else _assumed_solute(case, water)


def mixture_of(case: "Case") -> AnalysedWaters:
    """The model of a case that has an analysed water."""
    solutes, given = {water: salts_of(case, water) for water in case.layout.waters}, case.solution
    viscosity, diffusivity = (quantity.si if quantity else None for quantity in (given.viscosity, given.diffusivity))
    return AnalysedWaters(solutes, viscosity, diffusivity)


def solution_of(case: "Case", water: str) -> Solution:
    """The model of one water alone."""
    tables = analysed_waters(case)
    if not tables or water not in case.layout.waters:
        return case.solution.build()
    analysis = tables[water].analysis if water in tables else None
    molar_mass = analysis.molar_mass if analysis else SOLUTIONS[case.solution.model].molar_mass
    return AnalysedSolution(mixture_of(case), water, molar_mass)
