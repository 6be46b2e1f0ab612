"""Carry an interrupt past code that would swallow it.

An interrupt is whatever a signal handler raises: `KeyboardInterrupt` for Ctrl-C, or a user's own exception. IPOPT
turns one into a failed solve, CasADi's wrappers clear it or raise another error, and Pyomo has bare `except` clauses.
"""

import _signal  # type: ignore[import-not-found]  # `signal` wraps each answer in an enum, at 30 times the cost
import sys
import threading
from _thread import interrupt_main
from collections.abc import Callable
from contextlib import ExitStack
from traceback import walk_stack
from types import FrameType

import casadi

from pro_flowsheet.model.solver.kernel import Buffered
from pro_flowsheet.model.solver.output import diverted, pyomo_silenced

_SIGNALS = tuple(_signal.valid_signals())
#: Seconds between attempts to raise an interrupt that had to wait, or that was swallowed.
_REMINDER_INTERVAL = 0.02
#: IPOPT runs under this function, and stops cleanly if a signal handler raises.
_IPOPT_CALL = Buffered.__call__.__code__
#: An exception in these modules' own lines could leave process-wide state changed.
_BOOKKEEPERS = ("contextlib", "logging", *(f"{__package__}.{name}" for name in ("guard", "output", "pausing")))


class InterruptWatch:
    """Stands between the signals and their Python handlers, and remembers what a handler raises.

    Each handler still runs once for each signal, and at once. Only the main thread can use this.
    """

    def __init__(self) -> None:
        self.interrupt: BaseException | None = None
        self._handlers: dict[int, Callable[[int, FrameType | None], object]] = {}
        self._watching = True
        self._handled_at_start = sys.exception()
        self._reminder: int | None = None
        self._cleanup: ExitStack | None = None

    def start(self) -> None:
        """Take the place of every handler."""
        for number in _SIGNALS:
            if callable(handler := _signal.getsignal(number)):
                self._handlers[number] = handler
                _signal.signal(number, self._on_signal)

    def stop(self) -> None:
        """Put the handlers back, except where the user has since set another."""
        if self._cleanup:
            self._cleanup.close()
        self._watching = False
        for number, handler in self._handlers.items():
            if _signal.getsignal(number) == self._on_signal:
                _signal.signal(number, handler)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._reminder == number:
            self._reminder = None
            if sys.exception() is not self._handled_at_start:  # it is on its way out, and clean-up must finish
                return
        else:
            try:
                self._handlers[number](number, frame)
                return
            except BaseException as interrupt:
                if not self._watching:
                    raise
                self.interrupt = interrupt
        callers = [str(caller.f_globals.get("__name__")) for caller, _ in walk_stack(frame)]
        if frame is None or self.interrupt is None or __name__ in callers:  # the watch must not be left half done
            return
        if self._cleanup is None:
            self._cleanup = ExitStack()
            self._start_reminders(number, self._cleanup)
            self._cleanup.enter_context(pyomo_silenced())  # it logs an error for each component left half built
        if callers[0] in _BOOKKEEPERS:
            return
        if frame.f_code is _IPOPT_CALL:
            self._cleanup.enter_context(diverted("stderr", []))  # CasADi warns of the exception
        elif casadi.SX.__module__ in callers or Buffered.__module__ in callers:
            return  # CasADi's printing and its conversions of arguments do not all expect an error
        raise self.interrupt

    def _start_reminders(self, number: int, cleanup: ExitStack) -> None:
        """Have `_on_signal` called again and again until the watch stops."""
        stopped = threading.Event()

        def remind() -> None:
            while not stopped.wait(_REMINDER_INTERVAL):
                self._reminder = number
                interrupt_main(number)  # type: ignore[arg-type]

        thread = threading.Thread(target=remind, daemon=True)
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(stopped.set)
