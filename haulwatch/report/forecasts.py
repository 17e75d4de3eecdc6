"""Follows one life of a monitored part through the decision core again, to chart its forecasts."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agent.core.state import AssetState
from agent.core.status import Status
from agent.core.step import Outcome, step
from agent.events.event import Event
from agent.events.points import SCALE_OF, UNKNOWN, NeedsHistory
from agent.fleet.fleet import Component, Equipment, Fleet
from agent.meters.timeline import Timeline, place
from haulwatch.charts.frontier import frontier_chart
from haulwatch.charts.residual_life import Forecast, residual_life_chart
from policies.explaining.chart import Chart
from policies.wording import amount

MOST_ASSETS = 4

_EVEN_READINGS, _LATE_READINGS = 120, 60
_FEW_READINGS = 10
_MOST_READINGS = 5000  # Of one life; keeps a chart to a few seconds.


class _Life(NamedTuple):
    readings: list[int]
    """Places among the asset's events."""
    failure: int | None
    ended: bool


class _Course(NamedTuple):
    statuses: list[Status]
    failed_at: float | None
    ordered_at: float | None
    remark: str = ""


def forecast_charts(
    fleet: Fleet,
    part: Component,
    logs: Mapping[str, Sequence[Event]],
    remark: str,
    *,
    run_to_failure: bool = False,
    urgent: Container[str] = (),
) -> Iterator[Chart | None]:
    """A life of each asset, then the first frontier that any of them has.

    Of an `urgent` asset it is the latest life. Of another it is the latest that failed or, without one,
    that ended, since a healthy part shows little.
    """
    settings, frontier = part.policy.settings, None
    # A learned model moves the ends of its band until the band holds 90%.
    coverage = 0.9 if settings.healthy else settings.readings.band[1] - settings.readings.band[0]
    for asset, events in logs.items():
        course = _follow(asset, events, fleet.equipment(asset), part, run_to_failure, latest=asset in urgent)
        forecasts = [
            Forecast(status["age"], left["p05"], left["p50"], left["p95"])
            for status in course.statuses
            if (left := status["residual_life"])
        ]
        if not forecasts:
            continue
        late = " There is no forecast until a defect shows." * (len(forecasts) < len(course.statuses))
        yield residual_life_chart(
            asset,
            part.meter,
            forecasts,
            failed_at=course.failed_at,
            ordered_at=course.ordered_at,
            coverage=coverage,
            remark=f"{course.remark}{late} {remark}".strip(),
        )
        remark = ""
        # The choice that is open now, or else the first that there was.
        for status in course.statuses[-1:] if asset in urgent else course.statuses:
            choices = [
                (f"replace in {amount(one['wait'], part.meter)}", one["cost_rate"], one["availability"])
                for one in status["frontier"]
            ]
            about = f"When to replace the part on {asset}, seen at age {amount(status['age'], part.meter)}. "
            if frontier is None and len(choices) > 1:
                frontier = frontier_chart("Waits", choices, part.meter, settings.availability_floor, about)
    yield frontier


def _follow(
    asset: str,
    log: Sequence[Event],
    equipment: Equipment,
    part: Component,
    run_to_failure: bool,
    latest: bool,
) -> _Course:
    placed = place(Timeline(), list({event.id: event for event in log}.values()), equipment.sample_scales)
    events, meter = placed.events, [point[SCALE_OF[part.meter]] for point in placed.points]
    if not (lives := _lives(events, equipment, part, run_to_failure)):
        return _Course([], None, None)
    life = max(
        reversed(lives[-1:] if latest else lives),
        key=lambda one: (min(len(one.readings), _FEW_READINGS), one.failure is not None, one.ended),
    )
    statuses, ordered_at, state, done = [], None, AssetState(asset), 0
    stride = -(-len(life.readings) // _MOST_READINGS)
    readings = life.readings[::-stride][::-1]
    kept = set(readings) if len(events) > _MOST_READINGS else range(len(events))

    def between(start: int, stop: int) -> list[Event]:
        return [events[at] for at in range(start, stop) if events[at].type != "vibration" or at in kept]

    for at in _sampled(readings):
        try:
            outcome = step(state, between(done, at + 1), equipment)
        except NeedsHistory:
            outcome = step(AssetState(asset), between(0, at + 1), equipment)
        state, done = outcome.state, at + 1
        statuses.append(outcome.status["components"][part.name])
        if ordered_at is None:
            ordered_at = _order_age(outcome, part)
    failed_at = None
    if life.failure is not None and UNKNOWN not in (meter[life.failure], meter[done - 1]):
        failed_at = statuses[-1]["age"] + meter[life.failure] - meter[done - 1]
    remark = " It has since been replaced." * (life.ended and life.failure is None)
    remark += f" To be quick, this is redrawn from one reading in {stride}, so it may differ." * (stride > 1)
    return _Course(statuses, failed_at, ordered_at, remark)


def _lives(events: Sequence[Event], equipment: Equipment, part: Component, ends_failed: bool) -> list[_Life]:
    lives: list[_Life] = []
    readings: list[int] = []
    for at, event in enumerate(events):
        try:
            if event.type == "usage" or equipment.target(event) != part.name:
                continue
        except LookupError:
            continue
        if event.type == "vibration":
            readings.append(at)
        elif event.type == "failure" or (event.type == "maintenance" and event.action in (None, "replace")):
            lives.append(_Life(readings, at if event.type == "failure" else None, ended=True))
            readings = []
    lives.append(_Life(readings, len(events) - 1 if ends_failed else None, ended=False))
    return [life for life in lives if life.readings]


def _sampled(readings: Sequence[int]) -> list[int]:
    """Evenly, and more closely near the end, where a forecast moves fast."""
    count = len(readings)
    places = np.append(
        np.linspace(0, count - 1, _EVEN_READINGS), count - np.geomspace(1, count, _LATE_READINGS)
    )
    return [readings[at] for at in np.unique(places.round().astype(int))]


def _order_age(outcome: Outcome, part: Component) -> float | None:
    """The part's age when its live order for a replacement was raised."""
    booking = outcome.state.components[part.name].bookings.get("replace")
    if booking is None:
        return None
    age: float = outcome.status["components"][part.name]["age"]
    opened, hours = booking.order.opened_hours, outcome.status["meters"].get("hours")
    return age - (hours - opened) if part.meter == "hours" and None not in (opened, hours) else age
