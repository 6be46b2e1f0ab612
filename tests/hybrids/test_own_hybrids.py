"""Desalination plants from paths."""

import json
import re
from types import SimpleNamespace

import pandas as pd
import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.notes import Side
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.optimization.investment import pro_does_not_pay
from tests.hybrids.cases import IDEAL, LOOP, SWRO, own, twin

slow = pytest.mark.slow
FIGURES = ("energy_consumption_kWh_m3", "product_m3_h", "discharge_salinity_g_L", "capital_cost_USD", "npv_USD")
APART = {"swro.pump_efficiency": 0.8, "swro.exchanger_efficiency": 0.94, "swro.membrane_price": "12 USD/m2"}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("retrofit", IDEAL | APART | {"draw.pretreatment": "0.02 kWh/m3"}),
        pytest.param("retrofit", {}, marks=slow),
        pytest.param("retrofit", {"swro.energy_recovery": False, "swro.existing.recovery": 0.42}, marks=slow),
        ("swro_pro", {"configuration": "swro"}),
        ("swro_pro", {"configuration": "swro_recycle", "swro.pretreatment_recovery": 0.9}),
    ],
)
def test_a_bundled_plant_gives_the_same_from_its_paths(name, changes):
    case = pro.load_case(name, changes)
    bundled, written = pro.simulate(case), pro.simulate(twin(case))
    assert [written[key] for key in FIGURES[:-1]] == pytest.approx([bundled[key] for key in FIGURES[:-1]], rel=1e-6)
    if case.stage_count:
        assert written.npv_USD == pytest.approx(bundled.npv_USD, rel=1e-5)
    assert written.losses_W == pytest.approx(bundled.losses_W, rel=1e-5, abs=1e-3)


def test_the_brine_that_goes_to_pro_is_pretreated_once():
    recycled = [path.replace("-> stage.draw ->", "-> draw_mixer -> stage.draw -> draw_split.rest ->") for path in LOOP]
    recycled.append("draw_split.main -> recycle_pump -> draw_mixer")
    changes = IDEAL | {"draw.pretreatment": "0.02 kWh/m3"}
    result = pro.simulate(own("retrofit", recycled, {"return_split": 0.1, "draw_split": 0.2}, **changes))
    (brine,) = result.streams.query("source == 'ro_exchanger' and destination == 'draw_mixer'")["flow_m3_h"]
    assert result.losses_W["pretreatment"] == pytest.approx(20 * brine)


@pytest.mark.parametrize(("outlet", "other", "side"), [("main", "rest", Side.LOWER), ("rest", "main", Side.UPPER)])
def test_a_layouts_own_share_of_brine_at_its_least_means_that_pro_does_not_pay(outlet, other, side):
    ports = {"main": outlet, "rest": other}
    paths = pro.paths_of("swro_pro_retrofit")
    paths = [re.sub(r"brine_split\.(\w+)", lambda found: f"brine_split.{ports[found[1]]}", path) for path in paths]
    case, key = own("retrofit", paths, {"brine_split": 0.5}), "layouts.mine.fractions.brine_split"
    for bound in Side:
        note = SimpleNamespace(code="decision_at_bound", key=key, side=bound)
        summary = Summary({"npv_USD": 1e6}, [note])
        assert pro_does_not_pay(case, summary) == (bound is side)


def test_the_command_prints_a_retrofit_with_the_cases_share_of_brine():
    printed = json.loads(CliRunner().invoke(main, ["paths", "swro_pro_retrofit", "retrofit", "--json"]).stdout)
    assert printed["fractions"] == {"brine_split": 0.5}
    assert "ro_1.permeate -> product" in printed["paths"]
    assert "ro_2.brine -> retentate_valve -> recycle_mixer" in pro.paths_of("swro_recycle")


def test_the_swro_plants_own_efficiency_and_price_leave_what_pro_adds_alone():
    shared, apart = (pro.simulate(pro.load_case("retrofit", IDEAL | changes)) for changes in ({}, APART))
    assert (apart.saved_power_W, apart.npv_USD) == pytest.approx((shared.saved_power_W, shared.npv_USD), rel=1e-6)
    capital = [one.unit_costs["swro.pass_1"]["capital_USD"] for one in (apart, shared)]
    assert capital[0] / capital[1] == pytest.approx(12 / 30)
    losses = [one.unit_losses_W["swro.high_pressure_pump"] for one in (apart, shared)]
    assert losses[0] / losses[1] == pytest.approx((1 / 0.8 - 1) / (1 / 0.87 - 1))


@pytest.mark.parametrize("changes", [IDEAL, pytest.param({"limits": None, "optimize": None}, marks=slow)])
def test_diluted_brine_returns_to_the_intake_and_the_loop_balances(changes):
    result = pro.simulate(own("retrofit", LOOP, {"return_split": 0.3}, **changes))
    streams = result.streams
    sea, purge, spent = (
        streams.loc[name]
        for name in ("seawater_intake_to_return_mixer_first", "return_split_rest_discharge", "stage_feed_discharge")
    )
    salt_in = sea.flow_m3_h * 33 + result.feed_intake_m3_h * 0.8
    salt_out = sum(one.flow_m3_h * one.salinity_g_L for one in (purge, spent))
    assert salt_in == pytest.approx(salt_out + result.product_m3_h * result.product_salinity_g_L, rel=1e-6)
    assert result.product_m3_h == pytest.approx(100_000 / 24)
    assert sea.flow_m3_h == pytest.approx(result.product_m3_h / 0.45 - purge.flow_m3_h * 0.3 / 0.7, rel=1e-4)
    assert abs(result.checks["second_law"]) < 1e-5


def test_a_loop_that_returns_nearly_all_its_salt_gets_a_cause():
    with pytest.raises(pro.InfeasibleError):
        pro.simulate(own("retrofit", LOOP, {"return_split": 0.995}, **IDEAL))


PLAIN = ["seawater -> intake_split", *SWRO, "ro.brine -> ro_exchanger.high -> out"]


@pytest.mark.parametrize(
    ("paths", "fault"),
    [
        (["seawater -> pump -> ro", "ro.brine -> valve -> out", "ro.permeate -> out"], "has no product"),
        (["seawater -> ro", "ro.brine -> valve -> out", "ro.permeate -> product"], "ro needs a pump"),
        (["seawater -> pump -> ro", "ro.brine -> out", "ro.permeate -> product"], "outlet ro.brine is set twice"),
        (["seawater -> pump -> ro -> product"], "ro.brine or ro.permeate"),
        (["seawater -> pump -> ro", "ro.brine -> valve -> product", "ro.permeate -> product"], "product is used twice"),
        (["seawater -> pump -> ro", "ro.permeate -> product"], "ro.brine leads nowhere"),
        ([*PLAIN, "draw -> out"], "draw has no place"),
        (["seawater -> pump -> ro", "ro.permeate -> valve -> out", "ro.brine -> turbine -> product"], "no permeate"),
        (
            [
                "seawater -> pump -> ro_1",
                "ro_1.brine -> turbine -> out",
                "ro_1.permeate -> pump_2 -> ro_2",
                "ro_2.brine -> valve -> out",
                "ro_2.permeate -> product",
            ],
            "one value for each ro",
        ),
    ],
)
def test_a_faulty_plant_is_refused_as_it_is_read(paths, fault):
    with pytest.raises(pro.InputError, match=fault):
        own("retrofit", paths)


@pytest.mark.exhaustive
def test_an_own_hybrid_works_in_the_studies_and_with_analysed_waters(tmp_path):
    vary = ["draw.pressure", "feed.flow", "layouts.mine.fractions.brine_split"]
    case = twin(pro.load_case("retrofit", IDEAL)).with_values({"optimize.vary": vary})
    ranking = pro.compare(case, configurations=["mine", "swro"])
    bundled = pro.optimize(pro.load_case("retrofit", IDEAL))
    assert ranking.best.saved_power_W == pytest.approx(bundled.saved_power_W, rel=1e-4)
    pro.write_report(ranking, tmp_path / "ranking.html")
    seasons = pd.DataFrame({"hours": [4000, 4000], "feed.available_flow (m3/day)": [40000, 0]})
    year = pro.operate(ranking.best, seasons)
    assert year.annual_energy_MWh == pytest.approx(4000 * bundled.saved_power_W / 1e6, rel=1e-3)
    assert year.added_capital_USD == pytest.approx(bundled.added_capital_USD, rel=1e-2)
    analysed = {"swro.analysis": "seawater", "feed.analysis": "treated_sewage"}
    written, built = (pro.simulate(pro.load_case(one, analysed)) for one in (case, pro.load_case("retrofit", IDEAL)))
    assert written.stages[0]["saturation"] == pytest.approx(built.stages[0]["saturation"], abs=1e-3)


@pytest.mark.slow
def test_what_plain_swro_lacks_is_said_to_count_for_or_against_pro():
    def named(paths, units):
        notes = pro.simulate(own("retrofit", paths, {"return_split": 0.2}, units, **IDEAL)).notes
        return {note["key"] or note["unit"] for note in notes if note["code"].endswith("_differ")}

    assert named(LOOP, {"turbine": {"efficiency": 0.8}}) == set()
    filtered = ["seawater -> supply_pump -> sea_filter -> return_mixer -> intake_split", *LOOP[1:]]
    units = {"sea_filter": {"pressure_drop": "0.5 bar"}, "high_pressure_pump": {"efficiency": 0.8}}
    assert named(filtered, units) == {"supply_pump", "layouts.mine.units.high_pressure_pump.efficiency"}
