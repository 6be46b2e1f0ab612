"""A finished flowsheet."""

from collections.abc import Callable, Sequence
from functools import partial

from idaes.core import FlowsheetBlock
from pyomo.environ import ConcreteModel, Expression, TransformationFactory

from pro_flowsheet.case import Case
from pro_flowsheet.graphs.pressures import PressureBalance
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.plants import conditions, costs, hybrids, limits
from pro_flowsheet.plants.assembly import assemble, layout_of
from pro_flowsheet.plants.builder import Builder
from pro_flowsheet.plants.figures import FIGURE_UNITS, performance
from pro_flowsheet.plants.freedom import check_freedom
from pro_flowsheet.plants.inputs import Inputs
from pro_flowsheet.plants.layouts import is_bundled
from pro_flowsheet.plants.starting import StartUp
from pro_flowsheet.plants.watching import Lookups, watched
from pro_flowsheet.properties.package import SalineParameterBlock
from pro_flowsheet.unit_models import ROModule
from pro_flowsheet.unit_models.membrane_module import MembraneModuleData
from pro_flowsheet.unit_models.parts.adaptive import AdaptiveModel


class Plant(Builder):
    """The flowsheet of a case, with its figures of merit as expressions and its physical conditions as `guards`."""

    def __init__(self, case: Case, decisions: Sequence[str] = (), property_variables: bool = False) -> None:
        self.model = ConcreteModel(name=case.configuration)
        flowsheet = self.model.fs = FlowsheetBlock(dynamic=False)
        #: What was looked up in the case to build the flowsheet, apart from the rules of `inputs`.
        self.lookups = Lookups()
        inputs, watched_case = Inputs(flowsheet, case, decisions), watched(case, self.lookups)
        flowsheet.properties = SalineParameterBlock(solution=watched_case.solution.build())
        super().__init__(watched_case, flowsheet, flowsheet.properties, inputs)
        self.property_variables = property_variables
        for name in self.properties.solution.settings:
            if f"solution.{name}" in case.numbers:
                self.inputs.bind(self.properties.component(name), f"solution.{name}")
        layout = layout_of(case)
        assemble(self, layout)
        #: For a desalination plant, plain SWRO on the same inputs, which its savings are measured against.
        self.baseline: Builder | None = None
        if case.layout.desalinates and (layout is not hybrids.plain or case.get("swro.existing")):
            self.model.baseline = FlowsheetBlock(dynamic=False)
            self.baseline = Builder(watched_case, self.model.baseline, self.properties, self.inputs)
            self.baseline.property_variables = property_variables
            assemble(self.baseline, partial(hybrids.plain, is_existing=True))
        TransformationFactory("network.expand_arcs").apply_to(self.model)
        self._flowsheets = [(part, PressureBalance.of(part.graph)) for part in (self, self.baseline) if part]
        #: The units that have a mesh, with the stages first.
        self.meshed: list[MembraneModuleData] = [*self.stages]
        self.meshed += [unit for part, _ in self._flowsheets for unit in part.passes() if isinstance(unit, ROModule)]
        balance = self._flowsheets[0][1]
        if not is_bundled(layout):
            check_freedom(self.model, self, balance)
        self.figures = self._add_figures()
        limits.declare_inputs(self)
        self._pressure_guards = conditions.pressure_guards(self)
        self.guards = [
            *self._pressure_guards,
            *conditions.permeate_guards(self, self.figures["permeate"]),
            *(guard for part, _ in self._flowsheets for guard in conditions.pass_guards(part, part is not self)),
            *conditions.machine_guards(self, balance),
        ]
        self.case = case

    def _add_figures(self) -> dict[str, Value]:
        figures = {}
        for name, figure in performance(self, self.baseline).items():
            self.fs.add_component(name, Expression(expr=figure * FIGURE_UNITS[name]))
            figures[name] = self.fs.component(name) / FIGURE_UNITS[name]
        if self.graph.is_bare:
            return figures
        for part, _ in self._flowsheets:
            costs.add_costing(part)
        return figures | costs.cost_figures(self, self.baseline, figures)

    def initialize(self, before_compiling: Callable[[], None] | None = None) -> AdaptiveModel:
        """Solve the flowsheet unaided. The answer may still break a guard."""
        return StartUp(self.model, self._flowsheets, self.meshed, before_compiling).solve(self._pressure_guards)
