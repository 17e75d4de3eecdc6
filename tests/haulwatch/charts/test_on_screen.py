"""Every chart of the page and the report, as a phone and a desk show it."""

from pathlib import Path

import pytest

from haulwatch.web.page.asset import chart_cache
from tests.fleets import EXAMPLE_FILES
from tests.haulwatch.web.api.conftest import start  # noqa: F401

FAULTS = """figures => figures.flatMap(figure => {
  const faults = [], box = one => one.getBoundingClientRect();
  const pictures = [...figure.querySelectorAll(":scope > svg")].filter(one => box(one).width);
  if (pictures.length != 1) return [`${pictures.length} pictures`];
  const frame = box(pictures[0]);
  const texts = [...pictures[0].querySelectorAll("text")].filter(one => box(one).width);
  if (frame.left < 0 || frame.right > innerWidth || figure.scrollWidth > figure.clientWidth) {
    faults.push("cut");
  }
  if (pictures[0].querySelectorAll(".tick.x").length < 2) faults.push("no scale");
  texts.forEach((text, place) => {
    const own = box(text), {a, b} = text.getScreenCTM(), words = text.textContent;
    if (parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b) < 11) faults.push(`small: ${words}`);
    if (own.left < frame.left - 1 || own.right > frame.right + 1) faults.push(`outside: ${words}`);
    for (const other of texts.slice(0, place).map(box)) {
      const across = Math.min(own.right, other.right) - Math.max(own.left, other.left);
      if (across > 1 && Math.min(own.bottom, other.bottom) - Math.max(own.top, other.top) > 4) {
        faults.push(`overlaps: ${words}`);
      }
    }
  });
  return faults.map(fault => `${figure.querySelector("h3").textContent}: ${fault}`);
})"""


def assert_whole_and_legible(page, least):
    assert page.locator("figure").count() >= least
    for width in (360, 400, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator("figure").evaluate_all(FAULTS) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_an_assets_charts_are_whole_and_legible(start, page, monkeypatch):  # noqa: F811
    monkeypatch.setattr(chart_cache, "PATIENCE", 30)
    fleet = (EXAMPLE_FILES / "demo.toml").read_text()
    fleet += '[[component]]\nname = "hose"\npolicy = "fixed"\nmeter = "calendar"\n'
    fleet += 'limits = { calendar = "90 days" }'
    service = start(fleet, wall_clock=False)
    events = [
        {"type": "vibration", "asset": "T1", "component": "wheel_bearing", "rms": 5 + max(year - 20, 0) * 3}
        | {"hours": 2500 * year, "cycles": 3000 * year, "time": f"{2000 + year}-01-01T00:00:00Z"}
        for year in range(25)
    ]
    service.post("/v1/events", events)
    page.goto(f"{service.address}/asset?name=T1")
    page.locator("details:has(table)").evaluate_all("all => all.forEach(one => one.open = true)")
    assert_whole_and_legible(page, 8)
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.locator("figure:has-text('Each dot is a reading') .diamond path:visible").count() == 1
    assert page.locator(".line-number:visible").count() > 5


@pytest.mark.parametrize(
    "command",
    ["plan demo.toml", "plan lease.toml", "fit engines.csv", "backtest --fleet engines.toml --budget 0.1"],
)
def test_a_reports_charts_are_whole_and_legible(run, page, command):
    words = [EXAMPLE_FILES / word if word.endswith((".toml", ".csv")) else word for word in command.split()]
    run([*words, "--report", "out.html"])
    page.goto(Path("out.html").resolve().as_uri())
    assert_whole_and_legible(page, 1)
