"""Design and optimize pressure-retarded osmosis plants.

    import pro_flowsheet as pro
    best = pro.optimize(pro.load_case("river_sea"), "power_density")

Names load on first use, as importing IDAES takes seconds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pro_flowsheet.errors import ConvergenceError, InfeasibleError, InputError, ProFlowsheetError, SolveError

if TYPE_CHECKING:
    from pro_flowsheet.case import Case, bundled_cases, load_case
    from pro_flowsheet.case.table_writing import save_table
    from pro_flowsheet.reporting.window import plot_sweep, plot_window
    from pro_flowsheet.solver import use_as_default_solver
    from pro_flowsheet.studies.comparison import compare, trade_off
    from pro_flowsheet.studies.optimization import optimize
    from pro_flowsheet.studies.result import Result, load_result
    from pro_flowsheet.studies.simulation import build, simulate
    from pro_flowsheet.studies.sweep_file import load_sweep
    from pro_flowsheet.studies.sweeping import sweep

_HOMES = {
    "Case": "case",
    "bundled_cases": "case",
    "load_case": "case",
    "use_as_default_solver": "solver",
    "compare": "studies.comparison",
    "trade_off": "studies.comparison",
    "optimize": "studies.optimization",
    "Result": "studies.result",
    "load_result": "studies.result",
    "build": "studies.simulation",
    "simulate": "studies.simulation",
    "save_table": "case.table_writing",
    "plot_sweep": "reporting.window",
    "plot_window": "reporting.window",
    "load_sweep": "studies.sweep_file",
    "sweep": "studies.sweeping",
}

__all__ = [
    "Case",
    "ConvergenceError",
    "InfeasibleError",
    "InputError",
    "ProFlowsheetError",
    "Result",
    "SolveError",
    "build",
    "bundled_cases",
    "compare",
    "load_case",
    "load_result",
    "load_sweep",
    "optimize",
    "plot_sweep",
    "plot_window",
    "save_table",
    "simulate",
    "sweep",
    "trade_off",
    "use_as_default_solver",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
