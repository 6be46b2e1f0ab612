"""Print results as short tables."""

from collections.abc import Iterable

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pro_flowsheet.reporting import sections
from pro_flowsheet.reporting.sections import Section
from pro_flowsheet.results.result import Result

_STYLES = {"Active bound": "cyan", "Limit violated": "red", "Warning": "yellow", "Failed": "red"}
_DETAILS = {
    "streams": ["stream", "flow_m3_h", "pressure_bar", "salinity_g_L", "temperature_C"],
    "elements": [
        "stage", "element", "draw_out_m3_h", "draw_out_bar", "draw_out_g_L", "feed_out_m3_h", "feed_out_bar",
        "feed_out_g_L", "recovery", "flux_LMH", "gross_power_W",
    ],
}  # fmt: skip


def console() -> Console:
    """Standard output, with no markup read into users' text."""
    return Console(markup=False, highlight=False, emoji=False)


def print_section(section: Section) -> None:
    """Print one table. A table that is too wide for the terminal is never cut short."""
    table = Table(box=box.SIMPLE_HEAD if section.header else None, show_header=bool(section.header), show_edge=False)
    for column, align in enumerate(section.align):
        heading = section.header[column].replace(", ", "\n").replace(" over ", " over\n") if section.header else ""
        table.add_column(
            heading,
            justify="left" if align == "l" else "right",
            no_wrap=True,
            min_width=len(max(heading.split("\n"), key=len)),
        )
    for row in section.rows:
        table.add_row(*map(Text, row))
    output = console()
    output.width = max(output.width, output.measure(table, options=output.options.update_width(1000)).maximum)
    output.print()
    if section.title:
        output.print(section.title, style="bold")
    output.print(table)


def print_notes(notes: Iterable[tuple[str, str]]) -> None:
    """Print each note after its kind."""
    for kind, text in notes:
        console().print(Text.assemble((f"{kind}: ", _STYLES.get(kind, "")), text), soft_wrap=True)


def print_quietly(line: str) -> None:
    """Print a dim line, unless it is empty."""
    if line:
        console().print(line, style="dim", soft_wrap=True)


def print_result(result: Result, details: Iterable[str] = ()) -> None:
    """Print a result's summary, and the tables named in `details`."""
    output = console()
    if result["title"]:
        output.print(result["title"], style="bold", soft_wrap=True)
    output.print(sections.headline(result))
    for section in sections.summary_sections(result):
        print_section(section)
    for name in details:
        if name == "sensitivities":
            rows = [[key, f"{slope:+.3f}"] for key, slope in result.get("sensitivities", {}).items()]
            print_section(Section("Percent change of the optimum per percent change of an input", rows, "lr"))
        elif result[name]:
            print_section(sections.frame_section(name.capitalize(), pd.DataFrame(result[name])[_DETAILS[name]]))
    output.print()
    print_notes(sections.notes(result))
    print_quietly(sections.unread_line(result.get("unread_keys", [])))
    print_quietly(sections.checks_line(result))


def print_ranking(table: pd.DataFrame, title: str) -> None:
    """Print the table of `compare`."""
    if title:
        console().print(title, style="bold", soft_wrap=True)
    print_section(sections.ranking_section(table))
    console().print()
    print_notes(sections.ranking_notes(table))
    print_quietly(sections.ranking_unread_line(table))
