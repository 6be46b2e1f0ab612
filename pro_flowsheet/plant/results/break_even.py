"""Whether a plant pays, read from its result."""

from collections.abc import Mapping
from typing import Any

from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.currencies import USD
from pro_flowsheet.plant.case.metrics import money_key


def pro_npv(summary: Mapping[str, Any]) -> float:
    """A plant's net present value, without what any change to its SWRO design is worth."""
    return float(summary.get(money_key("pro_npv_USD", summary), summary[money_key("npv_USD", summary)]))


def paying_prices(summary: Mapping[str, Any], design: str = "This design") -> Note:
    """The prices at which a plant's net present value would be zero.

    They hold for that one design. One that is optimized for other prices can pay sooner.
    """
    electricity, membrane = (
        summary[money_key(key, summary)] for key in ("paying_electricity_USD_kWh", "paying_membrane_USD_m2")
    )
    code = "no_paying_price" if electricity is None else "paying_electricity" if membrane is None else "paying_prices"
    return warning(
        code, design=design, electricity=electricity, membrane=membrane, currency=summary.get("currency", USD)
    )
