"""Steps through an asset's past again, stopping only where a chart needs a point.

Readings between the stops still move the meters and the rate of use, but no policy looks at them.
That leaves ages as `step` has them. Orders may differ, so none are given out.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from agent.core.orderbook import StepContext
from agent.core.state import AssetState
from agent.core.step import ASSET_WIDE, DECISIONS, walk
from agent.core.tracker import ComponentTracker
from agent.events.event import Event
from agent.events.points import NOWHERE, Point
from agent.fleet.fleet import Equipment
from agent.meters.timeline import Placed, Timeline, place
from policies.protocol import Assessment, Moment

Deed = Literal["repair", "breakdown", "replacement", "service", "inspection", "defect"]
"""A `repair` and a `breakdown` are failures; only the second renewed the part."""

_UNEVENTFUL = ASSET_WIDE | {"vibration"}


class Sample(NamedTuple):
    """A component at one point. Where something was done, the sample of just before has the deed."""

    point: Point
    moment: Moment
    assessment: Assessment
    deed: Deed | None = None


class Record(NamedTuple):
    """An asset's events in their places."""

    asset: str
    placed: Placed
    targets: dict[str, str]
    """By event id, the component that it is about."""


def record_of(asset: str, events: Sequence[Event], equipment: Equipment) -> Record:
    targets, placeable = {}, []
    for event in events:
        if event.type in DECISIONS:
            continue
        if event.type not in ASSET_WIDE and (event.type != "start" or event.component is not None):
            try:
                targets[event.id] = equipment.target(event)
            except LookupError:
                continue
        placeable.append(event)
    return Record(asset, place(Timeline(), placeable, equipment.sample_scales), targets)


def present(state: AssetState, equipment: Equipment) -> dict[str, Sample]:
    """Each component as a state has it."""
    context = StepContext(state)
    return {part.name: _sample(ComponentTracker(part, context, ())) for part in equipment.components}


def retrace(
    record: Record, equipment: Equipment, stops: Mapping[str, Collection[int]]
) -> dict[str, list[Sample]]:
    """Each component at its `stops`, which are positions in the record, and around all work done on it."""
    placed, targets = record.placed, record.targets
    context = StepContext(AssetState(record.asset))
    trackers = {part.name: ComponentTracker(part, context, ()) for part in equipment.components}
    samples: dict[str, list[Sample]] = {name: [] for name in trackers}

    def advance(start: int, end: int, among: list[ComponentTracker]) -> None:
        stretch = Placed(
            placed.timeline, placed.events[start:end], placed.points[start:end], {}, placed.offsets
        )
        walk(stretch, targets, context, among, None)
        context.changes.clear()

    done = 0
    for position, names in sorted(_visits(record, stops, trackers).items()):
        advance(done, position, [])
        event, done = placed.events[position], position + 1
        worked = (
            trackers.get(targets.get(event.id, "")) if event.type not in {"start", *_UNEVENTFUL} else None
        )
        before = worked and _ahead(worked, placed.points[position])
        advance(position, done, [trackers[name] for name in names])
        if worked and before:
            samples[worked.component.name].append(before._replace(deed=_deed(event, worked)))
        for name in names:
            samples[name].append(_sample(trackers[name]))
    return samples


def _visits(
    record: Record, stops: Mapping[str, Collection[int]], names: Collection[str]
) -> dict[int, set[str]]:
    """By position, the components that look at the event."""
    events, points = record.placed.events, record.placed.points
    visits: dict[int, set[str]] = defaultdict(set)
    for name, positions in stops.items():
        for position in positions:
            visits[position].add(name)
    for position, event in enumerate(events):
        if event.type not in _UNEVENTFUL:
            target = record.targets.get(event.id)
            visits[position].update(names if target is None else (target,))
    # Ages count from the first value on each scale.
    for scale, unknown in enumerate(NOWHERE):
        if points and points[-1][scale] != unknown:
            visits[next(i for i, point in enumerate(points) if point[scale] != unknown)].update(names)
    return visits


def _sample(tracker: ComponentTracker) -> Sample:
    return Sample(tracker.meters.at, tracker.part.moment(), tracker.part.assess())


def _ahead(tracker: ComponentTracker, point: Point) -> Sample:
    """The component as it reaches a point, before the event there."""
    meters = tracker.meters
    was, meters.at = meters.at, point
    sample = _sample(tracker)
    meters.at = was
    return sample


def _deed(event: Event, tracker: ComponentTracker) -> Deed | None:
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
