"""Where a function of one number crosses zero, or a condition stops holding."""

from collections.abc import Callable, Iterator


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    """By Brent's method, to the last digits. If it does not cross zero in between, the nearer end.

    >>> round(root(lambda x: x * x - 2, 0, 2), 12), root(lambda x: x - 5, 0, 2)
    (1.414213562373, 2)
    """
    # Imported on first use: it takes 0.2 to 0.4 s, and most commands need no root.
    from scipy.optimize import brentq

    if rising(low) >= 0:
        return low
    if rising(high) <= 0:
        return high
    return float(brentq(rising, low, high, xtol=1e-16 * (high - low), maxiter=500, disp=False))


def halvings(holds: Callable[[float], bool], inside: float, outside: float) -> Iterator[tuple[float, float]]:
    """Ever closer pairs around the edge of a region, of which the first is sure to lie inside it.

    For plans and repair fits, which take 1 to 4 ms: importing Brent's method would add 380 ms and 25 MB.
    """
    while True:
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
        yield inside, outside
