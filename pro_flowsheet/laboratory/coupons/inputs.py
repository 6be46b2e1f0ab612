"""The warnings about what a coupon is given: what it assumes, and what it does not read."""

from collections.abc import Iterator, Mapping
from typing import Any

from pro_flowsheet.model.physics.membrane import PROPERTIES, SLOPES
from pro_flowsheet.model.physics.transport import TRANSPORT_LAWS
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.solutes import analysed_waters
from pro_flowsheet.plant.results.extrapolation import other_solution_model
from pro_flowsheet.plant.results.waters import analysis_warnings, permeability_warnings

_OF_A_STAGE = (
    *("name", "orientation", "fouling_factor", "transport_law", "reflection_coefficient", "feed_salt_permeability"),
    *PROPERTIES,
    *SLOPES,
)


def input_warnings(case: Case, tables: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[Note]:
    """`case` is the cell's. It was made from the `tables`, with the `changes` that the arguments give."""
    assert case.membrane is not None
    yield from case.membrane.overrides()
    yield from other_solution_model(case)
    yield from analysis_warnings(case)
    yield from permeability_warnings(case)
    if any(isinstance(value := case.get(f"membrane.{key}"), tuple) and len(set(value)) > 1 for key in _OF_A_STAGE):
        yield warning("first_stage_membrane", key="membrane", unit="stage_1")
    analysed, law = analysed_waters(case), case.membrane.transport_law_in(1)
    if case.membrane.reflection_coefficient is not None and not TRANSPORT_LAWS[law].has_reflection:
        yield warning("reflection_unused", key="membrane.reflection_coefficient", law=law)
    if case.membrane.feed_salt_permeability is not None and not analysed:
        yield warning("feed_permeability_unused", key="membrane.feed_salt_permeability")
    if isinstance(swro := tables.get("swro"), Mapping) and swro.get("analysis") and "draw" not in analysed:
        yield warning("seawater_analysis_unused", key="swro.analysis")
    if "solution.model" in changes and len(analysed) == len(case.layout.waters):
        yield warning("model_unused", key="model")
    if "solution.diffusivity" in changes and "diffusivity" not in case.properties().settings:
        yield warning("diffusivity_unused", key="diffusivity", model=case.solution.model)
