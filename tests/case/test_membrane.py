"""Temperature laws, and the catalogue of membranes and elements."""

import math

import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.physics.membrane import LocalState
from pro_flowsheet.plant.case.catalogue import catalogue
from pro_flowsheet.plant.case.membrane import PROPERTIES

COLD, WARM = 293.15, 323.15
RANGE = ["10 degC", "60 degC"]


def changed(values, base="warm_cell"):
    return pro.load_case(base).with_values(values)


def at(case, key, draw, feed, stage=1):
    """A property of the case's membrane in SI, at two temperatures."""
    given, law = case.get(f"membrane.{key}"), case.membrane.law(key, stage)
    reference = given[min(stage, len(given)) - 1] if isinstance(given, tuple) else given
    return reference.si * (law.factor(LocalState(draw, feed, 0.0, 35.0, 0.0)) if law else 1)


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(("kind", "key"), [("membranes", "membrane"), ("elements", "module")])
def test_every_entry_is_described_cited_and_loads(kind, key):
    assert catalogue(kind)
    for name, entry in catalogue(kind).items():
        assert set(entry) == {"description", "source", key}
        case = changed({key: {"name" if key == "membrane" else "element": name}})
        assert pro.Case.from_dict(case.to_dict()).numbers == case.numbers


@pytest.mark.parametrize(
    ("base", "membrane"), [("river_sea", "he_2016"), ("brine_sewage", "hti_tfc"), ("spiral_vessel", "hti_osmem")]
)
def test_a_catalogued_membrane_is_that_of_its_papers_case(base, membrane):
    named = changed({"membrane": {"name": membrane}}, base)
    for key in PROPERTIES:
        assert at(named, key, WARM, WARM) == close(at(pro.load_case(base), key, WARM, WARM))


@pytest.mark.parametrize(
    ("base", "element"),
    [
        ("river_sea", "flat_channel"),
        ("brine_sewage", "spiral_38_m2"),
        ("spiral_vessel", "osmem_8_inch"),
        ("warm_cell", "igb_cell"),
    ],
)
def test_a_catalogued_element_is_that_of_its_papers_case(base, element):
    named = changed({"module": {"element": element}}, base).numbers
    named.pop("module.elements")
    geometry = {key: number for key, number in named.items() if not key.endswith("friction_multiplier")}
    assert geometry.items() <= pro.load_case(base).numbers.items()


def test_a_key_overrides_only_itself_in_a_named_element():
    module = changed({"module": {"element": "osmem_8_inch", "feed_channel": {"height": "2 mm"}}}).module
    assert (module.feed_channel.height.si, module.feed_channel.porosity) == (close(2e-3), 0.65)
    assert module.draw_channel.height.si == close(1.1e-3)


@pytest.mark.parametrize(("draw", "feed"), [(15, 15), (20, 50), (50, 50)])
def test_igb_follows_the_papers_equations_16_and_17(draw, feed):
    case, t = pro.load_case("warm_cell"), (draw + feed) / 2
    structure = 1.47006e-2 - 0.22595e-2 * t + 1.60154e-4 * t**2 - 5.95111e-6 * t**3 + 1.21775e-7 * t**4
    structure += -1.29945e-9 * t**5 + 5.64570e-12 * t**6
    salt = 8.30289e-8 - 5.76329e-9 * t + 2.28665e-10 * t**2 - 4.41125e-12 * t**3 + 3.19064e-14 * t**4
    assert at(case, "structural_parameter", draw + 273.15, feed + 273.15) == close(structure, 1e-9)
    assert at(case, "salt_permeability", draw + 273.15, feed + 273.15) == close(salt, 1e-9)


def test_igb_water_permeability_follows_the_feeds_viscosity_alone():
    pores = 0.35e-9**2 * 0.006 / (8 * 100e-9)  # the paper's Eq. 8 and Table 1, over IAPWS's viscosity
    for draw in (COLD, WARM):
        assert at(pro.load_case("warm_cell"), "water_permeability", draw, WARM) == close(pores / 0.5465e-3, 2e-3)


def test_arrhenius_law_follows_the_mean_temperature():
    case = changed(
        {"membrane.salt_permeability_law": {"law": "arrhenius", "activation_energy": "40 kJ/mol"}}, "river_sea"
    )
    expected = 4.44e-8 * math.exp(-40e3 / 8.314462618 * (1 / 308.15 - 1 / 298.15))
    assert at(case, "salt_permeability", COLD, WARM) == close(expected)


def test_a_value_replaces_a_named_membranes_value_and_law_and_nothing_else():
    case, plain = changed({"membrane.structural_parameter": "300 um"}), pro.load_case("warm_cell")
    assert at(case, "structural_parameter", WARM, WARM) == close(300e-6)
    assert at(case, "salt_permeability", WARM, WARM) == at(plain, "salt_permeability", WARM, WARM)


def test_a_law_can_be_switched_off():
    case = changed({"membrane.water_permeability_law": {"law": "constant"}})
    assert at(case, "water_permeability", WARM, WARM) == close(1.06e-12)


@pytest.mark.parametrize(("own", "expected"), [(None, 1.06e-12), ("2e-12 m/s/Pa", 2e-12)])
def test_one_key_of_a_named_membranes_law_can_be_amended(own, expected):
    case = changed({"membrane.water_permeability_law.reference_temperature": "20 degC"})
    case = case.with_values({"membrane.water_permeability": own}) if own else case
    assert at(case, "water_permeability", WARM, WARM) == close(expected * 1.0016 / 0.5465, 2e-3)


def test_each_stage_takes_its_own_named_membrane_and_laws():
    case = changed({"configuration": "dual_1px_1ht", "membrane.name": ["he_2016", "igb_ca"]})
    assert at(case, "water_permeability", WARM, WARM, stage=1) == close(4.86e-12)
    assert at(case, "water_permeability", WARM, WARM, stage=2) == at(changed({}), "water_permeability", WARM, WARM)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"membrane.name": "igb"}, r"membrane\.name.*not in the catalogue.*igb_ca"),
        ({"membrane.name": ["igb_ca", 3]}, r"membrane\.name"),
        ({"module.element": "igb_cel"}, r"module\.element.*igb_cell"),
        ({"feed.temperature": "55 degC"}, "water_permeability_law.*15 degC to 50 degC.*55"),
        ({"draw.temperature": "5 degC", "feed.temperature": "15 degC"}, "salt_permeability_law.*15 degC to 50 degC"),
        ({"membrane.fouling_factor": 1.2}, "fouling_factor"),
    ],
)
def test_a_bad_name_or_a_temperature_beyond_a_law_is_refused(values, message):
    with pytest.raises(pro.InputError, match=message):
        changed(values)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"law": "arrhenus"}, "arrhenius"),
        ({"law": "arrhenius"}, "activation_energy: missing"),
        ({"law": "viscosity", "coefficients": [1.0]}, "coefficients: does not belong"),
        ({"law": "polynomial", "coefficients": [1.0, 0.1]}, "valid: missing"),
        ({"law": "polynomial", "coefficients": [1.0, -0.02], "valid": RANGE}, "not positive"),
        ({"law": "polynomial", "coefficients": [1.0, math.inf], "valid": RANGE}, "coefficients"),
        ({"law": "viscosity", "reference_temperature": "5 degC", "valid": RANGE}, "outside the valid range"),
    ],
)
def test_a_malformed_law_is_refused(law, message):
    with pytest.raises(pro.InputError, match=f"salt_permeability_law.*{message}"):
        changed({"membrane.salt_permeability_law": law}, "river_sea")
