"""Time the package beside its peers, and as its work grows. Imports are not timed; every answer is checked.

python -m tests.benchmarks.run                  # all of them, on an idle machine
python -m tests.benchmarks.run point optimum    # some
"""

import argparse
import logging
import math
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pyomo.environ as pyo

import pro_flowsheet as pro
from tests.benchmarks import calibration, lifetimes, scipy_script, slowest, years
from tests.benchmarks.timing import ACCURACY, Row, at_most, fastest, growth, require_agreement, speed_up
from tests.hybrids.cases import twin
from tests.unit_models import rigs


class Effort(NamedTuple):
    """How long to measure for."""

    repeats: int
    #: Sweeps have this many times fewer points than the figures in the manual need.
    shrink: int


def _sweep(points: int, workers: int = 1) -> Any:
    """Up to 100 pressures at each of as many feed flows as it takes."""
    pressures = np.linspace(8, 20, min(points, 100))
    grid = {"feed.flow (m3/h)": np.linspace(0.4, 0.8, points // len(pressures)), "draw.pressure (bar)": pressures}
    table = pro.sweep("river_sea", {key: values.tolist() for key, values in grid.items()}, workers=workers)
    if not (table["status"] == "ok").all():
        raise AssertionError(f"points of the sweep failed: {table['cause'].dropna().unique()}")
    return table


def _fewest(solve: Callable[[int], float], exact: float, start: int) -> int:
    """The first mesh from `start` up that is accurate enough."""
    return next(size for size in count(start) if abs(solve(size) / exact - 1) <= ACCURACY)


def module(effort: Effort) -> Iterator[Row]:
    from tests.benchmarks import one_module  # it needs WaterTAP

    pro.use_as_default_solver()
    # Backward differences have an error in proportion to the step, which gives the limit and the mesh that is needed.
    coarse, fine = one_module.oaro(10), one_module.oaro(20)
    limit = 2 * fine - coarse
    needed = _fewest(one_module.oaro, limit, math.ceil(20 * abs(fine / limit - 1) / ACCURACY))
    jobs, labels = [partial(one_module.oaro, needed)], []
    # Our own NaCl is another fit to the same data, so it can only be near WaterTAP's answer.
    packages = ("our own", one_module.own_package, 0.02), ("WaterTAP's", one_module.NaClParameterBlock, 3e-3)
    for name, package, nearness in packages:
        exact = one_module.ours(package, mesh_elements=12)
        require_agreement(f"water drawn on {name} package against OARO's", exact, limit, nearness)

        def solve(size: int, package: Any = package) -> float:
            return one_module.ours(package, mesh_elements=size, refine_mesh=False)

        size = _fewest(solve, exact, 1)
        jobs.append(partial(solve, size))
        labels.append(f"Build, initialize and solve a module to 0.1 %, on {name} NaCl package (mesh of {size})")
    (theirs, _), *times = fastest(effort.repeats, *jobs)
    for label, (ours, _) in zip(labels, times, strict=True):
        yield speed_up(label, ours, f"WaterTAP's OARO 1D (mesh of {needed})", theirs, 40)


def reverse_osmosis(effort: Effort) -> Iterator[Row]:
    from tests.benchmarks import one_module, one_vessel  # they need WaterTAP

    def error(found: np.ndarray, exact: np.ndarray) -> float:
        """The worst of the permeate's flow and salinity, and the pressure drop."""
        return float(np.abs(found / exact - 1).max())

    pro.use_as_default_solver()
    # One element. A whole vessel would need over 300 of WaterTAP's cells, and does not initialize on 40.
    element, rival = partial(one_vessel.ours, 1), partial(one_vessel.watertap, 1)
    fine = rival(20)
    limit = one_vessel.extrapolated(rival(5), rival(10), fine)
    start = math.ceil(20 * error(fine, limit) / ACCURACY)
    needed = next(size for size in count(start) if error(rival(size), limit) <= ACCURACY)
    jobs, labels = [partial(rival, needed)], []
    for name, package in (("our own", one_module.own_package), ("WaterTAP's", one_module.NaClParameterBlock)):
        exact = element(package, mesh_elements=12)
        if package is one_module.own_package:  # another fit, whose viscosity is a tenth lower, and so is its friction
            require_agreement("permeate flow on our own package", exact[0], limit[0], 0.02)
        else:
            for ours, other in zip(exact, limit, strict=True):
                require_agreement("an element against WaterTAP's", ours, other)
        solve = partial(element, package, refine_mesh=False)
        size = next(size for size in count(1) if error(solve(mesh_elements=size), exact) <= ACCURACY)
        jobs.append(partial(solve, mesh_elements=size))
        labels.append(f"Build, initialize and solve an RO element to 0.1 %, on {name} NaCl package (mesh of {size})")
    (theirs, _), *times = fastest(effort.repeats, *jobs)
    for label, (ours, _) in zip(labels, times, strict=True):
        yield speed_up(label, ours, f"WaterTAP's RO 1D (mesh of {needed})", theirs, 20)


def point(effort: Effort) -> Iterator[Row]:
    import pyomo_pounce  # noqa: F401  it registers the solver

    points, pressures = 2000 // effort.shrink, np.linspace(8, 20, 100)[:21].tolist()
    model, solver = pro.build(pro.load_case("river_sea", {"draw.pressure": "8 bar"})), pyo.SolverFactory("pounce")
    model.fs.physical_limits.deactivate()  # a simulation has no need of them

    def through_files() -> list[float]:
        """Out along the sweep's first points and back, so that each solve is one step from the last."""
        powers = []
        for pressure in [*pressures[1:], *pressures[-2::-1]]:
            model.fs.draw_pump.outlet.pressure.fix(rigs.ATM + pressure * rigs.BAR)
            pyo.assert_optimal_termination(solver.solve(model))
            powers.append(pyo.value(model.fs.net_power))
        return powers

    timed = fastest(effort.repeats, partial(_sweep, 1), partial(_sweep, points), through_files)
    (first, _), (whole, table), (theirs, powers) = timed
    for ours, other in zip(table["net_power_W"], powers[:-22:-1], strict=False):
        require_agreement("net power", ours, other)
    work = "One more point of a sweep, with its row"
    yield speed_up(work, (whole - first) / (points - 1), "an NL file and `pounce`", theirs / len(powers), 25)


def optimum(effort: Effort) -> Iterator[Row]:
    molar = np.linspace(0.6, 0.7, 21).tolist()

    def swept(size: int) -> list[float]:
        table = pro.sweep("river_sea", {"draw.salinity (mol/L)": molar[:size]}, optimize="power_density")
        return table["power_density_W_m2"].tolist()

    def scripted(tuned: bool, size: int) -> list[float]:
        plant = scipy_script.Plant(tuned)
        return [plant.optimize(58.44 * salinity) for salinity in molar[:size]]

    def looped(size: int) -> list[float]:
        pro.clear_cache()
        cases = (pro.load_case("river_sea", {"draw.salinity": f"{salinity} mol/L"}) for salinity in molar[:size])
        return [pro.optimize(case).power_density_W_m2 for case in cases]

    ways = {"loop": looped, "sweep": swept, "plain": partial(scripted, False), "tuned": partial(scripted, True)}
    jobs = [partial(way, size) for way in ways.values() for size in (1, len(molar))]
    first, further, answers, timed = {}, {}, {}, iter(fastest(effort.repeats, *jobs))
    for name in ways:
        (first[name], _), (whole, answers[name]) = next(timed), next(timed)
        further[name] = (whole - first[name]) / (len(molar) - 1)
        for one, other in zip(answers[name], answers["loop"], strict=True):
            require_agreement("best power density", one, other)
    yield speed_up("One `single_px` optimum, from cold", first["loop"], "the plain SciPy script", first["plain"], 2)
    yield speed_up("One more call of `optimize` in a loop", further["loop"], "the first call", first["loop"], 5)
    for name, target in (("plain", 20), ("tuned", 15)):
        yield speed_up(
            "One more optimum of a sweep", further["sweep"], f"the {name} SciPy script", further[name], target
        )


def waters(effort: Effort) -> Iterator[Row]:
    """`hard_sewage` as it is, and with NaCl of the same osmotic pressures in place of its two analyses."""
    analysed, points = pro.load_case("hard_sewage"), 500 // effort.shrink
    tables = analysed.to_dict()
    for side, salinity in (("draw", "62 g/L"), ("feed", "0.7 g/L")):
        tables[side] = {key: given for key, given in tables[side].items() if key != "analysis"} | {"salinity": salinity}
    tables["solution"]["model"] = "nacl"

    def cold(case: Any) -> float:
        pro.clear_cache()
        return pro.optimize(pro.load_case(case)).net_power_W

    def swept(case: Any, size: int) -> float:
        table = pro.sweep(pro.load_case(case), {"draw.pressure (bar)": np.linspace(20, 30, size).tolist()})
        return table["gross_power_W"].iloc[-1]

    cases = "hard_sewage", tables
    (ours, found), (theirs, other) = fastest(effort.repeats, *(partial(cold, case) for case in cases))
    require_agreement("best net power", found, other, 0.1)  # the salts diffuse at different rates
    yield at_most("A cold optimum on two analysed waters, with their chemistry", ours, "on `nacl`", theirs, 5)
    timed = fastest(effort.repeats, *(partial(swept, case, size) for case in cases for size in (1, points)))
    ours, theirs = ((whole - first) / (points - 1) for (first, _), (whole, _) in (timed[:2], timed[2:]))
    require_agreement("gross power", timed[1][1], timed[3][1], 0.1)
    yield at_most("One more point of a sweep on two analysed waters", ours, "on `nacl`", theirs, 3)


def paths(effort: Effort) -> Iterator[Row]:
    """`retrofit` as it is bundled, and with its layout written as paths."""
    bundled, share = pro.load_case("retrofit"), "layouts.mine.fractions.brine_split"
    vary = [share if key == "swro.brine_to_pro" else key for key in bundled.optimize.vary]
    written = twin(bundled).with_values({"optimize.vary": vary})

    def cold(study: Callable[[pro.Case], pro.Result], case: pro.Case) -> float:
        pro.clear_cache()
        return study(case).saved_power_W

    for word, study in (("Simulating", pro.simulate), ("Optimizing", pro.optimize)):
        jobs = (partial(cold, study, case) for case in (written, bundled))
        (ours, found), (theirs, other) = fastest(effort.repeats, *jobs)
        require_agreement("saved power", found, other)
        yield at_most(f"{word} a retrofit from paths, from cold", ours, "`swro_pro_retrofit`", theirs, 1.5)


def workers(effort: Effort) -> Iterator[Row]:
    points = 10_000 // effort.shrink
    (one, serial), (two, parallel) = fastest(effort.repeats, *(partial(_sweep, points, n) for n in (1, 2)))
    for ours, other in zip(parallel["net_power_W"], serial["net_power_W"], strict=True):
        require_agreement("net power", ours, other)
    yield speed_up(f"A sweep of {points:,} points on two workers", two, "one worker", one, 1.8)


def mesh(effort: Effort) -> Iterator[Row]:
    def solve(size: int) -> float:
        return rigs.gain(rigs.solved(rigs.module(mesh_elements=size, refine_mesh=False)))

    (small, coarse), (large, fine) = fastest(effort.repeats, partial(solve, 10), partial(solve, 100))
    require_agreement("water drawn", coarse, fine)
    yield growth("A module on a mesh of 100", large, "a mesh of 10", small)


def stages(effort: Effort) -> Iterator[Row]:
    def solve(size: int) -> pro.Result:
        """Each stage has the same area and the same feed."""
        values = {
            "configuration": "multi_px",
            "stages": size,
            "draw.pressure": [f"{pressure} bar" for pressure in np.linspace(15, 8, size)],
            "feed.flow": ["0.05 m^3/h"] * size,
            "module.elements": [0.1] * size,
        }
        pro.clear_cache()
        return pro.simulate(pro.load_case("river_sea", values))

    (small, _), (large, _) = fastest(effort.repeats, partial(solve, 3), partial(solve, 30))
    yield growth("`multi_px` with 30 stages", large, "3 stages", small)


def points(effort: Effort) -> Iterator[Row]:
    size = max(100, 1000 // effort.shrink)
    (small, _), (large, _) = fastest(effort.repeats, partial(_sweep, size), partial(_sweep, 10 * size))
    yield growth(f"A sweep of {10 * size:,} points", large, f"{size:,} points", small)


def design(effort: Effort) -> Iterator[Row]:
    def cold() -> pro.Result:
        pro.clear_cache()
        return pro.optimize("river_sea", "lcoe")

    months = 12 // min(effort.shrink, 6)
    (one, _), (few, coarse) = fastest(
        effort.repeats, cold, partial(pro.design, "river_sea", years.hourly(months), "lcoe")
    )
    yield at_most(f"A design for {months} periods", few, "one cold optimum", one, 25)
    if effort.shrink == 1:
        ((many, fine),) = fastest(1, partial(pro.design, "river_sea", years.hourly(120), "lcoe"))
        require_agreement("cost of electricity", coarse.lcoe_USD_kWh, fine.lcoe_USD_kWh, 0.01)
        yield growth("A design for 120 periods", many, "12 periods", few)


def operate_hourly(rows: int) -> tuple[float, float]:
    """Seconds, and the bytes of this process and of its two workers, each at its peak."""
    import resource

    started = time.perf_counter()
    if any(period["status"] != "ok" for period in pro.operate("river_sea", years.hourly(rows), workers=2).periods):
        raise AssertionError("a period did not run")
    worker = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1024 if sys.platform == "linux" else 1)
    return time.perf_counter() - started, _own_peak() + 2 * worker


def operate(effort: Effort) -> Iterator[Row]:
    rows = 8760 // effort.shrink**2
    script = f"from tests.benchmarks.run import operate_hourly; print(*operate_hourly({rows}))"
    seconds, peak = map(
        float, subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2]).split()
    )
    work, is_met = f"Operating {rows:,} periods on two workers", seconds < 180 and peak < 1e9
    yield Row(work, f"{seconds:.0f} s, {peak / 1e6:.0f} MB", "", "", "under 3 minutes and 1 GB", is_met)


def peak_of_sweep(size: int) -> float:
    _sweep(size)
    return _own_peak()


def _own_peak() -> float:
    """Bytes. Linux's `ru_maxrss` would count the parent's memory too."""
    if sys.platform == "linux":
        return 1024 * float(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def memory(effort: Effort) -> Iterator[Row]:
    size = 100_000 // effort.shrink**2
    script = f"from tests.benchmarks.run import peak_of_sweep; print(peak_of_sweep({size}))"
    peak = float(subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2]))
    yield Row(f"Peak memory of a sweep of {size:,} points", f"{peak / 1e6:.0f} MB", "", "", "under 1 GB", peak < 1e9)


BENCHMARKS = {
    one.__name__: one
    for one in (module, reverse_osmosis, point, optimum, waters, workers, mesh, stages, points, memory, design, operate)
}
BENCHMARKS["lifetime"] = lifetimes.lifetime
BENCHMARKS["calibration"] = calibration.calibration
BENCHMARKS |= {
    one.__name__: one for one in (paths, years.periods, years.far_periods, years.year_memory, slowest.slowest)
}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    packages = ", ".join(f"{name} {version(name)}" for name in ("pyomo", "idaes-pse", "casadi", "scipy"))
    processor = names[0] if names else platform.processor() or platform.machine()
    return f"{processor}, {cores} cores, {platform.system()}; Python {platform.python_version()}, {packages}"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    parser.add_argument("--repeats", type=int, default=3, help="each time is the best of this many")
    parser.add_argument("--quick", action="store_true", help="one repeat of small sweeps, to see that all runs")
    options = parser.parse_args(arguments)
    if set(options.names) - set(BENCHMARKS) or options.repeats < 1:
        parser.error(f"give at least one repeat, and names from: {', '.join(BENCHMARKS)}")
    effort = Effort(1, 10) if options.quick else Effort(options.repeats, 1)
    logging.disable(logging.WARNING)  # WaterTAP logs a line for each variable that it starts
    load = f" Load at the start: {os.getloadavg()[0]:.1f}." if hasattr(os, "getloadavg") else ""
    pro.optimize()  # whatever is imported on first use is then loaded
    _sweep(1)
    print("| Work | Ours | Against | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    for name in options.names or BENCHMARKS:
        for row in BENCHMARKS[name](effort):
            print(f"| {' | '.join(row[:-1])} | {'yes' if row.met else 'no'} |", flush=True)
    print(f"\nBest of {effort.repeats} on {hardware()}.{load}")


if __name__ == "__main__":
    main()
