"""The commands about a membrane itself: membranes and coupon."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.cli.delivery import delivering
from pro_flowsheet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from pro_flowsheet.laboratory.coupons.result import CouponCurve


def _records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """A table's rows for JSON, in which an empty cell is null."""
    return json.loads(table.to_json(orient="records", double_precision=15))


@click.command()
@options.case_argument
@options.objective_option
@click.option(
    "--membrane", "-m", "names", multiple=True, metavar="NAME", help="Rank only these; repeat it or use commas."
)
@click.option("--within-tested", is_flag=True, help="Hold each membrane to its highest tested pressure, if known.")
@options.set_option
@options.json_option
@options.output_option("--save", "Save the table (.csv or .xlsx).", (".csv", ".xlsx"))
@options.runner_options
def membranes(
    source: str,
    objective: str | None,
    names: tuple[str, ...],
    within_tested: bool,
    assignments: tuple[str, ...],
    as_json: bool,
    save: Path | None,
    **running: Any,
) -> None:
    """Optimize a case with each membrane of the catalogue, and rank them.

    Each membrane replaces the case's own A, B and S, with their laws, slopes and tested ranges. The catalogue's
    values hold for solution-diffusion, with one B for all salts.
    """
    case = options.read_case(source, assignments)
    chosen = [name.strip() for listed in names for name in listed.split(",")]
    with options.resumable(running["checkpoint"]) as progress:
        from pro_flowsheet.output.exports import save_table
        from pro_flowsheet.output.membrane_ranking import print_membrane_ranking
        from pro_flowsheet.studies.optimization.membranes import rank_membranes

        table = rank_membranes(case, objective, chosen, within_tested=within_tested, progress=progress, **running)
    with delivering({save: partial(save_table, table)}):
        if as_json:
            warnings: list[list[str]] = [result.warnings if result else [] for result in table["result"]]
            rows = table.drop(columns="result").assign(warnings=warnings).reset_index()
            options.print_json(table.attrs | {"membranes": _records(rows)})
        else:
            print_membrane_ranking(table, case.title)


@click.command()
@click.argument("source", metavar="[MEMBRANE]", required=False)
@click.option("--draw", metavar="VALUE", help="The draw's salinity, such as '1 M' or '35 g/L'.")
@click.option("--feed", metavar="VALUE", help="The feed's salinity; by default pure water.")
@click.option("--measured", metavar="TABLE", help="Bench runs to set against the curves, as for fit.")
@click.option("--pressures", metavar="VALUES", help="Such as '0 to 30 bar by 2'; by default until the flux stops.")
@click.option("-A", "--water-permeability", metavar="VALUE", help="A, such as '2 LMH/bar'.")
@click.option("-B", "--salt-permeability", metavar="VALUE", help="B, such as '0.4 LMH'.")
@click.option("-S", "--structural-parameter", metavar="VALUE", help="S, such as '500 um'.")
@click.option("--transport-law", metavar="NAME", help="solution_diffusion or SKK; by default the membrane's.")
@click.option("--reflection-coefficient", metavar="VALUE", help="For SKK, such as 0.95.")
@click.option("--model", metavar="NAME", help="ideal_nacl, nacl or seawater; by default a fit's, or ideal_nacl.")
@click.option("--temperature", metavar="VALUE", help="Of both waters; by default 25 degC.")
@click.option("--diffusivity", metavar="VALUE", help="The salt's, for ideal_nacl; by default 1.5e-9 m2/s.")
@click.option("--orientation", metavar="NAME", help="AL-DS (the default) or AL-FS.")
@click.option("--draw-film", metavar="VALUE", help="The draw's film coefficient, such as '5e-5 m/s', or none.")
@click.option("--feed-film", metavar="VALUE", help="The feed's. By default each is a fit's, or none.")
@options.plot_option("Draw the flux and the power density against pressure.")
@options.output_option("--save", "Save the curves (.csv or .xlsx).", (".csv", ".xlsx"))
@options.table_options
@options.json_option
def coupon(
    source: str | None, pressures: str | None, plot: Path | None, save: Path | None, as_json: bool, **settings: Any
) -> None:
    """Give a coupon's flux and power density against pressure.

    MEMBRANE is a name from `list membranes`, a file from `fit --output`, or a case, which also gives its waters.
    Without it, give -A, -B and -S. With --measured, each pair of waters in the table gets a curve.
    """
    from pro_flowsheet.laboratory.coupons.cell import tables_of
    from pro_flowsheet.laboratory.coupons.curve import coupon_curve
    from pro_flowsheet.model.physics.membrane import PROPERTIES
    from pro_flowsheet.output.coupon import coupon_overview
    from pro_flowsheet.output.terminal import print_overview
    from pro_flowsheet.plant.case.keys import with_key

    keys = *PROPERTIES, "transport_law", "reflection_coefficient"
    own = {name: value for name in keys if (value := settings.pop(name)) is not None}
    if source is None and not own.keys() >= set(PROPERTIES):
        raise InputError("give a MEMBRANE, such as straub_2014, or all of -A, -B and -S.")
    tables = {} if source is None else tables_of(source)
    for name, value in own.items():
        tables = with_key(tables, f"membrane.{name}", value)
    curve = coupon_curve(tables, pressures=None if pressures is None else _listed_pressures(pressures), **settings)
    with delivering({save: partial(_save_curves, curve), plot: partial(_write_plot, curve)}):
        if as_json:
            options.print_json(curve.to_dict())
        else:
            print_overview(coupon_overview(curve, every_row=pressures is not None))


def _listed_pressures(text: str) -> list[str]:
    from pro_flowsheet.laboratory.coupons.curve import MAX_PRESSURES
    from pro_flowsheet.studies.points.ranges import read_values

    try:
        values, unit = read_values(text, MAX_PRESSURES)
    except InputError as error:
        raise InputError(f"--pressures: {error}") from None
    return [str(value) if str(value)[-1:].isalpha() else f"{value} {unit}".strip() for value in values]


def _save_curves(curve: "CouponCurve", path: Path) -> None:
    from pro_flowsheet.output.exports import save_table

    waters = curve.summary.loc[:, :"feed_temperature_C"]
    save_table(waters.merge(curve.curves, on="series"), path)


def _write_plot(curve: "CouponCurve", path: Path) -> None:
    from pro_flowsheet.output.figures_io import save_figure
    from pro_flowsheet.output.plots.coupon import plot_coupon

    save_figure(plot_coupon(curve)[0].figure, path)


COMMANDS = (membranes, coupon)
