"""What is remembered of one meter across its swaps, and which steps between readings cannot be true."""

from math import inf

from msgspec import Struct

from policies.points import DAY_HOURS, SCALES
from policies.wording import number

MeterSample = tuple[float, float, float, float]
"""Calendar hours, the value on the meter, and the hours by which the time may be early, and late."""

CORRECT_IT = "correct it (once stored, with `haulwatch correct`)"

# The most that a meter gains in an hour of the clock. Load cycles have no physical bound.
TOP_RATE = (1.02, inf, 200.0, 5_000.0)
# People round readings, and clocks differ.
_ROUNDING = 1.0
_CLOCK_SLACK = 1.0
# Readings from both passes of daylight saving's repeated hour share one moment.
_TIE_SLACK = 2.0


class Epoch(Struct, frozen=True, array_like=True):
    """The time of one physical meter."""

    offset: float
    start: float
    end: float
    first: float
    """The asset's first dated reading, or `end` if that came later."""
    until: float
    """The time of the swap that took it out."""


class MeterState(Struct, array_like=True):
    first: MeterSample | None = None
    before: MeterSample | None = None
    last: MeterSample | None = None
    suspect: MeterSample | None = None
    """The newest reading set aside since `last`."""
    offset: float = 0.0
    """Add this to the present meter to run on from the earlier ones."""
    start: float = 0.0
    swapped: tuple[Epoch, ...] = ()
    doubt: float = inf
    """The present meter's reading at which an undated event could change its place."""
    level: float = -inf
    """The time of the newest reading that counts, if it left `last` as it was."""
    stuck: MeterSample | None = None
    """Where the last run of equal readings began."""
    deposed: tuple[MeterSample, MeterSample] | None = None
    """An overruled first reading, and the second of the two that overruled it."""
    changed: bool = False
    """It has had a meter change, even if no reading so far is from before that."""
    outgoing: MeterSample | None = None
    """After a swap that has only a date, the old meter's last reading."""

    @property
    def anchor(self) -> tuple[float, float] | None:
        """The time and continuous value of the newest reading that counts."""
        return self.last and (max(self.last[0], self.level), self.last[1] + self.offset)

    def fault(self, scale: int, earlier: MeterSample, later: MeterSample) -> str | None:
        elapsed, gain = later[0] - earlier[0], later[1] - earlier[1]
        top_rate, name = TOP_RATE[scale], SCALES[scale]
        mend = f"{CORRECT_IT} or, if the meter was swapped, add a meter_change event dated before it"
        if gain < 0:
            maybe_older = elapsed < earlier[2] or later[3]
            if -gain <= (min(top_rate * DAY_HOURS, earlier[1] / 2 + DAY_HOURS) if maybe_older else _ROUNDING):
                return None
            return f"{name} {later[1]:.10g} is less than the earlier reading of {earlier[1]:.10g}; {mend}"
        if top_rate == inf:
            top_rate = self._wild_rate(earlier, later)
        if gain <= top_rate * (elapsed + earlier[3] + later[2] + (_CLOCK_SLACK if elapsed else _TIE_SLACK)):
            return None
        if name == "hours" and any(0.95 < later[1] / (earlier[1] * unit + 1e-9) < 1.2 for unit in (60, 3600)):
            mend = f"it looks like minutes or seconds: send hours, and {CORRECT_IT}"
        return (
            f"{name} rose from {earlier[1]:.10g} to {later[1]:.10g} in {number(elapsed)} h of the clock, "
            f"which is too fast; {mend}"
        )

    def _wild_rate(self, earlier: MeterSample, later: MeterSample) -> float:
        """With no physical bound, doubt only what looks like an extra digit and is far from habit."""
        first = self.first
        if first is None or self.swapped or later[1] < 5 * earlier[1] or earlier[1] < 1_000:
            return inf
        if earlier[0] <= first[0] or earlier[1] <= first[1]:
            return inf
        return 20 * (earlier[1] - first[1]) / (earlier[0] - first[0])
