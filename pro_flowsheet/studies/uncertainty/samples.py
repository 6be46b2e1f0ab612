"""Draw a case's uncertain keys from their distributions."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.plant.case.uncertain import Distribution

#: The least share of a distribution that a sample leaves beyond it.
_TAIL = 1e-12
#: Correlations that are written with a few digits can miss being possible by this much.
_ROUNDING = 1e-4


def _quantiles(distribution: Distribution, shares: Vector) -> Vector:
    """A normal or log-normal distribution is cut off where its key's range ends."""
    shape, given, (least, most) = distribution.shape, distribution.numbers, distribution.span
    if shape in ("normal", "log_normal"):
        if shape == "normal":
            whole = stats.norm(given["mean"], given["sd"])
        else:
            whole = stats.lognorm(math.log(given["factor"]), scale=given["median"])
        return np.asarray(whole.ppf(whole.cdf(least) + shares * (whole.cdf(most) - whole.cdf(least))))
    # Each whole number stands for the half unit on either side of it.
    low, high = given["low"] - distribution.is_whole / 2, given["high"] + distribution.is_whole / 2
    if shape == "log_uniform":
        return np.asarray(stats.loguniform(low, high).ppf(shares))
    if shape == "triangular":
        return np.asarray(stats.triang((given["mode"] - low) / (high - low), low, high - low).ppf(shares))
    return low + shares * (high - low)


def _correlated(distributions: Mapping[str, Distribution]) -> tuple[list[int], np.ndarray]:
    """The places of the keys that are correlated, and the square root of their matrix of correlations."""
    keys, given = list(distributions), dict[tuple[int, int], float]()
    for key, one in distributions.items():
        for other, size in one.correlations.items():
            if other == key or other not in keys:
                raise InputError(
                    f"uncertain.{key}: its correlation names {other}, which is no other key of that table."
                )
            first, second = sorted((keys.index(key), keys.index(other)))
            if given.setdefault((first, second), size) != size:
                raise InputError(f"uncertain.{key}: its correlation with {other} is not the one that {other} gives.")
    places, matrix = sorted({place for pair in given for place in pair}), np.eye(len(keys))
    for pair, size in given.items():
        matrix[pair] = matrix[pair[::-1]] = size
    sizes, directions = np.linalg.eigh(matrix[np.ix_(places, places)])
    if sizes.min(initial=0.0) < -_ROUNDING:
        names = ", ".join(keys[place] for place in places)
        raise InputError(f"uncertain: no samples can have all the correlations between {names}. One left out is 0.")
    return places, directions * np.sqrt(np.maximum(sizes, 0.0)) @ directions.T


def draw_samples(distributions: Mapping[str, Distribution], count: int, seed: int) -> dict[str, list[Any]]:
    """For each key, its number in each sample, from a scrambled Sobol sequence."""
    for key, one in distributions.items():
        try:
            one.check_unambiguous()
        except InputError as error:
            raise InputError(f"uncertain.{key}: {error}") from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy prefers a power of two, and the manual says so
        shares = stats.qmc.Sobol(len(distributions), seed=seed).random(count)
    places, root = _correlated(distributions)
    # A Gaussian copula: each key keeps its own distribution.
    shares[:, places] = stats.norm.cdf(stats.norm.ppf(np.clip(shares[:, places], _TAIL, 1 - _TAIL)) @ root.T)
    return {key: _quantiles(one, shares[:, place]).tolist() for place, (key, one) in enumerate(distributions.items())}
