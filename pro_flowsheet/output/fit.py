"""What the terminal and a notebook say of a fit."""

import math

from pro_flowsheet.laboratory.fits.parameters import PARAMETERS
from pro_flowsheet.laboratory.fits.result import Fit
from pro_flowsheet.output.overview import Overview
from pro_flowsheet.output.sections import Section
from pro_flowsheet.plant.results.amounts import number


def fit_overview(result: Fit) -> Overview:
    """The parameters, and then how well they fit."""
    counts = result.runs["orientation"].value_counts(sort=False)
    kinds = ", ".join(f"{count} {orientation}" for orientation, count in counts.items())
    headline = f"{len(result.runs)} runs ({kinds}), {result.solution['model']}"
    if "transport_law" in result.membrane:
        headline += f", {result.transport_law}"
    answer = [_parameters(result), _residuals(result), *([_left_out(result)] if len(result.left_out) else [])]
    return Overview(
        result.source, headline, [], "", answer, [("Warning", warning) for warning in result.warnings], "", []
    )


def _parameters(result: Fit) -> Section:
    rows = []
    for name, row in result.parameters.iterrows():
        label = PARAMETERS[name].label
        if law := result.membrane.get(f"{name}_law"):
            label += f" at {law['reference_temperature']}"
        value = "-" if math.isnan(row["value"]) else f"{row['value']:.4g}"
        remark = "" if row["status"] == "fitted" else row["status"]
        rows.append([row["symbol"], label, value, row["unit"], result.interval_text(name), remark])
    return Section("", rows, "llrlll", ("", "Parameter", "Value", "", f"{100 * result.confidence:g} % interval", ""))


def _residuals(result: Fit) -> Section:
    rows = []
    for label, column, unit in (
        ("Water flux", "water_flux_LMH", "LMH"),
        ("Salt flux", "salt_flux_g_m2_h", "g/m2/h"),
        ("Rejection", "salt_passage_percent", "% points"),
    ):
        errors = (result.runs[f"measured_{column}"] - result.runs[f"fitted_{column}"]).dropna()
        if len(errors):
            rms, largest = (errors**2).mean() ** 0.5, errors.abs().max()
            rows.append([label, str(len(errors)), number(rms, 2), number(largest, 2), unit])
    return Section("", rows, "lrrrl", ("Residuals", "Runs", "RMS", "Largest", ""))


def _left_out(result: Fit) -> Section:
    table = result.left_out
    columns = {"Draw, g/L": table["draw_salinity_g_L"].map("{:.4g}".format), "Runs": table["runs"].map(str)}
    for flux in ("water", "salt"):
        bias, rms = (table[f"{flux}_flux_{error}_percent"] for error in ("bias", "rms"))
        if flux == "water" or bias.notna().any():
            columns[f"{flux.title()} bias"] = bias.map("{:+.1f} %".format).where(bias.notna(), "-")
            columns[f"{flux.title()} RMS"] = rms.map("{:.1f} %".format).where(rms.notna(), "-")
    rows = [list(row) for row in zip(*columns.values(), table["remark"], strict=True)]
    title = "Flux at each draw, as predicted by a fit without it"
    return Section(title, rows, "r" * len(columns) + "l", (*columns, ""))
