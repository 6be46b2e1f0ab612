"""Measure and redistribute a module's mesh on the compiled model's numbers, without touching Pyomo."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.environ import Block, Var

from pro_flowsheet.physics.collocation import AT_INFLOW, AT_OUTFLOW, POINTS, STRIDE, node_positions
from pro_flowsheet.solver import CompiledModel
from pro_flowsheet.solver.kernel import Indices, Vector
from pro_flowsheet.unit_models.channel import SIDES
from pro_flowsheet.unit_models.profile import node_order

_SAMPLES = np.linspace(0, 1, 16, endpoint=False)
#: A front is sharp where the feed's flow falls by a factor e within this share of the module.
_SHARP = 0.1


@dataclass
class Snapshot:
    """A module's profiles against position, and the error of each element that they were computed on."""

    position: Vector
    #: For each kind of variable, the nodes that it has and its values there.
    fields: dict[str, tuple[Indices, Vector]]
    errors: Vector

    def elements_needed(self, tolerance: float) -> int:
        """How many well-placed elements would meet a tolerance, with a margin."""
        return int(np.ceil(1.2 * np.sum((self.errors / (0.5 * tolerance)) ** (1 / POINTS))))

    def faces(self, elements: int) -> Vector:
        """Positions of the faces of a mesh whose elements would all have the same error."""
        old = self.position[::STRIDE]
        lengths = np.diff(old)
        density = (self.errors + 1e-16) ** (1 / POINTS) / lengths
        density += 0.2 * np.dot(density, lengths) / old[-1]  # no stretch is left bare
        samples = np.append((old[:-1, None] + np.outer(lengths, _SAMPLES)).ravel(), old[-1])
        # Each face takes the size of its finer neighbour, so that elements grow gradually away from a layer.
        sizes = 1 / density
        at_faces = np.minimum(np.append(sizes[0], sizes), np.append(sizes, sizes[-1]))
        knots = np.append(np.column_stack([old[:-1], old[:-1] + lengths / 2]).ravel(), old[-1])
        profile = np.append(np.column_stack([at_faces[:-1], sizes]).ravel(), at_faces[-1])
        steps = np.diff(samples) / np.interp((samples[1:] + samples[:-1]) / 2, knots, profile)
        count = np.append(0.0, np.cumsum(steps))
        return np.interp(np.linspace(0, count[-1], elements + 1), count, samples)


class Mesh:
    """Where one module's profile variables lie in a compiled model."""

    def __init__(self, module: Any, compiled: CompiledModel) -> None:
        self.module = module
        profile = module.profile
        self.elements = len(profile.elements)
        self._widths = compiled.indices(profile.element_width.values())
        self._ends = compiled.indices(profile.element_end.values())
        self._rest_widths = compiled.indices(profile.rest_width.values()) if self.elements > 1 else self._widths
        self._pinned = compiled.indices(profile.pinned.values())
        self._front_salinity = compiled.indices([profile.front_salinity] if self.elements > 1 else [])
        self._fields = {
            name: (np.array(list(entries), dtype=np.intp), compiled.indices(entries.values()))
            for name, entries in _fields(profile, compiled).items()
        }
        self.positive = np.concatenate([self._widths, *(self.places(f"{side}.water") for side in SIDES)])
        self._walls = np.array([self.places(f"{side}.wall_mass_frac") for side in SIDES])
        kinds = ("water", "salt", "pressure", *(["temperature"] if module.config.energy_balance else []))
        #: Indexed by kind, side and node, with the nodes in the order of flow.
        self._flows = np.array([[self.places(f"{s}.{kind}")[node_order(module, s)] for s in SIDES] for kind in kinds])
        self._reversed = node_order(module, "feed")[0] != 0

    def places(self, field: str) -> Indices:
        """Places of a variable of the profile, such as "feed.water", in order of position."""
        return self._fields[field][1]

    def positions(self, values: Vector) -> Vector:
        """Position of each node."""
        return node_positions(values[self._widths])

    def widths(self, values: Vector) -> Vector:
        """Width of each element."""
        return values[self._widths]

    def least_flow(self, values: Vector, side: str) -> float:
        """One side's least water flow, as a share of its inflow."""
        water = values[self._flows[0, SIDES.index(side)]]
        return float(water.min() / water[0])

    def is_physical(self, values: Vector) -> bool:
        """Whether the wall compositions are mass fractions, give or take the wiggle of a coarse mesh.

        An enthalpy polynomial has false roots, so the temperatures must be those of a liquid too.
        """
        kelvin = values[self._flows[3:]]
        if np.any((kelvin < 230) | (kelvin > 430)):
            return False
        walls = values[self._walls]
        return bool(walls.max() < 0.9 and walls.min() >= -0.02 * walls.max() - 1e-15)

    def errors(self, values: Vector) -> Vector:
        """For each element, the largest jump of a profile at its inflow face, relative to that profile's range.

        A water flow's jump is also set against the local flow, on which the concentration depends. A front could
        still hide beyond an element's last Gauss point, so a salinity at the outflow face that those points do not
        foretell counts too, with a small weight.
        """
        flows = values[self._flows]
        cells = flows[..., :-1].reshape(*flows.shape[:2], self.elements, STRIDE)
        jumps = np.abs((cells[..., 1:] - cells[..., :1]) @ AT_INFLOW)
        # The floor keeps rounding out of the estimate where a profile is flat.
        spans = np.ptp(flows, axis=2, keepdims=True) + 1e-6 * np.abs(flows).max(axis=(1, 2), keepdims=True) + 1e-25
        relative = jumps / spans
        relative[0] = np.maximum(relative[0], jumps[0] / cells[0].min(axis=2))
        salinity = flows[1] / flows[0]
        inside = salinity[:, :-1].reshape(2, self.elements, STRIDE)[..., 1:]
        surprise = np.abs(inside @ AT_OUTFLOW - salinity[:, STRIDE::STRIDE]) / (salinity[:, 0].max() + 1e-9)
        draw, feed = np.maximum(relative.max(axis=0), 0.03 * surprise)
        return np.asarray(np.maximum(draw, feed[::-1] if self._reversed else feed))

    def snapshot(self, values: Vector) -> Snapshot:
        """Record the profiles, to lay them on another mesh."""
        fields = {name: (nodes, values[places]) for name, (nodes, places) in self._fields.items()}
        return Snapshot(self.positions(values), fields, self.errors(values))

    def lay(self, values: Vector, snapshot: Snapshot) -> None:
        """Place this mesh's elements to suit the snapshot, and interpolate its profiles as a start."""
        ends = snapshot.faces(self.elements)
        values[self._widths], values[self._ends] = np.diff(ends), ends[1:]
        position = self.positions(values)
        for name, (nodes, places) in self._fields.items():
            old_nodes, old = snapshot.fields[name]
            values[places] = np.interp(position[nodes], snapshot.position[old_nodes], old)
        self.pin(values)

    def is_pinned(self, values: Vector) -> bool:
        """Whether a face follows a front."""
        return bool(values[self._pinned].any())

    def release(self, values: Vector) -> None:
        """Hold every face where it is now."""
        values[self._rest_widths], values[self._pinned] = values[self._widths], 0.0

    def pin(self, values: Vector, room: float = 0.0) -> None:
        """Pin the face where the feed dries fastest, if that is a sharp front with `room` left downstream."""
        self.release(values)
        if self.elements == 1:
            return
        faces = np.arange(1, self.elements) * STRIDE
        water, salt = (values[self.places(f"feed.{kind}")] for kind in ("water", "salt"))
        position = self.positions(values)
        drying = -np.log(water[faces + 1] / water[faces - 1]) / (position[faces + 1] - position[faces - 1])
        best = int(np.argmax(-drying if self._reversed else drying))
        face = faces[best]
        downstream, steepness = (
            (position[face], -drying[best]) if self._reversed else (1 - position[face], drying[best])
        )
        draw_salinity = values[self._flows[1, 0, 0]] / values[self._flows[0, 0, 0]]
        if steepness * _SHARP > 1 and downstream >= room and salt[face] / water[face] > 0.01 * draw_salinity > 0:
            values[self._pinned[best]], values[self._front_salinity] = 1.0, salt[face] / water[face]


def _fields(profile: Any, compiled: CompiledModel) -> dict[str, dict[int, Any]]:
    """Every variable that varies along the module, by name and node, with those of another package's states."""
    fields = {name: dict(profile.component(name).items()) for name in ("water_flux", "salt_flux")}
    for side in SIDES:
        channel = profile.component(side)
        for variable in channel.component_objects(Var, descend_into=False):
            fields[f"{side}.{variable.local_name}"] = dict(variable.items())
        for states in channel.component_objects(Block, descend_into=False):
            for node, state in states.items():
                for entry in state.component_data_objects(Var):
                    if entry in compiled:
                        fields.setdefault(f"{side}.{states.local_name}.{entry.local_name}", {})[node] = entry
    return fields
