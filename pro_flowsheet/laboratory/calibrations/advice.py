"""Which further measurement or test would determine the keys that a table leaves open, by the model's own slopes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.regression import Regression
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.table import evenly
from pro_flowsheet.laboratory.fits.estimation import covariance_of
from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.notes.calibration import REMEDIES
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import PRESSURE, Quantity

#: The noise that a further instrument is assumed to have, as a share of its mean reading, and a gauge's least in Pa.
_NEW_NOISE, _GAUGE_NOISE = 0.01, 0.01 * BAR
#: The conditions that a rig can change.
_CONDITIONS = (
    *("draw.pressure", "draw.salinity", "feed.salinity", "draw.flow", "feed.flow"),
    *("swro.recovery", "swro.seawater_salinity", "swro.seawater_flow", "swro.product_flow"),
)
#: Each is tried at this many times its highest value, and at its lowest over this. Feed also at a quarter of the draw.
_FURTHER, _SALTY_FEED = 1.6, 0.25
#: New tests are made from this many of the old, and each is counted as often as this.
_MODELS, _REPEATS = 3, 3
#: A further measurement is tried in at most this many tests.
_MOST_TESTS = 40
#: Advice must shrink a standard error to this share, and bring it within this, which is a factor of e.
_WORTHWHILE, _USABLE = 0.8, 1.0
#: The row under which the rig runs a test that is in no table.
_TRIAL = -1


class _Option(NamedTuple):
    advice: str
    #: The weighted slopes of the readings that it would add.
    jacobian: np.ndarray


class Advisor:
    """Weighs each option by the standard error that it would leave."""

    def __init__(self, rig: Rig, regression: Regression) -> None:
        self._rig, self._regression, self._tests = rig, regression, regression.tests

    def remedy(self, places: Sequence[int]) -> str:
        """What would do most for some keys, by their places among all of the rig's."""
        estimate = self._regression.estimate
        present = np.zeros((len(estimate.jacobian), len(self._rig.keys)))
        present[:, self._regression.free] = estimate.jacobian

        def error(*added: np.ndarray) -> float:
            return float(np.sqrt(np.diag(covariance_of(np.vstack([present, *added])))[list(places)].max()))

        best = min(self._options, key=lambda option: error(option.jacobian), default=None)
        if best and error(best.jacobian) < min(_WORTHWHILE * error(), _USABLE):
            return best.advice
        return REMEDIES["hold_one" if len(places) > 1 else "hold_it"]

    @cached_property
    def _options(self) -> list[_Option]:
        return [*self._measurements(), *self._further_tests()]

    def _measurements(self) -> Iterator[_Option]:
        tests, rows = self._tests, evenly(self._regression.rows.tolist(), _MOST_TESTS)
        measured = {column.name for column in tests.columns}
        usual = [tests.headers.measurables[name] for name in tests.headers.usual() if name not in measured]
        outputs = tuple((one.name, one.measure.bases[0]) for one in usual)
        runs = [run for row in rows if outputs and (run := self._rig.run(row, self._regression.x, outputs))]
        for place, one in enumerate(usual) if runs else ():
            noise = _NEW_NOISE * float(np.mean([abs(run.outputs[place]) for run in runs]))
            if noise := max(noise, _GAUGE_NOISE * (one.measure.bases == PRESSURE.bases)):
                slopes = np.array([run.slopes[place] for run in runs])
                yield _Option(REMEDIES["measure"].format(name=one.name), slopes / noise)

    def _further_tests(self) -> Iterator[_Option]:
        regression, rig = self._regression, self._rig
        columns = np.unique(regression.column_of)
        noise = np.array([np.mean(regression.estimate.sigma[regression.column_of == one]) for one in columns])
        for row in evenly(regression.rows.tolist(), _MODELS):
            for key, value in self._changes(rig.cases[row]):
                try:
                    rig.cases[_TRIAL] = rig.cases[row].with_values({key: value})
                except InputError:
                    continue
                rig.forget(_TRIAL)
                rig.run(row, regression.x)  # the new test starts from the one that it is like
                if (run := rig.run(_TRIAL, regression.x)) and not rig.broken_condition(_TRIAL):
                    advice = REMEDIES["test"].format(line=self._tests.lines[row], key=key, value=value)
                    yield _Option(advice, np.tile(run.slopes[columns] / noise[:, None], (_REPEATS, 1)))

    def _changes(self, case: Case) -> Iterator[tuple[str, str | float]]:
        fitted = {one.key for one in self._rig.keys}
        for key in case.numbers:
            if split_entry(key)[0] in _CONDITIONS and key not in fitted and self._rig.reads(key):
                tested = [self._rig.cases[row].numbers.get(key, case.numbers[key]) for row in self._regression.rows]
                given, values = case.get(key), [min(tested) / _FURTHER, max(tested) * _FURTHER]
                if key == "feed.salinity" and (draw := case.get("draw.salinity")) and draw.base == given.base:
                    values.append(_SALTY_FEED * draw.si)
                for value in filter(None, values):
                    yield key, given.text_for(value, 2) if isinstance(given, Quantity) else float(f"{value:.2g}")
