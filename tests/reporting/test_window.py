import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pro_flowsheet as pro

X, Y = "draw.flow (m3/h)", "feed.flow (m3/h)"
FRICTION = "draw below ambient pressure"
DOUBTFUL = "not known: the edge lies between points"


@pytest.fixture
def table():
    """Power rises with both flows. Limits close the left and the top, and friction the right."""

    def row(x, y):
        if x > 8:
            return x, y, "infeasible", "draw_below_ambient_pressure", "", None, f"it would leave at -{x}.5 bar."
        broken = ["limits.draw_flow (min)"] * (x < 3) + ["limits.feed_flow (max)"] * (y > 7)
        return x, y, "ok", "", " | ".join(broken), x + y, ""

    rows = itertools.starmap(row, itertools.product(range(1, 11), repeat=2))
    table = pd.DataFrame(rows, columns=[X, Y, "status", "cause_code", "broken_limits", "net_power_W", "cause"])
    table.attrs = {"inputs": {"draw.flow": X, "feed.flow": Y}, "figure": "net_power_W"}
    return table


@pytest.fixture
def ax():
    return Figure().add_subplot()


def regions_at(ax, point):
    named = (region for region in ax.collections if not region.get_label().startswith("_"))
    return {region.get_label() for region in named if region.get_paths()[0].contains_point(point)}


def test_the_window_shows_what_closes_each_edge_and_the_best_safe_point(table, ax):
    assert pro.plot_window(table, ax=ax) is ax
    assert regions_at(ax, (5, 5)) == {"safe"}
    assert regions_at(ax, (2, 5)) == {"limits.draw_flow (min)"}
    assert regions_at(ax, (2, 9)) == {"limits.draw_flow (min)", "limits.feed_flow (max)"}
    assert regions_at(ax, (9.5, 5)) == {FRICTION}
    assert ax.lines[-1].get_xydata().tolist() == [[8, 7]]


def test_the_axes_can_be_chosen_by_key(table, ax):
    pro.plot_window(table, x="feed.flow", ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Feed flow, m³/h", "Draw flow, m³/h")
    assert regions_at(ax, (5, 9.5)) == {FRICTION}


def test_a_window_with_no_solved_point_still_explains_itself(table, ax):
    pro.plot_window(table[table["status"] != "ok"].drop(columns="net_power_W"), ax=ax)
    assert ax.get_title() == "No point is safe"
    assert [text.get_text().replace("\n", " ") for text in ax.get_legend().get_texts()] == [FRICTION.capitalize()]


def test_a_figure_that_is_minimized_is_best_where_it_is_least(table):
    table = table.rename(columns={"net_power_W": "energy_consumption_kWh_m3"})
    assert list(table.loc[pro.Sweep.of(table).best_point("energy_consumption_kWh_m3"), [X, Y]]) == [3, 1]


def test_a_window_needs_two_keys_and_a_known_figure(table, ax):
    with pytest.raises(pro.InputError, match="two keys"):
        pro.plot_window(table[table[Y] == 1], ax=ax)
    with pytest.raises(pro.InputError, match="Did you mean 'net_power_W'"):
        pro.plot_window(table, figure="net_powr", ax=ax)


def test_lines_run_along_one_key_with_one_for_each_value_of_the_other(table, ax):
    pro.plot_sweep(table[table[Y] <= 2], ax=ax)
    lines = {line.get_label(): line for line in ax.lines}
    assert list(lines["Feed flow 2 m³/h"].get_ydata()[:8]) == [3, 4, 5, 6, 7, 8, 9, 10]
    assert set(lines[FRICTION].get_xdata()) == {9, 10}
    assert set(lines["limits.draw_flow (min)"].get_xdata()) == {1, 2}


@pytest.mark.parametrize("keys", [["draw.salinity (g/L)"], ["draw.salinity (g/L)", "feed.salinity (g/L)"]])
def test_a_tables_rows_go_by_their_names_which_stay_text(keys, ax):
    names = ["Nov", "Dec", r"$\frac{ Jan $"]
    months = pd.DataFrame({"$month^$": names, "draw.salinity (g/L)": [35, 30, 33], "feed.salinity (g/L)": [0, 1, 2]})
    table = pro.sweep("river_sea", table=months[["$month^$", *keys]])
    pro.plot_sweep(table, figure="net_power_W", ax=ax).figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == names
    assert list(ax.lines[0].get_ydata()) == list(table["net_power_W"])


def test_a_table_crossed_with_a_grid_has_a_line_along_its_names_for_each_grid_value(ax):
    months = pd.DataFrame({"month": ["Jan", "Feb"], "draw.salinity (g/L)": [35, 30], "feed.salinity (g/L)": [0, 1]})
    pro.plot_sweep(pro.sweep("river_sea", {"draw.pressure": "10, 14 bar"}, table=months), ax=ax)
    assert [line.get_label() for line in ax.lines[:2]] == ["Draw pressure 10 bar", "Draw pressure 14 bar"]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Jan", "Feb"]


def test_green_ends_at_the_limit(ax):
    case = pro.load_case("river_sea", {"limits.max_pressure": "16 bar"})
    pro.plot_window(pro.sweep(case, {"draw.pressure": "12 to 20 bar by 4", "feed.flow": "0.3, 0.4 m3/h"}), ax=ax)
    assert regions_at(ax, (15.99, 0.33)) == {"safe"}
    assert regions_at(ax, (16.01, 0.33)) == {DOUBTFUL}
    assert regions_at(ax, (19, 0.33)) == {"limits.max_pressure (max)"}


@pytest.mark.parametrize("flows", [[1, 2, 3, 5, 9, 10], [0.01, 0.1, 1, 10, 100, 1000]], ids=["uneven", "log"])
def test_every_place_is_in_the_legend_and_is_green_only_between_four_safe_points(flows, table, ax):
    random = np.random.default_rng(1)
    kinds = [
        ("ok", "", ""),
        ("ok", "", "limits.draw_flow (min)"),
        ("infeasible", FRICTION.replace(" ", "_"), ""),
        ("error", "?", ""),
        (),
    ]
    drawn = {(x, y): kinds[random.choice(5, p=[0.7, 0.1, 0.06, 0.06, 0.08])] for x in flows for y in range(8)}
    rows = pd.DataFrame([(*at, *kind) for at, kind in drawn.items() if kind], columns=table.columns[:5]).assign(
        cause=""
    )
    pro.plot_window(rows, X, Y, ax=ax)
    found = set()
    for (left, right), bottom in itertools.product(itertools.pairwise(flows), range(7)):
        known = all(drawn[x, y] == kinds[0] for x in (left, right) for y in (bottom, bottom + 1))
        for across, up in itertools.product((0.02, 0.45, 0.98), repeat=2):
            (region,) = regions_at(ax, (left + across * (right - left), bottom + up))
            assert (region == "safe") == known
            found.add(region)
    assert found == {"safe", DOUBTFUL, "limits.draw_flow (min)", FRICTION, "error", "no point in the sweep"}
    in_words = {"Lower limit: draw flow" if "limits" in region else region.capitalize() for region in found}
    assert in_words <= {text.get_text().replace("\n", " ") for text in ax.get_legend().get_texts()}


def test_a_safe_point_with_no_safe_neighbour_is_marked_on_a_fine_grid(table, ax):
    points = itertools.product(range(40), range(3))
    rows = [(x, y, "ok" if x < 5 or (x, y) == (20, 1) else "error", "", "") for x, y in points]
    pro.plot_window(pd.DataFrame(rows, columns=table.columns[:5]).assign(cause=""), X, Y, ax=ax)
    assert {line.get_label(): line.get_xydata().tolist() for line in ax.lines} == {"safe point": [[20, 1]]}
