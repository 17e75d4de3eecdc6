"""One part's vibration, and when it is expected to fail."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from haulwatch.charts.stretch import Stretch
from haulwatch.charts.svg import Marks
from policies.explaining.chart import Axis, Chart, Rule, Series

Reading = tuple[float, float]
"""A place on the part's meter, and the level there."""

_BUCKETS = 300


def extremes(readings: Sequence[Reading]) -> Sequence[Reading]:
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
    stretch: Stretch, readings: Sequence[Reading], level: tuple[str, float] | None = None
) -> Chart:
    shown = extremes(readings)
    x, y = zip(*shown, strict=True)
    labels = [f"{rms:.3g} at {stretch.place(at)}" for at, rms in shown] if shown is readings else ()
    series: list[Series] = [Marks("Reading", x, y, "points", labels), *stretch.marks(lambda _: 0.0)]
    rules = [Rule(f"{level[0]}, {level[1]:g}", "y", level[1])] if level else []
    reading, end = "Each dot is a reading. Work done on the part is marked along the bottom.", None
    if life := stretch.now.assessment.figures.get("residual_life"):
        low, median, high = (stretch.end + life[key] for key in ("p05", "p50", "p95"))
        rules += [Rule("Failure likely in here (90% band)", "x", low, high)]
        series.append(Marks("Even odds of failure by here", [median], [0.0], "points", symbol="target"))
        reading += " If it is left to run, the model expects it to fail within the shaded band."
        end = stretch.ahead(high)
    if shown is not readings:
        reading += f" Of {len(readings):,} readings, the highest and lowest of each short run are drawn."
    return Chart(
        title="Vibration",
        reading=reading,
        x=stretch.axis(end),
        y=Axis("Vibration (rms)", low=0),
        series=(*series, stretch.present(0.0)),
        rules=[*rules, *stretch.rules()],
    )
