"""What people do to orders. Each becomes a stored event, so a rebuild keeps it."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

from agent.core.state import AssetState, decode_state
from agent.core.step import StepResult, booked_orders
from agent.events.event import MAX_NOTE, METERS, Event, content_id, identified
from agent.events.parser import read_number
from agent.events.times import iso, read_time
from agent.ledger.by_hand import (
    entry_time,
    far_reading,
    hand_event,
    question_far_readings,
    rehearse,
)
from agent.ledger.ledger import Ledger
from agent.ledger.receipt import Receipt
from agent.ledger.unit_of_work import UnitOfWork
from agent.orders.order import LIVE, Order, decode_order
from policies.errors import InputError, quoted, suggestion
from policies.points import CALENDAR, HOURS, UNKNOWN, hours_of
from policies.wording import amount
from storage.text import storable

FIELDS = {
    "acknowledge": ("note",),
    "cancel": ("note", "until_hours", "until_time"),
    "complete": ("note", "time", *METERS, "age", "defect"),
}
_OTHER_NAMES = {"reason": "note", "until": "until_time"}
# Hours by which an order is put off. Between these, it is questioned if it would double the meter.
_SHORT_DELAY, _LONG_DELAY = 500.0, 5_000.0


class NoSuchOrder(InputError):
    pass


class OrderClosed(InputError):
    pass


class _Overtaken(Exception):
    """Another writer changed the order's status while the action was being checked."""


class _Request(NamedTuple):
    ledger: Ledger
    verb: str
    fields: Mapping[str, Any]
    wall_clock: bool
    zone: tzinfo
    ask: bool


def act(
    ledger: Ledger,
    verb: str,
    id: str,
    given: Mapping[str, Any],
    wall_clock: bool = True,
    zone: tzinfo = UTC,
    ask: bool = False,
) -> Order:
    """Acknowledge, cancel or complete an order. Doing the same again changes nothing.

    With `ask`, a reading far from the last raises Unconfirmed.
    """
    fields = {_OTHER_NAMES.get(key, key): value for key, value in given.items() if value not in (None, "")}
    for key in fields.keys() - FIELDS[verb]:
        raise InputError(f"field {quoted(key)} is unknown; {suggestion(key, FIELDS[verb])}")
    if isinstance(fields.get("note"), str):
        fields["note"] = storable(fields["note"])
    while True:
        with suppress(_Overtaken):
            return _attempt(_Request(ledger, verb, fields, wall_clock, zone, ask), id)


def _attempt(request: _Request, id: str) -> Order:
    ledger = request.ledger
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
        event = _event(request, order, decode_state(stored.state))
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
        return ledger.take(work, [(event, f"{request.verb} of order {id}")])

    if rejected := ledger.transact(record).rejected:
        raise InputError(rejected[0].reason)
    return _order(ledger, id)


def _event(request: _Request, order: Order, state: AssetState) -> Event | None:
    """None if the order already stands that way."""
    id, verb = order.id, request.verb
    if (verb, order.status) in (("acknowledge", "acknowledged"), ("complete", "done")):
        return None
    booked = any(change.order.id == id for change in booked_orders(state))
    if not booked or (verb == "complete" and order.status not in LIVE):
        if (verb, order.status) == ("cancel", "cancelled"):
            return None
        mend = "acknowledge it to bring it back" if booked else "send a maintenance event if work was done"
        raise OrderClosed(f"order {id} is {order.status}; {mend}")
    return (_completion if verb == "complete" else _decision)(request, order, state)


def _order(ledger: Ledger, id: str) -> Order:
    rows = ledger.store.orders([id]) if id.isalnum() else []
    if not rows:
        raise NoSuchOrder(f"no order has the id {quoted(id)}; list the orders to find it")
    return decode_order(rows[0].body)


def _decision(request: _Request, order: Order, state: AssetState) -> Event:
    fields, cancels = request.fields, request.verb == "cancel"
    decided = entry_time(request.ledger, state)
    event = Event("cancel" if cancels else "acknowledge", order.asset, order=order.id, decided=decided)
    if "note" in fields:
        event.note = str(fields["note"])[:MAX_NOTE]
    if cancels and (defect := state.components[order.component].defect):
        event.finding = defect.finding
    if "until_time" in fields:
        event.until_time, _ = read_time(fields["until_time"], request.zone, "until_time")
        latest = state.meters().at[CALENDAR]
        if latest == UNKNOWN:
            raise InputError(
                "this asset's events carry no times, so a date would never come; give until_hours"
            )
        if request.wall_clock and event.until_time <= request.ledger.now():
            raise InputError("until_time has come, so the order would open again at once; give a later date")
        if hours_of(event.until_time) <= latest:
            raise InputError("until_time is before the asset's last event; give a later date")
    if "until_hours" in fields:
        until = event.until_hours = read_number("until_hours", fields["until_hours"])
        event.meter_offset = state.timeline.offsets()[HOURS] or None
        if (last := state.meters().readings().get("hours")) is None:
            raise InputError("this asset has no hour meter on record, so that would never come; leave it out")
        if until <= last:
            raise InputError(f"until_hours {until:.10g} has passed; give a meter value above {last:.10g}")
        if request.ask and until - last > min(max(last, _SHORT_DELAY), _LONG_DELAY):
            raise far_reading(until, last)
    return event


def _completion(request: _Request, order: Order, state: AssetState) -> Event:
    """The maintenance that the order asked for."""
    ledger = request.ledger
    if order.action == "inspect":
        work = {"type": "inspection", "defect": False}
    else:
        work = {"type": "maintenance", "action": order.action}
    names = {"asset": order.asset, "component": order.component, "order": order.id}
    fields = {**work, **request.fields, **names}
    event = identified(hand_event(ledger, state, fields, request.wall_clock, request.zone))
    while ledger.store.event_bodies(order.asset, [event.id]):
        # The same completion was withdrawn or corrected, and a repeat of it would do nothing.
        event.id = content_id(event)
    _check_closes(order, rehearse(ledger, event))
    if request.ask:
        question_far_readings(state, event)
    return event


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
