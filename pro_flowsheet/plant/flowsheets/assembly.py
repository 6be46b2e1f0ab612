"""Build the layout that a case names: from its own `paths`, or by a registered function."""

from pyomo.environ import Constraint

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.own_functions import call_own, check_solvable, is_bundled
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.from_paths import own_layout
from pro_flowsheet.plant.flowsheets.layouts import LAYOUTS, Layout
from pro_flowsheet.plant.flowsheets.own import FLOWSHEET_ADVICE


def layout_of(case: Case) -> Layout:
    """The function that builds a case's plant."""
    return LAYOUTS[case.configuration] if case.own_layout is None else own_layout


def assemble(plant: Builder, layout: Layout) -> None:
    """Build and complete a layout. Raises `InputError` if it is faulty."""
    role = f"the layout {plant.case.configuration}"
    if is_bundled(layout):
        layout(plant)
    else:
        call_own(role, layout, plant, advice=FLOWSHEET_ADVICE)
        added = plant.fs.component_data_objects(Constraint, active=True, descend_into=False)
        check_solvable(role, layout, (constraint.expr for constraint in added))
    try:
        plant.complete()
        _check_purpose(plant)
    except InputError as error:
        raise InputError(f"{role}: {error}", code=error.code) from None


def _check_purpose(plant: Builder) -> None:
    """A case is read before a function has a graph, so it has gone by the function's `Configuration`."""
    if (has_product := plant.product is not None) != plant.case.layout.desalinates:
        raise InputError(
            f"it has {'a' if has_product else 'no'} product, so its Configuration needs desalinates={has_product}."
        )
