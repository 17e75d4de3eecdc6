"""The readings since a defect's onset, in a bounded number of bins."""

import math

import numpy as np

from policies.arrays import Floats

_MOST_BINS = 64


def unpacked(history: bytes) -> Floats:
    """One row per bin: mean time since onset, count, and the logarithm of the level."""
    return np.frombuffer(history).reshape(-1, 3)


def extended(history: bytes, elapsed: float, log_level: float, power: float) -> bytes:
    """With one more reading. Bins keep the mean of level^power: for Weibull readings, all that counts."""
    history += np.array((elapsed, 1.0, log_level)).tobytes()
    bins = unpacked(history)
    if len(bins) <= _MOST_BINS:
        return history
    # Time is blurred least where it matters most: near the present. The newest reading keeps its own bin.
    times = bins[:-1, 0]
    blur = (times[1:] - times[:-1]) / (1.02 * elapsed - times[1:] + 1e-300)
    at = int(blur.argmin())
    (early, first, level), (late, second, other) = bins[at : at + 2].tolist()
    count = first + second
    if power:
        top = max(level, other)
        total = first * math.exp(power * (level - top)) + second * math.exp(power * (other - top))
        level = top + math.log(total / count) / power
    else:
        level = (first * level + second * other) / count
    merged = np.array((early + (late - early) * second / count, count, level))
    return bins[:at].tobytes() + merged.tobytes() + bins[at + 2 :].tobytes()
