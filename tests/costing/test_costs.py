"""Expected values are worked by hand from the prices and the result's physical figures."""

import pytest
from idaes.core import FlowsheetBlock, UnitModelCostingBlock
from pyomo.environ import ConcreteModel, SolverFactory, assert_optimal_termination, value
from pyomo.util.check_units import assert_units_consistent

import pro_flowsheet as pro
from pro_flowsheet.model.costing.package import PROCosting
from pro_flowsheet.model.properties.package import SalineParameterBlock
from pro_flowsheet.model.unit_models import Intake, PressureExchanger, PROModule, Pump, Turbine, TwoPassSWRO, Valve

HOURS = 0.9 * 8766


def river(**changes):
    return pro.load_case("river_sea", changes)


def test_the_cost_of_electricity_follows_from_the_prices():
    result = pro.simulate(river(**{"costs.feed_pretreatment": "0.02 USD/m3", "costs.turbine": "1200 USD/kW"}))
    capital = 2 * (30 * 15 + 535 * 0.5 + 1.908 * result.pump_power_W + 1.2 * result.turbine_power_W)
    operating = 0.03 * capital + 0.2 * 30 * 15 + 0.02 * 0.4 * HOURS
    assert (result.capital_cost_USD, result.operating_cost_USD_year) == pytest.approx((capital, operating), rel=1e-9)
    assert result.lcoe_USD_kWh == pytest.approx((capital / 9.818147 + operating) / (57.132e-3 * HOURS), rel=1e-4)
    assert result.unit_costs["stage_1"] == pytest.approx({"capital_USD": 900, "operating_USD_year": 117})
    assert sum(unit["operating_USD_year"] for unit in result.unit_costs.values()) == pytest.approx(operating)
    assert "costs.utilization" in result.cost_assumptions
    assert not {"costs.turbine", "costs.membrane"} & set(result.cost_assumptions)


def test_at_the_break_even_membrane_price_electricity_costs_what_it_sells_for():
    dear = {"costs.electricity": "0.5 USD/kWh"}
    price = pro.simulate(river(**dear)).break_even_membrane_USD_m2
    assert pro.simulate(river(**dear, **{"costs.membrane": f"{price} $/m2"})).lcoe_USD_kWh == pytest.approx(
        0.5, rel=1e-9
    )


@pytest.mark.parametrize("electricity", ["0.07 USD/kWh", "-50 USD/MWh"])
def test_a_plant_with_no_net_power_has_no_prices(electricity):
    result = pro.simulate(river(**{"draw.pressure": "2 bar", "costs.electricity": electricity}))
    assert result.net_power_W < 0
    assert result.lcoe_USD_kWh is None
    assert result.break_even_membrane_USD_m2 is None


def test_a_high_pressure_membrane_costs_more():
    result = pro.simulate(river(**{"draw.salinity": "4 mol/L", "draw.pressure": "100 bar", "feed.flow": "4 m3/h"}))
    assert result.unit_costs["stage_1"]["capital_USD"] == pytest.approx(2 * 75 * 15, rel=1e-9)


@pytest.mark.slow
def test_the_cheapest_electricity_is_a_true_minimum_with_area_as_a_decision():
    keys = ["draw.pressure", "draw.flow", "module.element_area"]
    best = pro.optimize(river(**{"optimize.vary": keys}), "lcoe")
    assert best.active_bounds == []
    for key in keys:
        for factor in (0.98, 1.02):
            moved = best.case.with_numbers({key: factor * best.case.numbers[key]})
            assert pro.simulate(moved).lcoe_USD_kWh > best.lcoe_USD_kWh
    dearer = pro.optimize(best.case.with_values({"costs.membrane": "30.03 USD/m2"}))
    assert best.sensitivities["costs.membrane"] == pytest.approx(
        1000 * (dearer.lcoe_USD_kWh / best.lcoe_USD_kWh - 1), rel=2e-3
    )


@pytest.mark.slow
def test_a_hybrid_saves_its_electricity_less_what_it_adds_to_plain_swro():
    hybrid, plain = (
        pro.simulate(pro.load_case("swro_pro", {"configuration": name})) for name in ("swro_pro_retentate", "swro")
    )
    recovery = 0.08 / (1 - 1.08**-20)
    added = sum(
        sign * (recovery * r.capital_cost_USD + r.operating_cost_USD_year) for sign, r in ((1, hybrid), (-1, plain))
    )
    product = 256 * 0.45 * 0.7 * HOURS
    assert hybrid.water_saving_USD_m3 == pytest.approx(0.07 * (2.5656 - 2.3282) - added / product, abs=2e-5)
    assert hybrid.lcoe_USD_kWh == pytest.approx(added / ((2.5656 - 2.3282) * product), rel=1e-3)


def test_membranes_alone_have_no_cost_of_electricity():
    with pytest.raises(pro.InputError, match="no machines"):
        pro.optimize("brine_sewage", "lcoe")


@pytest.fixture(params=["ours", "watertap"])
def flowsheet(request):
    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.properties = SalineParameterBlock()
    model.fs.costing = (
        PROCosting() if request.param == "ours" else pytest.importorskip("watertap.costing").WaterTAPCosting()
    )
    return model.fs, model


def test_every_unit_costs_itself_in_either_costing_block(flowsheet, caplog):
    fs, _ = flowsheet
    for number, kind in enumerate((Intake, PressureExchanger, PROModule, Pump, Turbine, TwoPassSWRO, Valve)):
        fs.add_component(f"unit_{number}", unit := kind(property_package=fs.properties))
        unit.costing = UnitModelCostingBlock(flowsheet_costing_block=fs.costing)
    fs.costing.cost_process()
    fs.costing.initialize()
    assert value(fs.unit_2.costing.capital_cost) == pytest.approx(2 * 30 * 10)
    assert value(fs.unit_1.costing.capital_cost) == pytest.approx(2 * 535 * 3.6)
    assert_units_consistent(fs.costing)
    assert_units_consistent(fs.unit_5.costing)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("price", [0.07, -0.02])
def test_a_plant_that_exports_power_is_costed_at_any_price(flowsheet, price):
    fs, model = flowsheet
    turbine = fs.turbine = Turbine(property_package=fs.properties)
    turbine.costing = UnitModelCostingBlock(flowsheet_costing_block=fs.costing)
    fs.costing.cost_process()
    fs.costing.electricity_cost.fix(price)
    turbine.inlet.fix()
    turbine.inlet.pressure.fix(101325 + 20e5)
    turbine.outlet.pressure.fix(101325)
    turbine.efficiency.fix(0.9)
    turbine.initialize()
    fs.costing.initialize()
    assert_optimal_termination(SolverFactory("pro_ipopt").solve(model))
    assert value(fs.costing.aggregate_capital_cost) == pytest.approx(2 * 1.908 * 1800)
    assert value(fs.costing.aggregate_flow_costs["electricity"]) == pytest.approx(-1.8 * 8766 * price)


def test_a_default_that_the_user_has_typed_is_no_assumption():
    assumed = pro.simulate(pro.load_case("river_sea", {"costs.lifetime_years": 20})).cost_assumptions
    assert ("costs.lifetime_years" in assumed, "costs.discount_rate" in assumed) == (False, True)
