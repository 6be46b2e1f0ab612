import json
import signal
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.studies.runner.job import PointSolver


def sweep(*arguments):
    return CliRunner().invoke(main, ["sweep", *arguments])


def test_json_is_one_strict_object_with_every_row():
    done = sweep("-g", "draw.pressure=14, 40 bar", "--json")
    printed = json.loads(done.stdout, parse_constant=pytest.fail)
    assert done.exit_code == 0
    assert printed["counts"] == {"ok": 1, "infeasible": 1}
    assert [row["net_power_W"] is None for row in printed["rows"]] == [False, True]


@pytest.mark.slow
def test_a_table_is_printed_saved_and_drawn(tmp_path):
    (tmp_path / "days.csv").write_text("Site;Draw salinity (g/L)\nTofte;30,5\nKiel;5\n")
    done = sweep("--table", "days.csv", "--save", "out.xlsx", "--plot", "out.png")
    assert "1 of 2 points solved" in done.stdout
    assert "Carried along unused: Site" in done.stdout
    assert list(pd.read_excel("out.xlsx")["draw.salinity (g/L)"]) == [30.5, 5]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_two_keys_draw_a_window(tmp_path):
    grid = "-g", "draw.pressure=10, 14 bar", "-g", "feed.flow=0.3, 0.4 m3/h"
    assert sweep(*grid, "--set", "limits.max_pressure=12 bar", "--plot", "map.svg").exit_code == 0
    assert "Upper limit: max pressure" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "nothing to sweep"),
        (["-g", "draw.pressure"], 2, "KEY=VALUES"),
        (["-g", "draw.presure=1, 2 bar"], 2, "Did you mean"),
        (["--table", "days.csv", "--save", "days.csv"], 2, "also the file of --table"),
        (["-g", "draw.pressure=40 bar"], 3, "no point solved"),
    ],
)
def test_errors_have_their_exit_status(arguments, status, message):
    done = sweep(*arguments)
    assert done.exit_code == status
    assert message in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message", "most_solved"),
    [
        (["--figure", "net_powr", "--plot", "out.png"], "Did you mean 'net_power_W'", 1),
        (["--figure", "stage_2_recovery", "--json"], "no column 'stage_2_recovery'", 1),
        (["--figure", "energy_consumption"], "no column 'energy_consumption_kWh_m3'", 1),
        (["--figure", "status"], "holds no numbers", 0),
        (["-g", "feed.flow=" + ", ".join(map(str, [1, *range(1, 14)])) + " L/min", "--plot", "a.png"], "13 lines", 0),
    ],
)
@pytest.mark.slow
def test_a_figure_or_plot_that_cannot_be_drawn_is_refused_before_the_sweep(
    arguments, message, most_solved, monkeypatch, tmp_path
):
    solved, row = [], PointSolver.solve
    monkeypatch.setattr(PointSolver, "solve", lambda solver, values: solved.append(values) or row(solver, values))
    done = sweep("-g", "draw.pressure=10 to 15 bar in 50", "--output", "out.csv", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert len(solved) <= most_solved
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_figure_that_only_some_of_the_plants_have_is_accepted():
    grid = "-g", "configuration=single_px, dual_1px_1ht"
    done = sweep(*grid, "--figure", "Stage_2_Recovery")
    assert done.exit_code == 0
    assert "stage_2_recovery" in done.stdout


def test_a_figure_that_could_not_be_checked_beforehand_loses_no_row(monkeypatch):
    monkeypatch.setattr("pro_flowsheet.studies.sweeps.preview._MOST_TRIALS", 0)
    done = sweep("-g", "draw.pressure=10, 14 bar", "--figure", "net_powr", "--save", "out.csv")
    assert done.exit_code == 2
    assert "Did you mean 'net_power_W'" in done.stderr
    assert "2 of 2 points solved" in done.stdout
    assert len(pd.read_csv("out.csv")) == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_sweep_resumes_with_nothing_lost_or_doubled(tmp_path, name, status):
    arguments = ["-g", "draw.pressure=10 to 15 bar in 1500", "--output", "out.csv", "--workers", "2"]
    path = tmp_path / "out.csv"
    command = [sys.executable, "-m", "pro_flowsheet", "sweep", *arguments]
    # A shell's background job inherits an ignored SIGINT.
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, preexec_fn=heeding
    ) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 10_000):
            time.sleep(0.01)
        process.send_signal(signal.SIGSTOP)
        second = sweep(*arguments)
        process.send_signal(getattr(signal, name))
        process.send_signal(signal.SIGCONT)
        printed = process.communicate(timeout=120)[0]  # the pipe closes only once the workers have ended too
    assert "another study is writing" in second.stderr
    assert process.returncode == status
    assert "Traceback" not in printed
    kept = pro.load_sweep(path)
    assert 0 < len(kept) < 1500
    assert sweep(*arguments).exit_code == 0
    assert list(pd.read_csv(path, skiprows=1)["point"]) == list(range(1500))
    assert list(pro.load_sweep(path).loc[kept.index, "net_power_W"]) == list(kept["net_power_W"])
