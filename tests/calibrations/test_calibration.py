"""Keys are found again from a module's tests, and what is wrong with a table is named."""

import json
import tomllib

import numpy as np
import pytest

import pro_flowsheet as pro
from tests.calibrations.rig import (
    CASE,
    CONDITIONS,
    KEYS,
    OTHERS,
    PERMEATE,
    PRESSURE,
    SALINITY,
    TRUE_CASE,
    TRUTH,
    USUAL,
    A,
    B,
    S,
    codes,
    exact,
    noisy,
    values,
)

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def found():
    return pro.calibrate(CASE, noisy(), KEYS)


def changed(table, row, column, cell):
    table = table.astype({column: object})
    table.loc[row, column] = cell
    return table


def test_each_key_is_given_in_the_cases_unit_and_near_the_truth_by_its_interval(found):
    assert [(one["key"], one["unit"]) for one in found.parameters] == list(
        zip(KEYS, ["LMH/bar", "LMH", "um", ""], strict=True)
    )
    for one, truth in zip(found.parameters, TRUTH, strict=True):
        assert abs(one["value"] - truth) < one["high"] - one["low"] < 0.15 * truth
    assert codes(found) == []
    assert [one["noise"] for one in found.measurements][2] == pytest.approx(0.02, rel=0.35)
    assert all(one["rms_percent"] < one["cross_validated_rms_percent"] < 3 for one in found.measurements)


def test_the_calibrated_case_is_a_file_that_gives_the_fitted_readings(found):
    case = pro.load_case(tomllib.loads(found.to_toml()))
    test = found.tests[7]
    conditions = {name.split()[0]: f"{test[name]} {name.split()[1][1:-1]}" for name in CONDITIONS}
    assert pro.simulate(case.with_values(conditions)).permeate_m3_h == pytest.approx(
        test[f"fitted {PERMEATE}"], rel=1e-5
    )
    assert pro.load_case(json.loads(json.dumps(found.to_dict(), allow_nan=False))["case"]).numbers == case.numbers


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({}, []),
        ({"module.vessels": 100, "draw.flow": "400 m3/h", "feed.flow": "400 m3/h"}, []),
        ({"draw.pressure": "33 bar"}, ["calibrated.tested_draw_pressure"]),
        (
            {"feed.flow": "1.5 m3/h", "solution.temperature": "30 degC"},
            ["calibrated.tested_temperature", "calibrated.tested_feed_flow"],
        ),
    ],
)
def test_the_calibrated_case_warns_outside_the_tested_range_of_a_vessel(found, changes, keys):
    notes = pro.simulate(pro.load_case(found, changes)).notes
    assert [note["key"] for note in notes if note["code"] == "outside_calibration"] == keys


@slow
def test_uncertainty_samples_the_fitted_keys_with_their_correlations(found):
    samples = np.log(pro.uncertainty(found, 128, objective="net_power").table.iloc[:, :4].to_numpy())
    assert found.correlations[A][S] > 0.5
    assert np.corrcoef(samples.T) == pytest.approx(
        np.array([list(row.values()) for row in found.correlations.values()]), abs=0.05
    )
    widths = [np.log(one["high"] / one["low"]) for one in found.parameters]
    assert 2 * 1.96 * samples.std(axis=0) == pytest.approx(widths, rel=0.1)


@slow
def test_exact_readings_of_seven_kinds_give_the_keys_from_guesses_that_are_far_off():
    far = CASE.with_values({A: "10 LMH/bar", B: "0.03 LMH", S: "4 mm", KEYS[3]: 0})
    assert values(pro.calibrate(far, exact(), KEYS)) == pytest.approx([1.8, 0.35, 0.62, 1.6], rel=1e-4)


@slow
def test_a_test_that_is_left_out_is_predicted_by_a_fit_without_it():
    table, noise = noisy()[::2], {"permeate flow": "0.004 m3/h", SALINITY: "0.02 g/L", "feed inlet pressure": "2 kPa"}
    whole = pro.calibrate(CASE, table, KEYS, noise=noise)
    without = pro.calibrate(CASE, table, KEYS, noise=noise, skip=[4])
    test = whole.tests[2]
    conditions = {name.split()[0]: f"{test[name]} {name.split()[1][1:-1]}" for name in CONDITIONS}
    predicted = pro.simulate(pro.load_case(without, conditions)).permeate_m3_h
    assert test[f"cross-validated {PERMEATE}"] == pytest.approx(predicted, rel=2e-4)
    assert test[f"fitted {PERMEATE}"] != pytest.approx(predicted, rel=2e-4)
    assert without.tests[2]["status"] == "skipped"


@slow
def test_gaps_are_allowed_and_each_test_that_cannot_be_run_is_named():
    table = changed(changed(noisy(), 3, CONDITIONS[1], 80), 5, CONDITIONS[0], None)
    table = changed(changed(table, 8, SALINITY, None), 9, PRESSURE, "sensor fault")
    found = pro.calibrate(CASE, table, KEYS)
    assert [(note["code"], note["value"]) for note in found.notes[:2]] == [("test_not_run", 5), ("test_not_run", 7)]
    assert codes(found)[2:] == ["readings_unusable"]
    assert "osmotic pressure" in found.tests[3]["cause"]
    assert [one["count"] for one in found.measurements] == [18, 17, 17]
    assert values(found) == pytest.approx(TRUTH, rel=0.05)


@slow
def test_an_outlier_and_open_balances_are_flagged_on_their_own_lines():
    table = noisy(columns=USUAL + OTHERS[:3], noise=0.004)
    table.loc[2, PRESSURE] += 0.3
    table.loc[6, OTHERS[0]] *= 1.12
    table.loc[11, OTHERS[1]] *= 0.88
    found = pro.calibrate(CASE, table, KEYS)
    assert {test["line"]: test["flags"] for test in found.tests if test["flags"]} == {
        4: "outlying feed inlet pressure",
        8: "outlying draw outlet flow, open water balance, open salt balance",
        13: "outlying draw outlet salinity, open salt balance",
    }
    assert found.tests[11]["salt_balance_percent"] == pytest.approx(-12, abs=1)
    assert "--skip 4,8,13" in " ".join(found.warnings)


@slow
def test_a_key_that_the_tests_leave_open_is_named_with_what_would_settle_it():
    flows_only = pro.calibrate(TRUE_CASE, noisy(columns=[PERMEATE], noise=0.03)[::3], [A, KEYS[3]])
    assert [one["status"] for one in flows_only.parameters] == ["fitted", "not determined"]
    assert "measure the feed inlet pressure" in " ".join(flows_only.warnings)

    one_point = pro.calibrate(TRUE_CASE, noisy(4, USUAL + OTHERS, repeats=6)[5::20], [A, f"{A}_pressure_slope"])
    assert one_point.inseparable == [[A, f"{A}_pressure_slope"]]
    assert [one["status"] for one in one_point.parameters] == ["not determined"] * 2
    assert "with draw.pressure at" in " ".join(one_point.warnings)


@slow
def test_keys_that_act_only_as_a_product_are_inseparable_and_are_not_sampled():
    found = pro.calibrate(TRUE_CASE, noisy()[::4], [A, "membrane.fouling_factor"])
    assert found.inseparable == [[A, "membrane.fouling_factor"]]
    assert found.parameters[0]["high"] is None
    assert np.prod(values(found)) == pytest.approx(1.8, rel=0.05)
    assert found.case.uncertain is None


@slow
def test_a_model_that_lacks_an_effect_is_told_by_its_residuals():
    table = noisy(noise=0.002)
    table[PERMEATE] *= 1 - 0.002 * table[CONDITIONS[1]]
    found = pro.calibrate(TRUE_CASE, table, [KEYS[3], "module.active_fraction"])
    assert any("permeate flow follow draw.pressure" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (PERMEATE, "permeate flow (bar)", "is not a flow"),
        (PERMEATE, "permeate flow", "has no unit"),
        (SALINITY, "feed outlet salinity (mg/L)", r"'feed outlet salinity \(mg/L\)' reads about 1/"),
        (PERMEATE, "permeat flow (m3/h)", "Did you mean 'permeate flow'"),
        (CONDITIONS[3], "machines.pump_efficiency (%)", "does not read machines.pump_efficiency"),
        pytest.param(PERMEATE, "permeate flow (L/min)", r"'permeate flow \(L/min\)' were 1\d", marks=slow),
        pytest.param(CONDITIONS[1], "draw.pressure (psi)", r"'draw.pressure \(psi\)' were 14", marks=slow),
        pytest.param(CONDITIONS[1], "draw.pressure (MPa)", "too few of the tests can be run", marks=slow),
    ],
)
def test_a_column_in_the_wrong_unit_or_of_no_effect_is_refused(old, new, cause):
    with pytest.raises(pro.InputError, match=cause):
        pro.calibrate(CASE, noisy()[::2].rename(columns={old: new}), KEYS)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"table": slice(2)}, "too few tests.*at least 7 measurements"),
        ({"fit": "membrane.water_permeabilty"}, "Did you mean"),
        ({"fit": "module.vessels"}, "whole number"),
        ({"fit": "module.feed_channel.friction"}, "no value for it to start from"),
        ({"fit": "machines.pump_efficiency"}, "does not read it"),
        ({"fit": "draw.pressure"}, "cannot be fitted as well"),
        ({"fit": [A, A]}, "twice"),
        ({"noise": {"net power": "1 %"}}, "not among the table's measurements"),
        ({"skip": [99]}, "no test on line 99"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(arguments, cause):
    with pytest.raises(pro.InputError, match=cause):
        pro.calibrate(CASE, **{"fit": KEYS, **arguments, "table": noisy()[arguments.get("table", slice(4))]})


@pytest.mark.exhaustive
@pytest.mark.parametrize("columns", [USUAL, USUAL + OTHERS], ids=["three columns", "seven columns"])
def test_the_95_percent_intervals_hold_the_truth_in_90_of_100_sets(columns):
    held = np.zeros(len(KEYS), dtype=int)
    for seed in range(100):
        parameters = pro.calibrate(CASE, noisy(seed, columns, noise=0.02), KEYS).parameters
        held += [one["low"] <= truth <= one["high"] for one, truth in zip(parameters, TRUTH, strict=True)]
    print(f"\n{len(columns)} columns: {dict(zip(KEYS, held.tolist(), strict=True))}")
    assert held.min() >= 90
