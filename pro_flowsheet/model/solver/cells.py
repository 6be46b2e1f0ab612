"""Formulas on a mesh, whose like cells are differentiated once and then joined by the chain rule.

Differentiating a whole model takes a time in proportion to its cells, and far longer than solving it does.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi
import numpy as np

from pro_flowsheet.model.solver.formulas import Formulas, ScalarFormulas, made_once
from pro_flowsheet.model.solver.kernel import Indices, column, places_of_nonzeros, take
from pro_flowsheet.model.solver.tape import CONSTANT, INPUT, Recipe, Tape

#: Enough for the kinds of cell in a few plants. With its derivatives, one takes up to 10 MB.
_KINDS_KEPT = 32
#: The place of an entry that is left out.
_NOWHERE = -1


class _Cells(NamedTuple):
    """Cells with the same formulas, and in a row for each the places of its inputs in the model's vector."""

    formulas: ScalarFormulas
    places: Indices

    @property
    def result_count(self) -> int:
        return len(self.places) * self.formulas.count

    def run(self, function: Any, vector: Any, *weights: Any) -> list[Any]:
        """One of the formulas' functions on each cell. An output has the cells' nonzeros, one after another."""
        count = len(self.places)
        inputs = [casadi.reshape(one, -1, count) for one in (take(vector, self.places.ravel()), *weights)]
        return [casadi.vec(output.nz[:]) for output in function.map(count).call(inputs)]

    def against(self, columns: Indices) -> tuple[Indices, Indices]:
        """The inputs that are an unknown in any cell, and each cell's `columns` for them."""
        own = columns[self.places]
        inputs = np.flatnonzero((own != _NOWHERE).any(axis=0))
        return inputs, own[:, inputs]


class _Entries(NamedTuple):
    """Some of a matrix's terms, with their places."""

    terms: Any
    rows: Indices
    columns: Indices


def _assembled(parts: Sequence[_Entries], height: int, width: int) -> Any:
    """A sparse matrix in which the terms with one place are added up."""
    terms = casadi.vertcat(casadi.MX(0, 1), *(part.terms for part in parts))
    rows = np.concatenate([part.rows.ravel() for part in parts])
    columns = np.concatenate([part.columns.ravel() for part in parts])
    is_kept = (rows != _NOWHERE) & (columns != _NOWHERE)
    if not is_kept.any():
        return casadi.MX(height, width)
    places, nonzeros = np.unique((columns * height + rows)[is_kept], return_inverse=True)
    starts = np.searchsorted(places, height * np.arange(width + 1))
    pattern = casadi.Sparsity(height, width, starts.tolist(), (places % height).tolist())
    if len(places) == len(nonzeros):
        return casadi.MX(pattern, take(terms, np.flatnonzero(is_kept)[np.argsort(nonzeros)]))
    adding = casadi.Sparsity(len(places), len(rows), [0, *np.cumsum(is_kept).tolist()], nonzeros.tolist())
    return casadi.MX(pattern, casadi.DM(adding, 1.0) @ terms)


class CelledFormulas(Formulas):
    """The `outer` formulas take the model's vector, followed by the results of each cell of each kind."""

    def __init__(self, outer: ScalarFormulas, kinds: Sequence[_Cells]) -> None:
        counts = [cells.result_count for cells in kinds]
        super().__init__(outer.size - sum(counts), outer.count)
        self._outer, self._kinds = outer, kinds
        #: The places of each kind's results, by cell, in the outer formulas' vector.
        self._results = [
            np.arange(end - cells.result_count, end).reshape(len(cells.places), -1)
            for cells, end in zip(kinds, self.size + np.cumsum(counts), strict=True)
        ]
        self._vector, self._weights = casadi.MX.sym("vector", self.size), casadi.MX.sym("weights", self.count)

    @made_once
    def part(self, chosen: Indices) -> Formulas:
        outer = self._outer.part(chosen)
        is_used, entries, kinds = outer.used(), [np.arange(self.size)], []
        for cells, results in zip(self._kinds, self._results, strict=True):
            needed, wanted = (np.flatnonzero(is_used[results].any(axis=axis)) for axis in (1, 0))
            if len(needed):
                kinds.append(_Cells(cells.formulas.part(wanted), cells.places[needed]))
                entries.append(results[np.ix_(needed, wanted)].ravel())
        outer = outer.of_only(np.concatenate(entries))
        return CelledFormulas(outer, kinds) if kinds else outer

    @cached_property
    def _extended(self) -> Any:
        """The outer formulas' vector."""
        return casadi.vertcat(self._vector, *(one.run(one.formulas.values, self._vector)[0] for one in self._kinds))

    @cached_property
    def values(self) -> Any:
        return casadi.Function("values", [self._vector], [self._outer.values(self._extended)])

    def _columns(self, unknowns: Indices) -> Indices:
        """The number of each entry of the vector among the unknowns."""
        columns = np.full(self.size, _NOWHERE)
        columns[unknowns] = np.arange(len(unknowns))
        return columns

    def _outer_unknowns(self, unknowns: Indices) -> Indices:
        return np.append(unknowns, np.arange(self.size, self._outer.size))

    @made_once
    def _linearized(self, unknowns: Indices) -> tuple[Any, Any]:
        """The outer formulas' vector, and the Jacobian of their unknowns against these."""
        count, columns, vector = len(unknowns), self._columns(unknowns), [self._vector]
        parts = [_Entries(casadi.MX.ones(count), np.arange(count), np.arange(count))]
        for cells, results in zip(self._kinds, self._results, strict=True):
            inputs, own_columns = cells.against(columns)
            function = cells.formulas.with_jacobian(inputs)
            values, slopes = cells.run(function, self._vector)
            down, across = places_of_nonzeros(function.sparsity_out(1))
            vector.append(values)
            parts.append(_Entries(slopes, results[:, down] - self.size + count, own_columns[:, across]))
        return casadi.vertcat(*vector), _assembled(parts, self._outer.size - self.size + count, count)

    @made_once
    def with_jacobian(self, unknowns: Indices) -> Any:
        extended, inner = self._linearized(unknowns)
        values, outer = self._outer.with_jacobian(self._outer_unknowns(unknowns))(extended)
        return casadi.Function("with_jacobian", [self._vector], [values, outer @ inner])

    def _outer_slopes(self, extended: Any, unknowns: Indices) -> tuple[Any, Any, list[Any]]:
        """The values, and the outer slopes: against the unknowns, and against each kind's results."""
        values, slopes = self._outer.with_slopes(self._outer_unknowns(unknowns))(extended, self._weights)
        ends = np.cumsum([0, len(unknowns), *(cells.result_count for cells in self._kinds)])
        direct, *by_kind = casadi.vertsplit(slopes, ends.tolist())
        return values, direct, by_kind

    @made_once
    def with_slopes(self, unknowns: Indices) -> Any:
        values, direct, by_kind = self._outer_slopes(self._extended, unknowns)
        columns, parts = self._columns(unknowns), []
        for cells, weights in zip(self._kinds, by_kind, strict=True):
            inputs, own_columns = cells.against(columns)
            slopes = cells.run(cells.formulas.with_slopes(inputs), self._vector, weights)[1]
            parts.append(_Entries(slopes, own_columns, np.zeros_like(own_columns)))
        slopes = casadi.densify(direct + _assembled(parts, len(unknowns), 1))
        return casadi.Function("with_slopes", [self._vector, self._weights], [values, slopes])

    @made_once
    def curvature(self, unknowns: Indices) -> Any:
        extended, inner = self._linearized(unknowns)
        outer = casadi.triu2symm(self._outer.curvature(self._outer_unknowns(unknowns))(extended, self._weights))
        columns, parts = self._columns(unknowns), []
        for cells, weights in zip(self._kinds, self._outer_slopes(extended, unknowns)[2], strict=True):
            inputs, own_columns = cells.against(columns)
            function = cells.formulas.curvature(inputs)
            one, other = (own_columns[:, side] for side in places_of_nonzeros(function.sparsity_out(0)))
            terms = cells.run(function, self._vector, weights)[0]
            parts.append(_Entries(terms, np.minimum(one, other), np.maximum(one, other)))
        triangle = casadi.triu(inner.T @ (outer @ inner)) + _assembled(parts, len(unknowns), len(unknowns))
        return casadi.Function("curvature", [self._vector, self._weights], [triangle])


def _expressions(recipe: Recipe, inputs: Any) -> Any:
    """A recipe's results as CasADi's scalars, for a column of symbols."""
    symbols, binary, nodes = casadi.vertsplit(inputs), casadi.SX.binary, list[Any]()
    for operation, first, second in recipe.steps:
        if operation == INPUT:
            nodes.append(symbols[first])
        elif operation == CONSTANT:
            nodes.append(casadi.SX(first))
        elif second is None:
            nodes.append(casadi.SX.unary(operation, nodes[first]))
        else:  # several times faster than the overloaded operators
            nodes.append(binary(operation, nodes[first], nodes[second]))
    return column([nodes[result] for result in recipe.results])


@lru_cache(maxsize=_KINDS_KEPT)
def _kind_of_cell(recipe: Recipe, size: int) -> ScalarFormulas:
    symbols = casadi.SX.sym("inputs", size)
    return ScalarFormulas(symbols, _expressions(recipe, symbols))


def forget_cells() -> None:
    """Free the kinds of cell that are kept."""
    _kind_of_cell.cache_clear()


def formulas_of(tape: Tape, nodes: Sequence[int], places: Mapping[int, int]) -> Formulas:
    """Some nodes of a tape, as formulas of a vector in which each leaf's node has one of the `places`."""
    cell_of = tape.cells()
    outer, inputs = tape.recipe(nodes, within_cells=False)
    results_by_cell = defaultdict[int, list[int]](list)
    for node in sorted(node for node in inputs if not tape.is_leaf(node)):
        results_by_cell[cell_of[node]].append(node)
    cells_by_recipe = defaultdict[Recipe, list[tuple[list[int], list[int]]]](list)
    for results in results_by_cell.values():
        recipe, leaves = tape.recipe(results, within_cells=True)
        cells_by_recipe[recipe].append((results, leaves))
    outer_places, kinds = dict(places), []
    for recipe, cells in cells_by_recipe.items():
        for results, _ in cells:
            outer_places |= {node: place for place, node in enumerate(results, len(outer_places))}
        own_places = np.array([[places[leaf] for leaf in leaves] for _, leaves in cells], dtype=np.intp)
        kinds.append(_Cells(_kind_of_cell(recipe, own_places.shape[1]), own_places))
    symbols = casadi.SX.sym("vector", len(outer_places))
    chosen = take(symbols, np.array([outer_places[node] for node in inputs], dtype=np.intp))
    formulas = ScalarFormulas(symbols, _expressions(outer, chosen))
    return CelledFormulas(formulas, kinds) if kinds else formulas
