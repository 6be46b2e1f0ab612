"""What the terminal and the report say of a comparison or a search."""

import math
from collections.abc import Iterator

import pandas as pd

from pro_flowsheet.notes import Note, notes_in, warning
from pro_flowsheet.output import sections
from pro_flowsheet.output.overview import Overview, result_overview
from pro_flowsheet.output.sections import Section
from pro_flowsheet.plant.case.metrics import money_key
from pro_flowsheet.plant.results.amounts import amount, fitting_scale
from pro_flowsheet.studies.tables import Ranking

#: Optima that agree within this share differ only by the errors of their meshes.
_TIE = 1e-4
#: A note names this many rows that share it, and counts the rest.
_MOST_NAMED = 3


def as_ranking(table: object) -> Ranking | None:
    """The table of `compare`, `rank_membranes` or `search` in its own order, however its owner has sorted it since."""
    if not (isinstance(table, pd.DataFrame) and "baseline" in table.attrs and Ranking.of(table).results):
        return None
    return Ranking.of(table).best_first()


def ranking_overview(table: Ranking) -> Overview:
    """The winner, the ranking, and then what to build for the winner."""
    name, best = next(iter(table.results.items()))
    own, goal = result_overview(best), table.objective
    return Overview(
        own.title,
        f"Each {_kind(table)} optimized for {sections.aim_in_words(goal)}",
        [own.figures[0]._replace(label=f"{goal.label} of {name}"), *own.figures[1:]],
        f"{_winner(table)} {own.verdict}",
        [ranking_section(table), *(part._replace(title=f"{part.title}: {name}") for part in own.answer)],
        [*sections.labelled(area_notes(table)), *ranking_notes(table)],
        ranking_unread_line(table),
        [],
    )


def _kind(table: Ranking) -> str:
    """What the rows differ in."""
    return str(table.index.name or "configuration")


def _winner(table: Ranking) -> str:
    goal = table.objective
    figures = table[goal.key].dropna()
    if figures.empty:
        return f"None of them has net power, so none is best. What follows is of {next(iter(table.results))}."
    name, best = figures.index[0], figures.iloc[0]
    if len(figures) == 1:
        return f"Only {name} could be ranked."
    if tied := [str(other) for other, figure in figures.iloc[1:].items() if math.isclose(figure, best, rel_tol=_TIE)]:
        return f"The best is {name}, level with {', '.join(tied)}."
    return f"The best is {name}, and the next is {figures.index[1]} at {amount(figures.iloc[1], goal.unit)}."


def ranking_section(table: Ranking) -> Section:
    """The table of `compare`."""
    goal, baseline = table.objective, table.baseline
    figure = fitting_scale(goal.unit, table[goal.key])
    flow = fitting_scale("m3/h", table[["draw_flow_m3_h", "feed_flow_m3_h"]].max())
    gain = "Saving" if not goal.maximize else "Gain"
    header = (
        _kind(table).capitalize(),
        ", ".join(filter(None, (goal.label, figure.unit))),
        f"{gain} over {baseline}" if baseline else gain,
    )
    rows = []
    for name, row in table.iterrows():
        if row["status"] != "ok":
            rows.append([str(name), row["status"].replace("_", " "), "", "", "", ""])
            continue
        change = "-" if math.isnan(row["gain_percent"]) else f"{row['gain_percent']:+.1f} %"
        pressures = " / ".join(f"{pressure:.1f}" for pressure in row["draw_pressure_bar"]) or "-"
        flows = (flow.number(row[f"{side}_flow_m3_h"], 3) for side in ("draw", "feed"))
        rows.append([str(name), figure.number(row[goal.key]), change, pressures, *flows])
    return Section(
        "Ranking", rows, "lrrrrr", (*header, "Draw pressure, bar", f"Draw, {flow.unit}", f"Feed, {flow.unit}")
    )


def money_ranking_section(table: Ranking) -> Section:
    """What each configuration gives and costs, side by side."""
    results = table.results
    is_hybrid = any("passes" in result for result in results.values())
    keys = ["saved_power_W", "added_capital_USD"] if is_hybrid else ["net_power_W", "capital_cost_USD"]
    keys += ["earnings_USD_year", "npv_USD", "lcoe_USD_kWh"]
    keys = [money_key(key, table.attrs) for key in keys]
    figures = pd.DataFrame(
        [[result.get(key) for key in keys] for result in results.values()], columns=keys, dtype=float
    )
    figures.insert(0, _kind(table), list(results))
    return sections.frame_section("Power and money", figures.dropna(axis=1, how="all"))


def ranking_notes(table: Ranking) -> Iterator[tuple[str, str]]:
    """Why any row failed, and the notes of the others. Those that differ only in their numbers are given once."""
    alike: dict[object, dict[str, tuple[str, str]]] = {}
    for name, row in table.iterrows():
        if row["status"] != "ok":
            alike.setdefault(row["cause"], {})[str(name)] = "Failed", row["cause"]
        for note in notes_in(row["result"] or {}):
            alike.setdefault(note.subject, {}).setdefault(str(name), sections.labelled([note])[0])
    for said in alike.values():
        (first, (kind, text)), *others = said.items()
        if len(set(said.values())) == 1:
            yield kind, text if len(said) == len(table) else f"{', '.join(said)}: {text}"
            continue
        listed = ", ".join(name for name, _ in others[:_MOST_NAMED])
        more = f" and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
        yield kind, f"{first}: {text} So too, each with its own figures: {listed}{more}."


def area_notes(table: Ranking) -> Iterator[Note]:
    """A warning if the plants of a ranking differ in membrane area."""
    areas = table["membrane_area_m2"][table["membrane_area_m2"] > 0]
    if len(areas) and areas.max() > areas.min() * (1 + 1e-9):
        yield warning("areas_differ", areas=", ".join(f"{name} {amount(area, 'm2')}" for name, area in areas.items()))


def ranking_unread_line(table: Ranking) -> str:
    """The keys that none of the plants reads. Each result lists its own."""
    lists = [result.get("unread_keys", []) for result in table.results.values()]
    unread = [key for key in lists[0] if all(key in other for other in lists)]
    return sections.unread_line(unread, "any of these plants")
