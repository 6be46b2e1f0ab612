"""Every study of many cases shares its workers, its progress and its checkpoint."""

import pickle
import signal
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.studies.runner.job import PointSolver
from tests.sweeps.test_sweep_workers import local_cluster

slow = pytest.mark.slow
SEASONS = pd.DataFrame({"hours": 2000, "draw.salinity (g/L)": [36, 0.4, 28, 31]})
UNCERTAIN = {"uncertain.draw.salinity": ["30 g/L", "37 g/L"]}
CASES = [pro.load_case("river_sea", {"draw.pressure": f"{bar} bar"}) for bar in (10, 40, 12, 14)]


def powers(answers):
    return [one.net_power_W if isinstance(one, pro.Result) else len(one.code) for one in answers]


#: Each gives some numbers that sum its result up.
STUDIES = {
    "compare": lambda **how: list(
        pro.compare("river_sea", None, ["single_pt", "single_px", "dual_pt"], **how)["net_power_W"]
    ),
    "membranes": lambda **how: list(pro.rank_membranes(membranes=["hti_tfc", "chou_2012"], **how)["net_power_W"]),
    "search": lambda **how: list(pro.search(stages=1, **{"workers": 1} | how)["net_power_W"]),
    "operate": lambda **how: [pro.operate("river_sea", SEASONS, **how)[key] for key in ["npv_USD"]],
    "uncertainty": lambda **how: list(
        pro.uncertainty(pro.load_case("river_sea", UNCERTAIN), 10, **how).table["npv_USD"]
    ),
    "own": lambda **how: powers(pro.run_study(pro.simulate, CASES, **how)),
}


def stop_after_two(_, done, __):
    if done == 2:
        raise KeyboardInterrupt


@pytest.mark.parametrize("name", STUDIES)
@slow
def test_an_interrupted_study_resumes_with_workers_and_solves_nothing_twice(name, tmp_path, monkeypatch):
    study, path = STUDIES[name], tmp_path / "work.jsonl"
    whole = study()
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=path, progress=stop_after_two)
    assert len(path.read_text(encoding="utf-8").splitlines()) == 3
    with path.open("a", encoding="utf-8") as file:
        file.write('{"point": "cut sho')
    assert study(checkpoint=path, workers=2) == pytest.approx(whole, rel=1e-4)
    monkeypatch.setattr(PointSolver, "solve", None)
    assert study(checkpoint=path) == pytest.approx(whole, rel=1e-4)


@slow
def test_every_study_runs_on_dask_with_the_users_own_functions():
    with local_cluster(1) as cluster:
        for study in STUDIES.values():
            assert study(scheduler=cluster) == pytest.approx(study(), rel=1e-4)
        pro.register_metric(pro.Metric("twice", "Twice", "W", lambda fs: 2 * fs.net_power, "maximize"))
        cap = {"cap": lambda fs: fs.net_power <= 40}
        table = pro.compare("river_sea", "twice", ["single_px"], constraints=cap, scheduler=cluster)
    assert table["twice_W"].item() == pytest.approx(80, rel=1e-4)


@slow
def test_a_command_that_is_killed_resumes(tmp_path):
    path = tmp_path / "work.jsonl"
    command = [sys.executable, "-m", "pro_flowsheet", "compare", "--checkpoint", path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as first:
        while first.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 2):
            time.sleep(0.01)
        first.send_signal(signal.SIGKILL)
    second = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert "resuming after" in second.stderr
    assert "The best is dual_1px_" in second.stdout


def test_a_checkpoint_is_resumed_by_no_other_study_and_no_other_file_is_touched(tmp_path):
    def study(factor):
        return lambda case: factor * case.numbers["draw.pressure"]

    assert pro.run_study(study(1), CASES[:1], checkpoint=tmp_path / "work") == [10e5]
    assert pro.run_study(study(1), CASES[::2], checkpoint=tmp_path / "work") == [10e5, 12e5]
    with pytest.raises(pro.InputError, match="holds another study"):
        pro.run_study(study(2), CASES[:1], checkpoint=tmp_path / "work")
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(pro.InputError, match="is not a checkpoint"):
        pro.run_study(study(1), CASES, checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_study_that_raises_gives_a_failure_in_that_place():
    failure, answer = pro.run_study(lambda case: 1 / (case.numbers["draw.pressure"] - 10e5), CASES[::2])
    assert (failure.status, failure.cause, answer) == ("error", "ZeroDivisionError: float division by zero", 5e-6)


@pytest.mark.slow
def test_a_table_is_a_dataframe_that_keeps_its_type(tmp_path):
    table = pro.compare("river_sea", None, ["single_pt", "single_px"])
    for same in (table.sort_index(), table[table["status"] == "ok"], pickle.loads(pickle.dumps(table))):
        assert isinstance(same, pd.DataFrame)
        assert same.best.configuration == "single_px"
    plain = pd.DataFrame(table)
    plain.attrs = table.attrs
    pro.write_report(plain, tmp_path / "plain.html")
    assert "The best is <i>one stage with a pressure exchanger</i>" in (tmp_path / "plain.html").read_text(
        encoding="utf-8"
    )


@slow
def test_membranes_and_layouts_are_ranked_by_workers_for_a_case_that_holds_a_function():
    case = pro.load_case("river_sea", {"module.draw_channel.mass_transfer": lambda flow: 1e-5 * flow.reynolds**0.3})
    for study in (partial(pro.rank_membranes, membranes=["hti_tfc"]), partial(pro.search, stages=1)):
        alone, shared = (study(case, workers=workers)["net_power_W"].to_dict() for workers in (1, 2))
        assert shared == pytest.approx(alone, rel=1e-4)
