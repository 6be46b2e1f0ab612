"""The commands about a year, a lifetime and uncertainty."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.cli.delivery import delivering
from pro_flowsheet.cli.solving import write_plot, write_report, write_study

if TYPE_CHECKING:
    from pro_flowsheet.studies.lifetime.result import Lifetime
    from pro_flowsheet.studies.uncertainty.result import UncertaintyResult
    from pro_flowsheet.studies.years.year import Year

    Study = Year | Lifetime | UncertaintyResult


def _output_options(rows: str) -> options.Decorator:
    return options.combined(
        options.set_option,
        options.json_option,
        options.output_option(
            "--save",
            f"Save the result (.json), all of it as a workbook (.xlsx), or its {rows} (.csv).",
            (".json", ".csv", ".xlsx"),
        ),
        options.plot_option(f"Draw the {rows} (.png, .svg or .pdf)."),
        options.report_option,
    )


def _table_options(required: bool) -> options.Decorator:
    text = "A CSV or xlsx file of periods, with keys and `hours` as headers."
    return options.combined(
        click.option("--table", required=required, metavar="FILE", help=text),
        options.years_option,
        options.table_options,
        options.columns_option,
    )


def _print(study: "Study") -> None:
    from pro_flowsheet.output.lifetime import lifetime_overview
    from pro_flowsheet.output.terminal import print_overview
    from pro_flowsheet.output.years import uncertainty_overview, year_overview
    from pro_flowsheet.studies.lifetime.result import Lifetime
    from pro_flowsheet.studies.years.year import Year

    if isinstance(study, Lifetime):
        print_overview(lifetime_overview(study))
    else:
        print_overview(year_overview(study) if isinstance(study, Year) else uncertainty_overview(study))


def _deliver(
    found: "Study",
    plotter: str,
    as_json: bool,
    save: Path | None,
    plot: Path | None,
    report: Path | None,
) -> None:
    with delivering(
        {
            save: partial(write_study, found),
            plot: partial(write_plot, plotter, found),
            report: partial(write_report, found),
        }
    ):
        if as_json:
            options.print_json(found.to_dict())
        else:
            _print(found)


def _outputs(arguments: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `_deliver` out of a command's."""
    return {name: arguments.pop(name) for name in ("as_json", "save", "plot", "report")}


@click.command()
@options.case_argument
@_table_options(required=True)
@click.option(
    "--objective",
    default="annual_energy",
    show_default=True,
    metavar="NAME",
    help="Or npv, which also shuts down where running loses money.",
)
@_output_options("periods")
@options.runner_options
def operate(source: str, assignments: tuple[str, ...], **arguments: Any) -> None:
    """Run one design through a table of periods.

    A machine that [ratings] does not size is rated for the case's own point.
    """
    outputs, case = _outputs(arguments), options.read_case(source, assignments)
    with options.resumable(arguments["checkpoint"]) as progress:
        from pro_flowsheet.studies.years import operate as operating

        year = operating.operate(case, progress=progress, **arguments)
    _deliver(year, "plot_year", **outputs)


@click.command()
@options.case_argument
@_table_options(required=True)
@click.option("--objective", metavar="NAME", help="annual_energy, lcoe or npv; by default the case's, or the first.")
@_output_options("periods")
@options.starts_options
def design(source: str, assignments: tuple[str, ...], **arguments: Any) -> None:
    """Choose one design for a table of periods.

    It chooses the ratings, the sizes in optimize.vary, and every period's operation.
    """
    outputs, case = _outputs(arguments), options.read_case(source, assignments)
    with options.working() as progress:
        from pro_flowsheet.studies.years import design as designing

        year = designing.design(case, progress=progress, **arguments)
    _deliver(year, "plot_year", **outputs)


@click.command()
@click.argument("source", metavar="[CASE]", default="fouling")
@_table_options(required=False)
@options.hold_option
@click.option(
    "--objective",
    metavar="NAME",
    help="npv or lcoe, to choose the keys in optimize.vary; by default the cleaning interval and the membranes' life.",
)
@click.option("--resolution", default=1.0, metavar="N", help="Integrate this many times more finely, as a check.")
@_output_options("years")
def lifetime(source: str, assignments: tuple[str, ...], **arguments: Any) -> None:
    """Follow a plant as it fouls, is cleaned and is renewed, for its cash flow.

    CASE is by default the bundled one, fouling.
    """
    outputs, case = _outputs(arguments), options.read_case(source, assignments)
    with options.working() as progress:
        from pro_flowsheet.studies.lifetime import study

        life = study.lifetime(case, progress=progress, **arguments)
    _deliver(life, "plot_lifetime", **outputs)


@click.command()
@options.case_argument
@click.option("--samples", default=256, show_default=True, metavar="N", help="How many; a power of two is best.")
@click.option(
    "--design",
    type=click.Choice(("held", "optimized"), case_sensitive=False),
    default="held",
    show_default=True,
    help="Keep the case's sizes and ratings, or optimize each sample anew.",
)
@click.option("--objective", metavar="NAME", help="What each sample is tuned for; by default the case's, or lcoe.")
@click.option("--seed", default=0, show_default=True, metavar="N", help="The same seed gives the same samples.")
@options.subject_options
@options.table_options
@options.columns_option
@_output_options("samples")
@options.runner_options
def uncertainty(source: str, assignments: tuple[str, ...], **arguments: Any) -> None:
    """Sample the keys of [uncertain], for the 10th, 50th and 90th percentiles."""
    outputs, case = _outputs(arguments), options.read_case(source, assignments)
    with options.resumable(arguments["checkpoint"]) as progress:
        from pro_flowsheet.studies.uncertainty import study as sampling

        spread = sampling.uncertainty(case, progress=progress, **arguments)
    _deliver(spread, "plot_uncertainty", **outputs)


COMMANDS = (operate, design, lifetime, uncertainty)
