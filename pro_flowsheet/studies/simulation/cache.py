"""Keep compiled plants between calls, so that a loop or a notebook builds each structure once."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pro_flowsheet.model.chemistry.memory import forget
from pro_flowsheet.model.physics.correlations import FRICTION, MASS_TRANSFER
from pro_flowsheet.model.physics.own_functions import is_bundled
from pro_flowsheet.model.physics.transport import own_transport_laws
from pro_flowsheet.model.properties.solution import SOLUTIONS
from pro_flowsheet.model.solver.cells import forget_cells
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import own_metrics
from pro_flowsheet.plant.flowsheets.assembly import layout_of
from pro_flowsheet.plant.flowsheets.inputs import structure
from pro_flowsheet.plant.graphs.kinds import own_kinds

#: Enough to compare every configuration in a loop.
MOST_KEPT = 16

_Study = TypeVar("_Study")
_kept: OrderedDict[Hashable, Any] = OrderedDict()


def _is_all_ours(case: Case) -> bool:
    """Whether the plant runs no code of the user's, which could give other equations each time that it is called."""
    parts = SOLUTIONS[case.solution.model], *MASS_TRANSFER.values(), *FRICTION.values()
    has_own = case.holds_functions() or own_metrics() or own_transport_laws() or own_kinds()
    return not has_own and all(map(is_bundled, (*parts, layout_of(case))))


@contextmanager
def kept(case: Case, runs_own_code: bool, purpose: Hashable, new: Callable[[], _Study]) -> Iterator[_Study]:
    """The study that last served this purpose and structure, or a `new` one. The caller must be `guarded`.

    It is kept again only if the block ends well, as a failure or an interrupt can leave its plant half changed.
    """
    if runs_own_code or not _is_all_ours(case):
        yield new()
        return
    key = purpose, structure(case)
    study = _kept.pop(key, None) or new()
    yield study
    _kept[key] = study
    if len(_kept) > MOST_KEPT:
        _kept.popitem(last=False)


@guarded
def clear_cache() -> None:
    """Free the compiled plants and the fitted chemistry that are kept, so that the next call makes them anew.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.clear_cache()
    """
    _kept.clear()
    forget()
    forget_cells()
