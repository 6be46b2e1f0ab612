"""The fit command."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.cli.delivery import delivering
from pro_flowsheet.errors import InputError
from pro_flowsheet.files import write_text

if TYPE_CHECKING:
    from pro_flowsheet.fits.result import Fit


@click.command()
@click.argument("source", metavar="[TABLE]", required=False)
@click.option("--model", metavar="NAME", help="The solution model: ideal_nacl (the default), nacl or seawater.")
@click.option("--diffusivity", metavar="VALUE", help="The salt's, for ideal_nacl; by default 1.5e-9 m2/s.")
@click.option("-A", "--water-permeability", metavar="VALUE", help="Hold A at a known value, such as '2 LMH/bar'.")
@click.option("-B", "--salt-permeability", metavar="VALUE", help="Hold B, such as '0.4 LMH'.")
@click.option("-S", "--structural-parameter", metavar="VALUE", help="Hold S, such as '500 um'.")
@click.option("--draw-film", metavar="VALUE|fit", help="The draw's film coefficient, such as '5e-5 m/s'; default none.")
@click.option("--feed-film", metavar="VALUE|fit", help="The feed's film coefficient; default none.")
@click.option("--water-permeability-law", metavar="NAME", help="constant (the default), or viscosity.")
@click.option("--water-noise", metavar="VALUE", help="One standard deviation, '0.3 LMH' or '3 %'; default estimated.")
@click.option("--salt-noise", metavar="VALUE", help="The same for the salt flux, '0.5 g/m2/h' or '5 %'.")
@click.option("--confidence", metavar="LEVEL", help="Of the intervals; by default 0.95.")
@options.output_option("--output", "Write the [membrane] table to a .toml file.", (".toml",))
@options.plot_option("Draw the fit against the data.")
@options.output_option("--example", "Write a synthetic table of runs to start from, and stop.", (".csv",))
@options.table_options
@options.json_option
def fit(
    source: str | None, output: Path | None, plot: Path | None, example: Path | None, as_json: bool, **settings: Any
) -> None:
    """Estimate a membrane's A, B and S from bench runs.

    TABLE is a CSV or xlsx file with the columns draw salinity, feed salinity, pressure, water flux and, if known,
    temperature and salt flux, each with its unit: 'water flux (LMH)'. The name synthetic_runs gives an example.
    """
    if bool(source) == bool(example):
        raise InputError("give either a TABLE of runs to fit, or --example runs.csv to get one to start from.")
    if example:
        _write_example(example, as_json)
        return
    if output:
        _check_replaceable(output)
    from pro_flowsheet.fits import fitting

    result = fitting.fit(source, **{name: value for name, value in settings.items() if value is not None})
    with delivering({output: lambda path: write_text(path, result.to_toml()), plot: partial(_write_plot, result)}):
        if as_json:
            options.print_json(result.to_dict())
        else:
            _print(result)


def _write_plot(result: "Fit", path: Path) -> None:
    from pro_flowsheet.reporting.figures_io import save_figure
    from pro_flowsheet.reporting.fit_plot import plot_fit

    save_figure(plot_fit(result)[0].figure, path)


def _write_example(path: Path, as_json: bool) -> None:
    from pro_flowsheet.fits.runs import EXAMPLE_FILE

    if path.exists():
        raise InputError(f"{path}: already exists; give another name.")
    write_text(path, EXAMPLE_FILE.read_text(encoding="utf-8"))
    if as_json:
        options.print_json({"example": str(path)})
    else:
        click.echo(f"Wrote {path}, which holds synthetic runs. Fit them with: pro-flowsheet fit {path}")


def _check_replaceable(path: Path) -> None:
    """`--output case.toml` must not cost a user the case, so only an earlier fit is replaced."""
    try:
        lines = path.read_bytes().splitlines() if path.exists() else []
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    tables = [line for line in lines if line.lstrip().startswith(b"[")]
    if lines and not (tables == lines[:1] == [b"[membrane]"] and b"".join(lines[1:2]).startswith(b"# Fitted to")):
        raise InputError(f"--output: {path} holds more than an earlier fit, and would be lost. Give another name.")


def _print(result: "Fit") -> None:
    from pro_flowsheet.fits.model import PARAMETERS
    from pro_flowsheet.reporting.sections import Section, number
    from pro_flowsheet.reporting.terminal import console, print_notes, print_section

    runs = result.runs
    console().print(f"{result.source}: {len(runs)} runs, {result.solution['model']}", style="bold", soft_wrap=True)
    rows = []
    for name, row in result.parameters.iterrows():
        label = PARAMETERS[name].label
        if law := result.membrane.get(f"{name}_law"):
            label += f" at {law['reference_temperature']}"
        remark = "" if row["status"] == "fitted" else row["status"]
        rows.append([row["symbol"], label, f"{row['value']:.4g}", row["unit"], result.interval_text(name), remark])
    print_section(
        Section("", rows, "llrlll", ("", "Parameter", "Value", "", f"{100 * result.confidence:g} % interval", ""))
    )
    rows = []
    for label, column, unit in (("Water flux", "water_flux_LMH", "LMH"), ("Salt flux", "salt_flux_g_m2_h", "g/m2/h")):
        errors = (runs[f"measured_{column}"] - runs[f"fitted_{column}"]).dropna()
        if len(errors):
            rows.append(
                [label, str(len(errors)), number((errors**2).mean() ** 0.5, 2), number(errors.abs().max(), 2), unit]
            )
    print_section(Section("", rows, "lrrrl", ("Residuals", "Runs", "RMS", "Largest", "")))
    click.echo(f"\n{result.to_toml()}", nl=bool(result.warnings))
    print_notes(("Warning", warning) for warning in result.warnings)
