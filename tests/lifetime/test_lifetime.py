"""A plant's life, against `simulate`, `operate` and integrations that are written out here."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import pro_flowsheet as pro
from pro_flowsheet.cli import main

HOURS = 8766
CHANNEL = {"height": "0.8 mm", "porosity": 0.88, "mass_transfer": "schock_miquel", "friction": "schock_miquel"}
CASE = pro.load_case(
    "fouling",
    {
        "solution.model": "ideal_nacl",
        "draw": {"salinity": "65 g/L", "flow": "300 m3/h", "pressure": "25 bar"},
        "feed.flow": "250 m3/h",
        **{"module.vessels": 100, "module.draw_channel": CHANNEL, "module.feed_channel": CHANNEL},
        "fouling": {
            "permeability_halves_at": "120 m3/m2",
            "structure_doubles_at": "80 m3/m2",
            "friction_doubles_at": "50 m3/m2",
            "salt_permeability_rise_per_year": 0.1,
        },
        "cleaning": {"interval": "0.1 year", "downtime": "12 h", "recovery": 0.9, "cost": "0.05 USD/m2"},
        **{"costs.utilization": 1.0, "costs.lifetime_years": 6, "costs.membrane_life_years": 3},
    },
)
CLEAN = {"fouling": None, "cleaning": None}
MONEY = {
    "costs.tax_rate": 0.3,
    "costs.electricity_escalation_per_year": 0.03,
    "costs.lump_sums": {"pipeline": {"amount": "50 kUSD"}},
    "costs.utilization": 0.8,
}
SEASONS = pd.DataFrame({"season": ["wet", "dry"], "hours": [3000, 5000], "draw.salinity (g/L)": [58, 70]})


def codes(life):
    return [note["code"] for note in life.notes]


def by_hand(case, loads, age=0.0):
    """The case with the laws of fouling written into its own keys. Only the first stage's load can foul a channel."""
    return pro.simulate(
        case.with_values(
            CLEAN
            | {
                "membrane.water_permeability": [f"{2.5 / (1 + load / 120)} LMH/bar" for load in loads],
                "membrane.structural_parameter": [f"{564 * (1 + load / 80)} um" for load in loads],
                "membrane.salt_permeability": f"{0.39 * (1 + 0.1 * age)} LMH",
                "module.feed_channel.friction_multiplier": 1 + loads[0] / case.numbers["fouling.friction_doubles_at"],
            }
        )
    )


@pytest.fixture(scope="module")
def held():
    return pro.lifetime(CASE, hold=True)


def test_each_year_s_energy_is_that_of_an_independent_solver(held):
    assert held.table["energy_MWh"].tolist() == pytest.approx([487.29, 435.44, 390.04] * 2, rel=1e-3)


def test_the_net_present_value_and_the_cost_of_electricity_are_those_of_the_cash_flow(held):
    years, discount = held.table, 1.06 ** -np.arange(1, 7)
    assert years["cleaning_USD"].tolist() == pytest.approx([10 * 0.05 * 10_000] * 6)
    assert years["replacement_USD"].tolist() == pytest.approx([0, 0, 12 * 10_000, 0, 0, 0])
    assert years["revenue_USD"].tolist() == pytest.approx(200 * years["energy_MWh"])
    assert held.npv_USD == pytest.approx(years["cash_flow_USD"] @ discount - held.capital_cost_USD, rel=1e-12)
    costs = held.capital_cost_USD + (years["revenue_USD"] - years["cash_flow_USD"]) @ discount
    assert held.lcoe_USD_kWh == pytest.approx(costs / (1000 * years["energy_MWh"] @ discount), rel=1e-10)
    assert (held.cleanings, held.renewals, held.running_hours) == (60, 1, pytest.approx(HOURS - 120))


def test_a_load_and_an_age_change_a_simulation_as_their_laws_say():
    fouled = pro.simulate(CASE.with_values({"fouling.load": "40 m3/m2", "fouling.age_years": 2}))
    assert fouled.net_power_W == pytest.approx(by_hand(CASE, [40], 2).net_power_W, rel=1e-5)


def test_a_plant_that_never_fouls_has_the_figures_of_its_simulation():
    case = CASE.with_values(CLEAN | MONEY | {"costs.electricity": "0.5 USD/kWh", "costs.lifetime_years": 6.5})
    life, point = pro.lifetime(case, hold=True), pro.simulate(case)
    for key in ("npv_USD", "lcoe_USD_kWh", "irr_percent", "discounted_payback_years", "paying_electricity_USD_kWh"):
        assert life[key] == pytest.approx(point[key], rel=1e-6)
    assert codes(life).count("clean_membranes") == 1


@pytest.mark.slow
def test_so_has_a_hybrid_that_is_counted_against_an_existing_plant():
    case = pro.load_case("retrofit", MONEY | {"swro.existing.recovery": 0.5, "costs.membrane_life_years": 7})
    life, point = pro.lifetime(case, hold=True), pro.simulate(case)
    for key in ("npv_USD", "pro_npv_USD", "added_capital_USD", "lcoe_USD_kWh"):
        assert life[key] == pytest.approx(point[key], rel=1e-5)


@pytest.mark.slow
def test_a_hybrid_that_is_cleaned_buys_the_pump_that_its_swro_plant_needs_alone():
    case = pro.load_case("swro_pro", {"costs.lifetime_years": 1})
    cleaned = pro.lifetime(case.with_values({"cleaning": CASE.to_dict()["cleaning"]}), hold=True)
    plain, hybrid = (
        pro.simulate(one).unit_costs["swro.high_pressure_pump"]["capital_USD"]
        for one in (case.with_values({"configuration": "swro"}), case)
    )
    assert hybrid < 0.9 * plain
    assert cleaned.unit_capital_USD["swro.high_pressure_pump"] == pytest.approx(plain)


@pytest.mark.slow
def test_the_life_of_membranes_that_foul_is_chosen_even_if_the_case_gives_none():
    best = pro.lifetime(
        CASE.with_values({"cleaning": None, "costs.membrane_life_years": None}), None, "lcoe", hold=True
    )
    assert best.decisions == pro.lifetime(CASE.with_values({"cleaning": None}), None, "lcoe", hold=True).decisions


@pytest.mark.slow
def test_through_seasons_it_has_those_of_its_year():
    case = CASE.with_values(CLEAN | MONEY)
    life, year = pro.lifetime(case, SEASONS), pro.operate(case, SEASONS)
    for key in ("npv_USD", "annual_energy_MWh", "capital_cost_USD", "running_hours"):
        assert life[key] == pytest.approx(year[key], rel=1e-4)
    assert life.unread_keys == ["costs.utilization"]


@pytest.mark.slow
def test_each_of_two_stages_gathers_its_own_load_through_seasons_and_cleanings():
    dual = {"configuration": "dual_2px", "draw.pressure": ["30 bar", "18 bar"], "fouling.friction_doubles_at": "1e9 m"}
    case = CASE.with_values(
        dual | {"costs.lifetime_years": 1, "cleaning.interval": "0.5 year", "cleaning.downtime": "0 h"}
    )
    seasons = SEASONS.assign(**{"fouling.strength": [3, 0.5]})
    share, state, left = 8000 / HOURS, np.zeros(3), np.zeros(2)

    def rates(years, state, salinity, strength):
        point = by_hand(case.with_values({"draw.salinity": f"{salinity} g/L"}), state[:2], years)
        metres = [strength * stage["mean_flux_LMH"] / 1000 for stage in point.stages]
        return share * HOURS * np.array([*metres, point.net_power_W / 1e6])

    for span, season in (((0, 3 / 8), (58, 3)), ((3 / 8, 0.5), (70, 0.5)), ((0.5, 1), (70, 0.5))):
        if span[0] == 0.5:
            state[:2] = left + 0.1 * (state[:2] - left)
        state = solve_ivp(rates, span, state, args=season, rtol=1e-5, atol=1e-4).y[:, -1]
    life = pro.lifetime(case, seasons, hold=True)
    assert life.annual_energy_MWh == pytest.approx(state[2], rel=2e-3)
    assert life.timeline.filter(like="load").iloc[-1].tolist() == pytest.approx(state[:2], rel=2e-3)


@pytest.mark.slow
def test_a_plant_that_fouling_stops_says_when_and_why_and_makes_nothing_until_it_is_renewed():
    fast = {"fouling.friction_doubles_at": "1 m3/m2", "fouling.salt_permeability_rise_per_year": 0, "cleaning": None}
    case = CASE.with_values(fast)
    last = brentq(lambda load: by_hand(case, [load]).net_power_W, 1, 100, xtol=1e-3)
    loads = np.linspace(0, last, 21)
    points = [by_hand(case, [load]) for load in loads]
    hours_per_metre = np.array([1000 / point.stages[0]["mean_flux_LMH"] for point in points])
    life = pro.lifetime(case, hold=True)
    (note,) = (note for note in life.notes if note["code"] == "stopped_by_fouling")
    assert note["value"] == pytest.approx(np.trapezoid(hours_per_metre, loads) / HOURS, rel=5e-3)
    assert "lose power" in note["text"]
    energy = np.trapezoid(hours_per_metre * [point.net_power_W / 1e6 for point in points], loads)
    assert life.table["energy_MWh"].tolist() == pytest.approx([energy, 0, 0] * 2, rel=5e-3)


@pytest.mark.slow
def test_a_limit_that_fouling_breaks_stops_the_plant_before_every_cleaning():
    values = {"limits.min_power_density": "6 W/m2", "fouling.salt_permeability_rise_per_year": 0.02}
    life = pro.lifetime(CASE.with_values(values | {"costs.lifetime_years": 0.5}))
    running = life.timeline.query("status == 'ok'")
    assert running["end_power_W"].tolist() == pytest.approx([6 * 10_000] * 5, rel=2e-3)
    assert "limits.min_power_density" in life.warnings[0]


@pytest.mark.slow
def test_a_plant_that_is_retuned_keeps_within_its_ratings_and_a_finer_integration_agrees():
    life = pro.lifetime(CASE, SEASONS)
    assert life.violations == []
    assert "ratings.feed_pump_1.power" in life.notes[codes(life).index("held_back_by_ratings")]["text"]
    assert life.annual_energy_MWh == pytest.approx(
        pro.lifetime(CASE, SEASONS, resolution=4).annual_energy_MWh, rel=2e-3
    )
    end = life.timeline[life.timeline["status"] == "ok"].iloc[-1]
    state = {"fouling.load": f"{end['stage_1_load_m3_m2']} m3/m2", "fouling.age_years": end["end_years"] - 3}
    best = pro.optimize(life.case.with_values(state | {"draw.salinity": "70 g/L"}), "net_power")
    assert end["end_power_W"] == pytest.approx(best.net_power_W, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("hold", [False, True])
def test_a_season_without_enough_water_is_not_blamed_on_fouling(hold):
    seasons = SEASONS.assign(**{"feed.available_flow (m3/h)": [300, 100 if hold else 0]})
    life = pro.lifetime(CASE, seasons, hold=hold)
    assert "stopped_when_clean" in codes(life)
    assert "stopped_by_fouling" not in codes(life)
    assert life.timeline.query("period == 'dry'")["end_power_W"].max() == 0


@pytest.mark.exhaustive
@pytest.mark.parametrize("objective", ["npv", "lcoe"])
def test_no_other_schedule_beats_the_chosen_one(objective):
    best = pro.lifetime(CASE, objective=objective, hold=True)
    assert list(best.decisions) == ["cleaning.interval", "costs.membrane_life_years"]
    grid = {"cleaning.interval": "0.03, 0.06, 0.12, 0.25, 0.5 year", "costs.membrane_life_years": "1, 2, 3, 6"}
    others = pro.sweep(CASE, grid, subject="lifetime", hold=True)
    assert (
        best.npv_USD >= others["npv_USD"].max()
        if objective == "npv"
        else best.lcoe_USD_kWh <= others["lcoe_USD_kWh"].min()
    )
    assert pro.lifetime(best.case, hold=True).npv_USD == pytest.approx(best.npv_USD, rel=1e-4)


@pytest.mark.exhaustive
def test_the_chosen_size_does_not_depend_on_the_start_and_beats_its_neighbours():
    case = pro.load_case("fouling", {"optimize.vary": ["module.vessels"], "costs.lifetime_years": 10})
    small, large = (pro.lifetime(case.with_values({"module.vessels": n}), None, "npv", hold=True) for n in (60, 900))
    assert small.npv_USD == pytest.approx(large.npv_USD, rel=2e-3)
    sizes = [round(factor * small.decisions["module.vessels"]) for factor in (0.85, 1.15)]
    assert pro.sweep(case, {"module.vessels": sizes}, subject="lifetime", hold=True)["npv_USD"].max() < small.npv_USD


@pytest.mark.slow
def test_a_size_that_makes_no_difference_to_the_cost_of_electricity_is_said_to_be_open():
    vary = ["module.vessels", "draw.flow", "feed.flow", "machines.exchanger_efficiency"]
    case = CASE.with_values(CLEAN | {"configuration": "single_pt", "draw.pressure": "15 bar", "optimize.vary": vary})
    best = pro.lifetime(case, None, "lcoe", hold=True)
    assert {"size_not_determined", "decision_not_read"} <= set(codes(best))
    assert list(best.decisions) == vary[:3]


def test_other_studies_say_that_they_do_not_choose_the_schedule():
    case = CASE.with_values({"optimize.vary": ["draw.pressure", "cleaning.interval", "costs.membrane_life_years"]})
    best = pro.optimize(case, "npv")
    assert list(best.decisions) == ["draw.pressure"]
    assert codes(best).count("decided_by_lifetime") == 2


def test_keys_without_effect_on_a_life_are_listed():
    values = {"module.feed_channel.friction": "none", "fouling.load": "9 m3/m2", "costs.lifetime_years": 0.2}
    assert set(pro.lifetime(CASE.with_values(values), hold=True).unread_keys) == {
        "fouling.friction_doubles_at",
        "fouling.load",
    }


@pytest.mark.parametrize(
    ("values", "arguments", "message"),
    [
        ({"cleaning.downtime": "40 days"}, {}, "cleaning.downtime: 40 days leaves no time to run"),
        ({"cleaning.recovery": 90}, {}, "cleaning.recovery: 90 is out of range"),
        ({"cleaning.interval": 30}, {}, "cleaning.interval: 30 has no unit"),
        ({"cleaning.interval": "1 h", "cleaning.downtime": "0 h"}, {"hold": True}, "makes 52,596 cleanings"),
        ({"fouling.structure_doubles_at": "80 m3"}, {}, "is not a volume of permeate per area"),
        ({"configuration": "module"}, {}, "has no machines"),
        (CLEAN | {"costs.membrane_life_years": None}, {"objective": "npv"}, "nothing to choose"),
        ({"optimize.bounds": {"cleaning.interval": ["1 h", "1 year"]}}, {"objective": "npv"}, "to leave time to run"),
        ({}, {"objective": "net_power"}, "objective: 'net_power' is not known"),
        ({}, {"years": 2}, "none is given"),
        ({}, {"table": pd.DataFrame({"hours": [1], "fouling.load (m3/m2)": [5]})}, "lifetime works this out"),
        ({}, {"table": pd.DataFrame({"hours": [1] * 400})}, "at most 366 periods"),
    ],
)
def test_bad_input_is_refused_with_its_cause(values, arguments, message):
    with pytest.raises(pro.InputError, match=message):
        pro.lifetime(CASE.with_values(values), **arguments)


def test_a_failed_solve_gives_no_lifetime(monkeypatch):
    def fail(self, case):
        raise pro.ConvergenceError("it did not converge.")

    monkeypatch.setattr("pro_flowsheet.studies.lifetime.plant.Holder.tuned", fail)
    with pytest.raises(pro.ConvergenceError, match=r"with a load of 0 m3/m2.*did not converge"):
        pro.lifetime(CASE, hold=True)


@pytest.mark.slow
def test_the_command_writes_every_output_and_its_saved_result_runs_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        done = CliRunner().invoke(main, ["lifetime", *arguments])
        assert done.exit_code == 0, done.output
        return done.stdout

    assert "Cash flow" in run("--save", "life.json", "--plot", "life.png", "--report", "life.html")
    again = json.loads(run("life.json", "--json", "--save", "life.xlsx"))
    assert again["npv_USD"] == pytest.approx(json.loads((tmp_path / "life.json").read_text())["npv_USD"], rel=1e-3)
    assert {"Cash flow", "Timeline"} <= set(pd.read_excel("life.xlsx", sheet_name=None))
    assert "Cash flow" in (tmp_path / "life.html").read_text(encoding="utf-8")
