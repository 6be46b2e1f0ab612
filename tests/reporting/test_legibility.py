"""Every plot in a journal's column and at its own size, and the `labels` and `legend` that all of them take."""

import re
from functools import cache, partial

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.legend import Legend

import pro_flowsheet as pro
from tests.reporting.legibility import COLUMN, drawn_texts, faults

MONTHS = pd.date_range("2030-01", periods=12, freq="MS").month_name()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@cache
def plant(configuration="dual_1px_2ht"):
    pressure = ["15 bar", "12 bar"] if configuration == "dual_1px_2ht" else "14 bar"
    return pro.simulate(pro.load_case("river_sea", {"configuration": configuration, "draw.pressure": pressure}))


@cache
def window():
    case = pro.load_case("river_sea", {"limits.max_pressure": "16 bar"})
    return pro.sweep(case, {"draw.pressure": "8 to 32 bar by 6", "feed.flow": "0.1 to 0.5 m3/h by 0.2"})


def plants():
    return {name: plant(name) for name in ("single_px", "single_pt", "dual_1px_1ht", "dual_1px_2ht")}


def year():
    hours = [730] * 10 + [60, 1400]  # a short period leaves its name no room
    return pro.operate("river_sea", pd.DataFrame({"month": MONTHS, "hours": hours, "draw.salinity (g/L)": 33}))


def spread():
    ranges = {"draw.salinity": ["30 g/L", "37 g/L"], "membrane.structural_parameter": ["300 um", "600 um"]}
    case = pro.load_case("river_sea", {f"uncertain.{key}": ends for key, ends in ranges.items()})
    return pro.uncertainty(case, samples=16)


def front():
    points = pd.DataFrame({"specific_energy_kWh_m3": [0.15, 0.11, 0.07], "power_density_W_m2": [1.0, 3.0, 3.8]})
    return pd.concat([points.assign(configuration="single_px"), (0.9 * points).assign(configuration="dual_1px_1ht")])


#: Each plot's arguments, its grid of axes and its height in mm in a column, and a name that it shows.
PLOTS = {
    "plot_profile": (lambda: (plant(), "pressure"), (1, 1), 55, "Draw, osmotic"),
    "plot_profiles": (lambda: (plant(),), (3, 2), 140, "water_flux"),
    "plot_losses": (lambda: (plants(),), (1, 1), 55, "single_px"),
    "plot_sensitivities": (lambda: (pro.optimize("river_sea"),), (1, 1), 70, "draw.salinity"),
    "plot_trade_off": (lambda: (front(),), (1, 1), 55, "dual_1px_1ht"),
    "plot_sweep": (lambda: (window(), None, None), (1, 1), 75, "feed.flow"),
    "plot_window": (lambda: (window(), None, None, None), (1, 1), 90, "limits.max_pressure"),
    "plot_year": (lambda: (year(),), (3, 1), 90, "January"),
    "plot_uncertainty": (lambda: (spread(),), (2, 1), 90, "lcoe"),
    "plot_lifetime": (lambda: (pro.lifetime("fouling", hold=True),), (2, 1), 80, "Discounted"),
    "plot_calibration": (lambda: (pro.calibrate("test_rig", "test_rig"),), (2, 2), 100, "permeate flow"),
    "plot_fit": (lambda: (pro.fit("synthetic_ro_fo"),), (2, 2), 110, "Rejection"),
    "plot_coupon": (
        lambda: (pro.coupon_curve("straub_2014", measured="straub_2014", model="nacl"),),
        (2, 1),
        100,
        "Series 2",
    ),
}


def shown(figure):
    return [" ".join(text.get_text().split()) for text in drawn_texts(figure)]


def column(grid=(1, 1), millimetres=55, layout="constrained"):
    figure = Figure(figsize=(COLUMN, millimetres / 25.4), layout=layout)
    return figure, figure.subplots(*grid)


def test_every_public_plot_is_checked_here():
    assert set(PLOTS) == {name for name in pro.__all__ if name.startswith("plot_")}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_is_legible_in_a_column_and_at_its_own_size_and_obeys_labels_and_legend(name):
    arguments, grid, height, known = PLOTS[name]
    plot = partial(getattr(pro, name), *arguments())
    with plt.rc_context({"font.size": 7}):
        figure, axes = column(grid, height)
        plot(axes)
        assert faults(figure) == []
        assert not [text for text in shown(figure) if re.search(r"\w_\w|[a-z]\.[a-z]", text)]
        assert figure.findobj(Legend)
        figure, axes = column(grid, height)
        plot(axes, labels={known: "Mine"})
        assert any("Mine" in text for text in shown(figure))
    plot()
    assert faults(plt.gcf()) == []
    plot(legend=False)
    assert not plt.gcf().findobj(Legend)


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [MONTHS, pd.date_range("2030-01-01", periods=12, freq="9D"), [f"Sampling site {n} upstream" for n in range(12)]],
    ids=["months", "dates", "long names"],
)
def test_a_sweeps_named_rows_are_legible_in_a_column(names):
    table = pro.sweep("river_sea", table=pd.DataFrame({"when": names, "draw.salinity (g/L)": range(28, 40)}))
    with plt.rc_context({"font.size": 7}):
        figure, ax = column(millimetres=65)
        pro.plot_sweep(table, ax=ax)
        assert faults(figure) == []


@pytest.mark.slow
def test_layouts_along_the_bottom_keep_their_whole_names():
    table = pro.sweep("river_sea", {"configuration": ["single_px", "single_pt", "dual_1px_1ht"]})
    with plt.rc_context({"font.size": 7}):
        figure, ax = column()
        pro.plot_sweep(table, ax=ax)
        assert faults(figure) == []
    assert "Two stages at one pressure, with an exchanger" in shown(figure)


@pytest.mark.slow
def test_a_logs_history_is_legible_in_a_column():
    history = pro.calibrate_rows("ro_train", "ro_train")
    with plt.rc_context({"font.size": 7}):
        figure, axes = column((len(history.parameters), 1), 100)
        pro.plot_calibration(history, axes, labels={"swro.pass_1.water_permeability": "A"})
        assert faults(figure) == []
    assert "A, LMH/bar" in shown(figure)


@pytest.mark.slow
def test_each_flagged_test_is_named_in_the_legend_by_a_marker_of_its_own():
    data = pro.calibrate("test_rig", "test_rig").to_dict()
    for test in data["tests"][:2]:
        test["flags"] = "outlier"
    ax = pro.plot_calibration(pro.Calibration(data), Figure().subplots(3))[0]
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names[2:] == [f"Line {test['line']}, flagged" for test in data["tests"][:2]]
    assert len({line.get_marker() for line in ax.lines[1:]}) == 3


def test_the_check_finds_each_kind_of_fault():
    figure, ax = column(layout=None)
    ax.plot([0, 1], label="line")
    ax.legend(loc="center")
    for x, y, text, size in (
        (0.3, 0.3, "one", 8),
        (0.31, 0.3, "two", 8),
        (0.98, 0.9, "edge", 8),
        (0.7, 0.2, "fine", 5),
    ):
        figure.text(x, y, text, fontsize=size)
    expected = {"'one' overlaps 'two'", "'edge' is cut off", "'fine' is too small", "a legend lies on the data"}
    assert expected <= set(faults(figure))


@pytest.mark.parametrize(("place", "layout"), [("above", "constrained"), ("right", "constrained"), ("below", None)])
def test_a_legend_goes_where_it_is_told_and_stays_in_a_figure_with_or_without_a_layout(place, layout):
    with plt.rc_context({"font.size": 7}):
        figure, ax = column(layout=layout)
        pro.plot_losses({"A": plant()}, ax, legend=place)
        assert faults(figure) == []
    box, frame = ax.get_legend().get_window_extent(), ax.bbox
    assert {"above": box.y0 > frame.y1, "right": box.x0 > frame.x1, "below": box.y1 < frame.y0}[place]


def test_a_legend_may_stand_inside_at_one_of_matplotlibs_places():
    ax = pro.plot_profile(plant(), "flow", Figure().subplots(), legend="upper left")
    box = ax.get_legend().get_window_extent().transformed(ax.transAxes.inverted())
    assert 0 < box.x0 < box.x1 < 0.5 < box.y0 < box.y1 < 1


def test_a_label_goes_by_a_name_or_by_the_words_and_an_empty_one_hides_them():
    labels = {"dual_1px_2ht": "Plant B", "friction": "$\\frac{ and $", "Net power": "Output", "Pumps": "", "title": "T"}
    texts = shown(pro.plot_losses(plant(), labels=labels).figure)
    assert {"Plant B", "$\\frac{ and $", "Output", "T", "Turbines"} <= set(texts)
    assert not {"Friction", "Net power", "Pumps"} & set(texts)


@pytest.mark.parametrize(("name", "label"), [("flow", "Q, m³/h"), ("Flow", "Q, m³/h"), ("Flow, m³/h", "Q")])
def test_an_axis_keeps_its_unit_unless_its_whole_label_is_replaced(name, label):
    assert pro.plot_profile(plant(), "flow", Figure().subplots(), labels={name: "Q"}).get_ylabel() == label


def test_a_users_own_names_are_not_put_in_words():
    ax = pro.plot_losses({"v1.2_final": plant()}, Figure().subplots())
    assert ax.get_yticklabels()[0].get_text() == "v1.2_final"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"labels": {"fricton": "Drag"}}, "shows nothing called 'fricton'. Did you mean 'friction'"),
        ({"labels": ["Drag"]}, "labels: must map names"),
        ({"labels": {"friction": 1}}, "labels: must map names"),
        ({"legend": "bellow"}, "Did you mean 'below'"),
        ({"legend": 3}, "legend: 3 is not True, False or a place"),
    ],
)
def test_a_label_or_a_place_that_means_nothing_is_refused_and_leaves_no_figure(settings, message):
    with pytest.raises(pro.InputError, match=message):
        pro.plot_losses(plant(), **settings)
    assert not plt.get_fignums()
