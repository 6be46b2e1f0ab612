"""Find the sizes that an objective does not determine, as where every cost and every power is linear in size."""

from collections.abc import Iterator, Mapping

from pro_flowsheet.notes import Note, warning
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import SCALING_KEYS
from pro_flowsheet.studies.optimization.problem import Phase
from pro_flowsheet.studies.optimization.search import Start
from pro_flowsheet.studies.optimization.tolerances import NEGLIGIBLE_GAIN

_VESSELS, _AREA = SCALING_KEYS
_FACTORS = (0.5, 2.0)
#: A plant that is only scaled keeps its profiles, so its meshes still suit, and Newton's method needs few steps.
_STEPS = 2


def undetermined_sizes(optimum: Start, bounds: Decisions) -> Iterator[Note]:
    """A warning if half or twice a size, within the search's `bounds`, is as good. The model stands at the optimum."""
    problem, point = optimum.descent.problem, optimum.descent.problem.point
    if optimum.descent.phase is not Phase.objective:
        return
    for key, factor in ((key, factor) for key in (_VESSELS, _AREA) if key in point for factor in _FACTORS):
        size = round(factor * point[key]) if key == _VESSELS else factor * point[key]
        least, most = bounds.bounds_of(key)
        if not least <= size <= most or size == point[key]:
            continue
        others = [problem.resized(point, bounds, key, size)]
        if key == _VESSELS and _AREA in point:  # the same membrane, in other vessels
            others.append(bounds.clipped({**point, key: size, _AREA: point[_AREA] * point[key] / size}))
        if any(_is_as_good(optimum, other) for other in others):
            yield warning("size_not_determined", key=key, value=size)
            return


def _is_as_good(optimum: Start, other: Mapping[str, float]) -> bool:
    """Whether another point keeps the constraints and the goal."""
    problem, movable = optimum.descent.problem, optimum.bounds.movable
    goal, there = problem.merit(Phase.objective, movable).goal, problem.merit_at(other, movable, _STEPS)
    return there is not None and not there.infeasibility and abs(there.goal - goal) <= NEGLIGIBLE_GAIN * abs(goal)
