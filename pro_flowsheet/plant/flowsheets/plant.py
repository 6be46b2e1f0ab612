"""A finished flowsheet."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial, reduce
from operator import truediv
from typing import Any, NamedTuple

from idaes.core import FlowsheetBlock
from pyomo.core.base.var import VarData
from pyomo.environ import (
    Block,
    ConcreteModel,
    ConstraintList,
    Expression,
    TransformationFactory,
    VarList,
    is_constant,
    units,
)

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import Value, as_float
from pro_flowsheet.model.physics.own_functions import is_bundled
from pro_flowsheet.model.properties.package import SalineParameterBlock
from pro_flowsheet.model.unit_models import ROModule
from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData
from pro_flowsheet.model.unit_models.parts.adaptive import FEWEST_CELLS, AdaptiveModel
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import METRICS, OWN_OBJECTIVE, Metric
from pro_flowsheet.plant.case.solutes import analysis_keys
from pro_flowsheet.plant.flowsheets import conditions, costs, limits
from pro_flowsheet.plant.flowsheets.assembly import assemble, layout_of
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint
from pro_flowsheet.plant.flowsheets.freedom import check_freedom, is_bundled_unit
from pro_flowsheet.plant.flowsheets.inputs import Inputs
from pro_flowsheet.plant.flowsheets.layouts import PLAIN_SWRO
from pro_flowsheet.plant.flowsheets.lookups import Lookups, watched
from pro_flowsheet.plant.flowsheets.outline import parts_of
from pro_flowsheet.plant.flowsheets.own import Additions, check_currency, check_follows, metric_expression, role_of
from pro_flowsheet.plant.flowsheets.own_constraints import OwnConstraints, Ratio, layout_rules
from pro_flowsheet.plant.flowsheets.performance import (
    boundary_quantities,
    dilution_quantities,
    intake_quantities,
    performance,
)
from pro_flowsheet.plant.flowsheets.ratings import add_ratings
from pro_flowsheet.plant.flowsheets.startup import StartUp
from pro_flowsheet.plant.flowsheets.vessel import FlowVariable
from pro_flowsheet.plant.graphs.pressures import PressureBalance


class Within(NamedTuple):
    """A plant's place in a model that may hold several."""

    block: Block
    #: The variables of the keys that they all share.
    shared: Mapping[str, VarData]
    #: The size of its stages' first meshes.
    cells: int


@cache
def _pyomo_unit(unit: str) -> Any:
    """Pyomo's units for a text such as "USD/m2"."""
    spelled = {"": units.dimensionless, "m2": units.m**2, "m3": units.m**3}
    words = unit.replace("USD", "USD_2018").split("/")
    return reduce(truediv, (spelled[word] if word in spelled else getattr(units, word) for word in words))


def _written(metric: Metric, flowsheet: Any) -> list[Value]:
    return [metric_expression(metric, flowsheet)]


class Plant(Builder):
    """The flowsheet of a case, with its metrics as expressions and its physical conditions as `constraints`."""

    def __init__(
        self,
        case: Case,
        decisions: Sequence[str] = (),
        property_variables: bool = False,
        within: Within | None = None,
        additions: Additions | None = None,
    ) -> None:
        within = within or Within(ConcreteModel(name=case.configuration), {}, FEWEST_CELLS)
        self.model = within.block
        flowsheet = self.model.fs = FlowsheetBlock(dynamic=False)
        #: What was looked up in the case to build the flowsheet, apart from the rules of `inputs`.
        self.lookups = Lookups()
        inputs, watched_case = Inputs(flowsheet, case, decisions, within.shared), watched(case, self.lookups)
        flowsheet.properties = SalineParameterBlock(solution=watched_case.properties())
        self.lookups.taken.update(analysis_keys(case))
        super().__init__(watched_case, flowsheet, flowsheet.properties, inputs)
        self.property_variables, self.cells = property_variables, within.cells
        for name in self.properties.solution.settings:
            if f"solution.{name}" in case.numbers:
                self.inputs.bind(self.properties.component(name), f"solution.{name}")
        layout = layout_of(watched_case)
        self.bounds_as_built = None if is_bundled(layout) else []
        assemble(self, layout)
        #: The layout's own inequalities are switched off in the flowsheet, and are checked and obeyed as limits are.
        rules, self.layout_inequalities = ({}, []) if is_bundled(layout) else layout_rules(self)
        add_ratings(self)
        #: For a desalination plant, plain SWRO on the same inputs, which its savings are measured against.
        self.baseline = self._add_plain("baseline") if self.product is not None and layout is not PLAIN_SWRO else None
        #: Plain SWRO as `[swro.existing]` has it, which an owner's money is then counted against.
        self.existing = self._add_plain("existing") if self.product is not None and case.get("swro.existing") else None
        TransformationFactory("network.expand_arcs").apply_to(self.model)
        self._flowsheets = [
            (part, PressureBalance.of(part.graph)) for part in (self, self.baseline, self.existing) if part
        ]
        #: The units that have a mesh, with the stages first.
        self.meshed: list[MembraneModuleData] = [*self.stages]
        self.meshed += [unit for part, _ in self._flowsheets for unit in part.passes() if isinstance(unit, ROModule)]
        balance = self._flowsheets[0][1]
        if not is_bundled(layout) or not all(map(is_bundled_unit, self.units)):
            check_freedom(self.model, self, balance)
        #: In SI, by name: all that the bundled metrics are made of and that does not depend on the meshes.
        self.quantities = self._add_quantities()
        additions = additions or Additions()
        self._ratios: dict[int, Ratio] = {}
        #: The metrics that it gives, the user's own among them.
        self.metrics = self._add_metrics(additions.metrics)
        limits.declare_inputs(self)
        for name in rules.keys() & additions.constraints:
            raise InputError(f"constraints: {name} is an inequality of the layout too. Give another name.")
        self._own = OwnConstraints(self, {**rules, **additions.constraints}, self._ratios)
        objectives = [metric_expression(metric, self.fs) for metric in self.metrics if metric.name == OWN_OBJECTIVE]
        #: That each cost or time in a user's objective exists. Those do not depend on the meshes.
        self._objective_exists = list(self._own.existence("objective", objectives))
        self._pressure_constraints = conditions.pressure_constraints(self)
        self.constraints = [
            *self._pressure_constraints,
            *conditions.permeate_constraints(self, self.quantities["permeate"]),
            *(
                constraint
                for part, _ in self._flowsheets
                for constraint in conditions.pass_constraints(part, part is not self)
            ),
            *conditions.machine_constraints(self, balance),
        ]
        self.case = case

    def _add_plain(self, name: str) -> Builder:
        self.model.add_component(name, flowsheet := FlowsheetBlock(dynamic=False))
        plain = Builder(self.case, flowsheet, self.properties, self.inputs)
        plain.property_variables, plain.is_existing = self.property_variables, name == "existing"
        assemble(plain, PLAIN_SWRO)
        return plain

    def _add_quantities(self) -> dict[str, Value]:
        quantities = {name: self._publish(METRICS[name], one) for name, one in performance(self, self.baseline).items()}
        quantities |= boundary_quantities(self) | intake_quantities(self) | dilution_quantities(self)
        if self.graph.is_bare:
            return quantities
        for part, _ in self._flowsheets:
            costs.add_costing(part)
        self.inputs.variable(
            conditions.NEGATIVE_PRICE, lambda numbers: float(as_float(numbers["costs.electricity"]) < 0)
        )
        quantities |= costs.cost_quantities(self, self.baseline, quantities)
        return quantities | costs.against_existing(self, self.existing, quantities) if self.existing else quantities

    def _publish(self, metric: Metric, quantity: Value) -> Value:
        """Give the flowsheet a metric as an expression of its name, unless a unit has that, and return its quantity."""
        if hasattr(self.fs, metric.name):
            return quantity
        unit = _pyomo_unit(metric.held_unit)
        self.fs.add_component(metric.name, Expression(expr=quantity * unit, doc=metric.label))
        return self.fs.component(metric.name) / unit

    def _add_metrics(self, added: Sequence[Metric]) -> list[Metric]:
        parts = parts_of(self.inputs.case, not self.graph.is_bare)
        metrics = [metric for metric in (*METRICS.values(), *added) if metric.always or not metric.obstacle(parts)]
        for metric in metrics:
            if callable(metric.expression):
                # This also builds any property that it asks for, before the flowsheet is started.
                check_follows(role_of(metric), metric.expression, self.fs, partial(_written, metric, self.fs))
                check_currency(metric, self.fs, self.inputs.case.currency)
            elif (quantity := self.quantities.get(metric.quantity)) is not None:
                if not metric.per:
                    self._publish(metric, quantity)
                elif not is_constant(divisor := self.quantities[metric.per]):  # plain SWRO earns exactly nothing
                    dividend = quantity / metric.size
                    self._publish(metric, dividend / divisor)
                    self._ratios[id(self.fs.component(metric.name))] = Ratio(metric.name, dividend, divisor)
        return metrics

    def own_quantities(self) -> dict[str, Value]:
        """The user's metrics, which may refer to the stages' present meshes."""
        return {
            metric.name: metric_expression(metric, self.fs) for metric in self.metrics if callable(metric.expression)
        }

    def limits(self, flow_variable: FlowVariable | None = None) -> list[PlantConstraint]:
        """The case's limits and the user's own constraints, on the stages' present meshes."""
        if self._own.needs_sizes and not self.graph.is_bare:  # the start leaves the costs to its first Newton step
            for part, _ in self._flowsheets:
                part.fs.costing.initialize()
        of_case = limits.limit_constraints(self, self.quantities, flow_variable)
        return [*of_case, *self._own.constraints(), *self._objective_exists]

    def limits_to_optimize(self) -> list[PlantConstraint]:
        """The same, on variables for what the feed gains up to each element, which replace those of an earlier mesh.

        Each such gain is a sum along the mesh. A ratio of two sums would couple every cell with every other in the
        second derivatives, which then take many times as long as all the rest.
        """
        self.fs.del_component("element_gains")
        if not self.case.limits.per_element():
            return self.limits()
        block = self.fs.element_gains = Block(concrete=True)
        block.flow_mass = VarList(initialize=0.0, doc="The water or salt that the feed gains, in kg/s")
        block.balances = ConstraintList(doc="Linear in those flows, so they need no better start")

        def flow_variable(flow: Value) -> Value:
            variable = block.flow_mass.add()
            block.balances.add(variable == flow)
            return variable

        return self.limits(flow_variable)

    def initialize(self, before_compiling: Callable[[], None] | None = None) -> AdaptiveModel:
        """Solve the flowsheet unaided. The answer may still break a constraint."""
        return StartUp(self.model, self._flowsheets, self.meshed, before_compiling).solve(self._pressure_constraints)
