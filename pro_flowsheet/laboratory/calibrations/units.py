"""Refuse a column whose unit is of the right kind but the wrong size, such as L/min under a header of m3/h."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.keys import FittedKey
from pro_flowsheet.laboratory.calibrations.regression import Regression
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.table import Measured, Tests, evenly
from pro_flowsheet.laboratory.fits.estimation import Problem
from pro_flowsheet.laboratory.fits.noise import first_sigma
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import TEMPERATURE
from pro_flowsheet.plant.case.units import conversion

#: No first guess is taken to be so poor that it misses every reading of a column by this factor.
_BEYOND_A_GUESS = 50.0
#: Nor does a fitted model miss by this factor. The nearest of the usual slips, L/s for m3/h, is 3.6.
_BEYOND_A_FIT = 3.0
#: A fit whose median error in each column is below this share has no wrong unit.
_GOOD_FIT = 0.03
#: A factor on a column must leave this share of the sum of squares, with this many more readings than keys.
_MUCH_BETTER, _SPARE = 0.1, 6
#: The search for it takes this many tests and evaluations, and goes to a factor of e to this power, in such steps.
_MOST_TESTS, _MOST_EVALUATIONS, _MOST_LOG, _STEP = 12, 15, 8.0, 1e-3
#: From the keys' coordinates and the logarithm of a factor, it gives the readings and their slopes against each.
_Scaled = Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray, np.ndarray]]
#: A prediction below this share of its reading is nothing at all, such as the pressure at an open outlet.
_NOTHING = 1e-7
#: These keys follow a flow in proportion. The others, such as B and friction, can be further from a fair first guess.
_OF_THE_FLUX = ("water_permeability", "fouling_factor")
#: No other key is this factor from its first guess, but psi for bar is 14.5.
_BEYOND_AGEING = 10.0
#: A log in which this share of the rows is within this factor of the first guess shows fouling, and no wrong unit.
_CLEAN_SHARE, _NEAR = 0.1, 2.0
#: In K: 45 degC, the most that the makers allow an ordinary element. Water above 7 degC reads more than 45 in degF.
_HOTTEST = 318.15


def _pairs(column: Measured, rows: Sequence[int] | np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    readings = column.readings[rows]
    taken = np.isfinite(readings) & (np.abs(predicted) > _NOTHING * np.abs(readings))
    return readings[taken], predicted[taken]


def _refusal(tests: Tests, column: Measured, ratio: float, against: str, otherwise: str) -> InputError:
    size = f"{ratio:.3g} times" if abs(ratio) >= 0.1 or not ratio else f"1/{1 / ratio:.3g} of"
    unit = "its unit" if column.unit else "whether it is in percent"
    return InputError(
        f"{tests.source}: the column {column.header!r} reads about {size} what {against}. Check {unit}, and the units "
        f"of the conditions. If they are right, {otherwise}."
    )


def check_first_guess(tests: Tests, rows: Sequence[int], outputs: np.ndarray) -> None:
    """Before any fit, which could hide the slip in a key. `outputs` is indexed by column and test."""
    for column, predicted in zip(tests.columns, outputs, strict=True):
        readings, predicted = _pairs(column, rows, predicted)
        ratios = np.abs(readings / predicted)[readings != 0]
        if len(ratios) and (ratios.min() > _BEYOND_A_GUESS or ratios.max() < 1 / _BEYOND_A_GUESS):
            raise _refusal(tests, column, float(np.median(ratios)), "the case gives", "give it better first guesses")


def check_temperatures(tests: Tests) -> None:
    """Refuse a plant's water that is mostly too hot for its membranes, unless the case's own is too."""
    for key in (key for key in tests.keys if key.endswith(".temperature") and key in tests.table.known):
        unit, numbers = tests.table.numbers(column := tests.table.known[key], TEMPERATURE)
        scale, offset = conversion(unit, "K") or (math.nan, math.nan)
        is_hot = scale * np.array(numbers) + offset > _HOTTEST
        own = tests.base.get(key) or tests.base.get("solution.temperature")
        if 2 * is_hot.sum() > np.isfinite(numbers).sum() and own.si <= _HOTTEST:
            raise InputError(
                f"{tests.source}: the column {column.header!r} is mostly above 45 degC, which ordinary membranes do "
                f"not stand. Check its unit: it may be degF. If it is right, give the case such a {key} too."
            )


def check_key(tests: Tests, key: FittedKey, values: np.ndarray) -> None:
    """Refuse a key whose `values` in SI are far from its first guess, as it has then made up for a wrong unit."""
    if not (key.is_size and (guess := float(key.first_guess))):
        return
    factor = _BEYOND_A_FIT if split_entry(key.key)[0].endswith(_OF_THE_FLUX) else _BEYOND_AGEING
    usual, nearest = float(np.nanmedian(values)), np.nanquantile(np.abs(np.log(values / guess)), _CLEAN_SHARE)
    if not 1 / factor < usual / guess < factor and nearest > math.log(_NEAR):
        raise InputError(
            f"{tests.source}: its rows give {key.key} as about {key.written(usual, 3)}, where the case has "
            f"{key.written(guess, 3)}. Check the columns' units, and the plant's size. If they are right, give the "
            "case a better first guess."
        )


def check_passes(regression: Regression) -> None:
    """A pass's A is known beforehand from its rating. With all flows in one wrong unit, it alone shows the slip."""
    for key, x in zip(regression.keys, regression.estimate.x, strict=True):
        if key.key.startswith("swro.pass_") and key.key.endswith(_OF_THE_FLUX):
            check_key(regression.tests, key, np.array([key.value(x)]))


def check_scales(rig: Rig, regression: Regression) -> None:
    """The keys can make up for much of a wrong unit. So a poor fit is tried again with a free factor on each column."""
    tests, estimate = regression.tests, regression.estimate
    errors, sizes = np.abs(estimate.residuals * estimate.sigma), np.abs(estimate.problem.measured)
    owns = (regression.column_of == column for column in np.unique(regression.column_of))
    if all(np.median(errors[own]) < _GOOD_FIT * sizes[own].mean() for own in owns):
        return
    trial = _ScaledFit(rig, regression)
    columns = [(one.header, place) for place, one in enumerate(tests.columns) if place in regression.column_of]
    keys = [key for key in tests.keys if Case.measure(key).bases not in ((), TEMPERATURE.bases)]
    scaled = [(header, *trial.with_scaled_readings(place)) for header, place in columns]
    scaled += [(tests.table.known[key].header, *trial.with_scaled_condition(key)) for key in keys if trial.has(key)]
    header, factor, misfit = min(scaled, key=lambda found: found[2])
    if misfit < _MUCH_BETTER * trial.unscaled and not 1 / _BEYOND_A_FIT < factor < _BEYOND_A_FIT and trial.has_spare:
        size = f"{factor:.3g} times as large" if factor > 1 else f"{1 / factor:.3g} times smaller"
        raise InputError(
            f"{tests.source}: no keys fit these tests well, but some would if the column {header!r} were {size}. Check "
            "its unit."
        )


class _ScaledFit:
    """Fits to a few tests, at one set of weights, whose last coordinate is the logarithm of a column's factor."""

    def __init__(self, rig: Rig, regression: Regression) -> None:
        self._rig, self._cases, self._free = rig, regression.tests.cases, regression.free
        self._rows, self._x = evenly(regression.rows.tolist(), _MOST_TESTS), regression.x
        chosen = np.isin(regression.rows, self._rows)
        self._taken = regression.taken[:, chosen]
        self._readings, self._column_of = (
            regression.tests.readings[:, self._rows][self._taken],
            np.nonzero(self._taken)[0],
        )
        self._sigma = np.empty_like(self._readings)
        for own in (self._column_of == column for column in np.unique(self._column_of)):
            self._sigma[own] = first_sigma(self._readings[own], None)
        self._guess = np.array([one.start for one in regression.keys])
        self._bounds = np.transpose([*(one.bounds for one in regression.keys), (-_MOST_LOG, _MOST_LOG)])
        self.has_spare = len(self._readings) >= len(self._free) + _SPARE
        #: The sum of the squared weighted residuals with no factor.
        self.unscaled = self._best(lambda x, _: (*self._run(x), np.zeros(len(self._sigma))), regression.estimate.x)[1]

    def has(self, key: str) -> bool:
        """Whether a key is a number in each test, and not zero in all."""
        numbers = [self._cases[row].numbers.get(key) for row in self._rows]
        return None not in numbers and any(numbers)

    def _run(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = self._x.copy()
        x[self._free] = free
        outputs, slopes = self._rig.run_all(self._rows, x)
        return outputs[self._taken], slopes[self._taken][:, self._free]

    def _best(self, model: _Scaled, start: np.ndarray, log: float = 0.0) -> tuple[float, float]:
        def linearized(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            outputs, *slopes = model(point[:-1], point[-1])
            return outputs, np.column_stack(slopes)

        lower, upper = self._bounds
        problem = Problem.of_derivatives(linearized, self._readings, self._column_of, [], lower, upper)
        point = problem.minimize(np.append(start, log), self._sigma, most_evaluations=_MOST_EVALUATIONS)[0]
        return math.exp(point.x[-1]), point.chi_square

    def with_scaled_readings(self, column: int) -> tuple[float, float]:
        """The best factor on a measured column, and the sum of squares with it."""
        own = self._column_of == column

        def model(free: np.ndarray, log: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            (outputs, slopes), factors = self._run(free), np.where(own, math.exp(-log), 1.0)
            return outputs * factors, slopes * factors[:, None], -outputs * factors * own

        ratio = np.linalg.norm(self._run(self._guess)[0][own]) / np.linalg.norm(self._readings[own])
        return self._best(model, self._guess, math.log(ratio)) if 0 < ratio < math.inf else (1.0, math.inf)

    def with_scaled_condition(self, key: str) -> tuple[float, float]:
        """The same for a column of a key."""

        def run(free: np.ndarray, log: float) -> tuple[np.ndarray, np.ndarray]:
            try:
                for row in self._rows:
                    case = self._cases[row]
                    self._rig.cases[row] = case.with_numbers({key: case.numbers[key] * math.exp(log)})
            except InputError:
                return np.full(len(self._sigma), math.nan), np.full((len(self._sigma), len(free)), math.nan)
            return self._run(free)

        def model(free: np.ndarray, log: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            outputs, slopes = run(free, log)
            return (
                outputs,
                slopes,
                (run(free, log + _STEP)[0] - outputs) / _STEP if np.isfinite(outputs).all() else outputs,
            )

        try:
            return self._best(model, self._guess)
        finally:
            self._rig.cases.update(self._cases)


def check_fit(regression: Regression) -> None:
    """After the fit. The median is judged, so that a few outliers do not count as a wrong unit."""
    tests, misses = regression.tests, []
    for column, fitted in zip(tests.columns, regression.fitted, strict=True):
        readings, fitted = _pairs(column, regression.rows, fitted)
        if readings.any() and not 1 / _BEYOND_A_FIT < (ratio := float(np.median(readings / fitted))) < _BEYOND_A_FIT:
            misses.append((ratio, column))
    if misses:
        ratio, column = max(misses, key=lambda found: abs(np.log(abs(found[0]) + _NOTHING)))
        raise _refusal(tests, column, ratio, "the best fit gives", "fit a key that governs it, or mark it as a note")
