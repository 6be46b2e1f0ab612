"""The `[uncertain]` table: a range or a distribution for any numeric key."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.names import known_name
from pro_flowsheet.plant.case.quantities import FACTOR, MIXED_UNITS, Measure, Quantity

#: The values that each distribution needs.
SHAPES = {
    "uniform": ("low", "high"),
    "log_uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "log_normal": ("median", "factor"),
}
#: An entry may also hold its correlation with each of some other keys.
CORRELATION = "correlation"
_COEFFICIENT = Measure("a correlation coefficient", low=-1.0, high=1.0, from_low=True)
_WORDS = {"distribution", *(name for names in SHAPES.values() for name in names)}
_PERCENTAGE = re.compile(r"\s*([-+\d.eE]+)\s*(?:%|percents?)\s*")


def flat_uncertain(given: Mapping[str, Any]) -> dict[str, Any]:
    """The entries by dotted key. TOML reads an unquoted `draw.salinity = ...` as nested tables."""
    flat: dict[str, Any] = {}
    for key, entry in given.items():
        is_nested = isinstance(entry, Mapping) and entry and not _WORDS & set(entry)
        flat |= {f"{key}.{inner}": one for inner, one in flat_uncertain(entry).items()} if is_nested else {key: entry}
    return flat


@dataclass(frozen=True)
class Distribution:
    """One key's distribution. Its numbers are in the unit of `like`, if the key has one."""

    shape: str
    numbers: Mapping[str, float]
    like: Quantity | None
    #: What the key accepts, to which a normal or log-normal distribution is cut.
    span: tuple[float, float]
    is_whole: bool
    #: The sd as it was given, if that is in percent and the mean is not. It may be meant as a share of the mean.
    doubtful_percentage: float | None = None
    #: By other key: the correlation between the two keys' normal scores.
    correlations: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def read(cls, given: Any, measure: Measure) -> "Distribution":
        """Check an entry of the table. Raises `InputError`."""
        if isinstance(given, list | tuple) and len(given) == 2:
            given = {"distribution": "uniform", "low": given[0], "high": given[1]}
        if not isinstance(given, Mapping) or "distribution" not in given:
            raise InputError('needs [low, high], or a table such as { distribution = "normal", mean = ..., sd = ... }.')
        shape, one = known_name(given["distribution"], SHAPES), replace(measure, words=())
        if set(given) - {CORRELATION} != {"distribution", *SHAPES[shape]}:
            raise InputError(
                f"a {shape} distribution needs {', '.join(SHAPES[shape])}, and nothing else but a {CORRELATION}."
            )
        values = {name: one.read_one(given[name]) for name in SHAPES[shape] if name not in ("sd", "factor")}
        first = next(iter(values.values()))
        like = first if isinstance(first, Quantity) else None

        def number(value: Any) -> float:
            if like and isinstance(value, Quantity) and value.base != like.base:
                raise InputError(MIXED_UNITS)
            return like.number_for(float(value)) if like else float(value)

        numbers = {name: number(value) for name, value in values.items()}
        if "sd" in given:
            # A spread is a difference, so the zero of its unit drops out: 2 degC is 2 K.
            anything = replace(one, low=-math.inf, high=math.inf, whole=False)
            spread = anything.read_one(given["sd"])
            numbers["sd"] = number(spread) - (number(anything.read_one(f"0 {spread.unit}")) if like else 0.0)
        if "factor" in given:
            numbers["factor"] = replace(FACTOR, low=1.0).read_one(given["factor"])
        _check_numbers(shape, numbers)
        high = number(measure.high) if math.isfinite(measure.high) else math.inf
        doubtful = _percentage(given.get("sd")) if _percentage(given.get("mean")) is None else None
        return cls(shape, numbers, like, (number(measure.low), high), measure.whole, doubtful, _correlations(given))

    def check_unambiguous(self) -> None:
        """Raise `InputError` if the samples would rest on a guess. A case that is not sampled needs no such check."""
        if percentage := self.doubtful_percentage:
            relative, absolute = percentage / 100 * self.numbers["mean"], self.numbers["sd"]
            raise InputError(
                f"an sd of {percentage:g} % is ambiguous. For that share of the mean, write "
                f"{self._written(relative)}; for percentage points, {self._written(absolute)}."
            )
        if self.shape.startswith("log") and self.like and self.like.number_for(0.0) != 0:
            raise InputError(
                f"a {self.shape} distribution depends on where its scale starts, and the zero of {self.like.unit} is "
                "arbitrary. Use a uniform, triangular or normal one, or give the temperatures in K."
            )

    def _written(self, number: float) -> str:
        return f'"{number:.4g} {self.like.unit}"' if self.like else f"{number:.4g}"

    def value(self, number: float) -> Any:
        """A sample as a case would give it."""
        return f"{number:.15g} {self.like.unit}" if self.like else round(number) if self.is_whole else number


def _correlations(given: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(others := given.get(CORRELATION, {}), Mapping):
        raise InputError(f'its {CORRELATION} needs a table of other keys, such as {{ "draw.salinity" = 0.8 }}.')
    return {key: _COEFFICIENT.read_one(size) for key, size in flat_uncertain(others).items()}


def _percentage(given: Any) -> float | None:
    """The number of a valid value that is in percent. `wt%` does not count, as it can only be a salinity."""
    found = _PERCENTAGE.fullmatch(unicodedata.normalize("NFKC", str(given)))
    return float(found[1]) if found else None


def _check_numbers(shape: str, numbers: Mapping[str, float]) -> None:
    if "low" in numbers and not numbers["low"] < numbers["high"]:
        raise InputError("its low end must lie below its high end.")
    if "mode" in numbers and not numbers["low"] <= numbers["mode"] <= numbers["high"]:
        raise InputError("its mode must lie between its ends.")
    if numbers.get("sd", 1.0) <= 0:
        raise InputError("its sd must be above zero.")
    if shape.startswith("log") and min(numbers.values()) <= 0:
        raise InputError(f"a {shape} distribution needs values above zero.")
