import re
import threading
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import pytest

from agent.fleet.reader import read_fleet
from agent.ledger.ledger import Ledger
from agent.ledger.retention import prune_some
from haulwatch.web.page.asset import chart_cache
from tests.browser import browser, page  # noqa: F401
from tests.fleets import EXAMPLE_FILES
from tests.haulwatch.web.api.conftest import start  # noqa: F401

NAME = '<img src=x onerror=alert(1)>"&/#?%7B'
PART = "</svg><script>alert(2)</script>"
FLEET = f"""
[[component]]
name = "{PART}"
assets = ["<*"]
policy = "dynamic"
threshold = 800
lead = 100
model = {{ repair = "ara", shape = 2, scale = 1000, theta = 0.25 }}
"""
START = datetime(2024, 1, 1, tzinfo=UTC)


def event(hours, type="usage", clock=None, **more):
    time = {} if clock is None else {"time": (START + timedelta(hours=clock)).isoformat()}
    return {"type": type, "asset": NAME, "hours": hours, **time, **more}


@pytest.fixture
def visit(start, page, monkeypatch):  # noqa: F811
    """Serves these events, and opens the asset's page."""
    monkeypatch.setattr(chart_cache, "PATIENCE", 30)

    def opened(*events, fleet=FLEET, **settings):
        opened.service = start(fleet, wall_clock=False, **settings)
        opened.service.post("/v1/events", list(events))
        opened.go()
        return page

    opened.go = lambda path="/asset", **query: page.goto(
        f"{opened.service.address}{path}?{urlencode({'name': NAME} | query)}"
    )
    return opened


def fact(tab, name):
    return " ".join(tab.locator(f".facts div:has(dt:text-is('{name}')) dd").first.inner_text().split())


def on_axes(tab, selector):
    """Where the middle of a shape lies on the screen, read off the ticks as a person would."""

    def middles(found):
        return tab.locator(found).evaluate_all(
            "all => all.map(e => (b => [b.x + b.width / 2, b.y + b.height / 2])(e.getBoundingClientRect()))"
        )

    place, found = middles(f".plot {selector}")[0], []
    for index, (axis, lines) in enumerate((("x", ".plot .tick.x"), ("y", ".plot .grid"))):
        values = [
            float(text.replace(",", "")) for text in tab.locator(f".plot .tick.{axis}").all_text_contents()
        ]
        pixels = [middle[index] for middle in middles(lines)]
        found.append(
            values[0] + (place[index] - pixels[0]) * (values[-1] - values[0]) / (pixels[-1] - pixels[0])
        )
    return found


def test_the_picture_on_the_screen_has_the_hand_calculated_values(visit):
    tab = visit(event(0, "start"), event(400, "failure"), event(1050))
    assert (tab.inner_text("h1"), tab.inner_text(".part h2")) == (NAME, PART)
    assert fact(tab, "Virtual age") == "750 h of 800 h"
    assert on_axes(tab, ".cross path") == pytest.approx([400, 400], abs=4)
    assert on_axes(tab, ".diamond path") == pytest.approx([1050, 750], abs=4)
    assert on_axes(tab, ".target path") == pytest.approx([1100, 800], abs=4)
    assert on_axes(tab, ".limit")[1] == pytest.approx(800, abs=4)
    assert "Virtual age: ends at 750 at 1,050" in tab.get_attribute(".plot", "aria-label")
    tab.get_by_text("Main points as a table").press("Enter")
    assert tab.get_by_role("row", name="Failed, repaired 400 400").is_visible()


def test_completing_an_order_redraws_the_chart_and_enters_the_history(visit):
    tab = visit(event(0, "start"), event(750), event(820))
    assert tab.inner_text(".part header .tag") == "Overdue"
    tab.get_by_text("Complete", exact=True).click()
    tab.get_by_label("Hour meter").first.fill("830")
    tab.get_by_role("button", name="Record as done").click()
    tab.wait_for_selector(".notice")
    assert tab.locator(".plot .triangle title").text_content().startswith("Replaced: 830 h")
    tab.get_by_role("link", name="Order history").click()
    tab.click(".changes summary")
    causes = [text.split(".")[0] for text in tab.locator(".changes td:nth-child(2)").all_inner_texts()]
    assert (causes[0], causes[-1]) == ("Opened", "The work was done")
    tab.get_by_role("link", name="See the event").last.click()
    assert "Maintenance" in tab.inner_text(".record h2")


def test_an_event_set_aside_is_found_corrected_withdrawn_and_restored(visit):
    readings = [event(100 * n, clock=200 * n) for n in range(9)]
    wrong = event(4500, "failure", 900.01, note="<b>one</b>\ntwo", id="a/b&<c>")
    tab = visit(*readings, wrong, zone=ZoneInfo("Australia/Perth"))
    tab.get_by_role("link", name="See why").click()
    assert "4500" in tab.inner_text(".events tbody").replace(",", "")
    tab.get_by_role("link", name="Open").click()
    form = tab.get_by_role("form", name="Correct it")
    assert form.get_by_label("Time", exact=False).first.input_value() == "2024-02-07 20:00:36"

    for typed, told in (("4500", "change the value that is wrong"), ("4x0", "4x0")):
        form.get_by_label("Hour meter").fill(typed)
        form.get_by_label("Why").fill("<i>typo</i>")
        form.get_by_role("button").click()
        tab.locator(".mistake", has_text=told).wait_for()
        assert form.get_by_label("Hour meter").input_value() == typed
    tab.faults[:] = [fault for fault in tab.faults if "422" not in fault]

    form.get_by_label("Hour meter").fill("450 h")
    form.get_by_role("button").click()
    assert "cancelled 1 order" in tab.inner_text(".notice")
    assert re.search(r"<i>typo</i>\s+Hour meter from 4500 to 450$", tab.inner_text(".record ol").strip())
    here = tab.url
    visit.go()
    assert fact(tab, "Virtual age") == "462 h of 800 h"  # 800 - 0.75 * 450, rounded to even

    for button, age in (("Withdraw the event", "800 h"), ("Restore the event", "462 h")):
        tab.goto(here)
        tab.get_by_role("button", name=button).click()
        tab.wait_for_selector(".notice")
        visit.go()
        assert fact(tab, "Virtual age").startswith(age)


def test_a_moved_event_leads_to_its_new_asset(visit):
    tab = visit(event(5), event(9, id="stray"), event(7, asset="T2"))
    visit.go("/asset/event", id="stray")
    tab.get_by_role("form", name="Correct it").get_by_label("Asset").fill("T2")
    tab.keyboard.press("Enter")
    assert "moved to T2" in tab.inner_text(".notice")
    tab.get_by_role("link", name="T2").click()
    assert tab.inner_text(".heading p").startswith("9 h")


def test_events_and_orders_are_paged_without_gaps(visit):
    tab = visit(*(event(900 * n, "maintenance") for n in range(1, 56)))
    for path, link, cells, count in (
        ("/asset/events", "Older events", ".events td:nth-child(3)", 55),
        ("/asset/orders", "Older orders", ".order .when", 55),
    ):
        visit.go(path)
        seen = tab.locator(cells).all_inner_texts()
        while tab.get_by_role("link", name=link).count():
            tab.goto(visit.service.address + tab.get_by_role("link", name=link).get_attribute("href"))
            seen += tab.locator(cells).all_inner_texts()
        assert [int(re.sub(r"\D", "", text)) for text in seen] == [900 * n for n in range(count, 0, -1)]


def test_a_lease_gives_its_account_and_fits_a_tablet(visit):
    fleet = (EXAMPLE_FILES / "lease.toml").read_text()
    fleet = fleet.replace(
        "usage_limit = 12000", "usage_limit = 12000\npenalty = 10\ndowntime = { target = 24, scale = 16 }"
    )
    tab = visit(
        event(0, "start", 0), event(70, "failure", 100, downtime=30), event(140, clock=200), fleet=fleet
    )
    assert fact(tab, "Binding limit").startswith("Usage")
    assert fact(tab, "Phase") == "1 of 2 ends Mon 15 Dec 2025"  # 12,000 / 0.7 hours on
    assert (fact(tab, "Downtime"), fact(tab, "Penalty")) == ("30 h", "60")
    tab.set_viewport_size({"width": 768, "height": 1024})
    for path in ("/asset", "/asset/events", "/asset/orders"):
        visit.go(path)
        assert tab.evaluate("document.documentElement.scrollWidth") <= 768


def test_empty_and_wrong_addresses_say_what_to_do(visit):
    tab = visit(event(5, asset="stray", id="only"), event(5))
    for path, query, status, words in (
        ("/asset", {"name": "stray"}, 200, "add it to an assets pattern"),
        ("/asset/orders", {}, 200, "No orders"),
        ("/asset/events", {"type": "failure"}, 200, "No such events"),
        ("/asset", {"name": "<b>nobody"}, 404, "<b>nobody"),
        ("/asset", {"name": ""}, 404, "search the fleet"),
        ("/asset", {"name": "\0"}, 404, "search the fleet"),
        ("/asset/event", {"id": "none"}, 404, "list its events"),
        ("/asset/orders", {"page": "-1"}, 400, "whole number"),
        ("/asset/events", {"until": "soon"}, 400, "soon"),
    ):
        assert (visit.go(path, **query).status, words in tab.inner_text("main")) == (status, True), (
            path,
            query,
        )
    tab.faults[:] = [fault for fault in tab.faults if "status of 40" not in fault]
    visit.service.post("/v1/assets/stray/events/only/withdraw", {})
    visit.go(name="stray")
    tab.get_by_role("link", name="restore one").click()
    assert "Withdrawn" in tab.inner_text(".events")


def test_slow_charts_hold_up_neither_the_page_nor_intake(visit, monkeypatch):
    go_on, draw = threading.Event(), chart_cache.draw_components
    with monkeypatch.context() as patch:
        patch.setattr(chart_cache, "PATIENCE", 0.01)
        patch.setattr(chart_cache, "draw_components", lambda *given: go_on.wait(30) and draw(*given))
        tab = visit(event(750))
        assert "still being drawn" in tab.inner_text("main")
        assert tab.get_by_role("button", name="Acknowledge").is_visible()
        visit.service.use(NAME, 760)
        tab.get_by_text("Complete", exact=True).click()
        tab.get_by_label("Hour meter").first.fill("76")
        go_on.set()
    tab.wait_for_selector(".plot")
    assert "being drawn" not in tab.inner_text("main")
    assert tab.get_by_label("Hour meter").first.input_value() == "76"


def test_pruning_and_another_fleet_file_are_told(visit):
    tab = visit(*(event(n, clock=n) for n in range(100)))
    ledger = visit.service.ledger
    assert prune_some(ledger, 24)
    visit.go()
    assert "Most readings before Fri 5 Jan 2024 have been pruned" in tab.inner_text(".charts")
    Ledger(ledger.store, read_fleet(FLEET.replace("800", "700"))).adopt_fleet()
    visit.go()
    assert "another fleet file" in tab.inner_text(".caution")
    assert "limit of 700 h" in tab.inner_text(".reason")
