"""Solve a block that holds PRO modules: Newton's method, continuation and mesh refinement on its compiled form."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pro_flowsheet.solver import CompiledModel
from pro_flowsheet.solver.kernel import Indices, Vector
from pro_flowsheet.solver.pausing import collection_paused
from pro_flowsheet.unit_models.mesh import Mesh, Snapshot

#: A result's mesh error should be below this.
MESH_TOLERANCE = 1e-4
MAX_MESH_ELEMENTS = 200
#: A stream that is down to this share of its inflow has run dry.
DRY = {"draw": 0.02, "feed": 1e-7}
_WAYPOINT_TOLERANCE = 1e-2  # enough for the steps on the way to an answer
_UNRESOLVED = 0.5
_ROUGH = 0.1  # a solution with more mesh error than this may be too poor a start for a finer mesh
_MAX_STEPS = 300


def _may_grow(mesh: Mesh) -> bool:
    return bool(mesh.module.config.refine_mesh) and mesh.elements < MAX_MESH_ELEMENTS


class AdaptiveModel:
    """A compiled block and the meshes of its modules.

    Refining a mesh rebuilds that module's profile and compiles again, so `compiled` and `meshes` are replaced.
    The components in `inputs` keep the first places in `values` throughout. `before_compiling` can rebuild whatever
    else refers to the profiles.
    """

    def __init__(
        self,
        block: Any,
        modules: Sequence[Any],
        inputs: Sequence[Any] = (),
        before_compiling: Callable[[], None] | None = None,
    ) -> None:
        self._block, self._modules, self._inputs = block, modules, inputs
        self._before_compiling = before_compiling or (lambda: None)
        #: How many new meshes have been built in vain.
        self._wasted = 0
        self._compile()

    def _compile(self) -> None:
        self._before_compiling()
        self.compiled = CompiledModel(self._block, first=self._inputs)
        self.meshes = [Mesh(module, self.compiled) for module in self._modules]
        self.positive = np.concatenate([np.zeros(0, dtype=np.intp), *(mesh.positive for mesh in self.meshes)])

    @property
    def values(self) -> Vector:
        """The compiled model's numbers."""
        return self.compiled.values

    def mesh_error(self) -> float:
        """The largest error estimate of any element."""
        return max((float(mesh.errors(self.values).max()) for mesh in self.meshes), default=0.0)

    def newton(self, iterations: int = 15) -> bool:
        """Solve from the present values. On failure they stay as they were."""
        trial = self.values.copy()
        if self.compiled.equations().solve(trial, self.positive, iterations) is None:
            return False
        if not all(mesh.is_physical(trial) for mesh in self.meshes):
            return False
        self.values[:] = trial
        return True

    def march(self, places: Indices, targets: Vector, patience: int = _MAX_STEPS) -> bool:
        """From a solution, move some inputs to their targets in as many steps as it takes.

        On failure the values hold the last solution on the way.
        """
        origin = self.values[places]
        geometric = origin * targets > 0
        ratio = np.divide(targets, origin, out=np.ones(len(places)), where=geometric)
        done, step, failures, wasted = 0.0, 1.0, 0, self._wasted
        for _ in range(patience):
            share = min(1.0, done + step)
            between = np.where(geometric, origin * ratio**share, origin + share * (targets - origin))
            if share == 1 and self._last_step(places, targets):
                return True
            if share < 1 and self._step(places, between):
                done, step, failures = share, (share - done) * (1.5 if failures else 3), 0
                if any(mesh.least_flow(self.values, side) < DRY[side] for mesh in self.meshes for side in DRY):
                    return False
                self.refine(_WAYPOINT_TOLERANCE)
                continue
            step, failures = (share - done) / 4, failures + 1
            if failures == 4 and done:
                self.refine(_WAYPOINT_TOLERANCE / 10)
            if step < 1e-12 * max(done, 1e-3) or self._wasted > wasted + 3:
                break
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

    def _last_step(self, places: Indices, targets: Vector) -> bool:
        """A step that is taken back if it lands on a rough solution that refining cannot improve."""
        before, compiled = self.values.copy(), self.compiled
        if not self._step(places, targets):
            return False
        if not any(_may_grow(mesh) and mesh.errors(self.values).max() > _ROUGH for mesh in self.meshes):
            return True
        if self.refine(_WAYPOINT_TOLERANCE) <= _ROUGH or self.compiled is not compiled:
            return True
        self.values[:] = before
        return False

    def refine(self, tolerance: float = MESH_TOLERANCE) -> float:
        """From a solution, move and add mesh elements until the error meets a tolerance. Return the error reached."""
        tries = [0] * len(self.meshes)
        for _ in range(30):
            coarse = [i for i, mesh in enumerate(self.meshes) if mesh.errors(self.values).max() > tolerance]
            coarse = [i for i in coarse if tries[i] < 6]
            if not coarse:
                break
            snapshots = {i: self.meshes[i].snapshot(self.values) for i in coarse}
            sizes = {}
            for i, snapshot in snapshots.items():
                present, needed = self.meshes[i].elements, snapshot.elements_needed(tolerance)
                tries[i] += 1
                # Moving elements is cheap and sharpens the estimate, so it comes before adding any.
                too_few = tries[i] > 3 or needed > present * (2 if tries[i] == 1 else 1.2)
                if too_few and _may_grow(self.meshes[i]):
                    sizes[i] = min(max(min(needed, 4 * present), int(1.5 * present) + 1), MAX_MESH_ELEMENTS)
                    tries[i] = 0
            if not self._remesh(snapshots, sizes):
                tries = [max(count, 3) if i in snapshots else count for i, count in enumerate(tries)]
                if sizes:
                    break
        return self.mesh_error()

    def checkpoint(self) -> Callable[[], bool]:
        """A function that returns to the present solution, even on a rebuilt mesh, and says whether it could."""
        compiled, values = self.compiled, self.values.copy()
        meshes = self.meshes

        def restore() -> bool:
            if self.compiled is compiled:
                self.values[:] = values
                return True
            kept = [leaf for leaf in self.compiled.leaves if leaf in compiled]
            self.values[self.compiled.indices(kept)] = values[compiled.indices(kept)]
            for mesh, old in zip(self.meshes, meshes, strict=True):
                mesh.lay(self.values, old.snapshot(values))
            return self.newton(iterations=40)

        return restore

    def coarsen(self) -> None:
        """From a solution, drop elements from any mesh that has far more than it needs."""
        snapshots = {
            i: mesh.snapshot(self.values) for i, mesh in enumerate(self.meshes) if mesh.module.config.refine_mesh
        }
        needed = {i: max(3, snapshot.elements_needed(MESH_TOLERANCE)) for i, snapshot in snapshots.items()}
        if sizes := {i: size for i, size in needed.items() if 1.6 * size <= self.meshes[i].elements}:
            self._remesh({i: snapshots[i] for i in sizes}, sizes)

    @collection_paused()
    def _remesh(self, snapshots: dict[int, Snapshot], sizes: dict[int, int]) -> bool:
        before = self.values.copy()
        old_profiles = {i: self._modules[i].profile for i in sizes}
        if sizes:
            self.compiled.push()
            for i, size in sizes.items():
                self._modules[i].set_mesh(size)
            self._compile()
        for i, snapshot in snapshots.items():
            self.meshes[i].lay(self.values, snapshot)
        if self.newton(iterations=40):
            return True
        for i, profile in old_profiles.items():
            self._modules[i].set_mesh(profile)
        if sizes:
            self._wasted += 1
            self._compile()  # the earlier profiles still hold the values that were pushed
        else:
            self.values[:] = before
        return False
