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
    "result_1.json": "dc281ecd6983e54e",
    "result_1_every_table.json": "df6d42206e93bf00",
    "result_1_hybrid_optimum.json": "33f50d083be79765",
    "sweep_1.csv": "673d8d4a22a4d4e1",
    "sweep_1_inputs.csv": "b48ee13622e63586",
    "sweep_1_interrupted.csv": "eb79063c7f82568d",
}


def flattened(tables, prefix=""):
    for key, value in tables.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            value = value[0]  # one temperature law for all the stages
        yield from flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def test_the_files_are_as_they_were_written():
    assert {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in FORMATS.iterdir()} == DIGESTS


@pytest.mark.parametrize("name", [name for name in DIGESTS if name.startswith("result")])
def test_a_saved_result_opens_whole_and_runs_again_to_the_same_answer(name, tmp_path):
    written, saved = json.loads((FORMATS / name).read_text()), pro.load_result(FORMATS / name)
    assert saved.to_dict() == written
    assert dict(flattened(saved.case.to_dict())).items() >= dict(flattened(written["case"])).items()
    for table in ("profiles", "elements"):
        assert getattr(saved, table).to_dict("list") == written[table]
    assert list(saved.streams.index) == written["streams"]["stream"]
    assert saved.losses["loss_W"].to_dict() == written["losses_W"]
    assert saved.configuration in saved._repr_html_()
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
