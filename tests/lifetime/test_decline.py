"""Rates of fouling from a table of flux decline."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import pro_flowsheet as pro

KEYS = ["fouling.structure_doubles_at", "fouling.friction_doubles_at"]


def rig(load):
    """S doubles at 30 m3/m2, and the friction at 12."""
    fouled = {
        "membrane.structural_parameter": f"{1000 * (1 + load / 30)} um",
        "module.feed_channel.friction_multiplier": 1 + load / 12,
    }
    stage = pro.simulate(pro.load_case("test_rig", fouled)).stages[0]
    return stage["mean_flux_LMH"], stage["feed_pressure_bar"] - stage["feed_outlet_pressure_bar"]


@pytest.fixture(scope="module")
def decline():
    days = np.arange(0, 85, 7)
    loads = solve_ivp(lambda _, load: 0.024 * rig(load[0])[0], (0, 84), [0.0], t_eval=days, rtol=1e-6).y[0]
    table = pd.DataFrame(map(rig, loads), columns=["water flux (LMH)", "feed pressure drop (bar)"])
    return table.assign(**{"time (days)": days})


@pytest.mark.slow
@pytest.mark.parametrize("as_a_plant_logs_it", [False, True])
def test_the_rates_that_made_a_decline_are_found_again(decline, as_a_plant_logs_it):
    table = decline.copy()
    if as_a_plant_logs_it:
        table["date"] = pd.Timestamp("2026-01-05") + pd.to_timedelta(table.pop("time (days)"), "D")
        table["permeate flow (m3/h)"] = (table.pop("water flux (LMH)") * 20 / 1000).mask(table.index == 4)
        table = table[::-1]
    found = pro.calibrate(pro.load_case("test_rig", {"fouling.strength": 2}), table, KEYS)
    assert [one["value"] for one in found.parameters] == pytest.approx([60, 24], rel=2e-3)
    assert found.unread_keys == []
    assert found.case.get("fouling.load") is None


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"water flux (LMH)": [9, 8, 7, 6]}, "every row needs a 'time"),
        ({"time (h)": [0, 1, 2, 3], "feed pressure drop (bar)": [1, 2, 3, 4]}, "needs a column 'water flux'"),
    ],
)
def test_a_table_that_gives_no_load_is_refused(table, message):
    with pytest.raises(pro.InputError, match=message):
        pro.calibrate("test_rig", pd.DataFrame(table), KEYS)
