import json
import re
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from agent.runtime.settings import RuntimeSettings
from haulwatch.web.server import Server

CALENDAR = '[[component]]\nname = "oil"\npolicy = "fixed"\nlimits = { calendar = "30 days" }'
MARCH = datetime(2026, 3, 1, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("name", ["pit 2/T07", "Caminhão №7", "a%2Fb%", "a?b#c+d", "{x}", "/a//b/", ".."])
def test_any_asset_name_works_in_a_route_and_a_filter(service, name):
    service.use(name, 950)
    asset = service.get(f"/v1/assets/{quote(name, safe='')}")
    assert (asset["asset"], asset["components"]["engine"]["due_in"]) == (name, 50)
    assert [order["asset"] for order in asset["orders"]] == [name]
    assert service.orders(f"asset={quote(name, safe='')}") == asset["orders"]


@pytest.mark.parametrize("kind", ["assets", "orders", "rejections"])
def test_pages_hold_every_row_once(service, kind):
    names = [f"T{number}" for number in range(6)]
    events = [{"type": "usage", "asset": name, "hours": 950} for name in names]
    service.post("/v1/events", events + [{**x, "type": "failure", "component": "wing"} for x in events])
    pages = [service.get(f"/v1/{kind}?limit=2")]
    while pages[-1]["next"]:
        pages.append(service.get(f"/v1/{kind}?limit=2&cursor={pages[-1]['next']}"))
    assert len(pages) == 3
    assert sorted(row["asset"] for page in pages for row in page[kind]) == names


def test_orders_are_filtered(service):
    for name, hours in (("soon", 950), ("late", 1100), ("dropped", 950)):
        service.use(name, hours)
    service.post(f"/v1/orders/{service.orders('asset=dropped')[0]['id']}/cancel")
    expected = {
        "status=live": ["late", "soon"],
        "status=done,cancelled": ["dropped"],
        "status=open&status=cancelled&overdue=false": ["dropped", "soon"],
        "overdue=true&component=engine": ["late"],
        "component=tyre": [],
    }
    assert {query: [order["asset"] for order in service.orders(query)] for query in expected} == expected


def test_mistakes_are_explained(service):
    for path, status, words in [
        ("/v1/orders?status=opne", 400, "'open'"),
        ("/v1/orders?aset=T1", 400, "'asset'"),
        ("/v1/orders?limit=0", 400, "1 to 1000"),
        ("/v1/orders?overdue=maybe", 400, "true"),
        ("/v1/orders?cursor=%C3%A9", 400, "next"),
        ("/v1/orders?cursor=IlQxIg", 400, "next"),
        ("/v1/orders/abc", 404, "abc"),
        ("/v1/assets/%00%ff", 404, "no asset"),
        ("/v2", 404, "/openapi.json"),
        ("/v1/events", 405, "POST"),
    ]:
        assert words in service.get(path, status)["error"]


def test_an_order_is_acknowledged_then_completed_and_keeps_its_changes(service):
    service.use("T1", 950)
    path = f"/v1/orders/{service.orders()[0]['id']}"
    assert service.post(f"{path}/acknowledge", {"note": "bay 2"})["status"] == "acknowledged"
    done = service.post(f"{path}/complete", {"hours": 980})
    assert (done["status"], done["closed_hours"]) == ("done", 980)
    assert service.post(f"{path}/complete", {"hours": 980}) == done
    assert "is done" in service.post(f"{path}/cancel", status=409)["error"]
    assert [x["order"]["status"] for x in service.get(path)["changes"]] == ["open", "acknowledged", "done"]
    assert service.get("/v1/assets/T1")["components"]["engine"]["due_hours"] == 1980


def test_a_cancelled_order_returns_at_the_stated_reading(service):
    service.use("T1", 950)
    path = f"/v1/orders/{service.orders()[0]['id']}/cancel"
    for body in ("[]", "{", {"until_hours": 900}, {"untl_hours": 1200}, {"until_time": [1]}):
        service.post(path, body, 400)
    service.post("/v1/orders/abc/cancel", status=404)
    assert service.post(path, {"until_hours": 1200})["status"] == "cancelled"
    service.use("T1", 1150)
    assert service.orders("status=live") == []
    service.use("T1", 1250)
    assert len(service.orders("status=live")) == 1


def test_a_calendar_limit_falls_due_for_a_silent_asset(start, eventually):
    now = [MARCH]
    service = start(CALENDAR, lambda: now[0])
    service.use("T1", 0, type="maintenance", time="2026-03-01T00:00:00Z")
    assert service.orders() == []
    now[0] += 31 * 86400
    assert [order["due_time"] for order in eventually(service.orders)] == ["2026-03-31T00:00:00Z"]


def test_only_the_wall_clock_catches_up_on_a_restart(start):
    start(CALENDAR, wall_clock=False).use("T1", 0, type="maintenance", time="2020-03-01T00:00:00Z")
    assert start(CALENDAR, wall_clock=False).orders() == []
    assert len(start(CALENDAR).orders()) == 1


def test_a_changed_fleet_file_is_adopted_before_ready(start):
    start().use("T1", 600)
    service = start('[[component]]\nname = "engine"\npolicy = "fixed"\ninterval = 500')
    assert [order["due_hours"] for order in service.orders()] == [500]


def test_openapi_matches_the_routes_and_their_answers(service):
    document = service.get("/openapi.json")
    routes = Server(service.ledger, RuntimeSettings()).routes()
    assert {(route.method.lower(), re.sub(":[^}]+", "", route.path)) for route in routes} == {
        (method, path) for path, methods in document["paths"].items() for method in methods
    }
    schemas = document["components"]["schemas"]
    assert set(re.findall(r'#/components/schemas/(\w+)"', json.dumps(document))) == set(schemas)
    service.use("T1", 950)
    (asset,), (order,) = service.get("/v1/assets")["assets"], service.orders()
    change = service.get(f"/v1/orders/{order['id']}")["changes"][0]
    for name, value in (("Asset", asset), ("Order", order), ("Change", change)):
        assert set(value) == set(schemas[name]["properties"])
    assert set(schemas["Component"]["required"]) <= set(asset["components"]["engine"])
