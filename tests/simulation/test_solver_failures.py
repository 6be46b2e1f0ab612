"""A user's own solver that fails is reported with its own cause."""

import sys

import pyomo.environ as pyo
import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.solver import InProcessIpopt

#: What the executable of IPOPT 3.14.19 prints where it lacks HSL. It then writes no solution, and exits with 0.
NO_MA57 = """Ipopt 3.14.19: linear_solver=ma57

Exception of type: DYNAMIC_LIBRARY_FAILURE in file "../../src/Common/IpLibraryLoader.cpp" at line 90:
 Exception message: libhsl.so: cannot open shared object file: No such file or directory

EXIT: Library loading failure.
"""
FAKE = """#!/bin/sh
case "$1" in -v|--version) echo "Ipopt 3.14.19 (Linux x86_64), ASL(20241111)"; exit 0;; esac
cat <<'END'
{log}END
exit {status}
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for IPOPT is a shell script")
@pytest.mark.parametrize("status", [0, 1])
@pytest.mark.parametrize("interface", ["ipopt", "ipopt_v2"])
def test_a_missing_library_is_named(interface, status, tmp_path):
    (executable := tmp_path / "ipopt").write_text(FAKE.format(log=NO_MA57, status=status))
    executable.chmod(0o755)
    with pytest.raises(pro.ConvergenceError, match=r"libhsl\.so: cannot open"):
        pro.simulate("river_sea", solver=pyo.SolverFactory(interface, executable=str(executable)))


@pytest.mark.parametrize("study", [pro.simulate, pytest.param(pro.optimize, marks=pytest.mark.exhaustive)])
def test_the_built_in_solver_names_a_missing_library_too(study):
    solver = pyo.SolverFactory("pro_ipopt", options={"linear_solver": "ma57", "hsllib": "libabsent.so"})
    with pytest.raises(pro.ConvergenceError, match=r"Invalid Option: .*libabsent\.so"):
        study("river_sea", solver=solver)


@pytest.mark.exhaustive
def test_a_limit_of_iterations_is_named():
    pytest.importorskip("pyomo_pounce")
    with pytest.raises(pro.ConvergenceError, match=r"maxIterations\): POUNCE [\d.]+: MaximumIterationsExceeded"):
        pro.optimize("river_sea", solver=pyo.SolverFactory("pounce", options={"max_iter": 0}))


@pytest.mark.slow
def test_the_optimizer_goes_on_after_one_failed_step():
    class Faltering(InProcessIpopt):
        calls = 0

        def solve(self, model, **keywords):
            self.calls += 1
            return super().solve(model, options={"max_iter": 0} if self.calls % 2 else {}, **keywords)

    found = pro.optimize("river_sea", solver=Faltering())
    assert found.power_density_W_m2 == pytest.approx(pro.optimize("river_sea").power_density_W_m2, rel=1e-4)
