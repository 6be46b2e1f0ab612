"""How one key changes through a log: its first and latest values, its trend, and the rows that stand out."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

#: The first and latest values are medians of this share of the rows, and of at least three, which outvote one spike.
_END_SHARE, _LEAST_END = 0.05, 3
#: A row is compared with the median of this many around it. A lasting step, as from a cleaning, then does not count.
_NEIGHBOURS = 5
#: A spike is this share away from that median, and this many times the usual step from one row to the next.
_SPIKE_SHARE, _SPIKE_STEPS = 0.15, 6.0
#: In days: the period that a trend is given for. A shorter log has none, as that would be a forecast.
_TREND_DAYS = 30


class Trend(NamedTuple):
    """In the unit of the values."""

    first: float
    latest: float
    #: How many rows each of those is the median of.
    end_rows: int
    #: The slope of a straight line through all but the spikes, per 30 days, or NaN.
    slope: float
    #: By their places among the values.
    spikes: list[int]


def trend_of(values: np.ndarray, days: np.ndarray | None) -> Trend:
    """Of at least one value, in the order of time and without gaps."""
    is_spike, count = np.zeros(len(values), dtype=bool), 1
    if len(values) >= 2 * _LEAST_END:
        count = max(math.ceil(_END_SHARE * len(values)), _LEAST_END)
        usual, step = median_filter(values, _NEIGHBOURS, mode="mirror"), np.median(np.abs(np.diff(values)))
        is_spike = np.abs(values - usual) > np.maximum(_SPIKE_SHARE * np.abs(usual), _SPIKE_STEPS * step)
    slope = math.nan
    if days is not None and np.ptp(days[~is_spike]) >= _TREND_DAYS:
        slope = _TREND_DAYS * np.polyfit(days[~is_spike], values[~is_spike], 1)[0]
    first, latest = float(np.median(values[:count])), float(np.median(values[-count:]))
    return Trend(first, latest, count, slope, np.flatnonzero(is_spike).tolist())
