"""Hollow fibres against the convection-diffusion equation, and against a bundle that is counted fibre by fibre."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import eigh

import pro_flowsheet as pro
from pro_flowsheet.model.physics import correlations
from pro_flowsheet.model.physics.correlations import MASS_TRANSFER, ChannelFlow
from tests.envelope.reference import cell_sherwood

DIFFUSIVITY, VISCOSITY, VELOCITY, RADIUS = 1.5e-9, 1e-3, 0.1, 2.5e-4
BORE = correlations.bore_section(2 * math.pi * RADIUS, 2 * RADIUS)


def correlated_film(section, length, name="laminar"):
    flow = ChannelFlow("draw", section, length, VELOCITY, 1000.0, VISCOSITY, DIFFUSIVITY, 0.0)
    return MASS_TRANSFER[name](flow)


def length_at(section, graetz):
    return VELOCITY * section.hydraulic_diameter**2 / (DIFFUSIVITY * graetz)


def exact_film(far_radius, profile, length):
    """The mean film coefficient of u dc/dx = D/r d/dr (r dc/dr), by finite volumes in r and exactly in x.

    The wall at `RADIUS` holds c = 0, and nothing crosses `far_radius`.
    """
    faces = RADIUS + (far_radius - RADIUS) * np.linspace(0, 1, 151) ** 1.5
    centres, rings = (faces[1:] + faces[:-1]) / 2, abs(np.diff(faces**2)) / 2
    flows = profile(centres) * rings
    flows *= VELOCITY * rings.sum() / flows.sum()
    links = DIFFUSIVITY * faces[:-1] / abs(np.diff([RADIUS, *centres]))
    diffusion = np.diag(links + np.append(links[1:], 0)) - np.diag(links[1:], 1) - np.diag(links[1:], -1)
    rates, modes = eigh(diffusion, np.diag(flows))
    left = (flows @ modes) ** 2 @ np.exp(-rates * length) / flows.sum()
    return -flows.sum() * math.log(left) / (RADIUS * length)


def test_the_leveque_constant_is_that_of_the_similarity_solution():
    """Near a wall of shear rate g, c depends only on y (g / 9 D x)^(1/3), and its slope there on exp(-that^3)."""
    shear, length = 4 * VELOCITY / RADIUS, length_at(BORE, 1e9)
    slope = 1 / quad(lambda eta: math.exp(-(eta**3)), 0, math.inf)[0]
    mean = quad(lambda x: DIFFUSIVITY * slope * (shear / (9 * DIFFUSIVITY * x)) ** (1 / 3), 0, length, epsabs=0)[0]
    assert correlated_film(BORE, length) == pytest.approx(mean / length, rel=0.005 / 1.62)  # it has three digits


@pytest.mark.parametrize(
    ("graetz", "percent_high"), [(0.1, 0), (1, 1), (10, 9), (30, 11), (100, 9), (1000, 6), (1e5, 2)]
)
def test_a_bores_film_is_as_close_to_the_graetz_solution_as_the_manual_says(graetz, percent_high):
    length = length_at(BORE, graetz)
    exact = exact_film(0.0, lambda r: RADIUS**2 - r**2, length)
    assert 100 * (correlated_film(BORE, length) / exact - 1) == pytest.approx(percent_high, abs=0.7)


def test_a_bores_default_film_is_that_of_leveque():
    assert correlated_film(BORE, 0.3) == pytest.approx(correlated_film(BORE, 0.3, "leveque"), rel=1e-12)


def cell_film(packing, length):
    """In Happel's cell: no slip on the fibre, and neither shear nor diffusion across the circle around it."""
    cell = RADIUS / math.sqrt(packing)
    return exact_film(cell, lambda r: RADIUS**2 - r**2 + 2 * cell**2 * np.log(r / RADIUS), length)


def percent_high_in_shell(packing, graetz, name="laminar"):
    shell = correlations.shell_section(2 * math.pi * RADIUS, 2 * RADIUS, packing)
    length = length_at(shell, graetz)
    return 100 * (correlated_film(shell, length, name) / cell_film(packing, length) - 1)


@pytest.mark.parametrize("packing", [0.05, 0.2, 0.5, 0.7, 0.9])
def test_a_long_shell_has_the_developed_film_of_happels_cell(packing):
    assert percent_high_in_shell(packing, graetz=0.2) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(("graetz", "percent_high"), [(1, 0), (10, 0), (100, 2), (1000, -2), (1e5, 0)])
def test_a_shells_film_is_as_close_to_that_of_an_even_bundle_as_the_manual_says(graetz, percent_high):
    assert percent_high_in_shell(0.5, graetz) == pytest.approx(percent_high, abs=0.7)


@pytest.mark.parametrize(("graetz", "percent_low"), [(1, 62), (10, 55), (100, 34), (1000, 23)])
def test_leveque_by_name_stays_a_tubes_film_in_a_shell(graetz, percent_low):
    assert -percent_high_in_shell(0.5, graetz, "leveque") == pytest.approx(percent_low, abs=0.7)


@pytest.mark.parametrize(("draw_side", "orientation"), [("shell", "AL-DS"), ("bore", "AL-DS"), ("shell", "AL-FS")])
def test_a_bundle_has_the_films_and_friction_of_its_counted_fibres(draw_side, orientation):
    """Two vessels of two elements, each 2000 fibres in a 40 mm shell, against channels that are given fixed values.

    The membrane is so tight that the flows hardly change, and so leaky that the films decide its salt flux.
    """
    count, inner, outer, housing, length, flow = 2000, 4e-4, 6e-4, 0.04, 0.5, 2e-5
    walls = {"bore": count * math.pi * inner, "shell": count * math.pi * outer}
    areas = {"bore": count * math.pi * inner**2 / 4, "shell": math.pi * (housing**2 - count * outer**2) / 4}
    places = {"draw": draw_side, "feed": "bore" if draw_side == "shell" else "shell"}
    active = walls[places["draw" if orientation == "AL-DS" else "feed"]]
    cell = housing / (2 * math.sqrt(count))
    gap_flow = quad(lambda r: r * (outer**2 / 4 - r**2 + 2 * cell**2 * math.log(2 * r / outer)), outer / 2, cell)[0]
    conductances = {"bore": count * math.pi * inner**4 / 128, "shell": count * math.pi * gap_flow / 2}
    fixed = {}
    for side, place in places.items():
        diameter = 4 * areas[place] / walls[place]
        drop = VISCOSITY * flow * 2 * length / conductances[place]
        shear = drop * areas[place] / (walls[place] * 2 * length * VISCOSITY)  # from the balance of forces
        entry = 0.81 * diameter * (shear / (DIFFUSIVITY * length)) ** (1 / 3)
        developed = 3.66 if place == "bore" else cell_sherwood(count * (outer / housing) ** 2)
        film = (developed**3 + entry**3) ** (1 / 3) * DIFFUSIVITY / diameter * walls[place] / active
        fixed[f"{side}_channel"] = {"mass_transfer": f"{film} m/s", "friction": f"{drop} Pa"}
    sizes = {"element_area": f"{active * length} m2", "element_length": f"{length} m", "elements": 2, "vessels": 2}
    fibres = {
        "inner_diameter": f"{inner} m",
        "outer_diameter": f"{outer} m",
        "packing_fraction": count * (outer / housing) ** 2,
        "draw_side": draw_side,
    }
    case = {
        "configuration": "module",
        "solution": {"viscosity": f"{VISCOSITY} Pa*s", "diffusivity": f"{DIFFUSIVITY} m2/s"},
        "draw": {"salinity": "35 g/L", "flow": f"{2 * flow} m3/s", "pressure": "2 bar"},
        "feed": {"salinity": "1 g/L", "flow": f"{2 * flow} m3/s"},
        "membrane": {
            "water_permeability": "1e-5 LMH/bar",
            "salt_permeability": "5e-6 m/s",
            "structural_parameter": "0 um",
            "orientation": orientation,
        },
    }
    bundle, by_hand = (pro.simulate(case | {"module": sizes | own}) for own in ({"fibres": fibres}, fixed))
    for column in ("salinity_g_L", "pressure_bar"):
        assert list(bundle.streams[column]) == pytest.approx(list(by_hand.streams[column]), rel=2e-4)


WOUND = {
    "configuration": "module",
    "solution": {"viscosity": f"{VISCOSITY} Pa*s", "diffusivity": f"{DIFFUSIVITY} m2/s"},
    "draw": {"salinity": "35 g/L", "flow": "4 L/s", "pressure": "9 bar"},
    "feed": {"salinity": "1 g/L", "flow": "0.1 L/s", "pressure": "7 bar"},
    "membrane": {"water_permeability": "1e-5 LMH/bar", "salt_permeability": "2e-8 m/s", "structural_parameter": "0 um"},
}


def test_a_cross_wound_bundle_has_the_film_and_friction_of_its_counted_fibres():
    """Two elements, each of 200,000 fibres of 1.5 m on a core of 50 mm, in a bundle 1 m long and 160 mm across."""
    count, inner, outer, fibre, length, core, bundle = 200_000, 1e-4, 2e-4, 1.5, 1.0, 0.05, 0.16
    packing = count * outer**2 * fibre / ((bundle**2 - core**2) * length)
    fibres = {"inner_diameter": f"{inner} m", "outer_diameter": f"{outer} m", "packing_fraction": packing}
    fibres |= {"core_diameter": f"{core} m", "length": f"{fibre} m"}
    area = count * math.pi * outer * fibre
    module = {"element_area": f"{area} m2", "element_length": f"{length} m", "elements": 2, "fibres": fibres}
    case = WOUND | {"module": module}
    result = pro.simulate(case)
    (stage,) = result.stages

    poiseuille = 128 * VISCOSITY * 2 * fibre * (1e-4 - stage["permeate_m3_h"] / 7200) / (math.pi * inner**4 * count)
    assert 1e5 * (7 - stage["feed_outlet_pressure_bar"]) == pytest.approx(poiseuille, rel=2e-3)
    # Happel's drag on a cylinder gives the permeability, and Darcy's law the drop of radial flow.
    drag = 4 * math.pi / (-math.log(packing) / 2 - 1 / 2 + packing**2 / (1 + packing**2))
    permeability = math.pi * outer**2 / (4 * packing * drag)
    darcy = 2 * VISCOSITY * 4e-3 * math.log(bundle / core) / (2 * math.pi * length * permeability)
    assert 1e5 * (9 - stage["draw_outlet_pressure_bar"]) == pytest.approx(darcy, rel=1e-3)

    def film(radius):
        pitch = outer * math.sqrt(math.pi / (2 * math.sqrt(3) * packing))
        fastest = 4e-3 / (2 * math.pi * radius * length) * pitch / (pitch - outer)
        nu = VISCOSITY / 1035
        return 1.04 * (fastest * outer / nu) ** 0.4 * (nu / DIFFUSIVITY) ** 0.36 * DIFFUSIVITY / outer

    mean = quad(lambda r: film(r) * 8 * r / (bundle**2 - core**2), core / 2, bundle / 2)[0]
    point = result.profiles.iloc[0]
    leak, fall = point["salt_flux_g_m2_h"] / 3.6e6, point["draw_salinity_g_L"] - point["draw_wall_salinity_g_L"]
    swept = point["water_flux_LMH"] / 3.6e6 * point["draw_salinity_g_L"]
    assert (leak + swept) / fall == pytest.approx(mean, rel=0.03)  # one section stands for all the radii


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"module.fibres.length": "2 m"}, "core_diameter: missing"),
        ({"module.fibres.length": "0.5 m", "module.fibres.core_diameter": "5 cm"}, "less than the element's length"),
        ({"module.draw_channel.mass_transfer": "crossflow"}, "only for the stream outside"),
        ({"module.feed_channel.friction": "crossflow", "module.fibres.core_diameter": "5 cm"}, "only for the stream"),
    ],
)
def test_a_winding_that_cannot_be_is_refused(changes, cause):
    fibres = {"inner_diameter": "0.1 mm", "outer_diameter": "0.2 mm", "packing_fraction": 0.5}
    with pytest.raises(pro.InputError, match=cause):
        pro.load_case(WOUND | {"module": {"element_area": "9 m2", "element_length": "1 m", "fibres": fibres}}, changes)


def test_a_film_multiplier_acts_as_a_faster_film_does():
    def own(flow):
        return 1.7 * MASS_TRANSFER["li"](flow)

    changes = {"module.draw_channel.mass_transfer": "li", "module.draw_channel.mass_transfer_multiplier": 1.7}
    multiplied = pro.simulate(pro.load_case("river_sea", changes))
    written = pro.simulate(pro.load_case("river_sea", {"module.draw_channel.mass_transfer": own}))
    assert multiplied.permeate_m3_h == pytest.approx(written.permeate_m3_h, rel=1e-9)
