import pytest

import pro_flowsheet as pro
from pro_flowsheet.files import replacing


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write_half():
        with replacing(tmp_path / "kept.json") as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "kept.json").write_text("old")
    with pytest.raises(pro.InputError, match="No space left"):
        write_half()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept.json": "old"}


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not valid JSON"), ("[1]", "not the saved result"), ('{"format_version": 2}', "version 2")],
)
def test_what_is_no_result_is_refused(tmp_path, text, message):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(pro.InputError, match=message):
        pro.load_result(tmp_path / "other.json")
