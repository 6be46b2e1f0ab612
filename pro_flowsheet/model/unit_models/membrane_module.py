"""What the PRO and RO modules share: an active layer, vessels, and the care of a mesh that may change its size."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.collections import ComponentSet
from pyomo.common.config import Bool, ConfigDict, ConfigValue, IsInstance, ListOf
from pyomo.core.base.var import VarData
from pyomo.environ import Block, Expression, Param, Var, units, value

from pro_flowsheet.errors import suggest
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.physics.membrane import Law, Membrane
from pro_flowsheet.model.physics.own_functions import is_bundled
from pro_flowsheet.model.physics.own_laws import ModuleLaw
from pro_flowsheet.model.physics.transport import DEFAULT_LAW, Flux, transport_law
from pro_flowsheet.model.properties.dimensions import VELOCITY
from pro_flowsheet.model.properties.streams import flow_variables
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.pausing import collection_paused
from pro_flowsheet.model.unit_models.base import SalineUnitData
from pro_flowsheet.model.unit_models.initialization import UnitInfeasibleError
from pro_flowsheet.model.unit_models.parts.adaptation import CompiledMesh
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.model.unit_models.parts.channel import Channel
from pro_flowsheet.model.unit_models.parts.crossing import with_units
from pro_flowsheet.model.unit_models.parts.geometry import Vessel
from pro_flowsheet.model.unit_models.parts.initializer import ModuleInitializer
from pro_flowsheet.model.unit_models.parts.mesh import cell_count
from pro_flowsheet.model.unit_models.parts.ownership import Ownership
from pro_flowsheet.model.unit_models.variables import held, setting

#: IDAES's tools expect a unit to keep its structure. With this many cells, moving them nearly always meets the
#: tolerance, even where a feed has lost nine tenths of its water.
_AMPLE_CELLS = 20


def declare_laws(config: ConfigDict, properties: Sequence[str]) -> None:
    """Give a module the options `membrane_laws` and `temperature_laws`, for these properties of its membrane."""
    for option, description, argument in (
        ("membrane_laws", "Factors on the membrane's variables", "a LocalState"),
        ("temperature_laws", "More such factors", "the draw's and the feed's kelvin"),
    ):
        laws = config.declare(option, ConfigDict(description=description))
        for name in properties:
            laws.declare(name, ConfigValue(domain=IsInstance(Callable), description=f"A function of {argument}"))


class MembraneModuleData(SalineUnitData):
    """Base of the units whose inside is the block `profile`, a `Mesh` that holds their channels.

    A module has the variables `area` and `recovery`, and gives `channels`, `compiled_mesh` and `_write_profile`.
    """

    default_initializer = ModuleInitializer
    #: For each channel, why it would run dry and what to change.
    why_dry: ClassVar[dict[str, str]]
    #: The variables that an expression reads, and so have an effect even if no equation holds them.
    read_by_expressions: ClassVar[tuple[str, ...]] = ()

    CONFIG = SalineUnitData.CONFIG()
    CONFIG.declare("mesh_elements", ConfigValue(default=_AMPLE_CELLS, domain=cell_count, description="Cells at first"))
    CONFIG.declare(
        "refine_mesh", ConfigValue(default=True, domain=Bool, description="Add cells if moving them is not enough")
    )
    CONFIG.declare(
        "has_property_variables",
        ConfigValue(default=True, domain=Bool, description="Local properties are variables; if not, expressions"),
    )
    CONFIG.declare(
        "transport_law",
        ConfigValue(default=DEFAULT_LAW, domain=transport_law, description="A TransportLaw or its name"),
    )
    CONFIG.declare(
        "own_permeabilities", ConfigValue(default=[], domain=ListOf(str), description="Solutes that have their own B")
    )

    def add_active_layer(self, salt_permeability: float) -> None:
        """Declare A and B, which starts at the given value, and the factors on them."""
        self.water_permeability = setting(3e-12, "Water permeability A", VELOCITY / units.Pa)
        self.salt_permeability = setting(salt_permeability, "Salt permeability B", VELOCITY)
        if own := self.config.own_permeabilities:
            for solute in (solute for solute in own if solute not in self.solutes):
                raise ConfigurationError(f"{self.name} has no solute {solute!r}. {suggest(solute, self.solutes)}")
            self.solute_permeability = Var(
                own, initialize=salt_permeability, bounds=(0, None), units=VELOCITY, doc="A solute's own B"
            )
            if set(own) == set(self.solutes):
                self.salt_permeability.fix()  # no equation holds it
        if self.config.transport_law.has_reflection:
            self.reflection_coefficient = setting(1.0, "Share of the osmotic pressure that acts", bounds=(0, 1))
        self.fouling_factor = setting(1.0, "Factor on the water permeability", fixed=True)
        self.transport_scale = Param(initialize=1.0, mutable=True, doc="Initialization raises this from 0 to 1")
        #: The laws that a user has written, by what a message calls them.
        self.own_laws: dict[str, ModuleLaw] = {}
        #: Those that give a factor on a property of the membrane, by its name and their kind.
        self.own_factors: dict[tuple[str, str], ModuleLaw] = {}

    def active_layer(self, laws: dict[str, list[Law]]) -> Membrane:
        """A membrane with no support, in terms of this module's variables."""
        return Membrane(
            self.fouling_factor * self.water_permeability,
            self.salt_permeability,
            0.0,
            laws=laws,
            transport_law=self.config.transport_law.checked(self._own_flux),
            reflection_coefficient=getattr(self, "reflection_coefficient", 1.0),
            solute_permeabilities=self._own_permeabilities(),
        )

    def _own_flux(self, function: Flux, name: str) -> Flux:
        return with_units(self._checked(function, f"the transport law's {name}"), name)

    def _own_permeabilities(self) -> dict[str, VarData]:
        return dict(getattr(self, "solute_permeability", {}).items())

    def add_vessels(self) -> Vessel:
        """Declare how the `area` is arranged."""
        self.length = setting(1.0, "Length of the flow path through one vessel", units.m)
        self.vessels = setting(1.0, "Vessels in parallel", fixed=True)
        self.elements = setting(1.0, "Elements in series; entry-length correlations restart in each", fixed=True)
        return Vessel(self.area, self.length, self.vessels, self.elements)

    def claim_components(self, totals: Sequence[Expression]) -> None:
        """End `build`: what is added later is a user's. `_write_profile` writes the `totals` anew for each mesh."""
        self._totals = list(totals)
        self._ownership = Ownership(self.profile, self._totals)
        self._own_names = list(self.component_map())

    def _write_profile(self) -> None:
        raise NotImplementedError

    def channels(self) -> tuple[Channel, ...]:
        """The channels, the pressurized one first."""
        raise NotImplementedError

    def outflows(self) -> list[VarData]:
        """The water and the salt that leave each channel."""
        return [flow for channel in self.channels() for flow in flow_variables(channel.outlet)]

    def compiled_mesh(self, compiled: CompiledModel) -> CompiledMesh:
        """The mesh in a compiled model."""
        raise NotImplementedError

    def first_opening(self) -> float:
        """The `transport_scale` at which `guess` is a solution, or all but one."""
        return 0.0

    def given_laws(self, name: str) -> list[Law]:
        """The user's laws for one property of the membrane."""
        laws = []
        if law := self.config.membrane_laws[name]:
            laws.append(self._checked_factor(law, "law", name))
        if by_temperature := self.config.temperature_laws[name]:
            laws.append(_of_temperatures(self._checked_factor(by_temperature, "temperature law", name)))
        return laws

    def _checked_factor(self, law: Callable[..., Value], kind: str, name: str) -> Callable[..., Value]:
        checked = self._checked(law, f"the {kind} for {name}")
        if isinstance(checked, ModuleLaw):
            self.own_factors[name, kind] = checked
        return checked

    def _checked(self, law: Callable[..., Value], label: str) -> Callable[..., Value]:
        if is_bundled(law):
            return law
        self.own_laws[label] = ModuleLaw(f"{label} in {self.name} cannot be written as an equation", law)
        return self.own_laws[label]

    def least_properties(self) -> dict[str, float]:
        """The least of each property of the membrane anywhere along the module, at its present values."""
        local = self.profile.membranes.values()
        return {name: min(value(getattr(membrane, name)) for membrane in local) for name in self.config.membrane_laws}

    def mesh_error(self) -> float:
        """Estimate the error that the mesh leaves in the present solution.

        Returns:
            The profiles' relative error. `initialize` aims for 1e-4.
        """
        compiled = CompiledModel(self)
        return float(self.compiled_mesh(compiled).errors(compiled.values).max())

    def refine(self, mesh_tolerance: float = MESH_TOLERANCE) -> float:
        """Fit the mesh to the present inlets and design, fixed or not, and solve the module on it.

        Args:
            mesh_tolerance: The relative error to aim for.

        Returns:
            The new `mesh_error`.

        Raises:
            InitializationError: The module cannot run, or needs more cells while something of yours is tied to them.
        """
        with held([*self.specifications(), *self.inlet_variables()], self.fixed_results()):
            self.default_initializer(mesh_tolerance=mesh_tolerance).initialize(self)
        return self.mesh_error()

    def mesh_ties(self) -> list[str]:
        """Name what a user has tied to the points inside the mesh."""
        return self._ownership.ties()

    def refuse_ties(self, ties: Sequence[str]) -> None:
        """Raise if the mesh needs another size while anything is tied to it."""
        if ties:
            raise UnitInfeasibleError(
                f"the mesh of {self.name} must change from its {len(self.profile.cells)} cells, which would void "
                f"{', '.join(ties)}. Add that after this step, or build the module with enough mesh_elements."
            )

    def resize_mesh(self, cells: int) -> None:
        """Change the number of cells, unless that would void something of the user's."""
        self.refuse_ties(self.mesh_ties())
        self.rewrite_mesh(cells)

    @guarded
    @collection_paused()
    def rewrite_mesh(self, cells: int) -> None:
        """Change the number of cells. The caller answers for whatever refers to the points inside the mesh."""
        foreign = self._ownership.foreign()
        self._ownership.delete_equations()
        self.profile.resize(cells, self._ownership.indexed())
        self._write_profile()
        self._ownership = Ownership(self.profile, self._totals, foreign)

    def guess(self) -> None:
        """The module as it is at its `first_opening`, on an even mesh."""
        self.profile.guess()

    def specifications(self) -> list[VarData]:
        blocks: list[Block] = [self, *(channel.geometry for channel in self.channels())]
        variables = (v for block in blocks for v in block.component_objects(Var, descend_into=False))
        scalars = [variable for variable in variables if not variable.is_indexed() and not self._is_added(variable)]
        return [*scalars, *self._own_permeabilities().values()]

    def _is_added(self, variable: VarData) -> bool:
        return variable.parent_block() is self and variable.parent_component().local_name not in self._own_names

    def fixed_results(self) -> list[VarData]:
        """A variable that a user has added to the block counts only where a free input calls for one more result."""
        fixed = [v for v in super().fixed_results() if v is not self.profile.cell_count]
        own, added = [v for v in fixed if not self._is_added(v)], [v for v in fixed if self._is_added(v)]
        return own + added[: max(sum(not v.fixed for v in self.specifications()) - len(own), 0)]

    def relaxations(self, loose: ComponentSet) -> list[VarData]:
        # An outlet pressure that is fixed settles the inlet's; so does a fixed result when no design variable is free.
        pressurized = self.channels()[0]
        settled = [c.inlet.pressure for c in self.channels() if c.inlet.pressure in loose and c.outlet.pressure.fixed]
        excess = len(self.fixed_results()) - len(settled) - sum(not v.fixed for v in self.specifications())
        rest = [variable for variable in loose if variable not in ComponentSet(settled)]
        if excess == len(rest):
            return [*settled, *rest]
        if excess > 0 and pressurized.inlet.pressure in loose and not pressurized.outlet.pressure.fixed:
            settled.append(pressurized.inlet.pressure)
        return settled


def _of_temperatures(law: Callable[[Value, Value], Value]) -> Law:
    return lambda state: law(state.draw_temperature, state.feed_temperature)
