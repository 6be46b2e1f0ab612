"""Read a solved plant's metrics and constraints from its compiled form, without touching Pyomo."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from pro_flowsheet.model.costing.investment import steady_returns
from pro_flowsheet.model.physics.constants import BAR, HOUR
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.solver.kernel import Buffered
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.unit_models.parts.adaptive import AdaptiveModel
from pro_flowsheet.model.unit_models.pro_module import PROModuleData
from pro_flowsheet.model.unit_models.reverse_osmosis import ReverseOsmosisData
from pro_flowsheet.model.unit_models.ro_module import ROModuleData
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import Metric, bundled_metrics
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint, Reading
from pro_flowsheet.plant.flowsheets.costs import unit_costs
from pro_flowsheet.plant.flowsheets.finance import case_finance
from pro_flowsheet.plant.flowsheets.ledger import Ledger, ledger_of
from pro_flowsheet.plant.flowsheets.performance import (
    dissipations,
    entropy_quantities,
)
from pro_flowsheet.plant.flowsheets.ratings import stray_ratings
from pro_flowsheet.plant.flowsheets.usage import Usage
from pro_flowsheet.plant.results.connections import Connections
from pro_flowsheet.plant.results.saturation import SaturationCheck
from pro_flowsheet.plant.results.second_law import check_membrane_losses
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.plant.results.validity import CorrelationCheck
from pro_flowsheet.plant.results.warnings import gauges, warnings_of

LOSS_CAUSES = ("water_transport", "salt_transport", "friction", "exchangers", "pumps", "turbines", "valves")


def _stage_quantities(stage: PROModuleData) -> dict[str, Value]:
    ends = ("draw_inlet", "draw_outlet", "feed_inlet", "feed_outlet")
    draw_in, draw_out, feed_in, feed_out = (stage.stream(port) for port in ends)
    permeate = stage.permeate_flow[stage.time_point]
    return {
        "area_m2": stage.area,
        "draw_pressure_bar": draw_in.gauge_pressure / BAR,
        "draw_outlet_pressure_bar": draw_out.gauge_pressure / BAR,
        "feed_pressure_bar": feed_in.gauge_pressure / BAR,
        "feed_outlet_pressure_bar": feed_out.gauge_pressure / BAR,
        "draw_flow_m3_h": draw_in.volume * HOUR,
        "feed_flow_m3_h": feed_in.volume * HOUR,
        "permeate_m3_h": permeate * HOUR,
        "recovery": stage.recovery[stage.time_point],
        "mean_flux_LMH": permeate / stage.active_area() * HOUR * 1000,
        "draw_salinity_g_L": draw_in.concentration,
        "draw_outlet_salinity_g_L": draw_out.concentration,
        "feed_outlet_salinity_g_L": feed_out.concentration,
        "gross_power_W": stage.gross_power[stage.time_point],
    }


def _pass_quantities(unit: ReverseOsmosisData | ROModuleData) -> dict[str, Value]:
    inlet, now = unit.stream("inlet"), unit.time_point
    real = {}
    if isinstance(unit, ROModuleData):
        real = {
            "outlet_pressure_bar": unit.stream("retentate").gauge_pressure / BAR,
            "area_m2": unit.area,
            "mean_flux_LMH": unit.mean_flux[now] * HOUR * 1000,
            "lead_flux_LMH": unit.lead_element_flux[now] * HOUR * 1000,
            "water_permeability_LMH_bar": unit.water_permeability * HOUR * 1000 * BAR,
            "salt_permeability_LMH": unit.salt_permeability * HOUR * 1000,
        }
    return {
        "pressure_bar": inlet.gauge_pressure / BAR,
        "feed_flow_m3_h": inlet.volume * HOUR,
        "recovery": unit.recovery[now],
        "permeate_salinity_g_L": unit.stream("permeate").concentration,
        "retentate_salinity_g_L": unit.stream("retentate").concentration,
        **real,
    }


class Readout:
    """Compiled expressions for one compiled model; a new mesh needs a new readout."""

    @collection_paused()
    def __init__(self, plant: Plant, model: AdaptiveModel) -> None:
        self.compiled = model.compiled
        self._plant, self._model = plant, model
        losses = dissipations(plant)
        entropies = [loss.entropy for _, loss in losses]
        quantities = plant.quantities | entropy_quantities(plant, entropies) | plant.own_quantities()
        self._metrics = [metric for metric in plant.metrics if metric.quantity in quantities or metric.from_cash_flow]
        self._metrics_by_key: dict[str, dict[str, Metric]] = {}
        self._own_metrics = {
            name: one
            for metric in self._metrics
            if callable(metric.expression)
            for name, one in metric.described().items()
        }
        stages = [_stage_quantities(stage) for stage in plant.stages]
        self.limits = plant.limits()
        self._expressions: list[Value] = []
        self._quantities = list(quantities), self._add(list(quantities.values()))
        self._stages = [(list(stage), self._add(list(stage.values()))) for stage in stages]
        passes = [_pass_quantities(unit) for unit in plant.passes()]
        self._passes = [(list(one), self._add(list(one.values()))) for one in passes]
        priced = unit_costs(plant) if "capital_cost" in quantities else {}
        self._unit_costs = {unit: self._add(costs) for unit, costs in priced.items()}
        self._losses = [(unit, loss.cause) for unit, loss in losses]
        self._loss_places = self._add([loss.power for _, loss in losses]), self._add(entropies)
        self._constraints = {id(one): self._add(one.expressions()) for one in (*plant.constraints, *self.limits)}
        self._gauges = {name: self._add(group) for name, group in gauges(plant).items()}
        self._evaluate = model.compiled.evaluator(self._expressions)
        self._correlations = CorrelationCheck(plant, model.compiled)
        self._stray_ratings = list(stray_ratings(plant))
        self.saturation = SaturationCheck(plant, model.compiled)
        self._numbers: list[float] = []
        self._named: dict[str, float] = {}
        #: The model's values that those belong to.
        self._point = b""

    def _add(self, expressions: Sequence[Value]) -> slice:
        self._expressions += expressions
        return slice(len(self._expressions) - len(expressions), len(self._expressions))

    @cached_property
    def connections(self) -> Connections:
        """The plant's streams, which only a whole result needs."""
        return Connections(self._plant, self.compiled)

    @cached_property
    def usage(self) -> Usage:
        """Which keys of a case reach an equation or anything that is read out."""
        return Usage(self._plant, self.compiled, self._expressions)

    @cached_property
    def _ledger(self) -> tuple[Ledger[Value], Buffered]:
        ledger = ledger_of(self._plant)
        return ledger, self.compiled.evaluator(ledger.entries())

    def ledger(self) -> Ledger[float]:
        """What the present point adds to the accounts of a year."""
        ledger, evaluate = self._ledger
        numbers = iter(evaluate(self._model.values)[0].tolist())
        return ledger.mapped(lambda _: next(numbers))

    def update(self) -> None:
        """Evaluate everything at the model's present values."""
        if (point := self._model.values.tobytes()) != self._point:  # one solution is asked about several times
            self._numbers, self._point = self._evaluate(self._model.values)[0].tolist(), point
            names, place = self._quantities
            self._named = dict(zip(names, self._numbers[place], strict=True))

    def quantities(self) -> dict[str, float]:
        """The plant's quantities in SI."""
        return self._named.copy()

    def readings(self, constraints: Sequence[PlantConstraint]) -> list[Reading]:
        """Some constraints at the present values."""
        return [constraint.reading(self._numbers[self._constraints[id(constraint)]]) for constraint in constraints]

    def broken(self, constraints: Sequence[PlantConstraint]) -> list[Reading]:
        """Those of some constraints that do not hold."""
        return [reading for reading in self.readings(constraints) if reading.is_broken()]

    def closure(self) -> float:
        """By what share of the reversible power the net power and the losses miss it."""
        quantities, losses = self.quantities(), self._numbers[self._loss_places[0]]
        reversible, size = quantities["reversible_power"], sum(map(abs, losses))
        return (quantities["net_power"] + sum(losses) - reversible) / (abs(reversible) + 1e-6 * size + 1e-300)

    def summary(self, case: Case) -> Summary:
        """The keys of a result that are not tables."""
        quantities = self.quantities()
        stages, passes = (
            [dict[str, Any](zip(names, self._numbers[place], strict=True)) for names, place in units]
            for units in (self._stages, self._passes)
        )
        faces = self.saturation.profiles(self._model.values)
        for unit, face in zip((*stages, *passes), faces, strict=False):
            unit |= face.highest()
        summary = Summary({"configuration": case.configuration}, [one.violation() for one in self.broken(self.limits)])
        currency = case.currency
        returns = steady_returns(quantities, case_finance(case)) if self._unit_costs else {}
        figures = quantities | returns
        summary |= {key: metric.value(figures) for key, metric in self._keyed_metrics(currency).items()}
        if self._own_metrics:
            summary["metrics"] = dict(self._own_metrics)
        if passes:
            summary["passes"] = passes
        if self._unit_costs:
            summary["currency"], names = currency, (f"capital_{currency}", f"operating_{currency}_year")
            summary["unit_costs"] = {
                unit: dict(zip(names, self._numbers[place], strict=True)) for unit, place in self._unit_costs.items()
            }
            summary["cost_assumptions"] = case.costs.assumptions()
        summary |= self._second_law(quantities)
        summary["stages"] = stages
        checks: dict[str, Any] = {name: quantities[name] for name in quantities if name.endswith("_balance")}
        summary["checks"] = checks
        if self._plant.energy_balance:
            summary["thermal_power_W"] = self.closure() * abs(quantities["reversible_power"])
        else:
            checks["second_law"] = self.closure()
        checks |= {
            "mesh_error": self._model.mesh_error(),
            "mesh_elements": [mesh.cells for mesh in self._model.meshes],
        }
        readings = {name: self._numbers[place] for name, place in self._gauges.items()}
        summary.notes += self.saturation.warnings(faces, self._model.values)
        summary.notes += warnings_of(self._plant, self._model, case, summary, readings)
        summary.notes += self._stray_ratings
        summary.notes += [
            note for found in self._correlations.findings(self._model.values) for note in found.warnings()
        ]
        return summary

    def _keyed_metrics(self, currency: str) -> dict[str, Metric]:
        if currency not in self._metrics_by_key:
            bundled = bundled_metrics(currency)
            self._metrics_by_key[currency] = {bundled.get(one.name, one).key: one for one in self._metrics}
        return self._metrics_by_key[currency]

    def _netted(self, losses: list[float]) -> list[float]:
        """Polarization lets one flux drag the other uphill. Only their sum is then lost, and it goes to the driver."""
        for water in (place for place, (_, cause) in enumerate(self._losses) if cause == "water_transport"):
            pair = losses[water : water + 2]  # the salt's loss follows the water's
            if min(pair) < 0 < sum(pair):
                losses[water : water + 2] = [sum(pair) if part > 0 else 0.0 for part in pair]
        return losses

    def _second_law(self, quantities: dict[str, float]) -> dict[str, Any]:
        by_cause, by_unit, entropy = (
            dict.fromkeys(LOSS_CAUSES, 0.0),
            defaultdict[str, float](float),
            defaultdict[str, float](float),
        )
        powers, entropies = (self._netted(self._numbers[place]) for place in self._loss_places)
        rounding = 1e-9 * max(abs(quantities["mixing_power"]), *map(abs, powers))
        check_membrane_losses(self._plant, self._losses, powers, rounding)
        for (unit, cause), power, generated in zip(self._losses, powers, entropies, strict=True):
            if -rounding < power < 0:
                power = generated = 0.0
            entropy[cause] += generated
            if cause != "heat":
                by_cause[cause] = by_cause.get(cause, 0.0) + power
                by_unit[unit] += power
        return {"losses_W": by_cause, "unit_losses_W": dict(by_unit), "entropy_by_cause_W_K": dict(entropy)}
