import json
from functools import cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.studies.years.basis import MAX_DESIGN_PERIODS

slow = pytest.mark.slow
SEASONS = pd.DataFrame(
    {
        "season": ["winter", "spring", "summer", "autumn"],
        "hours": [2160, 2208, 2208, 2184],
        "draw.salinity (g/L)": [36, 28, 33, 35],
        "feed.available_flow (m3/h)": [0.22, 2, 0.3, 1],
    }
)
PART_LOAD = {"machines.pump_part_load": True, "machines.turbine_part_load": True}


def river(**changes):
    return pro.load_case("river_sea", changes)


@cache
def cheapest():
    return pro.design("river_sea", SEASONS, "lcoe")


def assert_within_ratings(year):
    """Each period's own case, simulated alone, breaks no rating and gives the same power."""
    for period in year.periods:
        alone = pro.simulate(year.case.with_values(period["inputs"] | period["decisions"]))
        assert alone.violations == []
        assert alone.net_power_W == pytest.approx(period["net_power_W"], rel=1e-5)
        assert alone.capital_cost_USD == pytest.approx(year.capital_cost_USD, rel=1e-4)


@slow
def test_the_most_energy_in_a_year_matches_an_independent_solver():
    year = pro.design("river_sea", SEASONS)
    assert year.annual_energy_MWh == pytest.approx(0.43671, rel=1e-4)
    assert all(year.table["feed_intake_m3_h"].to_numpy() <= SEASONS["feed.available_flow (m3/h)"])


@pytest.mark.slow
def test_operate_buys_the_machines_once_and_shuts_down_where_it_would_lose():
    table = pd.DataFrame(
        {"name": ["brine", "sea", "flood"], "hours": [1000, 3000, 500], "draw.salinity (g/L)": [70, 35.064, 0.5]}
    )
    year, own = pro.operate("river_sea", table), pro.simulate("river_sea")
    brine, sea, flood = year.periods
    assert year.capital_cost_USD == brine["capital_cost_USD"] == pytest.approx(own.capital_cost_USD, rel=1e-4)
    assert brine["turbine_power_W"] == pytest.approx(own.turbine_power_W, rel=1e-4)
    assert own.net_power_W <= sea["net_power_W"] < brine["net_power_W"]
    assert (flood["status"], flood["energy_MWh"]) == ("shut_down", 0)
    energy = (1000 * brine["net_power_W"] + 3000 * sea["net_power_W"]) / 1e6
    assert year.annual_energy_MWh == pytest.approx(energy)
    assert year.capacity_factor == pytest.approx(1e6 * energy / (8760 * brine["net_power_W"]))
    assert year.lcoe_USD_kWh == pytest.approx(
        ((1 / 9.818147 + 0.03) * year.capital_cost_USD + 0.2 * 30 * 15) / (1000 * energy)
    )


@slow
def test_prices_weigh_each_period_and_a_price_below_zero_stops_a_plant_that_is_run_for_money():
    table = pd.DataFrame({"hours": [1000, 2000, 500], "costs.electricity (USD/kWh)": [2, 1, -0.1]})
    case = river(**{"costs.feed_pretreatment": "0.001 USD/m3"})
    year = pro.operate(case, table, "npv")
    assert [period["status"] for period in year.periods] == ["ok", "ok", "shut_down"]
    first, second, _ = year.periods
    revenue = 2000 * first["energy_MWh"] + 1000 * second["energy_MWh"]
    treated = 0.001 * (1000 * first["feed_intake_m3_h"] + 2000 * second["feed_intake_m3_h"])
    earnings = revenue - treated - 0.03 * year.capital_cost_USD - 0.2 * 30 * 15
    assert year.npv_USD == pytest.approx(9.818147 * earnings - year.capital_cost_USD, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "objective", "changes"),
    [
        ("river_sea", "lcoe", {}),
        pytest.param(
            "river_sea",
            "npv",
            {
                "costs.electricity": "1 USD/kWh",
                "optimize.vary": ["draw.pressure", "draw.flow", "feed.flow", "module.elements"],
            },
            marks=slow,
        ),
        pytest.param(
            "swro_pro",
            "lcoe",
            {"costs.swro_is_sunk": True, "optimize.vary": ["draw.pressure", "module.element_area"]},
            marks=slow,
        ),
    ],
)
def test_identical_periods_give_the_single_optimum(name, objective, changes):
    case = pro.load_case(name, changes)
    single, year = (
        pro.optimize(case, objective),
        pro.design(case, pd.DataFrame({"hours": [0.3 * 8766, 0.6 * 8766]}), objective),
    )
    assert (year.lcoe_USD_kWh, year.npv_USD) == pytest.approx((single.lcoe_USD_kWh, single.npv_USD), rel=5e-4)
    for period in year.periods:
        assert period["stages"][0]["draw_pressure_bar"] == pytest.approx(
            single.stages[0]["draw_pressure_bar"], rel=2e-3
        )


@slow
def test_the_years_design_beats_the_design_for_its_mean_conditions():
    mean = {key: np.average(SEASONS[key], weights=SEASONS["hours"]) for key in SEASONS.columns[2:]}
    given = {
        "draw.salinity": f"{mean['draw.salinity (g/L)']} g/L",
        "feed.available_flow": f"{mean['feed.available_flow (m3/h)']} m3/h",
    }
    assert cheapest().lcoe_USD_kWh < pro.operate(pro.optimize(river(**given), "lcoe"), SEASONS).lcoe_USD_kWh


@slow
def test_no_period_passes_a_rating_and_a_saved_design_operates_as_it_was_designed(tmp_path):
    assert_within_ratings(cheapest())
    assert_within_ratings(pro.operate("river_sea", SEASONS.assign(**{"draw.salinity (g/L)": [60, 28, 45, 35]})))
    cheapest().save(tmp_path / "design.json")
    again = pro.operate(tmp_path / "design.json", SEASONS, workers=2)
    assert (again.annual_energy_MWh, again.lcoe_USD_kWh) == pytest.approx(
        (cheapest().annual_energy_MWh, cheapest().lcoe_USD_kWh), rel=1e-4
    )


@slow
def test_a_design_with_part_load_chooses_its_ratings():
    year = pro.design(river(**PART_LOAD), SEASONS)
    assert_within_ratings(year)
    # The turbine is best at two thirds of its rated flow, and its size costs no energy.
    assert year.case.numbers["ratings.turbine_1.flow"] * 3600 > 1.2 * year.table["permeate_m3_h"].max()
    assert year.annual_energy_MWh < 0.43671


@slow
def test_the_years_model_is_an_ordinary_one():
    model = pro.build_year("river_sea", SEASONS.head(2), "lcoe")
    before = pyo.value(model.annual_cost / model.annual_energy)
    model.low_pressure = pyo.Constraint(expr=model.period[0].fs.draw_pump.outlet.pressure[0] <= 101325 + 12e5)
    pyo.assert_optimal_termination(pyo.SolverFactory("pro_ipopt").solve(model))
    assert model.period[0].fs.draw_pump.outlet.pressure[0].value == pytest.approx(101325 + 12e5)
    assert before < pyo.value(model.annual_cost / model.annual_energy) < 1.05 * before


@pytest.mark.exhaustive
def test_a_retrofit_is_designed_for_a_year_in_which_its_sewage_runs_short():
    table = pd.DataFrame(
        {
            "hours": [4000, 4000],
            "feed.available_flow (m3/day)": [40000, 25000],
            "swro.seawater_salinity (g/L)": [33, 34],
        }
    )
    year = pro.design(pro.load_case("retrofit", {"optimize": {"vary": ["module.vessels"]}}), table, "lcoe")
    assert year.table["product_m3_h"].tolist() == pytest.approx([1e5 / 24] * 2)
    assert year.annual_energy_MWh == pytest.approx(4000 * year.table["saved_power_W"].sum() / 1e6)
    own = (cost for unit, cost in year.unit_capital_USD.items() if not unit.startswith(("swro", "seawater")))
    assert year.added_capital_USD == pytest.approx(sum(own), rel=1e-6)


def test_part_load_follows_the_published_curves():
    ratings = {"draw_pump": {"flow": f"{0.5 / 0.7} m3/h"}, "turbine_1": {"flow": "1 m3/h"}}
    plain, partial = pro.simulate(river()), pro.simulate(river(**PART_LOAD, ratings=ratings))
    load = plain.permeate_m3_h
    assert partial.turbine_power_W / plain.turbine_power_W == pytest.approx(
        1 - 1.36 * (abs(0.664 - load) / 0.664) ** 6.4, rel=1e-6
    )
    hydraulic = 9 * plain.unit_losses_W["draw_pump"]
    shaft = hydraulic + partial.unit_losses_W["draw_pump"]
    assert hydraulic / shaft == pytest.approx(0.9 * (-0.995 * 0.7**2 + 1.977 * 0.7 + 0.018), rel=1e-6)
    beyond = pro.simulate(river(**PART_LOAD, ratings={"draw_pump": {"flow": "1 m3/h"}}))
    assert any("draw_pump runs at 50% of its rated flow" in text for text in beyond.warnings)


def test_a_least_net_power_gives_the_cheapest_plant_of_that_size():
    flows = ["draw.pressure", "draw.flow", "feed.flow"]
    best = pro.optimize(river(**{"limits.min_net_power": "1 MW", "optimize.vary": [*flows, "module.vessels"]}), "lcoe")
    assert best.net_power_W == pytest.approx(1e6, rel=1e-3)
    assert best.lcoe_USD_kWh == pytest.approx(pro.optimize(river(), "lcoe").lcoe_USD_kWh, rel=1e-5)


@slow
def test_a_least_net_power_sizes_the_plant_for_its_worst_period_and_never_stops_it():
    table = pd.DataFrame({"hours": [4000, 4000], "draw.salinity (g/L)": [36, 28]})
    case = river(**{"limits.min_net_power": "500 W", "module.vessels": 10, "optimize.vary": ["module.vessels"]})
    year = pro.design(case, table, "lcoe")
    assert min(period["net_power_W"] for period in year.periods) == pytest.approx(520, abs=20)
    assert year.case.draw.salinity == case.draw.salinity
    poorer = pro.operate(year, table.assign(**{"draw.salinity (g/L)": [20, 20]}))
    assert 0 < poorer.peak_power_W < 500


@pytest.mark.exhaustive
def test_a_period_that_cannot_reach_the_least_net_power_is_named_and_the_others_meet_it():
    """Mixing 0.3 m3/h of river water into the sea releases under 250 W."""
    waters = {"draw.salinity (g/L)": [36, 28, 36], "feed.available_flow (m3/h)": [50, 50, 0.3]}
    table = pd.DataFrame({"season": ["salty", "brackish", "drought"], "hours": 2900, **waters})
    vary = ["draw.pressure", "draw.flow", "feed.flow", "module.vessels"]
    year = pro.design(
        river(**{"limits.min_net_power": "500 W", "module.vessels": 10, "optimize.vary": vary}), table, "lcoe"
    )
    assert year.table["net_power_W"][["salty", "brackish"]].min() >= 500
    assert year.warnings[0].startswith("limits.min_net_power of 500 W is not met in 1 of 3 periods: drought (")


def test_a_dry_period_shuts_down_and_a_column_that_names_no_key_is_warned_of():
    table = pd.DataFrame({"month": ["May", "June"], "hours": 4000, "feed.available_flow (m3/h)": [0, 1], "rain": 3})
    year = pro.operate("river_sea", table)
    assert [period["cause"] for period in year.periods] == ["no feed is available.", ""]
    assert "change nothing: rain." in year.warnings[0]


@pytest.mark.parametrize("run", [pro.simulate, pro.optimize])
@pytest.mark.parametrize("key", ["ratings.turbine.power", "ratings.exchanger.power"])
def test_one_operating_point_warns_of_a_rating_that_limits_nothing(run, key):
    result = run(pro.load_case("river_sea", {key: "5 W", "ratings.turbine_1.flow": "50 m3/h"}))
    assert [warning.split()[0] for warning in result.warnings if "limits nothing" in warning] == [key]


def test_a_rating_of_no_unit_is_refused():
    with pytest.raises(pro.InputError, match=r"Did you mean 'ratings\.turbine_1\.power'"):
        pro.operate(river(**{"ratings.turbine.power": "50 W"}), SEASONS)


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ({"draw.salinity (g/L)": [30]}, "needs a column 'hours'"),
        ({"hours": [9, 9], "draw.salinity (g/L)": [30, None]}, "is empty"),
        ({"hours": [0]}, "hours above zero"),
        ({"hours": [9], "module.vessels": [2]}, "module.vessels: cannot change"),
        ({"hours": [9], "costs.pump (USD/W)": [2]}, "costs.pump: cannot change"),
        ({"hours": [9], "month": ["May"], "draw.salinity (g/L)": [900]}, "period May: draw.salinity"),
        ({"hours": [1] * (MAX_DESIGN_PERIODS + 1)}, "at most 366 periods.*Group like rows"),
    ],
)
def test_a_faulty_table_is_refused(table, fault):
    with pytest.raises(pro.InputError, match=fault):
        pro.design("river_sea", pd.DataFrame(table))


@slow
@pytest.mark.parametrize("command", ["operate", "design"])
def test_the_commands_name_the_periods_and_keep_their_names_as_text(command, tmp_path):
    SEASONS.head(2).assign(season=["=<b>wet</b>", "$dry$"]).to_csv(tmp_path / "year.csv", index=False)
    files = {"--report": "year.html", "--plot": "year.svg", "--save": "periods.csv"}
    arguments = [
        command,
        "--table",
        str(tmp_path / "year.csv"),
        "--json",
        *(f"{flag}={tmp_path / name}" for flag, name in files.items()),
    ]
    year = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert [period["name"] for period in year["periods"]] == ["=<b>wet</b>", "$dry$"]
    assert "=&lt;b&gt;wet" in (tmp_path / "year.html").read_text(encoding="utf-8")
    assert "<!-- $dry$ -->" in (tmp_path / "year.svg").read_text(encoding="utf-8")
    assert "'=<b>wet" in (tmp_path / "periods.csv").read_text(encoding="utf-8")
