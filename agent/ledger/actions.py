"""What people do to orders. Each becomes a stored event, so a rebuild keeps it."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, tzinfo
from typing import Any

from agent.core.state import AssetState, decode_state
from agent.core.step import StepResult, booked_orders
from agent.events.event import MAX_NOTE, METERS, Event, content_id, identified
from agent.events.parser import EventParser, read_number
from agent.events.times import iso, read_time
from agent.ledger.horizon import decode_horizon
from agent.ledger.ledger import Ledger
from agent.ledger.rebuild import from_origin
from agent.ledger.receipt import Receipt
from agent.ledger.unit_of_work import UnitOfWork
from agent.orders.order import LIVE, Order, decode_order
from policies.errors import InputError, quoted, suggestion
from policies.points import CALENDAR, HOURS, UNKNOWN, hours_of, time_of
from policies.wording import amount
from storage.text import storable

FIELDS = {
    "acknowledge": ("note",),
    "cancel": ("note", "until_hours", "until_time"),
    "complete": ("note", "time", *METERS, "age", "defect"),
}
_OTHER_NAMES = {"reason": "note", "until": "until_time"}


class NoSuchOrder(InputError):
    pass


class OrderClosed(InputError):
    pass


class _Overtaken(Exception):
    """Another writer changed the order's status while the action was being checked."""


def act(
    ledger: Ledger, verb: str, id: str, given: Mapping[str, Any], wall_clock: bool = True, zone: tzinfo = UTC
) -> Order:
    """Acknowledge, cancel or complete an order. Doing the same again changes nothing."""
    fields = {_OTHER_NAMES.get(key, key): value for key, value in given.items() if value not in (None, "")}
    for key in fields.keys() - FIELDS[verb]:
        raise InputError(f"field {quoted(key)} is unknown; {suggestion(key, FIELDS[verb])}")
    if isinstance(fields.get("note"), str):
        fields["note"] = storable(fields["note"])
    while True:
        with suppress(_Overtaken):
            return _attempt(ledger, verb, id, dict(fields), wall_clock, zone)


def _attempt(
    ledger: Ledger, verb: str, id: str, fields: dict[str, Any], wall_clock: bool, zone: tzinfo
) -> Order:
    order = _order(ledger, id)
    stored = ledger.store.assets([order.asset])[order.asset]
    if not ledger.follows(order.asset, stored.terms):
        ledger.record((), [order.asset])
        raise _Overtaken

    def check() -> None:
        now = _order(ledger, id)
        if (now.status, now.closed_by) != (order.status, order.closed_by):
            raise _Overtaken

    try:
        event = _event(ledger, verb, order, decode_state(stored.state), fields, wall_clock, zone)
    except Exception as error:
        check()
        if not isinstance(error, InputError) and ledger.store.assets([order.asset])[order.asset] != stored:
            raise _Overtaken from None
        raise
    if event is None:
        return order

    def record(work: UnitOfWork) -> Receipt:
        # What is read after the asset is loaded still holds at the commit.
        work.load([order.asset])
        check()
        return ledger.take(work, [(event, f"{verb} of order {id}")])

    if rejected := ledger.transact(record).rejected:
        raise InputError(rejected[0].reason)
    return _order(ledger, id)


def _event(
    ledger: Ledger,
    verb: str,
    order: Order,
    state: AssetState,
    fields: dict[str, Any],
    wall_clock: bool,
    zone: tzinfo,
) -> Event | None:
    """None if the order already stands that way."""
    id = order.id
    if (verb, order.status) in (("acknowledge", "acknowledged"), ("complete", "done")):
        return None
    booked = any(change.order.id == id for change in booked_orders(state))
    if not booked or (verb == "complete" and order.status not in LIVE):
        if (verb, order.status) == ("cancel", "cancelled"):
            return None
        mend = "acknowledge it to bring it back" if booked else "send a maintenance event if work was done"
        raise OrderClosed(f"order {id} is {order.status}; {mend}")
    if verb == "complete":
        return _completion(ledger, order, state, fields, wall_clock, zone)
    return _decision(ledger, verb, order, state, fields, zone)


def _order(ledger: Ledger, id: str) -> Order:
    rows = ledger.store.orders([id]) if id.isalnum() else []
    if not rows:
        raise NoSuchOrder(f"no order has the id {quoted(id)}; list the orders to find it")
    return decode_order(rows[0].body)


def _decision(
    ledger: Ledger, verb: str, order: Order, state: AssetState, fields: dict[str, Any], zone: tzinfo
) -> Event:
    event = Event(
        "cancel" if verb == "cancel" else "acknowledge", order.asset, order=order.id, decided=ledger.now()
    )
    earlier = state.decisions.get(order.id)
    if earlier and earlier.decided and earlier.decided >= ledger.now():
        event.decided = earlier.decided + earlier.decided.resolution
    if "note" in fields:
        event.note = str(fields["note"])[:MAX_NOTE]
    at = state.timeline.at
    if "until_hours" in fields:
        event.until_hours = read_number("until_hours", fields["until_hours"])
        event.meter_offset = state.timeline.offsets()[HOURS] or None
        now = at[HOURS] - state.timeline.offsets()[HOURS]
        if event.until_hours <= now:
            raise InputError(
                f"until_hours {event.until_hours:.10g} has passed; give a meter value above {now:.10g}"
            )
    if "until_time" in fields:
        event.until_time, _ = read_time(fields["until_time"], zone, "until_time")
        if at[CALENDAR] == UNKNOWN:
            raise InputError(
                "this asset's events carry no times, so a date would never come; give until_hours"
            )
        if hours_of(event.until_time) <= at[CALENDAR]:
            raise InputError("until_time is before the asset's last event; give a later date")
    return event


def _completion(
    ledger: Ledger, order: Order, state: AssetState, fields: dict[str, Any], wall_clock: bool, zone: tzinfo
) -> Event:
    """The maintenance that the order asked for. Without a time or a reading, it was done just now."""
    fill_in_when(ledger, state, fields, wall_clock)
    if order.action == "inspect":
        work = {"type": "inspection", "defect": False}
    else:
        work = {"type": "maintenance", "action": order.action}
    names = {"asset": order.asset, "component": order.component, "order": order.id}
    event = identified(EventParser(ledger.now(), zone).from_fields(work | fields | names))
    while ledger.store.event_bodies(order.asset, [event.id]):
        # The same completion was withdrawn or corrected, and a repeat of it would do nothing.
        event.id = content_id(event)
    check_gain(ledger, state, event)
    _check_closes(order, rehearse(ledger, event))
    return event


def fill_in_when(ledger: Ledger, state: AssetState, fields: dict[str, Any], wall_clock: bool) -> None:
    """Give what a person reports the time or readings that it lacks: with neither, it was just now."""
    timeline = state.timeline
    metered = any(name in fields for name in METERS)
    swapped = any(meter and meter.swapped for meter in timeline.meters)
    if "time" not in fields and (swapped or not metered):
        dated = timeline.at[CALENDAR] != UNKNOWN and not timeline.ends_undated
        if dated or swapped:
            now = hours_of(ledger.now()) if wall_clock else UNKNOWN
            fields["time"] = time_of(max(now, timeline.last_time + 1 / 3600))
        else:
            fields |= {
                name: value for name, value in zip(METERS, timeline.at, strict=False) if value != UNKNOWN
            }
    elif not metered and not any(timeline.meters) and timeline.undated:
        fields |= {name: value for name, value in zip(METERS, timeline.at, strict=False) if value != UNKNOWN}
        del fields["time"]


def check_gain(ledger: Ledger, state: AssetState, event: Event) -> None:
    """Without a time, the core would trust a mistyped reading. Here, now is its latest time."""
    for scale, meter in enumerate(state.timeline.meters):
        value = getattr(event, METERS[scale])
        if event.time is None and value is not None and meter and meter.last and value > meter.last[1]:
            now = max(hours_of(ledger.now()), meter.last[0])
            if fault := meter.fault(scale, meter.last, (now, value, 0.0, 0.0)):
                raise InputError(fault)


def rehearse(ledger: Ledger, event: Event) -> StepResult:
    """What an event would lead to. One that would be set aside is refused before it is stored."""
    row = ledger.store.horizon(event.asset)
    if row and (horizon := decode_horizon(row.body)).covers(event):
        raise InputError(horizon.refusal(event))
    equipment = ledger.fleet.equipment(event.asset)
    result = from_origin(ledger.store, event.asset, [(event, "")], equipment, None).result
    if event.id in result.set_aside:
        raise InputError(result.set_aside[event.id])
    return result


def _check_closes(order: Order, result: StepResult) -> None:
    if any(change.order.id == order.id for change in booked_orders(result.state)):
        raise InputError("that point is before this order's cycle began; check the time and the reading")
    told = [change.order for change in result.changes if change.order.id == order.id]
    if not told or told[-1].status != "done":
        opened = [] if order.opened_hours is None else [amount(order.opened_hours, "hours")]
        opened += [] if order.opened_time is None else [iso(order.opened_time)]
        raise InputError(
            "that point is before this order was called for "
            f"(it opened at {', '.join(opened) or 'a later one'}); "
            "give the asset's meter reading and the time of the work or, if it was done that early, "
            "send a maintenance event"
        )
