"""Which keys of a case an optimization varies, and of what kind each is."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.layouts import is_fraction_key
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.case.roles import Part, Role, Scale
from pro_flowsheet.plant.flowsheets.usage import Usage

#: The keys of `Scale.COUNT`, in the order in which they are fixed.
INTEGER_KEYS = ("module.elements", "swro.pass_1.vessels", "swro.pass_2.vessels", "module.vessels")
PRO_COUNTS = ("module.elements", "module.vessels")
#: The membrane's area is their product.
AREA_KEYS = (*PRO_COUNTS, "module.element_area")
#: Either makes the same plant larger or smaller.
SCALING_KEYS = ("module.vessels", "module.element_area")
_BRINE_SHARE = "swro.brine_to_pro"
FLOWS = ("draw.flow", "feed.flow")


def requested(case: Case) -> tuple[str, ...]:
    """The keys in `optimize.vary`, or the default ones. A desalination plant takes only the water that it is given."""
    if case.optimize.vary is not None:
        return case.optimize.vary
    layout = case.layout
    if "draw" in layout.waters:
        return ("draw.pressure", *FLOWS)
    feed = ["feed.flow"] if "feed" in layout.waters and case.feed.available_flow else []
    return ("draw.pressure", *([_BRINE_SHARE] if layout.shares_brine else []), *feed)


def varied(case: Case) -> tuple[str, ...]:
    """The `requested` keys, less those that need a PRO stage if there is none. The plant may read fewer still."""
    keys = (key for key in requested(case) if not is_upkeep(key))
    return tuple(key for key in keys if case.stage_count or Case.marks(key).part is not Part.PRO)


def decides_swro(key: str) -> bool:
    """Whether a decision changes the plain SWRO plant too."""
    return Case.marks(key).part is Part.SWRO


def is_upkeep(key: str) -> bool:
    """Whether a key says when membranes are cleaned or renewed, which only a lifetime can decide."""
    return Case.marks(key).role is Role.UPKEEP


def apart_from(keys: Iterable[str], held: Collection[str], case: Case) -> list[str]:
    """Some decisions, less those that are `held`. Where only an entry of a list is held, the others stay."""
    free: list[str] = []
    for key in keys:
        if any(split_entry(other)[0] == key != other for other in held):
            free += [entry for entry in case.numbers if entry.startswith(f"{key}[") and entry not in held]
        elif key not in held and split_entry(key)[0] not in held:
            free.append(key)
    return free


def as_written(case: Case, keys: Iterable[str]) -> dict[str, Any]:
    """Some decisions, as a case file would give them."""
    given = {key: round(case.numbers[key]) if key in INTEGER_KEYS else case.get(key) for key in keys}
    return {key: str(one) if isinstance(one, Quantity) else one for key, one in given.items()}


def is_flow(key: str) -> bool:
    """Whether a decision is a flow of draw or feed."""
    return Case.marks(key).scale is Scale.PERMEATE


def grows_with_plant(key: str) -> bool:
    """Whether a key doubles in a plant that is twice as large, and otherwise the same."""
    return is_flow(key) or key == _BRINE_SHARE or key.startswith("ratings.")


def is_pressure(key: str) -> bool:
    """Whether a decision is a draw pressure."""
    return Case.marks(key).scale is Scale.OSMOTIC_PRESSURE


def idle_settings(case: Case, usage: Usage) -> Iterator[Note]:
    """Warnings about what `[optimize]` asks for in vain. Raises `InputError` if a key only lacks its number."""
    listed = case.optimize.vary or ()
    yield from (warning("decided_by_lifetime", key=key) for key in filter(is_upkeep, listed))
    idle = [key for key in listed if not is_upkeep(key) and (not usage.reads(key) or case.get(key) is None)]
    for key in idle:
        if case.get(key) is None and usage.would_read(key) and not key.startswith("module.area_split"):
            raise InputError(f"optimize.vary: {key} needs a number in the case to start from.")
    if not case.stage_count:  # a case is written for its PRO stage, and this configuration is only the baseline
        return
    for key in idle:
        yield warning("decision_not_read", key=key, plant=case.configuration)
    if case.optimize.vary is None or idle:  # then the list was written for another layout
        held = (key for key in case.numbers if is_fraction_key(key) and key not in varied(case))
        for key in filter(usage.reads, held):
            yield warning("fraction_not_varied", key=key, value=case.numbers[key])
    names = {split_entry(key)[0] for key in varied(case)}
    for key in case.optimize.bounds:
        if split_entry(key)[0] not in names and not is_upkeep(key):
            yield warning("bounds_not_varied", key=key)
        elif case.optimize.vary is None and not usage.reads(key):
            yield warning("bounds_not_read", key=key, plant=case.configuration)
