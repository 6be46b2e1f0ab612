"""The command that describes a case's waters."""

import click

from pro_flowsheet.cli import options


@click.command()
@options.case_argument
@options.set_option
@options.json_option
def water(source: str, assignments: tuple[str, ...], as_json: bool) -> None:
    """Describe a case's waters: their ions, charge balance, osmotic pressure and saturation.

    No plant is solved, and only the keys of the waters are read.
    """
    from pro_flowsheet.output.overview import waters_overview
    from pro_flowsheet.output.terminal import print_overview
    from pro_flowsheet.plant.results.waters import describe_waters

    waters = describe_waters(options.read_case(source, assignments))
    if as_json:
        options.print_json(waters.to_dict())
    else:
        print_overview(waters_overview(waters))
