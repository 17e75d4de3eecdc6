"""All that the core remembers of an asset. It is derived: the stored events can rebuild it."""

from datetime import datetime

import msgspec
from msgspec import Struct

from agent.core.due import AssetMeters, Due
from agent.events.event import Event
from agent.fleet.fleet import Equipment
from agent.meters.timeline import Timeline
from agent.orders.order import Order
from policies.points import CALENDAR, NOWHERE, UNKNOWN, Point
from policies.protocol import Action
from policies.renewals import Job

# Raise this with any change to these structs, to a policy's state or to what the core derives.
# Stores then rebuild their assets from the events.
STATE_VERSION = 8


class Booking(Struct, frozen=True, array_like=True):
    """An order that still has grounds, before anything that people did to it."""

    order: Order
    due: Due
    sequence: int
    offsets: Point
    """Those of the meters on which the order is stated."""


class ComponentState(Struct, array_like=True):
    origin: Point = (0.0,) * CALENDAR + (UNKNOWN,)
    """Where the part's ages are zero."""
    memory: bytes = b""
    """The policy's state."""
    assumed: bool = True
    """No renewal is on record."""
    cycle: str = ""
    cycles: dict[Action, str] = {}
    """For actions that leave the part in place, the event that last carried one out."""
    bookings: dict[Action, Booking] = {}
    reached: dict[Action, Due] = {}
    wake: Point = NOWHERE
    """Mere usage changes nothing until one of these values is reached."""
    job: Job | None = None
    failures: int = 0
    expected: float = 0.0
    """Expected failures of earlier lives, less those before the record began."""
    inspection: Job | None = None
    dated: float = UNKNOWN
    """The time of the asset's first dated event, from which downs on the calendar count."""


class AssetState(Struct, array_like=True):
    name: str
    events: int = 0
    timeline: Timeline = msgspec.field(default_factory=Timeline)
    heard: float = UNKNOWN
    """The time of the last event that came from outside."""
    read: Point = NOWHERE
    """The last point with a meter reading."""
    older: Point = NOWHERE
    newer: Point = NOWHERE
    """Two earlier readings, a window apart, that give the recent rate of use."""
    components: dict[str, ComponentState] = {}
    decisions: dict[str, Event] = {}
    """By order id, the last acknowledgement or cancellation."""
    raised: int = 0
    ended: bool = False
    """An `end` is the last that was reported of it."""
    top_time: datetime | None = None
    top_hours: float | None = None
    """The latest time among its events, set aside or not, and the most hours among those without one."""

    def meters(self) -> AssetMeters:
        return AssetMeters(self.timeline.at, self.read, self.older, self.newer, self.timeline.offsets())


def settings_digest(equipment: Equipment) -> str:
    """Stored with each state. A state with another one must be derived again."""
    return f"{STATE_VERSION}:{equipment.digest}"


encode_state = msgspec.msgpack.Encoder().encode
decode_state = msgspec.msgpack.Decoder(AssetState).decode
