"""Hold what a year reports of each of many periods in little memory."""

import pickle
import sys
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

from pro_flowsheet.notes import as_data, notes_in
from pro_flowsheet.plant.case.currencies import in_dollars
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.plant.flowsheets.ledger import Ledger

_MONEY = {
    "currency",
    "unit_costs",
    "cost_assumptions",
    *(one.key for one in METRICS.values() if one.group in ("costs", "returns")),
}


def _with_shared_texts(data: Any) -> Any:
    """A copy of plain data in which like texts are one object. What comes from a worker has its own of every key."""
    if type(data) is dict:
        return {sys.intern(key): one if type(one) is float else _with_shared_texts(one) for key, one in data.items()}
    if type(data) is list:
        return [_with_shared_texts(one) for one in data]
    return sys.intern(data) if type(data) is str else data


class Packed(Mapping[str, Any]):
    """A dictionary in a fraction of its size. Each look-up unpacks it, so take a `copy` to read much."""

    __slots__ = ("_bytes",)

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._bytes = pickle.dumps(data)

    def copy(self) -> dict[str, Any]:
        """The dictionary, which shares only its texts with any other."""
        return dict(_with_shared_texts(pickle.loads(self._bytes)))

    def __getitem__(self, key: str) -> Any:
        return self.copy()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.copy())

    def __len__(self) -> int:
        return len(self.copy())


def reported(summary: Mapping[str, Any]) -> Packed:
    """A period's summary without its money, which supposes a whole year at its one point."""
    if isinstance(summary, Packed):
        return summary
    own = {key: value for key, value in summary.items() if not _is_money(key)}
    if any(note["code"] == "does_not_pay" for note in own["notes"]):
        own |= as_data(note for note in notes_in(own) if note.code != "does_not_pay")
    return Packed(own)


def with_shared_groups(ledger: Ledger[float]) -> Ledger[float]:
    """The same, with one object for each group of entries that is as in the last periods. Most of the costs are."""
    return Ledger(**{name: _shared_group(tuple(group.items())) for name, group in vars(ledger).items()})


@lru_cache(maxsize=32)
def _shared_group(entries: tuple[tuple[str, float], ...]) -> dict[str, float]:
    return {sys.intern(key): number for key, number in entries}


@cache
def _is_money(key: str) -> bool:
    return in_dollars(key) in _MONEY
