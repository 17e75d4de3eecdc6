"""Meter faults and their mends over HTTP."""

from urllib.parse import quote
from zoneinfo import ZoneInfo


def test_a_swapped_meter_is_set_aside_until_its_meter_change_comes(service):
    service.use("T1", 880, time="2026-03-01T06:00Z")
    service.use("T1", 895, time="2026-03-02T06:00Z")
    reading = {"type": "usage", "asset": "T1", "time": "2026-03-03T06:00Z", "hours": 12}
    assert "meter_change" in service.post("/v1/events", reading, 422)["results"][0]["reason"]
    (aside,) = service.get("/v1/assets/T1/events?status=set_aside")["events"]
    assert (aside["event"]["hours"], service.orders()) == (12, [])
    swap = {"type": "meter_change", "asset": "T1", "time": "2026-03-02T12:00Z", "hours": 0}
    assert service.post("/v1/events", swap)["revised"][0]["id"] == aside["id"]
    assert [order["due_hours"] for order in service.orders()] == [1000 - 895]


def test_an_event_is_listed_corrected_withdrawn_and_restored(service):
    asset, id = "Pit 2/{T1}/events", "WO/17 é"
    events = f"/v1/assets/{quote(asset, safe='')}/events"
    path = f"{events}/{quote(id, safe='')}"
    service.use(asset, 500)
    service.use(asset, 950, id=id)
    page = service.get(f"{events}?limit=1")
    assert page["events"] == [service.get(path)]
    assert [one["event"]["hours"] for one in service.get(f"{events}?cursor={page['next']}")["events"]] == [
        500
    ]

    done = service.post(f"{path}/correct", {"set": {"hours": 590}, "by": "Ana", "reason": "typo"})
    assert [order["status"] for order in done["orders"]] == ["cancelled"]
    assert done["event"]["amendments"][0]["before"]["hours"] == 950
    assert service.use(asset, 950, id=id)["duplicates"] == 1
    schemas = service.get("/openapi.json")["components"]["schemas"]
    for name, value in (("Amended", done), ("StoredEvent", done["event"])):
        assert set(value) == set(schemas[name]["properties"])

    assert service.post(f"{path}/withdraw")["event"]["status"] == "withdrawn"
    service.post(f"{path}/correct", {"set": {"hours": 600}}, 409)
    service.post(f"{path}/restore")
    assert service.get(f"/v1/assets/{quote(asset, safe='')}")["meters"]["hours"] == 590


def test_a_bad_request_names_its_mend(service):
    service.use("T1", 500, id="r1")
    for body, words in (
        ({"hours": 5}, "inside set"),
        ({"set": [1]}, "changes nothing"),
        ({"set": {"hours": {}}}, "not a reading"),
        ({"set": {"asset": None}}, "asset is missing"),
        ({"set": {"hours": 5}, "by": 7}, "give text"),
    ):
        assert words in service.post("/v1/assets/T1/events/r1/correct", body, 400)["error"]
    for query in ("status=gone", "type=fail", "until=soon", "cursor=abc"):
        service.get(f"/v1/assets/T1/events?{query}", 400)
    for path in ("T9/events", "T1/events/r9", "T1/events/%00"):
        service.get(f"/v1/assets/{path}", 404)


def test_a_corrected_time_is_read_in_the_zone_of_the_service(start):
    service = start(zone=ZoneInfo("Australia/Perth"))
    service.use("T1", 500, id="r1")
    done = service.post("/v1/assets/T1/events/r1/correct", {"set": {"time": "2026-03-02 06:00"}})
    assert done["event"]["event"]["time"] == "2026-03-01T22:00:00Z"
    assert service.get("/v1/assets/T1/events?until=2026-03-01")["events"] == []
