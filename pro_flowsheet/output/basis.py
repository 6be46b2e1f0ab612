"""A report's basis of design: the waters, what is assumed, and what has been checked against measurement."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from pro_flowsheet.output.inputs import inputs_of, shortened, split_quantity
from pro_flowsheet.output.sections import Section, frame_section
from pro_flowsheet.output.tags import tagged
from pro_flowsheet.plant.case.catalogue import catalogue
from pro_flowsheet.plant.case.parameters import split_parameter_key
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.result import Result

_WATERS = {
    "swro.seawater_salinity": "Seawater's salinity",
    "draw.salinity": "Draw's salinity",
    "feed.salinity": "Feed's salinity",
    "draw.available_flow": "Draw available",
    "feed.available_flow": "Feed available",
    "solution.temperature": "Temperature",
    "draw.temperature": "Draw's temperature",
    "feed.temperature": "Feed's temperature",
}
_PLANT = {
    "membrane.water_permeability": "PRO membrane's water permeability, A",
    "membrane.salt_permeability": "Its salt permeability, B",
    "membrane.structural_parameter": "Its structural parameter, S",
    "module.element_area": "Area of an element",
    "module.flow_pattern": "Flow pattern",
    "machines.pump_efficiency": "Pumps' efficiency",
    "machines.turbine_efficiency": "Turbines' efficiency",
    "machines.exchanger_efficiency": "Exchangers' efficiency",
    "swro.pump_efficiency": "RO pumps' efficiency",
    "swro.exchanger_efficiency": "RO exchanger's efficiency",
}
_FOULING = {
    "fouling.permeability_halves_at": "Load at which A has halved",
    "fouling.structure_doubles_at": "Load at which S has doubled",
    "fouling.friction_doubles_at": "Load at which the feed's friction has doubled",
    "fouling.salt_permeability_rise_per_year": "Rise of B in a year",
    "fouling.strength": "Load for each m3/m2 of permeate",
    "fouling.load": "Present load",
    "fouling.age_years": "Membranes' age, years",
    "cleaning.interval": "Cleaning every",
    "cleaning.downtime": "Its downtime",
    "cleaning.recovery": "Share of the new load that it removes",
    "cleaning.cost": "Its cost",
}
_MONEY = {
    "costs.electricity": "Electricity",
    "costs.membrane": "Membrane",
    "costs.membrane_life_years": "Membranes' life, years",
    "costs.installation_factor": "Installed cost over price",
    "costs.utilization": "Share of the time running",
    "costs.discount_rate": "Discount rate",
    "costs.electricity_escalation_per_year": "Real rise of electricity in a year",
    "costs.fixed_running_cost": "Fixed running cost",
    "costs.tax_rate": "Tax rate",
    "costs.depreciation_years": "Depreciation, years",
    "costs.lifetime_years": "Project's life, years",
}
_SOLUTIONS = {"ideal_nacl": "an ideal solution of NaCl", "nacl": "NaCl solution", "seawater": "sea salt solution"}
#: The manual's page on measured fluxes has the evidence, and a test holds these figures to it.
_FLUX_CHECK = (
    "The PRO flux law, on 58 runs of laboratory coupons: three membranes, NaCl, room temperature and up to 48 bar. Its "
    "bias is from {bias} %, and it is up to 22 % low on a salty feed."
)
_BIAS, _IDEAL_BIAS = "-12 to +5", "-11 to +13"
_ANALYSIS_CHECK = "Analysed waters' osmotic coefficients, to 1.3 % for six single salts at 25 degC."


class Basis(NamedTuple):
    """What a study rests on."""

    tables: list[Section]
    assumed: list[str]
    checked: list[str]
    unchecked: list[str]


def own_values(studies: Iterable[Record]) -> Section:
    """What single units have in place of the shared efficiencies and prices."""
    rows = []
    for study in studies:
        for one in (one for one in inputs_of(study) if one.is_read):
            if found := split_parameter_key(one.key):
                what = " ".join(found).replace("_", " ").capitalize()
                rows.append([study["configuration"], what, shortened(one.value).replace("^", "")])
    return Section("Units' own values, in place of the shared ones", rows, "llr")


def basis_of(study: Record, point: Result | None = None) -> Basis:
    """Of a result, a year, a lifetime or a spread, with the waters of its own `point` if that is known.

    What a table of periods sets is shown with the periods.
    """
    given = {one.key: one.value for one in inputs_of(study) if one.is_read}
    point = study if isinstance(study, Result) else point
    waters = _intakes(point) if point else _table("Waters", _WATERS, given, study)
    own = own_values([study])
    tables = [waters, _table("Membrane and machines", _PLANT, given, study), _table("Money", _MONEY, given, study)]
    tables += [
        own._replace(rows=[row[1:] for row in own.rows], align="lr"),
        _table("Fouling and cleaning", _FOULING, given, study),
    ]
    has_pro, has_analysis = study.get("stages") != [], any(".analysis." in key for key in given)
    bias = _IDEAL_BIAS if given.get("solution.model") == "ideal_nacl" and not has_analysis else _BIAS
    checked = [_FLUX_CHECK.format(bias=bias)] * has_pro + [_ANALYSIS_CHECK] * has_analysis
    return Basis(
        [table for table in tables if table.rows],
        list(_assumed(study, given)),
        checked,
        list(_unchecked(study, given, has_pro)),
    )


def _intakes(result: Result) -> Section:
    plant = tagged(result)
    taken = {one.number: plant.units[one.source.unit] for one in plant.streams}
    names = {number: str(unit) for number, unit in taken.items() if unit.kind == "intake"}
    table = plant.table.loc[list(names), ["flow_m3_h", "salinity_g_L", "osmotic_pressure_bar", "temperature_C"]]
    return frame_section("Intakes", pd.concat([pd.Series(names, name="intake"), table], axis=1))


def _table(title: str, labels: Mapping[str, str], given: Mapping[str, Any], study: Record) -> Section:
    def value(key: str) -> str:
        text = shortened(given[key]).replace("^", "").replace("_", "-")
        return text + " (assumed)" * (key in study.get("cost_assumptions", ()))

    return Section(title, [[label, value(key)] for key, label in labels.items() if key in given], "lr")


def _assumed(study: Record, given: Mapping[str, Any]) -> Iterator[str]:
    if any(".analysis." in key for key in given):
        yield "An analysed water's salts act as one solute, so a membrane does not tell its ions apart."
    elif solution := _SOLUTIONS.get(given.get("solution.model", "")):
        yield f"Each water is modelled as {solution} of its salinity. With no analysis, scaling is only estimated."
    yield "Flow is steady, and is shared evenly among the vessels."
    if not any(key.endswith("_part_load") and on for key, on in given.items()) and "machines.pump_efficiency" in given:
        yield "Each machine keeps its efficiency at any load."
    if not any(key.startswith("layouts.") and key.endswith((".pressure_drop", ".length")) for key in given):
        yield "Pipes and filters lose no pressure."
    amounts = (
        split_quantity(value)[0] for key, value in given.items() if "pretreatment" in key and ".curves." not in key
    )
    if "costs.installation_factor" in given and not any(amounts):
        yield "The waters need no pretreatment, or get it free."
    if "costs.installation_factor" in given:
        yield f"Money is in {study.metric('npv').unit}, without inflation."
    for key in (key for key in given if key.startswith("costs.exchange_rates.")):
        yield f"One {key.rpartition('.')[2]} is worth {given[key]}."
    if named := given.get("costs.prices"):
        yield f"{catalogue('prices')[named]['description']}, wherever the case gives no price of its own."
    if unsourced := [key.removeprefix("costs.") for key in study.get("cost_assumptions", ()) if key in given]:
        yield f"These prices and rates are defaults with no source: {', '.join(unsourced).replace('_', ' ')}."
    if given.get("costs.tax_rate"):
        yield "The owner sets a year's loss against other profits."
    if study.get("objective"):
        yield "The optimum is a local one, within the case's bounds and limits."


def _unchecked(study: Record, given: Mapping[str, Any], has_pro: bool) -> Iterator[str]:
    if has_pro:
        yield (
            "Whole modules and plants, with their films and friction, and the flux law in seawater or warm streams. "
            "These agree with closed forms and with separate models only."
        )
    if any(key.startswith("swro.") for key in given):
        yield "Reverse osmosis. An element that is given by its maker's rating meets it by construction."
    if "timeline" in study:
        yield "The course of fouling, which follows the case's own constants."
    if "costs.installation_factor" in given:
        yield "The costs, which are estimates and no quotations."
