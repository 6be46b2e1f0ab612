"""Expected values are worked from the published formulas, at a point chosen for round dimensionless numbers."""

from dataclasses import replace

import numpy as np
import pytest
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.environ import ConcreteModel, Constraint, Var, value
from scipy.integrate import quad

from pro_flowsheet.model.physics import correlations
from pro_flowsheet.model.physics.correlations import FRICTION, MASS_TRANSFER, MISPRINTS, RANGES, ChannelFlow

# Re = 100, Sc = 1000, Graetz = 125 and D/dh = 1e-6 m/s. Tan and Ng's G is 5, so their suction parameter is 1.
FLOW = ChannelFlow(
    side="draw",
    section=correlations.spacer_section(height=0.8e-3, width=10.0, porosity=0.9, hydraulic_diameter=1e-3),
    element_length=0.8,
    velocity=0.1,
    density=1000.0,
    viscosity=1e-3,
    diffusivity=1e-9,
    water_flux=5e-6,
)
FILMS = {
    "spacer": 0.065 * 56.23413 * 5.623413e-6,
    "laminar": 13.51648 * 0.625e-6,  # on twice the height Gz = 320, and Sh^3 = 7.54^3 + 1.5 x 1.62^3 x 320
    "schock_miquel": 0.065 * 56.23413 * 5.623413e-6,
    "achilli": 0.2 * 13.80384 * 15.84893e-6,
    "li": 2.5 * 29.83613 * 1.25e-6,  # (5 x 100^2.6)^0.25 and D/height
    "tan_ng": 1.849 * 5 * 0.96944e-6,
    "leveque": 8.341779e-6,  # the cube root of 49.0279 + 531.441
}
FACTORS = {"spacer": 6.23 * 0.2511886, "schock_miquel": 6.23 * 0.2511886, "li": 2.5 * 0.1584893, "laminar": 0.96}


def test_dimensionless_groups():
    assert (FLOW.reynolds, FLOW.schmidt, FLOW.graetz) == pytest.approx((100, 1000, 125))


@pytest.mark.parametrize("name", sorted({*MASS_TRANSFER} - {"crossflow"}))  # see test_fibres.py
def test_film_coefficient_matches_its_formula(name):
    assert MASS_TRANSFER[name](FLOW) == pytest.approx(FILMS[name], rel=1e-5)


@pytest.mark.parametrize("name", sorted({*FRICTION} - {"crossflow"}))
def test_friction_factor_matches_its_formula(name):
    assert FRICTION[name](FLOW) == pytest.approx(FACTORS[name], rel=1e-6)


def test_tan_ng_uses_the_suction_cubic_on_the_feed_side():
    assert MASS_TRANSFER["tan_ng"](replace(FLOW, side="feed")) == pytest.approx(1.849 * 5 * 1.326e-6, rel=1e-6)


@pytest.mark.parametrize("side", ["draw", "feed"])
def test_tan_ng_stays_positive_however_much_water_crosses(side):
    films = MASS_TRANSFER["tan_ng"](replace(FLOW, side=side, water_flux=np.linspace(-5e-4, 5e-4, 2001)))
    assert films.min() > 0


def test_the_draws_cubic_of_tan_ng_is_as_far_above_the_similarity_solution_as_its_warning_says():
    """With a uniform flux from the wall, the film's resistance goes as the integral of exp(0.42 lambda x - x^3 / 3)."""

    def too_high(suction):
        integral = quad(lambda x: np.exp(0.42 * suction * x - x**3 / 3), 0, np.inf)[0]
        return MASS_TRANSFER["tan_ng"](replace(FLOW, water_flux=5e-6 * suction)) / (2.381 / integral * 5e-6)

    assert [too_high(0), too_high(1), too_high(3)] == pytest.approx([1.0, 1.35, 2.75], rel=5e-3)
    assert "35 % too high at a suction parameter of 1" in MISPRINTS["tan_ng", "draw"]


def test_every_correlation_states_its_range_and_where_that_comes_from():
    assert set(RANGES) == {*MASS_TRANSFER, *FRICTION}
    assert all(0 <= low < high and source for low, high, source in RANGES.values())


@pytest.mark.parametrize("hydraulic_diameter", [0.6e-3, 1e-3, 1.6e-3])
@pytest.mark.parametrize("schmidt", [100, 1000])
def test_the_floors_change_nothing_within_the_spacers_range(hydraulic_diameter, schmidt):
    reynolds = np.geomspace(100, 1000, 20)
    section = correlations.spacer_section(0.8e-3, 10.0, 0.9, hydraulic_diameter)
    flow = replace(FLOW, section=section, velocity=reynolds * 1e-6 / hydraulic_diameter, diffusivity=1e-6 / schmidt)
    sherwood = MASS_TRANSFER["spacer"](flow) * hydraulic_diameter / flow.diffusivity
    assert sherwood == pytest.approx(0.065 * reynolds**0.875 * schmidt**0.25, rel=1e-7)
    assert FRICTION["spacer"](flow) == pytest.approx(6.23 * reynolds**-0.3, rel=1e-7)


def test_a_slow_spacer_channel_has_the_film_and_friction_of_laminar_flow_between_plates_and_never_less():
    flow = replace(FLOW, velocity=np.geomspace(1e-9, 10, 500))
    film = MASS_TRANSFER["spacer"](flow) / (3.77 * 1e-9 / 0.8e-3)
    gradient = correlations.pressure_gradient(flow, FRICTION["spacer"](flow)) / (12 * 1e-3 * flow.velocity / 0.8e-3**2)
    for ratios in (film, gradient):
        assert ratios[0] == pytest.approx(1)
        assert ratios.min() > 1 - 1e-12


def test_leveque_tends_to_the_developed_sherwood_number_in_a_long_tube():
    assert MASS_TRANSFER["leveque"](replace(FLOW, element_length=1e9)) == pytest.approx(3.66e-6, rel=1e-6)


@pytest.mark.parametrize("correlation", [*MASS_TRANSFER.values(), *FRICTION.values()])
def test_correlations_serve_pyomo_expressions_too(correlation):
    model = ConcreteModel()
    model.velocity, model.flux = Var(initialize=FLOW.velocity), Var(initialize=FLOW.water_flux)
    flow = replace(FLOW, section=replace(FLOW.section, crossed_packing=0.5))
    symbolic = correlation(replace(flow, velocity=model.velocity, water_flux=model.flux))
    assert value(symbolic) == pytest.approx(correlation(flow), rel=1e-12)


@pytest.mark.parametrize("correlation", [MASS_TRANSFER["spacer"], FRICTION["spacer"]])
def test_bound_tightening_passes_through_a_floor_on_either_side_of_its_corner(correlation):
    for velocity in np.geomspace(1e-5, 10, 25).tolist():
        model = ConcreteModel()
        model.velocity, model.answer = Var(bounds=(velocity, velocity)), Var()
        model.law = Constraint(expr=model.answer == correlation(replace(FLOW, velocity=model.velocity)))
        fbbt(model)
        assert model.answer.bounds == pytest.approx([correlation(replace(FLOW, velocity=velocity))] * 2)


def test_pressure_gradient_is_darcy_weisbach():
    assert correlations.pressure_gradient(FLOW, 2.0) == pytest.approx(10_000)


def test_spiral_geometry():
    assert correlations.spiral_width(38.0, 1.0) == 19.0
    assert correlations.spacer_hydraulic_diameter(0.75e-3, 0.9) == pytest.approx(0.96e-3, abs=5e-6)  # as published
    assert correlations.spacer_hydraulic_diameter(1e-3, 1.0) == pytest.approx(2e-3)  # an empty slit
    assert FLOW.section.flow_area == pytest.approx(7.2e-3)


def laminar_gradient(section):
    flow = replace(FLOW, section=section)
    return correlations.pressure_gradient(flow, FRICTION["laminar"](flow))


def test_laminar_friction_in_an_empty_slit_is_plane_poiseuille_flow():
    slit = correlations.spacer_section(1e-3, 1.0, 1.0, 2e-3)
    assert laminar_gradient(slit) == pytest.approx(12 * FLOW.viscosity * FLOW.velocity / 1e-3**2)


@pytest.mark.parametrize("packing", [0.1, 0.5, 0.8])
def test_shell_friction_matches_the_velocity_profile_around_one_fibre(packing):
    """No slip on the fibre, and no shear on the circle that bounds its share of the shell."""
    radius, fibres = 1e-4, 1000
    cell = radius / np.sqrt(packing)
    section = correlations.shell_section(fibres * 2 * np.pi * radius, 2 * radius, packing)
    gradient = laminar_gradient(section)

    def ring_flow(r):
        return 2 * np.pi * r * gradient / (4 * FLOW.viscosity) * (radius**2 - r**2 + 2 * cell**2 * np.log(r / radius))

    assert section.flow_area == pytest.approx(fibres * np.pi * (cell**2 - radius**2))
    assert fibres * quad(ring_flow, radius, cell)[0] / section.flow_area == pytest.approx(FLOW.velocity)
