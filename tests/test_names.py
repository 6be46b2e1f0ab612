"""Names are read in any letter case, and come back as the manual spells them."""

import pytest

import pro_flowsheet as pro
from pro_flowsheet.names import find_name, known_name


@pytest.mark.parametrize(
    ("key", "given", "name"),
    [
        ("configuration", "Dual_PT", "dual_pt"),
        ("optimize.objective", "Net Power", "net_power"),
        ("solution.model", "NaCl", "nacl"),
        ("membrane.name", "HTI_TFC", "hti_tfc"),
        ("membrane.name", ["HTI-TFC", "He_2016"], ("hti_tfc", "he_2016")),
        ("module.element", "OsMem_8_inch", "osmem_8_inch"),
        ("module.flow_pattern", "Co-current", "co_current"),
        ("module.draw_channel.mass_transfer", "Schock_Miquel", "schock_miquel"),
        ("module.feed_channel.friction", "None", "none"),
    ],
)
def test_a_case_holds_the_name_that_was_meant(key, given, name):
    assert pro.load_case("River_Sea", {key: given}).get(key) == name


def test_a_law_may_be_capitalized():
    case = pro.load_case("river_sea", {"membrane.water_permeability_law.law": "Viscosity"})
    assert case.membrane.law("water_permeability", 1).law == "viscosity"


def test_arguments_may_be_capitalized():
    table = pro.compare("river_sea", "Net_Power", ["Single_PX", "single_px"])
    assert (list(table.index), table.attrs["objective"]) == (["single_px"], "net_power")
    fitted = pro.fit("synthetic_runs", model="Ideal_NaCl", salt_permeability="Fit", draw_film="None")
    assert fitted.solution == {"model": "ideal_nacl"}


def test_an_alias_gives_its_name_and_is_listed():
    names, aliases = ["facing_draw"], {"AL-DS": "facing_draw"}
    assert known_name("al ds", names, aliases) == "facing_draw"
    with pytest.raises(pro.InputError, match=r"side: 'up' is not known.*facing_draw, AL-DS"):
        known_name("up", names, aliases, key="side")


def test_names_that_differ_only_in_letter_case_are_not_confused():
    assert [find_name(word, ["CO", "Co"]) for word in ("CO", "Co", "co")] == ["CO", "Co", None]
