"""The charts that explain each policy, drawn."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import takewhile
from typing import NamedTuple

from msgspec.msgpack import decode
from msgspec.structs import replace

from agent.core.state import AssetState
from agent.events.points import CALENDAR, SCALE_OF, SCALES
from agent.fleet.fleet import Component, Equipment
from haulwatch.charts.ages import age_chart, path_chart, shares_chart
from haulwatch.charts.contract import contract_chart
from haulwatch.charts.residual_life import Forecast, residual_life_chart
from haulwatch.charts.stretch import Stretch
from haulwatch.charts.svg import Drawing, draw
from haulwatch.charts.vibration import vibration_chart
from haulwatch.charts.words import listing, summary
from haulwatch.web.page.asset.past import MOST_FILTERED, MOST_READINGS, Past, read_pasts
from policies.baseline.alarm import Alarm
from policies.baseline.fixed import Fixed
from policies.condition.tracker import Condition
from policies.explaining.chart import Chart
from policies.findings import Listing
from policies.lease.tracker import Lease, LeaseState
from policies.repair.tracker import Dynamic, Periodic
from policies.two_scale.tracker import TwoScale
from policies.wording import amount
from storage.store import Store

_FORECASTS = 60
_MOST_DOWNS = 80


class Picture(NamedTuple):
    chart: Chart
    drawing: Drawing
    listing: Listing


class Panel(NamedTuple):
    """What is drawn of one component."""

    pictures: list[Picture]
    notes: list[str]
    cut: bool


def draw_panels(
    store: Store, state: AssetState, equipment: Equipment, zone: tzinfo, whole: bool
) -> dict[str, Panel]:
    pasts, stride = read_pasts(store, state, equipment, zone, whole)
    panels = {}
    for part in equipment.components:
        past = pasts.get(part.name)
        found = list(_explain(part, past, state)) if past else []
        charts = [one for one in found if isinstance(one, Chart)]
        notes = [one for one in found if isinstance(one, str)]
        if past and charts:
            notes.insert(0, _span(past, stride))
        elif not notes:
            notes.append(f"There is nothing to draw until the asset sends {_needed(part)}.")
        pictures = [Picture(chart, draw(chart, summary(chart)), listing(chart)) for chart in charts]
        panels[part.name] = Panel(pictures, notes, bool(past and charts and past.cut))
    return panels


def _needed(part: Component) -> str:
    if isinstance(part.policy, Lease):
        return "dated events of a contract that has a start"
    return "events with times" if part.meter == "calendar" else f"a reading of {part.meter}"


def _explain(part: Component, past: Past, state: AssetState) -> Iterator[Chart | str | None]:
    """Charts, and notes on what is left out. A policy not named here gets its age."""
    policy, stretch = part.policy, past.stretch
    if isinstance(policy, Lease):
        if stretch.now.assessment.figures["contract"]:
            progress = decode(state.components[part.name].memory, type=LeaseState).progress
            yield contract_chart(stretch, policy.settings, progress) if progress else None
    elif isinstance(policy, Fixed):
        yield shares_chart(stretch, policy.settings.by_meter())
    elif isinstance(policy, TwoScale) and policy.limits:
        yield shares_chart(stretch, policy.limits)
        yield path_chart(stretch, policy)
    elif stretch.scale != SCALE_OF[part.meter] and not isinstance(policy, Alarm):
        return
    elif isinstance(policy, Condition | Alarm):
        yield from _vibration(policy, past)
    elif isinstance(policy, Dynamic | Periodic):
        yield age_chart(stretch, policy.limit, virtual=isinstance(policy, Dynamic))
    else:
        yield age_chart(stretch, downs=_downs(part, stretch))


def _vibration(policy: Condition | Alarm, past: Past) -> Iterator[Chart | str]:
    if not past.readings:
        yield "No vibration reading is on record, so nothing can warn of a failure; check the sensor."
    elif isinstance(policy, Alarm):
        yield vibration_chart(past.stretch, past.readings, ("Alarm level", policy.settings.level))
    else:
        level = policy.settings.onset.level if policy.settings.healthy is None else None
        yield vibration_chart(past.stretch, past.readings, ("Onset level", level) if level else None)
        if past.filtered is None:
            yield f"This part has over {MOST_FILTERED:,} readings, so only its latest forecast is drawn."
            return
        # The unbroken run of forecasts up to the present, thinned from that end.
        run = list(takewhile(lambda one: one.assessment.failure_risk is not None, reversed(past.filtered)))
        some = run[:: len(run) // _FORECASTS + 1][::-1]
        forecasts = [
            Forecast(one.moment.age, life["p05"], life["p50"], life["p95"])
            for one in some
            if (life := one.assessment.figures["residual_life"])
        ]
        if forecasts and forecasts[0].age < forecasts[-1].age:
            yield replace(
                residual_life_chart("", policy.settings.meter, forecasts),
                title="Life left",
                reading="The life that the vibration suggested was left, at each age of the present part.",
            )


def _downs(part: Component, stretch: Stretch) -> list[float]:
    """From the start of the stretch to the work that is due. Too many to tell apart are left out."""
    if part.program is None:
        return []
    downs, now = part.program.downs, stretch.now.moment
    zero = stretch.end - now.age - now.origin
    due = max([now.age, *(need.limits[0].age for need in stretch.now.assessment.needs)])
    numbers = range(downs.next_from(stretch.start - zero), downs.next_from(now.origin + due) + 1)
    return [zero + downs.reading(number) for number in numbers] if len(numbers) <= _MOST_DOWNS else []


def _span(past: Past, stride: int) -> str:
    stretch = past.stretch
    words = f"Shown from {stretch.place(stretch.start)} to {stretch.place(stretch.end)}"
    words += ", the latest part of the record." if past.cut else ", the whole record."
    if stretch.start == stretch.end and not past.cut:
        words = f"The record has only one point so far, at {stretch.place(stretch.end)}."
    if stretch.offset and stretch.scale != CALENDAR:
        gap = amount(abs(stretch.offset), SCALES[stretch.scale])
        words += f" The present meter shows {gap} {'less' if stretch.offset > 0 else 'more'} than this axis."
    if stride > 1:
        words += f" Before the latest {MOST_READINGS:,} readings, one in {stride:,} is used."
    return words
