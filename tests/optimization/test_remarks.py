"""What an optimum says of itself when it is not what was hoped for."""

from pathlib import Path

import pytest

import pro_flowsheet as pro
from pro_flowsheet.notes import texts
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.studies.optimization.remarks import remarks


@pytest.mark.slow
def test_a_plant_without_power_says_so_before_anything_else():
    """No more than 0.8 kWh can be had from a m3 of river water in the sea."""
    best = pro.optimize(pro.load_case("river_sea", {"feed.pretreatment": "2 kWh/m3"}), "net_power")
    assert best.warnings[0].startswith("No operating point within the bounds and limits gives positive net power")


def test_a_least_pressure_above_the_osmotic_difference_is_named_as_the_cause():
    """Seawater's osmotic pressure is under 30 bar."""

    def said(least, vary="draw.pressure"):
        values = {"optimize.vary": vary, "optimize.bounds": {"draw.pressure": [least, "default"]}}
        return " ".join(texts(remarks(pro.load_case("river_sea", values), METRICS["net_power"], {"net_power_W": -1.0})))

    assert "The lower bound of draw.pressure, 35 bar, is above" in said("35 bar")
    assert "lower bound" not in said("20 bar")
    assert "lower bound" not in said("35 bar", vary="feed.flow")


def test_work_per_drawn_water_without_a_finite_optimum_is_refused_and_its_advice_works():
    case = pro.load_case(Path(__file__).with_name("salt_traded_for_water.toml"))
    with pytest.raises(pro.InfeasibleError, match=r"no finite optimum.*limits\.min_power_density") as refusal:
        pro.optimize(case)
    assert refusal.value.code == "no_finite_optimum"
    table = pro.sweep(case, {"draw.pressure": [case.draw.pressure]}, optimize="work_per_drawn")
    assert table["cause_code"].tolist() == ["no_finite_optimum"]
    limited = pro.optimize(case.with_values({"limits.min_power_density": "0.1 W/m2"}))
    assert limited.active_bounds == ["limits.min_power_density"]


@pytest.mark.slow
@pytest.mark.parametrize("start", ["15 bar", "33 bar"])
def test_a_cost_of_electricity_that_can_vanish_is_found_to_from_either_side(start):
    case = pro.load_case(Path(__file__).with_name("pro_that_costs_nothing.toml"), {"draw.pressure": start})
    assert (pro.simulate(case).lcoe_USD_kWh > 0) == (start == "15 bar")
    best = pro.optimize(case)
    assert best.lcoe_USD_kWh == 0 < best.saved_power_W
    assert best.sensitivities == {}
    assert {"costs_nothing", "objective_is_zero"} <= {note["code"] for note in best.notes}


@pytest.mark.slow
def test_a_least_loss_that_a_start_up_misses_gives_way_to_one_that_it_reaches():
    least = {f"{water}.flow": ["0.1 L/h", "default"] for water in ("draw", "feed")}
    case = pro.load_case(
        Path(__file__).with_name("least_loss_in_a_second_steady_state.toml"), {"optimize.bounds": least}
    )
    best = pro.optimize(case)
    assert "least_loss_not_reproduced" in {note["code"] for note in best["notes"]}
    assert pro.simulate(best.case).net_power_W == pytest.approx(best.net_power_W, rel=1e-4)
