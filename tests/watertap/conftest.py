from importlib import import_module

import pytest
from pyomo.environ import SolverFactory

from pro_flowsheet import use_as_default_solver

PACKAGES = {
    "NaCl": ("NaCl_prop_pack", "NaClParameterBlock"),
    "NaCl_T_dep": ("NaCl_T_dep_prop_pack", "NaClParameterBlock"),
    "seawater": ("seawater_prop_pack", "SeawaterParameterBlock"),
}


@pytest.fixture(autouse=True)
def _needs_watertap():
    pytest.importorskip("watertap.core")


@pytest.fixture(params=[pytest.param(name, marks=() if name == "NaCl" else pytest.mark.slow) for name in PACKAGES])
def package(request):
    source, name = PACKAGES[request.param]
    return getattr(import_module(f"watertap.property_models.{source}"), name)


@pytest.fixture
def default_solver():
    """The in-process IPOPT under the stock names, for one test."""
    before = {name: (SolverFactory.get_class(name), SolverFactory.doc(name)) for name in SolverFactory}
    use_as_default_solver()
    yield
    for name, (solver, doc) in before.items():
        SolverFactory.register(name, doc)(solver)
