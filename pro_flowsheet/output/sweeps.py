"""What the terminal and the plots say of a sweep: its columns, its causes of failure and its best point."""

from typing import Any

import pandas as pd

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.names import find_name
from pro_flowsheet.output.inputs import shortened
from pro_flowsheet.plant.case.metrics import metrics_in
from pro_flowsheet.plant.results.amounts import amount, label_and_unit

_STATUS_LABELS = {"bad_input": "input out of range", "not_converged": "did not converge", "error": "error"}
_MOST_LINES = 12


def point_name(table: pd.DataFrame, point: Any) -> str:
    """A point by its number, and by its row's name if it has one."""
    names = naming_column(table)
    return f"point {point} ({shortened(table.loc[point, names])})" if names else f"point {point}"


def best_line(table: pd.DataFrame, figure: str, best: Any) -> str:
    """A sweep's answer in a sentence: its best figure, and where that is."""
    label, unit = figure_label(table, figure)
    inputs = "".join(f", {name} = {shortened(table.loc[best, name])}" for name in swept_columns(table))
    return f"{label}: {amount(table.loc[best, figure], unit)} at best, at {point_name(table, best)}{inputs}."


def causes(table: pd.DataFrame) -> pd.Series:
    """Each failed point's kind of cause, in a few words."""
    failed = table[table["status"] != "ok"]
    codes = failed["cause_code"].fillna("") if "cause_code" in failed else [""] * len(failed)
    labels = [
        _STATUS_LABELS.get(status) or code.replace("_", " ") or "cannot run"
        for status, code in zip(failed["status"], codes, strict=True)
    ]
    return pd.Series(labels, index=failed.index, dtype=object)


def naming_column(table: pd.DataFrame) -> str | None:
    """The column of a swept table that names its rows, such as months or sites, if it has one.

    That is the first column that is no key and holds text or dates, or numbers that count up as days do. Beside a
    single key, numbers are more likely a measurement, and the key is the better axis.
    """
    for name in table.attrs.get("extras", ()):
        if name not in table or table[name].nunique() < 2 or (table[name].isna() | (table[name] == "")).any():
            continue
        counts_up = table[name].drop_duplicates().is_monotonic_increasing and len(swept_columns(table)) != 1
        if counts_up or not pd.api.types.is_numeric_dtype(table[name]):
            return str(name)
    return None


def fills_a_map(table: pd.DataFrame) -> bool:
    """Whether a sweep has exactly one point for each pair of numbers of two keys."""
    swept = swept_columns(table)
    if len(swept) != 2 or not all(table[name].dtype.kind in "if" for name in swept):
        return False
    return table[swept].nunique().prod() == len(table) and not table.duplicated(swept).any()


def line_layout(table: pd.DataFrame, x: str | None = None) -> tuple[str | None, list[str]]:
    """The column that lines run along, or None for a table's rows, and the columns that tell the lines apart."""
    swept = swept_columns(table)
    if x is None and (names := naming_column(table)) and (crossed := _crossed_keys(table, names)) is not None:
        return names, crossed
    listed = table.attrs.get("table") and len(swept) > 1
    if x is not None:
        x = column_of(table, x)
    elif swept and not listed:
        numeric = [name for name in swept if pd.api.types.is_numeric_dtype(table[name])]
        x = max(numeric or swept, key=lambda name: table[name].nunique())
    others = [] if listed else [name for name in swept if name != x]
    if others and (count := table.groupby(others).ngroups) > _MOST_LINES:
        raise InputError(
            f"the sweep would need {count} lines, one for each {' and '.join(others)}; at most {_MOST_LINES} can be "
            "drawn."
        )
    return x, others


def _crossed_keys(table: pd.DataFrame, names: str) -> list[str] | None:
    """The keys whose every value was run with every named row, or None if a single key is the better axis."""
    swept = swept_columns(table)
    crossed = [key for key in swept if table.groupby(names)[key].nunique().max() > 1]
    lines = table.groupby(crossed).ngroups if crossed else 1
    if lines <= _MOST_LINES and lines * table[names].nunique() == len(table):
        return crossed
    return None if len(swept) == 1 else []


def swept_columns(table: pd.DataFrame) -> list[str]:
    """The columns of the keys that have more than one value."""
    if not {"status", "cause", "broken_limits"} <= set(getattr(table, "columns", ())) or table.empty:
        raise InputError("a sweep's plot needs rows from sweep or load_sweep.")
    return [name for name in table.attrs.get("inputs", {}).values() if name in table and table[name].nunique() > 1]


def column_of(table: pd.DataFrame, name: str) -> str:
    """The column of a swept key, or of that very name."""
    column = table.attrs.get("inputs", {}).get(name, name)
    if column not in table:
        raise InputError(f"the sweep has no column {name!r}. {suggest(name, map(str, table.columns))}")
    return str(column)


def figure_column(table: pd.DataFrame, figure: str | None) -> str:
    """The column to draw for a figure. It is checked, unless no point solved and so the table has no figures."""
    if figure is None or not (table["status"] == "ok").any():
        return figure_name(table, figure)
    return numeric_column(table, figure)


def figure_name(table: pd.DataFrame, figure: str | None) -> str:
    """The column that an objective, a swept key or a column's name stands for; by default, the sweep's objective's."""
    if figure is None:
        return str(table.attrs.get("figure", "net_power_W"))
    aliases = {name: metric.key for name, metric in metrics_in(table.attrs).items()} | table.attrs.get("inputs", {})
    return aliases.get(figure) or find_name(figure, [str(name) for name in table], aliases) or figure


def numeric_column(table: pd.DataFrame, figure: str) -> str:
    """The column of a figure, which must be in the table and hold numbers."""
    column = figure_name(table, figure)
    drawable = [str(name) for name in table if pd.api.types.is_numeric_dtype(table[name])]
    if column not in table:
        raise InputError(f"the sweep has no column {column!r}. {suggest(figure, drawable)}")
    if column not in drawable:
        raise InputError(f"the column {column!r} holds no numbers to draw.")
    return column


def figure_label(table: pd.DataFrame, figure: str) -> tuple[str, str]:
    """A result's key in words, and its unit. The column of an input or a decision has its unit in its name."""
    return (
        (figure, "")
        if "." in figure or figure in table.attrs.get("extras", ())
        else label_and_unit(figure, metrics_in(table.attrs))
    )
