"""The workbook's live cash flow, as LibreOffice Calc recalculates it."""

import shutil
import subprocess

import pandas as pd
import pytest
from openpyxl import load_workbook

import pro_flowsheet as pro

TERMS = {
    "title": "=1+1",
    "costs.tax_rate": 0.25,
    "costs.depreciation_years": 6,
    "costs.electricity_escalation_per_year": 0.02,
    "costs.fixed_running_cost": "20 kUSD/year",
    "costs.lump_sums": {"pipeline": {"amount": "0.3 MUSD"}, "overhaul": {"amount": "90 kUSD", "year": 4}},
    "costs.feed_pretreatment": "0.002 USD/m3",
}
#: Each named cell with its new value, and the key that means the same.
CHANGES = {
    "electricity_price": (0.31, "costs.electricity", "0.31 USD/kWh"),
    "membrane_price": (7, "costs.membrane", "7 USD/m2"),
    "escalation": (-0.01, "costs.electricity_escalation_per_year", -0.01),
    "discount_rate": (0.09, "costs.discount_rate", 0.09),
    "tax_rate": (0.4, "costs.tax_rate", 0.4),
    "depreciation_years": (30, "costs.depreciation_years", 30),
    "maintenance": (0.01, "costs.maintenance_per_year", 0.01),
    "fixed_running_cost": (5000, "costs.fixed_running_cost", "5000 USD/year"),
}
PRICED = pd.DataFrame({"hours": [3000, 5000], "costs.electricity (USD/kWh)": [0.3, 0.1]})
STUDIES = {
    "point": ("fouling", {"costs.lifetime_years": 12.5, "costs.membrane_life_years": None}, pro.simulate),
    "hybrid": ("retrofit", {"swro.existing.recovery": 0.5}, pro.simulate),
    "lifetime": ("fouling", {}, lambda case: pro.lifetime(case, hold=True)),
}


def named(book, name):
    ((sheet, place),) = book.defined_names[name].destinations
    return book[sheet][place]


def test_only_our_own_cells_are_formulas_and_each_has_its_result(tmp_path):
    result = pro.simulate(pro.load_case("fouling", TERMS))
    pro.save_table(result, tmp_path / "plant.xlsx")
    book, values = (load_workbook(tmp_path / "plant.xlsx", data_only=only) for only in (False, True))
    formulas = [
        (sheet.title, cell.coordinate) for sheet in book for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert {title for title, _ in formulas} == {"Cash flow"}
    assert None not in [values[title][place].value for title, place in formulas]
    assert named(values, "net_present_value").value == result.npv_USD


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice Calc: apt-get install libreoffice-calc")
def test_calc_gives_our_figures_before_and_after_a_client_changes_the_inputs(tmp_path):
    wanted = {"year": pro.operate(pro.load_case("fouling", TERMS), PRICED)}
    pro.save_table(wanted["year"], tmp_path / "year.xlsx")
    load_workbook(tmp_path / "year.xlsx").save(tmp_path / "year.xlsx")  # which drops our results
    for name, (bundled, values, study) in STUDIES.items():
        case = pro.load_case(bundled, TERMS | values)
        wanted[name] = study(case)
        wanted[f"changed {name}"] = study(case.with_values({key: value for _, key, value in CHANGES.values()}))
        pro.save_table(wanted[name], tmp_path / f"{name}.xlsx")
        book = load_workbook(tmp_path / f"{name}.xlsx")
        book.save(tmp_path / f"{name}.xlsx")
        for cell, (value, _, _) in CHANGES.items():
            named(book, cell).value = value
        book.save(tmp_path / f"changed {name}.xlsx")
    profile, books = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", [f"{name}.xlsx" for name in wanted]
    converting = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "calculated", *books]
    subprocess.run(converting, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    for name, ours in wanted.items():
        book = load_workbook(tmp_path / "calculated" / f"{name}.xlsx", data_only=True)
        assert named(book, "net_present_value").value == pytest.approx(ours.npv_USD, rel=1e-6), name
        if "hybrid" not in name:
            assert named(book, "cost_of_electricity").value == pytest.approx(ours.lcoe_USD_kWh, rel=1e-6), name
        if "lifetime" in name:
            assert 100 * named(book, "rate_of_return").value == pytest.approx(ours.irr_percent, rel=1e-5), name


@pytest.mark.slow
def test_the_report_of_a_point_and_of_a_year_shows_each_year_s_flow(tmp_path):
    case = pro.load_case("fouling", TERMS)
    for study in (pro.simulate(case), pro.operate(case, PRICED)):
        pro.write_report(study, tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert all(f">{round(flow / 1000):,}<" in page for flow in study.cash_flow["cumulative_discounted_USD"])
        assert "Equipment list" in page


@pytest.mark.slow
def test_the_basis_of_design_has_the_units_own_values_the_named_prices_and_the_rate(tmp_path):
    layout = {"paths": pro.paths_of("single_pt"), "units": {"stage_1": {"price": "7.25 EUR/m2"}}}
    money = {"costs.prices": "published_curves", "costs.exchange_rates": {"USD": "0.9 EUR"}}
    result = pro.simulate(pro.load_case("fouling", money | {"layouts": {"mine": layout}, "configuration": "mine"}))
    pro.write_report(result, tmp_path / "page.html")
    basis = (tmp_path / "page.html").read_text(encoding="utf-8").partition("Basis of design")[2].partition("<h2>")[0]
    assert all(words in basis for words in ("7.25 EUR/m", "One USD is worth 0.9 EUR", "Published cost curves"))
