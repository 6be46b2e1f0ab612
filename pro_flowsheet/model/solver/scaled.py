"""A program and its derivatives as IPOPT sees them, with the scaling factors among the parameters."""

from functools import cached_property
from typing import Any, NamedTuple

import casadi
import numpy as np

from pro_flowsheet.model.solver.kernel import take

#: A row with more unknowns than this spans a channel. An energy balance at one point has up to 30.
_SPANNING_ROW = 36


class Program(NamedTuple):
    """A nonlinear program as CasADi's scalar expressions."""

    unknowns: Any
    given: Any
    objective: Any
    rows: Any
    #: Functions of the unknowns and the given values: the objective and its gradient; the rows and their Jacobian.
    with_gradient: Any
    with_jacobian: Any


class ScaledProgram:
    """Wraps a program's functions in their scaling, so that nothing has to be differentiated twice.

    The parameters are the given values, the unknowns' sizes, the rows' factors and the objective's factor.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        counts = [program.given.numel(), program.unknowns.numel(), program.rows.numel(), 1]
        scaled, parameters = casadi.MX.sym("scaled", counts[1]), casadi.MX.sym("parameters", sum(counts))
        self._inputs = [scaled, parameters]
        ends = [sum(counts[:number]) for number in range(len(counts) + 1)]
        given, size, self._row_factors, self._objective_factor = casadi.vertsplit(parameters, ends)
        self._point, self._size, self._columns = [scaled * size, given], size, casadi.diag(size)
        objective, gradient = program.with_gradient(*self._point)
        objective, gradient = objective * self._objective_factor, gradient * size * self._objective_factor
        rows = casadi.Function("rows", [program.unknowns, program.given], [program.rows])(*self._point)
        rows = rows * self._row_factors
        sloped_rows, jacobian = program.with_jacobian(*self._point)
        sloped_rows = casadi.densify(sloped_rows * self._row_factors)
        jacobian = casadi.diag(self._row_factors) @ jacobian @ self._columns
        objective, rows = casadi.densify(objective), casadi.densify(rows)
        #: What `nlpsol` takes as its problem, and as its options for the first derivatives.
        self.problem = {"x": scaled, "p": parameters, "f": objective, "g": rows}
        self.slopes = {
            "grad_f": casadi.Function("nlp_grad_f", self._inputs, [objective, casadi.densify(gradient)]),
            "jac_g": casadi.Function("nlp_jac_g", self._inputs, [sloped_rows, jacobian]),
        }

    @cached_property
    def _symbols(self) -> list[Any]:
        """Those of the unscaled Lagrangian: the unknowns, the given values, the objective's weight, the multipliers."""
        program = self._program
        weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multipliers", program.rows.numel())
        return [program.unknowns, program.given, weight, multipliers]

    @cached_property
    def _parts(self) -> list[Any]:
        """The slopes of the Lagrangian against the unknowns and the given values, in parts that add up to them.

        CasADi sweeps a whole graph once for each unknown of its largest dense block of second derivatives. So the rows
        that span a channel, which can be such a block, are a part of their own.
        """
        program, (unknowns, given, weight, multipliers) = self._program, self._symbols
        counts = np.bincount(program.with_jacobian.sparsity_out(1).row(), minlength=program.rows.numel())
        local, spanning = (
            casadi.dot(take(multipliers, rows), take(program.rows, rows))
            for rows in (np.flatnonzero(counts <= _SPANNING_ROW), np.flatnonzero(counts > _SPANNING_ROW))
        )
        parts = [weight * program.objective + local, *([] if spanning.is_constant() else [spanning])]
        return [casadi.densify(casadi.gradient(part, casadi.vertcat(unknowns, given))) for part in parts]

    @cached_property
    def _slopes(self) -> list[Any]:
        """Those of the Lagrangian against the unknowns, and against the given values."""
        slopes = sum(self._parts[1:], self._parts[0])
        return list(casadi.vertsplit(slopes, [0, self._program.unknowns.numel(), slopes.numel()]))

    @cached_property
    def unscaled_conditions(self) -> Any:
        """The Lagrangian's slopes against the unknowns and against the given values, and the rows.

        It takes the unknowns, the given values, the objective's weight and the rows' multipliers.
        """
        return casadi.Function("unscaled_conditions", self._symbols, [*self._slopes, self._program.rows])

    @cached_property
    def conditions(self) -> Any:
        """The Lagrangian's slopes, and the unknowns followed by the rows, given a multiplier for each of those."""
        scaled = self._inputs[0]
        count, total = scaled.numel(), scaled.numel() + self._program.rows.numel()
        multipliers = casadi.MX.sym("multipliers", total)
        of_bounds, of_rows = casadi.vertsplit(multipliers, [0, count, total])
        # `unscaled_conditions` would also work out the slopes against the given values, at every step.
        unscaled = casadi.Function("unscaled", self._symbols, [self._slopes[0], self._program.rows])
        slopes, rows = unscaled(*self._point, self._objective_factor, of_rows * self._row_factors)
        outputs = [slopes * self._size + of_bounds, casadi.vertcat(scaled, rows * self._row_factors)]
        return casadi.Function("conditions", [*self._inputs, multipliers], outputs)

    @cached_property
    def hessian(self) -> Any:
        """The upper triangle of the Lagrangian's second derivatives."""
        program, count = self._program, self._program.unknowns.numel()
        first, *others = (
            casadi.triu(casadi.jacobian(part[:count], program.unknowns, {"symmetric": True})) for part in self._parts
        )
        function = casadi.Function("curvature", self._symbols, [sum(others, first)])
        weight, multipliers = casadi.MX.sym("weight"), casadi.MX.sym("multipliers", program.rows.numel())
        unscaled = function(*self._point, weight * self._objective_factor, multipliers * self._row_factors)
        scaled = self._columns @ unscaled @ self._columns
        return casadi.Function("nlp_hess_l", [*self._inputs, weight, multipliers], [scaled])
