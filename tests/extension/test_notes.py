"""Notes are data, and their wording decides nothing."""

import ast
import json
from pathlib import Path

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.notes import sentences
from pro_flowsheet.output.overview import result_overview
from pro_flowsheet.output.sweeps import causes

TABLES = {"warning": sentences.WARNINGS, "violation": sentences.VIOLATIONS, "active_bound": sentences.ACTIVE_BOUNDS}
TEXTS = {"text", "cause", "violations", "warnings", "active_bounds"}


def reworded(monkeypatch):
    """Every sentence becomes the same word."""
    for table in TABLES.values():
        for code in table:
            monkeypatch.setitem(table, code, "Something.")
    pro.clear_cache()


def without_texts(data):
    if isinstance(data, dict):
        return {key: without_texts(value) for key, value in data.items() if key not in TEXTS}
    return [without_texts(entry) for entry in data] if isinstance(data, list | tuple) else data


def verdict():
    best = pro.optimize(pro.load_case("river_sea", {"optimize.vary": ["draw.pressure", "module.element_area"]}), "npv")
    return best.to_dict(), result_overview(best).verdict.startswith("Build no PRO")


def window():
    case = pro.load_case("river_sea", {"limits.max_pressure": "12 bar", "limits.min_power_density": "3 W/m2"})
    table = pro.sweep(case, {"draw.pressure": "4, 11, 14, 40 bar"})
    return table["broken_limits"].tolist(), causes(table).tolist(), table.best_point()


def layouts():
    table = pro.search("river_sea", stages=1, workers=1)
    return table["collapsed"].to_dict(), table["power_density_W_m2"].tolist()


def year():
    case = pro.load_case("retrofit", {"optimize": {"vary": ["draw.pressure"]}})
    return pro.operate(case, pd.DataFrame({"hours": [8000]})).to_dict()


@pytest.mark.parametrize("study", [verdict, window, layouts, year])
@pytest.mark.slow
def test_rewording_every_sentence_changes_no_result(study, monkeypatch):
    pro.clear_cache()
    before = study()
    reworded(monkeypatch)
    assert without_texts(study()) == without_texts(before)
    pro.clear_cache()


@pytest.mark.slow
def test_the_studies_that_are_reworded_do_rest_on_notes():
    assert verdict()[1]
    assert window() == (
        ["limits.min_power_density (min)", "", "limits.max_pressure (max)", ""],
        ["draw pressure above osmotic difference"],
        1,
    )
    assert any(layouts()[0].values())


def test_a_note_has_its_key_unit_side_and_value_and_its_text_is_in_the_lists():
    result = pro.simulate(pro.load_case("river_sea", {"limits.max_pressure": "10 bar"}))
    note = json.loads(json.dumps(result.to_dict()))["notes"][0]
    assert note == {
        "kind": "violation",
        "code": "limit",
        "key": "limits.max_pressure",
        "unit": "stage_1",
        "side": "upper",
        "value": pytest.approx(14e5),
        "text": result.violations[0],
    }
    assert [one["text"] for one in result.notes] == [*result.violations, *result.warnings, *result.active_bounds]


def test_a_result_that_was_saved_without_notes_has_them_from_its_texts():
    saved = pro.load_result(Path(__file__).parents[1] / "formats" / "result_2_retrofit_optimum.json")
    assert [note["text"] for note in saved.notes] == [*saved.warnings, *saved.active_bounds] != []


def test_every_sentence_is_used_and_every_code_that_is_raised_or_compared_has_one():
    package, words, named = Path(pro.__file__).parent, set(), set()
    for path in (path for path in package.rglob("*.py") if path.parent.name != "notes"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            words |= {node.value} if isinstance(node, ast.Constant) else set()
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in (*TABLES, "PlantConstraint"):
                named |= {node.args[0].value} if node.args and isinstance(node.args[0], ast.Constant) else set()
            if isinstance(node, ast.Compare) and ast.unparse(node.left) == "note.code":
                named |= {one.value for one in ast.walk(node.comparators[0]) if isinstance(one, ast.Constant)}
    codes = {code for table in TABLES.values() for code in table}
    assert (named - codes, codes - words) == (set(), set())
    assert set(sentences.VIOLATIONS) <= set(sentences.ACTIVE_BOUNDS)
