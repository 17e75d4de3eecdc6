"""The event: one shape on the wire, in the core and in the store."""

from datetime import datetime
from hashlib import blake2b
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

MAX_NAME = 200
MAX_NOTE = 2_000
MAX_READING = 1e15
MAX_NESTING = 64
MAX_OTHER_VALUES = 100_000
MAX_TEXT = 32 * 2**20
"""Characters in one event, which has room for the longest waveform."""

ReportedType = Literal[
    "usage", "failure", "maintenance", "vibration", "inspection", "meter_change", "start", "end", "retire"
]
# The agent writes these itself: the passing of time, and what people do to orders.
OwnType = Literal["tick", "acknowledge", "cancel"]

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME)]
Reading = Annotated[float, Meta(ge=0, le=MAX_READING)]

METERS = ("hours", "cycles", "km", "fuel")


class Event(Struct, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """Ids are hashes of this encoding, so never reorder the fields, and add only optional ones.

    Only `id` is ever assigned after an event is made.
    """

    type: ReportedType | OwnType
    asset: Name
    time: datetime | None = None
    hours: Reading | None = None
    cycles: Reading | None = None
    km: Reading | None = None
    fuel: Reading | None = None
    component: Name | None = None
    action: Literal["replace", "service", "repair"] | None = None
    rms: Reading | None = None
    defect: bool | None = None
    age: Reading | None = None
    downtime: Reading | None = None
    whole_day: bool = False
    """`time` is the start of a day, and the event happened at some hour of it."""
    order: Name | None = None
    note: Annotated[str, Meta(max_length=MAX_NOTE)] | None = None
    decided: datetime | None = None
    """When a person entered it. That orders decisions, and entries at one point. It moves no meter."""
    until_hours: Reading | None = None
    until_time: datetime | None = None
    meter_offset: float | None = None
    """What earlier meters had added to the one that `until_hours` is stated on."""
    by_meter: bool = False
    """Entered for an asset whose readings have no times, so its reading places it and its time does not."""
    finding: str | None = None
    """On a cancellation: the id of the last inspection that had found a defect. A later one ends it."""
    id: Annotated[str, Meta(max_length=MAX_NAME)] = ""

    @property
    def dated(self) -> bool:
        """Whether its time gives it its place."""
        return self.time is not None and not self.by_meter


Arrival = tuple[Event, str]
"""An event, and the place it was read from."""


class Rejection(Struct, frozen=True):
    where: str
    reason: str
    text: str = ""
    """What was received, so that nothing is lost."""
    asset: str | None = None
    event_id: str | None = None


Item = Arrival | Rejection

encode_event = msgspec.json.Encoder().encode
decode_event = msgspec.json.Decoder(Event).decode
_new_digest = blake2b(digest_size=10).copy


def content_id(event: Event) -> str:
    """The id of the first occurrence of an event that came without one."""
    if event.component is not None:
        event = msgspec.structs.replace(event, component=event.component.casefold())
    digest = _new_digest()
    digest.update(encode_event(event))
    return digest.hexdigest()


def identified(event: Event) -> Event:
    event.id = event.id or content_id(event)
    return event
