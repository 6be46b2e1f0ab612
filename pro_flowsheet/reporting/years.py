"""What the terminal and the report say of a year and of a spread."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pro_flowsheet.case.choices import OBJECTIVES
from pro_flowsheet.reporting.sections import Section, number, value_and_unit
from pro_flowsheet.sampling.spread import PERCENTILES, Spread
from pro_flowsheet.years.accounts import YEAR_OBJECTIVES
from pro_flowsheet.years.year import Year

_YEAR_ROWS = {
    "annual_energy_MWh": ("Annual energy", "MWh", ""),
    "capacity_factor": ("Capacity factor", "", ""),
    "running_hours": ("Running", "h", ""),
    "capital_cost_USD": ("Capital", "USD", ""),
    "added_capital_USD": ("Added capital", "USD", ""),
    "lcoe_USD_kWh": ("Cost of electricity", "USD/kWh", "(no net energy)"),
    "payback_years": ("Payback", "years", "(never)"),
    "npv_USD": ("Net present value", "USD", ""),
}
LABELS = {goal.key: (goal.label, goal.unit) for goal in OBJECTIVES.values()} | {"saved_power_W": ("Saved power", "W")}
#: With more periods than this, each is left to the files.
MOST_PERIODS_SHOWN = 60
_MOST_NOTES = 8


class Account(NamedTuple):
    """All that is said of a year or a spread."""

    headline: str
    sections: list[Section]
    notes: list[tuple[str, str]]


def account_of(study: Year | Spread) -> Account:
    """The same for the terminal and the report."""
    if isinstance(study, Year):
        return Account(year_headline(study), list(_year_sections(study)), list(_year_notes(study)))
    return Account(spread_headline(study), list(_spread_sections(study)), list(_spread_notes(study)))


def year_headline(year: Year) -> str:
    """What was computed."""
    task = "designed" if "solver" in year else "operated"
    goal = YEAR_OBJECTIVES[year["objective"]].label.lower()
    return f"{year['configuration']}, {task} for {goal} over {len(year['periods']):,} periods"


def _year_sections(year: Year) -> Iterator[Section]:
    """The year's figures, the design and the periods."""
    rows = [
        [label, "none", missing] if year[key] is None else [label, number(year[key]), unit]
        for key, (label, unit, missing) in _YEAR_ROWS.items()
        if key in year
    ]
    yield Section("The year", rows, "lrl")
    if year["decisions"]:
        yield Section("Sizes", [[key, *value_and_unit(size)] for key, size in year["decisions"].items()], "lrl")
    ratings = [
        [unit, *(" ".join(value_and_unit(rated[duty])) if duty in rated else "" for duty in ("flow", "power"))]
        for unit, rated in year["ratings"].items()
    ]
    yield Section("Ratings", ratings, "lrr", ("", "Flow", "Shaft power"))
    if len(year["periods"]) <= MOST_PERIODS_SHOWN:
        yield _periods_section(year)


def _periods_section(year: Year) -> Section:
    power, rows = "Saved power" if "added_capital_USD" in year else "Net power", []
    for period in year["periods"]:
        row = [period["name"], f"{period['hours']:,.6g}"]
        if period["status"] != "ok":
            rows.append([*row, period["status"].replace("_", " "), "0", "", "", ""])
            continue
        stages = period["stages"]
        row += [number(period.get("saved_power_W", period["net_power_W"])), number(period["energy_MWh"])]
        row.append(" / ".join(f"{stage['draw_pressure_bar']:.1f}" for stage in stages))
        rows.append(
            row
            + [
                number(period.get(f"{side}_intake_m3_h", stages[0][f"{side}_flow_m3_h"]), 3)
                for side in ("draw", "feed")
            ]
        )
    header = ("Period", "Hours", f"{power}, W", "Energy, MWh", "Draw pressure, bar", "Draw, m3/h", "Feed, m3/h")
    return Section("Periods", rows, "lrrrrrr", header)


def _year_notes(year: Year) -> Iterator[tuple[str, str]]:
    """The year's own notes, and then those of its periods, with like ones given once."""
    yield from (("Active bound", text) for text in year["active_bounds"])
    yield from (("Warning", text) for text in year["warnings"])
    first, counts = dict[tuple[str, str], str](), Counter[tuple[str, str]]()
    for period in year["periods"]:
        notes = [("Shut down", period["cause"])] if period["status"] == "shut_down" else []
        for kind, text in notes + [("Warning", text) for text in period.get("warnings", ())]:
            alike = kind, "".join(filter(str.isalpha, text))
            first.setdefault(alike, f"{period['name']}: {text}")
            counts[alike] += 1
    for alike, count in counts.most_common(_MOST_NOTES):
        yield alike[0], first[alike] if count == 1 else f"{count:,} periods, such as {first[alike]}"


def spread_headline(spread: Spread) -> str:
    """What was computed."""
    design = "the design held" if spread["design"] == "held" else "each design optimized"
    goal = OBJECTIVES[spread["objective"]].label.lower()
    count = len(spread["samples"])
    return f"{spread['configuration']}, {count:,} samples of one operating point, with {design}, for {goal}"


def _spread_sections(spread: Spread) -> Iterator[Section]:
    """The percentiles, the chances and the inputs that matter."""
    rows = []
    for key, found in spread["percentiles"].items():
        beyond = "infinite" if spread["least_is_best"][key] else "cannot run"
        rows.append([LABELS[key][0], *(beyond if n is None else number(n) for n in found.values()), LABELS[key][1]])
    yield Section("Percentiles", rows, "lrrrl", ("", *(f"P{share}" for share in PERCENTILES), ""))
    chances = [
        ["Chance of no net power", f"{spread['chance_of_no_net_power']:.1%}"],
        ["Failed samples", f"{spread['failed']:,}"],
    ]
    yield Section("", chances, "lr")
    title = f"Rank correlation with the {LABELS[spread['figure']][0].lower()}"
    yield Section(title, [[key, f"{correlation:+.2f}"] for key, correlation in spread["importance"].items()], "lr")


def _spread_notes(spread: Spread) -> Iterator[tuple[str, str]]:
    """The warnings, and why any samples cannot run."""
    yield from (("Warning", text) for text in spread["warnings"])
    if causes := [row["cause"] for row in spread["samples"] if row["status"] == "infeasible"]:
        yield "Shut down", f"{len(causes):,} samples cannot run, and count as having no power. The first: {causes[0]}"
