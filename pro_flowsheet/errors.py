"""The exceptions that the package raises, each with the command line's exit status for it.

An error must survive pickling, with its causes, or a process pool hangs on it. Where a library's exception may not,
raise ours after the `except` block: `from None` only hides a cause.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class ProFlowsheetError(Exception):
    """Base of the package's own errors."""

    exit_status = 1

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would call the constructor with `args`, which fails for a subclass that takes other arguments.
        return _restored, (type(self), self.args), vars(self)


def _restored(kind: type[ProFlowsheetError], args: tuple[Any, ...]) -> ProFlowsheetError:
    return kind.__new__(kind, *args)


class InputError(ProFlowsheetError, ValueError):
    """A case, table or argument cannot be used as given."""

    exit_status = 2


class SolveError(ProFlowsheetError, RuntimeError):
    """Valid input gave no result."""

    exit_status = 3


class InfeasibleError(SolveError):
    """The plant cannot physically run as specified; the message gives the cause."""


class ConvergenceError(SolveError):
    """The solver stopped without an answer and without finding a physical cause."""


def suggest(word: str, accepted: Iterable[str]) -> str:
    """Say which of the accepted words a typo was probably meant to be, and list them all."""
    options = list(accepted)
    close = get_close_matches(word.lower(), options, n=1, cutoff=0.6)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"{hint}Accepted: {', '.join(options)}."
