"""What a user should know about an optimum, or about why there is none."""

from collections.abc import Iterator

from pro_flowsheet.errors import InfeasibleError
from pro_flowsheet.notes import Note, Side, active_bound, texts, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.flowsheets.inputs import stage_key
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import INTEGER_KEYS, decides_swro, varied
from pro_flowsheet.studies.optimization.posed import Posed
from pro_flowsheet.studies.optimization.scales import scales_of
from pro_flowsheet.studies.optimization.statement import rests_on_power
from pro_flowsheet.studies.optimization.tolerances import AT_BOUND

_ABOVE_OSMOTIC = "draw_pressure_above_osmotic_difference"


def active_bounds(case: Case, decisions: Decisions) -> Iterator[Note]:
    """The decisions that are at a bound."""
    for key, low, high in zip(decisions.keys, decisions.lower, decisions.upper, strict=True):
        number, is_count = case.numbers[key], key in INTEGER_KEYS
        for side, bound in ((Side.LOWER, low), (Side.UPPER, high)):
            if abs(number - bound) <= (0 if is_count else AT_BOUND * min(abs(bound) or high, high - low)):
                yield decision_at_bound(case, key, side, bound)


def decision_at_bound(case: Case, key: str, side: Side, bound: float) -> Note:
    """The note of one, in the case's own unit."""
    given, plain = case.get(key), f"{bound:.0f}" if key in INTEGER_KEYS else f"{bound:.4g}"
    written = given.text_for(bound, 4) if isinstance(given, Quantity) else plain
    return active_bound("decision_at_bound", key=key, side=side, value=bound, bound=written)


def _excluded_values(case: Case, decisions: Decisions) -> Iterator[str]:
    """Where the case's bounds leave out its own value, as when they are left over from another plant.

    It must be the case as the user gave it, without the starting values that the optimizer makes up.
    """
    for key, low, high in zip(decisions.keys, decisions.lower, decisions.upper, strict=True):
        is_bounded = key in case.numbers and any(end is not None for end in case.bounds(key))
        if is_bounded and not low <= case.numbers[key] <= high:
            yield f"The case's own {key}, {case.get(key)}, lies outside its [optimize.bounds]."


def _is_pressure_varied(case: Case) -> bool:
    return bool({stage_key(case, "draw.pressure", 1), "draw.pressure"} & set(varied(case)))


def _above_osmotic(case: Case) -> Iterator[Note]:
    """A draw that must be pressed harder than it can draw. Only friction in the feed lets such a plant run at all."""
    key = stage_key(case, "draw.pressure", 1)
    if not case.stage_count or key not in case.numbers or any(map(decides_swro, varied(case))):
        return
    is_varied = _is_pressure_varied(case)
    least, osmotic = case.bounds(key)[0] if is_varied else case.get(key), scales_of(case).pressure
    if isinstance(least, Quantity) and least.si >= osmotic:
        code = "bound_above_osmotic" if is_varied else "pressure_above_osmotic"
        # A desalination plant's brine is only estimated, and on the salty side.
        stops_at = f"{least.text_for(osmotic, 2)} or so" if case.layout.desalinates else least.text_for(osmotic, 4)
        words = {"least": least, "osmotic": stops_at}
        yield warning(code, key="draw.pressure", side=Side.LOWER, value=least.si, **words)


def explained_refusal(error: InfeasibleError, posed: Posed) -> InfeasibleError:
    """A search's refusal, with what the case itself shows of its cause.

    A draw above its osmotic pressure comes first, as the pumps that would have to make up for it are not to blame.
    """
    causes, unmet, pressed = [str(error)], error.unmet, texts(list(_above_osmotic(posed.case)))
    if _ABOVE_OSMOTIC in unmet:
        causes += pressed if _is_pressure_varied(posed.case) else []
    elif pressed:
        causes, unmet = [*pressed, causes[0][0].upper() + causes[0][1:]], (_ABOVE_OSMOTIC, *unmet)
    causes += _excluded_values(posed.given, posed.bounds)
    return InfeasibleError(" ".join(causes), code=error.code, unmet=unmet)


def _parts_of_elements(case: Case) -> Iterator[Note]:
    """A total that is chosen among whole numbers need not give each stage one."""
    if "module.elements" in varied(case) and case.stage_count > 1 and case.get("module.area_split") is None:
        total = round(case.numbers["module.elements"])
        if total % case.stage_count:
            yield warning("parts_of_elements", key="module.elements", value=total, each=total / case.stage_count)


def remarks(case: Case, objective: Metric, summary: Summary, has_stopped_short: bool = False) -> Iterator[Note]:
    """Warnings about an optimum that is not what its objective's name suggests."""
    power = summary.get("saved_power_W", summary["net_power_W"])
    if case.stage_count and rests_on_power(objective, case) and power <= 0:
        code = "no_saving_anywhere" if "saved_power_W" in summary else "no_power_anywhere"
        yield warning("no_power_found" if has_stopped_short else code, value=power)
        yield from _above_osmotic(case)
    if case.stage_count and objective.favours_idling and case.limits.min_power_density is None:
        yield warning("several_ways_to_idle", key="limits.min_power_density")
    yield from _parts_of_elements(case)
    if objective.per and not objective.rests_on_power and summary[objective.key] is None:
        yield warning("objective_does_not_exist", objective=objective.label.lower())
    if objective.per and summary[objective.key] == 0:
        yield warning("costs_nothing", objective=objective.label.lower())
    leaks = any(number for key, number in case.numbers.items() if split_entry(key)[0] == "membrane.salt_permeability")
    if not leaks and objective.name in ("specific_energy", "work_per_drawn") and "draw.flow" in varied(case):
        yield warning("smaller_flows_always_better", key="membrane.salt_permeability")
