"""From a chart to SVG that needs no script and no inline style. A stylesheet gives the classes their look."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import isfinite
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from haulwatch.charts.ticks import Ruler, ruler
from policies.explaining.chart import Chart, Rule, Series

_WIDTH, _HEIGHT = 680, 290
_TOP, _RIGHT, _BOTTOM = 16, 18, 46
_LETTER = 7  # The width of a digit.
_CROWD = 60
_LINES = 5

SYMBOLS = {
    "dot": "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "ring": "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
    "cross": "M-4.5-4.5l9 9m0-9l-9 9",
    "crossed-box": "M-5.5-5.5h11v11h-11zl11 11m0-11l-11 11",
    "box": "M-4.5-4.5h9v9h-9z",
    "triangle": "M0-6l6 10.5h-12z",
    # It points from above, since a replacement often shares its place.
    "wedge": "M0-7l6-10h-12z",
    "diamond": "M0-7l7 7l-7 7l-7-7z",
    "target": "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0M-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
}


class Marks(Series, frozen=True):
    """Points whose symbol means the same in every chart."""

    symbol: str = "dot"


class Projection(Series, frozen=True):
    """A line that has yet to happen."""


class Down(Rule, frozen=True):
    """One of many, and so drawn faintly."""


class Drawing(NamedTuple):
    svg: str
    key: list[tuple[str, str]]
    """A small SVG of each thing drawn, with its name as plain text."""


def draw(chart: Chart, description: str) -> Drawing:
    def values(axis: str) -> Iterator[float]:
        found = [value for series in chart.series for value in getattr(series, axis)]
        found += [end for rule in chart.rules if rule.axis == axis for end in (rule.at, rule.until)]
        return (value for value in found if value is not None and isfinite(value))

    y = ruler(chart.y, list(values("y")), 5, rounded=True)
    x = ruler(chart.x, list(values("x")), 6, rounded=False)
    left = 32 + _LETTER * max((len(label) for _, label in y.ticks), default=0)
    wide, high = _WIDTH - left - _RIGHT, _HEIGHT - _TOP - _BOTTOM
    root = Element("svg", {"viewBox": f"0 0 {_WIDTH} {_HEIGHT}", "role": "img", "aria-label": description})
    root.set("class", "plot")
    frame = _add(root, "g", "", transform=f"translate({left} {_TOP})")
    for value, label in y.ticks:
        level = high * (1 - y.share(value))
        _add(frame, "path", "grid", d=f"M0 {level:.1f}H{wide}")
        _add(frame, "text", "tick y", x=-7, y=level, dy=4).text = label
    for value, label in x.ticks:
        across = wide * x.share(value)
        _add(frame, "path", "axis", d=f"M{across:.1f} {high}v5")
        if across + len(label) * _LETTER / 2 < wide + _RIGHT:
            _add(frame, "text", "tick x", x=across, y=high, dy=19).text = label
    _add(frame, "path", "axis", d=f"M0 0V{high}H{wide}")
    _add(frame, "text", "title", x=wide / 2, y=high + 40).text = chart.x.title
    _add(root, "text", "title", transform=f"translate(13 {_TOP + high / 2}) rotate(-90)").text = chart.y.title
    # An inner svg clips lines that leave the axes. Symbols go outside it, to show whole at the edge.
    plot = _Plot(_add(frame, "svg", "", width=wide, height=high), frame, x, y, wide, high)
    key: dict[str, str] = {}
    lines = 0
    for rule in chart.rules:
        key[rule.name] = plot.rule(rule)
    rules = list(key)
    for series in chart.series:
        if series.kind in ("points", "chosen"):
            key[series.name] = plot.points(series)
        elif series.kind == "area" or isinstance(series, Projection):
            key[series.name] = plot.line(series, "area" if series.kind == "area" else "line ahead")
        else:
            key[series.name] = plot.line(series, f"line line-{lines % _LINES}")
            lines += 1
    names = sorted(key, key=rules.__contains__)
    return Drawing(tostring(root, "unicode"), [(key[name], name) for name in names])


class _Plot(NamedTuple):
    """Each method draws one thing, and returns its picture for the key."""

    clipped: Element
    above: Element
    x: Ruler
    y: Ruler
    wide: float
    high: float

    def places(self, series: Series) -> list[tuple[float, float] | None]:
        return [
            None
            if x is None or y is None or not isfinite(x + y)
            else (self.wide * self.x.share(x), self.high * (1 - self.y.share(y)))
            for x, y in zip(series.x, series.y, strict=True)
        ]

    def line(self, series: Series, look: str) -> str:
        runs = (list(run) for known, run in groupby(self.places(series), bool) if known)
        path = "".join(_path([place for place in run if place], series.kind == "steps") for run in runs)
        _add(self.clipped, "path", look, d=path)
        return _swatch(look, "M-13-6h26v12h-26z" if look == "area" else "M-13 0h26")

    def points(self, series: Series) -> str:
        symbol = (
            series.symbol if isinstance(series, Marks) else "diamond" if series.kind == "chosen" else "dot"
        )
        size = " scale(.7)" * (len(series.x) > _CROWD)
        group = _add(self.above, "g", f"mark {symbol}")
        for place, label in zip(self.places(series), series.labels or [""] * len(series.x), strict=True):
            if place and -1 <= place[0] <= self.wide + 1 and -1 <= place[1] <= self.high + 1:
                moved = f"translate({place[0]:.1f} {place[1]:.1f}){size}"
                mark = _add(group, "path", "", d=SYMBOLS[symbol], transform=moved)
                if label:
                    SubElement(mark, "title").text = label
        return _swatch(f"mark {symbol}", SYMBOLS[symbol], -12 * (symbol == "wedge"))

    def rule(self, rule: Rule) -> str:
        if rule.axis == "y":
            _add(
                self.clipped,
                "path",
                "limit",
                d=f"M0 {self.high * (1 - self.y.share(rule.at)):.1f}H{self.wide}",
            )
            return _swatch("limit", "M-13 0h26")
        start = self.wide * self.x.share(rule.at)
        if rule.until is not None:
            end = max(self.wide * self.x.share(rule.until), start + 2)
            _add(self.clipped, "path", "stretch", d=f"M{start:.1f}-2V{self.high + 2}H{end:.1f}V-2z")
            return _swatch("stretch", "M-13-6h26v12h-26z")
        look = "down" if isinstance(rule, Down) else "moment"
        _add(self.clipped, "path", look, d=f"M{start:.1f} 0V{self.high}")
        return _swatch(look, "M0-8v16")


def _path(places: Sequence[tuple[float, float]], steps: bool) -> str:
    joint = "H{:.1f}V{:.1f}" if steps else "L{:.1f} {:.1f}"
    return "M{:.1f} {:.1f}".format(*places[0]) + "".join(joint.format(*place) for place in places[1:])


def _swatch(look: str, path: str, middle: int = 0) -> str:
    root = Element("svg", {"viewBox": f"-14 {middle - 9} 28 18", "class": "swatch", "aria-hidden": "true"})
    _add(root, "path", look, d=path)
    return tostring(root, "unicode")


def _add(parent: Element, tag: str, look: str, **given: str | float) -> Element:
    shown = {key: value if isinstance(value, str) else f"{value:.1f}" for key, value in given.items()}
    return SubElement(parent, tag, shown | ({"class": look} if look else {}))
