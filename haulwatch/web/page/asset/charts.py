"""Reads an asset's stored events, and draws what each component's policy makes of them."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import tzinfo
from operator import itemgetter, le
from typing import NamedTuple

from msgspec import json

from agent.core.retrace import AssetLog, asset_log, present, retrace
from agent.core.state import AssetState
from agent.events.event import Event
from agent.fleet.fleet import Component, Equipment
from haulwatch.charts.svg import Drawing, draw
from haulwatch.charts.words import listing, summary
from policies.explaining.chart import Chart
from policies.explaining.history import MOST_READINGS_RETRACED, RENEWALS, PartHistory, PartStatus
from policies.findings import Listing
from policies.points import CALENDAR, SCALE_OF
from policies.wording import amount
from storage.chronicle import chronicle
from storage.store import Store

MOST_READINGS = 100_000
"""Of each type. Older ones are sampled."""
_STOPS = 150
_RECENT_MARKS, _MOST_MARKS = 14, 400

_decode_lines = json.Decoder(Event).decode_lines


class ComponentCharts(NamedTuple):
    notes: list[str]
    drawings: Sequence[Drawing] = ()
    tables: Sequence[Listing] = ()
    """Of each drawing's main points."""
    cut: bool = False
    """The record begins before the charts do."""


def draw_components(
    store: Store, state: AssetState, equipment: Equipment, zone: tzinfo, whole: bool
) -> dict[str, ComponentCharts]:
    bundles, stride = chronicle(store.database, state.name, MOST_READINGS)
    log = asset_log(state.name, (event for lines in bundles for event in _decode_lines(lines)), equipment)
    events, points = log.placed.events, log.placed.points
    # Events that came after the state was read are left for the next time.
    while points and not all(map(le, points[-1], (value + 1e-6 for value in state.timeline.at))):
        del events[-1], points[-1]
    for positions in log.readings.values():
        del positions[bisect_left(positions, len(points)) :]
    renewals = {part.cycle for part in state.components.values()}
    fitted = {event.id: position for position, event in enumerate(events) if event.id in renewals}
    plans = {
        part: _stops(log, part, fitted.get(state.components[part.name].cycle, 0))
        for part in equipment.components
    }
    retraced = retrace(log, {part: stops for part, (stops, _) in plans.items()})

    def drawn(part: Component, every_reading: bool) -> ComponentCharts:
        explainer, now = part.policy.explainer, present(state, part)
        request = explainer.history_request()
        needs = "events with times" if part.meter == "calendar" else f"a reading of {part.meter}"
        nothing = [f"There is nothing to draw until the asset sends {request.needs or needs}."]
        if not now.at:
            return ComponentCharts(nothing)
        meter = request.meter if request.meter in now.at else next(iter(now.at))
        scale, known = SCALE_OF[meter], [*(one for _, one in retraced[part] if meter in one.at), now]
        first = _first_shown(known, None if whole else request.lives)
        readings = [(points[i][scale], events[i].rms or 0.0) for i in log.readings[part.name]]
        history = PartHistory(
            meter=meter,
            statuses=known[first:],
            readings=readings[bisect_left(readings, (known[first].at[meter],)) :],
            swaps=_swaps(log, scale),
            zone=zone,
            every_reading=every_reading,
        )
        found = list(explainer.history_charts(history))
        notes = [one for one in found if isinstance(one, str)]
        if not (charts := [one for one in found if isinstance(one, Chart)]):
            return ComponentCharts(notes or nothing)
        span = _span(history, first > 0, state.timeline.offsets()[scale], stride)
        drawings = [draw(chart, summary(chart)) for chart in charts]
        return ComponentCharts([span, *notes], drawings, list(map(listing, charts)), first > 0)

    return {part.name: drawn(part, every_reading) for part, (_, every_reading) in plans.items()}


def _stops(log: AssetLog, part: Component, fitted: int) -> tuple[set[int], bool]:
    """Where the policy looks, and whether that is at every reading since the position `fitted`."""
    points, request = log.placed.points, part.policy.explainer.history_request()
    if request.every_reading:
        own = {position for position in log.readings[part.name] if position >= fitted}
        return (own, True) if len(own) <= MOST_READINGS_RETRACED else (set(), False)
    stops = {
        i for first in (0, fitted) for i in range(first, len(points), (len(points) - first) // _STOPS + 1)
    }
    if request.exact_at is not None:
        after = bisect_left(points, request.exact_at, key=itemgetter(CALENDAR))
        stops.update(i for i in (after - 1, after) if 0 <= i < len(points))
    return stops, False


def _first_shown(statuses: Sequence[PartStatus], lives: int | None) -> int:
    marked = [i for i, one in enumerate(statuses) if one.occurrence]
    renewals = [i for i in marked if statuses[i].occurrence in RENEWALS]
    left_out = marked[:-_RECENT_MARKS] + renewals[::-1][lives - 1 :] if lives else marked[:-_MOST_MARKS]
    return max(left_out, default=-1) + 1


def _swaps(log: AssetLog, scale: int) -> list[float]:
    placed, found, offset = log.placed, [], 0.0
    for event, point in zip(placed.events, placed.points, strict=True) if placed.offsets else ():
        if event.type == "meter_change" and placed.offsets[event.id][scale] != offset:
            offset = placed.offsets[event.id][scale]
            found.append(point[scale])
    return found


def _span(history: PartHistory, cut: bool, offset: float, stride: int) -> str:
    """`offset` is how much less the present meter shows."""
    words = f"Shown from {history.place(history.start)} to {history.place(history.end)}"
    words += ", the latest part of the record." if cut else ", the whole record."
    if history.start == history.end and not cut:
        words = f"The record has only one point so far, at {history.place(history.end)}."
    if offset and history.meter != "calendar":
        gap = amount(abs(offset), history.meter)
        words += f" The present meter shows {gap} {'less' if offset > 0 else 'more'} than this axis."
    if stride > 1:
        words += f" Before the latest {MOST_READINGS:,} readings, one in {stride:,} is used."
    return words
