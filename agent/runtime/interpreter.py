"""Sets the interpreter up for a process that runs for long, with a writer thread beside its event loop."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# The writer gives up the interpreter at every database call, and by default waits 5 ms to get it back.
_SWITCH_SECONDS = 0.0002
# A batch makes objects by the thousand and next to no cycles, so the default of 700 only finds live ones.
_OBJECTS_PER_COLLECTION = 50_000


@contextmanager
def tuned_interpreter() -> Iterator[None]:
    """Enter after the imports: a collection stops every thread, and from here on passes over them."""
    switch, thresholds = sys.getswitchinterval(), gc.get_threshold()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        gc.set_threshold(*thresholds)
        sys.setswitchinterval(switch)
