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


@pytest.fixture
def undated(service):
    """A truck whose readings have no times."""
    service.use("T2", 8700)
    service.form = lambda kind: service.planner.open(f"/record?kind={kind}&asset=T2&component=engine")
    service.engine = lambda: service.get("/v1/assets/T2")["components"]["engine"]
    return service


@pytest.mark.parametrize("when", [{}, {"hours": "8700"}, {"hours": "8600"}, {"time": "2026-03-09T10:00"}])
def test_the_newest_statement_of_an_age_wins(undated, when):
    for age in (900, 9000, 900):
        undated.planner.send(undated.form("age"), "/record", age=age, **when)
        assert undated.engine()["age"] == age + 8700 - int(when.get("hours", 8700))


def test_an_age_that_a_later_replacement_overrules_is_refused(undated):
    undated.planner.send(undated.form("replace"), "/record")
    answer = undated.planner.send(undated.form("age"), "/record", 400, age="900", hours="8600")
    assert "counts from a later replacement" in answer.text


def test_a_typed_date_is_kept_and_tells_two_failures_apart(undated):
    for day in ("03", "07"):
        answer = undated.planner.send(undated.form("failure"), "/record", time=f"2026-03-{day}T10:00")
        assert "is recorded. The asset's readings have no times" in answer.text
    times = [one["event"]["time"] for one in undated.events("T2", "failure")]
    assert times == ["2026-03-07T02:00:00Z", "2026-03-03T02:00:00Z"]
    # The date did not vouch for the stale reading beside it.
    assert undated.use("T2", 9900, time="2026-03-10T11:00Z")["accepted"] == 1
    assert undated.engine()["failures"] == 2


@pytest.mark.parametrize("asset", ["T2", "T3"])
def test_a_completion_with_a_reading_and_no_date_was_just_now(undated, asset):
    undated.run_to("T3", 8700, "2024-01-10")
    undated.planner.send(undated.planner.open(f"/?q={asset}"), "/order/complete", hours="8710")
    (order,) = undated.orders(f"asset={asset}")
    assert (order["closed_hours"], order["closed_time"]) == (8710, "2026-03-10T12:00:00Z")


@pytest.mark.parametrize(
    ("page", "action", "field", "value", "gap"),
    [
        ("/?q=T2", "/order/complete", "hours", "87000", "78,300 h above"),
        ("/?q=T2", "/order/cancel", "until_hours", "88000", "79,300 h above"),
        ("/record?kind=replace&asset=T2&component=engine", "/record", "hours", "870", "7,830 h below"),
    ],
)
def test_a_reading_far_from_the_last_is_taken_only_once_confirmed(undated, page, action, field, value, gap):
    planner, shown = undated.planner, undated.planner.open(page)
    assert "Last read 8,700 h" in shown.text
    asked = planner.send(shown, action, 400, **{field: value})
    assert f"{gap} the last reading, 8,700 h; is it right?" in asked.text
    assert len(undated.get("/v1/assets/T2/events")["events"]) == 1
    assert "is it right?" in planner.send(asked, action, 400, **{field: int(value) + 1}).text
    planner.send(asked, action)
    assert len(undated.get("/v1/assets/T2/events")["events"]) == 2


@pytest.mark.parametrize("day", ["2026-03-10", "2026-03-01"])
def test_a_cancellation_that_would_lapse_at_once_is_refused(service, day):
    service.run_to("T3", 900, "2026-01-10")
    answer = service.planner.send(service.planner.open("/?q=T3"), "/order/cancel", 400, until_time=day)
    assert "would open again at once" in answer.text


def test_a_move_to_an_unknown_asset_is_questioned_and_the_notice_names_both(undated):
    (stored,) = undated.events("T2", "usage")
    shown = undated.planner.open(f"/asset/event?name=T2&id={stored['id']}")
    asked = undated.planner.send(shown, "/asset/event/correct", 422, asset="T22")
    assert "No asset is named 'T22'; did you mean 'T2'?" in asked.text
    text = undated.planner.send(asked, "/asset/event/correct").text
    assert "cancelled 1 order (replace engine on T2), and opened 1 order (replace engine on T22)" in text


def test_a_past_replacement_that_leaves_the_order_open_claims_no_closing(undated):
    undated.use("T2", 9900)
    asked = undated.planner.send(undated.form("replace"), "/record", 400, hours="8800")
    undated.planner.send(asked, "/record")
    asked = undated.planner.send(undated.form("replace"), "/record", 400, hours="5000")
    text = undated.planner.send(asked, "/record").text
    assert "age stays 1,100 h" in text and "closed" not in text


@pytest.mark.parametrize("when", [{}, {"hours": "8700"}])
@pytest.mark.parametrize(("kind", "said"), [("age", {"age": "8900"}), ("inspection", {"defect": "true"})])
def test_a_second_replacement_at_one_reading_undoes_what_was_said_between(undated, kind, said, when):
    for form, fields in (("replace", {}), (kind, said)):
        undated.planner.send(undated.form(form), "/record", **fields, **when)
    text = undated.planner.send(undated.form("replace"), "/record", **when).text
    assert "age is now 0 h. That closed 1 order" in text


def test_typed_dates_put_entries_at_one_reading_in_order(undated):
    undated.planner.send(undated.form("inspection"), "/record", defect="true")
    undated.planner.send(undated.form("replace"), "/record", time="2026-02-28T10:00")
    assert ["defect" in order["reason"] for order in undated.orders("asset=T2&status=live")] == [True]


def test_an_age_on_the_calendar_takes_days_and_needs_times(plant):
    service = plant(
        '[[component]]\nname = "hose"\npolicy = "fixed"\nmeter = "calendar"\ninterval = "180 days"'
    )
    service.run_to("T1", 100)
    service.use("T2", 100)
    dated, undated = (
        service.planner.open(f"/record?kind=age&asset={name}&component=hose") for name in ("T1", "T2")
    )
    assert "age is now 175 days" in service.planner.send(dated, "/record", age="175 days").text
    assert "send a dated reading" in service.planner.send(undated, "/record", 400, age="175 days").text


def test_a_swap_that_would_set_readings_aside_is_questioned(service):
    form = service.planner.open("/record?kind=meter&asset=T1")
    asked = service.planner.send(form, "/record", 400, time="2026-03-09T20:00", hours="0")
    assert "conflicts with 1 stored event" in asked.text
    assert "set aside 1 other event" in service.planner.send(asked, "/record").text


@pytest.mark.parametrize("meter", ["km", "hours"])
def test_an_age_in_days_is_refused_for_a_part_that_ages_on_a_meter(plant, meter):
    service = plant(f'[[component]]\nname = "tyre"\npolicy = "fixed"\nmeter = "{meter}"\ninterval = 100')
    service.use("T1", 100, km=2000, time="2026-03-10T06:00Z")
    planner = service.planner
    for page, action in (("/record?kind=age&asset=T1&component=tyre", "/record"), ("/", "/order/complete")):
        assert (
            "'175 days' is not a reading"
            in planner.send(planner.open(page), action, 400, age="175 days").text
        )
