"""What a calibration costs, in processor time."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pro_flowsheet as pro
from tests.benchmarks.timing import Row, at_most, growth, require_agreement
from tests.calibrations import rig


def _least(repeats: int, *jobs: Callable[[], Any]) -> list[float]:
    best = np.full(len(jobs), np.inf)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            pro.clear_cache()
            started = time.process_time()
            job()
            best[index] = min(best[index], time.process_time() - started)
    return best.tolist()


def _measured(case: pro.Case, conditions: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """Every row differs from every other, and its readings have 0.5 % of noise."""
    solved = pro.sweep(case, table=conditions)
    noise = 1 + 0.005 * np.random.default_rng(1).standard_normal((len(conditions), len(columns)))
    return conditions.join(solved[list(columns)].rename(columns=columns).reset_index(drop=True) * noise)


def _drawn(rows: int, ranges: dict[str, tuple[float, float]]) -> pd.DataFrame:
    dice = np.random.default_rng(0)
    return pd.DataFrame({header: dice.uniform(*ends, rows) for header, ends in ranges.items()})


def calibration(effort: Any) -> Iterator[Row]:
    """Each call builds and compiles its own plant, and ends with the intervals and the tests that are left out."""

    def calibrated(table: pd.DataFrame) -> None:
        require_agreement("A", pro.calibrate(rig.CASE, table, rig.KEYS).parameters[0]["value"], rig.TRUTH[0], 0.05)

    few, optimum = _least(effort.repeats, partial(calibrated, rig.noisy()), partial(pro.optimize, "river_sea"))
    yield at_most("Calibrating 4 keys to 20 tests", few, "one cold optimum", optimum, 20)

    rows = 2000 // effort.shrink
    conditions = _drawn(rows, dict(zip(rig.CONDITIONS, [(35, 70), (4, 16), (0, 6), (2, 5)], strict=True)))
    names = "permeate_m3_h", "stage_1_feed_outlet_salinity_g_L", "stage_1_feed_pressure_bar"
    tests = _measured(rig.TRUE_CASE, conditions, dict(zip(names, rig.USUAL, strict=True)))
    long, short = _least(effort.repeats, *(partial(calibrated, tests[:size]) for size in (rows, rows // 10)))
    yield growth(f"Calibrating 4 keys to {rows:,} tests", long, f"{rows // 10} tests", short)

    ranges = {"solution.temperature (degC)": (15, 30), "swro.recovery": (0.4, 0.45)}
    ranges |= {"swro.seawater_salinity (g/L)": (36, 38), "swro.seawater_flow (m3/h)": (780, 820)}
    columns = {"pass_1_pressure_bar": "feed pressure (bar)", "product_salinity_g_L": "permeate salinity (g/L)"}
    log = _measured(pro.load_case("ro_train"), _drawn(rows, ranges), columns)
    long, short = _least(
        effort.repeats, *(partial(pro.calibrate_rows, "ro_train", log[:n]) for n in (rows, rows // 10))
    )
    yield growth(f"A and B for each of {rows:,} rows of a log", long, f"{rows // 10} rows", short)
