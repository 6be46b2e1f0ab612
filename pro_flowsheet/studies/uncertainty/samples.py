"""Draw a case's uncertain keys from their distributions."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import stats

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.quantities import CONCENTRATION, VOLUME_FLOW, Quantity
from pro_flowsheet.plant.case.uncertain import Distribution

#: The least share of a distribution that a sample leaves beyond it.
_TAIL = 1e-12
#: Correlations that are written with a few digits can miss being possible by this much.
_ROUNDING = 1e-4
#: A value is well outside a distribution if only this share lies beyond it, which is three standard deviations.
_RARE = 0.00135
#: It is well outside a range if it is beyond an end by this share of the width.
_MARGIN = 0.1
#: From a value by mass to one by volume and back, at the density of water. A brine is up to `_DENSEST` times as dense.
_IN_WATER = {
    ("dimensionless", CONCENTRATION): 1e3,
    (CONCENTRATION, "dimensionless"): 1e-3,
    (VOLUME_FLOW, "kg/s"): 1e3,
    ("kg/s", VOLUME_FLOW): 1e-3,
}
_DENSEST = 1.2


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


def _plausible(distribution: Distribution) -> tuple[float, float]:
    """The numbers beyond which a value is well outside a distribution."""
    low, high = _quantiles(distribution, np.array([_RARE, 1 - _RARE])).tolist()
    if "low" not in distribution.numbers:
        return low, high
    if distribution.shape == "log_uniform":
        return low * (low / high) ** _MARGIN, high * (high / low) ** _MARGIN
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


def _is_outside(case: Case, key: str, distribution: Distribution) -> bool:
    (low, high), like, given = _plausible(distribution), distribution.like, case.get(key)
    for own in given if isinstance(given, tuple) else (given,):
        if isinstance(own, Quantity) and like:
            ends = (low, high) if own.base == like.base else (low / _DENSEST, high * _DENSEST)
            if not ends[0] <= like.number_for(own.si * _IN_WATER.get((own.base, like.base), 1.0)) <= ends[1]:
                return True
        elif isinstance(own, int | float) and not low <= (like.number_for(own) if like else own) <= high:
            return True
    return False


def overridden_values(case: Case) -> Iterator[Note]:
    """Name each sampled key whose own value is unlike its samples, as after a change to a calibrated case."""
    for key, one in case.distributions().items():
        if _is_outside(case, key, one):
            given, median = case.get(key), float(f"{_quantiles(one, np.array([0.5]))[0]:.4g}")
            shown = ", ".join(map(str, given)) if isinstance(given, tuple) else str(given)
            yield warning("value_not_sampled", key=key, given=shown, median=one.value(median))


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
