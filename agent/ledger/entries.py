"""Events that a person enters by hand. Unlike a feed's, a doubtful one is refused rather than set aside."""

from collections.abc import Container, Mapping, Set
from datetime import tzinfo
from hashlib import blake2b
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from agent.core.state import AssetState, decode_state
from agent.events.event import METERS, Event
from agent.ledger.by_hand import Unconfirmed, hand_event, question_far_readings, rehearse
from agent.ledger.ledger import Ledger
from agent.ledger.receipt import Receipt
from agent.ledger.records import list_events
from agent.ledger.unit_of_work import BY_HAND
from policies.errors import InputError
from policies.points import CALENDAR, UNKNOWN
from policies.wording import counted

_RECENT = 200


class Entered(NamedTuple):
    event: Event
    receipt: Receipt
    sets_age: bool
    """The age of its component now counts from it."""


def enter(
    ledger: Ledger, given: Mapping[str, str], key: str, wall_clock: bool, zone: tzinfo, ask: bool = False
) -> Entered | None:
    """Store an event of a known asset. None if it is there already.

    `key` names the form that was filled in, so that "just now" is not entered anew when it is sent twice.
    With `ask`, a reading far from the last raises Unconfirmed.
    """
    fields: dict[str, Any] = {name: value for name, value in given.items() if value}
    asset, store = fields["asset"], ledger.store
    id = blake2b(msgspec.json.encode((key, sorted(fields.items()))), digest_size=10).hexdigest()
    if store.event_bodies(asset, [id]):
        return None
    if not ledger.follows(asset, store.assets([asset])[asset].terms):
        ledger.record((), [asset])
    state = decode_state(store.assets([asset])[asset].state)
    event = hand_event(ledger, state, fields | {"id": id}, wall_clock, zone)
    if _has_twin(ledger, event, fields):
        return None
    result = rehearse(ledger, event)
    after = result.state
    sets_age = any(one.age_source == id for one in after.components.values())
    _refuse_overruled(event, state, after, sets_age)
    part = ledger.fleet.equipment(asset).component(event.component or "")
    if event.age and part and part.meter == "calendar" and after.timeline.at[CALENDAR] == UNKNOWN:
        raise InputError(
            "its age is on the calendar, and this asset's events have no times; send a dated reading"
        )
    if ask:
        question_far_readings(state, event)
        _question_conflicts(ledger, event, result.set_aside.keys())
    receipt = ledger.record([(event, BY_HAND)])
    if receipt.rejected:
        raise InputError(receipt.rejected[0].reason)
    return None if receipt.duplicates else Entered(event, receipt, sets_age)


def _has_twin(ledger: Ledger, event: Event, typed: Container[str]) -> bool:
    """Whether it is stored, at the time or readings that were typed. Only these would count twice."""
    untyped = [name for name in ("time", *METERS) if name not in typed]
    if not (event.type == "failure" or event.action == "service") or len(untyped) > len(METERS):
        return False
    own = {name: getattr(event, name) for name in (*untyped, "id", "decided", "by_meter")}
    recent = list_events(ledger.store, event.asset, _RECENT, ["applied"], event.type)
    return any(replace(stored.event, **own) == event for _, stored in recent)


def _question_conflicts(ledger: Ledger, event: Event, aside: Set[str]) -> None:
    if lost := aside - {row.event_id for row in ledger.store.set_aside(event.asset)}:
        raise Unconfirmed(
            f"this conflicts with {counted(len(lost), 'stored event')}, which would stop counting; "
            "are its time and reading right?"
        )


def _refuse_overruled(event: Event, before: AssetState, after: AssetState, sets_age: bool) -> None:
    """Some entries are only about how things stand now, and one from before a later word would do nothing."""
    mend = "leave the time and the reading empty to make this the newest word"
    if event.type == "retire" and before.retired:
        raise InputError("the asset is retired already; to change the date, correct that event")
    if event.type == "retire" and not after.retired:
        raise InputError(f"a later start event has the asset in service; {mend}")
    if event.type == "start" and event.age is not None and not sets_age:
        raise InputError(f"the part's age counts from a later replacement or statement; {mend}")
    if event.type == "start" and event.age is None and (after.retired or not before.retired):
        raise InputError(
            f"that is before its retirement; {mend}" if after.retired else "the asset is not retired"
        )
