"""Start a plant: solve its units in the order that its graph gives, and then the whole flowsheet at once."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from pyomo.environ import Block, value

from pro_flowsheet.errors import ConvergenceError, InfeasibleError, SolveError
from pro_flowsheet.model.physics.constants import AMBIENT_PRESSURE
from pro_flowsheet.model.properties.streams import flow_variables
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.tape import Tape
from pro_flowsheet.model.unit_models import ROModule, TwoPassSWRO, junctions
from pro_flowsheet.model.unit_models.exchanger import PressureExchangerData
from pro_flowsheet.model.unit_models.initialization import UnitInitializer, inlets_held
from pro_flowsheet.model.unit_models.junctions import state_at, stream_at
from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE, AdaptiveModel
from pro_flowsheet.model.unit_models.parts.folds import continue_round_folds, may_be_at_fold
from pro_flowsheet.model.unit_models.parts.initializer import DryChannelError, ModuleInitializer, dry_channel_error
from pro_flowsheet.model.unit_models.parts.ro_initializer import ROInitializer
from pro_flowsheet.model.unit_models.pro_module import PROModuleData
from pro_flowsheet.model.unit_models.variables import held, start
from pro_flowsheet.model.unit_models.wrapper import Wrapper
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.constraints import PlantConstraint
from pro_flowsheet.plant.graphs.desalination import unpurged_passes
from pro_flowsheet.plant.graphs.graph import MACHINES, End, Passage
from pro_flowsheet.plant.graphs.ordering import order_of
from pro_flowsheet.plant.graphs.pressures import PressureBalance

#: An exchanger that mixes returns salt to its own inlet, which can take several passes to settle.
_PASSES = 8
#: A plant is tried with its membranes at each of these shares of their permeability, and opened from there in steps.
#: The tighter they are, the better the closed membranes' flows serve as a guess of a torn stream, and the less a
#: stage's profiles shift when its loops are closed.
_OPENINGS = (1.0, 0.1, 1e-3)
_PASSES_IF_TORN = 2
#: Enough for a recycle of nine tenths to come within 5 % of its flow.
_CLOSED_PASSES = 30
#: A stage that ran dry is started again at this share of the permeability at which it did.
_SAFE_OPENING = 0.7
#: While the stages before it are tried for running dry, a stage has this share of its safe opening.
_NEARLY_CLOSED = 1e-3
#: Until the streams that settle a split are known, each of its outlets keeps this share.
_LEAST_SHARE = 0.02
#: Started on its own, a stage's outflow can be off by this share: its inlets lack the heat of the machines before it.
_OUTFLOW_ERROR = 1e-3
_NO_DRAW = "no_draw_reaches_stage"
#: The water of a recycle that is yet to be made, in kg/s.
_TRICKLE = 1e-12


class _Sequence:
    """Passes through one flowsheet, unit by unit."""

    def __init__(self, plant: Builder, balance: PressureBalance, tape: Tape) -> None:
        self._plant, self._graph, self._balance, self._tape = plant, plant.graph, balance, tape
        self.order = order_of(plant.graph)
        #: Then closed membranes are no guide: undiluted, the brine would grow saltier each time round.
        self.returns_to_pass = any(
            passage in plant.graph.upstream(source) and source in plant.graph.upstream(passage)
            for source, _ in self.order.recycles
            for passage in map(Passage, plant.graph.named("ro"))
        )
        self._levels = {level: state_at(plant.port(end)).pressure for end, level in plant.graph.levels.items()}
        #: Each membrane unit as it was compiled to start it, for the whole flowsheet's compilation to reuse.
        self.compiled: dict[str, CompiledModel] = {}
        #: Why each stage that could not be started with its membrane fully open could not.
        self.dry: dict[str, DryChannelError] = {}
        #: Whether a pass has got as far as a stage, so that the first one's inlets have meaning.
        self.stage_reached = False
        #: Whether an exchanger has seemed to lack only a trickle, and whether the next pass is to leave as much over.
        self.lacks_trickle = self.leaves_trickle = False

    def prepare(self) -> None:
        """Guess the torn streams: what they would be with every membrane closed."""
        graph = self._graph
        for inlet, outlet in graph.arcs.items():
            if (graph.passage(outlet), graph.passage(inlet)) in self.order.recycles:
                water, *salts = flow_variables(state_at(self._plant.port(outlet)))
                start(water, _TRICKLE)
                for salt in salts:
                    start(salt, 0.0)
        if self.order.is_torn and self._plant.stages:
            for _ in range(_CLOSED_PASSES if self.order.recycles and not self.returns_to_pass else 1):
                for passage in self.order.closed:
                    self._start(passage, is_closed=True)

    def run(self, opening: float) -> None:
        """Start each unit from those before it, with the membranes at a share of their permeability."""
        for step in self.order.opened:
            if self._graph.kinds[step.unit] == "stage":
                self._solve_stage(self._plant.fs.component(step.unit), opening)
            else:
                self._start(step, is_closed=False)
        self.leaves_trickle = False

    def _take_inflows(self, passage: Passage) -> None:
        for inlet in self._graph.inlets(passage):
            junctions.pass_on(self._plant.port(self._graph.arcs[inlet]), self._plant.port(inlet))

    def _start(self, passage: Passage, is_closed: bool) -> None:
        plant, role = self._plant, self._graph.role(passage)
        unit, outlet = plant.fs.component(passage.unit), self._graph.outlets(passage)[0]
        self._take_inflows(passage)
        if role == "intake" and passage.unit in plant.estimates:
            start(unit.flow_vol[unit.time_point], plant.estimates[passage.unit]())
        if role == "split":
            junctions.guess_split(unit, self._main_share(passage.unit, is_closed))
        elif role == "mixer":
            junctions.guess_mix(unit)
        elif role == "exchanger.low":
            _lift(unit)
        elif passage.side:
            unit.copy_state(self._graph.inlets(passage)[0].port, outlet.port)
        elif isinstance(unit, TwoPassSWRO) and not is_closed:
            self.compiled[unit.name] = unit.converge(self._tape).compiled
        elif isinstance(unit, ROModule) and not is_closed:
            with inlets_held(unit):
                self.compiled[unit.name] = ROInitializer().converge(unit, tape=self._tape).compiled
        elif role == "other" and not is_closed:
            with inlets_held(unit):
                UnitInitializer().solve(unit)
        else:
            unit.guess()
        if role in (*MACHINES, "exchanger.high", "intake"):
            self._start_pressure(outlet)
        if isinstance(unit, Wrapper) and role != "other":  # no guess knows of its inner variables
            with inlets_held(unit), held([state_at(plant.port(outlet)).pressure] if role in MACHINES else [], []):
                UnitInitializer().solve(unit)

    def _start_pressure(self, end: End) -> None:
        """As it would be with no losses."""
        terms = self._balance.reduced({end: 1}).items()
        pressure = sum(factor * self._levels[term].value for term, factor in terms if term in self._levels)
        start(state_at(self._plant.port(end)).pressure, max(pressure, AMBIENT_PRESSURE))

    def _main_share(self, name: str, is_closed: bool) -> float:
        plant, split = self._plant, self._plant.fs.component(name)
        inflow = value(stream_at(split.inlet).volume)
        if name in plant.estimates:
            share, is_known = plant.estimates[name]() / inflow, True
        elif demand := self._graph.demands.get(name):
            exchanger, is_brine = plant.fs.component(demand.passage.unit), demand.passage.side == "high"
            other, kept = exchanger.stream("feed_inlet" if is_brine else "brine_inlet"), 1 - exchanger.leakage.value
            passed = self._passed_on(name, demand.passage)
            taken = value(other.volume) * (1 / kept if is_brine else kept) / inflow / (passed or 1.0)
            if not is_closed and 1 < taken < 1 + _OUTFLOW_ERROR:
                self.lacks_trickle = True
                if self.leaves_trickle:
                    taken = 1 / taken
            share = taken if demand.outlet == "main" else 1 - taken
            is_known = is_brine and passed is not None
        else:
            return float(split.split_fraction[plant.fs.time.first(), "main"].value)
        return share if is_known and not is_closed else float(np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE))

    def _passed_on(self, split: str, side: Passage) -> float | None:
        """The share of what a split sends to an exchanger's side that gets there, if only given shares decide that."""
        graph, share, end = self._graph, 1.0, self._graph.supply(side)
        while end.unit != split:
            role, unit = graph.role(passage := graph.passage(end)), self._plant.fs.component(end.unit)
            if role == "split" and end.unit not in graph.demands:
                main = unit.split_fraction[self._plant.fs.time.first(), "main"].value
                share *= main if end.port == "main" else 1 - main
            elif role not in (*MACHINES, "loss") or len(graph.outlets(passage)) > 1:
                return None
            end = graph.supply(passage)
        return share

    def _solve_stage(self, module: PROModuleData, opening: float) -> None:
        for side in self._graph.sides[module.local_name]:
            self._take_inflows(Passage(module.local_name, side))
        self.stage_reached = True
        if value(module.stream("draw_inlet").water) <= 0:
            raise InfeasibleError(
                f"no draw reaches {module.local_name}: the stage before it gains less water than its exchanger needs, "
                "because its pressure is too near the osmotic difference, the exchanger leaks, or brine is bled off.",
                code=_NO_DRAW,
            )
        with inlets_held(module):
            try:
                solved = ModuleInitializer().converge(module, tape=self._tape, opening=opening)
            except DryChannelError as error:
                if not (self.order.is_torn or self._graph.named("exchanger")):
                    raise
                # Its inflows are not yet what the loops will make of them, so the whole flowsheet must decide.
                self.dry.setdefault(module.name, error)
                solved = ModuleInitializer().converge(module, tape=self._tape, opening=_SAFE_OPENING * error.opening)
        self.compiled[module.name] = solved.compiled


def _lift(exchanger: PressureExchangerData) -> None:
    """The brine comes later in the order of flow, so it is the last pass's, or none on the first."""
    exchanger.copy_state("feed_inlet", "feed_outlet")
    brine, feed = exchanger.stream("brine_inlet"), exchanger.stream("feed_inlet")
    if value(brine.gauge_pressure):
        gains = exchanger.mixing_gains(brine.concentrations, feed.concentrations, feed.volume)
        for lifted, salt, gain in zip(
            flow_variables(exchanger.state("feed_outlet"))[1:], feed.salts, gains, strict=True
        ):
            start(lifted, value(salt + gain))


def _first_dry(model: AdaptiveModel, stages: int) -> tuple[int, str] | None:
    """The place and the side of the first stage that has run dry, among the first few `stages`."""
    meshes = enumerate(model.meshes[:stages])
    return next(((place, side) for place, mesh in meshes for side in mesh.dry_channels(model.values)), None)


def _open(model: AdaptiveModel, stages: Sequence[PROModuleData]) -> bool:
    """Open some stages together, and from a fold on one at a time. Say if all are then open."""
    places = model.compiled.indices(stage.transport_scale for stage in stages)
    if model.continuation(places, np.ones(len(places))):
        return True
    return may_be_at_fold(model) and all(
        continue_round_folds(model, int(place), 1.0, model.compiled.indices(stage.outflows()))
        for place, stage in zip(places, stages, strict=True)
    )


class StartUp:
    """Solves a model that holds a plant and perhaps its baseline, each given with its pressure balance."""

    def __init__(
        self,
        model: Block,
        flowsheets: Sequence[tuple[Builder, PressureBalance]],
        meshed: Sequence[MembraneModuleData],
        before_compiling: Callable[[], None] | None,
    ) -> None:
        self._model, self._plant, self._before_compiling = model, flowsheets[0][0], before_compiling
        self._meshed = meshed
        self._tape = Tape()
        self._sequences = [_Sequence(plant, balance, self._tape) for plant, balance in flowsheets]

    def solve(self, root_causes: Sequence[PlantConstraint]) -> AdaptiveModel:
        """The solved model, which may still break a constraint. A failure is blamed on one of `root_causes`."""
        sequence = self._sequences[0]
        try:
            return self._solve(root_causes)
        except InfeasibleError as error:
            if error.code == _NO_DRAW and sequence.lacks_trickle:  # the whole flowsheet may yet leave one
                sequence.leaves_trickle = True
                with suppress(SolveError):
                    return self._solve(root_causes)
            raise

    def _solve(self, root_causes: Sequence[PlantConstraint]) -> AdaptiveModel:
        sequence, errors, roughness = self._sequences[0], list[SolveError](), dict[float, float]()
        is_torn = sequence.order.is_torn and bool(self._plant.stages)
        passes = _PASSES_IF_TORN if is_torn and not sequence.returns_to_pass else _PASSES
        for opening in _OPENINGS if self._plant.stages else _OPENINGS[:1]:
            model = None
            try:
                model = self._converged(opening, passes)
                roughness[opening] = self._opened(model).mesh_error()
                if roughness[opening] <= MESH_TOLERANCE:
                    return model
            except SolveError as error:
                cause = self._broken(root_causes) or next(iter(sequence.dry.values()), None)
                # Tight membranes can themselves starve a stage, or leave a returning brine too salty for its pass.
                if cause or not (is_torn and opening < 1 and errors):
                    errors.append(cause or error)
                if model is not None and isinstance(error, InfeasibleError):  # the whole flowsheet has decided
                    raise self._broken(root_causes) or error from None
                if not is_torn and isinstance(errors[-1], InfeasibleError):  # no guess is to blame
                    break
        if roughness:
            smoothest = min(roughness, key=roughness.__getitem__)
            return model if model and smoothest == opening else self._opened(self._converged(smoothest, passes))
        raise next((error for error in errors if isinstance(error, InfeasibleError)), errors[0]) from None

    def _converged(self, opening: float, passes: int) -> AdaptiveModel:
        plant = self._plant
        inputs = list(plant.inputs.variables)
        for stage in plant.stages:
            inputs += [stage.transport_scale, *stage.outflows()]
        for number in range(passes):
            with held(plant.inputs.linked, []):
                for sequence in self._sequences:
                    if number == 0:
                        sequence.prepare()
                    sequence.run(opening)
            parts = [part for sequence in self._sequences for part in sequence.compiled.values()]
            model = AdaptiveModel(
                self._model, self._meshed, inputs, self._before_compiling, tape=self._tape, parts=parts
            )
            if model.newton(iterations=25):
                return model
        causes = (
            f" No brine of {name} is ever discharged, so its salt can leave only through membranes. Give it a purge."
            for name in unpurged_passes(plant.graph)
        )
        raise ConvergenceError(f"the flowsheet's recycle did not converge.{next(causes, '')}")

    def _opened(self, model: AdaptiveModel) -> AdaptiveModel:
        stages = self._plant.stages
        places = model.compiled.indices(stage.transport_scale for stage in stages)
        restore, openings = model.checkpoint(), model.values[places]
        if np.all(openings == 1) or _open(model, stages):
            model.refine()
            return model
        if (dry := _first_dry(model, len(stages))) is None:
            raise ConvergenceError("the membranes could not be opened fully.")
        # A stage's inflows mean nothing if one before it runs dry too, so that one is the cause.
        while (openings[: dry[0]] < 1).any() and restore():
            if model.continuation(places[dry[0] :], _NEARLY_CLOSED * openings[dry[0] :]):
                _open(model, stages[: dry[0]])
            if (earlier := _first_dry(model, dry[0])) is None:
                break
            dry = earlier
        raise dry_channel_error(stages[dry[0]], dry[1])

    def _broken(self, constraints: Sequence[PlantConstraint]) -> InfeasibleError | None:
        for constraint in constraints if self._sequences[0].stage_reached else ():
            reading = constraint.reading([value(expression) for expression in constraint.expressions()])
            if min(reading.margins) < 0:
                return reading.error()
        return None
