"""Puts a component's events to the rule of renewals, and keeps the cycles by which its orders are named."""

from collections.abc import Mapping

from msgspec import Struct

from agent.core.state import ComponentState
from agent.events.event import Event
from agent.orders.order import is_order_of, order_id
from policies.points import Point
from policies.protocol import Action, Observation
from policies.renewals import WORK, Effect, LastJobs, Notification, RenewalRule


class OrderCycles(Struct, frozen=True):
    asset: str
    component: str
    rule: RenewalRule
    state: ComponentState

    def order_id(self, action: Action) -> str:
        return order_id(self.asset, self.component, action, self.state.cycles.get(action, self.state.cycle))

    def completed_order(self, event: Event) -> str | None:
        """Any id but one of this component's orders is a job number of the site's own."""
        return event.order if is_order_of(event.order, self.asset, self.component) else None

    def take(self, event: Event, at: Point, ordered: Mapping[Action, str]) -> Effect:
        """What the event does to the part's life. `ordered` has the ids of raised orders, by job."""
        state, order = self.state, self.completed_order(event)
        seen = self._observation(event, ordered)
        job = WORK.get(seen.kind)
        replaced = event.action == "replace" if event.type == "failure" and event.action else None
        next_order = (ordered.get(job) or self.order_id(job)) if job else ""
        told = Notification(
            seen,
            at,
            event.hours,
            event.age,
            replaced,
            order,
            next_order,
            job in ordered,
            event.decided is not None,
        )
        effect, (state.job, state.inspection) = self.rule.apply(told, LastJobs(state.job, state.inspection))
        if effect.renews:
            state.cycle, state.cycles = event.id, {}
        elif job and not effect.repeat:
            state.cycles = {**state.cycles, job: event.id}
        return effect

    def _observation(self, event: Event, ordered: Mapping[Action, str]) -> Observation:
        match event.type:
            case "vibration":
                return Observation("vibration", event.rms)
            case "failure":
                return Observation("failure", downtime=event.downtime)
            case "inspection":
                return Observation("inspection", defect=bool(event.defect))
            case "start":
                return Observation("start")
        completes = "replace" in ordered and event.order == ordered["replace"]
        return Observation("service" if event.action == "service" and not completes else "replace")
