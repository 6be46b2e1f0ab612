"""Turn the options that Pyomo, IDAES and WaterTAP users pass into those of this IPOPT."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

#: WaterTAP's options, which act on the scaling that is done before IPOPT sees the problem.
_SCALING = ("ignore_variable_scaling", "ignore_constraint_scaling")
#: IDAES and WaterTAP pass these by default, so they cannot be refused. They concern the AMPL interface, IPOPT's own
#: scaling, or HSL's linear solvers, which the wheel lacks.
_FOREIGN = re.compile(r"halt_on_ampl_error|wantsol|nlp_scaling_(method|max_gradient|min_value)|ma\d\d_\w+")
_HSL_SOLVER = re.compile(r"ma\d\d")
#: IPOPT's own default, which gives a line for each iteration.
_PRINT_LEVEL = 5


def ipopt_options(given: Mapping[str, Any], logged: bool) -> tuple[dict[str, Any], list[str]]:
    """IPOPT's options for one solve, and the names of those that it cannot use. It prints only if it is `logged`."""
    # Pyomo's older interface marks with OF_ what goes to IPOPT by an options file.
    options = {key.removeprefix("OF_"): _typed(value) for key, value in given.items() if value is not None}
    ignored = [key for key in options if _FOREIGN.fullmatch(key)]
    if _HSL_SOLVER.fullmatch(str(options.get("linear_solver"))):
        ignored.append("linear_solver")
    if not logged and options.get("print_level"):
        ignored.append("print_level")
    options = {key: value for key, value in options.items() if key not in (*ignored, *_SCALING)}
    if logged:
        options.setdefault("print_level", options.get("file_print_level", _PRINT_LEVEL))
    return options, ignored


def _typed(value: Any) -> Any:
    """An executable gets its options as text, so users write numbers either way."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value
