"""The currencies that a price may be in, and money's place in a key or a unit."""

import re
from functools import lru_cache

#: That of the default prices, in which the bundled keys and units are written.
USD = "USD"
#: By their ISO 4217 codes. Each is a dimension of its own, so that none converts to another without a rate.
CURRENCIES = (
    USD, "AED", "ARS", "AUD", "BHD", "BRL", "CAD", "CHF", "CLP", "CNY", "COP", "CZK", "DKK", "DZD", "EGP", "EUR", "GBP",
    "HKD", "HUF", "IDR", "ILS", "INR", "IRR", "ISK", "JOD", "JPY", "KRW", "KWD", "MAD", "MXN", "MYR", "NGN", "NOK",
    "NZD", "OMR", "PEN", "PHP", "PKR", "PLN", "QAR", "RON", "RUB", "SAR", "SEK", "SGD", "THB", "TND", "TRY", "TWD",
    "UAH", "VND", "ZAR",
)  # fmt: skip
SYMBOLS = {"$": USD, "\N{EURO SIGN}": "EUR", "\N{POUND SIGN}": "GBP"}
_CODE = re.compile(rf"(?<![A-Za-z])[kMG]?({'|'.join(CURRENCIES)})(?![A-Za-z])")


@lru_cache(maxsize=1024)
def currency_in(text: str) -> str | None:
    """The currency of a unit such as "kEUR/year" or of a key such as "npv_EUR", if it has one."""
    found = _CODE.search(text)
    return found[1] if found else next((code for symbol, code in SYMBOLS.items() if symbol in text), None)


def in_currency(text: str, currency: str | None) -> str:
    """A key or a unit that is written in dollars, in another currency."""
    return text.replace(USD, currency) if currency else text


def in_dollars(text: str) -> str:
    """The reverse of that."""
    return text.replace(currency_in(text) or USD, USD)
