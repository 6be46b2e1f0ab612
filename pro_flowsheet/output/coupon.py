"""What the terminal and a notebook say of a coupon's curves."""

import pandas as pd

from pro_flowsheet.laboratory.coupons.result import CouponCurve
from pro_flowsheet.model.physics.membrane import PROPERTIES, SLOPES
from pro_flowsheet.output.overview import Overview
from pro_flowsheet.output.sections import Section

#: A curve that was computed for drawing is printed at every fifth step, which keeps its pressures round.
_PRINTED_STEP = 5
_TRANSPORT = {"transport_law": "law", "reflection_coefficient": "sigma", "feed_salt_permeability": "feed's B"}


def coupon_overview(curve: CouponCurve, every_row: bool = False) -> Overview:
    """The peaks, and then each series' curve or its measured runs. `every_row` gives whole curves."""
    labels, details = series_labels(curve.summary), []
    for series, label in labels.items():
        title = f"Series {series}: {label}" if len(labels) > 1 else label[0].upper() + label[1:]
        if len(curve.runs):
            details.append(_runs_section(title, curve.runs[curve.runs["series"] == series]))
        if every_row or curve.runs.empty:
            rows = curve.curves[curve.curves["series"] == series]
            details.append(_curve_section(title, rows if every_row else rows.iloc[:-1:_PRINTED_STEP]))
    notes = [("Warning", warning) for warning in curve.warnings]
    return Overview(
        coupon_title(curve), conditions_line(curve), [], "", [_summary_section(curve.summary)], notes, "", details
    )


def _first(value: object) -> object:
    return value[0] if isinstance(value, list) else value


def coupon_title(curve: CouponCurve) -> str:
    """The membrane, by its name and its parameters."""
    values = ", ".join(f"{symbol} {_first(curve.membrane[key])}" for symbol, key in zip("ABS", PROPERTIES, strict=True))
    return f"{_first(curve.membrane['name'])}: {values}" if "name" in curve.membrane else values


def conditions_line(curve: CouponCurve) -> str:
    """What the curves were computed with."""
    films = [
        f"{key.split('_')[0]} film {film:.3g} m/s" if film else f"no {key.split('_')[0]} film"
        for key, film in curve.films.items()
    ]
    fouling = _first(curve.membrane["fouling_factor"])
    slopes = [
        f"slope of {symbol} {_first(curve.membrane[key])}"
        for symbol, key in zip("ABS", SLOPES, strict=True)
        if key in curve.membrane
    ]
    fouled = [f"fouling factor {fouling}"] if fouling != 1 else []
    waters = f"Analysed {' and '.join(curve.analysed)}" if curve.analysed else f"Model {curve.solution['model']}"
    transport = [f"{label} {_first(curve.membrane[key])}" for key, label in _TRANSPORT.items() if key in curve.membrane]
    return ", ".join([waters, *transport, *films, *slopes, *fouled])


def series_labels(summary: pd.DataFrame) -> dict[int, str]:
    """The waters and the orientation of each series."""
    labels = {}
    for row in summary.itertuples():
        celsius = " / ".join(dict.fromkeys(f"{one:.3g}" for one in (row.draw_temperature_C, row.feed_temperature_C)))
        waters = f"{row.draw_salinity_g_L:.3g} against {row.feed_salinity_g_L:.3g} g/L"
        labels[row.series] = f"{waters}, {celsius} °C, {row.orientation}"
    return labels


def _section(title: str, table: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> Section:
    """Each of `columns` has its heading and its format. One that is absent or empty is left out."""
    shown = {key: column for key, column in columns.items() if key in table and table[key].notna().any()}
    rows = [
        ["-" if pd.isna(row[key]) else format(row[key], form) for key, (_, form) in shown.items()]
        for row in table.to_dict("records")
    ]
    return Section(title, rows, "r" * len(shown), tuple(heading for heading, _ in shown.values()))


def _curve_section(title: str, rows: pd.DataFrame) -> Section:
    columns = {
        "pressure_difference_bar": ("Pressure, bar", ".4g"),
        "water_flux_LMH": ("Water flux, LMH", "z.2f"),
        "salt_flux_g_m2_h": ("Salt flux, g/m2/h", "z.2f"),
        "power_density_W_m2": ("Power density, W/m2", "z.2f"),
    }
    return _section(title, rows, columns)


def _runs_section(title: str, runs: pd.DataFrame) -> Section:
    columns = {"line": ("Line", "d"), "pressure_difference_bar": ("Pressure, bar", ".4g")}
    for key, unit in (("water_flux_LMH", "LMH"), ("salt_flux_g_m2_h", "g/m2/h"), ("power_density_W_m2", "W/m2")):
        if runs[f"measured_{key}"].notna().any():
            columns |= {f"{kind}_{key}": (f"{kind.capitalize()}, {unit}", "z.2f") for kind in ("measured", "computed")}
    return _section(title, runs, columns)


def _summary_section(summary: pd.DataFrame) -> Section:
    columns = {
        **({"series": ("Series", "d")} if len(summary) > 1 else {}),
        "peak_power_density_W_m2": ("Peak, W/m2", ".2f"),
        "peak_pressure_bar": ("Peak at, bar", ".1f"),
        "stall_pressure_bar": ("No flux at, bar", ".1f"),
        "runs": ("Runs", "d"),
        "bias_LMH": ("Bias, LMH", "+z.2f"),
        "bias_percent": ("Bias, %", "+z.1f"),
        "scatter_LMH": ("Scatter, LMH", ".2f"),
    }
    return _section("Computed peaks, and computed less measured flux" if "runs" in summary else "", summary, columns)
