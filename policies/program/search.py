"""The search for a program's interval and counts. Cost has several local minima, so it uses a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf, log

import numpy as np

from policies.arrays import Floats
from policies.downs import ProgramSettings
from policies.program.floor import CountOptions, cheapest_within, trade_offs
from policies.program.rates import NEVER, Renewal
from policies.program.settings import Member

_GRID_RATIO = 1.015
_MOST_POINTS = 600
_VALLEYS = 4


@dataclass(frozen=True)
class Schedule:
    """An interval, with a count and its rates for each component that has a model and costs."""

    interval: float
    counts: tuple[int, ...]
    costs: tuple[float, ...]
    cost_rate: float
    availability: float


@dataclass(frozen=True)
class _Curves:
    """A component's cheapest choice at each of some intervals, and the others where a floor needs them."""

    counts: list[int]
    cost: Floats
    downtime: Floats
    options: dict[int, CountOptions]


class Search:
    def __init__(self, program: ProgramSettings, members: Sequence[Member]) -> None:
        self.program = program
        self.renewals = {
            index: Renewal(member.model, member.cost)
            for index, member in enumerate(members)
            if member.model is not None and member.cost is not None
        }
        self._members = members
        self._floor = program.availability_floor or -inf
        self._tried: dict[float, Schedule] = {}
        self._alone = dict.fromkeys(self.renewals, inf)

    @cached_property
    def chosen(self) -> Schedule:
        """The best schedule that keeps to the pins."""
        if self.program.interval is None:
            return self.best
        intervals = np.array([self.program.interval])
        return self._schedules(intervals, self._all_curves(intervals), inf)[0]

    @cached_property
    def best(self) -> Schedule:
        """The best schedule at any interval or, if none meets the floor, the most available one."""
        low, high = self.span
        points = min(_MOST_POINTS, ceil(log(high / low) / log(_GRID_RATIO)) + 2)
        grid = self._snap(np.geomspace(low, high, points))
        for _ in range(6):
            self._try(grid)
            grid = np.setdiff1d(self._snap(self._around_valleys()), list(self._tried))
            if not grid.size:
                break
        return min(self._tried.values(), key=self._rank)

    @property
    def own_stops(self) -> dict[int, float]:
        """Each component's best cost rate if it had downs of its own and paid for them alone."""
        _ = self.best
        return self._alone

    @property
    def near_best(self) -> tuple[float, float]:
        """The unbroken run of intervals around the best that meet the floor within 1% of its cost."""
        best = self.best
        limit, tried = best.cost_rate * 1.01, self._tried
        worse = [at for at in tried if tried[at].cost_rate > limit or not self.meets_floor(tried[at])]
        below = max((at for at in worse if at < best.interval), default=0)
        above = min((at for at in worse if at > best.interval), default=inf)
        run = [at for at in tried if below < at < above]
        return min(run), max(run)

    def schedules_at(self, intervals: Floats) -> list[Schedule]:
        """The best schedule at each of the allowed intervals nearest to these, shortest first."""
        allowed = self._snap(intervals, float(intervals.max()))
        found = self._schedules(allowed, self._all_curves(allowed), inf, exact=True) if allowed.size else []
        return sorted(found, key=lambda schedule: schedule.interval)

    @property
    def at_longest(self) -> bool:
        return self.best.interval == max(self._tried)

    def meets_floor(self, schedule: Schedule) -> bool:
        return schedule.availability >= self._floor - 1e-12

    @cached_property
    def span(self) -> tuple[float, float]:
        program = self.program
        lives = [renewal.mean_life for renewal in self.renewals.values()]
        needed = program.down_time / (1 - (program.availability_floor or 0))
        high = program.max_interval or 20 * max(*lives, needed, program.step or 0)
        shortest = min(
            min(renewal.mean_life, renewal.model.scale) / (self._members[index].every or 1)
            for index, renewal in self.renewals.items()
        )
        # Below this, the downs alone cost more than a whole schedule that is known to be allowed.
        probes = self._snap(np.geomspace(min(shortest / 30, high), high, 24), high)
        known = self._schedules(probes, self._all_curves(probes), inf)
        allowed = [schedule.cost_rate for schedule in known if self.meets_floor(schedule)]
        low = program.down_cost / min(allowed) if allowed else shortest / 1000
        return min(max(low, program.down_time), high), high

    def _snap(self, intervals: Floats, high: float | None = None) -> Floats:
        """The nearest intervals that are allowed: multiples of the step, or three significant digits."""
        high, step = high or self.span[1], self.program.step
        if step:
            steps = np.clip(np.round(intervals / step), 1, np.floor(high / step + 1e-9))
            rounded = [float(f"{count * step:.12g}") for count in steps]
        else:
            top = self.program.max_interval or inf
            rounded = [top if at >= top else min(float(f"{at:.3g}"), top) for at in intervals]
        unique = np.unique(rounded)
        return unique[unique > self.program.down_time]

    def _rank(self, schedule: Schedule) -> tuple[float, float]:
        return 0 if self.meets_floor(schedule) else self._floor - schedule.availability, schedule.cost_rate

    def _around_valleys(self) -> Floats:
        grid = sorted(self._tried)
        ranks = [self._rank(self._tried[at]) for at in grid]
        valleys = [i for i in range(len(grid)) if ranks[i] == min(ranks[max(i - 1, 0) : i + 2])]
        deepest = sorted(valleys, key=ranks.__getitem__)[:_VALLEYS]
        return np.hstack(
            [np.linspace(grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)], 12) for i in deepest]
        )

    def _try(self, intervals: Floats) -> None:
        curves = self._all_curves(intervals)
        allowed = [schedule.cost_rate for schedule in self._tried.values() if self.meets_floor(schedule)]
        for schedule in self._schedules(intervals, curves, min(allowed, default=inf)):
            self._tried[schedule.interval] = schedule
        for index, own in zip(self.renewals, curves, strict=True):
            free = own if self._members[index].every is None else self._curves(index, intervals, None)
            alone = float((free.cost + self.program.down_cost / intervals).min())
            self._alone[index] = min(self._alone[index], alone)

    def _all_curves(self, intervals: Floats) -> list[_Curves]:
        return [self._curves(index, intervals, self._members[index].every) for index in self.renewals]

    def _curves(self, index: int, intervals: Floats, pin: int | None) -> _Curves:
        renewal, repair_time = self.renewals[index], self._members[index].repair_time
        if pin is not None:
            rates = renewal.rates(intervals, pin)
            return _Curves(
                [pin] * len(intervals), rates.cost[:, pin].copy(), rates.repairs[:, pin] * repair_time, {}
            )
        counts = np.full(len(intervals), NEVER)
        cost, downtime = np.zeros((2, len(intervals)))
        options = {}
        for rows, rates in renewal.enumerate(intervals):
            counts[rows] = best = rates.cheapest()
            cost[rows] = rates.cost[np.arange(len(rows)), best]
            downtime[rows] = rates.repairs[np.arange(len(rows)), best] * repair_time
            if repair_time and self.program.availability_floor:
                for i in np.flatnonzero(best != 1):
                    options[int(rows[i])] = trade_offs(rates.cost[i], rates.repairs[i] * repair_time, best[i])
        return _Curves(counts.tolist(), cost, downtime, options)

    def _schedules(
        self, intervals: Floats, curves: list[_Curves], known: float, exact: bool = False
    ) -> list[Schedule]:
        """A schedule per interval. Where the floor would cost well above `known`, the most available.

        Unless `exact`, each schedule that meets the floor lowers `known` for the rest.
        """
        downs = self.program.down_cost / intervals
        running = 1 - self.program.down_time / intervals
        schedules = []
        for row in np.argsort(downs + sum(own.cost for own in curves)).tolist():
            picks = [(own.counts[row], own.cost[row], own.downtime[row]) for own in curves]
            budget = running[row] - self._floor
            if sum(downtime for _, _, downtime in picks) > budget:
                parts = [
                    own.options.get(row)
                    or CountOptions(np.array([count]), np.array([cost]), np.array([downtime]))
                    for own, (count, cost, downtime) in zip(curves, picks, strict=True)
                ]
                positions = cheapest_within(parts, budget, known * 1.01 - downs[row]) or [-1] * len(parts)
                picks = [
                    (p.counts[at], p.cost[at], p.downtime[at]) for p, at in zip(parts, positions, strict=True)
                ]
            costs = tuple(float(cost) for _, cost, _ in picks)
            schedule = Schedule(
                interval=float(intervals[row]),
                counts=tuple(int(count) for count, _, _ in picks),
                costs=costs,
                cost_rate=float(downs[row]) + sum(costs),
                availability=float(running[row] - sum(downtime for _, _, downtime in picks)),
            )
            schedules.append(schedule)
            if not exact and self.meets_floor(schedule):
                known = min(known, schedule.cost_rate)
        return schedules
