"""Real SWRO plants, PRO on their brine, and an owner's money. Money is worked by hand from the physical figures."""

import pytest

import pro_flowsheet as pro
from pro_flowsheet.plant.case.choices import CONFIGURATIONS

slow = pytest.mark.slow
HOURS, ANNUITY = 0.9 * 8766, 9.818147  # 20 years at 8 %, from a table of annuities
GIVEN = {
    "swro.pass_1.water_permeability": "3.3e-12 m/s/Pa",
    "swro.pass_1.salt_permeability": "1.6e-8 m/s",
    "membrane.water_permeability": "6.9e-12 m/s/Pa",
    "membrane.salt_permeability": "1.08e-7 m/s",
    "module.vessels": 800,
}
SECOND_PASS = {"element": "hsro_4040_ff", "elements": 6, "vessels": 2400}


def retrofit(**changes):
    return pro.load_case("retrofit", GIVEN | changes)


def test_a_real_pass_and_its_retrofit_match_an_independent_solver():
    plain, hybrid = pro.simulate(retrofit(configuration="swro")), pro.simulate(retrofit())
    (one,) = plain.passes
    found = one["pressure_bar"], plain.product_salinity_g_L, plain.energy_consumption_kWh_m3
    assert found == pytest.approx((56.464, 0.21353, 1.9371), rel=1e-4)
    assert one["mean_flux_LMH"] == pytest.approx(1e8 / 24 / (1150 * 7 * 37), rel=1e-3)
    assert one["lead_flux_LMH"] > 1.5 * one["mean_flux_LMH"]
    found = hybrid.saved_power_W, hybrid.permeate_m3_h, hybrid.energy_consumption_kWh_m3
    assert found == pytest.approx((416800, 981.59, 1.8371), rel=2e-4)
    assert hybrid.passes[0] == pytest.approx(one, rel=1e-6)


@slow
def test_a_retrofit_saves_what_single_px_makes_of_its_share_of_the_brine():
    hybrid = pro.simulate(retrofit(**{"swro.brine_to_pro": None}))
    draw = {"flow": f"{1e5 * 0.55 / 0.45} m3/day", "salinity": f"{hybrid.passes[0]['retentate_salinity_g_L']} g/L"}
    alone = pro.simulate(retrofit(configuration="single_px", draw=draw | {"pressure": "24 bar"}))
    assert hybrid.saved_power_W == pytest.approx(alone.net_power_W, rel=1e-6)
    assert hybrid.added_capital_USD == pytest.approx(alone.capital_cost_USD, rel=1e-6)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "passes",
    [
        {},
        {"swro.pass_1": None},
        {"swro.recovery": [0.45, 0.85], "swro.pass_2": SECOND_PASS, "solution.model": "seawater"},
    ],
    ids=["one real", "one ideal", "two real"],
)
@pytest.mark.parametrize("configuration", [name for name, layout in CONFIGURATIONS.items() if layout.desalinates])
def test_every_desalination_layout_takes_one_pass_or_two_ideal_or_real(configuration, passes):
    changes = passes | {"configuration": configuration, "draw.pressure": "12 bar"}
    if configuration == "swro_pro_retentate" and "swro.recovery" not in passes:
        with pytest.raises(pro.InputError, match="retentate of a second"):
            retrofit(**changes)
        return
    result = pro.simulate(retrofit(**changes))
    assert result.product_m3_h == pytest.approx(1e5 / 24)
    assert min(result.losses_W.values()) >= 0
    assert result.net_power_W + sum(result.losses_W.values()) == pytest.approx(result.reversible_power_W, rel=1e-5)


@slow
def test_with_ever_more_area_and_no_friction_a_tight_pass_tends_to_the_thermodynamic_restriction():
    tight = {"swro.pass_1.salt_permeability": "0 m/s", "swro.pass_1.channel.friction": "none", "configuration": "swro"}
    found = [
        pro.simulate(retrofit(**tight, **{"swro.pass_1.vessels": n})).passes[0]["pressure_bar"] for n in (1e3, 3e3, 3e4)
    ]
    assert found == sorted(found, reverse=True)
    assert found[-1] == pytest.approx(2 * 8.314462 * 298.15 * 33 / 0.05844 / 0.55 / 1e5, rel=1e-4)


def test_payback_and_net_present_value_follow_from_the_prices():
    prices = {"electricity": "0.9 USD/kWh", "vessel": "500 USD", "intake": "100 USD/(m3/h)"}
    result = pro.simulate(retrofit(costs=prices | {"feed_pretreatment_capital": "50 USD/(m3/h)"}))
    plain = pro.simulate(retrofit(configuration="swro"))
    machines = 1.908 * (result.pump_power_W - plain.pump_power_W + result.turbine_power_W)
    lifted, membranes = result.stages[0]["draw_flow_m3_h"], 30 * 80_000
    capital = 2 * (membranes + machines + 535 * lifted + 500 * 800 + 150 * 40_000 / 24)
    earnings = 0.9 * result.saved_power_W / 1000 * HOURS - 0.03 * capital - 0.2 * membranes
    assert result.added_capital_USD == pytest.approx(capital, rel=1e-6)
    assert result.payback_years == pytest.approx(capital / earnings, rel=1e-6)
    assert result.npv_USD == pytest.approx(ANNUITY * earnings - capital, rel=1e-5)
    assert not any("does not pay" in text for text in result.warnings)
    assert {"costs.lifetime_years", "costs.discount_rate"} <= set(result.cost_assumptions)
    undiscounted = pro.simulate(result.case.with_values({"costs.discount_rate": 0, "costs.lifetime_years": 10}))
    assert undiscounted.npv_USD == pytest.approx(10 * earnings - capital, rel=1e-5)


def test_a_plant_that_does_not_pay_names_the_prices_at_which_it_would():
    assert pro.simulate(retrofit()).payback_years is None
    case = retrofit(**{"costs.electricity": "0.35 USD/kWh"})
    result = pro.simulate(case)
    electricity, membrane = result.paying_electricity_USD_kWh, result.paying_membrane_USD_m2
    assert f"electricity at {electricity:.3g} USD/kWh, or with membranes at {membrane:.3g}" in result.warnings[0]
    for change in ({"costs.electricity": f"{electricity} USD/kWh"}, {"costs.membrane": f"{membrane} USD/m2"}):
        assert pro.simulate(case.with_values(change)).npv_USD == pytest.approx(0, abs=1e-6 * result.added_capital_USD)


def test_a_smaller_pump_that_is_already_bought_saves_nothing():
    new, sunk = (pro.simulate(pro.load_case("swro_pro", {"costs.swro_is_sunk": flag})) for flag in (False, True))
    plain = pro.simulate(pro.load_case("swro_pro", {"configuration": "swro"}))
    assert new.added_capital_USD == pytest.approx(new.capital_cost_USD - plain.capital_cost_USD)
    paid = {unit: costs["capital_USD"] for unit, costs in plain.unit_costs.items()}
    more = [costs["capital_USD"] - paid.get(unit, 0) for unit, costs in new.unit_costs.items()]
    assert min(more) < -0.1 * new.added_capital_USD
    assert sunk.added_capital_USD == pytest.approx(sum(cost for cost in more if cost > 0), rel=1e-6)


def test_each_limit_of_a_desalination_plant_is_checked():
    limits = {"max_pass_pressure": "50 bar", "max_pass_flux": "12 LMH", "max_lead_flux": "20 LMH"}
    limits |= {"max_product_salinity": "200 ppm", "max_discharge_salinity": "40 g/L"}
    waters = {"feed.flow": "50000 m3/day", "draw.available_flow": "2000 m3/h"}
    broken = [text.partition(":")[0] for text in pro.simulate(retrofit(limits=limits, **waters)).violations]
    assert set(broken) == {*(f"limits.{name}" for name in limits), "feed.available_flow", "draw.available_flow"}


@pytest.mark.slow
def test_available_flow_caps_the_sum_of_the_stages_feeds_and_need_not_all_be_used():
    case = pro.load_case("river_sea", {"configuration": "dual_1px_1ht", "feed.available_flow": "0.2 m3/h"})
    assert pro.optimize(case).feed_intake_m3_h == pytest.approx(0.2, rel=1e-4)
    ample = pro.optimize(case.with_values({"feed.available_flow": "50 m3/h"}))
    assert ample.power_density_W_m2 == pytest.approx(3.8745, rel=1e-4)


@slow
def test_deciding_the_swro_design_for_money_measures_against_the_plant_as_it_stands():
    case = retrofit(**{"costs.electricity": "0.6 USD/kWh"})
    best, existing = pro.optimize(case, "npv"), pro.simulate(case.with_values({"configuration": "swro"}))
    assert best.existing_consumption_kWh_m3 == pytest.approx(existing.energy_consumption_kWh_m3, rel=1e-6)
    alone = pro.simulate(best.case.with_values({"swro.existing": None}))
    assert (best.pro_npv_USD, best.saved_power_W) == pytest.approx((alone.npv_USD, alone.saved_power_W), rel=1e-5)
    assert pro.simulate(best).npv_USD == pytest.approx(best.npv_USD, rel=1e-5)
    for key, step in (
        ("draw.pressure", 1.02),
        ("draw.pressure", 0.98),
        ("swro.brine_to_pro", 1.05),
        ("swro.recovery", 1.02),
    ):
        moved = pro.simulate(best.case.with_numbers({key: step * best.case.numbers[key]}))
        assert moved.violations or moved.npv_USD < best.npv_USD


@slow
@pytest.mark.parametrize("share", [0.5, 1])
def test_when_nothing_pays_the_optimum_says_at_what_price_something_would(share):
    vary = ["draw.pressure", "swro.brine_to_pro", "feed.flow", "module.vessels"]
    case = retrofit(**{"optimize": {"vary": vary}, "swro.brine_to_pro": share})
    verdict = pro.optimize(case, "npv").warnings[0]
    assert verdict.startswith("No PRO plant within the bounds and limits pays")
    price = float(verdict.partition("electricity at ")[2].split()[0])
    found = [pro.optimize(case.with_values({"costs.electricity": f"{n * price} USD/kWh"}), "npv") for n in (0.98, 1.02)]
    assert found[0].npv_USD < 0 < found[1].npv_USD


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"swro.seawater_flow": "1 m3/h"}, "conflicts with swro.seawater_flow"),
        ({"swro.product_flow": None}, "seawater_flow: missing"),
        ({"swro.recovery": [0.4, 0.5, 0.6]}, "one per pass"),
        ({"swro.pass_1": {"element_area": "37 m2", "elements": 7, "vessels": 9}}, "water_permeability: missing"),
        ({"swro.pass_1.element": "sw30"}, "sw30hrle_400"),
        ({"feed.available_flow": None}, "feed.flow: missing"),
        ({"swro.existing.recovery": [0.4, 0.5]}, "as many passes"),
    ],
)
def test_a_faulty_swro_table_is_refused(changes, fault):
    with pytest.raises(pro.InputError, match=fault):
        retrofit(**changes)


@slow
def test_a_pass_that_cannot_run_has_the_same_cause_from_cold_and_in_a_sweep():
    case = retrofit(**{"configuration": "swro", "swro.recovery": [0.45, 0.6], "swro.pass_2": SECOND_PASS})
    with pytest.raises(pro.InfeasibleError, match="friction uses up all the feed's pressure in pass_2"):
        pro.simulate(case.with_values({"swro.pass_2.channel.friction_multiplier": 300}))
    table = pro.sweep(case, {"swro.pass_2.channel.friction_multiplier": [1, 300]})
    assert "friction uses up all the feed's pressure in pass_2" in table["cause"][1]
