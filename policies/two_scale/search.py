"""Finds the least value of many functions at once, on grids that close in.

A scan followed by SciPy's bounded Brent search plans as fast (12 ms against 14), but takes one function at
a time, and moves the planned limits by up to 5 parts in a million.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from policies.arrays import Floats


def least(
    function: Callable[[Floats], Floats], low: ArrayLike, high: ArrayLike, first: int = 9, rounds: int = 8
) -> tuple[Floats, Floats]:
    """The best point between each `low` and `high`, and its value. Kinks do no harm.

    `function` takes points with one more axis, the last. The first grid has `first` points, to tell
    several dips apart, and each later round is four times as fine.

    >>> round(float(least(lambda x: abs(x - 0.3), 0, 1)[0]), 4)
    0.3
    """
    start, end = np.asarray(low, float)[..., None], np.asarray(high, float)[..., None]
    points = start + (end - start) * np.linspace(0, 1, first)
    step = (end - start) / (first - 1)
    while True:
        values = function(points)
        best = np.take_along_axis(points, values.argmin(-1)[..., None], -1)
        if not (rounds := rounds - 1):
            return best[..., 0], values.min(-1)
        points = np.clip(best + step * np.linspace(-1, 1, 9), start, end)
        step = step / 4
