"""Operating a design: why a period is shut down, and what a long table may skip without changing its answers."""

import json
import pickle
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.output.years import year_overview
from pro_flowsheet.studies.optimization import starts
from pro_flowsheet.studies.optimization.descent import Descent
from pro_flowsheet.studies.years.keys import with_turndown
from pro_flowsheet.studies.years.operator import Period
from pro_flowsheet.studies.years.packing import reported
from pro_flowsheet.studies.years.periods import Periods
from pro_flowsheet.studies.years.route import price_groups
from pro_flowsheet.studies.years.tuner import Tuner

FEED, PRICE = "feed.available_flow (m3/h)", "costs.electricity (USD/kWh)"
TABLES = "streams", "profiles", "elements", "case"


def refusal(changes):
    with pytest.raises(pro.InfeasibleError) as error:
        pro.optimize(pro.load_case("river_sea", changes), "net_power")
    return str(error.value)


def test_a_refusal_leaves_out_a_rating_that_could_be_met():
    """No flow is both under 0.3 and over 0.8 m3/h. The pump's power could be met with any of them."""
    bounds = {"optimize.bounds": {"feed.flow": ["0.8 m3/h", "2 m3/h"]}}
    cause = refusal(bounds | {"feed.available_flow": "0.3 m3/h", "ratings.draw_pump.power": "5 W"})
    assert "reaches 0.8 m3/h, above the limit of 0.3 m3/h" in cause
    assert "feed.flow is at its lower bound, 0.8" in cause
    assert "ratings" not in cause


@pytest.mark.slow
def test_a_refusal_names_both_of_two_limits_that_exclude_each_other():
    """All the draw passes the exchanger, and 2/3 m3/h misses each limit by a third."""
    others = {"ratings.turbine_1.power": "30 W", "ratings.feed_pump_1.flow": "0.2 m3/h"}
    cause = refusal(others | {"limits.draw_flow": ["1 m3/h", "5 m3/h"], "ratings.exchanger.flow": "0.5 m3/h"})
    reached = {key: float(flow) for key, flow in re.findall(r"(\S+): the [a-z ]+ reaches (\S+) m3/h", cause)}
    expected = dict.fromkeys(("ratings.exchanger.flow", "limits.draw_flow"), 2 / 3)
    assert reached == pytest.approx(expected, abs=1e-4)  # one in the last digit that is printed
    assert not any(key in cause for key in others)


def operated(case, columns, *arguments, **options):
    """A year of rows of 100 hours, and how many of them were solved."""
    told = []
    table = pd.DataFrame({"hours": 100, **columns})
    return pro.operate(case, table, *arguments, progress=lambda *call: told.append(call), **options), told[-1][1]


def powers(year):
    return [period.get("net_power_W", 0.0) for period in year.periods]


@pytest.mark.parametrize("also_held", [{}, {"draw.pressure (bar)": 14}])
def test_shut_downs_are_told_once_for_each_thing_that_cannot_be_met(also_held):
    """The case is rated for its own 0.5 m3/h of draw and 0.4 of feed."""
    held = {"draw.flow (m3/h)": [0.7, 0.8, 0.9, 0.45, 0.45], "feed.flow (m3/h)": [0.3, 0.3, 0.3, 0.6, 0.3]}
    year, _ = operated("river_sea", held | also_held)
    unmet = [period.get("unmet", []) for period in year.periods]
    assert ["ratings.exchanger.flow" in keys for keys in unmet] == [True, True, True, False, False]
    assert ["ratings.feed_pump_1.flow" in keys for keys in unmet] == [False, False, False, True, False]
    told = [text for kind, text in year_overview(year).notes if kind == "Shut down"]
    assert len(told) == len({tuple(keys) for keys in unmet[:4]}) < 4
    assert "ratings.feed_pump_1.flow" in told[-1]


def test_a_supply_that_is_too_short_for_a_limit_is_unmet_with_it():
    case = pro.load_case("river_sea", {"limits.feed_flow": ["0.1 m3/h", "2 m3/h"]})
    year, _ = operated(case, {FEED: [0.05, 1.0]})
    assert year.periods[0]["unmet"] == ["feed.available_flow", "limits.feed_flow"]


def test_too_little_water_is_found_out_without_a_search(monkeypatch):
    """Three vessels need 0.3 m3/h. Without that limit, the plant turns down to 2 % of its 0.4 m3/h."""
    monkeypatch.setattr(Descent, "run", None)
    case = pro.load_case("river_sea", {"module.vessels": 3, "limits.feed_flow": ["0.1 m3/h", "2 m3/h"]})
    (vessels,), (turndown,) = (operated(one, {FEED: [0.005]})[0].periods for one in (case, "river_sea"))
    assert vessels["status"] == turndown["status"] == "shut_down"
    assert "0.005 m3/h of feed, and the vessels need at least 0.3 m3/h" in vessels["cause"]
    assert "0.005 m3/h of feed, and the plant turns down to no less than 0.008 m3/h" in turndown["cause"]


def test_rows_that_differ_only_in_price_are_repriced():
    prices = np.array([0.3, -0.02, 0.05, 0.11, 0.05, 0.2, 0.07])
    (year, solved), (free, once) = (operated("river_sea", {PRICE: column}) for column in (prices, 0 * prices))
    assert (solved, once) == (3, 1)
    kilowatt_hours = 100 * np.array(powers(free)) / 1000
    assert year.earnings_USD_year - free.earnings_USD_year == pytest.approx(kilowatt_hours @ prices, rel=1e-6)
    assert [period["inputs"]["costs.electricity"] for period in year.periods] == [f"{n:g} USD/kWh" for n in prices]
    free.periods[0]["stages"][0].clear()
    assert free.periods[1]["stages"][0]


def test_the_route_is_short_whatever_the_order_of_the_rows():
    """The shortest way through a grid of 16 by 16 has 255 steps of one. A random one is eight times as long."""
    grid = pd.DataFrame(product(range(16), repeat=2), columns=["solution.temperature (degC)", "draw.pressure (bar)"])
    routes = []
    for seed in (0, 1):
        table = grid.sample(frac=1, random_state=seed)
        periods = Periods.read(table.assign(hours=1), pro.load_case("river_sea"), None)
        routes.append(table.to_numpy()[[group[0.0][0] for group in price_groups(periods, range(256), False)]])
    assert np.array_equal(*routes)
    assert len(np.unique(routes[0], axis=0)) == 256
    assert np.linalg.norm(np.diff(routes[0], axis=0), axis=1).sum() < 1.5 * 255


def test_the_route_takes_ample_water_first_in_whichever_column_it_is():
    rivers = np.linspace(0.2, 0.8, 20)
    table = pd.DataFrame({"hours": 1, "draw.salinity (g/L)": 36 - 5 * rivers, "feed.available_flow (m3/h)": rivers})
    groups = price_groups(Periods.read(table, pro.load_case("river_sea"), None), range(20), False)
    assert {group[0.0][0] for group in groups[:10]} == set(range(10, 20))


def test_a_period_is_kept_with_all_its_figures_but_its_money():
    summary = {key: one for key, one in pro.simulate("river_sea").to_dict().items() if key not in TABLES}
    kept = reported(summary).copy()
    assert kept == {key: summary[key] for key in kept}
    assert {"net_power_W", "stages", "losses_W", "notes"} <= kept.keys()
    assert not [key for key in kept if "USD" in key or "cost" in key]
    assert len(pickle.dumps(reported(summary))) < len(json.dumps(summary)) / 1.5


@pytest.mark.slow
def test_for_money_each_price_is_tuned_for_where_pretreatment_costs_any():
    """The cheapest row earns less than its water costs, and the dearer ones can afford ever more water."""
    case, prices = pro.load_case("river_sea", {"costs.feed_pretreatment": "0.02 USD/m3"}), [0.3, 0.01, 0.15, 0.1]
    year, solved = operated(case, {PRICE: prices}, "npv")
    assert (solved, year.periods[1]["cause_code"]) == (4, "loses_money")
    alone = pro.optimize(year.case.with_values({"costs.electricity": "0.15 USD/kWh"}), "npv")
    assert powers(year)[2] == pytest.approx(alone.net_power_W, rel=1e-4)
    assert powers(year)[0] > powers(year)[2] > powers(year)[3] > 0


@pytest.fixture
def searches(monkeypatch):
    """An entry for each whole search."""
    found, points = [], starts.likely_points
    monkeypatch.setattr(starts, "likely_points", lambda *given: found.append(1) or points(*given))
    return found


@pytest.mark.slow
def test_a_period_runs_after_others_that_lose_power(searches):
    """A turbine that is poor at part load makes the least flows a local optimum, even where larger ones gain."""
    case = pro.load_case("river_sea", {"machines.turbine_part_load": True, "ratings.turbine.flow": "0.2 m3/h"})
    tuner, seas = Tuner("net_power"), (2, 2.2, 1.8, 30)
    cases = [with_turndown(case.with_values({"draw.salinity": f"{sea} g/L"})) for sea in seas]
    found = [tuner.optimum(one).summary["net_power_W"] for one in cases]
    assert len(searches) == 2
    assert max(found[:3]) < 0 < found[3]
    assert found == pytest.approx([pro.optimize(one, "net_power").net_power_W for one in cases], rel=1e-3)


@pytest.mark.slow
def test_a_period_runs_after_others_that_could_not(searches):
    """All the draw passes the exchanger, which is rated for 0.5 m3/h. Only the first refusal needs a whole search."""
    case = pro.load_case("river_sea", {"limits.draw_flow": ["0.1 m3/h", "5 m3/h"]})
    year, _ = operated(case, {"limits.draw_flow[1] (m3/h)": [0.8, 0.3, 0.7, 0.6]})
    assert [period["status"] for period in year.periods] == ["shut_down", "ok", "shut_down", "shut_down"]
    assert len(searches) == 1
    assert "limits.draw_flow" in year.periods[3]["cause"]
    assert powers(year)[1] == pytest.approx(pro.optimize("river_sea", "net_power").net_power_W, rel=1e-4)


@pytest.mark.slow
def test_too_little_sewage_for_the_vessels_is_not_blamed_on_the_draw():
    """The 700 vessels need 1 m3/h each, or 16,800 m3/d. There is brine enough for them."""
    vary = {"optimize": {"vary": ["draw.pressure", "swro.brine_to_pro", "feed.flow"]}}
    with pytest.raises(pro.InfeasibleError, match=r"limits.feed_flow.*feed.available_flow") as error:
        pro.optimize(pro.load_case("retrofit", vary | {"feed.available_flow": "12000 m3/d"}), "energy_consumption")
    assert "limits.draw_flow" not in str(error.value)


@pytest.mark.exhaustive
@pytest.mark.parametrize("objective", ["annual_energy", "npv"])
def test_a_hybrids_year_is_the_same_with_workers_and_with_each_row_solved(objective, tmp_path, monkeypatch):
    case = pro.load_case("retrofit", {"swro.existing": {"recovery": 0.42}})
    rows = list(product([0, 500, 1100, 1700], [-0.01, 0.03, 0.06, 0.2]))
    columns, path = dict(zip((FEED, PRICE), zip(*rows, strict=True), strict=True)), tmp_path / "year.jsonl"
    years = [operated(case, columns, objective, workers=2, checkpoint=path)[0] for _ in range(2)]
    assert years[0].to_dict() == years[1].to_dict()
    monkeypatch.setattr(Period, "runs_as", lambda *_: False)
    apart, solved = operated(case, columns, objective)
    assert solved == 12
    assert powers(years[0]) == pytest.approx(powers(apart), rel=1e-5)
    assert years[0].earnings_USD_year == pytest.approx(apart.earnings_USD_year, rel=1e-5)


@pytest.mark.slow
def test_a_held_flow_above_its_rating_is_the_first_cause_though_its_pump_misses_by_more():
    """The case takes 0.4 m3/h, and a pump's power grows faster than its flow."""
    stopped = operated("river_sea", {"feed.flow (m3/h)": [0.8, 0.4]})[0].periods[0]
    assert re.search(
        r"nearest, ratings\.feed\w+\.flow: the flow reaches 0.8 m3/h, above the limit of 0.4", stopped["cause"]
    )


@pytest.mark.slow
def test_a_held_pressure_above_the_osmotic_difference_is_named_as_a_cause():
    """Van 't Hoff's law gives 0.6 mol/L of NaCl 29.7 bar at 298 K."""
    stopped = operated("river_sea", {"draw.pressure (bar)": [40, 14]})[0].periods[0]
    assert "held at 40 bar, above the 29.7" in stopped["cause"]
