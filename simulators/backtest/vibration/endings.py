"""Lives carried through to their failure: by the log where it shows one, and otherwise by the model."""

from random import Random
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats
from policies.condition.learned.filter import LearnedFilter
from policies.condition.part import DegradingPart
from policies.condition.settings import ConditionSettings
from policies.fitting import Life

# The filter is given this many of a record's last readings, and as many from before them.
_RECALLED = 60
_MOST_DRAWN_READINGS = 5_000


class Ending(NamedTuple):
    """One way in which a life went, or may have gone, had nobody replaced the part."""

    life: Life
    fails_at: float
    ages: Floats
    levels: Floats
    """Those on record, then any that were drawn."""


class Endings:
    def __init__(self, settings: ConditionSettings, draws: int, random: Random) -> None:
        assert settings.healthy is not None
        self._settings, self._draws, self._random = settings, draws, random
        self._filter = LearnedFilter(settings.model, settings.onset, settings.healthy, settings.readings)

    def of(self, life: Life) -> list[Ending]:
        """Equally likely ones, given the life's own readings."""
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
