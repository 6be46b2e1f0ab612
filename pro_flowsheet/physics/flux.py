"""Transport through an asymmetric membrane whose active layer faces the draw.

Water flux is positive toward the draw and salt flux toward the feed. A resistance is the reciprocal of a mass
transfer coefficient, in s/m.
"""

from collections.abc import Callable

from pro_flowsheet.physics.maths import Value, exp, exprel


def support_resistance(structural_parameter: Value, diffusivity: Value) -> Value:
    """Resistance of the porous support to salt, the cause of internal polarization."""
    return structural_parameter / diffusivity


def draw_wall_concentration(bulk: Value, water_flux: Value, salt_flux: Value, resistance: Value) -> Value:
    """(c + Js/Jw) exp(-Jw a) - Js/Jw: the draw, diluted at the active layer."""
    peclet = -water_flux * resistance
    return bulk * exp(peclet) - salt_flux * resistance * exprel(peclet)


def feed_wall_concentration(bulk: Value, water_flux: Value, salt_flux: Value, resistance: Value) -> Value:
    """(c + Js/Jw) exp(Jw b) - Js/Jw: the feed, concentrated across its film and the support."""
    return draw_wall_concentration(bulk, water_flux, salt_flux, -resistance)


def water_flux(permeability: Value, osmotic_difference: Value, pressure_difference: Value) -> Value:
    """Volume of water per area and time; both differences are draw minus feed, across the active layer."""
    return permeability * (osmotic_difference - pressure_difference)


def salt_flux(permeability: Value, concentration_difference: Value) -> Value:
    """Mass of salt per area and time."""
    return permeability * concentration_difference


def local_fluxes(
    water_permeability: float,
    salt_permeability: float,
    concentrations: tuple[float, float],
    resistances: tuple[float, float],
    pressure_difference: float,
    osmotic_pressure: Callable[[float], float],
) -> tuple[float, float]:
    """Solve the laws above at one point for the water and salt fluxes, on numbers.

    The pairs are the draw's and the feed's; `osmotic_pressure` is a function of concentration.
    """
    from scipy.optimize import brentq

    def walls(water: float, salt: float) -> tuple[float, float]:
        return (
            draw_wall_concentration(concentrations[0], water, salt, resistances[0]),
            feed_wall_concentration(concentrations[1], water, salt, resistances[1]),
        )

    def leak(water: float) -> float:
        # The wall concentrations are linear in the salt flux, so two evaluations give it.
        tight, leaky = (
            walls(water, 0.0),
            (
                draw_wall_concentration(0.0, water, 1.0, resistances[0]),
                feed_wall_concentration(0.0, water, 1.0, resistances[1]),
            ),
        )
        return salt_flux(salt_permeability, tight[0] - tight[1]) / (
            1 - salt_flux(salt_permeability, leaky[0] - leaky[1])
        )

    def excess(water: float) -> float:
        draw, feed = walls(water, leak(water))
        return (
            water_flux(water_permeability, osmotic_pressure(draw) - osmotic_pressure(feed), pressure_difference) - water
        )

    # Polarization only weakens the flux, so the root lies between zero and the flux without it. Grow toward that
    # from below, as the exponentials may overflow there.
    bulk = abs(osmotic_pressure(concentrations[0]) - osmotic_pressure(concentrations[1])) + abs(pressure_difference)
    sign = 1.0 if excess(0.0) >= 0 else -1.0
    near, far = 0.0, sign * min(water_permeability * bulk, 0.5 / max(*resistances, 1e-30))
    while far and sign * excess(far) > 0:
        near, far = far, far + sign * min(abs(far), 0.5 / max(*resistances, 1e-30))
    water = brentq(excess, near, far, xtol=1e-22, rtol=1e-13) if far else 0.0
    return float(water), float(leak(water))
