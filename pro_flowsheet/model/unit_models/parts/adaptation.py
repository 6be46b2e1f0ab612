"""Measure and redistribute a mesh on the compiled model's numbers, without touching Pyomo."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.environ import Block, Var

from pro_flowsheet.model.physics.collocation import AT_INFLOW, AT_OUTFLOW, POINTS, STRIDE, node_positions
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.kernel import Indices, Vector
from pro_flowsheet.model.unit_models.parts.channel import Channel
from pro_flowsheet.model.unit_models.solutes import names_of

#: Where a cell's size is sampled when new faces are laid.
_SAMPLES = np.linspace(0, 1, 16, endpoint=False)
#: A front is sharp where a flow falls by a factor e within this share of the mesh.
_SHARP = 0.1
#: With this pin, a face's equation weighs its front and its cells' stretch alike, as pin = 1 - pin**2.
_HALF_PIN = (5**0.5 - 1) / 2
#: A front counts only once its salinity is this share of the saltiest inlet's, or it could not hold a face in place.
_FAINT = 0.01
#: A stream that loses its salt with its water has one salinity all along, which cannot hold a face in place either.
#: Across a front the salinity rises about as fast as the flow falls, and it must do so at this share of that rate.
_LEAST_RISE = 0.1
#: The weight of a salinity at an outflow face that the Gauss points do not foretell. It is small, as extrapolation
#: overstates the error of a resolved profile; it is there to find a front that hides beyond the last point.
_SURPRISE = 0.03
#: A flow that falls by a factor e needs as many cells as this share of the mesh's length does. Near the end of a
#: drying feed, the salinity doubles each time that the distance to the front halves, so the cells must shrink with it.
_STRETCH = 0.05
#: A cell in which a flow falls by this factor has this error at least, and the error follows this power of the
#: logarithm of that fall. Its jumps can be small while a salty layer at its end goes unseen. The power is high, so that
#: a fall to a sixth or less steep does not count against a result; the cap keeps a first coarse solution usable.
_STEEP_FALL, _STEEP_ERROR, _STEEP_POWER, _STEEP_CAP = 30, 1e-2, 8, 0.08
#: An enthalpy polynomial has false roots, so a solution's temperatures must be those of a liquid, in kelvin.
LIQUID = (230, 430)
#: A wall's mass fraction may dip below zero by this share of the largest on a coarse mesh, and never nears 1.
_WIGGLE, _NO_SOLUTION = 0.02, 0.9
_WATER, _SALT, _PRESSURE, _TEMPERATURE = range(4)


@dataclass
class Snapshot:
    """Profiles against position, and the error of each cell that they were computed on."""

    position: Vector
    #: For each kind of variable, the nodes that it has and its values there.
    fields: dict[str, tuple[Indices, Vector]]
    errors: Vector
    #: The mesh's own variables and parameters.
    placement: Vector
    #: The water flow at each node of the channel that may form a front.
    water: Vector

    @cached_property
    def _stretching(self) -> tuple[Vector, Vector]:
        """Positions, and at each a coordinate that also grows with the logarithm of the flow."""
        first, last = self.water[:-1, None], self.water[1:, None]
        # Between two nodes the flow is taken to be linear, and is sampled at even ratios.
        ratio = np.log(last / first) + 1e-6
        shares = np.expm1(ratio * _SAMPLES) / np.expm1(ratio)
        position = np.append((self.position[:-1, None] + np.diff(self.position)[:, None] * shares).ravel(), 1.0)
        steps = np.repeat(np.abs(ratio.ravel()) / len(_SAMPLES), len(_SAMPLES))
        return position, position + _STRETCH * np.append(0.0, np.cumsum(steps))

    def stretched(self, position: Vector) -> Vector:
        """The coordinate in which profiles stay smooth as a channel dries."""
        return np.asarray(np.interp(position, *self._stretching))

    def cells_needed(self, tolerance: float) -> int:
        """How many well-placed cells would bring the error to half a tolerance, and a fifth more."""
        return int(np.ceil(1.2 * np.sum((self.errors / (0.5 * tolerance)) ** (1 / POINTS))))

    def faces(self, cells: int) -> Vector:
        """Positions of the faces of a mesh whose cells would all have the same error."""
        old = self.stretched(self.position[::STRIDE])
        lengths = np.diff(old)
        density = (self.errors + 1e-16) ** (1 / POINTS) / lengths
        density += 0.2 * np.dot(density, lengths) / old[-1]  # no stretch is left bare
        samples = np.append((old[:-1, None] + np.outer(lengths, _SAMPLES)).ravel(), old[-1])
        # Each face takes the size of its finer neighbour, so that cells grow gradually away from a layer.
        sizes = 1 / density
        at_faces = np.minimum(np.append(sizes[0], sizes), np.append(sizes, sizes[-1]))
        knots = np.append(np.column_stack([old[:-1], old[:-1] + lengths / 2]).ravel(), old[-1])
        profile = np.append(np.column_stack([at_faces[:-1], sizes]).ravel(), at_faces[-1])
        steps = np.diff(samples) / np.interp((samples[1:] + samples[:-1]) / 2, knots, profile)
        count = np.append(0.0, np.cumsum(steps))
        position, stretched = self._stretching
        faces = np.interp(np.linspace(0, count[-1], cells + 1), count, samples)
        return np.asarray(np.interp(faces, stretched, position))


class CompiledMesh:
    """Where the variables of a mesh and its channels lie in a compiled model. One channel may form a `front`.

    A channel is `dry` below the share of its inflow that stands by its name. The fields named in `positive` stay
    above zero, as the water flows do.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        channels: Sequence[Channel],
        front: Channel,
        dry: Mapping[str, float],
        positive: Sequence[str] = (),
    ) -> None:
        mesh = front.mesh
        self._dry, self._solutes = dry, mesh.solutes
        self.cells = len(mesh.cells)
        self._channels = [channel.local_name for channel in channels]
        self._front = self._channels.index(front.local_name)
        self._backwards = [channel.backwards for channel in channels]
        self._estimated: tuple[bytes, Vector] = b"", np.zeros(0)
        self._widths = compiled.indices(mesh.cell_width.values())
        self._ends = compiled.indices(mesh.cell_end.values())
        self._rest_widths = compiled.indices(mesh.rest_width.values()) if self.cells > 1 else self._widths
        self._pinned = compiled.indices(mesh.pinned.values())
        self._front_level = compiled.indices([mesh.front_level] if self.cells > 1 else [])
        self._placement = np.concatenate([self._widths, self._ends, self._rest_widths, self._pinned, self._front_level])
        self._fields = {
            name: (np.array(list(entries), dtype=np.intp), compiled.indices(entries.values()))
            for name, entries in _fields(channels, compiled).items()
        }
        waters = [f"{name}.water" for name in self._channels]
        #: The places of what must stay above zero.
        self.positive = np.concatenate([self._widths, *map(self.places, (*waters, *positive))])
        self._flow_fields = {f"{one.local_name}.{name}" for one in channels for name in one.flow_names()}
        #: Indexed by channel, solute and point.
        self._walls = np.array([self.places_by_solute(f"{name}.wall_mass_frac") for name in self._channels])
        kinds = (*front.flow_names(), "pressure", *(["temperature"] if front.has_energy_balance else []))
        #: Indexed by kind, channel and node, with the nodes in the order of flow.
        self._flows = np.array(
            [[self.places(f"{one.local_name}.{kind}")[one.node_order()] for one in channels] for kind in kinds]
        )
        #: Where each of the four kinds starts among those, so that the solutes can be summed as one salt.
        self._kinds = [_WATER, _SALT, *range(_SALT + len(self._solutes), len(kinds))]

    def _profiles(self, values: Vector) -> Vector:
        """The water, the salt, the pressure and any temperature, by channel and node."""
        flows = values[self._flows]
        return flows if len(self._solutes) == 1 else np.add.reduceat(flows, self._kinds)

    def places_by_solute(self, field: str) -> Indices:
        """Places of what each solute has, such as "salt_flux" or "feed.salt", by solute and position."""
        return np.array([self.places(name) for name in names_of(field, self._solutes)])

    def places(self, field: str) -> Indices:
        """Places of a variable on the mesh, such as "water_flux" or "feed.water", in order of position."""
        return self._fields[field][1]

    def wall_mass_fractions(self, values: Vector) -> Vector:
        """By solute, and then for each point of one channel after another."""
        return np.concatenate(values[self._walls], axis=1)

    def positions(self, values: Vector) -> Vector:
        """Position of each node."""
        return node_positions(values[self._widths])

    def least_flow(self, values: Vector, channel: str) -> float:
        """A channel's least water flow, as a share of its inflow."""
        water = values[self._flows[_WATER, self._channels.index(channel)]]
        return float(water.min() / water[0])

    def dry_channels(self, values: Vector) -> list[str]:
        """The channels that have run dry."""
        return [name for name in self._channels if self.least_flow(values, name) < self._dry[name]]

    def is_physical(self, values: Vector) -> bool:
        """Whether the temperatures are a liquid's, and the compositions at the walls are mass fractions."""
        kelvin = values[self._flows[_TEMPERATURE - 1 + len(self._solutes) :]]
        if kelvin.size and ((kelvin < LIQUID[0]) | (kelvin > LIQUID[1])).any():
            return False
        walls = values[self._walls].sum(axis=1)
        return bool(walls.max() < _NO_SOLUTION and walls.min() >= -_WIGGLE * walls.max() - 1e-15)

    def errors(self, values: Vector) -> Vector:
        """For each cell, the largest jump of a profile at its inflow face, relative to that profile's range.

        A water flow's jump is also set against the local flow, on which the concentration depends.
        """
        flows = self._profiles(values)
        if (key := flows.tobytes()) != self._estimated[0]:  # a solution is asked about several times
            self._estimated = key, self._errors(flows)
        return self._estimated[1]

    def _errors(self, flows: Vector) -> Vector:
        cells = flows[..., :-1].reshape(*flows.shape[:2], self.cells, STRIDE)
        jumps = np.abs((cells[..., 1:] - cells[..., :1]) @ AT_INFLOW)
        # The floor keeps rounding out of the estimate where a profile is flat.
        spans = np.ptp(flows, axis=2, keepdims=True) + 1e-6 * np.abs(flows).max(axis=(1, 2), keepdims=True) + 1e-25
        relative = jumps / spans
        relative[_WATER] = np.maximum(relative[_WATER], jumps[_WATER] / cells[_WATER].min(axis=2))
        salinity = flows[_SALT] / flows[_WATER]
        inside = salinity[:, :-1].reshape(-1, self.cells, STRIDE)[..., 1:]
        surprise = np.abs(inside @ AT_OUTFLOW - salinity[:, STRIDE::STRIDE]) / (salinity[:, 0].max() + 1e-9)
        falls = np.abs(np.diff(np.log(flows[_WATER, :, ::STRIDE]))) / np.log(_STEEP_FALL)
        steepness = np.minimum(_STEEP_ERROR * falls**_STEEP_POWER, _STEEP_CAP)
        by_channel = np.maximum(relative.max(axis=0), np.maximum(_SURPRISE * surprise, steepness))
        by_channel[self._backwards] = by_channel[self._backwards, ::-1]
        return np.asarray(by_channel.max(axis=0))

    def snapshot(self, values: Vector) -> Snapshot:
        """Record the profiles, to lay them on another mesh."""
        fields = {name: (nodes, values[places]) for name, (nodes, places) in self._fields.items()}
        water = fields[f"{self._channels[self._front]}.water"][1]
        return Snapshot(self.positions(values), fields, self.errors(values), values[self._placement], water)

    def restore(self, values: Vector, snapshot: Snapshot) -> None:
        """Go back to a snapshot: exactly if it was taken on as many cells, and otherwise as `lay` does."""
        if len(snapshot.errors) != self.cells:
            self.lay(values, snapshot)
            return
        values[self._placement] = snapshot.placement
        for name, (_, places) in self._fields.items():
            values[places] = snapshot.fields[name][1]

    def lay(self, values: Vector, snapshot: Snapshot) -> None:
        """Place this mesh's cells to suit the snapshot, and interpolate its profiles as a start."""
        ends = snapshot.faces(self.cells)
        values[self._widths], values[self._ends] = np.diff(ends), ends[1:]
        position = self.positions(values)
        stretched, old_stretched = snapshot.stretched(position), snapshot.stretched(snapshot.position)
        for name, (nodes, places) in self._fields.items():
            old_nodes, old = snapshot.fields[name]
            # Water falls evenly right up to a front. Salt is laid alike, or their ratio would gain false peaks.
            if name in self._flow_fields:
                values[places] = np.interp(position[nodes], snapshot.position[old_nodes], old)
            else:
                values[places] = np.interp(stretched[nodes], old_stretched[old_nodes], old)
        self.pin(values)

    def is_pinned(self, values: Vector) -> bool:
        """Whether a face follows a front."""
        return bool(values[self._pinned].any())

    def release(self, values: Vector) -> None:
        """Hold every face where it is now."""
        values[self._rest_widths], values[self._pinned] = values[self._widths], 0.0

    def loosen(self, values: Vector) -> None:
        """Let a pinned face follow its front only as a spring would, so that no cell vanishes where the front fades.

        Half a pin stretches the cells by the share by which the salinity is off, which cannot fall by more than all.
        """
        values[self._rest_widths] = values[self._widths]
        values[self._pinned] *= _HALF_PIN if self._backwards[self._front] else -_HALF_PIN

    def pin(self, values: Vector, room: float = 0.0) -> None:
        """Pin the face where the front's channel dries fastest, if that is a sharp front with `room` downstream."""
        self.release(values)
        if self.cells == 1:
            return
        faces, backwards = np.arange(1, self.cells) * STRIDE, self._backwards[self._front]
        profiles = self._profiles(values)
        water, salt = profiles[: _SALT + 1, self._front, :: -1 if backwards else 1]
        position = self.positions(values)
        change, width = np.log(water[faces + 1] / water[faces - 1]), position[faces + 1] - position[faces - 1]
        growth = np.divide(change, width, out=np.zeros(len(faces)), where=width > 0)
        drying = growth if backwards else -growth
        best = int(np.argmax(drying))
        if not drying[best] * _SHARP > 1:
            return
        face = faces[best]
        downstream = position[face] if backwards else 1 - position[face]
        saltiest = np.max(profiles[_SALT, :, 0] / profiles[_WATER, :, 0])
        salinity = salt / water
        if downstream >= room and salinity[face] > _FAINT * saltiest > 0:
            fall, rise = (abs(field[face + 1] - field[face - 1]) / field[face] for field in (water, salinity))
            if rise > _LEAST_RISE * fall:
                values[self._pinned[best]], values[self._front_level] = 1.0, salinity[face]


def _fields(channels: Sequence[Channel], compiled: CompiledModel) -> dict[str, dict[int, VarData]]:
    """Every variable that varies along the mesh, by name and node, with those of another package's states."""
    mesh, fields = channels[0].mesh, dict[str, dict[int, VarData]]()
    blocks: dict[str, Block] = {"": mesh} | {f"{channel.local_name}.": channel for channel in channels}
    for prefix, block in blocks.items():
        for variable in block.component_objects(Var, descend_into=False):
            if mesh.has_ends(variable) and variable[0] in compiled:
                fields[prefix + variable.local_name] = dict(variable.items())
    for channel in channels:
        for state in channel.state_blocks():
            prefix = f"{channel.local_name}.{state.parent_component().local_name}"
            for entry in state.component_data_objects(Var):
                if entry in compiled:
                    fields.setdefault(f"{prefix}.{entry.local_name}", {})[state.index()] = entry
    return fields
