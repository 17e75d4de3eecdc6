"""How a component stands, in a planner's words."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple

from agent.core.retrace import Sample
from agent.core.status import Status
from agent.fleet.fleet import Component
from agent.orders.order import Order
from haulwatch.charts.ages import used
from haulwatch.web.page.agenda import is_late
from haulwatch.web.page.wording import day
from policies.baseline.fixed import Fixed
from policies.repair.tracker import Dynamic, Periodic
from policies.settings import Meter
from policies.two_scale.tracker import TwoScale
from policies.wording import amount, counted, number

_RULES = {
    "periodic": "Overhauled at a set age",
    "dynamic": "Overhauled at a virtual age",
    "condition": "Watched by its vibration",
    "two_scale": "Replaced at the first of two limits",
    "block": "Replaced at planned downs",
    "inspection": "Inspected at planned downs",
    "lease": "Serviced through a lease",
    "fixed": "On a fixed schedule",
    "alarm": "Replaced on a vibration alarm",
    "run_to_failure": "Run to failure",
}
_HEALTH = {
    "unknown": "No reading yet",
    "healthy": "Healthy",
    "at_risk": "At risk",
    "defect": "Defect growing",
}
_WORK = {"replace": "replacement", "service": "service", "inspect": "inspection"}


class Fact(NamedTuple):
    name: str
    value: str
    detail: str = ""
    share: float | None = None
    """Of a limit."""


class Standing(NamedTuple):
    name: str
    status: Status
    rule: str
    verdict: str
    tone: str
    orders: list[Order]
    facts: list[Fact]


def standing(
    name: str,
    status: Status,
    orders: Sequence[Order],
    known: tuple[Component, Sample] | None,
    today: datetime,
) -> Standing:
    """`known` is None where the status came from other settings than this process has."""
    zone = today.tzinfo or UTC
    own = [order for order in orders if order.component == name]
    facts = list(_limits(*known)) if known else []
    if "contract" in status:
        facts += _contract(status["contract"], status["meter"], zone) if status["contract"] else ()
    elif not any(fact.name == "Age" for fact in facts):
        facts.append(Fact("Age", amount(status["age"], status["meter"])))
    upcoming = () if any(order.action == status["action"] for order in own) else _next_work(status, zone)
    facts += [*_watch(status), *upcoming, *_risk(status, known[0] if known else None)]
    return Standing(
        name,
        status,
        _RULES.get(status["policy"]) or status["policy"],
        *_verdict(status, own, today),
        own,
        facts,
    )


def _verdict(status: Status, orders: Sequence[Order], today: datetime) -> tuple[str, str]:
    if any(is_late(order, today) for order in orders):
        return "Overdue", "bad"
    if orders:
        return "Work ordered", "warn"
    if status["silenced"]:
        return "Silenced", "warn"
    if status.get("health") in ("defect", "at_risk"):
        return "Keep watch", "warn"
    blind = status.get("health") == "unknown" or ("rms" in status and status["rms"] is None)
    if blind or status.get("unread_meters") or ("contract" in status and status["contract"] is None):
        return "Lacks data", "warn"
    return "Nothing due", "good"


def _limits(part: Component, now: Sample) -> Iterator[Fact]:
    def fact(name: str, count: float | None, limit: float, meter: Meter) -> Fact:
        if count is None:
            return Fact(name, "Not read", f"limit {amount(limit, meter)}")
        return Fact(name, amount(count, meter), f"of {amount(limit, meter)}", count / limit)

    policy = part.policy
    if isinstance(policy, Dynamic) and policy.limit:
        yield fact("Virtual age", now.assessment.figures["virtual_age"], policy.limit, part.meter)
    elif isinstance(policy, Periodic) and policy.limit:
        yield fact("Age", now.moment.age, policy.limit, part.meter)
    elif isinstance(policy, Fixed | TwoScale):
        limits = policy.limits if isinstance(policy, TwoScale) else policy.settings.by_meter()
        serviced = isinstance(policy, Fixed) and policy.settings.action == "service"
        for meter, limit in limits.items():
            name = "Time" if meter == "calendar" else meter.capitalize()
            name = f"{name} since service" if serviced else "Age" if meter == part.meter else name
            yield fact(name, used(meter, limit, now), limit, meter)


def _watch(status: Status) -> Iterator[Fact]:
    meter = status["meter"]
    if "health" in status:
        chance, level = status["defect_chance"], status["level"]
        yield Fact(
            "Health", _HEALTH[status["health"]], f"chance of a defect {_percent(chance)}" if chance else ""
        )
        if level is not None:
            yield Fact("Vibration", number(level))
        if life := status["residual_life"]:
            band = f"likely {amount(life['p05'], meter)} to {amount(life['p95'], meter)}"
            yield Fact("Life left", amount(life["mean"], meter), band)
    elif status.get("rms") is not None:
        yield Fact(
            "Vibration",
            number(status["rms"]),
            f"alarm at {status['level']:g}",
            status["rms"] / status["level"],
        )
    if every := status.get("every"):
        yield Fact(
            "Its turn", "Every down" if every == 1 else f"Every {every:,} downs", f"of {status['program']}"
        )


def _next_work(status: Status, zone: tzinfo) -> Iterator[Fact]:
    if status["action"] is None:
        return
    when = [day(status["due_time"], zone)] if status["due_time"] else []
    if status["due_hours"] is not None:
        when.append(f"at {amount(status['due_hours'], 'hours')}")
    if when:
        down = f"down {status['down'].rpartition('/')[2]}" if status.get("down") else ""
        yield Fact(f"Next {_WORK[status['action']]}", when[0], ", ".join(filter(None, [*when[1:], down])))


def _risk(status: Status, part: Component | None) -> Iterator[Fact]:
    if status["failure_risk"] is not None and part and part.lead:
        yield Fact(
            "Chance of failure",
            _percent(status["failure_risk"]),
            f"in the next {amount(part.lead, part.meter)}",
        )
    expected = status["expected_failures"]
    yield Fact(
        "Failures on record",
        f"{status['failures']:,}",
        "" if expected is None else f"{expected:,.1f} expected",
    )


def _contract(contract: dict[str, Any], meter: Meter, zone: tzinfo) -> Iterator[Fact]:
    def date(key: str) -> str:
        return day(contract[key], zone) if contract[key] else "No date"

    ended, binding = contract["ended"], "Time" if contract["binding_limit"] == "calendar" else "Usage"
    yield Fact("Ended" if ended else "Expected end", date("expected_end"), f"start: {date('start')}")
    yield Fact(
        "Phase", f"{contract['phase']} of {contract['phases']}", "" if ended else f"ends {date('phase_end')}"
    )
    yield Fact("Binding limit", binding, "ended the contract" if ended else "ends this phase first")
    yield Fact(
        "Used", amount(max(0.0, contract["usage"]), meter), "partly estimated" * contract["usage_estimated"]
    )
    if contract["observed_rate"] is not None:
        plan = f"planned for {amount(24 * contract['planned_rate'], meter)}"
        yield Fact("Use a day", amount(24 * contract["observed_rate"], meter), plan)
    left = "" if ended else f"{contract['services_left']:,} left in this phase"
    yield Fact("Services done", f"{contract['services_done']:,}", left)
    missing = contract["failures_without_downtime"]
    unknown = f"not given for {counted(missing, 'failure')}" if missing else ""
    yield Fact("Downtime", amount(contract["downtime"], "hours"), unknown)
    yield Fact("Penalty", number(contract["penalty"]))
    yield Fact("Cost so far", number(contract["cost"]), "with penalties")


def _percent(chance: float) -> str:
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"
