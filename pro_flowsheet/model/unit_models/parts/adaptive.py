"""Solve a block that holds membrane units: Newton's method, continuation and mesh refinement on its compiled form."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np
from pyomo.core.base.component import ComponentData
from pyomo.environ import Block

from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.kernel import Indices, Vector
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.solver.tape import Tape
from pro_flowsheet.model.unit_models.parts.adaptation import CompiledMesh, Snapshot
from pro_flowsheet.model.unit_models.parts.mesh import MAX_CELLS

#: A result's mesh error should be below this.
MESH_TOLERANCE = 1e-4
#: The size of the first mesh in a study, which owns its model and so can add cells whenever it needs them.
FEWEST_CELLS = 3
#: A stream that is down to this share of its inflow has run dry. Leaked salt keeps about B / (A pi) of a feed's water
#: in it, which is a hundred times as much for the tightest membranes. A draw that loses its water to the feed also
#: loses its salt, and nothing stops it once it is this far gone.
DRY = {"draw": 0.02, "feed": 1e-7}
#: The mesh error that is aimed for on the way to an answer, and the most that a mesh which can grow may be left with.
#: A rougher solution is too poor a start for a finer mesh.
WAYPOINT_TOLERANCE, _ROUGH = 1e-2, 0.1
#: With more error than this, what solves the equations is no approximation of the profiles at all.
_UNRESOLVED = 0.5
#: A step that changes no input by this share changes the solution less than a new mesh does.
_CREEP = 1e-3
#: A continuation has stalled once this many tries together have only crept. The way to a dry channel has taken 25.
_MOST_CREEPING = 40
#: How often the cells of one size of mesh are moved. Each move sharpens the estimate that the next one rests on.
_MOVES = 6
#: Damped steps that solve a new mesh at all nearly always do so within this many, and each costs ten plain ones.
_DAMPED_STEPS = 15


class Patience(NamedTuple):
    """After how much a continuation gives up."""

    steps: int = 300
    #: Larger meshes that were built in vain, as each costs a compilation and a long try at solving it.
    wasted_meshes: int = 4


#: For a way to which there is no other.
_PATIENT = Patience()


def _is_far(inputs: Vector, earlier: Vector) -> bool:
    """Whether some inputs have done more than creep."""
    return bool(np.any(np.abs(inputs - earlier) > _CREEP * np.abs(earlier)))


class MeshedUnit(Protocol):
    """A unit whose inside lies on a mesh."""

    def compiled_mesh(self, compiled: CompiledModel) -> CompiledMesh: ...

    def rewrite_mesh(self, cells: int) -> None: ...


class AdaptiveModel:
    """A compiled block and the meshes of its units.

    Adding cells rewrites a unit's equations and compiles again, so `compiled` and `meshes` are replaced. The
    components in `inputs` keep the first places in `values` throughout. `before_compiling` can rewrite whatever else
    refers to the meshes. A model that belongs to a user gives `may_grow`, which is asked only once moving the cells
    has failed; without it, cells are added as soon as they seem too few. `tape` and `parts` are as for `CompiledModel`.
    """

    def __init__(
        self,
        block: Block,
        units: Sequence[MeshedUnit],
        inputs: Sequence[ComponentData] = (),
        before_compiling: Callable[[], None] | None = None,
        may_grow: Callable[[], bool] | None = None,
        tape: Tape | None = None,
        parts: Sequence[CompiledModel] = (),
    ) -> None:
        self._block, self._units, self._inputs = block, units, inputs
        self._before_compiling = before_compiling or (lambda: None)
        self._may_grow = may_grow
        # A tape keeps a discarded mesh alive, so only a part, which is soon dropped, compiles onto the same one again.
        self._tape = None if parts else tape
        #: How many new meshes have been built in vain.
        self.wasted_meshes = 0
        #: The places of an input that is solved for, and of an unknown that is held in exchange.
        self._exchange: tuple[int, int] | None = None
        self._compile(tape, parts)
        #: The values before the last step of a continuation that did more than creep. Only `inputs` keep their places.
        self.waypoint = self.values.copy()

    def _compile(self, tape: Tape | None, parts: Sequence[CompiledModel] = ()) -> None:
        self._before_compiling()
        self.compiled = CompiledModel(self._block, self._inputs, tape, parts)
        if self._exchange:
            self.compiled.free[list(self._exchange)] = True, False
        self.meshes = [unit.compiled_mesh(self.compiled) for unit in self._units]
        self.positive = np.concatenate([np.zeros(0, dtype=np.intp), *(mesh.positive for mesh in self.meshes)])

    def reload(self) -> None:
        """Take up the block's values, and any meshes that a model of a larger block has given it."""
        if self.compiled.is_current():
            self.compiled.pull()
        else:
            self._compile(self._tape)

    @property
    def values(self) -> Vector:
        """The compiled model's numbers."""
        return self.compiled.values

    @contextmanager
    def exchanged(self, freed: int, held: int) -> Iterator[None]:
        """Solve for one of the `inputs` that is given, and hold another that is an unknown, while the context lasts."""
        self._exchange = freed, held
        self.compiled.free[[freed, held]] = True, False
        try:
            yield
        finally:
            self._exchange = None
            self.compiled.free[[freed, held]] = False, True

    def hand_over(self) -> None:
        """Write the solution to the block for a user's own solver, which cannot lay the meshes anew.

        A face that is pinned to a front would hold that solver back where the front fades, at a false optimum.
        """
        for mesh in self.meshes:
            mesh.loosen(self.values)
        self.compiled.push()

    def mesh_error(self) -> float:
        """The largest error estimate of any cell."""
        return max((float(mesh.errors(self.values).max()) for mesh in self.meshes), default=0.0)

    def newton(self, iterations: int = 15, damped: bool = False) -> bool:
        """Solve from the present values. On failure they stay as they were."""
        trial = self.values.copy()
        if self.compiled.equations().solve(trial, self.positive, iterations, damped=damped) is None:
            return False
        if not all(mesh.is_physical(trial) for mesh in self.meshes):
            return False
        self.values[:] = trial
        return True

    def continuation(self, places: Indices, targets: Vector, patience: Patience = _PATIENT) -> bool:
        """From a solution, move some inputs to their targets in as many steps as it takes.

        On failure the values hold the last solution on the way.
        """
        origin = self.values[places]
        geometric = origin * targets > 0
        ratio = np.divide(targets, origin, out=np.ones(len(places)), where=geometric)
        done, step, failures, wasted = 0.0, 1.0, 0, self.wasted_meshes
        milestone, creeping = origin, 0
        for _ in range(patience.steps):
            creeping += 1
            if _is_far(self.values[places], milestone):
                milestone, creeping = self.values[places], 0
            share, before = min(1.0, done + step), self.values.copy()
            between = np.where(geometric, origin * ratio**share, origin + share * (targets - origin))
            if self.advance(places, targets if share == 1 else between):
                if _is_far(self.values[places], before[places]):
                    self.waypoint = before
                if share == 1:
                    return True
                if self.dry_channel():
                    return False
                done, step, failures = share, (share - done) * (1.5 if failures else 3), 0
                continue
            step, failures = (share - done) / 4, failures + 1
            if failures == 4 and done:  # the mesh may be the obstacle
                self.refine(WAYPOINT_TOLERANCE / 10)
            has_stalled = step < 1e-12 * max(done, 1e-3) or creeping > _MOST_CREEPING
            if has_stalled or self.wasted_meshes - wasted >= patience.wasted_meshes:
                break
        return False

    def dry_channel(self) -> str | None:
        """The side, "draw" or "feed", on which some stream has run dry."""
        return next((side for mesh in self.meshes for side in mesh.dry_channels(self.values)), None)

    def advance(self, places: Indices, targets: Vector) -> bool:
        """Take a step and fit the meshes to it. A step that leaves a mesh rough for good is taken back."""
        restore = self.checkpoint()
        if not self._step(places, targets):
            return False
        if self.refine(WAYPOINT_TOLERANCE) <= _ROUGH or not any(map(self._can_grow, self.meshes)):
            return True
        restore()
        return False

    def _step(self, places: Indices, targets: Vector) -> bool:
        """Try one step with the meshes following any fronts, then with still ones, as a front may leave."""
        before = self.values.copy()
        for mesh in self.meshes:
            mesh.pin(self.values)
        for _ in range(1 + any(mesh.is_pinned(self.values) for mesh in self.meshes)):
            self.values[places] = targets
            if self.newton() and self.mesh_error() < _UNRESOLVED:
                return True
            self.values[:] = before
            for mesh in self.meshes:
                mesh.release(self.values)
        return False

    def _can_grow(self, mesh: CompiledMesh) -> bool:
        return mesh.cells < MAX_CELLS and (self._may_grow is None or self._may_grow())

    def refine(self, tolerance: float = MESH_TOLERANCE, may_grow: bool = True) -> float:
        """From a solution, move and add cells until the error meets a tolerance. Return the error reached.

        Without `may_grow` it stops where it would add cells.
        """
        tries = [0] * len(self.meshes)
        for _ in range(30):
            coarse = [i for i, mesh in enumerate(self.meshes) if mesh.errors(self.values).max() > tolerance]
            coarse = [i for i in coarse if tries[i] < _MOVES]
            if not coarse:
                break
            snapshots = {i: self.meshes[i].snapshot(self.values) for i in coarse}
            sizes, wanted = {}, {}
            for i, snapshot in snapshots.items():
                present, needed = self.meshes[i].cells, snapshot.cells_needed(tolerance)
                tries[i] += 1
                if self._may_grow is None:
                    too_few = tries[i] > 3 or needed > present * (2 if tries[i] == 1 else 1.2)
                else:
                    too_few = tries[i] == _MOVES
                larger = min(max(min(needed, 4 * present), int(1.25 * present) + 2), MAX_CELLS)
                if too_few and self._can_grow(self.meshes[i]):
                    sizes[i] = larger
                elif self._may_grow is None and present < min(needed, MAX_CELLS):
                    wanted[i] = larger
            if sizes and not may_grow:
                break
            if sizes:  # one compilation serves all the meshes
                sizes |= wanted
                tries = [0 if i in sizes else count for i, count in enumerate(tries)]
            if not self._remesh(snapshots, sizes):
                tries = [max(count, 3) if i in snapshots else count for i, count in enumerate(tries)]
                if sizes or self.mesh_error() > _ROUGH:
                    break
        return self.mesh_error()

    def checkpoint(self) -> Callable[[], bool]:
        """A function that returns to the present solution, even on a rewritten mesh, and says whether it could."""
        compiled, values, meshes = self.compiled, self.values.copy(), self.meshes

        def restore() -> bool:
            if self.compiled is compiled:
                self.values[:] = values
                return True
            kept = [leaf for leaf in self.compiled.leaves if leaf in compiled]
            self.values[self.compiled.indices(kept)] = values[compiled.indices(kept)]
            for mesh, old in zip(self.meshes, meshes, strict=True):
                mesh.restore(self.values, old.snapshot(values))
            return self.newton(iterations=40)

        return restore

    def coarsen(self, tolerance: float = MESH_TOLERANCE) -> None:
        """From a solution, drop cells from any mesh that has far more than it needs."""
        snapshots = {i: mesh.snapshot(self.values) for i, mesh in enumerate(self.meshes)}
        needed = {i: max(FEWEST_CELLS, snapshot.cells_needed(tolerance)) for i, snapshot in snapshots.items()}
        if sizes := {i: size for i, size in needed.items() if 1.6 * size <= self.meshes[i].cells}:
            self._remesh({i: snapshots[i] for i in sizes}, sizes)

    def _remesh(self, snapshots: dict[int, Snapshot], sizes: dict[int, int]) -> bool:
        """Lay some meshes anew, a few of them with other sizes. If that does not solve, all stays as it was."""
        restore, old_sizes = self.checkpoint(), {i: self.meshes[i].cells for i in sizes}
        self._resize(sizes)
        for i, snapshot in snapshots.items():
            self.meshes[i].lay(self.values, snapshot)
        # Where both ends of a module are pinched, the layer between them can lie almost anywhere.
        if self.newton(iterations=20) or self.newton(_DAMPED_STEPS, damped=True):
            return True
        self.wasted_meshes += bool(sizes)
        self._resize(old_sizes)
        restore()
        return False

    @collection_paused()
    def _resize(self, sizes: dict[int, int]) -> None:
        if sizes:
            self.compiled.push()
            for i, size in sizes.items():
                self._units[i].rewrite_mesh(size)
            self._compile(self._tape)
