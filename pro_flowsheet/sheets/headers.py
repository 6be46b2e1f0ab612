"""Tell which of a caller's names a column's header stands for, and in what unit."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from pro_flowsheet.plant.case.units import is_unit
from pro_flowsheet.readers.decoding import NARROW

_NAME = r"(?P<name>[^][(),/]+?(?:\[\d{1,6}\]){0,2})"
_FORMS = tuple(
    re.compile(_NAME + unit)
    for unit in (r"(?P<unit>)", r" ?\((?P<unit>.*)\)", r" ?\[(?P<unit>.*)\]", r" ?[,/] ?(?P<unit>.+)")
)
_LONGEST = 200
#: A column such as pH or silica is more likely a record that is carried along than one of these keys cut short.
_OF_CHEMISTRY = re.compile(r"\.(analysis|max_saturation|acid)\b")


def split_header(header: str) -> tuple[str, str]:
    """The name and unit of `name (unit)`, `name [unit]`, `name, unit` or `name / unit`."""
    header = " ".join(header.translate(NARROW).split())
    for form in _FORMS if len(header) <= _LONGEST else ():
        if found := form.fullmatch(header):
            return found["name"].strip(), plain_unit(found["unit"])
    return header, ""


def plain_unit(text: str) -> str:
    """A unit without the brackets around it; the signs for "no unit" give an empty string."""
    text = text.strip()
    if re.fullmatch(r"\((?:[^()]|\([^()]*\))*\)|\[.*\]", text):
        text = text[1:-1].strip()
    return "" if text in ("-", "1", "\N{EN DASH}") else text


def is_note(header: str) -> bool:
    """Whether a header says that its column is only carried along."""
    return folded(header).startswith("note")


def folded(name: str) -> str:
    """A name without what makes no difference to it."""
    return re.sub(r"[\s._\"'-]+", "_", unicodedata.normalize("NFKC", name).casefold().strip("# \"'"))


class Names:
    """The names that a caller knows. Letter case, and dots, spaces, hyphens or underscores, make no difference."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {folded(name): name for name in names}

    def __iter__(self) -> Iterator[str]:
        return iter(self._names.values())

    def find(self, header: str) -> tuple[str, str] | None:
        """The name that a header stands for, with its entry number if it has one, and the header's unit."""
        name, unit = split_header(header)
        if known := self._known(name):
            return known, unit
        # A unit may also follow as in a result's keys, `draw_flow_m3_h`, or after a space.
        for gap in reversed(list(re.finditer(r"[_ ]", header[:_LONGEST]))):
            if known := self._known(header[: gap.start()]):
                rest = header[gap.end() :].removeprefix("in ")
                for unit in filter(is_unit, (rest, rest.replace("_", "/"))):
                    return known, unit
        return None

    def _known(self, name: str) -> str | None:
        stem, bracket, entry = name.partition("[")
        known = self._names.get(folded(stem))
        return known + bracket + entry if known and re.fullmatch(r"(\[\d+\])*", bracket + entry) else None

    def objection(self, header: str) -> str | None:
        """Why a header that stands for no name cannot be an extra column's, as the rest of a sentence about it."""
        meant = self.resembling(header)
        return f"is not known. Did you mean {' or '.join(map(repr, meant))}?" if meant else None

    def shown(self, header: str) -> str:
        """The header that a column is given."""
        return header

    def resembling(self, header: str) -> list[str]:
        """The names that an unknown header may have been meant for."""
        name = split_header(header)[0][:_LONGEST].partition("[")[0]
        plain, words = folded(name), folded(name).split("_")
        nested = (known for known in self._names.values() if "." in known and not _OF_CHEMISTRY.search(known))
        if ends := [known for known in nested if _ends_with(known, plain)]:
            return [known for known in ends if known.count(".") == min(other.count(".") for other in ends)]
        if reordered := [known for key, known in self._names.items() if sorted(key.split("_")) == sorted(words)]:
            return reordered
        dotted = "." in name and any(
            known.startswith(name.lower().split(".")[0] + ".") for known in self._names.values()
        )
        close = get_close_matches(plain, self._names, n=1, cutoff=0 if dotted else 0.86)
        for end in range(len(words) - 1, max(1, len(words) - 4), -1):  # it may end in a unit
            if not close and is_unit("/".join(re.split(r"[\s._-]+", name)[end:])):
                close = get_close_matches("_".join(words[:end]), self._names, n=1, cutoff=0.86)
        return [self._names[key] for key in close]


def _ends_with(known: str, plain: str) -> bool:
    parts = known.split(".")
    return any(folded(".".join(parts[start:])) == plain for start in range(1, len(parts)))
