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
    return vector[indices.tolist(), 0] if len(indices) else casadi.SX(0, 1)


class Kernel:
    """A compiled function of one vector. It returns each output's nonzeros, in arrays that it reuses."""

    def __init__(self, symbols: Any, outputs: list[Any]) -> None:
        self._function = casadi.Function("kernel", [symbols], outputs)
        self._buffer, self._run = self._function.buffer()
        self._input = np.zeros(symbols.numel())
        self._outputs = [np.zeros(output.nnz()) for output in outputs]
        self._buffer.set_arg(0, self._input.data)
        for position, output in enumerate(self._outputs):
            self._buffer.set_res(position, output.data)

    def __call__(self, values: Vector) -> list[Vector]:
        self._input[:] = values
        self._run()
        return self._outputs
