import shutil
from pathlib import Path

import pandas as pd
import pytest

import pro_flowsheet as pro

GRID = {"draw.pressure": "-1, 40, 10, 14 bar"}
FORMAT_1_CASE = {
    "draw": {"salinity": "35 g/L", "flow": "1 m3/h", "pressure": "12 bar"},
    "feed": {"salinity": "0.5 g/L", "flow": "1 m3/h"},
    "membrane": {"water_permeability": "2 LMH/bar", "salt_permeability": "0.3 LMH", "structural_parameter": "400 um"},
    "module": {
        "element_area": "20 m2",
        "draw_channel": {"mass_transfer": "none", "friction": "none"},
        "feed_channel": {"mass_transfer": "none", "friction": "none"},
    },
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "out.csv"
    return pro.sweep("river_sea", GRID, output=path), path.read_bytes()


def run(path, case="river_sea", grid=GRID, **settings):
    """The table, and how many points were solved for it."""
    counts = []
    table = pro.sweep(case, grid, output=path, progress=lambda _, done, __: counts.append(done), **settings)
    return table, counts[-1] - counts[0]


def test_the_file_loads_back_exactly_though_its_first_points_failed(finished, tmp_path):
    table, content = finished
    (tmp_path / "out.csv").write_bytes(content)
    loaded = pro.load_sweep(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(loaded, table, check_exact=True)
    assert loaded.attrs == table.attrs
    assert list(pd.read_csv(tmp_path / "out.csv", skiprows=1)["status"]) == ["bad_input", "infeasible", "ok", "ok"]


def test_rows_are_on_disk_as_they_finish_and_an_interrupted_sweep_resumes(finished, tmp_path):
    path, headers = tmp_path / "out.csv", []

    def interrupt(_, done, __):
        assert len(pro.load_sweep(path)) == done
        headers.append(path.read_text("utf-8").splitlines()[1])
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pro.sweep("river_sea", GRID, output=path, progress=interrupt)
    assert all(headers[-1].startswith(header) for header in headers)
    table, solved = run(path)
    assert solved == 1
    assert list(table["net_power_W"]) == pytest.approx(list(finished[0]["net_power_W"]), rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("cut", [1, 3, 300])
def test_a_half_written_last_line_is_solved_again(finished, tmp_path, cut):
    path = tmp_path / "out.csv"
    path.write_bytes(finished[1][:-cut])
    assert run(path)[1] == 1
    assert list(pd.read_csv(path, skiprows=1)["point"]) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"feed.flow": "1 m3/h"}, {}, r"feed.flow is 0.4 m\^3/h there and 1 m3/h here"),
        ({"feed.pressure": "1 bar"}, {}, "feed.pressure is not given there"),
        ({}, {"grid": {"draw.pressure": "-1, 40, 10, 15 bar"}}, "other values"),
        ({}, {"grid": {"draw.pressure": "-1, 40, 10, 14 psi"}}, "has the inputs"),
        ({}, {"optimize": True}, "it simulates, and this one optimizes power_density"),
    ],
)
def test_another_sweep_s_file_is_refused_and_kept(finished, tmp_path, changes, settings, message):
    path = tmp_path / "out.csv"
    path.write_bytes(finished[1])
    with pytest.raises(pro.InputError, match=message):
        run(path, pro.load_case("river_sea", changes), **settings)
    assert path.read_bytes() == finished[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda _: b"my,own\n1,2\n", "not the file of a sweep"),
        (lambda content: content.replace(b"sweep,1,", b"sweep,2,"), "format version 2"),
        (lambda content: content.replace(b"\n2,10.0,ok,", b"\n2,10.0,"), "line 5 is not as the sweep wrote it"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_never_overwritten(finished, tmp_path, spoil, message):
    path = tmp_path / "out.csv"
    path.write_bytes(spoil(finished[1]))
    with pytest.raises(pro.InputError, match=message):
        run(path)
    assert path.read_bytes() == spoil(finished[1])


def test_users_text_is_no_formula_in_the_file_and_loads_back_unchanged(tmp_path):
    sites = ["=1+1", "'quoted", 'two\n"lines"', "old\rMac"]
    run(tmp_path / "out.csv", grid=None, table=pd.DataFrame({"site": sites, "draw.pressure (bar)": [-1, -2, 14, -3]}))
    assert pd.read_csv(tmp_path / "out.csv", skiprows=1)["site"][0] == "'=1+1"
    assert list(pro.load_sweep(tmp_path / "out.csv")["site"]) == sites


def test_a_format_1_file_resumes_though_it_lacks_newer_keys_and_columns(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "formats" / "sweep_1.csv", tmp_path)
    table, solved = run(path, FORMAT_1_CASE, {"draw.pressure": "40, 10, 14 bar"})
    assert solved == 1
    assert list(table["status"]) == ["infeasible", "ok", "ok"]
    assert list(table["permeate_m3_h"].notna()) == [False, False, True]
    pd.testing.assert_frame_equal(pro.load_sweep(path), table)
