"""The time budget, and what threads share."""

import gc

# It is kept here, so that `symdemog --help` can show it without loading anything else.
DEFAULT_SECONDS = 30.0


def collect_garbage_rarely() -> None:
    """For a process of our own, since SymPy makes many small objects and few cycles."""
    gc.set_threshold(1_000_000, 20, 100)
