"""What a sweep's table will hold, found before the sweep is solved."""

import numpy as np

from pro_flowsheet.names import find_name
from pro_flowsheet.studies.points.keys import SWITCH_KEYS, WORD_KEYS
from pro_flowsheet.studies.points.plan import Plan
from pro_flowsheet.studies.points.rows import CODES, NOTES, Row, Rows, row_of
from pro_flowsheet.studies.runner.job import PointSolver
from pro_flowsheet.studies.sweeps.sweep import PreparedSweep
from pro_flowsheet.studies.tables import Sweep

#: Enough to find a point that solves, 19 times in 20, where only one in ten does.
_MOST_TRIALS = 30


def blank_table(prepared: PreparedSweep) -> Sweep:
    """The table with every point's inputs, and no results."""
    plan, rows = prepared.plan, Rows(prepared.plan.size)
    rows.done[:] = True
    return rows.frame({one.name: plan.column(one) for one in plan.inputs}, prepared.attrs)


def column_names(prepared: PreparedSweep, wanted: str) -> list[str] | None:
    """The names of the sweep's columns, as far as needed to find `wanted`, or None if they cannot be told.

    Only a solved plant has them, so this solves one point of each kind of plant in the sweep.
    """
    solver, names, complete = PointSolver(prepared.job), dict[str, None](), True
    for points in prepared.plan.grouped(("stages", *WORD_KEYS, *SWITCH_KEYS)):
        row = _solved_row(solver, prepared.plan, points)
        complete = complete and row is not None
        names |= dict.fromkeys(name for name in row or () if name not in (*NOTES, *CODES))
        if find_name(wanted, names):
            return list(names)
    return list(names) if complete else None


def _solved_row(solver: PointSolver[Row], plan: Plan, points: list[int]) -> Row | None:
    """The row of a point that solves, an empty one if none does, or None if none of those tried does."""
    # At random, as points that fail lie together.
    for point in np.random.default_rng(0).permutation(points)[:_MOST_TRIALS].tolist():
        if (row := row_of(solver.solve(plan.values(point))))["status"] == "ok":
            return row
    return {} if len(points) <= _MOST_TRIALS else None
