"""A search without derivatives, over positive numbers, some of which may be whole."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from pro_flowsheet.studies.optimization.decisions import Decisions

#: A key moves by at least this factor. Near a lifetime's optimum, that costs under 0.1 % of the revenue.
LAST_FACTOR = 1.02
#: A gain below this share of the goal is rounding.
_NO_GAIN = 1e-6

Point = dict[str, float]
#: How far a point is from its limits, and then its goal. Less is better.
Score = tuple[float, float]


def beats(score: Score, other: Score, by: float = _NO_GAIN) -> bool:
    """Whether one is nearer to its limits, or as near and better by more than a share."""
    return score[0] < other[0] or (score[0] == other[0] and score[1] < other[1] - by * abs(other[1]))


def best_of(score: Callable[[Point], Score], point: Point, key: str, values: Iterable[float]) -> Point:
    """The best of a point and of those with other values of one key."""
    for value in values:
        if beats(score(other := point | {key: value}), score(point)):
            point = other
    return point


def pattern_search(
    score: Callable[[Point], Score],
    start: Mapping[str, float],
    bounds: Decisions,
    moves: Sequence[Sequence[str]],
    factor: float,
) -> Point:
    """Multiply or divide the keys of each move by a factor while that gains, and then take the factor's root."""
    point, best, seen = dict(start), score(dict(start)), {tuple(start.values())}
    while factor > LAST_FACTOR:
        before = point
        for keys, change in ((keys, change) for keys in moves for change in (factor, 1 / factor)):
            while tuple((other := moved(point, keys, change, bounds)).values()) not in seen:
                seen.add(tuple(other.values()))
                if not beats(found := score(other), best):
                    break
                point, best = other, found
        factor = math.sqrt(factor) if point is before else factor
    return point


def moved(point: Point, keys: Sequence[str], change: float, bounds: Decisions) -> Point:
    """A whole number moves by at least one, and the other keys of its move follow it."""
    for key in filter(lambda key: isinstance(point[key], int), keys):
        step = round(point[key] * (change - 1)) or math.copysign(1, change - 1)
        change = bounds.clipped(point | {key: point[key] + step})[key] / point[key]
    found = bounds.clipped(point | {key: point[key] * change for key in keys})
    return {key: number if isinstance(number, int) else float(f"{number:.12g}") for key, number in found.items()}
