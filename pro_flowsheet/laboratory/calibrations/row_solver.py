"""Solve each row of a table on its own for as many keys as its readings give."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr

from pro_flowsheet.errors import ConvergenceError, InputError, SolveError
from pro_flowsheet.laboratory.calibrations import diagnostics
from pro_flowsheet.laboratory.calibrations.keys import FittedKey
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.survey import first_point, too_few_run
from pro_flowsheet.laboratory.calibrations.table import Measured, Tests
from pro_flowsheet.laboratory.calibrations.units import check_key
from pro_flowsheet.laboratory.fits.estimation import Problem, covariance_of
from pro_flowsheet.laboratory.fits.noise import Noise, first_sigma
from pro_flowsheet.laboratory.fits.residuals import NO_FIT
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.quantities import PRESSURE
from pro_flowsheet.plant.results.summary import Summary

#: One row cannot show its own noise, so a column that states none is weighed as if it had this much.
_ASSUMED_NOISE, _ASSUMED_PRESSURE_NOISE = Noise(0.01, relative=True), Noise(0.001, relative=True)
#: No membrane passes less than this share of the salt.
_LEAST_PASSAGE = 1e-4
#: A row gives a key if that noise would leave it within this of its coordinate, which is a factor of e.
_USABLE = 1.0
#: A row is flagged if the keys miss one of its readings by this many times its noise.
_MISSED = 5.0
#: How the name of a channel's outlet pressure ends, and that of its inlet's.
_ALONG_A_CHANNEL = {"brine pressure": "feed pressure", "outlet pressure": "inlet pressure"}


def _assumed_noise(column: Measured) -> Noise:
    if column.name.endswith("rejection"):  # what is measured is the salt that passes
        return Noise(_ASSUMED_NOISE.size * max(1 - float(np.nanmean(column.readings)), _LEAST_PASSAGE), relative=False)
    return _ASSUMED_PRESSURE_NOISE if column.measure.bases == PRESSURE.bases else _ASSUMED_NOISE


class RowSolver:
    """Takes a rig through the rows, each from the keys of the one before."""

    def __init__(self, rig: Rig, tests: Tests) -> None:
        self._rig, self._tests, self._readings = rig, tests, tests.readings
        self._x = first_point(rig, tests)
        self._sigma = np.full(self._readings.shape, math.nan)
        for sigma, column in zip(self._sigma, tests.columns, strict=True):
            taken = np.isfinite(column.readings)
            sigma[taken] = first_sigma(column.readings[taken], column.noise or _assumed_noise(column))
        self._lower, self._upper = np.transpose([one.bounds for one in rig.keys])
        #: In SI, indexed by key and row, with NaN where a row does not give a key.
        self.values = np.full((len(rig.keys), len(tests.lines)), math.nan)
        self.summaries, self.causes, self.flags = dict[int, Summary](), dict[int, str](), dict[int, list[str]]()
        #: By column, the rows that miss it by more than its noise, each with the share of the reading that it misses.
        self._missed = dict[str, dict[int, float]]()
        #: The rows that fail because they ask for more of a key than it can be, each with that key.
        self._capped = dict[int, FittedKey]()

    def solve(self, row: int) -> None:
        """Find a row's keys, or else its cause."""
        try:
            self._solve(row)
        except SolveError as error:
            self.causes[row] = self._pressure_rise(row) or str(error)
        self._rig.forget(row)

    def _pressure_rise(self, row: int) -> str:
        """The plain cause of a failure, if a row's gauges show a pressure that rises along a channel."""
        readings = {column.name: column.readings[row] for column in self._tests.columns}
        for name, reading in readings.items():
            if name.endswith("pressure drop") and reading < 0:
                return f"its {name} is negative. Check that gauge."
            for outlet, inlet in _ALONG_A_CHANNEL.items():
                upstream = name.removesuffix(outlet) + inlet
                if name.endswith(outlet) and reading > readings.get(upstream, math.nan):
                    return f"its {name} is above its {upstream}. Check those gauges."
        return ""

    def _solve(self, row: int) -> None:
        taken = np.isfinite(self._readings[:, row])
        measured, sigma = self._readings[taken, row], self._sigma[taken, row]
        free, x = self._given_by(self._rig.start(row, self._x).slopes[taken] / sigma[:, None]), self._x.copy()
        if not len(free):
            raise SolveError("its readings give none of the keys.")

        def linearized(moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x[free] = moved
            if (run := self._rig.run(row, x)) is None:
                return np.full(len(measured), math.nan), np.full((len(measured), len(free)), math.nan)
            return run.outputs[taken], run.slopes[taken][:, free]

        bounds = self._lower[free], self._upper[free]
        problem = Problem.of_derivatives(linearized, measured, np.flatnonzero(taken), [], *bounds)
        point, converged = problem.minimize(x[free], sigma)
        misses = np.abs(linearized(point.x)[0] - measured) / sigma
        if not (converged and np.isfinite(misses).all()):
            raise ConvergenceError("no keys were found that give its readings.")
        columns = [column for column, is_taken in zip(self._tests.columns, taken, strict=True) if is_taken]
        at_end = [place for place in free.tolist() if self._rig.keys[place].is_at_end(x[place])]
        if misses.max() > _MISSED and (at_end or len(measured) == len(free)):
            key = self._rig.keys[place := at_end[0] if at_end else int(free[0])]
            if at_end and key.end_at(x[place]) == key.measure.high:
                self._capped[row] = key
                raise SolveError(f"its readings need {key.key} above {key.written(key.most)}, which it cannot exceed.")
            raise SolveError(
                f"no value of {key.key} gives its readings. The nearest misses its {columns[misses.argmax()].name}."
            )
        if isinstance(summary := self._rig.summary(row), str):
            raise SolveError(summary)
        self.summaries[row], self._x = summary, np.where(np.isin(np.arange(len(x)), at_end), self._x, x)
        self.values[free, row] = [self._rig.keys[place].value(x[place]) for place in free]
        self.flags[row] = [f"{self._rig.keys[place].key} at its limit" for place in at_end]
        for place in np.flatnonzero(misses > _MISSED):
            self.flags[row].append(f"{columns[place].name} missed")
            share = misses[place] * sigma[place] / max(abs(measured[place]), sigma[place])
            self._missed.setdefault(columns[place].name, {})[row] = share

    def _given_by(self, jacobian: np.ndarray) -> np.ndarray:
        """The places of as many keys as a row's readings determine together, the best determined first."""
        order = qr(jacobian, mode="r", pivoting=True)[1]
        for count in range(min(jacobian.shape), 0, -1):
            if np.diag(covariance_of(jacobian[:, order[:count]])).max() < _USABLE**2:
                return np.sort(order[:count])
        return order[:0]

    def found(self) -> dict[FittedKey, np.ndarray]:
        """The `values` of each key that some row gives."""
        return {one: own for one, own in zip(self._rig.keys, self.values, strict=True) if np.isfinite(own).any()}

    def check(self, needed: int) -> None:
        """Refuse a log that is mostly unsolved, that never gives the first `needed` keys, or that has a wrong unit."""
        tests, keys = self._tests, self._rig.keys[:needed]
        if 2 * len(self.summaries) < len(tests.cases):
            if 2 * len(self._capped) > len(self.causes):
                key = next(iter(self._capped.values()))
                raise InputError(
                    f"{tests.source}: on {tests.lines_of(self._capped)} the plant does better than the case can, as "
                    f"{key.key} cannot exceed {key.written(key.most)}. Calibrate the clean plant first, or fit a key "
                    "without that limit, such as the water permeability."
                )
            raise too_few_run(tests, self.causes, "with any keys")
        if not np.isfinite(self.values[:needed]).all(axis=0).any():
            raise InputError(
                f"{tests.source}: too few measurements. No row's {', '.join(one.name for one in tests.columns)} can "
                f"give all of {', '.join(one.key for one in keys)}. Fit fewer keys, or measure more."
            )
        for one, values in self.found().items():
            check_key(tests, one, values)
        for name, rows in self._missed.items():
            if 2 * sum(share > NO_FIT for share in rows.values()) > len(self.summaries):
                raise InputError(
                    f"{tests.source}: in most rows no keys give the {name} together with the other readings. Check "
                    "that column's unit, or fit a key that governs it."
                )

    def warnings(self) -> Iterator[Note]:
        """Rows that give only some keys or miss a reading, and keys that are far from their first guesses."""
        tests = self._tests
        for one, values in self.found().items():
            if rows := [row for row in self.summaries if math.isnan(values[row])]:
                yield warning("key_held", key=one.key, value=len(rows), lines=tests.lines_of(rows))
            yield from diagnostics.distance_warnings(one, float(np.nanmedian(values)))
            if rows := np.flatnonzero(
                [one.is_at_end(one.coordinate(value)) and value > one.most / 2 for value in values]
            ).tolist():
                yield warning("key_capped", key=one.key, shown=one.written(one.most), lines=tests.lines_of(rows))
        for name, missed in self._missed.items():
            yield warning("rows_missed", key=name, value=len(missed), factor=_MISSED, lines=tests.lines_of(missed))
