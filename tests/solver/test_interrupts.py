"""What a signal handler raises comes out of a solve, wherever the signal lands."""

import gc
import io
import logging
import os
import random
import signal
import sys
import threading
import weakref
from _thread import interrupt_main
from contextlib import suppress

import casadi
import pyomo.environ as pyo
import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.solver import SOLVER_NAME, InProcessIpopt
from pro_flowsheet.model.unit_models.pro_module import PROModuleData
from pro_flowsheet.studies.simulation.simulator import Simulator
from tests.solver.problems import HS071, hs071, optimum, solve, valley


@pytest.fixture(autouse=True)
def process_left_as_found():
    original = signal.signal(signal.SIGINT, signal.default_int_handler)
    threads = threading.active_count()
    yield
    signal.signal(signal.SIGINT, original)
    assert gc.isenabled()
    assert threading.active_count() == threads


class Log(io.TextIOBase):
    """Sends Ctrl-C as IPOPT starts to iterate: from another thread, or from the write, whose errors Python drops."""

    def __init__(self, from_thread):
        self.text, self.sender = "", threading.Thread(target=interrupt_main) if from_thread else None

    def write(self, text):
        first = "inf_pr" in text and "inf_pr" not in self.text
        self.text += text
        if first:
            self.sender.start() if self.sender else interrupt_main()
        return len(text)


@pytest.mark.parametrize("from_thread", [True, False])
def test_ctrl_c_stops_a_long_run_quietly_and_leaves_the_model(from_thread, capfd):
    m, log, streams = valley(500), Log(from_thread), (sys.stdout, sys.stderr)
    with pytest.raises(KeyboardInterrupt):
        solve(m, tee=log)
    assert "Optimal Solution Found" not in log.text
    assert m.x[0].value == -1.2
    assert (sys.stdout, sys.stderr) == streams
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert capfd.readouterr() == ("", "")


def test_a_log_file_starts_afresh_in_the_solve_after_a_ctrl_c(tmp_path):
    m, solver, path = valley(100), InProcessIpopt(), tmp_path / "ipopt.log"
    options = {"output_file": str(path), "file_print_level": 5}
    with pytest.raises(KeyboardInterrupt):
        solver.solve(m, tee=Log(False), options=options)
    solver.solve(m, tee=io.StringIO(), options=options)
    assert path.read_text().count("This is Ipopt") == 1
    assert "Optimal Solution Found" in path.read_text()


def test_a_users_handler_runs_once_and_its_exception_comes_out():
    calls = []

    def give_up(*_):
        calls.append(1)
        raise TimeoutError("mine")

    signal.signal(signal.SIGINT, give_up)
    with pytest.raises(TimeoutError, match="mine"):
        solve(valley(500), tee=Log(False))
    assert calls == [1]
    assert signal.getsignal(signal.SIGINT) is give_up


def test_a_handler_that_raises_nothing_stops_nothing_and_may_replace_itself():
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.SIG_IGN))
    assert optimum(hs071(), tee=Log(False)) == pytest.approx(HS071, abs=1e-6)
    assert signal.getsignal(signal.SIGINT) == signal.SIG_IGN


@pytest.mark.parametrize("step", ["vertcat", "jacobian", "nlpsol"])
@pytest.mark.parametrize("becomes", [None, SystemError, RuntimeError])
def test_an_interrupt_that_casadi_swallows_or_converts_is_raised(step, becomes, monkeypatch):
    real = getattr(casadi, step)

    def careless(*args):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if becomes:
            raise becomes("returned a result with an exception set")
        return real(*args)

    m, solver = hs071(), pyo.SolverFactory(SOLVER_NAME)
    with monkeypatch.context() as patch:
        patch.setattr(casadi, step, careless)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(m)
    solver.solve(m)
    assert [v.value for v in m.x.values()] == pytest.approx(HS071, abs=1e-6)


def test_an_interrupt_never_becomes_a_row_of_a_sweep():
    def give_up(*_):
        raise TimeoutError

    def film(flow):
        signal.raise_signal(signal.SIGINT)

    case = pro.load_case("river_sea", {"module.draw_channel.mass_transfer": film})
    signal.signal(signal.SIGINT, give_up)
    with pytest.raises(TimeoutError):
        pro.sweep(case, {"draw.salinity": ["30 g/L", "35 g/L"]})


def test_ctrl_c_while_a_unit_is_built_logs_no_error(monkeypatch, caplog):
    def build_as_pyomo_reads_an_option(_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ValueError("invalid value for configuration") from None

    monkeypatch.setattr(PROModuleData, "build", build_as_pyomo_reads_an_option)
    monkeypatch.setattr(logging.getLogger("idaes"), "handlers", [caplog.handler])
    with pytest.raises(KeyboardInterrupt):
        Simulator().solve(pro.load_case("river_sea"))
    assert caplog.messages == []


def test_dropping_a_solver_runs_none_of_our_code_as_python_would_lose_an_interrupt_there():
    solver, modules = InProcessIpopt(), []
    solver.solve(hs071())
    alive = weakref.ref(solver)
    sys.setprofile(lambda frame, *_: modules.append(frame.f_globals["__name__"]))
    try:
        del solver
        gc.collect()
    finally:
        sys.setprofile(None)
    assert alive() is None
    assert [name for name in modules if name.startswith("pro_flowsheet")] == []


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs an interval timer")
@pytest.mark.parametrize(
    "work",
    [
        lambda: pro.simulate("river_sea"),
        lambda: pro.sweep("river_sea", {"draw.salinity": "30 to 60 g/L in 20 points"}, optimize=True),
        lambda: InProcessIpopt().solve(valley(60)),
    ],
    ids=["simulate", "optimized sweep", "plugin"],
)
def test_interrupts_at_random_times_all_arrive(work, capfd):
    def interrupted_after(seconds):
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
        while signal.getitimer(signal.ITIMER_VIRTUAL)[0]:
            work()

    work()
    pick, original = random.Random(0), signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):
                interrupted_after(pick.uniform(0.01, 0.3))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, original)
        # Outside a guarded call, an interrupt can leave the lock of Python's logging held. Other threads would hang.
        with suppress(RuntimeError):
            while True:
                logging._lock.release()
    assert "CasADi" not in capfd.readouterr().err
