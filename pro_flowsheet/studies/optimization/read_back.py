"""Read a `Result` back from a Pyomo model that a user has changed and solved."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.core.base.suffix import SuffixFinder
from pyomo.core.expr import SumExpression
from pyomo.environ import Constraint, Var, value

from pro_flowsheet.errors import ConvergenceError, InputError
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.unit_models.parts.mesh import Mesh
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.inputs import Inputs
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.studies.optimization.built_problem import BuiltProblem
from pro_flowsheet.studies.simulation.operating import OperatingPlant
from pro_flowsheet.studies.simulation.simulator import as_simulated, prepared

#: A scaled equation with a larger residual is not solved. IPOPT's own default for that is 1e-4.
_UNSOLVED = 1e-4
#: By default IPOPT relaxes each bound by this much, which an inequality with no scaling factor may then be off by.
_RELAXED = 1e-8
#: Metrics that show whether two models are of one plant, in groups that are measured against their sum.
_TELLING = (("turbine_power", "pump_power", "gross_power", "friction_power"), ("permeate",), ("capital_cost",))
#: A solved model gives those within this share of a refined mesh's, if its own mesh is fine enough.
_SAME_PLANT = 1e-3
#: Two settings within this share are one.
_SAME = 1e-9


@guarded
def result_of(model: Any) -> Result:
    """Read a whole `Result` off a model that `build` made, after you have changed and solved it.

    The plant is solved once more at the model's settings, on a mesh that suits them. The model is left as it is.

    Args:
        model: The solved model, or a clone of it.

    Returns:
        A `Result`, as `simulate` gives. Its `case` has the model's settings, and warns of any that no key can hold.
        That of an optimization also has its `decisions` and `active_bounds`, and with the built objective its
        `shadow_prices`; that of a limit which binds is None away from an optimum. It warns of a model whose mesh has
        become too coarse.

    Raises:
        InputError: `build` did not make the model, or a setting is out of its key's range.
        InfeasibleError: The plant cannot run like this; the message gives the physical cause.
        ConvergenceError: The model does not stand at a solution, or its equations are no longer the plant's.

    Example:
        >>> import pro_flowsheet as pro
        >>> from pyomo.environ import SolverFactory
        >>> model = pro.build("river_sea")
        >>> model.fs.draw_pump.outlet.pressure.fix(101325 + 12e5)
        >>> _ = SolverFactory("pro_ipopt").solve(model)
        >>> str(pro.result_of(model).case.draw.pressure)
        '12 bar'
    """
    built = getattr(model, "case", None)
    if not isinstance(built, Case):
        raise InputError(f"model: give a model that build made, and not this {type(model).__name__}.")
    _check_solved(model)
    case, notes = prepared(built.with_numbers(_numbers_in(model, built)))
    beyond: list[str] = []

    def take_other_settings(plant: Plant) -> None:
        for variable, twin in _settings(plant, model):
            if not math.isclose(variable.value, twin.value, rel_tol=1e3 * _SAME):
                variable.fix(twin.value)
                beyond.append(variable.name)

    operating = OperatingPlant(case, extend=take_other_settings)
    summary = as_simulated(operating.summary(case), notes, None)
    summary.notes[:0] = _differences(operating, model)
    if isinstance(problem := getattr(model, "problem", None), BuiltProblem):
        metrics = summary.get("metrics", {})
        summary |= problem.keys_of_result(model, case)
        summary.get("metrics", {}).update(metrics)
        summary.notes += problem.active_bounds(model.fs, case)
    if beyond:
        summary.notes.insert(0, warning("settings_beyond_case", names=", ".join(beyond)))
    return operating.result(case, summary, case)


def _check_solved(model: Any) -> None:
    factors = SuffixFinder("scaling_factor")
    for row in model.component_data_objects(Constraint, active=True):
        body, factor = value(row.body, exception=False), factors.find(row)
        gap = math.inf if body is None else abs(body - np.clip(body, row.lb, row.ub))
        if gap == math.inf or not gap <= (_UNSOLVED / factor if factor else _UNSOLVED * _largest_term(row) + _RELAXED):
            raise ConvergenceError(f"the model is not solved: {row.name} is off by {gap:.3g}. Solve it first.")


def _largest_term(row: Any) -> float:
    terms = row.body.args if isinstance(row.body, SumExpression) else [row.body]
    return float(max(abs(value(term)) for term in (*terms, row.lb or 0.0, row.ub or 0.0)))


def _settings(plant: Plant, model: Any) -> Iterator[tuple[Any, Any]]:
    """Each fixed variable of a new plant, but for those of its meshes, with the same variable of a user's model."""
    for variable in plant.model.component_data_objects(Var):
        if variable.fixed and not isinstance(variable.parent_block(), Mesh):
            twin = model.find_component(variable.name)
            if twin is not None and twin.value is not None:
                yield variable, twin


def _numbers_in(model: Any, case: Case) -> dict[str, float]:
    """The numbers of a case that differ in a model, as far as they explain the settings that differ."""
    plant = Plant(case)  # its variables have their names only while it lives
    inputs, own = plant.inputs, model.fs.inputs
    twins = (model.find_component(variable.name) for variable in inputs.variables)
    wanted = np.array(
        [variable.value if twin is None else twin.value for variable, twin in zip(inputs.variables, twins, strict=True)]
    )
    numbers = {key: own[key].value if key in own else number for key, number in case.numbers.items()}

    def differing(numbers: Mapping[str, float]) -> Any:
        return ~np.isclose(inputs.values(numbers), wanted, rtol=_SAME, atol=0)

    for key in (key for key in numbers if key not in own):
        for place in (place for place in inputs.following(key) if differing(numbers)[place]):
            trial = numbers | {key: _solved_for(inputs, numbers, key, place, wanted[place])}
            is_allowed = not case.measure(key).whole or math.isclose(trial[key], round(trial[key]), rel_tol=_SAME)
            if is_allowed and differing(trial).sum() < differing(numbers).sum():
                numbers = trial
    changed = {
        key: number for key, number in numbers.items() if not math.isclose(number, case.numbers[key], rel_tol=_SAME)
    }
    return {key: round(number, 6) if case.measure(key).whole else number for key, number in changed.items()}


def _solved_for(inputs: Inputs, numbers: Mapping[str, float], key: str, place: int, wanted: float) -> float:
    """The number of a key that gives one input a value, if that input is linear in the key."""
    start, step = numbers[key], 1e-3 * numbers[key] or 1.0
    before, after = (inputs.values({**numbers, key: number}, [place])[0] for number in (start, start + step))
    return start if after == before else float(start + step * (wanted - before) / (after - before))


def _differences(operating: OperatingPlant, model: Any) -> list[Note]:
    """A warning if a model's own numbers are off by its mesh. One whose equations are not the plant's is refused."""
    for row in operating.model.compiled.constraints:
        if (twin := model.find_component(row.name)) is not None and not twin.active:
            raise ConvergenceError(
                f"the model's equations were changed: {row.name} is switched off. A result needs it."
            )
    ours, gaps = operating.read().quantities(), dict[str, float]()
    for names in ([name for name in group if name in ours] for group in _TELLING):
        size = sum(abs(ours[name]) for name in names) or 1.0
        gaps |= {name: abs(value(model.fs.component(name)) - ours[name]) / size for name in names}
    name = max(gaps, key=gaps.__getitem__)
    if gaps[name] <= _SAME_PLANT:
        return []
    if all(model.find_component(unit.name).mesh_error() < gaps[name] for unit in operating.plant.meshed):
        raise ConvergenceError(f"the model's equations were changed: its {name} is not the plant's at these settings.")
    return [warning("model_mesh_too_coarse", value=gaps[name], name=name)]
