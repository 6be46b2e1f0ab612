"""Bring every price of a case into its one currency, at the rates that it gives."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.base import BadKeyError
from pro_flowsheet.plant.case.costs import DEFAULT_COSTS
from pro_flowsheet.plant.case.currencies import currency_in
from pro_flowsheet.plant.case.quantities import Quantity

if TYPE_CHECKING:
    from pro_flowsheet.plant.case.schema import Case

#: The tables that can hold a price, besides `[costs]`.
_PRICED_TABLES = ("cleaning", "layouts")


def foreign_prices(case: "Case") -> dict[str, str]:
    """The currency of each price that is not in the case's own, by its key. Nothing costs the same in any."""
    found = {f"costs.{key}": currency for key, currency in case.costs.currencies.items()}
    if any(getattr(case, table) for table in _PRICED_TABLES):
        for key, value, _ in case.entries():
            if key.startswith(_PRICED_TABLES) and isinstance(value, Quantity) and value.si:
                found[key] = currency_in(value.base) or case.currency
    own = case.currency
    return {key: currency for key, currency in found.items() if currency != own}


def exchange_factors(case: "Case") -> dict[str, float]:
    """What each of those prices is multiplied by."""
    rates = case.costs.exchange_rates
    return {key: rates[currency].si for key, currency in foreign_prices(case).items()} if rates else {}


def check_currencies(case: "Case") -> None:
    """Raise `BadKeyError` if a price is in another currency than the case's, and has no rate."""
    lacking = {key: code for key, code in foreign_prices(case).items() if code not in (case.costs.exchange_rates or ())}
    if not lacking:
        return
    key, currency = next(iter(lacking.items()))
    is_default = key.startswith("costs.") and case.get(key) == getattr(DEFAULT_COSTS, key.partition(".")[2], None)
    others = [other for other in lacking if other != key and lacking[other] == currency]
    raise BadKeyError(
        key,
        f"{'its default of ' if is_default else ''}{case.get(key)} is in {currency}"
        + (f", as are {', '.join(others)}" if others else "")
        + f", but the case counts money in {case.currency}. Give {'them' if others else 'it'} in {case.currency}, or "
        f'give what one {currency} is worth, as in costs.exchange_rates.{currency} = "1.0 {case.currency}".',
    )


def unused_rates(case: "Case") -> Iterator[Note]:
    """A warning for each exchange rate that converts no price."""
    for currency in sorted(set(case.costs.exchange_rates or ()) - set(foreign_prices(case).values())):
        yield warning("rate_not_used", key=f"costs.exchange_rates.{currency}", currency=currency)
