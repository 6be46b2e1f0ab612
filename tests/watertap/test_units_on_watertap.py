"""Our units on WaterTAP's property packages."""

import pytest

from tests.unit_models.conventions import Conventions, assert_equations_hold
from tests.unit_models.reports import UserReports
from tests.unit_models.rigs import UNITS, assert_conserves, flows, gain, module, solved


class TestConventions(Conventions):
    @pytest.fixture(params=UNITS)
    def unit(self, request, package):
        return UNITS[request.param](package=package)


@pytest.mark.parametrize("name", UNITS)
@pytest.mark.parametrize(
    ("package", "energy_balance"), [("NaCl_T_dep", False), ("seawater", True)], indirect=["package"]
)
def test_each_unit_solves_on_the_other_packages(package, name, energy_balance):
    unit = solved(UNITS[name](package=package, energy_balance=energy_balance))
    assert_equations_hold(unit)
    if name != "intake":
        assert_conserves(unit)


class TestReports(UserReports):
    pass


@pytest.mark.parametrize("package", ["NaCl"], indirect=True)
def test_the_module_matches_watertaps_own_osmotically_assisted_model(package):
    """Its OARO model run as PRO on 10, 20 and 40 elements, and extrapolated to a fine mesh."""
    unit = solved(module(package=package))
    assert gain(unit) == pytest.approx(0.070287, rel=3e-3)
    assert flows(unit, "feed_outlet")[1] - 0.001 == pytest.approx(0.10558e-3, rel=3e-3)
