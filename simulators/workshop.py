"""The simulated workshop: when each of one truck's live orders gets done."""

from collections.abc import Iterable
from typing import NamedTuple

from agent.fleet.fleet import Equipment
from agent.orders.order import LIVE, Change, Order
from policies.points import CALENDAR, SCALE_OF, Point, hours_of, takes_lead
from policies.protocol import Action
from simulators.duty import Duty


class BookedJob(NamedTuple):
    second: float
    component: str
    action: Action
    ready: float
    """The second at which the lead has passed."""


class Workshop:
    """Does a job at its due point, but no sooner than the component's lead after the order opened.

    A program's jobs need no lead: the truck is in for its down anyway.
    """

    def __init__(self, equipment: Equipment, duty: Duty) -> None:
        self._components = {component.name: component for component in equipment.components}
        self._duty = duty
        self.jobs: dict[str, BookedJob] = {}

    def follow(self, changes: Iterable[Change], now: Point) -> None:
        for change in changes:
            order = change.order
            known = self.jobs.pop(order.id, None)
            if order.status in LIVE:
                ready = known.ready if known else self._ready(order, now)
                self.jobs[order.id] = BookedJob(
                    max(ready, self._due(order)), order.component, order.action, ready
                )

    def _ready(self, order: Order, now: Point) -> float:
        component = self._components[order.component]
        if component.program is not None:
            return 0
        scale = SCALE_OF[component.meter]
        if order.limit == "calendar" and takes_lead(CALENDAR, scale):
            scale = CALENDAR
        return self._duty.when(scale, now[scale] + component.lead)

    def _due(self, order: Order) -> float:
        if order.due_reading is not None:
            return self._duty.when(SCALE_OF[order.limit], order.due_reading)
        return self._duty.when(CALENDAR, hours_of(order.due_time)) if order.due_time else 0
