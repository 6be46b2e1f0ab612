"""Economies of scale, and the named sets of prices."""

import pytest

import pro_flowsheet as pro

MGD = 3785.411784 / 24  # m3/h
#: The Chemical Engineering Plant Cost Index.
INDEX = {2008: 575.4, 2014: 576.1, 2018: 603.1, 2020: 596.2}
LARGE = {"module.vessels": 100_000, "draw.flow": "50000 m3/h", "feed.flow": "50000 m3/h"}


def capital(result, unit):
    return result.unit_costs[unit]["capital_USD"]


def test_a_cost_follows_its_size_to_the_exponent():
    curve = {"costs.turbine": "2000 USD/kW", "costs.curves.turbine": {"exponent": 0.6, "size": "1 MW"}}
    result = pro.simulate(pro.load_case("river_sea", curve))
    assert capital(result, "turbine_1") == pytest.approx(2 * 2e6 * (result.turbine_power_W / 1e6) ** 0.6, rel=1e-4)


def test_the_published_curves_are_their_sources_in_dollars_of_2018():
    result = pro.simulate(pro.load_case("retrofit", {"costs.prices": "published_curves"}))
    feed, waste = result.feed_intake_m3_h, result.seawater_intake_m3_h + result.feed_intake_m3_h - result.product_m3_h
    filters = 725_570 * (feed / MGD) ** 0.5862 * INDEX[2018] / INDEX[2014]
    assert capital(result, "feed_intake_1") == pytest.approx(3624 * feed**0.8888 + filters, rel=1e-4)
    assert capital(result, "outfall") == pytest.approx(
        647.78 * (24 * waste) ** 0.8759 * INDEX[2018] / INDEX[2020], 5e-3
    )
    assert capital(result, "stage_1") == pytest.approx(2 * (30 + 1000 / 40) * result.membrane_area_m2)
    assert sum(unit["capital_USD"] for unit in result.unit_costs.values()) == pytest.approx(result.capital_cost_USD)
    power = pro.simulate(pro.load_case("river_sea", {"costs.prices": "published_curves"}))
    euros = 2600 * (power.turbine_power_W / 1000) ** 0.54
    assert capital(power, "turbine_1") == pytest.approx(2 * euros * 1.4708 * INDEX[2018] / INDEX[2008], rel=1e-4)


def test_a_set_replaces_a_saved_result_s_defaults_and_another_set_but_no_price_of_the_user_s():
    own = pro.load_case("river_sea", {"costs.turbine": "1 USD/W"})
    saved = pro.simulate(own)["case"]
    for name in ("published_curves", "published_curves_ultrafiltration"):
        wanted, saved = own.with_values({"costs.prices": name}), pro.load_case(saved, {"costs.prices": name})
        assert saved.numbers == wanted.numbers
        assert (str(saved.costs.turbine), saved.costs.curves.turbine) == ("1 USD/W", None)
        saved = saved.to_dict()


def test_a_unit_beyond_its_curve_s_range_is_named():
    result = pro.simulate(pro.load_case("river_sea", {"costs.prices": "published_curves", **LARGE}))
    units = {note["unit"] for note in result.notes if note["code"] == "beyond_cost_curve"}
    assert units == {"draw_intake", "feed_intake_1", "outfall"}


@pytest.mark.exhaustive
def test_with_an_economy_of_scale_and_a_limited_water_the_cheapest_plant_has_one_size():
    vary = ["draw.pressure", "draw.flow", "feed.flow", "module.vessels"]
    case = pro.load_case("fouling", {"feed.available_flow": "250 m3/h", "optimize": {"vary": vary}})
    assert "size_not_determined" in {note["code"] for note in pro.optimize(case, "lcoe").notes}
    curved = case.with_values({"costs.prices": "published_curves"})
    best = pro.optimize(curved, "lcoe")
    for factor in (0.7, 1.4):
        other = {"module.vessels": round(factor * best.decisions["module.vessels"]), "optimize.vary": vary[:3]}
        assert pro.optimize(curved.with_values(other), "lcoe").lcoe_USD_kWh > 1.001 * best.lcoe_USD_kWh


def test_a_unit_s_own_price_follows_no_curve():
    layout = {"paths": pro.paths_of("single_pt"), "units": {"turbine_1": {"price": "500 USD/kW"}}}
    own = {"layouts": {"mine": layout}, "configuration": "mine", "costs.prices": "published_curves"}
    result = pro.simulate(pro.load_case("fouling", own))
    assert capital(result, "turbine_1") == pytest.approx(2 * 0.5 * result.turbine_power_W)
