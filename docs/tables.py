"""The directives `case-keys`, `metrics` and `catalogue`, which write the reference's tables from the package itself."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from docutils.nodes import Node
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from pro_flowsheet.plant.case.catalogue import catalogue
from pro_flowsheet.plant.case.keys import dotted
from pro_flowsheet.plant.case.meanings import MEANINGS
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.plant.case.reference import described_tables

NEEDS = {
    "product": "desalination",
    "machines": "machines",
    "stage": "a PRO stage",
    "existing": "`[swro.existing]`",
    "periods": "periods",
}
KINDS = {"membranes": "Membranes", "elements": "PRO elements", "ro_elements": "Reverse osmosis elements"}


def section(title: str, text: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """A title, a paragraph and a table, as lines of reStructuredText."""
    yield from (title, "-" * len(title), "", text, "", ".. list-table::", "   :header-rows: 1", "")
    for row in (header, *rows):
        yield from (f"   {' ' if column else '*'} - {cell}" for column, cell in enumerate(row))
    yield ""


class CaseKeys(SphinxDirective):
    def run(self) -> list[Node]:
        self.env.note_reread()  # the package may change while the page does not
        lines = []
        for table in described_tables():
            rows = [(f"`{key.name}`", key.meaning, key.accepts, key.default) for key in table.keys]
            title = f"[{table.name}]" if table.name else "Top level"
            lines += section(title, table.meaning, ("Key", "Meaning", "Takes", "Default"), rows)
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


class Metrics(SphinxDirective):
    def run(self) -> list[Node]:
        self.env.note_reread()  # the package may change while the page does not
        lines = []
        for group, metrics in groupby(METRICS.values(), lambda one: one.group):
            rows = [
                (f"`{one.key}`", f"{one.label}. {MEANINGS[one.name]}", one.sense or "", needs_of(one.needs))
                for one in metrics
            ]
            lines += section(group.capitalize(), "", ("Key", "Meaning", "As an objective", "Needs"), rows)
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


class Catalogue(SphinxDirective):
    def run(self) -> list[Node]:
        lines = []
        for kind, title in KINDS.items():
            rows = [
                (f"`{name}`", keys_of(entry), f"{entry['description']} {entry['source']}")
                for name, entry in catalogue(kind).items()
            ]
            lines += section(title, "", ("Name", "Keys", "Description and source"), rows)
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def keys_of(entry: dict[str, object]) -> str:
    (table,) = (value for value in entry.values() if isinstance(value, dict))
    return "; ".join(f"`{key}` {value}" for key, value in dotted(table).items())


def needs_of(parts: Iterable[str]) -> str:
    return ", ".join(NEEDS.get(part, part) for part in parts)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("case-keys", CaseKeys)
    app.add_directive("metrics", Metrics)
    app.add_directive("catalogue", Catalogue)
    return {"parallel_read_safe": True}
