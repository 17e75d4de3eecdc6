"""What the plain and the learned filter have in common."""

from math import log
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from policies.arrays import Floats
from policies.condition.model import DefectModel

StateT = TypeVar("StateT")


class ResidualLife(NamedTuple):
    """A survival curve, linear between its points, from 1 at a wait of 0 to nearly 0."""

    waits: Floats
    survival: Floats
    defect_chance: float = 1.0


class Filter(Protocol[StateT]):
    """Its state is a frozen struct of bounded size. Ages count from new, and never decrease."""

    def start(self, age: float) -> StateT: ...

    def read(self, state: StateT, age: float, rms: float) -> StateT:
        """Take in a reading from a running machine."""

    def reread(self, state: StateT, age: float, rms: float) -> StateT:
        """Take a higher reading in place of the last, which came at this same age."""

    def life(self, state: StateT, age: float) -> ResidualLife | None:
        """Given the readings, and survival to `age`. None if the model says nothing of a healthy part."""

    def onset(self, state: StateT) -> float | None:
        """The age at which the present defect began, if there is one."""

    def serviced(self, state: StateT, age: float, age_factor: float, reading_factor: float) -> StateT:
        """After a service: times since onset and readings, each less by its factor. Needs an onset."""


def reading_scale(model: DefectModel, before_failure: Floats) -> Floats:
    return model.floor + model.rise * np.exp(-model.decay * before_failure)


def log_density(log_ratio: Floats, shape: float, tail: float | None) -> Floats:
    """Of the logarithm of a Weibull or Burr reading, given the logarithm of its ratio to the scale."""
    z = shape * log_ratio
    if tail is None:
        return np.asarray(log(shape) + z - np.exp(np.minimum(z, 200.0)))
    # ln(1 + e^x), several times as fast as np.logaddexp. Past the cap it is x to the last digit.
    x = z - log(tail)
    return np.asarray(log(shape) + z - (tail + 1) * np.maximum(np.log1p(np.exp(np.minimum(x, 40.0))), x))


def highest(values: Floats) -> float:
    """On a few hundred values, in a third of the time of `max`."""
    return values.item(values.argmax())
