"""The life that one part was thought to have left, reading by reading."""

from collections.abc import Sequence
from typing import NamedTuple

from haulwatch.charts.scales import meter_scale
from policies.explaining.chart import Axis, Chart, Rule, Series, band
from policies.settings import Meter


class Forecast(NamedTuple):
    age: float
    low: float
    median: float
    high: float


def residual_life_chart(
    asset: str,
    meter: Meter,
    forecasts: Sequence[Forecast],
    *,
    failed_at: float | None = None,
    ordered_at: float | None = None,
    coverage: float = 0.9,
    remark: str = "",
) -> Chart:
    ages, low, median, high = zip(*forecasts, strict=True)
    scale = meter_scale(meter, max(ages[-1], failed_at or 0))
    x, name = scale.of(ages), f"{coverage:.0%} band"
    series = [
        band(name, x, scale.of(low), scale.of(high))
        if ages[0] < ages[-1]
        else Series(name, x[-1:] * 2, scale.of([low[-1], high[-1]]), "dotted_line"),
        Series("Forecast (median)", x, scale.of(median), "line" if len(x) > 1 else "points"),
    ]
    reading = "The life that the vibration so far suggested was left, at each age."
    if failed_at is not None:
        series.append(
            Series("True life left", scale.of([ages[0], failed_at]), scale.of([failed_at - ages[0], 0]))
        )
        reading += " A good forecast has the true line inside its band, above all near the end."
    else:
        reading += " This part was not seen to fail, so its true life is unknown."
    first = min(ages[0], ages[0] if ordered_at is None else ordered_at) / scale.size
    last = max(ages[-1], failed_at or 0, ordered_at or 0) / scale.size
    margin = 0.02 * (last - first or last or 1)
    return Chart(
        title=f"Residual life over time: {asset}",
        reading=f"{reading} {remark}".strip(),
        x=Axis(f"Age ({scale.unit})", first - margin, last + margin),
        y=Axis(f"Life left ({scale.unit})", low=0),
        series=series,
        rules=[] if ordered_at is None else [Rule("Order raised", "x", ordered_at / scale.size)],
    )
