"""A change-point filter: the chance that the part is healthy and, if not, when it fails.

Each reading moves weight between "healthy" and the failure times of a defect that has begun, so the
onset needs no threshold, and later readings can take it back. Readings that repeat each other count
for less: the newest level counts in full, and each earlier one by the share of it that was news.

A higher reading never gives better health. That rests on `Evidence`, on a level that never falls as a
reading rises, and on a defect never leaving more life than health.
"""

from functools import lru_cache
from math import exp, inf, log, log1p, tanh
from random import Random
from statistics import median_high

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from policies.arrays import Floats
from policies.condition.filtering import ResidualLife, highest, log_density, reading_scale
from policies.condition.learned.evidence import Evidence
from policies.condition.model import DefectModel, Healthy, Onset, Readings

_CELLS = 128
# In cumulative hazard: where a Weibull life is as good as over, and where the model stops ageing a part.
_END_OF_LIFE = 14.0
_OLDEST = 7.0
# Under this chance of health a defect is certain. Each reading starts from no less, so it can take one back.
_LEAST_HEALTHY = 1e-4
# In logs: a lone low reading counts as no less likely than this, given the level before it.
_LEAST_LIKELY = -7.0
# A gap that a healthy part has less chance than this to outlast is beyond the model.
_IMPOSSIBLE = 1e-100
_HISTORY = 24
_TINY = 1e-300


class LearnedState(Struct, frozen=True, array_like=True):
    age: float = 0.0
    healthy: float = 1.0
    defect: bytes = b""
    """The log density of the time to failure, by cell. Its mass and `healthy` sum to about one."""
    recent: tuple[float, ...] = ()
    level: float | None = None
    weight: float = 1.0
    """The share of the newest level that is news, and still counts after the next reading."""
    onset: float = 0.0
    history: tuple[tuple[float, float, float], ...] = ()
    """Age, log level and weight of the readings since the onset, binned. Empty for a healthy part."""
    counted: bool = True
    """If not, `healthy` and `defect` are as they stood just before the newest level."""


class LearnedFilter:
    def __init__(self, model: DefectModel, onset: Onset, healthy: Healthy, readings: Readings) -> None:
        if onset.scale is None:
            raise ValueError("with `healthy`, give `onset.scale`: the typical age at which a defect starts")
        self._model, self._healthy, self._readings = model, healthy, readings
        self._onset_shape, self._onset_scale = onset.shape, onset.scale
        self._oldest = onset.scale * _OLDEST ** (1 / onset.shape)
        # Cells widen with the wait, so the grid is as fine as a posterior that closes in on its failure.
        finest = min(readings.interval or model.prior_scale, model.prior_scale / 20) / 2
        longest = onset.scale * _END_OF_LIFE ** (1 / onset.shape)
        longest += model.prior_scale * _END_OF_LIFE ** (1 / model.prior_shape)
        self._edges = edges = finest * np.expm1(np.linspace(0, log1p(longest / finest), _CELLS + 1))
        self._widths, self._waits = np.diff(edges), (edges[1:] + edges[:-1]) / 2
        # Columns are the cell in which a defect starts: that long ago, or that far ahead.
        self._from_past_onset = -np.diff(self._outlasts(edges[:, None] + self._waits), axis=0)
        self._from_past_onset /= self._widths[:, None]
        self._outlives_onset = self._outlasts(edges[:, None] - self._waits)
        self._usual_gap = 2 * finest
        self._steepest_fall = exp(_LEAST_LIKELY / model.reading_shape)
        self._evidence = Evidence(model, healthy, readings.believe_above, self._waits)
        # A reading, the decision after it and often the next reading ask for the same things.
        self._ratios, self._counted = lru_cache(1)(self._evidence.of), lru_cache(1)(self._count)

    def start(self, age: float) -> LearnedState:
        # A used part may have brought its defect along, so its past counts from new.
        return LearnedState()

    def read(self, state: LearnedState, age: float, rms: float) -> LearnedState:
        recent = (*state.recent, rms)[-max(2, self._readings.median_of) :]
        level, gap = self._level(recent), max(age - state.age, 0.0)
        if state.level is not None:
            level = max(level, self._steepest_fall * min(state.level, recent[-2]))
        memory = self._readings.correlation_time
        weight = tanh(gap / (2 * memory)) if memory else 1.0
        healthy, density = self._posterior(state, state.weight)
        if healthy < _LEAST_HEALTHY:
            # Readings can mislead: the part may be healthy, or its defect only just begun.
            _, density = self._uncleared(healthy, density, state.age, gap)
            healthy, density = _LEAST_HEALTHY, density + _LEAST_HEALTHY * self._from_past_onset[:, 0]
        else:
            healthy, density = self._advanced(healthy, density, state.age, gap)
            healthy = max(healthy, _LEAST_HEALTHY)
        prior = LearnedState(
            age, healthy, _packed(density), recent, level, weight, state.onset, state.history
        )
        return self._taken(prior, level)

    def reread(self, state: LearnedState, age: float, rms: float) -> LearnedState:
        if state.level is None or state.counted:
            return self.read(state, age, rms)
        recent = (*state.recent[:-1], rms)
        prior = replace(state, recent=recent, history=state.history[:-1])
        return self._taken(prior, max(state.level, self._level(recent)))

    def life(self, state: LearnedState, age: float) -> ResidualLife:
        healthy, density = self._at(state, age)
        sound = self._stays_healthy(age, self._edges)
        if_healthy = self._outlives_onset @ (sound[:-1] - sound[1:]) + sound[-1]
        survival = healthy * if_healthy
        survival[:-1] += np.add.accumulate((density * self._widths)[::-1])[::-1]
        # An old part with a slow defect must not seem safer than one whose defect is yet to start.
        return ResidualLife(
            self._edges, np.minimum(survival / survival[0], if_healthy / if_healthy[0]), 1 - healthy
        )

    def draw(self, state: LearnedState, age: float, random: Random) -> tuple[float, float]:
        """Ages of onset and of failure, from the posterior that `life` sums up. A past onset is `age`."""
        healthy, density = self._at(state, age)
        if random.random() >= healthy:
            shares = np.concatenate(((0.0,), np.cumsum(density * self._widths)))
            return age, age + float(np.interp(random.random() * shares[-1], shares, self._edges))
        onset = age + float(np.interp(-random.random(), -self._stays_healthy(age, self._edges), self._edges))
        return onset, onset + random.weibullvariate(self._model.prior_scale, self._model.prior_shape)

    def onset(self, state: LearnedState) -> float | None:
        return state.onset if state.history else None

    def serviced(
        self, state: LearnedState, age: float, age_factor: float, reading_factor: float
    ) -> LearnedState:
        model, kept, shift = self._model, 1 - age_factor, log(max(1 - reading_factor, 1e-6))
        history = tuple(
            (age - kept * (age - at), level + shift, weight) for at, level, weight in state.history
        )
        ages, levels, weights = np.array(history).T
        scales = reading_scale(model, (age - ages)[:, None] + self._waits)
        logs = weights @ log_density(levels[:, None] - np.log(scales), model.reading_shape, model.tail)
        delay = (kept * (age - state.onset) + self._waits) / model.prior_scale
        logs += (model.prior_shape - 1) * np.log(delay) - _power(delay, model.prior_shape)
        _, density = self._from_logs(0.0, logs)
        return replace(
            state,
            age=age,
            healthy=0.0,
            defect=_packed(density),
            recent=tuple(value * exp(shift) for value in state.recent),
            level=exp(levels[-1]),
            onset=age - kept * (age - state.onset),
            history=history,
            counted=True,
        )

    def _level(self, recent: tuple[float, ...]) -> float:
        newest, readings = recent[-1], self._readings
        # Until the window is full, a part is taken to have read as usual.
        padded = (self._healthy.level,) * readings.median_of + recent
        level = median_high(padded[-readings.median_of :])
        if readings.believe_above and newest > readings.believe_above:
            level = max(level, newest)
        return min(max(level, self._healthy.level * 1e-3), self._evidence.highest)

    def _taken(self, prior: LearnedState, level: float) -> LearnedState:
        """With the newest level, which joins the history of the defect unless health is likelier."""
        state = replace(prior, level=level, counted=False)
        if self._posterior(state)[0] > 0.5:
            return replace(state, onset=state.age, history=())
        return replace(state, history=_binned((*state.history, (state.age, log(level), state.weight))))

    def _at(self, state: LearnedState, age: float) -> tuple[float, Floats]:
        return self._uncleared(*self._posterior(state), state.age, max(age - state.age, 0.0))

    def _posterior(self, state: LearnedState, weight: float = 1.0) -> tuple[float, Floats]:
        """With this share of the newest level."""
        level = None if state.counted else state.level
        return self._counted(state.healthy, state.defect, state.age, level, weight)

    def _count(
        self, healthy: float, defect: bytes, age: float, level: float | None, weight: float
    ) -> tuple[float, Floats]:
        logs = _unpacked(defect)
        if level is None:
            return self._from_logs(healthy, logs)
        healthy, density = self._from_logs(healthy, logs + weight * self._ratios(age, level))
        if healthy < _LEAST_HEALTHY:
            # Late failures were held at their best against health. Now that would only blur the life.
            _, density = self._from_logs(0.0, logs + weight * self._evidence.among_defects(level))
            density *= 1 - healthy
        return healthy, density

    def _uncleared(self, healthy: float, density: Floats, age: float, gap: float) -> tuple[float, Floats]:
        """Advanced, but a part is not cleared by outliving its forecast: that takes a reading."""
        later, density = self._advanced(healthy, density, age, gap)
        if later <= healthy:
            return later, density
        return healthy, (1 - healthy) * self._normal(0.0, density + _TINY)[1]

    def _advanced(self, healthy: float, density: Floats, age: float, gap: float) -> tuple[float, Floats]:
        """Known defects draw nearer, those that would have failed drop out, and new ones begin."""
        if not gap:
            return healthy, density
        nearer = np.exp(np.interp(self._waits + gap, self._waits, np.log(density + _TINY), right=-700.0))
        cells = min(int(self._edges.searchsorted(gap)), _CELLS)  # Those in which an onset can have come.
        sound = self._stays_healthy(age, np.maximum(gap - self._edges[: cells + 1], 0.0))
        begun = self._from_past_onset[:, :cells] @ (sound[1:] - sound[:-1])
        if sound.item(0) < _IMPOSSIBLE and highest(begun) * gap < _IMPOSSIBLE:
            # The model says nothing of such a gap, so what was believed before it still stands.
            return self._advanced(healthy, density, age + gap, self._usual_gap)
        return self._normal(healthy * sound.item(0), nearer + healthy * begun)

    def _from_logs(self, healthy: float, logs: Floats) -> tuple[float, Floats]:
        log_healthy = log(healthy) if healthy else -inf
        top = max(highest(logs), log_healthy)
        return self._normal(exp(log_healthy - top), np.exp(logs - top))

    def _normal(self, healthy: float, density: Floats) -> tuple[float, Floats]:
        total = healthy + float(density @ self._widths)
        return float(healthy / total), density / total

    def _stays_healthy(self, age: float, waits: Floats) -> Floats:
        age, scale, shape = min(age, self._oldest), self._onset_scale, self._onset_shape
        return np.asarray(np.exp((age / scale) ** shape - _power((age + waits) / scale, shape)))

    def _outlasts(self, delay: Floats) -> Floats:
        return np.exp(-_power(np.maximum(delay, 0.0) / self._model.prior_scale, self._model.prior_shape))


def _power(base: Floats, exponent: float) -> Floats:
    """Held below overflow, where the survival is zero anyway."""
    return np.asarray(np.minimum(base, 1e4 ** (1 / max(exponent, 0.2))) ** exponent)


def _packed(density: Floats) -> bytes:
    return np.log(density + _TINY).astype("<f4").tobytes()


def _unpacked(defect: bytes) -> Floats:
    return np.frombuffer(defect, "<f4").astype(float) if defect else np.full(_CELLS, log(_TINY))


def _binned(history: tuple[tuple[float, float, float], ...]) -> tuple[tuple[float, float, float], ...]:
    """Merges the two neighbours that lie closest for their distance from now."""
    if len(history) <= _HISTORY:
        return history
    now = history[-1][0]
    at = min(
        range(_HISTORY - 1),
        key=lambda i: (history[i + 1][0] - history[i][0]) / (now - history[i][0] + _TINY),
    )
    (age, level, weight), (next_age, next_level, next_weight) = history[at : at + 2]
    share = next_weight / (weight + next_weight + _TINY)
    merged = (age + share * (next_age - age), level + share * (next_level - level), weight + next_weight)
    return (*history[:at], merged, *history[at + 2 :])
