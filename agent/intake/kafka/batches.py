"""Turns messages into one commit of the store. It blocks, so it runs off the event loop."""

import logging
from collections.abc import Callable, Iterable, Sequence

from aiokafka import ConsumerRecord
from msgspec.structs import replace

from agent.events.event import Item, Rejection, encode_event, identified
from agent.events.messages import read_message
from agent.events.parser import EventParser, kept
from agent.ledger.ledger import Ledger
from agent.runtime.metrics.intake import IntakeMetrics
from storage.errors import StoreError, Unavailable

_log = logging.getLogger(__name__)


def read_messages(records: Iterable[ConsumerRecord], parser: EventParser) -> list[Item]:
    """Keys are not read: they only route, and the store's versions keep each asset whole."""
    items: list[Item] = []
    for record in records:
        where = f"{record.topic} partition {record.partition} offset {record.offset}"
        body = record.value or b""
        if body.find(b"\n", 0, -1) < 0:
            # Most such messages are one plain event. Whatever else they are, the full reader says so below.
            try:
                items.append((parser.from_json(body), where))
                continue
            except Exception:
                pass
        if not body.strip():
            items.append(Rejection(where, "the message is empty; send an event or JSON Lines"))
            continue
        read: list[Item] = []
        try:
            for item in read_message(body, f"{where} line ", parser):
                read.append(item)
        except Exception as error:
            _log.exception("%s could not be read", where)
            read.append(Rejection(where, _fault(error), kept(body)))
        if len(read) == 1:
            read = [replace(read[0], where=where) if isinstance(read[0], Rejection) else (read[0][0], where)]
        items += read
    # The ledger would give the ids, but reading goes on while the database works, and deciding does not.
    for item in items:
        if not isinstance(item, Rejection):
            identified(item[0])
    return items


def store_items(
    ledger: Ledger,
    metrics: IntakeMetrics,
    items: Sequence[Item],
    rejections: list[Rejection],
    on_decided: Callable[[], None] | None = None,
) -> None:
    """Adds to `rejections` as it commits. After an unforeseen error it halves the batch to find the event.

    `on_decided` is called when all that is left is to write.
    """
    try:
        with metrics.commits.time():
            receipt = ledger.record(items, before_write=on_decided)
    except Unavailable:
        raise
    except Exception as error:
        if len(items) > 1:
            middle = len(items) // 2
            store_items(ledger, metrics, items[:middle], rejections)
            store_items(ledger, metrics, items[middle:], rejections)
            return
        if isinstance(items[0], Rejection) or _is_the_stores_fault(error):
            raise
        event, where = items[0]
        _log.exception("%s could not be applied", where)
        rejection = Rejection(where, _fault(error), encode_event(event).decode(), event.asset)
        store_items(ledger, metrics, [rejection], rejections)
    else:
        metrics.count(items, receipt)
        rejections += [one for position, one in receipt.rejected.items() if position not in receipt.unlisted]
        rejections += receipt.overruled


def _is_the_stores_fault(error: Exception) -> bool:
    """A missing table or right would reject every event. Only a value that it cannot hold is the event's."""
    return isinstance(error, StoreError) and type(error.__cause__).__name__ != "DataError"


def _fault(error: Exception) -> str:
    return (
        f"a fault in haulwatch ({type(error).__name__}); report it with the worker's log, and send it again"
    )
