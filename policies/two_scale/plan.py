"""The long-run rate of a pair of limits over a fleet's profiles, and the best pair.

After Diaz, Pascual, Ruggeri and López Droguett (2017). An asset with ratio r is replaced at the
equivalent age t = min(L₁, L₂/r)·(1 + w·r), at the rate (Cp·R(t) + Cf·F(t))·(1 + w·r) / ∫₀ᵗR.
"""

from functools import cache, cached_property
from itertools import islice
from math import exp, gamma, inf, log
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from policies.arrays import Floats
from policies.roots import halvings
from policies.settings import Cost
from policies.two_scale.search import least
from policies.two_scale.settings import Downtime, Profiles, TwoScaleModel

# A limit that saves less than this share is no limit.
_NO_GAIN = 1e-6


class Pair(NamedTuple):
    """Limits on the first and second meter; infinite where there is none."""

    first: float = inf
    second: float = inf


@cache
def _gauss() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(20)
    return (nodes + 1) / 2, weights


class Mix:
    """The fleet's ratios, as points and shares to average over."""

    def __init__(self, profiles: Profiles | None) -> None:
        self._weibull = None
        if profiles is not None and profiles.shape and profiles.scale:
            self._weibull = (profiles.shape, profiles.scale, *map(log, profiles.hazard_span()))
            ends = profiles.scale * np.exp(np.array(self._weibull[2:]) / profiles.shape)
        else:
            ratios = np.array(profiles.listed if profiles else (1.0,), float)
            counts = np.array(profiles.assets, float) if profiles and profiles.assets else ratios**0
            counts = counts / counts.max()
            ends = self._ratios = ratios[counts > 0]
            self._shares = counts[counts > 0] / counts.sum()
        self.low, self.high = float(ends.min()), float(ends.max())

    def around(self, crossover: Floats) -> tuple[Floats, Floats]:
        """On a new last axis. A Weibull is integrated on each side of the kink at `crossover`."""
        if self._weibull is None:
            return self._ratios, self._shares
        shape, scale, low, high = self._weibull
        nodes, weights = _gauss()
        kink = shape * np.log(np.clip(crossover, self.low, self.high) / scale)[..., None]
        logs = np.concatenate((low + (kink - low) * nodes, kink + (high - kink) * nodes), -1)
        shares = np.concatenate(((kink - low) * weights, (high - kink) * weights), -1)
        shares = shares * np.exp(logs - np.exp(logs) + exp(low))
        return scale * np.exp(logs / shape), shares / shares.sum(-1, keepdims=True)

    def share_above(self, ratio: float) -> float:
        ratios, shares = self.around(np.array(ratio))
        return float(shares[ratios > ratio].sum())


class Surface:
    """The fleet's mean rate as a function of its two limits.

    >>> model = TwoScaleModel(shape=4.8, scale=35, weight=0.8)
    >>> mix = Mix(Profiles(shape=2.6, scale=1.5, low=0.5, high=2.1))
    >>> [round(limit, 2) for limit in Surface(model, mix, Cost(preventive=1, failure=4)).best]
    [12.09, 14.68]
    """

    def __init__(
        self, model: TwoScaleModel, mix: Mix, stakes: Cost | Downtime, per_second: bool = False
    ) -> None:
        self._model, self._mix, self._stakes, self._per_second = model, mix, stakes, per_second
        self._mean = gamma(1 + 1 / model.shape)

    def rate(self, limits: Pair) -> float:
        """Per unit of the first meter, or of the second."""
        crossover = limits.second / limits.first if min(limits) < inf else inf
        ratios, shares = self._mix.around(np.array(crossover))
        pace = 1 + self._model.weight * ratios
        ages = np.minimum(limits.first, limits.second / ratios) * pace / self._model.scale
        return float((self._weights(ratios, shares) * self._unit_rate(ages)).sum() / self._model.scale)

    @cached_property
    def best_age(self) -> float:
        """The equivalent age at which any one asset is best replaced; infinite if none pays."""
        shape, planned, failure = self._model.shape, self._stakes.preventive, self._stakes.failure
        if shape <= 1 or failure <= planned:
            return inf

        def excess(log_hazard: float) -> float:
            """At the optimum, h(t)·∫R − F(t) = Cp / (Cf − Cp). The left side rises with the hazard."""
            hazard = exp(log_hazard)
            left = shape * hazard ** (1 - 1 / shape) * self._mean * gammainc(1 / shape, hazard)
            return float(left + np.expm1(-hazard) - planned / (failure - planned))

        *_, (_, high) = islice(halvings(lambda at: excess(at) < 0, -200.0, 4.0), 56)
        age = exp(high / shape)
        pays = self._unit_rate(np.array(age)) < (1 - _NO_GAIN) * failure / self._mean
        return age * self._model.scale if pays else inf

    @cached_property
    def first_only(self) -> Pair:
        if self.best_age == inf or self._model.weight == 0:
            return Pair(self.best_age)
        return Pair(float(self._along(np.array(self._mix.high))[0]))

    @cached_property
    def second_only(self) -> Pair:
        if self.best_age == inf:
            return Pair()
        return Pair(second=float(self._along(np.array(self._mix.low))[0]) * self._mix.low)

    @cached_property
    def best(self) -> Pair:
        """On a flat ridge, where one limit gains nothing, that limit is left out."""
        mix = self._mix
        if self.best_age == inf or self._model.weight == 0 or mix.low == mix.high:
            return self.first_only
        found, _ = least(lambda logs: self._along(np.exp(logs))[1], log(mix.low), log(mix.high), 33, 7)
        first = float(self._along(np.exp(found))[0])
        both = Pair(first, first * exp(found))
        enough = self.rate(both) * (1 + _NO_GAIN)
        return next(pair for pair in (self.first_only, self.second_only, both) if self.rate(pair) <= enough)

    def _along(self, crossover: Floats) -> tuple[Floats, Floats]:
        """The best first limit, and a multiple of its rate, where the second is `crossover` times it."""
        ratios, shares = self._mix.around(crossover)
        reach = np.minimum(1, crossover[..., None] / ratios) * (1 + self._model.weight * ratios)
        weights = self._weights(ratios, shares)[..., None, :]

        def rates(logs: Floats) -> Floats:
            total: Floats = (weights * self._unit_rate(np.exp(logs)[..., None] * reach[..., None, :])).sum(-1)
            return total

        # The best common limit lies among those that are best for each profile alone.
        own = np.log(self.best_age / self._model.scale / reach)
        found, rate = least(rates, own.min(-1), own.max(-1))
        return np.exp(found) * self._model.scale, rate

    def _weights(self, ratios: Floats, shares: Floats) -> Floats:
        return shares * (1 + self._model.weight * ratios) / (ratios if self._per_second else 1)

    def _unit_rate(self, ages: Floats) -> Floats:
        """Age replacement of a Weibull life of scale 1."""
        shape, stakes = self._model.shape, self._stakes
        with np.errstate(over="ignore"):
            hazard = ages**shape
        length = np.where(hazard < 1e-12, ages, self._mean * gammainc(1 / shape, hazard))
        rate: Floats = (stakes.preventive - (stakes.failure - stakes.preventive) * np.expm1(-hazard)) / length
        return rate
