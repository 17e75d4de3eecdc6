import re
from itertools import pairwise
from xml.etree.ElementTree import fromstring

import pytest

from haulwatch.charts.svg import draw
from policies.explaining.chart import Axis, Chart, Reference, Series


def test_text_in_a_chart_stays_text():
    text = '</title><script>alert("&")</script>'
    series = [Series(text, [0, 1], [0, 1]), Series(text, [1], [1], "points", [text])]
    chart = Chart(
        title=text, guide="", x=Axis(text), y=Axis(text), series=series, references=[Reference(text, "y", 1)]
    )
    root = fromstring(draw(chart, text).svg.splitlines()[0])
    assert {node.tag for node in root.iter()} == {"svg", "g", "path", "text", "title"}
    assert root.get("aria-label") == root.find(".//title").text == text


def drawn(*series, y=None):
    chart = Chart(title="", guide="", x=Axis("", 0, 10), y=y or Axis("", 0, 1, percent=True), series=series)
    drawing = draw(chart, "", detailed=True)
    return fromstring(drawing.svg.splitlines()[0]), drawing.key


def test_a_row_has_its_name_its_caption_and_a_bar_between_the_ends_of_its_interval():
    series = Series("Cost", [5, 8], [0, 1], "points", captions=["five", "eight"], intervals=[(4, 6), (2, 10)])
    root, key = drawn(series, y=Axis("", rows=["Upper", "Lower"]))
    ticks = {one.text: float(one.get("x")) for one in root.findall(".//*[@class='tick x']")}
    rows = {one.text: float(one.get("y")) for one in root.findall(".//*[@class='tick y']")}
    bar = root.findall(".//*[@class='interval']")[1].get("d")
    left, top, right = map(float, re.fullmatch(r"M(.+) (.+)v8m0-4H(.+)m0-4v8", bar).groups())
    assert (left, top + 4, right) == pytest.approx((ticks["2"], rows["Lower"], ticks["10"]), abs=0.1)
    assert rows["Upper"] < rows["Lower"] and not key
    caption = root.findall(".//*[@class='caption']")[1]
    assert (caption.text, float(caption.get("x"))) == ("eight", ticks["8"])


def test_series_of_points_differ_by_shape_and_not_only_by_colour():
    _, key = drawn(*(Series(str(n), [n], [0.5], "points" if n else "chosen") for n in range(7)))
    assert len({fromstring(swatch)[0].get("d") for swatch, _ in key}) == 7


def test_a_line_gives_its_values_on_hover_and_none_in_a_gap():
    root, _ = drawn(Series("Up\0\udc80", [1, 2, 3.25], [0.99512, None, 0.5]))
    assert [one.text for one in root.iter("title")] == ["Up  : 1; 99.512%", "Up  : 3.25; 50%"]


def test_of_numbers_too_close_to_read_the_last_is_kept():
    downs = [Reference("Down", "x", n, faint=True, caption=str(n)) for n in range(101, 180)]
    chart = Chart(title="", guide="", x=Axis(""), y=Axis(""), series=(), references=downs)
    for picture in draw(chart, "").svg.splitlines():
        numbers = {
            one.text: float(one.get("x")) for one in fromstring(picture).findall(".//*[@class='line-number']")
        }
        assert "179" in numbers and min(b - a for a, b in pairwise(sorted(numbers.values()))) > 21
