"""When a part was renewed. The agent, fitting, backtests and `Follower` all decide it here."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from policies.points import CALENDAR, DAY_HOURS, HOURS, SCALE_OF, UNKNOWN, Point
from policies.protocol import Action, AnyPolicy, Observation, Program, ProgramPolicy

WORK: dict[str, Action] = {"replace": "replace", "service": "service", "inspection": "inspect"}
"""The job that each kind of observation reports."""

# Two reports of a job this close, one of them a completed order, are taken to be the same job.
_SAME_JOB = {HOURS: 48.0, CALENDAR: 72.0}
_NEVER_SAME_JOB = 336.0


class Job(Struct, frozen=True, array_like=True):
    """A maintenance or inspection, kept to recognise a second report of it."""

    action: Action
    at: Point
    order: str
    by_hand: bool
    paired: bool = False
    """Both a person and the maintenance system have reported it."""
    hours: float | None = None
    """As written, which may lag `at`."""


class LastJobs(NamedTuple):
    """Since the last failure."""

    maintenance: Job | None = None
    inspection: Job | None = None


class Notification(Struct, frozen=True):
    """What one event tells of a part."""

    seen: Observation
    at: Point
    hours: float | None = None
    """As written."""
    age: float | None = None
    """Of the part that it fits, or finds at the start of a record."""
    replaced: bool | None = None
    """Whether a failed part was changed out, if the event says."""
    order: str | None = None
    """The order that it completes."""
    next_order: str = ""
    """The id that an order for this job has in the present cycle."""
    ordered: bool = False
    """Whether that order has been raised."""
    entered: bool = False
    """A person entered it, and was told that it took effect."""


class Effect(Struct, frozen=True):
    """What a notification does to the life of the part."""

    seen: Observation
    repeat: bool = False
    """It tells of the last job again."""
    renews: bool = False
    age: float | None = None
    """The part's age from here on, if that is set anew."""


class RenewalRule(Struct, frozen=True):
    """For one component.

    >>> rule = RenewalRule(HOURS, lambda seen: seen.kind == "replace")
    >>> overhaul = Notification(Observation("replace"), (8000.0, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN))
    >>> first, jobs = rule.apply(overhaul, LastJobs())
    >>> first.renews, rule.apply(overhaul, jobs)[0].renews
    (True, False)
    """

    scale: int
    renews: Callable[[Observation], bool]
    """What is assumed where a notification does not say."""
    program: Program | None = None

    @classmethod
    def of(cls, policy: AnyPolicy) -> "RenewalRule":
        program = policy.program if isinstance(policy, ProgramPolicy) else None
        return cls(SCALE_OF[policy.settings.meter], policy.renews, program)

    def apply(self, told: Notification, last: LastJobs) -> tuple[Effect, LastJobs]:
        seen = told.seen
        if seen.kind == "start":
            return Effect(seen, age=told.age), last
        if seen.kind == "failure":
            last = LastJobs()
        elif action := WORK.get(seen.kind):
            first = last.inspection if action == "inspect" else last.maintenance
            job = Job(
                action, told.at, told.order or told.next_order, told.order is not None, hours=told.hours
            )
            if first and self._is_repeat(first, job, told):
                # A job reported twice by one side still awaits the other side's report.
                job = first if first.by_hand == job.by_hand else replace(first, paired=True)
                return Effect(seen, repeat=True, age=self._stated_age(first, told)), _with(job, last)
            last = _with(job, last)
        renews = self.renews(seen) if told.replaced is None else told.replaced
        return Effect(seen, False, renews, (told.age or 0.0) if renews else None), last

    def _is_repeat(self, first: Job, second: Job, told: Notification) -> bool:
        if first.action != second.action:
            return False
        same_order, ran = told.order == first.order, second.at[self.scale] - first.at[self.scale]
        if told.entered and second.action == "replace" and not (ran > 0 or same_order):
            # No life is lost by renewing the part again, and whatever was said of it since is undone.
            return False
        if told.ordered:
            # The work has fallen due again since.
            if first.at != second.at or told.order == told.next_order:
                return False
        elif self.program and not same_order and ran > self.program.downs.interval / 2:
            return False
        if first.paired or (not same_order and first.by_hand == second.by_hand):
            return (same_order or not (first.by_hand and second.by_hand)) and _is_entered_twice(first, second)
        gaps = [(second.at[s] - first.at[s], near) for s, near in _SAME_JOB.items() if first.at[s] != UNKNOWN]
        if any(gap > _NEVER_SAME_JOB for gap, _ in gaps):
            return False
        return same_order or first.at == second.at or any(gap <= near for gap, near in gaps)

    def _stated_age(self, first: Job, told: Notification) -> float | None:
        """A second report can add the age of the part that was fitted."""
        if not told.age or first.action != "replace":
            return None
        fitted, now = first.at[self.scale], told.at[self.scale]
        return told.age + (0.0 if UNKNOWN in (fitted, now) else now - fitted)


def may_be_one_job(first: Point, second: Point) -> bool:
    """False if reports at these points are two jobs, whatever else they say."""
    return any(first[s] == UNKNOWN or second[s] - first[s] <= _NEVER_SAME_JOB for s in _SAME_JOB)


def _with(job: Job, last: LastJobs) -> LastJobs:
    return last._replace(inspection=job) if job.action == "inspect" else last._replace(maintenance=job)


def _is_entered_twice(first: Job, second: Job) -> bool:
    """At one point, within a day in which no meter moved, or with the same hours while the truck ran on."""
    was, now = first.at, second.at
    if first.hours is not None and first.hours == second.hours and 0 < now[HOURS] - was[HOURS] <= DAY_HOURS:
        return True
    return was == now or (
        was[HOURS] != UNKNOWN
        and was[:CALENDAR] == now[:CALENDAR]
        and now[CALENDAR] - was[CALENDAR] < DAY_HOURS
    )
