"""Closed-form ceilings for ideal solutions (Lin, Straub and Elimelech, 2014).

Each takes the osmotic pressures of the draw and the feed in Pa, and gives J per m3 of both intakes at the best
ratio of flows.
"""

import math


def reversible_specific_energy(draw: float, feed: float) -> float:
    """The most that any process can extract."""
    if feed == 0:
        return draw / math.e
    spread = draw - feed
    mixed = math.exp((draw * math.log(draw) - feed * math.log(feed)) / spread - 1)
    return mixed - draw * feed / spread * math.log(draw / feed)


def counter_current_specific_energy(draw: float, feed: float) -> float:
    """The most that one counter-current stage at constant pressure can extract."""
    return (draw - feed) ** 2 / (4 * (draw + feed))


def co_current_specific_energy(draw: float, feed: float) -> float:
    """The most that one co-current stage at constant pressure can extract."""
    return (math.sqrt(draw) - math.sqrt(feed)) ** 2 / 4
