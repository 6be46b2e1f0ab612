"""Results as Jupyter shows them."""

import base64
import re
from html import unescape

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

import pro_flowsheet as pro

TITLE = "<script>alert(1)</script> & $5"
SEASONS = pd.DataFrame({"season": ["<b>wet", "dry"], "hours": 4000, "draw.salinity (g/L)": [30, 35]})


def titled(name, **changes):
    return pro.load_case(name, {"title": TITLE, **changes})


def in_jupyter(thing):
    return DisplayFormatter().format(thing)[0]["text/html"]


def words(page):
    return " ".join(unescape(re.sub(r"(?s)<style>.*?</style>|<code>.*?</code>|<[^>]*>", " ", page)).split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "in_tables", "in_plot"),
    [
        (lambda: pro.simulate(titled("river_sea")), "Membrane area 15.00 m²", "Water transport"),
        (lambda: pro.operate(titled("river_sea"), SEASONS), "<b>wet 4,000", "Draw pressure, bar"),
        (lambda: pro.lifetime(titled("fouling"), hold=True), "New sets of membranes 3", "Discounted"),
        (
            lambda: pro.uncertainty(titled("river_sea", uncertain={"draw.salinity": ["30 g/L", "37 g/L"]}), samples=10),
            "90th percentile",
            "Rank correlation",
        ),
        (lambda: pro.describe_waters(titled("hard_sewage")), "pH 7.90 7.10", "Calcite"),
        (lambda: pro.fit("synthetic_ro_fo"), "Water permeability", "Rejection, %"),
        (lambda: pro.coupon_curve("hti_tfc", draw="35 g/L"), "Peak, W/m²", "Water flux, LMH"),
        (lambda: pro.calibrate(titled("test_rig"), "test_rig"), "First guess", "Measured = fitted"),
    ],
    ids=["result", "year", "lifetime", "uncertainty", "waters", "fit", "coupon", "calibration"],
)
def test_each_study_shows_its_overview_in_words_and_its_main_plot(study, in_tables, in_plot):
    result, figures = study(), plt.get_fignums()
    page = in_jupyter(result)
    assert in_tables.lower() in words(page).lower()
    assert not re.findall(r"\w+_\w+", words(page).replace("synthetic_ro_fo", "").replace("hti_tfc", ""))
    assert "<script>" not in page
    assert "<b>wet" not in page
    assert (TITLE in words(page)) == hasattr(result, "title")
    (picture,) = re.findall(r'base64,([^"]+)"', page)
    assert f">{in_plot}<" in base64.b64decode(picture).decode()
    assert plt.get_fignums() == figures  # or else the notebook would show the plot twice


def test_a_results_styles_touch_nothing_else_in_the_notebook():
    page = in_jupyter(pro.describe_waters("river_sea"))
    rules = re.findall(r"(?m)^(.+?) \{", re.search(r"(?s)<style>(.*)</style>", page)[1])
    assert {selector.split()[0] for rule in rules for selector in rule.split(",")} == {".pro-result"}
    assert "<img" not in page  # waters with no analysis have no indices to draw


def test_a_ranking_shows_no_column_of_whole_results_and_still_holds_them():
    result = pro.simulate("river_sea")
    table = pro.Ranking({"net_power_W": [result.net_power_W, None], "result": [result, None]}, index=["a", "b"])
    for shown in (in_jupyter(table), repr(table)):
        assert "net_power_W" in shown
        assert "result" not in shown.lower()
    assert table.results == {"a": result}
    assert "Result of" in repr(table[["result"]])
