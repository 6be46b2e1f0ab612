"""Keep Python's cycle collector out of the way while a model is built and compiled."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """Pause the collector; this serves as a decorator too.

    Building makes so many objects that it sets off full collections, and each walks everything that IDAES imported.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
