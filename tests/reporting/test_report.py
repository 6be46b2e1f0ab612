import re
from html.parser import HTMLParser

import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.output.diagram import flowsheet_svg

TITLE = '<script>alert("x")</script> & $5 ${body}'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.text += "" if tag in ("i", "code") else " "
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        self.text += "" if tag in ("i", "code") else " "


@pytest.fixture(scope="module")
def best():
    return pro.optimize(pro.load_case("river_sea", {"title": TITLE}))


def test_a_report_is_self_contained_complete_and_escapes_users_text(best, tmp_path):
    pro.write_report(best, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert TITLE in page.text
    assert len(page.sources) == 4
    assert all(source.startswith("data:image/") for source in page.sources)
    for expected in (
        "Process flow diagram",
        "Profiles",
        "Losses",
        "Equipment list",
        "Sensitivities",
        "Self-checks",
        "3.815",
        "307 um",
    ):
        assert expected in page.text


def test_a_report_opens_with_the_objective_the_design_the_money_and_the_warnings(tmp_path):
    changes = {
        "module.vessels": 20_000,
        "draw.flow": "1e4 m3/h",
        "feed.flow": "8e3 m3/h",
        "limits.max_pressure": "12 bar",
    }
    pro.write_report(pro.optimize(pro.load_case("river_sea", changes), "lcoe"), tmp_path / "report.html")
    text = " ".join(Page(tmp_path / "report.html").text.split()).partition("optimized for cost of electricity ")[2]
    top = text.partition("Performance")[0]
    assert re.match(r"Cost of electricity 0\.\d{4} USD/kWh Net power 1\.\d{3} MW", top)
    for expected in (
        "Vessels in parallel 20,000",
        "Elements in each 2",
        "Membrane area 300,000 m²",
        "Draw pressure 12.00",
    ):
        assert expected in top
    for expected in ("does not pay", "Payback never", "Active bound:"):
        assert expected in top
    assert not re.search(r"\d\.\d{7}", text)


@pytest.mark.slow
def test_a_hybrid_marks_its_idle_machine_and_explains_a_negative_reversible_minimum(tmp_path):
    def report(**changes):
        result = pro.simulate(pro.load_case("swro_pro", {"configuration": "swro_pro_external", **changes}))
        pro.write_report(result, tmp_path / "report.html")
        text = " ".join(Page(tmp_path / "report.html").text.split())
        return text, text.partition("Equipment list")[2].partition("Streams")[0]

    # The diluted draw is less than the seawater, so the exchanger takes all of it.
    text, costs = report()
    assert "Idle, and so not needed: turbine 1." in text
    assert "T-101 Turbine (idle)" in costs
    assert "Draw pump (idle)" not in costs
    assert "below zero because" in text
    # With ten times the membrane it is more, and the pump has nothing left to lift.
    text, costs = report(**{"module.element_area": "1e5 m2", "draw.pressure": "15 bar", "feed.flow": "400 m3/h"})
    assert "Idle, and so not needed: draw pump." in text
    assert "Turbine (idle)" not in costs


def test_a_turbine_between_equal_pressures_is_idle_unless_it_is_already_bought():
    case = pro.load_case("river_sea", {"configuration": "dual_pt", "draw.pressure": ["12 bar", "11 bar"]})
    result = pro.simulate(case)
    assert "(idle)" not in flowsheet_svg(result)
    case = case.with_values({"draw.pressure[2]": f"{result.stages[0]['draw_outlet_pressure_bar'] - 1e-5} bar"})
    assert "(idle)" in flowsheet_svg(pro.simulate(case))
    bought = case.with_values({"ratings.turbine_1": {"flow": "1 m3/h", "power": "20 W"}})
    assert "(idle)" not in flowsheet_svg(pro.simulate(bought))


@pytest.mark.slow
def test_the_tornado_gives_a_temperature_per_kelvin_and_says_so(best):
    ax = pro.plot_sensitivities(best)
    widths = dict(zip((label.get_text() for label in ax.get_yticklabels()), ax.containers[0].datavalues, strict=True))
    cooler, warmer = (
        pro.optimize(best.case.with_values({"solution.temperature": f"{kelvin} K"})).net_power_W
        for kelvin in (297, 299)
    )
    assert widths["Solution temperature, per kelvin"] == pytest.approx(
        50 * (warmer - cooler) / best.net_power_W, rel=0.01
    )
    assert list(map(abs, widths.values())) == sorted(map(abs, widths.values()), reverse=True)


@pytest.mark.slow
def test_the_commands_write_reports(tmp_path):
    path = tmp_path / "report.html"
    for arguments, expected in (
        (["simulate", "--set", "draw.pressure=2 bar"], "(no net power)"),
        (
            ["compare", "swro_pro", "-c", "swro,swro_pro_retentate"],
            "The best is hybrid fed with retentate, and the next is plain SWRO",
        ),
    ):
        assert CliRunner().invoke(main, [*arguments, "--report", str(path)], catch_exceptions=False).exit_code == 0
        assert expected in Page(path).text


def test_the_tornado_has_a_pair_of_bars_for_each_input(best):
    ax = pro.plot_sensitivities(best, most=2)
    names = [label.get_text() for label in ax.get_yticklabels()]
    slopes = [best.sensitivities[key] for key in ("machines.exchanger_efficiency", "draw.salinity")]
    assert names == ["Machines exchanger efficiency", "Draw salinity"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(slopes + [-slope for slope in slopes])


def test_a_year_shows_each_periods_own_inputs_and_not_the_values_that_they_replace(tmp_path):
    inputs = {"solution.temperature (degC)": [6, 21], "costs.electricity (USD/kWh)": [0.16, 0.09]}
    table = pd.DataFrame({"season": ["cold", "warm"], "hours": 4000, **inputs})
    year = pro.operate(pro.load_case("river_sea", {"costs.electricity": "0.123 USD/kWh"}), table)
    assert year.table["solution.temperature (degC)"].tolist() == [6, 21]
    pro.write_report(year, tmp_path / "year.html")
    text = Page(tmp_path / "year.html").text
    assert "0.16 USD/kWh" in text
    assert "0.123" not in text
    assert "At each period's price of electricity" in text
    assert "A and B do not follow it" in text


@pytest.mark.slow
def test_a_report_says_not_to_build_where_no_plant_pays(tmp_path):
    values = {"optimize.vary": ["draw.pressure", "draw.flow", "feed.flow", "module.vessels"], "module.vessels": 10}
    pro.write_report(pro.optimize(pro.load_case("river_sea", values), "npv"), tmp_path / "report.html")
    text = Page(tmp_path / "report.html").text
    assert text.index("Build no PRO") < text.index("With electricity at 0.07 USD/kWh") < text.index("What to build")
