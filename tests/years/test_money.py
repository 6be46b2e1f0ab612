"""A year's money agrees with that of one operating point, and with sums done by hand."""

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.studies.years.periods import Periods

#: The present value of a dollar a year, for 20 years at 8 %, from a table of annuities.
ANNUITY = 9.818147
#: The default share of a year of 365.25 days.
RUNNING_HOURS = 0.9 * 8766
slow = pytest.mark.slow


def retrofit(**changes):
    return pro.load_case("retrofit", {"optimize": {"vary": ["draw.pressure"]}} | changes)


def read(years=None, **columns):
    return Periods.read(pd.DataFrame(columns), pro.load_case("river_sea"), years)


def test_three_like_years_are_worth_one():
    one, three = (pro.operate("river_sea", pd.DataFrame({"hours": [8760] * count})) for count in (1, 3))
    for key in ("annual_energy_MWh", "npv_USD", "lcoe_USD_kWh", "running_hours", "capacity_factor"):
        assert three[key] == pytest.approx(one[key], rel=1e-5)
    assert (one.span_years, three.span_years) == (1, 3)


@pytest.mark.exhaustive
def test_a_design_for_two_years_is_that_of_their_average():
    seasons = pd.DataFrame({"hours": [3000, 4000], "draw.salinity (g/L)": [36, 28]})
    one = pro.design("river_sea", seasons, "lcoe")
    two = pro.design("river_sea", seasons.assign(hours=2 * seasons["hours"]), "lcoe", years=2)
    assert (two.annual_energy_MWh, two.npv_USD) == pytest.approx((one.annual_energy_MWh, one.npv_USD), rel=1e-4)


@pytest.mark.parametrize(
    ("columns", "years"),
    [
        ({"hours": [4000, 3000]}, 1),
        ({"hours": [8784]}, 1),
        ({"hours": [8760, 8784, 8700]}, 3),
        ({"year": [2020, 2021, 2022], "hours": [5000, 5200, 5100]}, 3),
        ({"year": [2020, 2021], "hours": [2208, 6552]}, 1),
        ({"year": [2020, 2021, 2022], "hours": [2208, 8760, 6552]}, 2),
        ({"year": [2020, 2021, 2022], "hours": [2920] * 3}, 3),
        ({"water_year": [2020, 2021, 2022], "hours": [5840] * 3}, 3),
        ({"date": ["2021-06-01", "2022-06-01", "2023-06-01"], "hours": [2900] * 3}, 3),
        ({"date": pd.to_datetime(["2021-11-01", "2022-02-01"]), "hours": [2000] * 2}, 1),
    ],
)
def test_the_number_of_years_is_taken_where_it_is_evident(columns, years):
    assert read(**columns).years == years


@pytest.mark.parametrize(
    ("columns", "years", "fault"),
    [
        ({"hours": [7900] * 3}, None, "23,700 running hours.*--years 3"),
        ({"year": [2020, 2021], "hours": [4000, 4000]}, None, "in 2 calendar years"),
        ({"year": [2020, 2021, 2022], "hours": [7000, 4500, 6020]}, None, "in 3 calendar years.*--years 3"),
        ({"hours": [8760] * 3}, 2, "more than 2 can hold"),
        ({"hours": [10]}, 0, "above zero"),
    ],
)
def test_the_number_of_years_is_asked_for_where_it_is_not(columns, years, fault):
    with pytest.raises(pro.InputError, match=fault):
        read(years, **columns)


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"site": ["A", "A"], "month": ["May", "June"]}, ["May", "June"]),
        ({"site": ["A", "A", "B"], "rain": [0.5, 1.5, 2.5], "month": [5, 6, 5]}, ["A 5", "A 6", "B 5"]),
        ({"season": ["wet", "dry", "wet"]}, ["wet (row 1)", "dry", "wet (row 3)"]),
        ({"month": ["May"]}, ["May"]),
    ],
)
def test_each_period_has_a_name_of_its_own(columns, names):
    assert read(hours=[100] * len(names), **columns).names == names


@pytest.mark.parametrize(
    "terms", [{}, {"costs.discount_rate": 0.0}, {"costs.discount_rate": 0.04, "costs.lifetime_years": 30}]
)
def test_at_its_cost_of_electricity_a_plant_breaks_even(terms):
    case = pro.load_case("river_sea", terms)
    even = pro.simulate(case.with_values({"costs.electricity": f"{pro.simulate(case).lcoe_USD_kWh} USD/kWh"}))
    assert even.npv_USD == pytest.approx(0, abs=1e-6 * even.capital_cost_USD)
    assert (even.break_even_membrane_USD_m2, even.paying_membrane_USD_m2) == pytest.approx((30, 30))


@pytest.mark.parametrize(("share", "disagrees"), [(0.1, True), (0.102, False)])
def test_a_given_capital_recovery_holds_and_warns_if_it_disagrees(share, disagrees):
    result = pro.simulate(pro.load_case("river_sea", {"costs.capital_recovery_per_year": share}))
    yearly = share * result.capital_cost_USD + result.operating_cost_USD_year
    assert result.lcoe_USD_kWh == pytest.approx(yearly / (result.net_power_W * RUNNING_HOURS / 1000))
    assert any("come to 0.1019" in text for text in result.warnings) == disagrees


@slow
def test_a_new_swro_design_earns_while_pro_is_shut_down():
    case = retrofit(**{"swro.existing": {"recovery": 0.5, "pass_1_vessels": 900}})
    year = pro.operate(case, pd.DataFrame({"hours": [RUNNING_HOURS], "feed.available_flow (m3/h)": [0]}))
    redesign = pro.simulate(case.with_values({"configuration": "swro"}))
    assert year.annual_energy_MWh == 0
    assert year.npv_USD - year.pro_npv_USD == pytest.approx(redesign.npv_USD, rel=1e-5)


@pytest.mark.exhaustive
def test_a_limit_that_only_the_ro_breaks_is_reported_and_stops_no_pro():
    table = pd.DataFrame({"hours": [4000, 4000], "swro.seawater_salinity (g/L)": [33, 38]})
    free = pro.operate(retrofit(), table)
    between = sum(period["passes"][0]["pressure_bar"] for period in free.periods) / 2
    limited = retrofit(**{"limits.max_pass_pressure": f"{between} bar"})
    for year in (pro.operate(limited, table), pro.design(limited, table)):
        assert year.annual_energy_MWh >= free.annual_energy_MWh * (1 - 1e-4)
        assert [len(period["violations"]) for period in year.periods] == [0, 1]
        assert any("breaks a limit in 1 of the periods" in text for text in year.warnings)


@slow
@pytest.mark.parametrize("flows", [(60000, 120000), (60000, 80000)])
def test_the_swro_plant_is_priced_for_its_busiest_period_even_if_pro_is_then_shut_down(flows):
    table = pd.DataFrame({"hours": 4000, "swro.product_flow (m3/day)": flows, "feed.available_flow (m3/day)": [4e4, 0]})
    year = pro.operate(retrofit(), table)
    busiest = pro.simulate(retrofit(configuration="swro", **{"swro.product_flow": f"{flows[1]} m3/day"}))
    for unit, costs in busiest.unit_costs.items():
        assert year.unit_capital_USD[unit] == pytest.approx(costs["capital_USD"], rel=1e-5)


@pytest.mark.exhaustive
def test_at_a_price_below_zero_no_plant_is_run_to_consume_power():
    case = pro.load_case("river_sea", {"uncertain.costs.electricity": ["-2 USD/kWh", "2 USD/kWh"]})
    held = pro.uncertainty(case, 16, objective="npv").table
    unpaid, own = held["costs.electricity (USD/kWh)"] < 0, pro.simulate("river_sea")
    assert set(held["status"][unpaid]) == {"shut_down"}
    assert set(held["net_power_W"][unpaid]) == {0}
    assert held["net_power_W"][~unpaid].min() > 0
    idle = -own.capital_cost_USD - ANNUITY * own.operating_cost_USD_year
    assert list(held["npv_USD"][unpaid]) == pytest.approx([idle] * 8, rel=1e-4)
    best = pro.optimize(case.with_values({"costs.electricity": "-2 USD/kWh"}), "npv")
    assert best.net_power_W >= 0
    assert best.npv_USD < 0


def test_a_number_of_years_that_the_table_does_not_name_is_remarked_on():
    year = pro.operate("river_sea", pd.DataFrame({"year": [2020, 2021], "hours": [4380, 4380]}))
    assert "years_differ" in [note["code"] for note in year.notes]


def test_a_typed_pass_that_ignores_a_varying_temperature_is_warned_of():
    typed = {"configuration": "swro", "swro.pass_1.water_permeability": "1.1 LMH/bar"}
    for changes, is_warned in ({}, True), ({"swro.pass_1.reference_temperature": "25 degC"}, False):
        table = pro.sweep(pro.load_case("retrofit", typed | changes), {"solution.temperature": "20 degC"})
        assert ("constant_pass" in table["warning_codes"].iloc[0]) == is_warned


@slow
def test_uncertainty_says_what_pro_alone_is_worth_and_where_none_pays():
    narrow = {"uncertain.costs.membrane": ["29.999 USD/m2", "30.001 USD/m2"], "optimize.vary": "draw.pressure"}
    case = pro.load_case("retrofit", narrow | {"swro.existing.recovery": 0.5, "costs.electricity": "0.5 USD/kWh"})
    spread = pro.uncertainty(case, 10, objective="npv")
    alone = [row["pro_npv_USD"] for row in spread.samples]
    assert min(alone) <= spread.percentiles["pro_npv_USD"]["p50"] <= max(alone) < spread.percentiles["npv_USD"]["p10"]
    losing = pro.uncertainty(pro.load_case("river_sea", narrow), 10, "optimized", "npv")
    assert [note["value"] for note in losing.notes if note["code"] == "samples_do_not_pay"] == [10]
