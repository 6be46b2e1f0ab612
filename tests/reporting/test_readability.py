"""A report as a client meets it: in words, with its basis, and on paper."""

import re
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

import pro_flowsheet as pro
from pro_flowsheet.output.basis import basis_of
from pro_flowsheet.output.wording import Wording
from pro_flowsheet.plant.results.amounts import fitting_scale
from tests.hybrids.cases import IDEAL
from tests.reporting.browser import chromium, evaluated

MILLIMETRE = 96 / 25.4


class Prose(HTMLParser):
    """The text that is neither code nor folded away."""

    def __init__(self, path):
        super().__init__()
        self.text, self._hides = "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        if tag in ("code", "details", "style"):
            self._hides.append("open" not in dict(attributes))

    def handle_endtag(self, tag):
        if tag in ("code", "details", "style"):
            self._hides.pop()

    def handle_data(self, data):
        self.text += "" if any(self._hides) else data + " "


def retrofit():
    return pro.simulate(pro.load_case("retrofit", IDEAL | {"limits.feed_flow": ["3 m3/h", "16 m3/h"]}))


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        retrofit,
        lambda: pro.compare("river_sea", configurations=["single_pt", "dual_1px_1ht"]),
        lambda: pro.operate("river_sea", pd.DataFrame({"hours": 4000, "draw.salinity (g/L)": [30, 35]})),
    ],
)
def test_a_reader_meets_no_code_names(study, tmp_path):
    pro.write_report(study(), tmp_path / "report.html")
    text = Prose(tmp_path / "report.html").text
    assert "Basis of design" in text
    assert re.findall(r"\w+_\w+|[a-z]{2,}\.[a-z]\w+|\bswro\b", text) == []


def test_layouts_and_units_are_put_in_words_and_keys_are_set_as_code():
    said = Wording(frozenset({"my_plant"})).prose(
        "my_plant <beats> dual_2px in stage_1, e.g. by 1.5 %. Set limits.x_y[2]."
    )
    assert said.startswith(
        "<i>My plant</i> &lt;beats&gt; <i>two stages, each with an exchanger</i> in stage 1, e.g. by 1.5"
    )
    assert said.endswith("Set <code>limits.x_y[2]</code>.")


def test_a_small_cost_is_never_given_in_millions():
    assert fitting_scale("USD", [2.5e7, 344.3, 0]).unit == "USD"
    assert fitting_scale("USD", [2.5e7, 344_300, 0]).unit == "million USD"


def test_the_basis_of_design_follows_the_case_and_quotes_the_validation():
    plain, treated = (
        basis_of(pro.simulate(pro.load_case("river_sea", changes)))
        for changes in ({}, {"feed.pretreatment": "0.01 kWh/m3", "solution.model": "nacl"})
    )
    assert any("no pretreatment" in line for line in plain.assumed)
    assert not any("no pretreatment" in line for line in treated.assumed)
    page = " ".join((Path(__file__).parents[2] / "docs/validation/measured.md").read_text(encoding="utf-8").split())
    biases = [re.search(r"-\d+ to \+\d+ %", basis.checked[0])[0] for basis in (treated, plain)]
    assert biases == re.findall(r"-\d+ to \+\d+ %", page)[:2]
    assert re.search(r"on (\d+) runs", plain.checked[0])[1] == re.search(r"against (\d+) runs", page)[1]


@pytest.mark.slow
def test_a_report_fits_sheets_of_a4(tmp_path):
    pro.write_report(retrofit(), page := tmp_path / "report.html")
    chromium(page, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    sheets = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", (tmp_path / "report.pdf").read_bytes())
    assert {tuple(round(float(side) / 72 * 25.4) for side in sheet) for sheet in sheets} == {(210, 297), (297, 210)}
    # With the styles for print, and the width between a sheet's margins, nothing may stick out.
    widths = f"<style>body {{ width: {180 * MILLIMETRE}px }} .wide {{ width: {273 * MILLIMETRE}px }}</style>"
    markup = page.read_text(encoding="utf-8").replace("@media print", "@media all") + widths
    measure = """[...document.querySelectorAll('table, img, svg')].map(one =>
        one.getBoundingClientRect().right - (one.closest('.wide') || document.body).getBoundingClientRect().right)"""
    assert max(evaluated(markup, measure, tmp_path)) < 1
