"""Turn the bytes of a user's file into text, and never guess where a guess could change its meaning."""

import codecs
import re

from pro_flowsheet.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: Signs of units as Windows saves them: degrees, micro, squares, cubes and the hard space. In these places they can
#: be nothing else.
_UNIT_SIGNS = re.compile(rb"\xb0(?= ?[CF]\b)|\xb5(?=(?:m|g|S|L|mol)\b)|(?<=m)[\xb2\xb3](?![A-Za-z])|(?<=[ -~])\xa0")
#: East Asian keyboards type digits and brackets in full-width forms.
NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


def decode(raw: bytes, source: str, advice: str, encoding: str | None = None) -> str:
    """The text, with newlines as `\\n`. `encoding` holds only where the file has no byte-order mark."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding) or _unmarked(raw)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(f"encoding: {encoding!r} is not known. Give one such as cp1252, cp1250 or utf-8.") from None
    except UnicodeError as error:
        if encoding == "utf-8" and _UNIT_SIGNS.sub(b"", raw).isascii():
            return decode(raw, source, advice, "cp1252")
        line = len((raw[: getattr(error, "start", 0)] + b".").splitlines())
        raise InputError(
            f"{source}: line {line} is not {encoding.removesuffix('-sig').upper()} text. {advice}"
        ) from None
    if "\0" in text:
        raise InputError(f"{source}: holds NUL characters, so it is damaged or is not a text file.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _unmarked(raw: bytes) -> str:
    """UTF-16 without a mark shows in the zeros beside its Latin letters and digits."""
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > min(len(raw), 2000) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
