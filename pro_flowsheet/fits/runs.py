"""Read a table of bench runs."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.resources import as_file, files
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from pro_flowsheet.case.quantities import CONCENTRATION, PRESSURE, SALINITY, TEMPERATURE, Measure, Quantity
from pro_flowsheet.errors import InputError
from pro_flowsheet.fits.orientation import check_orientation
from pro_flowsheet.physics.constants import ZERO_CELSIUS
from pro_flowsheet.properties import Solution
from pro_flowsheet.sheets.headers import Names, is_note
from pro_flowsheet.sheets.reading import Column, InputTable, read_table

EXAMPLE = "synthetic_runs"
EXAMPLE_FILE = files(__package__) / "data" / f"{EXAMPLE}.csv"
#: A file's path, the example's name or a DataFrame.
TableSource: TypeAlias = str | Path | pd.DataFrame
MAX_RUNS = 2000
ROOM_TEMPERATURE = ZERO_CELSIUS + 25
WATER_FLUX = Measure("a water flux", ("m/s",), "12 LMH", low=-1e-3, high=1e-3)
SALT_FLUX = Measure("a salt flux", ("kg/m^2/s", "mol/m^2/s"), "8 g/m2/h", low=-1.0, high=1.0)
_NOT_MEASURED = ("", "na", "nan", "nd", "nm", "none", "null")


def _salinity_headers(side: str) -> tuple[str, ...]:
    words = ("salinity", "concentration", "conc", "conc.", "nacl", "tds", "solution", "solution concentration")
    return *(f"{side} {word}" for word in words), side, f"c {side}", f"c{side[0]}", f"c {side[0]}"


#: Each quantity, with the headers that stand for it.
_HEADERS = {
    "draw salinity": _salinity_headers("draw"),
    "feed salinity": _salinity_headers("feed"),
    "pressure": ("pressure", "draw pressure", "applied pressure", "hydraulic pressure", "p", "p draw"),
    "feed pressure": ("feed pressure", "p feed"),
    "pressure difference": (
        "pressure difference", "hydraulic pressure difference", "transmembrane pressure", "tmp", "dp", "delta p",
        "\N{GREEK CAPITAL LETTER DELTA}p", "\N{INCREMENT}p",
    ),
    "temperature": ("temperature", "temp", "temp.", "t", "solution temperature"),
    "draw temperature": ("draw temperature", "draw temp", "draw temp.", "t draw"),
    "feed temperature": ("feed temperature", "feed temp", "feed temp.", "t feed"),
    "water flux": ("water flux", "flux", "permeate flux", "jw", "j w", "jv"),
    "salt flux": ("salt flux", "reverse salt flux", "solute flux", "reverse solute flux", "rsf", "js", "j s"),
}  # fmt: skip
_NEEDED = {"draw salinity": "g/L", "feed salinity": "g/L", "pressure": "bar", "water flux": "LMH"}
#: A word or a sign that makes a header that of a measurement's uncertainty.
_UNCERTAINTY = re.compile(
    r"(?<![^\W\d_])"
    r"(?:r?sd|s\.d|stde?v?|stddev|stderr|dev|deviation|se|s\.e|sem|err|errors?|unc|uncert|uncertainty"
    r"|sigma|\N{GREEK SMALL LETTER SIGMA}|var|variance|cv|ci|confidence|tol|tolerance|accuracy|precision|noise|spread)"
    r"(?![^\W\d_])|±|\+/?-",
    re.IGNORECASE,
)


class _RunHeaders(Names):
    """A column of uncertainties is neither the measurement that it names nor a misspelling of it."""

    def find(self, header: str) -> tuple[str, str] | None:
        return None if _UNCERTAINTY.search(header) else super().find(header)

    def objection(self, header: str) -> str | None:
        return None if _UNCERTAINTY.search(header) else super().objection(header)


@dataclass(frozen=True)
class Runs:
    """Bench runs in SI, with one column of each array for each run."""

    source: str
    lines: list[int]
    #: Rows: the draw's and the feed's.
    mass_fractions: np.ndarray
    temperatures: np.ndarray
    #: Draw minus feed.
    pressure: np.ndarray
    #: Rows: water and salt. A flux that was not measured is NaN.
    fluxes: np.ndarray
    #: What was assumed or left out in reading.
    remarks: tuple[str, ...] = ()

    def at_pressures(self, run: int, pressure: np.ndarray) -> "Runs":
        """One run's waters, at other pressures."""
        same = [run] * len(pressure)
        unmeasured = np.full((2, len(same)), np.nan)
        lines = [self.lines[run]] * len(same)
        return Runs(self.source, lines, self.mass_fractions[:, same], self.temperatures[:, same], pressure, unmeasured)


def read_runs(source: TableSource, solution: Solution, **reading: str | None) -> Runs:
    """Read a file, a DataFrame or the name of the example, and check it against the solution model's range."""
    headers = _RunHeaders(header for spellings in _HEADERS.values() for header in spellings)
    if isinstance(source, str) and source == EXAMPLE and not Path(source).is_file():
        with as_file(EXAMPLE_FILE) as path:
            table = replace(read_table(path, headers), source=EXAMPLE)
    else:
        table = read_table(source, headers, advertised=_HEADERS, **reading)
    if len(table.lines) > MAX_RUNS:
        raise InputError(
            f"{table.source}: has {len(table.lines):,} runs; the limit is {MAX_RUNS:,}. Average each steady period."
        )
    check_orientation(table)
    columns, remarks = _columns(table), list(table.remarks)

    def numbers(name: str, measure: Measure, absent: float) -> np.ndarray:
        if name not in columns:
            return np.full(len(table.lines), absent)
        cells = _quantities(table, columns[name], measure.for_solution(solution), optional=name == "salt flux")
        return np.array([cell.si if cell else math.nan for cell in cells])

    low, high = solution.temperature_range
    in_range = replace(TEMPERATURE, low=low - 1e-9, high=high + 1e-9)
    names = [
        next((name for name in (f"{side} temperature", "temperature", f"{other} temperature") if name in columns), "")
        for side, other in (("draw", "feed"), ("feed", "draw"))
    ]
    temperatures = np.array([numbers(name, in_range, ROOM_TEMPERATURE) for name in names])
    if not names[0]:
        remarks.append("No column gives the temperature, so 25 degC is assumed.")
    remarks += _unused_columns(table)
    fractions = [
        _mass_fractions(table, columns[f"{side} salinity"], solution, kelvin)
        for side, kelvin in zip(("draw", "feed"), temperatures, strict=True)
    ]
    if "pressure difference" in columns:
        pressure = numbers("pressure difference", replace(PRESSURE, low=-PRESSURE.high), 0.0)
    else:
        pressure = numbers("pressure", PRESSURE, 0.0) - numbers("feed pressure", PRESSURE, 0.0)
    fluxes = np.array([numbers("water flux", WATER_FLUX, math.nan), numbers("salt flux", SALT_FLUX, math.nan)])
    return Runs(table.source, table.lines, np.array(fractions), temperatures, pressure, fluxes, tuple(remarks))


def _unused_columns(table: InputTable) -> Iterator[str]:
    """Remarks on extra columns that are more than labels: uncertainties, and those whose header holds a unit."""
    extras = [column.header for column in table.columns if not column.name and not is_note(column.header)]
    uncertainties = [header for header in extras if _UNCERTAINTY.search(header)]
    if uncertainties:
        yield (
            f"Columns of uncertainty are not used: {', '.join(map(repr, uncertainties))}. To weigh the runs by a "
            "known noise, give --water-noise and --salt-noise."
        )
    if others := [header for header in extras if header not in uncertainties and re.search(r"[(\[/]", header)]:
        yield f"Columns that are not used: {', '.join(map(repr, others))}."


def _columns(table: InputTable) -> dict[str, Column]:
    columns = {}
    for name, spellings in _HEADERS.items():
        found = [column for column in table.columns if column.name and column.name.partition("[")[0] in spellings]
        if len(found) > 1:
            both = f"{found[0].header!r} and {found[1].header!r}"
            raise InputError(f"{table.source}: the columns {both} both give the {name}. Keep one.")
        if found:
            columns[name] = found[0]
    given = {*columns, *(["pressure"] if "pressure difference" in columns else [])}
    if missing := [name for name in _NEEDED if name not in given]:
        raise InputError(
            f"{table.source}: no column gives the {' or the '.join(missing)}. Add "
            f"{' and '.join(repr(f'{name} ({_NEEDED[name]})') for name in missing)}, in any unit. The headers are "
            f"{', '.join(repr(column.header) for column in table.columns[:12])}."
        )
    return columns


def _quantities(table: InputTable, column: Column, measure: Measure, optional: bool = False) -> list[Quantity | None]:
    unit, numbers = table.numbers(column, measure)
    quantities: list[Quantity | None] = []
    for row, (cell, number) in enumerate(zip(column.cells, numbers, strict=True)):
        try:
            if not math.isnan(number):
                quantities.append(measure.read_one(f"{number:.15g} {unit}"))
            elif optional and "".join(filter(str.isalnum, str(cell).casefold())) in _NOT_MEASURED:
                quantities.append(None)
            else:
                problem = "is empty" if cell is None else f"{cell!r} is not a number"
                advice = "Leave the cell empty if it was not measured." if optional else "Every run needs one."
                raise InputError(f"{problem}. {advice}")
        except InputError as error:
            raise InputError(f"{table.where(row, column)}: {error}") from None
    return quantities


def _mass_fractions(table: InputTable, column: Column, solution: Solution, temperatures: np.ndarray) -> list[float]:
    salinities, fractions = _quantities(table, column, SALINITY.for_solution(solution)), []
    for row, (salinity, kelvin) in enumerate(zip(salinities, temperatures, strict=True)):
        assert salinity is not None  # only an optional column has gaps
        by_volume = salinity.base == CONCENTRATION
        fractions.append(solution.mass_fraction(salinity.si, kelvin) if by_volume else salinity.si)
        if fractions[-1] > solution.max_mass_fraction * (1 + 1e-9):
            raise InputError(
                f"{table.where(row, column)}: {salinity} is outside the {solution.name} model's range, 0 to "
                f"{1000 * solution.max_mass_fraction:g} g/kg."
            )
    return fractions
