"""The Initializers of reverse osmosis: a module's, which knows why one cannot run, and that of a plant of passes."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from pyomo.common.config import ConfigValue, PositiveFloat
from pyomo.environ import value

from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.properties import Solution
from pro_flowsheet.model.properties.streams import mixture_of
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.tape import Tape
from pro_flowsheet.model.unit_models.initialization import (
    UnitConvergenceError,
    UnitInfeasibleError,
    UnitInitializer,
    check_bounds,
    check_inflows,
    check_specification,
    inlets_held,
    start_properties,
)
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE, AdaptiveModel
from pro_flowsheet.model.unit_models.parts.initializer import ModuleInitializer

if TYPE_CHECKING:
    from pro_flowsheet.model.unit_models.base import SalineUnitData
    from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData
    from pro_flowsheet.model.unit_models.two_pass import TwoPassSWROData

#: A retentate is at its limit once its osmotic pressure is within this share of the pressure that is left to it.
_PINCHED = 0.01


class ROInitializer(ModuleInitializer):
    """Opens the membrane as a `ModuleInitializer` does, and refuses what no vessel could do, with the cause.

    A membrane that leaks salt passes a salty trickle at any pressure, so such equations often solve.
    """

    def converge(
        self,
        module: "MembraneModuleData",
        may_grow: Callable[[], bool] | None = None,
        tape: Tape | None = None,
        opening: float = 1.0,
    ) -> AdaptiveModel:
        _check_request(module)
        try:
            model = super().converge(module, may_grow, tape, opening)
        except (UnitInfeasibleError, UnitConvergenceError) as failure:
            _check_operation(module)
            _check_restriction(module, failure)
            raise
        _check_operation(module)
        return model


def _applied(module: "MembraneModuleData", port: str) -> float:
    """The pressure at a port over the permeate's."""
    return module.state(port).pressure.value - module.state("permeate").pressure.value


def _check_request(module: "MembraneModuleData") -> None:
    """Refuse what is impossible before anything is solved."""
    check_inflows(module)
    name, recovery = module.local_name, module.recovery[module.time_point]
    if recovery.fixed and not 0 < recovery.value < 1:
        raise UnitInfeasibleError(f"the recovery of {name} is {recovery.value:g}, and must lie between 0 and 1.")
    for variable in (module.area, module.water_permeability, module.fouling_factor):
        if variable.fixed and not variable.value > 0:
            raise UnitInfeasibleError(f"no water can cross {name}, whose {variable.local_name} is {variable.value:g}.")
    if module.state("inlet").pressure.fixed and module.state("permeate").pressure.fixed:
        applied = _applied(module, "inlet")
        if applied <= 0:
            raise UnitInfeasibleError(
                f"the feed of {name} enters at no more than the permeate's pressure, so nothing overcomes its osmotic "
                "pressure. Raise the inlet's pressure, or free it and fix the recovery."
            )


def _check_operation(module: "MembraneModuleData") -> None:
    """Refuse the present values, which are a solution or the last one on the way to it."""
    name, inlet, retentate = module.local_name, _applied(module, "inlet"), _applied(module, "retentate")
    feed, osmotic = module.profile.feed, value(module.feed_osmotic_pressure)
    if module.state("inlet").pressure.fixed and inlet <= osmotic:
        raise UnitInfeasibleError(
            f"the feed of {name} enters {inlet / BAR:.4g} bar above the permeate, which is below its osmotic pressure "
            f"of {osmotic / BAR:.4g} bar. Raise the inlet's pressure."
        )
    if retentate < 0:
        raise UnitInfeasibleError(
            f"friction uses up all the feed's pressure in {name}, and takes the retentate below the permeate's. Lower "
            "the flow, or use more vessels or fewer elements in each.",
            code="friction_uses_up_pressure",
        )
    mixture = mixture_of(module.config.property_package)
    walls = ([value(fraction) for fraction in feed.wall_fractions(node)] for node in module.profile.points)
    saltiest = max(walls, key=sum)
    beyond = as_float(mixture.share_of_range(saltiest)) if mixture else sum(saltiest) / Solution.max_mass_fraction
    if beyond > 1:
        most = sum(saltiest) / beyond
        raise UnitInfeasibleError(
            f"the brine at the membrane of {name} passes {most:.1%} of salt by mass, beyond which it saturates or its "
            "properties are not known. Lower the recovery or the pressure.",
            code="brine_too_salty",
        )


def _check_restriction(module: "MembraneModuleData", failure: Exception) -> None:
    """Explain a result that was not reached, if the retentate had no driving pressure left."""
    if not (module.fixed_results() and module.state("inlet").pressure.fixed):
        return
    left = _applied(module, "retentate")
    osmotic = value(module.profile.feed.wall[module.profile.points.last()].plain.osmotic_pressure)
    if osmotic > (1 - _PINCHED) * left:
        raise UnitInfeasibleError(
            f"{failure}. By then the brine's osmotic pressure of {osmotic / BAR:.4g} bar has reached the "
            f"{left / BAR:.4g} bar that drive it. Raise the inlet's pressure."
        )


class SWROInitializer(UnitInitializer):
    """Solves each real pass in the order of flow, and then the passes and their machines together."""

    CONFIG = UnitInitializer.CONFIG()
    CONFIG.declare(
        "mesh_tolerance",
        ConfigValue(default=MESH_TOLERANCE, domain=PositiveFloat, description="Relative error of the profiles"),
    )

    def _of_passes(self) -> ROInitializer:
        return ROInitializer(mesh_tolerance=self.config.mesh_tolerance, output_level=self.get_output_level())

    def solve(self, model: "TwoPassSWROData") -> CompiledModel:
        """Solve a plant of a user's, whose inlet is fixed. A mesh gains cells only if moving them fails."""
        compiled = self.converge(model, embedded=True).compiled
        for module in model.modules():
            self._of_passes().judge(module, compiled)
        return compiled

    def converge(self, swro: "TwoPassSWROData", embedded: bool = False, tape: Tape | None = None) -> AdaptiveModel:
        """Solve a plant whose inlet is fixed. Unless it is `embedded` in a user's model, its meshes grow freely."""
        modules, initializer = swro.modules(), self._of_passes()

        def start(part: "SalineUnitData") -> None:
            if not any(part is module for module in modules):
                part.guess()
                return
            with inlets_held(part):
                (initializer.converge_embedded if embedded else initializer.converge)(part)
            part.is_solved = True

        def may_grow() -> bool:
            return all(module.config.refine_mesh and not module.mesh_ties() for module in modules)

        try:
            swro.start_parts(start)
        except UnitInfeasibleError:
            check_specification(swro, CompiledModel(swro))  # a pass with nothing fixed to set its pressure has none
            raise
        start_properties(swro)
        model = AdaptiveModel(swro, modules, may_grow=may_grow if embedded else None, tape=tape)
        check_specification(swro, model.compiled)
        if not model.newton(iterations=50):
            check_inflows(swro)
            raise UnitConvergenceError(f"{swro.name} did not converge; check that what is fixed can be met together")
        model.refine(self.config.mesh_tolerance)
        model.compiled.push()
        check_bounds(model.compiled)
        return model
