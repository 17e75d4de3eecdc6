"""The work order, and a change to one."""

import re
from datetime import datetime
from hashlib import blake2b
from typing import Literal

import msgspec
from msgspec import Struct

from policies.protocol import Action
from policies.settings import Meter

OrderStatus = Literal["open", "acknowledged", "done", "cancelled"]
STATUSES: tuple[OrderStatus, ...] = ("open", "acknowledged", "done", "cancelled")
LIVE: tuple[OrderStatus, ...] = ("open", "acknowledged")
_ORDER_ID = re.compile("(?=.*[a-f])[0-9a-f]{16}")  # Digits alone are far more likely a job number.


class Order(Struct, frozen=True, kw_only=True):
    """Meter values are as the asset's meter showed them at the order's last revision."""

    id: str
    asset: str
    component: str
    action: Action
    status: OrderStatus = "open"
    policy: str
    opened_hours: float | None
    opened_time: datetime | None
    due_hours: float | None
    due_time: datetime | None
    limit: Meter
    """The meter whose limit comes first."""
    due_reading: float | None
    """The due point on that meter, unless it is the calendar."""
    overdue: bool
    revision: int = 0
    reason: str
    note: str | None = None
    closed_by: Literal["maintenance", "person", "failure", "agent"] | None = None
    closed_hours: float | None = None
    closed_time: datetime | None = None
    down: str | None = None
    """For a program's work, its down: `asset/program/number`, the same for all orders of the visit."""
    last_down: str | None = None
    """For other work, the last down by its due point, while that down is ahead."""
    last_down_hours: float | None = None
    extra_cost: float | None = None
    """The expected cost of doing the work at `last_down`, over that of doing it when due."""


class Change(Struct, frozen=True):
    order: Order
    sequence: int
    """The order's rank among those raised for its asset."""
    cause: str
    event_id: str | None
    milestone: bool = False
    """The order opened or fell due with this change."""


encode_order = msgspec.json.Encoder().encode
decode_order = msgspec.json.Decoder(Order).decode


def order_id(asset: str, component: str, action: Action, cycle: str) -> str:
    """`cycle` is the id of the event that began the cycle, or empty for the first."""
    return _digest(5, asset, component.casefold(), action, cycle) + _digest(3, asset, component.casefold())


def is_order_of(id: str | None, asset: str, component: str) -> bool:
    """An id ends in a mark of its asset and component, so this holds in any cycle and needs no store.

    A log may not name its one component. With an empty name, any id in the form of an order's will do.
    """
    if id is None or not component:
        return id is not None and _ORDER_ID.fullmatch(id) is not None
    return id.endswith(_digest(3, asset, component.casefold()))


def _digest(size: int, *parts: str) -> str:
    return blake2b(msgspec.json.encode(parts), digest_size=size).hexdigest()
