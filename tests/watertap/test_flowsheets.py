"""WaterTAP's own flowsheets and units, with our solver and our module among them."""

import gc
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from idaes.core.util import scaling
from idaes.core.util.initialization import propagate_state
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.network import Arc
from pyomo.util.check_units import assert_units_consistent

from tests.unit_models.rigs import ATM, BAR, flows, gain, module, solved

pytestmark = pytest.mark.usefixtures("default_solver")


def test_watertaps_ro_flowsheet_solves_unmodified():
    """The expected values are those in WaterTAP's own tests."""
    from watertap.flowsheets.RO_with_energy_recovery import RO_with_energy_recovery as swro

    m = swro.build()
    swro.set_operating_conditions(m)
    swro.initialize_system(m)
    assert swro.solve(m).solver.name == "pro_ipopt"
    assert pyo.value(m.fs.costing.specific_energy_consumption) == pytest.approx(2.779, abs=5e-4)
    assert pyo.value(m.fs.costing.LCOW) == pytest.approx(0.4405, abs=5e-5)
    swro.optimize_set_up(m)
    swro.solve(m)
    assert pyo.value(m.fs.costing.LCOW) == pytest.approx(0.4155, abs=5e-5)


@pytest.mark.slow
def test_the_default_solver_may_be_chosen_before_watertap_is_imported():
    script = """
import pro_flowsheet
pro_flowsheet.use_as_default_solver()
from watertap.core.solvers import get_solver
assert get_solver().name == "pro_ipopt"
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


def test_the_module_joins_watertaps_machines_by_arcs(package):
    from watertap.core.solvers import get_solver
    from watertap.unit_models.pressure_changer import EnergyRecoveryDevice, Pump

    unit = module(package=package)
    fs = unit.flowsheet()
    fs.pump, fs.turbine = Pump(property_package=fs.properties), EnergyRecoveryDevice(property_package=fs.properties)
    fs.draw = Arc(source=fs.pump.outlet, destination=unit.draw_inlet)
    fs.diluted = Arc(source=unit.draw_outlet, destination=fs.turbine.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(fs)
    propagate_state(source=unit.draw_inlet, destination=fs.pump.inlet)
    unit.draw_inlet.unfix()
    fs.pump.inlet.fix()
    fs.pump.inlet.pressure.fix(ATM)
    for machine, pressure in ((fs.pump, ATM + 21 * BAR), (fs.turbine, ATM)):
        machine.outlet.pressure.fix(pressure)
        machine.efficiency_pump.fix(0.9)
    assert degrees_of_freedom(fs) == 0
    assert_units_consistent(fs.draw_expanded)

    scaling.calculate_scaling_factors(fs)
    for step, arc in ((fs.pump, fs.draw), (unit, fs.diluted)):
        step.initialize()
        propagate_state(arc)
    fs.turbine.initialize()
    unit.area.fix(35)
    pyo.assert_optimal_termination(get_solver().solve(fs))

    assert gain(unit) == pytest.approx(gain(solved(module(package=package, design={"area": 35}))), rel=1e-5)
    volume = sum(flows(unit, "draw_outlet")) / pyo.value(
        fs.turbine.control_volume.properties_out[0].dens_mass_phase["Liq"]
    )
    assert fs.turbine.work_mechanical[0].value == pytest.approx(-0.9 * 21 * BAR * volume, rel=1e-5)


@pytest.mark.exhaustive
def test_the_hybrid_plants_optimum_beats_its_neighbours_and_ro_alone():
    script = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "flowsheets" / "watertap_hybrid.py")))
    m, rival = script.seawater_plant(), script.seawater_plant()
    script.free_seawater_plant(rival)
    script.solve(rival)
    script.add_pro_stage(m.fs)
    gc.collect()
    assert m.fs.PXR.brine_outlet.arcs(active=True) == []  # all are expanded, and none is a dead reference
    script.initialize_pro_stage(m.fs)
    script.optimize(m)
    best = pyo.value(m.fs.energy)
    assert best < pyo.value(rival.fs.energy)
    for decision in (m.fs.booster.outlet.pressure[0], m.fs.sewage.flow_vol[0]):
        optimal = decision.value
        for factor in (0.95, 1.05):
            decision.fix(factor * optimal)
            script.solve(m)
            assert pyo.value(m.fs.energy) > best
        decision.unfix()


@pytest.mark.exhaustive
def test_the_least_cost_of_water_does_not_depend_on_the_prices_solved_for_before():
    """Many of this plant's pressures sit right on their bounds, which can make IPOPT stop early."""
    script = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "flowsheets" / "watertap_seawater.py")))
    m, found = script.plant_with_pro(), []
    for price in (0.059, 0.2, 0.15, 0.059):
        m.fs.costing.electricity_cost.fix(price)
        script.minimize_lcow(m)
        found.append((pyo.value(m.lcow), m.fs.stage.sewage.flow_vol[0].value))
    assert found[-1][0] == pytest.approx(found[0][0], rel=1e-7)
    assert found[-1][1] == pytest.approx(found[0][1], rel=1e-2)
