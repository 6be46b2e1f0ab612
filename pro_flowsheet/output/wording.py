"""Put the names of layouts, units and keys into words, for a reader who has never seen a case file."""

import re

from markupsafe import Markup, escape

from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS, kind_word

_ABBREVIATIONS = {"ro", "pro", "swro", "px", "hp", "uf"}
#: A flag, or a word that underscores or dots may join to others, perhaps with the number of a list's entry.
_NAME = re.compile(
    r"((?<![\w-])--[a-z][a-z-]*|(?<![\w.])[A-Za-z][A-Za-z0-9]*(?:(?:_+|\.(?=[a-z]\w))[A-Za-z0-9]+)*(?:\[\d+\])?)"
)
_OWN_LAYOUTS_TABLE = re.compile(r"^layouts\.[\w-]+\.(units\.)?")


def _words(name: str) -> str:
    words = re.findall(r"[^._\[\]]+", _OWN_LAYOUTS_TABLE.sub("", name))
    return " ".join(word.upper() if word in _ABBREVIATIONS else word for word in words)


def _capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(name: str) -> str:
    """A unit's name or a key as a label, such as "RO exchanger" or "Module element area"."""
    return _capitalized(_words(name))


class Wording:
    """How one page speaks of names. `own_layouts` are those that its case defines."""

    def __init__(self, own_layouts: frozenset[str] = frozenset()) -> None:
        # A layout whose name is a plain word, as "module" is, needs no other.
        self._layouts = {name: one.description for name, one in CONFIGURATIONS.items() if "_" in name or name == "swro"}
        self._layouts |= {name: _words(name) for name in own_layouts}

    def label(self, name: str) -> str:
        """A layout or a key, where there is no markup: on a plot."""
        return _capitalized(self._layouts.get(name) or _words(name))

    def prose(self, text: str) -> Markup:
        """Layouts and units are put in words. A key or a flag, which is there to be typed, is set as code."""
        pieces = _NAME.split(text)
        return Markup().join(
            self._name(piece, place == 1 and not pieces[0]) if place % 2 else piece
            for place, piece in enumerate(pieces)
        )

    def cell(self, text: str) -> Markup:
        """The first of a row. If that is just a layout or a key, it has both its words and its name."""
        if text in self._layouts or (_NAME.fullmatch(text) and "." in text):
            return Markup("{} <code>{}</code>").format(self.label(text), text)
        return self.prose(_capitalized(text) if text in UNIT_KINDS else text)

    def _name(self, name: str, starts: bool) -> Markup:
        if words := self._layouts.get(name):
            return Markup("<i>{}</i>").format(_capitalized(words) if starts else words)
        if name.isalnum():
            return escape(name)
        if "." not in name and kind_word(name) in (*UNIT_KINDS, "intake", "pass", "booster"):
            return escape(in_words(name) if starts else _words(name))
        return Markup("<code>{}</code>").format(name)
