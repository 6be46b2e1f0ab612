"""Read the values that a key takes in a grid: `5 to 25 bar by 2`, `1 to 100 m2 in 9 log points` or `1, 2, 5 bar`."""

import math
import re

import numpy as np

from pro_flowsheet.errors import InputError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(
    rf"(?P<start>{_NUMBER}) ?(?P<first>.*?) to (?P<stop>{_NUMBER}) ?(?P<unit>.*?)"
    rf"(?: ?\bby (?P<step>{_NUMBER}) ?(?P<last>.*)| ?\bin (?P<count>\d+)(?P<log> log)?(?: points?)?)?"
)
_FORMS = "Write '5 to 25 bar by 2', '5 to 25 bar in 11 points', '1 to 100 m2 in 9 log points' or '5, 10, 20 bar'."


def read_values(text: str, most: int) -> tuple[list[float] | list[str], str]:
    """The numbers of a range or the entries of a list, and the unit that holds for those without one."""
    text = " ".join(text.split())
    if found := _RANGE.fullmatch(text):
        units = {found[name] for name in ("first", "unit", "last") if found[name]}
        if len(units) > 1:
            raise InputError(f"{text!r} is not a range in one unit. {_FORMS}")
        return _spread(found, most), next(iter(units), "")
    if ":" in text or ".." in text or " to " in text:
        raise InputError(f"{text!r} is not a range. {_FORMS}")
    if re.search(r"\d,\d", text) and (text.count(",") == 1 or ", " in text or re.search(r"\d,0\d", text)):
        raise InputError(f"{text!r} is ambiguous. Use a decimal point, and put a space after each comma of a list.")
    entries = [entry.strip(" \"'") for entry in text.strip("[]").split(",")]
    if not all(entries):
        raise InputError(f"{text!r} has an empty entry. {_FORMS}")
    last = re.fullmatch(rf"{_NUMBER} ?(.*)", entries[-1])
    return entries, last[1] if last else ""


def _spread(found: re.Match[str], most: int) -> list[float]:
    start, stop = float(found["start"]), float(found["stop"])
    if not math.isfinite(stop - start):
        raise InputError(f"{found[0]!r} has no finite ends.")
    if found["count"]:
        count = float(found["count"])
    elif found["step"] or (start.is_integer() and stop.is_integer() and not (found["unit"] or found["first"])):
        step = abs(float(found["step"] or 1))
        if not 0 < step < math.inf:
            raise InputError(f"{found[0]!r} needs a step above zero.")
        count = np.floor(abs(stop - start) / step + 1e-9) + 1
        stop = start + math.copysign(step, stop - start) * (count - 1)
    else:
        raise InputError(f"{found[0]!r} needs a step or a number of points. {_FORMS}")
    if not 1 <= count <= most:
        raise InputError(f"{found[0]!r} gives {count:,.0f} points; a sweep takes from 1 to {most:,}.")
    if found["log"] and min(start, stop) <= 0:
        raise InputError(f"{found[0]!r}: log points need ends above zero.")
    numbers = (np.geomspace if found["log"] else np.linspace)(start, stop, int(count))
    return [float(f"{number:.13g}") for number in numbers]  # 3.3, not 3.3000000000000003
