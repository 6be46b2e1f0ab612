"""Keep Python's cycle collector out of the way while a model is built and compiled."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_paused = False


@contextmanager
def collection_paused() -> Iterator[None]:
    """Pause the collector; this serves as a decorator too.

    Building makes so many objects that it sets off full collections, and each walks everything that IDAES imported.
    """
    global _paused
    if not gc.isenabled():  # whoever turned it off, in any thread, turns it on again
        yield
        return
    try:
        _paused = True
        gc.disable()
        yield
    finally:
        _resume()


def _resume() -> None:
    global _paused
    _paused = False
    gc.enable()


if hasattr(os, "register_at_fork"):  # the thread that would end a pause does not exist in a forked process
    os.register_at_fork(after_in_child=lambda: _resume() if _paused else None)
