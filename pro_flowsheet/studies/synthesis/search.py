"""Search for the best layout of a power plant or a hybrid."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

from pro_flowsheet.files import PathLike
from pro_flowsheet.plant.case import Case, load_case
from pro_flowsheet.plant.case.loading import CaseLike
from pro_flowsheet.plant.flowsheets.outline import parts_of
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.studies.optimization.comparison import Outcome, ranking
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.statement import Objective, Statement
from pro_flowsheet.studies.optimization.tolerances import NEGLIGIBLE_GAIN
from pro_flowsheet.studies.runner.job import Job
from pro_flowsheet.studies.runner.runner import Progress, Runner, check_whole, cores
from pro_flowsheet.studies.synthesis.candidates import idle_parts, shared_case, values_for
from pro_flowsheet.studies.synthesis.family import Choices, Feed, family
from pro_flowsheet.studies.synthesis.hybrid_candidates import common_hybrid_case, hybrid_values, opened_values, site_of
from pro_flowsheet.studies.synthesis.hybrid_family import Hybrid, hybrids
from pro_flowsheet.studies.tables import LayoutRanking

#: Each further stage takes some minutes, and gains less than the one before.
MAX_SEARCH_STAGES = 6
#: Up to this many stages every layout is tried. There are ten times as many with one more.
EXHAUSTIVE_STAGES = 2
#: Beyond that, this many of the best layouts are given one more stage.
_EXTENDED = 2
#: A round of the search has too few layouts to keep more workers busy.
_MOST_WORKERS = 16

Layout = TypeVar("Layout", Choices, Hybrid)


class _Search(ABC, Generic[Layout]):
    """The layouts of one family that have been optimized so far."""

    def __init__(self, case: Case, statement: Statement, runner: Runner) -> None:
        self._case, self._objective = case, statement.metric(case)
        self._job = Job(case, partial(_new_study, statement))
        # The number of layouts grows as the search goes on, so it tells of its progress itself.
        self._runner, self._progress = replace(runner, progress=None), runner.progress
        self.outcomes: dict[Layout, Outcome] = {}
        self._planned: set[Layout] = set()

    @abstractmethod
    def run(self, stages: int) -> None:
        """Simpler layouts come first, as their optima are the others' starts."""

    @abstractmethod
    def _values(self, layout: Layout, near: Layout) -> dict[str, Any]:
        """The keys of a layout's case, which starts at the optimum of a `near` one if that has any."""

    def _merged(self, layout: Layout) -> Layout:
        """What a layout amounts to at any operating point."""
        return layout

    def _recheck_simpler(self) -> None:
        """A layout that collapses may do so at a better point than the simpler one found by itself."""
        starts = {}
        for layout in sorted(filter(self._result, self.outcomes), key=self._goal, reverse=True):
            simpler, goal = self.simplest(layout), self._goal(layout)
            if goal + NEGLIGIBLE_GAIN * abs(goal) < self._goal(simpler) and simpler != layout:
                starts[simpler] = layout
        self._optimize(starts)

    def _try(self, layouts: Iterable[tuple[Layout, Layout]]) -> None:
        """Optimize those that are new, each from the optimum of the layout that it comes with."""
        self._optimize({one: near for one, near in layouts if one not in self.outcomes and self._merged(one) == one})

    def _optimize(self, starts: dict[Layout, Layout]) -> None:
        self._solve({one: self._values(one, near) for one, near in starts.items()})

    def _solve(self, values: dict[Layout, dict[str, Any]]) -> None:
        """Optimize each layout's case. One that was optimized before keeps the better outcome."""
        self._planned.update(values)
        self._report("layouts")
        with closing(self._runner.solve(self._job, values.__getitem__, list(values))) as solving:
            for layout, outcome in solving:
                self._keep(layout, outcome)
                self._report(layout.name)

    def _keep(self, layout: Layout, outcome: Outcome) -> None:
        earlier, goal = self.outcomes.get(layout), self._goal(layout)
        self.outcomes[layout] = outcome
        if earlier is not None and goal < self._goal(layout):
            self.outcomes[layout] = earlier

    def _report(self, label: str) -> None:
        if self._progress:
            self._progress(label, len(self.outcomes), len(self._planned))

    def _result(self, layout: Layout) -> Result | None:
        outcome = self.outcomes.get(layout)
        return outcome if isinstance(outcome, Result) else None

    def _goal(self, layout: Layout) -> float:
        """What to minimize; infinite for a layout that has no value of the objective."""
        if (result := self._result(layout)) is None or (value := result[self._objective.key]) is None:
            return math.inf
        return -value if self._objective.maximize else value

    def simplest(self, layout: Layout) -> Layout:
        """What a layout amounts to at its optimum."""
        if (result := self._result(layout)) is None:
            return layout
        simpler = self._merged(layout.without(idle_parts(layout, result)))
        return layout if simpler == layout else self.simplest(simpler)

    def table(self) -> LayoutRanking:
        """The ranking, in which a layout that collapses to a solved one is listed as that one."""
        absorbed: dict[Layout, list[str]] = {}
        for layout in sorted(self.outcomes, key=lambda one: (one.stages, one.name)):
            simpler = self.simplest(layout)
            holder = simpler if self._result(simpler) else layout
            absorbed.setdefault(holder, []).extend([layout.name] if holder != layout else [])
        named = {layout.name: layout for layout in absorbed}
        table = LayoutRanking.of(ranking(self._objective, {name: self.outcomes[named[name]] for name in named}))
        layouts = [named[name] for name in table.index]
        table["description"] = [layout.description() for layout in layouts]
        table["paths"] = [layout.paths() for layout in layouts]
        table["fractions"] = [_fractions(self._result(layout)) for layout in layouts]
        table["collapsed"] = [absorbed[layout] for layout in layouts]
        return table


class _PowerSearch(_Search[Choices]):
    """Tries every power plant of few stages, and improves the best of them with more."""

    def __init__(self, case: Case, statement: Statement, runner: Runner) -> None:
        super().__init__(case, statement, runner)
        #: The series of feeds in which stages merge into one, which those with different membranes never do.
        self._one_feed: Feed | None = "back" if case.get("module.flow_pattern") == "counter_current" else "forward"
        if any(key.startswith("membrane.") and key.endswith("[2]") for key in case.numbers):
            self._one_feed = None

    def run(self, stages: int) -> None:
        every = [one for count in range(1, min(stages, EXHAUSTIVE_STAGES) + 1) for one in family(count)]
        self._planned = {one for one in every if self._merged(one) == one}
        for count in range(1, min(stages, EXHAUSTIVE_STAGES) + 1):
            singles = ((one, Choices(brine=min(abs(one.brine), 1))) for one in every if one.stages == count)
            self._try((one, single) for one, single in singles if one.recycle == "none")
        plain = {one: replace(one, recycle="none") for one in every}
        # Where a layout has collapsed, the simpler one's recycles stand for its own.
        self._planned -= {one for one in every if one != plain[one] != self.simplest(plain[one])}
        self._try((one, plain[one]) for one in every if one in self._planned)
        for count in range(EXHAUSTIVE_STAGES + 1, stages + 1):
            self._try((longer, one) for one in self._best(count - 1)[:_EXTENDED] for longer in one.extended())
            self._climb(count)
        self._recheck_simpler()

    def _values(self, layout: Choices, near: Choices) -> dict[str, Any]:
        return values_for(layout, self._case, near, self._result(near))

    def _merged(self, layout: Choices) -> Choices:
        return layout.merged(self._one_feed)

    def _climb(self, stages: int) -> None:
        """Change one choice at a time, for as long as that gives a new best layout."""
        centre = None
        while (best := self._best(stages)[:1]) and best[0] != centre:
            centre = best[0]
            self._try((other, centre) for other in centre.neighbours())

    def _best(self, stages: int) -> list[Choices]:
        """The solved layouts of a number of stages that have no idle part, best first."""
        solved = filter(self._result, self.outcomes)
        distinct = (one for one in solved if one.stages == stages and self.simplest(one) == one)
        return sorted(distinct, key=lambda one: (self._goal(one), one.name))


class _HybridSearch(_Search[Hybrid]):
    """Tries every hybrid, and plain SWRO if the objective means anything there."""

    def run(self, stages: int) -> None:
        site = site_of(self._case)
        every = hybrids(site)
        if not self._objective.obstacle(parts_of(self._case.with_values({"configuration": "swro"}))):
            every.insert(0, Hybrid(site))
        self._planned = set(every)
        self._try((one, one) for one in every if not one.returns)
        plain = {one: replace(one, returns=False) for one in every if one.returns}
        self._try(plain.items())
        # A return that ends shut, or fails, may yet pay from another start.
        doubted = {one: near for one, near in plain.items() if self.simplest(one) != one or not self._result(one)}
        self._solve({one: opened_values(one, self._case, near, self._result(near)) for one, near in doubted.items()})
        self._recheck_simpler()

    def _values(self, layout: Hybrid, near: Hybrid) -> dict[str, Any]:
        return hybrid_values(layout, self._case, near, self._result(near))


def _new_study(statement: Statement) -> Callable[[Case], Result]:
    return Optimizer(statement).result


def _fractions(result: Result | None) -> dict[str, float]:
    layouts = result["case"].get("layouts") if result else None
    return dict(layouts[result["configuration"]]["fractions"]) if result and layouts else {}


def search(
    case: CaseLike = "river_sea",
    stages: int = 2,
    objective: Objective = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    checkpoint: PathLike | None = None,
) -> LayoutRanking:
    """Generate the distinct layouts of a power plant or a SWRO-PRO hybrid, optimize each, and rank them.

    Up to two stages every layout is tried, which can take minutes. Beyond that the search is local. All have the
    case's membrane area, unless that is a decision. A case that desalinates gives hybrids, ranked against plain `swro`.

    Args:
        case: A `Case`, a bundled case's name, the path of a TOML file or saved result, nested tables, or a `Result`.
        stages: The most stages that a layout may have, from 1 to 6. It is not read for hybrids, which have one.
        objective: As for `optimize`.
        workers: The number of local processes; by default one for each core.
        scheduler: A Dask scheduler's address, a cluster or a `Client`, to use in place of local processes.
        progress: A function that is called as the work goes on, with a label, the number done and the total.
        checkpoint: A file that keeps each optimum as it is found. The same call resumes from it.

    Returns:
        The DataFrame of `compare`, best first, with each layout's `description`, its `paths` and `fractions`, and the
        names of those that `collapsed` to it. A layout that fails has its `status` and `cause`. `attrs["exhaustive"]`
        says whether every layout was tried, and `attrs["stages"]` up to how many stages.

    Raises:
        InputError: The case or an argument cannot be used.

    Example:
        >>> import pro_flowsheet as pro
        >>> layouts = pro.search("river_sea", stages=1, workers=1)
        >>> layouts.index[0]
        'single_px'
    """
    check_whole("stages", stages, 1, MAX_SEARCH_STAGES)
    if workers is None:
        workers = min(cores(), _MOST_WORKERS) if scheduler is None else 1
    runner, statement = Runner(workers, scheduler, progress), Statement(objective)
    case = load_case(case)
    family: type[_HybridSearch | _PowerSearch]
    if case.swro_plant:
        family, stages, (case, left_out) = _HybridSearch, 1, common_hybrid_case(case)
    else:
        family, (case, left_out) = _PowerSearch, shared_case(case, "single_px")
    statement.metric(case)
    with runner.resuming(checkpoint, study="search", case=case, objective=objective) as runner:
        found = family(case, statement, runner)
        found.run(stages)
    table = found.table()
    table.attrs |= {
        "stages": int(stages),
        "exhaustive": bool(stages <= EXHAUSTIVE_STAGES),
        "tried": len(found.outcomes),
        "unread_keys": left_out,
    }
    return table
