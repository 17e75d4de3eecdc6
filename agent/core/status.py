"""What the agent says of an asset, as plain JSON values."""

from typing import Any

from msgspec import to_builtins

from agent.core.downs import NO_DOWN
from agent.core.orderbook import StepContext, silence_in_words
from agent.core.tracker import ComponentTracker
from policies.findings import renamed_apart
from policies.points import CALENDAR, HOURS, SCALE_OF, SCALES, UNKNOWN, Point, time_of

Status = dict[str, Any]
EARLY_RENEWALS = 2
"""So many `early_renewals` in a row look like services that were reported as replacements."""

# All that a component's status, or a line of a trace, may hold beside the policy's figures.
_OWN_KEYS = frozenset(
    ("asset", "component", "hours", "policy", "meter", "age", "assumed_new", "action", "due_in",
     "due_hours", "due_time", "limit", "reason", "silenced", "failures", "expected_failures",
     "failure_risk", "unread_meters", "early_renewals", "down", "last_down", "last_down_hours", "extra_cost")
)  # fmt: skip
_NO_COMPONENT = (
    "No component of the fleet file fits this asset, so it gets no orders; "
    "correct its name (case matters), or add it to an assets pattern."
)


def asset_status(context: StepContext, trackers: list[ComponentTracker]) -> Status:
    meters, at, retired = context.meters, context.meters.at, context.state.retired
    status: Status = {
        "asset": context.state.name,
        "time": _date(context.state.heard),
        "meters": meters.readings(),
        "as_of": _date(at[CALENDAR]),
        "retired": retired,
        "idle_since": None if retired else _date(meters.marks.idle_since(meters.dated)),
        "components": {tracker.component.name: component_status(tracker) for tracker in trackers},
    }
    if not trackers:
        status["warning"] = _NO_COMPONENT
    return status


def component_status(tracker: ComponentTracker) -> Status:
    """The policy's newest assessment, whatever its orders say."""
    state, triggers, meters, at = tracker.state, tracker.triggers, tracker.meters, tracker.meters.at
    assessment = tracker.part.assess()
    expected, (needs, advice) = assessment.expected_failures, triggers.needs()
    status: Status = {
        "policy": tracker.component.policy_name,
        "meter": tracker.component.meter,
        "age": round(tracker.part.age(), 9),
        "assumed_new": state.assumed,
        "action": None,
        "due_hours": None,
        "due_time": None,
        "due_in": None,
        "limit": None,
        "reason": advice,
        "silenced": None,
        "failures": state.failures,
        "expected_failures": None if expected is None else max(0.0, state.expected + expected),
        "failure_risk": None if triggers.retired else assessment.failure_risk,
    }
    link = NO_DOWN
    upcoming = [(dues[0], need.action) for need in needs if (dues := triggers.dues(need))]
    if upcoming:
        if len(upcoming) > 1:
            upcoming.sort(key=lambda pair: pair[0][0].rank(tracker.part.scale))
        (due, reason), action = upcoming[0]
        status["action"] = action
        status["due_hours"] = meters.shown(due.point)
        status["due_time"] = _date(due.point[CALENDAR])
        status["due_in"] = _hours_until(due.point, at)
        status["limit"] = SCALES[due.scale]
        status["reason"] = triggers.worded(reason, due)
        link = triggers.link(due)
    if triggers.programs:
        status |= link.fields(meters)
    unread = {limit.meter for need in needs for limit in need.limits if at[SCALE_OF[limit.meter]] == UNKNOWN}
    if unread:
        status["unread_meters"] = sorted(unread)
    if state.early:
        status["early_renewals"] = state.early
    for action in state.bookings:
        if decision := tracker.book.silence(action):
            status["silenced"] = silence_in_words(decision, meters.offsets[HOURS])
    status.update(renamed_apart(assessment.figures, _OWN_KEYS))
    return status


def _hours_until(due: Point, at: Point) -> float | None:
    for scale in (HOURS, CALENDAR):
        if due[scale] != UNKNOWN and at[scale] != UNKNOWN:
            return round(due[scale] - at[scale], 9)
    return None


def _date(hours: float) -> str | None:
    text: str | None = to_builtins(time_of(hours))
    return text
