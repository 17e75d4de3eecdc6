"""Steps through an asset's past again, stopping only where a chart needs a point.

Readings between the stops still move the meters and the rate of use, but no policy looks at them unless
that is asked for. That leaves ages as `step` has them, though an order may open later.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from agent.core.orderbook import StepContext
from agent.core.state import AssetState
from agent.core.step import ASSET_WIDE, route, walk
from agent.core.tracker import ComponentTracker
from agent.events.event import Event
from agent.fleet.fleet import Component, Equipment
from agent.meters.timeline import Placed, Timeline, place
from policies.explaining.history import DuePoint, Occurrence, PartStatus
from policies.points import NOWHERE, SCALES, UNKNOWN, Point
from policies.settings import Meter

_UNEVENTFUL = ASSET_WIDE | {"vibration"}


class AssetLog(NamedTuple):
    """An asset's events in their places."""

    asset: str
    placed: Placed
    targets: dict[str, str]
    """By event id, the component that it is about."""
    readings: dict[str, list[int]]
    """By component, the positions of its vibration readings."""


def asset_log(asset: str, events: Iterable[Event], equipment: Equipment) -> AssetLog:
    placeable, _, _, targets, _ = route(list(events), equipment)
    log = AssetLog(asset, place(Timeline(), placeable, equipment.sample_scales), targets, defaultdict(list))
    for position, event in enumerate(log.placed.events):
        if event.type == "vibration":
            log.readings[targets[event.id]].append(position)
    return log


def present(state: AssetState, part: Component, time: float = UNKNOWN) -> PartStatus:
    return _status(ComponentTracker(part, StepContext(state, time), ()))


def retrace(
    log: AssetLog, stops: Mapping[Component, Collection[int]], every_event: bool = False
) -> dict[Component, list[tuple[int, PartStatus]]]:
    """Components at their `stops`, which are positions in the log, and around all work done on them.

    With `every_event` their policies also see what lies between, as in `step`.
    """
    placed, targets = log.placed, log.targets
    context = StepContext(AssetState(log.asset))
    trackers = {part.name: ComponentTracker(part, context, ()) for part in stops}
    found: dict[Component, list[tuple[int, PartStatus]]] = {part: [] for part in stops}

    def advance(start: int, end: int, names: Iterable[str]) -> None:
        some = Placed(placed.timeline, placed.events[start:end], placed.points[start:end], {}, placed.offsets)
        walk(some, targets, context, [trackers[name] for name in names], None)
        context.changes.clear()

    done = 0
    for position, names in sorted(_all_stops(log, stops).items()):
        advance(done, position, trackers if every_event else ())
        event, done = placed.events[position], position + 1
        worked = None if event.type in {"start", *_UNEVENTFUL} else trackers.get(targets[event.id])
        before = worked and _ahead(worked, placed.points[position])
        advance(position, done, trackers if every_event else names)
        if worked and before:
            found[worked.component].append((position, replace(before, occurrence=_occurrence(event, worked))))
        for tracker in map(trackers.__getitem__, names):
            found[tracker.component].append((position, _status(tracker)))
    return found


def _all_stops(log: AssetLog, stops: Mapping[Component, Collection[int]]) -> dict[int, set[str]]:
    """By position, the components that look at the event."""
    events, points, names = log.placed.events, log.placed.points, {part.name for part in stops}
    looking: dict[int, set[str]] = defaultdict(set)
    for part, positions in stops.items():
        for position in positions:
            looking[position].add(part.name)
    for position, event in enumerate(events):
        if event.type not in _UNEVENTFUL:
            target = log.targets.get(event.id)
            looking[position].update(names if target is None else names & {target})
    # Ages count from the first value on each scale.
    for scale, unknown in enumerate(NOWHERE):
        if points and points[-1][scale] != unknown:
            looking[next(i for i, point in enumerate(points) if point[scale] != unknown)].update(names)
    return looking


def _status(tracker: ComponentTracker) -> PartStatus:
    at, moment, ordered_at = tracker.meters.at, tracker.part.moment(), None
    if booking := tracker.state.bookings.get("replace"):
        opened, hours = booking.order.opened_hours, tracker.meters.shown(at)
        since = hours - opened if tracker.component.meter == "hours" and hours and opened is not None else 0
        ordered_at = moment.age - since
    assessment, dues = tracker.part.assess(), []
    for need in tracker.triggers.needs()[0]:
        # An order's due point stays once it is reached, though the policy's may move on.
        booking = tracker.state.bookings.get(need.action)
        for due in [booking.due] if booking else [due for due, _ in tracker.triggers.dues(need)[:1]]:
            dues.append(DuePoint(need.action, SCALES[due.scale], _known(due.point)))
    return PartStatus(_known(at), moment, tracker.part.memory, assessment, ordered_at, dues=dues)


def _known(point: Point) -> dict[Meter, float]:
    return {meter: value for meter, value in zip(SCALES, point, strict=True) if value != UNKNOWN}


def _ahead(tracker: ComponentTracker, point: Point) -> PartStatus:
    """The component as it reaches a point, before the event there."""
    meters = tracker.meters
    was, meters.at = meters.at, point
    status = _status(tracker)
    meters.at = was
    return status


def _occurrence(event: Event, tracker: ComponentTracker) -> Occurrence | None:
    """None for a second report of one job."""
    state = tracker.state
    if event.type == "failure":
        return "breakdown" if state.cycle == event.id else "repair"
    if state.cycle == event.id:
        return "replacement"
    if event.defect:
        return "defect"
    if event.id in state.cycles.values():
        return "service" if event.type == "maintenance" else "inspection"
    return None
