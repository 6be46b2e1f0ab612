"""The titled tables of text that the terminal and the HTML report both show of one result."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pro_flowsheet.notes import Kind, Note
from pro_flowsheet.output.equipment import idle_line, idle_machines, machine_duties
from pro_flowsheet.output.inputs import sensitivities_of, shortened
from pro_flowsheet.output.tags import tagged
from pro_flowsheet.output.wording import in_words
from pro_flowsheet.plant.case.keys import dotted, split_entry
from pro_flowsheet.plant.case.metrics import BUNDLED, METRICS, OWN_OBJECTIVE, Metric, metrics_in, money_key
from pro_flowsheet.plant.case.quantities import AREA, unit_of_text
from pro_flowsheet.plant.results.amounts import (
    Scale,
    fitting_scale,
    in_fitting_unit,
    label_and_unit,
    number,
    value_and_unit,
)
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.result import Result


class Section(NamedTuple):
    """A small table. Columns are aligned as `align` says, with "l" or "r" for each."""

    title: str
    rows: list[list[str]]
    align: str
    header: tuple[str, ...] = ()
    #: What a reader must know to understand it.
    remark: str = ""


#: A result, or a period of a year in which the plant runs.
Point = Record | Mapping[str, Any]

_BUILD_ROWS = {
    "area_m2": "Membrane area",
    "draw_pressure_bar": "Draw pressure",
    "draw_flow_m3_h": "Draw flow",
    "feed_pressure_bar": "Feed pressure",
    "feed_flow_m3_h": "Feed flow",
}
_STAGE_ROWS = {
    "permeate_m3_h": "Permeate",
    "recovery": "Feed recovery",
    "draw_outlet_salinity_g_L": "Diluted draw",
    "mean_flux_LMH": "Mean flux",
}
_PASS_BUILD_ROWS = {"pressure_bar": "Pressure", "feed_flow_m3_h": "Feed flow", "recovery": "Recovery"}
_PASS_ROWS = {
    "mean_flux_LMH": "mean flux",
    "lead_flux_LMH": "lead element's flux",
    "permeate_salinity_g_L": "permeate",
    "water_permeability_LMH_bar": "A",
    "salt_permeability_LMH": "B",
}
#: The rows of money that come before the returns, with what each is called in that kind of plant.
_POWER_PLANT_MONEY = {
    "capital_cost_USD": "Capital",
    "revenue_USD_year": "Worth of the net electricity",
    "operating_cost_USD_year": "Running costs",
}
_SWRO_MONEY = {"capital_cost_USD": "Capital", "operating_cost_USD_year": "Running costs, without electricity"}
_HYBRID_MONEY = {
    "capital_cost_USD": "Capital of the whole plant, if all were new",
    "operating_cost_USD_year": "Its running costs, without electricity",
    "added_capital_USD": "Added capital",
}
_DISCOUNTED_RETURNS = ("discounted_payback_years", "irr_percent")
_KIND_LABELS = {Kind.VIOLATION: "Limit violated", Kind.WARNING: "Warning", Kind.ACTIVE_BOUND: "Active bound"}
#: Decisions that the tables of what to build show anyway.
_SHOWN_DECISIONS = ("draw.pressure", "draw.flow", "feed.flow", "module.vessels", "module.elements", "swro.recovery")
_MAX_STAGE_COLUMNS = 5


def headline(result: Result) -> str:
    """What was computed."""
    task = f"optimized for {aim_in_words(result.metric(result['objective']))}" if result["objective"] else "simulated"
    return f"{result['configuration']}, {task}"


def aim_in_words(objective: Metric) -> str:
    """An objective as the end of "optimized for". Its sense is named unless it is a bundled metric's usual one."""
    if objective.name in BUNDLED and objective.sense == METRICS[objective.name].sense:
        return objective.label.lower()
    what = "of your own objective" if objective.name == OWN_OBJECTIVE else objective.label.lower()
    return f"the {'most' if objective.maximize else 'least'} {what}"


def _row(label: str, key: str, columns: Sequence[Sequence[Mapping[str, float]]]) -> list[str]:
    """One figure of each stage or pass. Each column holds that stage or pass at every operating point."""
    values = [[part[key] for part in column] for column in columns]
    scale = Scale("%", 0.01) if key == "recovery" else fitting_scale(label_and_unit(key)[1], map(max, values))
    return [label, *map(scale.span, values), scale.unit]


def _by_stage(title: str, rows: list[list[str]], part: str = "Stage", remark: str = "") -> Section:
    """Rows of a label, a cell for each stage and a unit. Many stages go down the page, and not across."""
    count = len(rows[0]) - 2
    if count > _MAX_STAGE_COLUMNS:
        header = (part, *(", ".join(filter(None, (row[0], row[-1]))) for row in rows))
        turned = [[str(place), *(row[place] for row in rows)] for place in range(1, count + 1)]
        return Section(title, turned, "r" * len(header), header, remark)
    names = ("", *(f"{part} {place}" for place in range(1, count + 1)), "") if count > 1 else ()
    return Section(title, rows, f"l{'r' * count}l", names, remark)


def build_sections(study: Record, points: Sequence[Point], idle: list[str]) -> Iterator[Section]:
    """What to build, and how it runs. A figure that differs among the operating `points` is given as a range."""
    if stages := list(zip(*(point["stages"] for point in points), strict=True)):
        module = study["case"]["module"]
        vessels, element_area = module["vessels"], AREA.read(module["element_area"]).si
        rows = [
            ["Vessels in parallel", *[f"{vessels:,}"] * len(stages), ""],
            ["Elements in each", *(f"{stage[0]['area_m2'] / vessels / element_area:.4g}" for stage in stages), ""],
            *(_row(label, key, stages) for key, label in _BUILD_ROWS.items()),
        ]
        yield _by_stage("What to build", rows, remark=idle_line(idle))
    if passes := list(zip(*(point.get("passes", ()) for point in points), strict=True)):
        tables = [study["case"]["swro"].get(f"pass_{place}", {}) for place in range(1, len(passes) + 1)]
        rows = [
            [label, *(f"{table[key]:,g}" if key in table else "ideal" for table in tables), ""]
            for key, label in (("vessels", "Vessels in parallel"), ("elements", "Elements in each"))
            if any(tables)
        ]
        rows += [_row(label, key, passes) for key, label in _PASS_BUILD_ROWS.items()]
        yield _by_stage("Reverse osmosis", rows, "Pass")
    if len(stages) > 1 or any(_recycles(point) for point in points):
        keys = [f"{side}_intake_m3_h" for side in ("draw", "feed") if f"{side}_intake_m3_h" in points[0]]
        columns = [[{key: point[key] for key in keys} for point in points]]
        yield Section("Water taken in", [_row(key.partition("_")[0].capitalize(), key, columns) for key in keys], "lrl")
    decisions = study.get("decisions", {})
    if others := [key for key in decisions if not (key.startswith(_SHOWN_DECISIONS) or key.endswith(".vessels"))]:
        yield Section("Other decisions", [[key, *value_and_unit(decisions[key])] for key in others], "lrl")


def _recycles(point: Point) -> bool:
    """Whether the first stage's flows differ from what the plant takes in, by more than an exchanger leaks."""
    return any(
        not math.isclose(point[f"{side}_intake_m3_h"], point["stages"][0][f"{side}_flow_m3_h"], rel_tol=0.02)
        for side in ("draw", "feed")
        if f"{side}_intake_m3_h" in point and point["stages"]
    )


def money_section(study: Record) -> Section:
    """What a plant costs and earns, from a result or a year. A figure that does not exist is put in words."""
    figures, remarks = dict(study), []
    earnings, running_cost = study.figure("earnings"), study.figure("operating_cost")
    if study.figure("added_capital") is None and "passes" not in study:
        labels = _POWER_PLANT_MONEY | group_labels(study, "returns")
        if earnings is not None and running_cost is not None:
            figures[money_key("revenue_USD_year", study)] = earnings + running_cost
    elif study.get("stages") == [] and not study.figure("npv"):
        return Section("What it costs and earns", figure_rows(figures, _SWRO_MONEY), "lrl")
    else:
        labels = _HYBRID_MONEY | group_labels(study, "returns")
        existing = "the existing plant, and the rows below them for PRO alone."
        against = "plain SWRO." if study.figure("pro_npv") is None else existing
        remarks.append(f"Added capital, earnings, payback and net present value are counted against {against}")
    remarks += _money_remarks(study)
    if earnings is not None and earnings <= 0:  # that it never pays back says all
        labels = {key: label for key, label in labels.items() if figures.get(key) or key not in _DISCOUNTED_RETURNS}
    return Section("What it costs and earns", figure_rows(figures, labels), "lrl", remark=" ".join(remarks))


def _money_remarks(study: Record) -> Iterator[str]:
    case = study["case"]
    if study.get("stages") == []:
        return
    lump_sums = case["costs"].get("lump_sums", {}).items()
    if at_the_start := [f"{name} ({shortened(one['amount'])})" for name, one in lump_sums if not one["year"]]:
        yield f"The capital includes {', '.join(at_the_start)}."
    if case["costs"].get("tax_rate"):
        yield "Earnings and the plain payback are before tax, and the other returns after it."
    is_fouled = {"load", "age_years"} & set(case.get("fouling", ())) or case["membrane"]["fouling_factor"] != 1
    if not (is_fouled or "timeline" in study):
        yield "The membranes are assumed to stay clean; lifetime follows them as they foul."


def group_labels(study: Point, group: str) -> dict[str, str]:
    """The label of each metric in one group of the table, by its key."""
    return {metric.key: metric.label for metric in metrics_in(study).values() if metric.group == group}


def figure_rows(study: Point, labels: Mapping[str, str]) -> list[list[str]]:
    """A row for each of some keys that a study has, in the unit that fits it."""
    metrics, rows = metrics_in(study), []
    missing = {metric.key: metric.missing for metric in metrics.values()}
    labels = {money_key(key, study): label for key, label in labels.items()}
    for key in filter(study.__contains__, labels):
        cells = missing[key] if study[key] is None else in_fitting_unit(study[key], label_and_unit(key, metrics)[1])
        rows.append([labels[key], *cells])
    return rows


def performance_sections(result: Result) -> Iterator[Section]:
    """The powers, the figures of merit, and what the membranes do."""
    yield Section("Power", _powers(result), "lrl")
    if rows := figure_rows(result, group_labels(result, "merit")):
        yield Section("Figures of merit", rows, "lrl")
    if result["stages"]:
        stages = [[stage] for stage in result["stages"]]
        yield _by_stage("Membranes", [_row(label, key, stages) for key, label in _STAGE_ROWS.items()])
    if "passes" in result:
        rows = figure_rows(result, group_labels(result, "desalination")) + [
            [f"Pass {place} {label}", number(one[key]), label_and_unit(key)[1]]
            for place, one in enumerate(result["passes"], 1)
            for key, label in _PASS_ROWS.items()
            if key in one
        ]
        yield Section("Desalination", rows, "lrl", remark=_reversible_minimum_remark(result))


def _reversible_minimum_remark(result: Result) -> str:
    remark = "The reversible minimum is what a plant with no losses would use, on the same intakes and product."
    if result["reversible_minimum_kWh_m3"] < 0:
        remark += (
            " It is below zero because mixing the PRO feed into the brine could give more work than desalting takes."
        )
    return remark


def _power_scale(result: Result) -> Scale:
    return fitting_scale("W", (result["reversible_power_W"], result["pump_power_W"], *notable_losses(result).values()))


def _powers(result: Result) -> list[list[str]]:
    names = {"turbine_power_W": "Turbines", "pump_power_W": "Pumps"}
    if "unit_costs" not in result:  # only membranes alone have no costs
        names = {"gross_power_W": "Gross power", "friction_power_W": "Friction"}
    elif not _has_working_turbine(result):
        del names["turbine_power_W"]
    if result.get("pretreatment_power_W"):
        names["pretreatment_power_W"] = "Pretreatment"
    names["net_power_W"] = "Net power"
    if result.get("saved_power_W"):
        names["saved_power_W"] = "Saved against plain SWRO"
    return figure_rows(result, names)


def _has_working_turbine(result: Result) -> bool:
    machines = machine_duties(result).drop(index=idle_machines(result))
    return bool((machines["rise_bar"] < 0).any())


def notable_losses(result: Result) -> dict[str, float]:
    """Each cause of loss, but for those of machines that have no work."""
    losses, idle = result["losses_W"], sum(result["unit_losses_W"].get(name, 0.0) for name in idle_machines(result))
    rounding = 1e-6 * sum(map(abs, losses.values()))
    return {cause: loss for cause, loss in losses.items() if abs(loss) > rounding and abs(loss - idle) > rounding}


def losses_section(result: Result) -> Section:
    """Each cause of loss, and what they add up to with the net power."""
    scale, losses = _power_scale(result), notable_losses(result)
    total = sum(losses.values()) or math.nan
    rows = [
        [cause.replace("_", " ").capitalize(), scale.number(loss), scale.unit, f"{loss / total:.0%}"]
        for cause, loss in losses.items()
    ]
    if "passes" in result:
        sums = {"Reversible work": -result["reversible_power_W"], "Consumed in all": -result["net_power_W"]}
        remark = "Reversible work is that of the streams as they leave. The reversible minimum also mixes the wastes."
    else:
        sums = {"Reversible power": result["reversible_power_W"], "Complete mixing (ceiling)": result["mixing_power_W"]}
        remark = ""
    rows += [[label, scale.number(power), scale.unit, ""] for label, power in sums.items()]
    return Section("Losses", rows, "lrlr", remark=remark)


def unit_losses_section(result: Result) -> Section:
    """Where the losses arise. An intake or a split has none but that of the pretreatment after it."""
    plant, idle, losses = tagged(result), idle_machines(result), defaultdict[str, float](float)
    for name, loss in result["unit_losses_W"].items():
        if name not in plant.units:  # a part of a SWRO plant, in a result of an earlier release
            losses[in_words(name)] += loss
        elif name not in idle:
            works = plant.pretreatments.get(name, name) if plant.units[name].kind in ("intake", "split") else name
            losses[str(plant.units[works])] += loss
    rounding = 1e-6 * sum(map(abs, losses.values()))
    shown = {unit: loss for unit, loss in losses.items() if abs(loss) > rounding}
    scale = fitting_scale("W", shown.values())
    return Section("By unit", [[unit, scale.number(loss), scale.unit] for unit, loss in shown.items()], "lrl")


def sensitivities_section(result: Result) -> Section:
    """How much each input matters to an optimum."""
    rows = [[one.key, one.step, f"{one.percent:+.3f}"] for one in sensitivities_of(result)]
    return Section("Sensitivities", rows, "lrr", ("Input", "Raised by", "Optimum's change, %"))


def shadow_price_sections(result: Result) -> Iterator[Section]:
    """What each limit or constraint that binds costs an optimum."""
    if prices := {name: price for name, price in result.get("shadow_prices", {}).items() if price}:
        objective = result.metric(result["objective"])
        rows = [[name, f"{price:+.4g}", shadow_price_unit(result, name)] for name, price in prices.items()]
        remark = f"The change of the {objective.label.lower()} for each unit by which that bound rises."
        yield Section("Shadow prices", rows, "lrl", remark=remark)


def starts_sections(study: Record) -> Iterator[Section]:
    """How many starts ended at each optimum, if several were tried."""
    if starts := study.get("starts"):
        goal = study.metric(study["objective"])
        best = {goal.key: study[goal.key], "decisions": study["decisions"], "starts": starts["agreed"]}
        optima = [best, *starts["other_optima"]]
        rows = [
            ["Starts", *(str(one["starts"]) for one in optima), ""],
            [goal.label, *(number(one[goal.key]) for one in optima), goal.unit],
        ]
        for key, chosen in best["decisions"].items() if len(optima) > 1 else ():
            rows.append([key, *(value_and_unit(one["decisions"][key])[0] for one in optima), value_and_unit(chosen)[1]])
        remark = f"{starts['agreed']} of {starts['tried']} starts agree on this optimum."
        remark += f" {starts['failed']} found none." if starts["failed"] else ""
        header = ("", "This optimum", *["Another"] * (len(optima) - 1), "")
        yield Section("Starts", rows, f"l{'r' * len(optima)}l", header, remark)


def shadow_price_unit(result: Result, name: str) -> str:
    """The objective's unit over that of a limit. A user's constraint is in SI."""
    key, entry = split_entry(name)
    given = dotted(result["case"]).get(key)
    text = given[entry - 1] if given and entry else given
    per = unit_of_text(text) if isinstance(text, str) else "unit"
    return f"{result.metric(result['objective']).unit} per {per}".lstrip()


def frame_section(title: str, frame: pd.DataFrame) -> Section:
    """A table whose columns are keys of a result. Those that share a unit are shown in the one that fits them all."""
    units = {str(key): label_and_unit(str(key)) for key in frame}
    header, columns = [], []
    for key, (label, unit) in units.items():
        if frame[key].dtype.kind == "f":
            scale = fitting_scale(
                unit, frame[[other for other in units if unit and units[other][1] == unit]].to_numpy().flat
            )
            columns.append(["" if math.isnan(cell) else scale.number(cell) for cell in frame[key]])
            header.append(f"{label}, {scale.unit}" if unit else label)
        else:
            columns.append(list(map(str, frame[key])))
            header.append(label)
    align = "".join("r" if pd.api.types.is_numeric_dtype(frame[key]) else "l" for key in frame)
    return Section(title, list(map(list, zip(*columns, strict=True))), align, tuple(header))


def labelled(notes: Iterable[Note]) -> list[tuple[str, str]]:
    """The text of each note, after what its kind is called."""
    return [(_KIND_LABELS[note.kind], note.text) for note in notes]


def unread_line(keys: Sequence[str], reader: str = "this plant") -> str:
    """One sentence on the keys that a case gives in vain, or nothing if there are none."""
    return f"Given but not read by {reader}: {', '.join(keys)}." if keys else ""


def checks_line(result: Result) -> str:
    """The result's own evidence, in one sentence."""
    checks = result["checks"]
    balance = max(abs(checks[key]) for key in ("water_balance", "salt_balance"))
    law = "energy_balance" if "energy_balance" in checks else "second_law"
    return (
        f"Checks: mass balances {balance:.0e}, {law.replace('_', ' ')} {abs(checks[law]):.0e}, mesh error "
        f"{checks['mesh_error']:.0e}."
    )
