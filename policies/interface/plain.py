"""Values as a notebook holds them, brought to those of a fleet file."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Annotated, Any

from msgspec import Meta

from policies.errors import InputError, quoted

Reading = Annotated[float, Meta(ge=0, le=1e15)]

_MOST_NESTING = 16


def plain(value: Any, depth: int = 0) -> Any:
    """Arrays, columns and tuples become lists, and numpy's numbers Python's.

    >>> import numpy as np
    >>> plain({"ages": np.array([1, 2]), "shape": np.float32(2.5), "lead": timedelta(days=2)})
    {'ages': [1, 2], 'shape': 2.5, 'lead': '48.0 h'}
    """
    if depth > _MOST_NESTING:
        raise InputError(f"{quoted(value)} is nested too deeply; give numbers, text, lists and dicts")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, timedelta):
        return f"{value / timedelta(hours=1)} h"
    if getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M"):
        # These would turn into counts of nanoseconds.
        raise InputError(f"{quoted(value)} holds numpy's times; give hours, or a datetime for `time`")
    return value.tolist() if hasattr(value, "tolist") else value
