"""The notes of a fit and of a coupon's curve: their fields, and that no result depends on their sentences."""

import json

import pytest

import pro_flowsheet as pro
from pro_flowsheet.notes import calibration, laboratory, lifetime, sentences, tables, waters
from tests.fits.bench import DESIGN, FO_RUNS, HEADERS, RO_RUNS, SALT, WATER, exact, example, mixed, noisy

PROTOCOL = RO_RUNS + FO_RUNS
MISTYPED = example().assign(**{WATER: lambda table: table[WATER].mask(table.index == 5, 1.4 * table[WATER])})
#: Runs with a known fault, the fit's settings, the code and key of each note, and whether the fit is in doubt.
FAULTS = {
    "columns": (
        exact().rename(columns={HEADERS[3]: "bath (degC)"}),
        {},
        [("temperature_assumed", "temperature"), ("columns_unused", None)],
        False,
    ),
    "no FO runs": (
        mixed(RO_RUNS),
        {"draw_film": "4e-5 m/s"},
        [("parameter_without_effect", "structural_parameter"), ("film_without_effect", "draw_film")],
        False,
    ),
    "salt flux beside a rejection": (
        mixed(RO_RUNS).assign(**{SALT: [None, None, None, 0.8, 0.8]}),
        {"salt_noise": "5 %", "structural_parameter": "500 um"},
        [("salt_flux_redundant", "salt flux"), ("noise_unused", "salt flux")],
        False,
    ),
    "repeats": (noisy(exact([DESIGN[1]] * 6), 0), {}, [("parameters_inseparable", "water_permeability")], False),
    "one coupon": (mixed(PROTOCOL).assign(coupon="C1"), {}, [("one_coupon", "coupon")], False),
    "noise": (example(), {"water_noise": "0.1 LMH"}, [("scatter_above_noise", "water flux")], False),
    "mistyped": (MISTYPED, {}, [("outlier", "water flux")], True),
    "film": (noisy(exact(draw_film=2e-5), 0), {}, [("draw_film_omitted", "draw_film")], True),
    "FO marked PRO": (
        noisy(mixed(PROTOCOL), 0).replace({"orientation": {"FO": "PRO"}}),
        {},
        [("wrong_orientation", "orientation")],
        True,
    ),
}


def reword(monkeypatch):
    for code in sentences.WARNINGS:
        monkeypatch.setitem(sentences.WARNINGS, code, "Reworded.")


def without_text(result):
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["notes"] == result.notes
    assert data.pop("warnings") == result.warnings == [note.pop("text") for note in data["notes"]]
    return data


def with_code(result, code):
    return [note for note in result.notes if note["code"] == code]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_rewording_changes_neither_a_fit_nor_its_verdict(fault, monkeypatch):
    table, settings, expected, in_doubt = FAULTS[fault]
    before = pro.fit(table, **settings)
    data, toml = without_text(before), before.to_toml()
    reword(monkeypatch)
    after = pro.fit(table, **settings)
    assert set(after.warnings) == {"Reworded."}
    assert [(note["code"], note["key"]) for note in after.notes] == expected
    assert ("IN DOUBT" in toml) == in_doubt
    assert (without_text(after), after.to_toml()) == (data, toml)


def test_rewording_does_not_change_a_curve(monkeypatch, tmp_path):
    runs = mixed([*RO_RUNS, ("PRO", 175, 0, 10)]).assign(site="café")
    runs.to_csv(path := tmp_path / "runs.csv", index=False, encoding="cp1252")
    settings = {"measured": path, "model": "nacl", "diffusivity": "1e-9 m2/s"}
    before = without_text(pro.coupon_curve("straub_2014", **settings))
    reword(monkeypatch)
    after = pro.coupon_curve("straub_2014", **settings)
    assert set(after.warnings) == {"Reworded."}
    assert without_text(after) == before
    assert [(note["code"], note["unit"], note["side"]) for note in after.notes] == [
        ("diffusivity_unused", None, None),
        ("code_page_assumed", None, None),
        ("ro_runs_left_out", None, None),
        ("above_tested_pressure", "series_1", "upper"),
    ]


def test_a_curve_says_which_of_several_membranes_it_took():
    case = pro.load_case("river_sea", {"stages": 2, "membrane.fouling_factor": [1.0, 0.8]})
    assert [note["unit"] for note in with_code(pro.coupon_curve(case), "first_stage_membrane")] == ["stage_1"]


def test_no_code_is_taken_twice():
    groups = [
        group
        for module in (sentences, laboratory, calibration)
        for name, group in vars(module).items()
        if name[:4] == "_OF_"
    ]
    groups += [tables.OF_A_TABLE, waters.OF_A_WATER, lifetime.OF_A_LIFETIME]
    assert sum(map(len, groups)) == len(sentences.WARNINGS)
