"""The policy `condition` in a backtest, and how its model fills in a vibration log."""

from collections.abc import Mapping
from random import Random
from typing import Any

import numpy as np
from msgspec.structs import replace

from policies.arrays import Floats
from policies.backtesting.backtester import Backtester
from policies.backtesting.vibration import Ending, VibrationFold, best_rules
from policies.backtesting.world import Charges
from policies.condition.learned.filter import LearnedFilter
from policies.condition.learned.fit import fit_condition
from policies.condition.part import DegradingPart
from policies.condition.settings import ConditionSettings
from policies.condition.tracker import Condition
from policies.condition.truth import DefectTruth
from policies.fitting import FitRequest, Life
from policies.settings import Settings
from policies.tables.checking import convert

_DECISIONS = ("downtime", "objective", "availability_floor", "benefit")
# The filter is given this many of a record's last readings, and as many from before them.
_RECALLED = 60
_MOST_DRAWN_READINGS = 5_000


class ConditionBacktester(Backtester):
    truth_type, evidence = DefectTruth, "vibration"
    event_work = 2.0  # Each reading runs a filter.

    def __init__(self, policy: Condition) -> None:
        super().__init__(policy)
        own = policy.settings
        self.services, self.quiet_level = bool(own.service), 0.0 if own.healthy else own.onset.level or 0.0
        if own.service and self.durations:
            self.durations = self.durations._replace(service=own.service.downtime)

    def setting(self) -> str:
        return "by the life left at each reading"

    def prices(self, true: Backtester, warnings: list[str]) -> Charges:
        prices = super().prices(true, warnings)
        return prices._replace(service=self.settings.service.cost) if self.services else prices

    @classmethod
    def fit_fold(cls, request: FitRequest, own: Settings | None, draws: int, random: Random) -> VibrationFold:
        """The model is fitted anew, and the fleet file says only how to decide."""
        cost, lead = request.cost, request.lead
        table = {key: value for key, value in fit_condition(request).settings.items() if key != "policy"}
        table["cost"] = {"preventive": cost.preventive, "failure": cost.failure}
        decisions = {key: getattr(own, key) for key in _DECISIONS if isinstance(own, ConditionSettings)}
        settings = replace(convert(table, ConditionSettings), lead=lead, **decisions)
        endings = _Endings(settings, draws, random)
        rivals = best_rules([endings.of(life) for life in request.lives], cost, lead)
        return VibrationFold(Condition(settings), "by residual life", endings.of, rivals, _residual_life)


def _residual_life(status: Mapping[str, Any]) -> tuple[float, float, float] | None:
    return (left["p05"], left["p50"], left["p95"]) if (left := status["residual_life"]) else None


class _Endings:
    """Lives carried through to their failure: by the log where it shows one, and otherwise by the model."""

    def __init__(self, settings: ConditionSettings, draws: int, random: Random) -> None:
        assert settings.healthy is not None
        self._settings, self._draws, self._random = settings, draws, random
        self._filter = LearnedFilter(settings.model, settings.onset, settings.healthy, settings.readings)

    def of(self, life: Life) -> list[Ending]:
        ages, levels = np.asarray(life.reading_ages, float), np.asarray(life.readings, float)
        if life.failures:
            return [Ending(life, life.end, ages, levels)]
        running = np.flatnonzero((levels > 0) & (levels >= self._settings.stopped_below))
        earlier, last = running[:-_RECALLED], running[-_RECALLED:]
        state = self._filter.start(life.entry)
        for at in (*earlier[:: len(earlier) // _RECALLED + 1], *last):
            state = self._filter.read(state, float(ages[at]), float(levels[at]))
        return [
            self._carried_on(life, ages, levels, *self._filter.draw(state, life.end, self._random))
            for _ in range(self._draws)
        ]

    def _carried_on(self, life: Life, ages: Floats, levels: Floats, onset: float, fails_at: float) -> Ending:
        given = self._settings
        part = DegradingPart(given.model, given.onset, given.healthy, given.readings, None, self._random)
        part.destine(onset, fails_at)
        gaps = np.diff(np.unique(ages))
        interval = float(np.median(gaps)) if len(gaps) > 2 else part.reading_interval
        interval = max(interval, (fails_at - life.end) / _MOST_DRAWN_READINGS)
        first = life.end + interval - (life.end - (ages[-1] if len(ages) else life.entry)) % interval
        later = np.arange(first, fails_at, interval)
        drawn = [part.vibration(age) for age in later.tolist()]
        return Ending(life, fails_at, np.append(ages, later), np.append(levels, drawn))
