"""The rules of the trust region: what a step gains, when it is the last, and how far the next may go."""

import math
from dataclasses import dataclass

from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.studies.optimization import tolerances as tol
from pro_flowsheet.studies.optimization.problem import Merit
from pro_flowsheet.studies.optimization.subproblem import Step


@dataclass
class Region:
    """How the next step is to be sought."""

    radius: float = tol.LARGEST_RADIUS
    #: A face that is pinned to a salinity can be the obstacle to a step, if the front that it marks is fading.
    follows_fronts: bool = True
    #: How many steps have been rejected or not found, less the good ones since; and whether the last was not found.
    failures: int = 0
    _was_unsolved: bool = False
    #: How many full steps were predicted to lose. Where the goal is flat, IPOPT's barrier can pull away from a bound.
    _setbacks: int = 0

    def after_no_step(self) -> None:
        """The solver has failed."""
        self.radius *= tol.SHRINK if self._was_unsolved else tol.SHRINK_UNSOLVED
        self._was_unsolved = True
        self._count_failure()

    def after(self, step: Step, predicted: float, ratio: float) -> None:
        """A step has had this `ratio` of its actual to its `predicted` gain."""
        is_setback = predicted < 0 and is_full(step)
        self._setbacks += is_setback
        if ratio < tol.SHRINK_BELOW or (is_setback and self._setbacks > tol.MOST_SETBACKS):
            self.radius = tol.SHRINK * min(self.radius, max(step.length, tol.JUDGED_RADIUS))
        elif ratio > tol.GROW_ABOVE and not self._was_unsolved:
            self.radius = min(tol.LARGEST_RADIUS, tol.GROW * self.radius)
        self._was_unsolved = False
        if ratio < tol.REJECT_BELOW:
            self._count_failure()
        elif ratio > tol.GROW_ABOVE:
            self.failures = max(self.failures - 1, 0)

    def _count_failure(self) -> None:
        self.follows_fronts, self.failures = not self.follows_fronts, self.failures + 1


def _noise(step: Step) -> float:
    """The gain that a change of mesh can fake: in the goal itself, and within the constraints' clearance."""
    return tol.NO_GAIN + step.price * tol.CLEARANCE


def gain(step: Step, before: Merit, after: Merit) -> float:
    """The fall of the merit function, which is the goal plus a penalty on broken constraints."""
    penalty = max(tol.LEAST_PENALTY, 2 * step.price)
    return (before.goal - after.goal) / step.size + penalty * (before.infeasibility - after.infeasibility)


def predicted_gain(step: Step, here: Merit) -> float:
    """The gain that a step has on the meshes that it was found on."""
    return gain(step, here, Merit(step.goal, 0.0))


def is_full(step: Step) -> bool:
    """Whether the largest region stopped a step, so that another will follow."""
    return step.length >= tol.AT_EDGE * tol.LARGEST_RADIUS


def only_shrinks(step: Step, before: Merit, after: Merit) -> bool:
    """Whether a full step has cut a loss no faster than it can cut the flows, as on the way to shutting down."""
    return is_full(step) and before.goal > after.goal > before.goal * math.exp(-tol.LARGEST_RADIUS)


def is_last(step: Step, predicted: float, ratio: float, radius: float) -> bool:
    """Whether a step shows that there is nothing more to gain."""
    if ratio < tol.REJECT_BELOW:
        return predicted * max(1.0, tol.JUDGED_RADIUS / radius) <= tol.NEGLIGIBLE_GAIN
    if step.length >= tol.AT_EDGE * radius:
        # The goal still falls toward a bound. Full steps get there soon; shortened ones must be worth their number.
        beyond = min(step.gain_beyond, abs(predicted) * tol.LARGEST_RADIUS / radius)
        return radius < tol.LARGEST_RADIUS and beyond <= tol.NEGLIGIBLE_GAIN
    if step.is_damped:
        return predicted <= tol.SLIGHT_GAIN
    # Finer meshes that keep the goal of an optimum with no binding constraint would keep its place too.
    is_kept = step.price <= tol.NO_GAIN and abs(1 - ratio) * (predicted + _noise(step)) <= _noise(step)
    enough = tol.INTERMEDIATE_MESH_ERROR if is_kept else MESH_TOLERANCE
    return predicted <= _noise(step) or (step.is_optimum and step.mesh_error <= enough)


def confirms_optimum(step: Step, predicted: float, ratio: float) -> bool:
    """Whether a step ended at an optimum or on a slope too slight to matter, and the finer meshes kept its goal."""
    is_flat = abs(predicted) * tol.LARGEST_RADIUS <= tol.SLIGHT_GAIN * step.length
    beyond = 0.0 if step.is_optimum or is_flat else step.gain_beyond
    return ratio >= tol.REJECT_BELOW and beyond + abs((1 - ratio) * predicted) <= tol.NEGLIGIBLE_GAIN


def gain_ratio(step: Step, before: Merit, after: Merit) -> float:
    """The actual over the predicted gain, with what the meshes can fake added to both."""
    actual, predicted, noise = gain(step, before, after), predicted_gain(step, before), _noise(step)
    return (actual + noise) / (predicted + noise) if predicted > 0 else float(actual >= predicted - noise)


def has_strayed(step: Step, here: Merit) -> bool:
    """Whether IPOPT has ended at a worse point than its feasible start."""
    return not here.infeasibility and predicted_gain(step, here) < -tol.NEGLIGIBLE_GAIN - _noise(step)
