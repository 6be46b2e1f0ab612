"""An optimum with the plant that stands at it, and whether a plant started from cold gets there too."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from pro_flowsheet.errors import InfeasibleError, SolveError
from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.notes import warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.descent import Descent
from pro_flowsheet.studies.optimization.keys import is_flow
from pro_flowsheet.studies.optimization.plant_problem import PlantProblem
from pro_flowsheet.studies.optimization.search import Score
from pro_flowsheet.studies.optimization.tolerances import MOST_GIVEN_UP
from pro_flowsheet.studies.simulation.multiplicity import is_same_state, leaky_stages
from pro_flowsheet.studies.simulation.operating import OperatingPlant

#: The multiples of such an optimum's flows that are tried as lower bounds: one and two of the optimizer's steps.
_MORE_FLOW = (2.5, 6.0)
#: A volume that is drawn gives no more work than the draw's pressure, or this multiple of it if it swells as it warms.
_MOST_WORK = 1.1


class Optimum(NamedTuple):
    """Where a descent has ended."""

    descent: Descent[PlantProblem]
    #: The case at the optimum, and the bounds within which it is one.
    case: Case
    decisions: Decisions
    summary: Summary
    #: The names of the limits, and of the user's constraints, that bind.
    binding: set[str]
    score: Score
    makes_power: bool

    @property
    def point(self) -> dict[str, float]:
        """Its decisions, in SI."""
        return {key: self.case.numbers[key] for key in self.summary["decisions"]}

    def is_pinched(self) -> bool:
        """Whether some stage is only just held off a double pinch."""
        return any(note.code == "double_pinch" for note in self.summary.notes)

    def check_finite(self) -> None:
        """Refuse a work per drawn water that only the optimizer's clearance keeps from infinity."""
        summary = self.summary
        if summary["objective"] != "work_per_drawn" or all(note.code != "no_permeate" for note in summary.notes):
            return
        highest = BAR * max(stage["draw_pressure_bar"] for stage in summary["stages"])
        if -self.score.goal > _MOST_WORK * highest and self.makes_power:
            raise InfeasibleError(
                "work per drawn water has no finite optimum here: the permeate can fall to zero while a trace of power "
                "remains. Set limits.min_power_density, or choose another objective.",
                code="no_finite_optimum",
            )

    def simulates_to_itself(self) -> bool:
        """It is tried where a start-up may miss it: with a second steady state, or next to a double pinch."""
        if not (leaky_stages(self.case, self.summary) or self.is_pinched()):
            return True
        try:
            return is_same_state(self.summary, OperatingPlant(self.case).summary(self.case))
        except SolveError:
            return False


def reproducible(optimum: Optimum, afresh: Callable[[Mapping[str, float], Mapping[str, float]], Optimum]) -> Optimum:
    """An optimum that `simulate` reaches, from plants that are started afresh; or else this one, with a warning.

    If a start-up finds another steady state, the descent goes on from there. A pinch is left by raising the flows, and
    so is the least loss of a plant with no power, which would only lead back to it.
    `afresh` takes the point to start from, and some raised lower bounds.
    """
    if optimum.simulates_to_itself():
        return optimum
    point, is_pinched = optimum.point, optimum.is_pinched()
    is_shut_down = bool(optimum.score.failings)
    flows = [key for key in point if is_flow(key) and (is_pinched or is_shut_down)]
    for factor in _MORE_FLOW if flows else (1.0,):
        try:
            other = afresh(point, {key: factor * point[key] for key in flows})
        except SolveError:
            continue
        is_worse = optimum.score.beats(other.score, by=MOST_GIVEN_UP)
        if flows and is_worse and not is_shut_down:
            break
        if other.simulates_to_itself():
            raised = warning("least_loss_not_reproduced") if is_worse else warning("flows_raised", value=MOST_GIVEN_UP)
            other.summary.notes += [raised] if flows else []
            return other
    optimum.summary.notes.insert(0, warning("not_reproduced"))
    return optimum
