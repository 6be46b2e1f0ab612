"""Where a plant can have more than one steady state.

In a counter-current stage with much membrane for its flows, leaked salt is carried back by the feed and can return to
the draw. That loop can settle in two ways, so the answer depends on where the solver came from.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pro_flowsheet.model.physics.constants import HOUR
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.base import for_stage

#: B times the area over the draw's flow: the transfer units of the leak. A working plant has a tenth of this at most,
#: and two states have been found from 1.7 up.
_LEAKY = 1.0
#: The gross power is a sum over the cells, each of which may be off by the mesh's tolerance.
_SAME_POWER = 10 * MESH_TOLERANCE


def leaky_stages(case: Case, summary: Mapping[str, Any]) -> list[int]:
    """The numbers of the stages that may have a second steady state."""
    return [
        number
        for number, stage in enumerate(summary["stages"], 1)
        if for_stage(case.get("module.flow_pattern"), number) == "counter_current"
        and for_stage(case.get("membrane.salt_permeability"), number).si * stage["area_m2"]
        > _LEAKY * stage["draw_flow_m3_h"] / HOUR
    ]


def multiplicity_warnings(case: Case, summary: Mapping[str, Any]) -> Iterator[Note]:
    """A warning for each of the `leaky_stages`."""
    for number in leaky_stages(case, summary):
        yield warning("second_steady_state", unit=f"stage_{number}")


def is_same_state(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two summaries of one case differ by no more than their meshes allow.

    Between two pinches the water can cross almost anywhere, which moves the gross power and not the recovery.
    """
    pairs = zip(one["stages"], other["stages"], strict=True)
    size = abs(one["gross_power_W"]) + abs(one["friction_power_W"])
    is_same_power = abs(one["gross_power_W"] - other["gross_power_W"]) <= _SAME_POWER * size
    return is_same_power and all(abs(ours["recovery"] - theirs["recovery"]) <= MESH_TOLERANCE for ours, theirs in pairs)
