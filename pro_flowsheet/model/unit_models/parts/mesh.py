"""A one-dimensional mesh as a Pyomo block: its points, its weights, and the equations that place its cells."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pyomo.core.base.component import ComponentData
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.environ import Constraint, Param, ScalarBlock, ScalarVar, Set, Var, units

from pro_flowsheet.model.physics import collocation
from pro_flowsheet.model.physics.collocation import POINTS, STRIDE
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.solver.tape import NO_CELL, SEVERAL_CELLS, Celled

MAX_CELLS = 200
_DERIVATIVE = collocation.DERIVATIVE.tolist()
_AT_OUTFLOW = collocation.AT_OUTFLOW.tolist()

#: Values by node.
Field = Mapping[int, Value]


def negated(rates: Field) -> dict[int, Value]:
    """Gains as losses."""
    return {node: -rate for node, rate in rates.items()}


def cell_count(cells: float) -> int:
    """Check the size of a mesh."""
    if int(cells) != cells or not 1 <= cells <= MAX_CELLS:
        raise ValueError(f"mesh_elements must be a whole number from 1 to {MAX_CELLS}")
    return int(cells)


class RunningTotal(NamedTuple):
    """A quantity that has a value where a stream enters, and gains at given rates on the Gauss points."""

    inflow: Value
    gains: Sequence[Value]
    #: Whether the stream runs from position 1 to position 0.
    backwards: bool = False

    def at(
        self,
        widths: Sequence[Value],
        parts: Sequence[Sequence[Sequence[Value]]],
        as_variable: Callable[[Value], Value] | None = None,
    ) -> list[Value]:
        """Its value at position 0, at the end of each of some `parts` as `weights` gives them, and at position 1.

        `as_variable` may stand a variable in for what it gains from position 0 to each of those.
        """
        sums = [collocation.integral(widths, self.gains, part) for part in (*parts, ())]
        gained = [0.0, *(map(as_variable, sums) if as_variable else sums)]
        return [self.inflow + (gained[-1] - part if self.backwards else part) for part in gained]


class _SavedCellCount(ScalarVar):
    """Carries the size of a mesh through IDAES's `to_json` and `from_json`. It is in no equation.

    `from_json` visits a block's components in order and assigns each variable's `value`. This one comes first, so the
    mesh has the saved size before the values on it are read. Solvers and transformations use `set_value`, which
    resizes nothing.
    """

    def __call__(self, exception: bool = True) -> int:
        return len(self.parent_block().cells)

    @property
    def value(self) -> int:
        return self()

    @value.setter
    def value(self, cells: float | None) -> None:
        if cells is not None and cells != self():
            self.parent_block().parent_block().resize_mesh(cell_count(cells))


class Mesh(ScalarBlock, Celled):
    """Cells from position 0 to 1, each with four Gauss points. Nodes are numbered face, Gauss points, face, and so on.

    The cells' widths are unknowns. They keep the proportions that they were laid in, unless one face is pinned to a
    front; the cells on either side then stretch evenly, so that the fine ones follow the front as a solver moves it.
    """

    def declare(self, cells: int, solutes: Sequence[str]) -> None:
        """Add the sets and variables, for channels that carry these solutes."""
        self.solutes = solutes
        self.cell_count = _SavedCellCount(units=units.dimensionless, doc="Size of the mesh, for saved states")
        self.cells = Set(dimen=1, doc="Cells")
        self.inner_faces = Set(dimen=1, doc="Faces between cells, each numbered as the cell that it starts")
        self.nodes = Set(dimen=1, doc="Faces and Gauss points")
        self.interior = Set(dimen=1, doc="Gauss points")
        self.points = Set(dimen=1, doc="Gauss points and the two ends")
        self._number(cells)
        self.cell_width = Var(self.cells, bounds=(0, None), units=units.dimensionless, doc="Width")
        self.cell_end = Var(self.cells, units=units.dimensionless, doc="Position of the far face")
        self.rest_width = Param(self.cells, initialize=1.0, mutable=True, doc="Width when the mesh was laid")
        self.pinned = Param(self.inner_faces, initialize=0.0, mutable=True, doc="How firmly it follows a front")
        self.front_level = Param(initialize=1.0, mutable=True, doc="Value of the front's marker at that face")
        self.make_even()

    @property
    def elements(self) -> Set:
        """The cells, by the word that the option `mesh_elements` has for them."""
        return self.cells

    def _number(self, cells: int) -> None:
        interior = collocation.interior_nodes(cells)
        for index, members in (
            (self.cells, range(cells)),
            (self.inner_faces, range(1, cells)),
            (self.nodes, range(cells * STRIDE + 1)),
            (self.interior, interior),
            (self.points, [0, *interior, cells * STRIDE]),
        ):
            index.clear()
            index.update(members)

    def make_even(self) -> None:
        """Give all the cells one width."""
        count = len(self.cells)
        for cell in self.cells:
            self.rest_width[cell] = 1 / count
            self.cell_width[cell].set_value(1 / count)
            self.cell_end[cell].set_value((cell + 1) / count)
        for face in self.inner_faces:
            self.pinned[face] = 0.0

    def resize(self, cells: int, components: Sequence[IndexedComponent]) -> None:
        """Become an even mesh of another size, and index these variables, parameters and expressions to suit.

        The components stay the same objects, and so do their entries at the two ends.
        """
        old_end, new_end = self.nodes.last(), cells * STRIDE
        at_end = [(component, component._data.pop(old_end)) for component in components if self.has_ends(component)]
        self._number(cells)
        for component in components:
            for index in [index for index in component._data if index not in component.index_set()]:
                del component[index]
        for component, entry in at_end:
            # Pyomo has no public way to give an entry another index.
            component._data[new_end], entry._index = entry, new_end
        for variable in (component for component in components if component.ctype is Var):
            for index in variable.index_set():
                variable[index]  # this makes a missing entry
        self.make_even()

    def cell_of(self, entry: ComponentData) -> int:
        """A face lies in no cell. The equations that place the cells join them, and differ at the mesh's ends."""
        component = entry.parent_component()
        if component is self.cell_width:
            return int(entry.index()) + 1
        if component.index_set() is self.cells or component.index_set() is self.inner_faces:
            return SEVERAL_CELLS
        is_on_nodes = self.has_ends(component) or component.index_set() is self.interior
        return int(entry.index()) // STRIDE + 1 if is_on_nodes and entry.index() % STRIDE else NO_CELL

    def has_ends(self, component: IndexedComponent) -> bool:
        """Whether a component has an entry at each end of the mesh."""
        return component.index_set() is self.nodes or component.index_set() is self.points

    def write_placement(self, marker: Callable[[int], Value]) -> None:
        """Add the equations that place the cells. `marker` gives, at a node, the quantity that marks a front."""
        width, end = self.cell_width, self.cell_end

        @self.Constraint(self.cells, doc="Each cell starts where the last one ends")
        def cells_adjoin(_: Mesh, cell: int) -> EqualityExpression:
            return end[cell] - width[cell] == (end[cell - 1] if cell else 0)

        @self.Constraint(self.inner_faces, doc="A face follows a front, or else its two cells stretch alike")
        def face_placement(_: Mesh, face: int) -> EqualityExpression:
            stretch = width[face] / self.rest_width[face] - width[face - 1] / self.rest_width[face - 1]
            off_front = marker(face * STRIDE) / self.front_level - 1
            pin = self.pinned[face]
            return (1 - pin * pin) * stretch + pin * off_front == 0  # Pyomo cannot differentiate abs at zero

        self.mesh_spans_module = Constraint(expr=end[self.cells.last()] == 1, doc="The last cell ends at position 1")

    def widths(self) -> list[Value]:
        """The width of each cell."""
        return list(self.cell_width.values())

    def point_positions(self) -> list[Value]:
        """The position of each of the `points`."""
        shares = collocation.POSITIONS.tolist()
        inside = [self.cell_end[cell] - (1 - share) * self.cell_width[cell] for cell in self.cells for share in shares]
        return [0.0, *inside, 1.0]

    def integrate(self, rates: Field) -> Value:
        """Integrate over position what is given at each Gauss point."""
        return collocation.integral(self.widths(), [rates[node] for node in self.interior])

    def discretize(self, values: Field, gains: Field, order: Sequence[int]) -> dict[int, EqualityExpression]:
        """d(values)/d(position) = gains, along a stream that passes the nodes in `order`; its inlet gets none."""
        equations = {}
        for first in range(0, len(order) - 1, STRIDE):
            inflow, *inside, outflow = order[first : first + STRIDE + 1]
            width = self.cell_width[inside[0] // STRIDE]
            changes = [values[node] - values[inflow] for node in inside]
            for i in range(POINTS):
                slope = sum(weight * change for weight, change in zip(_DERIVATIVE[i], changes, strict=True))
                equations[inside[i]] = slope == width * gains[inside[i]]
            total = sum(weight * change for weight, change in zip(_AT_OUTFLOW, changes, strict=True))
            equations[outflow] = values[outflow] == values[inflow] + total
        return equations
