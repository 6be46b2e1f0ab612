"""An optimization problem on top of a solved model: its inequalities, and what each phase minimizes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr import SumExpression
from pyomo.environ import Block, Constraint, Objective, Param, Var

from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.kernel import Indices, Mask, Vector
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE, AdaptiveModel
from pro_flowsheet.notes import Note, Side
from pro_flowsheet.plant.flowsheets.constraints import ROUNDING, PlantConstraint, Reading
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import AREA_KEYS
from pro_flowsheet.studies.optimization.tolerances import BINDING, CLEARANCE, NO_SLOPE, NUDGE

#: The variables that hold a mass flow: in streams, in junctions and in a module's channels.
_MASS_FLOWS = {"flow_mass_phase_comp", "flow_mass", "water", "salt"}
#: A flow of zero is scaled as this share of the plant's median flow, which is about what leaks through a membrane.
_TRACE = 1e-4
#: Newton's method follows a `NUDGE` in one step or two. More only fail slowly, where the nudge has dried a feed.
_NUDGE_STEPS = 4


class Phase(Enum):
    """What is sought. The first two minimize the worst violation: of the physical constraints, then of the limits."""

    physics = auto()
    limits = auto()
    power = auto()
    objective = auto()

    @property
    def seeks_feasibility(self) -> bool:
        return self in (Phase.physics, Phase.limits)


class Merit(NamedTuple):
    """How good a point is for a phase."""

    #: What the phase minimizes.
    goal: float
    #: By how much the worst of the constraints that the phase keeps has lost more than half of its clearance.
    infeasibility: float


class _Places:
    """Where the optimization block's numbers are in one compiled model."""

    def __init__(self, compiled: CompiledModel, block: Block, damped: Sequence[VarData]) -> None:
        self.compiled, self.damped = compiled, compiled.indices(damped)
        self.violation, self.weights, self.floors, self.gives, self.anchors, self.stiffnesses = (
            compiled.indices(component.values())
            for component in (block.violation, block.weight, block.floor, block.give, block.anchor, block.stiffness)
        )

    @cached_property
    def mass_flows(self) -> Mask:
        return np.array([leaf.parent_component().local_name in _MASS_FLOWS for leaf in self.compiled.leaves])


class Problem(ABC):
    """A solved model with decisions. Every phase is the same compiled model with other parameters."""

    model: AdaptiveModel
    #: The decisions, and their places in the model's values.
    keys: tuple[str, ...]
    decisions: Indices
    #: Those that `grows_with_plant`.
    growing: Collection[str]
    #: Whether the objective has the sign of the useful power.
    rests_on_power: bool
    #: Whether it is a sum of losses. Nothing in it then cancels, so a gain is judged against the objective itself.
    sums_losses = False

    def __init__(self) -> None:
        #: The physical constraints that can bind, the limits, and what the objective minimizes, for the present meshes.
        self.physical: list[PlantConstraint] = []
        self.limits: list[PlantConstraint] = []
        self.goal_expression: Value = 0.0
        self._is_limit = self._in_bar = np.zeros(0, dtype=bool)
        self._places: _Places | None = None
        self._block: Block = None
        self._damped: Sequence[VarData] = ()

    @abstractmethod
    def useful_power(self) -> float:
        """The power that is made, or saved, at the present point."""

    @abstractmethod
    def goal(self) -> float:
        """What the objective minimizes, at the present point."""

    @abstractmethod
    def readings(self, phase: Phase) -> list[Reading]:
        """The constraints that a phase seeks to meet, at the present point."""

    def violation(self, reading: Reading) -> Note:
        """What an error says of one that is broken."""
        return reading.violation()

    def at_bound(self, key: str, side: Side, bound: float) -> list[Note]:
        """What an error may say of a decision that a bound holds back."""
        return []

    @abstractmethod
    def continue_to(self, numbers: Mapping[str, float]) -> bool:
        """Solve for other decisions, with the meshes only as fine as the way needs. Say if that worked."""

    def move_to(self, numbers: Mapping[str, float]) -> bool:
        """The same, with the meshes refined there."""
        return self.continue_to(numbers) and self.model.refine() <= MESH_TOLERANCE

    def resized(self, point: Mapping[str, float], bounds: Decisions, key: str, size: float) -> dict[str, float]:
        """A point with another size or count. Its flows follow the membrane's area, or one could run dry."""
        factor = size / point[key] if key in AREA_KEYS else 1.0
        grown = {one: float(np.clip(factor * point[one], *bounds.bounds_of(one))) for one in self.growing}
        return {**point, **grown, key: size}

    def write(
        self,
        parent: Block,
        physical: Sequence[PlantConstraint],
        limits: Sequence[PlantConstraint],
        power: Value,
        goal: Value,
        decisions: Sequence[VarData],
    ) -> None:
        """Give a block the inequalities and the objective, in place of those for an earlier mesh."""
        self.physical = [constraint for constraint in physical if constraint.can_bind]
        self.limits, self.goal_expression, self._damped = list(limits), goal, decisions
        owners = [constraint for constraint in (*self.physical, *limits) for _ in constraint.margins]
        margins = [margin for constraint in (*self.physical, *limits) for margin in constraint.margins]
        self._is_limit = np.arange(len(margins)) >= sum(len(constraint.margins) for constraint in self.physical)
        self._in_bar = np.array([constraint.in_bar for constraint in owners], dtype=bool)
        parent.del_component("optimization")
        block = self._block = parent.optimization = Block(concrete=True)
        rows = range(len(margins))
        block.violation = Var(doc="By how much the relaxed constraints are broken")
        block.violation.fix(0.0)
        block.floor = Param(rows, initialize=0.0, mutable=True)
        block.give = Param(rows, initialize=0.0, mutable=True, doc="1 for a constraint that the violation relaxes")
        # Pyomo's + would append to a margin's own list of terms, which would then outlive this block and break a clone.
        sums = [SumExpression([margins[i], block.give[i] * block.violation, -block.floor[i]]) for i in rows]
        block.inequalities = Constraint(rows, rule=lambda _, i: sums[i] >= 0)
        goals = block.violation, -power, goal
        block.weight = Param(range(len(goals)), initialize=0.0, mutable=True, doc="1 for the present phase")
        block.anchor = Param(range(len(decisions)), initialize=0.0, mutable=True, doc="Where a damped step starts")
        block.stiffness = Param(range(len(decisions)), initialize=0.0, mutable=True, doc="0 unless a step is damped")
        damping = sum(block.stiffness[i] * (one - block.anchor[i]) ** 2 for i, one in enumerate(decisions))
        block.goal = Objective(expr=sum(block.weight[place] * one for place, one in enumerate(goals)) + damping)

    def damp(self, stiffness: Vector | float) -> None:
        """Add to the goal, for each decision, its `stiffness` times the square of its change from the present value."""
        values, places, by_place = self.model.values, self.places, np.zeros(len(self.model.values))
        by_place[self.decisions] = stiffness
        values[places.anchors], values[places.stiffnesses] = values[places.damped], by_place[places.damped]

    @property
    def places(self) -> _Places:
        """They change whenever a mesh grows."""
        if self._places is None or self._places.compiled is not self.model.compiled:
            self._places = _Places(self.model.compiled, self._block, self._damped)
        return self._places

    @property
    def point(self) -> dict[str, float]:
        """The decisions' present values."""
        return dict(zip(self.keys, self.model.values[self.decisions].tolist(), strict=True))

    def merit(self, phase: Phase, movable: Mask) -> Merit:
        """Pose a phase, with the decisions that are `movable`, and judge the present point by it."""
        room, relaxed = self._pose(phase, movable), self._relaxed(phase)
        goal = -float(room[relaxed].min(initial=1.0)) if phase.seeks_feasibility else self.model.compiled.goal()
        lost = -room - np.abs(self.model.values[self.places.floors]) / 2
        return Merit(goal, float(lost[~relaxed].max(initial=0.0)))

    def merit_at(self, point: Mapping[str, float], movable: Mask, steps: int) -> Merit | None:
        """The objective's merit at another point, if the present meshes get there in so many steps. The model stays."""
        model, before = self.model, self.model.values.copy()
        try:
            for decisions in np.linspace(before[self.decisions], [point[key] for key in self.keys], steps + 1)[1:]:
                model.values[self.decisions] = decisions
                if not model.newton():
                    return None
            return self.merit(Phase.objective, movable)
        finally:
            model.values[:] = before

    def immovable(self, movable: Mask) -> list[PlantConstraint]:
        """The constraints that are broken whatever the decisions are."""
        margins, slopes = self._margins(), self._slopes(self._margins, self.decisions[movable])
        return self._any_of((margins < -ROUNDING) & (slopes < NO_SLOPE))

    def _any_of(self, marked: Mask) -> list[PlantConstraint]:
        marks = iter(marked.tolist())
        return [one for one in (*self.physical, *self.limits) if sum(next(marks) for _ in one.margins)]

    def binding(self, movable: Mask) -> list[PlantConstraint]:
        """The constraints that bind."""
        room = self._pose(Phase.objective, movable)
        return self._any_of(room < BINDING / CLEARANCE * self.model.values[self.places.floors])

    def clearances(self, movable: Mask) -> Vector:
        """The least that an optimum keeps of each margin."""
        self._pose(Phase.objective, movable)
        return self.model.values[self.places.floors]

    def free(self, decisions: Decisions) -> None:
        """Free the decisions' Pyomo variables within their bounds, for a user's own solver."""
        for place, low, high in zip(self.decisions, decisions.lower, decisions.upper, strict=True):
            variable = self.model.compiled.leaves[place]
            variable.bounds, variable.fixed = (low, high), bool(low == high)

    def ceilings(self) -> Vector:
        """For each of the model's values, the largest size to scale it by if it is near zero.

        The equations cannot tell the size of a salt flow that is exactly zero, so it is sized by the water.
        """
        values, flows = self.model.values, self.places.mass_flows
        return np.where(flows, _TRACE * median(values[flows & (values > 0)].tolist()), 1.0)

    def _relaxed(self, phase: Phase) -> Mask:
        return (self._is_limit == (phase is Phase.limits)) & phase.seeks_feasibility

    def _pose(self, phase: Phase, movable: Mask) -> Vector:
        """Set the parameters for a phase at the present point, and return how much room each constraint has."""
        values, places = self.model.values, self.places
        values[places.weights] = phase.seeks_feasibility, phase is Phase.power, phase is Phase.objective
        values[places.floors], values[places.gives] = 0.0, self._relaxed(phase)
        margins = self._margins()
        floors = self._clearances(margins, movable)
        if phase is Phase.physics:  # the limits wait for their own phase, far out of the way
            floors[self._is_limit] = 100 * (np.minimum(margins[self._is_limit], 0) - 1)
        values[places.floors] = floors
        return margins - floors

    def _margins(self) -> Vector:
        return self.model.compiled.rows()[~self.model.compiled.is_equality]

    def _clearances(self, margins: Vector, movable: Mask) -> Vector:
        """How far inside each constraint an optimum is to stay; -1 for one that is met whatever the decisions are."""
        clearances = np.full(len(margins), CLEARANCE)
        is_near = margins < np.where(self._in_bar, BINDING, 2 * CLEARANCE)
        # Slopes take two solves. They change nothing for a share that is broken, or that stands at its clearance.
        is_clear = (margins > CLEARANCE - ROUNDING) & (margins < 1.5 * CLEARANCE)
        is_near &= self._in_bar | ((margins > -ROUNDING) & ~is_clear)
        if is_near.any():
            slopes = self._slopes(self._margins, self.decisions[movable])
            clearances[self._in_bar] *= np.minimum(1.0, slopes[self._in_bar])
            clearances[(slopes < NO_SLOPE) & (margins > -ROUNDING)] = -1.0
        return clearances

    def swings(self) -> Vector:
        """About how far each of the model's values moves when the decisions change by their own size, if known."""
        return np.nan_to_num(self._slopes(self.model.values.copy, self.decisions), posinf=0.0)

    def _slopes(self, read: Callable[[], Vector], places: Indices) -> Vector:
        """The same for whatever is `read` off the model, and the decisions at `places`. Infinite if that is unknown."""
        model, present = self.model, read()
        before, slopes = model.values.copy(), np.zeros(len(present))
        # Each decision gets another factor, and there are two sets of them, so that their effects cannot cancel.
        factors = np.sqrt(np.linspace(1, 2, len(places)))
        for signs in (1, (-1) ** np.arange(len(places))):
            model.values[places] *= 1 - NUDGE * signs * factors
            slopes = np.maximum(slopes, np.abs(read() - present) / NUDGE if model.newton(_NUDGE_STEPS) else np.inf)
            model.values[:] = before
        return slopes
