"""An order change as a CloudEvent 1.0."""

from datetime import UTC, datetime
from hashlib import blake2b

from msgspec import Raw, json

from agent.orders.order import decode_order
from agent.runtime.delivery.destination import Message
from storage.claims import Pending


def message_of(change: Pending) -> Message:
    order = decode_order(change.body)
    # A store that was restored or rebuilt may give a revision's number to other content.
    mark = blake2b(change.body.encode(), digest_size=4).hexdigest()
    id = f"{order.id}-{change.revision}-{mark}"
    event = {
        "specversion": "1.0",
        "id": id,
        "source": "/haulwatch",
        "type": f"haulwatch.order.{order.status}",
        "subject": order.id,
        "time": datetime.fromtimestamp(change.recorded, UTC),
        "datacontenttype": "application/json",
        "data": Raw(change.body),
    }
    return Message(id, order.id, order.asset, json.encode(event))
