"""A result lists a key as unread if and only if changing that key changes nothing."""

import pytest
from click.testing import CliRunner

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.model.physics.membrane import SLOPES
from pro_flowsheet.plant.case.choices import CONFIGURATIONS, Configuration
from pro_flowsheet.plant.case.keys import numeric_keys
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.flowsheets import Plant, layouts
from pro_flowsheet.studies.simulation.simulator import Simulator

FLAT = {"height": "1 mm", "width": "1 m", "porosity": 0.9, "hydraulic_diameter": "1.2 mm"}
FIXED = {
    "mass_transfer": "5e-5 m/s",
    "friction": "0.2 bar",
    "friction_multiplier": 1.5,
    "mass_transfer_multiplier": 0.8,
}
#: Every plant pays, so that each price counts, and breaks every limit, so that its value shows among the violations.
EVERY_TABLE = {
    "stages": 2,
    "solution": {"temperature": "24 degC", "viscosity": "1 mPa*s", "diffusivity": "1.5e-9 m2/s"},
    "swro": {
        "seawater_flow": "1 m3/h",
        "seawater_salinity": "35 g/L",
        "recovery": [0.45, 0.7],
        "pressure_margin": "1 bar",
        "pretreatment": "0.1 kWh/m3",
        "brine_to_pro": 0.8,
    },
    "draw": {"salinity": "70 g/L", "flow": "0.4 m3/h", "temperature": "25 degC", "pretreatment": "0.01 kWh/m3"},
    "feed": {"salinity": "0.5 g/L", "flow": "0.7 m3/h", "pretreatment": "0.01 kWh/m3"},
    "membrane": {
        "water_permeability": "1 LMH/bar",
        "salt_permeability": "0.2 LMH",
        "structural_parameter": "400 um",
        **dict.fromkeys(SLOPES, "0.01 1/bar"),
        "fouling_factor": 0.9,
        "reflection_coefficient": 0.99,
        "heat_transfer_coefficient": "200 W/m2/K",
    },
    "module": {"element_area": "8 m2", "element_length": "2 m", "elements": 2, "area_split": [1.0, 0.8]},
    "machines": {"exchanger_efficiency": 0.97, "exchanger_leakage": 0.01, "exchanger_mixing": 0.02},
    "costs": {
        "high_pressure": "1 bar",
        "capital_recovery_per_year": 0.12,
        "vessel": "10 USD",
        "intake": "3 USD/(m3/h)",
        **{f"{water}_pretreatment_capital": "2 USD/(m3/h)" for water in ("draw", "feed", "seawater")},
        "electricity": "5 USD/kWh",
        **{f"{water}_pretreatment": "0.001 USD/m3" for water in ("draw", "feed", "seawater")},
    },
    "limits": {
        **{f"{side}_flow": ["5 m3/h", "9 m3/h"] for side in ("draw", "feed")},
        **dict.fromkeys(("max_pressure", "max_pressure_drop", "max_vessel_pressure_drop"), "0.001 bar"),
        **dict.fromkeys(("max_recovery", "max_vessel_recovery"), 0.001),
        "max_flux": "0.1 LMH",
        "min_power_density": "500 W/m2",
        "min_specific_energy": "50 kWh/m3",
        "min_net_power": "1 MW",
        "max_pass_pressure": "1 bar",
        **dict.fromkeys(("max_pass_flux", "max_lead_flux"), "0.1 LMH"),
        **dict.fromkeys(("max_product_salinity", "max_discharge_salinity"), "0.001 g/L"),
    },
}
FIBRES = {"inner_diameter": "0.6 mm", "outer_diameter": "1 mm", "packing_fraction": 0.5, "draw_side": "bore"}
PASS = {"element": "sw30hrle_4040", "elements": 2, "vessels": 2, "fouling_factor": 0.9}
OWN_PASS = PASS | {"water_permeability": "3 LMH/bar", "salt_permeability": "0.2 LMH", "channel": FLAT | FIXED}
OWN_PASS |= {"reference_temperature": "20 degC", "transport_law": "SKK", "reflection_coefficient": 0.995}
REAL_PASSES = {
    "swro.seawater_flow": None,
    "swro.product_flow": "0.3 m3/h",
    "swro.pass_1": PASS | {"channel": {"width": "4 m", "hydraulic_diameter": "0.9 mm"}},
    "swro.pass_2": OWN_PASS,
    "swro.existing": {"recovery": [0.5, 0.7], "pass_1_vessels": 2, "pass_2_vessels": 2},
    "costs.swro_is_sunk": True,
    **{f"{table}.pretreatment_recovery": 0.95 for table in ("draw", "feed", "swro")},
    **{f"swro.{machine}_efficiency": 0.93 for machine in ("pump", "exchanger")},
    **{"swro.exchanger_pressure_loss": "0.4 bar", "swro.exchanger_leakage": 0.02, "swro.exchanger_mixing": 0.01},
    **{"swro.membrane_price": "20 USD/m2", "swro.pump_price": "1 USD/W", "swro.exchanger_price": "400 USD/(m3/h)"},
}
BY_POWER, BY_FLOW = ("pump", "turbine"), ("exchanger", "intake", "outfall")
BY_FLOW += tuple(f"{water}_pretreatment_capital" for water in ("draw", "feed", "seawater"))
OVER_THE_YEARS = {
    "fouling": {"load": "10 m3/m2", "age_years": 1, "salt_permeability_rise_per_year": 0.1},
    **{f"fouling.{name}_at": "100 m3/m2" for name in ("permeability_halves", "structure_doubles", "friction_doubles")},
    "cleaning": {"interval": "30 days", "downtime": "6 h", "recovery": 0.9, "cost": "0.1 USD/m2"},
    **{f"costs.curves.{name}": {"exponent": 0.7, "size": "1 kW", "largest": "1e-9 W"} for name in BY_POWER},
    **{f"costs.curves.{name}": {"exponent": 0.7, "size": "2 m3/h", "largest": "1e-9 m3/h"} for name in BY_FLOW},
    **{"costs.outfall": "4 USD/(m3/h)", "costs.vessel_area": "5 m2", "costs.fixed_running_cost": "3 USD/year"},
    **{"costs.tax_rate": 0.2, "costs.depreciation_years": 7, "costs.electricity_escalation_per_year": 0.01},
    **{"costs.membrane_life_years": 5, "costs.lump_sums": {"pipeline": {"amount": "9 USD", "year": 2}}},
}
MODELS = {
    "aged": {"module.draw_channel": FLAT, "module.feed_channel": FLAT, **OVER_THE_YEARS},
    "flat": {"module.draw_channel": FLAT, "module.feed_channel": FLAT | FIXED, "feed.pressure": "0.3 bar"},
    "fixed": {
        "module.draw_channel": FLAT | FIXED,
        "module.feed_channel": FIXED,
        "module.fibres": FIBRES,
        "membrane.transport_law": "SKK",
        "feed.temperature": "20 degC",
        "swro.energy_recovery": False,
    },
    "fibres": {
        **REAL_PASSES,
        "solution.model": "seawater",
        "module.draw_channel": FLAT,
        "module.feed_channel": FIXED,
        "module.fibres": FIBRES | {"core_diameter": "2 cm", "length": "2.5 m"},
        "module.energy_balance": True,
    },
}
#: For each key that takes a word or acts in steps, two values, of which the case has at most one.
CHOICES = {
    "stages": (2, 1),
    "costs.lump_sums.pipeline.year": (2, 3),
    **{f"costs.curves.{name}.installed": (True, False) for name in (*BY_POWER, *BY_FLOW)},
    "costs.high_pressure": ("1 bar", "200 bar"),
    "solution.model": ("nacl", "seawater"),
    "swro.energy_recovery": (True, False),
    "membrane.orientation": ("active_layer_facing_draw", "active_layer_facing_feed"),
    "module.flow_pattern": ("co_current", "counter_current"),
    "module.energy_balance": (True, False),
    "module.vessels": (1, 2),
    **dict.fromkeys(("costs.swro_is_sunk", "machines.pump_part_load", "machines.turbine_part_load"), (True, False)),
    "machines.turbine_jets": (2, 3),
    **{f"swro.pass_{number}.{count}": (2, 3) for number in (1, 2) for count in ("elements", "vessels")},
    **{f"swro.existing.pass_{number}_vessels": (2, 3) for number in (1, 2)},
    "module.fibres.draw_side": ("bore", "shell"),
}
BUILT_IN = list(CONFIGURATIONS)


def plant(configuration, model):
    available = {f"{water}.available_flow": "0.01 m3/h" for water in ("draw", "feed")}
    case = pro.load_case(EVERY_TABLE, MODELS[model] | available | {"configuration": configuration})
    staged = case.stage_count > 1 and case.layout.staged_pressures
    return case.with_values({"draw.pressure": ["16 bar", "12 bar"] if staged else "16 bar"})


def changed(key, value):
    if key in CHOICES:
        return next(other for other in CHOICES[key] if str(other) != str(value))
    if isinstance(value, tuple):
        return [changed(key, value[0]), *value[1:]]
    if key.endswith("temperature"):  # 2 % is 6 K, which changes a pass's A by a fifth and moves its mesh for good
        return value.text_for(value.si - 0.5)
    if key.endswith("reflection_coefficient"):  # 2 % less triples the salt that crosses, with the same effect
        return 0.9999 * value
    return value.text_for(0.98 * value.si) if isinstance(value, Quantity) else 0.98 * value


def figures(data, rough=False, prefix=""):
    if not isinstance(data, dict | list):
        return {prefix: pytest.approx(data, rel=1e-7, abs=1e-9) if rough and isinstance(data, float) else data}
    parts = data.items() if isinstance(data, dict) else enumerate(data)
    # The checks hold only rounding, and the assumptions only say which prices are the user's own. The
    # notes' texts are compared.
    kept = ((key, part) for key, part in parts if key not in ("checks", "cost_assumptions", "notes"))
    return {name: leaf for key, part in kept for name, leaf in figures(part, rough, f"{prefix}.{key}").items()}


def assert_listed_if_idle(case, words):
    simulator = Simulator()
    from_cold = figures(simulator.solve(case).to_dict(), rough=True)
    result = simulator.result()
    values = {key: value for key, value, _ in case.entries()}
    rebuilding = [*(key for key in CHOICES if key != "costs.high_pressure"), "module.elements", "module.area_split"]
    skipped = ["format_version", "title", "configuration", "optimize.bounds", *([] if words else rebuilding)]
    skipped += [key for key, value in values.items() if isinstance(value, str) and key not in CHOICES]
    if case.configuration == "swro_pro_retrofit":  # it keeps the plain plant's units, so none of them is ever smaller
        skipped.append("costs.swro_is_sunk")
    if case.configuration == "swro_recycle" and case.costs.swro_is_sunk:  # no unit outgrows the plain plant's
        skipped.append("costs.capital_recovery_per_year")
    tried, idle = [key for key in values if key not in skipped], []
    for key in tried:
        solver = Simulator() if key in rebuilding else simulator
        # The last change may have moved a mesh, so a plant that is used again is compared with itself as it now is.
        before = from_cold if key in rebuilding else figures(solver.solve(case).to_dict(), rough=True)
        if figures(solver.solve(case.with_values({key: changed(key, values[key])})).to_dict()) == before:
            idle.append(key)
    assert set(idle) == set(tried) & {*result.unread_keys, *result.unread_defaults}


def test_the_trial_cases_hold_every_numeric_key():
    cases = [plant("single_px", model).with_values({"module.draw_channel": FLAT | FIXED}) for model in MODELS]
    cases.append(cases[-1].with_values({"swro.pass_1": OWN_PASS}))
    # Those of analysed waters are tried in tests/waters, as each needs the chemistry fitted anew.
    of_analyses = ("analysis.", "dosed_ph", "max_saturation.", "feed_salt_permeability")
    others = {key for key in numeric_keys(pro.Case) if not any(part in key for part in of_analyses)}
    assert {key for case in cases for key, _, _ in case.entries()} >= others


@pytest.mark.parametrize(("configuration", "model"), [("single_pt", "flat"), ("swro", "fixed")])
def test_a_number_is_listed_if_and_only_if_it_changes_nothing(configuration, model):
    assert_listed_if_idle(plant(configuration, model), words=False)


@pytest.mark.slow
@pytest.mark.parametrize("configuration", ["module", "single_pt", "swro", "swro_recycle", "swro_pro_retrofit"])
def test_the_same_holds_for_fouling_and_the_terms_of_the_cash_flow(configuration):
    assert_listed_if_idle(plant(configuration, "aged"), words=configuration == "single_pt")


@pytest.mark.exhaustive
@pytest.mark.parametrize("configuration", BUILT_IN)
def test_the_same_holds_in_every_configuration(configuration):
    assert_listed_if_idle(plant(configuration, "fixed"), words=configuration in ("module", "swro", "swro_pro_external"))


@pytest.mark.exhaustive
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("configuration", BUILT_IN)
def test_the_same_holds_for_every_key_in_every_configuration_and_kind_of_channel(configuration, model):
    assert_listed_if_idle(plant(configuration, model), words=True)


@pytest.fixture(scope="module")
def without_exchanger():
    """The case gives two keys of the exchanger, both at their defaults; the element gives a width and a porosity."""
    channel = {"mass_transfer": "none", "friction": "none"}
    module = {"element": "flat_channel", "feed_channel": channel | {"height": "2 mm"}}
    return pro.simulate(pro.load_case("river_sea", {"configuration": "single_pt", "module": module}))


UNREAD = ["module.feed_channel.height", "machines.exchanger_efficiency", "machines.exchanger_pressure_loss"]


def test_only_what_the_user_gave_is_listed_even_when_a_result_is_run_again(without_exchanger, tmp_path):
    without_exchanger.save(tmp_path / "saved.json")
    assert without_exchanger.unread_keys == UNREAD
    assert pro.simulate(without_exchanger).unread_keys == pro.simulate(tmp_path / "saved.json").unread_keys == UNREAD
    # Without its result, a full case cannot tell a default from the same value given by hand.
    again = pro.load_case(without_exchanger["case"]).with_values({"machines.exchanger_mixing": 0.0})
    assert pro.simulate(again).unread_keys == ["module.feed_channel.height", "machines.exchanger_mixing"]


def test_the_report_shows_no_unread_value_as_if_it_were_used(without_exchanger, tmp_path):
    pro.write_report(without_exchanger, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"Given but not read by this plant: {', '.join(f'<code>{key}</code>' for key in UNREAD)}." in page
    assert "2 mm (not read)" in page
    assert "machines.pump_efficiency" in page
    assert "machines.exchanger_leakage" not in page


@pytest.mark.parametrize(
    "command", [["simulate"], ["compare", "-c", "swro,swro_pro_blend"], ["sweep", "-g", "draw.pressure=29, 30 bar"]]
)
@pytest.mark.slow
def test_the_terminal_says_it_once(command):
    output = CliRunner().invoke(main, [*command, "swro_pro"]).stdout
    assert [line.split(": ")[1] for line in output.splitlines() if "not read" in line] == ["feed.salinity."]


def test_a_catalogue_name_is_unread_once_all_its_values_are_replaced():
    assert pro.simulate(pro.load_case("river_sea", {"membrane.name": "hti_tfc"})).unread_keys == ["membrane.name"]


@pytest.mark.slow
def test_a_sweep_refuses_a_key_only_if_none_of_its_plants_reads_it():
    viscosities, case = {"solution.viscosity": "1, 2 mPa*s"}, pro.load_case("river_sea", {"solution.model": "nacl"})
    with pytest.raises(pro.InputError, match=r"solution\.viscosity: .* does not read this key"):
        pro.sweep(case, viscosities)
    table = pro.sweep(case, {"solution.model": ["nacl", "ideal_nacl"]} | viscosities)
    assert table["net_power_W"].round(6).nunique() == 3
    assert table.attrs["unread_keys"] == []


@pytest.fixture
def own_layout(monkeypatch):
    """It has no exchanger, and takes its pressure from another key, as a constant."""

    def layout(plant):
        draw = plant.pump("draw_pump", plant.draw_intake(), plant.case.numbers["swro.pressure_margin"] + 1e6)
        plant.discharge(plant.turbine("turbine", plant.stage(draw)))

    monkeypatch.setitem(CONFIGURATIONS, "own", Configuration(1, "a pump and a turbine"))
    monkeypatch.setitem(layouts.LAYOUTS, "own", layout)
    return pro.load_case("river_sea", {"configuration": "own", "swro": EVERY_TABLE["swro"]})


def test_a_users_layout_lists_its_own_unread_keys(own_layout):
    unread = pro.simulate(own_layout).unread_keys
    assert {"draw.pressure", "machines.exchanger_efficiency", "swro.recovery"} <= set(unread)
    assert not {"swro.pressure_margin", "machines.pump_efficiency"} & set(unread)


def test_a_number_that_a_layout_takes_as_a_constant_can_be_swept(own_layout):
    pressures = pro.sweep(own_layout, {"swro.pressure_margin": "1, 3 bar"})["stage_1_draw_pressure_bar"]
    assert list(pressures) == pytest.approx([11 - 1.01325, 13 - 1.01325])


def test_an_unread_key_is_no_decision_and_costs_no_second_flowsheet(own_layout, monkeypatch):
    built, build = [], Plant.__init__
    monkeypatch.setattr(Plant, "__init__", lambda *arguments: built.append(build(*arguments)))
    result = pro.optimize(own_layout.with_values({"optimize.vary": ["draw.pressure"]}))
    assert result.decisions == {}
    assert any("does not read draw.pressure" in warning for warning in result.warnings)
    assert result["case"]["draw"]["pressure"] == "14 bar"
    assert len(built) == 1


def test_a_decision_that_only_lacks_its_number_is_refused():
    case = pro.load_case("swro_pro", {"configuration": "swro_pro_external", "optimize.vary": ["feed.flow"]})
    with pytest.raises(pro.InputError, match=r"feed\.flow needs a number"):
        pro.optimize(case)
