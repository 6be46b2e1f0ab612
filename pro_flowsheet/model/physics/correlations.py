"""Film coefficients and friction factors of membrane channels.

A correlation is a function of one `ChannelFlow`. One of your own can stand wherever a name from
`MASS_TRANSFER` or `FRICTION` does; build it from arithmetic and `pro_flowsheet.model.physics.maths`.

One that bears its authors' names is as they published it, even where that is below the value of laminar flow. The
defaults, `spacer`, `laminar` and `crossflow`, are never below it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from pro_flowsheet.model.physics.maths import Value, log, polynomial, smooth_floor, sqrt

#: Developed laminar flow in a tube and between plates: Darcy's factor times Re, and Sh at a uniform wall concentration.
_TUBE_POISEUILLE, _TUBE_SHERWOOD = 64.0, 3.66
_PLATES_POISEUILLE, _PLATES_SHERWOOD = 96.0, 7.54
#: Lévêque's mean Sherwood number near a tube's entrance, over the cube root of the Graetz number.
_TUBE_ENTRY = 1.62
#: The plausible film coefficients, in m/s; real channels have 1e-6 to 1e-3. For a diffusivity of 1.5e-9 m2/s, these
#: ends are films of 15 cm, which is wider than any channel, and of 0.15 um, which is as thin as the active layer.
LEAST_FILM, MOST_FILM = 1e-8, 1e-2
#: The film and the friction of a stream that crosses a bundle of fibres. No other channel can use them.
CROSSFLOW = "crossflow"
#: Of cylinders that touch, in a triangular array.
_CLOSEST_PACKING = math.pi / (2 * math.sqrt(3))


@dataclass(frozen=True)
class Section:
    """The cross-section of one vessel's channel."""

    flow_area: Value
    hydraulic_diameter: Value
    #: The gap between the membranes; for fibres, the hydraulic diameter.
    height: Value
    #: The hydraulic diameter with no spacer. The next two are of developed laminar flow, on this diameter.
    empty_diameter: Value
    #: Darcy friction factor times Reynolds number.
    poiseuille_number: Value
    #: At a uniform wall concentration, which gives less than a uniform flux does.
    developed_sherwood: Value
    #: The share of a bundle that its fibres fill, if the flow crosses them.
    crossed_packing: Value | None = None


@dataclass(frozen=True)
class ChannelFlow:
    """The flow at one point of a channel, in SI units."""

    side: str
    section: Section
    element_length: Value
    velocity: Value
    density: Value
    viscosity: Value
    diffusivity: Value
    water_flux: Value

    @cached_property
    def reynolds(self) -> Value:
        """Reynolds number on the hydraulic diameter."""
        return self.density * self.velocity * self.section.hydraulic_diameter / self.viscosity

    @cached_property
    def schmidt(self) -> Value:
        """Schmidt number of the salt."""
        return self.viscosity / (self.density * self.diffusivity)

    @cached_property
    def graetz(self) -> Value:
        """Graetz number on the length of one element."""
        return self.reynolds * self.schmidt * self.section.hydraulic_diameter / self.element_length

    def film_coefficient(self, sherwood: Value) -> Value:
        """The mass transfer coefficient for a Sherwood number on the hydraulic diameter."""
        return sherwood * self.diffusivity / self.section.hydraulic_diameter

    @cached_property
    def film_floor(self) -> Value:
        """The mass transfer coefficient of developed laminar flow. An entrance or a spacer only adds to it."""
        return self.section.developed_sherwood * self.diffusivity / self.section.empty_diameter

    @cached_property
    def friction_floor(self) -> Value:
        """The Darcy factor that gives the pressure gradient of laminar flow at this velocity, with no spacer."""
        section = self.section
        return section.poiseuille_number * (section.hydraulic_diameter / section.empty_diameter) ** 2 / self.reynolds


Correlation = Callable[[ChannelFlow], Value]


class ReynoldsRange(NamedTuple):
    """The Reynolds numbers between which a correlation holds."""

    low: float
    high: float
    source: str


def spiral_width(area: Value, length: Value) -> Value:
    """Width of a spiral's channel; each leaf has two faces."""
    return area / (2 * length)


def spacer_hydraulic_diameter(height: Value, porosity: Value) -> Value:
    """Four times volume over wetted surface, for filaments half as thick as the channel (Schock and Miquel, 1987)."""
    return 4 * porosity * height / (2 + 8 * (1 - porosity))


def spacer_section(height: Value, width: Value, porosity: Value, hydraulic_diameter: Value) -> Section:
    """A flat channel that holds a spacer."""
    return Section(
        porosity * height * width, hydraulic_diameter, height, 2 * height, _PLATES_POISEUILLE, _PLATES_SHERWOOD
    )


def bore_section(perimeter: Value, diameter: Value) -> Section:
    """The bores of a bundle of fibres, whose inner perimeters add up to `perimeter`."""
    return Section(perimeter * diameter / 4, diameter, diameter, diameter, _TUBE_POISEUILLE, _TUBE_SHERWOOD)


def shell_section(perimeter: Value, diameter: Value, packing: Value) -> Section:
    """The space between evenly packed fibres, with Happel's (1959) free-surface model for flow along them."""
    void = 1 - packing
    gap = diameter * void / packing  # the hydraulic diameter
    kozeny = 2 * void**3 / (packing * (-2 * log(packing) - 3 + 4 * packing - packing**2))
    poiseuille = 32 * kozeny
    return Section(perimeter * gap / 4, gap, gap, gap, poiseuille, poiseuille * _sherwood_per_poiseuille(packing))


def radial_section(
    wall_area: Value, length: Value, core_diameter: Value, diameter: Value, packing: Value
) -> tuple[Section, Value]:
    """The space between the fibres of one element that is fed from a central tube, and the length of the path across.

    The flow slows on its way out. One section stands for all: that at the radius where the membrane lies on average.
    The path is then as long as gives the pressure drop of radial flow, which goes with ln(outer radius / inner). The
    friction is that of Happel's (1959) free-surface model for flow across cylinders.
    """
    void, inner = 1 - packing, core_diameter / 2
    bundle_volume = wall_area * diameter / (4 * packing)
    outer = sqrt(inner**2 + bundle_volume / (math.pi * length))
    mean = 2 / 3 * (outer**2 + outer * inner + inner**2) / (outer + inner)
    kozeny = 2 * void**3 / (packing * (-log(packing) - (1 - packing**2) / (1 + packing**2)))
    section = replace(
        shell_section(wall_area / length, diameter, packing),
        flow_area=void * 2 * math.pi * mean * length,
        poiseuille_number=32 * kozeny,
        crossed_packing=packing,
    )
    return section, mean * log(outer / inner)


def _sherwood_per_poiseuille(packing: Value) -> Value:
    """In Happel's cell. It runs from the value between plates in a dense bundle to 1/8 around a lone fibre.

    This is a fit to the first eigenvalue of the cell's Graetz problem, within 0.01 % for a packing from 1e-4 to 0.95.
    """
    x = -log(packing)
    numerator = polynomial(x, (0.078544, 0.016917, 0.0041101, 0.0043701 / 8))
    return numerator / polynomial(x, (1.0, 0.10288, 0.034595, 0.0043701))


def _schock_miquel_film(flow: ChannelFlow) -> Value:
    """Spiral elements with spacers (Schock and Miquel, 1987)."""
    return flow.film_coefficient(0.065 * flow.reynolds**0.875 * flow.schmidt**0.25)


def _schock_miquel_friction(flow: ChannelFlow) -> Value:
    return 6.23 * flow.reynolds**-0.3


def _achilli_film(flow: ChannelFlow) -> Value:
    """Flat test cells with spacers, in laminar flow (as used by Abdelkader and Sharqawy, 2019)."""
    return flow.film_coefficient(0.2 * flow.reynolds**0.57 * flow.schmidt**0.4)


def _li_film(flow: ChannelFlow) -> Value:
    """Non-woven net spacers of the best geometry, in laminar flow (as used by Soltani and Struchtrup, 2019)."""
    return 2.5 * 5**0.25 * flow.reynolds ** (2.6 / 4) * flow.diffusivity / flow.section.height


_SUCTION = {"draw": (1.002, -0.0319, 0.00034, -0.001), "feed": (0.997, 0.315, 0.022, -0.008)}


def _tan_ng_film(flow: ChannelFlow) -> Value:
    """Laminar flow with suction or injection (as used by Ruiz-García, Tadeo and Nuez, 2022).

    The cubics turn negative beyond a suction parameter of about 8, so that parameter levels off at 5.
    The draw's cubic is as printed; see `MISPRINTS`.
    """
    root = flow.graetz ** (1 / 3)
    suction = flow.water_flux * flow.section.hydraulic_diameter / (flow.diffusivity * root)
    suction = suction / (1 + (suction / 5) ** 8) ** (1 / 8)
    return flow.film_coefficient(1.849 * root * polynomial(suction, _SUCTION[flow.side]))


def _leveque_film(flow: ChannelFlow) -> Value:
    """Laminar flow in a tube: Lévêque's entry solution joined to the developed Sh of 3.66."""
    return flow.film_coefficient((_TUBE_SHERWOOD**3 + _TUBE_ENTRY**3 * flow.graetz) ** (1 / 3))


def _laminar_film(flow: ChannelFlow) -> Value:
    """The same for any empty channel, with its own developed Sh and its own shear at the wall."""
    section, diameter = flow.section, flow.section.empty_diameter
    graetz = flow.velocity * diameter**2 / (flow.diffusivity * flow.element_length)
    shear_ratio = section.poiseuille_number / _TUBE_POISEUILLE
    sherwood = (section.developed_sherwood**3 + _TUBE_ENTRY**3 * shear_ratio * graetz) ** (1 / 3)
    return sherwood * flow.diffusivity / diameter


def _zukauskas_film(flow: ChannelFlow) -> Value:
    """Flow across a staggered bank of tubes (Žukauskas, 1972), by the analogy of heat and mass transfer.

    Its Reynolds number, from 1 to 500, is on the fibre's diameter and the velocity in the narrowest gap. That gap is
    taken from a triangular array of the same packing.
    """
    packing = flow.section.crossed_packing
    assert packing is not None
    diameter = flow.section.hydraulic_diameter * packing / (1 - packing)
    narrowest = 1 - sqrt(packing / _CLOSEST_PACKING)
    reynolds = flow.reynolds * packing / narrowest
    return 1.04 * reynolds**0.4 * flow.schmidt**0.36 * flow.diffusivity / diameter


def _laminar_friction(flow: ChannelFlow) -> Value:
    return flow.section.poiseuille_number / flow.reynolds


#: Each gives a mass transfer coefficient in m/s.
MASS_TRANSFER: dict[str, Correlation] = {
    "spacer": lambda flow: smooth_floor(_schock_miquel_film(flow), flow.film_floor),
    "laminar": _laminar_film,
    CROSSFLOW: lambda flow: smooth_floor(_zukauskas_film(flow), flow.film_floor),
    "schock_miquel": _schock_miquel_film,
    "achilli": _achilli_film,
    "li": _li_film,
    "tan_ng": _tan_ng_film,
    "leveque": _leveque_film,
}

#: Each gives a Darcy friction factor.
FRICTION: dict[str, Correlation] = {
    "spacer": lambda flow: smooth_floor(_schock_miquel_friction(flow), flow.friction_floor),
    "schock_miquel": _schock_miquel_friction,
    "li": lambda flow: 2.5 * flow.reynolds**-0.4,
    "laminar": _laminar_friction,
    CROSSFLOW: _laminar_friction,
}

_TESTED_SPACERS = ReynoldsRange(100, 1000, "tested by Schock and Miquel, 1987")
_OTHER_SPACERS = ReynoldsRange(100, 1000, "assumed, as for Schock and Miquel's spacers")
_LAMINAR_FLOW = ReynoldsRange(0, 2100, "assumed, as turbulence can start there in a tube")
#: A film and a friction of one name have one range.
RANGES: dict[str, ReynoldsRange] = {
    "spacer": _TESTED_SPACERS,
    "schock_miquel": _TESTED_SPACERS,
    "achilli": _OTHER_SPACERS,
    "li": _OTHER_SPACERS,
    "tan_ng": _LAMINAR_FLOW,
    "leveque": _LAMINAR_FLOW,
    "laminar": _LAMINAR_FLOW,
    CROSSFLOW: ReynoldsRange(0.5, 20, "assumed: Zukauskas's data start there, and the friction leaves out inertia"),
}

#: What an apparent misprint does to a film, by its name and side. Tan and Ng's cubic would follow the similarity
#: solution with -0.319 and 0.034 in place of -0.0319 and 0.00034.
MISPRINTS: dict[tuple[str, str], str] = {
    ("tan_ng", "draw"): "It all but ignores that the arriving water thickens the film. The film coefficient is 35 % "
    "too high at a suction parameter of 1, and more so above that, which flatters the flux",
}


def default_correlation(has_fibres: bool, crosses_them: bool = False) -> str:
    """The name of the film and of the friction that a channel has unless it is given another."""
    if crosses_them:
        return CROSSFLOW
    return "laminar" if has_fibres else "spacer"


def pressure_gradient(flow: ChannelFlow, friction_factor: Value) -> Value:
    """Pressure lost per length of channel (Darcy and Weisbach)."""
    return friction_factor * flow.density * flow.velocity**2 / (2 * flow.section.hydraulic_diameter)
