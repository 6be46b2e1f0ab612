"""Plants on analysed waters, against a separate integration, their balances, the `nacl` model and PHREEQC."""

import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.properties.analysed import AnalysedWaters
from pro_flowsheet.plant.case.waters import Water
from tests.envelope import checks
from tests.envelope.generator import trial
from tests.envelope.reference import Stage
from tests.envelope.reference_plant import solve_plant
from tests.envelope.run import GOOD, describe, judge
from tests.waters import oracle

SEWAGE = oracle.analysis_of("sewage")
WATERS = {"draw.analysis": oracle.analysis_of("desalination"), "feed.analysis": SEWAGE}
#: Each solute has its own B, as well as its own diffusivity.
MEMBRANE = {"membrane.feed_salt_permeability": "0.1 LMH"}


def sewage_case(**tables):
    """`hard_sewage`'s plant, on the waters that the oracle knows."""
    given = pro.load_case("hard_sewage").to_dict()
    for side in ("draw", "feed"):
        given[side]["analysis"] = WATERS[f"{side}.analysis"]
    return pro.load_case(given).with_values(MEMBRANE | tables)


@pytest.fixture(scope="module")
def plant():
    return pro.simulate(sewage_case())


def test_a_power_plant_agrees_with_a_separate_integration_of_both_solutes(plant):
    alone = solve_plant(plant.case)
    (passage,), stage = alone.passages, plant["stages"][0]
    assert plant.net_power_W == pytest.approx(alone.net_power, rel=1e-3)
    assert stage["feed_outlet_salinity_g_L"] == pytest.approx(passage.feed_out.concentration, rel=1e-3)
    assert min(passage.feed_out.solution.shares) > 0.2  # both matter there
    assert checks.check_against_reference(plant) < 1e-3


def test_each_solutes_balance_and_the_second_law_close_in_a_power_plant(plant):
    checks.check_itself(plant)


def test_the_checks_notice_which_solute_has_which_permeability(plant):
    data = plant.to_dict()
    data["case"]["membrane"]["feed_salt_permeability"] = "0.3 LMH"
    with pytest.raises(checks.WrongError, match="the reference differs"):
        checks.check_against_reference(pro.Result(data))


def test_the_highest_indices_are_phreeqcs_at_the_face_that_the_integration_finds(plant):
    stage, model = Stage(plant.case, 1), plant.case.properties()
    concentrations, kelvin = stage.faces_at_ends(checks.reported_passage(plant, 1))[0]
    shares = [one / sum(concentrations) for one in concentrations]
    fraction, ions = model.mass_fraction(sum(concentrations), kelvin, shares), {}
    for name, solute, share in zip(("desalination", "sewage"), model.waters, shares, strict=True):
        for ion, amount in oracle.molalities_of(name).items():
            ions[ion] = ions.get(ion, 0.0) + amount * share * fraction / (1 - fraction) / solute.ratio
    (gas,) = oracle.ask([oracle.solution(oracle.molalities_of("sewage"), 25, "pH 7.1")]).gas
    exact = oracle.ask([oracle.solution(ions, 25, f"C(4) {ions['HCO3']} CO2(g) {gas}")]).iloc[0]
    at_inlet = plant.profiles.iloc[0]
    for mineral, highest in plant["stages"][0]["saturation"].items():
        assert at_inlet[f"{mineral}_saturation"] == pytest.approx(exact[mineral], abs=0.1)
        assert highest == plant.profiles[f"{mineral}_saturation"].max()
    assert {"calcite", "gypsum", "silica", "barite", "celestite"} <= set(plant["stages"][0]["saturation"])


@pytest.mark.parametrize(
    "values",
    [
        {"configuration": "swro_pro_external", "feed.analysis": SEWAGE, "machines.exchanger_mixing": 0.04},
        pytest.param({"configuration": "swro_pro_retentate"}, marks=pytest.mark.slow),
    ],
    ids=lambda values: values["configuration"],
)
def test_a_hybrid_on_an_analysed_sea_closes_its_balances_and_agrees_with_the_integration(values):
    sea = {"swro.analysis": oracle.analysis_of("desalination"), "swro.seawater_salinity": "35 g/L"}
    result = pro.simulate(pro.load_case("swro_pro", values | sea))
    checks.check_itself(result)
    assert checks.check_against_reference(result) < 1e-3
    assert "gypsum" in result["passes"][0]["saturation"]


def test_sodium_chloride_as_an_analysis_is_close_to_the_nacl_model():
    """They are separate fits to like measurements, each good to a few tenths of a percent."""
    usual = pro.load_case("river_sea", {"solution.model": "nacl"})
    ours, theirs = (pro.simulate(case) for case in (usual.with_values({"draw.analysis": "NaCl"}), usual))
    for key in ("permeate_m3_h", "gross_power_W", "reversible_power_W"):
        assert ours[key] == pytest.approx(theirs[key], rel=0.01)


def test_a_saturation_limit_is_reported_by_a_simulation_only_if_it_is_broken(plant):
    reached = plant["stages"][0]["saturation"]
    limits = {"gypsum": reached["gypsum"] - 0.02, "calcite": reached["calcite"] + 0.02}
    result = pro.simulate(sewage_case(**{"limits.max_saturation": limits}))
    broken = [note["key"] for note in result["notes"] if note["kind"] == "violation"]
    assert broken == ["limits.max_saturation.gypsum"]
    assert result.net_power_W == pytest.approx(plant.net_power_W, rel=1e-6)


def test_a_saturation_limit_binds_an_optimum_and_costs_power():
    free = pro.optimize(sewage_case())
    limit = round(free["stages"][0]["saturation"]["calcite"] - 0.5, 2)
    held = pro.optimize(sewage_case(**{"limits.max_saturation.calcite": limit}))
    assert held["stages"][0]["saturation"]["calcite"] == pytest.approx(limit, abs=1e-3)
    assert "limits.max_saturation.calcite" in [note.get("key") for note in held["notes"] if note["kind"] != "warning"]
    assert not held["violations"]
    assert 0 < held.net_power_W < free.net_power_W
    assert checks.check_against_reference(held) < 1e-3


@pytest.mark.parametrize(("acid", "anion", "molar_mass"), [("HCl", "Cl", 0.036461), ("H2SO4", "SO4", 0.098079)])
def test_acid_changes_the_saturation_as_it_does_when_phreeqc_titrates_the_water(acid, anion, molar_mass):
    """The dose is PHREEQC's reaction, and the water is then concentrated eightfold at its new pressure of CO2."""
    own, dosed = oracle.molalities_of("sewage"), Water(analysis=SEWAGE, dosed_ph=6.0, acid=acid)
    solute = dosed.solute()
    moles = solute.acid * solute.ratio / molar_mass
    after = oracle.ask([oracle.solution(own, 25, "pH 7.1", "REACTION", f"{acid} 1", f"{moles} moles")]).iloc[-1]
    assert after.pH == pytest.approx(6.0, abs=0.01)
    own |= {"HCO3": after["Alk(eq/kgw)"], anion: own[anion] + moles}
    ions = {ion: 8 * amount for ion, amount in own.items()}
    exact = oracle.ask([oracle.solution(ions, 25, f"C(4) {ions['HCO3']} CO2(g) {after.gas}")]).iloc[0]
    fit = AnalysedWaters({"feed": solute}).saturation("feed")
    for mineral in ("calcite", "gypsum"):
        assert fit.index(mineral, [8 * solute.ratio], 298.15) == pytest.approx(exact[mineral], abs=0.1)


def test_acid_lowers_a_stages_calcite_and_leaves_its_power(plant):
    dosed = pro.simulate(sewage_case(**{"feed.dosed_ph": 6.0}))
    before, after = (one["stages"][0]["saturation"] for one in (plant, dosed))
    assert after["calcite"] < before["calcite"] - 1
    assert after["gypsum"] == pytest.approx(before["gypsum"], abs=0.05)
    assert dosed.gross_power_W == pytest.approx(plant.gross_power_W, rel=0.01)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["w1", "w8", "w23", "v5"])
def test_a_random_plant_ends_in_a_verified_answer_or_a_true_cause(name):
    verdict = judge(trial(1, name), sample=1)
    assert verdict.outcome in GOOD, describe(verdict)
