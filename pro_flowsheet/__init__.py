"""Design and optimize pressure-retarded osmosis plants::

    import pro_flowsheet as pro
    best = pro.optimize(pro.load_case("river_sea"), "power_density")

Names load on first use, as importing IDAES takes seconds.
"""

from importlib import import_module
from threading import RLock
from typing import TYPE_CHECKING, Any

from pro_flowsheet.aliases import install as _install_aliases
from pro_flowsheet.display import display_with as _display_with
from pro_flowsheet.errors import ConvergenceError, Failure, InfeasibleError, InputError, ProFlowsheetError, SolveError
from pro_flowsheet.home import provide_idaes_folder as _provide_idaes_folder

if TYPE_CHECKING:
    from pro_flowsheet.laboratory.calibrations.calibration import calibrate
    from pro_flowsheet.laboratory.calibrations.history import calibrate_rows
    from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory
    from pro_flowsheet.laboratory.coupons.curve import coupon_curve
    from pro_flowsheet.laboratory.coupons.result import CouponCurve
    from pro_flowsheet.laboratory.fits.fitting import fit
    from pro_flowsheet.laboratory.fits.result import Fit
    from pro_flowsheet.model.solver import use_as_default_solver
    from pro_flowsheet.output.diagram import flowsheet_svg
    from pro_flowsheet.output.exports import save_table
    from pro_flowsheet.output.plots.calibration import plot_calibration
    from pro_flowsheet.output.plots.coupon import plot_coupon
    from pro_flowsheet.output.plots.fit import plot_fit
    from pro_flowsheet.output.plots.lifetime import plot_lifetime
    from pro_flowsheet.output.plots.losses import plot_losses
    from pro_flowsheet.output.plots.profiles import plot_profile, plot_profiles
    from pro_flowsheet.output.plots.sweep import plot_sweep
    from pro_flowsheet.output.plots.tornado import plot_sensitivities
    from pro_flowsheet.output.plots.trade_off import plot_trade_off
    from pro_flowsheet.output.plots.uncertainty import plot_uncertainty
    from pro_flowsheet.output.plots.window import plot_window
    from pro_flowsheet.output.plots.year import plot_year
    from pro_flowsheet.output.report import write_report
    from pro_flowsheet.plant.case import Case, bundled_cases, load_case
    from pro_flowsheet.plant.case.metrics import Metric, register_metric
    from pro_flowsheet.plant.flowsheets.outline import paths_of
    from pro_flowsheet.plant.results.result import Result, load_result
    from pro_flowsheet.plant.results.waters import Waters, describe_waters
    from pro_flowsheet.studies.lifetime.result import Lifetime
    from pro_flowsheet.studies.lifetime.study import lifetime
    from pro_flowsheet.studies.optimization.build import build
    from pro_flowsheet.studies.optimization.comparison import compare, trade_off
    from pro_flowsheet.studies.optimization.membranes import rank_membranes
    from pro_flowsheet.studies.optimization.optimizer import optimize
    from pro_flowsheet.studies.optimization.read_back import result_of
    from pro_flowsheet.studies.runner.study import run_study
    from pro_flowsheet.studies.simulation.cache import clear_cache
    from pro_flowsheet.studies.simulation.dilution import dilution_losses
    from pro_flowsheet.studies.simulation.simulator import simulate
    from pro_flowsheet.studies.sweeps.file import load_sweep
    from pro_flowsheet.studies.sweeps.sweep import sweep
    from pro_flowsheet.studies.synthesis.search import search
    from pro_flowsheet.studies.tables import LayoutRanking, MembraneRanking, Ranking, Sweep, TradeOff
    from pro_flowsheet.studies.uncertainty.result import Spread, UncertaintyResult
    from pro_flowsheet.studies.uncertainty.study import uncertainty
    from pro_flowsheet.studies.years.design import build_year, design
    from pro_flowsheet.studies.years.operate import operate
    from pro_flowsheet.studies.years.year import Year

_provide_idaes_folder()
_install_aliases()

_NAMES = {
    "laboratory.calibrations.calibration": "calibrate",
    "laboratory.calibrations.history": "calibrate_rows",
    "laboratory.calibrations.result": "Calibration CalibrationHistory",
    "laboratory.coupons.curve": "coupon_curve",
    "laboratory.coupons.result": "CouponCurve",
    "laboratory.fits.fitting": "fit",
    "laboratory.fits.result": "Fit",
    "model.solver": "use_as_default_solver",
    "output.diagram": "flowsheet_svg",
    "output.exports": "save_table",
    "output.plots.calibration": "plot_calibration",
    "output.plots.coupon": "plot_coupon",
    "output.plots.fit": "plot_fit",
    "output.plots.lifetime": "plot_lifetime",
    "output.plots.losses": "plot_losses",
    "output.plots.profiles": "plot_profile plot_profiles",
    "output.plots.sweep": "plot_sweep",
    "output.plots.tornado": "plot_sensitivities",
    "output.plots.trade_off": "plot_trade_off",
    "output.plots.uncertainty": "plot_uncertainty",
    "output.plots.window": "plot_window",
    "output.plots.year": "plot_year",
    "output.report": "write_report",
    "plant.case": "Case bundled_cases load_case",
    "plant.flowsheets.outline": "paths_of",
    "plant.results.result": "Result load_result",
    "plant.results.waters": "Waters describe_waters",
    "studies.lifetime.result": "Lifetime",
    "studies.lifetime.study": "lifetime",
    "studies.optimization.comparison": "compare trade_off",
    "studies.optimization.membranes": "rank_membranes",
    "studies.optimization.optimizer": "optimize",
    "studies.simulation.cache": "clear_cache",
    "studies.simulation.dilution": "dilution_losses",
    "studies.simulation.simulator": "simulate",
    "studies.optimization.build": "build",
    "studies.optimization.read_back": "result_of",
    "studies.runner.study": "run_study",
    "studies.tables": "LayoutRanking MembraneRanking Ranking Sweep TradeOff",
    "plant.case.metrics": "Metric register_metric",
    "studies.sweeps.file": "load_sweep",
    "studies.sweeps.sweep": "sweep",
    "studies.synthesis.search": "search",
    "studies.uncertainty.result": "Spread UncertaintyResult",
    "studies.uncertainty.study": "uncertainty",
    "studies.years.design": "build_year design",
    "studies.years.operate": "operate",
    "studies.years.year": "Year",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
#: Pyomo's circular imports fail if two threads start on them at once.
_LOADING = RLock()

__all__ = [
    "Calibration",
    "CalibrationHistory",
    "Case",
    "ConvergenceError",
    "CouponCurve",
    "Failure",
    "Fit",
    "InfeasibleError",
    "InputError",
    "LayoutRanking",
    "Lifetime",
    "MembraneRanking",
    "Metric",
    "ProFlowsheetError",
    "Ranking",
    "Result",
    "SolveError",
    "Spread",
    "Sweep",
    "TradeOff",
    "UncertaintyResult",
    "Waters",
    "Year",
    "build",
    "build_year",
    "bundled_cases",
    "calibrate",
    "calibrate_rows",
    "clear_cache",
    "compare",
    "coupon_curve",
    "describe_waters",
    "design",
    "dilution_losses",
    "fit",
    "flowsheet_svg",
    "lifetime",
    "load_case",
    "load_result",
    "load_sweep",
    "operate",
    "optimize",
    "paths_of",
    "plot_calibration",
    "plot_coupon",
    "plot_fit",
    "plot_lifetime",
    "plot_losses",
    "plot_profile",
    "plot_profiles",
    "plot_sensitivities",
    "plot_sweep",
    "plot_trade_off",
    "plot_uncertainty",
    "plot_window",
    "plot_year",
    "rank_membranes",
    "register_metric",
    "result_of",
    "run_study",
    "save_table",
    "search",
    "simulate",
    "sweep",
    "trade_off",
    "uncertainty",
    "use_as_default_solver",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _LOADING:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def _notebook_page(study: object) -> str | None:
    with _LOADING:
        from pro_flowsheet.output.notebook import notebook_page
    return notebook_page(study)


_display_with(_notebook_page)


def __dir__() -> list[str]:
    return __all__
