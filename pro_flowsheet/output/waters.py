"""The tables that describe a case's waters, and the saturation that they reach in its membranes."""

from collections.abc import Iterator, Mapping
from typing import Any

from pro_flowsheet.model.chemistry.composition import SPECIES
from pro_flowsheet.model.chemistry.speciation import MINERALS
from pro_flowsheet.output.sections import Section
from pro_flowsheet.plant.results.amounts import number
from pro_flowsheet.plant.results.result import Result

#: Each water's figures by its name, as in a result's `waters`.
Described = Mapping[str, Mapping[str, Any]]

_PROPERTIES = {
    "temperature_C": ("Temperature", "degC"),
    "salinity_g_L": ("Salinity", "g/L"),
    "salinity_g_kg": ("Salinity", "g/kg"),
    "density_kg_m3": ("Density", "kg/m3"),
    "osmotic_pressure_bar": ("Osmotic pressure", "bar"),
    "viscosity_mPa_s": ("Viscosity", "mPa s"),
    "ionic_strength_mol_kg": ("Ionic strength", "mol/kg"),
    "pH": ("pH", ""),
    "charge_imbalance_percent": ("Charge imbalance", "%"),
    "acid_mg_L": ("Acid dosed", "mg/L"),
}
_TWO_DECIMALS = ("pH", "charge_imbalance_percent")
_MEANING = "An index is the log10 of the saturation: a scale can form above zero."


def mineral_label(mineral: str) -> str:
    """A mineral's key in words."""
    return mineral.replace("_", " ").capitalize()


def _index(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 2) + 0.0:+.2f}"


def _figure(key: str, value: float | None) -> str:
    return f"{round(value, 2) + 0.0:.2f}" if value is not None and key in _TWO_DECIMALS else number(value)


def _by_water(title: str, waters: Described, rows: list[list[str]], remark: str = "") -> Section:
    return Section(title, rows, f"l{'r' * len(waters)}l", ("", *map(str.capitalize, waters), ""), remark)


def properties_section(waters: Described) -> Section:
    """Each water as it is taken in, and what was done to its analysis."""
    rows = [["Model", *(water["model"] for water in waters.values()), ""]]
    for key, (label, unit) in _PROPERTIES.items():
        values = [water.get(key) for water in waters.values()]
        if any(value is not None for value in values) and (key != "acid_mg_L" or any(values)):
            rows.append([label, *(_figure(key, value) for value in values), unit])
    return _by_water("Waters", waters, rows, " ".join(_remarks(waters)))


def _remarks(waters: Described) -> Iterator[str]:
    for name, water in waters.items():
        if closure := water.get("closed_with"):
            yield f"The {name}'s charges were balanced by adding {closure['amount']} of {closure['ion']}."
        if water.get("acid_mg_L"):
            yield f"The {name}'s osmotic pressure here counts its CO2. A stream's does not, as CO2 crosses freely."
        if water.get("left_out"):
            yield f"Left out of the {name}: {', '.join(water['left_out'])}."
        if water.get("not_detected"):
            yield f"Not detected in the {name}, and taken as none: {', '.join(water['not_detected'])}."


def analysis_sections(waters: Described) -> Iterator[Section]:
    """The ions of the analysed waters, and their saturation before they meet a membrane."""
    analysed = {name: water for name, water in waters.items() if water.get("ions_mg_L")}
    ions, indices = ([water[key] for water in analysed.values()] for key in ("ions_mg_L", "saturation"))
    if species := [name for name in SPECIES if any(name in one for one in ions)]:
        rows = [[name, *(number(one.get(name)) for one in ions), "mg/L"] for name in species]
        yield _by_water("Ions, as modelled", analysed, rows)
    if minerals := [name for name in MINERALS if any(name in one for one in indices)]:
        rows = [[mineral_label(name), *(_index(one.get(name)) for one in indices), ""] for name in minerals]
        yield _by_water("Saturation indices at the intake", analysed, rows, _MEANING)


def membranes_of(result: Result) -> dict[str, Mapping[str, Any]]:
    """Each stage and pass that has saturation indices, by what a reader calls it."""
    parts = {f"Pass {place}": one for place, one in enumerate(result.get("passes", ()), 1)}
    parts |= {f"Stage {place}": one for place, one in enumerate(result["stages"], 1)}
    return {name: one for name, one in parts.items() if one.get("saturation")}


def scaling_sections(result: Result) -> Iterator[Section]:
    """Each mineral's highest index in each stage and pass, with where it occurs and its limit."""
    parts, limits = membranes_of(result), result["case"].get("limits", {}).get("max_saturation", {})
    rows = [
        [mineral_label(mineral)]
        + [
            f"{_index(one['saturation'][mineral])} at {one['saturation_position'][mineral]:4.0%}"
            if mineral in one["saturation"]
            else "-"
            for one in parts.values()
        ]
        + ([_index(limits.get(mineral))] if limits else [])
        for mineral in MINERALS
        if any(mineral in one["saturation"] for one in parts.values())
    ]
    if rows:
        header = ("", *parts, *(["Limit"] if limits else []))
        where = "A position is along the draw's path in a stage, and along the brine's in a pass."
        yield Section("Highest saturation indices", rows, "l" + "r" * (len(header) - 1), header, f"{_MEANING} {where}")
