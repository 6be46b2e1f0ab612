"""Formulas of one vector of numbers, and the CasADi functions for their values and derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import casadi
import numpy as np

from pro_flowsheet.model.solver.kernel import Indices, Mask, merged, take

#: A formula with more unknowns than this is dense, as is an energy balance or a sum over stages. Others have half.
_DENSE = 16
#: One with more than this spans a channel. An energy balance at one point has up to 30.
_SPANNING = 36
#: Among fewer formulas than this, it does not pay to set either kind apart.
_FEW = 800

_Self = TypeVar("_Self", bound="Formulas")
_Made = TypeVar("_Made")


def made_once(make: Callable[[_Self, Indices], _Made]) -> Callable[[_Self, Indices], _Made]:
    """Keep what a method makes for each choice of indices."""

    @wraps(make)
    def kept(self: _Self, chosen: Indices) -> _Made:
        key = make.__name__, chosen.tobytes()
        if key not in self._made:
            self._made[key] = make(self, chosen)
        made: _Made = self._made[key]
        return made

    return kept


class Formulas(ABC):
    """There are `count` of them. Each function takes the vector, of `size` numbers, and some also a weight for each."""

    def __init__(self, size: int, count: int) -> None:
        self.size, self.count = size, count
        self._made: dict[tuple[str, bytes], Any] = {}

    @abstractmethod
    def part(self, chosen: Indices) -> "Formulas":
        """Only some of them."""

    @property
    @abstractmethod
    def values(self) -> Any:
        """The function for their values."""

    @abstractmethod
    def with_jacobian(self, unknowns: Indices) -> Any:
        """That for their values, and their sparse Jacobian against some entries of the vector."""

    @abstractmethod
    def with_slopes(self, unknowns: Indices) -> Any:
        """That for their values, and the slopes of their weighted sum."""

    @abstractmethod
    def curvature(self, unknowns: Indices) -> Any:
        """That for the upper triangle of the second derivatives of their weighted sum."""

    def involving(self, unknowns: Indices) -> Mask:
        """Which of them hold any of some entries."""
        if not (len(unknowns) and self.count):
            return np.zeros(self.count, dtype=bool)
        chosen = casadi.MX.sym("chosen", len(unknowns))
        vector = merged(chosen, unknowns, casadi.MX.ones(self.size - len(unknowns)))
        return np.array(casadi.which_depends(self.values(vector), chosen, 1, True), dtype=bool)


class ScalarFormulas(Formulas):
    """A column of CasADi's scalar expressions, which are differentiated as they stand."""

    def __init__(self, symbols: Any, expressions: Any) -> None:
        super().__init__(symbols.numel(), expressions.numel())
        self._symbols, self._expressions = symbols, expressions

    @made_once
    def part(self, chosen: Indices) -> "ScalarFormulas":
        return ScalarFormulas(self._symbols, take(self._expressions, chosen))

    def of_only(self, entries: Indices) -> "ScalarFormulas":
        """The same, of a shorter vector that has all the entries which they use."""
        return ScalarFormulas(take(self._symbols, entries), self._expressions)

    def used(self) -> Mask:
        """Which entries of the vector enter any of them."""
        if not self.count:
            return np.zeros(self.size, dtype=bool)
        return np.array(casadi.which_depends(self._expressions, self._symbols, 1, False), dtype=bool)

    @cached_property
    def values(self) -> Any:
        return casadi.Function("values", [self._symbols], [self._expressions])

    def _groups(self, unknowns: Indices, most: int) -> list[Indices]:
        """Those with at most so many unknowns and the others, if it pays to set them apart."""
        if self.count < _FEW:
            return [np.arange(self.count)]
        is_dense = self._unknown_counts(unknowns) > most
        return [group for group in (np.flatnonzero(~is_dense), np.flatnonzero(is_dense)) if len(group)]

    @made_once
    def _unknown_counts(self, unknowns: Indices) -> Indices:
        pattern = casadi.jacobian_sparsity(self._expressions, take(self._symbols, unknowns))
        return np.bincount(np.array(pattern.row(), dtype=np.intp), minlength=self.count)

    @made_once
    def with_jacobian(self, unknowns: Indices) -> Any:
        """CasADi sweeps the whole graph once for each unknown of the densest row, so the dense ones are taken apart."""
        chosen, groups = take(self._symbols, unknowns), self._groups(unknowns, _DENSE)
        jacobian = casadi.vertcat(*(casadi.jacobian(take(self._expressions, group), chosen) for group in groups))
        if len(groups) > 1:
            jacobian = jacobian[np.argsort(np.concatenate(groups)).tolist(), :]
        return casadi.Function("with_jacobian", [self._symbols], [self._expressions, jacobian])

    @cached_property
    def _weights(self) -> Any:
        return casadi.SX.sym("weights", self.count)

    def _slopes(self, group: Indices, unknowns: Indices) -> Any:
        total = casadi.dot(take(self._weights, group), take(self._expressions, group))
        return casadi.densify(casadi.gradient(casadi.densify(total), take(self._symbols, unknowns)))

    @made_once
    def with_slopes(self, unknowns: Indices) -> Any:
        slopes = self._slopes(np.arange(self.count), unknowns)
        return casadi.Function("with_slopes", [self._symbols, self._weights], [self._expressions, slopes])

    @made_once
    def curvature(self, unknowns: Indices) -> Any:
        """Here it sweeps once for each unknown of the largest dense block, which a spanning formula can be."""
        chosen = take(self._symbols, unknowns)
        first, *others = (
            casadi.triu(casadi.jacobian(self._slopes(group, unknowns), chosen, {"symmetric": True}))
            for group in self._groups(unknowns, _SPANNING)
        )
        return casadi.Function("curvature", [self._symbols, self._weights], [sum(others, first)])
