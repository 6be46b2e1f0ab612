"""Read a table of flux decline, so that the rates of fouling can be fitted to it."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.dates import times_of
from pro_flowsheet.model.physics.constants import HOUR, YEAR
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import AGEING_KEY, DOUBLING_KEYS
from pro_flowsheet.plant.case.quantities import FLOW, SPEED, VOLUME_FLOW, Measure
from pro_flowsheet.plant.case.units import conversion
from pro_flowsheet.sheets.reading import Column, InputTable

_LOAD, _AGE, _STRENGTH = "fouling.load", "fouling.age_years", "fouling.strength"
_DAY = 24 * HOUR


def with_fouling_state(table: InputTable, case: Case, fitted: Collection[str]) -> InputTable:
    """The table with each row's load and age, if a rate of fouling is `fitted` and the table does not give them.

    They count from its earliest row, at which the membrane is taken to be new. Nothing is cleaned on the way.
    """
    given = {name.partition("[")[0] for name in table.known}
    if not {*DOUBLING_KEYS, AGEING_KEY}.intersection(fitted) or {_LOAD, _AGE} & given:
        return table
    if (times := times_of(table, None)) is None or not np.isfinite(times.days).all():
        raise InputError(f"{table.source}: to fit a rate of fouling, every row needs a 'time (h)' or a 'date'.")
    if case.stage_count != 1:
        raise InputError(f"{table.source}: a flux decline is of one stage. For more, give each stage's {_LOAD}.")
    seconds, flux = times.days * _DAY, _flux(table, case)
    order = np.argsort(seconds, kind="stable")
    known = order[np.isfinite(flux[order])]
    loads = np.empty(len(seconds))
    loads[order] = cumulative_trapezoid(
        np.interp(seconds[order], seconds[known], flux[known]), seconds[order], initial=0
    )
    loads *= case.numbers[_STRENGTH]
    columns = [Column(_LOAD, _LOAD, "m3/m2", loads.tolist()), Column(_AGE, _AGE, "", (seconds / YEAR).tolist())]
    remark = warning("load_from_flux", key=_LOAD, value=loads.max(), days=times.days.max())
    return replace(
        table, columns=[*table.columns, *columns[: 1 + (AGEING_KEY in case.numbers)]], remarks=(*table.remarks, remark)
    )


def keys_read(remarks: Collection[Note]) -> list[str]:
    """Those that went into a table's loads, if its `remarks` say that it got any."""
    return [_STRENGTH] if any(note.code == "load_from_flux" for note in remarks) else []


def _flux(table: InputTable, case: Case) -> np.ndarray:
    """In m/s, with NaN for a gap."""
    assert case.module is not None
    sources: list[tuple[str, Measure, float]] = [
        ("water flux", SPEED, 1.0),
        ("permeate flow", replace(FLOW, bases=(VOLUME_FLOW,)), case.module.area * case.module.active_fraction),
    ]
    for name, measure, area in (source for source in sources if source[0] in table.known):
        unit, numbers = table.numbers(table.known[name], measure)
        if any(map(math.isfinite, numbers)):
            return np.maximum(numbers, 0) * (conversion(unit, measure.bases[0]) or (math.nan,))[0] / area
    raise InputError(f"{table.source}: to fit a rate of fouling, it needs a column 'water flux' or 'permeate flow'.")
