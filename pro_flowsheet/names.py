"""Find the name that a user means, however it is capitalized or joined: `Counter-current` is `counter_current`."""

import re
import unicodedata
from collections.abc import Collection, Mapping

from pro_flowsheet.errors import InputError, suggest


def find_name(given: object, names: Collection[str], aliases: Mapping[str, str] | None = None) -> str | None:
    """The one of `names` that is meant, or None. `aliases` maps other words, such as `AL-DS`, to those names."""
    if not isinstance(given, str):
        return None
    if given in names:
        return given
    spellings = {name: name for name in names} | dict(aliases or {})
    meant = {name for spelling, name in spellings.items() if _letters(spelling) == _letters(given)}
    return meant.pop() if len(meant) == 1 else None


def known_name(given: object, names: Collection[str], aliases: Mapping[str, str] | None = None, key: str = "") -> str:
    """As `find_name`, but an unknown word raises `InputError`, which starts with `key` and lists the names."""
    name = find_name(given, names, aliases)
    if name is None:
        problem = f"{given!r} is not known. {suggest(str(given), [*names, *(aliases or ())])}"
        raise InputError(f"{key}: {problem}" if key else problem)
    return name


def _letters(word: str) -> str:
    return re.sub(r"[\s_\-\N{EN DASH}]", "", unicodedata.normalize("NFKC", word)).casefold()
