"""What a result's summary says, as titled tables of text that the terminal and HTML both show."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pro_flowsheet.case.choices import OBJECTIVES
from pro_flowsheet.results.result import Result


class Section(NamedTuple):
    """A small table. Columns are aligned as `align` says, with "l" or "r" for each."""

    title: str
    rows: list[list[str]]
    align: str
    header: tuple[str, ...] = ()


_STAGE_ROWS = {
    "area_m2": ("Membrane area", "m2"),
    "draw_pressure_bar": ("Draw pressure", "bar"),
    "draw_flow_m3_h": ("Draw flow", "m3/h"),
    "feed_pressure_bar": ("Feed pressure", "bar"),
    "feed_flow_m3_h": ("Feed flow", "m3/h"),
    "permeate_m3_h": ("Permeate", "m3/h"),
    "recovery": ("Feed recovery", "%"),
    "draw_outlet_salinity_g_L": ("Diluted draw", "g/L"),
    "mean_flux_LMH": ("Mean flux", "LMH"),
}
_PASS_ROWS = {
    "pressure_bar": ("pressure", "bar"),
    "mean_flux_LMH": ("mean flux", "LMH"),
    "lead_flux_LMH": ("lead element's flux", "LMH"),
    "permeate_salinity_g_L": ("permeate", "g/L"),
    "water_permeability_LMH_bar": ("A", "LMH/bar"),
    "salt_permeability_LMH": ("B", "LMH"),
}
_PLANT_ROWS = {
    "energy_consumption_kWh_m3": ("Energy consumption", "kWh/m3"),
    "baseline_consumption_kWh_m3": ("The same for plain swro", "kWh/m3"),
    "saving_percent": ("Saving", "%"),
    "existing_consumption_kWh_m3": ("The existing plant's consumption", "kWh/m3"),
    "reversible_minimum_kWh_m3": ("Reversible minimum", "kWh/m3"),
    "product_m3_h": ("Product", "m3/h"),
    "product_salinity_g_L": ("Product salinity", "g/L"),
    "discharge_salinity_g_L": ("Discharge salinity", "g/L"),
    "dilution_factor": ("Dilution factor", ""),
}
_COST_ROWS = {
    "capital_cost_USD": ("Capital", "USD", ""),
    "operating_cost_USD_year": ("Operating", "USD/year", ""),
    "lcoe_USD_kWh": ("Cost of electricity", "USD/kWh", "(no net power)"),
    "break_even_membrane_USD_m2": ("Break-even membrane", "USD/m2", "(even a free one does not pay)"),
    "water_saving_USD_m3": ("Saving on water", "USD/m3", ""),
}
_INVESTMENT_ROWS = {
    "added_capital_USD": ("Added capital", "USD", ""),
    "earnings_USD_year": ("Earnings after running costs", "USD/year", ""),
    "payback_years": ("Payback", "years", "(never)"),
    "npv_USD": ("Net present value", "USD", ""),
    "pro_npv_USD": ("The same for PRO alone", "USD", ""),
}
_MAX_STAGE_COLUMNS = 5


def number(value: float | None, digits: int = 4) -> str:
    """A figure to a few significant digits, without an exponent unless it is very large or small."""
    if value is None or math.isnan(value):
        return "-"
    if abs(value) < 1e-12:
        return "0"
    if not 1e-4 <= abs(value) < 1e10:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def headline(result: Result) -> str:
    """What was computed."""
    goal = OBJECTIVES.get(result["objective"])
    task = f"optimized for {goal.label.lower()}" if goal else "simulated"
    return f"{result['configuration']}, {task}"


def summary_sections(result: Result) -> Iterator[Section]:
    """The operating point, the powers, the figures of merit and the losses."""
    if result["stages"]:
        yield _operating_point(result["stages"])
    usual = ("draw.pressure", "draw.flow", "feed.flow")
    if others := [key for key in result.get("decisions", {}) if not key.startswith(usual)]:
        yield Section("Other decisions", [[key, *value_and_unit(result["decisions"][key])] for key in others], "lrl")
    if "passes" in result:
        rows = [
            [f"Pass {place} {label}", number(one[key]), unit]
            for place, one in enumerate(result["passes"], 1)
            for key, (label, unit) in _PASS_ROWS.items()
            if key in one
        ]
        rows += [[label, number(result[key]), unit] for key, (label, unit) in _PLANT_ROWS.items() if key in result]
        yield Section("Desalination", rows, "lrl")
    yield Section("Power", list(_powers(result)), "lrl")
    shown = ["power_density", "specific_energy", "work_per_drawn"]
    shown += [result["objective"]] if "entropy" in (result["objective"] or "") else []
    if rows := [
        [goal.label, number(result[goal.key]), goal.unit]
        for goal in map(OBJECTIVES.__getitem__, shown)
        if goal.key in result
    ]:
        yield Section("Figures of merit", rows, "lrl")
    yield losses_section(result)
    if "unit_costs" in result:
        yield costs_section(result)


def value_and_unit(decision: Any) -> list[str]:
    """A decision's value to a few digits, and its unit."""
    value, _, unit = str(decision).partition(" ")
    return [f"{decision:,}" if isinstance(decision, int) else number(float(value)), unit]


def _operating_point(stages: list[dict[str, float]]) -> Section:
    cells = [
        [number(stage[key] * (100 if unit == "%" else 1)) for stage in stages] for key, (_, unit) in _STAGE_ROWS.items()
    ]
    if len(stages) > _MAX_STAGE_COLUMNS:
        header = ("Stage", *(f"{label}, {unit}" for label, unit in _STAGE_ROWS.values()))
        rows = [[str(stage), *row] for stage, row in enumerate(zip(*cells, strict=True), 1)]
        return Section("Operating point", rows, "r" * len(header), header)
    rows = [[label, *row, unit] for (label, unit), row in zip(_STAGE_ROWS.values(), cells, strict=True)]
    names = ("", *(f"stage {stage}" for stage in range(1, len(stages) + 1)), "") if len(stages) > 1 else ()
    return Section("Operating point", rows, f"l{'r' * len(stages)}l", names)


def _in_unit(result: Result) -> tuple[float, str]:
    size = max(abs(result[key]) for key in ("reversible_power_W", "pump_power_W", "friction_power_W"))
    return next(
        (factor, unit) for factor, unit in ((1e6, "MW"), (1e3, "kW"), (1.0, "W")) if size >= 10 * factor or unit == "W"
    )


def _powers(result: Result) -> Iterator[list[str]]:
    factor, unit = _in_unit(result)
    names = {"turbine_power_W": "Turbines", "pump_power_W": "Pumps"}
    if "unit_costs" not in result:  # only membranes alone have no costs
        names = {"gross_power_W": "Gross power", "friction_power_W": "Friction"}
    names["pretreatment_power_W"] = "Pretreatment"
    names |= {"net_power_W": "Net power", "saved_power_W": "Saved against swro"}
    for key, label in names.items():
        if key in result and (result[key] or key != "pretreatment_power_W"):
            yield [label, number(result[key] / factor), unit]


def losses_section(result: Result) -> Section:
    """Each cause of loss, and the power that they add up to with the net power."""
    factor, unit = _in_unit(result)
    losses = {cause: loss for cause, loss in result["losses_W"].items() if loss}
    total = sum(losses.values()) or math.nan
    rows = [
        [cause.replace("_", " ").capitalize(), number(loss / factor), unit, f"{loss / total:.0%}"]
        for cause, loss in losses.items()
    ]
    rows.append(["Reversible power", number(result["reversible_power_W"] / factor), unit, ""])
    if "saving_percent" not in result:
        rows.append(["Complete mixing (ceiling)", number(result["mixing_power_W"] / factor), unit, ""])
    return Section("Losses", rows, "lrlr")


def costs_section(result: Result) -> Section:
    """What the plant costs. A price that does not exist is put in words."""
    rows, is_plain_swro = [], not result["stages"] and not result.get("npv_USD")
    for key, (label, unit, missing) in (_COST_ROWS | ({} if is_plain_swro else _INVESTMENT_ROWS)).items():
        if key in result:
            rows.append([label, "none", missing] if result[key] is None else [label, number(result[key]), unit])
    return Section("Costs", rows, "lrl")


def unit_costs_section(result: Result) -> Section:
    """What each unit costs."""
    rows = [[unit, *map(number, costs.values())] for unit, costs in result["unit_costs"].items() if any(costs.values())]
    return Section("By unit", rows, "lrr", ("", "Capital, USD", "Operating, USD/year"))


def notes(result: Result) -> Iterator[tuple[str, str]]:
    """Each active bound, violated limit and warning, with its kind."""
    for key, kind in (("active_bounds", "Active bound"), ("violations", "Limit violated"), ("warnings", "Warning")):
        yield from ((kind, text) for text in result[key])


def unread_line(keys: Sequence[str], reader: str = "this plant") -> str:
    """One sentence on the keys that a case gives in vain, or nothing if there are none."""
    return f"Given but not read by {reader}: {', '.join(keys)}." if keys else ""


def ranking_unread_line(table: pd.DataFrame) -> str:
    """The same for the keys that none of a comparison's plants reads. Each result lists its own."""
    lists = [result.get("unread_keys", []) for result in table["result"].dropna()]
    return unread_line([key for key in lists[0] if all(key in other for other in lists)], "any of these plants")


def checks_line(result: Result) -> str:
    """The result's own evidence, in one sentence."""
    checks = result["checks"]
    balance = max(abs(checks[key]) for key in ("water_balance", "salt_balance"))
    law = "energy_balance" if "energy_balance" in checks else "second_law"
    return (
        f"Checks: mass balances {balance:.0e}, {law.replace('_', ' ')} {abs(checks[law]):.0e}, mesh error "
        f"{checks['mesh_error']:.0e}."
    )


def ranking_section(table: pd.DataFrame) -> Section:
    """The table of `compare`."""
    goal, baseline = OBJECTIVES[table.attrs["objective"]], table.attrs["baseline"]
    gain = "Saving" if not goal.maximize else "Gain"
    header = ("Configuration", f"{goal.label}, {goal.unit}", f"{gain} over {baseline}" if baseline else gain)
    rows = []
    for name, row in table.iterrows():
        if row["status"] != "ok":
            rows.append([str(name), row["status"].replace("_", " "), "", "", "", ""])
            continue
        change = "-" if math.isnan(row["gain_percent"]) else f"{row['gain_percent']:+.1f} %"
        pressures = " / ".join(f"{pressure:.1f}" for pressure in row["draw_pressure_bar"]) or "-"
        rows.append(
            [
                str(name),
                number(row[goal.key]),
                change,
                pressures,
                *(number(row[f"{side}_flow_m3_h"], 3) for side in ("draw", "feed")),
            ]
        )
    return Section("", rows, "lrrrrr", (*header, "Draw pressure, bar", "Draw, m3/h", "Feed, m3/h"))


def ranking_notes(table: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Why any configuration failed, and the notes of the others. One that all share is given once."""
    found: dict[tuple[str, str], list[str]] = {}
    for name, row in table.iterrows():
        for note in notes(row["result"]) if row["status"] == "ok" else [("Failed", row["cause"])]:
            found.setdefault(note, []).append(str(name))
    yield from area_notes(table)
    for (kind, text), names in found.items():
        yield kind, text if len(names) == len(table) else f"{', '.join(names)}: {text}"


def area_notes(table: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """A warning if the plants of a ranking differ in membrane area."""
    areas = table["membrane_area_m2"][table["membrane_area_m2"] > 0]
    if len(areas) and areas.max() > areas.min() * (1 + 1e-9):
        yield "Warning", f"The areas differ: {', '.join(f'{name} {number(area)} m2' for name, area in areas.items())}."


def frame_section(title: str, frame: pd.DataFrame) -> Section:
    """Any DataFrame as a section."""
    numeric = [pd.api.types.is_numeric_dtype(frame[column]) for column in frame]
    rows = [
        [number(cell) if isinstance(cell, float) else str(cell) for cell in row]
        for row in frame.itertuples(index=False)
    ]
    return Section(title, rows, "".join("r" if flag else "l" for flag in numeric), tuple(map(str, frame.columns)))
