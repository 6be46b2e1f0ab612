"""The fit command."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.cli.delivery import delivering
from pro_flowsheet.cli.overwriting import contents_of
from pro_flowsheet.errors import InputError
from pro_flowsheet.files import write_text

if TYPE_CHECKING:
    from pro_flowsheet.laboratory.fits.result import Fit


@click.command()
@click.argument("source", metavar="[TABLE]", required=False)
@click.option("--model", metavar="NAME", help="The solution model: ideal_nacl (the default), nacl or seawater.")
@click.option("--diffusivity", metavar="VALUE", help="The salt's, for ideal_nacl; by default 1.5e-9 m2/s.")
@click.option("-A", "--water-permeability", metavar="VALUE", help="Hold A at a known value, such as '2 LMH/bar'.")
@click.option("-B", "--salt-permeability", metavar="VALUE", help="Hold B, such as '0.4 LMH'.")
@click.option("-S", "--structural-parameter", metavar="VALUE", help="Hold S, such as '500 um'.")
@click.option("--transport-law", metavar="NAME", help="solution_diffusion (the default), or SKK.")
@click.option("--reflection-coefficient", metavar="VALUE|fit", help="For SKK: hold it, such as 0.95; default fit.")
@click.option(
    "--A-slope",
    "--water-permeability-pressure-slope",
    "water_permeability_pressure_slope",
    metavar="VALUE|fit",
    help="A's relative change with pressure, such as '0.01 1/bar'; default none.",
)
@click.option(
    "--B-slope",
    "--salt-permeability-pressure-slope",
    "salt_permeability_pressure_slope",
    metavar="VALUE|fit",
    help="The same for B.",
)
@click.option(
    "--S-slope",
    "--structural-parameter-pressure-slope",
    "structural_parameter_pressure_slope",
    metavar="VALUE|fit",
    help="The same for S.",
)
@click.option("--draw-film", metavar="VALUE|fit", help="The draw's film coefficient, such as '5e-5 m/s'; default none.")
@click.option("--feed-film", metavar="VALUE|fit", help="The feed's film coefficient; default none.")
@click.option("--ro-film", metavar="VALUE|fit", help="The feed's film coefficient in RO runs; default --feed-film.")
@click.option("--water-permeability-law", metavar="NAME", help="constant (the default), or viscosity.")
@click.option("--water-noise", metavar="VALUE", help="One standard deviation, '0.3 LMH' or '3 %'; default estimated.")
@click.option("--salt-noise", metavar="VALUE", help="The same for the salt flux, '0.5 g/m2/h' or '5 %'.")
@click.option("--confidence", metavar="LEVEL", help="Of the intervals; by default 0.95.")
@options.output_option("--output", "Write the [membrane] table to a .toml file.", (".toml",))
@options.plot_option("Draw the fit against the data.")
@options.output_option("--example", "Write synthetic_runs, or the bundled TABLE, to start from, and stop.", (".csv",))
@options.table_options
@options.json_option
def fit(
    source: str | None, output: Path | None, plot: Path | None, example: Path | None, as_json: bool, **settings: Any
) -> None:
    """Estimate a membrane's A, B and S from RO, FO and PRO bench runs.

    TABLE is a CSV or xlsx file with a row for each run, and a unit in each header: 'water flux (LMH)'. It needs the
    columns draw salinity, feed salinity, pressure and water flux. It may have orientation (RO, FO or PRO), salt flux,
    rejection or permeate salinity, temperature, coupon, and standard deviations such as 'water flux sd'. An RO run has
    no draw; its feed is the pressurized water.

    The names synthetic_ro_fo (RO and FO), synthetic_runs (PRO) and straub_2014 (measured) give examples.
    """
    if not (source or example):
        raise InputError("give either a TABLE of runs to fit, or --example runs.csv to get one to start from.")
    if example:
        _write_example(source, example, as_json)
        return
    if output:
        _check_replaceable(output)
    from pro_flowsheet.laboratory.fits import fitting

    result = fitting.fit(source, **{name: value for name, value in settings.items() if value is not None})
    with delivering({output: lambda path: write_text(path, result.to_toml()), plot: partial(_write_plot, result)}):
        if as_json:
            options.print_json(result.to_dict())
        else:
            _print(result)


def _write_plot(result: "Fit", path: Path) -> None:
    from pro_flowsheet.output.figures_io import save_figure
    from pro_flowsheet.output.plots.fit import plot_fit

    save_figure(plot_fit(result)[0].figure, path)


def _write_example(name: str | None, path: Path, as_json: bool) -> None:
    from pro_flowsheet.laboratory.fits.runs import EXAMPLE, bundled_file, bundled_tables

    name = name or EXAMPLE
    if name not in bundled_tables():
        raise InputError(
            f"--example writes a bundled table, and {name!r} is not one of {', '.join(bundled_tables())}. To fit your "
            "own table, leave --example out."
        )
    if path.exists():
        raise InputError(f"{path}: already exists; give another name.")
    write_text(path, bundled_file(name).read_text(encoding="utf-8"))
    if as_json:
        options.print_json({"example": str(path)})
    else:
        click.echo(f"Wrote {path}, which holds the table {name}. Fit it with: pro-flowsheet fit {path}")


def _check_replaceable(path: Path) -> None:
    """`--output case.toml` must not cost a user the case, so only an earlier fit is replaced."""
    from pro_flowsheet.laboratory.fits.result import SIGNATURE

    lines = contents_of(path).splitlines()
    tables = [line for line in lines if line.lstrip().startswith(b"[")]
    is_signed = b"".join(lines[1:2]).startswith(f"# {SIGNATURE}".encode())
    if lines and not (tables == lines[:1] == [b"[membrane]"] and is_signed):
        raise InputError(f"--output: {path} holds more than an earlier fit, and would be lost. Give another name.")


def _print(result: "Fit") -> None:
    from pro_flowsheet.output.fit import fit_overview
    from pro_flowsheet.output.terminal import print_notes, print_overview

    overview = fit_overview(result)
    print_overview(overview._replace(notes=[]))
    click.echo(f"\n{result.to_toml()}", nl=bool(overview.notes))
    print_notes(overview.notes)
