"""How a result shows in a notebook. The page is made by `output`, which no result may import, so it is handed in."""

from collections.abc import Callable

_page_of: Callable[[object], str | None] | None = None


def display_with(page_of: Callable[[object], str | None]) -> None:
    """Set the function that gives a result's HTML, or None where it has only its text."""
    global _page_of
    _page_of = page_of


class Displayed:
    """A result that Jupyter shows as tables and a plot."""

    def _repr_html_(self) -> str | None:
        return _page_of(self) if _page_of else None
