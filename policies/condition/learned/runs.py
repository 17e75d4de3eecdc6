"""Lives with readings, each split in hindsight into a healthy stretch and a defect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from policies.arrays import Floats
from policies.fitting import Life

# A defect has begun once the level stays this share of the way, in logarithms, to its last value.
_ONSET_SHARE = 0.25


@dataclass(frozen=True)
class Run:
    ages: Floats
    logs: Floats
    """The logarithms of the readings."""
    entry: float
    end: float
    failed: bool
    sound: int = 0
    """How many readings come before the defect."""

    @property
    def start(self) -> float:
        """The age up to which the part is taken to have been healthy, for having entered the record."""
        return min(self.entry, self.onset[0])

    @property
    def onset(self) -> tuple[float, float]:
        """The ages between which the defect began. The second is infinite if none was seen."""
        start = float(self.ages[self.sound - 1]) if self.sound else 0.0
        if self.sound < len(self.ages):
            return start, float(self.ages[self.sound])
        return start, self.end if self.failed else np.inf


def resting_level(lives: Sequence[Life]) -> float:
    """Readings under this come from a machine at rest: the emptiest level well under that of running."""
    early = [np.asarray(life.readings[: len(life.readings) // 2 + 1], float) for life in lives]
    own = [np.quantile(values[values > 0], 0.75) for values in early if (values > 0).any()]
    if not own:
        return np.inf
    levels = np.quantile(own, 0.25) * np.geomspace(0.1, 0.5, 12)
    values = np.sort(np.concatenate([np.asarray(life.readings, float) for life in lives]))
    under, near_from, near_to = (np.searchsorted(values, levels * factor) for factor in (1, 0.8, 1.25))
    # Passing over an empty stretch pays only for what it cuts off.
    return float(levels[np.argmin(near_to - near_from - 0.05 * under)])


def runs_of(lives: Sequence[Life], least: float) -> list[Run]:
    """Only readings above `least`, and of those at one age only the highest."""
    runs = []
    for life in lives:
        ages, values = np.asarray(life.reading_ages, float), np.asarray(life.readings, float)
        order = np.lexsort((values, ages))
        order = order[values[order] > least]
        order = order[np.diff(ages[order], append=np.inf) > 0]
        if len(order) >= 2:
            ages, end = ages[order], life.end
            if life.failures:
                # A part that gave a reading had not failed yet.
                end = max(end, ages[-1] + np.median(np.diff(ages)) / 2)
            runs.append(Run(ages, np.log(values[order]), life.entry, float(end), bool(life.failures)))
    return runs


def plausibly_aged(runs: Sequence[Run]) -> list[Run]:
    """A part that enters the record far older than any was seen to live is not as old as its truck."""
    oldest = 2 * max((run.end - run.entry for run in runs), default=0.0)
    return [
        replace(run, ages=run.ages - run.entry, entry=0.0, end=run.end - run.entry)
        if run.entry > oldest
        else run
        for run in runs
    ]


def smoothed(run: Run, window: int) -> Run:
    """With the running median that the live filter takes."""
    padded = np.concatenate([np.full(window - 1, np.median(run.logs[:window])), run.logs])
    return replace(run, logs=np.median(sliding_window_view(padded, window), axis=1))


def last_level(run: Run) -> float:
    return float(np.median(run.logs[-3:]))


def split(runs: Sequence[Run]) -> tuple[list[Run], float]:
    """Also gives the typical rise of the log level up to a failure. A hump that passed is not the defect."""
    quiet = float(np.median([np.quantile(run.logs, 0.25) for run in runs]))
    typical = float(np.median([run.logs[-3:].max() for run in runs if run.failed])) - quiet
    found = []
    for run in runs:
        base = min(float(np.median(run.logs)), quiet + _ONSET_SHARE * typical)
        rise = run.logs[-3:].max() - base
        if not run.failed or rise < _ONSET_SHARE * typical:
            rise = typical
        under = np.flatnonzero(run.logs <= base + _ONSET_SHARE * rise)
        found.append(replace(run, sound=int(under[-1]) + 1 if len(under) else 0))
    return found, typical


def lag_correlation(runs: Sequence[Run], lag: int = 1) -> float:
    """Of healthy readings `lag` apart, by their ranks in the whole fleet: a part's own level counts too."""
    # The middle of the healthy stretch is clear of run-in, and of a defect that does not show yet.
    middles = (run.logs[run.sound // 5 : run.sound - run.sound // 3] for run in runs)
    stretches = [logs for logs in middles if len(logs) > lag]
    if not stretches:
        return 0.0 if lag == 1 else 1.0
    each = np.linspace(0, 1, 201)[1::2]
    pooled = np.sort(np.concatenate([np.quantile(logs, each) for logs in stretches]))
    ranks = [np.searchsorted(pooled, logs) / len(pooled) for logs in stretches]
    spread = np.mean([np.mean((rank - 0.5) ** 2) for rank in ranks])
    steps = np.mean([np.mean((rank[lag:] - rank[:-lag]) ** 2) for rank in ranks])
    return float(np.clip(1 - steps / (2 * spread + 1e-12), 0.0, 0.999))
