"""Make one PRO stage from a case's `[membrane]` and `[module]`."""

from collections.abc import Mapping, Sequence
from typing import Any

from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.model.physics.membrane import PROPERTIES, SLOPES, Law, PressureLaw
from pro_flowsheet.model.physics.transport import SOLUTION_DIFFUSION
from pro_flowsheet.model.properties.streams import si
from pro_flowsheet.model.unit_models.parts.geometry import ChannelGeometry
from pro_flowsheet.model.unit_models.pro_module import SIDES, PROModuleData
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.membrane import FunctionLaw, TemperatureLaw
from pro_flowsheet.plant.case.module import Channel, is_correlation
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint
from pro_flowsheet.plant.flowsheets.fouling import fouled
from pro_flowsheet.plant.flowsheets.inputs import Inputs, Rule, share, stage_key

#: The key for each variable that a channel may have.
CHANNEL_KEYS = {
    "height": "height",
    "width": "width",
    "porosity": "porosity",
    "hydraulic_diameter": "hydraulic_diameter",
    "mass_transfer_multiplier": "mass_transfer_multiplier",
    "friction_multiplier": "friction_multiplier",
    "film_coefficient": "mass_transfer",
    "pressure_drop": "friction",
}


def channel_options(channel: Channel, choices: tuple[Any, Any]) -> dict[str, Any]:
    """A channel's configuration, given its choices of film and friction."""
    film, friction = ("fixed" if isinstance(choice, Quantity) else choice for choice in choices)
    return {
        "mass_transfer": film,
        "friction": friction,
        "has_width": channel.width is not None,
        "has_hydraulic_diameter": channel.hydraulic_diameter is not None,
    }


def stage_options(case: Case, stage: int) -> dict[str, Any]:
    """The configuration of a stage's `PROModule`."""
    module, membrane = case.module, case.membrane
    assert module is not None
    assert membrane is not None
    laws = {key: membrane.law(key, stage) for key in PROPERTIES}
    options: dict[str, Any] = {
        "flow_pattern": module.flow_pattern,
        "orientation": membrane.orientation_in(stage),
        "transport_law": membrane.transport_law_in(stage),
        "membrane_laws": {key: _function_of(law) for key, law in laws.items() if law},
    }
    for side in SIDES:
        options[f"{side}_channel"] = channel_options(getattr(module, f"{side}_channel"), module.choices(side))
    if module.fibres and any(is_correlation(choice) for side in SIDES for choice in module.choices(side)):
        options["fibres"] = f"draw_in_{module.fibres.draw_side}"
        options["cross_wound"] = module.fibres.core_diameter is not None
    return options


def _function_of(law: TemperatureLaw | FunctionLaw) -> Law:
    """A module checks a user's function itself, and names the stage and the property if it fails."""
    return law.law if isinstance(law, FunctionLaw) else law.factor


def stage_elements(case: Case, stage: int) -> Rule:
    """The number of elements in series in a stage."""
    if case.stage_count == 1 or not isinstance(case.get("module.area_split"), tuple):
        return share(case, "module.elements", stage, case.stage_count)
    shares = [f"module.area_split[{number}]" for number in range(1, case.stage_count + 1)]
    return lambda numbers: numbers["module.elements"] * numbers[shares[stage - 1]] / sum(numbers[key] for key in shares)


def bind_stage(inputs: Inputs, case: Case, module: PROModuleData, stage: int) -> None:
    """Fix a stage's design variables."""
    elements = stage_elements(case, stage)
    for name in (*PROPERTIES, *SLOPES, "fouling_factor", "heat_transfer_coefficient", "reflection_coefficient"):
        if module.component(name) is not None and case.get(f"membrane.{name}") is not None:
            inputs.bind(module.component(name), fouled(case, f"membrane.{name}", stage))
    if module.config.own_permeabilities:
        inputs.bind(module.solute_permeability["feed"], fouled(case, "membrane.feed_salt_permeability", stage))
    inputs.bind(
        module.area, lambda numbers: numbers["module.vessels"] * elements(numbers) * numbers["module.element_area"]
    )
    inputs.bind(module.active_fraction, "module.active_fraction")
    if module.component("length") is not None:
        inputs.bind(module.length, lambda numbers: elements(numbers) * numbers["module.element_length"])
        inputs.bind(module.elements, elements)
        inputs.bind(module.vessels, "module.vessels")
    if module.config.fibres:
        for name in ("inner_diameter", "outer_diameter", "packing_fraction"):
            inputs.bind(module.component(name), f"module.fibres.{name}")
    if module.config.cross_wound:
        inputs.bind(module.core_diameter, "module.fibres.core_diameter")
        has_length = case.get("module.fibres.length") is not None
        inputs.bind(module.fibre_length, "module.fibres.length" if has_length else "module.element_length")
    for side in SIDES:
        bind_channel(inputs, module.component(f"{side}_channel"), f"module.{side}_channel", stage)


def bind_channel(inputs: Inputs, geometry: ChannelGeometry, table: str, stage: int | None = None) -> None:
    """Fix the variables that a channel has. That of a `stage` may be fouled."""
    for name, key in CHANNEL_KEYS.items():
        variable = geometry.component(name)
        if variable is not None and variable.is_variable_type():
            inputs.bind(variable, fouled(inputs.case, f"{table}.{key}", stage) if stage else f"{table}.{key}")


def bind_polarization(
    inputs: Inputs, case: Case, module: PROModuleData, salinities: Sequence[str], leaking: Sequence[int]
) -> None:
    """Switch off the feed's polarization if it has no salt: none from its intakes, and none from `leaking` stages.

    With nothing to polarize, exp() x 0 only ill-conditions the model. Another transport law may leak without a B.
    """
    salts = {*salinities, *(stage_key(case, "membrane.salt_permeability", stage) for stage in leaking)}
    if module.config.transport_law is SOLUTION_DIFFUSION and not salts & set(inputs.decisions):
        inputs.bind(module.polarization_factor, lambda numbers: float(bool(sum(numbers[key] for key in salts))))


def slope_constraints(case: Case, module: PROModuleData) -> list[PlantConstraint]:
    """Keep each pressure slope from taking its property below zero, at either end of the module."""
    draw_in, draw_out, feed_in, feed_out = (
        module.stream(f"{side}_{end}").pressure for side in SIDES for end in ("inlet", "outlet")
    )
    if case.get("module.flow_pattern") == "co_current":
        extremes = [draw_in - feed_in, draw_out - feed_out]
    else:
        extremes = [draw_in - feed_out, draw_out - feed_in]

    def constraint(key: str) -> PlantConstraint:
        law, what = PressureLaw(si(module.component(key))), key.removesuffix("_pressure_slope").replace("_", " ")

        def worst(factors: Sequence[float], bars: Mapping[str, float]) -> dict[str, float]:
            return {"difference": bars["first" if factors[0] <= factors[1] else "last"]}

        about = {"key": f"membrane.{key}", "unit": module.local_name, "what": what}
        factors, bars = [law.pressure_factor(each) for each in extremes], [each / BAR for each in extremes]
        return PlantConstraint(
            "slope_takes_membrane_to_zero", factors, about, {"first": bars[0], "last": bars[1]}, worst
        )

    return [constraint(key) for key in SLOPES if case.get(f"membrane.{key}") is not None]
