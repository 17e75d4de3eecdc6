"""Cuts an asset's history into the lives of its parts, for fitting."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise

from msgspec import Struct, field

from agent.core.points import CALENDAR, HOURS, SCALES, UNKNOWN, Point
from agent.core.timeline import Timeline, place
from agent.events.event import Arrival, Event, Rejection
from policies.fitting import Life
from policies.settings import Meter

UNNAMED = "main"
_ABOUT_A_PART = ("failure", "maintenance", "vibration", "inspection")

History = list[tuple[Event, Point]]


class Record(Struct):
    """All that the logs hold on one kind of component."""

    meter: Meter
    lives: list[Life] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


class Records(Struct):
    by_component: dict[str, Record]
    rejections: list[Rejection]


def read_lives(assets: Iterable[Iterable[Arrival]]) -> Records:
    histories: dict[str, History] = {}
    rejections = []
    for arrivals in assets:
        unique = {event.id: (event, source) for event, source in arrivals}
        placed = place(Timeline(), [event for event, _ in unique.values()], sample_scales=1 << HOURS)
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
        records[name] = _record(histories, key, sole=len(keys) == 1)
    return Records(records, rejections)


def _thinned(history: History) -> History:
    """Of a run of plain readings, the first three and the last tell where the record begins and ends."""
    kinds = [event.type for event, _ in history]
    return [
        pair
        for i, pair in enumerate(history)
        if i < 3 or kinds[i] != "usage" or kinds[i + 1 : i + 2] != ["usage"]
    ]


def _record(histories: dict[str, History], key: str, sole: bool) -> Record:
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
    for asset, history in histories.items():
        if history[-1][1][scale] == UNKNOWN:
            notes[f"have no reading of {record.meter}, and were left out"] += 1
        else:
            record.lives += _lives(
                asset, [(e if concerns(e) else None, point) for e, point in history], scale, notes
            )
    record.assumptions = [f"{count:,} of {len(histories):,} assets {note}." for note, count in notes.items()]
    return record


def _lives(
    asset: str, history: list[tuple[Event | None, Point]], scale: int, notes: Counter[str]
) -> list[Life]:
    """An event of another component, given as None, still shows that the asset was running."""
    steps = [
        (event, max(point[scale], 0.0) if scale != CALENDAR else point[scale]) for event, point in history
    ]
    steps = [(event, value) for event, value in steps if value != UNKNOWN]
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
            "begin with a reading well above zero: taken as new at meter zero, and unobserved until then"
        ] += 1
    elif first_value > 0:
        notes[
            "are assumed new at meter zero, with every failure since on record; "
            "where a record begins later, add a start event"
        ] += 1
    lives: list[Life] = []
    failures: list[float] = []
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
                )
            )
        failures.clear()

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
        if event.action == "replace":
            close(value, replaced=True)
            entry, observed = event.age or 0.0, True
            origin = value - entry
    close(steps[-1][1], replaced=False)
    return lives


def _begins_late(steps: list[tuple[Event | None, float]]) -> bool:
    """Whether regular readings set in at a meter value far beyond the gaps between them."""
    first, value = steps[0]
    if first is None or first.type not in ("usage", "vibration") or len(steps) < 2:
        return False
    return value > 2 * max(later - earlier for (_, earlier), (_, later) in pairwise(steps[:3]))
