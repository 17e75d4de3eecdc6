"""Charts of one part's age against its limits."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import inf

from msgspec.structs import replace

from agent.core.retrace import Sample
from agent.events.points import SCALES
from haulwatch.charts.scales import meter_scale
from haulwatch.charts.stretch import Stretch
from haulwatch.charts.svg import Down, Marks, Projection
from haulwatch.charts.two_scales import region_chart
from policies.explaining.chart import Axis, Chart, Rule, Series
from policies.settings import Meter
from policies.two_scale.tracker import TwoScale
from policies.wording import amount

_WORK = {"replace": "Replacement due", "service": "Service due", "inspect": "Inspection due"}


def age_chart(
    stretch: Stretch, limit: float | None = None, virtual: bool = False, downs: Sequence[float] = ()
) -> Chart:
    """Along the part's own meter. The limit is on the virtual age if that is what is drawn."""
    meter, now = SCALES[stretch.scale], stretch.now

    def raw(sample: Sample) -> float:
        age: float = sample.assessment.figures["virtual_age"] if virtual else sample.moment.age
        return age

    scale = meter_scale(meter, max(limit or 0.0, *map(raw, stretch.samples)))
    name = "Virtual age" if virtual else "Age"

    def height(sample: Sample) -> float:
        return raw(sample) / scale.size

    series = [stretch.line(name, height)]
    marks, end = [*stretch.marks(height), stretch.present(height(now))], None
    for need in now.assessment.needs:
        if (left := need.limits[0].age - now.moment.age) > 0:
            x, y = stretch.end + left, (raw(now) + left if limit is None else limit) / scale.size
            series.append(Projection("If nothing fails", [stretch.end, x], [height(now), y]))
            work = _WORK[need.action]
            marks.append(Marks(work, [x], [y], "points", [f"{work}: {stretch.place(x)}"], symbol="target"))
            end = stretch.ahead(x, 2 * (limit or left))
    rules = [*stretch.rules(), *(Down("Down", "x", at) for at in downs)]
    reading = "The part's age grows with use, and starts again when it is replaced."
    if virtual:
        reading = (
            "Virtual age is the age that the part acts. It grows with use, and a repair can take some off."
        )
    if limit is not None:
        rules.insert(0, Rule(f"Limit, {amount(limit, meter)}", "y", limit / scale.size))
        reading += " Work is due where it meets the limit."
    if downs:
        reading += " Its work is done at the program's downs."
    return Chart(
        title=name + (" against its limit" if limit is not None else " and the downs" if downs else ""),
        reading=reading,
        x=stretch.axis(end),
        y=Axis(f"{name} ({scale.unit})", low=0),
        series=(*series, *marks),
        rules=rules,
    )


def used(meter: Meter, limit: float, sample: Sample) -> float | None:
    """How much of a limit is used, since the renewal or service from which it counts."""
    age = sample.moment.ages.get(meter)
    due = next(
        (one.age for need in sample.assessment.needs for one in need.limits if one.meter == meter), None
    )
    return None if age is None or due is None else age - (due - limit)


def shares_chart(stretch: Stretch, limits: Mapping[Meter, float]) -> Chart | None:
    """None if no meter with a limit has been read."""

    def share(meter: Meter, sample: Sample) -> float | None:
        count = used(meter, limits[meter], sample)
        return None if count is None else count / limits[meter]

    def highest(sample: Sample) -> float | None:
        return max((one for meter in limits if (one := share(meter, sample)) is not None), default=None)

    read = [meter for meter in limits if share(meter, stretch.now) is not None]
    if not read:
        return None
    lines = [stretch.line(f"Of {amount(limits[meter], meter)}", partial(share, meter)) for meter in read]
    several = len(limits) > 1
    return Chart(
        title="How much of each limit is used" if several else "How much of the limit is used",
        reading=f"Work is due when {'the first line' if several else 'the line'} reaches 100%. "
        "The count starts again once the work is done.",
        x=stretch.axis(),
        y=Axis("Limit used", low=0, percent=True),
        series=(*lines, *stretch.marks(highest), stretch.present(highest(stretch.now))),
        rules=[Rule("Limit", "y", 1.0), *stretch.rules()],
    )


def path_chart(stretch: Stretch, policy: TwoScale) -> Chart | None:
    """The present part's way across the meters of a policy that has a limit. None until both are read."""
    first, second = policy.settings.meters
    life: list[tuple[float, float]] = []
    for sample in stretch.samples:
        ages = sample.moment.ages
        if sample.deed in ("breakdown", "replacement"):
            life.clear()
        elif first in ages and second in ages:
            life.append((ages[first], ages[second]))
    if not life:
        return None
    chart = region_chart(policy, {"Latest": [("Latest", *life[-1])]})
    latest = chart.series[-1]
    x, y = (
        [age * (shown[0] or 0.0) / (ages[-1] or 1.0) for age in ages]
        for ages, shown in zip(zip(*life, strict=True), (latest.x, latest.y), strict=True)
    )
    across, up = (
        replace(axis, high=min(axis.high or inf, 1.2 * max(filter(None, values), default=inf)))
        for axis, values in ((chart.x, [*x, *chart.series[0].x]), (chart.y, [*y, *chart.series[0].y]))
    )
    return replace(
        chart,
        x=across,
        y=up,
        title=f"{first.capitalize()} and {second} against their limits",
        reading="The part moves up and right as it works, and is due when it leaves the shaded region.",
        series=(
            Series("This part", x, y),
            *chart.series[:2],
            Marks("Latest", latest.x, latest.y, "points", symbol="diamond"),
        ),
    )
