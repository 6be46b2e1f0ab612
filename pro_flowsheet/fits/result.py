"""The result of a fit."""

import json
import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pro_flowsheet.fits.model import PARAMETERS, Bench
from pro_flowsheet.physics.constants import BAR, HOUR, ZERO_CELSIUS

FORMAT_VERSION = 1
#: Each flux's name, the suffix of its columns, and the factor from SI to that unit.
FLUXES = (("water_flux", "LMH", 1000 * HOUR), ("salt_flux", "g_m2_h", 1000 * HOUR))


def run_table(bench: Bench, **fluxes: np.ndarray) -> pd.DataFrame:
    """Each run's conditions, and each given pair of fluxes under its name: `fitted_water_flux_LMH`."""
    runs = bench.runs
    columns: dict[str, ArrayLike] = {"line": runs.lines}
    for row, side in enumerate(("draw", "feed")):
        columns[f"{side}_salinity_g_L"] = bench.concentrations[row]
        columns[f"{side}_temperature_C"] = runs.temperatures[row] - ZERO_CELSIUS
    columns["pressure_difference_bar"] = runs.pressure / BAR
    for row, (name, unit, factor) in enumerate(FLUXES):
        columns |= {f"{label}_{name}_{unit}": factor * pair[row] for label, pair in fluxes.items()}
    return pd.DataFrame(columns)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A membrane's parameters, as bench runs give them."""

    source: str
    #: The `[solution]` table that the values hold for.
    solution: dict[str, str]
    confidence: float
    #: By name: `symbol`, `value`, `low`, `high`, `unit`, and a `status` of "fitted", "not determined" or "given".
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    #: Each run's conditions, and for each flux its `measured_`, `fitted_` and `noise_` columns.
    runs: pd.DataFrame
    #: Groups of parameters that the runs cannot tell apart.
    inseparable: list[list[str]]
    warnings: list[str]
    _bench: Bench = field(kw_only=True)

    @property
    def membrane(self) -> dict[str, Any]:
        """The `[membrane]` table of a case."""
        table: dict[str, Any] = {name: self._text(name) for name, kind in PARAMETERS.items() if not kind.is_film}
        law = self._bench.law
        if law.law != "constant":
            table["water_permeability_law"] = {"law": law.law, "reference_temperature": law.reference_temperature.text}
        return table

    def _text(self, name: str) -> str:
        return f"{self.parameters.at[name, 'value']:.5g} {PARAMETERS[name].unit}"

    def interval_text(self, name: str) -> str:
        """A parameter's interval in words, without its unit."""
        low, high = self.parameters.loc[name, ["low", "high"]]
        if math.isnan(low):
            return ""
        if math.isinf(high):
            return f"above {low:.4g}" if low else "any value"
        return f"{low:.4g} to {high:.4g}" if low else f"below {high:.4g}"

    def to_toml(self) -> str:
        """The `[membrane]` table as text for a case file, with what it rests on in comments."""
        celsius = self.runs[["draw_temperature_C", "feed_temperature_C"]].to_numpy()
        span = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (celsius.min(), celsius.max())))
        settings = " and ".join(f'solution.{key} = "{value}"' for key, value in self.solution.items())
        remarks = [f"Fitted to {len(self.runs)} runs of {self.source!r} at {span} degC.", f"Use with {settings}."]
        for name, kind in PARAMETERS.items():
            if kind.is_film and name in self.parameters.index:
                remarks.append(f"The cell's {kind.label}, {self._text(name)}, is not part of the membrane.")
        lines = ["[membrane]", *(f"# {line}" for remark in remarks for line in textwrap.wrap(remark, 110))]
        for key, value in self.membrane.items():
            if isinstance(value, dict):
                lines.append(f"{key} = {{ {', '.join(f'{k} = {json.dumps(v)}' for k, v in value.items())} }}")
                continue
            status = self.parameters.at[key, "status"]
            remark = "given" if status == "given" else f"{100 * self.confidence:g} %: {self.interval_text(key)}"
            lines.append(f'{key} = "{value}"  # {"NOT DETERMINED; " if status == "not determined" else ""}{remark}')
        return "\n".join(lines) + "\n"

    def to_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON holds it: what is missing or unbounded is None."""

        def plain(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.astype(object).where(frame.notna() & (frame != math.inf), None)

        return {
            "format_version": FORMAT_VERSION,
            "source": self.source,
            "solution": dict(self.solution),
            "confidence": self.confidence,
            "parameters": plain(self.parameters).to_dict("index"),
            "correlations": plain(self.correlations).to_dict("index"),
            "inseparable": [list(group) for group in self.inseparable],
            "warnings": list(self.warnings),
            "membrane": self.membrane,
            "runs": plain(self.runs).to_dict("records"),
        }

    def curve(self, run: int, pressures_bar: ArrayLike) -> pd.DataFrame:
        """The fitted fluxes with the waters of one row of `runs`, at other pressure differences."""
        runs = self._bench.runs.at_pressures(run, BAR * np.atleast_1d(np.asarray(pressures_bar, dtype=float)))
        bench = Bench(runs, self._bench.solution, self._bench.law)
        values = dict.fromkeys(PARAMETERS, math.inf) | self.parameters["value"].to_dict()
        return run_table(bench, fitted=bench.fluxes(values))

    def __repr__(self) -> str:
        return "\n".join([self.to_toml().rstrip(), *(f"# Warning: {warning}" for warning in self.warnings)])
