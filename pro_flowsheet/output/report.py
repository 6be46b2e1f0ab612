"""One self-contained HTML page for a result, a comparison, a year or a spread."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from pro_flowsheet.errors import InputError, SolveError
from pro_flowsheet.files import PathLike, write_text
from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory
from pro_flowsheet.output import rankings, sections
from pro_flowsheet.output.basis import basis_of, own_values
from pro_flowsheet.output.calibration import calibration_overview
from pro_flowsheet.output.cash_flow_sheet import has_cash_flow
from pro_flowsheet.output.diagram import draw_flowsheet
from pro_flowsheet.output.equipment_list import equipment_section
from pro_flowsheet.output.inputs import flattened, inputs_of, shortened
from pro_flowsheet.output.lifetime import cash_flow_section, lifetime_overview
from pro_flowsheet.output.overview import result_overview
from pro_flowsheet.output.pictures import main_picture, picture
from pro_flowsheet.output.plots.lifetime import draw_cash_flow
from pro_flowsheet.output.plots.losses import plot_losses
from pro_flowsheet.output.plots.profiles import minerals_along, plot_profile, plot_profiles
from pro_flowsheet.output.plots.tornado import plot_sensitivities
from pro_flowsheet.output.rendering import render
from pro_flowsheet.output.sections import Section
from pro_flowsheet.output.tags import tagged
from pro_flowsheet.output.waters import analysis_sections, properties_section
from pro_flowsheet.output.wording import Wording
from pro_flowsheet.output.years import period_inputs_section, uncertainty_overview, year_overview
from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.case.costs import Costs
from pro_flowsheet.plant.case.fouling import STATE_KEYS
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.result import Result
from pro_flowsheet.studies.lifetime.result import Lifetime
from pro_flowsheet.studies.simulation.simulator import simulate
from pro_flowsheet.studies.tables import Ranking
from pro_flowsheet.studies.uncertainty.result import UncertaintyResult
from pro_flowsheet.studies.years.year import Year

_STREAM_COLUMNS = (
    "no.",
    "from",
    "to",
    "flow_m3_h",
    "pressure_bar",
    "salinity_g_L",
    "osmotic_pressure_bar",
    "temperature_C",
)
#: Within this share, the four digits that a report shows are all but the same.
_SAME_CAPITAL = 1e-4
_LEGEND = "A diamond holds a stream's number, and a dot is a split or a mixer. All pressures are gauge."
_EXCHANGER_LEGEND = " An exchanger's high side gives its pressure to its low side."


def write_report(subject: Record | pd.DataFrame, path: PathLike) -> None:
    """Write an HTML page that opens with the answer, and that needs no other file and no network.

    The top gives the objective's value, what to build, what it costs and earns, and the warnings. The basis of
    design, the process flow diagram, the equipment list and the plots follow. It is laid out to be printed on A4.

    Args:
        subject: A result of `simulate` or `optimize`, the table of `compare` or `search`, the year of `operate` or
            `design`, a lifetime, a calibration, or the spread of `uncertainty`.
        path: The file to write. An old one is replaced only once the new one is whole.

    Raises:
        InputError: If the subject is none of those, or the file cannot be written.

    Example:
        >>> import pro_flowsheet as pro
        >>> from pathlib import Path
        >>> pro.write_report(pro.simulate("river_sea"), "plant.html")
        >>> "What to build" in Path("plant.html").read_text(encoding="utf-8")
        True
    """
    page: str
    if isinstance(subject, Result):
        plant = _plant(subject)
        page = _page("result.html", subject, overview=plant["overview"], plant=plant)
    elif isinstance(subject, Year):
        page = _year_page(subject)
    elif isinstance(subject, Lifetime):
        page = _lifetime_page(subject)
    elif isinstance(subject, UncertaintyResult):
        page = _page(
            "spread.html",
            subject,
            overview=uncertainty_overview(subject),
            basis=basis_of(subject),
            picture=main_picture(subject),
            inputs=_inputs(subject),
        )
    elif isinstance(subject, Calibration | CalibrationHistory):
        page = _calibration_page(subject)
    elif (ranking := rankings.as_ranking(subject)) is not None:
        page = _comparison_page(ranking)
    else:
        raise InputError(
            "a report is made from a result of simulate or optimize, a year, a lifetime, a spread, or the table of "
            "compare."
        )
    write_text(path, page)


def _wording(study: Record, rows: Iterable[str] = ()) -> Wording:
    """The `rows` of a ranking may be layouts that a search has named, or membranes."""
    return Wording(frozenset({*study["case"].get("layouts", ()), *(row for row in rows if row not in CONFIGURATIONS)}))


def _page(template: str, study: Record, rows: Iterable[str] = (), **values: Any) -> str:
    return render(template, wording=_wording(study, rows), **values)


def _calibration_page(fit: Calibration | CalibrationHistory) -> str:
    """It is no design, and so has no basis of one."""
    return render(
        "calibration.html",
        wording=_wording(fit),
        overview=calibration_overview(fit),
        picture=main_picture(fit),
        inputs=_inputs(fit),
    )


def _year_page(year: Year) -> str:
    return _page(
        "year.html",
        year,
        overview=year_overview(year),
        picture=main_picture(year),
        period_inputs=period_inputs_section(year["periods"]),
        cash_flow=_cash_flow(year),
        **_design_point(year),
        inputs=_inputs(year),
        assumed_prices=_assumed_prices(year),
    )


def _lifetime_page(life: Lifetime) -> str:
    return _page(
        "lifetime.html",
        life,
        overview=lifetime_overview(life),
        picture=main_picture(life),
        period_inputs=period_inputs_section(life["seasons"]),
        **_design_point(life),
        inputs=_inputs(life),
        assumed_prices=_assumed_prices(life),
    )


def _comparison_page(table: Ranking) -> str:
    results, losses = table.results, None
    if len({"passes" in result for result in results.values()}) == 1:  # or else their losses have no common scale
        losses = picture(lambda ax: plot_losses(table, ax), (10, 1.8 + 0.42 * len(table)))
    return _page(
        "comparison.html",
        next(iter(results.values())),
        results.keys(),
        overview=rankings.ranking_overview(table),
        money=rankings.money_ranking_section(table),
        losses_picture=losses,
        own_values=own_values(results.values()),
        plants={name: _plant(result, place) for place, (name, result) in enumerate(results.items())},
    )


def _cash_flow(study: Record) -> dict[str, Any] | None:
    if not has_cash_flow(study):
        return None
    return {"picture": picture(lambda ax: draw_cash_flow(study, ax), (10, 3.2)), "table": cash_flow_section(study)}


def _flowsheet(result: Result, place: int = 0) -> dict[str, Any]:
    """What the macro `flowsheet` shows of a result. `place` tells it from the others on its page."""
    return {
        "legend": _LEGEND + _EXCHANGER_LEGEND * ("exchanger" in result.get("flowsheet", {}).get("kinds", {}).values()),
        "flowsheet": draw_flowsheet(result, f"arrow_{place}"),
        "streams": sections.frame_section("", tagged(result).stream_table()[list(_STREAM_COLUMNS)]),
        "equipment": equipment_section(result) if "unit_costs" in result else None,
    }


def _design_point(study: Year | Lifetime) -> dict[str, Any]:
    """Its basis, waters and flowsheet at its case's own point, if it can run there."""
    try:
        result = simulate(study.case.with_values(dict.fromkeys(STATE_KEYS)))
    except SolveError:
        return {"basis": basis_of(study), "waters": [], "design": None}
    page = _flowsheet(result)
    page["legend"] += " The figures are those of the case's own waters, pressures and flows, with new membranes."
    if not math.isclose(result.figure("capital_cost"), study.figure("capital_cost"), rel_tol=_SAME_CAPITAL):
        page["equipment"] = None  # some of it is bought for another duty
    return {"basis": basis_of(study, result), "waters": _waters(result), "design": page}


def _waters(result: Result) -> list[Section]:
    waters = result.get("waters")
    return [properties_section(waters), *analysis_sections(waters)] if waters else []


def _plant(result: Result, place: int = 0) -> dict[str, Any]:
    """What the macro `plant` shows of a result."""
    page = _flowsheet(result, place) | {
        "basis": basis_of(result),
        "overview": result_overview(result),
        "cash_flow": _cash_flow(result),
        "assumed_prices": _assumed_prices(result),
        "losses_picture": main_picture(result),
        "losses": [sections.losses_section(result)._replace(title="By cause"), sections.unit_losses_section(result)],
        "sensitivities_picture": None,
        "profiles_picture": None,
        "saturation_picture": None,
        "waters": _waters(result),
        "inputs": _inputs(result),
        "checks": list(_checks(result)),
    }
    if result.get("sensitivities"):
        page["sensitivities_picture"] = picture(lambda ax: plot_sensitivities(result, ax), (9, 4.6))
    if result["stages"]:
        page["profiles_picture"] = picture(lambda axes: plot_profiles(result, axes), (11, 6.2), (2, 3))
        page["elements"] = sections.frame_section("", result.elements)
    if minerals_along(result):
        page["saturation_picture"] = picture(lambda ax: plot_profile(result, "saturation", ax), (10, 3.6))
    return page


def _assumed_prices(study: Record) -> str:
    """What money is counted in, and which of the prices are not the user's own."""
    unread = {*study.get("unread_defaults", ()), *study.get("unread_keys", ())}
    dated = [key for key in Costs.model_validate(study["case"]["costs"]).in_dollars_of_2018() if key not in unread]
    assumed = [key for key in study.get("cost_assumptions", ()) if key not in unread]
    sentences = [f"Money is in {study.metric('npv').unit}, without inflation."]
    sentences += (
        [f"These prices equal the bundled ones, which are in US dollars of 2018: {', '.join(dated)}."] if dated else []
    )
    sentences += [f"These stand at assumed defaults, with no source: {', '.join(assumed)}."] if assumed else []
    return " ".join(sentences)


def _inputs(study: Record) -> list[Section]:
    """The case, in two halves that stand side by side."""
    rows = [[one.key, shortened(one.value) + ("" if one.is_read else " (not read)")] for one in inputs_of(study)]
    half = (len(rows) + 1) // 2
    return [Section("", part, "ll") for part in (rows[:half], rows[half:])]


def _checks(result: Result) -> Iterator[Section]:
    residuals = [
        [name.replace("_", " ").capitalize(), shortened(value) if isinstance(value, list) else f"{value:.1e}"]
        for name, value in result["checks"].items()
    ]
    yield Section("Relative residuals, and the mesh", residuals, "lr")
    for title, key in (("Solver", "solver"), ("Versions", "versions")):
        yield Section(title, [[name, shortened(value)] for name, value in flattened(result[key])], "ll")
