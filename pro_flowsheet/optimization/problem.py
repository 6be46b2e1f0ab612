"""An optimization problem on top of a flowsheet: its guards as constraints, and what each phase minimizes."""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np
from pyomo.environ import Block, Constraint, Objective, Param

from pro_flowsheet.case import Case
from pro_flowsheet.case.choices import goal_of
from pro_flowsheet.case.keys import split_entry
from pro_flowsheet.plants import Plant
from pro_flowsheet.plants.figures import dissipations, entropy_figures, useful_power
from pro_flowsheet.plants.guards import ROUNDING, Guard
from pro_flowsheet.plants.limits import limit_guards
from pro_flowsheet.properties.dimensions import MASS_FLOW
from pro_flowsheet.simulation.operating import OperatingPlant
from pro_flowsheet.solver.kernel import Mask, Vector

#: An optimum stays this far inside each guard, so that it still holds on a finer mesh.
CLEARANCE = 1e-5
_BINDING = 2e-4


class Aim(Enum):
    """What a phase seeks. The first two minimize the worst violation, of the physical guards and then of the limits."""

    physics = auto()
    limits = auto()
    power = auto()
    objective = auto()

    @property
    def seeks_feasibility(self) -> bool:
        return self in (Aim.physics, Aim.limits)


class Problem:
    """An operating plant with decisions. Every phase is the same compiled model with other parameters."""

    def __init__(self, case: Case, objective: str, keys: tuple[str, ...]) -> None:
        self.objective, self.requested = objective, keys
        self._guards: list[Guard] = []
        self._is_limit = np.zeros(0, dtype=bool)
        self._flows: tuple[object, Mask] = None, self._is_limit
        self.operating = OperatingPlant(case, keys, self._extend)
        self.model = self.operating.model
        inputs, compiled = self.operating.plant.inputs, self.model.compiled
        self.usage = self.operating.read().usage
        #: The decisions: those of the `requested` keys that the plant reads.
        self.keys = tuple(filter(self.usage.reads, keys))
        self.decisions = compiled.indices(inputs.decisions[key] for key in self.keys)
        self.violation = compiled.indices([inputs.variable("violation")])
        self._weights = compiled.indices(inputs.variable(f"weight {number}") for number in range(3))

    def _extend(self, plant: Plant) -> Callable[[], None]:
        violation, *weights = (
            plant.inputs.variable(name, lambda _: 0.0) for name in ("violation", "weight 0", "weight 1", "weight 2")
        )

        # With no leak the salt's loss is zero, but the logarithm in it is singular where there is no salt either.
        permeabilities = [key for key in plant.case.numbers if split_entry(key)[0] == "membrane.salt_permeability"]
        varies = any(key in self.requested for key in permeabilities)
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
            physical = [guard for guard in (*plant.guards, *plant.optimizer_guards(self.objective)) if guard.can_bind]
            self._guards = physical + limit_guards(plant, figures)
            margins = [margin for guard in self._guards for margin in guard.margins]
            self._is_limit = np.arange(len(margins)) >= sum(len(guard.margins) for guard in physical)
            plant.fs.del_component("optimization")
            block = plant.fs.optimization = Block(concrete=True)
            rows = range(len(margins))
            block.floor = Param(rows, initialize=0.0, mutable=True)
            block.give = Param(rows, initialize=0.0, mutable=True, doc="1 for a guard that the violation relaxes")
            block.guards = Constraint(
                rows, rule=lambda _, i: margins[i] + block.give[i] * violation - block.floor[i] >= 0
            )
            aims = violation, -useful_power(figures), goal_of(self.objective, figures)
            block.goal = Objective(expr=sum(weight * aim for weight, aim in zip(weights, aims, strict=True)))

        return rebuild

    @property
    def point(self) -> dict[str, float]:
        """The decisions' present values."""
        return dict(zip(self.keys, self.model.values[self.decisions].tolist(), strict=True))

    def pose(self, aim: Aim) -> Vector:
        """Set the parameters for an aim at the present point, and return how much room each guard has."""
        model, block = self.model, self.operating.plant.fs.optimization
        floor, give = (model.compiled.indices(parameter.values()) for parameter in (block.floor, block.give))
        model.values[self._weights] = aim.seeks_feasibility, aim is Aim.power, aim is Aim.objective
        model.values[floor], model.values[give] = (
            0.0,
            self._is_limit == (aim is Aim.limits) if aim.seeks_feasibility else 0.0,
        )
        margins, floors = self._margins(), np.full(len(floor), CLEARANCE)
        if margins.min() < 2 * CLEARANCE:
            # A guard that is just met and that no decision moves could never be given clearance.
            before = model.values.copy()
            model.values[self.decisions] *= 1 - 1e-4 * np.sqrt(np.arange(2, len(self.decisions) + 2))
            if model.newton():
                floors[(np.abs(self._margins() - margins) < 1e-11) & (margins > -ROUNDING)] = -1.0
            model.values[:] = before
        if aim is Aim.physics:
            floors[self._is_limit] = np.minimum(margins[self._is_limit], 0) * 100 - 100
        model.values[floor] = floors
        return margins - floors

    def _margins(self) -> Vector:
        return self.model.compiled.rows()[~self.model.compiled.is_equality]

    def ceilings(self) -> Vector:
        """For each of the model's values, the largest size to scale it by if it is near zero.

        The equations cannot tell the size of a salt flow that is exactly zero, so it is sized by the water.
        """
        compiled = self.model.compiled
        if self._flows[0] is not compiled:
            kinds = {id(kind): kind for kind in (leaf.parent_component() for leaf in compiled.leaves)}
            of_mass = {key for key, kind in kinds.items() if str(kind.get_units()) == str(MASS_FLOW)}
            self._flows = compiled, np.array([id(leaf.parent_component()) in of_mass for leaf in compiled.leaves])
        flows = self._flows[1]
        return np.where(flows, 1e-4 * np.median(compiled.values[flows & (compiled.values > 0)]), 1.0)

    def standing(self, aim: Aim) -> tuple[float, float]:
        """Pose an aim; return what it minimizes here, and by how much a guard that it keeps is broken."""
        room = self.pose(aim)
        relaxed = (self._is_limit == (aim is Aim.limits)) & aim.seeks_feasibility
        goal = -float(room[relaxed].min(initial=1.0)) if aim.seeks_feasibility else self.model.compiled.goal()
        return goal, max(0.0, -float(room[~relaxed].min(initial=1.0)) - CLEARANCE)

    def binding_guards(self) -> list[str]:
        """The names of the guards that bind."""
        room = iter(self.pose(Aim.objective).tolist())
        least = [min([next(room) for _ in guard.margins]) for guard in self._guards]
        return list(
            dict.fromkeys(guard.name for guard, slack in zip(self._guards, least, strict=True) if slack < _BINDING)
        )
