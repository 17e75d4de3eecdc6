"""Cycles of a part that a failure ends: the log's own life where it has it, the Weibull's elsewhere."""

from collections.abc import Sequence
from math import gamma

import numpy as np
from scipy.special import gammainc, gammaincc

from policies.arrays import Floats
from policies.fitting import Life
from policies.settings import Meter
from policies.two_scale.estimation import Sample
from policies.two_scale.settings import TwoScaleModel
from simulators.backtest.history.rules import Rule

_SURE = 500.0  # A cumulative hazard that no part outlasts, and whose exponential is still finite.


class ReplacedCycles:
    def __init__(self, lives: Sequence[Life], meter: Meter, second: Meter | None, lead: float) -> None:
        self._lives, self._meter, self._lead = lives, meter, lead
        self._sample = Sample(lives, second)
        self._dues: dict[Rule, Floats] = {}

    def weights(self, model: TwoScaleModel, rule: Rule) -> Floats:
        """Gives each life about the same running time, however hard it is worked."""
        return 1 / np.minimum(self._due(rule), self._scales(model))

    def tally(self, model: TwoScaleModel, rules: Sequence[Rule]) -> Floats:
        """By rule, row and life: the expected content of one cycle."""
        sample, shape, scales = self._sample, model.shape, self._scales(model)
        due = np.array([self._due(rule) for rule in rules])
        entry, end = np.minimum(sample.entries, due), np.minimum(sample.ends, due)
        with np.errstate(over="ignore"):
            at_entry, at_end, at_due = (
                np.minimum((age / scales) ** shape, _SURE) for age in (entry, end, due)
            )
        mean = scales * gamma(1 + 1 / shape)
        failed = sample.failed & (sample.ends <= due)
        # A late record shows only a part that lasted until it began; the model speaks for the others.
        enters = np.exp(-at_entry)
        lasts = np.where(due < np.inf, np.exp(at_end - at_due), 0.0)
        jobs = enters * np.where(failed, 0.0, lasts)
        after = mean * np.exp(at_end) * (gammaincc(1 / shape, at_end) - gammaincc(1 / shape, at_due))
        seen = enters * (end - entry)
        length = mean * gammainc(1 / shape, at_entry) + seen + enters * np.where(failed, 0.0, after)
        return np.stack((1 - jobs, jobs, length, seen), axis=1)

    def _scales(self, model: TwoScaleModel) -> Floats:
        return np.asarray(model.scale / (1 + model.weight * self._sample.ratios))

    def _due(self, rule: Rule) -> Floats:
        if rule not in self._dues:
            self._dues[rule] = rule.first_due(self._lives, self._meter, self._lead)
        return self._dues[rule]
