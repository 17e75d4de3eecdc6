"""Stored events, and what mending one did, as a planner reads them."""

from collections.abc import Iterable, Mapping

from agent.events.event import METERS, Event
from agent.events.times import iso
from agent.ledger.corrections import Amended
from agent.ledger.records import Amendment, StoredEvent
from agent.orders.standing import Standing
from haulwatch.console.listings import order_listing
from haulwatch.console.terminal import say, show
from policies.findings import Listing
from policies.wording import counted

_DETAILS = (*METERS, "component", "action", "age", "rms", "defect", "downtime", "order", "note")


def event_listing(events: Iterable[StoredEvent]) -> Listing:
    rows = [
        (
            one.id,
            _value(one.event, "time"),
            one.event.type,
            " ".join(f"{name}={value}" for name in _DETAILS if (value := _value(one.event, name))),
            one.status.replace("_", " "),
            "; ".join(filter(None, (one.reason, *map(_in_words, one.amendments), f"from {one.source}"))),
        )
        for one in events
    ]
    return Listing(("Id", "Time", "Type", "Fields", "Status", "Record"), tuple(rows))


def show_amended(amended: Amended, standings: Mapping[str, Standing]) -> None:
    show([event_listing([amended.event, *amended.revised])])
    if amended.orders:
        show([order_listing(amended.orders, standings, with_ids=True)])
    say(f"{counted(len(amended.orders), 'order')} changed.")
    if amended.event.status == "set_aside":
        say("The event stands aside, for the reason above, and so has no effect yet.")


def _in_words(amendment: Amendment) -> str:
    words = f"{amendment.action} {amendment.recorded:%Y-%m-%d}"
    words += f" by {amendment.by}" if amendment.by else ""
    words += f" ({amendment.reason})" if amendment.reason else ""
    if amendment.before and amendment.after:
        for name in ("asset", "type", "time", *_DETAILS):
            was, now = _value(amendment.before, name), _value(amendment.after, name)
            words += f", {name} from {was or 'none'} to {now or 'none'}" if was != now else ""
    return words


def _value(event: Event, name: str) -> str:
    if name == "time" and event.time:
        return f"{event.time:%Y-%m-%d}" if event.whole_day and not event.time.hour else iso(event.time)
    value = getattr(event, name)
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else value or ""
