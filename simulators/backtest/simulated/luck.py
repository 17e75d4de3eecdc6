"""How lucky one simulated life was. Each figure has a mean of zero, so it serves as a control variate."""

from math import exp, expm1, gamma

_FADES = (1.0, 4.0, 16.0)
_ONSET_FADES = (1.0, 3.0, 9.0, 27.0)


def failure_luck(marks: list[float], hazard: float) -> tuple[float, ...]:
    """On the scale of their own hazard, failures come at rate 1: each figure is a count less its due."""
    first, second = (*marks, hazard, hazard)[:2]
    luck = [len(marks) - hazard, bool(marks) - first, (len(marks) > 1) - (second - first)]
    for fade in _FADES:
        luck.append(sum(exp(-fade * mark) for mark in marks) + expm1(-fade * hazard) / fade)
        luck.append(bool(marks) * exp(-fade * first) + expm1(-fade * first) / fade)
    return tuple(luck)


def weibull_luck(age: float, shape: float, scale: float) -> tuple[float, ...]:
    hazard = (age / scale) ** shape
    faded = (exp(-fade * hazard) - 1 / (1 + fade) for fade in _ONSET_FADES)
    return (age / scale - gamma(1 + 1 / shape), *faded)
