"""The page, its CSV, the API and the terminal say the same of an order, and nothing that has gone stale."""

import csv
import io
from zoneinfo import ZoneInfo

from tests.haulwatch.web.page.conftest import PLANT

MONTHLY = '[[component]]\nname = "filter"\npolicy = "fixed"\nmeter = "calendar"\ninterval = "30 days"\n'
PROGRAM = """
[[program]]
interval = 250

[[component]]
name = "brakes"
program = "main"
policy = "block"
every = 1
lead = 50
"""


def test_every_surface_counts_from_the_newest_reading_in_the_sites_zone(plant, run, tmp_path):
    service = plant(zone=ZoneInfo("Australia/Perth"))
    for day, hours in ((6, 850), (7, 870), (8, 890), (9, 910), (10, 928)):
        service.use("T1", hours, time=f"2026-03-{day:02}T06:00Z")
    listed = service.get("/v1/orders")
    ((order,), (standing,)) = listed["orders"], listed["standing"].values()
    assert "in 72 h" not in order["reason"]
    assert order["due_time"].startswith("2026-03-13T")
    assert service.get(f"/v1/orders/{order['id']}")["standing"] == standing
    assert (standing["due"], standing["due_date"]) == ("72 h left", "2026-03-14")
    assert "in 72 h" in standing["reason"]
    for path in ("/", "/fleet", "/asset?name=T1"):
        assert "Sat 14 Mar 2026 72 h left" in service.planner.open(path).text
    (row,) = csv.DictReader(io.StringIO(service.planner.open("/orders.csv?show=week").body))
    assert (row["due"], row["due_date"], row["reason"]) == ("72 h left", "2026-03-14", standing["reason"])
    assert (row["meter_hours"], row["hours_left"], row["due_time"][:10]) == ("928.0", "72.0", "2026-03-14")
    for command in ("status", "orders"):
        text = run([command, "--db", tmp_path / "fleet.db"]).stdout
        assert all(words in text for words in ("72 h left", "2026-03-14", standing["reason"]))


def test_a_quiet_trucks_calendar_runs_on_and_its_page_says_that_it_is_silent(plant):
    service = plant(MONTHLY)
    service.use("T1", 100, time="2026-03-10T12:00Z")
    assert "silent" not in service.planner.open("/asset?name=T1").text
    service.now[0] += 60 * 86400
    service.ledger.tick()
    text = service.planner.open("/asset?name=T1").text
    assert "30 days overdue" in text and "Age 60 days of 30 days" in text
    assert "Time since renewal is 60 days" in text
    assert "silent: nothing has arrived from it since Tue 10 Mar 2026" in text
    assert "On 9 Apr 2026: Time since renewal is 30 days" in service.planner.open("/").text


def test_fleet_shows_an_order_only_beside_the_component_that_has_it(plant):
    service = plant(PLANT + '[[component]]\nname = "tray"\npolicy = "fixed"\ninterval = 800\n')
    service.run_to("T1", 700)
    text = service.planner.open("/fleet").text
    assert "Replace engine" in text and "1 order" in text
    text = service.planner.open("/fleet?component=tray").text
    assert "Replace tray" in text and "1 order" not in text


def test_no_card_gives_a_reading_that_no_meter_showed(plant):
    service = plant()
    service.run_to("T1", 1221, "2026-03-08")
    service.post(
        "/v1/events", {"type": "meter_change", "asset": "T1", "hours": 0, "time": "2026-03-09T06:00Z"}
    )
    for path in ("/", "/asset?name=T1", "/asset/orders?name=T1"):
        text = service.planner.open(path).text
        assert "221 h overdue" in text and "-221" not in text


def test_a_down_is_offered_until_its_work_is_done(plant):
    service = plant(PLANT.replace("1000", "400") + PROGRAM)
    service.run_to("T1", 230)
    assert "last down before that, at 250 h" in service.planner.open("/").text
    service.planner.send(service.planner.open("/?q=brakes"), "/order/complete")
    assert "last down" not in service.planner.open("/").text
    assert [order["last_down"] for order in service.orders("status=live")] == [None]


def test_replacements_that_look_like_services_are_pointed_out(plant):
    service = plant()
    for hours in (250, 500, 750):
        assert "under a third" not in service.planner.ask("GET", "/asset?name=T1").text
        service.post("/v1/events", {"type": "pm", "asset": "T1", "hours": hours})
    assert "last 2 replacements came at under a third" in service.planner.open("/asset?name=T1").text


def test_a_retired_truck_is_in_no_list_of_trouble_and_no_alert(plant):
    service = plant(PLANT + MONTHLY)
    service.run_to("T1", 1100)
    service.planner.send(service.planner.open("/"), "/order/cancel")
    form = service.planner.open("/record?kind=end&asset=T1")
    service.planner.send(form, "/record", time="2026-03-09T20:00")
    service.now[0] += 90 * 86400
    service.ledger.tick()
    assert not service.orders("status=live")
    assert "0 Silent assets 0 Silenced components 0 Assumed" in service.planner.open("/health").text
    assert "Retired" in service.planner.open("/fleet").text
    assert not [line for line in service.get("/metrics").splitlines() if line.startswith("haulwatch_alert_")]
