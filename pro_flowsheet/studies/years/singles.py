"""Single plants that start and read the periods of a year's model, so that no period has to be compiled on its own."""

from pyomo.environ import Block, Param, Var

from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.inputs import structure
from pro_flowsheet.studies.simulation.operating import OperatingPlant

#: The year's optimum lies near each period's own. Meshes this fine seldom have to grow on the way there, which would
#: compile the whole year again.
_TOLERANCE = MESH_TOLERANCE / 3


class SinglePlants:
    """One compiled plant for each structure and set of decisions."""

    def __init__(self) -> None:
        self._kept: dict[object, OperatingPlant] = {}

    def at(self, case: Case, decisions: tuple[str, ...]) -> OperatingPlant:
        """A plant that stands at a case, in its Pyomo model too. Raises `SolveError` if that has no solution."""
        key = structure(case), decisions
        if key in self._kept and self._kept[key].move_to(case.numbers):
            self._kept[key].model.coarsen(_TOLERANCE)
        else:
            self._kept[key] = OperatingPlant(case, decisions)
        single = self._kept[key]
        single.model.refine(_TOLERANCE)
        single.model.compiled.push()
        return single


def copy_solution(source: Plant, target: Plant) -> None:
    """Give a plant the meshes and the values of another that has its structure."""
    for ours, theirs in zip(source.meshed, target.meshed, strict=True):
        if len(ours.profile.cells) != len(theirs.profile.cells):
            theirs.rewrite_mesh(len(ours.profile.cells))
    _copy_values(source.model, target.model)


def _copy_values(source: Block, target: Block) -> None:
    """A property that is built on demand, or a decision's own variable, may be in only one of them."""
    for component in source.component_objects((Block, Var, Param), descend_into=False):
        twin = target.component(component.local_name)
        if twin is None or component.is_reference() or (component.ctype is Param and not component.mutable):
            continue
        for index, entry in component.items():
            if component.ctype is Block:
                _copy_values(entry, twin[index])
            elif component.ctype is Param:
                twin[index] = entry.value
            elif index in twin:
                twin[index].set_value(entry.value, skip_validation=True)
