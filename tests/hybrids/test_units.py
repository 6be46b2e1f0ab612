"""Filters, pipes, pretreatment, units' own parameters, and kinds of a user's own."""

import math
from unittest.mock import patch

import pytest
from idaes.models.unit_models import Heater, PressureChanger, Pump, Turbine
from idaes.models.unit_models.pressure_changer import ThermodynamicAssumption
from scipy.optimize import brentq

import pro_flowsheet as pro
from pro_flowsheet.model.physics.pipes import friction_gradient
from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.flowsheets import Configuration, Parameter, UnitKind, register_layout, register_unit_kind
from pro_flowsheet.plant.flowsheets.layouts import LAYOUTS
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS
from tests.hybrids.cases import own

DRAW, FEED = "draw -> draw_pump -> stage.draw -> turbine -> out", "feed -> feed_pump -> stage.feed -> out"
PX = pro.paths_of("single_px")


@pytest.fixture(scope="module")
def plain():
    return pro.simulate(own("river_sea", [DRAW, FEED]))


@pytest.fixture
def registries():
    with patch.dict(UNIT_KINDS), patch.dict(LAYOUTS), patch.dict(CONFIGURATIONS):
        yield


def pumping(result, water, bar, efficiency=0.9):
    return result[f"{water}_intake_m3_h"] / 3600 * bar * 1e5 / efficiency


@pytest.mark.parametrize(("reynolds", "roughness"), [(500, 0), (1e4, 0), (1e5, 1e-3), (1e7, 1e-4)])
def test_a_pipes_friction_is_that_of_poiseuille_or_colebrook(reynolds, roughness):
    colebrook = brentq(lambda f: f**-0.5 + 2 * math.log10(roughness / 3.7 + 2.51 / reynolds / f**0.5), 1e-3, 1)
    darcy = friction_gradient(1.0, 1.0, roughness, 1.0, 1 / reynolds) * 2
    assert darcy == pytest.approx(64 / reynolds if reynolds < 2000 else colebrook, rel=0.012)


def test_a_filter_costs_the_pumping_of_its_drop_and_its_price(plain):
    units = {"filter": {"pressure_drop": "0.6 bar", "price": "100 USD/(m3/h)"}}
    result = pro.simulate(own("river_sea", [DRAW, FEED.replace("stage", "filter -> stage")], units=units))
    assert plain.net_power_W - result.net_power_W == pytest.approx(pumping(plain, "feed", 0.6), rel=1e-6)
    assert result.unit_costs["filter"]["capital_USD"] == pytest.approx(2 * 100 * plain.feed_intake_m3_h)
    assert abs(result.checks["second_law"]) < 1e-5


@pytest.mark.parametrize("energy_balance", [False, True])
def test_a_pipes_rise_is_work_and_no_loss(energy_balance):
    def piped(rise):
        units = {"pipe": {"length": "100 m", "diameter": "20 mm", "rise": rise, "price": "3 USD/m"}}
        paths = [DRAW, FEED.replace("stage", "pipe -> stage")]
        return pro.simulate(own("river_sea", paths, units=units, **{"module.energy_balance": energy_balance}))

    level, climbing = piped("0 m"), piped("10 m")
    lift = pumping(level, "feed", 0.980665)
    assert level.net_power_W - climbing.net_power_W == pytest.approx(lift, rel=1e-3)
    assert climbing.losses_W["pipes"] == pytest.approx(level.losses_W["pipes"], rel=1e-3)
    assert abs(climbing.checks["energy_balance" if energy_balance else "second_law"]) < 1e-5
    assert climbing.unit_costs["pipe"]["capital_USD"] == pytest.approx(2 * 3 * 100)


def test_a_pipe_can_neither_make_power_from_a_loop_nor_suck_water_up_a_hill():
    pipe = {"pipe": {"length": "50 m", "diameter": "50 mm", "rise": "-30 m"}}
    with pytest.raises(pro.InputError, match=r"rise of pipe puts \w+ at two heights, 30 m apart"):
        own("river_sea", [path.replace("stage_1.draw ->", "stage_1.draw -> pipe ->") for path in PX], units=pipe)
    pipe["pipe"]["rise"] = "12 m"
    with pytest.raises(pro.InfeasibleError, match="the water in pipe would boil"):
        pro.simulate(own("river_sea", [DRAW, FEED.replace("feed_pump", "pipe -> feed_pump")], units=pipe))


def test_pretreatment_loses_water_as_a_unit_of_a_path_or_of_a_bundled_layout(plain):
    more = {"feed.flow": f"{plain.feed_intake_m3_h / 0.9} m3/h"}
    units = {"pretreatment": {"recovery": 0.9, "energy": "0.01 kWh/m3"}}
    written = own("river_sea", [DRAW, FEED.replace("feed ->", "feed -> pretreatment ->", 1)], units=units, **more)
    keys = {"configuration": "single_pt", "feed.pretreatment_recovery": 0.9, "feed.pretreatment": "0.01 kWh/m3"}
    for result in map(pro.simulate, (written, pro.load_case("river_sea", keys | more))):
        assert result.net_power_W == pytest.approx(plain.net_power_W - 10 * plain.feed_intake_m3_h / 0.9, rel=1e-6)
        (lost,) = result.streams.filter(like="backwash", axis=0)["flow_m3_h"]
        assert lost == pytest.approx(plain.feed_intake_m3_h / 9)


def test_a_supply_pump_and_a_back_pressure_shift_what_an_exchanger_lifts():
    paths = [path.replace("draw -> exchanger.low", "draw -> supply_pump -> exchanger.low") for path in PX]
    units = {"supply_pump": {"outlet_pressure": "2 bar"}, "exchanger": {"back_pressure": "1.5 bar"}}
    usual, result = pro.simulate(own("river_sea", PX)), pro.simulate(own("river_sea", paths, units=units))
    lifted = [one.streams["pressure_bar"]["exchanger_feed_to_draw_pump"] for one in (usual, result)]
    assert lifted[1] - lifted[0] == pytest.approx(2 - 1.5)
    assert usual.net_power_W - result.net_power_W == pytest.approx(pumping(usual, "draw", 1.5), rel=1e-6)


def test_a_units_own_parameter_can_be_swept_varied_sampled_and_saved(plain, tmp_path):
    key = "layouts.mine.units.draw_pump.efficiency"
    case = own("river_sea", [DRAW, FEED], units={"draw_pump": {"efficiency": 0.8, "price": "1 USD/W"}})
    powers = pro.sweep(case, {key: [0.6, 0.9]})["net_power_W"]
    assert list(powers) == pytest.approx([plain.net_power_W - pumping(plain, "draw", 14, 1.8), plain.net_power_W])
    best = pro.optimize(case.with_values({"optimize.vary": [key], f"optimize.bounds.{key}": [0.5, 0.85]}))
    assert best.decisions[key] == pytest.approx(0.85)
    assert best.unit_costs["draw_pump"]["capital_USD"] == pytest.approx(2 * pumping(plain, "draw", 14, 0.85))
    best.save(tmp_path / "best.json")
    assert pro.load_case(tmp_path / "best.json").numbers == pytest.approx(best.case.numbers)
    assert case.with_values({f"uncertain.{key}": [0.7, 0.9]}).distributions().keys() == {key}


@pytest.mark.parametrize(
    ("units", "fault"),
    [
        ({}, "units.filter.pressure_drop is missing"),
        ({"filter": {"pressure_drop": 0.5}}, "units.filter.pressure_drop: 0.5 has no unit"),
        ({"filter": {"presure_drop": "1 bar"}}, "Did you mean 'pressure_drop'"),
        ({"filter": {"pressure_drop": "1 bar"}, "draw_pump_2": {"efficiency": 0.8}}, "draw_pump_2, which is not in"),
        ({"filter": {"pressure_drop": "1 bar"}, "draw_pump": {"efficiency": 80}}, "draw_pump.efficiency: 80 is out"),
        ({"filter": 0.5}, "needs a table for each unit"),
    ],
)
def test_a_faulty_parameter_is_refused_with_its_units_name(units, fault):
    with pytest.raises(pro.InputError, match=fault):
        own("river_sea", [DRAW, FEED.replace("stage", "filter -> stage")], units=units)


def test_a_kind_that_wraps_the_pump_of_idaes_works_as_ours_does(plain, registries):
    register_unit_kind("booster", UnitKind(Pump, "pump", {"efficiency": Parameter("efficiency_pump", 0.9, high=1)}))
    case = own("river_sea", [DRAW, FEED.replace("feed_pump", "feed_booster")])
    result = pro.simulate(case)
    assert (result.net_power_W, result.npv_USD) == pytest.approx((plain.net_power_W, plain.npv_USD), rel=1e-4)
    worse = pro.optimize(case.with_values({"layouts.mine.units.feed_booster.efficiency": 0.3}))
    assert worse.unit_losses_W["feed_booster"] == pytest.approx(
        0.7 * pumping(worse, "feed", worse.stages[0]["feed_pressure_bar"], 0.3), rel=1e-3
    )


def test_a_kind_that_leaves_its_model_free_is_refused(registries):
    register_unit_kind("booster", UnitKind(Pump, "pump"))
    with pytest.raises(pro.InputError, match=r"1 degree of freedom.*feed_booster"):
        pro.simulate(own("river_sea", [DRAW, FEED.replace("feed_pump", "feed_booster")]))


def test_a_layout_in_python_can_add_the_pump_of_watertap(plain, registries):
    watertap = pytest.importorskip("watertap.unit_models.pressure_changer")

    @register_layout("with_watertap", Configuration(1, "pump, stage, turbine"))
    def layout(plant):
        pump = plant.add("draw_pump", watertap.Pump)
        pump.efficiency_pump.fix(0.9)
        plant.connect(plant.draw_intake(), pump.inlet)
        plant.set_pressure(pump.outlet, plant.draw_pressure(1))
        plant.discharge(plant.turbine("turbine", plant.stage(pump.outlet)))

    result = pro.simulate(pro.load_case("river_sea", {"configuration": "with_watertap"}))
    assert (result.net_power_W, result.npv_USD) == pytest.approx((plain.net_power_W, plain.npv_USD), rel=1e-6)
    assert abs(result.checks["second_law"]) < 1e-5


def test_a_power_plant_keeps_a_limit_on_its_discharges_salinity():
    case = pro.load_case("river_sea", {"limits.max_discharge_salinity": "15 g/L"})
    assert "max_discharge_salinity" in pro.simulate(case).violations[0]
    discharges = (streams := pro.optimize(case).streams)[streams["destination"] == "discharge"]
    mixed = (discharges["flow_m3_h"] * discharges["salinity_g_L"]).sum() / discharges["flow_m3_h"].sum()
    assert mixed == pytest.approx(15, rel=1e-3)


def test_a_wrapped_unit_that_only_loses_pressure_earns_nothing_by_it(plain, registries):
    drop = Parameter("deltaP", "-0.3 bar", "Pa", low=-1e6, high=0)
    register_unit_kind("strainer", UnitKind(PressureChanger, parameters={"drop": drop}))
    result = pro.simulate(own("river_sea", [DRAW, FEED.replace("stage", "strainer -> stage")]))
    assert plain.net_power_W - result.net_power_W == pytest.approx(pumping(plain, "feed", 0.3), rel=1e-6)
    assert result.unit_losses_W["strainer"] == pytest.approx(pumping(plain, "feed", 0.3, 1.0), rel=1e-6)


def test_the_turbine_of_watertap_can_be_a_kind(plain, registries):
    device = pytest.importorskip("watertap.unit_models.pressure_changer").EnergyRecoveryDevice
    register_unit_kind("pelton", UnitKind(device, "turbine", {"efficiency": Parameter("efficiency_pump", 0.9)}))
    result = pro.simulate(own("river_sea", [DRAW.replace("turbine", "pelton"), FEED]))
    assert result.turbine_power_W == pytest.approx(plain.turbine_power_W, rel=1e-6)


def test_the_turbine_of_idaes_can_be_a_kind(plain, registries):
    efficiency = Parameter("efficiency_isentropic", 0.9)
    register_unit_kind("pelton", UnitKind(Turbine, "turbine", {"efficiency": efficiency}))
    result = pro.simulate(own("river_sea", [DRAW.replace("turbine", "pelton"), FEED]))
    assert result.turbine_power_W == pytest.approx(plain.turbine_power_W, rel=1e-6)


def test_a_model_that_the_properties_do_not_suit_is_refused_in_one_line(registries, capfd):
    isentropic = {"thermodynamic_assumption": ThermodynamicAssumption.isentropic}
    register_unit_kind("pelton", UnitKind(Turbine, "turbine", options=isentropic))
    with pytest.raises(pro.InputError, match=r"^the model of pelton cannot be built[^\n]*entr_mol"):
        pro.simulate(own("river_sea", [DRAW.replace("turbine", "pelton"), FEED]))
    assert capfd.readouterr() == ("", "")


def test_a_wrapped_heater_closes_the_energy_balance_and_is_warned_of(registries):
    register_unit_kind("heater", UnitKind(Heater, parameters={"duty": Parameter("heat_duty", "5 kW", "W")}))
    case = own("river_sea", [DRAW, FEED.replace("stage", "heater -> stage")], **{"module.energy_balance": True})
    result = pro.simulate(case)
    assert abs(result.checks["energy_balance"]) < 1e-9
    (warming,) = (note["value"] for note in result.notes if note["code"] == "heat_not_counted")
    assert warming == pytest.approx(5000 / (result.feed_intake_m3_h / 3.6 * 4182), rel=0.01)
