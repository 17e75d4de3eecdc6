"""The choices that no other beats on both cost and availability."""

from collections.abc import Sequence

from haulwatch.charts.scales import rate_scale
from policies.explaining.chart import Axis, Chart, Rule, Series
from policies.settings import Meter
from policies.wording import number

Choice = tuple[str, float, float]
"""Its words, cost rate and availability."""


def unbeaten(choices: Sequence[Choice]) -> list[Choice]:
    """Cheapest first."""
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda one: (one[1], -one[2])):
        if not kept or choice[2] > kept[-1][2]:
            kept.append(choice)
    return kept


def frontier_chart(
    name: str, choices: Sequence[Choice], meter: Meter, floor: float | None = None, about: str = ""
) -> Chart | None:
    """None if one choice is best on both counts."""
    if len(kept := unbeaten(choices)) < 2:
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
        reading=f"{about}Each point is a choice that no other beats on both counts. From end to end, "
        f"{dearer}% more cost buys {gain} percentage points of availability; "
        f"where the line flattens, more money buys little.{clear}",
        x=Axis(f"Cost {scale.unit}"),
        y=Axis("Availability", percent=True),
        series=(Series(name, scale.of(costs), shares, "dotted_line", words), *ends),
        rules=[Rule("Availability floor", "y", floor)] if floor and binding else [],
    )
