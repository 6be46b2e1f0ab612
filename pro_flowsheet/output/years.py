"""What the terminal and the report say of a year and of a spread."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pro_flowsheet.notes import Kind, notes_in
from pro_flowsheet.output import sections
from pro_flowsheet.output.equipment import idle_ratings, rated_duties
from pro_flowsheet.output.inputs import shortened
from pro_flowsheet.output.overview import KeyFigure, Overview, gain_or_loss, key_figures, money_verdict
from pro_flowsheet.output.sections import Section
from pro_flowsheet.plant.case.metrics import METRICS, metrics_in
from pro_flowsheet.plant.results.amounts import amount, fitting_scale, label_and_unit, number
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.studies.uncertainty.result import PERCENTILES, UncertaintyResult
from pro_flowsheet.studies.years.year import Year

#: With more periods than this, each is left to the files.
_MOST_PERIODS_SHOWN = 60
_MOST_NOTES = 12


def saves(study: Record) -> bool:
    """Whether a year or a lifetime is a hybrid's, whose energy is what it saves."""
    return study.figure("added_capital") is not None


def capital_name(study: Record) -> str:
    """The metric of the capital that a study's cash flow must repay. A hybrid's is only what PRO adds."""
    return "added_capital" if saves(study) else "capital_cost"


def year_overview(year: Year) -> Overview:
    """The year's figures and its design, and then its periods."""
    capital = f"{capital_name(year)}_USD"
    keys = year.metric(year["objective"]).key, "annual_energy_MWh", capital, "npv_USD", "lcoe_USD_kWh"
    running, idle = [period for period in year["periods"] if period["status"] == "ok"], idle_ratings(year["ratings"])
    details = [*sections.starts_sections(year), _totals_section(year)]
    if len(year["periods"]) <= _MOST_PERIODS_SHOWN:
        details.append(_periods_section(year))
    return Overview(
        year["title"],
        year_headline(year),
        key_figures(year, keys),
        f"The plant {'saves' if saves(year) else 'makes'} {amount(year['annual_energy_MWh'], 'MWh')} a "
        f"year, and runs in {len(running):,} of the {_periods(year)}. {money_verdict(year)}",
        [*sections.build_sections(year, running, idle), *ratings_section(year), sections.money_section(year)],
        list(_year_notes(year)),
        sections.unread_line(year["unread_keys"]),
        details,
    )


def year_headline(year: Year) -> str:
    """What was computed."""
    task = "designed" if "solver" in year else "operated"
    goal = year.metric(year["objective"]).label.lower()
    return f"{year['configuration']}, {task} for {goal} over {_periods(year)}"


def _periods(year: Year) -> str:
    return f"{len(year['periods']):,} periods" if len(year["periods"]) > 1 else "1 period"


def ratings_section(study: Record) -> Iterator[Section]:
    """The size of each machine that is not idle, if there are ratings."""
    if (ratings := study["ratings"]) and len(duties := rated_duties(ratings).drop(index=idle_ratings(ratings))):
        yield sections.frame_section("Ratings", duties.reset_index())


def _totals_section(year: Year) -> Section:
    rows = sections.figure_rows(
        year, {METRICS[name].key: METRICS[name].label for name in ("annual_energy", "peak_power")}
    )
    rows.append(["Capacity factor", number(100 * year["capacity_factor"], 3), "%"])
    rows.append(["Running", f"{year['running_hours']:,.6g}", "h"])
    if (span := year.get("span_years", 1)) != 1:
        rows.append(["Average of", f"{span:g}", "years"])
    return Section("The year", rows, "lrl")


def period_power(period: Mapping[str, Any]) -> float:
    """What a period makes or, in a hybrid, saves, in W."""
    return float(period.get("saved_power_W", period["net_power_W"])) if period["status"] == "ok" else 0.0


def period_flow(period: Mapping[str, Any], side: str) -> float:
    """What a period takes of the draw or the feed, in m3/h. A hybrid's brine passes no intake."""
    if period["status"] != "ok":
        return 0.0
    return float(period.get(f"{side}_intake_m3_h", period["stages"][0][f"{side}_flow_m3_h"]))


def _periods_section(year: Year) -> Section:
    periods, sides, rows = year["periods"], ("draw", "feed"), []
    power = fitting_scale("W", map(period_power, periods))
    energy = fitting_scale("MWh", (period["energy_MWh"] for period in periods))
    flow = fitting_scale("m3/h", (period_flow(period, side) for period in periods for side in sides))
    for period in periods:
        row = [period["name"], f"{period['hours']:,.6g}"]
        if period["status"] == "ok":
            row += [power.number(period_power(period)), energy.number(period["energy_MWh"])]
            row.append(" / ".join(f"{stage['draw_pressure_bar']:.1f}" for stage in period["stages"]))
            row += [flow.number(period_flow(period, side), 3) for side in sides]
        else:
            row += [period["status"].replace("_", " "), "0", "", "", ""]
        rows.append(row)
    header = (
        "Period",
        "Hours",
        f"{'Saved' if saves(year) else 'Net'} power, {power.unit}",
        f"Energy, {energy.unit}",
        "Draw pressure, bar",
        *(f"{side.capitalize()}, {flow.unit}" for side in sides),
    )
    return Section("Periods", rows, "lrrrrrr", header)


def period_inputs_section(periods: Sequence[Mapping[str, Any]]) -> Section | None:
    """What the table of periods sets, unless that is nothing or too much to show."""
    keys = list(dict.fromkeys(key for period in periods for key in period["inputs"]))
    if not keys or len(periods) > _MOST_PERIODS_SHOWN:
        return None
    rows = [[period["name"], *(shortened(period["inputs"].get(key, "")) for key in keys)] for period in periods]
    return Section("Each period's own inputs", rows, "l" + "r" * len(keys), ("Period", *keys))


def _year_notes(year: Year) -> Iterator[tuple[str, str]]:
    """The year's own notes, and then those of its periods, with like ones given once."""
    yield from sections.labelled(notes_in(year))
    first, counts = dict[object, tuple[str, str]](), Counter[object]()
    for period in year["periods"]:
        own = [note for note in notes_in(period) if note.kind is not Kind.ACTIVE_BOUND]
        said: dict[object, tuple[str, str]] = dict(
            zip((note.subject for note in own), sections.labelled(own), strict=True)
        )
        if period["status"] == "shut_down":
            code = period.get("cause_code")  # an earlier release saved none
            cause = (code, *period.get("unmet", ())) if code else period["cause"]
            said = {cause: ("Shut down", period["cause"])} | said
        for subject, (kind, text) in said.items():
            first.setdefault(subject, (kind, f"{period['name']}: {text}"))
            counts[subject] += 1
    for subject, (kind, text) in list(first.items())[:_MOST_NOTES]:
        yield kind, text if counts[subject] == 1 else f"{counts[subject]:,} periods, such as {text}"
    if len(first) > _MOST_NOTES:
        yield (
            "Warning",
            f"The periods have {len(first) - _MOST_NOTES} more kinds of note, which --save and --json give.",
        )


def uncertainty_overview(spread: UncertaintyResult) -> Overview:
    """The median and the range, and then the inputs that matter."""
    percentiles = _percentiles_section(spread)
    label, low, _, high, unit = percentiles.rows[0]
    chance = f"{100 * spread['chance_of_no_net_power']:.1f}"
    verdict = f"In eight samples of ten, the {label.lower()} lies between {low} and {high} {unit}."
    if None in spread["percentiles"][spread["figure"]].values():
        verdict = f"At least one sample in ten has no {label.lower()}, as it makes no net power or cannot run."
    if (alone := spread["percentiles"].get(spread.metric("pro_npv").key, {}).get("p50")) is not None:
        outcome = gain_or_loss(alone, spread.metric("npv").unit)
        verdict += f" At the median, PRO alone, without the new SWRO design, {outcome}."
    if any(spread["importance"].values()):
        verdict += f" The input that matters most is {next(iter(spread['importance']))}."
    correlations = [[key, f"{correlation:+.2f}"] for key, correlation in spread["importance"].items()]
    return Overview(
        spread["title"],
        uncertainty_headline(spread),
        [
            *(KeyFigure(f"Median {row[0].lower()}", row[2], row[4]) for row in percentiles.rows),
            KeyFigure("Chance of no net power", chance, "%"),
        ],
        verdict,
        [
            percentiles,
            Section("Chances", [["No net power", chance, "%"], ["Failed", f"{spread['failed']:,}", "samples"]], "lrl"),
            Section(f"Rank correlation with the {label.lower()}", correlations, "lr"),
        ],
        list(_uncertainty_notes(spread)),
        sections.unread_line(spread["unread_keys"]),
        [],
    )


def uncertainty_headline(spread: UncertaintyResult) -> str:
    """What was computed."""
    design = "the design held" if spread["design"] == "held" else "each design optimized"
    goal = spread.metric(spread["objective"]).label.lower()
    count = len(spread["samples"])
    subject = {"year": "a year", "lifetime": "a lifetime"}.get(spread.get("subject"), "one operating point")
    return f"{spread['configuration']}, {count:,} samples of {subject}, with {design}, for {goal}"


def _percentiles_section(spread: UncertaintyResult) -> Section:
    """The figure that the samples were ranked for comes first."""
    rows = []
    for key, found in spread["percentiles"].items():
        label, unit = label_and_unit(key, metrics_in(spread))
        scale, beyond = fitting_scale(unit, found.values()), beyond_samples(spread, key)
        rows.append([label, *(beyond if n is None else scale.number(n) for n in found.values()), scale.unit])
    remark = "A tenth of the samples lie below the 10th percentile. For a yield, that is what lenders call P90."
    return Section("Percentiles", rows, "lrrrl", ("", *map(percentile_label, PERCENTILES), ""), remark)


def beyond_samples(spread: UncertaintyResult, key: str) -> str:
    """What stands for a percentile that falls among the samples that have no such figure."""
    return "infinite" if spread["least_is_best"][key] else "cannot run"


def percentile_label(share: int) -> str:
    """Never "P90", which lenders read as the yield that is exceeded nine times in ten."""
    return f"{share}th percentile"


def _uncertainty_notes(spread: UncertaintyResult) -> Iterator[tuple[str, str]]:
    """The warnings, and why any samples cannot run."""
    yield from sections.labelled(notes_in(spread))
    if causes := [row["cause"] for row in spread["samples"] if row["status"] == "infeasible"]:
        yield "Shut down", f"{len(causes):,} samples cannot run, and count as having no power. The first: {causes[0]}"
    if idle := sum(row["status"] == "shut_down" for row in spread["samples"]):
        yield "Shut down", f"In {idle:,} samples the plant stands still, as running would lose money."
