"""A plant whose turbine is too small for it runs at a low or at a high pressure, whichever its start is."""

import pandas as pd
import pytest

import pro_flowsheet as pro

pytestmark = pytest.mark.slow
YEAR = pd.DataFrame({"hours": [8000], "feed.available_flow (m3/d)": [40000]})
#: Near the cheapest retrofit for a scarce feed. At its least flows, the turbine would give up to 67 kW.
DESIGN = {
    "module.vessels": 160,
    "swro.brine_to_pro": 0.071,
    "feed.flow": "495 m3/h",
    "optimize.vary": ["draw.pressure", "swro.brine_to_pro", "feed.flow"],
    "optimize.bounds": {},
    "ratings.turbine_1.flow": "203 m3/h",
    "ratings.feed_pump_1.power": "3.5 kW",
}


def plant(kilowatts, bar):
    changes = {"ratings.turbine_1.power": f"{kilowatts} kW", "draw.pressure": f"{bar} bar"}
    return pro.load_case("retrofit", DESIGN | changes)


def period(case, table=YEAR):
    (only,) = pro.operate(case, table, workers=1).to_dict()["periods"]
    return only


@pytest.mark.parametrize("start", [10, 21.893, 40])
@pytest.mark.parametrize(
    ("kilowatts", "bar", "brine", "feed"), [(30, 37.2, 0.0315, 194), (50, 30.5, 0.0315, 228), (60, 12.2, 0.0315, 363)]
)
def test_it_does_as_well_as_a_point_that_meets_the_ratings(start, kilowatts, bar, brine, feed):
    rival = pro.simulate(plant(kilowatts, bar).with_values({"swro.brine_to_pro": brine, "feed.flow": f"{feed} m3/h"}))
    assert not rival.violations
    assert period(plant(kilowatts, start))["saved_power_W"] >= rival["saved_power_W"]


def test_a_held_pressure_above_the_osmotic_difference_is_the_first_cause():
    stopped = period(plant(100, 22), pd.DataFrame({"hours": [8000], "draw.pressure (bar)": [60]}))
    assert stopped["unmet"][0] == "draw_pressure_above_osmotic_difference"
    assert stopped["cause"].startswith("The draw is held at 60 bar")
