"""The result of a simulation or an optimization."""

import json
from functools import cached_property
from pathlib import Path

import pandas as pd

from pro_flowsheet.errors import InputError
from pro_flowsheet.files import PathLike
from pro_flowsheet.plant.results.record import Record

FORMAT_VERSION = 1
_ALWAYS = ("case", "streams", "profiles", "elements", "losses_W", "checks", "warnings")


class Result(Record):
    """A solved and checked plant, as `simulate` and `optimize` return it.

    Its keys read as `result["net_power_W"]` or `result.net_power_W`, and a key's suffix is its unit. `keys()` lists
    them, and the manual's page on results explains each. The attributes `streams`, `profiles`, `elements` and `losses`
    are DataFrames. `case` is the case at the operating point, so any study can start from a result.

    Args:
        data: The keys, as `to_dict` gives them. To read a file, use `load_result`.
        case: Stands in for the case in `data`, which has only the names of any Python functions.

    Raises:
        KeyError: For an item that this plant lacks, such as a desalination plant's key in a power plant. As an
            attribute, that is an `AttributeError`; `get` gives a default instead.

    Example:
        >>> import pro_flowsheet as pro
        >>> result = pro.simulate("river_sea")
        >>> round(result.net_power_W, 1), round(result["stages"][0]["draw_pressure_bar"], 1)
        (57.1, 14.0)
        >>> round(float(result.streams["flow_m3_h"].iloc[0]), 2)
        0.5
    """

    def __repr__(self) -> str:
        return (
            f"<Result of {self['configuration']}: net power {self['net_power_W']:.5g} W, {len(self['warnings'])} "
            "warnings>"
        )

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
    """Read a result that `Result.save`, `--save FILE.json` or `--json` wrote. Nothing is solved again.

    Args:
        path: The JSON file.

    Returns:
        The result, with every key and table as it was saved.

    Raises:
        InputError: If the file cannot be read, is not the result of one simulation or optimization, or comes from a
            later release with a newer format.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.simulate("river_sea").save("plant.json")
        >>> round(pro.load_result("plant.json").power_density_W_m2, 2)
        3.81
    """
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
