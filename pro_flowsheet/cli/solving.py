"""The commands that solve a plant: simulate, optimize and compare."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.cli import options

if TYPE_CHECKING:
    from pro_flowsheet.studies.result import Result


def _result_options(*tables: str) -> options.Decorator:
    shared = (
        options.case_argument,
        options.set_option,
        options.json_option,
        click.option("--show", multiple=True, type=click.Choice(tables), help="Print this table too."),
        options.output_option("--save", "Save the result as JSON, which can be loaded or run again.", (".json",)),
        options.solver_option,
    )

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(shared):
            command = option(command)
        return command

    return decorate


def _deliver(result: "Result", as_json: bool, show: tuple[str, ...], save: Path | None) -> None:
    from pro_flowsheet.reporting.terminal import print_result

    if as_json:
        options.print_json(result.to_dict())
    else:
        print_result(result, show)
    if save:
        result.save(save)


@click.command()
@_result_options("streams", "elements")
def simulate(source: str, assignments: tuple[str, ...], solver: str | None, **outputs: Any) -> None:
    """Solve a plant at the case's operating point."""
    case = options.read_case(source, assignments)
    with options.working():
        from pro_flowsheet.studies import simulation

        result = simulation.simulate(case, solver=solver)
    _deliver(result, **outputs)


@click.command()
@options.objective_option
@_result_options("streams", "elements", "sensitivities")
def optimize(
    source: str, assignments: tuple[str, ...], objective: str | None, solver: str | None, **outputs: Any
) -> None:
    """Find a plant's best pressures and flows."""
    case = options.read_case(source, assignments)
    with options.working():
        from pro_flowsheet.studies import optimization

        result = optimization.optimize(case, objective, solver=solver)
    _deliver(result, **outputs)


@click.command()
@options.case_argument
@options.objective_option
@click.option(
    "--configuration", "-c", "names", multiple=True, metavar="NAME", help="Compare only these; repeat it or use commas."
)
@options.set_option
@options.json_option
@options.solver_option
def compare(
    source: str,
    objective: str | None,
    names: tuple[str, ...],
    assignments: tuple[str, ...],
    as_json: bool,
    solver: str | None,
) -> None:
    """Optimize each configuration at equal area, and rank them."""
    case = options.read_case(source, assignments)
    chosen = [name.strip() for listed in names for name in listed.split(",")]
    with options.working() as progress:
        from pro_flowsheet.reporting.terminal import print_ranking
        from pro_flowsheet.studies import comparison

        table = comparison.compare(case, objective, chosen, solver=solver, progress=progress)
    if as_json:
        options.print_json(
            {
                name: row["result"].to_dict()
                if row["status"] == "ok"
                else {"status": row["status"], "cause": row["cause"]}
                for name, row in table.iterrows()
            }
        )
    else:
        print_ranking(table, case.title)
