"""Turn the options that Pyomo, IDAES and WaterTAP users pass into those of this IPOPT."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

# These concern the AMPL interface, or a scaling that is done before IPOPT sees the problem.
_FOREIGN = ("halt_on_ampl_error", "nlp_scaling_method", "ignore_variable_scaling", "ignore_constraint_scaling")
# IDAES asks for HSL's linear solvers by default. The wheel has only MUMPS.
_HSL = re.compile(r"ma\d\d")


def ipopt_options(given: Mapping[str, Any], tee: bool, timelimit: float | None, logfile: Any) -> dict[str, Any]:
    """IPOPT's options for one solve. Only `tee` lets it print."""
    options = {key: _typed(value) for key, value in given.items() if key not in _FOREIGN and not _HSL.match(key)}
    if _HSL.match(str(options.get("linear_solver"))):
        del options["linear_solver"]
    options["print_level"] = options.get("print_level", 5) if tee else 0
    if timelimit is not None:
        options["max_wall_time"] = float(timelimit)
    if logfile is not None:
        options |= {"output_file": str(logfile), "file_print_level": options.get("file_print_level", 5)}
    return options


def _typed(value: Any) -> Any:
    """An executable gets its options as text, so users write numbers either way."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    return value
