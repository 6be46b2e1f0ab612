"""The tables of keys and metrics, which the reference and `list` take from the package."""

import json

from click.testing import CliRunner

from pro_flowsheet.cli import main
from pro_flowsheet.plant.case.meanings import MEANINGS
from pro_flowsheet.plant.case.metrics import BUNDLED
from pro_flowsheet.plant.case.reference import described_tables


def listed(kind):
    return json.loads(CliRunner().invoke(main, ["list", kind, "--json"]).stdout)[kind]


def test_every_key_has_a_comment_above_it_unless_it_is_a_chemical_formula_or_a_table():
    keys = [(table.name, key) for table in described_tables() for key in table.keys]
    bare = [(table, key.name) for table, key in keys if not key.meaning and not key.accepts.startswith("a table")]
    assert [(table, name) for table, name in bare if not name[0].isupper()] == []


def test_every_bundled_metric_has_a_meaning():
    assert set(MEANINGS) == BUNDLED


def test_list_gives_a_key_its_meaning_range_and_default():
    keys = listed("keys")
    assert keys["module.vessels"].startswith("In parallel. Takes a whole number of at least 1")
    assert keys["machines.exchanger_pressure_loss"].endswith("Default: 0.5 bar.")
    assert keys["module.element_area"].endswith("Required.")
    assert keys["feed.analysis"] == "Takes a table like `[draw.analysis]`."
    assert "pretreatment" not in keys
    assert "ratings.NAME.power" in keys


def test_list_gives_a_metric_by_its_key_in_a_result():
    assert listed("metrics")["power_density_W_m2"] == "Power density. Net power per membrane area."
