"""How a stage's load and age change its membrane and its feed channel."""

from collections.abc import Mapping

from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import AGEING_KEY
from pro_flowsheet.plant.flowsheets.inputs import Rule, stage_key

#: Each key that the load changes, with the load at which its resistance doubles, and its power in that resistance.
_FOLLOWS_LOAD = {
    "membrane.fouling_factor": ("fouling.permeability_halves_at", -1),
    "membrane.structural_parameter": ("fouling.structure_doubles_at", 1),
    "module.feed_channel.friction_multiplier": ("fouling.friction_doubles_at", 1),
    "module.feed_channel.friction": ("fouling.friction_doubles_at", 1),
}
_FOLLOWS_AGE = ("membrane.salt_permeability", "membrane.feed_salt_permeability")


def fouled(case: Case, key: str, stage: int) -> Rule | str:
    """A key's value in a stage that has the case's `fouling.load` and `fouling.age_years`. Without them it is new."""
    clean = stage_key(case, key, stage)
    doubling, power = _FOLLOWS_LOAD.get(key, ("", 0))
    if doubling and case.get(doubling) and case.get("fouling.load"):
        load = stage_key(case, "fouling.load", stage)

        def loaded(numbers: Mapping[str, Value]) -> Value:
            return numbers[clean] * (1 + numbers[load] / numbers[doubling]) ** power

        return loaded
    if key in _FOLLOWS_AGE and AGEING_KEY in case.numbers and "fouling.age_years" in case.numbers:
        return lambda numbers: numbers[clean] * (1 + numbers[AGEING_KEY] * numbers["fouling.age_years"])
    return clean
