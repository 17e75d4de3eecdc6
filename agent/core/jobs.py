"""Tells a second report of a job from a second job."""

from msgspec.structs import replace

from agent.core.state import Job
from agent.events.event import Event
from agent.events.points import CALENDAR, HOURS, UNKNOWN, Point
from policies.protocol import Action

# Two reports of a job this close, one of them a completed order, are taken to be the same job.
_SAME_JOB = {HOURS: 48.0, CALENDAR: 72.0}
_NEVER_SAME_JOB = 336.0
_DAY = 24.0


def is_reported_twice(job: Job, event: Event, action: Action, at: Point) -> bool:
    """Whether an event at this point tells of the last job again."""
    if job.action != action:
        return False
    same_order = event.order == job.order
    if job.paired or (not same_order and job.by_hand == (event.order is not None)):
        return not (event.order and job.by_hand and not same_order) and _is_entered_twice(job, event, at)
    gaps = [(at[s] - job.at[s], close) for s, close in _SAME_JOB.items() if job.at[s] != UNKNOWN]
    if any(gap > _NEVER_SAME_JOB for gap, _ in gaps):
        return False
    return same_order or job.at == at or any(gap <= close for gap, close in gaps)


def awaiting(job: Job, repeat: Event) -> Job:
    """A job reported twice by one side still awaits the other side's report."""
    return job if job.by_hand == (repeat.order is not None) else replace(job, paired=True)


def _is_entered_twice(job: Job, event: Event, second: Point) -> bool:
    """At one point, within a day in which no meter moved, or with the same hours while the truck ran on."""
    first = job.at
    if job.hours is not None and job.hours == event.hours and 0 < second[HOURS] - first[HOURS] <= _DAY:
        return True
    return first == second or (
        first[HOURS] != UNKNOWN
        and first[:CALENDAR] == second[:CALENDAR]
        and second[CALENDAR] - first[CALENDAR] < _DAY
    )
