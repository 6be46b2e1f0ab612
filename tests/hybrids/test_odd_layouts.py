"""Loops, and the layouts that random edits have found to be hard."""

import pytest

import pro_flowsheet as pro
from pro_flowsheet.plant.graphs.desalination import unpurged_passes
from pro_flowsheet.plant.graphs.paths import read_paths
from tests.envelope.checks import WrongError, check_itself
from tests.envelope.edited_layouts import EditedLayout
from tests.envelope.layout_causes import check_cause
from tests.envelope.layouts import GOOD, judge, nameless_refusals
from tests.graphs import layouts as power
from tests.hybrids.cases import IDEAL, LOOP, SWRO, own

DRAW = "draw -> draw_pump -> stage.draw -> turbine -> out"


def test_a_closed_loop_takes_in_only_the_salt_and_water_that_its_purge_and_product_carry_off():
    closed = ["ro.permeate -> tap_split.rest -> product", "tap_split.main -> feed_pump -> stage.feed -> return_mixer"]
    paths = [path for path in LOOP if not path.startswith(("feed", "ro.permeate"))] + closed
    shares = {"return_split": 0.9, "tap_split": 0.9}
    result = pro.simulate(own("retrofit", paths, shares, **IDEAL, **{"swro.product_flow": "10000 m3/day"}))
    check_itself(result)
    purge = result.streams.loc["return_split_rest_discharge"]
    assert result.seawater_intake_m3_h == pytest.approx(purge.flow_m3_h + 10_000 / 24, rel=1e-4)
    salt_out = purge.flow_m3_h * purge.salinity_g_L + result.product_m3_h * result.product_salinity_g_L
    assert salt_out == pytest.approx(33 * result.seawater_intake_m3_h, rel=1e-6)


@pytest.mark.parametrize(
    "changes", [pytest.param(IDEAL, marks=pytest.mark.slow), pytest.param({}, marks=pytest.mark.exhaustive)]
)
def test_nine_tenths_of_the_diluted_brine_can_return(changes):
    check_itself(pro.simulate(own("retrofit", LOOP, {"return_split": 0.9}, **changes)))


def parallel_with_recycle(branch, **changes):
    paths = [
        "draw -> draw_pump -> split.main -> stage_1.draw -> mixer -> turbine -> out",
        f"{branch} -> recycle_mixer -> stage_2.draw -> recycle_split.rest -> mixer",
        "recycle_split.main -> recycle_pump -> recycle_mixer",
        *power.FEEDS,
    ]
    return pro.simulate(power.own(paths, {"split": 0.5, "recycle_split": 0.3}, **changes))


def test_parallel_stages_share_one_pressure_though_one_has_a_recycle_pump():
    streams = parallel_with_recycle("split.rest").streams
    assert list(streams.pressure_bar[streams.source.isin(["draw_pump", "recycle_pump"])]) == pytest.approx([14, 14])


def test_a_valve_gives_a_parallel_stage_the_lower_pressure_that_it_had_without_one_in_the_last_release():
    result = parallel_with_recycle("split.rest -> valve", **{"draw.pressure": ["14 bar", "12 bar"]})
    assert result.net_power_W == pytest.approx(1.2456187, rel=1e-5)


def test_a_recycle_pump_inside_a_bypass_delivers_the_feed_pumps_pressure():
    paths = [
        DRAW,
        "feed -> feed_pump -> split.main -> mixer -> out",
        "split.rest -> recycle_mixer -> stage.feed -> recycle_split.rest -> mixer",
        "recycle_split.main -> recycle_pump -> recycle_mixer",
    ]
    pressures = pro.simulate(power.own(paths, {"split": 0.1, "recycle_split": 0.3})).streams.set_index("source")
    assert pressures.pressure_bar["recycle_pump"] == pytest.approx(pressures.pressure_bar["feed_pump"])


def test_an_intake_whose_surplus_never_reaches_the_pass_is_refused_as_it_is_read():
    paths = [path.replace("pump -> mixer", "pump -> out") if "high_pressure" in path else path for path in SWRO]
    paths += ["seawater -> intake_split", "ro.brine -> ro_exchanger.high -> out", "feed -> pump -> mixer"]
    with pytest.raises(pro.InputError, match=r"seawater is never set: ro gets only .* from intake_split"):
        own("retrofit", paths)


def bled(share):
    paths = [
        "draw -> exchanger.low -> draw_pump -> stage_1.draw -> split.main -> bleed_split.rest -> exchanger.high -> out",
        "bleed_split.main -> valve -> out",
        "split.rest -> stage_2.draw -> turbine -> out",
        *power.FEEDS,
    ]
    return power.own(paths, {"bleed_split": share})


@pytest.mark.slow
def test_an_exchangers_split_makes_up_for_a_bleed_after_it_or_gets_a_cause():
    assert pro.simulate(bled(0.05)).streams.flow_m3_h["valve_discharge"] == pytest.approx(0.5 * 0.05 / 0.95, rel=1e-3)
    with pytest.raises(pro.InfeasibleError, match="no draw reaches stage_2"):
        pro.simulate(bled(0.6))  # the exchanger needs 0.5 / 0.4 m3/h, and draw and feed together are 0.7


@pytest.mark.exhaustive
def test_an_intake_settles_though_most_of_it_is_led_past_the_pass():
    assert judge(EditedLayout(1, 41).case)[0] in GOOD


def test_the_check_of_causes_refutes_one_for_a_plant_that_runs():
    error = pro.InfeasibleError("turbine would run backwards", code="machine_runs_backwards")
    with pytest.raises(WrongError):
        check_cause(power.own([DRAW, power.FEED]), error)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(7, 11))
def test_a_random_layout_solves_or_gets_a_true_cause(number):
    layout = EditedLayout(1, number)
    assert judge(layout.case)[0] in GOOD
    assert not nameless_refusals(layout)


def test_a_loop_is_known_to_have_no_purge():
    closed = [path.replace("return_split", "return_mixer") for path in LOOP if not path.startswith("return_split")]
    assert unpurged_passes(read_paths(closed)) == ["ro"]
    assert unpurged_passes(read_paths(LOOP)) == []
