"""The ranges of pressure and salinity in which a membrane was tested, and the cell that it was fitted in."""

from typing import Any

from pydantic import PlainSerializer, PlainValidator

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.case.quantities import Measure, Quantity, written

#: The keys of `[membrane]` that hold one.
TESTED = ("tested_pressure", "tested_draw_salinity", "tested_feed_salinity")
TESTED_KEYS = tuple(f"membrane.{key}" for key in TESTED)
#: The keys of `[membrane]` that hold what a fit took for its cell, so that a coupon's curve can repeat it.
OF_THE_CELL = ("fitted_draw_film", "fitted_feed_film", "fitted_diffusivity")

#: The low and the high end, or nothing if they are not known.
Range = tuple[Quantity, ...]
#: One range for all stages, or one for each.
Ranges = Range | tuple[Range, ...] | None
AS_WRITTEN = PlainSerializer(written)


def one_recorded(measure: Measure) -> PlainValidator:
    """Accept a quantity that is only a record, and so is no number of the plant to sweep or to fit."""
    return PlainValidator(measure.read)


def ranges_of(measure: Measure) -> PlainValidator:
    """Accept a pair of quantities, or a list with a pair for each stage. An empty list stands for an unknown range."""
    pair = measure.each("range")

    def read_one(given: Any) -> Range:
        if not isinstance(given, list | tuple) or len(given) not in (0, 2) or None in given:
            raise InputError(f"needs a list of two values, the lowest and the highest, each {pair.accepted()}")
        return pair.read(given) if given else ()

    def read(given: Any) -> Ranges:
        if given is None:
            return None
        if not (isinstance(given, list | tuple) and is_per_stage(given)):
            return read_one(given)
        ranges = tuple(map(read_one, given))
        return ranges if len(ranges) > 1 else ranges[0]

    return PlainValidator(read)


def is_per_stage(ranges: Any) -> bool:
    """Whether a list holds a range for each stage, as opposed to the two ends of one."""
    return any(isinstance(entry, list | tuple) for entry in ranges)
