import math

import pytest
from idaes.core.util import DiagnosticsToolbox
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.environ import Objective, SolverFactory, assert_optimal_termination, maximize, value
from pyomo.network import Arc
from pyomo.util.check_units import assert_units_consistent
from scipy.optimize import minimize

import pro_flowsheet as pro
from pro_flowsheet.plant.case.choices import CONFIGURATIONS, Configuration
from pro_flowsheet.plant.flowsheets import layouts, register_layout

DUAL = ("dual_pt", "dual_1px_2ht", "dual_1px_2ht_early", "dual_2px", "dual_1px_1ht")
TWO_PRESSURES = {"draw.pressure": ["15 bar", "10 bar"]}
PERFECT = {
    "feed.salinity": "0.015 mol/L",
    "membrane.salt_permeability": "0 m/s",
    "membrane.structural_parameter": "0 m",
    "module": {"element_area": "15 m2"},
    **{f"module.{side}_channel": {"mass_transfer": "none", "friction": "none"} for side in ("draw", "feed")},
    "machines": {"pump_efficiency": 1, "turbine_efficiency": 1, "exchanger_pressure_loss": "0 bar"},
}


def river(configuration, **changes):
    staged = TWO_PRESSURES if configuration in DUAL[:4] else {}
    return pro.load_case("river_sea", {"configuration": configuration, **staged, **changes})


@pytest.mark.parametrize(
    ("configuration", "changes", "permeate", "net"),
    [
        ("single_px", {}, 0.2314, 57.132),
        ("single_pt", {"module.flow_pattern": "co_current"}, 0.22978, 32.117),
        ("dual_pt", {}, 0.26275, 31.596),
        ("dual_1px_2ht", {}, 0.26275, 44.904),
        ("dual_1px_2ht_early", {}, 0.2121, 50.69),
        ("dual_2px", {}, 0.26275, 43.713),
    ],
)
def test_layouts_match_an_independent_solver(configuration, changes, permeate, net):
    result = pro.simulate(river(configuration, **changes))
    assert (result.permeate_m3_h, result.net_power_W) == pytest.approx((permeate, net), rel=2e-4)


@pytest.mark.parametrize("feed", ["0 g/L", "2 g/L"])
@pytest.mark.parametrize("configuration", ["module", "single_pt", "single_px", *DUAL])
def test_net_power_and_losses_add_up_to_the_gibbs_energy_of_the_streams(configuration, feed):
    leaky = {
        "machines.exchanger_leakage": 0.01,
        "machines.exchanger_mixing": 0.035,
        "machines.exchanger_efficiency": 0.96,
    }
    result = pro.simulate(river(configuration, **leaky, **{"feed.salinity": feed, "feed.pressure": "0.6 bar"}))
    streams = result.streams
    moles = streams["salinity_g_L"] / 0.05844
    gibbs = 2 * 8.314462618 * 298 * streams["flow_m3_h"] / 3600 * moles.map(lambda c: c and c * math.log(c))
    entering, leaving = streams["source"].str.contains("intake"), streams["destination"] == "discharge"
    reversible = gibbs[entering].sum() - gibbs[leaving].sum()
    assert result.reversible_power_W == pytest.approx(reversible, rel=1e-9)
    assert result.net_power_W + sum(result.losses_W.values()) == pytest.approx(reversible, rel=1e-5)
    assert min(result.losses_W.values()) >= 0
    assert result.mixing_power_W > reversible
    salt = streams["flow_m3_h"] * streams["salinity_g_L"]
    assert salt[leaving].sum() == pytest.approx(salt[entering].sum(), rel=1e-8)
    assert streams["flow_m3_h"][leaving].sum() == pytest.approx(streams["flow_m3_h"][entering].sum(), rel=1e-8)


def test_each_machines_loss_is_its_own():
    result = pro.simulate(river("single_px", **{"feed.pressure": "1 bar"}))
    assert result.losses_W["exchangers"] == pytest.approx(0.5 / 3600 * 1e5, rel=1e-8)
    assert result.losses_W["pumps"] == pytest.approx(0.1 * result.pump_power_W, rel=1e-8)
    assert result.losses_W["turbines"] == pytest.approx(result.turbine_power_W / 9, rel=1e-8)
    left = (0.4 - result.permeate_m3_h) / 3600 * result.stages[0]["feed_outlet_pressure_bar"] * 1e5
    assert result.losses_W["valves"] == pytest.approx(left, rel=1e-8)


@pytest.mark.parametrize("configuration", ["single_px", "dual_2px", "swro_pro_blend"])
@pytest.mark.slow
def test_a_built_plant_is_a_sound_idaes_flowsheet(configuration):
    swro = configuration.startswith("swro")
    case = (
        pro.load_case("swro_pro", {"configuration": configuration, "draw.pressure": "16 bar"})
        if swro
        else river(configuration)
    )
    model = pro.build(case)
    assert degrees_of_freedom(model) == 0
    assert len(list(model.fs.component_data_objects(Arc))) >= 8
    assert_units_consistent(model)
    DiagnosticsToolbox(model).assert_no_structural_warnings(ignore_evaluation_errors=True, ignore_unit_consistency=True)
    assert_optimal_termination(SolverFactory("pro_ipopt").solve(model))
    assert value(model.fs.net_power) == pytest.approx(pro.simulate(case).net_power_W, rel=1e-6)


@pytest.mark.slow
def test_users_can_optimize_a_built_plant_themselves():
    model = pro.build("river_sea")
    fs = model.fs
    for variable in (fs.draw_pump.outlet.pressure, fs.draw_intake.flow_vol, fs.feed_intake_1.flow_vol):
        variable.unfix()
    model.goal = Objective(expr=fs.power_density, sense=maximize)
    assert_optimal_termination(SolverFactory("pro_ipopt").solve(model))
    assert value(fs.power_density) == pytest.approx(3.8152, rel=1e-4)


def test_stages_take_their_own_membrane_area_and_feed():
    changes = {
        "membrane.water_permeability": ["1 LMH/bar", "3 LMH/bar"],
        "module.elements": [0.5, 1.5],
        "feed.flow": ["0.1 m3/h", "0.4 m3/h"],
    }
    dual = pro.simulate(river("dual_pt", **changes))
    second = dual.stages[1]
    alone = {
        "membrane.water_permeability": "3 LMH/bar",
        "module.elements": 1.5,
        "draw": {
            "flow": f"{second['draw_flow_m3_h']} m3/h",
            "salinity": f"{second['draw_salinity_g_L']} g/L",
            "pressure": "10 bar",
        },
    }
    assert [stage["area_m2"] for stage in dual.stages] == pytest.approx([3.75, 11.25])
    assert second["permeate_m3_h"] == pytest.approx(pro.simulate(river("module", **alone)).permeate_m3_h, rel=1e-6)


def test_ten_stages_initialize_unaided():
    pressures = [f"{18 - stage} bar" for stage in range(10)]
    result = pro.simulate(river("multi_px", stages=10, **{"draw.pressure": pressures}))
    assert [stage["draw_pressure_bar"] for stage in result.stages] == pytest.approx(range(18, 8, -1))
    assert result.net_power_W + sum(result.losses_W.values()) == pytest.approx(result.reversible_power_W, rel=1e-5)


@pytest.mark.exhaustive
def test_specific_energy_rises_with_stages_toward_the_reversible_limit_and_never_passes_it():
    # Lin, Straub and Elimelech (2014), for 0.6 against 0.015 mol/L: 0.1916 kWh/m3 for one stage, 0.256 reversibly.
    small = {"draw.flow": "3 L/h", "feed.flow": "4 L/h", "optimize.vary": ["draw.pressure", "feed.flow"]}
    found = [
        pro.optimize(river("multi_pt", stages=count, **PERFECT, **small), "specific_energy").specific_energy_kWh_m3
        for count in (1, 2, 5)
    ]
    assert found[0] == pytest.approx(0.1916, rel=2e-3)
    assert found == sorted(found)
    assert 0.1916 + 0.6 * (0.256 - 0.1916) < found[-1] < 0.256


def test_a_new_layout_is_one_short_function(monkeypatch):
    monkeypatch.setitem(CONFIGURATIONS, "throttled", None)
    monkeypatch.setitem(layouts.LAYOUTS, "throttled", None)

    @register_layout("throttled", Configuration(1, "a valve in place of the turbine"))
    def throttled(plant):
        draw = plant.pump("draw_pump", plant.draw_intake(), plant.draw_pressure(1))
        plant.discharge(plant.valve("valve", plant.stage(draw)))

    result = pro.simulate(river("throttled"))
    assert result.turbine_power_W == 0
    assert result.losses_W["valves"] == pytest.approx(pro.simulate(river("single_pt")).turbine_power_W / 0.9, rel=1e-7)


@pytest.mark.parametrize(
    ("configuration", "changes", "cause"),
    [
        ("single_px", {"draw.pressure": "35 bar"}, "exceeds their osmotic pressure difference of 29.73 bar"),
        ("dual_1px_2ht_early", {"draw.pressure": ["35 bar", "10 bar"]}, "osmotic pressure difference of 29.73"),
        ("module", {"feed.salinity": "40 g/L"}, "no saltier than the feed"),
        ("module", {"draw.pressure": "29.6 bar", "membrane.salt_permeability": "2 LMH"}, "more water leaves the draw"),
        ("single_pt", {"draw.pressure": "0.1 bar"}, "friction takes the draw below ambient"),
        ("single_px", {"feed.pressure": "0.01 bar"}, "friction takes the feed below ambient"),
        ("single_px", {"draw.flow": "50 m3/h"}, "friction"),
        ("dual_pt", {"draw.pressure": ["10 bar", "12 bar"]}, "turbine_1 would run backwards"),
        ("single_px", {"machines.exchanger_leakage": 0.4}, "would run backwards"),
        ("single_px", {"membrane.salt_permeability": "0 m/s", "feed.flow": "0.1 m3/h"}, "the feed runs dry"),
    ],
)
def test_an_impossible_plant_is_refused_with_its_physical_cause(configuration, changes, cause):
    with pytest.raises(pro.InfeasibleError, match=cause):
        pro.simulate(river(configuration, **changes))


@pytest.mark.slow
def test_three_ideal_stages_reach_the_optimum_of_their_balances():
    """Each ideal stage is best when pinched at both ends, and its balances then give its permeate and its feed."""
    draw, feed, pascals = 0.6, 0.015, 2 * 8.314462 * 298 * 1000  # mol/L, and the osmotic pressure of 1 mol/L

    def loss(pressures):
        volume, work, taken = 1.0, 0.0, 1.0
        for pressure in pressures:
            permeate, recovery = draw / (pressure + feed) - volume, 1 - feed / (draw / volume - pressure)
            volume, work, taken = volume + permeate, work + pressure * permeate, taken + permeate / recovery
        return -work / taken * pascals / 3.6e6

    expected = -minimize(loss, [0.45, 0.35, 0.25], method="Nelder-Mead", options={"fatol": 1e-9}).fun
    small = {"draw.flow": "3 L/h", "feed.flow": "4 L/h", "optimize.vary": ["draw.pressure", "feed.flow"]}
    best = pro.optimize(river("multi_pt", stages=3, **PERFECT, **small), "specific_energy")
    assert best.specific_energy_kWh_m3 == pytest.approx(expected, rel=2e-4)
    assert best.checks["mesh_error"] <= 1e-4
