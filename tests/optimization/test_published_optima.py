"""Expected values come from two independent solvers of the same equations, which agree within 0.1 %."""

import pytest

import pro_flowsheet as pro

KEYS = {
    "power_density": "power_density_W_m2",
    "specific_energy": "specific_energy_kWh_m3",
    "work_per_drawn": "work_per_drawn_kWh_m3",
}
OPTIMA = {
    "single_pt": (2.731, 0.13722, 0.27806),
    "dual_pt": (2.7976, 0.15122, 0.30309),
    "single_px": (3.8152, 0.15504, 0.44719),
    "dual_1px_2ht": (3.8748, 0.16167, 0.4482),
    "dual_1px_2ht_early": (3.4189, 0.16237, 0.45368),
    "dual_2px": (3.2157, 0.16306, 0.39755),
    "dual_1px_1ht": (3.8745, 0.14191, 0.4482),
}


@pytest.mark.parametrize(
    "objective", [key if key == "power_density" else pytest.param(key, marks=pytest.mark.exhaustive) for key in KEYS]
)
def test_compare_finds_all_seven_optima_and_ranks_them(objective):
    expected = {name: values[list(KEYS).index(objective)] for name, values in OPTIMA.items()}
    table = pro.compare("river_sea", objective)
    assert table[KEYS[objective]].to_dict() == pytest.approx(expected, rel=5e-4)
    assert table[KEYS[objective]].is_monotonic_decreasing
    gains = {name: 100 * (value / expected["single_px"] - 1) for name, value in expected.items()}
    assert table["gain_percent"].to_dict() == pytest.approx(gains, abs=0.05)
    for result in table["result"]:
        assert result.checks["mesh_error"] < 1e-4
        assert min(result.losses_W.values()) >= 0
        assert result.net_power_W + sum(result.losses_W.values()) == pytest.approx(result.reversible_power_W, rel=1e-5)
