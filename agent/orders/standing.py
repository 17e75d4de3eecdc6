"""How far off work is. The terminal, the page, the CSV and the API all take their words from here."""

from datetime import UTC, date, datetime, timedelta, tzinfo
from math import isclose

import msgspec
from msgspec import Struct

from agent.orders.order import LIVE, Order
from policies.settings import Meter
from policies.wording import amount, counted, date_in_words

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_UNDATED = datetime(1970, 1, 1, tzinfo=UTC)
_CHECK_METER = "The forecast date has passed, but no reading shows the limit reached. Check the meter."


class NextWork(Struct, frozen=True):
    action: str | None
    limit: Meter | None
    due_in: float | None
    due_hours: float | None
    due_time: datetime | None
    reason: str | None


class Progress(Struct, frozen=True):
    """The part of an asset's status that tells how far off its work is."""

    time: datetime | None = None
    as_of: datetime | None = None
    idle_since: datetime | None = None
    meters: dict[str, float] = {}
    components: dict[str, NextWork] = {}


decode_progress = msgspec.json.Decoder(Progress).decode


class Standing(Struct, frozen=True):
    """An order at its asset's newest reading, on the site's calendar."""

    due: str = ""
    """Such as `72 h left` or `30 days overdue`. Empty for a closed order."""
    late: bool = False
    due_date: date | None = None
    hours_left: float | None = None
    """On the hour meter, or of the clock for a calendar limit."""
    meter_hours: float | None = None
    meter_reading: float | None = None
    """Of the meter that has the limit."""
    reason: str = ""
    doubt: str = ""


def local_date(time: datetime | None, zone: tzinfo | None) -> date | None:
    return None if time is None else time.astimezone(zone).date()


def is_late(order: Order, today: datetime) -> bool:
    """The calendar runs on after an asset's last event; its meters are not known to."""
    return order.overdue or (order.limit == "calendar" and bool(order.due_time and order.due_time <= today))


def standing_of(order: Order, asset: Progress | None, today: datetime | tzinfo) -> Standing:
    """`today` is in the site's zone. Given only the zone, the calendar stops at the asset's last event."""
    if isinstance(today, tzinfo):
        today = ((asset and asset.time) or _UNDATED).astimezone(today)
    due_date = local_date(order.due_time, today.tzinfo)
    if asset is None or order.status not in LIVE:
        return Standing(due_date=due_date, reason=order.reason)
    late, hours, reading = is_late(order, today), asset.meters.get("hours"), asset.meters.get(order.limit)
    hours_left = left = None
    if order.limit == "calendar" and order.due_time:
        hours_left = left = (order.due_time - today) / _HOUR
    elif order.due_reading is not None and reading is not None:
        left = order.due_reading - reading
        hours_left = None if hours is None or order.due_hours is None else order.due_hours - hours
    doubt = ""
    if not late and order.limit != "calendar":
        passed = order.due_time is not None and order.due_time < today - _DAY
        doubt = _CHECK_METER if passed else idle_in_words(asset, today.tzinfo)
    return Standing(
        _gap_in_words(left, order.limit, late),
        late,
        due_date,
        None if hours_left is None else round(hours_left, 2),
        hours,
        reading,
        _newest_reason(order, asset, today),
        doubt,
    )


def unordered_standing(work: NextWork, asset: Progress, today: datetime) -> Standing:
    """For a component's next work, while it has no live order."""
    left, meter = hours_until(work, today), work.limit if work.limit == "calendar" else "hours"
    late = left is not None and left <= 0
    reason = _dated(work.reason or "", work, asset, today)
    return Standing(
        _gap_in_words(left, meter, late), late, local_date(work.due_time, today.tzinfo), left, reason=reason
    )


def hours_until(work: NextWork, today: datetime) -> float | None:
    return (work.due_time - today) / _HOUR if work.limit == "calendar" and work.due_time else work.due_in


def reading_in_words(value: float | None, meter: Meter) -> str:
    """Empty for a point that no meter showed, as from before a swap or for a part that came in overdue."""
    return "" if value is None or value < 0 else amount(value, meter)


def idle_in_words(asset: Progress, zone: tzinfo | None) -> str:
    if (since := local_date(asset.idle_since, zone)) is None:
        return ""
    return (
        f"The asset stands idle: it has hardly run since {date_in_words(since)}. "
        "Its dates assume that it goes back to its usual work now."
    )


def _gap_in_words(left: float | None, meter: Meter, late: bool) -> str:
    gap = ""
    if left is not None and meter == "calendar":
        days = round(abs(left) / 24)
        gap = counted(days, "day") if days else "" if late else "under a day"
    elif left and (left < 0) == late:
        gap = amount(abs(left), meter)
    if late:
        return f"{gap} overdue" if gap else "due now"
    return f"{gap} left" if gap else ""


def _newest_reason(order: Order, asset: Progress, today: datetime) -> str:
    """An order keeps the figures of its last revision. The status has newer ones for the same due point."""
    work = asset.components.get(order.component)
    if work is None or not work.reason:
        return order.reason
    if order.limit == "calendar":
        same = work.due_time == order.due_time
    else:
        same = isclose(work.due_hours or 0.0, order.due_hours or 0.0)
    if (work.action, work.limit) == (order.action, order.limit) and (same or not order.overdue):
        return _dated(work.reason, work, asset, today)
    if work.reason == order.reason:
        return order.reason
    if not order.overdue:
        return f"When last revised: {order.reason}"
    now = f" Now: {_dated(work.reason, work, asset, today)}" if work.action == order.action else ""
    return f"When first overdue: {order.reason}{now}"


def _dated(reason: str, work: NextWork, asset: Progress, today: datetime) -> str:
    """On a quiet asset, figures of the calendar go stale."""
    if work.limit != "calendar" or asset.as_of is None or today - asset.as_of < _DAY / 2:
        return reason
    return f"On {date_in_words(asset.as_of.astimezone(today.tzinfo))}: {reason}"
