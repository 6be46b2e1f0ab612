"""Turn a table's columns of electrical conductivity into salinities, for a case's waters."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.chemistry.conductance import concentrations
from pro_flowsheet.model.chemistry.solute import ROOM, TEMPERATURE_RANGE
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.quantities import TEMPERATURE, Measure
from pro_flowsheet.plant.case.solutes import SALINITY_OF, salts_of
from pro_flowsheet.plant.case.units import conversion
from pro_flowsheet.sheets.reading import Column, InputTable

_CONDUCTIVITY = Measure("a conductivity", ("S/m",), "50 mS/cm", from_low=True)
#: How a header ends, and whether that says that the meter has compensated its reading to 25 C.
ENDINGS = {"conductivity": False, "conductivity at 25 C": True, "specific conductance": True}
#: In K. A conductivity changes by 2 % with each, so further from 25 C it matters whether a meter compensates.
_NEAR_ROOM = 0.5


class Meter(NamedTuple):
    """What a column of conductivities is of."""

    #: "draw", "feed" or "seawater": whose salts the stream holds.
    water: str
    is_compensated: bool


#: The columns that can stand for the salinity of one of a case's waters.
INTAKE_METERS = {f"{water} {end}": Meter(water, flag) for water in SALINITY_OF for end, flag in ENDINGS.items()}


def with_salinities(table: InputTable, case: Case) -> InputTable:
    """The table with its `INTAKE_METERS` as salinities. Beside a column of that salinity, one is only carried along."""
    for name, meter in INTAKE_METERS.items():
        if column := table.known.get(name):
            key = SALINITY_OF[meter.water]
            table = table.renamed(name, None) if key in table.known else as_salinity(table, column, key, meter, case)
    return table


def as_salinity(table: InputTable, column: Column, name: str, meter: Meter, case: Case) -> InputTable:
    """The table with one column in g/L, under another name. A cell that holds no number stays as it is."""
    readings, kelvins = _in_si(table, column, _CONDUCTIVITY), _temperatures(table, case, meter.water)
    for row in np.flatnonzero(readings < 0):
        raise InputError(f"{table.where(int(row), column)}: a conductivity cannot be below zero.")
    # A row with no usable temperature gets no salinity.
    known = np.isfinite(readings) & (kelvins >= TEMPERATURE_RANGE[0]) & (kelvins <= TEMPERATURE_RANGE[1])
    for row in np.flatnonzero(np.isfinite(readings + kelvins) & ~known) if not known.any() else ():
        raise InputError(f"{table.where(int(row), column)}: a conductivity is converted only from 0 to 60 degC.")
    found = np.full(len(readings), math.nan)
    if known.any():
        read_at = np.full(known.sum(), ROOM) if meter.is_compensated else kelvins[known]
        found[known] = concentrations(salts_of(case, meter.water), readings[known], read_at, kelvins[known])
    for row in np.flatnonzero(known & np.isnan(found)):
        raise InputError(
            f"{table.where(int(row), column)}: {10 * readings[row]:.5g} mS/cm is more than the {meter.water}'s salts "
            "conduct at any strength. Check the column's unit."
        )
    cells = [
        cell if math.isnan(reading) else None if math.isnan(salinity) else salinity
        for cell, reading, salinity in zip(column.cells, readings.tolist(), found.tolist(), strict=True)
    ]
    columns = [Column(column.header, name, "g/L", cells) if one is column else one for one in table.columns]
    return replace(table, columns=columns, remarks=(*table.remarks, _remark(column, meter, kelvins[known])))


def _remark(column: Column, meter: Meter, kelvins: np.ndarray) -> Note:
    is_in_doubt = not meter.is_compensated and np.any(np.abs(kelvins - ROOM) > _NEAR_ROOM)
    return warning("conductivity_raw" if is_in_doubt else "conductivity_at_25", key=column.header, water=meter.water)


def _in_si(table: InputTable, column: Column, measure: Measure) -> np.ndarray:
    unit, numbers = table.numbers(column, measure)
    factor, offset = (conversion(unit, measure.bases[0]) if unit else None) or (1.0, 0.0)
    return np.array(numbers) * factor + offset


def _temperatures(table: InputTable, case: Case, water: str) -> np.ndarray:
    """In K, for each row. A desalination plant's seawater has the draw's."""
    side = "feed" if water == "feed" else "draw"
    column = table.known.get(f"{side}.temperature") or table.known.get(case.temperature_key(side))
    if column is None:
        return np.full(len(table.lines), case.get(case.temperature_key(side)).si)
    return _in_si(table, column, TEMPERATURE)
