"""What the agent says of an asset, as plain JSON values."""

from typing import Any

from msgspec import to_builtins

from agent.core.desk import Desk, silence_in_words
from agent.core.tracker import Tracker
from agent.core.visits import UNTIED
from agent.events.points import CALENDAR, HOURS, SCALE_OF, SCALES, UNKNOWN, Point, time_of

Status = dict[str, Any]

_NO_COMPONENT = (
    "No component of the fleet file fits this asset, so it gets no orders; "
    "correct its name (case matters), or add it to an assets pattern."
)


def asset_status(desk: Desk, trackers: list[Tracker]) -> Status:
    at = desk.course.at
    status: Status = {
        "asset": desk.state.name,
        "time": _date(desk.state.heard),
        "meters": {SCALES[scale]: desk.shown(at, scale) for scale in range(CALENDAR) if at[scale] != UNKNOWN},
        "components": {tracker.component.name: component_status(tracker) for tracker in trackers},
    }
    if not trackers:
        status["warning"] = _NO_COMPONENT
    return status


def component_status(tracker: Tracker) -> Status:
    """The policy's newest assessment, whatever its orders say."""
    state, desk, at = tracker.state, tracker.desk, tracker.course.at
    assessment = tracker.assess()
    expected = assessment.expected_failures
    status: Status = {
        "policy": tracker.component.policy_name,
        "meter": tracker.component.meter,
        "age": round(tracker.age(), 9),
        "assumed_new": state.assumed,
        "action": None,
        "due_hours": None,
        "due_time": None,
        "due_in": None,
        "limit": None,
        "reason": assessment.advice,
        "silenced": None,
        "failures": state.failures,
        "expected_failures": None if expected is None else max(0.0, state.expected + expected),
        "failure_risk": assessment.failure_risk,
    }
    tie = UNTIED
    upcoming = [(dues[0], need.action) for need in assessment.needs if (dues := tracker.dues(need))]
    if upcoming:
        if len(upcoming) > 1:
            upcoming.sort(key=lambda pair: pair[0][0].rank(tracker.scale))
        (due, reason), action = upcoming[0]
        status["action"] = action
        status["due_hours"] = desk.shown(due.point)
        status["due_time"] = _date(due.point[CALENDAR])
        status["due_in"] = _hours_until(due.point, at)
        status["limit"] = SCALES[due.scale]
        status["reason"] = tracker.worded(reason, due)
        tie = tracker.tie(due)
    if tracker.programs:
        status |= desk.tied(tie)
    unread = {
        limit.meter
        for need in assessment.needs
        for limit in need.limits
        if at[SCALE_OF[limit.meter]] == UNKNOWN
    }
    if unread:
        status["unread_meters"] = sorted(unread)
    for booking in state.bookings.values():
        if decision := desk.silence(booking):
            status["silenced"] = silence_in_words(decision, desk.offsets[HOURS])
    status.update(assessment.figures)
    return status


def _hours_until(due: Point, at: Point) -> float | None:
    for scale in (HOURS, CALENDAR):
        if due[scale] != UNKNOWN and at[scale] != UNKNOWN:
            return round(due[scale] - at[scale], 9)
    return None


def _date(hours: float) -> str | None:
    text: str | None = to_builtins(time_of(hours))
    return text
