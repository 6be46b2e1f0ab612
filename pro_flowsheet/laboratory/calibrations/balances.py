"""Whether each test's own readings close the balances of water and salt around each membrane.

The model is asked only for the streams that the test's conditions set, never for what crosses a membrane.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.table import Tests
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.quantities import CONCENTRATION, VOLUME_FLOW
from pro_flowsheet.plant.graphs.ordering import outer_stages
from pro_flowsheet.plant.results.summary import Summary

#: A balance is open if it misses by this share of what comes in. It allows for a few meters of 1 to 2 % each.
TOLERANCE = 0.05
#: Among at least `_ENOUGH` tests with noisier meters, it must also miss by this many standard deviations of the rest.
_DEVIATIONS, _ENOUGH = 4.0, 5
#: The standard deviation of normal errors, over their median distance from the middle.
_PER_MEDIAN = 1.4826
#: No meter is off by this share in most tests, but a unit may be.
_WRONG_UNIT = 0.3
#: In kg/m3. It turns a flow by mass into one by volume where the salinity is not measured.
_FRESH = 997.0


class Balance(NamedTuple):
    """What leaves a membrane less what enters it, as a share of that, in each row. It is NaN where it is not known."""

    of: str
    unit: str
    gaps: np.ndarray


class _Streams:
    """Each test's flows in m3/s and salinities in kg/m3, as measured or else as its conditions set them."""

    def __init__(self, tests: Tests, summaries: Mapping[int, Summary]) -> None:
        self._tests, self._summaries = tests, summaries
        self._columns = {column.name: column for column in tests.columns}
        self.unknown = np.full(len(tests.lines), math.nan)
        self._solution = tests.base.solution_for()
        self._kelvin = tests.base.get(tests.base.temperature_key("draw")).si

    def _measured(self, name: str) -> tuple[np.ndarray, str]:
        column = self._columns.get(self._tests.headers.measurables[name].name)
        return (column.readings, column.base) if column else (self.unknown, "")

    def _density(self, fractions: np.ndarray) -> Value:
        return self._solution.density(fractions, self._kelvin)

    def salinity(self, stream: str) -> np.ndarray:
        readings, base = self._measured(f"{stream} salinity")
        return readings if base in (CONCENTRATION, "") else np.asarray(readings * self._density(readings))

    def flow(self, stream: str, has_salinity: bool = True) -> np.ndarray:
        readings, base = self._measured(f"{stream} flow")
        if base in (VOLUME_FLOW, ""):
            return readings
        salinity = np.nan_to_num(self.salinity(stream)) if has_salinity else np.zeros(len(readings))
        return np.asarray(readings / self._density(salinity / (_FRESH + salinity)))

    def given(self, units: str, place: int, key: str) -> np.ndarray:
        """A figure of a stage or a pass, from each test's summary."""
        found = self.unknown.copy()
        for row, summary in self._summaries.items():
            found[row] = summary[units][place][key] if place < len(summary.get(units, ())) else math.nan
        return found

    def intake(self, key: str) -> np.ndarray:
        """The salinity of a water, from each test's case."""
        found = self.unknown.copy()
        found[list(self._summaries)] = [self._tests.cases[row].concentration(key) for row in self._summaries]
        return found


def _either(*choices: np.ndarray) -> np.ndarray:
    """In each row, the first that is known."""
    return choices[0] if len(choices) == 1 else np.where(np.isnan(choices[0]), _either(*choices[1:]), choices[0])


def _worst(*gaps: np.ndarray) -> np.ndarray:
    stacked = np.array(gaps)
    return np.take_along_axis(stacked, np.nan_to_num(np.abs(stacked), nan=-1).argmax(axis=0)[None], axis=0)[0]


def _of_stage(tests: Tests, streams: _Streams, number: int) -> Iterator[Balance]:
    plant, stage, name = tests.plant, f"stage {number}", tests.plant.stages[number - 1].local_name
    flows, salinities = {}, {}
    for side in ("draw", "feed"):
        flows[side], salinities[side] = streams.flow(f"{stage} {side} inlet"), streams.salinity(f"{stage} {side} inlet")
        if outer_stages(plant.graph, side)[name] == [name] and side in tests.base.layout.waters:
            flows[side] = _either(flows[side], streams.given("stages", number - 1, f"{side}_flow_m3_h") / 3600)
            entering = streams.given("stages", number - 1, "draw_salinity_g_L") if side == "draw" else None
            salinities[side] = _either(
                salinities[side], streams.intake("feed.salinity") if entering is None else entering
            )
    draw_out, feed_out = (streams.flow(f"{stage} {side} outlet") for side in ("draw", "feed"))
    metered, gained, lost = streams.flow(f"{stage} permeate", False), draw_out - flows["draw"], flows["feed"] - feed_out
    permeate, inflow = _either(metered, lost, gained), np.nansum(list(flows.values()), axis=0)
    overdrawn = np.where(permeate > flows["feed"], (permeate - flows["feed"]) / flows["feed"], math.nan)
    closures = (gained - lost) / inflow, (metered - lost) / flows["feed"], (gained - metered) / flows["draw"]
    yield Balance("water", name, _worst(*closures, overdrawn))
    draw_salt = _either(draw_out, flows["draw"] + permeate) * streams.salinity(f"{stage} draw outlet")
    feed_salt = _either(feed_out, flows["feed"] - permeate) * streams.salinity(f"{stage} feed outlet")
    salt_in = sum(flows[side] * salinities[side] for side in flows)
    # With one outlet's salinity, only this is known: salt crosses from the draw to the feed, and not back.
    made = draw_salt / (flows["draw"] * salinities["draw"]) - 1
    vanished = feed_salt / (flows["feed"] * salinities["feed"]) - 1
    one_sided = _worst(np.where(made > 0, made, math.nan), np.where(vanished < -TOLERANCE, vanished, math.nan))
    yield Balance("salt", name, _either((draw_salt + feed_salt) / salt_in - 1, one_sided))


def _of_pass(streams: _Streams, number: int) -> Iterator[Balance]:
    name, figure = f"pass {number}", lambda key: streams.given("passes", number - 1, key)
    feed = _either(streams.flow(f"{name} feed"), figure("feed_flow_m3_h") / 3600)
    permeate, brine = (
        _either(streams.flow(f"{name} permeate"), figure("recovery") * feed),
        streams.flow(f"{name} brine"),
    )
    yield Balance("water", name, (permeate + brine) / feed - 1)
    # An exchanger mixes a little brine into the first pass's feed, which the model's own outlets account for.
    recovery = figure("recovery")
    entering = recovery * figure("permeate_salinity_g_L") + (1 - recovery) * figure("retentate_salinity_g_L")
    upstream = entering if number == 1 else streams.unknown
    salt_out = permeate * streams.salinity(f"{name} permeate")
    salt_out = salt_out + _either(brine, feed - permeate) * streams.salinity(f"{name} brine")
    yield Balance("salt", name, salt_out / (feed * _either(streams.salinity(f"{name} feed"), upstream)) - 1)


def balances(tests: Tests, summaries: Mapping[int, Summary]) -> list[Balance]:
    """Those that some test has the readings for."""
    streams, found = _Streams(tests, summaries), list[Balance]()
    with np.errstate(all="ignore"):
        for number in range(1, len(tests.plant.stages) + 1):
            found += _of_stage(tests, streams, number)
        for number in range(1, len(tests.plant.passes()) + 1):
            found += _of_pass(streams, number)
    found = [one._replace(gaps=np.where(np.isfinite(one.gaps), one.gaps, math.nan)) for one in found]
    return [one for one in found if np.isfinite(one.gaps).any()]


def open_rows(balance: Balance) -> np.ndarray:
    """The tests whose balance does not close."""
    known, tolerance = balance.gaps[np.isfinite(balance.gaps)], TOLERANCE
    if len(known) >= _ENOUGH:
        tolerance = max(tolerance, _DEVIATIONS * _PER_MEDIAN * float(np.median(np.abs(known - np.median(known)))))
    return np.flatnonzero(np.abs(balance.gaps) > min(tolerance, _WRONG_UNIT))


def check_balances(tests: Tests, found: list[Balance], count: int) -> None:
    """Refuse a table in which most of `count` tests are far from closing."""
    for of, unit, gaps in found:
        if 2 * len(rows := np.flatnonzero(np.abs(gaps) > _WRONG_UNIT)) > count:
            ending = "flow" if of == "water" else ("flow", "salinity")
            headers = ", ".join(repr(column.header) for column in tests.columns if column.name.endswith(ending))
            raise InputError(
                f"{tests.source}: in most tests the {of} that leaves {unit} is far from what enters it, by "
                f"{100 * gaps[rows[0]]:+.0f} % on line {tests.lines[rows[0]]}. Check the units of {headers}, and those "
                "of the conditions."
            )


def balance_warnings(tests: Tests, found: list[Balance]) -> Iterator[Note]:
    """Name the tests whose balances are open."""
    for balance in found:
        if len(rows := open_rows(balance)):
            worst = balance.gaps[rows[np.abs(balance.gaps[rows]).argmax()]]
            words = {"lines": tests.lines_of(rows.tolist()), "percent": 100 * worst}
            yield warning("balance_open", key=balance.of, unit=balance.unit, value=worst, **words)


def worst_gaps(found: list[Balance], of: str) -> np.ndarray | None:
    """Each test's largest gap in the balances of water, or of salt."""
    own = [one.gaps for one in found if one.of == of]
    return _worst(*own) if own else None
