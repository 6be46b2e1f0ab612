"""The sweep command."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.cli.delivery import delivering
from pro_flowsheet.errors import InputError, SolveError

if TYPE_CHECKING:
    from pro_flowsheet.studies.sweeps.sweep import PreparedSweep
    from pro_flowsheet.studies.tables import Sweep

_SHOWN_ROWS = 40
#: The most kinds of failure, and of warning, that are shown.
_SHOWN_KINDS = 8


@click.command()
@options.case_argument
@click.option(
    "--grid",
    "-g",
    "axes",
    multiple=True,
    metavar="KEY=VALUES",
    callback=options.recovered_text,
    help="Sweep a key: 'draw.pressure=5 to 25 bar by 2', '... in 11 points' or '5, 10, 20 bar'. Repeat it for more.",
)
@click.option("--table", metavar="FILE", help="A CSV or xlsx file with keys as headers and a point in each row.")
@click.option("--optimize", is_flag=True, help="Optimize each point, with the swept keys held.")
@click.option("--objective", metavar="NAME", help="Optimize each point for this objective.")
@options.subject_options
@options.set_option
@options.output_option("--output", "Write each row to this CSV file as it finishes; run again to resume.", (".csv",))
@options.output_option("--save", "Save the finished table (.csv or .xlsx).", (".csv", ".xlsx"))
@options.plot_option("Draw the safe window of two keys, or else lines (.png, .svg or .pdf).")
@click.option("--figure", metavar="COLUMN", help="The column to draw and show; by default the objective's.")
@options.worker_options
@options.table_options
@options.columns_option
@options.json_option
def sweep(
    source: str,
    axes: tuple[str, ...],
    table: str | None,
    optimize: bool,
    objective: str | None,
    subject: str | None,
    periods: str | None,
    hold: bool,
    years: float | None,
    assignments: tuple[str, ...],
    output: Path | None,
    save: Path | None,
    plot: Path | None,
    figure: str | None,
    workers: int,
    scheduler: str | None,
    as_json: bool,
    columns: dict[str, str] | None,
    **reading: str | None,
) -> None:
    """Solve a plant over a grid or a table of inputs.

    A point that fails gets a status and a cause in its row. The exit status is 3 only if no point solves.
    """
    case, grid = options.read_case(source, assignments), _grid(axes)
    if not grid and not table:
        raise InputError("nothing to sweep. Give --grid 'draw.pressure=5 to 25 bar by 2', or --table FILE.")
    if plot and len(grid) > 2 and not table:
        raise InputError(f"--plot: draws one or two keys, but the grid has {len(grid)}.")
    with options.resumable(output, "--output") as progress:
        from pro_flowsheet.studies.runner.runner import Runner
        from pro_flowsheet.studies.sweeps.subjects import Span
        from pro_flowsheet.studies.sweeps.sweep import prepare_sweep, reading_of_periods, solve_sweep

        span = Span(subject, periods, hold, years, reading_of_periods(table, reading, columns))
        prepared = prepare_sweep(case, grid, table, span.swept(case, objective or optimize, None, None), **reading)
        if plot:
            _check_plot(prepared)
        if figure is not None:
            _check_figure(prepared, figure)
        rows = solve_sweep(prepared, output, Runner(workers, scheduler, progress))
    _deliver(rows, figure, as_json, output, save, plot)
    if not (rows["status"] == "ok").any():
        raise SolveError(f"no point solved. The first: {rows['cause'].iloc[0]}")


def _check_plot(prepared: "PreparedSweep") -> None:
    from pro_flowsheet.output.sweeps import fills_a_map, line_layout
    from pro_flowsheet.studies.sweeps.preview import blank_table

    table = blank_table(prepared)
    try:
        if not fills_a_map(table):
            line_layout(table)
    except InputError as error:
        raise InputError(f"--plot: {error}") from None


def _check_figure(prepared: "PreparedSweep", figure: str) -> None:
    from pro_flowsheet.output.sweeps import figure_name, numeric_column
    from pro_flowsheet.studies.sweeps.preview import blank_table, column_names

    table = blank_table(prepared).head(1)
    if (wanted := figure_name(table, figure)) not in table:
        if not (names := column_names(prepared, wanted)):
            return
        table = table.reindex(columns=list(dict.fromkeys([*table.columns, *names])))
    try:
        numeric_column(table, figure)
    except InputError as error:
        raise InputError(f"--figure: {error}") from None


def _deliver(
    table: "Sweep", figure: str | None, as_json: bool, output: Path | None, save: Path | None, plot: Path | None
) -> None:
    from pro_flowsheet.output.exports import save_table
    from pro_flowsheet.output.sweeps import figure_column, figure_name

    with delivering({save: partial(save_table, table), plot: partial(_draw, table, figure)}) as written:
        if as_json:
            _print_json(table)
        else:
            files = [path for path in (output, save if save in written else None) if path]
            _print_summary(table, figure_name(table, figure), files)
    figure_column(table, figure)  # where so few points solve that it could not be checked beforehand


def _grid(axes: tuple[str, ...]) -> dict[str, str]:
    grid: dict[str, str] = {}
    for axis in axes:
        key, equals, values = (part.strip() for part in axis.partition("="))
        if not (key and equals and values):
            raise InputError(
                f"--grid: {axis!r} is not of the form KEY=VALUES, such as 'draw.pressure=5 to 25 bar by 2'."
            )
        if key in grid:
            raise InputError(f"{key}: is swept twice.")
        grid[key] = values
    return grid


def _print_json(table: "Sweep") -> None:
    """Print a row at a time, as the whole of a large sweep would take gigabytes as Python objects."""
    from pro_flowsheet.studies.sweeps.file import FORMAT_VERSION

    counts = {status: int(count) for status, count in table["status"].value_counts().items()}
    shown = ("title", "objective", "inputs", "unread_keys")
    about = {"format_version": FORMAT_VERSION, **{key: table.attrs[key] for key in shown}}
    click.echo(json.dumps(about | {"counts": counts})[:-1] + ', "rows": [', nl=False)
    names = ["point", *table.columns]
    for point, cells in enumerate(table.itertuples(name=None)):
        plain = (None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in cells)
        row = json.dumps(dict(zip(names, plain, strict=True)), allow_nan=False, default=_as_text)
        click.echo(", " * bool(point) + row, nl=False)
    click.echo("]}")


def _as_text(cell: Any) -> str | None:
    return None if str(cell) in ("NaT", "<NA>") else str(cell)


def _print_summary(table: "Sweep", figure: str, files: list[Path]) -> None:
    import pandas as pd

    from pro_flowsheet.output.inputs import shortened
    from pro_flowsheet.output.sections import Section, unread_line
    from pro_flowsheet.output.sweeps import best_line, causes, point_name
    from pro_flowsheet.output.terminal import console, print_notes, print_quietly, print_section
    from pro_flowsheet.plant.case.metrics import money_key
    from pro_flowsheet.plant.results.amounts import number

    def shown(name: str, cell: Any) -> str:
        if pd.isna(cell):
            return ""
        return str(cell) if not isinstance(cell, float) else shortened(cell) if name in inputs else number(cell)

    names = list(table.columns)
    inputs = names[: names.index("status")]
    decisions = [name for name in names[len(inputs) :] if "." in name]
    money = ["lcoe_USD_kWh", "water_saving_USD_m3"] if any(name.startswith("costs.") for name in inputs) else []
    is_over_time = table.attrs["subject"] != "point"
    money = ["annual_energy_MWh", "capital_cost_USD", "npv_USD", "lcoe_USD_kWh"] if is_over_time else money
    money = [money_key(key, table.attrs) for key in money]
    figures = [name for name in dict.fromkeys([*decisions, figure, "net_power_W", *money]) if name in table]
    best, columns = table.best_point(figure), [*inputs, *figures]
    chosen = table if len(table) <= _SHOWN_ROWS else table.loc[[] if best is None else [best]]
    if is_over_time and table.attrs["table"] and figure in table:  # the rows are alternatives
        chosen = chosen.sort_values(figure, ascending=table.is_least_best(figure), kind="stable")
    if table.attrs["title"]:
        console().print(table.attrs["title"], style="bold", soft_wrap=True)
    if best is not None:
        console().print(best_line(table, figure, best), style="bold", soft_wrap=True)
    if len(chosen):
        rows = [
            [str(point), *(shown(name, row[name]) for name in columns), row["broken_limits"] or row["status"]]
            for point, row in chosen.iterrows()
        ]
        header = tuple(name.replace(" (", ", (") for name in ("point", *columns, "status"))
        print_section(
            Section(
                "" if len(table) <= _SHOWN_ROWS else "Best safe point", rows, "r" * (len(columns) + 1) + "l", header
            )
        )
    solved, safe = int((table["status"] == "ok").sum()), int(table.is_safe.sum())
    breaking = f", of which {solved - safe:,} break a limit" if safe < solved else ""
    console().print(f"\n{solved:,} of {len(table):,} points solved{breaking}.")
    labels = causes(table)
    for label, count in labels.value_counts().head(_SHOWN_KINDS).items():
        first = table.loc[labels.index[labels == label][0]]
        print_notes(
            [("Failed", f"{count:,} {first['status']}, such as {point_name(table, first.name)}: {first['cause']}")]
        )
    print_notes(("Warning", text) for text in islice(_warnings(table), _SHOWN_KINDS))
    print_quietly(unread_line(table.attrs["unread_keys"]))
    if table.attrs["extras"]:
        console().print(f"Carried along unused: {', '.join(table.attrs['extras'])}.", soft_wrap=True)
    where = f"are in {' and '.join(map(str, files))}" if files else "come with --output, --save or --json"
    console().print(f"All rows and columns {where}.", style="dim", soft_wrap=True)


def _warnings(table: "Sweep") -> Iterator[str]:
    """Each kind of warning with an example, the rarest first."""
    from pro_flowsheet.output.sweeps import point_name
    from pro_flowsheet.studies.points.rows import SEPARATOR

    counts, examples = Counter[str](), dict[str, str]()
    for point, codes, said in table[["warning_codes", "warnings"]].itertuples() if "warning_codes" in table else ():
        for code, text in (
            dict(zip(codes.split(SEPARATOR), said.split(SEPARATOR), strict=False)).items() if said else ()
        ):
            counts[code] += 1
            if code not in examples:
                examples[code] = f"{point_name(table, point)}: {text}"
    for code in sorted(counts, key=counts.__getitem__):
        yield f"in {counts[code]:,} of the points, such as {examples[code]}"


def _draw(table: "Sweep", figure: str | None, path: Path) -> None:
    from matplotlib.figure import Figure

    from pro_flowsheet.output.figures_io import save_figure
    from pro_flowsheet.output.plots.sweep import plot_sweep
    from pro_flowsheet.output.plots.window import plot_window
    from pro_flowsheet.output.sweeps import fills_a_map

    mapped = fills_a_map(table)
    page = Figure(figsize=(7.5, 6.8 if mapped else 5), layout="constrained")
    if mapped:
        plot_window(table, figure=figure, ax=page.add_subplot())
    else:
        plot_sweep(table, figure=figure, ax=page.add_subplot())
    save_figure(page, path)
