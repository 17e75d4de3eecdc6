"""Cuts an asset's history into the lives of its parts, for fitting."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise

from msgspec import Struct, field

from agent.events.event import Arrival, Event, Rejection
from agent.learning.ratios import Ratios
from agent.meters.timeline import Timeline, place
from policies.fitting import Life
from policies.points import CALENDAR, HOURS, SCALES, UNKNOWN, Point
from policies.settings import Meter

UNNAMED = "main"
_ABOUT_A_PART = ("failure", "maintenance", "vibration", "inspection")
_EVERY_SCALE = (1 << len(SCALES)) - 1

Steps = list[tuple[Event | None, float]]
History = list[tuple[Event, Point]]


class Record(Struct):
    """All that the logs hold on one kind of component."""

    meter: Meter
    lives: list[Life] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    repaired_lives: list[Life] | None = None
    """Where there is vibration, a failure ends each of `lives`. These run on through a repair."""
    replaced_lives: list[Life] = field(default_factory=list)
    """The same record if a failure ends a life, with the ratios of any other meters."""


class Records(Struct):
    by_component: dict[str, Record]
    rejections: list[Rejection]


def read_lives(assets: Iterable[Iterable[Arrival]], run_to_failure: bool = False) -> Records:
    """With `run_to_failure`, every record ends in a failure at its last event."""
    histories: dict[str, History] = {}
    rejections = []
    for arrivals in assets:
        unique = {event.id: (event, source) for event, source in arrivals}
        placed = place(Timeline(), [event for event, _ in unique.values()], sample_scales=_EVERY_SCALE)
        for id, reason in placed.set_aside.items():
            rejections.append(Rejection(unique[id][1], reason, asset=unique[id][0].asset, event_id=id))
        if placed.events:
            histories[placed.events[0].asset] = _thinned(list(zip(placed.events, placed.points, strict=True)))
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for history in histories.values():
        for event, _ in history:
            if event.type in _ABOUT_A_PART:
                spellings[(event.component or "").casefold()][event.component or UNNAMED] += 1
    keys = sorted(spellings.keys() - {""}) or [""]
    if len(keys) > 1 and "" in spellings:
        count = spellings[""].total()
        rejections.append(
            Rejection(f"{count:,} events", "they name no component, where the log has several; add it")
        )
    records = {}
    for key in keys:
        name = spellings[key].most_common(1)[0][0] if spellings[key] else UNNAMED
        records[name] = _record(histories, key, len(keys) == 1, run_to_failure)
    return Records(records, rejections)


def _thinned(history: History) -> History:
    """Of a run of plain readings, the first three and the last tell where the record begins and ends."""
    kinds = [event.type for event, _ in history]
    return [
        pair
        for i, pair in enumerate(history)
        if i < 3 or kinds[i] != "usage" or kinds[i + 1 : i + 2] != ["usage"]
    ]


def _record(histories: dict[str, History], key: str, sole: bool, run_to_failure: bool) -> Record:
    def concerns(event: Event) -> bool:
        if event.component is None:
            return sole or event.type not in _ABOUT_A_PART
        return event.component.casefold() == key or event.type == "usage"

    known = [
        sum(history[-1][1][scale] != UNKNOWN for history in histories.values())
        for scale in range(len(SCALES))
    ]
    scale = next((scale for scale, count in enumerate(known) if count and 2 * count >= max(known)), HOURS)
    record = Record(SCALES[scale])
    notes: Counter[str] = Counter()
    monitored = any(e.type == "vibration" and concerns(e) for h in histories.values() for e, _ in h)
    repaired: list[Life] = []
    for asset, history in histories.items():
        if history[-1][1][scale] == UNKNOWN:
            notes[f"have no reading of {record.meter}, and were left out"] += 1
            continue
        steps: Steps = [
            (
                event if concerns(event) else None,
                point[scale] if scale == CALENDAR else max(point[scale], 0.0),
            )
            for event, point in history
            # A reading from before the meter's first value has no age.
            if point[scale] != UNKNOWN or (scale != CALENDAR and event.type != "vibration")
        ]
        if not steps:
            continue
        if run_to_failure:
            steps = _ending_in_failure(asset, steps)
        record.lives += _lives(asset, steps, scale, notes, monitored)
        record.replaced_lives += _lives(asset, steps, scale, Counter(), True, Ratios(history, scale))
        if monitored:
            repaired += _lives(asset, steps, scale, Counter(), monitored=False)
    record.repaired_lives = repaired if monitored else None
    record.assumptions = [f"{count:,} of {len(histories):,} assets {note}." for note, count in notes.items()]
    return record


def _ending_in_failure(asset: str, steps: Steps) -> Steps:
    """The failure comes before an `end` or a replacement at the same point, and is never doubled."""
    own = [position for position, (event, _) in enumerate(steps) if event is not None]
    if not own:
        return steps
    cut, last = own[-1] + 1, steps[own[-1]][1]
    for position in reversed(own):
        event, value = steps[position]
        if event is None or value < last:
            break
        if event.type == "failure":
            return steps
        if event.type == "end" or event.action == "replace":
            cut = position
    return [*steps[:cut], (Event("failure", asset), last)]


def _lives(
    asset: str, steps: Steps, scale: int, notes: Counter[str], monitored: bool, ratios: Ratios | None = None
) -> list[Life]:
    """An event of another component, given as None, still shows that the asset was running."""
    origin, entry = _beginning(steps, scale, notes)
    lives: list[Life] = []
    failures: list[float] = []
    ages, readings = array("d"), array("d")
    observed = True

    def close(value: float, replaced: bool) -> None:
        if observed and (value - origin > entry or failures):
            lives.append(
                Life(
                    asset=asset,
                    entry=entry,
                    failures=tuple(failures),
                    end=value - origin,
                    ended_by="replace" if replaced else "record",
                    reading_ages=ages[:] or (),
                    readings=readings[:] or (),
                    ratios=ratios.over(origin, value) if ratios else {},
                )
            )
        del failures[:], ages[:], readings[:]

    for position, (event, value) in enumerate(steps):
        if event is None:
            continue
        if event.type == "start":
            # What ran between an earlier event and this start went unobserved.
            if position:
                close(steps[position - 1][1], replaced=False)
            origin = origin if event.age is None else value - event.age
            entry, observed = value - origin, True
        elif event.type == "end":
            close(value, replaced=False)
            observed = False
        elif event.type == "failure":
            if not observed:
                entry, observed = value - origin, True
            failures.append(value - origin)
        elif monitored and ratios is None and event.type == "vibration" and event.rms is not None:
            if not observed:
                entry, observed = value - origin, True
            ages.append(value - origin)
            readings.append(event.rms)
        ends_life = monitored and event.type == "failure"
        if ends_life and event.action == "repair":
            close(value, replaced=False)
            entry = value - origin
        elif ends_life or event.action == "replace":
            close(value, replaced=True)
            entry, observed = event.age or 0.0, True
            origin = value - entry
    close(steps[-1][1], replaced=False)
    return lives


def _beginning(steps: Steps, scale: int, notes: Counter[str]) -> tuple[float, float]:
    """The reading at which the first part was new, and its age when the record begins."""
    first, first_value = steps[0]
    origin, entry = 0.0, 0.0
    if first is not None and first.type == "start":
        origin = first_value if scale == CALENDAR else 0.0
    elif scale == CALENDAR:
        origin = first_value
        if first is None or first.type != "maintenance":
            notes["have no renewal before their first event, and are assumed new at it"] += 1
    elif _begins_late(steps):
        entry = first_value
        notes[
            "begin with a reading well above zero: taken as new at meter zero, and unobserved until then; "
            "if the part is younger, add a start event with its age"
        ] += 1
    elif first_value > 0:
        notes[
            "are assumed new at meter zero, with every failure since on record; "
            "where a record begins later, add a start event"
        ] += 1
    return origin, entry


def _begins_late(steps: Steps) -> bool:
    """Whether regular readings set in at a meter value far beyond the gaps between them."""
    first, value = steps[0]
    if first is None or first.type not in ("usage", "vibration") or len(steps) < 2:
        return False
    return value > 2 * max(later - earlier for (_, earlier), (_, later) in pairwise(steps[:3]))
