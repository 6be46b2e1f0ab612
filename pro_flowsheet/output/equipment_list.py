"""The equipment list: each tag of the diagram with its service, its duty, its rating and its costs."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pro_flowsheet.model.physics.constants import BAR, GRAVITY, HOUR
from pro_flowsheet.output.equipment import idle_machines, rated_duties
from pro_flowsheet.output.sections import Section
from pro_flowsheet.output.tags import PRETREATMENT_COSTS, TaggedPlant, Unit, tagged
from pro_flowsheet.output.wording import in_words
from pro_flowsheet.plant.case.metrics import money_key
from pro_flowsheet.plant.graphs.graph import JUNCTIONS
from pro_flowsheet.plant.results.amounts import amount, fitting_scale, number
from pro_flowsheet.plant.results.result import Result

_COSTS = ("capital_USD", "operating_USD_year")
_DUTY = ("flow_m3_h", "inlet_pressure_bar", "outlet_pressure_bar")
#: The stream that gives a unit's flow and pressures, if it has several.
_MAIN_PORTS = {
    "stage": ("draw_inlet", "draw_outlet"),
    "exchanger": ("feed_inlet", "feed_outlet"),
    "ro": ("inlet", "retentate"),
}
#: These are bought for the head that they give or take.
_WITH_HEAD = ("pump", "turbine", "exchanger", "valve", "filter", "pipe")
#: A smaller share of the whole is a rounding error.
_ROUNDING = 1e-9
_REMARK = (
    "Flow and pressures are those of a module's draw, an RO pass's feed and brine, and an exchanger's low side. Power "
    "is at the shaft, and a turbine gives it. A rating is the size that is priced, with the highest pressure that the "
    "unit meets; it has no margin unless the case gives one. Membranes are counted in vessels, and a machine as one "
    "with no standby. Capital is installed, and running costs leave out electricity."
)


def equipment_list(result: Result) -> pd.DataFrame:
    """A row for each unit but splits and mixers, by its name, and for whatever else has a cost of its own."""
    plant, idle, rows = tagged(result), idle_machines(result), dict[str, dict[str, Any]]()
    sizes, ratings = _membrane_sizes(result, plant), rated_duties(result["case"].get("ratings", {}))
    for unit in (unit for unit in plant.units.values() if unit.kind not in JUNCTIONS):
        row = {"tag": unit.tag, "service": unit.service, "units": 1.0, "power_W": plant.powers.get(unit.name)}
        row |= _duty(plant, unit) | sizes.get(unit.name, {}) | {"idle": unit.name in idle}
        rated = ratings.loc[unit.name].dropna().to_dict() if unit.name in ratings.index else {}
        rows[unit.name] = row | {"rating": _rating(unit, row, rated)}
    costs = [money_key(key, result) for key in _COSTS]
    for name, figures in _unit_costs(result, plant).items():
        rows.setdefault(name, {"tag": "", "service": in_words(name), "rating": "", "idle": False})
        rows[name] |= dict(zip(costs, figures, strict=True))
    numbers = ["units", *_DUTY, "head_m", "power_W", "highest_pressure_bar", *costs]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=["tag", "service", *numbers, "rating", "idle"])
    return table.astype(dict.fromkeys(numbers, float)).rename_axis("unit")


def _duty(plant: TaggedPlant, unit: Unit) -> dict[str, float]:
    """An intake has no inlet, and a pretreatment that loses no water has just the stream that it stands on."""
    inlets = {one.target.port: one.number for one in plant.streams if one.target.unit == unit.name}
    outlets = {one.source.port: one.number for one in plant.streams if unit.name in (one.source.unit, one.through)}
    inlet, outlet = _MAIN_PORTS.get(unit.kind, ("inlet", "outlet"))
    leaving = plant.table.loc[outlets.get(outlet) or min(outlets.values())]
    entering = plant.table.loc[inlets.get(inlet) or min(inlets.values())] if inlets else leaving
    duty = dict(zip(_DUTY, (entering["flow_m3_h"], entering["pressure_bar"], leaving["pressure_bar"]), strict=True))
    duty["highest_pressure_bar"] = plant.table["pressure_bar"][[*inlets.values(), *outlets.values()]].max()
    if unit.kind in _WITH_HEAD and entering["flow_m3_h"] > 0:
        density = entering["flow_kg_s"] * HOUR / entering["flow_m3_h"]
        duty["head_m"] = abs(leaving["pressure_bar"] - entering["pressure_bar"]) * BAR / (density * GRAVITY)
    return duty


def _membrane_sizes(result: Result, plant: TaggedPlant) -> dict[str, dict[str, float | None]]:
    """The vessels and the area of each stage and pass. An ideal pass has neither."""
    case, sizes = result["case"], {}
    stages, passes = ([name for name, unit in plant.units.items() if unit.kind == kind] for kind in ("stage", "ro"))
    for name, stage in zip(stages, result["stages"], strict=True):
        sizes[name] = {"units": case["module"]["vessels"], "area_m2": stage["area_m2"]}
    for place, (name, one) in enumerate(zip(passes, result.get("passes", ()), strict=False), 1):
        sizes[name] = {"units": case["swro"].get(f"pass_{place}", {}).get("vessels"), "area_m2": one.get("area_m2")}
    return sizes


def _rating(unit: Unit, row: dict[str, Any], rated: dict[str, float]) -> str:
    if unit.kind in ("stage", "ro"):
        sizes = [amount(row["area_m2"], "m2") if row["area_m2"] else "ideal"]
    elif unit.kind in ("pump", "turbine") and (power := rated.get("shaft_power_W", row["power_W"])) is not None:
        sizes = [amount(rated["flow_m3_h"], "m3/h")] if "flow_m3_h" in rated else []
        sizes.append(f"{number(power / 1000)} kW")
    else:
        sizes = [amount(rated.get("flow_m3_h", row["flow_m3_h"]), "m3/h")]
    pressure = round(row["highest_pressure_bar"], 1)
    return ", ".join([*sizes, f"{pressure:g} bar"] if pressure > 0 else sizes)


def _unit_costs(result: Result, plant: TaggedPlant) -> dict[str, list[float]]:
    """The result counts the pretreatment of each water with its intake."""
    keys = [money_key(key, result) for key in _COSTS]
    costs = {name: [own[key] for key in keys] for name, own in result.get("unit_costs", {}).items()}
    for place, key in enumerate(PRETREATMENT_COSTS):
        for intake, cost in result.get("flowsheet", {}).get(key, {}).items():
            if cost:
                rest = costs[intake][place] - cost
                costs[intake][place] = rest if abs(rest) > _ROUNDING * cost else 0.0
                costs.setdefault(plant.pretreatments[intake], [0.0, 0.0])[place] += cost
    return costs


def equipment_section(result: Result) -> Section:
    """The list as a report shows it, with its total."""
    table, currency = equipment_list(result), result.metric("npv").unit
    flow, costs = fitting_scale("m3/h", table["flow_m3_h"]), [money_key(key, result) for key in _COSTS]
    rows = [
        [
            row["tag"],
            row["service"] + " (idle)" * row["idle"],
            "" if math.isnan(row["units"]) else f"{row['units']:,.6g}",
            _figure(row["flow_m3_h"] / flow.size),
            *("" if math.isnan(row[key]) else f"{round(row[key], 2) + 0.0:.2f}" for key in _DUTY[1:]),
            _figure(round(row["head_m"], 3), 3),
            _figure(row["power_W"] / 1000),
            row["rating"],
            *(_money(row[key]) for key in costs),
        ]
        for _, row in table.iterrows()
    ]
    header = ["Tag", "Service", "Units", f"Flow, {flow.unit}", "Inlet, bar", "Outlet, bar", "Head, m", "Power, kW"]
    header += ["Rating", f"Capital, {currency}", f"Running, {currency}/year"]
    blank = [""] * (len(header) - 4)
    rows += [["", label, *blank, *map(_money, sums)] for label, sums in _totals(result, table[costs].sum().tolist())]
    return Section("", rows, "llrrrrrrlrr", tuple(header), _REMARK)


def _totals(result: Result, listed: list[float]) -> Iterator[tuple[str, list[float]]]:
    totals = [result.figure(name) or 0.0 for name in ("capital_cost", "operating_cost")]
    others = [total - part for total, part in zip(totals, listed, strict=True)]
    if any(abs(other) >= 0.5 for other in others):
        yield "Lump sums and fixed costs", others
    yield "Total", totals


def _figure(value: float, digits: int = 4) -> str:
    return "" if math.isnan(value) else number(value, digits)


def _money(cost: float) -> str:
    """In whole units, so that a column adds up by eye."""
    return "" if math.isnan(cost) else f"{round(cost):,}"
