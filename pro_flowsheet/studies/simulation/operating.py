"""A plant at a solved operating point, which can move to another without being built again."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from pro_flowsheet.errors import ConvergenceError
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE, Patience
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.solutes import analysed_waters
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.inputs import structure
from pro_flowsheet.plant.flowsheets.own import Additions
from pro_flowsheet.plant.flowsheets.usage import built_in_numbers
from pro_flowsheet.plant.results.cash_flows import steady_years
from pro_flowsheet.plant.results.readout import Readout
from pro_flowsheet.plant.results.result import FORMAT_VERSION, Result
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.plant.results.tabulation import Tabulation
from pro_flowsheet.plant.results.warnings import CLOSURE_TOLERANCE
from pro_flowsheet.plant.results.waters import figures_of_waters
from pro_flowsheet.studies.simulation.external import solve_externally
from pro_flowsheet.studies.simulation.multiplicity import multiplicity_warnings

_BALANCE_TOLERANCE = 1e-8
#: A result warns of a mesh error above its tolerance, and is refused above this.
_UNRESOLVED = 0.02
#: The losses converge more slowly than the profiles where salt leaks into pure water, so they may need these.
_FINER_TOLERANCES = (MESH_TOLERANCE / 10, MESH_TOLERANCE / 100, MESH_TOLERANCE / 1000)
#: A way that is any harder is no quicker than a new start-up, or a shorter step of the optimizer's.
_WARM = Patience(steps=40, wasted_meshes=1)
#: A new mesh costs about as much as this many warm solves.
_COARSEN_EVERY = 100


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("pro_flowsheet", "idaes-pse", "pyomo", "casadi")}


class OperatingPlant:
    """A flowsheet whose equations are solved, though it may break a constraint.

    `extend` may add to the flowsheet before it is initialized, and returns what must run before each compilation.
    """

    @collection_paused()
    def __init__(
        self,
        case: Case,
        decisions: Sequence[str] = (),
        extend: Callable[[Plant], Callable[[], None] | None] | None = None,
        property_variables: bool = False,
        additions: Additions | None = None,
    ) -> None:
        self.plant = Plant(case, decisions, property_variables, None, additions)
        self.model = self.plant.initialize(extend(self.plant) if extend else None)
        self.structure = structure(case)
        self._built_in = built_in_numbers(self.plant)
        self._readout: Readout | None = None
        self._moves = 0

    def move_to(self, numbers: Mapping[str, float], rough: float = MESH_TOLERANCE) -> bool:
        """Solve for other numbers of the case, from here. On failure the model stays at some solution on the way.

        The meshes grow there only if moving their cells does not bring the error below `rough`.
        """
        if not self.continue_to(numbers):
            return False
        self._moves += 1
        if self._moves % _COARSEN_EVERY == 0:
            self.model.coarsen()
        return self.model.refine(rough, may_grow=False) <= rough or self.model.refine() <= MESH_TOLERANCE

    def continue_to(self, numbers: Mapping[str, float]) -> bool:
        """As `move_to`, but the meshes are left only as fine as the way needed."""
        if any(numbers.get(key) != number for key, number in self._built_in.items()):
            return False
        targets = self.plant.inputs.values(numbers)
        changed = np.flatnonzero(targets != self.model.values[: len(targets)])
        return not len(changed) or self.model.continuation(changed, targets[changed], _WARM)

    def confirm_with(self, solver: Any) -> None:
        """Have a user's own Pyomo solver solve the flowsheet where it stands."""
        none = np.zeros(0)
        self.model.values[:] = solve_externally(solver, self.model.compiled, np.zeros(0, dtype=np.intp), none, none)
        self.model.newton()  # a general solver's tolerance is looser than the balances are held to

    def read(self) -> Readout:
        """The quantities and constraints at the present values."""
        if self._readout is None or self._readout.compiled is not self.model.compiled:
            self._readout = Readout(self.plant, self.model)
        self._readout.update()
        return self._readout

    def summary(self, case: Case) -> Summary:
        """The checked metrics. Raises `InfeasibleError` if the plant cannot run like this."""
        readout = self.read()
        for reading in readout.broken(self.plant.constraints):
            raise reading.error()
        for tolerance in () if self.plant.energy_balance else _FINER_TOLERANCES:
            if abs(readout.closure()) > CLOSURE_TOLERANCE / 2:
                self.model.refine(tolerance)
                readout = self.read()
        summary = readout.summary(case)
        if summary["checks"]["mesh_error"] > _UNRESOLVED:
            raise ConvergenceError("no mesh was found that resolves the profiles, so there is no result.")
        balances = [number for name, number in summary["checks"].items() if name in ("water_balance", "salt_balance")]
        finite = all(map(math.isfinite, readout.quantities().values()))
        if not (finite and max(map(abs, balances)) < _BALANCE_TOLERANCE):
            raise ConvergenceError("the solution does not close its balances, so it is not reported.")
        summary.notes += multiplicity_warnings(case, summary)
        return summary

    @collection_paused()
    def result(self, case: Case, summary: Summary, given: Case) -> Result:
        """A whole result, from the `summary` of the present values. `given` is the case as the user gave it."""
        tables, readout = Tabulation(self.plant, self.model, case), self.read()
        profiles, usage = tables.profiles(readout.saturation.profiles(self.model.values)), readout.usage
        money = {}
        if "unit_costs" in summary:
            money = {"years": steady_years(readout.quantities(), case), "cost_assumptions": given.assumed_costs()}
        return Result(
            {"format_version": FORMAT_VERSION, "title": case.title}
            | summary.to_dict()
            | {"unread_keys": usage.unread_keys(given), "unread_defaults": usage.unread_defaults(given)}
            | {
                "streams": tables.streams(readout.connections.outer),
                "profiles": profiles,
                "elements": tables.elements(),
            }
            | {"flowsheet": tables.flowsheet(readout.connections)}
            | money
            | ({"waters": figures_of_waters(case)} if analysed_waters(case) else {})
            | {"case": case.to_dict(), "versions": dict(_versions())},
            case if case.holds_functions() else None,
        )
