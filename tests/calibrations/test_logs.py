"""An RO plant's log gives A and B for each row, at 25 C."""

import math
from datetime import datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.laboratory.calibrations.dates import times_of
from pro_flowsheet.laboratory.calibrations.trends import trend_of
from pro_flowsheet.sheets.reading import read_table
from tests.calibrations.rig import TRUE_CASE, codes, exact, values
from tests.envelope.reference_plant import solve_plant

CASE = pro.load_case("ro_train", {"solution.model": "ideal_nacl"})
A, B = "swro.pass_1.water_permeability", "swro.pass_1.salt_permeability"
FRICTION = "swro.pass_1.channel.friction_multiplier"
#: The day of January, the temperature in degC, and A, B and the friction at 25 C.
DAYS = [(1, 25, 1.3, 0.06, 1.0), (11, 15, 1.2, 0.065, 1.2), (21, 32, 1.1, 0.07, 1.4), (31, 20, 1.0, 0.075, 1.6)]


@cache
def log():
    """From the SciPy reference, which is given A and B as FilmTec's factor has them at each day's temperature."""
    rows = []
    for day, celsius, water, salt, friction in DAYS:
        factor = math.exp((2640 if celsius > 25 else 3020) * (1 / 298.15 - 1 / (273.15 + celsius)))
        truth = {A: f"{water * factor} LMH/bar", B: f"{salt * factor} LMH", FRICTION: friction}
        recovery = 0.4 + day / 1000
        plant = solve_plant(
            CASE.with_values(truth | {"solution.temperature": f"{celsius} degC", "swro.recovery": recovery})
        )
        feed, permeate, brine = plant.separations[1][:3]
        pressures = [(stream.pressure - permeate.pressure) / 1e5 for stream in (feed, brine)]
        rows.append(
            [f"2026-01-{day:02}", celsius, 800, 800 * recovery, *pressures, 1e6 * permeate.salt / permeate.water]
        )
    headers = ["date", "temperature (C)", "feed flow (m3/h)", "permeate flow (m3/h)", "feed pressure (bar)"]
    table = pd.DataFrame(rows, columns=[*headers, "concentrate pressure (bar)", "permeate TDS (mg/L)"])
    return table.assign(**{"feed salinity (g/L)": 37})


def steady_log(count):
    """A plant that never changes, with an A of 1.3."""
    return pd.concat([log()[:1]] * count, ignore_index=True).assign(date=pd.date_range("2026-01-01", periods=count))


def test_each_row_gives_a_and_b_at_25_degrees_and_the_friction():
    history = pro.calibrate_rows(CASE, log()[::-1])
    table = history.table.sort_values("days")
    for place, one in enumerate(history.parameters):
        assert list(table[one["column"]]) == pytest.approx([day[2 + place] for day in DAYS], rel=1e-3)
    assert list(table["days"]) == [0, 10, 20, 30]
    assert history.parameters[0]["trend_percent_per_30_days"] == pytest.approx(-100 * 0.3 / 1.3, rel=1e-2)
    assert float(history.case.get(A)) == pytest.approx(1e-3 / 3600 / 1e5, rel=1e-3, abs=0)
    assert pro.plot_calibration(history)[0].get_title(loc="left") == "A of pass 1 at 25 °C, LMH/bar"


@pytest.mark.slow
def test_any_two_flows_give_the_recovery_and_a_fouling_factor_does_not_hide_in_a():
    table = log().assign(**{"FT-3": 800 - log()["permeate flow (m3/h)"]}).drop(columns="feed flow (m3/h)")
    case = CASE.with_values(
        {"swro.seawater_flow": None, "swro.product_flow": "1 m3/s", "swro.pass_1.fouling_factor": 0.8}
    )
    history = pro.calibrate_rows(case, table, columns={"FT-3": "brine flow (m3/h)"})
    assert list(history.table[f"{A} (LMH/bar)"]) == pytest.approx([day[2] for day in DAYS], rel=1e-3)
    assert codes(history) == ["fouling_factor_included"]


@pytest.mark.slow
def test_a_fit_to_all_rows_gives_the_clean_membranes_a_and_says_so():
    found = pro.calibrate(CASE.with_values({"swro.pass_1.fouling_factor": 0.8}), steady_log(4), [A, B])
    assert values(found)[0] == pytest.approx(1.3 / 0.8, rel=1e-3)
    assert "fouling_factor_apart" in codes(found)


@pytest.mark.slow
def test_an_undated_row_is_named_and_is_neither_first_nor_latest():
    table = log().copy()
    table.loc[1, "date"] = None
    history = pro.calibrate_rows(CASE, table)
    assert (history.parameters[0]["first"], history.parameters[0]["value"]) == pytest.approx((1.3, 1.0), rel=1e-3)
    assert history.tests[1][f"{A} (LMH/bar)"] == pytest.approx(1.2, rel=1e-3)
    assert codes(history) == ["rows_undated"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "key"),
    [
        ("feed salinity (g/L)", "swro.seawater_salinity"),
        ("temperature (C)", "solution.temperature"),
        ("feed flow (m3/h)", "swro.seawater_flow"),
        ("permeate flow (m3/h)", "swro.recovery"),
    ],
)
def test_a_condition_that_is_not_logged_is_refused_by_rows_and_named_in_a_fit_to_all(header, key):
    table = steady_log(4).drop(columns=header)
    with pytest.raises(pro.InputError, match=f"no column gives {key}"):
        pro.calibrate_rows(CASE, table)
    assert [note["key"] for note in pro.calibrate(CASE, table).notes if note["code"] == "condition_assumed"] == [key]


@pytest.mark.slow
def test_a_spike_at_the_end_of_a_short_log_is_flagged_and_is_no_change():
    table = steady_log(14)
    table.loc[13, ["feed pressure (bar)", "concentrate pressure (bar)"]] += 15
    history = pro.calibrate_rows(CASE, table)
    assert history.parameters[0]["change_percent"] == pytest.approx(0, abs=0.01)
    assert history.parameters[0]["trend_percent_per_30_days"] is None
    assert [test["line"] for test in history.tests if test["flags"]] == [15]


def test_a_cleaning_is_no_spike_and_a_spike_does_not_tilt_the_trend():
    elapsed = np.arange(0.0, 60, 3)
    assert trend_of(np.where(elapsed < 30, 1.0, 1.5), elapsed).spikes == []
    trend = trend_of(np.where(elapsed == 48, 0.2, 1 - elapsed / 300), elapsed)
    assert (trend.spikes, trend.slope) == ([16], pytest.approx(-0.1))


@pytest.mark.slow
def test_a_rows_cause_is_what_its_operator_would_call_it():
    table = steady_log(8)
    table.loc[1, ["feed flow (m3/h)", "permeate flow (m3/h)"]] = 0
    table.loc[2, "permeate flow (m3/h)"] = None
    table.loc[3, "permeate flow (m3/h)"] = 900
    table.loc[4, "concentrate pressure (bar)"] = 70
    causes = [test["cause"] for test in pro.calibrate_rows(CASE, table).tests[1:5]]
    expected = "shut down", "lacks one of the two flows", "not below its feed flow", "brine pressure is above its"
    assert [words in cause for words, cause in zip(expected, causes, strict=True)] == [True] * 4, causes


@pytest.mark.slow
def test_a_pro_plant_that_beats_its_case_is_told_so():
    with pytest.raises(pro.InputError, match=r"does better than the case can, as membrane\.fouling_factor"):
        pro.calibrate_rows(TRUE_CASE.with_values({"membrane.water_permeability": "1 LMH/bar"}), exact().iloc[:6, :5])


@pytest.mark.slow
@pytest.mark.parametrize("calibrate", [pro.calibrate, pro.calibrate_rows])
@pytest.mark.parametrize(
    ("ending", "factor", "offset"), [("(m3/h)", 1 / 3.6, 0), ("(m3/h)", 4.403, 0), ("(C)", 1.8, 32)]
)
def test_litres_a_second_gallons_and_fahrenheit_under_other_headers_are_refused(calibrate, ending, factor, offset):
    table = log().copy()
    for header in (header for header in table if header.endswith(ending)):
        table[header] = table[header] * factor + offset
    with pytest.raises(pro.InputError, match="unit"):
        calibrate(CASE, table, [A, B, FRICTION])


@pytest.mark.slow
def test_a_row_that_is_idle_impossible_or_incomplete_is_named():
    table = pd.concat([log()] * 2, ignore_index=True)
    table.loc[1, ["feed flow (m3/h)", "permeate flow (m3/h)"]] = 0
    table.loc[2, ["feed pressure (bar)", "concentrate pressure (bar)"]] = 20, 19
    table.loc[3, "permeate TDS (mg/L)"] = None
    history = pro.calibrate_rows(CASE, table)
    assert [test["status"] for test in history.tests] == ["ok", "not run", "not run", *["ok"] * 5]
    assert codes(history) == ["test_not_run", "test_not_run", "key_held"]
    assert history.tests[3][f"{B} (LMH)"] is None
    assert history.tests[3][f"{A} (LMH/bar)"] == pytest.approx(1.0, rel=0.01)
    assert history.tests[6][f"{A} (LMH/bar)"] == pytest.approx(1.1, rel=1e-3)


@pytest.mark.slow
def test_a_rated_pass_keeps_its_temperature_correction_when_a_and_b_are_fitted():
    found = pro.calibrate(CASE, pd.concat([log()[1:2]] * 4), [A, B, FRICTION])
    assert values(found) == pytest.approx(DAYS[1][2:], rel=1e-3)


def test_a_log_without_the_readings_for_a_key_is_refused():
    with pytest.raises(pro.InputError, match="too few measurements"):
        pro.calibrate_rows(CASE, log().drop(columns="permeate TDS (mg/L)"))


def days(columns, date_format=None):
    return times_of(read_table(pd.DataFrame(columns), ["date", "time"]), date_format).days.tolist()


@pytest.mark.parametrize(
    ("columns", "date_format", "expected"),
    [
        ({"date": ["01/02/2026", "13/02/2026"]}, None, [0, 12]),
        ({"date": ["02/01/2026", "02/13/2026"]}, None, [0, 12]),
        ({"date": ["01.02.2026", "01.03.2026"]}, None, [0, 28]),
        ({"date": ["01/02/2026", "01/03/2026"]}, "%d/%m/%Y", [0, 28]),
        ({"date": ["2026-01-02", "2026-01-03"], "time": ["06:00", "18:00"]}, None, [0, 1.5]),
        ({"date": [datetime(2026, 1, 2), "2026-01-03 12:00"]}, None, [0, 1.5]),
        ({"time (h)": [12, 48]}, None, [0, 1.5]),
    ],
)
def test_dates_are_read_as_loggers_write_them(columns, date_format, expected):
    assert days(columns, date_format) == expected


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/02/2026", "01/03/2026"], "ambiguous"),
        (["13/02/2026", "02/13/2026"], "one format"),
        ([2026, 2027], "not a date"),
    ],
)
def test_a_doubtful_date_is_refused(cells, cause):
    with pytest.raises(pro.InputError, match=cause):
        days({"date": cells})


@pytest.mark.slow
def test_a_permeates_back_pressure_and_a_rejection_give_the_same_keys():
    table = log().assign(**{"permeate pressure (kPa)": 150, "rejection (%)": 100 - log()["permeate TDS (mg/L)"] / 370})
    table[["feed pressure (bar)", "concentrate pressure (bar)"]] += 1.5
    history = pro.calibrate_rows(CASE, table.drop(columns="permeate TDS (mg/L)"))
    for place, one in enumerate(history.parameters):
        assert list(history.table[one["column"]]) == pytest.approx([day[2 + place] for day in DAYS], rel=1e-3)
    assert codes(history) == ["back_pressure"]


@pytest.mark.slow
@pytest.mark.parametrize(("old", "new"), [("(bar)", "(MPa)"), ("(bar)", "(psi)"), ("m3/h", "m3/d"), ("mg/L", "g/L")])
def test_a_log_in_a_wrong_unit_is_refused(old, new):
    with pytest.raises(pro.InputError, match="unit"):
        pro.calibrate_rows(CASE, log().rename(columns=lambda header: header.replace(old, new)))
