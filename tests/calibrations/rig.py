"""Tests of a module whose readings come from the SciPy reference, which shares no equations with the package."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

import pro_flowsheet as pro
from tests.envelope.reference_plant import solve_plant

A, B, S = (f"membrane.{name}" for name in ("water_permeability", "salt_permeability", "structural_parameter"))
FRICTION = "module.feed_channel.friction_multiplier"
KEYS = [A, B, S, FRICTION]
TRUTH = [1.8, 0.35, 620.0, 1.6]
CASE = pro.load_case("test_rig", {"solution.model": "ideal_nacl"})
TRUE_CASE = CASE.with_values({A: "1.8 LMH/bar", B: "0.35 LMH", S: "620 um", FRICTION: 1.6})
CONDITIONS = ["draw.salinity (g/L)", "draw.pressure (bar)", "feed.salinity (g/L)", "feed.flow (m3/h)"]
PERMEATE, SALINITY, PRESSURE = "permeate flow (m3/h)", "feed outlet salinity (g/L)", "feed inlet pressure (bar)"
USUAL = [PERMEATE, SALINITY, PRESSURE]
OTHERS = [
    "draw outlet flow (m3/h)",
    "draw outlet salinity (g/L)",
    "feed outlet flow (kg/s)",
    "draw pressure drop (kPa)",
]


def case_of(row, case=TRUE_CASE):
    headers = (header.removesuffix(")").split(" (") for header in CONDITIONS)
    return case.with_values({key: f"{number} {unit}" for (key, unit), number in zip(headers, row, strict=True)})


@cache
def exact():
    """Twenty tests. In the ideal solution a litre holds a kilogram of water."""
    rows = []
    for draw, feed in product([(35, 4), (35, 14), (70, 8), (70, 30)], [(0, 2), (0, 4), (0.5, 3), (2, 5), (6, 4)]):
        (stage,) = solve_plant(case_of((*draw, *feed))).passages
        draw_in, feed_in, draw_out, feed_out = stage[:4]
        usual = 3.6 * (feed_in.water - feed_out.water), 1000 * feed_out.salt / feed_out.water
        others = 3.6 * draw_out.water, 1000 * draw_out.salt / draw_out.water, feed_out.water + feed_out.salt
        drops = (feed_in.pressure - feed_out.pressure) / 1e5, (draw_in.pressure - draw_out.pressure) / 1e3
        rows.append([*draw, *feed, *usual, drops[0], *others, drops[1]])
    return pd.DataFrame(rows, columns=CONDITIONS + USUAL + OTHERS)


def noisy(seed=0, columns=USUAL, noise=0.01, repeats=1):
    """With errors in proportion to the readings, but for a constant one in the pressure."""
    table = pd.concat([exact()[CONDITIONS + columns]] * repeats, ignore_index=True)
    for column, errors in zip(
        columns, np.random.default_rng(seed).standard_normal((len(columns), len(table))), strict=True
    ):
        table[column] += noise * errors * (2.0 if column == PRESSURE else table[column])
    return table


def values(found):
    return [one["value"] for one in found.parameters]


def codes(found):
    return [note["code"] for note in found.notes if note["code"] not in ("not_ideal", "correlation_extrapolated")]
