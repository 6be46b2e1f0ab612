"""Arguments and behaviour that the commands share."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import check_writable

if TYPE_CHECKING:
    from pro_flowsheet.plant.case import Case

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
#: The shell's own exit status after Ctrl-C.
_INTERRUPTED = 130


def outputs_of(context: click.Context) -> dict[Path, str]:
    """The files that a command is to write, each with its option's flag."""
    outputs: dict[Path, str] = context.meta.setdefault("pro_flowsheet.outputs", {})
    return outputs


def output_option(flag: str, text: str, suffixes: tuple[str, ...] = ()) -> Decorator:
    """An option that names a file to write. It is checked before any work is done."""

    def check(context: click.Context, _: click.Parameter, path: Path | None) -> Path | None:
        if path is None:
            return None
        if suffixes and path.suffix.lower() not in suffixes:
            raise click.BadParameter(f"{path} must end in one of {', '.join(suffixes)}.")
        if (other := outputs_of(context).setdefault(check_writable(path).resolve(), flag)) != flag:
            raise InputError(f"{flag}: {path} is also the file of {other}; give another name.")
        return path

    return click.option(flag, type=click.Path(path_type=Path), metavar="FILE", callback=check, help=text)


def plot_option(text: str, flag: str = "--plot") -> Decorator:
    """An option that names a picture to draw."""
    return output_option(flag, text, (".png", ".svg", ".pdf"))


def recovered_text(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> tuple[str, ...]:
    """Read as UTF-8 the bytes that an ASCII locale left undecoded in an option. No file or plot could hold them."""
    return tuple(text.encode("utf-8", "surrogateescape").decode("utf-8", "replace") for text in texts)


case_argument = click.argument("source", metavar="[CASE]", default="river_sea")
set_option = click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    callback=recovered_text,
    help="Change a key, as in 'draw.pressure=15 bar'.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, in place of the tables.")
objective_option = click.option(
    "--objective",
    metavar="NAME",
    help="What to optimize, such as power_density (the default) or specific_energy; see `list`.",
)
report_option = output_option("--report", "Write a self-contained HTML report.", (".html", ".htm"))
solver_option = click.option("--solver", metavar="NAME", help="A Pyomo solver to use in place of the built-in IPOPT.")


def combined(*decorators: Decorator) -> Decorator:
    """Several arguments and options as one, in this order."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


years_option = click.option(
    "--years", type=float, metavar="N", help="How many years the periods are of, if their hours do not tell."
)
hold_option = click.option(
    "--hold", is_flag=True, help="Keep the case's pressures and flows through a lifetime, in place of re-tuning them."
)
subject_options = combined(
    click.option(
        "--subject",
        type=click.Choice(("point", "year", "lifetime"), case_sensitive=False),
        help="What to solve each time; by default one operating point, or a year if there are --periods.",
    ),
    click.option("--periods", metavar="FILE", help="The table of periods of a year or a lifetime."),
    hold_option,
    years_option,
)
table_options = combined(
    click.option("--encoding", metavar="NAME", help="The table's code page, such as cp1252, if it is not Unicode."),
    click.option("--decimal", type=click.Choice((".", ",")), help="The table's decimal mark, if that is ambiguous."),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet, if several hold a table."),
)
columns_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADER=NAME|FILE",
    callback=lambda *given: recovered_text(*given) or None,
    help="What a header stands for, as in 'PT-1=draw.pressure (bar)', or a TOML file of such lines.",
)
worker_options = combined(
    click.option("--workers", default=1, metavar="N", help="Solve in this many local processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster that has this scheduler."),
)
starts_options = combined(
    click.option("--starts", default=1, metavar="N", help="Try this many starts, and say how well they agree."),
    click.option("--workers", type=int, metavar="N", help="Processes for the starts; by default one for each core."),
)
checkpoint_option = output_option("--checkpoint", "Keep finished work in this file; run again to resume.")
runner_options = combined(worker_options, checkpoint_option)


def read_case(source: str, assignments: tuple[str, ...]) -> "Case":
    """The case that a command was given."""
    from pro_flowsheet.plant.case.loading import load_case, parse_assignments

    return load_case(source, parse_assignments(assignments))


def print_json(data: Any) -> None:
    """Print data as strict JSON."""
    click.echo(json.dumps(data, allow_nan=False))


@contextmanager
def resumable(path: Path | None, flag: str = "--checkpoint") -> Iterator[Callable[[str, int, int], None]]:
    """As `working`, for a study that keeps its finished work at `path`. After Ctrl-C it says how to go on."""
    try:
        with working() as progress:
            yield progress
    except KeyboardInterrupt:
        advice = (
            f"{path} holds the finished work; the same command resumes." if path else f"{flag} keeps finished work."
        )
        click.echo(f"Interrupted. {advice}", err=True)
        raise click.exceptions.Exit(_INTERRUPTED) from None


@contextmanager
def working() -> Iterator[Callable[[str, int, int], None]]:
    """Keep libraries' chatter off standard output, and give a function that shows progress on standard error."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    errors = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=errors, transient=True, redirect_stdout=False)
    task = bar.add_task("", visible=False)
    logged = -1

    def show(name: str, done: int, total: int) -> None:
        nonlocal logged
        bar.update(task, description=name, completed=done, total=total, visible=True)
        if not errors.is_terminal and (tenth := 10 * done // max(total, 1)) > logged:  # a log gets ten lines at most
            logged = tenth
            click.echo(f"[{done}/{total}] {name}", err=True)

    with redirect_stdout(sys.stderr), bar if errors.is_terminal else nullcontext():
        yield show
