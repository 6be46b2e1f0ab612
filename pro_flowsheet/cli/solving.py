"""The commands that solve a plant: simulate, optimize, compare and trade-off."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.cli.delivery import Writers, delivering
from pro_flowsheet.errors import InputError
from pro_flowsheet.files import write_text

if TYPE_CHECKING:
    import pandas as pd

    from pro_flowsheet.plant.case import Case
    from pro_flowsheet.plant.results.result import Result


def _result_options(*tables: str) -> options.Decorator:
    return options.combined(
        options.case_argument,
        options.set_option,
        options.json_option,
        click.option(
            "--show", multiple=True, type=click.Choice(tables, case_sensitive=False), help="Print this table too."
        ),
        options.output_option(
            "--save", "Save the result as a workbook (.xlsx), or to load or run again (.json).", (".json", ".xlsx")
        ),
        options.plot_option("Draw the profiles along the stages (.png, .svg or .pdf)."),
        options.output_option("--diagram", "Draw the flowsheet (.svg).", (".svg",)),
        options.report_option,
        options.solver_option,
    )


def _case_for(source: str, assignments: tuple[str, ...], plot: Path | None) -> "Case":
    case = options.read_case(source, assignments)
    if plot and not case.stage_count:
        raise InputError(
            f"--plot: {case.configuration} has no PRO stage, so it has no profiles. `compare --plot` draws its losses."
        )
    return case


def write_plot(name: str, data: Any, path: Path) -> None:
    """Draw with the plotting function `name`, with no display whatever backend the user has set."""
    import matplotlib.pyplot as plt

    import pro_flowsheet
    from pro_flowsheet.output.figures_io import save_figure

    plt.switch_backend("agg")
    getattr(pro_flowsheet, name)(data)
    try:
        save_figure(plt.gcf(), path)
    finally:
        plt.close()


def write_report(subject: Any, path: Path) -> None:
    """Write an HTML report."""
    from pro_flowsheet.output import report

    report.write_report(subject, path)


def write_study(study: Any, path: Path) -> None:
    """Save a result, a table, a year or a spread, in the format that the file's suffix names."""
    if path.suffix.lower() == ".json":
        study.save(path)
    else:
        from pro_flowsheet.output.exports import save_table

        save_table(study, path)


def write_diagram(result: "Result", path: Path) -> None:
    """Draw a result's flowsheet."""
    from pro_flowsheet.output.diagram import flowsheet_svg

    write_text(path, flowsheet_svg(result))


def _deliver(
    result: "Result",
    as_json: bool,
    show: tuple[str, ...],
    save: Path | None,
    plot: Path | None,
    report: Path | None,
    diagram: Path | None,
    tornado: Path | None = None,
) -> None:
    from pro_flowsheet.output.terminal import print_result

    writers: Writers = {
        save: partial(write_study, result),
        plot: partial(write_plot, "plot_profiles", result),
        report: partial(write_report, result),
        diagram: partial(write_diagram, result),
        tornado: partial(write_plot, "plot_sensitivities", result),
    }
    with delivering(writers):
        if as_json:
            options.print_json(result.to_dict())
        else:
            print_result(result, show)


@click.command()
@_result_options("streams", "elements")
def simulate(source: str, assignments: tuple[str, ...], solver: str | None, **outputs: Any) -> None:
    """Solve a plant at the case's operating point."""
    case = _case_for(source, assignments, outputs["plot"])
    with options.working():
        from pro_flowsheet.studies.simulation import simulator

        result = simulator.simulate(case, solver=solver)
    _deliver(result, **outputs)


@click.command()
@options.objective_option
@_result_options("streams", "elements", "sensitivities")
@options.plot_option("Draw the optimum's sensitivities (.png, .svg or .pdf).", "--tornado")
@options.starts_options
def optimize(source: str, assignments: tuple[str, ...], objective: str | None, **outputs: Any) -> None:
    """Find a plant's best pressures and flows."""
    case = _case_for(source, assignments, outputs["plot"])
    searching = {name: outputs.pop(name) for name in ("solver", "starts", "workers")}
    with options.working() as progress:
        from pro_flowsheet.studies.optimization import optimizer

        result = optimizer.optimize(case, objective, progress=progress, **searching)
    _deliver(result, **outputs)


@click.command()
@options.case_argument
@options.objective_option
@click.option(
    "--configuration", "-c", "names", multiple=True, metavar="NAME", help="Compare only these; repeat it or use commas."
)
@options.set_option
@options.json_option
@options.output_option(
    "--save", "Save the ranking (.csv), or it and every result as a workbook (.xlsx).", (".csv", ".xlsx")
)
@options.plot_option("Draw each configuration's losses (.png, .svg or .pdf).")
@options.report_option
@options.solver_option
@options.runner_options
def compare(
    source: str,
    objective: str | None,
    names: tuple[str, ...],
    assignments: tuple[str, ...],
    as_json: bool,
    save: Path | None,
    plot: Path | None,
    report: Path | None,
    **running: Any,
) -> None:
    """Optimize each configuration at equal area, and rank them."""
    case = options.read_case(source, assignments)
    chosen = [name.strip() for listed in names for name in listed.split(",")]
    with options.resumable(running["checkpoint"]) as progress:
        from pro_flowsheet.output.rankings import ranking_overview
        from pro_flowsheet.output.terminal import print_overview
        from pro_flowsheet.studies.optimization import comparison

        table = comparison.compare(case, objective, chosen, progress=progress, **running)
    writers: Writers = {
        save: partial(write_study, table),
        plot: partial(write_plot, "plot_losses", table),
        report: partial(write_report, table),
    }
    with delivering(writers):
        if as_json:
            options.print_json({name: _outcome(row) for name, row in table.iterrows()})
        else:
            print_overview(ranking_overview(table))


def _outcome(row: "pd.Series") -> dict[str, Any]:
    return row["result"].to_dict() if row["status"] == "ok" else {"status": row["status"], "cause": row["cause"]}


@click.command("trade-off")
@options.case_argument
@click.option("--points", default=12, show_default=True, metavar="N", help="Points on the front, with its two ends.")
@options.set_option
@options.json_option
@options.plot_option("Draw the front (.png, .svg or .pdf).")
@options.runner_options
def trade_off(
    source: str, points: int, assignments: tuple[str, ...], as_json: bool, plot: Path | None, **running: Any
) -> None:
    """Trade power density against specific energy."""
    case = options.read_case(source, assignments)
    with options.resumable(running["checkpoint"]) as progress:
        from pro_flowsheet.studies.optimization import comparison

        front = comparison.trade_off(case, points, progress=progress, **running)
    rows = front.drop(columns="configuration").to_dict("records")
    with delivering({plot: partial(write_plot, "plot_trade_off", front)}):
        if as_json:
            options.print_json({"configuration": case.configuration, "points": rows})
        else:
            _print_front(rows, case)


def _print_front(points: list[dict[str, Any]], case: "Case") -> None:
    from pro_flowsheet.output.sections import Section
    from pro_flowsheet.output.terminal import console, print_section
    from pro_flowsheet.plant.results.amounts import fitting_scale, number

    flow = fitting_scale("m3/h", (point[f"{side}_flow_m3_h"] for point in points for side in ("draw", "feed")))
    header = (
        "Power density, W/m2",
        "Specific energy, kWh/m3",
        "Draw pressure, bar",
        f"Draw, {flow.unit}",
        f"Feed, {flow.unit}",
    )
    rows = [
        [
            number(point["power_density_W_m2"]),
            number(point["specific_energy_kWh_m3"]),
            " / ".join(f"{pressure:.1f}" for pressure in point["draw_pressure_bar"]),
            flow.number(point["draw_flow_m3_h"], 3),
            flow.number(point["feed_flow_m3_h"], 3),
        ]
        for point in points
    ]
    if case.title:
        console().print(case.title, style="bold", soft_wrap=True)
    print_section(
        Section(f"{case.configuration}: the best power density at each specific energy", rows, "r" * 5, header)
    )
    if rows[0][:2] == rows[-1][:2]:
        console().print("\nOne operating point is best for both, so there is nothing to trade.", soft_wrap=True)


COMMANDS = (simulate, optimize, compare, trade_off)
