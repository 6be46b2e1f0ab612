"""The result of a fit."""

import json
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pro_flowsheet.display import Displayed
from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.fits.cross_validation import cross_validate
from pro_flowsheet.laboratory.fits.labels import SHORT_NAMES
from pro_flowsheet.laboratory.fits.model import Bench
from pro_flowsheet.laboratory.fits.parameters import PARAMETERS, REFLECTION, Film, Slope
from pro_flowsheet.laboratory.fits.regression import Regression
from pro_flowsheet.model.physics.constants import BAR, HOUR, ZERO_CELSIUS
from pro_flowsheet.model.physics.transport import DEFAULT_LAW
from pro_flowsheet.plant.case.tested import TESTED

FORMAT_VERSION = 1
#: How the first comment of a saved fit starts. It tells such a file from a user's own, so it is part of the format.
SIGNATURE = "Fitted to"
#: The end of the names of each kind of reading's columns, and the factor from SI to their unit.
READINGS = {"water_flux_LMH": 1000 * HOUR, "salt_flux_g_m2_h": 1000 * HOUR, "salt_passage_percent": 100.0}


def run_table(bench: Bench, **readings: np.ndarray) -> pd.DataFrame:
    """Each run's conditions, and each given set of readings under its name: `fitted_water_flux_LMH`."""
    runs = bench.runs
    columns: dict[str, Any] = {
        "line": runs.lines,
        "orientation": [SHORT_NAMES[orientation] for orientation in runs.orientations],
        "coupon": [coupon or None for coupon in runs.coupons.tolist()],
    }
    for row, side in enumerate(("draw", "feed")):
        columns[f"{side}_salinity_g_L"] = bench.concentrations[row]
        columns[f"{side}_temperature_C"] = runs.temperatures[row] - ZERO_CELSIUS
    columns["pressure_difference_bar"] = runs.pressure / BAR
    for row, (name, factor) in enumerate(READINGS.items()):
        columns |= {f"{label}_{name}": factor * rows[row] for label, rows in readings.items()}
    return pd.DataFrame(columns)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A membrane's parameters, as bench runs give them. `fit` returns one.

    Attributes:
        source: The name of the table of runs.
        solution: The `[solution]` table that the values hold for.
        confidence: The level of the intervals.
        parameters: A row for each parameter, by its name: `symbol`, `value`, the interval's `low` and `high`, `unit`,
            and a `status` of "fitted", "not determined" or "given". An open end of an interval is 0 or infinite. A
            parameter on which no run depends has a value of NaN.
        correlations: Between the fitted parameters, with the runs taken as independent.
        runs: Each run's line, orientation, coupon and conditions. Each of `water_flux_LMH`, `salt_flux_g_m2_h` and
            `salt_passage_percent` (100 less the rejection) has three columns, which start with `measured_`, `fitted_`
            and `noise_`. The noise is the standard deviation that weighed the run.
        inseparable: The groups of parameters that the runs cannot tell apart.
        warnings: What was assumed, what the runs do not determine, and where the flux law misses them.
        notes: The same warnings for a program to read: each one's `kind`, `code`, `key`, `unit`, `side`, `value`
            (in SI) and `text`.
        transport_law: The name of the law that the values hold for.

    Example:
        >>> import pro_flowsheet as pro
        >>> fitted = pro.fit("synthetic_ro_fo")
        >>> fitted.parameters.at["structural_parameter", "status"]
        'fitted'
        >>> fitted.membrane["tested_pressure"]
        ['0 bar', '15 bar']
        >>> fitted.left_out["water_flux_rms_percent"].round().tolist()
        [3.0, 6.0, 5.0, 4.0]
    """

    source: str
    solution: dict[str, str]
    confidence: float
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    runs: pd.DataFrame
    inseparable: list[list[str]]
    warnings: list[str]
    notes: list[dict[str, Any]]
    transport_law: str = DEFAULT_LAW
    _regression: Regression = field(kw_only=True)
    #: Whether the residuals show a lack of fit.
    _in_doubt: bool = field(kw_only=True)

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """Cross-validation: how well the other runs predict each draw salinity. It takes a fit for each, once read.

        A row has the `draw_salinity_g_L` and its number of `runs`. `water_flux_bias_percent` is the mean of predicted
        less measured, and `water_flux_rms_percent` the root mean square, both in percent of the mean measured flux.
        The salt flux has the same two. Where there is no prediction they are NaN, and `remark` says why. A table with
        fewer than two draws has no rows.
        """
        return cross_validate(self._regression)

    @property
    def membrane(self) -> dict[str, Any]:
        """The `[membrane]` table of a case, with what the fit rests on. What no run depends on is left out."""
        values = self.parameters["value"].dropna()
        table: dict[str, Any] = {
            name: self._text(name) for name in values.index if not isinstance(PARAMETERS[name], Film)
        }
        if REFLECTION in table:
            table[REFLECTION] = float(table[REFLECTION])
        if self.transport_law != DEFAULT_LAW:
            table["transport_law"] = self.transport_law
        law = self._regression.options.law
        if law.law != "constant":
            table["water_permeability_law"] = {"law": law.law, "reference_temperature": law.reference_temperature.text}
        table["fitted_with"] = self.solution["model"]
        if "diffusivity" in self.solution:
            table["fitted_diffusivity"] = self.solution["diffusivity"]
        table |= {f"fitted_{name}": self._text(name) for name in ("draw_film", "feed_film") if name in values}
        return table | self._tested()

    def _tested(self) -> dict[str, list[str]]:
        """Salinities are those of the runs that have a draw. With none, the water on the active layer stands for it."""
        bench = self._regression.bench
        draw, feed = bench.concentrations
        if (has_draw := draw > 0).any():
            draw, feed = draw[has_draw], feed[has_draw]
        else:
            draw, feed = np.where(bench.runs.is_ro, [feed, draw], [draw, feed])
        spans = (bench.runs.pressure / BAR, "bar"), (draw, "g/L"), (feed, "g/L")
        return {
            key: [f"{end:.4g} {unit}" for end in (values.min(), values.max())]
            for key, (values, unit) in zip(TESTED, spans, strict=True)
        }

    def _text(self, name: str) -> str:
        return f"{self.parameters.at[name, 'value']:.5g} {PARAMETERS[name].unit}"

    def interval_text(self, name: str) -> str:
        """The interval of one of the `parameters` in words, without its unit. It is empty for one that was given."""
        low, high = self.parameters.loc[name, ["low", "high"]]
        if math.isnan(low):
            return ""
        has_low = low != (-math.inf if isinstance(PARAMETERS[name], Slope) else 0)
        if math.isinf(high) or (name == REFLECTION and (low, high) == (0, 1)):
            return f"above {low:.4g}" if has_low else "any value"
        return f"{low:.4g} to {high:.4g}" if has_low else f"below {high:.4g}"

    def _basis(self) -> Iterator[str]:
        """What the values rest on."""
        runs = self._regression.runs
        celsius = runs.temperatures - ZERO_CELSIUS
        span = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (celsius.min(), celsius.max())))
        count = self.runs["coupon"].nunique()
        coupons = f" on {count} coupon{'s' * (count > 1)}" if count else ""
        yield f"{SIGNATURE} {len(self.runs)} runs{coupons} of {self.source!r} at {span} degC."
        settings = " and ".join(f'solution.{key} = "{value}"' for key, value in self.solution.items())
        yield f"Use with {settings}."
        if self._in_doubt:
            yield "IN DOUBT: the fit misses some runs by more than chance explains. Its warnings say what to check."
        if runs.is_ro.any() and runs.pressure[~runs.is_ro].max(initial=0.0) < BAR:
            yield "Only RO runs were under pressure. They do not show how the membrane deforms on a PRO feed spacer."
        for name, value in self.parameters["value"].items():
            if math.isnan(value) and not isinstance(PARAMETERS[name], Film):
                yield f"{name} is NOT DETERMINED: no run depends on it."
            elif not math.isnan(value) and isinstance(PARAMETERS[name], Film):
                yield f"The cell's {PARAMETERS[name].label}, {self._text(name)}, is not part of the membrane."

    def to_toml(self) -> str:
        """The `[membrane]` table as text for a case file, with what it rests on in comments."""
        lines = ["[membrane]", *(f"# {line}" for remark in self._basis() for line in textwrap.wrap(remark, 110))]
        for key, value in self.membrane.items():
            if isinstance(value, dict):
                lines.append(f"{key} = {{ {', '.join(f'{k} = {json.dumps(v)}' for k, v in value.items())} }}")
            elif key not in PARAMETERS:
                lines.append(f"{key} = {json.dumps(value)}")
            else:
                status = self.parameters.at[key, "status"]
                remark = "given" if status == "given" else f"{100 * self.confidence:g} %: {self.interval_text(key)}"
                doubt = "NOT DETERMINED; " * (status == "not determined")
                lines.append(f"{key} = {json.dumps(value)}  # {doubt}{remark}")
        return "\n".join(lines) + "\n"

    def to_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON holds it: what is missing or unbounded is None."""

        def plain(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.astype(object).where(frame.notna() & ~frame.isin([math.inf, -math.inf]), None)

        return {
            "format_version": FORMAT_VERSION,
            "source": self.source,
            "solution": dict(self.solution),
            "transport_law": self.transport_law,
            "confidence": self.confidence,
            "parameters": plain(self.parameters).to_dict("index"),
            "correlations": plain(self.correlations).to_dict("index"),
            "inseparable": [list(group) for group in self.inseparable],
            "warnings": list(self.warnings),
            "notes": [dict(note) for note in self.notes],
            "membrane": self.membrane,
            "runs": plain(self.runs).to_dict("records"),
            "left_out": plain(self.left_out).to_dict("records"),
        }

    def curve(self, run: int, pressures_bar: ArrayLike, draws_g_L: ArrayLike | None = None) -> pd.DataFrame:
        """The fitted fluxes with the waters and the orientation of one run, at other pressures or draws.

        Args:
            run: The run's row of `runs`, counted from 0.
            pressures_bar: One or more pressure differences, in bar.
            draws_g_L: One or more salinities, in g/L, in place of the run's own draw.

        Returns:
            A row for each point, with the conditions and the `fitted_` columns of `runs`.

        Raises:
            InputError: If draws are given for an RO run, which has none.
        """
        regression, solution = self._regression, self._regression.options.solution
        pressures, draws = np.broadcast_arrays(np.atleast_1d(pressures_bar), 0.0 if draws_g_L is None else draws_g_L)
        runs = regression.runs.at_pressures(run, BAR * pressures.astype(float))
        if draws_g_L is not None:
            if runs.is_ro.any():
                raise InputError(f"draws_g_L: run {run} is an RO run, which has no draw.")
            fractions = [solution.mass_fraction(float(draw), runs.temperatures[0, 0]) for draw in draws]
            runs = replace(runs, mass_fractions=np.array([fractions, runs.mass_fractions[1]]))
        bench = regression.options.bench(runs)
        return run_table(bench, fitted=bench.readings(regression.values))

    def __repr__(self) -> str:
        return "\n".join([self.to_toml().rstrip(), *(f"# Warning: {warning}" for warning in self.warnings)])
