"""Make the passes of a SWRO plant from a case's `[swro]`."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from pyomo.environ import Var

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.physics.membrane import TemperatureCorrection
from pro_flowsheet.model.physics.transport import DEFAULT_LAW, TransportLaw
from pro_flowsheet.model.properties import SOLUTIONS, Solution
from pro_flowsheet.model.unit_models import ReverseOsmosis, ROModule, TwoPassSWRO
from pro_flowsheet.model.unit_models.base import SalineUnitData
from pro_flowsheet.model.unit_models.parts.adaptive import FEWEST_CELLS
from pro_flowsheet.model.unit_models.rating import Permeabilities, Rating, rated_permeabilities
from pro_flowsheet.model.unit_models.ro_module import ROModuleData
from pro_flowsheet.model.unit_models.two_pass import TwoPassSWROData
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.module import is_correlation
from pro_flowsheet.plant.case.quantities import CONCENTRATION
from pro_flowsheet.plant.case.solutes import analysed_waters
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.inputs import Inputs, Rule, stage_key
from pro_flowsheet.plant.flowsheets.specifying import specify
from pro_flowsheet.plant.flowsheets.stage import CHANNEL_KEYS, bind_channel, channel_options
from pro_flowsheet.plant.graphs.graph import End
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS
from pro_flowsheet.plant.graphs.packaging import SWRO
from pro_flowsheet.plant.graphs.specification import pass_level


def add_swro(plant: Builder) -> TwoPassSWROData:
    """The passes and their machines as one unit, which is yet to be connected."""
    table = plant.case.swro
    assert table is not None
    passes = {f"pass_{number}": _module_options(plant, number) for number in range(1, table.pass_count + 1)}
    swro = plant.add(SWRO, TwoPassSWRO, energy_recovery=table.energy_recovery, passes=table.pass_count, **passes)
    for number, unit in enumerate(swro.membranes(), 1):
        _bind_pass(plant, unit, number)
    for pump in swro.pumps():
        specify(plant, pump, UNIT_KINDS["pump"], of_swro=True)
    if table.energy_recovery:
        specify(plant, swro.exchanger, UNIT_KINDS["exchanger"], of_swro=True)
        plant.mixers.append((swro.mixer, "exchangers"))
    return swro


def _module_options(plant: Builder, number: int) -> dict[str, Any] | None:
    """Those of a pass's `ROModule`, or None if it is ideal."""
    assert plant.case.swro is not None
    if not (table := plant.case.swro.real_pass(number)):
        return None
    return {
        "channel": channel_options(table.channel, table.choices()),
        "temperature_laws": _temperature_laws(plant.inputs, plant.case, f"swro.pass_{number}"),
        "transport_law": table.transport_law or DEFAULT_LAW,
        "mesh_elements": FEWEST_CELLS,
        "has_property_variables": plant.property_variables,
    }


def add_pass(plant: Builder, name: str) -> None:
    """The next pass as a unit of its own, whose recovery settles its pressure."""
    number = len(plant.passes()) + 1
    options = _module_options(plant, number)
    unit = plant.add(name, ReverseOsmosis) if options is None else plant.add(name, ROModule, **options)
    _bind_pass(plant, unit, number)
    plant.graph.levels[End(name, "inlet")] = pass_level(name)


def _temperature_laws(inputs: Inputs, case: Case, table: str) -> dict[str, TemperatureCorrection]:
    keys = {name: case.get(table).reference_key(name) for name in Permeabilities._fields}
    return {name: TemperatureCorrection(inputs.variable(f"{table}.{key}")) for name, key in keys.items() if key}


def _bind_pass(plant: Builder, unit: SalineUnitData, number: int) -> None:
    """Fix a pass's recovery and design."""
    inputs, case = plant.inputs, plant.case

    def key(own: str, existing: str) -> str:
        return existing if plant.is_existing and case.get(existing) is not None else own

    inputs.bind(unit.recovery[unit.time_point], stage_key(case, key("swro.recovery", "swro.existing.recovery"), number))
    if isinstance(unit, ROModuleData):
        table = f"swro.pass_{number}"
        _bind_vessels(inputs, case, unit, table, key(f"{table}.vessels", f"swro.existing.pass_{number}_vessels"))
    else:
        inputs.bind(unit.rejection, stage_key(case, "swro.rejection", number))
        inputs.bind(unit.pressure_margin, stage_key(case, "swro.pressure_margin", number))
    specify(plant, unit, UNIT_KINDS["ro"], of_swro=True)


def _bind_vessels(inputs: Inputs, case: Case, module: ROModuleData, table: str, vessels: str) -> None:
    elements, length = f"{table}.elements", f"{table}.element_length"
    inputs.bind(module.area, lambda numbers: numbers[vessels] * numbers[elements] * numbers[f"{table}.element_area"])
    inputs.bind(module.vessels, vessels)
    inputs.bind(module.elements, elements)
    if length in case.numbers:
        inputs.bind(module.length, lambda numbers: numbers[elements] * numbers[length])
    inputs.bind(module.fouling_factor, f"{table}.fouling_factor")
    if module.config.transport_law.has_reflection:
        inputs.bind(module.reflection_coefficient, f"{table}.reflection_coefficient")
    for name in Permeabilities._fields:
        key = f"{table}.{name}"
        inputs.bind(module.component(name), key if key in case.numbers else _rated(case, table, module, name))
    bind_channel(inputs, module.channel, f"{table}.channel")


def _rated(case: Case, table: str, module: ROModuleData, name: str) -> Rule:
    """A or B as it follows from the pass's rating. Makers test with NaCl, whatever the plant's salt is."""
    model = SOLUTIONS["nacl" if analysed_waters(case) else case.solution.model]
    model = model if model.solute == "NaCl" else SOLUTIONS["nacl"]
    settings = [one for one in model.settings if f"solution.{one}" in case.numbers]
    choices = dict(zip(("mass_transfer", "friction"), case.get(table).choices(), strict=True))
    words = tuple((key, choice) for key, choice in choices.items() if choice == "none" or is_correlation(choice))
    dimensions = [key for own, key in CHANNEL_KEYS.items() if isinstance(module.channel.component(own), Var)]
    dimensions = [key for key in dimensions if not key.endswith("_multiplier")]  # the tested element was clean
    is_by_volume = case.get(f"{table}.rating.salinity").base == CONCENTRATION
    has_length = any(map(is_correlation, choices.values()))

    def rule(numbers: Mapping[str, Value]) -> float:
        def number(key: str) -> float:
            if isinstance(found := numbers[key], float):
                return found
            raise InputError(f"optimize.vary: {key} cannot be a decision while the rating of {table} gives A or B.")

        tested = ("flow", "rejection", "salinity", "pressure", "recovery", "temperature")
        sheet = Rating(*(number(f"{table}.rating.{key}") for key in tested))
        solution = model, tuple((one, number(f"solution.{one}")) for one in settings)
        channel = words + tuple((key, number(f"{table}.channel.{key}")) for key in dimensions)
        size = number(f"{table}.element_area"), number(f"{table}.element_length") if has_length else 1.0
        law = module.config.transport_law
        transport = law, number(f"{table}.reflection_coefficient") if law.has_reflection else 1.0
        try:
            return float(getattr(_permeabilities(solution, sheet, is_by_volume, size, channel, transport), name))
        except InputError as error:
            raise InputError(f"{table}.rating: {error}", code=error.code) from None

    return rule


_Settings = tuple[tuple[str, Any], ...]


@lru_cache(maxsize=128)
def _permeabilities(
    model: tuple[type[Solution], _Settings],
    sheet: Rating,
    is_by_volume: bool,
    size: tuple[float, float],
    channel: _Settings,
    transport: tuple[TransportLaw, float],
) -> Permeabilities:
    """The sheet's salinity is a concentration if it `is_by_volume`."""
    solution = model[0](**dict(model[1]))
    if is_by_volume:
        sheet = sheet._replace(mass_fraction=solution.mass_fraction(sheet.mass_fraction, sheet.temperature))
    return rated_permeabilities(solution, sheet, *size, dict(channel), *transport)
