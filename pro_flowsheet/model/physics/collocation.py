"""The upwind Galerkin scheme on Gauss points that discretizes a channel.

Within a cell of the mesh a flow is the polynomial through its values at the Gauss points. Both channels share those
points and weights, so what one loses the other gains exactly. Each takes its inflow from its own upstream face,
which damps the stiff approach to equilibrium where plain Gauss collocation would ring. Outlet values converge
with order 7 and profiles with order 4. The polynomial's small jump at the upstream face measures the error.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.polynomial import Polynomial, legendre

from pro_flowsheet.model.physics.maths import Value, clip, polynomial

POINTS = 4
#: Nodes run along the module: a face, its cell's Gauss points, the next face, and so on.
STRIDE = POINTS + 1

_roots, _weights = legendre.leggauss(POINTS)
POSITIONS = (_roots + 1) / 2
WEIGHTS = _weights / 2
_BASIS = [Polynomial(np.linalg.solve(np.vander(POSITIONS, increasing=True), row)) for row in np.eye(POINTS)]
AT_INFLOW = np.array([basis(0.0) for basis in _BASIS])
AT_OUTFLOW = np.array([basis(1.0) for basis in _BASIS])
_SLOPES = np.array([basis.deriv()(POSITIONS) for basis in _BASIS])
#: DERIVATIVE @ (values - inflow) = width x rates.
DERIVATIVE = (np.outer(AT_OUTFLOW, AT_OUTFLOW) - _SLOPES * WEIGHTS) / WEIGHTS[:, None]
_INTEGRALS = [basis.integ().coef.tolist() for basis in _BASIS]


def interior_nodes(cells: int) -> list[int]:
    """The nodes that are Gauss points."""
    return [node for node in range(cells * STRIDE) if node % STRIDE]


#: A cell's first face and its Gauss points, as shares of its width.
_NODES = np.concatenate([[0.0], POSITIONS])


def node_positions(widths: Sequence[float] | np.ndarray) -> np.ndarray:
    """Where each node of a mesh lies."""
    sizes = np.asarray(widths)
    faces = np.concatenate([[0.0], sizes.cumsum()])
    inside = faces[:-1, None] + sizes[:, None] * _NODES
    return np.concatenate([inside.ravel(), faces[-1:]])


def subdivided(rates: Sequence[Value], parts: int) -> list[Value]:
    """What is given at the Gauss points, at those of a mesh whose cells are each cut into equal `parts`."""
    positions = ((np.arange(parts)[:, None] + POSITIONS) / parts).ravel()
    weights = np.array([basis(positions) for basis in _BASIS]).T.tolist()
    cells = [rates[first : first + POINTS] for first in range(0, len(rates), POINTS)]
    return [sum(w * rate for w, rate in zip(row, cell, strict=True)) for cell in cells for row in weights]


def weights(widths: Sequence[Value], end: Value | None = None) -> list[list[Value]]:
    """Those of each cell's Gauss points, over the whole mesh or from its start to the position `end`."""
    if end is None:
        return [WEIGHTS.tolist()] * len(widths)
    faces = accumulate(widths, initial=0.0)
    covered = (clip((end - face) / width, 0.0, 1.0) for face, width in zip(faces, widths, strict=False))
    return [[polynomial(share, coefficients) for coefficients in _INTEGRALS] for share in covered]


def integral(widths: Sequence[Value], rates: Sequence[Value], part: Sequence[Sequence[Value]] = ()) -> Value:
    """Integrate rates given at the Gauss points, over the whole mesh or over the `part` that has these `weights`."""
    total: Value = 0.0
    for cell, (width, own) in enumerate(zip(widths, part or weights(widths), strict=True)):
        inside = rates[cell * POINTS : (cell + 1) * POINTS]
        total = total + width * sum(weight * rate for weight, rate in zip(own, inside, strict=True))
    return total
