"""The cash flow of a plant whose years are alike, against sums that are written out here."""

import math

import pandas as pd
import pytest

import pro_flowsheet as pro

PAYING = {"costs.electricity": "9 USD/kWh", "costs.lifetime_years": 10, "costs.discount_rate": 0.06}
TERMS = {
    "costs.electricity_escalation_per_year": 0.02,
    "costs.tax_rate": 0.25,
    "costs.depreciation_years": 4,
    "costs.fixed_running_cost": "100 USD/year",
    "costs.membrane_life_years": 4,
    "costs.lump_sums": {"pipeline": {"amount": "0.5 kUSD"}, "overhaul": {"amount": "300 USD", "year": 6}},
}
CASE = pro.load_case("river_sea", PAYING | TERMS)
HYBRID = pro.load_case("retrofit", TERMS | {"swro.existing.recovery": 0.5, "optimize": None})


@pytest.fixture(scope="module")
def plain():
    return pro.simulate(pro.load_case("river_sea", PAYING))


@pytest.fixture(scope="module")
def owned():
    return pro.simulate(CASE)


@pytest.fixture(scope="module")
def by_hand(plain):
    """The capital and each year's flow."""
    equipment, membranes = plain.capital_cost_USD, 30 * plain.membrane_area_m2
    revenue, flows = 9 * plain.net_power_W / 1000 * 8766 * 0.9, []
    for year in range(1, 11):
        before_tax = revenue * 1.02 ** (year - 1) - 0.03 * equipment - 100
        before_tax -= membranes * (year in (4, 8)) + 300 * (year == 6)
        flows.append(before_tax - 0.25 * (before_tax - (equipment + 500) / 4 * (year <= 4)))
    return equipment + 500, flows


def worth(capital, flows, rate):
    return sum(flow / (1 + rate) ** year for year, flow in enumerate(flows, 1)) - capital


def test_each_year_has_its_price_its_renewal_its_lump_sum_and_its_tax(owned, by_hand):
    assert owned.capital_cost_USD == pytest.approx(by_hand[0], rel=1e-6)
    assert owned.cash_flow["cash_flow_USD"].tolist() == pytest.approx(by_hand[1], rel=1e-6)
    assert owned.npv_USD == pytest.approx(worth(*by_hand, 0.06), rel=1e-6)
    assert owned.cash_flow["cumulative_discounted_USD"].iloc[-1] == pytest.approx(owned.npv_USD, rel=1e-12)


def test_at_the_internal_rate_of_return_the_project_is_worth_nothing(owned, by_hand):
    assert worth(*by_hand, owned.irr_percent / 100) == pytest.approx(0, abs=1e-2)


def test_the_discounted_payback_is_where_the_discounted_flows_pass_the_capital(owned, by_hand):
    capital, flows = by_hand
    whole, part = divmod(owned.discounted_payback_years, 1)
    repaid = [*flows[: int(whole)], part * flows[int(whole)]]
    assert worth(capital, repaid, 0.06) == pytest.approx(0, abs=1e-2)


def test_a_plant_that_never_earns_has_no_rate_of_return():
    losing = pro.simulate("river_sea")
    assert (losing.irr_percent, losing.discounted_payback_years) == (None, None)


def test_each_break_even_price_leaves_no_net_present_value(owned):
    level = {"costs.electricity": f"{owned.lcoe_USD_kWh} USD/kWh", "costs.electricity_escalation_per_year": 0}
    rising = {"costs.electricity": f"{owned.paying_electricity_USD_kWh} USD/kWh"}
    membranes = (owned.paying_membrane_USD_m2, owned.break_even_membrane_USD_m2)
    for prices in (level, rising, *({"costs.membrane": f"{price} USD/m2"} for price in membranes)):
        assert pro.simulate(CASE.with_values(prices)).npv_USD == pytest.approx(0, abs=1e-2)


@pytest.mark.parametrize(("years", "rate"), [(20, 0.08), (7.4, 0.08), (0.3, 0.1), (7.4, 0)])
def test_without_those_terms_the_earnings_are_an_annuity(plain, years, rate):
    result = pro.simulate(plain.case.with_values({"costs.lifetime_years": years, "costs.discount_rate": rate}))
    annuity = (1 - (1 + rate) ** -years) / rate if rate else years
    assert result.npv_USD == pytest.approx(annuity * result.earnings_USD_year - result.capital_cost_USD, rel=1e-10)
    assert len(result.years) == math.ceil(years)


@pytest.mark.parametrize(("life", "years"), [(5, [5]), (10, []), (2.5, [3, 5, 8]), (10 / 3, [4, 7])])
def test_membranes_are_not_bought_as_the_project_ends(life, years):
    result = pro.simulate(CASE.with_values({"costs.membrane_life_years": life}))
    bought = {year["year"]: year["replacement_USD"] for year in result.years if year["replacement_USD"]}
    assert bought == pytest.approx(dict.fromkeys(years, 30 * result.membrane_area_m2))


@pytest.mark.slow
@pytest.mark.parametrize("case", [CASE, HYBRID], ids=["power plant", "hybrid"])
def test_a_year_at_one_point_has_that_point_s_cash_flow(case):
    best = pro.optimize(case.with_values({"optimize.vary": None}), "npv")
    year = pro.operate(best.case, pd.DataFrame({"hours": [0.9 * 8766]}), "npv")
    tolerance = 1e-3 * abs(best.cash_flow["cumulative_USD"]).max()
    assert year.cash_flow["cumulative_USD"].tolist() == pytest.approx(best.cash_flow["cumulative_USD"], abs=tolerance)
    assert year.npv_USD == pytest.approx(best.npv_USD, abs=tolerance)


@pytest.mark.slow
def test_an_optimum_s_sensitivities_to_the_terms_are_those_of_other_optima_and_leave_out_the_steps():
    case = CASE.with_values({"costs.membrane_life_years": 5})
    best = pro.optimize(case, "npv")
    assert not {"costs.membrane_life_years", "costs.lifetime_years"} & set(best.sensitivities)
    for key in ("costs.tax_rate", "costs.electricity_escalation_per_year", "costs.lump_sums.overhaul.amount"):
        other = pro.optimize(case.with_numbers({key: 1.01 * case.numbers[key]}), "npv")
        assert best.sensitivities[key] == pytest.approx(100 * (other.npv_USD / best.npv_USD - 1), rel=0.02)


def test_a_lump_sum_can_be_swept_and_costs_what_tax_leaves_of_it():
    table = pro.sweep(CASE, {"costs.lump_sums.overhaul.amount": "300, 400 USD"})
    assert table["npv_USD"].diff().iloc[1] == pytest.approx(-100 * 0.75 / 1.06**6)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"costs.lump_sums.overhaul.year": 11}, "overhaul.year: 11 is after the project's end"),
        ({"costs.lump_sums.road": "1 MUSD"}, "road: needs a table, such as { amount = '1 MUSD'"),
        ({"costs.lump_sums": {"a.b": {"amount": "1 USD"}}}, "may hold only letters"),
        ({"costs.tax_rate": 25}, "tax_rate: 25 is out of range"),
        ({"costs.electricity_escalation_per_year": 2}, "2 is out of range"),
        ({"costs.fixed_running_cost": "100 USD"}, "is not a cost per time"),
    ],
)
def test_terms_that_make_no_sense_are_refused(values, message):
    with pytest.raises(pro.InputError, match=message):
        CASE.with_values(values)


def test_a_rate_of_return_is_no_objective():
    with pytest.raises(pro.InputError, match="Optimize npv"):
        pro.optimize(CASE, "irr", sense="maximize")
