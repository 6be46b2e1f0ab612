"""Evaluate CasADi graphs on NumPy arrays without the cost of converting at each call."""

from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def column(scalars: list[Any]) -> Any:
    """Stack CasADi scalars into a dense column, which may be empty."""
    return casadi.densify(casadi.vertcat(casadi.SX(0, 1), *scalars))


def take(vector: Any, indices: Indices) -> Any:
    """Select entries of a CasADi column; the answer is a column even when it is empty."""
    return vector[indices.tolist(), 0] if len(indices) else type(vector)(0, 1)


def merged(chosen: Any, places: Indices, others: Any) -> Any:
    """The column that has the `chosen` entries at their `places`, and the `others` in order between them."""
    rest = np.setdiff1d(np.arange(len(places) + others.numel()), places)
    return take(casadi.vertcat(chosen, others), np.argsort(np.append(places, rest)))


def places_of_nonzeros(sparsity: Any) -> list[Indices]:
    """Their rows and their columns."""
    return [np.array(side, dtype=np.intp) for side in sparsity.get_triplet()]


class Buffered:
    """A CasADi function on NumPy arrays. It returns each output's nonzeros, in arrays that it reuses."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._buffer, self._run = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(position)) for position in range(function.n_in())]
        self._outputs = [np.zeros(function.nnz_out(position)) for position in range(function.n_out())]
        for position, given in enumerate(self._inputs):
            self._buffer.set_arg(position, given.data)
        for position, output in enumerate(self._outputs):
            self._buffer.set_res(position, output.data)

    def __call__(self, *arguments: Vector | float) -> list[Vector]:
        for position, argument in enumerate(arguments):
            self._inputs[position][:] = argument
        self._run()
        return self._outputs

    def statistics(self) -> dict[str, Any]:
        """What the function tells of its last call, if it is a solver."""
        return dict(self._buffer.stats())
