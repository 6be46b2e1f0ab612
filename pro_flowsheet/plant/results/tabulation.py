"""The tables of a result, as columns of plain numbers: streams, profiles and elements."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.network import Port

from pro_flowsheet.model.chemistry.speciation import MINERALS
from pro_flowsheet.model.physics.constants import BAR, HOUR, ZERO_CELSIUS
from pro_flowsheet.model.physics.maths import Value, as_float
from pro_flowsheet.model.properties.mixture import as_mixture
from pro_flowsheet.model.properties.streams import Stream, state_variables, stream_from
from pro_flowsheet.model.unit_models.junctions import state_at
from pro_flowsheet.model.unit_models.parts.adaptive import AdaptiveModel
from pro_flowsheet.model.unit_models.parts.mesh import RunningTotal
from pro_flowsheet.model.unit_models.parts.profile import Profile
from pro_flowsheet.model.unit_models.pro_module import SIDES
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.stage import stage_elements
from pro_flowsheet.plant.flowsheets.vessel import element_count, split_into_elements
from pro_flowsheet.plant.results import saturation
from pro_flowsheet.plant.results.connections import Connections, Join

Columns = dict[str, list[Any]]
_LMH = 1000 * HOUR


def _columns(rows: Iterable[Mapping[str, Any]]) -> Columns:
    """Join rows, or blocks of rows whose entries are arrays, into columns."""
    columns: Columns = defaultdict(list)
    for row in rows:
        for name, entries in zip(row, np.broadcast_arrays(*map(np.atleast_1d, row.values())), strict=True):
            columns[name] += entries.tolist()
    return dict(columns)


class Tabulation:
    """Tables of a plant at its model's present values."""

    def __init__(self, plant: Plant, model: AdaptiveModel, case: Case) -> None:
        self._plant, self._model, self._case = plant, model, case
        self._mixture = as_mixture(case.properties())

    def _stream(self, port: Port) -> Stream:
        places = self._model.compiled.indices(state_variables(state_at(port)))
        return stream_from(self._mixture, self._model.values[places].tolist())

    def streams(self, joins: Iterable[Join]) -> Columns:
        """Some streams, with the units that they join."""
        return _columns(
            {"stream": join.name, "source": join.source, "destination": join.destination} | self._describe(join.port)
            for join in joins
        )

    def flowsheet(self, connections: Connections) -> dict[str, Any]:
        """What it takes, besides the stream table, to draw the plant and list its equipment."""
        return connections.described(self._model.values) | {"inner_streams": self.streams(connections.inner)}

    def _describe(self, port: Port) -> dict[str, Value]:
        stream = self._stream(port)
        return {
            "flow_m3_h": stream.volume * HOUR,
            "flow_kg_s": stream.mass,
            "pressure_bar": stream.gauge_pressure / BAR,
            "salinity_g_L": stream.concentration,
            "salinity_g_kg": stream.mass_fraction * 1000,
            "osmotic_pressure_bar": stream.osmotic_pressure / BAR,
            "temperature_C": stream.temperature - ZERO_CELSIUS,
        }

    def profiles(self, faces: Sequence[saturation.Profile]) -> Columns:
        """Both channels at each stage's ends and Gauss points. Flows are plant totals."""
        values, blocks, passed = self._model.values, [], 0.0
        of_stages = [face.indices for face in faces[: len(self._plant.stages)]]
        minerals = [mineral for mineral in MINERALS if of_stages and all(mineral in one for one in of_stages)]
        for number, (module, mesh) in enumerate(zip(self._plant.stages, self._model.meshes, strict=False), 1):
            points = list(module.profile.points)
            area, position = values[self._model.compiled.indices([module.area])[0]], mesh.positions(values)[points]
            block = {"stage": number, "position": position, "area_m2": passed + position * area}
            passed += area
            for side in SIDES:
                water, pressure = (values[mesh.places(f"{side}.{kind}")][points] for kind in ("water", "pressure"))
                salts = list(values[mesh.places_by_solute(f"{side}.salt")][:, points])
                temperature: Value
                if self._plant.energy_balance:
                    temperature = values[mesh.places(f"{side}.temperature")][points]
                else:
                    temperature = self._stream(module.component(f"{side}_inlet")).temperature
                if side == "draw":
                    layer = temperature  # the active layer has the draw's
                bulk = Stream(self._mixture, water, salts, temperature, pressure)
                at_wall = values[mesh.places_by_solute(f"{side}.wall_mass_frac")]
                wall = Stream(self._mixture, 1 - at_wall.sum(axis=0), list(at_wall), layer, pressure)
                block |= {
                    f"{side}_flow_m3_h": bulk.volume * HOUR,
                    f"{side}_pressure_bar": bulk.gauge_pressure / BAR,
                    f"{side}_salinity_g_L": bulk.concentration,
                    f"{side}_wall_salinity_g_L": wall.concentration,
                    f"{side}_osmotic_pressure_bar": bulk.osmotic_pressure / BAR,
                    f"{side}_wall_osmotic_pressure_bar": wall.osmotic_pressure / BAR,
                    f"{side}_temperature_C": temperature - ZERO_CELSIUS,
                }
            block["water_flux_LMH"] = values[mesh.places("water_flux")] * _LMH
            block["salt_flux_g_m2_h"] = values[mesh.places_by_solute("salt_flux")].sum(axis=0) * _LMH
            block |= {f"{mineral}_saturation": faces[number - 1].indices[mineral] for mineral in minerals}
            blocks.append(block)
        return _columns(blocks)

    def elements(self) -> Columns:
        """Each element of one vessel."""
        return _columns(row for number in range(1, len(self._plant.stages) + 1) for row in self._stage_elements(number))

    def _evaluated(self, profile: Profile) -> tuple[dict[str, RunningTotal], list[float]]:
        """A profile's running totals and the widths of its cells, as numbers."""
        totals = profile.running_totals()
        expressions = [part for total in totals.values() for part in (total.inflow, *total.gains)]
        evaluate = self._model.compiled.evaluator([*expressions, *profile.widths()])
        numbers = iter(evaluate(self._model.values)[0].tolist())
        for name, total in totals.items():
            totals[name] = total._replace(inflow=next(numbers), gains=[next(numbers) for _ in total.gains])
        return totals, list(numbers)

    def _stage_elements(self, number: int) -> Iterable[Mapping[str, Any]]:
        module, numbers = self._plant.stages[number - 1], self._case.numbers
        totals, widths = self._evaluated(module.profile)
        count, vessels = as_float(stage_elements(self._case, number)(numbers)), numbers["module.vessels"]
        inlets = self._stream(module.draw_inlet), self._stream(module.feed_inlet)
        for index, element in enumerate(split_into_elements(totals, widths, *inlets, count, element_count(count)), 1):
            area = element.share * count * numbers["module.element_area"]
            row = {"stage": number, "element": index, "area_m2": area}
            for end in ("draw_in", "draw_out", "feed_in", "feed_out"):
                stream = getattr(element, end)
                row[f"{end}_m3_h"] = stream.volume * HOUR / vessels
                row[f"{end}_bar"] = stream.gauge_pressure / BAR
                row[f"{end}_g_L"] = stream.concentration
            yield row | {
                "permeate_m3_h": element.permeate * HOUR / vessels,
                "recovery": element.permeate / element.feed_in.volume,
                "flux_LMH": element.permeate / vessels / (area * numbers["module.active_fraction"]) * _LMH,
                "gross_power_W": element.gross_power / vessels,
                "gross_power_density_W_m2": element.gross_power / vessels / area,
            }
