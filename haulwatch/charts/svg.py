"""From a chart to SVG that needs no script and no inline style. `charts.css` gives the classes their look."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, groupby
from math import isfinite
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from haulwatch.charts.ticks import Ruler, ruler
from policies.explaining.chart import Axis, Chart, Reference, Series

STYLESHEET = Path(__file__).with_name("charts.css")

_TOP, _BOTTOM = 20, 46
_LETTER = 7  # The width of a digit.
_CROWD = 60
_LINES = 6

_SYMBOLS = {
    "dot": "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "disc": "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "ring": "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
    "cross": "M-4.5-4.5l9 9m0-9l-9 9",
    "crossed-box": "M-5.5-5.5h11v11h-11zl11 11m0-11l-11 11",
    "box": "M-4.5-4.5h9v9h-9z",
    "triangle": "M0-6l6 10.5h-12z",
    # It points from above, since a replacement often shares its place.
    "wedge": "M0-7l6-10h-12z",
    "diamond": "M0-7l7 7l-7 7l-7-7z",
    "target": "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0M-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
}


class _Layout(NamedTuple):
    look: str
    width: int
    right: int
    """The margin."""
    height: int
    """Of the plot, unless it has rows."""
    row: int
    longest_row_name: int


_WIDE = _Layout("plot", 680, 18, 228, 46, 48)
# Scaled down to a phone, the wide layout's text would be too small to read.
_NARROW = _Layout("narrow-plot", 320, 12, 200, 58, 44)


class Drawing(NamedTuple):
    chart: Chart
    svg: str
    """A wide and a narrow picture, one to a line. The stylesheet shows the one that suits the figure."""
    key: list[tuple[str, str]]
    """A small SVG of each thing drawn, with its name as plain text. Named rows need none."""


def draw(chart: Chart, description: str, detailed: bool = False) -> Drawing:
    """`detailed` is for a chart with no table of its values: a full grid, and every value on hover."""
    wide, key = _picture(chart, description, _WIDE, detailed)
    narrow, _ = _picture(chart, description, _NARROW, detailed)
    return Drawing(chart, f"{wide}\n{narrow}", [] if chart.y.rows else key)


def _picture(
    chart: Chart, description: str, layout: _Layout, detailed: bool
) -> tuple[str, list[tuple[str, str]]]:
    def values(axis: str) -> list[float]:
        found = [value for series in chart.series for value in getattr(series, axis)]
        found += [end for one in chart.references if one.axis == axis for end in (one.at, one.until)]
        found += [end for series in chart.series for ends in series.intervals for end in ends if axis == "x"]
        return [value for value in found if value is not None and isfinite(value)]

    narrow = layout is _NARROW
    x, y = (
        ruler(chart.x, values("x"), 5 if narrow else 8 if detailed else 6, rounded=False),
        ruler(chart.y, values("y"), 5, rounded=True),
    )
    ticks = [(value, _shortened(label, layout.longest_row_name)) for value, label in y.ticks]
    left = 32 * bool(chart.y.title) + _LETTER * max((len(label) for _, label in ticks), default=0)
    # Names beside their rows would leave no room for the plot, so they go above.
    names_above = narrow and bool(chart.y.rows)
    left = layout.right if names_above else left
    wide, high = layout.width - left - layout.right, layout.row * len(chart.y.rows) or layout.height
    box = f"0 0 {layout.width} {_TOP + high + _BOTTOM}"
    root = Element("svg", {"class": layout.look, "viewBox": box, "role": "img"})
    root.set("aria-label", _printable(description))
    frame = _add(root, "g", transform=f"translate({left} {_TOP})")
    for value, _ in x.ticks:
        across = wide * x.share(value)
        if detailed:
            _add(frame, "path", "grid", d=f"M{across:.1f} 0V{high}")
        _add(frame, "path", "axis", d=f"M{across:.1f} {high}v5")
    for value, _ in ticks:
        _add(frame, "path", "grid", d=f"M0 {high * (1 - y.share(value)):.1f}H{wide}")

    def apart(labels: Iterable[tuple[float, str]]) -> Iterator[tuple[float, str]]:
        """Those that fit in the picture without touching, with their places. The last have first choice."""
        room = wide + layout.right + _LETTER / 2
        for value, label in sorted(labels, reverse=True):
            across, half = wide * x.share(value), _LETTER * (len(label) + 1) / 2
            if -1 <= across <= wide + 1 and half - left <= across <= room - half:
                room = across - half
                yield across, label

    for across, label in reversed(list(apart(x.ticks))):
        _add(frame, "text", "tick x", label, x=across, y=high, dy=19)
    for across, label in apart((one.at, one.caption) for one in chart.references if one.caption):
        _add(frame, "text", "line-number", label, x=across, y=-6)
    _add(frame, "path", "axis", d=f"M0 0V{high}H{wide}")
    _add(
        frame, "text", "title", chart.x.title, x=layout.width / 2 - left if narrow else wide / 2, y=high + 40
    )
    _add(root, "text", "title", chart.y.title, transform=f"translate(13 {_TOP + high / 2}) rotate(-90)")
    # An inner svg clips lines that leave the axes. Symbols go outside it, to show whole at the edge.
    plot = _Plot(
        chart,
        detailed and not narrow,
        not narrow,
        _add(frame, "svg", width=wide, height=high),
        frame,
        x,
        y,
        wide,
        high,
    )
    references = {one.name: plot.reference(one) for one in chart.references}
    looks = {
        "line": cycle(f"line line-{place}" for place in range(_LINES)),
        "points": cycle(("disc", "cross", "triangle", "box", "ring", "crossed-box")),
        "chosen": cycle(("diamond", "target", "ring")),
        "projection": cycle(("line ahead",)),
        "area": cycle(("area",)),
    }
    key = {}
    for series in chart.series:
        look: str = series.symbol or next(looks.get(series.kind, looks["line"]))
        key[series.name] = (plot.points if look in _SYMBOLS else plot.line)(series, look)
    for value, label in ticks:
        look, across, down = ("row-name", 5, -26) if names_above else ("tick y", -7, 4)
        _add(frame, "text", look, label, x=across, y=high * (1 - y.share(value)), dy=down)
    return tostring(root, "unicode"), [(swatch, name) for name, swatch in (key | references).items()]


class _Plot(NamedTuple):
    """`line`, `points` and `reference` each draw one thing, and return its swatch for the key."""

    chart: Chart
    detailed: bool
    hovered: bool
    """A phone cannot hover, so its picture is spared the labels."""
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
        if series.kind == "dotted_line":
            self._marks(series, f"{look} joint", "dot")
        elif self.detailed and series.kind != "area":
            self._marks(series, f"{look} joint on-hover", "dot")
        return _swatch(look, "M-13-6h26v12h-26z" if series.kind == "area" else "M-13 0h26")

    def points(self, series: Series, symbol: str) -> str:
        for place, ends in zip(self.places(series), series.intervals, strict=False):
            if place:
                low, high = (self.wide * self.x.share(end) for end in ends)
                bar = f"M{low:.1f} {place[1] - 4:.1f}v8m0-4H{high:.1f}m0-4v8"
                _add(self.clipped, "path", "interval", d=bar)
        self._marks(series, f"mark {symbol}", symbol)
        return _swatch(f"mark {symbol}", _SYMBOLS[symbol], -12 * (symbol == "wedge"))

    def reference(self, one: Reference) -> str:
        if one.axis == "y":
            level = self.high * (1 - self.y.share(one.at))
            _add(self.clipped, "path", "limit", d=f"M0 {level:.1f}H{self.wide}")
            return _swatch("limit", "M-13 0h26")
        start = self.wide * self.x.share(one.at)
        if one.until is not None:
            end = max(self.wide * self.x.share(one.until), start + 2)
            _add(self.clipped, "path", "range", d=f"M{start:.1f}-2V{self.high + 2}H{end:.1f}V-2z")
            return _swatch("range", "M-13-6h26v12h-26z")
        look = "faint" if one.faint else "moment"
        _add(self.clipped, "path", look, d=f"M{start:.1f} 0V{self.high}")
        return _swatch(look, "M0-8v16")

    def _marks(self, series: Series, look: str, symbol: str) -> None:
        group, size = _add(self.above, "g", look), " scale(.7)" * (len(series.x) > _CROWD)
        for at, place in enumerate(self.places(series)):
            if not (place and -1 <= place[0] <= self.wide + 1 and -1 <= place[1] <= self.high + 1):
                continue
            moved = f"translate({place[0]:.1f} {place[1]:.1f}){size}"
            mark = _add(group, "path", d=_SYMBOLS[symbol], transform=moved)
            label = series.labels[at] if series.labels else ""
            if self.detailed:
                values = _exact(self.chart.x, series.x[at]), _exact(self.chart.y, series.y[at])
                label = f"{label or series.name}: {'; '.join(filter(None, values))}"
            if label and self.hovered:
                _add(mark, "title", text=label)
            if series.captions:
                _add(self.above, "text", "caption", series.captions[at], x=place[0], y=place[1] - 11)


def _exact(axis: Axis, value: float | None) -> str:
    if value is None or axis.rows:
        return ""
    return f"{100 * value:.6g}%" if axis.percent else f"{float(f'{value:.5g}'):,.15g}"


def _shortened(name: str, longest: int) -> str:
    half = longest // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[1 - half :]}"


def _printable(text: str) -> str:
    """Neither control codes nor lone surrogates may stand in a page."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _path(places: Sequence[tuple[float, float]], steps: bool) -> str:
    joint = "H{:.1f}V{:.1f}" if steps else "L{:.1f} {:.1f}"
    return "M{:.1f} {:.1f}".format(*places[0]) + "".join(joint.format(*place) for place in places[1:])


def _swatch(look: str, path: str, middle: int = 0) -> str:
    root = Element("svg", {"viewBox": f"-14 {middle - 9} 28 18", "class": "swatch", "aria-hidden": "true"})
    _add(root, "path", look, d=path)
    return tostring(root, "unicode")


def _add(parent: Element, tag: str, look: str = "", text: str = "", **given: str | float) -> Element:
    shown = {key: value if isinstance(value, str) else f"{value:.1f}" for key, value in given.items()}
    child = SubElement(parent, tag, shown | ({"class": look} if look else {}))
    child.text = _printable(text)
    return child
