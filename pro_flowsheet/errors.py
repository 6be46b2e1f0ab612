"""The exceptions that the package raises, each with the command line's exit status for it.

An error must survive pickling, with its causes, or a process pool hangs on it. Where a library's exception may not,
raise ours after the `except` block: `from None` only hides a cause.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple


class ProFlowsheetError(Exception):
    """Base of the package's own errors. Each one's `exit_status` is the command line's.

    Example:
        >>> import pro_flowsheet as pro
        >>> try:
        ...     pro.simulate("no_such_case")
        ... except pro.ProFlowsheetError as error:
        ...     print(type(error).__name__, error.exit_status)
        InputError 2
    """

    exit_status = 1
    #: One word for why there is no result, as a table of results gives it.
    status = "error"
    #: What went wrong, for a program to tell causes apart by. It is empty where the status says all that is known.
    code = ""
    #: What no operating point could meet together: each limit's or rating's key, or a physical condition's code.
    unmet: tuple[str, ...] = ()

    def __init__(self, *args: object, code: str = "", unmet: Iterable[str] = ()) -> None:
        super().__init__(*args)
        self.code, self.unmet = code or self.code, tuple(unmet)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would call the constructor with `args`, which fails for a subclass that takes other arguments.
        return _restored, (type(self), self.args), vars(self)


def _restored(kind: type[ProFlowsheetError], args: tuple[Any, ...]) -> ProFlowsheetError:
    return kind.__new__(kind, *args)


class InputError(ProFlowsheetError, ValueError):
    """A case, table or argument cannot be used as given. The message names the key or the file. It is a `ValueError`.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.load_case("river_sea", {"draw.pressure": "14 kg"})
        Traceback (most recent call last):
        pro_flowsheet.errors.InputError: draw.pressure: ...
    """

    exit_status, status = 2, "bad_input"


class SolveError(ProFlowsheetError, RuntimeError):
    """Valid input gave no result. It is the base of `InfeasibleError` and `ConvergenceError`, and a `RuntimeError`.

    Example:
        >>> import pro_flowsheet as pro
        >>> try:
        ...     pro.simulate(pro.load_case("river_sea", {"draw.pressure": "40 bar"}))
        ... except pro.SolveError as error:
        ...     print(error.exit_status)
        3
    """

    exit_status, status = 3, "not_converged"


class InfeasibleError(SolveError):
    """The plant cannot physically run as specified; the message gives the cause.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.simulate(pro.load_case("river_sea", {"draw.pressure": "40 bar"}))
        Traceback (most recent call last):
        pro_flowsheet.errors.InfeasibleError: ... exceeds their osmotic pressure difference ...
    """

    status = "infeasible"


class ConvergenceError(SolveError):
    """The solver stopped without an answer and without finding a physical cause. The plant may still be possible.

    Example:
        A loop of your own can tell it from a plant that cannot run.

        >>> import pro_flowsheet as pro
        >>> try:
        ...     outcome = pro.simulate("river_sea").configuration
        ... except pro.InfeasibleError:
        ...     outcome = "cannot run"
        ... except pro.ConvergenceError:
        ...     outcome = "not known"
        >>> outcome
        'single_px'
    """


class Failure(NamedTuple):
    """Why one case of many has no answer. `run_study` gives it in that answer's place.

    Example:
        >>> import pro_flowsheet as pro
        >>> (failure,) = pro.run_study(pro.simulate, [pro.load_case("river_sea", {"draw.pressure": "40 bar"})])
        >>> failure.status, failure.code
        ('infeasible', 'draw_pressure_above_osmotic_difference')
    """

    #: "bad_input", "infeasible", "not_converged", or "error" for a crash.
    status: str
    #: The error's message, and its `code`.
    cause: str
    code: str = ""

    @classmethod
    def of(cls, error: ProFlowsheetError) -> "Failure":
        """The failure that an error stands for."""
        return cls(error.status, str(error), error.code)

    def error_type(self) -> type[ProFlowsheetError]:
        """The kind of error to raise for it."""
        return next((kind for kind in (InputError, InfeasibleError) if kind.status == self.status), ConvergenceError)


def suggest(word: str, accepted: Iterable[str]) -> str:
    """Say which of the accepted words a typo was probably meant to be, and list them all."""
    options = list(accepted)
    close = get_close_matches(word.lower(), options, n=1, cutoff=0.6)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"{hint}Accepted: {', '.join(options)}."
