"""Decides which dated readings of one meter to believe, and joins them across meter swaps."""

from collections.abc import Sequence

from msgspec.structs import replace

from agent.events.event import Event
from agent.events.points import SCALES, UNKNOWN, NeedsHistory
from agent.meters.gauge import CORRECT_IT, DAY, TOP_RATE, Epoch, Gauge, Sample

# People note the meter at the start of a shift, and enter the job when it is over.
_HAND_WRITTEN = frozenset(("failure", "maintenance", "inspection"))
_UNREAD = (UNKNOWN, UNKNOWN)


def _sample(event: Event, time: float, value: float) -> Sample:
    return time, value, DAY if event.whole_day else 0.0, DAY if event.type in _HAND_WRITTEN else 0.0


class Judge:
    """Moves a gauge on through a run of events, and turns `values` into continuous ones or into None."""

    def __init__(
        self, gauge: Gauge, scale: int, values: list[float | None], offsets: dict[str, float]
    ) -> None:
        """`offsets` gains the offset that each meter change brings, by its id."""
        self.gauge, self.scale, self.values, self.offsets = gauge, scale, values, offsets
        self.reasons: dict[int, str] = {}
        # Positions of the readings that make up the gauge's samples; None once part of the past.
        self._last: list[int] | None = None
        self._suspect: list[int] | None = None
        self._deposed: list[int] | None = None
        self._swap: tuple[int, str] | None = None
        # Jobs that count at a reading above their own, by position.
        self._lagging: dict[int, Sample] = {}

    def run(self, events: Sequence[Event], times: Sequence[float]) -> dict[int, str]:
        """Returns the reasons for the readings set aside, by position."""
        gauge, values, top_rate = self.gauge, self.values, TOP_RATE[self.scale]
        since, top = gauge.last[:2] if gauge.last else _UNREAD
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
            since, top = gauge.last[:2] if gauge.last else _UNREAD
        if plain:
            self._pass(plain, events, times)
        if top >= gauge.doubt:
            raise NeedsHistory
        return self.reasons

    def _pass(self, plain: list[int], events: Sequence[Event], times: Sequence[float]) -> None:
        """Of a run of readings that are beyond doubt, the gauge needs only the last two."""
        gauge, values = self.gauge, self.values
        for position in plain[-2:]:
            sample = _sample(events[position], times[position], values[position] or 0.0)
            gauge.before, gauge.last = gauge.last, sample
        gauge.suspect, self._last = None, plain[-1:]
        for position in plain if gauge.offset else ():
            values[position] = (values[position] or 0.0) + gauge.offset

    def _weigh(self, position: int, sample: Sample, event: Event) -> None:
        gauge, last, value = self.gauge, self.gauge.last, sample[1]
        if event.type == "meter_change" or last is None:
            self._begin(position, sample, event)
        elif fault := gauge.fault(self.scale, last, sample):
            if self._is_outgoing(last, sample):
                value = last[1]
            elif not self._is_borne_out(position, last, sample):
                self._doubt(position, sample, fault)
                return
        else:
            value = self._believe(position, last, sample)
        self.values[position] = value + gauge.offset

    def _begin(self, position: int, sample: Sample, event: Event) -> None:
        gauge, swap = self.gauge, event.type == "meter_change"
        if gauge.last is None:
            gauge.first = sample
        else:
            gauge.swapped = (*gauge.swapped, Epoch(gauge.offset, gauge.start, gauge.last[1]))
            gauge.offset += gauge.last[1] - sample[1]
            gauge.start = sample[1]
        gauge.outgoing, gauge.stuck, gauge.deposed = gauge.last if event.whole_day else None, None, None
        # A swap is its own witness: later readings cannot overrule it.
        gauge.before, gauge.last, gauge.suspect = sample if swap else None, sample, None
        self.offsets[event.id], self._last, self._swap = gauge.offset, [position], (position, event.id)

    def _believe(self, position: int, last: Sample, sample: Sample) -> float:
        gauge, value = self.gauge, sample[1]
        if value < last[1] or sample[:2] == last[:2]:
            # The same reading again, or rounded down: it is no second witness.
            gauge.level = sample[0]
            if sample[3] and value < last[1]:
                self._lagging[position] = sample
        elif value == 0 and gauge.before is None:
            # Nor is another zero, which is what a feed sends for a meter that it cannot read.
            gauge.last, gauge.suspect = sample, None
            gauge.stuck = gauge.stuck or last
        else:
            if value == last[1] and (gauge.stuck is None or gauge.stuck[1] != value):
                gauge.stuck = last
            gauge.before, gauge.last, gauge.suspect, self._last = last, sample, None, [position]
            return value
        if self._last is not None:
            self._last.append(position)
        return last[1]

    def _doubt(self, position: int, sample: Sample, fault: str) -> None:
        if sample != self.gauge.suspect:
            self._suspect = [position]
        elif self._suspect is not None:
            self._suspect.append(position)
        self.gauge.suspect, self.reasons[position], self.values[position] = sample, fault, None

    def _is_outgoing(self, last: Sample, sample: Sample) -> bool:
        """On the day of a swap, the old meter may still report. Its last hours then count at the swap."""
        gauge, old = self.gauge, self.gauge.outgoing
        if old is None or gauge.before != last or sample[0] >= last[0] + DAY:
            return False
        if sample[1] < old[1] or gauge.fault(self.scale, old, sample):
            return False
        if self._swap is None:
            raise NeedsHistory
        gauge.offset += sample[1] - old[1]
        gauge.swapped = (*gauge.swapped[:-1], replace(gauge.swapped[-1], end=sample[1]))
        gauge.outgoing, gauge.level = sample, sample[0]
        position, id = self._swap
        self.offsets[id] = gauge.offset
        self.values[position] = last[1] + gauge.offset
        return True

    def _is_borne_out(self, position: int, last: Sample, sample: Sample) -> bool:
        """Believe this reading and the doubted one before it, if they agree and explain what came before."""
        gauge, suspect = self.gauge, self.gauge.suspect
        if suspect is None or not sample[1] or sample[:2] == suspect[:2] or not self._agree(suspect, sample):
            return False
        if gauge.deposed and gauge.deposed[1] == last and self._agree(gauge.deposed[0], suspect):
            self._reinstate(position, gauge.deposed[0])
        elif gauge.stuck and gauge.stuck[1] == last[1] < suspect[1] and self._agree(gauge.stuck, suspect):
            # The feed repeated a stale value while the truck ran, so nothing before is wrong.
            pass
        elif gauge.before is None or self._agree(gauge.before, suspect):
            self._overrule(last, suspect, sample)
        else:
            return False
        if self._suspect is None:
            raise NeedsHistory
        for right in self._suspect:
            self.values[right] = suspect[1] + gauge.offset
            del self.reasons[right]
        gauge.before, gauge.last, gauge.suspect, self._last = suspect, sample, None, [position]
        return True

    def _overrule(self, last: Sample, suspect: Sample, sample: Sample) -> None:
        if self._last is None:
            raise NeedsHistory
        self._set_aside(self._last, "the next two readings, which agree")
        self.gauge.stuck, before = None, self.gauge.before
        if before is None:
            self.gauge.first, self.gauge.deposed, self._deposed = suspect, (last, sample), self._last
            return
        for position in self._last:
            # A job that seemed to lag the wrong reading was right.
            job = self._lagging.get(position)
            if job and self._agree(before, job) and self._agree(job, suspect):
                self.values[position] = job[1] + self.gauge.offset
                del self.reasons[position]

    def _reinstate(self, position: int, first: Sample) -> None:
        """The two that overruled the first reading were the wrong ones: it is now three against two."""
        if self._deposed is None:
            raise NeedsHistory
        believed = [earlier for earlier in range(position) if self.values[earlier] is not None]
        self._set_aside(believed, "the readings before and after it, which agree")
        for right in self._deposed:
            self.values[right] = first[1]
            del self.reasons[right]
        self.gauge.first, self.gauge.deposed, self.gauge.stuck = first, None, None

    def _set_aside(self, positions: list[int], witnesses: str) -> None:
        for wrong in positions:
            value, self.values[wrong] = (self.values[wrong] or 0.0) - self.gauge.offset, None
            self.reasons[wrong] = (
                f"{SCALES[self.scale]} {value:.10g} conflicts with {witnesses}; {CORRECT_IT} or, "
                "if the meter was swapped after it, add a meter_change event"
            )

    def _agree(self, earlier: Sample, later: Sample) -> bool:
        return not self.gauge.fault(self.scale, earlier, later)
