"""The plant's own compiled model, run at each test's conditions, with exact derivatives for the fitted keys."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pro_flowsheet.errors import InputError, ProFlowsheetError, SolveError
from pro_flowsheet.laboratory.calibrations.keys import FittedKey, numbers_at
from pro_flowsheet.laboratory.calibrations.quantities import measurables
from pro_flowsheet.model.solver import CompiledModel
from pro_flowsheet.model.solver.response import Response, Tangent
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.inputs import structure
from pro_flowsheet.plant.flowsheets.usage import built_in_numbers
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.simulation.operating import OperatingPlant

#: Each quantity by its name, with the SI unit that it is wanted in.
Outputs = tuple[tuple[str, str], ...]
#: In a key's coordinate. A flowsheet's inputs are plain formulas of the keys, and only those are differenced.
_STEP = 1e-5
#: From a solution that is this near in every coordinate, its tangent predicts the next.
_NEAR = 0.5
#: Newton's method gets this many steps from a prediction, before the way is taken in stages.
_CORRECTIONS = 6


class _Model:
    """One compiled plant, which serves every test of its structure."""

    def __init__(self, case: Case, keys: Sequence[FittedKey]) -> None:
        self.operating = OperatingPlant(case)
        self._keys, plant = keys, self.operating.plant
        self._built_in, self._measurables = built_in_numbers(plant), measurables(plant)
        for key in (one.key for one in keys if one.key in self._built_in):
            raise InputError(f"{key}: cannot be fitted, as the flowsheet or its chemistry is built around its value.")
        self._following = [plant.inputs.following(one.key) for one in keys]
        self._places = np.unique([place for places in self._following for place in places]).astype(np.intp)
        self._rows = [np.searchsorted(self._places, places) for places in self._following]
        self._responses: dict[Outputs, tuple[CompiledModel, Response]] = {}

    def serves(self, shape: tuple[object, ...], numbers: Mapping[str, float]) -> bool:
        """Whether it can move to a case of this structure and these numbers."""
        is_built_alike = all(numbers.get(key) == number for key, number in self._built_in.items())
        return is_built_alike and shape == self.operating.structure

    def correct(self, numbers: Mapping[str, float], change: np.ndarray) -> bool:
        """Solve for other numbers, from the present unknowns and their predicted change."""
        model, inputs = self.operating.model, self.operating.plant.inputs.values(numbers)
        model.values[: len(inputs)] = inputs
        model.values[model.compiled.equations().unknowns] += change
        return model.newton(_CORRECTIONS) and model.mesh_error() <= MESH_TOLERANCE

    def move_to(self, numbers: Mapping[str, float]) -> bool:
        """Solve for other numbers in as many steps as it takes. The meshes only grow, as they serve many tests."""
        return self.operating.continue_to(numbers) and self.operating.model.refine() <= MESH_TOLERANCE

    def tangent(self, outputs: Outputs, numbers: dict[str, float], x: np.ndarray) -> Tangent | None:
        """Some outputs at the present solution, and their slopes against the keys' coordinates."""
        model, inputs = self.operating.model, self.operating.plant.inputs
        if outputs not in self._responses or self._responses[outputs][0] is not model.compiled:
            for name in (name for name, _ in outputs if name not in self._measurables):
                raise InputError(f"{name}: is not measured in every configuration of the table. Calibrate each apart.")
            expressions = [self._measurables[name].expression(base) for name, base in outputs]
            self._responses[outputs] = model.compiled, model.compiled.response(expressions, self._places)
        directions = np.zeros((len(self._places), len(x)))
        for place, (one, following) in enumerate(zip(self._keys, self._following, strict=True)):
            step = _STEP * one.slope(x[place])
            above, below = (
                inputs.values(numbers | {one.key: numbers[one.key] + change}, following) for change in (step, -step)
            )
            directions[self._rows[place], place] = (above - below) / (2 * _STEP)
        return self._responses[outputs][1].tangent(model.values, directions)


@dataclass
class _State:
    """A test's last solution."""

    model: _Model
    restore: Callable[[], bool]
    compiled: CompiledModel
    x: np.ndarray
    #: Of the unknowns against the coordinates.
    slopes: np.ndarray


class Run(NamedTuple):
    """A test's outputs in SI, and their slopes against the keys' coordinates."""

    outputs: np.ndarray
    slopes: np.ndarray


class Rig:
    """Runs tests, which are told apart by their rows. Each starts from its own last solution, or from another's."""

    def __init__(self, base: Case, cases: Mapping[int, Case], keys: Sequence[FittedKey], outputs: Outputs) -> None:
        self._base, self.cases, self.keys, self.outputs = base, dict(cases), keys, outputs
        self._models: list[_Model] = []
        self._states: dict[int, _State] = {}

    def _allows(self, x: np.ndarray) -> bool:
        """Whether a case could hold the keys at these values, as it cannot a bore that is wider than its fibre."""
        try:
            self._base.with_numbers(numbers_at(self.keys, x))
        except InputError:
            return False
        return True

    def run(self, row: int, x: np.ndarray, outputs: Outputs | None = None) -> Run | None:
        """A test with the keys at `x`, or None if no solution is found from those at hand."""
        numbers = self.cases[row].numbers | numbers_at(self.keys, x)
        try:
            model = self._moved(row, numbers, x)
        except InputError:  # such as a rating that no membrane meets
            return None
        return self._kept(row, model, numbers, x, outputs) if model else None

    def run_all(self, rows: Sequence[int], x: np.ndarray) -> Run:
        """Indexed by output and test. From a test with no solution on they are NaN, which makes a search step back."""
        shape = len(self.outputs), len(rows)
        outputs, slopes = np.full(shape, np.nan), np.full((*shape, len(x)), np.nan)
        for place, row in enumerate(rows) if self._allows(x) else ():
            if (found := self.run(row, x)) is None:
                break
            outputs[:, place], slopes[:, place] = found
        return Run(outputs, slopes)

    def _moved(self, row: int, numbers: dict[str, float], x: np.ndarray) -> _Model | None:
        if (state := self._states.get(row)) and state.restore():
            model, step = state.model, x - state.x
            if state.compiled is model.operating.model.compiled and np.abs(step).max() < _NEAR:
                if model.correct(numbers, state.slopes @ step):
                    return model
                state.restore()
        elif state:
            model = state.model
        else:
            shape = structure(self.cases[row])
            if (found := next((one for one in self._models if one.serves(shape, numbers)), None)) is None:
                return None
            model = found
        restore = model.operating.model.checkpoint()
        if model.move_to(numbers):
            return model
        restore()
        return None

    def _kept(
        self, row: int, model: _Model, numbers: dict[str, float], x: np.ndarray, outputs: Outputs | None = None
    ) -> Run | None:
        if (tangent := model.tangent(outputs or self.outputs, numbers, x)) is None:
            return None
        adaptive = model.operating.model
        self._states[row] = _State(model, adaptive.checkpoint(), adaptive.compiled, x.copy(), tangent.unknown_slopes)
        return Run(tangent.outputs, tangent.output_slopes)

    def start(self, row: int, x: np.ndarray) -> Run:
        """As `run`, but a test that gets nowhere from the others starts unaided. Raises `SolveError` with the cause."""
        if (found := self.run(row, x)) is None:
            try:
                case = self.cases[row].with_numbers(numbers_at(self.keys, x))
            except InputError as error:
                raise SolveError(str(error)) from None
            self._models.append(model := _Model(case, self.keys))
            if (found := self._kept(row, model, case.numbers, x)) is None:
                raise SolveError("the plant's equations are singular here.")
        return found

    def broken_condition(self, row: int) -> str:
        """For the test that was just run, why a plant cannot run like that, if it cannot."""
        operating = self._states[row].model.operating
        return next((str(one.error()) for one in operating.read().broken(operating.plant.constraints)), "")

    def summary(self, row: int) -> Summary | str:
        """For the test that was just run, what `simulate` would give, or why it would give nothing."""
        try:
            return self._states[row].model.operating.summary(self.cases[row])
        except ProFlowsheetError as error:
            return str(error)

    def reads(self, key: str) -> bool:
        """Whether a key has an effect on any of the plants that were run."""
        return any(model.operating.read().usage.reads(key) for model in self._models)

    def unread_keys(self, case: Case) -> list[str]:
        """The keys that a case gives, and none of those plants reads."""
        return [key for key in self._models[0].operating.read().usage.unread_keys(case) if not self.reads(key)]

    def forget(self, row: int) -> None:
        """Free a test's solution."""
        self._states.pop(row, None)
