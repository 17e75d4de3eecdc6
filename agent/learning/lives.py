"""Cuts an asset's history into the lives of its parts, for fitting."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from agent.core.cycles import OrderCycles
from agent.core.state import AssetState, ComponentState
from agent.core.step import UNPLACED, step
from agent.events.event import Arrival, Event, Rejection
from agent.fleet.fleet import Equipment, Fleet
from agent.learning.ratios import Ratios
from agent.meters.timeline import Timeline, place
from agent.orders.order import is_order_of
from policies.fitting import Life, LifeData
from policies.points import CALENDAR, HOURS, SCALES, UNKNOWN, Point
from policies.protocol import Action
from policies.renewals import Effect, RenewalRule, may_be_one_job

UNNAMED = "main"
_ABOUT_A_PART = ("failure", "maintenance", "vibration", "inspection")
_ENDS = ("end", "retire")
_JOBS: tuple[Action, ...] = ("replace", "service")
_EVERY_SCALE = (1 << len(SCALES)) - 1

Steps = list[tuple[Event | None, float, Point]]
"""Each with its value on the meter of the lives. Another component's event, as None, shows the asset ran."""


class _History(NamedTuple):
    """One asset's."""

    placed: list[tuple[Event, Point]]
    equipment: Equipment | None
    closed: Mapping[tuple[str | None, Action], str]
    """With equipment: the id of each order of the agent's that was met, by that event's id and its job."""


class LogLives(Struct):
    by_component: dict[str, LifeData]
    rejections: list[Rejection]


def read_lives(
    assets: Iterable[Iterable[Arrival]], run_to_failure: bool = False, fleet: Fleet | None = None
) -> LogLives:
    """With `run_to_failure`, every record ends in a failure at its last event.

    Two reports are two jobs if the work fell due again between them. The agent tells that under `fleet`.
    Without one, only a report that names the new order shows it.
    """
    histories: dict[str, _History] = {}
    rejections = []
    for arrivals in assets:
        unique = {event.id: (event, source) for event, source in arrivals}
        events = [event for event, _ in unique.values()]
        placed = place(
            Timeline(), [one for one in events if one.type not in UNPLACED], sample_scales=_EVERY_SCALE
        )
        for id, reason in placed.set_aside.items():
            rejections.append(Rejection(unique[id][1], reason, asset=unique[id][0].asset, event_id=id))
        if placed.events:
            asset, kept = events[0].asset, _thinned(list(zip(placed.events, placed.points, strict=True)))
            equipment, changes = fleet.equipment(asset) if fleet else None, []
            if equipment and _hangs_on_orders(kept):
                changes = step(AssetState(asset), events, equipment, with_status=False).changes
            done = (one for one in changes if one.order.status == "done")
            closed = {(one.event_id, one.order.action): one.order.id for one in done}
            histories[asset] = _History(kept, equipment, closed)
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    about_parts = [one for each in histories.values() for one, _ in each.placed if one.type in _ABOUT_A_PART]
    for event in about_parts:
        spellings[(event.component or "").casefold()][event.component or UNNAMED] += 1
    keys = sorted(spellings.keys() - {""}) or [""]
    if len(keys) > 1 and (count := sum(not any(_names(one, key) for key in keys) for one in about_parts)):
        rejections.append(
            Rejection(f"{count:,} events", "they name no component, where the log has several; add it")
        )
    records = {}
    for key in keys:
        name = spellings[key].most_common(1)[0][0] if spellings[key] else UNNAMED
        records[name] = _life_data(histories, key, len(keys) == 1, run_to_failure)
    return LogLives(records, rejections)


def _names(event: Event, key: str) -> bool:
    """Whether it names this component, or one of its orders."""
    if event.component is None:
        return is_order_of(event.order, event.asset, key)
    return event.component.casefold() == key


def _hangs_on_orders(placed: list[tuple[Event, Point]]) -> bool:
    """Most records need no policy to tell their jobs apart, and a policy can be slow."""
    jobs = [(event, point) for event, point in placed if event.type == "maintenance"]
    close = (may_be_one_job(first, second) for (_, first), (_, second) in pairwise(jobs))
    return any(event.order for event, _ in jobs) or any(close)


def _thinned(history: list[tuple[Event, Point]]) -> list[tuple[Event, Point]]:
    """Of a run of plain readings, the first three and the last tell where the record begins and ends."""
    kinds = [event.type for event, _ in history]
    return [
        pair
        for i, pair in enumerate(history)
        if i < 3 or kinds[i] != "usage" or kinds[i + 1 : i + 2] != ["usage"]
    ]


def _life_data(histories: dict[str, _History], key: str, sole: bool, run_to_failure: bool) -> LifeData:
    def concerns(event: Event) -> bool:
        if event.component is None and (sole or event.type not in _ABOUT_A_PART):
            return True
        return event.type in ("usage", "retire") or _names(event, key)

    ends = [history.placed[-1][1] for history in histories.values()]
    known = [sum(end[scale] != UNKNOWN for end in ends) for scale in range(len(SCALES))]
    scale = next((scale for scale, count in enumerate(known) if count and 2 * count >= max(known)), HOURS)
    data = LifeData(SCALES[scale])
    notes: Counter[str] = Counter()
    monitored = any(e.type == "vibration" and concerns(e) for h in histories.values() for e, _ in h.placed)
    repaired: list[Life] = []
    floor = UNKNOWN if scale == CALENDAR else 0.0
    for asset, history in histories.items():
        if history.placed[-1][1][scale] == UNKNOWN:
            notes[f"have no reading of {data.meter}, and were left out"] += 1
            continue
        steps: Steps = [
            (event if concerns(event) else None, max(point[scale], floor), point)
            for event, point in history.placed
            # A reading from before the meter's first value has no age.
            if point[scale] != UNKNOWN or (scale != CALENDAR and event.type != "vibration")
        ]
        if not steps:
            continue
        if run_to_failure:
            steps = _ending_in_failure(asset, steps)
        beginning = _beginning(steps, scale, notes)
        if_repaired, if_replaced = (
            _effects(asset, key, history, steps, scale, ends) for ends in (False, True)
        )
        repaired += _lives(asset, steps, beginning, if_repaired)
        data.replaced_lives += _lives(
            asset, steps, beginning, if_replaced, True, Ratios(history.placed, scale)
        )
        if monitored:
            data.lives += _lives(asset, steps, beginning, if_replaced, True)
    if monitored:
        data.repaired_lives = repaired
    else:
        data.lives = repaired
    data.assumptions = [f"{count:,} of {len(histories):,} assets {note}." for note, count in notes.items()]
    return data


def _effects(
    asset: str, key: str, history: _History, steps: Steps, scale: int, failure_renews: bool
) -> dict[int, Effect]:
    """By position in `steps`, what the agent makes of each event that can change the part's age."""
    parts = history.equipment.components if history.equipment else ()
    part = next((one for one in parts if one.name.casefold() == key or (not key and len(parts) == 1)), None)
    renewing = ("replace", "failure") if failure_renews else ("replace",)
    rule = RenewalRule(scale, lambda seen: seen.kind in renewing, part.program if part else None)
    named = (UNNAMED for one, _, _ in steps if one and one.order and is_order_of(one.order, asset, UNNAMED))
    name = part.name if part else key or next(named, "")
    cycles, effects = OrderCycles(asset, name, rule, ComponentState()), {}
    for position, (event, _, point) in enumerate(steps):
        if event is not None and event.type in ("start", "failure", "maintenance"):
            if part:
                ordered = {job: id for job in _JOBS if (id := history.closed.get((event.id, job)))}
            else:
                ordered = {job: id for job in _JOBS if (id := cycles.order_id(job)) == event.order}
            effects[position] = cycles.take(event, point, ordered)
    return effects


def _ending_in_failure(asset: str, steps: Steps) -> Steps:
    """The failure comes before an `end` or a replacement at the same point, and is never doubled."""
    own = [position for position, (event, _, _) in enumerate(steps) if event is not None]
    if not own:
        return steps
    cut, (_, last, point) = own[-1] + 1, steps[own[-1]]
    for position in reversed(own):
        event, value, _ = steps[position]
        if event is None or value < last:
            break
        if event.type == "failure":
            return steps
        if event.type in _ENDS or event.action == "replace":
            cut = position
    return [*steps[:cut], (Event("failure", asset), last, point)]


def _lives(
    asset: str,
    steps: Steps,
    beginning: tuple[float, float],
    effects: dict[int, Effect],
    one_failure: bool = False,
    ratios: Ratios | None = None,
) -> list[Life]:
    """With `one_failure`, a part that is repaired goes on as a late record, and its readings are kept."""
    origin, entry = beginning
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

    for position, (event, value, _) in enumerate(steps):
        if event is None:
            continue
        rms = event.rms if one_failure and ratios is None and event.type == "vibration" else None
        if not observed and (event.type == "failure" or rms is not None):
            entry, observed = value - origin, True
        if rms is not None:
            ages.append(value - origin)
            readings.append(rms)
        elif event.type == "failure":
            failures.append(value - origin)
        elif event.type in _ENDS:
            close(value, replaced=False)
            observed = False
        if (effect := effects.get(position)) is None:
            continue
        new_origin = origin if effect.age is None else value - effect.age
        if effect.repeat:
            # It may state the age of the part that the first report fitted, or resume its record.
            entry = max(0.0, entry + (origin - new_origin)) if observed else value - new_origin
            ages[:] = array("d", [age + (origin - new_origin) for age in ages])
            observed |= effect.seen.kind == "replace"
        elif event.type == "start" or effect.renews or (one_failure and event.type == "failure"):
            # What ran between an earlier event and a start went unobserved.
            if position or event.type != "start":
                close(steps[position - (event.type == "start")][1], effect.renews)
            entry, observed = (effect.age or 0.0) if effect.renews else value - new_origin, True
        origin = new_origin
    close(steps[-1][1], replaced=False)
    return lives


def _beginning(steps: Steps, scale: int, notes: Counter[str]) -> tuple[float, float]:
    """The reading at which the first part was new, and its age when the record begins."""
    first, first_value, _ = steps[0]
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
    first, value, _ = steps[0]
    if first is None or first.type not in ("usage", "vibration") or len(steps) < 2:
        return False
    return value > 2 * max(later - earlier for earlier, later in pairwise(one[1] for one in steps[:3]))
