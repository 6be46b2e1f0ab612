"""Print results as short tables."""

from collections.abc import Iterable

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pro_flowsheet.output import sections
from pro_flowsheet.output.overview import Overview, result_overview
from pro_flowsheet.output.sections import Section
from pro_flowsheet.output.tags import tagged
from pro_flowsheet.plant.results.result import Result

_STYLES = {"Active bound": "cyan", "Limit violated": "red", "Warning": "yellow", "Failed": "red"}
_DETAILS = {
    "streams": ["no.", "from", "to", "flow_m3_h", "pressure_bar", "salinity_g_L", "temperature_C"],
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
    print_quietly(section.remark)


def print_notes(notes: Iterable[tuple[str, str]]) -> None:
    """Print each note after its kind."""
    for kind, text in notes:
        console().print(Text.assemble((f"{kind}: ", _STYLES.get(kind, "")), text), soft_wrap=True)


def print_quietly(line: str) -> None:
    """Print a dim line, unless it is empty."""
    if line:
        console().print(line, style="dim", soft_wrap=True)


def print_answer(overview: Overview) -> None:
    """Print what was asked, and the answer in a line and a few sentences."""
    output = console()
    if overview.title:
        output.print(overview.title, style="bold", soft_wrap=True)
    if overview.headline:
        output.print(overview.headline, soft_wrap=True)
    if overview.figures:
        output.print(f"\n{overview.figures[0]}", style="bold", soft_wrap=True)
    if overview.verdict:
        output.print(overview.verdict)


def print_overview(overview: Overview) -> None:
    """Print the answer, what to build and the warnings, and then the figures behind them."""
    print_answer(overview)
    for section in overview.answer:
        print_section(section)
    if overview.notes or overview.unread:
        console().print()
    print_notes(overview.notes)
    print_quietly(overview.unread)
    for section in overview.details:
        print_section(section)


def print_result(result: Result, details: Iterable[str] = ()) -> None:
    """Print a result's overview and its losses, and the tables named in `details`."""
    print_overview(result_overview(result))
    print_section(sections.losses_section(result))
    for name in details:
        if name == "sensitivities":
            print_section(sections.sensitivities_section(result))
        elif result[name]:
            title = "Elements of one vessel" if name == "elements" else name.capitalize()
            table = tagged(result).stream_table(with_services=True) if name == "streams" else pd.DataFrame(result[name])
            print_section(sections.frame_section(title, table[_DETAILS[name]]))
    console().print()
    print_quietly(sections.checks_line(result))
