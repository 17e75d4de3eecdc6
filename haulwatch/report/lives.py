"""Follows lives of a monitored part through the decision core again, for its policy to chart."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agent.core.retrace import AssetLog, asset_log, retrace
from agent.events.event import Event
from agent.fleet.fleet import Component, Equipment, Fleet
from policies.explaining.explainer import RetracedLife, Retracer
from policies.explaining.history import MOST_READINGS_RETRACED, RENEWALS

_EVEN_READINGS, _LATE_READINGS = 120, 60
_FEW_READINGS = 10


class _ReadingRun(NamedTuple):
    """Of readings, which any failure ends: a repair mends the defect that they showed."""

    readings: list[int]
    """Positions in the log."""
    failed_at: float | None
    ended: bool


def retracer(
    fleet: Fleet,
    part: Component,
    events_of: Callable[[Sequence[str]], Mapping[str, Sequence[Event]]],
    run_to_failure: bool,
) -> Retracer:
    """The most telling life is the latest that failed or else that ended: a healthy part shows little."""

    def lives(assets: Sequence[str], latest: Container[str]) -> Iterator[RetracedLife]:
        events = events_of(assets)
        for asset in assets:
            equipment = fleet.equipment(asset)
            log = asset_log(asset, {event.id: event for event in events[asset]}.values(), equipment)
            if runs := _runs(log, part, run_to_failure):
                run = max(
                    reversed(runs[-1:] if asset in latest else runs),
                    key=lambda one: (
                        min(len(one.readings), _FEW_READINGS),
                        one.failed_at is not None,
                        one.ended,
                    ),
                )
                yield _followed(log, equipment, part, run)

    return lives


def _runs(log: AssetLog, part: Component, ends_failed: bool) -> list[_ReadingRun]:
    if not (readings := log.readings[part.name]):
        return []
    runs, done = [], 0
    statuses = retrace(log, {part: [len(log.placed.events) - 1]})[part]
    for position, status in statuses:
        if status.occurrence in ("repair", *RENEWALS):
            failed_at = None if status.occurrence == "replacement" else status.moment.age
            start, done = done, bisect_left(readings, position)
            runs.append(_ReadingRun(readings[start:done], failed_at, ended=True))
    runs.append(
        _ReadingRun(readings[done:], statuses[-1][1].moment.age if ends_failed else None, ended=False)
    )
    return [run for run in runs if run.readings]


def _followed(log: AssetLog, equipment: Equipment, part: Component, run: _ReadingRun) -> RetracedLife:
    stride = -(-len(run.readings) // MOST_READINGS_RETRACED)
    events = log.placed.events[: run.readings[-1] + 1]
    kept = {events[position].id for position in run.readings[::-stride]}
    log = asset_log(
        log.asset, (one for one in events if one.type != "vibration" or one.id in kept), equipment
    )
    readings = log.readings[part.name]
    # Evenly, and more closely near the end, where a forecast moves fast.
    count = len(readings)
    places = *np.linspace(0, count - 1, _EVEN_READINGS), *(count - np.geomspace(1, count, _LATE_READINGS))
    stops = {readings[round(place)] for place in places}
    statuses = [one for at, one in retrace(log, {part: stops}, every_event=True)[part] if at in stops]
    remark = " It has since been replaced." * (run.ended and run.failed_at is None)
    remark += f" To be quick, this is redrawn from one reading in {stride}, so it may differ." * (stride > 1)
    return RetracedLife(log.asset, statuses, run.failed_at, remark)
