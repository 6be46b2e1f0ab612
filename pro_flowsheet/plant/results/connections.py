"""What a result holds of its flowsheet, so that it can be drawn and its equipment listed without a model."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from idaes.core import UnitModelBlockData
from pyomo.environ import Block, units
from pyomo.network import Arc, Port

from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.properties.streams import si
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.unit_models import Filter, Pipe, Pretreatment, TwoPassSWRO
from pro_flowsheet.model.unit_models.junctions import state_at, stream_at
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS, kind_word

#: The symbols that a kind of the user's may borrow. The others have ports and figures that it would lack.
_IN_LINE = ("pump", "turbine", "valve", "filter", "pipe", "pretreatment")
_CONDUITS = {Filter: "filter", Pipe: "pipe", Pretreatment: "pretreatment"}


class Join(NamedTuple):
    """A stream."""

    name: str
    #: That at which it starts.
    port: Port
    #: The units that it joins, and their ports.
    source: str
    destination: str
    ends: tuple[str, str]


class Connections:
    """A plant's streams and the duties of its units, for one compiled model."""

    def __init__(self, plant: Builder, compiled: CompiledModel) -> None:
        #: The flowsheet's own arcs and its discharges, and the arcs inside a SWRO plant that is one unit.
        self.outer = [*_arcs(plant, plant.fs), *(_discharge(plant, port) for port in plant.discharges())]
        self.inner = [join for swro in _composites(plant) for join in _arcs(plant, swro)]
        self._kinds = _unit_kinds(plant)
        self._figures = {"shaft_power_W": _shaft_powers(plant), "pretreatment_power_W": _pretreatment_powers(plant)}
        self._figures |= _pretreatment_costs(plant)
        self._evaluate = compiled.evaluator([one for group in self._figures.values() for one in group.values()])

    def described(self, values: np.ndarray) -> dict[str, Any]:
        """As plain data, at some values of the model."""
        numbers = iter(self._evaluate(values)[0].tolist())
        return {
            "kinds": dict(self._kinds),
            "connections": [list(join.ends) for join in (*self.outer, *self.inner)],
            **{key: {name: next(numbers) for name in group} for key, group in self._figures.items()},
        }


def _arcs(plant: Builder, block: Block) -> Iterator[Join]:
    for arc in block.component_data_objects(Arc, descend_into=False):
        source, destination = (plant.name_of(port.parent_block()) for port in (arc.source, arc.destination))
        ends = _port_name(plant, arc.source), _port_name(plant, arc.destination)
        yield Join(plant.name_of(arc), arc.source, source, destination, ends)


def _discharge(plant: Builder, port: Port) -> Join:
    unit, is_product = port.parent_block().local_name, port is plant.product
    name = f"{unit}_{port.local_name}".removesuffix("_outlet")
    name += "_product" * (is_product and not name.endswith("_product"))
    ends = _port_name(plant, port), "product" if is_product else "discharge"
    return Join(f"{name}_discharge", port, unit, "discharge", ends)


def _composites(plant: Builder) -> list[UnitModelBlockData]:
    return [unit for unit in map(plant.fs.component, plant.graph.named("other")) if isinstance(unit, TwoPassSWRO)]


def _port_name(plant: Builder, port: Port) -> str:
    """Such as "stage_1.draw_inlet". A composite's port goes by that of the part which it stands for."""
    if isinstance(unit := port.parent_block(), TwoPassSWRO):
        ports = (one for one in unit.component_data_objects(Port) if one.parent_block() is not unit)
        port = next(one for one in ports if state_at(one) is state_at(port))
    return f"{plant.name_of(port.parent_block())}.{port.local_name}"


def _unit_kinds(plant: Builder) -> dict[str, str]:
    """The bundled kind that each unit is drawn as, or "other". A composite's parts stand in its place."""
    kinds: dict[str, str] = {}
    for name, role in plant.graph.kinds.items():
        unit = plant.fs.component(name)
        if isinstance(unit, TwoPassSWRO):
            kinds |= {f"{name}.{part}": kind for part, kind in _parts_of(unit)}
        else:
            kinds[name] = _symbol(unit, role)
    return kinds


def _parts_of(swro: UnitModelBlockData) -> Iterator[tuple[str, str]]:
    """In the order of flow."""
    parts = {"split": "split", "high_pressure_pump": "pump", "exchanger": "exchanger", "booster": "pump"}
    parts |= {"mixer": "mixer", "pass_1": "ro", "brine_valve": "valve", "second_pump": "pump", "pass_2": "ro"}
    return ((name, kind) for name, kind in parts.items() if swro.component(name) is not None)


def _symbol(unit: UnitModelBlockData, role: str) -> str:
    if (kind := UNIT_KINDS.get(kind_word(unit.local_name))) and kind.symbol in _IN_LINE and kind.acts_as == role:
        return kind.symbol
    conduit = next((word for model, word in _CONDUITS.items() if isinstance(unit, model)), "other")
    return conduit if role == "loss" else role


def _shaft_powers(plant: Builder) -> dict[str, Value]:
    """What each pump takes and each turbine gives, in W."""
    signs = {"pump": 1, "turbine": -1}
    return {plant.name_of(unit): signs[unit.machine] * unit.shaft_work() for unit in plant.units if unit.machine}


def _pretreatment_powers(plant: Builder) -> dict[str, Value]:
    """In W, by the port whose stream is treated."""
    powers: dict[str, Value] = {}
    for port, energy in plant.pretreated:
        name = _port_name(plant, port)
        powers[name] = powers.get(name, 0.0) + energy * stream_at(port).volume
    return powers


def _pretreatment_costs(plant: Builder) -> dict[str, dict[str, Value]]:
    """Pretreatment's part of each intake's capital, and of its yearly running cost."""
    if plant.graph.is_bare:
        return {}
    maintenance = si(plant.fs.costing.maintenance_labor_chemical_factor)
    blocks = {name: plant.fs.component(name).costing for name in plant.graph.waters}
    capital = {name: block.pretreatment_cost / units.USD_2018 for name, block in blocks.items()}
    running = {name: maintenance * capital[name] + si(block.variable_operating_cost) for name, block in blocks.items()}
    return {"pretreatment_capital": capital, "pretreatment_running_cost": running}
