"""The pressure and the flows that a case's membrane and waters call for, roughly."""

import math
from dataclasses import dataclass

from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.physics.membrane import PROPERTIES, LocalState, Membrane
from pro_flowsheet.model.physics.transport import transport_law
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.base import for_stage
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import VOLUME_FLOW, Quantity
from pro_flowsheet.studies.optimization.keys import varied

#: A draw's film coefficient in a spiral element, in m/s; near enough for an estimate.
_USUAL_FILM = 5e-5


@dataclass(frozen=True)
class Scales:
    """The sizes that a case's membrane and waters set."""

    #: The highest useful draw pressure, in Pa.
    pressure: float
    #: The permeate at half the osmotic difference if no stream were diluted or concentrated, in m3/s.
    permeate: float
    #: The draw pressure at which a pressure slope takes A, B or S to zero. Beyond it the equations mean nothing.
    ceiling: float = math.inf
    #: B times the area, in m3/s: the flow of either water that the leak of salt could bring to the other's salinity.
    leak: float = 0.0


def _waters(case: Case) -> tuple[float, float]:
    """The concentrations of the draw and the feed; in a desalination plant, rough ones."""
    if not (swro := case.swro_plant):
        return case.concentration("draw.salinity"), case.concentration("feed.salinity")
    seawater = case.concentration("swro.seawater_salinity")
    brine = seawater * swro.brine_factor()
    return brine, 0.8 * seawater if case.layout.pro_feed == "seawater" else 0.0


def _greatest_reflection(case: Case) -> float:
    """The largest share of the osmotic difference that acts across the membrane of any stage."""
    membrane = case.get("membrane")
    if any(split_entry(key)[0] == "membrane.reflection_coefficient" for key in varied(case)):
        return 1.0
    return max(
        float(for_stage(membrane.reflection_coefficient, stage))
        if transport_law(membrane.transport_law_in(stage)).has_reflection
        else 1.0
        for stage in range(1, case.stage_count + 1)
    )


def scales_of(case: Case) -> Scales:
    """Estimate the scales from the flux law at the inlets."""
    if not case.stage_count:
        return Scales(0.0, 0.0)
    solution, temperature = case.solution_for(), case.get(case.temperature_key("draw")).si
    concentrations, fresh = _waters(case), solution if case.layout.desalinates else case.solution_for("feed.salinity")
    draw, feed = (
        solution.mass_fraction(concentrations[0], temperature),
        fresh.mass_fraction(concentrations[1], temperature),
    )
    difference = solution.osmotic_pressure(draw, temperature) - fresh.osmotic_pressure(feed, temperature)
    osmotic = max(_greatest_reflection(case) * as_float(difference), 1e-3 * BAR)
    water, salt, support = (for_stage(case.get(f"membrane.{key}"), 1).si for key in PROPERTIES)
    membrane = Membrane(water, salt, support, case.get("membrane").orientation_in(1))
    slope = osmotic / max(concentrations[0] - concentrations[1], 1e-9)
    state = LocalState(temperature, temperature, osmotic / 2, *concentrations)
    estimate, _ = membrane.fluxes(
        state, (1 / _USUAL_FILM, 0.0), solution.diffusivity(feed, temperature), lambda c: slope * c
    )
    elements = sum(number for key, number in case.numbers.items() if key.startswith("module.elements"))
    area = elements * case.numbers["module.vessels"] * case.numbers["module.element_area"]
    slopes = [number for key, number in case.numbers.items() if split_entry(key)[0].endswith("_pressure_slope")]
    ceiling, floor = (
        min((-1 / slope for slope in slopes if slope < 0), default=math.inf),
        case.numbers.get("feed.pressure", 0.0),
    )
    permeate = area * max(float(estimate), 1e-4 * water * osmotic)
    return Scales(osmotic + floor, permeate, ceiling + floor, area * _least_leak(case))


def _least_leak(case: Case) -> float:
    """The least B of any stage, over its whole area. Zero if a decision could lower that."""
    permeability, active = "membrane.salt_permeability", "module.active_fraction"
    if any(split_entry(key)[0] in (permeability, active, "module.element_area") for key in varied(case)):
        return 0.0

    def least(name: str) -> float:
        return min((number for key, number in case.numbers.items() if split_entry(key)[0] == name), default=0.0)

    return least(permeability) * least(active)


def typical_flow(case: Case, key: str, scales: Scales) -> float:
    """The `permeate`, or one intake's share of it, by volume or by mass as the case gives that flow."""
    share = 1 / case.feed_count if key.startswith("feed.flow[") else 1.0
    return share * scales.permeate * per_volume(case.get(key))


def per_volume(flow: Quantity) -> float:
    """What 1 m3/s is in the SI unit of a flow, which is by volume or, near enough, by mass."""
    return 1.0 if flow.base == VOLUME_FLOW else 1000.0
