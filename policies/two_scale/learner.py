"""What a backtest learns from some assets whose parts a failure ends."""

from collections.abc import Sequence
from functools import cache
from math import gamma

import numpy as np
from scipy.special import gammainc, gammaincc

from policies.arrays import Floats
from policies.backtesting.failures import FailureLog, FittedRules, LifeCycles, OverhaulRule
from policies.fitting import CannotFit, FitRequest, Life
from policies.settings import Meter
from policies.two_scale.estimation import Estimate, Sample
from policies.two_scale.fit import fit_two_scale
from policies.two_scale.plan import Mix, Surface
from policies.two_scale.settings import Profiles, TwoScaleModel, TwoScaleSettings

_SURE = 500.0  # A cumulative hazard that no part outlasts, and whose exponential is still finite.


class LifeLearner:
    horizon: float | None = None

    def __init__(self, log: FailureLog) -> None:
        self._log = log
        self._settings = log.settings if isinstance(log.settings, TwoScaleSettings) else None
        self._second = self._second_meter()
        self.whole = self.learn(log.lives)
        model = self.whole.model
        found = Estimate(model.weight, model.shape, model.scale, 0.0)
        self.wears_out = Sample(log.lives, self._second).shape_interval(found)[0] > 1

    def learn(self, lives: Sequence[Life]) -> FittedRules:
        model = self.refit(lives)
        return FittedRules(model, self.rules(lives, model) | self._log.given)

    def rules(self, lives: Sequence[Life], model: TwoScaleModel) -> dict[str, OverhaulRule]:
        log, settings, second = self._log, self._settings, self._second
        ratios = np.sort(Sample(lives, second).ratios).clip(1e-9, 1e9)
        groups = np.array_split(ratios, min(len(ratios), 20))
        mix = Mix(Profiles(ratios=tuple(map(np.mean, groups)), assets=tuple(map(len, groups))))
        per_second = settings is not None and second is not None and settings.per == second
        surface = Surface(model, mix, (settings and settings.stakes) or log.cost, per_second)
        alone = OverhaulRule.at({log.meter: surface.first_only.first})
        if second is None:
            return {"two_scale": alone}
        both = OverhaulRule.at({log.meter: surface.best.first, second: surface.best.second})
        return {"two_scale": both, f"{log.meter}_only": alone}

    def cycles(self, lives: Sequence[Life], paths: int, seed: int) -> LifeCycles:
        return ReplacedCycles(lives, self._log.meter, self._second, self._log.lead)

    def refit(self, lives: Sequence[Life], random: np.random.Generator | None = None) -> TwoScaleModel:
        sample = Sample(lives, self._second)
        if not sample.failures:
            raise CannotFit("no life ends in a failure; use a longer log")
        varies = sample.ratios.std() > 0.01 * sample.mean_ratio
        found = sample.likelihood(None if varies else 0.0)
        return TwoScaleModel(shape=found.shape, scale=found.scale, weight=found.weight)

    def _second_meter(self) -> Meter | None:
        log = self._log
        shared = set.intersection(*(set(life.ratios) for life in log.lives))
        if self._settings is not None:
            return self._settings.second_meter if self._settings.second_meter in shared else None
        fit = fit_two_scale(FitRequest(lives=tuple(log.lives), meter=log.meter, cost=log.cost)).fit
        second: Meter | None = fit.findings.figures["two_scale"]["second_meter"]
        return second if second in shared else None


class ReplacedCycles:
    """The log's own life where it has it, the Weibull's elsewhere."""

    def __init__(self, lives: Sequence[Life], meter: Meter, second: Meter | None, lead: float) -> None:
        self._sample = Sample(lives, second)
        self._due = cache(lambda rule: rule.first_due(lives, meter, lead))

    def weights(self, model: TwoScaleModel, rule: OverhaulRule) -> Floats:
        """Gives each life about the same running time, however hard it is worked."""
        return np.asarray(1 / np.minimum(self._due(rule), self._scales(model)))

    def totals(self, model: TwoScaleModel, rules: Sequence[OverhaulRule]) -> Floats:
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
