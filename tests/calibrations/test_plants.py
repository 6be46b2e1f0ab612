"""Any key of any plant can be fitted, by derivatives that agree with finite differences of `simulate`."""

import numpy as np
import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.laboratory.calibrations.keys import FittedKey, numbers_at, with_first_guesses
from pro_flowsheet.laboratory.calibrations.rig import Rig
from tests.calibrations.rig import TRUE_CASE, A, B, codes, noisy, values
from tests.envelope.reference_plant import solve_plant

FIBRES = {"inner_diameter": "110 um", "outer_diameter": "180 um", "packing_fraction": 0.5, "core_diameter": "4 cm"}
WOUND = {"module": {"element_area": "20 m2", "element_length": "1 m", "fibres": FIBRES | {"length": "1.3 m"}}}
WOUND |= {
    "membrane": {"name": "toyobo_5_inch", "fouling_factor": 0.9},
    "draw.flow": "0.2 m3/h",
    "feed.flow": "0.1 m3/h",
}
PATHS = ["draw -> supply_pump -> stage.draw -> turbine -> out", "feed -> feed_pump -> stage.feed -> out"]
OWN = {"configuration": "mine", "layouts.mine": {"paths": PATHS, "units": {"turbine": {"efficiency": 0.8}}}}
OWN_KEYS = ["layouts.mine.units.turbine.efficiency", "layouts.mine.units.supply_pump.efficiency", "module.element_area"]
FIBRE_KEYS = [f"module.fibres.{name}" for name in ("inner_diameter", "packing_fraction", "core_diameter", "length")]
PASS_KEYS = [f"swro.pass_1.{name}" for name in ("rating.flow", "fouling_factor", "channel.mass_transfer_multiplier")]


@pytest.mark.parametrize(
    ("name", "changes", "keys"),
    [
        (
            "test_rig",
            WOUND,
            [*FIBRE_KEYS, "membrane.fouling_factor", "module.draw_channel.mass_transfer_multiplier", B],
        ),
        pytest.param(
            "river_sea", OWN, [*OWN_KEYS, "solution.temperature", f"{A}_pressure_slope"], marks=pytest.mark.slow
        ),
        pytest.param("ro_train", {}, [*PASS_KEYS, "swro.pump_efficiency"], marks=pytest.mark.slow),
    ],
    ids=["fibres", "own layout", "pass"],
)
def test_the_exact_slopes_are_those_of_finite_differences(name, changes, keys):
    case = with_first_guesses(pro.load_case(name, changes), keys)
    fitted = [FittedKey.of(case, key) for key in keys]
    x = np.array([one.start for one in fitted])
    is_pass = name == "ro_train"
    flow = ("permeate salinity", "kg/m^3") if is_pass else ("permeate flow", "m^3/s")
    run = Rig(case, {0: case}, fitted, (("net power", "W"), flow)).start(0, x)

    def simulated(coordinates):
        result = pro.simulate(case.with_numbers(numbers_at(fitted, coordinates)))
        return np.array([result.net_power_W, result.product_salinity_g_L if is_pass else result.permeate_m3_h / 3600])

    assert run.outputs == pytest.approx(simulated(x), rel=1e-6)
    for place, step in enumerate(1e-3 * np.eye(len(x))):
        differences = (simulated(x + step) - simulated(x - step)) / 2e-3 / run.outputs
        assert np.abs(differences).max() > 1e-6
        assert run.slopes[:, place] / run.outputs == pytest.approx(differences, rel=1e-3, abs=1e-8)


@pytest.mark.slow
def test_a_plants_efficiencies_follow_from_its_powers_and_one_that_none_shows_is_named():
    truth = {A: "4e-12 m/s/Pa", "machines.turbine_efficiency": 0.8, "machines.pump_efficiency": 0.75}
    rows = []
    for bar in (8, 11, 14, 17):
        plant = solve_plant(pro.load_case("river_sea", truth | {"draw.pressure": f"{bar} bar"}))
        feed_in, feed_out = plant.passages[0].feed_in, plant.passages[0].feed_out
        rows.append([bar, 60 * (feed_in.water - feed_out.water), plant.turbines / 1000, plant.turbines - plant.pumps])
    table = pd.DataFrame(rows, columns=["draw pressure [bar]", "permeate (L/min)", "turbine_1 power (kW)", "power, W"])
    assert values(pro.calibrate("river_sea", table, list(truth))) == pytest.approx([4e-12, 0.8, 0.75], rel=1e-4, abs=0)

    found = pro.calibrate("river_sea", table.iloc[:, :3], list(truth))
    assert (found.parameters[2]["value"], found.parameters[2]["status"]) == (None, "no effect")
    assert "key_without_effect" in codes(found)
    assert found.case.machines.pump_efficiency == pro.load_case("river_sea").machines.pump_efficiency


@pytest.mark.slow
def test_each_stage_has_its_own_key_and_each_flow_pattern_its_own_plant():
    case = pro.load_case(
        "river_sea", {"configuration": "dual_1px_2ht", "draw.pressure": ["15 bar", "10 bar"], A: ["1 LMH/bar"] * 2}
    )
    rows = []
    for pattern in ("co_current", "counter_current"):
        for salinity in (36, 50):
            true = {
                A: ["1.4 LMH/bar", "0.8 LMH/bar"],
                "module.flow_pattern": pattern,
                "draw.salinity": f"{salinity} g/L",
            }
            stages = solve_plant(case.with_values(true)).passages
            rows.append([pattern, salinity, *(one.feed_in.water - one.feed_out.water for one in stages)])
    headers = ["module.flow_pattern", "draw.salinity (g/L)", "stage 1 permeate (L/s)", "stage_2 permeate flow (L/s)"]
    found = pro.calibrate(case, pd.DataFrame(rows, columns=headers), f"{A}[1],{A}[2]")
    assert values(found) == pytest.approx([1.4, 0.8], rel=1e-4)
    with pytest.raises(pro.InputError, match="Name its entries"):
        pro.calibrate(case, pd.DataFrame(rows, columns=headers), A)


@pytest.mark.slow
def test_a_key_that_rests_at_its_limit_is_given_that_limit():
    case = TRUE_CASE.with_values({A: "1.7 LMH/bar", "membrane.fouling_factor": 0.9})
    found = pro.calibrate(case, noisy()[:8], "membrane.fouling_factor")
    assert any("at the end of its range, 1.0." in text for text in found.warnings), found.warnings


@pytest.mark.slow
def test_a_bore_that_trades_off_against_the_length_is_not_determined():
    """By Hagen and Poiseuille, a pressure drop shows only the length over the bore's fourth power."""
    case = pro.load_case("test_rig", WOUND)
    rows = []
    for flow, error in ((0.08, 1.01), (0.1, 0.99), (0.12, 1.01), (0.14, 0.99)):
        stage = pro.simulate(case.with_values({"feed.flow": f"{flow} m3/h"})).stages[0]
        rows.append([flow, error * stage["feed_pressure_bar"]])
    table = pd.DataFrame(rows, columns=["feed.flow (m3/h)", "feed inlet pressure (bar)"])
    found = pro.calibrate(case, table, keys := [FIBRE_KEYS[0], FIBRE_KEYS[3]])
    assert found.inseparable == [keys]
    assert [one["status"] for one in found.parameters] == ["not determined"] * 2
