"""Times several contenders in turns, so that a busy spell of the machine falls on all of them."""

from collections.abc import Callable
from statistics import median
from time import process_time
from typing import Any, NamedTuple


class Timed(NamedTuple):
    seconds: float
    answer: Any


def timed(function: Callable[..., Any], **arguments: Any) -> Timed:
    """By processor time, which other programs disturb less than the clock."""
    began = process_time()
    answer = function(**arguments)
    return Timed(process_time() - began, answer)


def in_turns(*contenders: Callable[[], float], rounds: int) -> list[float]:
    """Each contender runs once a round and returns its own measurement. Gives the median of each."""
    taken = [[contender() for contender in contenders] for _ in range(rounds)]
    return [median(column) for column in zip(*taken, strict=True)]


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size * 0.9995:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"
