"""Lay the rows of a table of periods over the calendar."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.constants import HOUR, YEAR
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import STATE_KEYS
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.studies.years.periods import Periods

#: A day each. Every period is solved in some tens of states of its membranes.
MAX_SEASONS = 366


@dataclass(frozen=True)
class Seasons:
    """The periods follow each other in the table's order, again and again. Idle time is spread evenly over them.

    Without a table there is one season, in which the plant runs for `costs.utilization` of the time.
    """

    periods: Periods | None = None

    def __post_init__(self) -> None:
        if len(self.names) > MAX_SEASONS:
            raise InputError(
                f"lifetime takes at most {MAX_SEASONS} periods, and the table has {len(self.names):,}. Group like "
                "rows, as into months, and add up their hours."
            )
        for key in (key for key in self.keys if split_entry(key)[0] in STATE_KEYS):
            raise InputError(f"{key}: lifetime works this out, so a table cannot set it. It can set fouling.strength.")

    @property
    def names(self) -> list[str]:
        """That of each season."""
        return self.periods.names if self.periods else [""]

    @property
    def keys(self) -> list[str]:
        """Those that change from season to season."""
        return self.periods.plan.keys if self.periods else []

    def described(self) -> list[dict[str, Any]]:
        """Each row of the table, as plain data."""
        if (periods := self.periods) is None:
            return []
        rows = enumerate(zip(periods.names, periods.hours, strict=True))
        return [{"name": name, "hours": hours, "inputs": periods.plan.values(place)} for place, (name, hours) in rows]

    def case(self, case: Case, season: int) -> Case:
        """A case in one season."""
        return self.periods.case(case, season) if self.periods else case

    def running_share(self, case: Case) -> float:
        """The share of the calendar's time in which the plant runs, unless it is being cleaned."""
        if self.periods is None:
            return case.costs.utilization
        return sum(self.periods.hours) * HOUR / (self.periods.years * YEAR)

    def ends(self, years: float) -> np.ndarray:
        """When each season ends, in years, through as many rounds of the table as fill a project's `years`."""
        if self.periods is None:
            return np.array([years])
        shares = np.cumsum(self.periods.hours) / sum(self.periods.hours)
        rounds = np.arange(math.ceil(years / self.periods.years))
        return np.asarray(self.periods.years * (rounds[:, None] + shares).ravel())
