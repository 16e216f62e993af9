"""Python's garbage collector only wastes time while libraries load or a kernel compiles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 10_000  # new objects


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes very many objects and frees few."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
                gc.freeze()  # this pair makes them all old, without a search
                gc.unfreeze()
            gc.enable()
