"""Closed forms for reverse osmosis with PRO on its brine, for ideal solutions (Touati, Tadeo and Elfil, 2017)."""

import math


def pass_energy(
    osmotic_pressure: float,
    recovery: float,
    rejection: float,
    pump_efficiency: float = 1.0,
    recovery_efficiency: float = 0.0,
) -> float:
    """Energy of one pass at the thermodynamic restriction, in J per m3 of its permeate (their Eqs. 19-21).

    `osmotic_pressure` is the feed's in Pa, and `recovery_efficiency` is that of the brine's energy recovery device.
    """
    pressure = rejection * osmotic_pressure / (1 - recovery)
    return pressure * (1 - recovery_efficiency * (1 - recovery)) / (pump_efficiency * recovery)


def best_co_current_dilution(draw: float, feed: float, flow_ratio: float) -> float:
    """Permeate over draw flow that gives the most work in a co-current stage with a perfect, endless membrane.

    `draw` and `feed` are concentrations in any one unit, and `flow_ratio` is feed over draw. Their Eq. 25 has that
    ratio upside down.
    """
    strong, weak = math.sqrt(draw), math.sqrt(feed)
    return flow_ratio * (strong - weak) / (strong + flow_ratio * weak)


def retentate_flow_ratio(first_recovery: float, second_recovery: float) -> float:
    """Pass 2's retentate over pass 1's brine: the flow ratio of a PRO stage between the two."""
    return first_recovery * (1 - second_recovery) / (1 - first_recovery)


def added_seawater(first_recovery: float, second_recovery: float) -> float:
    """Seawater that brings the retentate up to the brine's flow, as a share of the plant's intake."""
    return max(0.0, 1 + first_recovery * second_recovery - 2 * first_recovery)
