"""One Pyomo model of a plant in several periods, which share its sizes, as an optimization problem."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.core.base.var import VarData
from pyomo.environ import Block, ConcreteModel, Constraint, Expression, Var, value

from pro_flowsheet.model.physics.constants import HOUR
from pro_flowsheet.model.physics.maths import Value, safe_log
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.unit_models.parts.adaptive import AdaptiveModel
from pro_flowsheet.notes import Note
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.plant.flowsheets.conditions import optimizer_constraints
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint, Reading
from pro_flowsheet.plant.flowsheets.ledger import Ledger, ledger_of
from pro_flowsheet.plant.flowsheets.performance import useful_power
from pro_flowsheet.plant.flowsheets.plant import Plant, Within
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import grows_with_plant
from pro_flowsheet.studies.optimization.problem import Phase, Problem
from pro_flowsheet.studies.optimization.tolerances import PREFERENCE_FOR_LESS
from pro_flowsheet.studies.simulation.operating import OperatingPlant
from pro_flowsheet.studies.years.accounts import peaks, year_quantities
from pro_flowsheet.studies.years.singles import SinglePlants, copy_solution

#: A unit's cost starts this share above its peak, and may rise to this multiple of the whole plant's.
_START_ABOVE, _MOST_GROWTH = 1e-3, 1e3
_COSTS = ("capital", "membranes", "replacement")


class Running(NamedTuple):
    """A period in which the plant runs."""

    name: str
    #: In an average year.
    hours: float
    #: Its case at a point to start from, and the decisions of its operation.
    case: Case
    decisions: Decisions


def period_key(key: str, place: int) -> str:
    """The name of a decision of one period."""
    return f"{key} in period {place}"


class YearProblem(Problem):
    """The model has `size[key]`, a flowsheet `period[n].fs` for each period, and the year's metrics as expressions.

    For an objective that counts money, `peak[cost, unit]` is at least what that unit costs in each period.
    """

    @collection_paused()
    def __init__(self, periods: Sequence[Running], sizes: Decisions, objective: str, singles: SinglePlants) -> None:
        super().__init__()
        self._periods, self._objective, self.rests_on_power = periods, objective, objective != "npv"
        model = self.pyomo = ConcreteModel(name=f"a year of {periods[0].case.configuration}")
        model.size = Var(sizes.keys, initialize={key: periods[0].case.numbers[key] for key in sizes.keys}, doc="In SI")
        model.size.fix()
        model.period = Block(range(len(periods)))
        self._plants: list[Plant] = []
        self._singles: list[OperatingPlant] = []
        variables: dict[str, VarData] = dict(model.size.items())
        for place, period in enumerate(periods):
            single = singles.at(period.case, (*sizes.keys, *period.decisions.keys))
            within = Within(model.period[place], dict(model.size.items()), single.model.meshes[0].cells)
            plant = Plant(period.case, period.decisions.keys, within=within)
            copy_solution(single.plant, plant)
            self._plants.append(plant)
            self._singles.append(single)
            variables |= {period_key(key, place): plant.inputs.decisions[key] for key in period.decisions.keys}
        self._add_accounts()
        variables |= {f"{cost} of {unit}": peak for (cost, unit), peak in model.peak.items()}
        self.keys, self._variables = tuple(variables), list(variables.values())
        self.growing = [*filter(grows_with_plant, sizes.keys)]
        for place, period in enumerate(periods):
            self.growing += [period_key(key, place) for key in period.decisions.keys if grows_with_plant(key)]
        most, count = _MOST_GROWTH * sum(peak.value for peak in model.peak.values()), len(model.peak)
        lower = np.concatenate([sizes.lower, *(period.decisions.lower for period in periods), [*self._paid.values()]])
        upper = np.concatenate([sizes.upper, *(period.decisions.upper for period in periods), np.full(count, most)])
        self.bounds = Decisions(self.keys, lower, upper)
        meshed = [unit for plant in self._plants for unit in plant.meshed]
        inputs = ComponentSet([*variables.values(), *(v for plant in self._plants for v in plant.inputs.variables)])
        self.model = AdaptiveModel(model, meshed, list(inputs), self._write)
        self.decisions = np.arange(len(variables))
        self.model.newton()

    def _add_accounts(self) -> None:
        model, ledgers = self.pyomo, [ledger_of(plant) for plant in self._plants]
        now = [ledger.mapped(value) for ledger in ledgers]
        totals = self._add_totals(ledgers)
        most = {group.name: peaks(getattr(ledger, group.name) for ledger in now) for group in fields(Ledger)}
        priced = [(cost, unit) for cost in _COSTS for unit, dollars in most[cost].items() if dollars > 0]
        priced = priced if self._objective != "annual_energy" else []
        #: What is sunk in each unit. A smaller one saves nothing, and a goal that is flat there would set IPOPT adrift.
        self._paid = dict.fromkeys(priced, 0.0)
        if self._periods[0].case.costs.swro_is_sunk:
            paid = (self._objective == "npv" and most["existing_capital"]) or most["plain_capital"]
            self._paid |= {("capital", unit): paid[unit] for unit in paid if ("capital", unit) in priced}
        starts = {
            (cost, unit): (1 + _START_ABOVE) * max(most[cost][unit], self._paid[cost, unit]) for cost, unit in priced
        }
        model.peak = Var(priced, initialize=starts)
        model.peak.fix()
        # A margin's clearance costs money, so it is a share of what PRO adds, and not of a whole desalination plant.
        added = [peak for (_, unit), peak in model.peak.items() if unit not in most["plain_capital"]]
        whole = sum(added or model.peak.values())
        margins = [
            (peak - getattr(one, cost)[unit]) / whole for (cost, unit), peak in model.peak.items() for one in ledgers
        ]
        self._peaks = [PlantConstraint("peak_cost", margins)] if margins else []
        own = {cost: {unit: peak for (kind, unit), peak in model.peak.items() if kind == cost} for cost in _COSTS}
        # No decision changes the plain plant or the existing one, so their peaks stay numbers.
        year = replace(Ledger[Any](**most), rates=totals, **own)
        quantities = year_quantities(year, self._periods[0].case)
        for name in quantities if priced else ["annual_energy"]:
            model.add_component(name, Expression(expr=quantities[name], doc="In the case's currency and SI"))

    def _add_totals(self, ledgers: Sequence[Ledger[Value]]) -> dict[str, Value]:
        """Running totals, as one sum over all periods would couple them all in the derivatives."""
        model, last = self.pyomo, len(ledgers) - 1
        model.total = Var(list(ledgers[0].rates), range(len(ledgers)), doc="Up to the end of each period")
        model.totalling = Constraint(model.total.index_set())
        for (name, place), total in model.total.items():
            before = model.total[name, place - 1] if place else 0.0
            after = before + HOUR * self._periods[place].hours * ledgers[place].rates[name]
            total.set_value(value(after))
            model.totalling[name, place] = total == after
        return {name: model.total[name, last] for name in ledgers[0].rates}

    def _write(self) -> None:
        model, physical, limits = self.pyomo, list[PlantConstraint](), list(self._peaks)
        #: The place of each period's constraints, by their identities.
        self._places_of: dict[int, int] = {}
        for place, plant in enumerate(self._plants):
            own = [
                *plant.constraints,
                *optimizer_constraints(plant, METRICS[self._objective], useful_power(plant.quantities)),
            ]
            own_limits = plant.limits_to_optimize()
            self._places_of |= dict.fromkeys(map(id, (*own, *own_limits)), place)
            physical, limits = physical + own, limits + own_limits
        self._physical = physical
        goal = METRICS[self._objective].goal(model.component_map(Expression))
        least = next(filter(None, (period.case.limits.min_net_power for period in self._periods)), None)
        if least and self._objective == "lcoe":
            energy = least.si * HOUR * sum(period.hours for period in self._periods)
            goal *= 1 - PREFERENCE_FOR_LESS * safe_log(model.annual_energy / energy)
        self.write(model, physical, limits, model.annual_energy, goal, self._variables)

    def _now(self, expressions: Sequence[Value]) -> list[float]:
        return list(self.model.compiled.evaluator(expressions)(self.model.values)[0].tolist())

    def useful_power(self) -> float:
        total = self.pyomo.total["energy", len(self._plants) - 1]
        return float(self.model.values[self.model.compiled.indices([total])[0]])

    def goal(self) -> float:
        return self._now([self.goal_expression])[0]

    def readings(self, phase: Phase) -> list[Reading]:
        constraints = self._physical if phase is Phase.physics else self.limits
        numbers = iter(self._now([term for constraint in constraints for term in constraint.expressions()]))
        return [one.reading([next(numbers) for _ in one.expressions()]) for one in constraints]

    def violation(self, reading: Reading) -> Note:
        place, note = self._places_of.get(id(reading.constraint)), reading.violation()
        return note if place is None else note._replace(text=f"in period {self._periods[place].name}, {note.text}")

    def continue_to(self, numbers: Mapping[str, float]) -> bool:
        return self.model.continuation(self.decisions, np.array([numbers[key] for key in self.keys]))

    def binding_by_period(self) -> list[list[Note]]:
        """For each period, the constraints that bind."""
        found: list[dict[Note, None]] = [{} for _ in self._plants]
        for constraint in self.binding(self.bounds.movable):
            if id(constraint) in self._places_of:
                found[self._places_of[id(constraint)]][constraint.binding()] = None
        return [list(notes) for notes in found]

    def each_period(self) -> Iterator[tuple[int, OperatingPlant]]:
        """Each period's place, with a single plant at its solution. That must be read before the next is taken."""
        self.model.compiled.push()
        cells = [[len(unit.profile.cells) for unit in plant.meshed] for plant in self._plants]
        for place in sorted(range(len(cells)), key=cells.__getitem__):  # another size of mesh is compiled again
            single = self._singles[place]
            copy_solution(self._plants[place], single.plant)
            single.model.reload()
            yield place, single
