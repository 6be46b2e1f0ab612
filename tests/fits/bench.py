"""Synthetic bench runs from the closed form for an ideal solution (Yip and others, 2011), not from the package."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import brentq

TRUTH = {"water_permeability": 2.0, "salt_permeability": 0.4, "structural_parameter": 500.0}  # LMH/bar, LMH, um
#: Draw and feed in g/L, bar and degC.
DESIGN = [
    (draw, feed, pressure, 25)
    for draw, feed, pressures in (
        (35, 0, (0, 6, 12, 18)),
        (70, 0, (0, 10, 20, 30)),
        (35, 10, (0, 5, 10, 15)),
        (70, 30, (0, 8, 16, 24)),
    )
    for pressure in pressures
]
WATER, SALT = "water flux (LMH)", "salt flux (g/m2/h)"
HEADERS = ["draw salinity (g/L)", "feed salinity (g/L)", "pressure (bar)", "temperature (degC)", WATER, SALT]


def fluxes(draw, feed, pressure, celsius, a=2.0, b=0.4, s=500.0, draw_film=math.inf, feed_film=math.inf):
    """LMH and g/(m2 h)."""
    slope = 2 * 8.314462618 * (celsius + 273.15) / 58.44e-3 / 1e5
    outer, inner = 1 / draw_film / 3.6e6, (s * 1e-6 / 1.5e-9 + 1 / feed_film) / 3.6e6

    def across(water):
        diluted, concentrated = math.exp(-water * outer), math.exp(water * inner)
        return (draw * diluted - feed * concentrated) / (1 + b / water * (concentrated - diluted))

    water = brentq(lambda water: a * (slope * across(water) - pressure) - water, -101, 250, xtol=1e-13)
    return water, b * across(water)


def exact(design=DESIGN, **membrane):
    return pd.DataFrame([(*run, *fluxes(*run, **membrane)) for run in design], columns=HEADERS)


def noisy(table, seed, water=0.02, salt=0.05, proportional=True):
    """Normal noise, as a share of each reading or of the mean reading."""
    random, table = np.random.default_rng(seed), table.copy()
    for column, share in ((WATER, water), (SALT, salt)):
        size = table[column] if proportional else table[column].abs().mean()
        table[column] += share * size * random.standard_normal(len(table))
    return table


def example():
    """The bundled example."""
    table = noisy(exact(), seed=1).round(2)
    table.loc[table["feed salinity (g/L)"] > 0, SALT] = math.nan
    return table
