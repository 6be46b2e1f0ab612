"""Cases in other currencies than the dollar."""

import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main

AT_A_RATE = {"costs.electricity": "4000 EUR/MWh", "costs.exchange_rates": {"USD": "0.8 EUR"}}
ALL_IN_EUROS = {
    "costs.electricity": "4 €/kWh",
    "costs.membrane": "24 EUR/m2",
    **dict.fromkeys(("costs.pump", "costs.turbine"), "1.5264 kEUR/kW"),
    "costs.exchanger": "428 EUR/(m3/h)",
}


@pytest.fixture(scope="module")
def in_dollars():
    return pro.simulate(pro.load_case("river_sea", {"costs.electricity": "5 USD/kWh"}))


@pytest.mark.parametrize("prices", [AT_A_RATE, ALL_IN_EUROS])
def test_every_amount_is_in_the_case_s_currency_and_its_key_says_so(in_dollars, prices):
    result = pro.simulate(pro.load_case("river_sea", prices))
    for key in ("npv_USD", "capital_cost_USD", "lcoe_USD_kWh", "operating_cost_USD_year", "paying_membrane_USD_m2"):
        assert result[key.replace("USD", "EUR")] == pytest.approx(0.8 * in_dollars[key])
    assert result.irr_percent == pytest.approx(in_dollars.irr_percent)
    assert "USD" not in str({key: value for key, value in result.to_dict().items() if key != "case"})
    assert pro.simulate(result["case"]).npv_EUR == pytest.approx(result.figure("npv"))


def test_one_foreign_price_is_converted_at_its_rate(in_dollars):
    quoted = {"costs.membrane": "24 EUR/m2", "costs.exchange_rates": {"EUR": "1.25 USD", "GBP": "1.3 USD"}}
    result = pro.simulate(in_dollars.case.with_values(quoted))
    assert result.npv_USD == pytest.approx(in_dollars.npv_USD)
    assert [note["key"] for note in result.notes if note["code"] == "rate_not_used"] == ["costs.exchange_rates.GBP"]


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ({"costs.electricity": "80 EUR/MWh"}, "its default of 30 USD/m2 is in USD, as are costs.pump.*exchange_rates"),
        ({"costs.membrane": "20 EUR/m2"}, "costs.membrane: 20 EUR/m2 is in EUR, but the case counts money in USD"),
        (ALL_IN_EUROS | {"cleaning": {"interval": "1 week", "recovery": 1, "cost": "1 GBP/m2"}}, "cleaning.cost"),
        ({"costs.currency": "EUR", "costs.exchange_rates": {"EUR": "1.1 USD"}}, "worth in EUR, the case's own"),
        ({"costs.exchange_rates": {"USD": 0.9}}, "has no unit"),
        ({"uncertain.costs.membrane": ["20 USD/m2", "30 EUR/m2"]}, "two currencies"),
    ],
)
def test_nothing_is_converted_without_a_rate(prices, message):
    with pytest.raises(pro.InputError, match=message):
        pro.load_case("river_sea", prices)


@pytest.mark.slow
def test_every_study_counts_in_euros(tmp_path):
    case = pro.load_case("river_sea", AT_A_RATE | {"uncertain.costs.electricity": ["3 EUR/kWh", "5 EUR/kWh"]})
    seasons = pd.DataFrame({"hours": [4000, 4000], "costs.electricity (EUR/kWh)": [3, 5]})
    ranking, table = (
        pro.compare(case, "npv", ["single_pt", "single_px"]),
        pro.sweep(case, {"draw.flow": "0.4, 0.5 m3/h"}, optimize="lcoe"),
    )
    assert ranking["npv_EUR"].iloc[0] == ranking.best.npv_EUR
    assert table.best_point() == table["lcoe_EUR_kWh"].idxmin()
    studies = ranking, ranking.best, pro.design(case, seasons, "npv"), pro.uncertainty(case, 10), pro.lifetime(case)
    for study in studies:
        pro.write_report(study, page := tmp_path / "report.html")
        pro.save_table(study, book := tmp_path / "book.xlsx")
        assert "EUR" in page.read_text(encoding="utf-8")
        for name, sheet in pd.read_excel(book, sheet_name=None).items():
            assert name == "Inputs" or "USD" not in sheet.to_string()


@pytest.mark.slow
def test_only_default_prices_are_said_to_be_in_dollars_of_2018(tmp_path):
    def printed(prices):
        settings = [f"--set={key}={value}" for key, value in prices.items()]
        terminal = CliRunner().invoke(main, ["simulate", *settings, "--report", str(tmp_path / "page.html")]).stdout
        return terminal + (tmp_path / "page.html").read_text(encoding="utf-8")

    assert "dollars" not in printed(ALL_IN_EUROS)
    dated = printed({"costs.pump": "1 USD/W"}).partition("US dollars of 2018")[2].partition(". ")[0]
    assert "turbine" in dated.lower()
    assert "pump" not in dated.lower()
