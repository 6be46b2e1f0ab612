"""An optimization problem on top of a flowsheet: its guards as constraints, and what each phase minimizes."""

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyomo.environ import Block, Constraint, Objective, Param, Var

from pro_flowsheet.case import Case
from pro_flowsheet.case.choices import goal_of
from pro_flowsheet.case.keys import split_entry
from pro_flowsheet.optimization.tolerances import BINDING, CLEARANCE
from pro_flowsheet.plants import Plant
from pro_flowsheet.plants.conditions import optimizer_guards
from pro_flowsheet.plants.figures import dissipations, entropy_figures, useful_power
from pro_flowsheet.plants.guards import ROUNDING, Guard
from pro_flowsheet.plants.inputs import structure
from pro_flowsheet.plants.limits import limit_guards
from pro_flowsheet.simulation.operating import OperatingPlant
from pro_flowsheet.solver import CompiledModel
from pro_flowsheet.solver.kernel import Mask, Vector

#: The variables that hold a mass flow: in streams, in junctions and in a module's channels.
_MASS_FLOWS = {"flow_mass_phase_comp", "flow_mass", "water", "salt"}
#: A flow of zero is scaled as this share of the plant's median flow, which is about what leaks through a membrane.
_TRACE = 1e-4
#: A guard that changes less than `_STILL` when the decisions change by the share `_NUDGE` does not depend on them.
_NUDGE, _STILL = 1e-4, 1e-11


class Aim(Enum):
    """What a phase seeks. The first two minimize the worst violation, of the physical guards and then of the limits."""

    physics = auto()
    limits = auto()
    power = auto()
    objective = auto()

    @property
    def seeks_feasibility(self) -> bool:
        return self in (Aim.physics, Aim.limits)


class Standing(NamedTuple):
    """How good a point is for an aim."""

    #: What the aim minimizes.
    goal: float
    #: By how much the worst of the guards that the aim keeps has lost more than half of its clearance.
    breach: float


class _Places:
    """Where the optimization block's numbers are in one compiled model."""

    def __init__(self, compiled: CompiledModel, block: Block) -> None:
        self.compiled = compiled
        self.violation, self.weights, self.floors, self.gives = (
            compiled.indices(component.values())
            for component in (block.violation, block.weight, block.floor, block.give)
        )

    @cached_property
    def mass_flows(self) -> Mask:
        return np.array([leaf.parent_component().local_name in _MASS_FLOWS for leaf in self.compiled.leaves])


class Problem:
    """An operating plant with decisions. Every phase is the same compiled model with other parameters."""

    def __init__(self, case: Case, objective: str, keys: tuple[str, ...]) -> None:
        self.objective, self._requested = objective, keys
        self._guards: list[Guard] = []
        self._is_limit = np.zeros(0, dtype=bool)
        self._places: _Places | None = None
        self.operating = OperatingPlant(case, keys, self._extend)
        self.model = self.operating.model
        self.usage = self.operating.read().usage
        #: The decisions: those of the given keys that the plant reads.
        self.keys = tuple(filter(self.usage.reads, keys))
        self.decisions = self.model.compiled.indices(self.operating.plant.inputs.decisions[key] for key in self.keys)

    def suits(self, case: Case, objective: str, keys: tuple[str, ...]) -> bool:
        """Whether another problem differs from this one only in its numbers."""
        return (objective, keys, structure(case)) == (self.objective, self._requested, self.operating.structure)

    def _extend(self, plant: Plant) -> Callable[[], None]:
        # With no leak the salt's loss is zero, but the logarithm in it is singular where there is no salt either.
        permeabilities = [key for key in plant.case.numbers if split_entry(key)[0] == "membrane.salt_permeability"]
        varies = any(key in self._requested for key in permeabilities)
        leaks = plant.inputs.variable(
            "leaks", lambda numbers: float(varies or any(numbers[key] for key in permeabilities))
        )

        def rebuild() -> None:
            figures = plant.figures
            if "entropy" in self.objective:
                losses = [loss for _, loss in dissipations(plant)]
                figures = figures | entropy_figures(
                    plant, [loss.entropy * (leaks if loss.cause == "salt_transport" else 1) for loss in losses]
                )
            physical = [guard for guard in (*plant.guards, *optimizer_guards(plant, self.objective)) if guard.can_bind]
            self._guards = physical + limit_guards(plant, figures)
            margins = [margin for guard in self._guards for margin in guard.margins]
            self._is_limit = np.arange(len(margins)) >= sum(len(guard.margins) for guard in physical)
            plant.fs.del_component("optimization")
            block = plant.fs.optimization = Block(concrete=True)
            rows = range(len(margins))
            block.violation = Var(doc="By how much the relaxed guards are broken")
            block.violation.fix(0.0)
            block.floor = Param(rows, initialize=0.0, mutable=True)
            block.give = Param(rows, initialize=0.0, mutable=True, doc="1 for a guard that the violation relaxes")
            block.guards = Constraint(
                rows, rule=lambda _, i: margins[i] + block.give[i] * block.violation - block.floor[i] >= 0
            )
            aims = block.violation, -useful_power(figures), goal_of(self.objective, figures)
            block.weight = Param(range(len(aims)), initialize=0.0, mutable=True, doc="1 for the present aim")
            block.goal = Objective(expr=sum(block.weight[place] * aim for place, aim in enumerate(aims)))

        return rebuild

    @property
    def places(self) -> _Places:
        """They change whenever a mesh grows."""
        if self._places is None or self._places.compiled is not self.model.compiled:
            self._places = _Places(self.model.compiled, self.operating.plant.fs.optimization)
        return self._places

    @property
    def point(self) -> dict[str, float]:
        """The decisions' present values."""
        return dict(zip(self.keys, self.model.values[self.decisions].tolist(), strict=True))

    def figures(self) -> dict[str, float]:
        """The plant's figures at the present point."""
        return self.operating.read().figures()

    def useful_power(self) -> float:
        """The power that the plant makes, or saves, at the present point."""
        return useful_power(self.figures())

    def standing(self, aim: Aim, movable: Mask) -> Standing:
        """Pose an aim, with the decisions that are `movable`, and judge the present point by it."""
        room, relaxed = self._pose(aim, movable), self._relaxed(aim)
        goal = -float(room[relaxed].min(initial=1.0)) if aim.seeks_feasibility else self.model.compiled.goal()
        return Standing(goal, max(0.0, -float(room[~relaxed].min(initial=1.0)) - CLEARANCE / 2))

    def binding_guards(self, movable: Mask) -> list[str]:
        """The names of the guards that bind."""
        room = iter(self._pose(Aim.objective, movable).tolist())
        least = [min([next(room) for _ in guard.margins]) for guard in self._guards]
        binding = (guard.name for guard, slack in zip(self._guards, least, strict=True) if slack < BINDING)
        return list(dict.fromkeys(binding))

    def ceilings(self) -> Vector:
        """For each of the model's values, the largest size to scale it by if it is near zero.

        The equations cannot tell the size of a salt flow that is exactly zero, so it is sized by the water.
        """
        values, flows = self.model.values, self.places.mass_flows
        return np.where(flows, _TRACE * np.median(values[flows & (values > 0)]), 1.0)

    def _relaxed(self, aim: Aim) -> Mask:
        return (self._is_limit == (aim is Aim.limits)) & aim.seeks_feasibility

    def _pose(self, aim: Aim, movable: Mask) -> Vector:
        """Set the parameters for an aim at the present point, and return how much room each guard has."""
        values, places = self.model.values, self.places
        values[places.weights] = aim.seeks_feasibility, aim is Aim.power, aim is Aim.objective
        values[places.floors], values[places.gives] = 0.0, self._relaxed(aim)
        margins = self._margins()
        floors = np.full(len(margins), CLEARANCE)
        if margins.min(initial=1.0) < 2 * CLEARANCE:
            # A guard that is just met and that no decision moves could never be given clearance.
            floors[self._unmoved(margins, movable) & (margins > -ROUNDING)] = -1.0
        if aim is Aim.physics:  # the limits wait for their own phase, far out of the way
            floors[self._is_limit] = 100 * (np.minimum(margins[self._is_limit], 0) - 1)
        values[places.floors] = floors
        return margins - floors

    def _margins(self) -> Vector:
        return self.model.compiled.rows()[~self.model.compiled.is_equality]

    def _unmoved(self, margins: Vector, movable: Mask) -> Mask:
        model, places = self.model, self.decisions[movable]
        before = model.values.copy()
        # Each decision gets another factor, so that their effects cannot cancel.
        model.values[places] *= 1 - _NUDGE * np.sqrt(np.arange(2, len(places) + 2))
        unmoved = model.newton() & (np.abs(self._margins() - margins) < _STILL)
        model.values[:] = before
        return unmoved
