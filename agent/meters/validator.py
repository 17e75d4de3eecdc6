"""Decides which dated readings of one meter to believe, and joins them across meter swaps."""

from collections.abc import Sequence

from msgspec.structs import replace

from agent.events.event import Event
from agent.meters.state import CORRECT_IT, TOP_RATE, Epoch, MeterSample, MeterState
from agent.meters.swaps import last_of_old_meter
from policies.points import DAY_HOURS, SCALES, UNKNOWN, NeedsHistory

# People note the meter at the start of a shift, and enter the job when it is over.
_HAND_WRITTEN = frozenset(("failure", "maintenance", "inspection"))
_UNREAD = (UNKNOWN, UNKNOWN)


def _sample(event: Event, time: float, value: float) -> MeterSample:
    return (
        time,
        value,
        DAY_HOURS if event.whole_day else 0.0,
        DAY_HOURS if event.type in _HAND_WRITTEN else 0.0,
    )


class ReadingValidator:
    """Moves a meter on through a run of events, and turns `values` into continuous ones or into None."""

    def __init__(
        self,
        meter: MeterState,
        scale: int,
        values: list[float | None],
        offsets: dict[str, float],
        undated: Sequence[Event],
    ) -> None:
        """`offsets` gains the offset that each meter change brings, by its id."""
        self._undated = undated
        self.meter, self.scale, self.values, self.offsets = meter, scale, values, offsets
        self.reasons: dict[int, str] = {}
        # Positions of the readings that make up the meter's samples; None once part of the past.
        self._last: list[int] | None = None
        self._suspect: list[int] | None = None
        self._deposed: list[int] | None = None
        self._swap: tuple[int, str] | None = None
        # Jobs that count at a reading above their own, by position.
        self._lagging: dict[int, MeterSample] = {}

    def run(self, events: Sequence[Event], times: Sequence[float]) -> dict[int, str]:
        """Returns the reasons for the readings set aside, by position."""
        meter, values, top_rate = self.meter, self.values, TOP_RATE[self.scale]
        since, top = meter.last[:2] if meter.last else _UNREAD
        plain: list[int] = []
        for position, value in enumerate(values):
            if value is None:
                continue
            time = times[position]
            if (
                top < value <= 2.0 * top
                and value - top <= top_rate * (time - since)
                and events[position].type != "meter_change"
            ):
                since, top = time, value
                plain.append(position)
                continue
            if plain:
                self._pass(plain, events, times)
                plain = []
            self._weigh(position, _sample(events[position], time, value), events[position])
            since, top = meter.last[:2] if meter.last else _UNREAD
        if plain:
            self._pass(plain, events, times)
        if top >= meter.doubt:
            raise NeedsHistory
        return self.reasons

    def _pass(self, plain: list[int], events: Sequence[Event], times: Sequence[float]) -> None:
        """Of a run of readings that are beyond doubt, the meter needs only the last two."""
        meter, values = self.meter, self.values
        for position in plain[-2:]:
            sample = _sample(events[position], times[position], values[position] or 0.0)
            meter.before, meter.last = meter.last, sample
        meter.suspect, self._last = None, plain[-1:]
        for position in plain if meter.offset else ():
            values[position] = (values[position] or 0.0) + meter.offset

    def _weigh(self, position: int, sample: MeterSample, event: Event) -> None:
        meter, last, value = self.meter, self.meter.last, sample[1]
        if event.type == "meter_change" or last is None:
            self._begin(position, sample, event)
        elif fault := meter.fault(self.scale, last, sample):
            if self._is_outgoing(last, sample):
                value = last[1]
            elif not self._is_borne_out(position, last, sample):
                self._doubt(position, sample, fault)
                return
        else:
            value = self._believe(position, last, sample)
        self.values[position] = value + meter.offset

    def _begin(self, position: int, sample: MeterSample, event: Event) -> None:
        meter, swap = self.meter, event.type == "meter_change"
        if swap and (end := last_of_old_meter(meter, self.scale, sample, self._undated)) is not None:
            first = meter.first[1] if meter.first else end
            meter.swapped = (*meter.swapped, Epoch(meter.offset, meter.start, end, first, sample[0]))
            meter.offset += end - sample[1]
            meter.start = sample[1]
        meter.first, meter.changed = meter.first or sample, meter.changed or swap
        meter.outgoing, meter.stuck, meter.deposed = meter.last if event.whole_day else None, None, None
        # A swap is its own witness: later readings cannot overrule it.
        meter.before, meter.last, meter.suspect = sample if swap else None, sample, None
        self.offsets[event.id], self._last, self._swap = meter.offset, [position], (position, event.id)

    def _believe(self, position: int, last: MeterSample, sample: MeterSample) -> float:
        meter, value = self.meter, sample[1]
        if value < last[1] or sample[:2] == last[:2]:
            # The same reading again, or rounded down: it is no second witness.
            meter.level = sample[0]
            if sample[3] and value < last[1]:
                self._lagging[position] = sample
        elif value == 0 and meter.before is None:
            # Nor is another zero, which is what a feed sends for a meter that it cannot read.
            meter.last, meter.suspect = sample, None
            meter.stuck = meter.stuck or last
        else:
            if value == last[1] and (meter.stuck is None or meter.stuck[1] != value):
                meter.stuck = last
            meter.before, meter.last, meter.suspect, self._last = last, sample, None, [position]
            return value
        if self._last is not None:
            self._last.append(position)
        return last[1]

    def _doubt(self, position: int, sample: MeterSample, fault: str) -> None:
        if sample != self.meter.suspect:
            self._suspect = [position]
        elif self._suspect is not None:
            self._suspect.append(position)
        self.meter.suspect, self.reasons[position], self.values[position] = sample, fault, None

    def _is_outgoing(self, last: MeterSample, sample: MeterSample) -> bool:
        """On the day of a swap, the old meter may still report. Its last hours then count at the swap."""
        meter, old = self.meter, self.meter.outgoing
        if old is None or meter.before != last or sample[0] >= last[0] + DAY_HOURS:
            return False
        if sample[1] < old[1] or meter.fault(self.scale, old, sample):
            return False
        if self._swap is None:
            raise NeedsHistory
        end = max(sample[1], meter.swapped[-1].end)
        meter.offset += end - meter.swapped[-1].end
        meter.swapped = (*meter.swapped[:-1], replace(meter.swapped[-1], end=end))
        meter.outgoing, meter.level = sample, sample[0]
        position, id = self._swap
        self.offsets[id] = meter.offset
        self.values[position] = last[1] + meter.offset
        return True

    def _is_borne_out(self, position: int, last: MeterSample, sample: MeterSample) -> bool:
        """Believe this reading and the doubted one before it, if they agree and explain what came before."""
        meter, suspect = self.meter, self.meter.suspect
        if suspect is None or not sample[1] or sample[:2] == suspect[:2] or not self._agree(suspect, sample):
            return False
        if meter.deposed and meter.deposed[1] == last and self._agree(meter.deposed[0], suspect):
            self._reinstate(position, meter.deposed[0])
        elif meter.stuck and meter.stuck[1] == last[1] < suspect[1] and self._agree(meter.stuck, suspect):
            # The feed repeated a stale value while the truck ran, so nothing before is wrong.
            pass
        elif meter.before is None or self._agree(meter.before, suspect):
            self._overrule(last, suspect, sample)
        else:
            return False
        if self._suspect is None:
            raise NeedsHistory
        for right in self._suspect:
            self.values[right] = suspect[1] + meter.offset
            del self.reasons[right]
        meter.before, meter.last, meter.suspect, self._last = suspect, sample, None, [position]
        return True

    def _overrule(self, last: MeterSample, suspect: MeterSample, sample: MeterSample) -> None:
        if self._last is None:
            raise NeedsHistory
        self._set_aside(self._last, "the next two readings, which agree")
        self.meter.stuck, before = None, self.meter.before
        if before is None:
            self.meter.first, self.meter.deposed, self._deposed = suspect, (last, sample), self._last
            return
        for position in self._last:
            # A job that seemed to lag the wrong reading was right.
            job = self._lagging.get(position)
            if job and self._agree(before, job) and self._agree(job, suspect):
                self.values[position] = job[1] + self.meter.offset
                del self.reasons[position]

    def _reinstate(self, position: int, first: MeterSample) -> None:
        """The two that overruled the first reading were the wrong ones: it is now three against two."""
        if self._deposed is None:
            raise NeedsHistory
        believed = [earlier for earlier in range(position) if self.values[earlier] is not None]
        self._set_aside(believed, "the readings before and after it, which agree")
        for right in self._deposed:
            self.values[right] = first[1]
            del self.reasons[right]
        self.meter.first, self.meter.deposed, self.meter.stuck = first, None, None

    def _set_aside(self, positions: list[int], witnesses: str) -> None:
        for wrong in positions:
            value, self.values[wrong] = (self.values[wrong] or 0.0) - self.meter.offset, None
            self.reasons[wrong] = (
                f"{SCALES[self.scale]} {value:.10g} conflicts with {witnesses}; {CORRECT_IT} or, "
                "if the meter was swapped after it, add a meter_change event"
            )

    def _agree(self, earlier: MeterSample, later: MeterSample) -> bool:
        return not self.meter.fault(self.scale, earlier, later)
