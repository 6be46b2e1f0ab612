"""What a lifetime costs in processor time and memory, and how accurate it is."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pro_flowsheet as pro
from tests.benchmarks.timing import Row, at_most

_SUMMER = -np.cos(2 * np.pi * np.arange(12) / 12)
#: The feed runs short in summer, when it also fouls most.
MONTHS = pd.DataFrame(
    {
        "hours": 660,
        "draw.salinity (g/L)": 120 + 12 * _SUMMER,
        "solution.temperature (degC)": 21 + 9 * _SUMMER,
        "feed.available_flow (m3/h)": 600 - 230 * _SUMMER,
        "fouling.strength": 1.1 + 0.45 * _SUMMER,
    }
)
_FINER = 4


def _life(years: float, resolution: float = 1) -> Any:
    """That of the bundled case, which is cleaned every month."""
    return pro.lifetime(pro.load_case("fouling", {"costs.lifetime_years": years}), MONTHS, resolution=resolution)


def _timed(repeats: int, job: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        pro.clear_cache()
        started, answer = time.process_time(), job()
        times.append(time.process_time() - started)
    return min(times), answer


def lifetime(effort: Any) -> Iterator[Row]:
    years = 20 / effort.shrink
    cold, _ = _timed(effort.repeats + 1, pro.optimize)
    seconds, life = _timed(effort.repeats, lambda: _life(years))
    work = f"{years:g} years with monthly cleaning and 12 seasons"
    yield at_most(work, seconds, "a cold optimum", cold, 100)
    yield at_most(
        f"{5 * years:g} such years", _timed(effort.repeats, lambda: _life(5 * years))[0], f"{years:g}", seconds, 5
    )
    error = (life.table["energy_MWh"] / _life(years, _FINER).table["energy_MWh"] - 1).abs().max()
    against = f"an integration {_FINER} times finer"
    yield Row("The largest error in a year's energy", f"{error:.3%}", against, "", "at most 0.5 %", error <= 0.005)
    if sys.platform == "linux":
        script = (
            f"from tests.benchmarks.lifetimes import _life; _life({years}); print(open('/proc/self/status').read())"
        )
        status = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2], text=True)
        peak = 1024 * int(status.partition("VmHWM:")[2].split()[0])
        yield Row(f"Peak memory of {work}", f"{peak / 1e6:.0f} MB", "", "", "at most 500 MB", peak <= 500e6)
