"""The results of the studies that give a table. Each is a DataFrame, and keeps its type when it is sliced or sorted."""

from typing import Any, Self

import pandas as pd

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.case.metrics import Metric, metrics_in
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.result import Result


class StudyTable(pd.DataFrame):
    """What is known of the whole study is in `attrs`, as plain data, and its subclasses read it from there."""

    @property
    def _constructor(self) -> type[Self]:
        return type(self)

    @classmethod
    def of(cls, table: pd.DataFrame, attrs: dict[str, Any] | None = None) -> Self:
        """Any DataFrame as this type, with its own `attrs` or with others."""
        typed = cls(table, copy=False)
        typed.attrs = table.attrs if attrs is None else attrs
        return typed

    @property
    def metrics(self) -> dict[str, Metric]:
        """Each `Metric` that its columns may hold, by name."""
        return metrics_in(self.attrs)

    def _for_reading(self) -> pd.DataFrame:
        """The table without its columns of whole results, unless it has nothing else."""
        is_shown = [
            column.dtype != object or not any(isinstance(cell, Record) for cell in column) for _, column in self.items()
        ]
        return pd.DataFrame(self).loc[:, is_shown] if any(is_shown) else pd.DataFrame(self)

    def __repr__(self) -> str:
        return repr(self._for_reading())

    def _repr_html_(self) -> str | None:
        return self._for_reading()._repr_html_()


class Ranking(StudyTable):
    """Optima side by side, best first, as `compare` returns them. It is a DataFrame.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.compare("river_sea", "power_density", ["single_pt", "single_px"])
        >>> table.best.configuration, table.objective.unit
        ('single_px', 'W/m2')
    """

    @property
    def objective(self) -> Metric:
        """The `Metric` that they are ranked by."""
        if "objective" not in self.attrs:
            raise InputError("this table has no one objective, as it was joined from several. Sort it by a column.")
        return self.metrics[self.attrs["objective"]]

    @property
    def baseline(self) -> str | None:
        """The row that `gain_percent` is measured against."""
        return self.attrs["baseline"]

    @property
    def results(self) -> dict[str, Result]:
        """The `Result` of each row that has one, by its name."""
        return {str(name): result for name, result in self.get("result", {}).items() if isinstance(result, Result)}

    @property
    def best(self) -> Result:
        """The best `Result`, however the table has been sorted since."""
        return next(iter(self.best_first().results.values()))

    def best_first(self) -> Self:
        """The table in the order of its objective."""
        return self.sort_values(self.objective.key, ascending=not self.objective.maximize, kind="stable")


class MembraneRanking(Ranking):
    """The `Ranking` of `rank_membranes`.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.rank_membranes("river_sea", membranes=["hti_tfc"]).replaced[0]
        'membrane.water_permeability'
    """

    @property
    def replaced(self) -> list[str]:
        """The keys of the case that each membrane replaces."""
        return self.attrs["replaced"]


class LayoutRanking(Ranking):
    """The `Ranking` of `search`.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.search("river_sea", stages=1, workers=1).is_exhaustive
        True
    """

    @property
    def is_exhaustive(self) -> bool:
        """Whether every layout was tried."""
        return self.attrs["exhaustive"]


class TradeOff(StudyTable):
    """The Pareto front of `trade_off`, with a row for each point. It is a DataFrame.

    Example:
        >>> import pro_flowsheet as pro
        >>> len(pro.trade_off("river_sea", points=2))
        2
    """


class Sweep(StudyTable):
    """The table of `sweep` or `load_sweep`, with a row for each point. It is a DataFrame.

    Example:
        >>> import pro_flowsheet as pro
        >>> table = pro.sweep("river_sea", {"draw.pressure": "10, 14, 40 bar"})
        >>> table.is_safe.tolist(), int(table.best_point())
        ([True, True, False], 1)
    """

    @property
    def is_safe(self) -> pd.Series:
        """Which points solved and keep to every limit."""
        return (self["status"] == "ok") & (self["broken_limits"].fillna("") == "")

    def best_point(self, column: str | None = None) -> Any:
        """The index of the safe point that is best in a column, by default the objective's; or else None."""
        column = column or self.attrs.get("figure", "")
        values = self.loc[self.is_safe, column].dropna() if column in self else pd.Series()
        if values.empty:
            return None
        return values.idxmin() if self.is_least_best(column) else values.idxmax()

    def is_least_best(self, column: str) -> bool:
        """Whether less is better in a column, as it is for a cost."""
        return any(metric.key == column and not metric.maximize for metric in self.metrics.values())
