"""One self-contained HTML page for a result or a comparison."""

import base64
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pro_flowsheet.case.choices import OBJECTIVES
from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike, write_text
from pro_flowsheet.reporting import plots, sections, year_plots
from pro_flowsheet.reporting.diagram import flowsheet_svg
from pro_flowsheet.reporting.sections import Section
from pro_flowsheet.reporting.years import Account, account_of
from pro_flowsheet.results.record import Record
from pro_flowsheet.results.result import Result
from pro_flowsheet.sampling.spread import Spread
from pro_flowsheet.years.year import Year

_STREAM_HEADINGS = {
    "source": "From",
    "destination": "To",
    "flow_m3_h": "Flow, m3/h",
    "pressure_bar": "Pressure, bar",
    "salinity_g_L": "Salinity, g/L",
    "osmotic_pressure_bar": "Osmotic, bar",
    "temperature_C": "Temperature, °C",
}


def _table(section: Section) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        aligned = zip(cells, section.align, strict=True)
        return "<tr>" + "".join(f'<{tag} class="{align}">{escape(cell)}</{tag}>' for cell, align in aligned) + "</tr>\n"

    caption = f"<caption>{escape(section.title)}</caption>" if section.title else ""
    header = row(section.header, "th") if section.header else ""
    return (
        f'<div class="wide"><table>{caption}{header}{"".join(row(cells, "td") for cells in section.rows)}</table></div>'
    )


def _side_by_side(parts: Iterable[str]) -> str:
    return '<div class="row">' + "\n".join(f"<div>{part}</div>" for part in parts) + "</div>"


def _notes(notes: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f'<p class="note"><b>{escape(kind)}:</b> {escape(text)}</p>' for kind, text in notes)


def _quiet(line: str) -> str:
    return f'<p class="quiet">{escape(line)}</p>' if line else ""


def _picture(draw: Callable[[Any], Any], size: tuple[float, float], text: str, grid: tuple[int, int] = (1, 1)) -> str:
    figure, image = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(figure.subplots(*grid))
    figure.savefig(image, format="svg", metadata={"Date": None})
    return f'<img alt="{escape(text)}" src="data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}">'


def _flattened(data: Mapping[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and any(isinstance(entry, Mapping) for entry in value):
            yield from _flattened({f"{key}[{number}]": entry for number, entry in enumerate(value, 1)}, prefix)
        else:
            yield [prefix + key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)]


def _inputs(result: Record) -> str:
    """The case, without the defaults that the plant does not read, and with a mark on such values of the user's."""
    rows = []
    for key, value in _flattened(result["case"]):
        name = key.partition("[")[0]
        if name != "title" and name not in result.get("unread_defaults", ()):
            rows.append([key, f"{value} (not read)" if name in result.get("unread_keys", ()) else value])
    half = (len(rows) + 1) // 2
    return _side_by_side(_table(Section("", part, "ll")) for part in (rows[:half], rows[half:]))


def _evidence(result: Result) -> str:
    checks = [
        [name.replace("_", " ").capitalize(), ", ".join(map(str, value)) if isinstance(value, list) else f"{value:.1e}"]
        for name, value in result["checks"].items()
    ]
    others = (
        Section(title, list(_flattened(result[key])), "ll")
        for title, key in (("Solver", "solver"), ("Versions", "versions"))
    )
    return _side_by_side(map(_table, (Section("Residuals and mesh", checks, "lr"), *others)))


def _result_body(result: Result) -> Iterator[str]:
    yield _notes(sections.notes(result)) + _quiet(sections.unread_line(result.get("unread_keys", [])))
    yield _side_by_side(
        _table(part) for part in sections.summary_sections(result) if part.title not in ("Losses", "Costs")
    )
    streams = pd.DataFrame(result["streams"])[list(_STREAM_HEADINGS)].rename(columns=_STREAM_HEADINGS)
    streams.insert(0, "No.", range(1, len(streams) + 1))
    yield f"<h2>Flowsheet and streams</h2>{flowsheet_svg(result)}{_table(sections.frame_section('', streams))}"
    if result["stages"]:
        yield "<h2>Profiles</h2>" + _picture(
            lambda axes: plots.plot_profiles(result, axes), (11, 6.2), "Profiles", (2, 3)
        )
        yield (
            "<details><summary>Elements of one "
            f"vessel</summary>{_table(sections.frame_section('', result.elements))}</details>"
        )
    yield "<h2>Losses</h2>" + _picture(lambda ax: plots.plot_losses(result, ax), (9, 2.8), "Losses")
    by_unit = [[unit, sections.number(loss)] for unit, loss in result["unit_losses_W"].items() if loss]
    yield _side_by_side(map(_table, (sections.losses_section(result), Section("By unit, W", by_unit, "lr"))))
    if "unit_costs" in result:
        yield "<h2>Costs</h2>" + _side_by_side(
            map(_table, (sections.costs_section(result), sections.unit_costs_section(result)))
        )
        if assumed := result["cost_assumptions"]:
            yield _quiet(f"Assumed, not cited: {', '.join(assumed)}. US dollars of 2018.")
    if result.get("sensitivities"):
        yield "<h2>Sensitivities</h2>" + _picture(
            lambda ax: plots.plot_sensitivities(result, ax), (8, 4.2), "Sensitivities"
        )
    yield f"<h2>Inputs</h2>{_inputs(result)}<h2>Self-checks</h2>{_evidence(result)}"


def _comparison_body(table: pd.DataFrame) -> Iterator[str]:
    yield _table(sections.ranking_section(table)) + _notes(sections.ranking_notes(table))
    yield _quiet(sections.ranking_unread_line(table))
    yield _picture(lambda ax: plots.plot_losses(table, ax), (9, max(3.0, 1 + 0.42 * len(table))), "Losses")
    for rank, (name, result) in enumerate(table["result"].dropna().items()):
        yield f"<details{'' if rank else ' open'}><summary>{escape(str(name))}</summary>"
        yield from _result_body(result)
        yield "</details>"


def _study_body(study: Year | Spread, account: Account) -> Iterator[str]:
    yield _notes(account.notes) + _quiet(sections.unread_line(study["unread_keys"]))
    yield _side_by_side(map(_table, account.sections))
    if isinstance(study, Year):
        yield _picture(lambda axes: year_plots.plot_year(study, axes), (9, 6.5), "The periods", (3, 1))
        yield _quiet(f"Assumed, not cited: {', '.join(study['cost_assumptions'])}. US dollars of 2018.")
    else:
        yield _picture(lambda axes: year_plots.plot_uncertainty(study, axes), (10, 4.2), "The samples", (1, 2))
    yield f"<h2>Inputs</h2>{_inputs(study)}"


def write_report(subject: Result | Year | Spread | pd.DataFrame, path: PathLike) -> None:
    """Write a result, a year, a spread or the table of `compare` as an HTML page that needs no other file."""
    if isinstance(subject, Result):
        title, subtitle, body = subject["title"], sections.headline(subject), _result_body(subject)
    elif isinstance(subject, Year | Spread):
        account = account_of(subject)
        title, subtitle, body = subject["title"], account.headline, _study_body(subject, account)
    elif isinstance(subject, pd.DataFrame) and "result" in subject and subject["result"].notna().any():
        title, body = subject["result"].dropna().iloc[0]["title"], _comparison_body(subject)
        subtitle = f"Configurations, each optimized for {OBJECTIVES[subject.attrs['objective']].label.lower()}"
    else:
        raise InputError(
            "a report is made from a result of simulate or optimize, a year, a spread, or the table of compare."
        )
    page = Template((files(__package__) / "report.html").read_text(encoding="utf-8"))
    write_text(
        path, page.substitute(title=escape(title or "PRO plant"), subtitle=escape(subtitle), body="\n".join(body))
    )
