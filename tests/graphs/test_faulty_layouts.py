import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.flowsheets import Configuration, layouts, startup
from pro_flowsheet.plant.graphs.graph import MAX_UNITS
from tests.graphs.layouts import FEED, TO_EXCHANGER, own

DRAW = "draw -> pump -> stage.draw -> turbine -> out"
LIFTED = "draw -> exchanger.low -> pump -> stage.draw"


@pytest.mark.parametrize(
    ("paths", "fractions", "fault"),
    [
        (["draw -> pump -> stage.draw -> turbine", FEED], {}, "the outlet of turbine leads nowhere"),
        ([DRAW, "feed -> out"], {}, "nothing enters the inlet of stage.feed"),
        ([DRAW, FEED, "pump -> valve -> out"], {}, "the outlet of pump is used twice"),
        ([DRAW, FEED, "feed -> pump_2 -> stage.feed"], {}, "the inlet of stage.feed is used twice"),
        ([DRAW, FEED, "draw -> out"], {}, "draw is used twice"),
        ([DRAW.replace("turbine", "turbin"), FEED], {}, "turbin is of no known kind.*Did you mean 'turbine'"),
        ([DRAW.replace("stage.draw", "stage"), FEED], {}, "Write stage.draw or stage.feed"),
        ([DRAW.replace("turbine -> ", ""), FEED], {}, "outlet of stage.draw is set twice.*draw.pressure of stage 1"),
        ([DRAW, "feed -> stage.feed -> out"], {}, "stage.feed is set twice.*needs a pump"),
        ([DRAW.replace("pump", "pump -> pump_2"), FEED], {}, "between pump and pump_2 is never set"),
        ([DRAW.replace("pump -> ", ""), FEED], {}, "pressure of stage.draw is never set"),
        ([f"{LIFTED} -> exchanger.high -> out", FEED], {}, "exchanger takes equal volumes"),
        ([f"{LIFTED} -> split", *TO_EXCHANGER, FEED], {"split": 0.5}, "share of split is set twice"),
        ([DRAW.replace("out", "split.main -> out"), "split.rest -> out", FEED], {}, "share of split is never set"),
        ([DRAW, FEED], {"split": 0.5}, "fractions names split, which is not a split"),
        ([DRAW, FEED, "pump_2 -> valve -> pump_2"], {}, "no intake supplies"),
        (
            [DRAW.replace("stage.draw", "mixer -> stage.draw -> split.rest"), "split.main -> mixer", FEED],
            {"split": 0.1},
            "has no pump",
        ),
        ([DRAW.replace("stage.draw", "mixer -> stage.draw"), FEED], {}, "nothing enters the second inlet of mixer"),
        (["draw -> -> out"], {}, "a unit is missing"),
        (
            [DRAW.replace("stage.draw", "split.main -> stage.draw -> mixer"), "split.rest -> mixer", FEED],
            {"split": 0},
            "no water reaches stage.draw",
        ),
        (
            [DRAW, "feed -> mixer -> pump_2 -> stage.feed -> split.rest -> out", "split.main -> mixer"],
            {"split": 1},
            "no way out",
        ),
        ("draw -> out", {}, "needs a list of paths"),
        ([DRAW, FEED], {"split": 1.2}, "fractions.split: 1.2 is out of range"),
        ([" -> ".join(["draw", *(f"pump_{n}" for n in range(MAX_UNITS + 1))])], {}, f"at most {MAX_UNITS} units"),
    ],
)
def test_faulty_paths_are_refused_as_the_case_is_read(paths, fractions, fault):
    with pytest.raises(pro.InputError, match=f"layouts.own.*{fault}"):
        own(paths, fractions)


def test_the_command_line_exits_with_2_and_names_the_port():
    paths = '["draw -> pump -> stage.draw", "feed -> feed_pump -> stage.feed -> out"]'
    done = CliRunner().invoke(main, ["simulate", "--set", "configuration=own", "--set", f"layouts.own.paths={paths}"])
    assert done.exit_code == 2
    assert "the outlet of stage.draw leads nowhere" in done.output


def pumped(plant):
    return plant.pump("pump", plant.draw_intake(), plant.draw_pressure(1))


def loose_end(plant):
    plant.turbine("turbine", plant.stage(pumped(plant)))


def port_used_twice(plant):
    diluted = plant.stage(pumped(plant))
    plant.discharge(plant.turbine("turbine", diluted))
    plant.discharge(plant.valve("valve", diluted))


def pressure_never_set(plant):
    plant.discharge(plant.turbine("turbine", plant.stage(plant.pump("pump", plant.draw_intake(), None))))


def pressure_set_twice(plant):
    diluted = plant.stage(pumped(plant))
    plant.set_pressure(diluted, 5e5)
    plant.discharge(plant.turbine("turbine", diluted))


def one_pressure_too_many_and_one_too_few(plant):
    diluted = plant.stage(pumped(plant))
    plant.set_pressure(diluted, 5e5)
    plant.discharge(plant.turbine("turbine", diluted, None))


def share_never_set(plant):
    for part in plant.split("split", plant.turbine("turbine", plant.stage(pumped(plant))), lambda: 1e-4):
        plant.discharge(part)


def exchanger_with_no_split(plant):
    exchanger = plant.exchanger("exchanger")
    draw = plant.pump("pump", plant.lift(exchanger, plant.draw_intake()), plant.draw_pressure(1))
    plant.discharge(plant.recover(exchanger, plant.stage(draw)))


def register(monkeypatch, layout, configuration):
    monkeypatch.setitem(CONFIGURATIONS, "mine", configuration)
    monkeypatch.setitem(layouts.LAYOUTS, "mine", layout)


@pytest.mark.parametrize(
    ("layout", "fault"),
    [
        (loose_end, "the outlet of turbine leads nowhere"),
        (port_used_twice, "the outlet of stage_1.draw is used twice"),
        (pressure_never_set, "1 degree of freedom.*between pump and stage_1.draw is never set"),
        (pressure_set_twice, "over-specified by 1.*outlet of stage_1.draw is set twice"),
        (one_pressure_too_many_and_one_too_few, "stage_1.draw is set twice.*outlet of turbine is never set"),
        (share_never_set, "the share of split is never set"),
        (exchanger_with_no_split, "both flows into exchanger are set"),
    ],
)
def test_a_faulty_layout_in_python_is_refused_before_any_solve(monkeypatch, layout, fault):
    register(monkeypatch, layout, Configuration(1, "faulty"))
    monkeypatch.setattr(startup.StartUp, "solve", lambda *_: pytest.fail("it was solved"))
    with pytest.raises(pro.InputError, match=fault):
        pro.simulate(pro.load_case("river_sea", {"configuration": "mine"}))


def test_a_function_whose_graph_belies_its_configuration_is_refused(monkeypatch):
    register(monkeypatch, lambda plant: layouts.LAYOUTS["single_pt"](plant), CONFIGURATIONS["swro_pro_external"])
    changes = {"configuration": "mine", "draw.salinity": "70 g/L", "draw.flow": "100 m3/h"}
    with pytest.raises(pro.InputError, match="no product, so its Configuration needs desalinates=False"):
        pro.simulate(pro.load_case("retrofit", changes))


@pytest.mark.parametrize(("name", "base"), [("module", "river_sea"), ("swro_pro_external", "swro_pro")])
def test_a_layout_behaves_the_same_under_any_name(monkeypatch, name, base):
    register(monkeypatch, lambda plant: layouts.LAYOUTS[name](plant), CONFIGURATIONS[name])
    ours, theirs = (pro.simulate(pro.load_case(base, {"configuration": one})) for one in ("mine", name))
    assert list(ours.keys()) == list(theirs.keys())
    assert ours.net_power_W == pytest.approx(theirs.net_power_W, rel=1e-6)
    assert ours.losses_W == pytest.approx(theirs.losses_W, rel=1e-4)


def test_membranes_alone_have_no_cost_of_electricity_under_any_name():
    with pytest.raises(pro.InputError, match="has no machines"):
        pro.optimize(own(["draw -> stage.draw -> out", "feed -> stage.feed -> out"]), "lcoe")
