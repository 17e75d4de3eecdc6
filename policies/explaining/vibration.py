"""One part's vibration, and the life that it was thought to have left."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

from policies.explaining.chart import Axis, Chart, Reference, Series, band, meter_scale
from policies.explaining.explainer import MOST_ASSETS
from policies.explaining.history import DuePoint, PartHistory
from policies.settings import Meter
from policies.wording import amount

_BUCKETS = 300

_T = TypeVar("_T")


class LifeLeft(NamedTuple):
    """As forecast at one age."""

    age: float
    low: float
    median: float
    high: float


def spread(ranked: Sequence[_T]) -> list[_T]:
    """A few, evenly from the first to the last, so that none is picked for looking good."""
    places = {(len(ranked) - 1) * step // (MOST_ASSETS - 1) for step in range(MOST_ASSETS) if ranked}
    return [ranked[place] for place in sorted(places)]


def _extremes(readings: Sequence[tuple[float, float]]) -> Sequence[tuple[float, float]]:
    """The lowest and highest of each short run, and the last: no peak is lost."""
    if len(readings) <= 2 * _BUCKETS:
        return readings
    start, span = readings[0][0], readings[-1][0] - readings[0][0] or 1.0
    kept = {readings[-1]}
    for _, bucket in groupby(readings, lambda one: int((one[0] - start) / span * _BUCKETS)):
        run = list(bucket)
        kept.update((min(run, key=itemgetter(1)), max(run, key=itemgetter(1))))
    return sorted(kept)


def vibration_chart(
    history: PartHistory, level: tuple[str, float] | None, left: LifeLeft | None = None
) -> Chart | str:
    """With a named level across it. Without a reading, a note that says so."""
    if not (readings := history.readings):
        return "No vibration reading is on record, so nothing can warn of a failure; check the sensor."
    shown = _extremes(readings)
    x, y = zip(*shown, strict=True)
    labels = [f"{rms:.3g} at {history.place(at)}" for at, rms in shown] if shown is readings else ()
    series = [Series("Reading", x, y, "points", labels, symbol="dot"), *history.marks(lambda _: 0.0)]
    references = [Reference(f"{level[0]}, {level[1]:g}", "y", level[1])] if level else []
    guide, end = "Each dot is a reading. Work done on the part is marked along the bottom.", None
    if x[-1] < history.end:
        references.append(Reference("Now", "x", history.end, faint=True))
    if left:
        low, median, high = (history.end + life for life in (left.low, left.median, left.high))
        references += [Reference("Failure likely in here (90% band)", "x", low, high)]
        series.append(Series("Even odds of failure by here", [median], [0.0], "points"))
        guide += " If it is left to run, the model expects it to fail within the shaded band."
        end = history.ahead(high, max((1.1 * (at - history.end) for _, at in history.dues), default=0.0))
    for due, at in history.dues:
        # Level with the last reading by then.
        _, rms = readings[max(bisect_right(readings, at, key=itemgetter(0)) - 1, 0)]
        series.append(due.mark(at, rms, history.place(at)))
    at, rms = readings[-1]
    series.append(
        Series(
            "Latest", [at], [rms], "points", [f"Latest: {rms:.3g} at {history.place(at)}"], symbol="diamond"
        )
    )
    if shown is not readings:
        guide += f" Of {len(readings):,} readings, the highest and lowest of each short run are drawn."
    return Chart(
        title="Vibration",
        guide=guide,
        x=history.axis(end),
        y=Axis("Vibration (rms)", low=0),
        series=series,
        references=[*references, *history.swap_lines()],
    )


def residual_life_chart(
    asset: str,
    meter: Meter,
    forecasts: Sequence[LifeLeft],
    *,
    failed_at: float | None = None,
    ordered_at: float | None = None,
    dues: Sequence[tuple[DuePoint, float]] = (),
    coverage: float = 0.9,
    remark: str = "",
) -> Chart:
    """Each due point comes with the part's age there."""
    ages, low, median, high = zip(*forecasts, strict=True)
    scale = meter_scale(meter, max(ages[-1], failed_at or 0))
    x, name = scale.of(ages), f"{coverage:.0%} band"
    series = [
        band(name, x, scale.of(low), scale.of(high))
        if ages[0] < ages[-1]
        else Series(name, x[-1:] * 2, scale.of([low[-1], high[-1]]), "dotted_line"),
        Series("Forecast (median)", x, scale.of(median), "line" if len(x) > 1 else "points"),
    ]
    guide = "The life that the vibration so far suggested was left, at each age."
    if failed_at is not None:
        series.append(
            Series("True life left", scale.of([ages[0], failed_at]), scale.of([failed_at - ages[0], 0]))
        )
        guide += " A good forecast has the true line inside its band, above all near the end."
    else:
        guide += " This part was not seen to fail, so its true life is unknown."
    shown = [age for age in (ages[0], ages[-1], failed_at, ordered_at) if age is not None]
    for due, age in dues:
        series.append(due.mark(age / scale.size, 0.0, f"age {amount(age, meter)}"))
        shown.append(age)
    first, last = min(shown) / scale.size, max(shown) / scale.size
    margin = 0.02 * (last - first or last or 1)
    return Chart(
        title=f"Residual life over time: {asset}",
        guide=f"{guide} {remark}".strip(),
        x=Axis(f"Age ({scale.unit})", first - margin, last + margin),
        y=Axis(f"Life left ({scale.unit})", low=0),
        series=series,
        references=[] if ordered_at is None else [Reference("Order raised", "x", ordered_at / scale.size)],
    )
