"""Files that a release wrote open whole. Those in `tests/formats/` must never be edited or written again."""

import csv
import hashlib
import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import pro_flowsheet as pro

FORMATS = Path(__file__).parents[1] / "formats"
#: The start of each file's SHA-256.
DIGESTS = {
    "case_1.toml": "3394bd70bb79e453",
    "case_2.toml": "79337d753ef55134",
    "design_1.json": "1b24c4aa869d2a7c",
    "membrane_1.toml": "a5319a83a0b704e0",
    "periods_2.csv": "ec230ace8421a445",
    "result_1.json": "dc281ecd6983e54e",
    "result_1_every_table.json": "df6d42206e93bf00",
    "result_1_hybrid_optimum.json": "33f50d083be79765",
    "result_2_retrofit_optimum.json": "04c94833c6919f4e",
    "sweep_1.csv": "673d8d4a22a4d4e1",
    "sweep_1_inputs.csv": "b48ee13622e63586",
    "sweep_1_interrupted.csv": "eb79063c7f82568d",
    "sweep_2_interrupted.csv": "65196f7147fdc6f8",
    "uncertainty_1.json": "a27c392f094cb502",
    "year_1.json": "3f4b27e77a83706d",
}


def flattened(tables, prefix=""):
    for key, value in tables.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            value = value[0]  # one temperature law for all the stages
        yield from flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def test_the_files_are_as_they_were_written():
    assert {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in FORMATS.iterdir()} == DIGESTS


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DIGESTS if name.startswith("result")])
def test_a_saved_result_opens_whole_and_runs_again_to_the_same_answer(name, tmp_path):
    written, saved = json.loads((FORMATS / name).read_text()), pro.load_result(FORMATS / name)
    assert saved.to_dict() == written
    assert dict(flattened(saved.case.to_dict())).items() >= dict(flattened(written["case"])).items()
    for table in ("profiles", "elements"):
        assert getattr(saved, table).to_dict("list") == written[table]
    assert list(saved.streams.index) == written["streams"]["stream"]
    assert saved.losses["loss_W"].to_dict() == written["losses_W"]
    assert "What to build" in saved._repr_html_()
    pro.write_report(saved, tmp_path / "report.html")
    again = pro.simulate(saved)
    assert set(saved) - set(again) <= {"decisions", "sensitivities"}
    for key in ("net_power_W", "permeate_m3_h", "capital_cost_USD"):
        assert again[key] == pytest.approx(written[key], rel=1e-5)


def test_a_case_with_every_table_opens_whole():
    written = tomllib.loads((FORMATS / "case_1.toml").read_text())
    case = pro.load_case(FORMATS / "case_1.toml")
    assert dict(flattened(case.to_dict())).items() >= dict(flattened(written)).items()
    assert case.numbers["feed.flow[2]"] == pytest.approx(4 / 3600)
    assert case.numbers["costs.exchanger"] == pytest.approx(500 * 3600)
    assert case.membrane.law("salt_permeability", 1).activation_energy.si == 40e3
    assert case.bounds("draw.pressure[2]")[1].si == 30e5


def test_a_case_with_passes_ratings_and_distributions_opens_whole():
    written = tomllib.loads((FORMATS / "case_2.toml").read_text())
    case = pro.load_case(FORMATS / "case_2.toml")
    assert dict(flattened(case.to_dict())).items() >= dict(flattened(written)).items()
    assert case.numbers["ratings.turbine_1.flow"] == pytest.approx(20 / 3600)
    assert list(case.distributions()) == ["feed.salinity", "costs.membrane"]


@pytest.mark.parametrize("name", ["design_1.json", "year_1.json", "uncertainty_1.json"])
def test_the_case_of_a_saved_study_opens_whole(name):
    written = json.loads((FORMATS / name).read_text())["case"]
    assert dict(flattened(pro.load_case(FORMATS / name).to_dict())).items() >= dict(flattened(written)).items()


def test_a_saved_design_operates_as_it_did_in_its_release():
    written = json.loads((FORMATS / "year_1.json").read_text())
    year = pro.operate(FORMATS / "design_1.json", FORMATS / "periods_2.csv")
    assert set(written) <= set(year)
    assert year.ratings == written["ratings"]
    for key in ("annual_energy_MWh", "capital_cost_USD", "npv_USD", "lcoe_USD_kWh"):
        assert year[key] == pytest.approx(written[key], rel=1e-5)


def test_a_fitted_membrane_opens_whole():
    written = tomllib.loads((FORMATS / "membrane_1.toml").read_text())
    case = pro.load_case("river_sea", {"membrane": written["membrane"]})
    assert case.to_dict()["membrane"].keys() >= written["membrane"].keys()


def test_a_sweep_of_the_cost_of_electricity_resumes_on_the_terms_that_it_began_with(tmp_path):
    path = shutil.copy(FORMATS / "sweep_2_interrupted.csv", tmp_path)
    before = pro.load_sweep(path)
    table = pro.sweep("river_sea", {"draw.salinity": "30,33,36 g/L"}, optimize="lcoe", output=path)
    pd.testing.assert_frame_equal(table.loc[:1, list(before)], before, check_index_type=False)
    charged = (0.1 * table["capital_cost_USD"] + table["operating_cost_USD_year"]) / (0.9 * 8.766)
    assert list(table["lcoe_USD_kWh"]) == pytest.approx(list(charged / table["net_power_W"]))


def test_an_interrupted_sweep_opens_whole_and_resumes(tmp_path):
    path = shutil.copy(FORMATS / "sweep_1_interrupted.csv", tmp_path)
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        _, header, *rows = csv.reader(file)
    before = pro.load_sweep(path)
    assert (len(before), set(before)) == (len(rows), set(header) - {"point"})
    assert list(before["month"]) == ["January", "May", "=August"]

    case, done = pro.load_case("river_sea", {"limits.max_pressure": "13 bar"}), []
    table = pro.sweep(
        case,
        table=FORMATS / "sweep_1_inputs.csv",
        optimize=True,
        output=path,
        progress=lambda _, count, __: done.append(count),
    )
    assert done == [3, 4]
    assert list(table["status"]) == ["ok", "bad_input", "ok", "ok"]
    pd.testing.assert_frame_equal(table.loc[:2, list(before)], before, check_index_type=False)
    assert table["draw.flow (m^3/h)"][3] == pytest.approx(0.346075, rel=2e-3)  # as the release found it
    pd.testing.assert_frame_equal(pro.load_sweep(path), table)
