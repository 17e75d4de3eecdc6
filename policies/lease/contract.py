"""One asset's way through its contract: phases, the usage rate in force, work done and its cost."""

from functools import lru_cache
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from policies.lease.schedule import Costing, Schedule, Stretch
from policies.lease.settings import LeaseSettings
from policies.lease.wear import failures_between, removed

# The rate is reviewed weekly, so that each stretch holds whole weekends; in a short contract, more often.
_WEEK, _FEWEST_REVIEWS = 168.0, 48
# In reviews: the shortest stretch that is judged, the window, and the usage put down to chance.
_FIRST_REVIEW, _WINDOW, _CHANCE = 2, 8, 3 / 7
_RATE_RANGE = 20.0  # The rate in force stays within this factor of the fleet file's.
_ON_TIME = 0.1  # A service within this share of the interval leaves the later dates alone.
_EARLY_OVERHAUL = 0.05  # A replacement within this share of a phase's end is the next one's overhaul.
_MOST_WEAR = 1e15


class Mark(NamedTuple):
    """Calendar hours and meter units since the contract began."""

    time: float = 0.0
    usage: float = 0.0

    def towards(self, other: "Mark", share: float) -> "Mark":
        return Mark(*(start + (end - start) * share for start, end in zip(self, other, strict=True)))


class Progress(Struct, frozen=True, kw_only=True, array_like=True):
    """Times are calendar hours since the contract began."""

    rate: float
    replans: int = 0
    phase: int = 0
    """Past the last phase, the contract has ended."""
    began: Mark = Mark()
    """Where this phase began, or the contract ended."""
    ended_by_usage: bool = False
    reviewed: Mark = Mark()
    older: Mark = Mark()
    newer: Mark = Mark()
    """The rate is observed since `older`, which `newer` succeeds after a window."""
    wear: float = 0.0
    wear_time: float = 0.0
    serviced: float = 0.0
    """The wear at the last service."""
    expected: float = 0.0
    """The failures expected of this part until the wear `counted`."""
    counted: float = 0.0
    anchor: float = 0.0
    """The last service, replacement or change of phase."""
    due: float = 0.0
    interval: float = 0.0
    services_left: int = 0
    overhauled: int = -1
    """The latest phase whose overhaul is done."""
    services: int = 0
    downtime: float = 0.0
    downtime_missing: int = 0
    penalty: float = 0.0
    cost: float = 0.0


class Contract:
    def __init__(self, settings: LeaseSettings) -> None:
        self._settings, self._model, self._phases = settings, settings.model, settings.phase
        self.planned_rate = settings.mean_rate()
        self._review = min(_WEEK, sum(phase.length for phase in self._phases) / _FEWEST_REVIEWS)
        self._best = lru_cache(4096)(self._solve)

    def begin(self, part_age: float) -> Progress:
        rate = self.planned_rate
        wear = self._wear_of(part_age, rate)
        return self._planned(Progress(rate=rate, wear=wear, counted=wear), Mark())

    def ended(self, progress: Progress) -> bool:
        return progress.phase == len(self._phases)

    def owes_overhaul(self, progress: Progress, phase: int) -> bool:
        return (
            phase < len(self._phases) and self._phases[phase].overhaul_first and progress.overhauled < phase
        )

    def phase_end(self, progress: Progress, now: Mark) -> tuple[Mark, bool]:
        """Where the phase ends at the rate in force, and whether it is the usage limit that binds."""
        now, began = now if now.time >= 0 else Mark(), progress.began
        phase = self._phases[progress.phase]
        left, by_usage = phase.time_left(progress.rate, now.time - began.time, now.usage - began.usage)
        return Mark(now.time + left, now.usage + left * progress.rate), by_usage

    def expected_failures(self, progress: Progress, time: float) -> float:
        wear = max(self._wear(progress, time), progress.counted)
        return progress.expected + failures_between(
            self._model.shape, progress.counted, wear, progress.serviced
        )

    def moved(self, progress: Progress, now: Mark) -> Progress:
        """Past every phase that has ended by now."""
        while not self.ended(progress):
            phase, began, last = self._phases[progress.phase], progress.began, progress.reviewed
            shares = []
            if now.time >= (end := began.time + phase.length):
                shares.append((_share(last.time, end, now.time), False))
            if phase.usage_limit is not None and now.usage >= (end := began.usage + phase.usage_limit):
                shares.append((_share(last.usage, end, now.usage), True))
            if not shares:
                break
            share, by_usage = min(shares)
            progress = self.next_phase(progress, last.towards(now, share), by_usage)
        return progress

    def next_phase(self, progress: Progress, at: Mark, by_usage: bool) -> Progress:
        progress = replace(
            progress, phase=progress.phase + 1, began=at, reviewed=at, anchor=at.time, ended_by_usage=by_usage
        )
        return self._planned(progress, at)

    def reviewed(self, progress: Progress, now: Mark) -> Progress:
        """After a meter reading: planned again if the rate has left the plan's."""
        review = self._review
        if self.ended(progress) or now.time // review <= progress.reviewed.time // review:
            return progress
        progress = replace(progress, reviewed=now)
        passed, used = now.time - progress.older.time, now.usage - progress.older.usage
        allowed = progress.rate * (self._settings.tolerance * passed + _CHANCE * review)
        if passed >= _FIRST_REVIEW * review and abs(used - progress.rate * passed) > allowed:
            rate = min(max(used / passed, self.planned_rate / _RATE_RANGE), self.planned_rate * _RATE_RANGE)
            if (rate := float(f"{rate:.3g}")) != progress.rate:
                return self._planned(self._at_rate(progress, rate, now), now)
        if now.time - progress.newer.time >= _WINDOW * review:
            progress = replace(progress, older=progress.newer, newer=now)
        # Within the tolerance too, a usage limit can draw in before the next service.
        if progress.services_left and self.phase_end(progress, now)[0].time <= progress.due:
            return self._planned(progress, now)
        return progress

    def failed(self, progress: Progress, downtime: float | None) -> Progress:
        phase = self._phases[progress.phase]
        over = max(0.0, (downtime or 0.0) - phase.downtime.target) if phase.downtime else 0.0
        return replace(
            progress,
            downtime=progress.downtime + (downtime or 0.0),
            downtime_missing=progress.downtime_missing + (downtime is None),
            penalty=progress.penalty + phase.penalty * over,
            cost=progress.cost + self._settings.cost.repair + phase.penalty * over,
        )

    def serviced(self, progress: Progress, now: Mark) -> Progress:
        cost, shape = self._settings.cost, self._model.shape
        wear = max(self._wear(progress, now.time), progress.serviced)
        cut = (removed(shape, wear) - removed(shape, progress.serviced)) / self._model.scale_at(progress.rate)
        progress = replace(
            progress,
            expected=self.expected_failures(progress, now.time),
            counted=wear,
            serviced=wear,
            anchor=now.time,
            services=progress.services + 1,
            cost=progress.cost + cost.visit + cost.degree * cut,
        )
        if progress.services_left and abs(now.time - progress.due) <= _ON_TIME * progress.interval:
            left = progress.services_left - 1
            return replace(progress, due=progress.due + progress.interval, services_left=left)
        return self._planned(progress, now)

    def replaced(self, progress: Progress, now: Mark, part_age: float) -> Progress:
        """The contract runs on with another part."""
        now = now if now.time >= 0 else Mark()
        wear = self._wear_of(part_age, progress.rate)
        progress = replace(
            progress, wear=wear, wear_time=now.time, serviced=0.0, expected=0.0, counted=wear, anchor=now.time
        )
        if (phase := self.overhaul_met(progress, now)) is not None:
            progress = replace(progress, overhauled=phase, cost=progress.cost + self._settings.cost.overhaul)
        return self._planned(progress, now)

    def early_cost(self, progress: Progress, now: Mark, time: float) -> float:
        """Of the next service at this time instead of its date, each with the best rest of the phase."""
        if time >= progress.due:
            return 0.0
        end, wear = self.phase_end(progress, now)[0].time, self._wear(progress, now.time)
        stretch = Stretch(progress.phase, progress.rate, end - now.time, wear, min(wear, progress.serviced))
        costing = Costing(self._settings, stretch)
        early, on_time = (costing.with_first(at - now.time) for at in (time, progress.due))
        return max(early - on_time, 0.0)

    def overhaul_met(self, progress: Progress, now: Mark) -> int | None:
        """The phase whose overhaul a replacement now would count as."""
        if self.owes_overhaul(progress, progress.phase):
            return progress.phase
        if not self.owes_overhaul(progress, progress.phase + 1):
            return None
        end, lead = self.phase_end(progress, now)[0].time, self._settings.lead
        # Twice the lead covers any open order, though its forecast used another rate.
        notice = 2 * max(lead / progress.rate, lead if self._settings.meter == "hours" else 0.0)
        early = max(notice, _EARLY_OVERHAUL * (end - progress.began.time))
        return progress.phase + 1 if end - now.time <= early else None

    def _at_rate(self, progress: Progress, rate: float, now: Mark) -> Progress:
        """The wear of the stretch that showed the new rate is counted again at that rate."""
        since = max(progress.older.time, progress.wear_time)
        wear = self._wear(progress, since)
        faster = self._model.scale_at(progress.rate) / self._model.scale_at(rate)

        def recounted(value: float) -> float:
            return min(value if value <= wear else wear + (value - wear) * faster, _MOST_WEAR)

        return replace(
            progress,
            rate=rate,
            replans=progress.replans + 1,
            older=now,
            newer=now,
            wear=wear,
            wear_time=since,
            serviced=recounted(progress.serviced),
            counted=recounted(progress.counted),
        )

    def _planned(self, progress: Progress, now: Mark) -> Progress:
        if self.ended(progress):
            return replace(progress, services_left=0)
        left = max(0.0, self.phase_end(progress, now)[0].time - now.time)
        waited = max(0.0, now.time - progress.anchor)
        stretch = Stretch(progress.phase, progress.rate, left, waited=waited)
        if not self.owes_overhaul(progress, progress.phase):
            wear = self._wear(progress, now.time)
            stretch = stretch._replace(wear=wear, serviced=min(wear, progress.serviced))
        # Rounded, so that assets which differ only by noise share a solution.
        best = self._best(Stretch(stretch.phase, *(float(f"{value:.7g}") for value in stretch[1:])))
        return replace(
            progress, due=now.time + best.first, interval=best.interval, services_left=best.services
        )

    def _solve(self, stretch: Stretch) -> Schedule:
        return Costing(self._settings, stretch).best()

    def _wear(self, progress: Progress, time: float) -> float:
        gained = max(0.0, time - progress.wear_time) / self._model.scale_at(progress.rate)
        return min(progress.wear + gained, _MOST_WEAR)

    def _wear_of(self, part_age: float, rate: float) -> float:
        return min(max(0.0, part_age) / rate / self._model.scale_at(rate), _MOST_WEAR)


def _share(start: float, value: float, end: float) -> float:
    return (value - start) / (end - start) if start < value <= end else 0.0
