"""The work that a PRO module destroys, integrated from the local dissipation of each cause."""

from collections.abc import Mapping
from typing import Any

from pyomo.environ import units

from pro_flowsheet.physics.maths import Value, log, safe_log, smooth_abs
from pro_flowsheet.properties.streams import Stream, si
from pro_flowsheet.unit_models.base import Dissipation
from pro_flowsheet.unit_models.profile import bulk_streams, integrate, transfer_rates


def module_dissipation(module: Any, with_contraction: bool) -> list[Dissipation]:
    """Losses by water transport, salt transport and friction, and the entropy of heat flow.

    Chemical potentials are the bulk's, at the draw's temperature. Real solutions shrink as they mix, so the draw
    gains a little less hydraulic power than the gross power; `with_contraction` counts that shortfall as lost.
    """
    solution, profile = module.solution(), module.profile
    draw, feed = bulk_streams(module, "draw"), bulk_streams(module, "feed")
    water, salt = transfer_rates(module, draw)
    # The feed's ln(salt / water) is singular where it enters without salt. Its ln(salt) has an exact integral, but
    # taking that out leaves ln(water), singular where a salty feed runs dry. Any share may be taken out; this one is
    # all for a feed much fresher than the draw, and none for a salty one.
    salty, fresh = (module.stream("feed_inlet").mass_fraction ** 8, (draw[0].mass_fraction / 8) ** 8 + 1e-100)
    exact_share = fresh / (fresh + salty)
    water_loss, salt_loss, friction, friction_entropy = {}, {}, {}, {}
    for node in profile.interior:
        strong, weak, temperature = draw[node], feed[node], draw[node].temperature
        if with_contraction:
            volumes = [solution.partial_volumes(stream.mass_fraction, stream.temperature) for stream in (strong, weak)]
        else:
            volumes = [(1 / strong.water_density, 0.0)] * 2
        lift = [strong.gauge_pressure * volumes[0][i] - weak.gauge_pressure * volumes[1][i] for i in (0, 1)]
        water_potentials = [solution.water_potential(stream.mass_fraction, temperature) for stream in (strong, weak)]
        water_loss[node] = water[node] * (water_potentials[1] - water_potentials[0] - lift[0])
        feed_potential = solution.excess_salt_potential(weak.mass_fraction, temperature)
        feed_potential += solution.dilute_slope(temperature) * (
            (1 - exact_share) * safe_log(weak.salt / weak.water) - exact_share * log(weak.water)
        )
        salt_loss[node] = salt[node] * (
            solution.salt_potential(strong.mass_fraction, temperature) - feed_potential + lift[1]
        )
        rubbed = [
            stream.volume * block.pressure_loss[node] / units.Pa
            for stream, block in ((strong, profile.draw), (weak, profile.feed))
        ]
        friction[node] = rubbed[0] + rubbed[1]
        friction_entropy[node] = rubbed[0] / strong.temperature + rubbed[1] / weak.temperature

    def entropy(losses: Mapping[int, Value]) -> Value:
        return integrate(profile, {node: loss / draw[node].temperature for node, loss in losses.items()})

    ends = [module.stream(f"feed_{end}") for end in ("inlet", "outlet")]
    entering, leaving = (end.salt * (safe_log(end.salt / end.water) + log(end.water) - 1) for end in ends)
    inlet, logarithm = draw[0].temperature, exact_share * (leaving - entering)
    salt_entropy = entropy(salt_loss) - solution.dilute_slope(inlet) / inlet * logarithm
    mean_temperature = integrate(profile, {node: draw[node].temperature for node in profile.interior})
    return [
        Dissipation("water_transport", integrate(profile, water_loss), entropy(water_loss)),
        Dissipation("salt_transport", mean_temperature * salt_entropy, salt_entropy),
        Dissipation("friction", integrate(profile, friction), integrate(profile, friction_entropy)),
        Dissipation("heat", 0.0, _heat_entropy(module, draw, feed, water)),
    ]


def _heat_entropy(
    module: Any, draw: Mapping[int, Stream], feed: Mapping[int, Stream], water: Mapping[int, Value]
) -> Value:
    """The permeate takes on the other stream's temperature, and with an energy balance the membrane conducts."""
    rates = {}
    inlet = module.stream("feed_inlet")
    capacity = module.solution().water_heat_capacity((draw[0].temperature + inlet.temperature) / 2)
    for node, permeate in water.items():
        ratio = feed[node].temperature / draw[node].temperature
        rates[node] = smooth_abs(permeate / inlet.mass, 1e-12) * inlet.mass * capacity * (ratio - 1 - log(ratio))
        if module.config.energy_balance:
            rates[node] += module.active_area() * si(module.heat_transfer_coefficient) * (ratio - 1) ** 2 / ratio
    return integrate(module.profile, rates)
