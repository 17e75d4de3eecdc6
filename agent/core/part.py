"""The part that is fitted as one component: its ages, and what its policy knows of it."""

from msgspec.structs import replace

from agent.core.due import AssetMeters
from agent.core.state import ComponentState
from agent.fleet.fleet import Component
from policies.points import CALENDAR, SCALE_OF, SCALES, UNKNOWN, Point
from policies.protocol import Assessment, Moment, Observation


class FittedPart:
    def __init__(self, component: Component, state: ComponentState | None, meters: AssetMeters) -> None:
        """The state passed in is left as it was."""
        self.component, self.policy, self.meters = component, component.policy, meters
        self.scale = SCALE_OF[component.meter]
        if state is None:
            self.state = ComponentState()
            self.memory = self.policy.start(Moment(0.0))
        else:
            self.state = replace(state, bookings=dict(state.bookings))
            self.memory = component.decode_memory(state.memory)
        self._assessed: tuple[Point, object, Assessment] | None = None

    def finished(self) -> ComponentState:
        self.state.memory = self.component.encode_memory(self.memory)
        return self.state

    def age(self) -> float:
        reading, origin = self.meters.at[self.scale], self.state.origin[self.scale]
        if origin == UNKNOWN:
            return 0.0
        return max(0.0, -origin) if reading == UNKNOWN else reading - origin

    def moment(self, settles: float | None = None) -> Moment:
        at, origin = self.meters.at, self.state.origin
        ages = {
            name: value - new
            for name, value, new in zip(SCALES, at, origin, strict=True)
            if value != UNKNOWN and new != UNKNOWN
        }
        time = None if at[CALENDAR] == UNKNOWN else at[CALENDAR]
        return Moment(self.age(), ages, time, self.on_program_meter(origin[self.scale]), settles)

    def on_program_meter(self, value: float) -> float:
        if value == UNKNOWN:
            return 0.0
        return value - self.state.dated if self.scale == CALENDAR else value

    def assess(self) -> Assessment:
        known, at = self._assessed, self.meters.at
        if known is None or known[0] is not at or known[1] is not self.memory:
            known = self._assessed = at, self.memory, self.policy.assess(self.memory, self.moment())
        return known[2]

    def observe(self, seen: Observation, settles: float | None = None) -> None:
        self.memory = self.policy.observe(self.memory, seen, self.moment(settles))

    def sees_usage(self) -> bool:
        """Whether the present event is a reading that the policy observes."""
        return self.policy.follows_usage and self.meters.read is self.meters.at

    def start_calendar(self) -> None:
        self.state.dated = self.meters.at[CALENDAR]
        self.state.origin, self._assessed = (*self.state.origin[:CALENDAR], self.state.dated), None

    def renew(self, age: float, settles: float | None = None) -> None:
        before = self._move_origin(age)
        self.memory = self.policy.renew(self.memory, before, self.moment(settles))

    def restate(self, age: float) -> bool:
        """Give the part another age. Returns whether the policy keeps what it has seen of it."""
        before = self._move_origin(age)
        kept = self.policy.restate(self.memory, before, self.moment()) if age else None
        self.memory = self.policy.renew(self.memory, before, self.moment()) if kept is None else kept
        return kept is not None

    def _move_origin(self, age: float) -> Moment:
        """To give `age` on the part's own meter, and the like on the others. Returns the moment before."""
        meters, before = self.meters, self.moment()
        origin = [
            0.0 if value == UNKNOWN and scale != CALENDAR else value for scale, value in enumerate(meters.at)
        ]
        for scale in range(len(SCALES)) if age else ():
            if scale == self.scale:
                origin[scale] -= age
            elif scale != CALENDAR:
                origin[scale] -= age * (meters.pace(scale, self.scale) or 0.0)
        self.state.origin, self.state.assumed, self._assessed = tuple(origin), False, None
        return before

    def begin_exposure(self, carried: float = 0.0) -> None:
        """Failures before the record began went unseen, so none are expected of that time."""
        self.state.expected = carried - (self.assess().expected_failures or 0.0)
