"""Judges the dated readings of one meter, and joins them across meter swaps."""

from collections.abc import Sequence
from math import inf

from msgspec import Struct

from agent.core.points import SCALES, NeedsHistory
from agent.events.event import Event
from policies.findings import number

Sample = tuple[float, float, float]
"""Calendar hours, the value on the meter, and the hours by which the time may be early."""

CORRECT_IT = "correct it (once stored, with `haulwatch correct`)"

# The most that a meter gains in an hour of the clock. Load cycles have no physical bound.
_TOP_RATE = (1.02, inf, 200.0, 5_000.0)
# People round readings, and clocks differ.
_ROUNDING = 1.0
_CLOCK_SLACK = 1.0
_DAY = 24.0
# How far past the last dated reading an undated one is still taken to be from the same meter.
_REACH = 500.0


class Epoch(Struct, frozen=True, array_like=True):
    """The time of one physical meter."""

    offset: float
    start: float
    end: float


class Gauge(Struct, array_like=True):
    first: Sample | None = None
    before: Sample | None = None
    last: Sample | None = None
    suspect: Sample | None = None
    """The newest reading set aside since `last`."""
    offset: float = 0.0
    """Add this to the present meter to run on from the earlier ones."""
    start: float = 0.0
    swapped: tuple[Epoch, ...] = ()
    doubt: float = inf
    """The present meter's reading at which an undated event could change its place."""

    def judge(
        self,
        scale: int,
        events: Sequence[Event],
        times: Sequence[float],
        values: list[float | None],
        offsets: dict[str, float],
    ) -> dict[int, str]:
        """Turn `values` into continuous ones, or into None with a reason, by position.

        `offsets` gains the offset that each meter change brings, by its id.
        """
        reasons: dict[int, str] = {}
        top_rate = _TOP_RATE[scale]
        # Positions of the readings that make up `last` and `suspect`; None once part of the past.
        behind_last: list[int] | None = None
        behind_suspect: list[int] = []
        for position, value in enumerate(values):
            if value is None:
                continue
            event, last = events[position], self.last
            sample = (times[position], value, _DAY if event.whole_day else 0.0)
            if event.type == "meter_change" or last is None:
                self._begin(sample, swap=event.type == "meter_change")
                offsets[event.id], behind_last = self.offset, [position]
            elif last[1] < value <= 2 * last[1] and value - last[1] <= top_rate * (sample[0] - last[0]):
                self.before, self.last, self.suspect, behind_last = last, sample, None, [position]
            elif fault := self.fault(scale, last, sample):
                suspect = self.suspect
                if suspect is None or not self._overrules(scale, suspect, sample):
                    behind_suspect = [*behind_suspect, position] if sample == suspect else [position]
                    self.suspect, reasons[position], values[position] = sample, fault, None
                    continue
                if behind_last is None:
                    raise NeedsHistory
                for wrong in behind_last:
                    values[wrong] = None
                    reasons[wrong] = (
                        f"{SCALES[scale]} {last[1]:.10g} conflicts with the next two readings, which agree; "
                        f"{CORRECT_IT} or, if the meter was swapped after it, add a meter_change event"
                    )
                for right in behind_suspect:
                    values[right] = suspect[1] + self.offset
                    del reasons[right]
                if self.before is None:
                    self.first = suspect
                self.before, self.last, self.suspect, behind_last = suspect, sample, None, [position]
            elif value < last[1] or sample[:2] == last[:2]:
                # The same reading again, or rounded down: it is no second witness.
                value = last[1]
                if behind_last is not None:
                    behind_last.append(position)
            else:
                self.before, self.last, self.suspect, behind_last = last, sample, None, [position]
            values[position] = value + self.offset
        if self.last is not None and self.last[1] >= self.doubt:
            raise NeedsHistory
        return reasons

    def locate(self, value: float, renews: bool) -> float | None:
        """The continuous value of an undated reading; None if it may be from either of two meters."""
        if not self.swapped or self.last is None or self.first is None:
            return value
        offsets = [epoch.offset for epoch in self.swapped if epoch.start <= value <= epoch.end]
        if value - _REACH > self.last[1]:
            self.doubt = min(self.doubt, value - _REACH)
        elif value >= self.start:
            offsets.append(self.offset)
        if not offsets and value < self.start:
            # Below all that the present meter has shown, so from an old one, after its last dated reading.
            old = max(
                (epoch for epoch in self.swapped if epoch.end < value),
                key=lambda epoch: epoch.end,
                default=self.swapped[0],
            )
            return old.end + old.offset
        if len(offsets) > 1 and value < self.first[1] and not renews:
            del offsets[0]
        if len(offsets) > 1:
            return None
        return value + (offsets[0] if offsets else self.offset)

    def _begin(self, sample: Sample, swap: bool) -> None:
        if self.last is None:
            self.first = sample
        else:
            self.swapped = (*self.swapped, Epoch(self.offset, self.start, self.last[1]))
            self.offset += self.last[1] - sample[1]
            self.start = sample[1]
        # A swap is its own witness: later readings cannot overrule it.
        self.before, self.last, self.suspect = sample if swap else None, sample, None

    def _overrules(self, scale: int, suspect: Sample, sample: Sample) -> bool:
        """Whether two readings agree with each other, and with all but the last one before them."""
        return (
            sample[:2] != suspect[:2]
            and not self.fault(scale, suspect, sample)
            and (self.before is None or not self.fault(scale, self.before, suspect))
        )

    def fault(self, scale: int, earlier: Sample, later: Sample) -> str | None:
        elapsed, gain = later[0] - earlier[0], later[1] - earlier[1]
        top_rate, name = _TOP_RATE[scale], SCALES[scale]
        mend = f"{CORRECT_IT} or, if the meter was swapped, add a meter_change event"
        if gain < 0:
            same_day = elapsed < earlier[2] and -gain <= min(top_rate * _DAY, earlier[1] / 2 + _DAY)
            if same_day or -gain <= _ROUNDING:
                return None
            return f"{name} {later[1]:.10g} is less than the earlier reading of {earlier[1]:.10g}; {mend}"
        if top_rate == inf:
            top_rate = self._wild_rate(earlier, later)
        if gain <= top_rate * (elapsed + later[2] + _CLOCK_SLACK):
            return None
        if name == "hours" and any(0.95 < later[1] / (earlier[1] * unit + 1e-9) < 1.2 for unit in (60, 3600)):
            mend = f"it looks like minutes or seconds: send hours, and {CORRECT_IT}"
        return (
            f"{name} rose from {earlier[1]:.10g} to {later[1]:.10g} in {number(elapsed)} h of the clock, "
            f"which is too fast; {mend}"
        )

    def _wild_rate(self, earlier: Sample, later: Sample) -> float:
        """With no physical bound, doubt only what looks like an extra digit and is far from habit."""
        first = self.first
        if first is None or self.swapped or later[1] < 5 * earlier[1] or earlier[1] < 1_000:
            return inf
        if earlier[0] <= first[0] or earlier[1] <= first[1]:
            return inf
        return 20 * (earlier[1] - first[1]) / (earlier[0] - first[0])
