"""The plot of a fit."""

import pytest
from matplotlib.figure import Figure

from pro_flowsheet.laboratory.fits.fitting import fit
from pro_flowsheet.output.plots.fit import plot_fit
from tests.fits.bench import FO_RUNS, PRO_RUNS, REJECTION, RO_RUNS, SALT, WATER, exact, example, fluxes, mixed

MIXED = mixed(RO_RUNS + FO_RUNS + PRO_RUNS)


@pytest.fixture(scope="module")
def together():
    return fit(MIXED, water_noise="2 %", salt_noise="5 %")


def test_the_plot_shows_each_series_and_its_curve_on_the_axes_given():
    fitted = fit("synthetic_runs")
    given = Figure().subplots(1, 2)
    assert plot_fit(fitted, given) == list(given)
    pressures, curve = given[0].lines[0].get_data()
    assert curve[-1] == pytest.approx(fluxes(35, 0, pressures[-1], 25, *fitted.parameters["value"])[0], rel=1e-8)
    assert list(given[0].containers[0][0].get_ydata()) == list(example()[WATER][:4].map(pytest.approx))
    assert len(given[0].get_legend().get_texts()) == 4


def test_each_kind_of_run_is_drawn_over_what_was_varied_in_it(together):
    axes = plot_fit(together, Figure().subplots(3, 2))
    assert [(ax.get_title("left"), ax.get_xlabel()) for ax in axes[::2]] == [
        ("AL-DS, draw 60 g/L", "Pressure difference, bar"),
        ("AL-FS, feed 0 g/L, 0 bar", "Draw salinity, g/L"),
        ("RO", "Pressure difference, bar"),
    ]
    draws, curve = axes[2].lines[0].get_data()
    assert curve[20] == pytest.approx(fluxes(draws[20], 0, 0, 25, mode="FO")[0], rel=1e-5)
    assert list(axes[5].containers[0][0].get_ydata()) == pytest.approx(list(MIXED[REJECTION].dropna()))


def test_too_few_axes_for_the_kinds_still_show_every_run(together):
    (ax,) = plot_fit(together, Figure().subplots())
    assert ax.get_xlabel() == "Fitted water flux, LMH"
    assert sum(len(points[0].get_ydata()) for points in ax.containers) == len(MIXED)


def test_runs_with_many_waters_are_plotted_against_their_fit():
    table = exact([(10 * step, step, 0, 25) for step in range(2, 10)]).drop(columns=SALT)
    (ax,) = plot_fit(fit(table), Figure().subplots(1, 2))
    assert ax.get_xlabel() == "Fitted water flux, LMH"
