"""What the results of all studies share: keys that read as items or as attributes, and JSON."""

import json
from collections.abc import Iterator, KeysView
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pro_flowsheet.display import Displayed
from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.files import PathLike, write_text
from pro_flowsheet.notes import as_data, notes_in
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import Metric, metrics_in

if TYPE_CHECKING:
    import pandas as pd


class Record(Displayed):
    """Plain data, with the case that it came from. A key's suffix is its unit."""

    #: Results that an earlier release pickled have none.
    _case: Case | None = None

    def __init__(self, data: dict[str, Any], case: Case | None = None) -> None:
        """`case` stands in for the one in `data`, which has only the names of any Python functions."""
        self._data, self._case = data, case

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data,)  # a user's function may not pickle

    def __getitem__(self, key: str) -> Any:
        return self._data[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    # It has no length and is no Mapping, or pandas would print the whole of it in the table of `compare`.
    def __contains__(self, key: object) -> bool:
        return key in self._data

    def keys(self) -> KeysView[str]:
        """The result's keys."""
        return self._data.keys()

    def get(self, key: str, default: Any = None) -> Any:
        """A key's value, or a default if this kind of result lacks the key."""
        return self._data.get(key, default)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._data:
            raise AttributeError(f"a result has no {name!r}. {suggest(name, self._data)}")
        return self._data[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]

    @cached_property
    def case(self) -> Case:
        """The case as it was solved, with whatever was decided."""
        return self._case or Case.from_dict(self["case"], self.get("unread_keys", ()))

    @cached_property
    def cash_flow(self) -> "pd.DataFrame":
        """One row for each year of the project. Raises `InputError` for a result that has no money in it."""
        import pandas as pd

        if "years" not in self:
            raise InputError("this result has no cash flow. That of a plant with machines has, if it is run again.")
        return pd.DataFrame(self["years"]).set_index("year")

    @property
    def notes(self) -> list[dict[str, Any]]:
        """Each violation, warning and active bound: its `kind`, `code`, `key`, `unit`, `side`, `value` and `text`."""
        return self._data.get("notes") or as_data(notes_in(self._data))["notes"]

    def figure(self, name: str) -> Any:
        """The value of a metric by its name, such as "npv", whatever the currency. None if the result lacks it."""
        return self.get(self.metric(name).key)

    def metric(self, name: str) -> Metric:
        """The `Metric` of a name, such as this result's `objective`, with its key, label and unit."""
        return metrics_in(self)[name]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data that JSON can hold."""
        return deepcopy(self._data)

    def save(self, path: PathLike) -> None:
        """Write everything as JSON. The file also serves as a case.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Raises:
            InputError: If the file cannot be written, or is named as a spreadsheet, which `save_table` writes.
        """
        if Path(path).suffix.lower() in (".xlsx", ".csv"):
            raise InputError(f"{path}: save writes JSON. For a spreadsheet, use pro_flowsheet.save_table.")
        write_text(path, json.dumps(self._data, allow_nan=False) + "\n")
