"""The `pro-flowsheet` command. Each command imports what it needs when it runs, so that `--help` is quick."""

from typing import Any

import click

from pro_flowsheet.cli import calibrating, cases, fitting, layouts, membranes, solving, sweeping, waters, years
from pro_flowsheet.cli.console import tolerant_console
from pro_flowsheet.cli.overwriting import sparing_inputs
from pro_flowsheet.errors import ProFlowsheetError


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        with tolerant_console():
            return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ProFlowsheetError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(error.exit_status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="pro_flowsheet")
def main() -> None:
    """Design pressure-retarded osmosis plants.

    CASE is a TOML file, a saved result or the name of a bundled case; the default is river_sea.

    The exit status is 0 on success, 2 if the input is wrong or an output cannot be written, and 3 if the plant cannot
    run or the solver fails.
    """


for _command in (
    *solving.COMMANDS,
    layouts.search,
    sweeping.sweep,
    *years.COMMANDS,
    waters.water,
    fitting.fit,
    calibrating.calibrate,
    *membranes.COMMANDS,
    cases.new,
    layouts.paths,
    cases.list_choices,
):
    main.add_command(sparing_inputs(_command))
