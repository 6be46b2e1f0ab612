"""Each study's main plot, and any other, as a picture within a page."""

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory
from pro_flowsheet.laboratory.coupons.result import CouponCurve
from pro_flowsheet.laboratory.fits.result import Fit
from pro_flowsheet.output.plots.calibration import figure_shape, plot_calibration
from pro_flowsheet.output.plots.coupon import plot_coupon
from pro_flowsheet.output.plots.fit import grid_of, plot_fit
from pro_flowsheet.output.plots.lifetime import plot_lifetime
from pro_flowsheet.output.plots.losses import plot_losses
from pro_flowsheet.output.plots.uncertainty import plot_uncertainty
from pro_flowsheet.output.plots.waters import draw_saturation
from pro_flowsheet.output.plots.year import plot_year
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.plant.results.waters import Waters
from pro_flowsheet.studies.lifetime.result import Lifetime
from pro_flowsheet.studies.uncertainty.result import UncertaintyResult
from pro_flowsheet.studies.years.year import Year


def picture(draw: Callable[[Any], Any], inches: tuple[float, float], grid: tuple[int, int] = (1, 1)) -> str:
    """A plot on a grid of axes, as SVG in base64."""
    figure, image = Figure(figsize=inches, layout="constrained"), io.BytesIO()
    draw(figure.subplots(*grid))
    for ax in figure.axes:
        ax.set_visible(ax.has_data())
    with mpl.rc_context({"svg.fonttype": "none"}):  # a browser has letters that matplotlib's font lacks
        figure.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()


def main_picture(study: object) -> str | None:
    """The plot that says most of a study, if it has one."""
    match study:
        case Result():
            return picture(lambda ax: plot_losses(study, ax), (10, 2.4))
        case Year():
            return picture(lambda axes: plot_year(study, axes), (10, 6), (3, 1))
        case Lifetime():
            return picture(lambda axes: plot_lifetime(study, axes), (10, 6), (2, 1))
        case UncertaintyResult():
            return picture(lambda axes: plot_uncertainty(study, axes), (10, 4.2), (1, 2))
        case Waters() if any(water["saturation"] for water in study.by_name.values()):
            return picture(lambda ax: draw_saturation(study, ax), (8, 3.2))
        case Fit():
            rows, columns = grid_of(study)
            return picture(lambda axes: plot_fit(study, axes), (5 * columns, 3.8 * rows), (rows, columns))
        case CouponCurve():
            return picture(lambda axes: plot_coupon(study, axes), (10, 4.4), (1, 2))
        case Calibration() | CalibrationHistory():
            return picture(lambda axes: plot_calibration(study, axes), *figure_shape(study))
    return None
