"""Units, poles and frozen values in a user's expressions."""

import math

import pytest
from pyomo.environ import units, value

import pro_flowsheet as pro


@pytest.mark.parametrize(
    ("unit", "expression", "expected"),
    [
        ("USD/day", lambda fs: fs.operating_cost + 100, lambda r: (r.operating_cost_USD_year + 100) / 365.25),
        (
            "USD/m3",
            lambda fs: fs.operating_cost / fs.permeate,
            lambda r: r.operating_cost_USD_year / 8766 / r.permeate_m3_h,
        ),
        ("USD/MWh", lambda fs: fs.lcoe, lambda r: 1000 * r.lcoe_USD_kWh),
        (
            "kUSD",
            lambda fs: fs.npv + 20 * fs.operating_cost,
            lambda r: r.npv_USD / 1000 + r.operating_cost_USD_year / 50,
        ),
        ("h", lambda fs: 2 / fs.permeate, lambda r: 2 / r.permeate_m3_h),
        ("W", lambda fs: units.convert(fs.net_power, units.kW), lambda r: r.net_power_W),
    ],
)
def test_a_metric_is_converted_from_the_units_of_its_expression(unit, expression, expected):
    pro.register_metric(metric := pro.Metric("mine", "Mine", unit, expression))
    result = pro.simulate("river_sea")
    assert result[metric.key] == pytest.approx(expected(result), rel=1e-9)


def test_a_bound_with_units_is_converted():
    rules = {
        "lift": lambda fs: fs.draw_pump.outlet.pressure[0] - 101325 <= 11 * units.bar,
        "power": lambda fs: fs.net_power >= 0.04 * units.kW,
        "slack": lambda fs: fs.net_power <= math.inf,
    }
    best = pro.optimize("river_sea", "specific_energy", constraints=rules)
    assert (best.stages[0]["draw_pressure_bar"], best.net_power_W) == pytest.approx((11, 40), rel=1e-4)


def test_a_payback_that_never_comes_meets_no_bound():
    with pytest.raises(pro.InfeasibleError, match="soon: there is no payback"):
        pro.optimize("river_sea", constraints={"soon": lambda fs: fs.payback <= 10})
    with pytest.raises(pro.InfeasibleError, match="objective: there is no payback"):
        pro.optimize("river_sea", lambda fs: fs.payback, sense="minimize")
    assert "objective_does_not_exist" in [note["code"] for note in pro.optimize("river_sea", "payback").notes]


@pytest.mark.slow
def test_a_bound_on_a_cost_binds_in_its_own_unit_and_has_its_slope_as_a_price():
    def best(most):
        return pro.optimize("river_sea", "specific_energy", constraints={"dear": lambda fs: fs.lcoe <= most})

    low, high = best(0.999), best(1.001)
    assert low.lcoe_USD_kWh == pytest.approx(0.999, rel=1e-4)
    slope = (high.specific_energy_kWh_m3 - low.specific_energy_kWh_m3) / 0.002
    assert low.shadow_prices["dear"] == pytest.approx(slope, rel=1e-2)


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"objective": lambda fs: fs.net_power / value(fs.feed_intake)}, "takes a value from the flowsheet"),
        ({"constraints": {"a": lambda fs: fs.permeate <= value(fs.feed_intake) / 2}}, "takes a value"),
        ({"constraints": {"a": lambda fs: fs.net_power - 0.05 * units.kW >= 0}}, "adds kW to"),
        ({"constraints": {"a": lambda fs: fs.net_power >= math.nan}}, "nan as its lower bound"),
        ({"constraints": {"a": lambda fs: fs.net_power <= 20 * units.kWh}}, "measures something else"),
        ({"constraints": {"a": lambda fs: fs.feed_intake <= 200 * units.kg / units.hr}}, "measures something else"),
        ({"constraints": {"draw.flow": lambda fs: fs.net_power >= 1}}, "is a key of the case"),
    ],
)
def test_what_would_give_a_wrong_optimum_is_refused(arguments, fault):
    with pytest.raises(pro.InputError, match=fault):
        pro.optimize("river_sea", **arguments)


def test_a_checkpoint_notices_a_change_in_a_helper_of_a_helper_and_keeps_the_answers_type(tmp_path):
    def study(factor):
        source = f"def c(): return {factor}\ndef b(): return [c() for _ in 'x']\ndef a(case): return (b(), 1)"
        exec(source, scope := {})
        return pro.run_study(scope["a"], ["river_sea"], checkpoint=tmp_path / "kept.jsonl")

    assert study(2) == study(2) == [[[2], 1]]
    with pytest.raises(pro.InputError, match="holds another study"):
        study(3)


@pytest.mark.slow
def test_a_bound_of_zero_on_money_binds_alike_in_a_plant_of_any_size():
    def price(vessels):
        sized = {"module.vessels": vessels, "draw.flow": f"{vessels / 2} m3/h", "feed.flow": f"{vessels / 2.5} m3/h"}
        case = pro.load_case("river_sea", sized | {"costs.electricity": "0.9 USD/kWh"})
        return pro.optimize(case, "specific_energy", constraints={"pays": lambda fs: fs.npv >= 0}).shadow_prices["pays"]

    assert 100_000 * price(100_000) == pytest.approx(price(1), rel=1e-2) != 0


@pytest.mark.parametrize(("name", "itself"), [("water_permeability", 4.8e-12), ("structural_parameter", 3e-4)])
def test_a_membrane_law_that_gives_the_property_in_place_of_a_factor_is_refused(name, itself):
    with pytest.raises(pro.InputError, match=f"{name}: the function .* must give a factor"):
        pro.simulate(pro.load_case("river_sea", {f"membrane.{name}_law": lambda state: itself}))


def test_a_misspelt_key_has_no_marks():
    with pytest.raises(pro.InputError, match="Did you mean 'pressure'"):
        pro.Case.marks("draw.presure")


def test_a_metric_whose_unit_measures_something_else_is_refused_unless_a_number_may_stand_for_the_rest():
    pro.register_metric(pro.Metric("pumping", "Pumping", "W/m2", lambda fs: fs.pump_power))
    with pytest.raises(pro.InputError, match="gives W, which cannot be converted to W/m2"):
        pro.simulate("river_sea")
    pro.register_metric(pro.Metric("pumping", "Pumping", "W/m2", lambda fs: fs.pump_power / 15))
    result = pro.simulate("river_sea")
    assert result.pumping_W_m2 == pytest.approx(result.pump_power_W / 15)


def test_a_metric_of_money_is_given_only_in_the_cases_currency():
    euros = pro.load_case("river_sea", {"costs.electricity": "80 EUR/MWh", "costs.exchange_rates.USD": "0.5 EUR"})
    pro.register_metric(pro.Metric("upkeep", "Upkeep", "EUR/day", lambda fs: fs.operating_cost))
    result = pro.simulate(euros)
    assert result.upkeep_EUR_day == pytest.approx(result.operating_cost_EUR_year / 365.25)
    with pytest.raises(pro.InputError, match="the case's currency, USD"):
        pro.simulate("river_sea")
