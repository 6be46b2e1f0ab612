"""A header that starts like a key takes effect or is refused, and any other is carried along."""

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.plant.case.keys import fields_of
from pro_flowsheet.sheets.reading import read_table
from pro_flowsheet.studies.points.keys import KeyHeaders

RIVER = "optimize.bounds.feed.flow[2] (m3/h)"


def table(**columns):
    return pd.DataFrame({"draw.salinity (g/L)": 35} | columns)


def name_of(header):
    return read_table(table(**{header: [1]}), KeyHeaders()).columns[1].name


@pytest.mark.slow
def test_each_row_s_river_bounds_its_optimum():
    rows = pro.sweep("river_sea", table=table(**{RIVER: [0.2, 0.1, "default", None]}), optimize=True)
    free = pro.optimize(pro.load_case("river_sea", {"draw.salinity": "35 g/L"})).stages[0]["feed_flow_m3_h"]
    assert free > 0.25
    assert list(rows["stage_1_feed_flow_m3_h"][:3]) == pytest.approx([0.2, 0.1, free], rel=2e-3)
    assert "feed.flow is at its upper bound" in rows["active_bounds"][0]
    assert rows["status"][3] == "bad_input"


def test_a_grid_moves_one_end_of_one_stage_s_bounds():
    settings = {"configuration": "dual_pt", "optimize.vary": "draw.pressure"}
    case = pro.load_case("river_sea", settings | {"optimize.bounds.draw.pressure": ["1 bar", "8 bar"]})
    row = pro.sweep(case, {"Optimize bounds draw pressure[2][2]": "4 bar"}, optimize=True).iloc[0]
    assert [row[f"stage_{n}_draw_pressure_bar"] for n in (1, 2)] == pytest.approx([8, 4], rel=1e-3)


def test_setting_one_end_keeps_the_other():
    case = pro.load_case("river_sea", {"optimize.bounds": {"feed": {"flow": ["1 L/s", "5 L/s"]}}})
    ends = case.with_values({'optimize.bounds."feed.flow"[2]': "2 L/s"}).bounds("feed.flow")
    assert [end.si for end in ends] == pytest.approx([1e-3, 2e-3])


@pytest.mark.parametrize(
    ("grid", "optimize", "message"),
    [
        ({RIVER: [0.2]}, False, "only in an optimization"),
        ({RIVER: [0.2], "feed.flow": "1 L/s"}, True, "feed.flow is not varied"),
        ({"optimize.bounds.module.elements[2]": [3]}, True, "module.elements is not varied"),
        ({"optimize.bounds.draw.pressure[2][1]": "3 bar"}, True, r"single_px has no draw.pressure\[2\]"),
        ({"optimize.bounds.feed.flow": "1 L/s"}, True, "names no end"),
        ({"optimize.bounds.feed.flow[2]": "1 bar"}, True, "not a flow"),
        ({"optimize.objective": "net_power"}, True, "cannot be swept"),
        ({"module.energy_balance": "maybe"}, False, "not true or false"),
    ],
)
def test_a_key_that_could_do_nothing_is_refused(grid, optimize, message):
    with pytest.raises(pro.InputError, match=message):
        pro.sweep("river_sea", grid, optimize=optimize)


@pytest.mark.slow
@pytest.mark.parametrize("separator", [".", " ", "_"])
def test_no_key_of_a_case_is_carried_as_a_note(separator):
    headers = KeyHeaders()
    for key in (key for key, _ in fields_of(pro.Case) if key != "title"):
        header = key.replace(".", separator).title()
        assert headers.find(header) == (key, "") or headers.objection(header), header
        assert headers.objection(f"{header}{separator}deeper"), header


@pytest.mark.parametrize(
    "header",
    [
        "optimize.vary",
        "Optimise bounds feed flow[2] (m3/h)",
        "optimize.bounds.feed.flw[2] (m3/h)",
        "optimize.bounds.feed.flow[3] (m3/h)",
        "optimize_bounds_feed_flow_max",
        "optimize.goal",
        "membrane water permeability law activation energy (kJ/mol)",
        "limits max temperature (degC)",
        "feed temp (degC)",
        "feed flow max (m3/h)",
        "feed.source",
        "membrane",
        "objective",
    ],
)
def test_a_header_that_starts_like_a_key_is_refused(header):
    with pytest.raises(pro.InputError, match="start its header with 'note'"):
        name_of(header)


@pytest.mark.parametrize(
    "header",
    ["month", "site", "title", "feed source", "feed turbidity (NTU)", "membrane supplier", "note feed flow", "format"],
)
def test_an_innocent_note_is_carried(header):
    assert name_of(header) is None


def test_a_switch_takes_effect_in_each_row(tmp_path):
    warm = pro.load_case("river_sea", {"feed.temperature": "45 degC", "draw.salinity": "35 g/L"})
    rows = pro.sweep(warm, table=table(**{"Module energy balance": ["No", True]}), output=tmp_path / "out.csv")
    alone = [pro.simulate(warm.with_values({"module.energy_balance": on})).net_power_W for on in (False, True)]
    assert alone[0] != pytest.approx(alone[1], rel=0.01)
    assert list(rows["net_power_W"]) == pytest.approx(alone, rel=1e-3)
    assert list(pro.load_sweep(tmp_path / "out.csv")["module.energy_balance"]) == ["false", "true"]


def test_rows_carry_names_as_the_manual_spells_them():
    rows = pro.sweep("river_sea", {"configuration": "Single_PX", "module.feed_channel.friction": "None"})
    assert rows.iloc[0, :3].tolist() == ["single_px", "none", "ok"]


def test_rows_say_which_code_page_was_assumed_for_a_note(tmp_path):
    (tmp_path / "sites.csv").write_bytes("site;draw.pressure (bar)\nRhône;14\n".encode("cp1252"))
    row = pro.sweep("river_sea", table=tmp_path / "sites.csv").iloc[0]
    assert (row["site"], row["status"]) == ("Rhône", "ok")
    assert "cp1252 is assumed for 'site'" in row["warnings"]
