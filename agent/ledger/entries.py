"""Events that a person enters by hand. Unlike a feed's, a doubtful one is refused rather than set aside."""

from collections.abc import Mapping
from datetime import tzinfo
from hashlib import blake2b
from typing import Any

import msgspec
from msgspec.structs import replace

from agent.core.state import decode_state
from agent.events.event import Event
from agent.events.parser import EventParser
from agent.ledger.actions import check_gain, fill_in_when, rehearse
from agent.ledger.ledger import Ledger
from agent.ledger.receipt import Receipt
from agent.ledger.records import list_events
from agent.ledger.unit_of_work import BY_HAND
from policies.errors import InputError

_RECENT = 200


def enter(
    ledger: Ledger, given: Mapping[str, str], key: str, wall_clock: bool, zone: tzinfo
) -> Receipt | None:
    """Store an event of a known asset. None if it is there already.

    `key` names the form that was filled in, so that "just now" is not entered anew when it is sent twice.
    """
    fields: dict[str, Any] = {name: value for name, value in given.items() if value}
    asset, store = fields["asset"], ledger.store
    id = blake2b(msgspec.json.encode((key, sorted(fields.items()))), digest_size=10).hexdigest()
    if store.event_bodies(asset, [id]):
        return None
    if not ledger.follows(asset, store.assets([asset])[asset].terms):
        ledger.record((), [asset])
    state = decode_state(store.assets([asset])[asset].state)
    fill_in_when(ledger, state, fields, wall_clock)
    event = EventParser(ledger.now(), zone).from_fields(fields | {"id": id})
    if _has_twin(ledger, event):
        return None
    check_gain(ledger, state, event)
    rehearse(ledger, event)
    receipt = ledger.record([(event, BY_HAND)])
    if receipt.rejected:
        raise InputError(receipt.rejected[0].reason)
    return None if receipt.duplicates else receipt


def _has_twin(ledger: Ledger, event: Event) -> bool:
    recent = list_events(ledger.store, event.asset, _RECENT, ["applied"], event.type)
    return any(replace(stored.event, id=event.id) == event for _, stored in recent)
