"""The SWRO unit with one pass or two, each of them ideal or real."""

from io import StringIO

import pyomo.environ as pyo
import pytest
from idaes.core import UnitModelCostingBlock
from idaes.core.util import scaling
from idaes.core.util.exceptions import ConfigurationError, InitializationError

from pro_flowsheet.model.costing.package import PROCosting
from pro_flowsheet.model.physics import swro_limits
from pro_flowsheet.model.solver.tape import Tape
from pro_flowsheet.model.unit_models import TwoPassSWRO
from pro_flowsheet.model.unit_models.parts.adaptive import FEWEST_CELLS, AdaptiveModel
from tests.unit_models.conventions import assert_equations_hold
from tests.unit_models.rigs import ATM, BAR, VANT_HOFF, assert_conserves, place, single_pass, solved, supply, swro
from tests.unit_models.ro_reference import integrate

REAL = {"mesh_elements": FEWEST_CELLS}


def test_a_single_pass_of_100_000_cubic_metres_a_day_matches_an_independent_solver():
    unit, seawater = single_pass({"area": 1150 * 259, "vessels": 1150}), 1e5 / 86400 / 0.45
    supply(unit, "inlet", 1000 * seawater, 33 * seawater)
    for pump in unit.pumps():
        pump.efficiency.fix(0.87)
    unit.exchanger.efficiency.fix(0.97)
    unit.exchanger.pressure_loss.fix(0.3 * BAR)
    solved(unit)
    assert pyo.value(unit.pass_1.stream("inlet").gauge_pressure) / BAR == pytest.approx(56.464, rel=3e-3)
    assert pyo.value(unit.stream("product").concentration) == pytest.approx(0.21353, rel=3e-3)
    assert pyo.value(unit.specific_energy_consumption[0]) / 3.6e6 == pytest.approx(1.9371, rel=3e-3)


def test_one_ideal_pass_uses_the_energy_of_the_closed_form_and_has_no_second_pump():
    unit = solved(swro(passes=1))
    energy = swro_limits.pass_energy(35 * VANT_HOFF, 0.45, 0.98, 0.9, 0.95)
    assert pyo.value(unit.specific_energy_consumption[0]) == pytest.approx(energy, rel=1e-8)
    assert unit.port_names == ["inlet", "product", "brine"]
    assert [part.local_name for part in unit.parts()] == ["high_pressure_pump", "booster", "pass_1", "exchanger"]


def test_the_booster_makes_up_the_vessels_friction():
    unit = single_pass()
    unit.exchanger.efficiency.fix(1)
    pressure = solved(unit).pass_1.inlet.pressure[0].value - ATM
    assert unit.booster.deltaP[0].value == pytest.approx(integrate(2.0, 0.07, pressure).pressure_drop, rel=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"pass_1": REAL, "pass_2": REAL}, marks=pytest.mark.slow),
        {"pass_2": REAL, "energy_recovery": False},
        pytest.param({"pass_1": REAL}, marks=pytest.mark.slow),
        pytest.param({"pass_1": REAL, "passes": 1, "energy_recovery": False}, marks=pytest.mark.slow),
    ],
)
def test_each_variant_closes_its_balances_and_the_second_law_and_is_costed(options):
    unit = swro(**options)
    if unit.config.passes == 2:
        unit.pass_2.recovery.fix(0.9)
    if unit.config.energy_recovery:
        unit.exchanger.mixing.fix(0.06)
        unit.exchanger.leakage.fix(0.02)
    unit.parent_block().costing = PROCosting()
    unit.costing = UnitModelCostingBlock(flowsheet_costing_block=unit.parent_block().costing)
    scaling.calculate_scaling_factors(solved(unit))
    assert_equations_hold(unit)
    assert_conserves(unit)
    assert all(module.mesh_error() < 1e-4 for module in unit.modules())

    work, losses = pyo.value(unit.work_mechanical[0]), [pyo.value(loss.power) for loss in unit.dissipation()]
    entering, *leaving = (pyo.value(unit.stream(port).available_power(298.15)) for port in unit.port_names)
    assert sum(losses) + sum(leaving) - entering == pytest.approx(work, rel=1e-5)
    assert min(losses) >= 0

    def area(membrane):  # an ideal pass is sized for 15 L/m2/h
        return 259 if membrane.component("area") is not None else pyo.value(membrane.stream("permeate").volume) * 2.4e5

    lifted = pyo.value(unit.exchanger.stream("feed_inlet").volume) if unit.config.energy_recovery else 0
    equipment = 30 * sum(map(area, unit.membranes())) + 1.908 * work + 535 * 3600 * lifted
    assert unit.costing.capital_cost.value == pytest.approx(2 * equipment)
    unit.report(ostream=(text := StringIO()))
    assert ("Pass 2 recovery" in text.getvalue()) == (unit.config.passes == 2)


def test_a_study_starts_it_on_a_mesh_that_grows_and_reuses_what_was_compiled():
    unit, tape = single_pass(has_property_variables=False), Tape()
    unit.pass_1.recovery.fix(0.6)
    unit.inlet.unfix()
    part = unit.converge(tape).compiled
    assert len(unit.pass_1.profile.cells) > FEWEST_CELLS
    assert not any(variable.fixed for variable in unit.inlet_variables())

    unit.inlet.fix()
    recovery = unit.pass_1.recovery[0]
    whole = AdaptiveModel(unit.model(), unit.modules(), [recovery], tape=tape, parts=[part])
    assert whole.continuation(whole.compiled.indices([recovery]), whole.values[:1] / 2)
    whole.compiled.push()
    assert integrate(2.0, 0.07, unit.pass_1.inlet.pressure[0].value - ATM).recovery == pytest.approx(0.3, rel=1e-5)


def test_a_fixed_pressure_settles_the_recovery():
    unit = single_pass()
    unit.pass_1.recovery.unfix()
    with pytest.raises(InitializationError, match=r"1 degrees of freedom. Not fixed: pass_1.recovery"):
        unit.initialize()
    unit.high_pressure_pump.outlet.pressure.fix(ATM + 50 * BAR)
    assert solved(unit).pass_1.recovery[0].value == pytest.approx(integrate(2.0, 0.07, 50 * BAR).recovery, rel=1e-5)


def test_options_for_a_pass_that_is_not_there_are_refused():
    with pytest.raises(ConfigurationError, match="pass_2 would have no effect"):
        place(TwoPassSWRO, passes=1, pass_2={})
