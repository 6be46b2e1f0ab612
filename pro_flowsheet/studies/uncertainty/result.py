"""The result of sampling: percentiles, the chance of no power, and which inputs matter."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.studies.points.rows import Row

PERCENTILES = (10, 50, 90)
#: Figures that agree within this share differ only by the solver's tolerances.
_NOISE = 1e-5


class UncertaintyResult(Record):
    """A plant's figures over samples of its uncertain inputs, as `uncertainty` returns them.

    Keys read as items or as attributes. `keys()` lists them, and `save(path)` writes them as JSON.

    Attributes:
        percentiles: For each figure's key, its "p10", "p50" and "p90" in the key's unit; None for one that is infinite.
            A tenth of the samples lie below "p10".
        importance: Each input's rank correlation with the objective, whose key is `figure`, from -1 to 1.
        chance_of_no_net_power: The share of the samples that lose power, cannot run or failed.
        samples: A list with each sample's inputs, status and figures. `table` is the same as a DataFrame.

    Example:
        >>> import pro_flowsheet as pro
        >>> case = pro.load_case("river_sea", {"uncertain.draw.salinity": ["30 g/L", "37 g/L"]})
        >>> spread = pro.uncertainty(case, samples=16)
        >>> len(spread.table), spread.chance_of_no_net_power
        (16, 0.0)
    """

    def __repr__(self) -> str:
        return f"<Uncertainty of {self['configuration']}: {len(self['samples'])} samples, {self['failed']} failed>"

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each sample."""
        return pd.DataFrame(self["samples"]).rename_axis("sample")

    def counted(self, figure: str) -> Vector:
        """A figure in every sample, as it counts toward the percentiles."""
        return counted(self["samples"], figure, self["least_is_best"][figure])


#: The name under which it was released.
Spread = UncertaintyResult


def has_failed(row: Row) -> bool:
    """Whether it is not known if a sample's plant could run."""
    return row["status"] not in ("ok", "infeasible", "shut_down")


def counted(rows: Sequence[Row], figure: str, least_is_best: bool) -> Vector:
    """A sample that has no such figure, as it loses power, cannot run or failed, counts as the worst there could be."""
    worst = math.inf if least_is_best else 0.0 if figure.endswith(("_W", "_MWh")) else -math.inf
    return np.array([worst if row.get(figure) is None else row[figure] for row in rows])


def statistics(
    rows: Sequence[Row], inputs: Mapping[str, Sequence[float]], metrics: Sequence[Metric], power: str
) -> dict[str, Any]:
    """The keys that sum some samples up. The inputs are ranked for the first metric."""
    values = {metric.key: counted(rows, metric.key, not metric.maximize) for metric in metrics}
    percentiles = {}
    for key, numbers in values.items():
        # Each is a sample's own value, as nothing lies between a number and infinity.
        found = np.percentile(numbers, PERCENTILES, method="inverted_cdf").tolist()
        percentiles[key] = {
            f"p{share}": n if math.isfinite(n) else None for share, n in zip(PERCENTILES, found, strict=True)
        }
    ranked = values[metrics[0].key]
    importance = {key: _rank_correlation(np.array(numbers), ranked) for key, numbers in inputs.items()}
    return {
        "figure": metrics[0].key,
        "percentiles": percentiles,
        "least_is_best": {metric.key: not metric.maximize for metric in metrics},
        "chance_of_no_net_power": float(np.mean(counted(rows, power, False) <= 0)),
        "failed": sum(map(has_failed, rows)),
        "importance": dict(sorted(importance.items(), key=lambda item: -abs(item[1]))),
    }


def _rank_correlation(inputs: Vector, figures: Vector) -> float:
    if len(set(inputs.tolist())) < 2 or np.allclose(figures, figures[0], rtol=_NOISE, atol=0):
        return 0.0
    return float(spearmanr(inputs, figures).statistic)
