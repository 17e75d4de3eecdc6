"""What a policy comes to once its limits are set, and what one cycle under it holds."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats
from policies.fitting import Life
from policies.repair.model import RepairModel
from policies.settings import Meter

FAILURES, JOBS, LENGTH, SEEN = range(4)
"""The rows of a tally, which has a column per life. SEEN is the part of LENGTH that the log shows."""


class Rule(NamedTuple):
    """Overhaul at the first of some limits, or at a virtual age. With neither, run to failure."""

    limits: tuple[tuple[Meter, float], ...] = ()
    threshold: float | None = None
    model: RepairModel | None = None
    """Turns a history into the virtual age that `threshold` bounds."""

    @classmethod
    def at(cls, limits: Mapping[Meter, float | None]) -> "Rule":
        return cls(tuple((meter, limit) for meter, limit in sorted(limits.items()) if limit and limit < inf))

    def first_due(self, lives: Sequence[Life], meter: Meter, lead: float) -> Floats:
        """The age at which each life is overhauled if it never fails. No job comes before its lead."""
        due = np.full(len(lives), self.threshold or inf)
        for other, limit in self.limits:
            ratios = 1.0 if other == meter else np.array([max(life.ratios[other], 1e-12) for life in lives])
            due = np.minimum(due, limit / ratios)
        return np.asarray(np.maximum(due, lead))

    def in_words(self, meter: Meter, amount: Callable[[float, Meter], str]) -> str:
        if self.threshold is not None:
            return f"at a virtual age of {amount(self.threshold, meter)}"
        if not self.limits:
            return "no limit pays: run to failure"
        ordered = sorted(self.limits, key=lambda pair: pair[0] != meter)
        return "every " + " or ".join(amount(limit, other) for other, limit in ordered)


NEVER = Rule()
