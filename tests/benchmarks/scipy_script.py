"""The `river_sea` plant's best power density by ODE shooting inside SLSQP, in two styles.

The plain script is the first one that works: every shot starts from the same guess, and the tolerances give the
package's accuracy, about 1e-6. The tuned one starts each shot from the last one's answer and each optimization from
the last optimum, with tolerances no tighter than 0.1 % needs. Both have scaled decisions and hand-picked bounds.
"""

from math import exp, expm1

from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve, minimize

A, B, S = 4.86e-12, 4.44e-8, 307e-6
VISCOSITY, DIFFUSIVITY, VANT_HOFF = 1.57e-3, 1.49e-9, 2 * 8.314462618 * 298 / 58.44e-3
LENGTH, WIDTH, HEIGHT, DIAMETER = 15.0, 1.0, 1e-3, 2e-3
EFFICIENCY, EXCHANGER_LOSS = 0.9, 0.5e5
#: The case's draw pressure, draw flow and feed flow, in Pa and m3/s.
START = (14e5, 0.5 / 3600, 0.4 / 3600)


def _channel(flow: float, concentration: float) -> tuple[float, float]:
    """The Reynolds number and the pressure lost per metre."""
    density, speed = 1000 + concentration, flow / (HEIGHT * WIDTH)
    reynolds = density * speed * DIAMETER / VISCOSITY
    return reynolds, 2.5 * reynolds**-0.4 * density * speed**2 / (2 * DIAMETER)


def _slopes(_: float, state, draw_flow: float, draw_salt: float, feed_flow: float, feed_salt: float) -> list[float]:
    """Along the draw, of the water and salt that have crossed and of both pressures. Flows are at its inlet."""
    water, salt, draw_pressure, feed_pressure = state.tolist()
    draw, feed = (draw_salt - salt) / (draw_flow + water), (feed_salt - salt) / (feed_flow + water)
    reynolds, draw_loss = _channel(draw_flow + water, draw)
    film, support = HEIGHT / (2.5 * (5 * reynolds**2.6) ** 0.25 * DIFFUSIVITY), S / DIFFUSIVITY

    def across(flux: float) -> float:
        leak = B * (expm1(flux * support) - expm1(-flux * film)) / flux
        return (draw * exp(-flux * film) - feed * exp(flux * support)) / (1 + leak)

    flux = brentq(lambda j: A * (VANT_HOFF * across(j) - draw_pressure + feed_pressure) - j, -2e-5, 5e-5, xtol=1e-14)
    return [flux * WIDTH, B * across(flux) * WIDTH, -draw_loss, _channel(feed_flow + water, feed)[1]]


class Plant:
    """`single_px`. If it is tuned, it remembers its last shot and its last optimum."""

    def __init__(self, tuned: bool) -> None:
        self.tuned = tuned
        #: Of the integration and of the optimum.
        self.rtol, self.ftol = (1e-5, 1e-4) if tuned else (1e-7, 1e-6)
        #: The feed's recovery, and the percentage of the draw's salt that leaks.
        self.shot = [0.5, 0.5]
        self.point = [1.0, 1.0, 1.0]

    def power_density(self, point, salinity: float) -> float:
        pressure, draw, feed = (float(share) * start for share, start in zip(point, START, strict=True))
        ends = []

        def misses(shot) -> list[float]:
            flows = draw, draw * salinity, feed * (1 - float(shot[0])), draw * salinity * float(shot[1]) / 100
            atol = [self.rtol * size for size in (1e-5, 1e-5, 1e5, 1e5)]
            run = solve_ivp(_slopes, (0, LENGTH), [0, 0, pressure, 0], args=flows, rtol=self.rtol, atol=atol)
            ends[:] = run.y[:, -1]
            return [ends[0] / feed - shot[0], 100 * ends[1] / (draw * salinity) - shot[1]]

        shot = fsolve(misses, self.shot, xtol=self.rtol / 10)
        self.shot = shot if self.tuned else self.shot
        permeate, _, outlet, feed_inlet = ends
        pumps = draw * (pressure - outlet + 2 * EXCHANGER_LOSS) + feed * feed_inlet
        return (EFFICIENCY * permeate * outlet - pumps / EFFICIENCY) / (LENGTH * WIDTH)

    def optimize(self, salinity: float) -> float:
        """For a draw in kg/m3."""
        found = minimize(
            lambda point: -self.power_density(point, salinity),
            self.point,
            method="SLSQP",
            bounds=[(0.5, 1.5), (0.5, 3), (0.7, 3)],
            options={"ftol": self.ftol, "eps": 1e-4},
        )
        if not found.success:
            raise RuntimeError(f"SLSQP failed: {found.message}")
        self.point = found.x if self.tuned else self.point
        return -found.fun
