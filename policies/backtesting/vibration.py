"""What a backtest on a vibration log asks of a policy, and the simple rules that it is held against."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from policies.arrays import Floats
from policies.backtesting import ALARM, SCHEDULE
from policies.fitting import Life
from policies.protocol import AnyPolicy
from policies.settings import Cost, Meter
from policies.wording import amount, number

_LEVELS, _AGES = 200, 400
# Relative. Sums of readings converted to hours differ by far less, and no sensor reads this often.
ROUNDING = 1e-9


class Ending(NamedTuple):
    """One way in which a life went, or may have gone, had nobody replaced the part."""

    life: Life
    fails_at: float
    ages: Floats
    levels: Floats
    """Those on record, then any that were drawn."""


class LifeTotals(NamedTuple):
    """Each field has a value for each setting of a rule, or for each life."""

    failures: Floats
    jobs: Floats
    running: Floats
    modelled: Floats
    """The part of `running` that lies beyond the record."""


class VibrationRule(Struct, frozen=True):
    """Replaces a part at the age `value`. A subclass can give that another meaning, and read the sensor.

    Its methods take many `values` in its place at once, so that it can be tuned.
    """

    value: float
    warns: ClassVar[bool] = False

    def opens(self, ending: Ending, values: Floats) -> Floats:
        """The age at the order, or infinity."""
        return values

    def totals(self, ending: Ending, values: Floats, lead: float) -> LifeTotals:
        """A schedule is known ahead, so it needs no lead. A part that enters past its age tells nothing."""
        if self.warns:
            return after_order(ending, self.opens(ending, values), lead)
        return LifeTotals(*(each * (values > ending.life.entry) for each in after_order(ending, values, 0.0)))

    def in_words(self, meter: Meter) -> tuple[str, str]:
        return "every", amount(self.value, meter)

    def tuned(self, values: Floats, lives: Sequence[Sequence[Ending]], cost: Cost, lead: float) -> Self:
        """With the value that costs least."""
        total = mean([mean([self.totals(ending, values, lead) for ending in endings]) for endings in lives])
        spent = total.failures * cost.failure + total.jobs * cost.preventive
        rates = np.divide(spent, total.running, np.full(len(values), np.inf), where=total.running > 0)
        return replace(self, value=float(values[rates.argmin()]))


class AlarmRule(VibrationRule, frozen=True):
    """What the policy `alarm` does, with `value` as its level."""

    consecutive: int = 1
    stopped_below: float = 0.0
    warns: ClassVar[bool] = True

    def opens(self, ending: Ending, values: Floats) -> Floats:
        running = (ending.levels > 0) & (ending.levels >= self.stopped_below)
        if running.sum() < self.consecutive:
            return np.full(len(values), np.inf)
        held = sliding_window_view(ending.levels[running], self.consecutive).min(axis=1)
        ages = np.append(ending.ages[running][self.consecutive - 1 :], np.inf)
        return ages[np.searchsorted(np.maximum.accumulate(held), values)]

    def in_words(self, meter: Meter) -> tuple[str, str]:
        return "at", number(self.value)


class VibrationFold(NamedTuple):
    """What was fitted to the assets that one fold keeps."""

    policy: AnyPolicy
    """The agent follows it on the assets left out."""
    setting: str
    endings: Callable[[Life], list[Ending]]
    """Equally likely ones, given the life's own readings."""
    rivals: Mapping[str, VibrationRule]
    residual_life: Callable[[Mapping[str, Any]], tuple[float, float, float] | None]
    """Its 5%, 50% and 95% points, from a component's status."""


def after_order(ending: Ending, opened: Floats, lead: float) -> LifeTotals:
    """The part is replaced one lead after the order opens, unless it has failed."""
    saved = (opened < ending.fails_at) & (opened + lead <= ending.fails_at * (1 + ROUNDING))
    until = np.minimum(opened + lead, ending.fails_at)
    life = ending.life
    jobs = saved.astype(float)
    return LifeTotals(1 - jobs, jobs, np.maximum(until - life.entry, 0), np.maximum(until - life.end, 0))


def mean(totals: Sequence[LifeTotals]) -> LifeTotals:
    return LifeTotals(*np.mean(totals, axis=0))


def best_rules(lives: Sequence[Sequence[Ending]], cost: Cost, lead: float) -> dict[str, VibrationRule]:
    """The alarm and the fixed age that cost least on these lives."""
    levels = np.concatenate([np.asarray(endings[0].life.readings, float) for endings in lives])
    levels = levels[levels > 0]
    # One glitch must not stretch the grid past the levels at which parts fail.
    peaks = [ending.levels.max() for endings in lives for ending in endings if len(ending.levels)]
    levels = np.geomspace(np.median(levels), min(levels.max(), 30 * float(np.median(peaks))), _LEVELS)
    # The cost rate falls between failures, so the best age lies just short of one. Infinite for none.
    ages = np.unique([ending.fails_at for endings in lives for ending in endings]) * (1 - ROUNDING)
    ages = np.append(ages[:: len(ages) // _AGES + 1], np.inf)
    return {
        ALARM: AlarmRule(np.inf).tuned(levels, lives, cost, lead),
        SCHEDULE: VibrationRule(np.inf).tuned(ages, lives, cost, lead),
    }
