"""What was decided of a part at one age, and how that is put to a planner."""

from msgspec import Struct

from policies.condition.settings import ConditionSettings
from policies.protocol import Limit, Need
from policies.wording import amount, number

_AIMS = {"cost": "costs least", "availability": "gives most availability", "net_benefit": "earns most"}


class Verdict(Struct, frozen=True, array_like=True):
    age: float
    alert: bool
    """There is a defect, or a risk that cannot wait for the next reading."""
    defect_chance: float
    wait: float | None
    """The best wait, after the service if one is called for. None to run to failure."""
    notice: float
    mean_life: float
    risk: float
    """Of failure within the lead."""
    short_of_floor: float | None = None
    """The best availability, where that is under the floor."""
    serviced_life: float | None = None
    """The mean residual life after a service, if one is called for."""
    unread_for: float | None = None
    """The age since the last usable reading, once several have been missed."""
    held: bool = False
    """The wait is what is left of an earlier one, since no wait now beats running to failure."""


def needs(settings: ConditionSettings, verdict: Verdict, level: float | None) -> tuple[Need, ...]:
    if not verdict.alert:
        return ()
    meter, found = settings.meter, []
    state = (
        f"{_reading(settings, verdict, level)} and about {amount(verdict.mean_life, meter)} of life is left"
    )
    if verdict.defect_chance < 0.5:
        state += " on average, but with no defect showing, a failure can still come too fast to catch"
    after = ""
    if verdict.serviced_life is not None:
        reason = f"{state}; a service now pays, and leaves about {amount(verdict.serviced_life, meter)}."
        found.append(Need("service", (Limit(meter, verdict.age, reason),)))
        after = "if it is serviced now, "
    if verdict.wait is not None:
        when = f"in {amount(verdict.wait, meter)}" if verdict.wait > 0 else "now"
        reason = f"{state}; {after}replacing {when} {_aim(settings, verdict)}."
        if verdict.held:
            reason = f"{state}; the replacement that earlier readings called for stays due."
        found.append(Need("replace", (Limit(meter, verdict.age + verdict.wait, reason, verdict.notice),)))
    return tuple(found)


def advice(settings: ConditionSettings, verdict: Verdict | None, level: float | None) -> str:
    """Why there is no need."""
    reading = _reading(settings, verdict, level)
    if verdict is not None and verdict.alert:
        left, aim = amount(verdict.mean_life, settings.meter), _aim(settings, verdict)
        return f"{reading} and about {left} of life is left; run to failure, which {aim}."
    if level is None:
        least = number(settings.stopped_below)
        return f"There is no vibration reading from the running part yet; any under {least} count as at rest."
    if verdict is None:
        return (
            f"{reading}, under the onset level of {number(settings.onset.level or 0)}: the part is healthy."
        )
    return f"{reading} and the chance of a defect is {verdict.defect_chance:.0%}: the part is healthy."


def _reading(settings: ConditionSettings, verdict: Verdict | None, level: float | None) -> str:
    if level is None:
        return "There is no reading yet"
    if verdict is not None and verdict.unread_for is not None:
        silence = amount(verdict.unread_for, settings.meter)
        return f"There has been no usable reading for {silence} (check the sensor)"
    return f"Vibration is {number(level) if level < 1e9 else f'{level:.3g}'}"


def _aim(settings: ConditionSettings, verdict: Verdict) -> str:
    floor = settings.availability_floor
    if floor is None:
        return _AIMS[settings.objective]
    if verdict.short_of_floor is None:
        return f"{_AIMS[settings.objective]} with availability of at least {100 * floor:g}%"
    return (
        f"gives most availability, {verdict.short_of_floor:.3%}, "
        f"but the floor of {100 * floor:g}% cannot be met"
    )
