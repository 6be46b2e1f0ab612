"""Moles are those of the solution model's own solute."""

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.laboratory.fits.runs import read_runs
from pro_flowsheet.model.properties import SOLUTIONS, IdealNaCl
from pro_flowsheet.studies.points.plan import Plan

KCL = 74.55  # g/mol


class Potash(IdealNaCl):
    name, solute, molar_mass = "potash", "KCl", KCL / 1000


class Unweighed(IdealNaCl):
    name, solute = "unweighed", "MgCl2"


class InGrams(Potash):
    name, molar_mass = "in_grams", KCL


@pytest.fixture(autouse=True)
def own_models(monkeypatch):
    for model in (Potash, Unweighed, InGrams):
        monkeypatch.setitem(SOLUTIONS, model.name, model)


def river(model, **changes):
    return pro.load_case(
        "river_sea", {"solution.model": model, "draw.salinity": "1 M", "feed.salinity": "0 g/L"} | changes
    )


@pytest.mark.parametrize(
    ("model", "grams"), [("ideal_nacl", 58.44), ("nacl", 58.44), ("seawater", 58.44), ("potash", KCL)]
)
def test_a_mole_weighs_what_the_model_says(model, grams):
    case = river(model, **{"feed.salinity": "0.1 mol/kg"})
    assert case.numbers["draw.salinity"] == pytest.approx(grams)
    assert case.numbers["feed.salinity"] == pytest.approx(0.1 * grams / (1000 + 0.1 * grams))


def test_changing_only_the_model_weighs_the_moles_again():
    hybrid = pro.load_case("swro_pro", {"swro.seawater_salinity": "0.5 M"}).with_values({"solution.model": "potash"})
    assert hybrid.numbers["swro.seawater_salinity"] == pytest.approx(KCL / 2)
    assert river("potash").with_values({"solution.model": "nacl"}).numbers["draw.salinity"] == pytest.approx(58.44)


@pytest.mark.slow
def test_bounds_and_decisions_are_in_the_solute_s_moles():
    search = {"optimize.vary": "draw.salinity", "optimize.bounds.draw.salinity": ["0.5 M", "0.8 M"]}
    best = pro.optimize(river("potash", **search))
    number, unit = best.decisions["draw.salinity"].split()
    assert (float(number), unit) == (pytest.approx(0.8, rel=1e-4), "M")
    assert best.case.numbers["draw.salinity"] == pytest.approx(0.8 * KCL, rel=1e-4)


@pytest.mark.parametrize(("model", "fault"), [("unweighed", "states no molar_mass"), ("in_grams", "cannot be right")])
def test_moles_are_refused_without_a_usable_molar_mass(model, fault):
    with pytest.raises(pro.InputError, match=rf"draw\.salinity: '1 M' is in moles of .*{fault}"):
        river(model)
    assert river(model, **{"draw.salinity": "50 g/L"}).numbers["draw.salinity"] == pytest.approx(50)


def test_a_swept_column_converts_moles_by_the_model_of_its_points():
    mixed = {"draw.salinity": ["35 g/L", "1 M"]}
    assert Plan(mixed, None, "potash").inputs[0].values == pytest.approx([35, KCL])
    assert Plan(mixed | {"solution.model": "potash"}, None).inputs[0].values == pytest.approx([35, KCL])
    with pytest.raises(pro.InputError, match="differ in molar mass"):
        Plan(mixed | {"solution.model": "potash, nacl"}, None)


def test_bench_runs_are_in_the_solute_s_moles():
    columns = ["draw salinity (M)", "feed salinity (mM)", "pressure (bar)", "water flux (LMH)", "salt flux (mmol/m2/h)"]
    table = pd.DataFrame([[1, 0, 5, 20, 100]], columns=columns)
    runs = read_runs(table, Potash())
    assert runs.mass_fractions[0, 0] == pytest.approx(KCL / (1000 + KCL))
    assert runs.fluxes[1, 0] == pytest.approx(0.1 * KCL / 1000 / 3600)
    with pytest.raises(pro.InputError, match="states no molar_mass"):
        read_runs(table, Unweighed())
