"""Any study's result as Jupyter shows it: the overview that the terminal and the report give, and its main plot."""

from collections.abc import Callable
from typing import Any

from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory
from pro_flowsheet.laboratory.coupons.result import CouponCurve
from pro_flowsheet.laboratory.fits.result import Fit
from pro_flowsheet.output.calibration import calibration_overview
from pro_flowsheet.output.coupon import coupon_overview
from pro_flowsheet.output.fit import fit_overview
from pro_flowsheet.output.lifetime import lifetime_overview
from pro_flowsheet.output.overview import Overview, result_overview, waters_overview
from pro_flowsheet.output.pictures import main_picture
from pro_flowsheet.output.rendering import render
from pro_flowsheet.output.wording import Wording
from pro_flowsheet.output.years import uncertainty_overview, year_overview
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.plant.results.waters import Waters
from pro_flowsheet.studies.lifetime.result import Lifetime
from pro_flowsheet.studies.uncertainty.result import UncertaintyResult
from pro_flowsheet.studies.years.year import Year

_OVERVIEWS: dict[type, Callable[[Any], Overview]] = {
    Result: result_overview,
    Year: year_overview,
    Lifetime: lifetime_overview,
    UncertaintyResult: uncertainty_overview,
    Waters: waters_overview,
    Fit: fit_overview,
    CouponCurve: coupon_overview,
    Calibration: calibration_overview,
    CalibrationHistory: calibration_overview,
}


def notebook_page(study: object) -> str | None:
    """HTML whose styles touch nothing else in a notebook, or None for a kind of result that has no overview."""
    overview_of = next((one for kind, one in _OVERVIEWS.items() if isinstance(study, kind)), None)
    if overview_of is None:
        return None
    wording = Wording(frozenset(study["case"].get("layouts", ()) if isinstance(study, Record) else ()))
    return str(render("notebook.html", overview=overview_of(study), picture=main_picture(study), wording=wording))
