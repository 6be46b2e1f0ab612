"""Write numbers for people: a few digits, in a unit that fits their size."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pro_flowsheet.plant.case.currencies import CURRENCIES, currency_in, in_currency, in_dollars
from pro_flowsheet.plant.case.metrics import METRICS, Metric


class Scale(NamedTuple):
    """A unit to show figures in."""

    unit: str
    #: How much it is, in the unit that the figures are held in.
    size: float = 1.0

    def number(self, value: float | None, digits: int = 4) -> str:
        """A figure in this unit, without the unit."""
        return number(None if value is None else value / self.size, digits)

    def span(self, values: Iterable[float]) -> str:
        """Some figures as one, if they look alike, and otherwise as their range."""
        ordered = sorted(values)
        low, high = self.number(ordered[0]), self.number(ordered[-1])
        return low if low == high else f"{low} to {high}"


#: For each unit of a result, those that can stand in for it, smallest first.
_LADDERS = {
    "W": (("mW", 1e-3), ("W", 1.0), ("kW", 1e3), ("MW", 1e6), ("GW", 1e9)),
    "W/K": (("mW/K", 1e-3), ("W/K", 1.0), ("kW/K", 1e3), ("MW/K", 1e6)),
    "MWh": (("Wh", 1e-6), ("kWh", 1e-3), ("MWh", 1.0), ("GWh", 1e3), ("TWh", 1e6)),
    "m2": (("cm2", 1e-4), ("m2", 1.0), ("million m2", 1e6)),
    "m3/h": (("mL/h", 1e-6), ("L/h", 1e-3), ("m3/h", 1.0)),
    **{unit: ((unit, 1.0), (f"million {unit}", 1e6)) for code in CURRENCIES for unit in (code, f"{code}/year")},
}
#: A flow keeps its unit down to this many m3/h, as 0.4 m3/h reads well and is what a case file would give.
_LEAST_FLOW = 0.1
#: Figures are shown in millions only if none then starts with more zeros than this has.
_MILLION, _LEAST_MILLIONS = 1e6, 0.1
#: The unit that each suffix of a table's column stands for. A suffix comes before any that it ends in.
_SUFFIXES = {
    "kWh_m3": "kWh/m3", "USD_kWh": "USD/kWh", "USD_m2": "USD/m2", "USD_m3": "USD/m3", "USD_year": "USD/year",
    "W_m2": "W/m2", "W_K": "W/K", "J_K_kg": "J/K/kg", "g_m2_h": "g/m2/h", "m3_h": "m3/h", "kg_s": "kg/s",
    "m3_m2": "m3/m2", "g_L": "g/L", "g_kg": "g/kg", "LMH_bar": "LMH/bar", "LMH": "LMH", "bar": "bar", "m2": "m2",
    "W": "W", "MWh": "MWh", "USD": "USD", "C": "degC", "percent": "%", "years": "years", "m": "m",
}  # fmt: skip
_POWER = re.compile(r"\b(c?m)([23])\b")
#: What rounding leaves of a figure that is zero.
_NOISE = 1e-12


def number(value: float | None, digits: int = 4) -> str:
    """A figure to a few significant digits, without an exponent unless it is very large or small."""
    if value is None or math.isnan(value):
        return "-"
    if abs(value) < _NOISE:
        return "0"
    if not 1e-4 <= abs(value) < 1e10:
        return f"{value:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))  # 9.9999 rounds up to two places
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def fitting_scale(unit: str, values: Iterable[float | None]) -> Scale:
    """The unit in which the largest of some figures reads best: 2,500,000 W as 2.5 MW."""
    sizes = [abs(value) for value in values if value is not None and math.isfinite(value)]
    largest = max(sizes, default=0.0)
    if unit not in _LADDERS or largest < _NOISE or (unit == "m3/h" and _LEAST_FLOW <= largest < 1):
        return Scale(unit)
    least = min(size for size in sizes if size >= _NOISE * max(largest, 1.0))
    ladder = [Scale(*step) for step in _LADDERS[unit] if step[1] < _MILLION or least >= _LEAST_MILLIONS * step[1]]
    return next((scale for scale in reversed(ladder) if largest >= scale.size), ladder[0])


def in_fitting_unit(value: float, unit: str) -> tuple[str, str]:
    """A figure, and the unit that fits it."""
    scale = fitting_scale(unit, [value])
    return scale.number(value), scale.unit


def amount(value: float, unit: str) -> str:
    """A figure with the unit that fits it."""
    return " ".join(in_fitting_unit(value, unit)).strip()


def value_and_unit(written: Any) -> list[str]:
    """A value of a case, such as a decision, to a few digits, and its unit."""
    if isinstance(written, int):
        return [f"{written:,}", ""]
    text, _, unit = str(written).partition(" ")
    value = float(text)
    # In SI, a permeability is smaller than what `number` takes for rounding.
    return [f"{value:.3e}" if 0 < abs(value) < _NOISE else number(value), unit.replace("^", "")]


def label_and_unit(key: str, metrics: Mapping[str, Metric] = METRICS) -> tuple[str, str]:
    """A metric's label and unit, by its key. For a column of one of a result's tables, they are read from its name."""
    if metric := next((metric for metric in metrics.values() if metric.key == key), None):
        return metric.label, metric.unit
    if (written := in_dollars(key)) != key:
        label, unit = label_and_unit(written)
        return label, in_currency(unit, currency_in(key))
    suffix = next((suffix for suffix in _SUFFIXES if key.endswith(f"_{suffix}")), "")
    words = (key.removesuffix(f"_{suffix}") if suffix else key).replace("_", " ")
    return words[:1].upper() + words[1:], _SUFFIXES.get(suffix, "")


def typeset(unit: str) -> str:
    """A unit with its powers raised."""
    return _POWER.sub(lambda found: found[1] + "²³"[int(found[2]) - 2], unit).replace("degC", "°C")
