"""The result of a simulation or an optimization."""

import json
from functools import cached_property
from html import escape
from pathlib import Path

import pandas as pd

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.results.record import Record

FORMAT_VERSION = 1
_ALWAYS = ("case", "streams", "profiles", "elements", "losses_W", "checks", "warnings")


class Result(Record):
    """A solved and checked plant. A key's suffix is its unit.

    Keys read as `result["net_power_W"]` or `result.net_power_W`. The attributes `streams`, `profiles`, `elements`
    and `losses` are DataFrames, and `case` is the case at the operating point.
    """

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
