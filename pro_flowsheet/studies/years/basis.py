"""What a design is asked for: the periods, the objective, and which decisions are sizes and which are operation."""

from typing import Any

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import DEFAULT_END, split_entry
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.plant.flowsheets.outline import graph_of
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.keys import SCALING_KEYS, decides_swro, idle_settings, requested
from pro_flowsheet.studies.optimization.start_points import sized_for_target, with_entries
from pro_flowsheet.studies.simulation.simulator import prepared, usage_of
from pro_flowsheet.studies.years.accounts import YEAR_OBJECTIVES
from pro_flowsheet.studies.years.keys import as_built, for_operation, held_swro, is_operating, sizes_of
from pro_flowsheet.studies.years.operate import unread_in_a_year
from pro_flowsheet.studies.years.periods import Periods

#: A day each. Every period is a whole flowsheet, of about 10 MB and a third of a second.
MAX_DESIGN_PERIODS = 366
#: A rated flow that sets a machine's efficiency may move by this factor from the peak of the start.
_RATING_REACH = 100.0


class DesignBasis:
    """The arguments of `design`, checked."""

    def __init__(self, case: Case, table: Any, objective: str | None, years: float | None, **reading: Any) -> None:
        own = case.optimize.objective if case.optimize.objective in YEAR_OBJECTIVES else None
        self.objective = known_name(objective or own or "annual_energy", YEAR_OBJECTIVES, key="objective")
        self.prices_machines = self.objective != "annual_energy"
        given, self.warnings = prepared(case)
        self.periods = periods = Periods.read(table, given, years, **reading)
        if len(periods.hours) > MAX_DESIGN_PERIODS:
            raise InputError(
                f"design takes at most {MAX_DESIGN_PERIODS} periods, and the table has {len(periods.hours):,}. Group "
                "like rows, as into months, and add up their hours. Then operate that design through every row."
            )
        size_keys = sizes_of(given)
        if "module.elements" in size_keys and given.limits.per_element():
            raise InputError("optimize.vary: design cannot choose module.elements under limits per element.")
        for key in set(size_keys) & set(periods.plan.keys):
            raise InputError(f"{key}: is both in optimize.vary and in the table.")
        self.warnings += held_swro(given)
        if given.ratings:
            self.warnings.append(warning("ratings_replaced", key="ratings"))
        tuned = for_operation(given.with_values({"ratings": None}), periods.plan.keys)
        self.unread = unread_in_a_year(tuned, periods)
        if case.optimize.objective and not (objective or own):
            self.warnings.append(
                warning("designed_for_energy", key="optimize.objective", objective=case.optimize.objective)
            )
        held = [key for key in requested(given) if decides_swro(key)]  # which `held_swro` has warned of
        bounds = {key: ends for key, ends in given.optimize.bounds.items() if split_entry(key)[0] not in held}
        every = tuned.with_values({"optimize.vary": [*requested(tuned), *size_keys], "optimize.bounds": bounds})
        if self.objective == "lcoe" and "module.vessels" in size_keys and every.bounds("module.vessels")[0] is None:
            # The cheapest power may be that of a plant which suits the driest period, however large the case's is.
            ends = [1, every.bounds("module.vessels")[1] or DEFAULT_END]
            every = every.with_values({"optimize.bounds.module.vessels": ends})
        #: With every decision. The default bounds follow from it.
        self.case = with_entries(sized_for_target(every))
        #: The least net power, and the case without it.
        self.target, self.untargeted = self.case.limits.min_net_power, as_built(self.case)[0]
        first = self.in_period(self.case, periods.kinds(1)[0])
        usage = usage_of(first)
        self.warnings += idle_settings(first, usage)
        self._read = {key for key in (*first.numbers, *self.case.numbers) if usage.reads(key)}
        self.sizes = self._decisions(self.case, operating=False)
        #: The size that makes the same plant larger or smaller, if one is a decision.
        self.scale = next((key for key in SCALING_KEYS if key in self.sizes.keys), "")
        curved = [kind for kind in ("pump", "turbine") if self.case.get(f"machines.{kind}_part_load")]
        kinds = graph_of(self.case).kinds if curved else {}
        #: The ratings that set an efficiency. Any other is only the peak of its duty, and needs no variable.
        self.rated_flows = [f"ratings.{name}.flow" for name in kinds if kinds[name] in curved]

    def in_period(self, case: Case, place: int) -> Case:
        """A case in one period, with a number for each decision."""
        return with_entries(prepared(self.periods.case(case, place))[0])

    def _decisions(self, case: Case, operating: bool) -> Decisions:
        every = Decisions.of(case, METRICS[self.objective])
        return every.among([key for key in every.keys if key in self._read and is_operating(key) == operating])

    def operation(self, place: int) -> Decisions:
        """The decisions of one period."""
        return self._decisions(self.in_period(self.case, place), operating=True)

    def sizes_near(self, design: Case) -> Decisions:
        """The sizes, with the `rated_flows` of a design."""
        sizes, flows = self.sizes, np.array([design.numbers[key] for key in self.rated_flows])
        lower, upper = np.append(sizes.lower, flows / _RATING_REACH), np.append(sizes.upper, flows * _RATING_REACH)
        return Decisions((*sizes.keys, *self.rated_flows), lower, upper)
