"""The result of a simulation or an optimization."""

import json
from collections.abc import Iterator, KeysView
from copy import deepcopy
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from pro_flowsheet.case import Case
from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.files import PathLike, write_text

FORMAT_VERSION = 1
_ALWAYS = ("case", "streams", "profiles", "elements", "losses_W", "checks", "warnings")


class Result:
    """A solved and checked plant. A key's suffix is its unit.

    Keys read as `result["net_power_W"]` or `result.net_power_W`. The attributes `streams`, `profiles`, `elements`
    and `losses` are DataFrames, and `case` is the case at the operating point.
    """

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

    def __repr__(self) -> str:
        return (
            f"<Result of {self['configuration']}: net power {self['net_power_W']:.5g} W, {len(self['warnings'])} "
            "warnings>"
        )

    def _repr_html_(self) -> str:
        figures = {
            key: value for key, value in self._data.items() if isinstance(value, float | None) and key != "objective"
        }
        stages = pd.DataFrame(self["stages"], index=[f"stage {n}" for n in range(1, len(self["stages"]) + 1)]).T
        tables = pd.Series(figures, dtype=float).to_frame(self["configuration"]), stages, self.losses
        cells = "".join(
            table.to_html(float_format="{:.5g}".format, na_rep="none") for table in tables if not table.empty
        )
        notes = "".join(
            f"<li>{escape(note)}</li>" for key in ("active_bounds", "violations", "warnings") for note in self[key]
        )
        if unread := self.get("unread_keys"):
            notes += f"<li>Given but not read: {escape(', '.join(unread))}.</li>"
        layout = "display: flex; flex-wrap: wrap; gap: 2em; align-items: flex-start"
        return f'<b>{escape(self["title"])}</b><div style="{layout}">{cells}</div><ul>{notes}</ul>'

    @cached_property
    def case(self) -> Case:
        """The case at this operating point; simulating it gives this result again."""
        return self._case or Case.from_dict(self["case"], self.get("unread_keys", ()))

    @cached_property
    def streams(self) -> pd.DataFrame:
        """One row for each stream of the flowsheet."""
        return pd.DataFrame(self["streams"]).set_index("stream")

    @cached_property
    def profiles(self) -> pd.DataFrame:
        """One row for each point along each stage."""
        return pd.DataFrame(self["profiles"])

    @cached_property
    def elements(self) -> pd.DataFrame:
        """One row for each element of one vessel, in the draw's order."""
        return pd.DataFrame(self["elements"])

    @cached_property
    def losses(self) -> pd.DataFrame:
        """One row for each cause of loss, with its share of the reversible power."""
        table = pd.DataFrame({"loss_W": self["losses_W"]}).rename_axis("cause")
        return table.assign(share_of_reversible=table["loss_W"] / (self["reversible_power_W"] or float("nan")))

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data that JSON can hold."""
        return deepcopy(self._data)

    def save(self, path: PathLike) -> None:
        """Write the result as JSON, for `load_result`."""
        write_text(path, json.dumps(self._data, allow_nan=False) + "\n")


def load_result(path: PathLike) -> Result:
    """Read a result that `Result.save` or `--json` wrote."""
    try:
        data = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    version = data.get("format_version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}; this release reads up to {FORMAT_VERSION}. Upgrade it."
        )
    if version != FORMAT_VERSION or any(key not in data for key in _ALWAYS):
        raise InputError(f"{path}: not the saved result of one simulation or optimization.")
    return Result(data)
