"""What charts of cost share: their axis, the range near the best, and the trade against availability."""

from collections.abc import Sequence

from policies.explaining.chart import Axis, Chart, Reference, Series, Values, rate_scale
from policies.settings import Meter
from policies.wording import number


def cost_axis(title: str, rates: Values, marked: Values) -> Axis:
    """Cuts off a steep end that would flatten the valley."""
    known = [rate for rate in rates if rate is not None]
    least = min(known)
    top = max(min(max(known), 2 * abs(least)), *(rate or least for rate in marked))
    margin = (top - least or abs(least) or 1) * 0.08
    return Axis(title, least - margin, top + margin)


def near_best(limits: Sequence[float | None] | None, size: float, end: float) -> list[Reference]:
    """The lowest and highest limit that cost at most 1% more than the best. The chart stops at `end`."""
    low, high = limits or (None, None)
    if low is None or low == high:
        return []
    return [Reference("Within 1% of the best", "x", low / size, min(high or end, end) / size)]


def frontier_chart(
    name: str,
    choices: Sequence[tuple[str, float, float]],
    meter: Meter,
    floor: float | None = None,
    about: str = "",
) -> Chart | None:
    """Each choice has its words, cost rate and availability. None if one is best on both counts."""
    kept: list[tuple[str, float, float]] = []
    for choice in sorted(choices, key=lambda one: (one[1], -one[2])):
        if not kept or choice[2] > kept[-1][2]:
            kept.append(choice)
    if len(kept) < 2:
        return None
    words, costs, shares = zip(*kept, strict=True)
    scale = rate_scale(meter, costs[0])
    # A floor far below would flatten the line.
    binding = floor is not None and floor > shares[0] - 2 * (shares[-1] - shares[0])
    clear = f" All meet the floor of {100 * floor:g}%." if floor and not binding else ""
    ends = [
        Series(f"{end}: {words[at]}", scale.of([costs[at]]), [shares[at]], "chosen")
        for end, at in (("Cheapest", 0), ("Most available", -1))
    ]
    dearer, gain = number(100 * (costs[-1] / costs[0] - 1)), number(100 * (shares[-1] - shares[0]))
    return Chart(
        title="What more availability costs",
        guide=f"{about}Each point is a choice that no other beats on both counts. From end to end, "
        f"{dearer}% more cost buys {gain} percentage points of availability; "
        f"where the line flattens, more money buys little.{clear}",
        x=Axis(f"Cost {scale.unit}"),
        y=Axis("Availability", percent=True),
        series=(Series(name, scale.of(costs), shares, "dotted_line", words), *ends),
        references=[Reference("Availability floor", "y", floor)] if floor and binding else [],
    )
