import ast
import pickle
from importlib import import_module
from pathlib import Path

import pytest

import pro_flowsheet as pro

PACKAGE = Path(pro.__file__).parent
LAYERS = (  # noqa: SIM905
    "aliases errors names files home display notes readers "
    "model.solver model.physics model.chemistry model.properties model.costing model.unit_models "
    "plant.graphs plant.case plant.flowsheets plant.results sheets "
    "studies.tables studies.runner studies.simulation studies.optimization studies.points studies.synthesis "
    "studies.years studies.lifetime studies.sweeps studies.uncertainty "
    "laboratory.fits laboratory.coupons laboratory.calibrations output cli __main__"
).split()


def layer_of(parts):
    return next((layer for layer in LAYERS if f"{'.'.join(parts)}.".startswith(f"{layer}.")), None)


def imports():
    for path in PACKAGE.rglob("*.py"):
        layer = layer_of(path.relative_to(PACKAGE).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from ((layer, f"{node.module}.{name.name}".split("."), path) for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((layer, name.name.split("."), path) for name in node.names)


def test_imports_point_one_way():
    own = [
        (layer, layer_of(parts[1:]), path)
        for layer, parts, path in imports()
        if parts[0] == "pro_flowsheet" and parts[1:] and path != PACKAGE / "__init__.py"
    ]
    assert len(own) > 100
    assert [(path.name, target) for layer, target, path in own if LAYERS.index(target) > LAYERS.index(layer)] == []


def test_only_the_solver_knows_casadi():
    assert {layer for layer, parts, _ in imports() if parts[0] == "casadi"} == {"model.solver"}


def test_every_public_name_loads_and_is_documented():
    manual = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    for name in pro.__all__:
        assert getattr(pro, name).__doc__
        assert f"`{name}" in manual


@pytest.mark.parametrize(
    ("short", "real"),
    [("physics.maths", "model.physics.maths"), ("unit_models", "model.unit_models"), ("plants", "plant.flowsheets")],
)
def test_a_released_import_path_gives_the_very_same_module(short, real):
    module = import_module(f"pro_flowsheet.{short}")
    assert module is import_module(f"pro_flowsheet.{real}")
    assert module.__spec__.name == f"pro_flowsheet.{real}"


def test_a_pickle_that_names_a_released_path_still_loads():
    assert pickle.loads(b"cpro_flowsheet.results.result\nResult\n.") is pro.Result
    with pytest.raises(ModuleNotFoundError):
        import_module("pro_flowsheet.physics.nothing")
