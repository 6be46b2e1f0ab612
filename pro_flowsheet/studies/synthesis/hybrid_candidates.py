"""The case of each hybrid in a search, and where its optimization starts."""

from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.base import for_stage
from pro_flowsheet.plant.case.roles import LEAST_BRANCH
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.studies.optimization.keys import requested
from pro_flowsheet.studies.synthesis.candidates import FIRST_RECYCLE, fraction_key, shared_case
from pro_flowsheet.studies.synthesis.hybrid_family import BRINE_SPLIT, RETURN_SPLIT, Hybrid, Site

_BRINE_SHARE = "swro.brine_to_pro"
#: A tap starts with no more of the brine than this, so that the RO's own exchanger has some.
_FIRST_TAP = 0.5
#: A return pays only if the brine is diluted to less than the sea's salinity, which takes less brine and less pressure
#: than suit a discharge. That is a second optimum, so a second start has these parts of them, and this share returning.
_DILUTING, _OPEN_RETURN = 0.4, 0.5
#: A start takes only these from another optimum. The SWRO design stays the case's, which money is measured against.
_CARRIED = ("draw.pressure", "feed.flow")


def common_hybrid_case(case: Case) -> tuple[Case, list[str]]:
    """What all the hybrids share, with a configuration that has their feed. Also what was left out."""
    swro, feed = case.swro, case.feed
    assert swro is not None
    for table in ("membrane", "module"):
        if case.get(table) is None:
            raise InputError(f"{table}: missing; search needs it for the PRO stage that it adds.")
    has_flow, has_retentate = bool(feed.flow or feed.available_flow), swro.pass_count > 1
    has_feed = feed.salinity is not None and (has_flow or case.layout.pro_feed == "feed" or not has_retentate)
    if not (has_feed or has_retentate):
        raise InputError(
            "feed.salinity: missing; search needs a feed for PRO, and a SWRO plant of one pass has no retentate."
        )
    common, left_out = shared_case(case, "swro_pro_external" if has_feed else "swro_pro_retentate")
    if has_feed and case.optimize.vary is None and feed.available_flow:
        common = common.with_values({"optimize.vary": list(dict.fromkeys([*requested(common), "feed.flow"]))})
    if has_feed and not has_flow:  # as much as there is brine, which is what swro_pro_external takes
        brine = swro.seawater_volume() * (1 - for_stage(swro.recovery, 1))
        common = common.with_values({"feed.flow": f"{brine * 3600:.6g} m^3/h"})
    return common, left_out


def site_of(case: Case) -> Site:
    """What a `common_hybrid_case` settles."""
    assert case.swro is not None
    return Site(case.swro.pass_count, case.swro.energy_recovery, case.layout.pro_feed == "feed")


def hybrid_values(layout: Hybrid, case: Case, other: Hybrid, optimum: Result | None) -> dict[str, Any]:
    """The keys that turn the `common_hybrid_case` into a layout's, starting from the `optimum` of an `other`."""
    if not layout.stages:
        return {"configuration": layout.name}
    share = case.get(_BRINE_SHARE)
    first = {BRINE_SPLIT: min(share, _FIRST_TAP) if layout.brine == "tapped" else share, RETURN_SPLIT: FIRST_RECYCLE}
    values: dict[str, Any] = {}
    if optimum is not None:
        first |= optimum["case"]["layouts"][other.name]["fractions"]
        values |= {key: optimum["decisions"][key] for key in _CARRIED if key in optimum["decisions"]}
    fractions = {split: first[split] for split in layout.splits()}
    # The split's fraction takes the place of the bundled retrofit's share, within the same bounds.
    vary = [key for key in requested(case) if key != _BRINE_SHARE]
    bounds = {key: ends for key, ends in case.optimize.bounds.items() if key != _BRINE_SHARE}
    if BRINE_SPLIT in fractions:
        bounds[fraction_key(layout, BRINE_SPLIT)] = _share_bounds(layout, case)
    return values | {
        "layouts": {layout.name: {"paths": layout.paths(), "fractions": fractions}},
        "configuration": layout.name,
        _BRINE_SHARE: None,
        "optimize.vary": [*vary, *(fraction_key(layout, split) for split in fractions)],
        "optimize.bounds": bounds,
    }


def opened_values(layout: Hybrid, case: Case, other: Hybrid, optimum: Result | None) -> dict[str, Any]:
    """The `hybrid_values` of a layout that has a return, for a start at which that is wide open."""
    values = hybrid_values(layout, case, other, optimum)
    fractions = values["layouts"][layout.name]["fractions"]
    fractions[RETURN_SPLIT] = _OPEN_RETURN
    if BRINE_SPLIT in fractions:
        fractions[BRINE_SPLIT] *= _DILUTING
    if optimum is not None:
        values["draw.pressure"] = f"{_DILUTING * optimum['stages'][0]['draw_pressure_bar']:.6g} bar"
    return values


def _share_bounds(layout: Hybrid, case: Case) -> list[float]:
    """The case's, or else some to all. A tap never takes quite all, as the RO's own let-down needs a flow."""
    low, high = case.bounds(_BRINE_SHARE)
    most = min(1.0 if high is None else float(high), 1 - LEAST_BRANCH * (layout.brine == "tapped"))
    return [min(LEAST_BRANCH if low is None else float(low), most), most]
