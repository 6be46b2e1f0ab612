"""Columns of a table of runs that are not measurements: they stop the fit, or are said to go unused."""

import pytest

import pro_flowsheet as pro
from pro_flowsheet.fits.runs import read_runs
from pro_flowsheet.properties import IdealNaCl
from tests.fits.bench import WATER, exact

RUNS = exact().head(4)


def read(**columns):
    return read_runs(RUNS.assign(**columns), IdealNaCl())


@pytest.mark.parametrize("header", ["orientation", "Mode", "membrane_orientation", "test"])
@pytest.mark.parametrize("cell", ["FO", "al-fs", "active_layer_facing_feed", "RO", "PRO (AL-FS)", "sideways", None])
def test_a_run_that_is_not_said_to_face_the_draw_is_refused_by_line(header, cell):
    with pytest.raises(pro.InputError, match=rf"line 3, column '{header}'.*lines 3, 5\."):
        read(**{header: ["PRO", cell, "AL-DS", cell]})


def test_runs_that_face_the_draw_are_read():
    runs = read(orientation=["pro", "AL-DS", "active_layer_facing_draw", "PRO mode (ALDS)"], model="TFC", note="FO")
    assert list(runs.fluxes[0] * 3.6e6) == pytest.approx(list(RUNS[WATER]))
    assert not runs.remarks


@pytest.mark.parametrize(
    "header",
    [
        "water flux sd",
        "water flux std (LMH)",
        "water flux (sd)",
        "Jw_err",
        "SD of water flux",
        "water flux sigma",
        "salt flux uncertainty (%)",
        "pressure error (bar)",
        "draw salinity ± (g/L)",
        "temperature s.d.",
    ],
)
def test_a_column_of_uncertainties_is_accepted_and_said_to_be_unused(header):
    runs = read(**{header: 0.3})
    assert list(runs.fluxes[0] * 3.6e6) == pytest.approx(list(RUNS[WATER]))
    assert [f"not used: {header!r}" in remark for remark in runs.remarks] == [True]


@pytest.mark.parametrize(("note", "code_page"), [("café", "cp1252"), ("Łódź", "cp1250"), ("試験", "cp932")])
def test_a_legacy_code_page_in_an_ignored_column_changes_no_run(tmp_path, note, code_page):
    RUNS.assign(remark=note).to_csv(tmp_path / "runs.csv", index=False, encoding=code_page)
    runs = read_runs(tmp_path / "runs.csv", IdealNaCl())
    assert list(runs.fluxes[0] * 3.6e6) == pytest.approx(list(RUNS[WATER]))
