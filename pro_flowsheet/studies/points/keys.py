"""The keys that a sweep can change, and the headers that are too like a key to be carried as notes."""

import re
from difflib import SequenceMatcher, get_close_matches

from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.costs import lump_sum_measure
from pro_flowsheet.plant.case.keys import BOUNDS, fields_of, numeric_keys, split_entry, word_keys
from pro_flowsheet.plant.case.layouts import is_fraction_key
from pro_flowsheet.plant.case.parameters import split_parameter_key
from pro_flowsheet.plant.case.ratings import rating_measure
from pro_flowsheet.sheets.headers import Names, split_header

NUMERIC_KEYS = tuple(key for key in numeric_keys(Case) if key != "format_version")
WORD_KEYS = {key: words for key, words in word_keys(Case).items() if key != "optimize.objective"}
SWITCH_KEYS = tuple(key for key, field in fields_of(Case) if field.annotation is bool)
SWEEP_KEYS = (*NUMERIC_KEYS, *WORD_KEYS, *SWITCH_KEYS)
#: A `title` only labels its row, as any note does.
_CASE_KEYS = tuple(key for key, _ in fields_of(Case) if key != "title")
_FIXED_KEYS = tuple(key for key in _CASE_KEYS if key not in SWEEP_KEYS)
_NOT_SWEPT = "which cannot be swept. Set it in the case or with --set."
_FRACTION_FORM = "Of a layout, sweep layouts.NAME.fractions.SPLIT or layouts.NAME.units.UNIT.PARAMETER."
_BOUND_FORM = f"Write {BOUNDS}KEY[1] for the lower bound of a numeric key, or {BOUNDS}KEY[2] for the upper."
#: Two letters swapped in a word of four leave it this much alike.
_TYPO_LIKENESS = 0.75
#: As in `temp`; anything shorter begins too many other words.
_SHORTEST_ABBREVIATION = 4


def bounded_key(key: str) -> str | None:
    """The key that an end of a pair of bounds belongs to, as `feed.flow` for `optimize.bounds.feed.flow[2]`."""
    return split_entry(key.removeprefix(BOUNDS))[0] if key.startswith(BOUNDS) else None


class KeyHeaders(Names):
    """A header that starts like a key of a case takes effect or is refused."""

    def __init__(self, *others: str) -> None:
        super().__init__([*others, *SWEEP_KEYS, *(BOUNDS + key for key in NUMERIC_KEYS)])

    def find(self, header: str) -> tuple[str, str] | None:
        found = super().find(header)
        names_no_end = found and found[0].startswith(BOUNDS) and not found[0].endswith(("[1]", "[2]"))
        return None if names_no_end else found

    def _known(self, name: str) -> str | None:
        key = bounded_key(name) or name
        is_named = is_fraction_key(key) or split_parameter_key(key) or rating_measure(name) or lump_sum_measure(name)
        return name if is_named else super()._known(name)

    def objection(self, header: str) -> str | None:
        name = split_header(header)[0]
        words = _words(name)
        if "." in name and {"fraction", "fractions"} & set(name.casefold().split(".")[:-1]):
            return f"is not known. {_FRACTION_FORM}"
        if not (alike := [key for key in _CASE_KEYS if _starts_like(words, _words(key))]):
            if words and _is_like(words[0], "optimize") and (len(words) > 1 or words[0] == "optimise"):
                return f"is not known. {_BOUND_FORM}"
            ending = next((key for key in _FIXED_KEYS if _words(key.rpartition(".")[2]) == words), None)
            return f"looks like {ending}, {_NOT_SWEPT}" if ending else super().objection(header)
        key = get_close_matches(".".join(words), alike, n=1, cutoff=0)[0]
        if len(words) == 1 and "." in key:
            return f"names a table of the case, and not one of its keys, such as {alike[0]!r}."
        if key == "optimize.bounds":
            return f"names no end of a key's bounds. {_BOUND_FORM}"
        if key == "ratings":
            return "is not known. Write ratings.UNIT.flow or ratings.UNIT.power."
        if key == "layouts":
            return f"is not known. {_FRACTION_FORM}"
        if key in _FIXED_KEYS:
            return f"starts like {key}, {_NOT_SWEPT}"
        return f"is not known. Did you mean {key!r}?"


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def _starts_like(words: list[str], key: list[str]) -> bool:
    """Whether a header begins with a key's first two words, or nearly. One word alone must be exact."""
    if len(words) < 2 or len(key) < 2:
        return words[:1] == key[:1] and words != ["format"]  # which is no table, but half of format_version
    return _is_like(words[0], key[0]) and _is_like(words[1], key[1])


def _is_like(word: str, meant: str) -> bool:
    shorter, longer = sorted((word, meant), key=len)
    if len(shorter) >= _SHORTEST_ABBREVIATION and longer.startswith(shorter):
        return True
    return SequenceMatcher(None, word, meant).ratio() >= _TYPO_LIKENESS
