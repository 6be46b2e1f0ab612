"""A program and its derivatives as IPOPT sees them, with the scaling factors among the parameters."""

from functools import cached_property
from typing import Any, NamedTuple

import casadi

from pro_flowsheet.model.solver.formulas import Formulas
from pro_flowsheet.model.solver.kernel import Indices, merged


class Program(NamedTuple):
    """A nonlinear program, in formulas of the model's vector."""

    #: The rows, and then the objective.
    whole: Formulas
    rows: Formulas
    objective: Formulas
    unknowns: Indices


class ScaledProgram:
    """Wraps a program's functions in their scaling, so that nothing has to be differentiated twice.

    The parameters are the given values, the unknowns' sizes, the rows' factors and the objective's factor.
    """

    def __init__(self, program: Program) -> None:
        self._program, unknowns = program, program.unknowns
        counts = [program.whole.size - len(unknowns), len(unknowns), program.rows.count, 1]
        scaled, parameters = casadi.MX.sym("scaled", counts[1]), casadi.MX.sym("parameters", sum(counts))
        self._inputs = [scaled, parameters]
        ends = [sum(counts[:number]) for number in range(len(counts) + 1)]
        given, size, self._row_factors, self._objective_factor = casadi.vertsplit(parameters, ends)
        self._vector, self._size, self._columns = merged(scaled * size, unknowns, given), size, casadi.diag(size)
        objective = program.objective.values(self._vector) * self._objective_factor
        sloped_objective, gradient = program.objective.with_slopes(unknowns)(self._vector, self._objective_factor)
        sloped_objective, gradient = sloped_objective * self._objective_factor, gradient * size
        rows = program.rows.values(self._vector) * self._row_factors
        sloped_rows, jacobian = program.rows.with_jacobian(unknowns)(self._vector)
        sloped_rows = casadi.densify(sloped_rows * self._row_factors)
        jacobian = casadi.diag(self._row_factors) @ jacobian @ self._columns
        #: What `nlpsol` takes as its problem, and as its options for the first derivatives.
        self.problem = {"x": scaled, "p": parameters, "f": casadi.densify(objective), "g": casadi.densify(rows)}
        self.slopes = {
            "grad_f": casadi.Function("nlp_grad_f", self._inputs, [sloped_objective, casadi.densify(gradient)]),
            "jac_g": casadi.Function("nlp_jac_g", self._inputs, [sloped_rows, jacobian]),
        }

    def _weights(self, multipliers: Any, weight: Any) -> Any:
        """Those of the unscaled formulas in the Lagrangian."""
        return casadi.vertcat(multipliers * self._row_factors, weight * self._objective_factor)

    @cached_property
    def conditions(self) -> Any:
        """The Lagrangian's slopes, and the unknowns followed by the rows, given a multiplier for each of those."""
        program, scaled = self._program, self._inputs[0]
        count, total = scaled.numel(), scaled.numel() + program.rows.count
        multipliers = casadi.MX.sym("multipliers", total)
        of_bounds, of_rows = casadi.vertsplit(multipliers, [0, count, total])
        values, slopes = program.whole.with_slopes(program.unknowns)(self._vector, self._weights(of_rows, 1.0))
        rows, _ = casadi.vertsplit(values, [0, program.rows.count, program.whole.count])
        outputs = [slopes * self._size + of_bounds, casadi.vertcat(scaled, rows * self._row_factors)]
        return casadi.Function("conditions", [*self._inputs, multipliers], outputs)

    @cached_property
    def hessian(self) -> Any:
        """The upper triangle of the Lagrangian's second derivatives."""
        program = self._program
        weight, multipliers = casadi.MX.sym("weight"), casadi.MX.sym("multipliers", program.rows.count)
        unscaled = program.whole.curvature(program.unknowns)(self._vector, self._weights(multipliers, weight))
        scaled = self._columns @ unscaled @ self._columns
        return casadi.Function("nlp_hess_l", [*self._inputs, weight, multipliers], [scaled])
