"""How this process began."""

import atexit
import gc
import time

# A user's driver whose file is older than this cannot have been edited since it was imported.
IMPORTED_S = time.time()

OBJECTS_A_COLLECTION = 100_000
"""Imports and runs make many objects and few cycles. At Python's own setting, its search for
those would take a tenth of their time."""


def as_a_program() -> None:
    """For a process that is ours alone, as a command's is."""
    gc.set_threshold(OBJECTS_A_COLLECTION)
    # Last first: what is garbage is closed, and Python is spared taking the rest apart.
    atexit.register(gc.freeze)
    atexit.register(gc.collect)
