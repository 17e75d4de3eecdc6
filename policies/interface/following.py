"""One part under one policy, without the agent."""

from datetime import UTC, datetime

from msgspec import Struct
from msgspec.structs import replace

from policies.defects import is_unheeded, with_defect
from policies.errors import InputError, quoted
from policies.interface.plain import Reading, plain
from policies.points import SCALE_OF, SCALES, UNKNOWN, hours_of, takes_lead
from policies.protocol import AnyPolicy, Assessment, Kind, Moment, Observation, Policy
from policies.renewals import WORK, LastJobs, Notification, RenewalRule
from policies.settings import Meter, Table
from policies.tables.checking import convert

_METERS: tuple[Meter, ...] = ("hours", "cycles", "km", "fuel")


class _Given(Table, frozen=True, kw_only=True):
    kind: Kind
    hours: Reading | None
    cycles: Reading | None
    km: Reading | None
    fuel: Reading | None
    rms: Reading | None
    defect: bool | None
    downtime: Reading | None

    def __post_init__(self) -> None:
        for key, kind in (("rms", "vibration"), ("defect", "inspection"), ("downtime", "failure")):
            given = getattr(self, key) is not None
            if given and self.kind != kind:
                raise ValueError(f"`{key}` goes with {kind}, not {self.kind}; observe the {kind} on its own")
            if not given and self.kind == kind != "failure":
                raise ValueError(f"`{key}` is missing; give it with each {kind}")


class _Place(Struct, frozen=True):
    """Readings now and at the last renewal. The calendar is in hours from the first time given."""

    readings: dict[Meter, float] = {}
    renewed: dict[Meter, float] = {}
    first_time: float | None = None


class Follower:
    """Follows one position on one asset, from a part that is new at meter zero, through its renewals.

    >>> from policies import make_policy
    >>> model = {"repair": "ara", "shape": 2, "scale": 1000, "theta": 0.25}
    >>> engine = Follower(make_policy("dynamic", model=model, threshold=800))
    >>> engine.observe("failure", hours=400).needs[0].limits[0].reason
    'Virtual age is 100 h and reaches its limit of 800 h in 700 h.'
    """

    def __init__(self, policy: AnyPolicy) -> None:
        if not isinstance(policy, Policy):
            raise InputError(f"{quoted(policy)} is not a policy; give what make_policy returns")
        self._policy, self._place = policy, _Place()
        self._rule, self._jobs = RenewalRule.of(policy), LastJobs()
        self._state = policy.start(self._moment(self._place))
        self._defect_age: float | None = None

    @property
    def age(self) -> float:
        """Of the present part, on the policy's meter."""
        return self._moment(self._place).age

    @property
    def assessment(self) -> Assessment:
        """What the part needs, as of the last observation."""
        return self._assess(self._state, self._moment(self._place))

    def observe(
        self,
        kind: Kind,
        *,
        hours: float | None = None,
        cycles: float | None = None,
        km: float | None = None,
        fuel: float | None = None,
        time: datetime | None = None,
        rms: float | None = None,
        defect: bool | None = None,
        downtime: float | None = None,
    ) -> Assessment:
        """Take in what happened next, at the asset's cumulative readings. A meter left out stands still.

        Raises InputError, and changes nothing, if a reading goes back or a value does not fit the kind.
        """
        meters = {"hours": hours, "cycles": cycles, "km": km, "fuel": fuel}
        given = {"kind": kind, **meters, "rms": rms, "defect": defect, "downtime": downtime}
        told = convert(plain(given), _Given)
        policy, state, jobs, place = self._policy, self._state, self._jobs, self._moved(told, time)
        now = self._moment(place)
        if policy.follows_usage:
            state = policy.observe(state, Observation("usage"), now)
        if told.kind != "usage":
            seen = Observation(told.kind, told.rms, bool(told.defect), told.downtime)
            due = self._due_age(state, seen, now)
            at = tuple(place.readings.get(meter, UNKNOWN) for meter in SCALES)
            effect, jobs = self._rule.apply(Notification(seen, at, told.hours, ordered=due is not None), jobs)
            # Work within the lead of a program's down counts for that down, as it would meet its order.
            settles = now.origin + due if due is not None and self._rule.program else None
            if effect.renews:
                place = _Place(place.readings, place.readings, place.first_time)
                state = policy.renew(state, now, self._moment(place, settles))
            elif not effect.repeat:
                state = policy.observe(state, seen, self._moment(place, settles))
            elif seen.defect:
                state = policy.observe(state, seen, self._moment(place, now.origin + now.age))
            if effect.renews or (self._defect_age is None and is_unheeded(seen, policy)):
                self._defect_age = None if effect.renews else now.age
        self._state, self._jobs, self._place = state, jobs, place
        return self.assessment

    def _assess(self, state: Struct, now: Moment) -> Assessment:
        found = self._policy.assess(state, now)
        if self._defect_age is None:
            return found
        return replace(found, needs=with_defect(found.needs, self._policy, self._defect_age), advice=None)

    def _moved(self, told: _Given, time: datetime | None) -> _Place:
        place, first_time = self._place, self._place.first_time
        read = {meter: value for meter in _METERS if (value := getattr(told, meter)) is not None}
        if time is not None:
            hours = _hours_since_1970(time)
            first_time = hours if first_time is None else first_time
            read["calendar"] = hours - first_time
        for meter, value in read.items():
            if value < (last := place.readings.get(meter, 0.0)):
                given = f"time {time}" if meter == "calendar" else f"{meter} {value:.10g}"
                raise InputError(
                    f"{given} is {last - value:.10g}{' h' * (meter == 'calendar')} before the last; "
                    "observe in order, at the asset's readings rather than the part's age"
                )
        readings, own = place.readings | read, self._policy.settings.meter
        if own not in readings and told.kind not in ("start", "usage"):
            key = "time" if own == "calendar" else own
            raise InputError(f"`{key}` is missing; the policy counts the part's age on it")
        return _Place(readings, place.renewed, first_time)

    def _moment(self, place: _Place, settles: float | None = None) -> Moment:
        own = self._policy.settings.meter
        ages = {meter: value - place.renewed.get(meter, 0.0) for meter, value in place.readings.items()}
        time = None if place.first_time is None else place.first_time + place.readings["calendar"]
        return Moment(ages.get(own, 0.0), ages, time, place.renewed.get(own, 0.0), settles)

    def _due_age(self, state: Struct, seen: Observation, now: Moment) -> float | None:
        """The limit of the job that is reported, if the agent would have it on order."""
        settings = self._policy.settings
        for need in self._assess(state, now).needs if seen.kind in WORK else ():
            for limit in need.limits if need.action == WORK[seen.kind] else ():
                led = takes_lead(SCALE_OF[limit.meter], SCALE_OF[settings.meter])
                if limit.age - now.ages.get(limit.meter, UNKNOWN) <= settings.lead * led:
                    return limit.age
        return None


def _hours_since_1970(time: datetime) -> float:
    try:
        return hours_of(time.replace(tzinfo=time.tzinfo or UTC))
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"time: {quoted(time)} will not do; give a datetime") from None
