"""Real solutions, warm streams and entropy generation in whole plants."""

import math
from pathlib import Path

import gsw
import numpy as np
import pytest
from pyomo.util.check_units import assert_units_consistent

import pro_flowsheet as pro
from pro_flowsheet.model.properties import SOLUTIONS
from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.studies.simulation.simulator import Simulator
from tests.plants.warning_kinds import besides_correlations
from tests.properties.user_models import OffsetNaCl, RootedNaCl

MODELS = ["nacl", "seawater"]
PRO_PLANTS = [name for name, layout in CONFIGURATIONS.items() if not layout.desalinates]
PRO_OBJECTIVES = [
    *("power_density", "specific_energy", "work_per_drawn", "net_power", "turbine_power"),
    *("entropy_generation", "specific_entropy"),
]
WARM_FEED = {"draw.temperature": "20 degC", "feed.temperature": "45 degC"}


def with_both_models(argument, choices):
    """Every choice with both models. The default run takes the models in turn, and leaves the rest to the slow one."""
    pairs = [
        pytest.param(model, choice, marks=pytest.mark.slow if (i + j) % 2 else ())
        for i, choice in enumerate(choices)
        for j, model in enumerate(MODELS)
    ]
    return pytest.mark.parametrize(("model", argument), pairs)


def river(model, values=None, configuration="single_px"):
    layout = CONFIGURATIONS[configuration]
    plant = {"solution": {"model": model}, "configuration": configuration}
    if layout.stages != 1 and layout.staged_pressures:
        plant["draw.pressure"] = ["14 bar", "10 bar"]
    if layout.stages is None:
        plant["stages"] = 2
    return pro.load_case("river_sea").with_values(plant | (values or {}))


def cell(draw, feed, bar, values=None):
    point = {"draw.temperature": f"{draw} degC", "feed.temperature": f"{feed} degC", "draw.pressure": f"{bar} bar"}
    flows = {"draw.flow": "50 mL/min", "feed.flow": "50 mL/min"}
    return pro.load_case("warm_cell").with_values(point | flows | (values or {}))


def gain(result, specific):
    """Out less in, of a function of TEOS-10's salinity, temperature and sea pressure, times the mass flow."""
    streams = result.streams
    sign = (streams.destination == "discharge") * 1.0 - streams.source.str.contains("intake")
    per_kg = specific(streams.salinity_g_kg, streams.temperature_C, 10 * streams.pressure_bar)
    return float((sign * streams.flow_kg_s * per_kg).sum())


@pytest.fixture(scope="module")
def simulator():
    return Simulator()


@pytest.mark.parametrize(
    ("draw", "feed", "bar", "teos10"), [(20, 20, 26.9, 10.85), (50, 50, 29.6, 9.65), (20, 50, 26.9, 30.35)]
)
def test_the_cells_entropy_per_permeate_is_that_of_an_adiabatic_teos10_balance(simulator, draw, feed, bar, teos10):
    assert simulator.solve(cell(draw, feed, bar))["specific_entropy_J_K_kg"] == pytest.approx(teos10, rel=0.03)


@with_both_models("energy_balance", [False, True])
def test_no_cause_ever_generates_negative_entropy(simulator, model, energy_balance):
    random, solution = np.random.default_rng(4), SOLUTIONS[model]()
    for _ in range(20):
        draw, feed = random.uniform(15, 50, 2)
        strong = random.uniform(0.005, solution.max_mass_fraction)
        weak = strong * random.choice([0, random.uniform(0, 0.8)])
        osmotic = solution.osmotic_pressure(np.array([strong, weak]), draw + 273.15) @ [1e-5, -1e-5]
        values = {"solution.model": model, "module.energy_balance": energy_balance}
        values |= {"draw.salinity": f"{1000 * strong} g/kg", "feed.salinity": f"{1000 * weak} g/kg"}
        result = simulator.solve(cell(draw, feed, osmotic * random.uniform(0.05, 0.9), values))
        causes = result["entropy_by_cause_W_K"]
        assert set(causes) == {"water_transport", "salt_transport", "friction", "heat"}
        assert min(causes.values()) > 0
        assert sum(causes.values()) == pytest.approx(result["entropy_generation_W_K"])


@with_both_models("configuration", PRO_PLANTS)
@pytest.mark.exhaustive
def test_entropy_generation_is_the_gibbs_loss_over_temperature_in_every_plant(model, configuration):
    result = pro.simulate(river(model, {"solution.temperature": "310 K"}, configuration))
    lost = result.reversible_power_W - result.net_power_W
    assert abs(310 * result.entropy_generation_W_K - lost) < 1e-5 * result.reversible_power_W
    if model == "seawater":
        gibbs = gain(result, lambda salinity, celsius, _: gsw.gibbs(0, 0, 0, salinity, celsius, 0))
        assert result.reversible_power_W == pytest.approx(-gibbs, rel=0.02)


@pytest.mark.exhaustive
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("configuration", PRO_PLANTS)
def test_every_plant_optimizes(model, configuration):
    case = river(model, configuration=configuration)
    best = pro.optimize(case)
    assert best.net_power_W > pro.simulate(case).net_power_W
    assert abs(best.checks["second_law"]) < 1e-5


@with_both_models("objective", PRO_OBJECTIVES)
@pytest.mark.exhaustive
def test_every_objective_beats_a_scan(simulator, model, objective):
    case = river(model, {"optimize.vary": "draw.pressure", "optimize.bounds": {"draw.pressure": ["8 bar", "20 bar"]}})
    goal = METRICS[objective]
    sign = 1 if goal.maximize else -1
    scan = [simulator.solve(case.with_values({"draw.pressure": f"{bar} bar"}))[goal.key] for bar in (8, 12, 16, 20)]
    best = pro.optimize(case, objective)[goal.key]
    assert sign * best >= max(sign * figure - 1e-4 * abs(figure) for figure in scan)


@pytest.mark.parametrize("feed", ["0 M", "0.6 M"])
def test_a_five_molar_draw_optimizes_unaided(simulator, feed):
    best = pro.optimize(river("nacl", {"draw.salinity": "5 M", "feed.salinity": feed}))
    assert best.active_bounds == []
    # The support holds back the salts of a feed of seawater, which reach four times their strength there.
    assert ["scaling" in text for text in besides_correlations(best)] == ([] if feed == "0 M" else [True])
    assert abs(best.checks["second_law"]) < 1e-5
    for key in ("draw.pressure", "draw.flow", "feed.flow"):
        for factor in (0.95, 1.05):
            nearby = best.case.with_numbers({key: factor * best.case.numbers[key]})
            assert 0 < simulator.solve(nearby)["net_power_W"] < best.net_power_W


@pytest.mark.parametrize(("model", "configuration"), [("nacl", "module"), ("seawater", "dual_2px")])
@pytest.mark.slow
def test_the_energy_balance_closes(model, configuration):
    result = pro.simulate(river(model, WARM_FEED | {"module.energy_balance": True}, configuration))
    assert abs(result.checks["energy_balance"]) < 1e-6
    leaving = result.streams.query("destination == 'discharge'").temperature_C
    assert leaving.between(20, 40).all()  # the warm feed has given its heat to the draw
    if model == "seawater":
        # TEOS-10 puts the heat of mixing slightly elsewhere, which shifts its entropy by that heat over T.
        stray = gain(result, gsw.enthalpy_t_exact) + result.net_power_W
        entropy = gain(result, gsw.entropy_from_t) - stray / (leaving.mean() + 273.15)
        assert result.entropy_generation_W_K == pytest.approx(entropy, rel=0.02)


def test_conduction_alone_makes_a_counter_current_heat_exchanger():
    values = {"module.energy_balance": True, "membrane.heat_transfer_coefficient": "100 W/m2/K"}
    values |= {"draw.flow": "0.1 kg/s", "feed.flow": "0.1 kg/s", "draw.salinity": "0.1 g/kg", "draw.pressure": "0 bar"}
    values |= {"module.draw_channel.friction": "none", "module.feed_channel.friction": "none"}
    values |= {"membrane.fouling_factor": 1e-6}
    result = pro.simulate(river("ideal_nacl", WARM_FEED | values, "module"))
    transfer_units = 100 * 15 / (0.1 * 4180)
    rise = 25 * transfer_units / (1 + transfer_units)
    assert result.profiles.draw_temperature_C.iloc[-1] == pytest.approx(20 + rise, rel=1e-4)
    entropy = 0.1 * 4180 * (math.log(1 + rise / 293.15) + math.log(1 - rise / 318.15))
    assert result.entropy_by_cause_W_K["heat"] == pytest.approx(entropy, rel=1e-3)


def test_by_default_each_stream_keeps_its_temperature():
    profiles = pro.simulate(cell(20, 50, 26.9)).profiles
    assert np.allclose(profiles[["draw_temperature_C", "feed_temperature_C"]], [20, 50])


def test_laws_and_fouling_act_as_the_constants_that_they_stand_for():
    laws = {
        "membrane.fouling_factor": 0.8,
        "membrane.water_permeability_law": {"law": "viscosity"},
        "membrane.salt_permeability_law": {"law": "arrhenius", "activation_energy": "50 kJ/mol"},
        "membrane.structural_parameter_law": {
            "law": "polynomial",
            "coefficients": [2, -0.02],
            "valid": ["0 degC", "60 degC"],
        },
    }
    constants = {
        "membrane.water_permeability": f"{0.8 * 4.86e-12 * 0.89002 / 0.59577} m/s/Pa",  # IAPWS at 25 and 45 C
        "membrane.salt_permeability": f"{4.44e-8 * math.exp(50e3 / 8.314463 * (1 / 298.15 - 1 / 305.65))} m/s",
        "membrane.structural_parameter": f"{307 * 1.35 / 1.5} um",
    }
    by_law, by_hand = (pro.simulate(river("nacl", WARM_FEED | values)) for values in (laws, constants))
    assert by_law.permeate_m3_h == pytest.approx(by_hand.permeate_m3_h, rel=1e-3)
    assert by_law.losses_W == pytest.approx(by_hand.losses_W, rel=2e-3)


def test_each_stage_runs_on_its_own_named_membrane():
    values = {"configuration": "dual_1px_1ht", "module.elements": 2, "feed.flow": "100 mL/min"}
    stages = pro.simulate(cell(50, 50, 30, values | {"membrane.name": ["igb_ca", "he_2016"]})).stages
    for stage, name in zip(stages, ("igb_ca", "he_2016"), strict=True):
        alone = pro.simulate(cell(50, 50, 30, {"membrane.name": name}))
        assert stage["permeate_m3_h"] == pytest.approx(alone.permeate_m3_h, rel=0.03)  # stage 2's draw is weaker


@pytest.mark.parametrize("solution", [OffsetNaCl, RootedNaCl])
@pytest.mark.slow
def test_a_model_of_four_methods_closes_the_second_law(monkeypatch, solution):
    monkeypatch.setitem(SOLUTIONS, solution.name, solution)
    result = pro.simulate(river(solution.name))
    assert abs(result.checks["second_law"]) < 1e-5


def test_a_flowsheet_with_laws_and_an_energy_balance_has_consistent_units():
    assert_units_consistent(pro.build(cell(20, 50, 26.9, {"module.energy_balance": True})))


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("seawater", {"draw.salinity": "121 g/kg"}, r"draw\.salinity.*seawater.*0 to 120 g/kg"),
        ("seawater", {"feed.salinity": "2000 g/L"}, r"feed\.salinity"),
        ("nacl", {"draw.salinity": "5.5 M"}, r"draw\.salinity.*nacl.*0 to 265 g/kg"),
        ("nacl", {"feed.temperature": "81 degC"}, r"feed\.temperature.*nacl.*0 to 80 degC"),
        ("seawater", {"solution.temperature": "90 degC"}, r"solution\.temperature.*seawater"),
    ],
)
def test_input_beyond_a_models_range_is_refused_by_name(model, values, message):
    with pytest.raises(pro.InputError, match=message):
        river(model, values)


def test_a_salinity_that_wanders_beyond_the_range_warns():
    values = {"draw.salinity": "120 g/kg", "feed.salinity": "118 g/kg", "feed.pressure": "40 bar"}
    result = pro.simulate(cell(25, 25, 1, values))
    assert any("beyond the seawater model's 120 g/kg" in warning for warning in result.warnings)


def test_a_temperature_that_wanders_beyond_the_range_warns():
    values = {"membrane.name": "he_2016", "module.energy_balance": True, "draw.flow": "1 m3/h"}  # friction warms it
    assert any(
        "beyond the seawater model's range" in warning for warning in pro.simulate(cell(80, 80, 30, values)).warnings
    )


@pytest.mark.slow
def test_streams_that_trap_their_heat_are_refused_by_that_cause():
    with pytest.raises(pro.InfeasibleError, match=r"the streams overheat in stage_2.*Raise the flows"):
        pro.simulate(Path(__file__).with_name("slow_streams_overheat.toml"))
