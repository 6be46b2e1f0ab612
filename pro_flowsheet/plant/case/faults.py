"""Put what pydantic finds wrong with a table into words."""

from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.case.base import BadKeyError, Table
from pro_flowsheet.plant.case.keys import numeric_keys


def fault_of(table: type[Table], error: Any) -> str:
    """One entry of a `ValidationError`, with its dotted key."""
    path = [
        part
        for part in error["loc"]
        if isinstance(part, str) and part.replace("-", "_").isidentifier() and part != "str"
    ]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, BadKeyError):
        path.append(cause.key)
    key = ".".join(path)
    if isinstance(cause, InputError):
        return f"{key}: {cause}" if key else str(cause)
    if error["type"] == "missing":
        measure = numeric_keys(table).get(key)
        return f"{key}: missing." + (f" Give {measure.accepted()}" if measure else "")
    if error["type"] in ("model_type", "dict_type"):
        return f"{key or 'a case'}: must be a table, not {error['input']!r}."
    return f"{key}: {error['input']!r} is not accepted. {error['msg']}."
