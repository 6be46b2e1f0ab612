"""A and B of a pass follow FilmTec's correction, from the temperature at which they hold."""

from math import exp

import numpy as np
import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.physics.membrane import TemperatureCorrection

slow = pytest.mark.slow
PASS = "swro.pass_1"
A, B = 3.3e-12, 1.6e-8


def filmtec(celsius):
    return exp((2640 if celsius > 25 else 3020) * (1 / 298.15 - 1 / (celsius + 273.15)))


def plant(celsius, changes=None, **keys):
    own = {f"{PASS}.{key}": value for key, value in keys.items()}
    case = {"configuration": "swro", "solution.temperature": f"{celsius} degC"}
    return pro.load_case("retrofit", case | own | (changes or {}))


def typed(factor=1.0):
    return {"water_permeability": f"{A * factor} m/s/Pa", "salt_permeability": f"{B * factor} m/s"}


def outcome(result):
    return result.passes[0]["pressure_bar"], result.product_salinity_g_L


def about(word, result):
    return [warning for warning in result.warnings if word in warning]


def test_the_smooth_factor_is_filmtecs():
    degrees = np.linspace(0, 100, 1001)
    found = TemperatureCorrection(298.15)(degrees + 273.15, None)
    assert found == pytest.approx([filmtec(one) for one in degrees], rel=1e-3)


@pytest.mark.parametrize(("celsius", "reference"), [(12, 25), (35, 15)])
def test_values_with_a_reference_equal_values_corrected_by_hand(celsius, reference):
    found = pro.simulate(plant(celsius, **typed(), reference_temperature=f"{reference} degC"))
    by_hand = pro.simulate(plant(celsius, **typed(filmtec(celsius) / filmtec(reference))))
    assert outcome(found) == pytest.approx(outcome(by_hand), rel=1e-6)


@pytest.mark.parametrize("typed_a", [False, True])
def test_what_a_rating_gives_holds_at_its_test_and_what_is_typed_at_the_plant(typed_a):
    own = {"water_permeability": f"{A} m/s/Pa"} if typed_a else {}
    cold = pro.simulate(plant(12, {f"{PASS}.rating.temperature": "15 degC"}, **own))
    (rated,), factor = cold.passes, filmtec(12) / filmtec(15)
    by_hand = {
        "water_permeability": f"{rated['water_permeability_LMH_bar'] * factor} LMH/bar",
        "salt_permeability": f"{rated['salt_permeability_LMH'] * factor} LMH",
    }
    assert outcome(cold) == pytest.approx(outcome(pro.simulate(plant(12, **by_hand | own))), rel=1e-6)


@pytest.mark.slow
def test_the_plants_own_temperature_as_the_reference_drops_the_correction():
    held = pro.simulate(plant(12, reference_temperature="12 degC", fouling_factor=0.7))
    assert held.passes[0]["pressure_bar"] == pytest.approx(56.2975, rel=1e-5)  # as the first release gave it


def test_in_a_sweep_cold_water_needs_more_pressure_and_makes_a_purer_product():
    table = pro.sweep(plant(25, **typed(), reference_temperature="25 degC"), {"solution.temperature": "5, 12, 25 degC"})
    assert table["pass_1_pressure_bar"].is_monotonic_decreasing
    assert table["product_salinity_g_L"].is_monotonic_increasing
    cold = table["pass_1_pressure_bar"][1], table["product_salinity_g_L"][1]
    assert cold == pytest.approx((60.493, 0.13136), rel=1e-3)  # from an independent solver


@slow
def test_the_baseline_and_the_existing_plant_follow_too():
    changes = {"configuration": "swro_pro_retrofit", "swro.existing.pass_1_vessels": 1000}
    found = pro.simulate(plant(12, changes, **typed(), reference_temperature="25 degC"))
    for key, vessels in (("baseline", 1150), ("existing", 1000)):
        by_hand = pro.simulate(plant(12, **typed(filmtec(12)), vessels=vessels))
        assert found[f"{key}_consumption_kWh_m3"] == pytest.approx(by_hand.energy_consumption_kWh_m3, rel=1e-6)


@slow
def test_each_period_of_a_year_has_its_own_factor():
    table = pd.DataFrame({"hours": [4383, 4383], "solution.temperature (degC)": [12, 33]})
    hybrid = {"configuration": "swro_pro_retrofit", "limits": None}
    year = pro.operate(plant(25, hybrid, **typed(), reference_temperature="25 degC"), table)
    by_hand = [pro.simulate(plant(celsius, **typed(filmtec(celsius)))).product_salinity_g_L for celsius in (12, 33)]
    assert [period["product_salinity_g_L"] for period in year.periods] == pytest.approx(by_hand, rel=1e-6)


@slow
def test_an_optimums_slope_against_temperature_includes_the_factor():
    def best(celsius):
        return pro.optimize(plant(celsius, {"optimize.vary": ["swro.recovery"], "limits": None}))

    middle, below, above = best(12), best(11.9), best(12.1)
    slope = np.log(above.energy_consumption_kWh_m3 / below.energy_consumption_kWh_m3) / np.log(285.25 / 285.05)
    assert middle.sensitivities["solution.temperature"] == pytest.approx(slope, rel=1e-2)


@pytest.mark.parametrize("keys", [{}, typed(), {"reference_temperature": "20 degC"}], ids=["rated", "typed", "given"])
def test_a_saved_result_runs_to_itself(keys, tmp_path):
    first = pro.simulate(plant(12, **keys))
    first.save(tmp_path / "cold.json")
    again = pro.simulate(tmp_path / "cold.json")
    assert again.case.swro == first.case.swro
    assert f"{PASS}.reference_temperature" not in again.unread_keys
    assert outcome(again) == pytest.approx(outcome(first), rel=1e-6)


@pytest.mark.parametrize(
    ("celsius", "keys", "warns"),
    [
        (32, {"fouling_factor": 1.2}, True),
        (32, {"fouling_factor": 1.2, "reference_temperature": "32 degC"}, False),
        (32, {"fouling_factor": 1.2, **typed()}, False),
        (32, {}, False),
        (25, {"fouling_factor": 1.2}, False),
    ],
)
def test_a_factor_above_one_in_warm_water_may_count_the_temperature_twice(celsius, keys, warns):
    assert bool(about("counted twice", pro.simulate(plant(celsius, **keys)))) == warns


def test_the_correction_is_not_trusted_in_hot_water():
    assert [bool(about("up to 45 degC", pro.simulate(plant(celsius)))) for celsius in (45, 50)] == [False, True]


@pytest.mark.parametrize("key", ["reference_temperature", "rating.temperature"])
def test_a_reference_at_which_water_is_not_liquid_is_refused(key):
    with pytest.raises(pro.InputError, match=f"{PASS}.{key}: 25 K is outside"):
        plant(25, **{key: "25 K"})
