"""The Initializer of a membrane module: continuation from a closed membrane, and the cause of a failure."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.common.config import ConfigValue, PositiveFloat
from pyomo.core.base.var import VarData

from pro_flowsheet.errors import SolveError
from pro_flowsheet.model.physics.membrane import CEILINGS
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.model.solver.tape import Tape
from pro_flowsheet.model.unit_models.initialization import (
    UnitConvergenceError,
    UnitInfeasibleError,
    UnitInitializer,
    check_bounds,
    check_inflows,
    check_specification,
    names_in,
    start_properties,
)
from pro_flowsheet.model.unit_models.parts.adaptation import LIQUID
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE, AdaptiveModel
from pro_flowsheet.model.unit_models.parts.charge import separated_charge
from pro_flowsheet.model.unit_models.parts.folds import continue_round_folds
from pro_flowsheet.model.unit_models.parts.own_faults import check_factors, implausible_films, undefined_law
from pro_flowsheet.model.unit_models.variables import held
from pro_flowsheet.notes import texts

if TYPE_CHECKING:
    from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData

#: With a design variable free, the membrane is opened only until the feed has lost this share. That variable starts
#: at an arbitrary value, so the module must stay far from any limit.
_FIRST_RECOVERY = 0.02
_OPENINGS = np.logspace(-9, 0, 10)


class DryChannelError(UnitInfeasibleError):
    """A channel ran dry as the membrane was opened."""

    #: The share of the permeability at which it did.
    opening = 1.0


def dry_channel_error(module: "MembraneModuleData", side: str) -> DryChannelError:
    """Say that a side of a module runs dry, and why."""
    return DryChannelError(
        f"the {side} runs dry in {module.local_name}: {module.why_dry[side]}", code=f"{side}_runs_dry"
    )


class ModuleInitializer(UnitInitializer):
    """Starts a module with its membrane closed, which is an exact solution, and opens the membrane in steps.

    It then moves to any results that are fixed in place of inputs, and fits the mesh to `mesh_tolerance`.
    """

    CONFIG = UnitInitializer.CONFIG()
    CONFIG.declare(
        "mesh_tolerance",
        ConfigValue(default=MESH_TOLERANCE, domain=PositiveFloat, description="Relative error of the profiles"),
    )

    def solve(self, model: "MembraneModuleData") -> CompiledModel:
        """Solve a module of a user's, whose inlets are fixed. Its mesh gains cells only if moving them fails."""
        solved = self.converge_embedded(model)
        solved.hand_over()
        self.judge(model, solved.compiled)
        check_bounds(solved.compiled)
        return solved.compiled

    def converge_embedded(self, module: "MembraneModuleData") -> AdaptiveModel:
        """`converge`, for a module whose mesh may grow only as its options and its user's ties allow."""
        _warn_of_unit_slips(module)
        ties = cache(module.mesh_ties)
        try:
            return self.converge(module, lambda: module.config.refine_mesh and not ties())
        except UnitConvergenceError as failure:
            if not module.config.refine_mesh:
                raise UnitConvergenceError(f"{failure}. Give it more mesh_elements, or leave refine_mesh on.") from None
            module.refuse_ties(ties())
            raise

    def judge(self, module: "MembraneModuleData", compiled: CompiledModel) -> None:
        """Refuse a solution that has no meaning, and warn of a rough mesh and of inputs that have no effect."""
        _check_pressures(module)
        _check_membrane(module)
        error, tolerance = module.compiled_mesh(compiled).errors(compiled.values).max(), self.config.mesh_tolerance
        if error > tolerance and module.config.refine_mesh:
            module.refuse_ties(module.mesh_ties())
        if error > 10 * tolerance:
            cells = len(module.profile.cells)
            warnings.warn(f"{module.name}: the mesh error is {error:.1g} on {cells} cells", stacklevel=2)
        if unused := _unused(module, compiled):
            warnings.warn(f"{module.name}: no effect with the chosen correlations: {', '.join(unused)}", stacklevel=2)
        if imbalance := separated_charge(module):
            warnings.warn(f"{module.name}: {imbalance}", stacklevel=2)

    def converge(
        self,
        module: "MembraneModuleData",
        may_grow: Callable[[], bool] | None = None,
        tape: Tape | None = None,
        opening: float = 1.0,
    ) -> AdaptiveModel:
        """Solve the equations of a module whose inlets are fixed, and leave it to the caller to judge the answer.

        With no result fixed, the membrane can be left at an `opening` below 1.
        """
        log = self.get_logger(module)
        check_inflows(module)
        module.guess()
        start_properties(module)
        check_factors(module)
        undefined, implausible = undefined_law(module), implausible_films(module)
        results, inputs = _exchanged(module)
        watched = [module.transport_scale, *results, *module.outflows()]
        model = AdaptiveModel(module, [module], watched, may_grow=may_grow, tape=tape)
        check_specification(module, model.compiled)
        inputs = [variable for variable in inputs if variable in model.compiled]
        results = results[: len(inputs)]
        given = [(variable, variable.value) for variable in (*results, *inputs)]
        try:
            if inputs:
                _meet_results(module, model, results, inputs)
                log.info_high(f"The membrane is open, and {names_in(module, results)} is as fixed.")
            else:
                _open_membrane(module, model, opening)
                log.info_high("The membrane is open.")
            error = model.refine(self.config.mesh_tolerance)
            log.info_high(f"The mesh has {model.meshes[0].cells} cells and an error of {error:.1e}.")
            model.compiled.push()
        except BaseException as failure:
            for variable, number in given:
                variable.set_value(number, skip_validation=True)
            if isinstance(failure, SolveError) and undefined:
                raise undefined from None
            if isinstance(failure, SolveError) and implausible:
                failure.args = (" ".join([f"{str(failure).rstrip('.')}.", *texts(implausible)]),)
            raise
        finally:
            module.transport_scale = opening
        return model


def _exchanged(module: "MembraneModuleData") -> tuple[list[VarData], list[VarData]]:
    """The results that are fixed, and the inputs that are free in exchange."""
    # A fixed outlet pressure is no harder to meet than a fixed inlet pressure, so it holds from the start.
    easy = ComponentSet()
    for channel in module.channels():
        if channel.outlet.pressure.fixed and not channel.inlet.pressure.fixed:
            easy.update([channel.inlet.pressure, channel.outlet.pressure])
    results = [result for result in module.fixed_results() if result not in easy]
    return results, [v for v in (*module.specifications(), *module.inlet_variables()) if not v.fixed and v not in easy]


def _close_membrane(module: "MembraneModuleData", model: AdaptiveModel) -> None:
    model.values[model.compiled.indices([module.transport_scale])] = module.first_opening()
    if not model.newton(iterations=30):
        raise UnitConvergenceError(f"the properties at the inlets of {module.name} did not converge")


def _open_membrane(module: "MembraneModuleData", model: AdaptiveModel, opening: float) -> None:
    _close_membrane(module, model)
    scale = model.compiled.indices([module.transport_scale])
    if continue_round_folds(model, int(scale[0]), opening, model.compiled.indices(module.outflows())):
        return
    model.compiled.push()
    _check_membrane(module)
    if side := model.dry_channel():
        error = dry_channel_error(module, side)
        error.opening = float(model.values[scale][0])
        raise error
    _check_pressures(module)
    _check_temperatures(module)
    raise UnitConvergenceError(
        f"{module.local_name} did not converge beyond {model.values[scale][0]:.1%} of its permeability"
    )


def _meet_results(
    module: "MembraneModuleData", model: AdaptiveModel, results: list[VarData], inputs: list[VarData]
) -> None:
    """Open the membrane a little with the inputs held. Then free them, and continue to the fixed results."""
    targets = np.array([result.value for result in results])
    scale, fixed = model.compiled.indices([module.transport_scale]), model.compiled.indices(results)
    with held(inputs, results):
        model.compiled.pull()
        _close_membrane(module, model)
        for opening in _OPENINGS[model.values[scale] < _OPENINGS]:
            recovery = model.values[model.compiled.indices([module.recovery[module.time_point]])][0]
            if abs(recovery) >= _FIRST_RECOVERY or not model.continuation(scale, np.array([opening])):
                break
        reached: Vector = model.values[fixed]
        model.compiled.push()
    model.compiled.pull()
    model.values[fixed] = reached
    both = np.append(scale, fixed)
    if model.continuation(both, np.append(1.0, targets)):
        return
    # Only a fully open membrane shows how far the results can go.
    if not model.continuation(both, np.append(1.0, reached)):
        gaps = [f"no value gives {names_in(module, results)} as fixed"]
    elif model.continuation(fixed, targets):
        return
    else:
        gaps = [
            f"{names_in(module, [result])} stops at {last:.4g}, short of {target:.4g}"
            for result, target, last in zip(results, targets, model.values[fixed], strict=True)
        ]
    model.compiled.push()
    raise UnitInfeasibleError(
        f"{module.name} cannot meet its specification by changing {names_in(module, inputs)}: {'; '.join(gaps)}"
    )


def _warn_of_unit_slips(module: "MembraneModuleData") -> None:
    """A bare number is in SI units, and laboratories quote A, B and S in others, a million times smaller or more."""
    for name in module.config.membrane_laws:
        variable = module.component(name)
        if variable.fixed and (variable.value or 0.0) > CEILINGS[name]:
            warnings.warn(
                f"{variable.name} is {variable.value:g} {variable.get_units()}, which no osmotic membrane has. A bare "
                "number is in SI units: 1 LMH/bar is 2.78e-12 m/s/Pa, 1 LMH is 2.78e-7 m/s, and 1 um is 1e-6 m.",
                stacklevel=2,
            )


def _check_pressures(module: "MembraneModuleData") -> None:
    for channel in module.channels():
        if channel.outlet.pressure.value < 0:
            raise UnitInfeasibleError(
                f"friction uses up all the {channel.local_name}'s pressure in {module.local_name}. "
                "Raise that pressure, lower the flow, or use a shorter or wider channel.",
                code="friction_uses_up_pressure",
            )


def _check_temperatures(module: "MembraneModuleData") -> None:
    """A start-up that stalls where no hotter solution is accepted has been stopped by that."""
    balanced = [channel for channel in module.channels() if channel.has_energy_balance]
    hottest = max((kelvin.value for channel in balanced for kelvin in channel.temperature.values()), default=0.0)
    if hottest > LIQUID[1] - 1:
        raise UnitInfeasibleError(
            f"the streams overheat in {module.local_name}, to {hottest - 273.15:.0f} C and beyond: they are so slow "
            "that each carries the other's heat back into the module. Raise the flows, or use less area.",
            code="streams_overheat",
        )


def _check_membrane(module: "MembraneModuleData") -> None:
    """Refuse a law that takes A, B or S below zero, where the equations still solve but mean nothing."""
    for name, least in module.least_properties().items():
        if least < 0:
            raise UnitInfeasibleError(
                f"the {name.replace('_', ' ')} falls below zero in {module.local_name}, to {least:.3g} in SI units: "
                "its pressure slope or its law does not hold that far.",
                code="slope_takes_membrane_to_zero",
            )


def _unused(module: "MembraneModuleData", compiled: CompiledModel) -> list[str]:
    """The options that ask for nothing, and the variables that have been set though no equation holds them."""
    idle = [v for v in module.specifications() if v.fixed and v not in compiled and v.value != 1]
    has_own = set(module.config.own_permeabilities) == set(module.solutes)
    excused = (*module.read_by_expressions, *["salt_permeability"] * has_own)
    idle = [variable for variable in idle if variable.local_name not in excused]
    options = [option for channel in module.channels() for option in channel.geometry.unused_options]
    return options + [names_in(module, [variable]) for variable in idle]
