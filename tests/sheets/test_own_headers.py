"""A table is read under its author's own headers, and with conductivities for salinities."""

import gsw
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.sheets.reading import read_table
from pro_flowsheet.studies.years.periods import Periods

NAMES = ["draw.pressure", "draw.flow"]
RIG = pd.DataFrame({"PT-101 (psi)": [100.0], "FT/2": [3.0], "draw.presure": [7.0]})


def test_a_header_is_mapped_with_or_without_its_unit_and_the_maps_unit_wins():
    columns = {"pt 101": "draw.pressure", "FT/2": "draw.flow (L/min)", "draw.presure": "note"}
    table = read_table(RIG, NAMES, columns=columns)
    assert [(one.name, one.unit) for one in table.columns] == [(NAMES[0], "psi"), (NAMES[1], "L/min"), (None, "")]
    table = read_table(RIG, NAMES, columns=columns | {"pt 101": "draw.pressure (bar)"})
    assert table.known["draw.pressure"].unit == "bar"


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"PT-102": "draw.pressure"}, "has no header 'PT-102'"),
        ({"PT-101": "draw.presure"}, "Did you mean 'draw.pressure'"),
        ({"PT-101": "draw.flow", "FT/2": "draw.flow"}, "both give draw.flow"),
        ({"PT-101": 3}, "give each header with what it stands for"),
        ("no_such_map.toml", "cannot be read"),
    ],
)
def test_a_faulty_map_is_refused(columns, cause):
    with pytest.raises(pro.InputError, match=cause):
        read_table(RIG.iloc[:, :2], NAMES, columns=columns)


def salinities(columns, model="seawater"):
    case = pro.load_case("river_sea", {"solution.model": model})
    periods = Periods.read(pd.DataFrame({"hours": 1.0, **columns}), case, 1)
    cases = [periods.case(case, row) for row in range(len(periods.hours))]
    return np.array([1000 * one.mass_fraction("draw.salinity", one.solution.temperature.si) for one in cases]), periods


@pytest.mark.parametrize("header", ["draw conductivity", "draw conductivity at 25 C"])
def test_seawaters_conductivity_is_converted_as_by_the_practical_salinity_scale(header):
    practical, celsius = (grid.ravel() for grid in np.meshgrid([2, 10, 35, 42], [5, 12, 18, 25, 33, 40]))
    readings = gsw.C_from_SP(practical, 25 if "25" in header else celsius, 0)
    found, periods = salinities({f"{header} (mS/cm)": readings, "solution.temperature (degC)": celsius})
    assert found == pytest.approx(gsw.SR_from_SP(practical), rel=0.015)
    assert [note.code for note in periods.plan.remarks] == [
        "conductivity_at_25" if "25" in header else "conductivity_raw"
    ]


@pytest.mark.parametrize(("unit", "reading"), [("uS/cm", 1990), ("US/CM", 1990), ("µs/cm", 1990), ("MS/CM", 1.99)])
def test_a_standard_of_sodium_chloride_is_converted_to_its_strength(unit, reading):
    """Meters are calibrated with 1000 mg/L, which has 1990 uS/cm at 25 C."""
    found, _ = salinities({f"draw specific conductance ({unit})": [reading, 0]}, "nacl")
    assert found == pytest.approx([1 / 0.9977, 0], rel=0.005)


@pytest.mark.parametrize(
    ("header", "cause"),
    [("draw conductivity (mS/cm)", "Check the column's unit"), ("draw conductivity (g/L)", "not a")],
)
def test_a_conductivity_in_the_wrong_unit_is_refused(header, cause):
    with pytest.raises(pro.InputError, match=cause):
        salinities({header: [50_000.0]})


@pytest.mark.slow
def test_periods_are_read_under_their_own_headers(tmp_path):
    (tmp_path / "own.csv").write_text("Stunden,Salz (g/L)\n4000,36\n4000,28\n")
    (tmp_path / "map.toml").write_text('Stunden = "hours"\n')
    (tmp_path / "ours.csv").write_text("hours,draw.salinity (g/L)\n4000,36\n4000,28\n")
    mapped = ["--table", tmp_path / "own.csv", "--column", tmp_path / "map.toml", "--column", "Salz=draw.salinity"]
    done = [
        CliRunner().invoke(main, ["operate", *map(str, one)]) for one in (mapped, ["--table", tmp_path / "ours.csv"])
    ]
    assert [one.exit_code for one in done] == [0, 0]
    assert done[0].stdout == done[1].stdout
