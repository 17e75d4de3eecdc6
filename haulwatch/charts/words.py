"""A chart for those who cannot see it, or who want its figures."""

from policies.explaining.chart import Axis, Chart, Series, date_at
from policies.findings import Listing
from policies.wording import number

_MOST_ROWS = 12


def summary(chart: Chart) -> str:
    parts = [chart.title]
    for series in chart.series:
        if series.kind != "area" and (points := _points(series)):
            x, y = points[-1]
            count = f"{len(points):,} points, the last " * (series.kind == "points" and len(points) > 1)
            ends = "ends at " * (series.kind != "points")
            parts.append(f"{series.name}: {count}{ends}{_value(chart.y, y)} at {_value(chart.x, x)}")
    return ". ".join([*parts, *dict.fromkeys(one.name for one in chart.references)]) + "."


def listing(chart: Chart) -> Listing:
    """The latest of each kind of point, and an even sample of each line or outline."""
    rows = []
    for series in chart.series:
        points = _points(series)
        if series.kind == "points":
            points = points[-_MOST_ROWS:]
        else:
            points = points[:: -(len(points) // _MOST_ROWS + 1)][::-1]
        rows += [(series.name, _value(chart.x, x), _value(chart.y, y)) for x, y in points]
    named = {one.name: one for one in chart.references if not one.caption}
    numbered = [one for one in chart.references if one.caption][-_MOST_ROWS:]
    for name, one in (named | {f"{one.name} {one.caption}": one for one in numbered}).items():
        if one.axis == "y":
            rows.append((name, "", _value(chart.y, one.at)))
        else:
            ends = (_value(chart.x, end) for end in (one.at, one.until) if end is not None)
            rows.append((name, " to ".join(ends), ""))
    return Listing(("What", chart.x.title, chart.y.title), tuple(rows))


def _points(series: Series) -> list[tuple[float, float]]:
    pairs = zip(series.x, series.y, strict=True)
    return [(x, y) for x, y in pairs if x is not None and y is not None]


def _value(axis: Axis, value: float) -> str:
    if axis.zone:
        return date_at(value, axis.zone)
    return f"{value:.0%}" if axis.percent else number(value)
