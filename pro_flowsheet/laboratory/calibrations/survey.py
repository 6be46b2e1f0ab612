"""Which tests the model can run, and the fit to those. What cannot be run is named, with its cause."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pro_flowsheet.errors import ConvergenceError, InputError, SolveError
from pro_flowsheet.laboratory.calibrations.keys import FittedKey
from pro_flowsheet.laboratory.calibrations.regression import Regression
from pro_flowsheet.laboratory.calibrations.rig import Rig
from pro_flowsheet.laboratory.calibrations.table import Tests, evenly
from pro_flowsheet.laboratory.calibrations.units import check_first_guess, check_fit
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.results.summary import Summary

#: A long table is first fitted at this many of its rows, so that few passes through all of them are needed.
_SAMPLE = 40
#: A start is tried on this many tests.
_TRIALS = 5
#: If the first guesses run too few tests, all the sizes are tried this much lower and higher, in their coordinates.
_SHIFTS = (0.0, -1.2, 1.2, -2.5)
#: Other keys can make other tests run, and those can move the keys again. It is followed this many times.
_ROUNDS = 4
#: A warning gives this many tests' own causes. The table of tests has them all.
_MOST_CAUSES = 5


class Outcome(NamedTuple):
    """A fit, with a summary of each test in it, and why each of the others cannot be run."""

    regression: Regression
    summaries: dict[int, Summary]
    causes: dict[int, str]


def new_rig(tests: Tests, keys: Sequence[FittedKey]) -> Rig:
    """A rig that gives what the tests have measured."""
    tests.refuse_fitted([one.key for one in keys])
    return Rig(tests.base, tests.cases, keys, tuple((column.name, column.base) for column in tests.columns))


def first_point(rig: Rig, tests: Tests) -> np.ndarray:
    """The first guesses, or coordinates near them at which the model can be solved. It checks what the plant reads."""
    if not tests.cases:
        raise too_few_run(tests, tests.faults)
    trials, guess = evenly(list(tests.cases), _TRIALS), np.array([one.start for one in rig.keys])
    sizes, bounds = np.array([one.is_size for one in rig.keys]), np.transpose([one.bounds for one in rig.keys])
    attempts = []
    for x in (np.clip(guess + shift * sizes, *bounds) for shift in _SHIFTS):
        outputs, causes = _solved(rig, trials, x)
        attempts.append((causes, x, outputs))
        if 2 * len(outputs) > len(trials):
            break
    causes, x, outputs = min(attempts, key=lambda attempt: len(attempt[0]))
    if not outputs:
        raise too_few_run(tests, causes, "at the case's first guesses or near them")
    for key in (one.key for one in rig.keys if not rig.reads(one.key)):
        raise InputError(f"{key}: cannot be fitted, as {tests.base.configuration} does not read it in this case.")
    for key in (key for key in tests.keys if not rig.reads(key)):
        raise InputError(
            f"{tests.source}: {tests.base.configuration} does not read {key} in this case, so that column would have "
            "no effect. To carry it along unused, start its header with 'note'."
        )
    if all(float(one.first_guess) for one in rig.keys):
        check_first_guess(tests, list(outputs), np.transpose(list(outputs.values())))
    return x


def _solved(rig: Rig, rows: Sequence[int], x: np.ndarray) -> tuple[dict[int, np.ndarray], dict[int, str]]:
    """The outputs of each test whose equations have a solution, and the causes of the others."""
    outputs, causes = {}, {}
    for row in rows:
        try:
            outputs[row] = rig.start(row, x).outputs
        except SolveError as error:
            causes[row] = str(error)
    return outputs, causes


def _first_rows(rig: Rig, rows: Sequence[int], x: np.ndarray) -> tuple[list[int], bool]:
    """The tests that run at the first guesses, and whether most do. If not, all those count that have a solution."""
    solved, sound = [], []
    for row in rows:
        if _solved(rig, [row], x)[0]:
            solved.append(row)
            sound += [] if rig.broken_condition(row) else [row]
    return (sound, True) if 2 * len(sound) > len(rows) else (solved, False)


def _surveyed(rig: Rig, rows: Sequence[int], x: np.ndarray) -> tuple[dict[int, Summary], dict[int, str]]:
    summaries, causes = {}, {}
    for row in rows:
        found = _solved(rig, [row], x)[1].get(row) or rig.summary(row)
        if isinstance(found, str):
            causes[row] = found
        else:
            summaries[row] = found
    return summaries, causes


def fit_tests(rig: Rig, tests: Tests) -> Outcome:
    """Fit the keys to exactly those tests that `simulate` can run with the fitted keys."""
    rows, x = list(tests.cases), first_point(rig, tests)
    if len(rows) > 2 * _SAMPLE:
        with suppress(InputError, ConvergenceError):  # the sample may have fallen on gaps
            x = Regression(rig, tests, _first_rows(rig, evenly(rows, _SAMPLE), x)[0], x).x
    (used, did_run), causes = _first_rows(rig, rows, x), dict[int, str]()
    for remaining in reversed(range(2 * _ROUNDS)):
        try:
            regression = Regression(rig, tests, used, x)
        except InputError as error:
            lost = tests.faults | _surveyed(rig, sorted(set(rows) - set(used)), x)[1] | causes
            raise InputError(" ".join([str(error), *map(str, not_run_warnings(tests, lost))])) from None
        x = regression.x
        # In the later rounds no test comes back, as one at the edge could come and go for ever.
        summaries, failed = _surveyed(rig, rows if remaining >= _ROUNDS else used, x)
        causes = {row: cause for row, cause in (causes | failed).items() if row not in summaries}
        if 2 * len(summaries) < len(rows):
            if did_run:  # so the readings have driven the keys to where they cannot
                check_fit(regression)
            raise too_few_run(tests, causes, "with the best keys that were found")
        if list(summaries) == used:
            return Outcome(regression, summaries, causes)
        used = list(summaries)
    raise ConvergenceError(
        f"{tests.source}: each fit makes more of the tests impossible. Check the case and the units."
    )


def too_few_run(tests: Tests, causes: dict[int, str], where: str = "as they stand") -> InputError:
    """The error for a table that mostly fails."""
    if not causes:
        return InputError(f"{tests.source}: every test is skipped.")
    first = min(causes)
    doubts = (f" Also: {note}" for note in tests.remarks if note.code == "conductivity_raw")
    return InputError(
        f"{tests.source}: too few of the tests can be run {where}. It fails on {tests.lines_of(causes)}. Check the "
        f"columns' units, and the case. Line {tests.lines[first]}: {causes[first]}{next(doubts, '')}"
    )


def not_run_warnings(tests: Tests, causes: dict[int, str]) -> Iterator[Note]:
    """Name each test that is left out against the user's will."""
    rows = sorted(causes)
    for row in rows[:_MOST_CAUSES]:
        yield warning("test_not_run", value=tests.lines[row], cause=causes[row])
    if rest := rows[_MOST_CAUSES:]:
        yield warning("more_tests_not_run", value=len(rest), lines=tests.lines_of(rest))
