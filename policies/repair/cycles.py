"""Cycles of a part that is repaired: the log's own failures where it has them, the model's elsewhere."""

from collections import deque
from collections.abc import Sequence
from functools import cache
from math import ceil, inf

import numpy as np
from numpy.typing import NDArray

from policies.arrays import Floats, Indices
from policies.backtesting.failures import FAILURES, JOBS, LENGTH, SEEN, OverhaulRule
from policies.fitting import Life
from policies.repair.model import RepairModel
from policies.settings import Meter

REACH = 3.0
"""In horizons. Repairs can put a threshold off for ever, so a cycle is followed no further."""
_SPARE_FAILURES = 100  # Beyond the log's own: ends a refitted model whose failures pile up without limit.


class _WearOfMany:
    """`WearLaw` for many parts that have all had the same number of failures."""

    def __init__(self, model: RepairModel, size: int) -> None:
        self._model, self._ari = model, model.repair == "ari" and model.shape > 1
        self._levels: deque[Floats] = deque()
        self._reduction = np.zeros(size)

    def repair(self, paths: Indices, ages: Floats) -> None:
        model, theta = self._model, self._model.wear_left
        level = (ages / model.scale) ** (model.shape - 1 if self._ari else 1)
        if model.memory != "inf":
            self._levels.append(np.zeros(len(self._reduction)))
            self._levels[-1][paths] = level
            if len(self._levels) > model.memory:
                level = level - theta**model.memory * self._levels.popleft()[paths]
        self._reduction[paths] = np.maximum(theta * self._reduction[paths] + (1 - theta) * level, 0)

    def age_at(self, paths: Indices, virtual_age: float) -> Floats:
        scale, power = self._model.scale, self._model.shape - 1 if self._ari else 1
        return np.asarray(scale * ((virtual_age / scale) ** power + self._reduction[paths]) ** (1 / power))

    def next_failure(self, paths: Indices, ages: Floats, hazard: Floats, farthest: float) -> Floats:
        shape, scale, reduction = self._model.shape, self._model.scale, self._reduction[paths]
        start = ages / scale
        if not self._ari:
            reached = np.maximum(start - reduction, 0) ** shape + hazard
            return np.asarray(scale * (reduction + reached ** (1 / shape)))
        # The integrated intensity is convex, so Newton's method cannot miss.
        target = start**shape - shape * reduction * start + hazard
        age = (start**shape + hazard) ** (1 / shape)
        for _ in range(40):
            wear = age ** (shape - 1)
            step = (age * (wear - shape * reduction) - target) / np.maximum(shape * (wear - reduction), 1e-12)
            age, before = np.minimum(age - step, 2 * farthest / scale), age
            if np.all(np.abs(age - before) < 1e-4 * age):
                break
        return np.asarray(np.maximum(age * scale, ages))


class RepairedCycles:
    """Follows each life from new until a rule overhauls it, several times over where the model fills in.

    The draws are the same for every model and rule, so differences between them hold little noise.
    """

    def __init__(
        self, lives: Sequence[Life], meter: Meter, lead: float, horizon: float, paths: int, seed: int
    ) -> None:
        self._lead, self._horizon, self._seed = lead, horizon, seed
        self._copies = ceil(paths / len(lives))
        self._entry = np.repeat([life.entry for life in lives], self._copies)
        self._end = np.repeat([life.end for life in lives], self._copies)
        self._logged = np.array([age for life in lives for age in (*life.failures, inf)])
        sizes = np.array([len(life.failures) + 1 for life in lives])
        self._first = np.repeat(np.cumsum(sizes) - sizes, self._copies)
        self._most = 5 * int(sizes.max()) + _SPARE_FAILURES
        self._first_due = cache(lambda rule: np.repeat(rule.first_due(lives, meter, lead), self._copies))

    def weights(self, model: RepairModel, rule: OverhaulRule) -> Floats:
        """Gives each life about the same running time, however far its limit lies."""
        return np.asarray(1 / np.minimum(self._first_due(rule)[:: self._copies], self._horizon))

    def totals(self, model: RepairModel, rules: Sequence[OverhaulRule]) -> Floats:
        """By rule, row and life: the expected content of one cycle."""
        size, farthest = len(self._end), REACH * self._horizon
        random, truth = np.random.default_rng(self._seed), _WearOfMany(model, size)
        wears = {row: _WearOfMany(rule.model, size) for row, rule in enumerate(rules) if rule.model}
        due = np.array([self._first_due(rule) for rule in rules])
        stop = np.where(due < inf, farthest, self._horizon)
        found = np.zeros((len(rules), 4, size))
        running = np.ones(due.shape, bool)
        paths, ages, place = np.arange(size), np.zeros(size), self._first.copy()
        for _ in range(self._most):
            hazard = random.standard_exponential(size)[paths]
            ages, logged = self._next(truth, paths, ages, self._logged[place], hazard, farthest)
            place = place + logged
            limit, cut, was_running = due[:, paths], stop[:, paths], running[:, paths]
            running[:, paths] = fails = was_running & (ages <= np.minimum(limit, cut))
            found[:, FAILURES, paths] += fails
            found[:, JOBS, paths] += was_running & ~fails & (limit <= cut)
            length = np.minimum(ages, np.minimum(limit, cut))
            found[:, LENGTH, paths] = np.where(was_running, length, found[:, LENGTH, paths])
            going = fails.any(axis=0)
            paths, ages, place = paths[going], ages[going], place[going]
            if not len(paths):
                break
            truth.repair(paths, ages)
            for row, wear in wears.items():
                wear.repair(paths, ages)
                with np.errstate(over="ignore"):
                    moved = wear.age_at(paths, rules[row].threshold or inf)
                due[row, paths] = np.maximum(moved, np.maximum(ages, self._lead))
        found[:, SEEN] = np.maximum(np.minimum(found[:, LENGTH], self._end) - self._entry, 0)
        return np.asarray(found.reshape(len(rules), 4, -1, self._copies).mean(axis=-1))

    def _next(
        self,
        truth: _WearOfMany,
        paths: Indices,
        ages: Floats,
        logged: Floats,
        hazard: Floats,
        farthest: float,
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Each path's next failure, and whether it is the log's."""
        entry, end = self._entry[paths], self._end[paths]
        upcoming, from_log = logged.copy(), logged < inf
        if (early := ages < entry).any():
            drawn = truth.next_failure(paths[early], ages[early], hazard[early], farthest)
            early[early] = inside = drawn < entry[early]
            upcoming[early], from_log[early] = drawn[inside], False
        if (late := ~from_log & ~early).any():
            # A draw that outlasted the time before the record is not used twice.
            fresh = np.random.default_rng(self._seed + 1).standard_exponential
            if (reused := ages < entry).any():
                hazard = np.where(reused, fresh(len(self._end))[paths], hazard)
            start = np.maximum(ages, end)[late]
            upcoming[late] = truth.next_failure(paths[late], start, hazard[late], farthest)
        return upcoming, from_log
