"""The strength of a water from its electrical conductivity, by PHREEQC's model of each ion's conductance.

From 5 to 40 C it is within 1.5 % of the Practical Salinity Scale for seawater.
"""

import numpy as np
from scipy.interpolate import BarycentricInterpolator, PchipInterpolator

from pro_flowsheet.model.chemistry import speciation
from pro_flowsheet.model.chemistry.memory import remembered
from pro_flowsheet.model.chemistry.solute import Solute

#: In kg of salt per kg of water. In a weaker water the conductivity is proportional to the strength.
_WEAKEST = 2e-5
#: Of the table that is interpolated. With these it is within 0.1 % of PHREEQC itself.
_STRENGTHS, _TEMPERATURES = 24, 4


@remembered(64)
def _table(solute: Solute, kelvin: float) -> np.ndarray:
    """Rows: the logarithms of the ratio, the conductivity and the concentration, for as long as the second rises."""
    # Closer together among brines, where the conductivity levels off.
    ratios = solute.most * (_WEAKEST / solute.most) ** (np.linspace(1, 0, _STRENGTHS) ** 1.5)
    rows: list[tuple[float, float, float]] = []
    for ratio, found in zip(ratios, speciation.conductivities([solute.sample(r, kelvin) for r in ratios]), strict=True):
        if found is None or (rows and found.conductivity <= rows[-1][1]):
            break
        rows.append((ratio, found.conductivity, ratio / found.volume))
    return np.log(rows).T


def _looked_up(solute: Solute, logs: np.ndarray, kelvins: np.ndarray, given: int, wanted: int) -> np.ndarray:
    """One row of `_table` from another, for each reading at its own temperature."""
    nodes = np.unique(kelvins)
    nodes = nodes if len(nodes) <= _TEMPERATURES else np.linspace(nodes[0], nodes[-1], _TEMPERATURES)
    weights = BarycentricInterpolator(nodes, np.eye(len(nodes)))(kelvins) if len(nodes) > 1 else np.ones((1, 1))
    found = np.zeros(len(logs))
    for kelvin, weight in zip(nodes.tolist(), weights.T, strict=True):
        known, unknown = _table(solute, kelvin)[[given, wanted]]
        curve = PchipInterpolator(known, unknown, extrapolate=False)
        at_node = curve(np.maximum(logs, known[0])) + np.minimum(logs - known[0], 0)
        found += np.where(np.abs(weight) > 1e-12, weight * at_node, 0.0)
    return found


def concentrations(solute: Solute, readings: np.ndarray, read_at: np.ndarray, kelvins: np.ndarray) -> np.ndarray:
    """In kg/m3 at `kelvins`, from conductivities in S/m that hold at the temperatures `read_at`.

    A reading that is above what the water can reach, at any of the temperatures that are looked up, gives NaN.
    """
    ratios = _looked_up(solute, np.log(np.maximum(readings, 1e-30)), read_at, given=1, wanted=0)
    return np.where(readings > 0, np.exp(_looked_up(solute, ratios, kelvins, given=0, wanted=2)), 0.0)
