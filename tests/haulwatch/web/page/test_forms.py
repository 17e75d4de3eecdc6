from concurrent.futures import ThreadPoolExecutor
from zoneinfo import ZoneInfo

import pytest


@pytest.fixture
def service(plant):
    service = plant(zone=ZoneInfo("Australia/Perth"))
    service.run_to("T1", 900)
    return service


@pytest.mark.parametrize(
    ("action", "kind", "status"),
    [
        ("acknowledge", "acknowledge", "acknowledged"),
        ("complete", "maintenance", "done"),
        ("cancel", "cancel", "cancelled"),
    ],
)
def test_a_decision_sent_many_times_is_stored_once(service, action, kind, status):
    planner, path = service.planner, f"/order/{action}"
    shown = planner.open("/")
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: planner.ask("POST", path, shown.form(path)), range(4)))
    service.now[0] += 600
    assert f"was already {status}" in planner.send(shown, path).text
    assert {answer.status for answer in answers} == {303}
    assert len(service.events("T1", kind)) == 1
    assert [order["status"] for order in service.orders()] == [status]


def test_an_old_form_does_not_undo_what_someone_did_since(service):
    planner, id = service.planner, service.orders()[0]["id"]
    old = planner.open("/")
    planner.send(old, "/order/cancel")
    refused = planner.send(old, "/order/acknowledge", 409)
    assert "cancelled after your page was loaded" in refused.text
    planner.send(refused, "/order/acknowledge")
    assert "and is now acknowledged" in planner.send(old, "/order/cancel").text
    assert service.get(f"/v1/orders/{id}")["status"] == "acknowledged"


def test_times_are_the_sites_and_readings_may_have_separators(service):
    planner = service.planner
    planner.send(planner.open("/"), "/order/cancel", until_time="2026-03-20", until_hours="1,050 h")
    event = service.events("T1", "cancel")[0]["event"]
    assert (event["until_time"], event["until_hours"]) == ("2026-03-19T16:00:00Z", 1050)
    silenced = planner.open("/health?show=silenced")
    assert "Silenced until 1,050 h or 20 Mar 2026, 00:00" in silenced.text
    planner.send(silenced, "/order/acknowledge")
    planner.send(planner.open("/"), "/order/complete", time="2026-03-10T18:30", hours="904")
    assert service.orders()[0]["closed_time"] == "2026-03-10T10:30:00Z"


@pytest.mark.parametrize(
    ("action", "entered", "mend"),
    [
        ("complete", {"hours": "9o4"}, "give a number"),
        ("complete", {"hours": "904,5"}, "give a number"),
        ("complete", {"hours": "9040"}, "too fast"),
        ("complete", {"time": "2026-03-11T06:00"}, "it is now 10 Mar 2026, 20:00"),
        ("cancel", {"until_hours": "800"}, "The reading 800 has passed; give a meter value above 900"),
    ],
)
def test_a_mistake_comes_back_with_its_values_and_the_mend(service, action, entered, mend):
    planner, path, entered = service.planner, f"/order/{action}", entered | {"note": '"><b>'}
    shown = planner.send(planner.open("/?q=T1"), path, 400, **entered)
    assert mend in shown.text
    assert shown.form(path).items() >= (entered | {"back": "/?q=T1"}).items()
    assert service.orders()[0]["status"] == "open"
    assert not service.get("/v1/rejections")["rejections"]


def test_a_failure_sent_twice_counts_once_but_a_second_failure_counts(service):
    planner = service.planner
    shown = planner.open("/record?asset=T1&component=engine")
    assert "the failure of engine is recorded" in planner.send(shown, "/record").text
    service.now[0] += 60
    assert "already recorded" in planner.send(shown, "/record").text
    assert len(service.events("T1", "failure")) == 1
    planner.send(planner.open("/record?asset=T1&component=engine"), "/record")
    assert service.get("/v1/assets/T1")["components"]["engine"]["failures"] == 2


def test_the_same_failure_from_two_forms_counts_once(service):
    for _ in range(2):
        shown = service.planner.open("/record?asset=T1&component=engine")
        service.planner.send(shown, "/record", time="2026-03-10T15:00")
    assert [one["event"]["time"] for one in service.events("T1", "failure")] == ["2026-03-10T07:00:00Z"]


@pytest.mark.parametrize("asset", ["T1", "Tundated"])
def test_a_replacement_just_now_renews_the_part_and_closes_its_order(service, asset):
    service.use("Tundated", 950)
    shown = service.planner.open(f"/record?kind=replace&asset={asset}&component=engine")
    assert "That closed 1 order" in service.planner.send(shown, "/record").text
    assert service.get(f"/v1/assets/{asset}")["components"]["engine"]["age"] == 0


@pytest.mark.parametrize(
    ("entered", "mend"),
    [
        ({"asset": "t1"}, "did you mean 'T1'?"),
        ({"asset": ""}, "give its name"),
        ({"component": "motor"}, "use one of engine"),
        ({"hours": "9000"}, "too fast"),
        ({"hours": "90", "time": "2026-03-10T19:00"}, "meter swap"),
    ],
)
def test_a_mistaken_entry_is_not_stored(service, entered, mend):
    shown = service.planner.open("/record?asset=T1&component=engine")
    answer = service.planner.send(shown, "/record", 400, note="smoke", **entered)
    assert mend in answer.text
    assert answer.form("/record")["note"] == "smoke"
    assert not service.events("T1", "failure")
    assert len(service.get("/v1/assets")["assets"]) == 1
