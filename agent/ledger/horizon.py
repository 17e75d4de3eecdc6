"""The line behind which an asset's readings may have been pruned, and the checkpoint that stands on it."""

import msgspec
from msgspec import Struct

from agent.events.event import Event
from agent.events.times import iso
from agent.meters.ordering import lead_reading
from policies.points import CALENDAR, NOWHERE, SCALES, UNKNOWN, Point, hours_of, time_of

READINGS = frozenset(("usage", "vibration"))


class Horizon(Struct, frozen=True):
    """Outlives every STATE_VERSION, so add only optional fields."""

    line: Point = NOWHERE
    """A time for dated events, and the first meters' readings for undated ones. It never moves back."""
    marks: tuple[tuple[float, Point], ...] = ()
    """Times of the clock, each with the point that the asset had reached. They age undated readings."""

    def covers(self, event: Event) -> bool:
        if event.time is not None and not event.by_meter:
            return hours_of(event.time) <= self.line[CALENDAR]
        reading = lead_reading(event)
        return reading is not None and reading[1] <= self.line[reading[0]]

    def refusal(self, event: Event) -> str:
        return f"{self._behind(event)}to change that far back, replay the full logs into a new store"

    def skipped(self, reading: Event) -> str:
        """Whether it is a pruned reading or one never seen cannot be told."""
        return (
            f"{self._behind(reading)}it is skipped, which is harmless if it was sent before; "
            "one such reading of the asset is listed a day, and the rest are only counted"
        )

    def _behind(self, event: Event) -> str:
        reading, time = lead_reading(event), time_of(self.line[CALENDAR])
        if not event.dated and reading is not None:
            where = f"{SCALES[reading[0]]} {self.line[reading[0]]:.10g}"
            mend = "if it is from a newer meter, give it a time; otherwise "
        else:
            where, mend = iso(time) if time else "its first event", ""
        return (
            f"the event is older than this asset's retention checkpoint ({where}), behind which readings "
            f"are pruned; {mend}"
        )

    @property
    def is_drawn(self) -> bool:
        return max(self.line) != UNKNOWN


class Checkpoint(Struct, frozen=True):
    state: bytes
    """After every event behind the line, pruned or not."""
    held: frozenset[str]
    """The ids of the stored events that the state already holds."""


encode = msgspec.msgpack.Encoder().encode
decode_horizon = msgspec.msgpack.Decoder(Horizon).decode
decode_checkpoint = msgspec.msgpack.Decoder(Checkpoint).decode
