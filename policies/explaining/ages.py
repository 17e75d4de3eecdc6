"""Facts and charts of one part's age against its limits."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

from policies.explaining.chart import Axis, Chart, Reference, Series, meter_scale
from policies.explaining.history import Height, PartHistory, PartStatus
from policies.protocol import AnyPolicy, ProgramPolicy
from policies.settings import Meter
from policies.wording import amount

_MOST_DOWNS = 80


class Fact(NamedTuple):
    name: str
    value: str
    detail: str = ""
    share: float | None = None
    """Of a limit."""


def chance_in_words(chance: float) -> str:
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"


def age_fact(age: float | None, meter: Meter, limit: float | None = None, name: str = "Age") -> Fact:
    if limit is None:
        return Fact(name, amount(age or 0.0, meter))
    if age is None:
        return Fact(name, "Not read", f"limit {amount(limit, meter)}")
    return Fact(name, amount(age, meter), f"of {amount(limit, meter)}", age / limit)


def limit_facts(
    now: PartStatus, own: Meter, limits: Mapping[Meter, float], since: str = ""
) -> Iterator[Fact]:
    """`since` names what the limits count from, if that is not the renewal."""
    for meter, limit in limits.items():
        name = "Time" if meter == "calendar" else meter.capitalize()
        name = f"{name} since {since}" if since else "Age" if meter == own else name
        yield age_fact(_used(meter, limit, now), meter, limit, name)
    if since or own not in limits:
        yield age_fact(now.moment.age, own)


def age_chart(
    history: PartHistory, policy: AnyPolicy, limit: float | None = None, virtual: Height | None = None
) -> Chart | None:
    """None until the part's own meter is read. With `virtual`, that age is drawn and has the limit."""
    meter, now = history.meter, history.now
    if meter != policy.settings.meter:
        return None

    def raw(status: PartStatus) -> float:
        return (virtual(status) or 0.0) if virtual else status.moment.age

    scale = meter_scale(meter, max(limit or 0.0, *map(raw, history.statuses)))
    name = "Virtual age" if virtual else "Age"

    def height(status: PartStatus) -> float:
        return raw(status) / scale.size

    series, marks, end = [history.line(name, height)], [*history.marks(height), history.latest(height)], None
    last = history.end
    for due, x in history.dues:
        left, last = x - history.end, max(last, x)
        y = (max(raw(now) + left, 0.0) if limit is None else limit) / scale.size
        marks.append(due.mark(x, y, history.place(x)))
        if left > 0:
            series.append(Series("If nothing fails", [history.end, x], [height(now), y], "projection"))
            end = history.ahead(x, 2 * (limit or left))
    downs = _downs(history, policy, last)
    references = [*history.swap_lines(), *downs]
    guide = "The part's age grows with use, and starts again when it is replaced."
    if virtual:
        guide = (
            "Virtual age is the age that the part acts. It grows with use, and a repair can take some off."
        )
    if limit is not None:
        references.insert(0, Reference(f"Limit, {amount(limit, meter)}", "y", limit / scale.size))
        guide += " Work is due where it meets the limit."
    if downs:
        guide += " Its work is done at the program's downs, which are numbered along the top."
    return Chart(
        title=name + (" against its limit" if limit is not None else " and the downs" if downs else ""),
        guide=guide,
        x=history.axis(end),
        y=Axis(f"{name} ({scale.unit})", low=0),
        series=(*series, *marks),
        references=references,
    )


def _downs(history: PartHistory, policy: AnyPolicy, last: float) -> list[Reference]:
    """From the start of the history to `last` on its axis. Too many to tell apart are left out."""
    if not isinstance(policy, ProgramPolicy):
        return []
    downs, now = policy.program.downs, history.now.moment
    zero = history.end - now.age - now.origin
    numbers = range(downs.next_from(history.start - zero), downs.next_from(last - zero) + 1)
    shown = numbers if len(numbers) <= _MOST_DOWNS else ()
    return [Reference("Down", "x", zero + downs.reading(n), faint=True, caption=str(n)) for n in shown]


def _used(meter: Meter, limit: float, status: PartStatus) -> float | None:
    """How much of a limit is used, since the renewal or service from which it counts."""
    age = status.moment.ages.get(meter)
    due = next(
        (one.age for need in status.assessment.needs for one in need.limits if one.meter == meter), None
    )
    return None if age is None or due is None else age - (due - limit)


def shares_chart(history: PartHistory, limits: Mapping[Meter, float]) -> Chart | None:
    """None if no meter with a limit has been read."""

    def share(meter: Meter, status: PartStatus) -> float | None:
        count = _used(meter, limits[meter], status)
        return None if count is None else count / limits[meter]

    def highest(status: PartStatus) -> float | None:
        return max((one for meter in limits if (one := share(meter, status)) is not None), default=None)

    read = [meter for meter in limits if share(meter, history.now) is not None]
    if not read:
        return None
    lines = [history.line(f"Of {amount(limits[meter], meter)}", partial(share, meter)) for meter in read]
    marks, end = [*history.marks(highest), history.latest(highest)], None
    for due, x in history.dues:
        marks.append(due.mark(x, 1.0, history.place(x)))
        if x > history.end and due.limit in read:
            used = share(due.limit, history.now)
            lines.append(Series("At this rate of use", [history.end, x], [used, 1.0], "projection"))
            end = history.ahead(x, 2 * limits.get(history.meter, x - history.end))
    several = len(limits) > 1
    return Chart(
        title="How much of each limit is used" if several else "How much of the limit is used",
        guide=f"Work is due when {'the first line' if several else 'the line'} reaches 100%. "
        "The count starts again once the work is done.",
        x=history.axis(end),
        y=Axis("Limit used", low=0, percent=True),
        series=(*lines, *marks),
        references=[Reference("Limit", "y", 1.0), *history.swap_lines()],
    )
