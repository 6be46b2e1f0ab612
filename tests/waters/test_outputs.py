"""What a user is shown of analysed waters: the command, the tables, the plot, the report and the workbook."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import pro_flowsheet as pro
from pro_flowsheet.cli import main

LIMITED = {"limits.max_saturation.calcite": 1.0}


def command(*arguments):
    done = CliRunner().invoke(main, arguments, env={"COLUMNS": "200"})
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture(scope="module")
def sewage():
    return pro.simulate(pro.load_case("hard_sewage", LIMITED))


def test_the_water_command_gives_the_dead_seas_published_figures():
    draw = json.loads(command("water", "dead_sea", "--json"))["draw"]
    # Pytzer, whose parameters are not PHREEQC's, gives 482.7 bar. The ions of the analysis add up to 315.56 g/L.
    assert draw["osmotic_pressure_bar"] == pytest.approx(482.7, rel=0.01)
    assert draw["salinity_g_L"] == pytest.approx(315.56, rel=1e-4)
    assert list(draw["saturation"]) == ["halite"]


def test_the_water_command_says_how_it_closed_the_charges_and_what_it_left_out():
    printed = command("water", "hard_sewage", "--set", "feed.analysis.Na=150 mg/L", "--set", "feed.analysis.Zn=1 mg/L")
    # 20 mg/L less than a balance that lacked 0.76.
    assert "adding 20.76 mg/L of Na" in printed
    assert "Left out of the feed: Zn" in printed


def test_a_water_with_only_a_salinity_is_described_by_its_model():
    draw = pro.describe_waters("river_sea").draw
    assert draw["osmotic_pressure_bar"] == pytest.approx(2 * 600 * 8.314 * 298 / 1e5, rel=1e-3)
    assert (draw["saturation"], draw["charge_imbalance_percent"]) == ({}, None)
    assert "give draw.analysis" in command("water")


@pytest.mark.slow
def test_every_output_has_the_highest_index_of_the_profile(sewage, tmp_path):
    highest = sewage.profiles["calcite_saturation"].max()
    assert sewage.stages[0]["saturation"]["calcite"] == highest
    pro.write_report(sewage, tmp_path / "plant.html")
    page = (tmp_path / "plant.html").read_text(encoding="utf-8")
    assert f"{highest:+.2f} at" in page
    assert "Saturation indices at the active layer" in page
    pro.save_table(sewage, tmp_path / "plant.xlsx")
    sheet = pd.read_excel(tmp_path / "plant.xlsx", sheet_name="Saturation").set_index("Mineral")
    assert sheet["Highest index (log10)"]["Calcite"] == pytest.approx(highest)
    lines = pro.plot_profile(sewage, "saturation", Figure().subplots()).lines
    assert max(next(line for line in lines if line.get_label() == "Calcite").get_ydata()) == highest
    assert "Calcite" in sewage._repr_html_()


def test_a_saved_result_needs_no_laboratory_file(sewage, tmp_path):
    sewage.save(tmp_path / "plant.json")
    assert pro.simulate(tmp_path / "plant.json").net_power_W == pytest.approx(sewage.net_power_W, rel=1e-4)


def test_a_plant_with_no_analysis_has_no_saturation_to_plot_or_to_limit():
    result = pro.simulate(pro.load_case("river_sea", LIMITED))
    assert "limits.max_saturation.calcite" in result.unread_keys
    with pytest.raises(pro.InputError, match=r"feed\.analysis"):
        pro.plot_profile(result, "saturation")


def test_a_column_of_a_laboratorys_figures_is_still_carried_along():
    table = pd.DataFrame({"draw.pressure (bar)": [14], "pH": [7.1], "silica (mg/L)": [12]})
    assert list(pro.sweep("river_sea", table=table)["status"]) == ["ok"]


@pytest.mark.exhaustive
def test_the_limit_holds_in_a_sweep_a_comparison_and_a_year():
    case = pro.load_case("hard_sewage", LIMITED)
    seasons = pd.DataFrame({"hours": [4000, 4000], "feed.salinity (g/L)": [0.7, 1.3]})
    plants = [*pro.compare(case, configurations=["single_pt"])["result"], *pro.design(case, seasons).periods]
    found = [plant["stages"][0]["saturation"]["calcite"] for plant in plants]
    found += list(pro.sweep(case, {"draw.salinity": ["60 g/L", "70 g/L"]}, optimize=True)["stage_1_saturation_calcite"])
    assert found == pytest.approx([1.0] * 5, abs=1e-3)


def test_a_draw_that_comes_oversaturated_is_warned_of(sewage):
    (note,) = (note for note in sewage.notes if note["code"] == "draw_oversaturated")
    assert note["value"] == pytest.approx(sewage.waters["draw"]["saturation"]["calcite"])
