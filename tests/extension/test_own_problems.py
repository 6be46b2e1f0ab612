"""A user's own objectives, constraints and metrics. Each is checked against the bundled one that says the same."""

import math

import pandas as pd
import pytest
from pyomo.environ import Constraint, inequality

import pro_flowsheet as pro
from pro_flowsheet.plant.case.metrics import METRICS, OBJECTIVES
from pro_flowsheet.plant.flowsheets import Configuration, register_layout

slow = pytest.mark.slow
BAR, AMBIENT = 1e5, 101325


def river(**changes):
    return pro.load_case("river_sea", changes)


def recovery(fs):
    return fs.stage_1.recovery[0]


def capped(most):
    return {"cap": lambda fs: recovery(fs) <= most}


@pytest.fixture(scope="module")
def limited():
    return pro.optimize(river(**{"limits.max_vessel_recovery": 0.3}))


@pytest.mark.parametrize(
    "rule",
    [
        lambda fs: recovery(fs) <= 0.3,
        lambda fs: recovery(fs) == 0.3,
        lambda fs: inequality(0.1, recovery(fs), 0.3),
        lambda fs: [recovery(fs) - 0.3 <= 0, fs.net_power >= 1],
    ],
)
def test_a_constraint_gives_the_optimum_and_the_shadow_price_of_the_like_limit(rule, limited):
    best = pro.optimize("river_sea", constraints={"cap": rule})
    assert best.power_density_W_m2 == pytest.approx(limited.power_density_W_m2, rel=1e-4)
    assert best.shadow_prices == {"cap": pytest.approx(limited.shadow_prices["limits.max_vessel_recovery"], rel=2e-3)}
    assert {note["key"] for note in best.notes if note["kind"] == "active_bound"} == {"cap"}
    assert pro.simulate(best).net_power_W == pytest.approx(best.net_power_W, rel=1e-5)


@pytest.mark.parametrize(
    ("objective", "key", "number", "unit"),
    [
        ("power_density", "limits.max_pressure", 150.0, "psi"),
        ("lcoe", "limits.min_power_density", 3.7, "W/m2"),
        ("specific_energy", "limits.min_net_power", 0.05, "kW"),
        ("net_power", "feed.available_flow", 5.0, "m3/day"),
    ],
)
def test_a_shadow_price_is_the_slope_of_the_optimum_in_the_units_of_the_case(objective, key, number, unit):
    down, best, up = (pro.optimize(river(**{key: f"{number * n} {unit}"}), objective) for n in (0.998, 1, 1.002))
    metric = METRICS[objective].key
    assert best.shadow_prices[key] == pytest.approx((up[metric] - down[metric]) / (0.004 * number), rel=5e-3)
    assert best.shadow_prices[key] != 0


def test_what_does_not_bind_has_a_shadow_price_of_zero():
    best = pro.optimize(river(**{"limits.max_pressure": "20 bar"}), constraints=capped(0.99))
    assert best.shadow_prices == {"limits.max_pressure": 0, "cap": 0}


def test_a_function_is_maximized_unless_it_is_to_be_minimized(tmp_path):
    most = pro.optimize("river_sea", lambda fs: fs.net_power)
    assert most.objective_value == most.net_power_W == pytest.approx(pro.optimize("river_sea").net_power_W, rel=1e-5)
    least = pro.optimize("river_sea", lambda fs: fs.lcoe, sense="minimize")
    assert least.objective_value == pytest.approx(pro.optimize("river_sea", "lcoe").lcoe_USD_kWh, rel=1e-5)
    least.save(tmp_path / "least.json")
    pro.write_report(pro.load_result(tmp_path / "least.json"), tmp_path / "least.html")
    assert "optimized for the least of your own objective" in (tmp_path / "least.html").read_text(encoding="utf-8")


def test_a_constraint_that_cannot_be_met_is_named():
    with pytest.raises(pro.InfeasibleError, match=r"greedy: its value of 57\.2\d* is beyond its lower bound of 100"):
        pro.optimize("river_sea", constraints={"greedy": lambda fs: fs.net_power >= 100})


@slow
def test_a_comparison_holds_each_plant_to_the_constraints_and_ranks_by_the_sense(limited):
    names = ["single_pt", "single_px"]
    table = pro.compare(
        "river_sea", lambda fs: -fs.power_density, names, constraints=capped(0.3), sense="minimize", workers=2
    )
    assert list(table.index) == names[::-1]
    assert table["objective_value"].iloc[0] == pytest.approx(-limited.power_density_W_m2, rel=1e-4)
    assert all(result.stages[0]["recovery"] <= 0.3 for result in table.results.values())


@pytest.mark.slow
def test_an_optimized_sweep_holds_the_constraints_and_is_resumed_by_no_others(limited, tmp_path):
    def swept(most):
        grid = {"machines.pump_efficiency": [0.8, river().machines.pump_efficiency]}
        return pro.sweep("river_sea", grid, optimize=True, constraints=capped(most), output=tmp_path / "out.csv")

    last = swept(0.3).iloc[-1]
    assert last["power_density_W_m2"] == pytest.approx(limited.power_density_W_m2, rel=1e-4)
    assert last["shadow_prices_cap"] == pytest.approx(limited.shadow_prices["limits.max_vessel_recovery"], rel=2e-3)
    assert len(swept(0.3)) == 2
    with pytest.raises(pro.InputError, match="holds another sweep: its functions"):
        swept(0.4)


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (
            lambda: pro.sweep("river_sea", {"draw.pressure": "9 bar"}, constraints=capped(0.3)),
            "only in an optimization",
        ),
        (lambda: pro.build("river_sea", sense="minimize"), "only in an optimization"),
        (lambda: pro.optimize("river_sea", constraints=[capped]), "give each a name"),
        (lambda: pro.optimize("river_sea", sense="best"), "sense: 'best' is not known"),
        (lambda: pro.optimize("river_sea", "pump_power"), "no sense of its own"),
        (lambda: pro.optimize("river_sea", "saving"), "makes no product water"),
        (lambda: pro.register_metric(pro.Metric("npv", "Mine", "", recovery)), "already has npv"),
        (lambda: pro.register_metric(pro.Metric("mine", "Mine", "furlongs of", recovery)), "not a known unit"),
    ],
)
def test_what_would_be_ignored_or_misread_is_refused(call, fault):
    with pytest.raises(pro.InputError, match=fault):
        call()


@pytest.mark.parametrize("way", ["inequality", "bound"])
@slow
def test_a_layouts_own_inequality_is_reported_and_obeyed(way):
    @register_layout("capped", Configuration(1, "a pump and a turbine, with a cap on the recovery"))
    def layout(plant):
        draw = plant.pump("draw_pump", plant.draw_intake(), plant.draw_pressure(1))
        plant.discharge(plant.turbine("turbine_1", plant.stage(draw)))
        if way == "bound":
            recovery(plant.fs).setub(0.3)
        else:
            plant.fs.cap = Constraint(expr=recovery(plant.fs) <= 0.3)

    case, name = river(configuration="capped"), "cap" if way == "inequality" else "stage_1.recovery[0.0]"
    assert [note["key"] for note in pro.simulate(case).notes if note["kind"] == "violation"] == [name]
    twin = pro.optimize(river(configuration="single_pt", **{"limits.max_vessel_recovery": 0.3}))
    best = pro.optimize(case)
    assert best.net_power_W == pytest.approx(twin.net_power_W, rel=1e-4)
    assert best.shadow_prices[name] == pytest.approx(twin.shadow_prices["limits.max_vessel_recovery"], rel=2e-3)
    with pytest.raises(pro.InputError, match="is an inequality of the layout too"):
        pro.optimize(case, constraints={name: lambda fs: fs.net_power >= 1})
    assert pro.design(case, pd.DataFrame({"hours": [8000]})).peak_power_W == pytest.approx(twin.net_power_W, rel=1e-4)


@pytest.mark.slow
def test_a_registered_metric_is_in_every_output_and_is_an_objective(tmp_path):
    def lift(fs):
        return fs.draw_pump.outlet.pressure[0] - AMBIENT

    pro.register_metric(pro.Metric("lift", "Pump's lift", "psi", lift, "minimize", needs=("machines",)))
    assert pro.simulate("river_sea").lift_psi == pytest.approx(14 * 14.503774)
    assert "lift_psi" not in pro.simulate("brine_sewage")
    best = pro.optimize(river(**{"optimize.objective": "lift", "limits.min_power_density": "3 W/m2"}))
    assert best.power_density_W_m2 == pytest.approx(3, rel=1e-4)
    table = pro.sweep("river_sea", {"draw.pressure": "10, 14 bar"})
    best.save(tmp_path / "best.json")
    del METRICS["lift"]
    saved = pro.load_result(tmp_path / "best.json")
    pro.write_report(saved, tmp_path / "best.html")
    pro.save_table(saved, tmp_path / "best.xlsx")
    assert "Pump&#39;s lift" in (tmp_path / "best.html").read_text(encoding="utf-8")
    assert ["Pump's lift", "psi"] in pd.read_excel(tmp_path / "best.xlsx")[["Figure", "Unit"]].to_numpy().tolist()
    assert pro.plot_sweep(table, figure="lift").get_ylabel() == "Pump's lift, psi"
    assert pro.simulate(saved).net_power_W == pytest.approx(best.net_power_W, rel=1e-5)


@slow
@pytest.mark.parametrize("name", list(OBJECTIVES))
def test_every_objective_beats_its_start_and_its_neighbours(name):
    metric = METRICS[name]
    paying = {"costs.electricity": "2 USD/kWh", "optimize.vary": "draw.pressure"}
    case = pro.load_case("swro_pro" if "product" in metric.needs else "river_sea", paying)
    start = case.numbers["draw.pressure"]
    low, high = 0.8 * start, 1.2 * start
    best = pro.optimize(case.with_values({"optimize.bounds.draw.pressure": [f"{low} Pa", f"{high} Pa"]}), name)
    found = best.case.numbers["draw.pressure"]
    for pressure in (start, max(low, 0.97 * found), min(high, 1.03 * found)):
        other = pro.simulate(case.with_numbers({"draw.pressure": pressure}))[metric.key]
        assert (best[metric.key] - other) * (1 if metric.maximize else -1) >= -1e-4 * abs(other)


def test_a_comparison_names_a_mistake_in_the_objective_once():
    def root(fs):
        return math.sqrt(fs.net_power)

    with pytest.raises(pro.InputError, match=r"the function root .* fails") as error:
        pro.compare("river_sea", objective=root, configurations=["single_pt", "single_px"])
    assert len(str(error.value).splitlines()) == 1


def test_a_sweep_refuses_a_function_that_fails_for_every_plant_and_no_other():
    def second(fs):
        return fs.stage_2.recovery[0]

    with pytest.raises(pro.InputError, match=r"^objective: the function second .* fails"):
        pro.sweep("river_sea", {"draw.salinity": "30, 35 g/L"}, optimize=second)
    capped = {"cap": lambda fs: second(fs) <= 0.5}
    table = pro.sweep("river_sea", {"configuration": ["single_pt", "dual_pt"]}, optimize=True, constraints=capped)
    assert table["status"].tolist() == ["bad_input", "ok"]


def test_an_equality_is_one_active_bound():
    best = pro.optimize("river_sea", constraints={"held": lambda fs: recovery(fs) == 0.3})
    assert [(note["code"], note["key"]) for note in best.notes if note["kind"] == "active_bound"] == [
        ("own_equality", "held")
    ]
