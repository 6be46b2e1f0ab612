"""The calibrate command."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.cli.delivery import Writers, delivering
from pro_flowsheet.cli.overwriting import contents_of
from pro_flowsheet.cli.solving import write_plot, write_report, write_study
from pro_flowsheet.errors import InputError
from pro_flowsheet.files import write_text

#: The options that suit each made-up table: the rig's first guess at its friction is far off, and the train fouls.
_EXAMPLE_OPTIONS = {
    "test_rig": "--fit membrane.water_permeability,membrane.salt_permeability,membrane.structural_parameter,"
    "module.feed_channel.friction_multiplier",
    "ro_train": "--each-row",
}


@click.command()
@options.case_argument
@click.option("--table", metavar="FILE", help="A CSV or xlsx file with a steady test in each row.")
@click.option(
    "--fit", multiple=True, metavar="KEY,KEY,...", help="The keys to fit; by default A, B and S, or a pass's A and B."
)
@click.option("--each-row", is_flag=True, help="Solve each row of a log on its own, to follow the keys over time.")
@options.columns_option
@click.option("--noise", multiple=True, metavar="NAME=VALUE", help="As in 'permeate flow=2 %'; by default estimated.")
@click.option("--skip", multiple=True, metavar="LINE,LINE,...", help="Leave out the tests on these lines.")
@click.option("--confidence", metavar="LEVEL", help="Of the intervals; by default 0.95.")
@click.option("--date-format", metavar="FORMAT", help="For --each-row, such as %d/%m/%Y, if the dates are ambiguous.")
@options.set_option
@options.json_option
@options.output_option("--output", "Write the calibrated case (.toml).", (".toml",))
@options.output_option(
    "--save",
    "Save the result (.json), all of it as a workbook (.xlsx), or its tests (.csv).",
    (".json", ".csv", ".xlsx"),
)
@options.plot_option("Draw measured against fitted, or each key over time.")
@options.report_option
@options.output_option("--example", "Write the made-up table of test_rig or ro_train, and stop.", (".csv",))
@options.table_options
def calibrate(
    source: str,
    assignments: tuple[str, ...],
    as_json: bool,
    output: Path | None,
    save: Path | None,
    plot: Path | None,
    report: Path | None,
    example: Path | None,
    **arguments: Any,
) -> None:
    """Fit keys of a case to tests of its module or plant.

    In the table, columns that are keys of the case set each test's conditions, as 'draw.pressure (bar)' does. The
    others are measurements, which may have gaps: 'permeate flow', 'feed outlet salinity', 'draw outlet pressure', 'net
    power' and the like, each with its unit. A plant that only desalinates has a feed, a permeate and a brine, each with
    its flow, pressure and salinity. A conductivity can stand for any salinity.

    To start, try 'calibrate test_rig --example tests.csv', or 'calibrate ro_train --example log.csv'.
    """
    if example:
        _write_example(source, example)
        return
    if arguments["table"] is None:
        raise InputError("give the tests with --table FILE, or --example tests.csv to get a table to start from.")
    if output:
        _check_replaceable(output)
    found = _calibrated(source, assignments, **arguments)
    writers: Writers = {
        output: lambda path: write_text(path, found.to_toml()),
        save: partial(write_study, found),
        plot: partial(write_plot, "plot_calibration", found),
        report: partial(write_report, found),
    }
    with delivering(writers) as written:
        if as_json:
            options.print_json(found.to_dict())
            return
        from pro_flowsheet.output.calibration import calibration_overview
        from pro_flowsheet.output.terminal import print_overview, print_quietly

        print_overview(calibration_overview(found))
        print_quietly(f"Wrote the calibrated case to {output}." * (output in written))


def _calibrated(
    source: str,
    assignments: tuple[str, ...],
    each_row: bool,
    confidence: str | None,
    date_format: str | None,
    **arguments: Any,
) -> Any:
    if each_row and confidence:
        raise InputError("--confidence: --each-row gives no intervals.")
    if date_format and not each_row:
        raise InputError("--date-format: only --each-row reads dates.")
    arguments |= {
        "fit": arguments["fit"] or None,
        "noise": _noises(arguments["noise"]),
        "skip": _lines(arguments["skip"]),
    }
    case = options.read_case(source, assignments)
    with options.working() as progress:
        from pro_flowsheet.laboratory.calibrations import calibration, history

        if each_row:
            return history.calibrate_rows(case, date_format=date_format, progress=progress, **arguments)
        return calibration.calibrate(case, confidence=confidence or 0.95, **arguments)


def _noises(entries: tuple[str, ...]) -> dict[str, str]:
    for entry in (entry for entry in entries if "=" not in entry):
        raise InputError(f"--noise: {entry!r} is not of the form NAME=VALUE, such as 'permeate flow=2 %'.")
    return {name.strip(): size.strip() for name, _, size in (entry.rpartition("=") for entry in entries)}


def _lines(entries: tuple[str, ...]) -> list[int]:
    words = [word.strip() for entry in entries for word in entry.split(",") if word.strip()]
    for word in (word for word in words if not word.isdecimal()):
        raise InputError(f"--skip: {word!r} is not the number of a line.")
    return list(map(int, words))


def _write_example(name: str, path: Path) -> None:
    from pro_flowsheet.laboratory.calibrations.bundled import bundled_tests

    name = name if name in bundled_tests() else "test_rig"
    if path.exists():
        raise InputError(f"{path}: already exists; give another name.")
    write_text(path, bundled_tests()[name])
    click.echo(f"Wrote {path}, a made-up table of the case {name}. Try:")
    click.echo(f"pro-flowsheet calibrate {name} --table {path} {_EXAMPLE_OPTIONS[name]}")


def _check_replaceable(path: Path) -> None:
    """`--output` must not cost a user a case, so only an earlier calibration is replaced."""
    from pro_flowsheet.laboratory.calibrations.result import SIGNATURE

    text = contents_of(path)
    if text.strip() and not text.startswith(SIGNATURE.encode()):
        raise InputError(f"--output: {path} is not an earlier calibration, and would be lost. Give another name.")
