"""A case's waters as they enter its plant, and what was assumed in reading their analyses."""

import math
from collections.abc import Iterator
from copy import deepcopy
from functools import lru_cache
from typing import Any

import pandas as pd

from pro_flowsheet.model.chemistry.composition import SPECIES
from pro_flowsheet.model.chemistry.saturation import minerals_of, phosphate_indices
from pro_flowsheet.model.chemistry.solute import Solute, solute_of, state_of
from pro_flowsheet.model.chemistry.speciation import PHOSPHATE
from pro_flowsheet.model.physics import water as pure_water
from pro_flowsheet.model.physics.constants import BAR, GAS_CONSTANT, ZERO_CELSIUS
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.properties.analysed import AnalysedWaters
from pro_flowsheet.notes import Kind, Note, as_data, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.solutes import SALINITY_OF, TABLES, analysed_waters
from pro_flowsheet.plant.case.waters import Water
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.saturation import SATURATED

#: A salt with less than this share of its ions paired as NaCl crosses a membrane unlike it. Sea salt has 0.84.
_LIKE_NACL = 0.7


class Waters(Record):
    """The waters of a case, as `describe_waters` returns them.

    It has the key `draw` or `seawater`, and `feed` if the plant takes one. Each holds `salinity_g_L`, `density_kg_m3`,
    `osmotic_pressure_bar`, `charge_imbalance_percent`, `saturation` and more. `table` has a column for each water.

    Example:
        >>> import pro_flowsheet as pro
        >>> list(pro.describe_waters("dead_sea").table.columns)
        ['draw', 'feed']
    """

    @property
    def by_name(self) -> dict[str, dict[str, Any]]:
        """The waters alone, without the notes and the case."""
        return {name: self[name] for name in self if name in TABLES}

    @property
    def table(self) -> pd.DataFrame:
        """A row for each figure, with those of `saturation` and `ions_mg_L` named as in `saturation.calcite`."""
        return pd.json_normalize(list(self.by_name.values())).set_axis(list(self.by_name)).select_dtypes("number").T

    def __repr__(self) -> str:
        each = (f"{name} {one['salinity_g_L']:.4g} g/L" for name, one in self.by_name.items())
        return f"<Waters: {', '.join(each)}>"


def describe_waters(case: CaseLike) -> Waters:
    """Describe the waters that a case's plant takes in, after any dosing. No plant is solved.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.

    Returns:
        The `Waters`. Those that are analysed have PHREEQC's own figures, and the log10 index of each mineral.

    Raises:
        InputError: The case or one of its analyses cannot be used.

    Example:
        >>> import pro_flowsheet as pro
        >>> round(pro.describe_waters("hard_sewage").feed["saturation"]["gypsum"], 1)
        -1.1
    """
    case = load_case(case)
    notes = as_data([*analysis_warnings(case), *permeability_warnings(case)], [Kind.WARNING])
    return Waters({"title": case.title} | figures_of_waters(case) | notes | {"case": case.to_dict()}, case)


def figures_of_waters(case: Case) -> dict[str, dict[str, Any]]:
    """Each water that the plant takes in. The numbers of an analysed one are PHREEQC's own, and not a fit's."""
    model, tables, found = case.properties(), analysed_waters(case), {}
    for place, water in enumerate(case.layout.waters):
        key, kelvin = SALINITY_OF[water], case.get(case.temperature_key("feed" if water == "feed" else "draw")).si
        fraction, solution = case.mass_fraction(key, kelvin), case.solution_for(key)
        found[water] = {
            "model": solution.name if water in tables or not tables else case.solution.model,
            "temperature_C": kelvin - ZERO_CELSIUS,
            "salinity_g_kg": 1000 * fraction,
            "salinity_g_L": as_float(solution.concentration(fraction, kelvin)),
            "density_kg_m3": as_float(solution.density(fraction, kelvin)),
            "osmotic_pressure_bar": as_float(solution.osmotic_pressure(fraction, kelvin)) / BAR,
            "viscosity_mPa_s": 1000 * as_float(solution.viscosity(fraction, kelvin)),
            "diffusivity_m2_s": as_float(solution.diffusivity(fraction, kelvin)),
            "charge_imbalance_percent": None,
            "saturation": {},
        }
        if isinstance(model, AnalysedWaters) and water in tables:
            found[water] |= _of_analysis(tables[water])
            found[water] |= deepcopy(_chemistry(model.waters[place], fraction, kelvin)) if fraction else {}
    return found


def _of_analysis(table: Water) -> dict[str, Any]:
    analysis = table.analysis
    assert analysis is not None
    return {
        "charge_imbalance_percent": analysis.charge_imbalance,
        "closed_with": analysis.closure and analysis.closure._asdict(),
        "left_out": list(analysis.left_out or ()),
        "not_detected": list(analysis.not_detected or ()),
        "source": analysis.source,
    }


@lru_cache(maxsize=64)
def _chemistry(solute: Solute, fraction: float, kelvin: float) -> dict[str, Any]:
    ratio = fraction / (1 - fraction)
    at_strength = solute.sample(ratio, kelvin)
    state = state_of(solute.intake(kelvin) if math.isclose(ratio, solute.ratio, rel_tol=1e-6) else at_strength)
    indices, minerals = dict(state.saturation), minerals_of((solute,), 0 if solute.has_carbon else None)
    if PHOSPHATE in minerals:
        indices[PHOSPHATE] = float(phosphate_indices(solute, [at_strength])[0])
    per_litre = ratio / state.volume
    return {
        "salinity_g_L": per_litre,
        "density_kg_m3": (1 + ratio) / state.volume,
        "osmotic_pressure_bar": GAS_CONSTANT * kelvin * as_float(pure_water.density(kelvin)) * state.osmolality / BAR,
        "ionic_strength_mol_kg": ratio * solute.ionic_strength,
        "pH": None if solute.ph is None else state.ph,
        "acid_mg_L": 1000 * solute.acid * per_litre,
        "ions_mg_L": {name: 1000 * moles * SPECIES[name].molar_mass * per_litre for name, moles in solute.content},
        "saturation": {mineral: indices[mineral] for mineral in minerals if math.isfinite(indices[mineral])},
    }


def analysis_warnings(case: Case) -> Iterator[Note]:
    """What was assumed in reading the analyses, and any dose that does nothing."""
    for water, table in analysed_waters(case).items():
        assert table.analysis is not None
        yield from table.analysis.notes(f"{TABLES[water]}.analysis")
        if table.dosed_ph is not None and not table.solute().acid:
            own = solute_of(table.analysis.composition()).ph
            yield warning("no_acid_needed", key=f"{TABLES[water]}.dosed_ph", value=table.dosed_ph, own=own)


def draw_warnings(case: Case) -> Iterator[Note]:
    """A draw is at its strongest as it comes, and a stage's own indices are those of the feed's side."""
    if (table := analysed_waters(case).get("draw")) and case.stage_count:
        kelvin = case.get(case.temperature_key("draw")).si
        indices = _chemistry(table.solute(), case.mass_fraction("draw.salinity", kelvin), kelvin)["saturation"]
        if over := {mineral.replace("_", " "): index for mineral, index in indices.items() if index > SATURATED}:
            minerals = ", ".join(f"{mineral} ({index:+.2f})" for mineral, index in over.items())
            yield warning("draw_oversaturated", key="draw.analysis", value=max(over.values()), minerals=minerals)


def permeability_warnings(case: Case) -> Iterator[Note]:
    """Of a B that is known to have been measured with NaCl, where the salty water is quite another salt."""
    salty = case.layout.waters[0]
    if salty not in (tables := analysed_waters(case)):
        return
    moles = tables[salty].solute().moles
    if (share := 2 * min(moles.get("Na", 0.0), moles.get("Cl", 0.0)) / sum(moles.values())) >= _LIKE_NACL:
        return
    keys = [
        f"swro.pass_{number}.salt_permeability"
        for number in (1, 2)
        if case.swro_plant and (table := case.get(f"swro.pass_{number}")) and table.salt_permeability is None
    ]
    if case.stage_count and case.membrane:
        is_catalogued = case.membrane.name and "membrane.salt_permeability" not in case.given_keys()
        keys += ["membrane.salt_permeability"] if is_catalogued or case.membrane.fitted_with else []
    yield from (warning("permeability_of_nacl", key=key, value=share, water=salty) for key in keys)
