"""All that the core remembers of an asset. It is derived: the stored events can rebuild it."""

from datetime import datetime

import msgspec
from msgspec import Struct

from agent.core.due import AssetMeters, Due
from agent.core.pace import UsageMarks
from agent.events.event import Event
from agent.fleet.fleet import Equipment
from agent.meters.timeline import Timeline
from agent.orders.order import Order
from policies.points import CALENDAR, NOWHERE, UNKNOWN, Point
from policies.protocol import Action
from policies.renewals import Job

# Raise this with any change to these structs, to a policy's state or to what the core derives.
# Stores then rebuild their assets from the events.
STATE_VERSION = 9


class Booking(Struct, frozen=True, array_like=True):
    """An order that still has grounds, before anything that people did to it."""

    order: Order
    due: Due
    sequence: int
    offsets: Point
    """Those of the meters on which the order is stated."""


class Defect(Struct, frozen=True, array_like=True):
    """One that an inspection found, under a policy that reads none. It stands until the part is replaced."""

    reading: float
    """Of the part's own meter, when it was first found."""
    finding: str
    """The id of the last inspection that found it."""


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
    age_source: str = ""
    aged_at: Point = NOWHERE
    """The id and the point of the event from which the age counts."""
    defect: Defect | None = None
    early: int = 0
    """How many of the last renewals in a row were planned, yet came far inside the part's limits."""
    down: str | None = None
    """The id of the last down at which its work was done."""

    @property
    def defect_has_own_order(self) -> bool:
        """No replacement was on order when the defect was found, so that finding began a cycle."""
        return "replace" in self.cycles

    def forget_defect(self) -> None:
        """The planned replacement has its order's id back."""
        self.defect, self.cycles = None, {job: id for job, id in self.cycles.items() if job != "replace"}


class AssetState(Struct, array_like=True):
    name: str
    events: int = 0
    timeline: Timeline = msgspec.field(default_factory=Timeline)
    heard: float = UNKNOWN
    """The time of the last event that came from outside."""
    read: Point = NOWHERE
    """The last point with a meter reading."""
    dated: Point = NOWHERE
    """The last with a reading that its time placed."""
    marks: UsageMarks = UsageMarks()
    components: dict[str, ComponentState] = {}
    decisions: dict[str, Event] = {}
    """By order id, the last acknowledgement or cancellation."""
    raised: int = 0
    ended: bool = False
    """An `end` is the last that was reported of it."""
    top_time: datetime | None = None
    top_hours: float | None = None
    """The latest time among its events, set aside or not, and the most hours among those without one."""
    entered: datetime | None = None
    """When a person last entered an event or a decision."""
    retired: bool = False
    clock: float = UNKNOWN
    """The time of the latest tick."""
    looked: float = UNKNOWN
    """If the clock has brought alarms since the last event, the time of the latest."""

    def meters(self, time: float = UNKNOWN) -> AssetMeters:
        """With `time`, the calendar has run on to then, if the asset has one."""
        at, time = self.timeline.at, max(time, self.looked)
        if UNKNOWN < at[CALENDAR] < time:
            at = (*at[:CALENDAR], time)
        return AssetMeters(at, self.read, self.dated, self.marks, self.timeline.offsets())


def settings_digest(equipment: Equipment) -> str:
    """Stored with each state. A state with another one must be derived again."""
    return f"{STATE_VERSION}:{equipment.digest}"


encode_state = msgspec.msgpack.Encoder().encode
decode_state = msgspec.msgpack.Decoder(AssetState).decode
