import json
import tomllib

import pandas as pd
import pytest
from click.testing import CliRunner
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.util.check_units import assert_units_consistent

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from tests.graphs.layouts import FEED, FEEDS, TO_EXCHANGER, RandomLayout, own

slow = pytest.mark.slow
LIFT = "draw -> exchanger.low -> draw_pump"
SERIES = [
    f"{LIFT} -> stage_1.draw -> turbine_1 -> stage_2.draw -> split",
    *TO_EXCHANGER,
    "feed -> feed_pump -> stage_2.feed -> stage_1.feed -> out",
]
RECYCLES = {
    "draw": [
        f"{LIFT} -> mixer -> stage.draw -> back_split.rest -> split",
        "back_split.main -> back_pump -> mixer",
        *TO_EXCHANGER,
        FEED,
    ],
    "feed": [
        f"{LIFT} -> stage.draw -> split",
        *TO_EXCHANGER,
        "feed -> mixer -> feed_pump -> stage.feed -> back_split.rest -> out",
        "back_split.main -> mixer",
    ],
}
PARALLEL = [
    f"{LIFT} -> draw_split.main -> stage_1.draw -> mixer -> split",
    "draw_split.rest -> stage_2.draw -> mixer",
    *TO_EXCHANGER,
    *FEEDS,
]
TWO_PRESSURES = {"draw.pressure": ["16 bar", "12 bar"]}


def figures(result):
    keys = ("net_power_W", "permeate_m3_h", "specific_energy_kWh_m3", "dilution", "dilution_factor", "capital_cost_USD")
    return [result.get(key, 0) for key in keys]


def bundled(**changes):
    return pro.simulate(pro.load_case("river_sea", changes))


def test_a_feed_in_series_matches_an_independent_solver_in_any_order_of_paths():
    for paths in (SERIES, SERIES[::-1]):
        result = pro.simulate(own(paths, **TWO_PRESSURES))
        assert figures(result)[:3] == pytest.approx([48.469, 0.23738, 0.053854], rel=2e-4)
        assert result.unread_keys == []


@pytest.mark.parametrize(("pattern", "order"), [("counter_current", (2, 1)), ("co_current", (1, 2))])
@pytest.mark.parametrize("feed", ["0.4 m3/h", pytest.param("0.15 m3/h", marks=slow)])
def test_two_stages_with_nothing_between_them_are_one_stage_of_their_area(pattern, order, feed):
    paths = [
        f"{LIFT} -> stage_1.draw -> stage_2.draw -> split",
        *TO_EXCHANGER,
        "feed -> pump -> stage_{}.feed -> stage_{}.feed -> out".format(*order),
    ]
    changes = {"module.flow_pattern": pattern, "feed.flow": feed, "feed.salinity": "0.5 g/L"}
    assert figures(pro.simulate(own(paths, **changes))) == pytest.approx(figures(bundled(**changes)), rel=1e-6)


@pytest.mark.parametrize("side", RECYCLES)
def test_a_zero_recycle_is_none_and_a_recycle_adds_its_share_of_the_outflow(side):
    case = own(RECYCLES[side], {"back_split": 0})
    assert figures(pro.simulate(case)) == pytest.approx(figures(bundled()), rel=1e-7)
    result = pro.simulate(case.with_values({"layouts.own.fractions.back_split": 0.6}))
    fresh, gained = (0.5, result.permeate_m3_h) if side == "draw" else (0.4, -result.permeate_m3_h)
    assert result.stages[0][f"{side}_flow_m3_h"] == pytest.approx((fresh + 0.6 * gained) / 0.4, rel=1e-7)
    assert result.losses_W["mixing"] > 0


def test_equal_stages_in_parallel_are_one_stage_of_two_vessels():
    result = pro.simulate(own(PARALLEL, {"draw_split": 0.5}))
    assert figures(result) == pytest.approx(figures(bundled(**{"module.vessels": 2, "module.elements": 1})), rel=2e-5)


def test_one_pump_pays_for_the_feed_branch_with_the_most_friction():
    feeds = ["feed -> feed_pump -> feed_split.main -> stage_1.feed -> out", "feed_split.rest -> stage_2.feed -> out"]
    result = pro.simulate(own([*PARALLEL[:-2], *feeds], {"draw_split": 0.5, "feed_split": 0.3}))
    first, second = (stage["feed_outlet_pressure_bar"] for stage in result.stages)
    assert first > 0.01
    assert second == pytest.approx(0, abs=1e-5)


def test_waters_of_two_temperatures_that_mix_without_an_energy_balance_are_warned_of():
    paths = ["draw -> pump -> stage.draw -> turbine -> mixer -> out", FEED.replace("out", "mixer")]
    assert any(
        "joins waters of" in text for text in pro.simulate(own(paths, **{"feed.temperature": "5 degC"})).warnings
    )


@pytest.mark.parametrize("header", ["layout.own.fractions.split", "fractions.split", "layouts.own.paths"])
def test_a_header_that_is_nearly_a_fraction_is_refused(header):
    with pytest.raises(pro.InputError, match=r"layouts\.NAME\.fractions\.SPLIT"):
        pro.sweep(table=pd.DataFrame({"draw.pressure (bar)": [13], header: [0.1]}))


def test_a_bypass_is_throttled_to_the_stage_that_it_passes():
    paths = ["draw -> pump -> split.rest -> stage.draw -> mixer -> turbine -> out", "split.main -> mixer", FEED]
    result = pro.simulate(own(paths, {"split": 0.2}))
    alone = bundled(**{"configuration": "single_pt", "draw.flow": "0.4 m3/h"})
    outlet = alone.stages[0]["draw_outlet_pressure_bar"]
    assert result.permeate_m3_h == pytest.approx(alone.permeate_m3_h, rel=1e-7)
    assert result.losses_W["valves"] == pytest.approx(0.1 / 3600 * (14 - outlet) * 1e5, rel=1e-5)


@pytest.mark.parametrize(
    "configuration",
    [
        "module",
        "dual_2px",
        *(pytest.param(name, marks=slow) for name in ("single_pt", "single_px", "dual_pt", "dual_1px_2ht")),
        *(pytest.param(name, marks=slow) for name in ("dual_1px_2ht_early", "dual_1px_1ht", "multi_pt", "multi_px")),
    ],
)
@pytest.mark.parametrize("feed_pressure", [None, "0.5 bar"])
def test_each_bundled_power_layout_equals_its_own_paths(configuration, feed_pressure):
    changes = {"stages": 3, "feed.pressure": feed_pressure, "machines.exchanger_mixing": 0.03}
    count = len(pro.load_case("river_sea", {"configuration": configuration, **changes}).pressurized_stages)
    changes["draw.pressure"] = ["15 bar", "10 bar", "8 bar"][:count]
    printed = CliRunner().invoke(main, ["paths", configuration, "--set", "stages=3"]).output
    ours, theirs = bundled(**changes, **tomllib.loads(printed)), bundled(configuration=configuration, **changes)
    assert ours.configuration == f"my_{configuration}"
    assert figures(ours) == pytest.approx(figures(theirs), rel=1e-7)
    assert ours.losses_W == pytest.approx(theirs.losses_W, rel=1e-6, abs=1e-9)
    arcs = [sorted(zip(one.streams["source"], one.streams["destination"], strict=True)) for one in (ours, theirs)]
    assert arcs[0] == arcs[1]


def test_each_feed_takes_the_entry_of_its_stage_whatever_the_order_of_the_paths():
    paths = [*FEEDS[::-1], "draw -> pump -> stage_2.draw -> stage_1.draw -> turbine -> out"]
    result = pro.simulate(own(paths, **{"feed.flow": ["0.2 m3/h", "0.3 m3/h"]}))
    assert [stage["feed_flow_m3_h"] for stage in result.stages] == pytest.approx([0.2, 0.3])
    assert result.stages[1]["draw_pressure_bar"] == pytest.approx(14)
    assert result.dilution == pytest.approx(1 - result.stages[0]["draw_outlet_salinity_g_L"] / (0.6 * 58.44))


def test_salt_that_leaks_in_one_stage_polarizes_the_next_stage_that_the_feed_passes():
    def permeate(tight):
        return pro.simulate(own(SERIES, **TWO_PRESSURES, **{"membrane.salt_permeability": [tight, "1 LMH"]}))

    assert permeate("0 LMH").permeate_m3_h == pytest.approx(permeate("1e-9 LMH").permeate_m3_h, rel=1e-6)


def test_an_optimizer_never_runs_a_booster_backwards():
    paths = ["draw -> pump -> stage_1.draw -> booster_pump -> stage_2.draw -> turbine -> out", *FEEDS]
    best = pro.optimize(own(paths), "power_density")
    assert "booster_pump is idle" in best.active_bounds
    assert best.stages[1]["draw_pressure_bar"] >= best.stages[0]["draw_outlet_pressure_bar"]


@pytest.mark.parametrize("bounds", [{}, pytest.param({"layouts.own.fractions.draw_split": [0, 1]}, marks=slow)])
def test_the_best_share_of_two_equal_stages_is_half(bounds):
    key = "layouts.own.fractions.draw_split"
    best = pro.optimize(own(PARALLEL, {"draw_split": 0.2}, optimize={"vary": [key], "bounds": bounds}), "net_power")
    assert best.decisions[key] == pytest.approx(0.5, abs=1e-3)
    assert pro.simulate(best).net_power_W == pytest.approx(best.net_power_W, rel=1e-6)


def test_an_optimum_says_that_it_left_a_split_as_given():
    best = pro.optimize(own(RECYCLES["feed"], {"back_split": 0.3}))
    assert any(text.startswith("layouts.own.fractions.back_split stays at 0.3.") for text in best.warnings)


@pytest.mark.slow
def test_own_layouts_serve_sweeps_comparisons_and_saved_results(tmp_path):
    case = own(RECYCLES["feed"], {"back_split": 0.3})
    table = pro.sweep(case, {"configuration": ["own", "single_px"], "layouts.own.fractions.back_split": [0, 0.5]})
    powers = table["net_power_W"].tolist()
    assert powers[0] == pytest.approx(powers[2]) == pytest.approx(powers[3])
    assert powers[1] < powers[0]
    ranked = pro.compare(case, configurations=["OWN", "single_px"])
    best = ranked.loc["own", "result"]
    assert ranked.loc["own", "feed_flow_m3_h"] == pytest.approx(best.case.numbers["feed.flow"] * 3600)
    best.save(tmp_path / "best.json")
    assert pro.simulate(tmp_path / "best.json").net_power_W == pytest.approx(best.net_power_W, rel=1e-6)
    assert json.loads((tmp_path / "best.json").read_text())["case"]["layouts"]["own"]["paths"] == RECYCLES["feed"]


@slow
def test_a_built_layout_is_a_sound_flowsheet():
    model = pro.build(own(PARALLEL, {"draw_split": 0.4}))
    assert degrees_of_freedom(model) == 0
    assert_units_consistent(model)


@pytest.mark.parametrize(
    "seed", [*range(1, 5), *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(100, 116))]
)
def test_a_random_layout_conserves_or_names_a_cause(seed):
    case = RandomLayout(seed).case()
    try:
        result, cause = pro.simulate(case), ""
    except pro.InfeasibleError as error:
        cause = str(error)
    if cause:
        assert any(words in cause for words in ("would run backwards", "runs dry", "friction takes"))
        return
    streams = result.streams
    entering, leaving = streams["source"].str.contains("intake"), streams["destination"] == "discharge"
    for flow in (streams["flow_kg_s"], streams["flow_kg_s"] * streams["salinity_g_kg"]):
        assert flow[leaving].sum() == pytest.approx(flow[entering].sum(), rel=1e-8)
    assert min(result.losses_W.values()) >= 0
    if not case.module.energy_balance:
        assert result.net_power_W + sum(result.losses_W.values()) == pytest.approx(result.reversible_power_W, rel=1e-5)
