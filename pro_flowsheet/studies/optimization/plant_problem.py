"""The optimization problem of one plant at one operating point."""

from collections.abc import Callable, Mapping

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import safe_log
from pro_flowsheet.notes import Note, Side
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.conditions import optimizer_constraints
from pro_flowsheet.plant.flowsheets.constraints import Reading
from pro_flowsheet.plant.flowsheets.inputs import structure
from pro_flowsheet.plant.flowsheets.performance import dissipations, entropy_quantities, useful_power
from pro_flowsheet.studies.optimization.keys import grows_with_plant
from pro_flowsheet.studies.optimization.problem import Phase, Problem
from pro_flowsheet.studies.optimization.remarks import decision_at_bound
from pro_flowsheet.studies.optimization.statement import Statement, rests_on_power
from pro_flowsheet.studies.optimization.tolerances import PREFERENCE_FOR_LESS
from pro_flowsheet.studies.simulation.operating import OperatingPlant


class PlantProblem(Problem):
    """An operating plant, whose decisions are those of the given keys that it reads."""

    def __init__(
        self, case: Case, statement: Statement, keys: tuple[str, ...], property_variables: bool = False
    ) -> None:
        super().__init__()
        self.objective, self._requested = statement.metric(case), keys
        self.rests_on_power = rests_on_power(self.objective, case)
        self.sums_losses = self.objective.group == "entropy"
        self.operating = OperatingPlant(case, keys, self._extend, property_variables, statement.additions(case))
        self.model = self.operating.model
        self.usage = self.operating.read().usage
        self.keys = tuple(filter(self.usage.reads, keys))
        self.growing = tuple(filter(grows_with_plant, self.keys))
        self.decisions = self.model.compiled.indices(self.operating.plant.inputs.decisions[key] for key in self.keys)

    def suits(self, case: Case, objective: Metric, keys: tuple[str, ...]) -> bool:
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
            quantities = plant.quantities | plant.own_quantities()
            if self.objective.group == "entropy":
                losses = [loss for _, loss in dissipations(plant)]
                quantities |= entropy_quantities(
                    plant, [loss.entropy * (leaks if loss.cause == "salt_transport" else 1) for loss in losses]
                )
            if self.objective.quantity not in quantities:
                raise InputError(f"objective: {plant.case.configuration} has no {self.objective.name}.")
            goal, power = self.objective.goal(quantities), useful_power(quantities)
            if self.objective.name == "lcoe" and plant.case.limits.min_net_power:
                goal *= 1 - PREFERENCE_FOR_LESS * safe_log(power / plant.inputs.variable("limits.min_net_power"))
            physical = [*plant.constraints, *optimizer_constraints(plant, self.objective, power)]
            limits, decisions = plant.limits_to_optimize(), list(plant.inputs.decisions.values())
            self.write(plant.fs, physical, limits, power, goal, decisions)

        return rebuild

    def quantities(self) -> dict[str, float]:
        """The plant's quantities at the present point."""
        return self.operating.read().quantities()

    def useful_power(self) -> float:
        return useful_power(self.quantities())

    def goal(self) -> float:
        return self.objective.goal(self.quantities())

    def readings(self, phase: Phase) -> list[Reading]:
        readout = self.operating.read()
        if phase is Phase.physics:
            return readout.readings(self.operating.plant.constraints)
        pairs = zip(readout.readings(readout.limits), self.limits, strict=True)  # the readout has its own copies
        return [reading._replace(constraint=limit) for reading, limit in pairs]

    def at_bound(self, key: str, side: Side, bound: float) -> list[Note]:
        return [decision_at_bound(self.operating.plant.case, key, side, bound)]

    def continue_to(self, numbers: Mapping[str, float]) -> bool:
        return self.operating.continue_to(numbers)

    def move_to(self, numbers: Mapping[str, float]) -> bool:
        return self.operating.move_to(numbers)
