"""Follow a plant's membranes through the years, and add up what it makes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pro_flowsheet.errors import Failure, InputError
from pro_flowsheet.model.costing.cash_flow import INSTANT
from pro_flowsheet.model.physics.constants import YEAR
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.finance import case_finance
from pro_flowsheet.plant.flowsheets.ledger import WITHOUT_PRO
from pro_flowsheet.studies.lifetime.response import Reading, Response, State
from pro_flowsheet.studies.runner.runner import Progress

#: One a day for fifty years.
MAX_CLEANINGS = 20_000
#: A step in which the plant stops is halved until it is this share of a usual one, or of a year.
_SHORTEST_STEP = 1 / 256


class Spell(NamedTuple):
    """A stretch of time within one year and one season, in which the plant runs, stands still or is cleaned."""

    #: In years from the project's start.
    start: float
    end: float
    status: str
    #: The state and the reading at its start and at its end.
    states: tuple[State, State]
    readings: tuple[Reading, Reading]

    @property
    def stop(self) -> Failure | None:
        """Why the plant stands still, if it would run."""
        return self.readings[0].stop if self.status == "shut_down" else None


class History:
    """The life of a plant with a `Response`, under the cleanings and renewals of a case."""

    def __init__(self, response: Response, case: Case, progress: Progress | None = None) -> None:
        self.response, self.case, self.finance = response, case, case_finance(case)
        self._share = response.seasons.running_share(case)
        self._rates = list(response.bought.rates)
        self._goes_on = np.isin(self._rates, WITHOUT_PRO)
        count = len(self.finance.year_ends())
        #: Each of the ledger's rates, added up over each year.
        self.totals = np.zeros((count, len(self._rates)))
        #: The most that each entry of the ledger comes to.
        self.peaks = np.zeros(len(response.bought.entries()))
        #: How many end in each year.
        self.cleanings = np.zeros(count)
        self.spells: list[Spell] = []
        self._follow(progress)

    def yearly(self, rate: str) -> Vector:
        """One of the `totals`."""
        return self.totals[:, self._rates.index(rate)]

    def running_seconds(self) -> float:
        """Over the whole life."""
        return self._share * YEAR * sum(spell.end - spell.start for spell in self.spells if spell.status == "ok")

    def _follow(self, progress: Progress | None) -> None:
        finance, cleaning = self.finance, self.case.cleaning
        interval, downtime = (cleaning.interval.si / YEAR, cleaning.downtime.si / YEAR) if cleaning else (math.inf, 0.0)
        life, price_index = finance.membrane_life or math.inf, finance.price_index().tolist()
        season_ends, seasons = self.response.seasons.ends(finance.years), len(self.response.seasons.names)
        loads = after_cleaning = np.zeros(self.case.stage_count)
        renewed = 0.0
        for start, end in self._stretches(season_ends, interval, downtime, life):
            middle = (start + end) / 2
            year, season = int(middle), int(np.searchsorted(season_ends, middle)) % seasons
            if progress:
                progress("years", year, len(price_index))
            state = State(season, loads.tolist(), start - renewed, price_index[year])
            if middle % interval > interval - downtime:
                self._clean(state, year, start, end)
            else:
                loads = np.array(self._run(state, year, start, end).loads)
            if cleaning and _passes_multiple(start, end, interval):
                loads = after_cleaning = loads - cleaning.recovery * (loads - after_cleaning)
                self.cleanings[year] += 1
            if _passes_multiple(start, end, life):
                loads = after_cleaning = np.zeros_like(loads)
                renewed = end

    def _stretches(
        self, season_ends: Vector, interval: float, downtime: float, life: float
    ) -> Iterator[tuple[float, float]]:
        """From each time at which anything changes, to the next."""
        years = self.finance.years
        if years / interval > MAX_CLEANINGS:
            raise InputError(
                f"cleaning.interval: {self.case.get('cleaning.interval')} makes {years / interval:,.0f} cleanings, and "
                f"the limit is {MAX_CLEANINGS:,}. Count frequent backwashes in fouling.strength and costs.utilization."
            )
        cleaned, renewed = (np.arange(1, years // each + 2) * each for each in (interval, life))
        times = np.sort(np.concatenate([self.finance.year_ends(), season_ends, cleaned - downtime, cleaned, renewed]))
        start = 0.0
        for end in [*times[times < years - INSTANT].tolist(), years]:
            if end - start > INSTANT:
                yield start, end
                start = end

    def _clean(self, state: State, year: int, start: float, end: float) -> None:
        reading = self.response.at(state)
        self.totals[year] += (end - start) * YEAR * self._share * reading.entries[: len(self._rates)] * self._goes_on
        self.spells.append(Spell(start, end, "cleaning", (state, state), (reading, reading)))

    def _run(self, state: State, year: int, start: float, end: float) -> State:
        """Integrate by Heun's method, and return the last state."""
        time, reading = start, self.response.at(state)
        spell = (time, state, reading)
        while time < end:
            before, (span, state, after, mean) = state, self._step(state, reading, end - time)
            time = end if span == end - time else time + span
            self.totals[year] += span * YEAR * self._share * mean[: len(self._rates)]
            self.peaks = np.maximum(self.peaks, np.maximum(reading.entries, after.entries))
            if time == end or _differ(reading, after):
                last = (before, reading) if _differ(reading, after) else (state, after)
                status = "shut_down" if reading.stop else "ok"
                self.spells.append(Spell(spell[0], time, status, (spell[1], last[0]), (spell[2], last[1])))
                spell = (time, state, after)
            reading = after
        return state

    def _step(self, state: State, reading: Reading, most: float) -> tuple[float, State, Reading, Vector]:
        """Its span in years, the state and the reading after it, and the mean of the ledger's entries."""
        response = self.response
        per_flux = response.strengths[state.season] * self._share * YEAR if response.doubling_load else 0.0

        def moved(span: float, fluxes: Vector) -> State:
            return state._replace(loads=(state.loads + span * per_flux * fluxes).tolist(), age=state.age + span)

        # No resistance grows by more than one step of the grid.
        speeds = (per_flux * reading.fluxes / np.add(state.loads, response.doubling_load or 1.0)).tolist()
        speeds.append(response.ageing / (1 + response.ageing * state.age))
        steps_per_year = max(speeds) / response.step
        span = most / max(math.ceil(most * steps_per_year), 1)
        while _differ(reading, guess := response.at(moved(span, reading.fluxes))):
            if span * max(steps_per_year, 1.0) <= _SHORTEST_STEP:
                return span, moved(span, reading.fluxes), guess, reading.entries
            span /= 2
        after = moved(span, (reading.fluxes + guess.fluxes) / 2)
        return span, after, response.at(after), (reading.entries + guess.entries) / 2


def _differ(first: Reading, second: Reading) -> bool:
    """Whether the plant runs in one and not in the other."""
    return (first.stop is None) != (second.stop is None)


def _passes_multiple(start: float, end: float, every: float) -> bool:
    return (end + 2 * INSTANT) // every > (start + 2 * INSTANT) // every
