"""What a rule comes to on a life, and the alarm level and fixed age that cost least."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from policies.arrays import Floats
from policies.settings import Cost
from simulators.backtest.vibration.endings import Ending

_LEVELS, _AGES = 200, 400
# Relative. Sums of readings converted to hours differ by far less, and no sensor reads this often.
ROUNDING = 1e-9


class Tally(NamedTuple):
    """Each field has a value for each setting of a rule, or for each life."""

    failures: Floats
    jobs: Floats
    running: Floats
    modelled: Floats
    """The part of `running` that lies beyond the record."""

    def cost(self, cost: Cost) -> Floats:
        return self.failures * cost.failure + self.jobs * cost.preventive


Rule = Callable[[Ending, Floats, float], Tally]
"""Takes the settings to try, and the lead."""


def after_order(ending: Ending, opened: Floats, lead: float) -> Tally:
    """The part is replaced one lead after the order opens, unless it has failed."""
    saved = (opened < ending.fails_at) & (opened + lead <= ending.fails_at * (1 + ROUNDING))
    until = np.minimum(opened + lead, ending.fails_at)
    life = ending.life
    jobs = saved.astype(float)
    return Tally(1 - jobs, jobs, np.maximum(until - life.entry, 0), np.maximum(until - life.end, 0))


def alarm_ages(ending: Ending, levels: Floats, consecutive: int = 1, stopped_below: float = 0.0) -> Floats:
    """When the policy `alarm` opens its order, for many levels at once."""
    running = (ending.levels > 0) & (ending.levels >= stopped_below)
    if running.sum() < consecutive:
        return np.full(len(levels), np.inf)
    held = sliding_window_view(ending.levels[running], consecutive).min(axis=1)
    ages = np.append(ending.ages[running][consecutive - 1 :], np.inf)
    return ages[np.searchsorted(np.maximum.accumulate(held), levels)]


def at_alarm(ending: Ending, levels: Floats, lead: float) -> Tally:
    return after_order(ending, alarm_ages(ending, levels), lead)


def at_age(ending: Ending, ages: Floats, lead: float) -> Tally:
    """A schedule is known ahead, so it needs no lead. A part that enters past its age tells nothing."""
    return Tally(*(values * (ages > ending.life.entry) for values in after_order(ending, ages, 0.0)))


def mean(tallies: Sequence[Tally]) -> Tally:
    return Tally(*np.mean(tallies, axis=0))


def best_level(lives: Sequence[Sequence[Ending]], cost: Cost, lead: float) -> float:
    levels = np.concatenate([np.asarray(endings[0].life.readings, float) for endings in lives])
    levels = levels[levels > 0]
    # One glitch must not stretch the grid past the levels at which parts fail.
    peaks = [ending.levels.max() for endings in lives for ending in endings if len(ending.levels)]
    top = min(levels.max(), 30 * float(np.median(peaks)))
    return _cheapest(at_alarm, np.geomspace(np.median(levels), top, _LEVELS), lives, cost, lead)


def best_age(lives: Sequence[Sequence[Ending]], cost: Cost) -> float:
    """The cost rate falls between failures, so the best age lies just short of one. Infinite for none."""
    ages = np.unique([ending.fails_at for endings in lives for ending in endings]) * (1 - ROUNDING)
    return _cheapest(at_age, np.append(ages[:: len(ages) // _AGES + 1], np.inf), lives, cost, 0.0)


def _cheapest(rule: Rule, tried: Floats, lives: Sequence[Sequence[Ending]], cost: Cost, lead: float) -> float:
    total = mean([mean([rule(ending, tried, lead) for ending in endings]) for endings in lives])
    rates = np.divide(total.cost(cost), total.running, np.full(len(tried), np.inf), where=total.running > 0)
    return float(tried[rates.argmin()])
