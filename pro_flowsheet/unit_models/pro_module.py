"""The one-dimensional PRO membrane module."""

import warnings
from enum import StrEnum
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.collections import ComponentSet
from pyomo.common.config import Bool, ConfigDict, ConfigValue
from pyomo.environ import Block, Constraint, Expression, Param, Var, units, value

from pro_flowsheet.costing import methods
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.properties.package import VOLUME_FLOW
from pro_flowsheet.properties.streams import si, state_variables
from pro_flowsheet.solver import CompiledModel
from pro_flowsheet.solver.pausing import collection_paused
from pro_flowsheet.unit_models.adaptive import DRY, MAX_MESH_ELEMENTS, MESH_TOLERANCE, AdaptiveModel
from pro_flowsheet.unit_models.base import (
    Dissipation,
    SalineUnitData,
    UnitConvergenceError,
    UnitInfeasibleError,
    held,
    setting,
    start,
)
from pro_flowsheet.unit_models.channel import SIDES, add_channel, channel_options, needs_geometry, unused_options
from pro_flowsheet.unit_models.mesh import Mesh
from pro_flowsheet.unit_models.module_losses import module_dissipation
from pro_flowsheet.unit_models.profile import build_profile, integrate, start_foreign_states

_MEMBRANE = ("water_permeability", "salt_permeability", "structural_parameter")


class FlowPattern(StrEnum):
    """Which way the feed flows, relative to the draw."""

    counter_current = "counter_current"
    co_current = "co_current"


class Fibres(StrEnum):
    """Which side of a hollow fibre carries the draw, and so the active layer."""

    draw_in_shell = "draw_in_shell"
    draw_in_bore = "draw_in_bore"


def _mesh_size(elements: int) -> int:
    if int(elements) != elements or not 1 <= elements <= MAX_MESH_ELEMENTS:
        raise ValueError(f"mesh_elements must be a whole number from 1 to {MAX_MESH_ELEMENTS}")
    return int(elements)


@declare_process_block_class("PROModule")
class PROModuleData(SalineUnitData):
    """Water crosses a membrane from the feed into the pressurized draw, and a little salt leaks back.

    At each point, with film resistances a and b, the latter including the support's S/D:

        c_draw,wall = (c_draw + Js/Jw) exp(-Jw a) - Js/Jw
        c_feed,wall = (c_feed + Js/Jw) exp( Jw b) - Js/Jw
        Js = B (c_draw,wall - c_feed,wall)
        Jw = A (pi(c_draw,wall) - pi(c_feed,wall) - (p_draw - p_feed))

    Fix both inlets, `area`, `water_permeability`, `salt_permeability`, `structural_parameter`, and whatever the
    blocks `draw_channel` and `feed_channel` hold. A correlation needs `length` too. Any of these may be left free
    in exchange for fixing a result, such as `recovery` or an outlet pressure. `initialize` refines the mesh, which
    replaces the block `profile`; refer to that block's variables only afterwards. After a solve of your own has moved
    the module far, read `mesh_error`, and if need be `refine` and solve again.
    """

    default_costing_method = staticmethod(methods.cost_pro_module)

    CONFIG = SalineUnitData.CONFIG()
    CONFIG.declare("flow_pattern", ConfigValue(default=FlowPattern.counter_current, domain=FlowPattern))
    CONFIG.declare("draw_channel", channel_options())
    CONFIG.declare("feed_channel", channel_options())
    CONFIG.declare("fibres", ConfigValue(default=None, domain=Fibres, description="Hollow fibres, not flat channels"))
    CONFIG.declare("mesh_elements", ConfigValue(default=3, domain=_mesh_size, description="Size of the first mesh"))
    CONFIG.declare(
        "refine_mesh",
        ConfigValue(default=True, domain=Bool, description="Add elements as needed; if not, they only move"),
    )
    CONFIG.declare("temperature_laws", ConfigDict(description="Factors on the membrane's variables"))
    for _name in _MEMBRANE:
        CONFIG.temperature_laws.declare(
            _name, ConfigValue(description="A function of the draw's and the feed's kelvin")
        )

    @collection_paused()
    def build(self) -> None:
        super().build()
        for side in SIDES:
            self.add_stream(f"{side}_inlet", f"{side.capitalize()} inlet")
            self.add_stream(f"{side}_outlet", f"{side.capitalize()} outlet")
        self._add_membrane()
        self._add_geometry()
        for side in SIDES:
            add_channel(self, side)
        self._add_performance()
        self.set_mesh(self.config.mesh_elements)
        self._own_names = list(self.component_map())

    def _add_membrane(self) -> None:
        speed = units.m / units.s
        self.water_permeability = setting(3e-12, "Water permeability A", speed / units.Pa)
        self.salt_permeability = setting(1e-7, "Salt permeability B", speed)
        self.structural_parameter = setting(5e-4, "Structural parameter S of the support", units.m)
        self._add_default("fouling_factor", setting(1.0, "Factor on the water permeability"))
        self._add_default(
            "polarization_factor", setting(1.0, "Factor on the resistance of the feed's film and support")
        )
        if self.config.energy_balance:
            conductance = units.W / units.m**2 / units.K
            self._add_default("heat_transfer_coefficient", setting(240.0, "From feed to draw", conductance))
        self.transport_scale = Param(initialize=1.0, mutable=True, doc="Initialization raises this from 0 to 1")

    def _add_geometry(self) -> None:
        self.area = setting(10.0, "Membrane area of all the vessels", units.m**2)
        self._add_default("active_fraction", setting(1.0, "Fraction that passes water and salt", bounds=(0, 1)))
        if not any(needs_geometry(self.config[f"{side}_channel"]) for side in SIDES):
            if self.config.fibres:
                raise ConfigurationError(f"{self.name}: fibres would have no effect, as no channel uses a correlation")
            return
        self.length = setting(1.0, "Length of the flow path through one vessel", units.m)
        self._add_default("vessels", setting(1.0, "Vessels in parallel"))
        self._add_default("elements", setting(1.0, "Elements in series; entry-length correlations restart in each"))
        if self.config.fibres:
            self.inner_diameter = setting(5e-4, "Of a fibre", units.m)
            self.outer_diameter = setting(1e-3, "Of a fibre", units.m)
            self.packing_fraction = setting(0.5, "Share of the shell's cross-section that fibres fill", bounds=(0, 1))

    def _add_default(self, name: str, variable: Var) -> None:
        self.add_component(name, variable)
        variable.fix()

    def _add_performance(self) -> None:
        now, inlet, outlet = self.time_point, self.stream("feed_inlet"), self.stream("feed_outlet")
        self.permeate_flow = self.operating_variable("Volume that the feed loses", VOLUME_FLOW)
        self.recovery = self.operating_variable("Permeate over the feed's inflow, by volume")
        permeate = si(self.permeate_flow[now])
        self.permeate_definition = Constraint(expr=permeate == inlet.volume - outlet.volume_at(inlet.temperature))
        self.recovery_definition = Constraint(expr=self.recovery[now] * inlet.volume == permeate)
        time = self.flowsheet().time
        self.gross_power = Expression(time, doc="Integral of water flux x pressure difference")
        self.friction_power = Expression(time, doc="Integral of flow x pressure loss, in both channels")

    def active_area(self) -> Value:
        """The area that transports, in m2."""
        return self.active_fraction * si(self.area)

    def set_mesh(self, mesh: int | Block) -> None:
        """Replace `profile` by one with this many elements, or put an earlier one back."""
        self.del_component("profile")
        if isinstance(mesh, int):
            build_profile(self, _mesh_size(mesh))
        else:
            self.profile = mesh
        profile = self.profile
        draw, feed = profile.draw, profile.feed
        work = {n: profile.water_flux[n] * (draw.pressure[n] - feed.pressure[n]) for n in profile.interior}
        friction = {n: sum(side.flow_vol[n] * side.pressure_loss[n] for side in (draw, feed)) for n in profile.interior}
        self.gross_power[self.time_point] = self.active_fraction * self.area * integrate(profile, work)
        self.friction_power[self.time_point] = integrate(profile, friction)

    def dissipation(self, with_contraction: bool = True) -> list[Dissipation]:
        return module_dissipation(self, with_contraction)

    def specifications(self) -> list[Any]:
        blocks = (self, self.draw_channel, self.feed_channel)
        variables = (v for block in blocks for v in block.component_objects(Var, descend_into=False))
        return [variable for variable in variables if not variable.is_indexed() and not self._is_added(variable)]

    def _is_added(self, variable: Any) -> bool:
        return variable.parent_block() is self and variable.parent_component().local_name not in self._own_names

    def fixed_results(self) -> list[Any]:
        """A variable that a user has added to the block counts only where a free input calls for one more result."""
        fixed = super().fixed_results()
        own, added = [v for v in fixed if not self._is_added(v)], [v for v in fixed if self._is_added(v)]
        return own + added[: max(sum(not v.fixed for v in self.specifications()) - len(own), 0)]

    def concessions(self, loose: ComponentSet) -> list[Any]:
        # An outlet pressure that is fixed settles the inlet's; so does a fixed result when no design variable is free.
        inlets = {side: self.state(f"{side}_inlet").pressure for side in SIDES}
        conceded = [inlets[s] for s in SIDES if inlets[s] in loose and self.state(f"{s}_outlet").pressure.fixed]
        excess = len(self.fixed_results()) - len(conceded) - sum(not v.fixed for v in self.specifications())
        rest = [variable for variable in loose if variable not in ComponentSet(conceded)]
        if excess == len(rest):
            return [*conceded, *rest]
        if excess > 0 and inlets["draw"] in loose and not self.state("draw_outlet").pressure.fixed:
            conceded.append(inlets["draw"])
        return conceded

    def guess(self) -> None:
        """The module with no transport and no friction, on an even mesh."""
        profile = self.profile
        for side in SIDES:
            inlet, outlet = self.state(f"{side}_inlet"), self.state(f"{side}_outlet")
            if outlet.pressure.fixed:
                start(inlet.pressure, outlet.pressure.value)
            self.copy_state(f"{side}_inlet", f"{side}_outlet")
            channel = profile.component(side)
            water, salt, temperature, pressure = (variable.value for variable in state_variables(inlet))
            uniform = {"water": water, "salt": salt, "temperature": temperature, "pressure": pressure}
            for name, number in (uniform | {"wall_mass_frac": salt / ((water + salt) or 1.0)}).items():
                for entry in getattr(channel, name, {}).values():
                    start(entry, number)
            start_foreign_states(self, side)
        for entry in (*profile.water_flux.values(), *profile.salt_flux.values()):
            start(entry, 0.0)
        for element in profile.elements:
            profile.rest_width[element] = 1 / len(profile.elements)
            start(profile.element_width[element], 1 / len(profile.elements))
            start(profile.element_end[element], (element + 1) / len(profile.elements))
        profile.pinned.store_values(0.0)

    def solve_alone(self) -> None:
        """Solve the module, whose inlets are fixed, and refuse a solution with a pressure below zero."""
        model = self.solve_adaptively()
        self._check_pressures()
        self.check_bounds(model.compiled)
        unused = [name for side in SIDES for name in unused_options(self, side)]
        unused += [
            self._names([variable])
            for variable in self.specifications()
            if variable.fixed and variable not in model.compiled and variable.value != 1
        ]
        if unused:
            warnings.warn(f"{self.name}: no effect with the chosen correlations: {', '.join(unused)}", stacklevel=4)
        if model.mesh_error() > 10 * MESH_TOLERANCE:
            size = len(self.profile.elements)
            warnings.warn(f"{self.name}: the mesh error is {model.mesh_error():.1g} on {size} elements", stacklevel=4)

    def mesh_error(self) -> float:
        """Estimate the relative error of the profiles at the present solution. `initialize` aims for 1e-4."""
        compiled = CompiledModel(self)
        return float(Mesh(self, compiled).errors(compiled.values).max())

    def refine(self) -> float:
        """Fit the mesh to the present inlets and design, fixed or not, and return the new `mesh_error`."""
        with held([*self.specifications(), *self.inlet_variables()], self.fixed_results()):
            self.initialize()
        return self.mesh_error()

    def solve_adaptively(self) -> AdaptiveModel:
        """Open the membrane gradually at the usual specification, then move to the user's, and refine the mesh."""
        for side in SIDES:
            if not state_variables(self.state(f"{side}_inlet"))[0].value > 0:
                raise UnitInfeasibleError(f"no water enters the {side} side of {self.name}")
        self.guess()
        # A fixed outlet pressure is no harder to meet than a fixed inlet pressure, so it holds from the start.
        easy = ComponentSet()
        for side in SIDES:
            ends = [self.state(f"{side}_{end}").pressure for end in ("inlet", "outlet")]
            if ends[1].fixed and not ends[0].fixed:
                easy.update(ends)
        results = [result for result in self.fixed_results() if result not in easy]
        usual = [v for v in (*self.specifications(), *self.inlet_variables()) if not v.fixed and v not in easy]
        model = AdaptiveModel(self, [self], [self.transport_scale, *results])
        self.check_specification(model.compiled)
        usual = [variable for variable in usual if variable in model.compiled]
        results = results[: len(usual)]
        targets = np.array([result.value for result in results])
        given = [(variable, variable.value) for variable in (*results, *usual)]
        try:
            with held(usual, results):
                model.compiled.pull()
                self._open_membrane(model, may_stop_short=bool(usual))
                reached = model.values[1 : len(results) + 1].copy()
                model.compiled.push()
            if usual:
                model.compiled.pull()
                model.values[1 : len(results) + 1] = reached
                self._meet_results(model, results, targets, usual)
            model.refine()
            model.compiled.push()
        except BaseException:
            for variable, number in given:
                variable.set_value(number, skip_validation=True)
            raise
        finally:
            self.transport_scale = 1.0
        return model

    def _open_membrane(self, model: AdaptiveModel, may_stop_short: bool) -> None:
        model.values[0] = 0.0
        if not model.newton(iterations=30):
            raise UnitConvergenceError(f"the properties at the inlets of {self.name} did not converge")
        if may_stop_short:
            # The free design variable starts at an arbitrary value, so stay far from any limit.
            scale, (recovery,) = 1e-9, model.compiled.indices([self.recovery[self.time_point]])
            while scale <= 1 and abs(model.values[recovery]) < 0.02 and model.march(np.array([0]), np.array([scale])):
                scale, (recovery,) = scale * 10, model.compiled.indices([self.recovery[self.time_point]])
            return
        if model.march(np.array([0]), np.ones(1)):
            return
        model.compiled.push()
        if model.meshes[0].least_flow(model.values, "draw") < DRY["draw"]:
            raise UnitInfeasibleError(
                f"the draw runs dry in {self.local_name}: salt leaks out of it, and its pressure then exceeds "
                "the osmotic difference and drives nearly all its water into the feed. Raise the draw flow, lower its "
                "pressure, or use less area."
            )
        if model.meshes[0].least_flow(model.values, "feed") < 100 * DRY["feed"] and self._feed_can_run_dry():
            raise UnitInfeasibleError(
                f"the feed runs dry in {self.local_name}: it holds too little salt to keep its water from the draw. "
                "Raise the feed flow or the draw pressure, or use less area."
            )
        self._check_pressures()
        advice = "" if self.config.refine_mesh else ". Give it more mesh_elements, or leave refine_mesh on."
        raise UnitConvergenceError(
            f"{self.local_name} did not converge beyond {model.values[0]:.1%} of its permeability{advice}"
        )

    def _feed_can_run_dry(self) -> bool:
        """Salt that leaks in holds back at least about B / (A pi) of a feed's water, unless pressure drives it out."""
        draw, feed = self.stream("draw_inlet"), self.stream("feed_inlet")
        pull = value(self.fouling_factor * si(self.water_permeability) * draw.osmotic_pressure)
        return bool(
            value(si(self.salt_permeability)) < 100 * DRY["feed"] * pull or value(feed.pressure - draw.pressure) > 0
        )

    def _check_pressures(self) -> None:
        for side in SIDES:
            if value(self.state(f"{side}_outlet").pressure) < 0:
                raise UnitInfeasibleError(
                    f"friction uses up all the {side}'s pressure in {self.local_name}. "
                    "Raise that pressure, lower the flow, or use a shorter or wider channel."
                )

    def _meet_results(self, model: AdaptiveModel, results: list[Any], targets: Any, free: list[Any]) -> None:
        """From a partly open membrane, march to the fixed results."""
        places, origin = np.arange(len(results) + 1), model.values[1 : len(results) + 1].copy()
        if model.march(places, np.append(1.0, targets)):
            return
        # Only a fully open membrane shows how far the results can go.
        if not model.march(places, np.append(1.0, origin)):
            gaps = [f"no value gives {self._names(results)} as fixed"]
        elif model.march(places[1:], targets):
            return
        else:
            gaps = [
                f"{self._names([result])} stops at {reached:.4g}, short of {target:.4g}"
                for result, target, reached in zip(results, targets, model.values[places[1:]], strict=True)
            ]
        raise UnitInfeasibleError(
            f"{self.name} cannot meet its specification by changing {self._names(free)}: {'; '.join(gaps)}"
        )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        design = {name.replace("_", " ").capitalize(): self.component(name) for name in ("area", *_MEMBRANE)}
        return {
            "vars": design | {"Permeate flow": self.permeate_flow[time_point], "Recovery": self.recovery[time_point]},
            "exprs": {"Gross power": self.gross_power[time_point], "Friction power": self.friction_power[time_point]},
        }


PROModule: Any  # made by the decorator
