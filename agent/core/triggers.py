"""Keeps one component's orders in line with its policy, and knows when they next need a look."""

from math import isfinite
from typing import NamedTuple

from agent.core.cycles import OrderCycles
from agent.core.downs import NO_DOWN, AssetDown, DownLink, last_down, own_down
from agent.core.due import TOLERANCE, Due
from agent.core.orderbook import OrderBook, StepContext
from agent.core.part import FittedPart
from policies.defects import with_defect
from policies.points import CALENDAR, NEVER, SCALE_OF, UNKNOWN, Point, reaches, takes_lead
from policies.protocol import Need, Program

# Wake values that every event reaches, and that every known value reaches.
_ALWAYS = UNKNOWN
_FIRST_READING = -1e9
_RETIRED = "The asset is retired."
_ASSUMED = "; with no renewal on record, the part is assumed new at {}."


_Forecast = tuple[int, float, float, Point]
"""A limit's scale, value and lead, and where its count began."""


class _LastReview(NamedTuple):
    """While it holds, only forecasts can change an order, and they need no policy."""

    memory: object
    until: Point
    offsets: Point
    steady: bool
    forecasts: list[_Forecast]
    """Of limits whose order opens by a forecast."""
    booked: list[Need]
    """Those with an order whose due point is ahead."""


class Triggers:
    def __init__(
        self,
        part: FittedPart,
        cycles: OrderCycles,
        book: OrderBook,
        context: StepContext,
        programs: tuple[Program, ...],
    ) -> None:
        """`programs` are all that the asset has."""
        self._asset, self._components = context.state, context.components
        self._part, self._cycles, self._book, self.programs = part, cycles, book, programs
        self._state, self._meters, self._scale = part.state, part.meters, part.scale
        self._last: _LastReview | None = None

    @property
    def retired(self) -> bool:
        return self._asset.retired

    def needs(self) -> tuple[tuple[Need, ...], str | None]:
        """The work that is called for, and in words why there is none."""
        if self.retired:
            return (), _RETIRED
        part, assessment, defect = self._part, self._part.assess(), self._state.defect
        if defect is None:
            return assessment.needs, assessment.advice
        age = defect.reading - self._state.origin[self._scale]
        return with_defect(assessment.needs, part.policy, age), assessment.advice

    def review(self) -> None:
        """Bring the orders in line with the policy's assessment."""
        part, state, assessment = self._part, self._state, self._part.assess()
        if self._hides_planned_work():
            self._give_way()
        called_for, advice = self.needs()
        wake = list(NEVER)
        if state.origin[CALENDAR] == UNKNOWN:
            wake[CALENDAR] = _FIRST_READING
        reached, forecasts = {}, list[_Forecast]()
        for need in called_for:
            if found := self._order(need, wake, forecasts):
                reached[need.action] = found
        state.reached, booked = reached, []
        if state.bookings:
            needs = {need.action: need for need in called_for}
            for action in [action for action in state.bookings if action not in needs]:
                self._book.cancel(action, advice or "The policy no longer calls for this work.")
            booked = [needs[action] for action, one in state.bookings.items() if not one.due.reached]
            self._book.review_silences(wake)
        state.wake, self._last = tuple(wake), None
        if forecasts or booked or not assessment.steady:
            if assessment.steady or part.sees_usage():
                offsets, steady = self._meters.offsets, assessment.steady
                self._last = _LastReview(part.memory, state.wake, offsets, steady, forecasts, booked)
            state.wake = (_ALWAYS, *wake[1:])
        if self._hides_planned_work():
            state.wake, self._last = (_ALWAYS, *wake[1:]), None

    def _hides_planned_work(self) -> bool:
        """Whether the order for a defect has an id of its own, and a person has cancelled it."""
        state = self._state
        return (
            state.defect_has_own_order and "replace" in state.bookings and bool(self._book.silence("replace"))
        )

    def _give_way(self) -> None:
        """Once the planned replacement is within its lead, the defect is dropped in its favour."""
        for need in self._part.assess().needs:
            dues, lead = self.dues(need) if need.action == "replace" else [], self._lead(need)
            if any(self._within_lead(due, lead) for due, _ in dues):
                self._book.drop("replace")
                self._state.forget_defect()

    def is_unchanged(self) -> bool:
        """Whether a review would find what the last one did. This costs a small part of one."""
        last, meters = self._last, self._meters
        if (
            last is None
            or last.memory is not self._part.memory
            or last.offsets is not meters.offsets
            or reaches(meters.at, last.until)
            or not (last.steady or self._part.sees_usage())
        ):
            return False
        for scale, value, lead, since in last.forecasts:
            if UNKNOWN < meters.forecast(scale, value, self._scale, since) - meters.at[self._scale] <= lead:
                return False
        for need in last.booked:
            dues, lead = self.dues(need), self._lead(need)
            due, _ = next((pair for pair in dues if self._within_lead(pair[0], lead)), dues[0])
            if self._book.cause_to_revise(need.action, due, self.link(due)):
                return False
        return True

    def dues(self, need: Need) -> list[tuple[Due, str]]:
        """The due point and reason of each limit that can be followed, the first to come at the front."""
        origin, kept, found = self._state.origin, self._state.reached.get(need.action), []
        for limit in need.limits:
            scale = SCALE_OF[limit.meter]
            if origin[scale] == UNKNOWN or (self._meters.at[scale] == UNKNOWN and scale != self._scale):
                continue
            due, value = kept, origin[scale] + limit.age
            if due is None or due.scale != scale or abs(due.value - value) > TOLERANCE:
                due = self._meters.due(scale, value, self._since(need))
            found.append((due, limit.reason))
        if len(found) > 1:
            found.sort(key=lambda pair: (pair[0] is not kept, pair[0].rank(self._scale)))
        return found

    def worded(self, reason: str, due: Due) -> str:
        if not self._state.assumed or self._state.defect:
            return reason
        zero = "its first event" if due.scale == CALENDAR else "meter zero"
        return reason.removesuffix(".") + _ASSUMED.format(zero)

    def link(self, due: Due) -> DownLink:
        if not self.programs:
            return NO_DOWN
        asset, dated, program = self._cycles.asset, self._state.dated, self._part.component.program
        if program is not None:
            return NO_DOWN if self._state.defect else DownLink(own_down(asset, program, due.value, dated).id)
        last = last_down(asset, self.programs, due, self._meters, dated)
        if last is None or self._is_over(last):
            return NO_DOWN
        return DownLink(None, last, lambda: self._extra_cost(last))

    def _is_over(self, down: AssetDown) -> bool:
        """Work was done in it, and none that is on order is left."""
        parts = self._components
        return any(part.down == down.id for part in parts) and not any(
            booking.order.down == down.id for part in parts for booking in part.bookings.values()
        )

    def _extra_cost(self, down: AssetDown) -> float | None:
        part, reading = self._part, self._meters.due(down.scale, down.value).point[self._scale]
        now, origin = part.moment(), self._state.origin[self._scale]
        if UNKNOWN in (reading, origin):
            return None
        cost = part.policy.extra_cost(part.memory, now, max(now.age, reading - origin))
        return cost if cost is not None and isfinite(cost) else None

    def _since(self, need: Need) -> Point:
        job, aged_at = self._state.job, self._state.aged_at
        return job.at if job and job.action == need.action == "service" else aged_at

    def _lead(self, need: Need) -> float:
        return self._part.component.lead + max([limit.notice for limit in need.limits])

    def _order(self, need: Need, wake: list[float], forecasts: list[_Forecast]) -> Due | None:
        """Open or revise the need's order. Returns its due point, once that is reached."""
        dues, action = self.dues(need), need.action
        if len(dues) < len(need.limits):
            for limit in need.limits:
                if self._meters.at[scale := SCALE_OF[limit.meter]] == UNKNOWN:
                    wake[scale] = min(wake[scale], _FIRST_READING)
        if not dues:
            return None
        booking, lead = self._state.bookings.get(action), self._lead(need)
        close = [pair for pair in dues if self._within_lead(pair[0], lead)]
        for coming, _ in dues:
            if coming.reached:
                continue
            scale, value = coming.scale, coming.value
            if not takes_lead(scale, self._scale):
                if lead and booking is None and not close:
                    forecasts.append((scale, value, lead, self._since(need)))
            elif booking is None and not close:
                value -= lead
            wake[scale] = min(wake[scale], value - TOLERANCE / 2)
        due, reason = (close or dues)[0]
        if booking is not None:
            link = self.link(booking.due if booking.due.reached else due)
            self._book.revise(action, due, self.worded(reason, due), link)
        elif close:
            id = self._cycles.order_id(action)
            self._book.open(id, self._part.component, action, due, self.worded(reason, due), self.link(due))
        return due if due.reached else None

    def _within_lead(self, due: Due, lead: float) -> bool:
        if due.reached:
            return True
        at, own = self._meters.at, self._scale
        if takes_lead(due.scale, own):
            return due.value - at[due.scale] <= lead + TOLERANCE
        return due.point[own] != UNKNOWN and due.point[own] - at[own] <= lead and lead > 0
