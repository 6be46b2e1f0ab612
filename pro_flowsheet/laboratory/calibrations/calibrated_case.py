"""The case that a calibration leaves: its fitted keys, the ranges that were tested, and what is still uncertain."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from pro_flowsheet.laboratory.calibrations.keys import FittedKey
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.model.physics.membrane import PROPERTIES
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import dotted, split_entry
from pro_flowsheet.plant.case.tested import OF_THE_CELL, TESTED_KEYS
from pro_flowsheet.plant.case.uncertain import CORRELATION
from pro_flowsheet.plant.results.extrapolation import solution_model
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.plant.results.tested_ranges import tested_ranges

#: The least spread that is written, as a share of the value. Exact data would otherwise leave none.
_LEAST_SPREAD = 1e-5


class Fitted(NamedTuple):
    """A key's best value and the ends of its interval, in SI. An open end is infinite, or the key's own limit."""

    key: FittedKey
    value: float
    low: float
    high: float
    #: "fitted", "not determined", or "no effect".
    status: str


def with_fitted_keys(
    case: Case, values: Mapping[FittedKey, float], tests: Tests, summaries: Mapping[int, Summary]
) -> Case:
    """The case with its keys' new values, and the ranges of the tests. What it said of the old values is dropped."""
    changes: dict[str, Any] = {one.key: one.written(value) for one, value in values.items()}
    if any(split_entry(key)[0].removeprefix("membrane.") in PROPERTIES for key in changes):
        # The catalogue's laws stay in force, but its name and its coupons' ranges are no longer this membrane's.
        spelt_out = {"membrane": case.to_dict()["membrane"]} if case.get("membrane.name") else {}
        outdated = dict.fromkeys(("membrane.name", *TESTED_KEYS, *(f"membrane.{key}" for key in OF_THE_CELL)))
        changes = spelt_out | outdated | {"membrane.fitted_with": solution_model(case)} | changes
    ranges = tested_ranges([(tests.cases[row], summary) for row, summary in summaries.items()])
    changes |= {f"calibrated.{name}": ends for name, ends in ranges.items()}
    return case.with_values(changes | {"uncertain": _other_distributions(case, [one.key for one in values]) or None})


def _other_distributions(case: Case, keys: Sequence[str]) -> dict[str, Any]:
    kept = {key: entry for key, entry in (case.uncertain or {}).items() if key not in keys}
    for key, entry in kept.items():
        if isinstance(entry, Mapping) and CORRELATION in entry:
            others = {other: size for other, size in dotted(entry[CORRELATION]).items() if other not in keys}
            kept[key] = {**entry, CORRELATION: others}
    return kept


def places_to_sample(fitted: Sequence[Fitted], groups: Sequence[Sequence[int]]) -> list[int]:
    """Those of the keys whose intervals are closed. A key that trades off against an open one cannot vary alone."""
    closed = {place for place, one in enumerate(fitted) if math.isfinite(one.high - one.low)}
    return sorted(closed.difference(*(group for group in groups if not closed.issuperset(group))))


def with_distributions(case: Case, fitted: Sequence[Fitted], correlations: np.ndarray, confidence: float) -> Case:
    """The case with an entry of `[uncertain]` for each key, which reaches as far as the longer side of its interval."""
    entries: dict[str, Any] = {}
    score = ndtri(0.5 + confidence / 2)
    for place, (key, value, low, high, _) in enumerate(fitted):
        if key.is_size and low > 0:
            factor = math.exp(max(math.log(max(high / value, value / low)) / score, _LEAST_SPREAD))
            entry = {"distribution": "log_normal", "median": key.written(value), "factor": float(f"{factor:.6g}")}
        else:
            reach = max(abs(key.shown(end) - key.shown(value)) for end in (low, high))
            spread = max(reach / score, _LEAST_SPREAD * abs(key.shown(value)))
            deviation = f"{spread:.4g} {key.unit}" if key.unit else float(f"{spread:.4g}")
            entry = {"distribution": "normal", "mean": key.written(value), "sd": deviation}
        earlier = {fitted[other].key.key: round(float(correlations[place, other]), 6) for other in range(place)}
        entries[key.key] = entry | ({CORRELATION: earlier} if earlier else {})
    return case.with_values({"uncertain": {**(case.uncertain or {}), **entries} or None})
