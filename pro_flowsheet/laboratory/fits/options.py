"""Read the statistical arguments that `fit` and `calibrate` share."""

from dataclasses import replace
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.fits.noise import Noise
from pro_flowsheet.plant.case.quantities import FRACTION, Measure

CONFIDENCE = replace(FRACTION, meaning="a confidence level", low=0.5, high=0.999, from_low=True)


def read_option(name: str, given: object, measure: Measure) -> Any:
    """One value, or an `InputError` that names the argument."""
    try:
        return measure.read_one(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_noise(name: str, given: object, reading: Measure) -> Noise | None:
    """A standard deviation that is a percentage of each reading, or has the readings' kind of unit."""
    if given is None:
        return None
    if isinstance(given, str) and given.strip().endswith("%"):
        return Noise(read_option(name, given, FRACTION), relative=True)
    measure = replace(reading, meaning=f"a percentage, or {reading.meaning}", low=0.0, from_low=False)
    size = read_option(name, given, measure)
    # A deviation is a difference, so the zero of its unit drops out: 0.2 degC is 0.2 K.
    zero = float(measure.or_zero().read_one(f"0 {size.unit}")) if measure.bases else 0.0
    return Noise(float(size) - zero, relative=False)
