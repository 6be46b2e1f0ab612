"""Exact derivatives of a solved model's outputs with respect to its inputs, by the implicit function theorem."""

from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from pro_flowsheet.model.solver.kernel import Indices, Kernel, Vector, take
from pro_flowsheet.model.solver.newton import Equations


class Tangent(NamedTuple):
    """Outputs at a solution. The slopes have a column for each direction in which the inputs move."""

    outputs: Vector
    output_slopes: Vector
    unknown_slopes: Vector


class Response:
    """Outputs of a square system, with their derivatives. One factorization serves every direction."""

    def __init__(self, symbols: Any, residuals: Any, equations: Equations, outputs: Any, inputs: Indices) -> None:
        self.unknowns = equations.unknowns
        given, solved = take(symbols, inputs), take(symbols, self.unknowns)
        # Dense and by columns, as there are few inputs and few outputs.
        pairs = (residuals, given), (outputs, given), (outputs, solved)
        blocks = [casadi.densify(casadi.jacobian(*pair)) for pair in pairs]
        self._shapes = [block.shape for block in blocks]
        self._kernel = Kernel(symbols, [outputs, equations.jacobian, *blocks])
        pointers, rows = equations.jacobian.sparsity().get_ccs()
        self._matrix = csc_matrix((np.zeros(len(rows)), rows, pointers), shape=equations.jacobian.shape)
        self._columns = np.repeat(self.unknowns, np.diff(pointers))

    def tangent(self, values: Vector, directions: Vector) -> Tangent | None:
        """At `values` that solve the equations. `directions` has a row for each input. None at a singular point."""
        outputs, jacobian, *entries = self._kernel(values)
        forcing, direct, indirect = (
            block.reshape(shape, order="F") for block, shape in zip(entries, self._shapes, strict=True)
        )
        # As in Newton's method, each row is measured against the size of its own terms.
        rows = self._matrix.indices
        norms = np.bincount(rows, np.abs(jacobian) * (np.abs(values[self._columns]) + 1e-20), len(forcing)) + 1e-300
        self._matrix.data[:] = jacobian / norms[rows]
        try:
            slopes = -splu(self._matrix, relax=1, panel_size=1).solve(forcing @ directions / norms[:, None])
        except RuntimeError:
            return None
        found = Tangent(outputs.copy(), direct @ directions + indirect @ slopes, slopes)
        return found if all(np.isfinite(part).all() for part in found) else None
