"""What a calibration takes from the case and not from the table, where that moves the fitted keys much."""

from collections.abc import Collection, Iterator

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.flows import FEED_KEY, PRODUCT_KEY
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry

_SEAWATER, _DRAW, _RECOVERY = "swro.seawater_salinity", "draw.salinity", "swro.recovery"


def assumed_conditions(tests: Tests, fitted: Collection[str], is_log: bool = False) -> Iterator[Note]:
    """Those that no column gives. A PRO rig's tests are usually at one temperature, but a plant's log is not."""
    case, is_of_ro = tests.base, not tests.plant.stages
    given = {split_entry(key)[0] for key in (*tests.keys, *fitted)}
    needed = [_SEAWATER] if tests.plant.passes() else [_DRAW]
    if (is_of_ro or is_log) and not any(key.endswith(".temperature") for key in given):
        needed.append(case.temperature_key("draw"))
    if is_of_ro:
        needed += [_RECOVERY] if given & {FEED_KEY, PRODUCT_KEY} else [_RECOVERY, FEED_KEY, PRODUCT_KEY]
    for key in needed:
        if key not in given and (value := case.get(key)) is not None:
            yield warning("condition_assumed", key=key, given=value)


def refuse_assumed(tests: Tests, notes: Collection[Note]) -> None:
    """In an RO plant's log, any change in a condition that is not logged would pass for fouling."""
    keys = [str(note.key) for note in notes if note.code == "condition_assumed"]
    if keys and not tests.plant.stages:
        raise InputError(
            f"{tests.source}: no column gives {' or '.join(keys)}, so a change there would pass for fouling. The log "
            "needs the temperature, two flows, and the feed's salinity or conductivity. If one of those never changed, "
            "add a column of that one value."
        )


def fouling_factor_notes(given: Case, used: Case, fitted: Collection[str]) -> Iterator[Note]:
    """Whether a fitted A includes the fouling factor of the `given` case, which it does if the `used` one has none."""
    for key in fitted:
        table, _, name = split_entry(key)[0].rpartition(".")
        factor = f"{table}.fouling_factor"
        if name == "water_permeability" and factor not in fitted and given.get(factor) not in (None, 1):
            code = "fouling_factor_included" if used.get(factor) in (None, 1) else "fouling_factor_apart"
            yield warning(code, key=key, factor_key=factor, given=given.get(factor))
