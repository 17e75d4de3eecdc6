"""Corrects, withdraws and restores stored events.

An event keeps its id and its row through all of this. So the orders of a cycle that it began keep their
ids, and the original, sent again, meets a row that is already there.
"""

import re
from collections.abc import Mapping
from datetime import UTC, tzinfo
from typing import Any

from msgspec import Struct, to_builtins
from msgspec.structs import replace

from agent.core.state import decode_state
from agent.core.step import DECISIONS, route
from agent.events.event import MAX_NAME, MAX_NOTE, METERS, Event, content_id, encode_event
from agent.events.parser import FIELDS as EVENT_FIELDS
from agent.events.parser import EventParser
from agent.ledger.amending import rederive
from agent.ledger.by_hand import Unconfirmed, question_far_readings
from agent.ledger.horizon import READINGS
from agent.ledger.ledger import Ledger
from agent.ledger.receipt import Receipt
from agent.ledger.records import AmendmentAction, StoredEvent, stored_event
from agent.ledger.repeats import event_rows
from agent.ledger.unit_of_work import LoadedAsset, UnitOfWork
from agent.meters.ordering import lead_reading
from agent.orders.order import Order
from policies.errors import InputError, near_names, quoted, suggestion
from storage.overview import Overview
from storage.rows import AmendmentRow
from storage.text import storable

FIELDS = {
    "correct": ("set", "by", "reason", "new_asset"),
    "withdraw": ("by", "reason"),
    "restore": ("by", "reason"),
}
SETTABLE = EVENT_FIELDS - {"id"}
_CAUSES = {"corrected": "correction", "withdrawn": "withdrawal", "restored": "restoring", "moved": "move"}
_REASON_IN_ORDERS = 200


class EventRetired(InputError):
    pass


class Amended(Struct, frozen=True):
    """The event as it now stands, the orders that changed, and other events whose standing changed."""

    event: StoredEvent
    orders: list[Order]
    revised: list[StoredEvent]


def amend(
    ledger: Ledger,
    verb: str,
    asset: str,
    id: str,
    given: Mapping[str, Any],
    zone: tzinfo = UTC,
    ask: bool = False,
) -> Amended:
    """Correct, withdraw or restore an event, in one transaction. Doing the same again changes nothing.

    `given` may say `by` whom and for what `reason`. For a correction, its `set` has the fields to
    change: None or "" clears one, and `asset` moves the event. `new_asset` confirms a name that is new.
    With `ask`, any new name, and a reading far above the last, raise Unconfirmed.
    """
    for key in sorted(given.keys() - FIELDS[verb]):
        nested = verb == "correct" and key in SETTABLE
        mend = (
            f'put it inside set, as in {{"set":{{"{key}":...}}}}' if nested else suggestion(key, FIELDS[verb])
        )
        raise InputError(f"field {quoted(key)} is unknown; {mend}")
    changes = _changes(given.get("set")) if verb == "correct" else {}
    by, reason = _text(given, "by", MAX_NAME), _text(given, "reason", MAX_NOTE)
    parser, now_at = EventParser(ledger.now(), zone), [(asset, id)]

    def attempt(work: UnitOfWork) -> Receipt:
        work.load([asset])
        amending = _Amending(work, stored_event(ledger.store, asset, id), by, reason)
        if verb == "correct":
            old = amending.stored.event
            new = _corrected(old, changes, parser)
            _check_target(ledger, old, new, given.get("new_asset") is True, ask)
            now_at.append(amending.correct(new))
        elif verb == "withdraw":
            amending.withdraw()
        else:
            amending.restore()
        return work.commit()

    receipt = ledger.transact(attempt)
    others = {*receipt.restored, *((one.asset or "", one.event_id or "") for one in receipt.overruled)}
    return Amended(
        stored_event(ledger.store, *now_at[-1]),
        list({change.order.id: change.order for change in receipt.changes}.values()),
        [stored_event(ledger.store, *key) for key in sorted(others - {now_at[-1]})],
    )


class _Amending:
    """One attempt at an amendment. All is read after the versions of the assets, so a stale one loses."""

    def __init__(self, work: UnitOfWork, stored: StoredEvent, by: str | None, reason: str | None) -> None:
        self.work, self.stored, self.by, self.reason = work, stored, by, reason
        self.records, self.old = work.store.records, stored.event
        if self.old.type == "tick":
            raise InputError("a tick is the agent's note of the time; mend the event that set the limit")

    def withdraw(self) -> None:
        if self.stored.status != "withdrawn":
            self._refuse_if_moved()
            self._check_retention(None)
            self._write(self.old, "withdrawn")
            self._apply(self.old, "withdrawn", self.old, None)

    def restore(self) -> None:
        self._refuse_if_moved()
        if self.stored.status == "withdrawn":
            self._write(self.old)
            self._apply(self.old, "restored", None, self.old)

    def correct(self, new: Event) -> tuple[str, str]:
        """Returns the asset and the id that the event then has."""
        old = self.old
        if self.stored.status == "withdrawn":
            raise EventRetired(f"event {quoted(old.id)} is withdrawn; restore it first")
        if self.stored.status == "moved":
            there = self.stored.amendments[-1].after
            if there and there == replace(new, id=there.id):
                return there.asset, there.id
            self._refuse_if_moved()
        if new == old:
            return old.asset, old.id
        if new.asset != old.asset:
            self.work.load([new.asset])
            taken = self.records.event(new.asset, new.id)
            if taken and taken.status != "moved":
                new = replace(new, id=_content(new))
        self._check_retention(new)
        self._claim_content(new)
        self._write(new)
        if new.asset == old.asset:
            self._apply(old, "corrected", old, new)
        else:
            self._write(old, "moved")
            self._apply(old, "moved", old, new)
            self._apply(new, "moved", old, new)
        return new.asset, new.id

    def _asset(self, event: Event) -> LoadedAsset:
        return self.work.load([event.asset])[0]

    def _refuse_if_moved(self) -> None:
        if self.stored.status == "moved" and (there := self.stored.amendments[-1].after):
            raise EventRetired(
                f"event {quoted(self.old.id)} was moved to {quoted(there.asset)}, as {quoted(there.id)}; "
                "mend it there, or correct its asset there to move it back"
            )

    def _check_retention(self, new: Event | None) -> None:
        """Behind the checkpoint, the readings that are left hold the other events in their places."""
        old, horizon = self.old, self._asset(self.old).horizon
        behind = horizon is not None and horizon.covers(old)
        if horizon and behind and old.type in READINGS and self.stored.status == "applied":
            raise InputError(horizon.refusal(old))
        if new is None or (behind and (new.asset, new.time) == (old.asset, old.time)):
            return
        if (horizon := self._asset(new).horizon) and horizon.covers(new):
            raise InputError(f"as corrected, {horizon.refusal(new)}")

    def _claim_content(self, new: Event) -> None:
        """Once the source is mended too, it sends the corrected event, under the id of its content."""
        same = replace(new, id=_content(new))
        twin = self.records.event(new.asset, same.id)
        if twin is None:
            if same.id != new.id:
                self._write(same, "alias")
        elif twin.status in ("applied", "set_aside") and (
            twin.body == encode_event(same).decode() or (new.asset != self.old.asset and same.id == new.id)
        ):
            raise InputError(
                f"{quoted(new.asset)} already has that event, as {quoted(same.id)}; withdraw this one "
                "or, if it did happen twice, also set a note to tell them apart"
            )

    def _write(self, event: Event, retired: str | None = None) -> None:
        self.work.batch.amended.append((*event_rows([(event, self.stored.source)])[0], retired))

    def _apply(self, at: Event, action: AmendmentAction, before: Event | None, after: Event | None) -> None:
        """Keep the amendment under the asset and id of `at`, and derive that asset again."""
        number = len(self.records.amendments(at.asset, [at.id])) + 1
        was, now = (encode_event(event).decode() if event else None for event in (before, after))
        self.work.batch.amendments.append(
            AmendmentRow(at.asset, at.id, number, self.work.now, action, self.by, self.reason, was, now)
        )
        cause = f"the {_CAUSES[action]} of {self.old.type} event {self.old.id}"
        if self.reason:
            cause += f" ({' '.join(self.reason.split())[:_REASON_IN_ORDERS].rstrip('.')})"
        rederive(
            self.work,
            self._asset(at),
            before if before and before.asset == at.asset else None,
            (after, self.stored.source) if after and after.asset == at.asset else None,
            cause,
        )


def _check_target(ledger: Ledger, old: Event, new: Event, may_be_new: bool, ask: bool) -> None:
    """A slip in a name must not make a truck, or leave the event without a component."""
    if new.asset != old.asset and not may_be_new and ledger.store.queries.status(new.asset) is None:
        names = Overview(ledger.store.database).names("")
        near = near_names(new.asset, names)
        if ask or (near and _form_of(new.asset) not in map(_form_of, names)):
            meant = f"did you mean {' or '.join(map(quoted, near))}? " if near else ""
            how = "confirm it" if ask else "add --new-asset, or new_asset: true"
            raise Unconfirmed(f"no asset is named {quoted(new.asset)}; {meant}If it is a new one, {how}")
    moved = (new.asset, new.component, new.type) != (old.asset, old.component, old.type)
    if moved and (aside := route([new], ledger.fleet.equipment(new.asset)).set_aside):
        raise InputError(aside[new.id])
    reread = any(getattr(new, name) != getattr(old, name) for name in ("asset", *METERS))
    stored = ledger.store.assets([new.asset]).get(new.asset) if ask and reread else None
    if stored and ledger.follows(new.asset, stored.terms):
        question_far_readings(decode_state(stored.state), new, lower_too=False)


def _form_of(name: str) -> str:
    """T07 and T08 have one form. T7, TO7 and t07 have others."""
    return re.sub(r"\d", "0", name)


def _content(event: Event) -> str:
    """The id that a feed's report of it would have."""
    return content_id(replace(event, id="", decided=None, by_meter=False))


def _changes(given: object) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            'the correction changes nothing; give the right values, as in {"set":{"hours":1030}}'
        )
    changes = {str(key).strip().lower(): value for key, value in given.items()}
    for key in sorted(changes.keys() - SETTABLE):
        mend = "an event keeps its id" if key == "id" else suggestion(key, SETTABLE)
        raise InputError(f"field {quoted(key)} cannot be set; {mend}")
    return changes


def _corrected(old: Event, changes: dict[str, Any], parser: EventParser) -> Event:
    if old.type in DECISIONS:
        raise InputError(f"a decision cannot be corrected; withdraw it, or {old.type} the order again")
    fields = to_builtins(old)
    if "time" in changes:
        fields.pop("whole_day", None)
    if str(changes.get("type", old.type)).lower() != old.type:
        for own in ("action", "rms", "defect", "age", "downtime", "order"):
            fields.pop(own, None)
    new = parser.from_fields(fields | changes)
    by_meter = old.by_meter and new.type != "meter_change" and bool(new.time and lead_reading(new))
    return replace(new, decided=old.decided, by_meter=by_meter)


def _text(given: Mapping[str, Any], key: str, most: int) -> str | None:
    value = given.get(key)
    if value is not None and not (isinstance(value, str) and len(value) <= most):
        raise InputError(f"{key} {quoted(value)} will not do; give text of at most {most:,} characters")
    return storable(value or "").strip() or None
