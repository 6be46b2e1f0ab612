"""The RO module against WaterTAP's own, and on WaterTAP's property packages."""

import pyomo.environ as pyo
import pytest
from idaes.core.util.exceptions import InitializationError

from tests.unit_models.rigs import BAR, assert_conserves, solved, vessel


@pytest.mark.slow
@pytest.mark.usefixtures("default_solver")
def test_the_module_matches_watertaps_own_extrapolated_to_a_fine_mesh():
    from tests.benchmarks import one_vessel

    limit = one_vessel.extrapolated(*(one_vessel.watertap(7, cells) for cells in (2, 4, 8)))
    assert one_vessel.ours(7, one_vessel.NaClParameterBlock) == pytest.approx(limit, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "salt", "recovery", "permeability"),
    [("NaCl", 0.0007, 0.9, 1e-11), ("seawater", 0.0726, 0.6, 3.3e-12)],
    indirect=["package"],
)
def test_the_pressure_that_a_recovery_needs_gives_that_recovery(package, salt, recovery, permeability):
    given = {"package": package, "design": {"water_permeability": permeability}}
    unit = solved(vessel((2.2, salt), recovery, **given))
    assert_conserves(unit)
    pressure = pyo.value(unit.stream("inlet").gauge_pressure)
    assert solved(vessel((2.2, salt, pressure), **given)).recovery[0].value == pytest.approx(recovery, rel=1e-6)


@pytest.mark.parametrize("package", ["NaCl"], indirect=True)
def test_a_pressure_below_the_osmotic_pressure_is_named_as_the_cause(package):
    with pytest.raises(InitializationError, match=r"below its osmotic pressure of 2\d"):
        vessel((2.2, 0.0726, 20 * BAR), package=package).initialize()
