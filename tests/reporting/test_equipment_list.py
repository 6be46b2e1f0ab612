"""The equipment list, and that it agrees with the diagram and the stream table."""

from xml.etree import ElementTree

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.output.equipment_list import equipment_list, equipment_section
from pro_flowsheet.output.tags import tagged
from tests.hybrids.cases import IDEAL, own

PRETREATED = {
    "feed.pretreatment": "0.05 kWh/m3",
    "costs.feed_pretreatment_capital": "300 USD/(m3/h)",
    "costs.feed_pretreatment": "0.01 USD/m3",
    "costs.intake": "100 USD/(m3/h)",
}
#: In m3/h.
SEWAGE, PRODUCT = 40_000 / 24, 100_000 / 24


@pytest.fixture(scope="module")
def retrofit():
    return pro.simulate(pro.load_case("retrofit", IDEAL | PRETREATED))


def test_a_pump_has_its_flow_head_and_power(retrofit):
    pump = equipment_list(retrofit).loc["swro.high_pressure_pump"]
    pascals, density = 1e5 * retrofit.passes[0]["pressure_bar"], 1000 + 33
    assert (pump["tag"], pump["service"]) == ("P-101", "High-pressure pump")
    assert pump["flow_m3_h"] == pytest.approx(PRODUCT, rel=1e-3)
    assert pump["head_m"] == pytest.approx(pascals / density / 9.81, rel=0.01)
    assert pump["power_W"] == pytest.approx(PRODUCT / 3600 * pascals / 0.87, rel=1e-3)


def test_an_exchanger_has_its_flow_and_a_stage_its_vessels(retrofit):
    table = equipment_list(retrofit)
    assert table.at["exchanger", "flow_m3_h"] == pytest.approx(0.5 * PRODUCT * 0.55 / 0.45, rel=1e-3)
    assert table.at["stage_1", "units"] == 700
    assert table.at["stage_1", "rating"] == "70,000 m2, 24 bar"


def test_pretreatment_has_its_own_row_and_the_rows_add_up(retrofit):
    table = equipment_list(retrofit).set_index("service")
    works, intake = table.loc["Feed pretreatment"], table.loc["Feed intake"]
    assert (works["capital_USD"], intake["capital_USD"]) == pytest.approx((2 * 300 * SEWAGE, 2 * 100 * SEWAGE))
    assert works["operating_USD_year"] == pytest.approx(0.03 * 600 * SEWAGE + 0.01 * SEWAGE * 8766 * 0.9)
    assert works["power_W"] == pytest.approx(50 * SEWAGE)
    assert table["capital_USD"].sum() == pytest.approx(retrofit.capital_cost_USD)
    assert table["operating_USD_year"].sum() == pytest.approx(retrofit.operating_cost_USD_year)


def test_a_layouts_own_pretreatment_takes_the_cost_of_its_water():
    paths = ["draw -> pump -> stage.draw -> turbine -> out", "feed -> pretreatment -> feed_pump -> stage.feed -> out"]
    result = pro.simulate(own("river_sea", paths, units={"pretreatment": {"recovery": 0.9}}, **PRETREATED))
    table = equipment_list(result)
    assert list(table["tag"][table["tag"].str.startswith("PT")]) == ["PT-101"]
    assert table.at["pretreatment", "capital_USD"] == pytest.approx(600 * result.feed_intake_m3_h)


def test_a_rating_a_currency_and_a_lump_sum_are_shown():
    changes = {
        "ratings.turbine_1": {"flow": "1 m3/h", "power": "200 W"},
        "costs.outfall": "100 USD/(m3/h)",
        "costs.lump_sums.permits": {"amount": "1000 USD"},
        "costs.currency": "EUR",
        "costs.exchange_rates": {"USD": "0.5 EUR"},
    }
    section = equipment_section(pro.simulate(pro.load_case("river_sea", changes)))
    rows = {row[1]: dict(zip(section.header, row, strict=True)) for row in section.rows}
    assert rows["Turbine"]["Rating"].startswith("1.000 m3/h, 0.2000 kW")
    assert rows["Lump sums and fixed costs"]["Capital, EUR"] == "500"
    assert "Outfall" in rows


def test_the_diagram_the_list_and_the_stream_table_share_their_tags_and_numbers(retrofit, tmp_path):
    drawn = {text.text for text in ElementTree.fromstring(pro.flowsheet_svg(retrofit)).findall(".//{*}text")}
    pro.save_table(retrofit, tmp_path / "plant.xlsx")
    sheets = pd.read_excel(tmp_path / "plant.xlsx", sheet_name=["Equipment", "Streams"])
    streams, listed = sheets["Streams"], set(sheets["Equipment"]["Tag"])
    named = {word for place in (*streams["From"], *streams["To"]) for word in place.split() if word[-1].isdigit()}
    assert named == {unit.tag for unit in tagged(retrofit).units.values()} <= drawn
    assert listed == {tag for tag in named if not tag.startswith(("SP", "MX"))}
    assert set(map(str, streams["No."])) == {label for label in drawn if label.isdigit()}
    (product,) = streams[streams["To"] == "Product"].to_dict("records")
    assert (product["From"], product["Flow (m3/h)"]) == ("RO-101 permeate", pytest.approx(PRODUCT))
