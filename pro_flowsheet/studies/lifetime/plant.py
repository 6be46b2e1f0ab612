"""A design that is built, and run in one way for its whole life."""

from dataclasses import dataclass, field
from functools import partial

from pro_flowsheet.errors import Failure, InfeasibleError
from pro_flowsheet.notes import Kind
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import DOUBLING_KEYS, STATE_KEYS
from pro_flowsheet.studies.lifetime.response import Response
from pro_flowsheet.studies.lifetime.seasons import Seasons
from pro_flowsheet.studies.simulation.simulator import Simulator
from pro_flowsheet.studies.years.keys import for_operation, with_turndown
from pro_flowsheet.studies.years.operate import rated, tuning_objective
from pro_flowsheet.studies.years.operator import Operator, Period
from pro_flowsheet.studies.years.singles import SinglePlants

#: The keys that no flowsheet reads, as they say how its state changes.
_OF_THE_HISTORY = ("cleaning.interval", "cleaning.downtime", "cleaning.recovery", "cleaning.cost")


class Holder(Operator):
    """Keeps a case's own pressures and flows. It cannot run where there is less water than those."""

    def __init__(self, objective: str) -> None:
        super().__init__(objective)
        self._simulator = Simulator()

    def loss(self) -> Failure:
        what = "money" if self.follows_prices else "power"
        return super().loss()._replace(cause=f"it would lose {what} at the case's pressures and flows.")

    def tuned(self, case: Case) -> Period:
        summary = self._simulator.solve(case)
        for note in summary.of_kind(Kind.VIOLATION):
            if note.key in ("draw.available_flow", "feed.available_flow"):
                raise InfeasibleError(note.text, code=note.code)
        return Period.running(self._simulator.operating(), case, summary, {})


@dataclass(frozen=True)
class Running:
    """How a plant is run: through some seasons, held or re-tuned, and for "npv" or for energy."""

    seasons: Seasons
    hold: bool
    objective: str | None
    resolution: float
    #: Whether the schedule and the design are chosen for the objective too.
    chooses: bool = False
    #: The keys that a sweep sets, which are never re-tuned.
    held: tuple[str, ...] = ()
    #: By their objectives. Each keeps its compiled plants from one design to the next.
    operators: dict[str, Operator] = field(default_factory=dict, compare=False, repr=False)
    designs: SinglePlants = field(default_factory=SinglePlants, compare=False, repr=False)

    def built(self, design: Case) -> Case:
        """A design as it is run, without a state of its membranes."""
        case = design.with_values(dict.fromkeys(STATE_KEYS)) if design.fouling else design
        tuned = for_operation(
            case, [*self.seasons.keys, *self.held]
        )  # which also refuses a plant that has nothing to run
        return case if self.hold else tuned

    def response(self, design: Case, coarseness: float = 1.0) -> Response:
        """Machines without a rating are rated for the design's own point or, if that is held, for their peak."""
        built = self.built(design)
        with_ratings, bought = rated(built, partial(self.designs.at, decisions=()))
        objective = tuning_objective(design, self.objective or "annual_energy")
        if objective not in self.operators:
            self.operators[objective] = (Holder if self.hold else Operator)(objective)
        case = built if self.hold else with_turndown(with_ratings)
        return Response(case, bought, self.seasons, self.operators[objective], self.resolution / coarseness)

    def as_fouled(self, design: Case) -> tuple[Case, list[str]]:
        """A case whose flowsheet reads what a lifetime does, and the other keys that a lifetime reads."""
        fouled = self.built(design).with_values({"fouling.load": "0 m3/m2", "fouling.age_years": 0})
        return fouled, [*_OF_THE_HISTORY, *(["fouling.strength"] if any(map(design.get, DOUBLING_KEYS)) else [])]
