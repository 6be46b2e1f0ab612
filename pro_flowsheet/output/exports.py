"""Save a table, or a whole study as one workbook with a sheet for each of its tables."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory
from pro_flowsheet.output.calibration import calibration_overview
from pro_flowsheet.output.cash_flow_sheet import CashFlowSheet, has_cash_flow
from pro_flowsheet.output.equipment import rated_duties
from pro_flowsheet.output.equipment_list import equipment_list
from pro_flowsheet.output.inputs import flattened, inputs_of, sensitivities_of, split_quantity
from pro_flowsheet.output.lifetime import lifetime_overview
from pro_flowsheet.output.overview import Overview, result_overview
from pro_flowsheet.output.sections import shadow_price_unit
from pro_flowsheet.output.tags import tagged
from pro_flowsheet.output.waters import membranes_of, mineral_label
from pro_flowsheet.output.years import beyond_samples, percentile_label, uncertainty_overview, year_overview
from pro_flowsheet.plant.case.metrics import metrics_in, money_key
from pro_flowsheet.plant.results.amounts import label_and_unit
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.plant.results.waters import Waters
from pro_flowsheet.readers.files import MAIN_SHEET
from pro_flowsheet.sheets.writing import write_csv, write_workbook
from pro_flowsheet.studies.lifetime.result import Lifetime
from pro_flowsheet.studies.tables import Ranking
from pro_flowsheet.studies.uncertainty.result import UncertaintyResult
from pro_flowsheet.studies.years.year import Year

#: Tables by the names of their sheets. No name comes from a user, as Excel refuses many.
Sheets = dict[str, pd.DataFrame]
Calibrated = Calibration | CalibrationHistory


def save_table(table: pd.DataFrame | Result | Year | Lifetime | UncertaintyResult | Calibrated, path: PathLike) -> None:
    """Write a table as CSV or xlsx, or a whole study as one workbook with a sheet for each of its tables.

    Numbers keep all their digits, infinity is written as `inf`, and no text becomes a formula. The sheet `Cash
    flow` has live formulas on named input cells. For anything but a single result,
    the first sheet is named `table` and holds what the CSV file would: a row for each point,
    configuration, period or sample.

    Args:
        table: A result of `simulate` or `optimize`; the table of `compare`, `search` or `sweep`; a year; a lifetime;
            a spread; a calibration; or any DataFrame, whose index is written too if any of its levels has a name.
        path: The file to write, ending in `.xlsx` or `.csv`. An old one is replaced only once the new one is whole.

    Raises:
        InputError: If the file has another ending or cannot be written, or if a result is to go into a CSV file,
            which holds only one table.

    Example:
        >>> import pandas as pd
        >>> import pro_flowsheet as pro
        >>> pro.save_table(pro.simulate("river_sea"), "plant.xlsx")
        >>> stages = pd.read_excel("plant.xlsx", sheet_name="Stages")
        >>> round(float(stages["Draw pressure (bar)"][0]), 1)
        14.0
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"{path}: must end in .csv or .xlsx.")
    if not isinstance(table, pd.DataFrame | Result | Year | Lifetime | UncertaintyResult | Calibrated):
        raise InputError(
            f"save_table takes a DataFrame, a result, a year, a lifetime or a spread, not a {type(table).__name__}."
        )
    if suffix == ".xlsx":
        sheets = {} if isinstance(table, Result) else {MAIN_SHEET: _main_table(table)}
        sheets |= {name: one for name, one in _other_sheets(table).items() if len(one)}
        if isinstance(table, Record) and has_cash_flow(table):
            sheets["Cash flow"] = CashFlowSheet(table).table()
        write_workbook(sheets, path)
    elif isinstance(table, Result):
        raise InputError(f"{path}: a result has several tables. Save it as .xlsx, or give one, such as result.streams.")
    else:
        write_csv(_main_table(table), path)


def _main_table(study: pd.DataFrame | Year | Lifetime | UncertaintyResult | Calibrated) -> pd.DataFrame:
    table = study if isinstance(study, pd.DataFrame) else study.table
    if Ranking.of(table).results or "baseline" in table.attrs:
        table = table.drop(columns="result", errors="ignore")  # whole results fit no cell
    is_named = any(name not in (None, "") for name in table.index.names)
    return table.reset_index(allow_duplicates=True) if is_named else table


def _other_sheets(study: pd.DataFrame | Record) -> Sheets:
    if isinstance(study, Result):
        return _result_sheets(study)
    if isinstance(study, Year):
        return _design_sheets(study, year_overview(study))
    if isinstance(study, Lifetime):
        return _design_sheets(study, lifetime_overview(study)) | {"Timeline": _headed(study.timeline)}
    if isinstance(study, UncertaintyResult):
        return _uncertainty_sheets(study)
    if isinstance(study, Calibrated):
        return _calibration_sheets(study)
    return _stacked({name: _result_sheets(one) for name, one in Ranking.of(study).results.items()}, study.index.name)


def _result_sheets(result: Result) -> Sheets:
    overview, goal = result_overview(result), metrics_in(result).get(result["objective"])
    losses = pd.DataFrame({"loss_W": result["losses_W"], "entropy_W_K": result.get("entropy_by_cause_W_K", {})})
    sensitivities = pd.DataFrame(sensitivities_of(result), columns=["Input", "Optimum's change (%)", "Input raised by"])
    prices = [(name, price, shadow_price_unit(result, name)) for name, price in result.get("shadow_prices", {}).items()]
    checks = flattened({key: result[key] for key in ("checks", "solver", "versions")})
    return {
        "Summary": _summary(result, overview, goal.key if goal else None),
        "Notes": _notes(overview),
        "Decisions": _values(result.get("decisions", {}).items()),
        "Stages": _numbered(result["stages"], "stage"),
        "Passes": _numbered(result.get("passes", []), "pass"),
        "Saturation": _saturation(result),
        "Waters": _waters(result),
        "Equipment": _equipment(result),
        "Streams": _headed(tagged(result).stream_table()),
        "Losses": _headed(losses.rename_axis("cause").reset_index()),
        "Losses by unit": _headed(pd.DataFrame(result["unit_losses_W"].items(), columns=["unit", "loss_W"])),
        "Elements": _headed(result.elements),
        "Profiles": _headed(result.profiles),
        "Sensitivities": sensitivities,
        "Shadow prices": pd.DataFrame(prices, columns=["Constraint", "Objective's change per unit rise", "Unit"]),
        "Inputs": _inputs(result),
        "Checks": _values(checks).drop(columns="Unit"),
        "Cash flow": _cash_flow(result),
    }


def _equipment(result: Result) -> pd.DataFrame:
    """Membranes alone have no equipment."""
    if "unit_costs" not in result:
        return pd.DataFrame()
    return _headed(equipment_list(result).reset_index())


def _design_sheets(year: Year | Lifetime, overview: Overview) -> Sheets:
    capital = pd.Series(year[money_key("unit_capital_USD", year)], name=money_key("capital_USD", year))
    equipment = pd.concat([rated_duties(year["ratings"]).add_prefix("rated_"), capital], axis=1)
    return {
        "Summary": _summary(year, overview, year.metric(year["objective"] or "npv").key),
        "Notes": _notes(overview),
        "Decisions": _values(year["decisions"].items()),
        "Equipment": _headed(equipment.rename_axis("unit").reset_index()),
        "Inputs": _inputs(year),
    }


def _uncertainty_sheets(spread: UncertaintyResult) -> Sheets:
    overview = uncertainty_overview(spread)
    percentiles = [
        {"Figure": label, "Unit": unit}
        | {percentile_label(int(p[1:])): beyond_samples(spread, key) if n is None else n for p, n in found.items()}
        for key, found in spread["percentiles"].items()
        for label, unit in [label_and_unit(key, metrics_in(spread))]
    ]
    return {
        "Summary": _summary(spread, overview, None),
        "Notes": _notes(overview),
        "Percentiles": pd.DataFrame(percentiles),
        "Importance": pd.DataFrame(spread["importance"].items(), columns=["Input", "Rank correlation"]),
        "Inputs": _inputs(spread),
    }


def _calibration_sheets(found: Calibrated) -> Sheets:
    return {
        "Keys": pd.DataFrame(found["parameters"]),
        "Notes": _notes(calibration_overview(found)),
        "Measurements": pd.DataFrame(found.get("measurements", [])),
        "Correlations": pd.DataFrame(found.get("correlations", {})).rename_axis("key").reset_index(),
        "Calibrated case": _inputs(found).drop(columns="Read"),
    }


def _stacked(each: Mapping[str, Sheets], heading: str | None) -> Sheets:
    """The sheets of several results as one set, in which a first column names each row's result."""
    stacked: Sheets = {}
    for sheet in next(iter(each.values()), ()):
        if parts := {name: sheets[sheet] for name, sheets in each.items() if len(sheets[sheet])}:
            stacked[sheet] = pd.concat(parts, names=[(heading or "name").capitalize()]).reset_index(level=0)
    return stacked


def _summary(study: Record, overview: Overview, objective: str | None) -> pd.DataFrame:
    """What was computed, and every single figure with the objective first."""
    metrics = metrics_in(study)
    keys = [key for key in study if isinstance(study[key], int | float | None) and not isinstance(study[key], bool)]
    rows: list[tuple[str, Any, str, str]] = [
        ("Title", overview.title, "", "title"),
        ("Study", overview.headline, "", ""),
    ]
    for key in sorted(keys, key=lambda key: key != objective):
        if key not in ("format_version", "objective"):
            label, unit = label_and_unit(key, metrics)
            rows.append((label, study[key], unit, key))
    return pd.DataFrame(rows, columns=["Figure", "Value", "Unit", "Key"])


def _notes(overview: Overview) -> pd.DataFrame:
    notes = [("Answer", overview.verdict), *overview.notes, ("Not read", overview.unread)]
    return pd.DataFrame([note for note in notes if note[1]], columns=["Kind", "Text"])


def _values(entries: Iterable[tuple[str, Any]]) -> pd.DataFrame:
    """Keys with their values, each number apart from its unit. Each entry of a list has a row."""
    rows = []
    for key, value in entries:
        parts = {f"{key}[{n}]": part for n, part in enumerate(value, 1)} if isinstance(value, list) else {key: value}
        rows += [(name, *split_quantity(part)) for name, part in parts.items()]
    return pd.DataFrame(rows, columns=["Key", "Value", "Unit"], dtype=object)


def _inputs(study: Record) -> pd.DataFrame:
    given = list(inputs_of(study))
    read = [one.is_read for one in given for _ in (one.value if isinstance(one.value, list) else [one.value])]
    return _values((one.key, one.value) for one in given).assign(Read=read)


def _cash_flow(study: Record) -> pd.DataFrame:
    """Its numbers alone, as a ranking's workbook has them."""
    return _headed(pd.DataFrame(study["years"] if has_cash_flow(study) else []))


def _numbered(rows: list[dict[str, Any]], name: str) -> pd.DataFrame:
    figures = ({key: value for key, value in row.items() if not isinstance(value, dict)} for row in rows)
    return _headed(pd.DataFrame([{name: number} | row for number, row in enumerate(figures, 1)]))


def _saturation(result: Result) -> pd.DataFrame:
    rows = [
        (name, mineral_label(mineral), index, part["saturation_position"][mineral])
        for name, part in membranes_of(result).items()
        for mineral, index in part["saturation"].items()
    ]
    return pd.DataFrame(rows, columns=["Membrane", "Mineral", "Highest index (log10)", "Position (0 to 1)"])


def _waters(result: Result) -> pd.DataFrame:
    return Waters(result["waters"]).table.rename_axis("Key").reset_index() if "waters" in result else pd.DataFrame()


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    """A table whose columns are keys of a result, under headers such as "Flow (m3/h)"."""

    def header(key: str) -> str:
        label, unit = label_and_unit(key)
        return f"{label} ({unit})" if unit else label

    return table.rename(columns=header)
