"""The parameters of a fit, and the fluxes that they give in a set of bench runs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pro_flowsheet.case import Case
from pro_flowsheet.case.membrane import TemperatureLaw
from pro_flowsheet.case.quantities import Measure
from pro_flowsheet.case.units import conversion
from pro_flowsheet.fits.runs import Runs
from pro_flowsheet.physics.maths import Numbers, Value, polynomial
from pro_flowsheet.physics.membrane import PROPERTIES, LocalState, Membrane
from pro_flowsheet.properties import Solution

#: The coordinate that stands for zero. It keeps every parameter positive, with room for a finite difference.
NEAR_ZERO = 1e-3
_NODES = (1 - np.cos(np.pi * (np.arange(9) + 0.5) / 9)) / 2  # Chebyshev's, on 0 to 1


@dataclass(frozen=True)
class Parameter:
    """One unknown. The search runs over ln(1 + size / knee), where size is the value, or for a film its reciprocal.

    That is logarithmic over the decades that membranes span, but has no plateau near zero to strand a search on.
    """

    symbol: str
    label: str
    key: str
    unit: str
    #: Sizes, in `unit` or its reciprocal: where the scale turns linear, the range of the starts, the end of the search.
    knee: float
    usual: tuple[float, float]
    most: float
    is_film: bool = False

    @property
    def measure(self) -> Measure:
        """What a case accepts for it."""
        return Case.measure(self.key)

    @property
    def factor(self) -> float:
        """From `unit` to SI."""
        line = conversion(self.unit, self.measure.bases[0])
        assert line is not None
        return line[0]

    def coordinate(self, size: ArrayLike) -> np.ndarray:
        """The place of a size in the search."""
        return np.log1p(np.divide(size, self.knee))

    def value(self, coordinate: Numbers) -> np.ndarray:
        """The value in `unit` at a place in the search."""
        size = self.knee * np.expm1(coordinate)
        with np.errstate(divide="ignore"):
            return 1 / size if self.is_film else size


PARAMETERS = {
    "water_permeability": Parameter(
        "A", "water permeability", "membrane.water_permeability", "LMH/bar", 0.01, (0.1, 15), 100
    ),
    "salt_permeability": Parameter("B", "salt permeability", "membrane.salt_permeability", "LMH", 0.02, (0.02, 8), 100),
    "structural_parameter": Parameter(
        "S", "structural parameter", "membrane.structural_parameter", "um", 50, (50, 4000), 20_000
    ),
    **{
        f"{side}_film": Parameter(
            f"k{side[0].upper()}", f"{side} film coefficient", f"module.{side}_channel.mass_transfer", "m/s",
            1e4, (3e3, 1e5), 1e6, is_film=True,
        )
        for side in ("draw", "feed")
    },
}  # fmt: skip


class Bench:
    """The module's flux law, at the bulk conditions of each run."""

    def __init__(self, runs: Runs, solution: Solution, law: TemperatureLaw) -> None:
        self.runs, self.solution, self.law = runs, solution, law
        self.concentrations = np.asarray(solution.concentration(runs.mass_fractions, runs.temperatures[0]))
        self._diffusivity = solution.diffusivity(runs.mass_fractions[1], runs.temperatures[1])
        (draw_kelvin, feed_kelvin), (draw, feed) = runs.temperatures, self.concentrations
        self._state = LocalState(draw_kelvin, feed_kelvin, runs.pressure, draw, feed)
        self._factors = {name: parameter.factor for name, parameter in PARAMETERS.items()}
        # A solution model inverts concentration one number at a time. Specific volume is so smooth in concentration
        # that a polynomial for each run does the same on arrays, to 1e-9. Both walls have the draw's temperature.
        self._kelvin = runs.temperatures[0]
        self._most = np.asarray(solution.concentration(solution.max_mass_fraction + 0 * self._kelvin, self._kelvin))
        fractions = solution.max_mass_fraction * np.tile(_NODES, (len(self._kelvin), 1))
        sampled = np.asarray(solution.concentration(fractions, self._kelvin[:, None]))
        powers = np.polynomial.polynomial.polyvander(sampled / self._most[:, None], len(_NODES) - 1)
        self._volume = list(np.linalg.solve(powers, (fractions / sampled)[..., None])[..., 0].T)

    def _osmotic_pressure(self, concentration: np.ndarray) -> Value:
        """Proportional to concentration beyond the model's range, where a search may stray."""
        share = concentration / self._most
        inside = np.minimum(share, 1.0)
        fraction = inside * self._most * polynomial(inside, self._volume)
        return self.solution.osmotic_pressure(fraction, self._kelvin) * np.maximum(share, 1.0)

    def fluxes(self, values: Mapping[str, Numbers]) -> np.ndarray:
        """Water and salt flux in SI, along the last axis but one. Each value is in its unit, and may be a column."""
        si = {name: values[name] * factor for name, factor in self._factors.items()}
        water, salt, support = (si[name] for name in PROPERTIES)
        membrane = Membrane(water, salt, support, laws={"water_permeability": [self.law.factor]})
        films = 1 / si["draw_film"], 1 / si["feed_film"]
        both = membrane.fluxes(self._state, films, self._diffusivity, self._osmotic_pressure)
        return np.stack(both, axis=-2)
