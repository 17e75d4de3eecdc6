"""Reads an asset's stored events, and finds the points of each component's charts."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from operator import itemgetter, le

from msgspec import json

from agent.core.retrace import Record, Sample, present, record_of, retrace
from agent.core.state import AssetState
from agent.events.event import Event
from agent.events.points import CALENDAR, SCALE_OF, UNKNOWN
from agent.fleet.fleet import Component, Equipment
from haulwatch.charts.stretch import Stretch
from haulwatch.charts.vibration import Reading
from policies.condition.tracker import Condition
from policies.lease.tracker import Lease
from storage.chronicle import chronicle
from storage.store import Store

MOST_READINGS = 100_000
"""Of each type. Older ones are sampled."""
MOST_FILTERED = 5_000
"""Vibration readings of one life that are put through its filter again."""
_STOPS = 150
_RECENT_LIVES, _RECENT_DEEDS, _MOST_DEEDS = 3, 14, 400

_decode_lines = json.Decoder(Event).decode_lines


@dataclass(frozen=True)
class Past:
    """One component's."""

    stretch: Stretch
    cut: bool
    """Its record begins before the stretch."""
    readings: Sequence[Reading]
    filtered: Sequence[Sample] | None
    """The present life, reading by reading. None if it has too many."""


def read_pasts(
    store: Store, state: AssetState, equipment: Equipment, zone: tzinfo, whole: bool
) -> tuple[dict[str, Past], int]:
    """Of the components that have a meter to go along. Also one in how many old readings were read."""
    bundles, stride = chronicle(store.database, state.name, MOST_READINGS)
    record = record_of(state.name, [event for lines in bundles for event in _decode_lines(lines)], equipment)
    events, points = record.placed.events, record.placed.points
    # Events that came after the state was read are left for the next time.
    while points and not all(map(le, points[-1], (value + 1e-6 for value in state.timeline.at))):
        del events[-1], points[-1]
    vibration: dict[str, list[int]] = {part.name: [] for part in equipment.components}
    renewals = {part.cycle: 0 for part in state.components.values()}
    for position, event in enumerate(events):
        if event.type == "vibration":
            vibration[record.targets[event.id]].append(position)
        elif event.id in renewals:
            renewals[event.id] = position
    fitted = {name: renewals[part.cycle] for name, part in state.components.items()}
    stops = {
        part.name: _stops(record, part, fitted[part.name], vibration[part.name])
        for part in equipment.components
    }
    samples, latest = retrace(record, equipment, stops), present(state, equipment)

    pasts = {}
    for part in equipment.components:
        if (scale := _scale(part, state)) is None:
            continue
        known = [one for one in samples[part.name] if one.point[scale] != UNKNOWN] + [latest[part.name]]
        first = _first_shown(known, part, whole)
        stretch = Stretch(scale, known[first:], _swaps(record, scale), state.timeline.offset(scale), zone)
        readings = [(points[i][scale], events[i].rms or 0.0) for i in vibration[part.name]]
        readings = readings[bisect_left(readings, (stretch.start,)) :]
        own = vibration[part.name][bisect_left(vibration[part.name], fitted[part.name]) :]
        life = known[max((i + 1 for i, one in enumerate(known) if _renews(one)), default=0) :]
        pasts[part.name] = Past(stretch, first > 0, readings, life if len(own) <= MOST_FILTERED else None)
    return pasts, stride


def _stops(record: Record, part: Component, fitted: int, vibration: list[int]) -> set[int]:
    points = record.placed.points
    if isinstance(part.policy, Condition):
        own = vibration[bisect_left(vibration, fitted) :]
        return set(own if len(own) <= MOST_FILTERED else ())
    stops = {
        i for first in (0, fitted) for i in range(first, len(points), (len(points) - first) // _STOPS + 1)
    }
    if isinstance(part.policy, Lease) and (start := part.policy.settings.start_hours()) is not None:
        # The meter at the start of a contract comes from the readings on both sides.
        after = bisect_left(points, start, key=itemgetter(CALENDAR))
        stops.update(i for i in (after - 1, after) if 0 <= i < len(points))
    return stops


def _scale(part: Component, state: AssetState) -> int | None:
    """The part's own meter, or failing that any that is read."""
    own = CALENDAR if isinstance(part.policy, Lease) else SCALE_OF[part.meter]
    at = state.timeline.at
    return next((scale for scale in (own, *range(len(at))) if at[scale] != UNKNOWN), None)


def _renews(sample: Sample) -> bool:
    return sample.deed in ("breakdown", "replacement")


def _first_shown(samples: Sequence[Sample], part: Component, whole: bool) -> int:
    deeds = [i for i, one in enumerate(samples) if one.deed]
    if whole or isinstance(part.policy, Lease):
        return deeds[-_MOST_DEEDS - 1] + 1 if len(deeds) > _MOST_DEEDS else 0
    lives = 2 if "vibration" in part.policy.observes else _RECENT_LIVES
    renewals = [i for i in deeds if _renews(samples[i])]
    return 1 + max(
        renewals[-lives] if len(renewals) >= lives else -1,
        deeds[-_RECENT_DEEDS - 1] if len(deeds) > _RECENT_DEEDS else -1,
    )


def _swaps(record: Record, scale: int) -> list[float]:
    placed, found, offset = record.placed, [], 0.0
    for event, point in zip(placed.events, placed.points, strict=True) if placed.offsets else ():
        if event.type == "meter_change" and placed.offsets[event.id][scale] != offset:
            offset = placed.offsets[event.id][scale]
            found.append(point[scale])
    return found
