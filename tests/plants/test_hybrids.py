"""Expected values are those of an independent solver for the plant of Touati, Tadeo and Elfil (2017)."""

import numpy as np
import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.physics import swro_limits
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.statement import Statement
from pro_flowsheet.studies.simulation.dilution import dilution_losses
from pro_flowsheet.studies.simulation.simulator import Simulator

RECOVERIES = (0.40, 0.45, 0.50)
ALL = ("swro", "swro_recycle", "swro_pro_retentate", "swro_pro_blend", "swro_pro_external")
WITH_AREA = {"optimize.vary": ["draw.pressure", "module.element_area"]}


def plant(configuration, recovery=0.45, **changes):
    return pro.load_case("swro_pro", {"configuration": configuration, "swro.recovery": [recovery, 0.7], **changes})


@pytest.mark.parametrize(
    ("energy_recovery", "expected"), [(True, (2.3887, 2.5656, 2.7850)), (False, (5.4415, 5.2792, 5.2272))]
)
def test_plain_swro_uses_the_expected_energy(energy_recovery, expected):
    simulator = Simulator()
    cases = [plant("swro", y, **{"swro.energy_recovery": energy_recovery}) for y in RECOVERIES]
    assert [simulator.solve(case)["energy_consumption_kWh_m3"] for case in cases] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("configuration", "changes", "savings"),
    [
        ("swro_recycle", {}, (11.3, 12.7, 14.2)),
        ("swro_pro_retentate", {}, (9.1, 9.3, 9.3)),
        ("swro_pro_blend", {}, (-0.6, 0.4, 1.4)),
        ("swro_pro_external", {}, (15.1, 14.4, 13.7)),
        ("swro_pro_retentate", WITH_AREA, (9.7, 10.1, 10.3)),
        ("swro_pro_blend", WITH_AREA, (2.6, 3.8, 4.8)),
        ("swro_pro_external", WITH_AREA, (36.6, 31.0, 26.3)),
    ],
)
@pytest.mark.slow
def test_best_savings_against_swro(configuration, changes, savings):
    optimizer = Optimizer(Statement())
    found = [optimizer.solve(plant(configuration, y, **changes))["saving_percent"] for y in RECOVERIES]
    assert found == pytest.approx(savings, abs=0.3)


@pytest.mark.parametrize(("configuration", "saving"), [("swro_pro_blend", -3.9), ("swro_pro_external", 20.8)])
def test_pretreating_the_added_feed_costs_its_energy(configuration, saving):
    result = pro.optimize(plant(configuration, **WITH_AREA, **{"feed.pretreatment": "0.15 kWh/m3"}))
    assert result.saving_percent == pytest.approx(saving, abs=0.3)
    added = result.streams.query("source == 'feed_intake_1'")["flow_m3_h"].item()
    assert result.losses_W["pretreatment"] == pytest.approx(150 * added, rel=1e-9)


@pytest.mark.slow
def test_compare_ranks_all_five_by_their_saving():
    table = pro.compare("swro_pro")
    assert list(table.index) == ["swro_pro_external", "swro_recycle", "swro_pro_retentate", "swro_pro_blend", "swro"]
    assert list(table["gain_percent"]) == pytest.approx([14.4, 12.7, 9.3, 0.4, 0.0], abs=0.3)


@pytest.mark.parametrize("model", ["ideal_nacl", "nacl", "seawater"])
@pytest.mark.parametrize("configuration", ALL)
@pytest.mark.slow
def test_no_unit_makes_work_from_nothing_and_no_plant_beats_the_reversible_minimum(configuration, model):
    random, simulator, solved = np.random.default_rng(7), Simulator(), 0
    for _ in range(5):
        changes = {
            "solution.model": model,
            "swro.recovery": [random.uniform(0.25, 0.6), random.uniform(0.6, 0.9)],
            "module.element_area": f"{10 ** random.uniform(3, 4.5)} m2",
            "draw.pressure": f"{random.uniform(3, 11)} bar",
            "machines.exchanger_mixing": random.uniform(0, 0.04),
            "machines.exchanger_leakage": random.uniform(0, 0.02),
        }
        try:
            result = simulator.solve(plant(configuration, **changes))
        except pro.InfeasibleError:
            continue
        solved += 1
        assert min(result["unit_losses_W"].values()) >= 0
        assert result["energy_consumption_kWh_m3"] > result["reversible_minimum_kWh_m3"]
        total = result["net_power_W"] + sum(result["losses_W"].values())
        assert total == pytest.approx(result["reversible_power_W"], rel=1e-5)
    assert solved >= 3


@pytest.mark.parametrize("recovery", [0.45, 0.8])
def test_the_blend_adds_seawater_up_to_the_draws_flow_and_none_beyond(recovery):
    streams = pro.simulate(plant("swro_pro_blend", recovery, **{"draw.pressure": "10 bar"})).streams
    added = streams.query("source == 'feed_intake_1'")["flow_m3_h"].item()
    assert added == pytest.approx(256 * max(0, 1 + 0.7 * recovery - 2 * recovery), abs=1e-3)
    assert added == pytest.approx(256 * swro_limits.added_seawater(recovery, 0.7), abs=1e-3)


def test_the_turbine_takes_only_the_diluted_draw_that_exceeds_the_seawater():
    result = pro.simulate(plant("swro_pro_external", **{"module.element_area": "1e5 m2", "draw.pressure": "12 bar"}))
    surplus = 0.55 * 256 + result.permeate_m3_h - 256
    assert surplus > 5
    assert result.turbine_power_W == pytest.approx(0.9 * surplus / 3600 * 11.5e5, rel=1e-3)


def test_figures_of_merit_count_the_power_saved():
    result = pro.optimize("swro_pro", "power_density")
    saved = (2.5656 - 2.3281) * 1000 * 256 * 0.45 * 0.7
    assert result.power_density_W_m2 == pytest.approx(saved / 1e4, rel=2e-3)
    assert result.specific_energy_kWh_m3 == pytest.approx(saved / 1000 / (256 * (0.55 + 0.45 * 0.3)), rel=2e-3)
    assert result.work_per_drawn_kWh_m3 == pytest.approx(saved / 1000 / result.permeate_m3_h, rel=2e-3)


def test_recovery_can_be_a_decision():
    # Without energy recovery, one pass needs least at a recovery of one half; the second pass shifts nothing here.
    changes = {"optimize.vary": ["swro.recovery[1]"], "swro.energy_recovery": False}
    assert pro.optimize(plant("swro", 0.3, **changes)).decisions["swro.recovery[1]"] == pytest.approx(0.5, abs=1e-3)


def test_a_hybrid_without_the_brines_exchanger_throttles_it_and_says_what_its_saving_is():
    result = pro.simulate(plant("swro_pro_retentate", **{"swro.energy_recovery": False}))
    assert result.unit_losses_W["swro.brine_valve"] == pytest.approx(0.55 * 256 / 3600 * (53.01e5 - 30e5), rel=1e-3)
    assert any("recovered pressure" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_retrofit_recovers_no_pressure_as_it_takes_its_brine_after_the_valve():
    throttled = pro.simulate(pro.load_case("retrofit", {"swro.energy_recovery": False}))
    assert throttled.saved_power_W == pytest.approx(pro.simulate("retrofit").saved_power_W, rel=1e-6)
    assert "throttled_baseline" not in [note["code"] for note in throttled.notes]


def test_objectives_that_do_not_apply_are_refused():
    with pytest.raises(pro.InputError, match="no PRO stage"):
        pro.optimize(plant("swro"), "power_density")
    with pytest.raises(pro.InputError, match="no product"):
        pro.optimize("river_sea", "energy_consumption")


def test_a_brine_beyond_the_solution_model_is_refused():
    with pytest.raises(pro.InputError, match=r"swro\.recovery.*brine"):
        plant("swro", 0.75, **{"solution.model": "seawater"})


def test_closed_forms_reproduce_the_papers_sound_figures():
    seawater = 2 * 8.314462618 * 298.15 * 600
    assert swro_limits.pass_energy(seawater, 1e-9, 0.98, 1, 1) / 3.6e6 == pytest.approx(0.81, abs=0.005)
    assert swro_limits.retentate_flow_ratio(0.769, 0.7) == pytest.approx(1, abs=0.005)


def test_the_best_co_current_dilution_is_what_a_perfect_endless_membrane_finds():
    changes = {
        "configuration": "module",
        "feed.salinity": "0.05 mol/L",
        "feed.flow": "0.25 m3/h",
        "membrane.salt_permeability": "0 m/s",
        "membrane.structural_parameter": "0 m",
        "module": {"flow_pattern": "co_current", "element_area": "500 m2"},
        **{f"module.{side}_channel": {"mass_transfer": "none", "friction": "none"} for side in ("draw", "feed")},
        "optimize.vary": ["draw.pressure"],
    }
    result = pro.optimize(pro.load_case("river_sea", changes), "net_power")
    assert result.dilution_factor == pytest.approx(swro_limits.best_co_current_dilution(0.6, 0.05, 0.5), rel=1e-4)


@pytest.mark.slow
def test_lost_dilution_adds_up_and_an_absent_effect_gets_none_of_it():
    case = plant("swro_pro_external", **{"membrane.salt_permeability": "0 m/s"})
    table = dilution_losses(case)
    assert table.attrs["actual"] == pytest.approx(pro.simulate(case).dilution_factor, rel=1e-6)
    assert table["lost"].sum() == pytest.approx(table.attrs["ideal"] - table.attrs["actual"], rel=1e-9)
    assert table.loc["salt_leak", "lost"] == pytest.approx(0, abs=1e-6)
    assert table.loc["internal_polarization", "share"] > table.loc["external_polarization", "share"] > 0


@pytest.mark.parametrize(("flow", "m3_h"), [("60 m3/h", 60.0), ("20 kg/s", 72 / 1.001)])
def test_an_external_feed_has_the_flow_that_the_case_gives_even_at_the_optimum(flow, m3_h):
    best = pro.optimize(pro.load_case("swro_pro", {"configuration": "swro_pro_external", "feed.flow": flow}))
    assert list(best.decisions) == ["draw.pressure"]
    assert best.stages[0]["feed_flow_m3_h"] == pytest.approx(m3_h)


@pytest.mark.slow
def test_an_external_feeds_flow_can_be_swept_and_optimized():
    case = pro.load_case("swro_pro", {"configuration": "swro_pro_external"})
    table = pro.sweep(case, {"feed.flow": "50, 100, 400 m3/h"})
    assert list(table["stage_1_feed_flow_m3_h"]) == pytest.approx([50, 100, 400])
    best = pro.optimize(case.with_values({"feed.flow": "50 m3/h", "optimize.vary": ["feed.flow"]}))
    assert 50 < best.stages[0]["feed_flow_m3_h"] < 400
    assert best.energy_consumption_kWh_m3 < table["energy_consumption_kWh_m3"].min()


def test_the_plain_plant_is_charged_to_its_own_product_when_the_seawater_is_given_by_mass():
    swro = {"seawater_flow": "10 kg/s", "seawater_salinity": "45 g/L", "recovery": [0.3, 0.65]}
    recycling = pro.simulate({"configuration": "swro_recycle", "swro": swro})
    plain = pro.simulate({"configuration": "swro", "swro": swro})
    assert recycling["product_m3_h"] > 1.001 * plain["product_m3_h"]
    assert recycling["baseline_consumption_kWh_m3"] == pytest.approx(plain["energy_consumption_kWh_m3"], rel=1e-7)
