"""A finished flowsheet, and its initialization."""

from collections.abc import Callable, Sequence

import numpy as np
from idaes.core import FlowsheetBlock
from pyomo.environ import ConcreteModel, Expression, TransformationFactory, value

from pro_flowsheet.case import Case
from pro_flowsheet.errors import ConvergenceError, InfeasibleError, SolveError
from pro_flowsheet.physics.collocation import STRIDE
from pro_flowsheet.physics.constants import BAR
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.plants import costs, hybrids, limits
from pro_flowsheet.plants.builder import Builder
from pro_flowsheet.plants.figures import FIGURE_UNITS, performance
from pro_flowsheet.plants.guards import Guard
from pro_flowsheet.plants.inputs import Inputs
from pro_flowsheet.plants.layouts import LAYOUTS
from pro_flowsheet.plants.watching import Lookups, watched
from pro_flowsheet.properties.package import SalineParameterBlock
from pro_flowsheet.properties.streams import si
from pro_flowsheet.unit_models.parts.adaptive import DRY, AdaptiveModel
from pro_flowsheet.unit_models.pro_module import PROModuleData
from pro_flowsheet.unit_models.variables import held

_PASSES = 8
#: An optimum leaves a feed this share of its water, which is well clear of dry and costs as little of the power.
_LEAST_OUTFLOW = 1000 * DRY["feed"]
#: A feed can also dry out midway and fill again by reverse flux. It keeps this share of its outflow all along.
_LEAST_MIDWAY = 0.01
#: An optimum keeps this share of the draw's osmotic pressure as a driving force at one end of a stage or the other,
#: like the least approach in a heat exchanger. It costs about 1e-5 of the power.
_LEAST_APPROACH = 5e-5
#: Where the flows change by less than this share, a low flux is low all along and hides no layer. Such a stage is
#: given ample room.
_UNIFORM = 0.01


def _pinch_guard(stage: PROModuleData) -> Guard:
    """If both ends of a stage were pinched, the layer between them could lie anywhere, and no mesh would find it."""
    profile, greatest = stage.profile, si(stage.water_permeability) * stage.stream("draw_inlet").osmotic_pressure
    ends = [si(profile.water_flux[end]) / greatest for end in (profile.points.first(), profile.points.last())]
    approach = (ends[0] ** 2 + ends[1] ** 2 + (_LEAST_APPROACH / 10) ** 2) ** 0.5  # the last term keeps it smooth
    permeate = si(stage.permeate_flow[stage.time_point])
    change = sum(permeate / stage.stream(inlet).volume for inlet in stage.inlet_names())
    is_uniform = 1 / (1 + (change / _UNIFORM) ** 4)
    cause = f"both ends of {stage.local_name} are pinched"
    return Guard(cause, [approach - _LEAST_APPROACH * (1 - 20 * is_uniform)], lambda *_: f"{cause}.")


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
        LAYOUTS[case.configuration](self)
        #: For a desalination plant, plain SWRO on the same inputs, which its savings are measured against.
        self.baseline: Builder | None = None
        if case.layout.desalinates and case.configuration != "swro":
            self.model.baseline = FlowsheetBlock(dynamic=False)
            self.baseline = Builder(watched_case, self.model.baseline, self.properties, self.inputs)
            hybrids.plain(self.baseline)
            self.steps += self.baseline.steps
        TransformationFactory("network.expand_arcs").apply_to(self.model)
        self.figures: dict[str, Value] = {}
        for name, figure in performance(self, self.baseline).items():
            self.fs.add_component(name, Expression(expr=figure * FIGURE_UNITS[name]))
            self.figures[name] = self.fs.component(name) / FIGURE_UNITS[name]
        if not self.bare:
            for part in filter(None, (self, self.baseline)):
                costs.add_costing(part)
            self.figures |= costs.cost_figures(self, self.baseline, self.figures)
        limits.declare_inputs(self)
        self.case = case
        self.guards = [*self._osmotic_guards(), *self.pressure_guards, *self._permeate_guards(), *self.machine_guards]

    def _osmotic_guards(self) -> list[Guard]:
        if not self.stages:
            return []
        draw, feed = self.stages[0].stream("draw_inlet"), self.stages[0].stream("feed_inlet")
        osmotic = draw.osmotic_pressure - draw.solution.osmotic_pressure(feed.mass_fraction, draw.temperature)
        hydraulic = draw.pressure - feed.pressure

        def explain(_: Sequence[float], bars: Sequence[float]) -> str:
            if bars[1] <= 0:
                return "the draw is no saltier than the feed, so there is no osmotic pressure difference to draw water."
            return (
                f"the draw's pressure is {bars[0]:.4g} bar above the feed's, which exceeds their osmotic pressure "
                f"difference of {bars[1]:.4g} bar, so water would flow the wrong way. Lower draw.pressure."
            )

        name = "the draw pressure equals the osmotic difference"
        return [
            Guard(name, [(osmotic - hydraulic) / BAR, osmotic / BAR - 1e-8], explain, [hydraulic / BAR, osmotic / BAR])
        ]

    def _permeate_guards(self) -> list[Guard]:
        if not self.stages:
            return []
        # Measured against what one bar would drive through, so that the margin does not depend on the flows.
        conductance = sum(si(stage.water_permeability) * stage.active_area() for stage in self.stages)
        cause = (
            "more water leaves the draw than enters it: salt leakage and polarization bring the osmotic pressure "
            "difference across the membrane below the draw's pressure. Lower draw.pressure, or raise the flows."
        )
        return [
            Guard("the permeate vanishes", [self.figures["permeate"] / (conductance * BAR) - 1e-8], lambda *_: cause)
        ]

    def optimizer_guards(self, objective: str) -> list[Guard]:
        """What keeps an optimizer from where the model fails: a dry or too salty feed, or a double pinch.

        They refer to the stages' present meshes.
        """
        guards = []
        for stage in self.stages:
            entering, leaving = (stage.stream(f"feed_{end}").water for end in ("inlet", "outlet"))
            midway = list(stage.profile.feed.water.values())[STRIDE:-1:STRIDE]
            left = [leaving / entering - _LEAST_OUTFLOW, *(si(water) / leaving - _LEAST_MIDWAY for water in midway)]
            guards.append(Guard(f"the feed of {stage.local_name} runs dry", left, lambda *_: "the feed runs dry."))
            walls, most = stage.profile.feed.wall_mass_frac, self.properties.solution.max_mass_fraction
            room = [1 - walls[end] / most for end in (stage.profile.points.first(), stage.profile.points.last())]
            name = f"the feed of {stage.local_name} reaches the solution model's highest salinity"
            guards.append(Guard(name, room, lambda *_: "the feed gets too salty."))
            guards.append(_pinch_guard(stage))
            if len(self.stages) > 1:
                # Water that one stage gives back would shrink the permeate that work per drawn water is divided by.
                drawn = si(stage.permeate_flow[stage.time_point]) / (
                    si(stage.water_permeability) * stage.active_area() * BAR
                )
                guards.append(
                    Guard(f"the permeate of {stage.local_name} vanishes", [drawn], lambda *_: "a stage runs backwards.")
                )
            if objective == "turbine_power":
                # Pumping is free to this objective, so it would use the feed's friction to force water across.
                lead = (stage.stream("draw_inlet").pressure - stage.stream("feed_inlet").pressure) / BAR
                name = f"the feed enters {stage.local_name} at the draw's pressure"
                guards.append(Guard(name, [lead], lambda *_: "the feed's pressure is above the draw's."))
        return guards

    def initialize(self, before_compiling: Callable[[], None] | None = None) -> AdaptiveModel:
        """Solve the units in the order of flow, then the whole flowsheet at once.

        A recycle that matters takes several passes. The answer may still break a guard.
        """
        try:
            return self._solved(before_compiling)
        except SolveError as error:
            raise self._root_cause(next(iter(self.part_open.values()), error)) from None

    def _solved(self, before_compiling: Callable[[], None] | None) -> AdaptiveModel:
        openings = [stage.transport_scale for stage in self.stages]
        for _ in range(_PASSES):
            with held(self.inputs.linked, []):
                for step in self.steps:
                    step()
            inputs, parts = self.inputs.variables, [self.compiled_stages.pop(stage.name) for stage in self.stages]
            model = AdaptiveModel(
                self.model, self.stages, [*inputs, *openings], before_compiling, pool=self.symbols, parts=parts
            )
            if model.newton(iterations=25):
                break
        else:
            raise ConvergenceError(f"the flowsheet's recycle did not converge in {_PASSES} passes.")
        if self.part_open and not model.march(model.compiled.indices(openings), np.ones(len(openings))):
            raise ConvergenceError("the membranes could not be opened fully.")
        self.part_open.clear()
        model.refine()
        return model

    def _root_cause(self, error: SolveError) -> SolveError:
        """A pressure that is already too high or too low explains more than whatever it went on to break."""
        for guard in [*self._osmotic_guards(), *self.pressure_guards] if self.stage_reached else ():
            margins = [value(margin) for margin in guard.margins]
            if min(margins) < 0:
                return InfeasibleError(guard.explain(margins, [value(detail) for detail in guard.details]))
        return error
