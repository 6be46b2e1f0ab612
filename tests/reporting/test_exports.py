"""Workbooks, read back as a user's script or spreadsheet would."""

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main

FORMULA = '=HYPERLINK("x") [a/b]'


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(*command):
    done = CliRunner().invoke(main, [*command, "--save", "out.xlsx"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    book = openpyxl.load_workbook("out.xlsx")
    formulas = [(sheet.title, cell.value) for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert all(title == "Cash flow" and "HYPERLINK" not in formula for title, formula in formulas)
    return pd.read_excel("out.xlsx", sheet_name=None)


def test_a_result_has_a_sheet_for_each_table_with_numbers_units_and_room():
    sheets = saved("optimize", "--set", f"title={FORMULA}")
    assert list(sheets) == [
        "Summary", "Notes", "Decisions", "Stages", "Equipment", "Streams", "Losses", "Losses by unit", "Elements",
        "Profiles", "Sensitivities", "Inputs", "Checks", "Cash flow",
    ]  # fmt: skip
    summary = sheets["Summary"].set_index("Figure")
    assert summary.at["Title", "Value"] == FORMULA
    assert summary.index[2] == "Power density"
    assert tuple(summary.iloc[2]) == (pytest.approx(3.8152, rel=1e-4), "W/m2", "power_density_W_m2")
    assert sheets["Equipment"]["Capital (USD)"].sum() == pytest.approx(summary.at["Capital cost", "Value"])
    assert sheets["Streams"]["Salinity (g/L)"][0] == pytest.approx(0.6 * 58.44, rel=1e-3)
    inputs = sheets["Inputs"].set_index("Key")
    assert tuple(inputs.loc["membrane.structural_parameter"]) == (307, "um", True)
    streams = openpyxl.load_workbook("out.xlsx")["Streams"]
    assert streams.column_dimensions["A"].width > max(len(cell.value) for cell in streams["A"])


def test_a_comparison_opens_with_its_ranking_and_holds_every_result_that_solved():
    sheets = saved("compare", "swro_pro", "-c", "swro,swro_pro_retentate")
    ranking = pd.read_excel("out.xlsx")
    assert list(ranking.columns[:3]) == ["configuration", "energy_consumption_kWh_m3", "gain_percent"]
    assert list(ranking["configuration"]) == ["swro_pro_retentate", "swro"]
    assert list(sheets["Stages"]["Configuration"]) == ["swro_pro_retentate"]
    assert list(sheets["Passes"]["Recovery"]) == pytest.approx([0.45, 0.7] * 2)


@pytest.mark.slow
def test_a_years_workbook_keeps_its_periods_first_and_serves_as_a_table_again():
    pd.DataFrame({"name": [FORMULA, "dry"], "hours": [4000, 4760], "draw.salinity (g/L)": [30, 35]}).to_csv(
        "seasons.csv", index=False
    )
    sheets = saved("operate", "--table", "seasons.csv")
    assert list(sheets) == ["table", "Summary", "Notes", "Equipment", "Inputs", "Cash flow"]
    assert list(sheets["table"]["period"]) == [FORMULA, "dry"]
    energy = sheets["Summary"].set_index("Figure").at["Annual energy", "Value"]
    assert energy == pytest.approx(sheets["table"]["energy_MWh"].sum())
    assert list(pro.sweep("river_sea", table="out.xlsx")["draw.salinity (g/L)"]) == [30, 35]


@pytest.mark.slow
def test_a_spread_and_a_search_save_whole():
    sheets = saved("uncertainty", "--samples", "16", "--set", 'uncertain.draw.salinity=["30 g/L", "37 g/L"]')
    assert len(sheets["table"]) == 16
    assert sheets["Percentiles"]["50th percentile"][0] == pytest.approx(
        sheets["table"]["lcoe_USD_kWh"].median(), rel=0.03
    )
    sheets = saved("search", "--stages", "1", "--workers", "1")
    assert list(sheets["Stages"]["Configuration"]) == list(sheets["table"]["configuration"])


def test_what_would_not_be_the_file_that_its_name_promises_is_refused(tmp_path):
    result = pro.simulate("river_sea")
    with pytest.raises(pro.InputError, match="several tables"):
        pro.save_table(result, "out.csv")
    with pytest.raises(pro.InputError, match="save_table"):
        result.save("out.xlsx")
    with pytest.raises(pro.InputError, match="not a dict"):
        pro.save_table(result.to_dict(), "out.xlsx")
    assert not list(tmp_path.iterdir())
