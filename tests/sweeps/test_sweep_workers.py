import multiprocessing
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pro_flowsheet as pro
from pro_flowsheet.studies.runner import processes as sweep_workers
from pro_flowsheet.studies.runner.job import PointSolver

GRID = {"draw.pressure": "8 to 32 bar by 4"}
forks = pytest.mark.skipif(sweep_workers.START_METHOD != "fork", reason="needs forked workers")


@pytest.fixture(scope="module")
def serial():
    return pro.sweep("river_sea", GRID)


def assert_same(table, serial):
    assert list(table["status"]) == list(serial["status"])
    assert list(table["net_power_W"]) == pytest.approx(list(serial["net_power_W"]), rel=1e-4, nan_ok=True)


def test_two_workers_agree_with_one_though_one_is_killed_midway(serial):
    before = set(multiprocessing.active_children())

    def kill(_, done, __):
        if done == 1:
            (set(multiprocessing.active_children()) - before).pop().kill()

    assert_same(pro.sweep("river_sea", GRID, workers=2, progress=kill), serial)
    assert set(multiprocessing.active_children()) <= before


@forks
def test_a_point_that_kills_its_workers_fails_alone(monkeypatch):
    def row(_, values):
        return os._exit(1) if values["draw.pressure"] == "12 bar" else {"status": "ok"}

    monkeypatch.setattr(PointSolver, "solve", row)
    assert list(pro.sweep("river_sea", GRID, workers=2)["status"]) == ["ok", "error", *["ok"] * 5]


@forks
def test_workers_that_always_die_end_the_sweep(monkeypatch):
    monkeypatch.setattr(PointSolver, "solve", lambda *_: os._exit(1))
    with pytest.raises(pro.SolveError, match="keep dying"):
        pro.sweep("river_sea", {"draw.pressure": "1 to 20 bar in 100"}, workers=2)


@pytest.mark.slow
def test_spawned_workers_need_no_main_guard(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import pro_flowsheet as pro\n"
        "from pro_flowsheet.studies.runner import processes as sweep_workers\n"
        "sweep_workers.START_METHOD = 'spawn'\n"
        "print(*pro.sweep('river_sea', {'draw.pressure': '10, 14 bar'}, workers=2).status)\n"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300).stdout == "ok ok\n"


def local_cluster(workers, **options):
    distributed = pytest.importorskip("distributed")
    # With no dashboard the scheduler still serves its health check, by default on every interface.
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **local, **options)


@pytest.mark.slow
def test_a_dask_cluster_agrees_with_one_worker_though_it_loses_one_midway(serial):
    with local_cluster(2) as cluster:

        def kill(_, done, __):
            if done == 1:
                cluster.workers[0].process.process.kill()

        assert_same(pro.sweep("river_sea", GRID, scheduler=cluster.scheduler_address, progress=kill), serial)


def changed_copy(folder, module, line):
    """Copy the package with a line added to one module, and return the code that makes a worker use that copy."""
    path = shutil.copytree(Path(pro.__file__).parent, folder / "pro_flowsheet") / module
    path.write_text(f"{path.read_text(encoding='utf-8')}{line}\n", encoding="utf-8")
    return f"import sys; sys.path.insert(0, {str(folder)!r})"


@pytest.mark.slow
def test_a_dask_worker_that_cannot_import_the_package_is_named(tmp_path):
    preload = changed_copy(tmp_path, "studies/runner/__init__.py", "import absent")
    with local_cluster(1, preload=[preload]) as cluster, pytest.raises(pro.SolveError, match=r"tcp://127.*'absent'"):
        pro.sweep("river_sea", GRID, scheduler=cluster)


@pytest.mark.exhaustive
def test_a_dask_worker_that_joins_with_other_code_ends_the_sweep(serial, tmp_path):
    preload = changed_copy(tmp_path, "model/physics/constants.py", "BAR *= 2")
    with local_cluster(1) as cluster, cluster.get_client() as client:

        def replace_the_worker(_, done, __):
            if done == 1:
                cluster.new_spec["options"]["preload"] = [preload]
                first = list(client.nthreads())
                cluster.scale(2)
                client.wait_for_workers(2)
                client.retire_workers(first, close_workers=True)

        with pytest.raises(pro.SolveError, match=r"the worker at tcp://127.* runs other code"):
            pro.sweep("river_sea", GRID, scheduler=client, output=tmp_path / "out.csv", progress=replace_the_worker)
    kept = pro.load_sweep(tmp_path / "out.csv")
    assert 0 < len(kept) < len(serial)
    assert_same(kept, serial.loc[kept.index])


@forks
def test_answers_that_wait_in_a_dead_workers_pipe_are_kept_and_the_right_point_is_blamed(monkeypatch):
    def row(_, values):
        bar = float(values["draw.pressure"].split()[0])
        return os._exit(1) if bar == 70 else {"status": "ok", "echo": bar}

    monkeypatch.setattr(PointSolver, "solve", row)
    table = pro.sweep("river_sea", {"draw.pressure (bar)": [step / 4 for step in range(1, 1201)]}, workers=2)
    solved = table[table["status"] == "ok"]
    assert table["draw.pressure (bar)"].drop(solved.index).tolist() == [70]
    assert solved["echo"].tolist() == solved["draw.pressure (bar)"].tolist()
