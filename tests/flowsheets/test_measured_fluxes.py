"""The errors against measurement stay at the values that the manual reports."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "flowsheets" / "measured_fluxes.py")))


@pytest.fixture(scope="module")
def runs(script):
    return script.compared()


@pytest.mark.slow
def test_the_pages_table_is_what_the_model_gives(script, runs):
    page = (ROOT / "docs" / "validation" / "measured.md").read_text(encoding="utf-8")
    bias, *_ = script.tables(runs)
    assert script.markdown(bias) in page


def test_the_headline_figures_hold(script, runs):
    bias = script.errors(runs)["Bias, %"]
    assert (len(runs), round(bias.min()), round(bias.max())) == (58, -12, 5)
    salty = runs[runs["feed_salinity_g_L"] > 1]
    percent = 100 * (salty[script.COMPUTED] / salty[script.MEASURED] - 1)
    assert (len(salty), round(percent.min())) == (4, -22)
    assert percent.max() < 0


def test_straubs_fluxes_give_the_papers_highest_power_density(runs):
    """The transcription has 59.7 W/m2 in a column of its own, which guards the flux and pressure that are bundled."""
    assert runs["measured_power_density_W_m2"].max() == pytest.approx(59.7, abs=0.05)
