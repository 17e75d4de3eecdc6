"""Sets the interpreter up for a process that runs for long, with a writer thread beside its event loop."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# The writer gives up the interpreter at every database call, and by default waits 5 ms to get it back.
_SWITCH_SECONDS = 0.0002


@contextmanager
def tuned_interpreter() -> Iterator[None]:
    """Enter after the imports: a collection stops every thread, and from here on passes over them."""
    switch = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(switch)
