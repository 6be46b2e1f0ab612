"""The PRO module on the ideal solution, where 1 kg of water is 1 L and closed forms exist."""

from contextlib import suppress

import numpy as np
import pytest
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from pyomo.environ import Constraint, SolverFactory, Var, assert_optimal_termination, value
from scipy.integrate import solve_ivp

from pro_flowsheet import InfeasibleError, load_case, simulate
from pro_flowsheet.model.physics import ideal_limits
from pro_flowsheet.model.physics.correlations import FRICTION, MASS_TRANSFER
from pro_flowsheet.model.physics.membrane import SLOPES
from pro_flowsheet.model.properties.package import SalineParameterBlock
from pro_flowsheet.model.solver import SOLVER_NAME
from tests.unit_models.conventions import assert_equations_hold, fixed
from tests.unit_models.reports import UserReports
from tests.unit_models.rigs import ATM, BAR, BARE, VANT_HOFF, assert_conserves, flows, gain, module, solved

PERFECT = {"salt_permeability": 0.0, "structural_parameter": 0.0}
SEA, RIVER = 0.6 * 58.44, 0.015 * 58.44  # kg/m3
PATTERNS = ["counter_current", "co_current"]


class TestReportsOnOwnProperties(UserReports):
    @pytest.fixture
    def package(self):
        return SalineParameterBlock


def test_the_closed_forms_give_the_published_limits():
    names = ("reversible", "counter_current", "co_current")
    limits = [getattr(ideal_limits, f"{name}_specific_energy")(VANT_HOFF * SEA, VANT_HOFF * RIVER) for name in names]
    assert np.array(limits) / 3.6e6 == pytest.approx([0.256, 0.1916, 0.1464], rel=2e-3)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_perfect_membrane_approaches_the_limit_from_below(pattern):
    """Both limits are reached at equal flows and half the osmotic difference."""
    strong, weak = VANT_HOFF * SEA, VANT_HOFF * RIVER
    limit = getattr(ideal_limits, f"{pattern}_specific_energy")(strong, weak)
    draw, feed = (0.5, 0.5 * SEA / 1000, (strong - weak) / 2), (0.5, 0.5 * RIVER / 1000, 0.0)
    units = [module(draw, feed, BARE, PERFECT | {"area": a}, flow_pattern=pattern) for a in (30, 100, 300, 3000)]
    shares = np.array([value(solved(unit).gross_power[0]) / 1e-3 / limit for unit in units])
    assert np.all(np.diff(shares) > 0)
    assert 0.9999 < shares[-1] < 1 + 1e-8


def co_current_reference(area):
    """Water gained by a co-current perfect membrane, from SciPy's integrator."""

    def rate(_, gained):
        return 3e-9 * (VANT_HOFF * (18 / (0.282 + gained) - 1 / (0.199 - gained)) - 21 * BAR)

    return solve_ivp(rate, (0, area), [0.0], method="DOP853", rtol=1e-13, atol=1e-16).y[0, -1]


def test_outlets_converge_at_order_seven_and_the_estimate_bounds_the_error():
    exact, errors = co_current_reference(30), []
    for elements in (2, 4, 8, 16):
        unit = module(channels=BARE, design=PERFECT, flow_pattern="co_current", mesh_elements=elements)
        unit.guess()  # an even mesh, which initialization would not leave
        assert_optimal_termination(SolverFactory(SOLVER_NAME).solve(unit, options={"tol": 1e-13}))
        errors.append(abs(gain(unit) / exact - 1))
        assert errors[-1] < unit.mesh_error()
    assert np.log2(errors[1] / errors[3]) / 2 > 6


@pytest.mark.slow
@pytest.mark.parametrize("feed", [(0.199, 0.001, 0.0), (0.03, 1e-5, 0.0)], ids=["ample", "starved"])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_adapted_mesh_agrees_with_a_fine_one_and_conserves(pattern, feed):
    unit, fine = (solved(module(feed=feed, flow_pattern=pattern, mesh_elements=n)) for n in (3, 24))
    assert abs(gain(unit) / gain(fine) - 1) < unit.mesh_error() < 1e-4
    assert_conserves(unit)


def test_the_mesh_can_be_checked_and_refined_after_a_users_own_solve():
    unit, solver = solved(module()), SolverFactory(SOLVER_NAME)
    for area in (60, 120, 240):
        unit.area.fix(area)
        assert_optimal_termination(solver.solve(unit))
    before = fixed(unit)
    assert unit.mesh_error() > 1e-4 > unit.refine()
    assert fixed(unit) == before
    assert_equations_hold(unit)
    assert gain(unit) == pytest.approx(gain(solved(module(design={"area": 240}))), rel=1e-5)


def test_a_fixed_mesh_that_is_too_coarse_says_so():
    given = {"mesh_elements": 3, "refine_mesh": False}
    with pytest.warns(UserWarning, match="mesh error is .* on 3 cells"):
        solved(module(design={"area": 1e3}, **given))
    with pytest.raises(InitializationError, match="more mesh_elements"):
        solved(module(design={"area": 1e5, "salt_permeability": 0.0}, **given))


def test_leakage_and_mixing_in_the_exchanger_cost_a_plant_power():
    faults = ({}, {"machines.exchanger_leakage": 0.01}, {"machines.exchanger_mixing": 0.035})
    sound, leaking, mixing = (simulate(load_case("river_sea", fault))["net_power_W"] for fault in faults)
    assert max(leaking, mixing) < 0.99 * sound


def test_a_feed_without_salt_gains_only_what_leaks():
    tight = solved(module(feed=(0.3, 0.0, 0.0), design={"salt_permeability": 0.0}))
    leaky = solved(module(feed=(0.3, 0.0, 0.0)))
    assert flows(tight, "feed_outlet")[1] == pytest.approx(0, abs=1e-18)
    assert flows(leaky, "feed_outlet")[1] > 0
    assert gain(tight) > gain(leaky) > 0
    assert_conserves(leaky)


def test_flux_passes_smoothly_through_zero_at_the_osmotic_difference():
    balance = VANT_HOFF * (18 / 0.282 - 1 / 0.199)
    below, at, above = (
        gain(solved(module((0.282, 0.018, balance + step), design={"salt_permeability": 0.0})))
        for step in (-100, 0, 100)
    )
    assert at == pytest.approx(0, abs=1e-12)
    assert below == pytest.approx(-above, rel=1e-3)
    assert below > 0


def test_a_pressure_above_the_osmotic_difference_reverses_the_flux():
    unit = solved(module((0.282, 0.018, 70 * BAR)))
    assert gain(unit) < 0
    assert all(flux.value < 0 for flux in unit.profile.water_flux.values())
    assert_conserves(unit)


def test_equal_streams_exchange_nothing():
    unit = solved(module((0.2, 0.004, 0.0), (0.2, 0.004, 0.0)))
    assert flows(unit, "feed_outlet") == pytest.approx((0.2, 0.004), rel=1e-12)


def test_a_users_own_correlations_equal_the_constants_that_they_return():
    def friction(flow):  # 0.2 bar over the 1 m of the module
        return 0.2 * BAR * 2 * flow.section.hydraulic_diameter / (flow.density * flow.velocity**2)

    own = solved(module(channels={"mass_transfer": lambda _: 4e-5, "friction": friction}))
    constant = solved(module(channels={"mass_transfer": "fixed", "friction": "fixed"}))
    assert gain(own) == pytest.approx(gain(constant), rel=1e-9)
    assert own.feed_outlet.pressure[0].value == pytest.approx(ATM - 0.2 * BAR)


@pytest.mark.parametrize("free", ["water_permeability", "structural_parameter", "salt_permeability", "draw pressure"])
def test_a_fixed_result_gives_back_the_input_that_made_it(free):
    known, unit = solved(module()), module()
    variable = unit.draw_inlet.pressure[0] if free == "draw pressure" else unit.component(free)
    expected = variable.value
    variable.unfix()
    variable.value *= 0.6
    unit.permeate_flow.fix(known.permeate_flow[0].value)
    solved(unit)
    assert variable.value == pytest.approx(expected, rel=1e-5)
    assert not variable.fixed


def test_an_outlet_pressure_can_stand_for_the_inlets():
    unit = module(channels={"mass_transfer": "fixed", "friction": "fixed"})
    unit.feed_inlet.pressure.unfix()
    unit.feed_outlet.pressure.fix(ATM)
    assert solved(unit).feed_inlet.pressure[0].value == pytest.approx(ATM + 0.2 * BAR)


def test_a_measured_outlet_pressure_gives_the_pressure_drop():
    unit = module(channels={"mass_transfer": "fixed", "friction": "fixed"})
    unit.draw_channel.pressure_drop.unfix()
    unit.draw_outlet.pressure.fix(ATM + 20.3 * BAR)
    assert solved(unit).draw_channel.pressure_drop.value == pytest.approx(0.7 * BAR)


def test_a_feed_flow_can_be_found_for_a_recovery():
    unit = module(feed=(0.2, 0.0, 0.0))
    unit.feed_inlet.flow_mass_phase_comp[0, "Liq", "H2O"].unfix()
    unit.recovery.fix(0.3)
    water = flows(solved(unit), "feed_inlet")[0]
    assert gain(solved(module(feed=(water, 0.0, 0.0)))) == pytest.approx(0.3 * water, rel=1e-5)


@pytest.mark.parametrize("free", ["area", "count", "area for a recovery"])
def test_a_users_own_variables_and_constraints_may_sit_on_the_module(free):
    unit = module()
    unit.each, unit.count = Var(initialize=5.0), Var(initialize=4.0)
    unit.total = Constraint(expr=unit.area == unit.each * unit.count)
    unit.each.fix()
    if free != "count":
        unit.area.unfix()
        (unit.count if free == "area" else unit.recovery).fix(4 if free == "area" else 0.3)
    assert_equations_hold(solved(unit))
    assert unit.area.value == pytest.approx(5 * unit.count.value)


@pytest.mark.exhaustive
def test_a_recovery_beyond_reach_is_refused_and_the_specification_is_kept():
    """The feed is spent at the draw's 63.8 g/L less 21 bar, 39.1 g/L, which is a recovery of 0.871."""
    unit = module(design={"salt_permeability": 0.0})
    unit.area.unfix()
    unit.recovery.fix(0.99)
    before = fixed(unit)
    with pytest.raises(InfeasibleError, match=r"by changing area: recovery.* stops at 0.871.*, short of 0.99"):
        unit.initialize()
    assert fixed(unit) == before
    unit.recovery.fix(0.3)
    assert gain(solved(unit)) == pytest.approx(0.3 * 0.199)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"feed": (0.01, 0.0, 0.0), "design": {"salt_permeability": 0.0}}, "feed runs dry"),
        ({"feed": (0.0, 0.0, 0.0)}, "no water enters the feed"),
        ({"channels": {"friction": "fixed"}, "design": {"pressure_drop": 2 * BAR}}, "friction.*feed"),
    ],
)
def test_an_impossible_module_gives_its_cause(given, cause):
    with pytest.raises(InitializationError, match=cause):
        module(**given).initialize()


def outcome(unit):
    return gain(solved(unit)), unit.draw_outlet.pressure[0].value, unit.feed_outlet.pressure[0].value


def spiral(channels=None, **options):
    return module(feed=(0.199, 0.001, 5 * BAR), channels=channels or {}, **options)


@pytest.mark.slow
def test_every_correlation_and_flow_pattern_has_an_answer_of_its_own():
    """Within its range, `schock_miquel` is the default."""
    skipped = "schock_miquel", "crossflow"
    choices = [{"mass_transfer": name} for name in (*MASS_TRANSFER, "none", "fixed") if name not in skipped]
    choices += [{"friction": name} for name in (*FRICTION, "none", "fixed") if name not in ("spacer", *skipped)]
    choices += [{"has_width": True}, {"has_hydraulic_diameter": True}]
    units = [*map(spiral, choices), spiral(flow_pattern="co_current")]
    units += [spiral(fibres=side) for side in ("draw_in_shell", "draw_in_bore")]
    assert len({round(outcome(unit)[0], 9) for unit in units}) == len(units)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        # Where the cross-section follows from the area, it does not matter among how many vessels that is shared.
        ({}, ["vessels", "elements"]),
        ({"channels": {"has_width": True, "has_hydraulic_diameter": True, "mass_transfer": "tan_ng"}}, []),
        ({"channels": {"mass_transfer": "leveque", "friction": "laminar"}, "fibres": "draw_in_bore"}, ["vessels"]),
        ({"channels": {"mass_transfer": "fixed", "friction": "fixed"}, "energy_balance": True}, []),
    ],
    ids=["spiral", "cell", "fibres", "constants"],
)
def test_every_design_variable_changes_the_answer(options, expected):
    unit, solver = solved(spiral(design=dict.fromkeys(SLOPES, 0.01 / BAR), **options)), SolverFactory(SOLVER_NAME)

    def answer():
        assert_optimal_termination(solver.solve(unit))
        return gain(unit), unit.draw_outlet.pressure[0].value, unit.feed_outlet.temperature[0].value

    idle = []
    for variable in unit.specifications():
        before = answer()
        variable.fix(0.95 * variable.value)
        if answer() == pytest.approx(before, rel=1e-10):
            idle.append(variable.local_name)
    assert idle == expected


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"channels": BARE | {"has_width": True}}, "draw_channel.has_width"),
        ({"channels": {"has_hydraulic_diameter": True}, "fibres": "draw_in_bore"}, "has_hydraulic_diameter"),
        ({"design": {"elements": 7}}, "elements"),
    ],
)
def test_an_option_that_does_nothing_draws_a_warning(options, named):
    with pytest.warns(UserWarning, match=f"no effect.*{named}"):
        solved(spiral(**options))


@pytest.mark.parametrize(
    "slip", [{"water_permeability": 1.6}, {"salt_permeability": 0.3}, {"structural_parameter": 420}]
)
def test_a_membrane_in_a_laboratorys_units_draws_a_warning(slip):
    with pytest.warns(UserWarning, match=f"{next(iter(slip))} is .* in SI units"), suppress(InitializationError):
        solved(spiral(design=slip))


def test_fibres_without_a_correlation_are_refused():
    with pytest.raises(ConfigurationError, match="no effect"):
        module(fibres="draw_in_bore")


def test_a_misspelt_correlation_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'achilli'"):
        module(channels={"mass_transfer": "achili"})
