"""What an optimum says of itself when it is not what was hoped for."""

import pro_flowsheet as pro
from pro_flowsheet.optimization.remarks import remarks


def test_a_plant_without_power_says_so_before_anything_else():
    """No more than 0.8 kWh can be had from a m3 of river water in the sea."""
    best = pro.optimize(pro.load_case("river_sea", {"feed.pretreatment": "2 kWh/m3"}), "net_power")
    assert best.warnings[0].startswith("No operating point within the bounds and limits gives positive net power")


def test_a_least_pressure_above_the_osmotic_difference_is_named_as_the_cause():
    """Seawater's osmotic pressure is under 30 bar."""

    def said(least):
        case = pro.load_case("river_sea", {"optimize.bounds": {"draw.pressure": [least, "default"]}})
        return " ".join(remarks(case, "net_power", {"net_power_W": -1.0}))

    assert "The lower bound of draw.pressure, 35 bar, is above" in said("35 bar")
    assert "lower bound" not in said("20 bar")
