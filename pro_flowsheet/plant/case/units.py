"""Read units as engineers write them."""

import re
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.case.currencies import CURRENCIES, SYMBOLS, currency_in

_TRADE_UNITS = (
    "LMH = liter / meter ** 2 / hour = lmh",
    "gfd = gallon / foot ** 2 / day = GFD",
    "gMH = gram / meter ** 2 / hour = GMH",
    "gpm = gallon / minute = GPM",
    "gpd = gallon / day = GPD",
    "MGD = 1e6 * gallon / day = mgd",
    "MLD = 1e6 * liter / day",
    "cfs = foot ** 3 / second = CFS",
    "bpd = oil_barrel / day = BPD",
    "LPM = liter / minute = lpm",
    *(f"{code} = [currency_{code}]" for code in CURRENCIES),
)
# pint would read these as something else, or not at all.
_SPELLINGS = {
    "C": "degC", "°C": "degC", "oC": "degC", "deg C": "degC", "Deg C": "degC",
    "° C": "degC", "F": "degF", "°F": "degF", "deg F": "degF",
    "ppt": "g/kg", "psu": "g/kg", "PSU": "g/kg", "\N{PER MILLE SIGN}": "g/kg", "mil": "thou", "mils": "thou",
    "%": "percent", "wt%": "percent", "wt %": "percent", "Bar": "bar", "Psi": "psi",
    "KPa": "kPa", "Kpa": "kPa", "Mpa": "MPa",
}  # fmt: skip
#: Units that can mean nothing else when they are written all in capitals or all in small letters, as headers often are.
_ANY_CASE = {
    unit.lower(): unit
    for unit in (
        "bar", "psi", "Pa", "kPa", "MPa", "g/L", "mg/L", "g/kg", "mg/kg", "kg/m3", "mol/L", "mol/kg",
        "ppm", "wt%", "m3/s", "m3/h", "m3/d", "m3/day", "L/s", "L/min", "L/h", "kg/s", "kg/h", "degC", "degF", "°C",
        "°F", "m2", "cm2", "ft2", "mm", "cm", "um", "\N{GREEK SMALL LETTER MU}m", "m/s", "m2/s", "m/s/Pa", "LMH/bar",
        "W/m2", "kWh/m3", "L/m2/h", "L/m2h", "g/m2/h", "g/m2h", "mS/cm", "uS/cm", "\N{GREEK SMALL LETTER MU}S/cm",
        "days", "hours", "years",
    )
}  # fmt: skip
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PER_AREA = re.compile(r"/m\^2[ *-]?(hr|h|s|day|d|K)(?:[ *-]?(bar|Pa))?$")
_POWER = r"\^\(?-?\d\)?"
#: Words joined by operators, with powers of one digit. pint evaluates what it is given, so nothing else reaches it.
_GRAMMAR = re.compile(rf"(?:1/)?(?:[^\W\d]+(?![^\W\d])(?:{_POWER})?|\)(?:{_POWER})?|[ */(])+")
#: A unit, and then what it is measured from: `barg`, `kPa(g)`, `psi abs`, `bar, gauge`.
_REFERENCED = re.compile(
    r"(?P<unit>.+?)[ ,_.-]*[(\[]?(?:(?P<absolute>a|abs\.?|absolute)|g|ga|gauge|gage|ü)[)\]]?", re.IGNORECASE
)
_LONGEST = 60
#: Normalized units that pint reads in one way and many engineers mean in another, each with what to write.
_AMBIGUOUS = {
    r"\b[mk]?grs?\b(?!/gal)": "grams or grains. Write g or grain",
    r"\b[mM]t\b|\b[mM]tons?\b": "tonnes, or a multiple of them. Write t for 1000 kg",
    r"\bMg/(?:d?[lL]|kg)\b": "milligrams or megagrams. Write mg",
    r"\bml/(?:d|day)\b|\bM[lL]/min\b": "millilitres or megalitres. Write mL/min, L/min or m3/d",
    r"\b[Mk]m\^3|\bmm\^3/(?:d|day|a|yr|year)\b": "a multiple of m3, or the cube of a length. Write it out in m3",
    r"\bmgal\b": "thousands or millions of gallons. Write kgal or Mgal",
    r"\b[mM](?:bbl|bpd|BPD|lbs?|gpd|GPD)\b": "thousands or millions. Write the number out, with no prefix",
    rf"\bm(?:{'|'.join(CURRENCIES)})\b": "thousandths or millions. Write, for example, USD or MUSD",
    r"\bmWh\b": "milliwatt-hours or megawatt-hours. Write Wh or MWh",
}


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for definition in _TRADE_UNITS:
        registry.define(definition)
    return registry


def _normalized(unit: str) -> str:
    text = _SUPERSCRIPTS.sub(lambda found: "^" + found[0], unit.replace("º", "°"))
    text = " ".join(unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").split())
    if text.isupper() or text.islower():
        text = _ANY_CASE.get(text.lower().replace("^", ""), text)
    text = _SPELLINGS.get(text, text).replace("**", "^").translate(str.maketrans(SYMBOLS))
    text = re.sub(r"\b([kmMG]?)(usd|eur|gbp)\b", lambda found: found[1] + found[2].upper(), text)
    text = re.sub(r"^(?:/|per )", "1/", re.sub(r"^% ?(?:/|per )", "percent/", text))  # 0.02 /bar, 2 %/bar
    text = re.sub(r"\b(k?)(?:bbls?|barrels?)\b", r"\1oil_barrel", text)  # pint's own barrel holds 31.5 gallons
    text = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text)  # m3/h
    text = re.sub(r"[·⋅.]", "*", re.sub(r" ?\^ ?", "^", text))
    # Laboratories write L/m2h and L/m2.h.bar with everything after the slash below the line.
    return _PER_AREA.sub(lambda found: "/".join(["/m^2", *filter(None, found.groups())]), text)


def _parsed(text: str) -> Any:
    """pint's unit for a normalized text, or None."""
    registry = _registry()
    if len(text) <= _LONGEST and _GRAMMAR.fullmatch(text):
        with suppress(Exception):  # pint raises many kinds, its tokenizer's among them
            return registry.parse_units(text)
    return None


def _without_reference(unit: str) -> tuple[str, bool]:
    """The normalized unit without a pressure's mark for gauge or absolute, and whether that mark says absolute."""
    if len(unit) <= _LONGEST and (found := _REFERENCED.fullmatch(unicodedata.normalize("NFKC", unit).strip())):
        text = _normalized(found["unit"])
        if (parsed := _parsed(text)) is not None and parsed.is_compatible_with("Pa"):
            return text, bool(found["absolute"])
    return _normalized(unit), False


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """Whether some text reads as a unit."""
    return _parsed(_without_reference(text)[0]) is not None


@lru_cache(maxsize=1024)
def conversion(unit: str, target: str) -> tuple[float, float] | None:
    """The factor and offset that take a number from `unit` to `target`, or None if they measure different things."""
    text, absolute = _without_reference(unit)
    registry, parsed = _registry(), _parsed(text)
    if parsed is None:
        raise InputError(f"{unit!r} is not a known unit.")
    if not parsed.is_compatible_with(target):
        return None
    for meanings in (meanings for pattern, meanings in _AMBIGUOUS.items() if re.search(pattern, text)):
        raise InputError(f"{unit!r} is ambiguous: it may mean {meanings}.")
    if absolute:  # it is not converted, as many keys are differences, and a site's atmosphere is not known
        raise InputError(f"{unit!r} is absolute, but pressures are gauge: subtract the atmosphere's, about 1.013 bar.")
    if target == "dimensionless" and not _is_mass_ratio(text):
        return None
    offset = float(registry.Quantity(0.0, parsed).m_as(target))
    return float(registry.Quantity(1.0, parsed).m_as(target)) - offset, offset


@lru_cache(maxsize=1024)
def currency_of(unit: str) -> str | None:
    """The currency of a unit of money, however it is spelt."""
    return currency_in(_normalized(unit))


def size_in_si(unit: str) -> float:
    """How much a unit is in SI, with money in its own currency."""
    if (parsed := _parsed(_normalized(unit))) is None:
        raise InputError(f"{unit!r} is not a known unit.")
    line = conversion(unit, str(_registry().Quantity(1.0, parsed).to_base_units().units)) or (1.0, 1.0)
    if line[1]:
        raise InputError(f"{unit!r} is not a plain multiple of an SI unit. Give one that is, or none.")
    return line[0]


def ratio_of(unit: str, other: str) -> float | None:
    """How many of the `other` unit make one of the first, or None if they measure different things."""
    first, second = (_parsed(_normalized(text)) for text in (unit, other))
    if first is None or second is None or not first.is_compatible_with(second):
        return None
    return float(_registry().Quantity(1.0, first).m_as(second))


def _is_mass_ratio(text: str) -> bool:
    """Tell g/kg from mL/L or degrees, which are dimensionless too."""
    if text in ("percent", "ppm"):
        return True
    return "/" in text and bool(_registry().parse_units(text.split("/")[0].strip("( ")).is_compatible_with("kg"))
