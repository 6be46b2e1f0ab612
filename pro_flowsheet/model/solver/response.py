"""Exact derivatives of a solved model's outputs with respect to its inputs, by the implicit function theorem."""

from typing import NamedTuple

import casadi
import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from pro_flowsheet.model.solver.formulas import Formulas
from pro_flowsheet.model.solver.kernel import Buffered, Indices, Vector


class Tangent(NamedTuple):
    """Outputs at a solution. The slopes have a column for each direction in which the inputs move."""

    outputs: Vector
    output_slopes: Vector
    unknown_slopes: Vector


class Response:
    """Outputs of a square system, with their derivatives. One factorization serves every direction."""

    def __init__(self, formulas: Formulas, unknowns: Indices, inputs: Indices) -> None:
        """The `formulas` are a residual for each of the unknowns, and then the outputs."""
        self.unknowns, count, vector = unknowns, len(unknowns), casadi.MX.sym("vector", formulas.size)
        values, slopes = formulas.with_jacobian(np.append(unknowns, inputs))(vector)
        (jacobian, forcing), (indirect, direct) = casadi.blocksplit(
            slopes, [0, count, slopes.size1()], [0, count, slopes.size2()]
        )
        # Dense and by columns, as there are few inputs and few outputs.
        blocks = [casadi.densify(block) for block in (forcing, direct, indirect)]
        self._shapes = [block.shape for block in blocks]
        self._kernel = Buffered(casadi.Function("response", [vector], [values[count:, 0], jacobian, *blocks]))
        pointers, rows = jacobian.sparsity().get_ccs()
        self._matrix = csc_matrix((np.zeros(len(rows)), rows, pointers), shape=jacobian.shape)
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
