"""Solve a plant at the operating point that its case gives."""

from typing import Any

from pro_flowsheet.errors import ConvergenceError
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.unit_models.parts.adaptive import AdaptiveModel
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.exchange import unused_rates
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.short_tons import keys_in_tons
from pro_flowsheet.plant.case.staging import fitted
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.inputs import structure
from pro_flowsheet.plant.flowsheets.outline import has_machines
from pro_flowsheet.plant.flowsheets.own import Additions
from pro_flowsheet.plant.flowsheets.usage import Usage
from pro_flowsheet.plant.results.readout import Readout
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.simulation.cache import kept
from pro_flowsheet.studies.simulation.external import Solver, resolve_solver, solver_name
from pro_flowsheet.studies.simulation.multiplicity import leaky_stages
from pro_flowsheet.studies.simulation.operating import OperatingPlant


@guarded
def usage_of(case: Case, additions: Additions | None = None) -> Usage:
    """Which keys a fitted case's plant reads, from its flowsheet alone. Nothing is solved."""
    plant = Plant(case, additions=additions)
    return Readout(plant, AdaptiveModel(plant.model, plant.meshed, plant.inputs.variables)).usage


def prepared(case: Case) -> tuple[Case, list[Note]]:
    """The case fitted to its configuration, with warnings about values that override others or may be misread."""
    case, warnings = fitted(case)
    warnings += [warning("short_ton", key=key) for key in keys_in_tons(case)]
    if case.membrane and case.module and case.stage_count:
        warnings += [*case.membrane.overrides(), *case.module.overrides()]
    if swro := case.swro_plant:
        warnings += swro.unused_entries()
    if case.costs.capital_recovery_per_year is not None and case.stage_count and has_machines(case):
        warnings += case.costs.disagreements()
    if case.costs.exchange_rates:
        warnings += unused_rates(case)
    return case, warnings


def as_simulated(summary: Summary, warnings: list[Note], solver: Any) -> Summary:
    """A summary with what a simulation adds to it."""
    summary.notes += warnings
    summary |= {"objective": None, "solver": {"name": solver_name(solver), "status": "converged"}}
    return summary


class Simulator:
    """Solves one case after another. Each starts from the last, and is compiled only if its structure is new.

    Where a plant may have two steady states, one that `follows`, as along a sweep, stays with the state that it is in.
    Otherwise the plant is started afresh there, so that earlier cases make no difference.
    """

    def __init__(self, solver: Solver = None, *, follows: bool = True) -> None:
        self._solver, self._follows = resolve_solver(solver), follows
        self._operating: OperatingPlant | None = None
        self._last: tuple[Case, Summary, Case] | None = None

    @guarded
    def solve(self, case: Case) -> Summary:
        """The keys of the result that are not tables. Raises `SolveError` if there is none."""
        self._last, given = None, case
        case, warnings = prepared(case)
        if (summary := self._moved(case)) is None:
            self._operating = OperatingPlant(case)
            summary = self._summary(self._operating, case)
        self._last = case, summary, given
        return as_simulated(summary, warnings, self._solver)

    def _moved(self, case: Case) -> Summary | None:
        """The summary from the last case's plant, if that gets there. A failure may be the last case's fault."""
        operating = self._operating
        if operating is None or operating.structure != structure(case) or not operating.move_to(case.numbers):
            return None
        try:
            summary = self._summary(operating, case)
        except ConvergenceError:
            return None
        return summary if self._follows or not leaky_stages(case, summary) else None

    def _summary(self, operating: OperatingPlant, case: Case) -> Summary:
        summary = operating.summary(case)
        if self._solver is None:
            return summary
        operating.confirm_with(self._solver)
        return operating.summary(case)

    def operating(self) -> OperatingPlant:
        """The plant of the last case."""
        assert self._operating is not None
        return self._operating

    @guarded
    def result(self) -> Result:
        """The whole result of the last case, which must have solved."""
        assert self._operating is not None
        assert self._last is not None
        return self._operating.result(*self._last)


@guarded
def simulate(case: CaseLike = "river_sea", *, solver: Solver = None) -> Result:
    """Solve a plant at the pressures and flows that its case gives.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        solver: A Pyomo solver or its name, to use in place of the built-in IPOPT.

    Returns:
        A `Result`. Each key's suffix is its unit, as in `net_power_W`. Limits that the plant breaks are listed in
        `violations`, and raise no error.

    Raises:
        InputError: The case or the solver cannot be used.
        InfeasibleError: The plant cannot run; the message gives the physical cause.
        ConvergenceError: Neither an answer nor a cause was found.

    Example:
        >>> import pro_flowsheet as pro
        >>> result = pro.simulate("river_sea")
        >>> round(result.power_density_W_m2, 2)
        3.81
    """
    case = load_case(case)
    with kept(case, solver is not None, "simulate", lambda: Simulator(solver, follows=False)) as simulator:
        simulator.solve(case)
        return simulator.result()
