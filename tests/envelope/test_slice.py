"""The first few cases of the envelope, and proof that its checks can fail."""

import hashlib
import json
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import pro_flowsheet as pro
from pro_flowsheet.model.physics.correlations import FRICTION, MASS_TRANSFER
from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.case.metrics import OBJECTIVES
from tests.envelope import checks, generator, optimum_checks
from tests.envelope.generator import trial
from tests.envelope.reference_plant import solve_plant
from tests.envelope.run import GOOD, case_file, describe, judge

SEED = 1
QUICK, LONGER = ["s7", "s8", "s9", "o2"], [*(f"s{number}" for number in range(10, 17)), "o4", "o5"]


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.exhaustive) for name in LONGER)])
def test_a_case_ends_in_a_verified_answer_or_a_true_cause(name):
    verdict = judge(trial(SEED, name), sample=1 if name[0] == "s" else 5)
    assert verdict.outcome in GOOD, describe(verdict)


@pytest.mark.parametrize(
    "name",
    ["r8", "r11", "r14", *(pytest.param(name, marks=pytest.mark.slow) for name in ("r2", "r19", "q2"))],
)
def test_a_plant_with_real_passes_ends_in_a_verified_answer_or_a_true_cause(name):
    verdict = judge(trial(SEED, name), sample=1)
    assert verdict.outcome in GOOD, describe(verdict)


@pytest.mark.parametrize("name", ["s7", "s8", "s9", "r8"])
def test_a_case_on_the_default_correlations_ends_in_a_verified_answer_or_a_true_cause(name):
    verdict = judge(generator.on_defaults(trial(SEED, name)), sample=1)
    assert verdict.outcome in GOOD, describe(verdict)


def test_the_cases_that_measurements_and_other_tests_name_stay_as_they_are():
    trials = [trial(SEED, f"{kind}{number}") for kind in "so" for number in range(60)]
    written = json.dumps([(one.tables, one.objective, one.lot) for one in trials])
    assert hashlib.sha256(written.encode()).hexdigest()[:16] == "30abc7bc178d6014"


SHORTFALLS = {
    "circling_salt_folds_the_start_up_of_a_third_stage": "the reference finds the draw dry one stage earlier",
    "least_entropy_of_three_stages_on_a_pure_feed": "another start ends at a second local optimum, 1.7 % worse",
}


def hard_plants():
    """Those in `lengthy/` take longest to solve and check."""
    for path in sorted(Path(__file__).with_name("hard").rglob("*.toml")):
        mark = pytest.mark.exhaustive if path.parent.name == "lengthy" else pytest.mark.slow
        yield pytest.param(path, marks=mark, id=path.stem)


@pytest.mark.parametrize("path", list(hard_plants()))
def test_a_hard_plant_ends_in_a_verified_answer_or_a_true_cause(path):
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    objective = tables.get("optimize", {}).get("objective")
    verdict = judge(replace(trial(SEED, "s0"), name=path.stem, tables=tables, objective=objective), sample=0)
    assert verdict.outcome != "did not converge", describe(verdict)
    if path.stem in SHORTFALLS and verdict.outcome not in GOOD:
        pytest.xfail(f"{SHORTFALLS[path.stem]}: {describe(verdict)}")
    assert verdict.outcome in GOOD, describe(verdict)


def test_the_generator_knows_every_plant_and_correlation():
    assert {*generator.PLANTS, *generator.REAL_PLANTS} == set(CONFIGURATIONS)
    assert set(generator.REAL_AIMS) <= set(OBJECTIVES)  # the others are tried on the bundled cases
    assert {*generator.FILMS, *generator.DEFAULTS, "crossflow"} == set(MASS_TRANSFER)
    assert {*generator.FRICTIONS, *generator.DEFAULTS, "crossflow"} == set(FRICTION)


def test_generated_cases_are_valid_input_and_survive_being_printed():
    counts = dict.fromkeys(generator.KINDS, 60) | {"w": 2, "v": 2}  # each analysis has its chemistry fitted
    for name in (f"{kind}{number}" for kind, count in counts.items() for number in range(count)):
        one = trial(SEED, name)
        assert pro.load_case(tomllib.loads(case_file(one))).numbers == pro.load_case(one.tables).numbers


def test_the_reference_alone_reaches_the_optimum_of_two_other_solvers():
    """They found 3.815 W/m2 for Soltani and Struchtrup's plant at this point."""
    point = {"draw.pressure": "14.3 bar", "draw.flow": "0.138 L/s", "feed.flow": "0.101 L/s"}
    assert solve_plant(pro.load_case("river_sea", point)).net_power / 15 == pytest.approx(3.815, rel=1e-3)


@pytest.fixture(scope="module")
def answer():
    return pro.simulate("river_sea")


@pytest.mark.parametrize(
    ("table", "key", "other"),
    [("membrane", "water_permeability", "4.91e-12 m/s/Pa"), ("machines", "turbine_efficiency", 0.905)],
)
def test_the_answer_to_a_slightly_different_case_is_caught(answer, table, key, other):
    data = answer.to_dict()
    data["case"][table][key] = other
    with pytest.raises(checks.WrongError, match="the reference differs"):
        checks.check_against_reference(pro.Result(data))


def claimed(answer, objective, **keys):
    """A simulation, dressed as an optimum."""
    return pro.Result(answer.to_dict() | {"objective": objective, "sensitivities": {"draw.salinity": 2.0}} | keys)


def test_a_point_that_is_no_optimum_is_caught(answer):
    with pytest.raises(checks.WrongError, match="is better"):
        optimum_checks.check_optimum(answer.case, claimed(answer, "specific_energy"))


def test_a_dry_feed_is_a_true_cause_only_if_no_salt_reaches_it():
    starved, cause = pro.load_case("river_sea", {"feed.flow": "0.05 m^3/h"}), "the feed runs dry in stage_1"
    checks.check_cause(starved.with_values({"membrane.salt_permeability": "0 m/s"}), cause)
    with pytest.raises(checks.WrongError, match="runs the plant"):
        checks.check_cause(starved, cause)
