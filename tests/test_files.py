import json
from pathlib import Path

import pytest

import pro_flowsheet as pro
from pro_flowsheet.files import replacing

FORMATS = Path(__file__).parent / "formats"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write_half():
        with replacing(tmp_path / "kept.json") as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "kept.json").write_text("old")
    with pytest.raises(pro.InputError, match="No space left"):
        write_half()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept.json": "old"}


def test_a_result_of_format_1_opens_whole_and_runs_again():
    saved = pro.load_result(FORMATS / "result_1.json")
    assert saved.to_dict() == json.loads((FORMATS / "result_1.json").read_text())
    assert [len(table) for table in (saved.streams, saved.profiles, saved.elements, saved.losses)] == [11, 14, 2, 7]
    again = pro.simulate(saved.case)
    assert set(saved) <= set(again)
    assert again.net_power_W == pytest.approx(57.132, rel=1e-4)


def test_a_case_of_format_1_with_every_table_opens_whole():
    case = pro.load_case(FORMATS / "case_1.toml")
    assert case.numbers["feed.flow[2]"] == pytest.approx(4 / 3600)
    assert case.numbers["costs.exchanger"] == pytest.approx(500 * 3600)
    assert case.membrane.law("salt_permeability", 1).activation_energy.si == 40e3
    assert case.bounds("draw.pressure[2]")[1].si == 30e5


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not valid JSON"), ("[1]", "not the saved result"), ('{"format_version": 2}', "version 2")],
)
def test_what_is_no_result_is_refused(tmp_path, text, message):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(pro.InputError, match=message):
        pro.load_result(tmp_path / "other.json")
