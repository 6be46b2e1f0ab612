"""The result of `coupon_curve`."""

import json
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pro_flowsheet.display import Displayed

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class CouponCurve(Displayed):
    """A coupon's flux and power density against pressure, as `coupon_curve` returns it.

    A series is one pair of waters with one orientation. Each table has a column `series`, which counts them from 1.
    Power density is the water flux times the pressure difference: no pump, turbine or dilution is counted.

    Attributes:
        membrane: The `[membrane]` table that was used.
        solution: The `[solution]` table that was used.
        films: The cell's `draw_film_m_s` and `feed_film_m_s`, or None for a side without one.
        summary: A row for each series: its orientation and waters, `peak_power_density_W_m2`, `peak_pressure_bar`,
            and the `stall_pressure_bar` at which the flux stops. With measurements it also has their number (`runs`),
            the mean of computed less measured water flux (`bias_LMH`, and `bias_percent` of the mean measured flux),
            and the standard deviation about that mean (`scatter_LMH`).
        curves: A row for each pressure of each series: `pressure_difference_bar`, `water_flux_LMH`,
            `salt_flux_g_m2_h` and `power_density_W_m2`.
        runs: A row for each measured run, with its `line` in the table, its pressure difference, and those three
            figures as `measured_` and as `computed_` at the run's own conditions. It is empty without measurements.
        warnings: What was assumed or left out, and where the membrane is far outside its tested ranges.
        notes: The same warnings for a program to read: each one's `kind`, `code`, `key`, `unit`, `side`, `value`
            (in SI) and `text`.
        analysed: Which of "draw" and "feed" have an analysis. With any, the salt flux is the net of both waters' salts,
            and `solution` names only the salt of a water that has none.

    Example:
        >>> import pro_flowsheet as pro
        >>> curve = pro.coupon_curve("straub_2014", draw="1 M", model="nacl", draw_film="99 LMH")
        >>> round(curve.curves["power_density_W_m2"].max())
        14
    """

    membrane: dict[str, Any]
    solution: dict[str, Any]
    films: dict[str, float | None]
    summary: pd.DataFrame
    curves: pd.DataFrame
    runs: pd.DataFrame
    warnings: list[str]
    notes: list[dict[str, Any]]
    analysed: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON holds it: each table is a list of rows, and an empty cell is None."""
        tables = {
            name: json.loads(getattr(self, name).to_json(orient="records", double_precision=15))
            for name in ("summary", "curves", "runs")
        }
        inputs = {"membrane": self.membrane, "solution": self.solution, "films": self.films, "analysed": self.analysed}
        notes = {"warnings": list(self.warnings), "notes": [dict(note) for note in self.notes]}
        return {"format_version": FORMAT_VERSION, **inputs, **tables, **notes}

    def __repr__(self) -> str:
        summary = self.summary.set_index("series").T.to_string()
        return "\n".join([summary, *(f"Warning: {warning}" for warning in self.warnings)])
