"""Which old readings must stay, so that the state can be derived again without its checkpoint."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence

from agent.core.pace import UsageMarks
from agent.core.state import AssetState
from agent.core.step import step
from agent.events.event import METERS, Event
from agent.fleet.fleet import Equipment
from agent.ledger.horizon import READINGS
from agent.meters.ordering import lead_reading
from agent.meters.timeline import Placed
from policies.points import CALENDAR, DAY_HOURS, NOWHERE, SCALE_OF, hours_of

# A reading is judged by the two before it, and overruled by the two after it.
_WITNESSES = 2


def spare_readings(
    placed: Placed, behind: Sequence[Event], aside: Collection[str | None], equipment: Equipment
) -> set[str]:
    """The ids of the readings in `behind` that anchor nothing. `placed` has all the asset's events."""
    told = step(AssetState(behind[0].asset), behind, equipment)
    old = {event.id for event in behind}
    turns = {change.event_id for change in told.changes if change.milestone}
    turns.update(aside, told.set_aside)
    events = placed.events
    anchored = [i for i, event in enumerate(events) if event.type not in READINGS or event.id in turns]
    last = max((i for i, event in enumerate(events) if event.id in old), default=0)
    anchored += [0, last, *_first_day(placed)]
    # An event set aside whole is not on the timeline, and without its neighbours it might be believed.
    times = [point[CALENDAR] for point in placed.points]
    for event in behind:
        if event.time is not None and event.id in placed.set_aside:
            time = hours_of(event.time)
            anchored += range(bisect_left(times, time), bisect_right(times, time) + 1)
    kept = {*anchored, *_rate_marks(placed), *_present_lives(placed, told.state, equipment)}
    for meter in METERS:
        read = [i for i, event in enumerate(events) if getattr(event, meter) is not None]
        for readings in (read, [i for i in read if events[i].dated]):
            for position in anchored:
                at = bisect_left(readings, position)
                kept.update(readings[max(0, at - _WITNESSES) : at + _WITNESSES])
    return {event.id for i, event in enumerate(events) if i not in kept and event.id in old}


def _first_day(placed: Placed) -> list[int]:
    """Events before the first reading are placed by the usage of the day after it."""
    dated = [(i, placed.points[i][CALENDAR]) for i, event in enumerate(placed.events) if event.dated]
    read = [(i, time) for i, time in dated if placed.events[i].hours is not None]
    return [i for i, time in read if time >= read[0][1] + DAY_HOURS][:1]


def _rate_marks(placed: Placed) -> Iterator[int]:
    """The readings from which rates of use are taken."""
    marks, dated, last = UsageMarks(), NOWHERE, 0
    for position, (event, point) in enumerate(zip(placed.events, placed.points, strict=True)):
        if lead_reading(event) is None:
            continue
        moved = marks.after_dated(dated, point) if event.dated else marks.after_undated(point)
        if moved is not marks:
            # A first week may end at the reading before a long gap.
            yield from (position,) if marks.weeks else (last, position)
        marks = moved
        if event.dated:
            dated, last = point, position


def _present_lives(placed: Placed, state: AssetState, equipment: Equipment) -> Iterator[int]:
    """The vibration of the parts that were fitted at the checkpoint."""
    scales = {part.name: SCALE_OF[part.meter] for part in equipment.components}
    for position, (event, point) in enumerate(zip(placed.events, placed.points, strict=True)):
        if event.type == "vibration":
            try:
                name = equipment.target(event)
            except LookupError:
                yield position
                continue
            part, scale = state.components[name], scales[name]
            if not part.cycle or point[scale] >= part.origin[scale]:
                yield position
