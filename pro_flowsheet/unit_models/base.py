"""What all the unit models share: ports, and one initialization and scaling behind both of IDAES's conventions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from idaes.core import UnitModelBlockData, useDefault
from idaes.core.initialization import InitializationStatus, ModularInitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.util.config import is_physical_parameter_block
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.config import Bool, ConfigDict, ConfigValue, In
from pyomo.environ import Var, units

from pro_flowsheet.errors import ConvergenceError, InfeasibleError
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.properties import Solution
from pro_flowsheet.properties.streams import Stream, solution_of, state_variables, stream_of
from pro_flowsheet.solver import CompiledModel
from pro_flowsheet.solver.pausing import collection_paused
from pro_flowsheet.solver.scaling import factors_of, natural_factors


class UnitInfeasibleError(InfeasibleError, InitializationError):
    """A unit cannot physically meet its specification."""


class UnitConvergenceError(ConvergenceError, InitializationError):
    """A unit's initialization did not converge."""


class Dissipation(NamedTuple):
    """Work that one cause destroys in a unit, in W, and the entropy that it generates, in W/K."""

    cause: str
    power: Value
    entropy: Value


class UnitInitializer(ModularInitializerBase):
    """Runs the unit's own `initialize`, which holds the inlets, checks the specification and needs no solver."""

    def initialize(
        self, model: Any, initial_guesses: Any = None, json_file: str | None = None, **_: Any
    ) -> InitializationStatus:
        self._update_summary(model, "status", InitializationStatus.Failed)
        self.load_initial_guesses(model, initial_guesses=initial_guesses, json_file=json_file)
        model.initialize()
        self._update_summary(model, "DoF", 0)
        self._update_summary(model, "status", InitializationStatus.Ok)
        return InitializationStatus.Ok


class UnitScaler(CustomScalerBase):
    """Scales a unit from the sizes of its own variables and equations; it needs no factors from the user."""

    def variable_scaling_routine(self, model: Any, overwrite: bool = False, submodel_scalers: Any = None) -> None:
        model.rescale(overwrite)

    def constraint_scaling_routine(self, model: Any, overwrite: bool = False, submodel_scalers: Any = None) -> None:
        model.rescale(overwrite)


class SalineUnitData(UnitModelBlockData):
    """Base of the steady-state units that carry water and one salt.

    A unit declares its ports with `add_stream`, and gives `guess` and `specifications`.
    """

    default_initializer = UnitInitializer
    default_scaler = UnitScaler

    CONFIG = ConfigDict()
    CONFIG.declare("dynamic", ConfigValue(default=False, domain=In([False]), description="Must be False"))
    CONFIG.declare("has_holdup", ConfigValue(default=False, domain=In([False]), description="Must be False"))
    CONFIG.declare(
        "property_package",
        ConfigValue(default=useDefault, domain=is_physical_parameter_block, description="Property package"),
    )
    CONFIG.declare("property_package_args", ConfigDict(implicit=True, description="Arguments for its state blocks"))
    CONFIG.declare(
        "energy_balance",
        ConfigValue(
            default=False, domain=Bool, description="Balance enthalpy; otherwise streams keep their temperature"
        ),
    )

    def build(self) -> None:
        super().build()
        self._get_property_package()
        package = self.config.property_package
        if len(self.flowsheet().time) != 1:
            raise ConfigurationError(f"{self.name} is a steady-state model and needs a flowsheet with one time point")
        if "H2O" not in package.component_list or len(package.component_list) != 2:
            raise ConfigurationError(f"{self.name} needs a property package of H2O and exactly one solute")
        self.time_point = self.flowsheet().time.first()
        self.port_names: list[str] = []
        self._own_factors = ComponentMap()
        self._solved = False

    def add_stream(self, name: str, doc: str) -> Stream:
        """Add the port `name` with the state block `<name>_state`. An inlet has "inlet" in its name."""
        states = self.config.property_package.build_state_block(
            self.flowsheet().time, defined_state="inlet" in name, doc=doc, **self.config.property_package_args
        )
        self.add_component(f"{name}_state", states)
        self.add_port(name, states, doc)
        self.port_names.append(name)
        return self.stream(name)

    def state(self, port: str) -> Any:
        """The state block behind a port."""
        return self.component(f"{port}_state")[self.time_point]

    def stream(self, port: str) -> Stream:
        """The stream at a port, in plain SI."""
        return stream_of(self.state(port))

    def operating_variable(self, doc: str, unit: Any = units.dimensionless, start: float = 0.0) -> Var:
        """A variable that is indexed by time, as IDAES expects of what an operator can change."""
        return Var(self.flowsheet().time, initialize=start, units=unit, doc=doc)

    def solution(self) -> Solution:
        """The solution model, for what only this package's properties offer."""
        solution = solution_of(self.config.property_package)
        if solution is None:
            raise ConfigurationError(f"{self.name}: losses need a Gibbs energy, which its property package lacks")
        return solution

    def copy_state(self, source: str, target: str) -> None:
        """Start the unfixed variables of one port from the values at another."""
        for old, new in zip(state_variables(self.state(source)), state_variables(self.state(target)), strict=True):
            start(new, old.value)

    def guess(self) -> None:
        """Set rough values for the unknowns from the inlets, without solving anything."""
        raise NotImplementedError

    def specifications(self) -> list[Any]:
        """The variables that are usually fixed, apart from the inlets."""
        raise NotImplementedError

    def dissipation(self) -> list[Dissipation]:
        """Expressions for the work that the unit destroys, by cause."""
        return []

    def concessions(self, loose: ComponentSet) -> list[Any]:
        """What to unfix or deactivate during initialization, given the inlet variables that it has had to fix."""
        return []

    def inlet_variables(self) -> list[Any]:
        """The state variables of all the inlets."""
        return [v for name in self.port_names if "inlet" in name for v in state_variables(self.state(name))]

    @collection_paused()
    def initialize_build(
        self, state_args: Any = None, outlvl: Any = None, solver: Any = None, optarg: Any = None
    ) -> None:
        """Solve the unit at its present inlets, then scale it. This runs in process, whatever `solver` is.

        `state_args` gives starting values for unfixed inlet variables, for all inlets or by port name.
        """
        for port in self.port_names:
            if state_args and "inlet" in port:
                _load(self.state(port), state_args.get(port, state_args))
        with self.inlets_held():
            self.solve_alone()
        self._solved = True
        self.rescale()

    @contextmanager
    def inlets_held(self) -> Iterator[None]:
        """Fix the inlets, less any `concessions`, for as long as the context lasts."""
        loose = ComponentSet(variable for variable in self.inlet_variables() if not variable.fixed)
        conceded = ComponentSet(self.concessions(loose))
        relaxed = [item for item in conceded if not item.is_variable_type() and item.active]
        for constraint in relaxed:
            constraint.deactivate()
        try:
            with held([v for v in loose if v not in conceded], [v for v in conceded if v.is_variable_type()]):
                yield
        finally:
            for constraint in relaxed:
                constraint.activate()

    def solve_alone(self) -> None:
        """Solve the unit, whose inlets are fixed."""
        self.guess()
        compiled = CompiledModel(self)
        self.check_specification(compiled)
        if compiled.equations().solve(compiled.values, iterations=50) is None:
            raise UnitConvergenceError(f"{self.name} did not converge; check that what is fixed can be met together")
        compiled.push()
        self.check_bounds(compiled)

    def check_specification(self, compiled: CompiledModel) -> None:
        """Refuse a unit that has too few or too many fixed variables, and name them."""
        freedom = int(compiled.free.sum() - compiled.is_equality.sum())
        if freedom > 0:
            unfixed = self._names([v for v in self.specifications() if not v.fixed])
            raise InitializationError(f"{self.name} has {freedom} degrees of freedom. Not fixed: {unfixed}.")
        if freedom < 0:
            usual = [v for v in [*self.specifications(), *self.inlet_variables()] if v.fixed]
            raise InitializationError(
                f"{self.name} is over-specified by {-freedom}. Fixed, though they follow from the rest: "
                f"{self._names(self.fixed_results())}. Unfix one of them, or one of: {self._names(usual)}."
            )

    def fixed_results(self) -> list[Any]:
        """The variables that are fixed though they are usually solved for."""
        usual = ComponentSet([*self.specifications(), *self.inlet_variables()])
        for attached in self._initialization_order:  # such as a costing block
            usual.update(attached.component_data_objects(Var))
        return [v for v in ComponentSet(self.component_data_objects(Var, active=True)) if v.fixed and v not in usual]

    def check_bounds(self, compiled: CompiledModel) -> None:
        """Refuse a solution that lies outside a variable's bounds."""
        unknowns = np.flatnonzero(compiled.free)
        bounds, found = compiled.bounds(unknowns, unknowns[:0]), compiled.values[unknowns]
        for place in unknowns[(found < bounds.lower - 1e-12) | (found > bounds.upper + 1e-12)]:
            variable = compiled.leaves[place]
            raise UnitInfeasibleError(
                f"{variable.name} ({variable.parent_component().doc}) would be {variable.value:.4g}, "
                f"outside its bounds {variable.bounds}"
            )

    def _names(self, variables: list[Any]) -> str:
        names = (variable.getname(fully_qualified=True, relative_to=self) for variable in variables)
        return ", ".join(name.replace(f"_state[{self.time_point}]", "") for name in names)

    def calculate_scaling_factors(self) -> None:
        """IDAES's older entry point to `rescale`."""
        self.rescale()

    def rescale(self, overwrite: bool = False) -> None:
        """Set scaling factors from the solution, or from a guess before there is one. Users' factors are kept."""
        variables = ComponentSet(self.component_data_objects(Var))
        saved = [(variable, variable.value) for variable in variables]
        if not self._solved:
            self.guess()
        compiled = CompiledModel(self)
        for variable, number in saved:
            variable.set_value(number, skip_validation=True)
        own = np.array([leaf in variables for leaf in compiled.leaves], dtype=bool)
        previous, self._own_factors = self._own_factors, ComponentMap()
        for component, factor in natural_factors(compiled, own):
            suffix = factors_of(component)
            if overwrite or suffix.get(component) == previous.get(component):
                suffix[component] = self._own_factors[component] = factor

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {name.replace("_", " ").capitalize(): self.component(name) for name in self.port_names}
        return create_stream_table_dataframe(ports, time_point=time_point)


def start(variable: Any, number: float) -> None:
    """Give a variable a starting value, unless it is fixed."""
    if not variable.fixed:
        variable.set_value(number, skip_validation=True)


def setting(default: float, doc: str, unit: Any = units.dimensionless, bounds: Any = (0, None)) -> Var:
    """A scalar design variable."""
    return Var(initialize=default, bounds=bounds, units=unit, doc=doc)


@contextmanager
def held(fix: list[Any], free: list[Any]) -> Iterator[None]:
    """Fix some variables and free others while the context lasts. Those that were fixed get their values back."""
    before = [(variable, variable.fixed, variable.value) for variable in (*fix, *free)]
    for variable in fix:
        variable.fixed = True
    for variable in free:
        variable.fixed = False
    try:
        yield
    finally:
        for variable, fixed, number in before:
            variable.fixed = fixed
            if fixed:
                variable.set_value(number, skip_validation=True)


def _load(state: Any, values: dict[str, Any]) -> None:
    for name, variable in state.define_state_vars().items():
        if name in values:
            for index, entry in variable.items():
                start(entry, values[name] if index is None else values[name][index])
