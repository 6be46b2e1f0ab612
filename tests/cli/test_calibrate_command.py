"""`calibrate` as a user runs it."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from tests.calibrations.rig import CONDITIONS, KEYS, PERMEATE, TRUTH, noisy

RIG = ["calibrate", "test_rig", "--set", "solution.model=ideal_nacl", "--table", "rig.csv"]


@pytest.mark.slow
def test_a_rigs_own_file_gives_a_case_a_workbook_a_plot_and_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = noisy().rename(columns={CONDITIONS[1]: "PT-1", PERMEATE: "FT-2 (m3/h)"}).assign(remark="<b>=1+1</b>")
    table.to_csv("rig.csv", index=False, sep=";", decimal=",")
    mapped = ["--column", "PT-1=draw.pressure (bar)", "--column", "FT-2=permeate flow", "--fit", ",".join(KEYS)]
    files = ["--output", "rig.toml", "--save", "rig.xlsx", "--plot", "rig.svg", "--report", "rig.html"]
    done = CliRunner().invoke(main, [*RIG, *mapped, *files, "--noise", "FT-2=1 %", "--skip", "3,4", "--json"])
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)
    assert [one["value"] for one in found["parameters"]] == pytest.approx(TRUTH, rel=0.05)
    assert pro.load_case("rig.toml").get(KEYS[3]) == pytest.approx(found["parameters"][3]["value"], rel=1e-5)
    sheets = pd.read_excel("rig.xlsx", sheet_name=None)
    assert list(sheets["table"]["status"][:4]) == ["ok", "skipped", "skipped", "ok"]
    assert list(sheets["Keys"]["key"]) == KEYS
    assert "Measured = fitted" in (tmp_path / "rig.svg").read_text(encoding="utf-8")
    assert KEYS[0] in (tmp_path / "rig.html").read_text(encoding="utf-8")

    again = CliRunner().invoke(main, ["calibrate", "rig.toml", "--table", "rig.csv", *mapped[:4], "--fit", KEYS[0]])
    assert "The tests determine every key" in again.stdout


@pytest.mark.slow
def test_the_example_fits_as_suggested_and_is_in_doubt_without_its_friction(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written = CliRunner().invoke(main, ["calibrate", "test_rig", "--example", "tests.csv"])
    suggested = written.stdout.splitlines()[-1].split()[1:]
    assert "The tests determine every key" in CliRunner().invoke(main, suggested).stdout
    assert "The keys are in doubt" in CliRunner().invoke(main, suggested[:-2]).stdout


def test_a_case_of_the_users_is_never_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text('title = "mine"\n')
    done = CliRunner().invoke(main, [*RIG, "--output", "mine.toml"])
    assert (done.exit_code, (tmp_path / "mine.toml").read_text()) == (2, 'title = "mine"\n')
    assert "not an earlier calibration" in done.stderr
