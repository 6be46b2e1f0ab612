"""A layout's graph, for questions that come before any solve."""

from idaes.core import FlowsheetBlock
from pyomo.environ import ConcreteModel

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.own_functions import is_bundled
from pro_flowsheet.model.properties.package import SalineParameterBlock
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.names import known_name
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.case.staging import fitted
from pro_flowsheet.plant.flowsheets.assembly import assemble, layout_of
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.inputs import Inputs
from pro_flowsheet.plant.flowsheets.layouts import LAYOUTS, Layout
from pro_flowsheet.plant.graphs.bundled import DESALINATION_PLANTS, POWER_PLANTS, DesalinationPlant
from pro_flowsheet.plant.graphs.graph import Graph

_has_machines: dict[Layout, bool] = {}


@guarded
def graph_of(case: Case) -> Graph:
    """The graph of a case's plant. The case need not give its pressures."""
    if case.own_layout is not None:
        return case.own_layout.graph(case.feed.pressure is not None)
    case = fitted(case.with_values({"draw.pressure": ["1 bar"] * len(case.pressurized_stages) or None}))[0]
    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.properties = SalineParameterBlock(solution=case.properties())
    plant = Builder(case, model.fs, model.fs.properties, Inputs(model.fs, case))
    assemble(plant, layout_of(case))
    return plant.graph


def has_machines(case: Case) -> bool:
    """Whether a case's plant is more than membranes alone. A function is asked once, as that takes a flowsheet."""
    if case.own_layout is not None:
        return not graph_of(case).is_bare
    if (layout := layout_of(case)) not in _has_machines:
        _has_machines[layout] = not graph_of(case).is_bare
    return _has_machines[layout]


def parts_of(case: Case, machines: bool | None = None) -> list[str]:
    """Which of the parts that a metric may need a case's plant has. Say if it has `machines`, where that is known."""
    has = {"stage": case.stage_count, "machines": has_machines(case) if machines is None else machines}
    has |= {
        "product": case.swro_plant is not None,
        "existing": case.swro_plant is not None and case.get("swro.existing") is not None,
    }
    return [part for part, is_there in has.items() if is_there]


def paths_of(configuration: str, case: CaseLike = "river_sea") -> list[str]:
    """Write a bundled layout as the `paths` of a `[layouts.NAME]` table, to start one's own from.

    Args:
        configuration: The layout's name.
        case: Anything that `load_case` takes. It gives the `stages` of a layout that has any number of them, and the
            passes of a desalination plant. It may hold the layout itself.

    Returns:
        The paths, each a row of units joined by `->`.

    Raises:
        InputError: The name is unknown, or the layout has equations of its own, as three of the hybrids do.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.paths_of("single_pt")[0]
        'draw -> draw_pump -> stage_1.draw -> turbine_1 -> out'
    """
    return paths_and_fractions(configuration, load_case(case))[0]


def paths_and_fractions(configuration: str, case: Case) -> tuple[list[str], dict[str, float]]:
    """The `paths_of` a layout, with the shares of its splits."""
    name = known_name(configuration, case.configurations(), key="configuration")
    if case.layouts and name in case.layouts:
        return list(case.layouts[name].paths), dict(case.layouts[name].fractions)
    if name not in (*POWER_PLANTS, *DESALINATION_PLANTS) or not is_bundled(LAYOUTS[name]):
        raise InputError(f"{name} has equations of its own, which paths cannot say.")
    if name in DESALINATION_PLANTS:
        return _desalination_paths(DESALINATION_PLANTS[name], case)
    return POWER_PLANTS[name](case.with_values({"configuration": name, "layouts": None}).stage_count), {}


def _desalination_paths(layout: DesalinationPlant, case: Case) -> tuple[list[str], dict[str, float]]:
    """For a case with no `[swro]`, the simplest plant that shows the layout."""
    if not case.swro:
        return layout.paths(passes=2 if layout.recycles else 1), dict.fromkeys(layout.shares, 1.0)
    fractions = {split: case.get(key) for split, key in layout.shares.items()}
    return layout.paths(case.swro.pass_count, case.swro.energy_recovery), fractions
