"""Both orientations, and properties that follow the local state."""

import math

import pytest
from idaes.core.util.exceptions import InitializationError
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import pro_flowsheet as pro
from tests.unit_models.rigs import BAR, VANT_HOFF, flows, gain, module, solved

A, B, S, D, FILM = 3e-12, 1e-7, 5e-4, 1.5e-9, 4e-5
DROP = 4 * BAR


def co_current(support_on_draw, factors):
    """Water gained and salt lost over 30 m2, by Yip's closed form and SciPy's integrator. The draw has friction."""

    def rates(area, crossed):
        draw, feed = (18 - crossed[1] * 1e3) / (0.282 + crossed[0]), (1 + crossed[1] * 1e3) / (0.199 - crossed[0])
        pressure = 21 * BAR - DROP * area / 30
        a, b, s = (base * factor for base, factor in zip((A, B, S), factors(pressure, draw), strict=True))
        on_draw, on_feed = 1 / FILM + s / D * support_on_draw, 1 / FILM + s / D * (not support_on_draw)

        def across(flux):
            diluted, concentrated = math.exp(-flux * on_draw), math.exp(flux * on_feed)
            return (draw * diluted - feed * concentrated) / (1 + b / flux * (concentrated - diluted))

        flux = brentq(lambda flux: a * (VANT_HOFF * across(flux) - pressure) - flux, 1e-12, 1e-4, xtol=1e-20)
        return [1000 * flux, b * across(flux)]

    return solve_ivp(rates, (0, 30), [0.0, 0.0], rtol=1e-10, atol=1e-14).y[:, -1]


def crossed(design=None, **options):
    rubbing = {"mass_transfer": "fixed", "friction": "fixed"}
    design = {"pressure_drop": DROP} | (design or {})
    unit = solved(module(flow_pattern="co_current", draw_channel=rubbing, design=design, **options))
    return gain(unit), flows(unit, "feed_outlet")[1] - 0.001


@pytest.mark.parametrize("orientation", ["active_layer_facing_draw", "al-ds", "active_layer_facing_feed", "FO"])
def test_each_orientation_with_pressure_slopes_matches_an_integration(orientation):
    slopes = {"water_permeability": -0.01, "salt_permeability": 0.2, "structural_parameter": 0.03}
    design = {f"{name}_pressure_slope": slope / BAR for name, slope in slopes.items()}
    expected = co_current(
        orientation in ("active_layer_facing_feed", "FO"),
        lambda pressure, _: [1 + slope * pressure / BAR for slope in slopes.values()],
    )
    assert crossed(design, orientation=orientation) == pytest.approx(expected, rel=1e-6)


def test_each_property_can_be_any_function_of_the_local_state():
    laws = {
        "water_permeability": lambda state: 1 / (1 + state.draw_concentration / 200),
        "salt_permeability": lambda state: (state.pressure_difference / (10 * BAR)) ** 2,
    }
    by_temperature = {"structural_parameter": lambda draw, feed: (draw + feed) / 298.15}
    expected = co_current(False, lambda pressure, draw: (1 / (1 + draw / 200), (pressure / (10 * BAR)) ** 2, 2))
    assert crossed(membrane_laws=laws, temperature_laws=by_temperature) == pytest.approx(expected, rel=1e-6)


def test_properties_as_expressions_give_the_same_answer():
    assert crossed(has_property_variables=False) == pytest.approx(crossed(), rel=1e-9)


def test_a_slope_that_takes_a_property_below_zero_is_refused():
    with pytest.raises(InitializationError, match="salt permeability falls below zero"):
        crossed({"salt_permeability_pressure_slope": -0.1 / BAR})
    with pytest.raises(pro.InfeasibleError, match=r"structural_parameter_pressure_slope takes .* below zero"):
        pro.simulate(pro.load_case("river_sea", {"membrane.structural_parameter_pressure_slope": "-0.1 1/bar"}))


def test_an_optimum_keeps_a_falling_property_above_zero():
    best = pro.optimize(pro.load_case("river_sea", {"membrane.salt_permeability_pressure_slope": "-0.1 1/bar"}))
    assert best.stages[0]["draw_pressure_bar"] == pytest.approx(10, rel=1e-3)
    assert "the salt permeability of stage_1 falls to zero" in best.active_bounds


@pytest.mark.parametrize("bore", ["draw", "feed"])
def test_a_fibres_area_is_that_of_its_active_layer_whichever_way_it_faces(bore):
    """The bores' friction follows Hagen and Poiseuille for as many fibres as that area makes."""
    channels = {"mass_transfer": "none", "friction": "laminar"}
    fibres = "draw_in_bore" if bore == "draw" else "draw_in_shell"
    for orientation, active in (("PRO", "draw"), ("FO", "feed")):
        design = {"water_permeability": 1e-20, "salt_permeability": 0.0}
        unit = solved(module(channels=channels, design=design, fibres=fibres, orientation=orientation))
        count = 30 / (math.pi * (5e-4 if active == bore else 1e-3))
        expected = 128 * 0.89e-3 * flows(unit, f"{bore}_inlet")[0] / 1000 / (count * math.pi * 5e-4**4)
        drop = unit.state(f"{bore}_inlet").pressure.value - unit.state(f"{bore}_outlet").pressure.value
        assert drop == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "permeate", "power"),
    [
        ({"membrane.orientation": "AL-FS"}, 0.10299, 14.079),
        (
            {
                "membrane.salt_permeability_pressure_slope": "0.2 1/bar",
                "membrane.structural_parameter_pressure_slope": "3 %/bar",
            },
            0.19414,
            44.78,
        ),
        (
            {
                "membrane.salt_permeability_law": lambda state: 1 + 0.2 * state.pressure_difference / BAR,
                "membrane.structural_parameter_pressure_slope": "0.3 /MPa",
            },
            0.19414,
            44.78,
        ),
    ],
)
def test_a_case_takes_an_orientation_slopes_and_functions(changes, permeate, power):
    """The expected values come from a separate boundary-value solver."""
    result = pro.simulate(pro.load_case("river_sea", changes))
    assert (result.permeate_m3_h, result.net_power_W) == pytest.approx((permeate, power), rel=2e-4)
    assert abs(result.checks["second_law"]) < 1e-6
    assert any("peel off" in text for text in result.warnings) == ("membrane.orientation" in changes)


def test_each_stage_can_face_its_own_way():
    plant = {"configuration": "dual_pt", "draw.pressure": ["15 bar", "10 bar"]}
    mixed, plain = (
        pro.simulate(pro.load_case("river_sea", plant | {"membrane.orientation": given})).stages
        for given in (["PRO", "FO"], "PRO")
    )
    assert mixed[0]["permeate_m3_h"] == pytest.approx(plain[0]["permeate_m3_h"], rel=1e-6)
    assert mixed[1]["permeate_m3_h"] < 0.7 * plain[1]["permeate_m3_h"]
    with pytest.raises(pro.InputError, match=r"membrane\.orientation has 2 entries"):
        pro.simulate(pro.load_case("river_sea", {"membrane.orientation": ["PRO", "FO"]}))


@pytest.mark.parametrize(
    "law",
    [
        lambda state: math.exp(state.pressure_difference / 1e7),
        lambda state: 1 if state.pressure_difference < 1e6 else 2,
        lambda state: state.pressure,
        lambda state: None,
        lambda draw, feed: 1,
    ],
    ids=["math", "if", "misspelt", "no return", "two arguments"],
)
def test_a_law_that_makes_no_equation_is_refused_by_name(law):
    with pytest.raises(pro.InputError, match=r"law for salt_permeability in \S*stage_1 cannot be written"):
        pro.simulate(pro.load_case("river_sea", {"membrane.salt_permeability_law": law}))


def test_the_report_shows_the_slopes_that_are_set(capsys):
    solved(module(design={"salt_permeability_pressure_slope": 2e-7})).report()
    printed = capsys.readouterr().out
    assert "Salt permeability pressure slope : 2.0000e-07" in printed
    assert "Water permeability pressure slope" not in printed


def test_a_slope_is_judged_at_the_ends_that_a_co_current_module_has():
    """Both streams lose 2 bar, so the difference is 11 bar throughout, and B keeps 6.5 % of its value."""
    values = {"module.flow_pattern": "co_current", "feed.pressure": "3 bar"}
    values |= {f"module.{side}_channel.friction": "2 bar" for side in ("draw", "feed")}
    sloped = pro.simulate(
        pro.load_case("river_sea", values | {"membrane.salt_permeability_pressure_slope": "-0.085 1/bar"})
    )
    case = pro.load_case("river_sea", values)
    tighter = case.with_numbers({"membrane.salt_permeability": 0.065 * case.numbers["membrane.salt_permeability"]})
    assert sloped.net_power_W == pytest.approx(pro.simulate(tighter).net_power_W, rel=1e-5)
