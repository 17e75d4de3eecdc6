"""What a backtest on a failure log gives a policy, and asks of it: rules, and a learner for the folds."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np

from policies.arrays import Floats
from policies.fitting import Life
from policies.settings import Cost, Meter, Settings
from policies.wording import amount

FAILURES, JOBS, LENGTH, SEEN = range(4)
"""The rows of totals, which have a column per life. SEEN is the part of LENGTH that the log shows."""

Span = Callable[[float, Meter], str]


def limits_in_words(limits: Mapping[Meter, float], span: Span = amount) -> str:
    stated = " or ".join(span(limit, meter) for meter, limit in limits.items() if limit < inf)
    return f"every {stated}" if stated else "no planned work"


class OverhaulRule(NamedTuple):
    """Overhaul at the first of some limits, or at a virtual age. With neither, run to failure."""

    limits: tuple[tuple[Meter, float], ...] = ()
    threshold: float | None = None
    model: Any = None
    """Turns a history into the virtual age that `threshold` bounds."""

    @classmethod
    def at(cls, limits: Mapping[Meter, float | None]) -> "OverhaulRule":
        return cls(tuple((meter, limit) for meter, limit in sorted(limits.items()) if limit and limit < inf))

    def first_due(self, lives: Sequence[Life], meter: Meter, lead: float) -> Floats:
        """The age at which each life is overhauled if it never fails. No job comes before its lead."""
        due = np.full(len(lives), self.threshold or inf)
        for other, limit in self.limits:
            ratios = 1.0 if other == meter else np.array([max(life.ratios[other], 1e-12) for life in lives])
            due = np.minimum(due, limit / ratios)
        return np.asarray(np.maximum(due, lead))

    def in_words(self, meter: Meter, span: Span) -> str:
        if self.threshold is not None:
            return f"at a virtual age of {span(self.threshold, meter)}"
        if not self.limits:
            return "no limit pays: run to failure"
        return limits_in_words(dict(sorted(self.limits, key=lambda pair: pair[0] != meter)), span)


NEVER = OverhaulRule()


class FailureLog(NamedTuple):
    lives: list[Life]
    meter: Meter
    cost: Cost
    lead: float
    policy: str
    """The name of the one on trial."""
    given: dict[str, OverhaulRule]
    """Rules that no fit moves: pinned limits, the site's schedule and running to failure."""
    replaced: bool
    """A failure ends a life."""
    settings: Settings | None
    """The component's, if a fleet file is on trial."""


class LifeCycles(Protocol):
    def weights(self, model: Any, rule: OverhaulRule) -> Floats: ...
    def totals(self, model: Any, rules: Sequence[OverhaulRule]) -> Floats: ...


class FittedRules(NamedTuple):
    model: Any
    rules: dict[str, OverhaulRule]


class Learner(Protocol):
    """Learns from some assets a model to fill the log's gaps, and the limits of each policy."""

    whole: FittedRules
    """From every asset: the limits that a fleet file would get."""
    horizon: float | None
    """The age up to which running to failure is costed; None where it has a long-run rate."""
    wears_out: bool
    """Whether the log establishes it."""

    def learn(self, lives: Sequence[Life]) -> FittedRules: ...
    def refit(self, lives: Sequence[Life], random: np.random.Generator) -> Any: ...
    def cycles(self, lives: Sequence[Life], paths: int, seed: int) -> LifeCycles: ...
