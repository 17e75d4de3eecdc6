"""Makes an event of what a person reports, and tries it out before it is stored."""

import re
from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any

from agent.core.state import AssetState
from agent.core.step import StepResult
from agent.events.event import METERS, Event
from agent.events.parser import EventParser, read_number
from agent.events.times import read_time
from agent.ledger.horizon import decode_horizon
from agent.ledger.ledger import Ledger
from agent.ledger.rebuild import from_origin
from policies.errors import InputError
from policies.points import DAY_HOURS, HOURS, SCALES, UNKNOWN, hours_of, time_of
from policies.tables.durations import read_duration
from policies.wording import UNITS

# A reading is far from the last if it differs by this share of it or, on the hour meter, by so many hours.
_FAR_SHARE, _FAR_HOURS = 0.25, 500.0
# It is never far within this much, in any unit.
_NEAR = 50.0
_UNIT_OF_TIME = re.compile(r"\d ?(day|week|month|year)s?$", re.IGNORECASE)


class Unconfirmed(InputError):
    """What was entered is possible, but more likely a slip. It is taken once the person confirms it."""


def entry_time(ledger: Ledger, state: AssetState) -> datetime:
    """Now, and after all earlier entries even if the clock has stepped back."""
    now = ledger.now()
    return max(now, state.entered + now.resolution) if state.entered else now


def hand_event(
    ledger: Ledger, state: AssetState, fields: Mapping[str, Any], wall_clock: bool, zone: tzinfo
) -> Event:
    """Without a time it happened just now, unless its reading lies in the past."""
    line, last, fields = state.timeline, state.meters().readings(), dict(fields)
    part = ledger.fleet.equipment(state.name).component(fields.get("component", ""))
    if part and part.meter == "calendar" and _UNIT_OF_TIME.search(str(fields.get("age"))):
        fields["age"] = read_duration(fields["age"])
    typed = {name: read_number(name, fields[name]) for name in METERS if name in fields}
    # Whoever completes an order may have read the meter at the start of the shift.
    lag = {"hours": DAY_HOURS} if "order" in fields else {}
    past = any(value < last.get(name, 0.0) - lag.get(name, 0.0) for name, value in typed.items())
    # A swap needs its time, and so does what follows a retirement that has only a time.
    needs_time = fields["type"] == "meter_change" or (
        line.closed and fields["type"] in ("retire", "start") and "component" not in fields
    )
    undated = not needs_time and (line.ends_undated or bool(line.undated and not any(line.meters)))
    if "time" not in fields and not past:
        swapped = any(meter and meter.swapped for meter in line.meters)
        if wall_clock or not (undated or (typed and not swapped)):
            now = hours_of(ledger.now()) if wall_clock else UNKNOWN
            fields["time"] = time_of(max(now, line.last_time + 1 / 3600))
    if undated and "time" in fields and any(line.meters):
        undated = hours_of(read_time(fields["time"], zone)[0]) >= line.last_time
    event = EventParser(ledger.now(), zone).from_fields(fields | (last if undated and not typed else {}))
    event.by_meter, event.decided = undated and event.time is not None, entry_time(ledger, state)
    if not event.dated:
        _check_gain(ledger, state, typed)
    return event


def _check_gain(ledger: Ledger, state: AssetState, typed: Mapping[str, float]) -> None:
    """Without a time, the core would trust a mistyped reading. Here, now is its latest time."""
    for scale, meter in enumerate(state.timeline.meters):
        value = typed.get(METERS[scale])
        if value is not None and meter and meter.last and value > meter.last[1]:
            now = max(hours_of(ledger.now()), meter.last[0])
            if fault := meter.fault(scale, meter.last, (now, value, 0.0, 0.0)):
                raise InputError(fault)


def question_far_readings(state: AssetState, event: Event, lower_too: bool = True) -> None:
    """A time between two dated readings vouches for a reading. Others are held against the last."""
    for name, last in state.meters().readings().items():
        value, scale = getattr(event, name), METERS.index(name)
        meter, time = state.timeline.meters[scale], hours_of(event.time) if event.time else UNKNOWN
        if value is None or event.type == "meter_change" or (value < last and not lower_too):
            continue
        if event.dated and meter and meter.first and meter.last and meter.first[0] <= time <= meter.last[0]:
            continue
        far = min(_FAR_SHARE * last, _FAR_HOURS) if scale == HOURS else _FAR_SHARE * last
        if abs(value - last) > max(far, _NEAR):
            raise far_reading(value, last, scale)


def far_reading(value: float, last: float, scale: int = HOURS) -> Unconfirmed:
    unit, side = UNITS[SCALES[scale]], "above" if value > last else "below"
    return Unconfirmed(
        f"{value:,.10g} {unit} is {abs(value - last):,.0f} {unit} {side} the last reading, "
        f"{last:,.10g} {unit}; is it right?"
    )


def rehearse(ledger: Ledger, event: Event) -> StepResult:
    """What an event would lead to. One that would be set aside is refused before it is stored."""
    row = ledger.store.horizon(event.asset)
    if row and (horizon := decode_horizon(row.body)).covers(event):
        raise InputError(horizon.refusal(event))
    equipment = ledger.fleet.equipment(event.asset)
    result = from_origin(ledger.store, event.asset, [(event, "")], equipment, None).result
    if event.id in result.set_aside:
        raise InputError(result.set_aside[event.id])
    return result
