"""The warning of scale in a feed that has only a salinity. Its thresholds are assumptions, and it says so."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from pro_flowsheet.model.physics import flux
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.unit_models.pro_module import PROModuleData
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case

#: Reverse osmosis of brackish and waste water seldom recovers more, as carbonates, sulphates or silica precipitate.
_SCALING_RECOVERY = 0.85
#: A feed that stays below this, in g/L, is taken to be safe from scale at any recovery.
_HARMLESS_SALINITY = 1.0
#: Seawater nears saturation in gypsum at about three times its strength, in g/L.
_SCALING_SALINITY = 100.0
#: A feed that already comes as a brine is taken to bear this much recovery.
_BRINE_RECOVERY = 0.1


def enrichment(stage: PROModuleData) -> list[Value]:
    """How many times the feed's own salts are concentrated at the active layer, at each point, if none of them cross.

    The draw's leak is left out, as one salt cannot tell whether that brings any scale.
    """
    profile = stage.profile
    water, resistance = profile.feed.water, profile.feed_resistances[-1]
    entering = water[profile.feed.node_order()[0]]
    return [
        flux.feed_wall_concentration(entering / water[node], profile.water_flux[node], 0.0, resistance[node])
        for node in profile.points
    ]


def _scale_free_recovery(salinity: float) -> float:
    """The most that is taken to be safe to recover from a feed of this many g/L, rounded down."""
    recovery = min(max(_SCALING_RECOVERY, 1 - salinity / _HARMLESS_SALINITY), 1 - salinity / _SCALING_SALINITY)
    return math.floor(1000 * max(recovery, _BRINE_RECOVERY) + 1e-6) / 1000


def scaling_warnings(
    case: Case,
    summary: Mapping[str, Any],
    stages: Mapping[str, Any],
    salinity: float,
    readings: Mapping[str, list[float]],
) -> Iterator[Note]:
    """One warning at most, for a feed of this many g/L: of the bulk, or else of the active layer."""
    if not stages:
        return
    safe = _scale_free_recovery(salinity)
    overall = summary["permeate_m3_h"] / summary["feed_intake_m3_h"]
    about = {"key": "limits.max_vessel_recovery", "salinity": salinity, "safe": 100 * safe}
    name = max(stages, key=lambda name: stages[name]["recovery"])
    recovery, spent = stages[name]["recovery"], stages[name]["feed_outlet_salinity_g_L"]
    if "draw" in case.layout.waters and overall > max(safe, recovery) + 1e-6:
        yield warning("scaling_in_series", value=overall, percent=100 * overall, **about)
    elif recovery > safe and case.numbers.get("limits.max_vessel_recovery", 1.0) > safe:  # or else it is a violation
        yield warning("scaling", unit=name, value=recovery, percent=100 * recovery, spent=spent, limit=safe, **about)
    else:
        factor, name = max((max(readings[f"{name} enrichment"]), name) for name in stages)
        if factor > 1 / (1 - safe):
            about = {"key": "feed.analysis", "unit": name, "salinity": salinity}
            yield warning("scaling_at_active_layer", value=factor, safe=1 / (1 - safe), **about)
