"""How a component stands, in a planner's words."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from agent.core.retrace import present
from agent.core.state import AssetState
from agent.core.status import Status
from agent.fleet.fleet import Component
from agent.orders.order import Order
from agent.orders.standing import is_late, reading_in_words
from haulwatch.dates import day
from policies.explaining.ages import Fact, age_fact, chance_in_words
from policies.explaining.explainer import Concern
from policies.points import hours_of
from policies.wording import amount

_WORK = {"replace": "replacement", "service": "service", "inspect": "inspection"}


class Badge(NamedTuple):
    rank: int
    """The most urgent has the lowest."""
    words: str
    tone: str


class ComponentSummary(NamedTuple):
    name: str
    status: Status
    rule: str
    badge: Badge
    orders: list[Order]
    facts: list[Fact]
    age_assumed: bool


def summarise(
    name: str,
    status: Status,
    orders: Sequence[Order],
    part: Component | None,
    state: AssetState | None,
    today: datetime,
) -> ComponentSummary:
    """Where the status came from other settings, `state` is None, and `part` is any with the same policy."""
    zone, own = today.tzinfo or UTC, [order for order in orders if order.component == name]
    rule, concern, shows_age, lead = "", None, True, 0.0
    ages, facts = [age_fact(status["age"], status["meter"])], []
    if part:
        explainer = part.policy.explainer
        rule, concern, shows_age = explainer.rule, explainer.concern(status), explainer.shows_age
        facts = list(explainer.facts(status, zone))
        if state:
            ages, lead = list(explainer.age_facts(present(state, part, hours_of(today)))), part.lead
    upcoming = () if any(order.action == status["action"] for order in own) else _next_work(status, zone)
    facts = [*(ages if shows_age else ()), *facts, *upcoming, *_risk(status, lead)]
    badge, assumed = _badge(status, own, concern, today), shows_age and status["assumed_new"]
    if state and state.retired:
        badge, assumed = Badge(4, "Retired", ""), False
    return ComponentSummary(name, status, rule or status["policy"], badge, own, facts, assumed)


def _badge(status: Status, orders: Sequence[Order], concern: Concern | None, today: datetime) -> Badge:
    if any(is_late(order, today) for order in orders):
        return Badge(0, "Overdue", "bad")
    if orders:
        return Badge(1, "Work ordered", "warn")
    if status["silenced"]:
        return Badge(2, "Silenced", "warn")
    if concern == "keep_watch":
        return Badge(3, "Keep watch", "warn")
    if concern == "lacks_data" or status.get("unread_meters"):
        return Badge(4, "Lacks data", "warn")
    return Badge(4, "Nothing due", "good")


def _next_work(status: Status, zone: tzinfo) -> Iterator[Fact]:
    if status["action"] is None:
        return
    when = [day(status["due_time"], zone)] if status["due_time"] else []
    if reading := reading_in_words(status["due_hours"], "hours"):
        when.append(f"at {reading}")
    if when:
        down = f"down {status['down'].rpartition('/')[2]}" if status.get("down") else ""
        yield Fact(f"Next {_WORK[status['action']]}", when[0], ", ".join(filter(None, [*when[1:], down])))


def _risk(status: Status, lead: float) -> Iterator[Fact]:
    risk, expected = status["failure_risk"], status["expected_failures"]
    if risk is not None and lead:
        yield Fact("Chance of failure", chance_in_words(risk), f"in the next {amount(lead, status['meter'])}")
    modelled = "" if expected is None else f"{expected:,.1f} expected"
    yield Fact("Failures on record", f"{status['failures']:,}", modelled)
