import pytest


@pytest.fixture
def service(plant):
    service = plant()
    service.run_to("T1", 900)
    return service


def set_aside(service, hours):
    event = {"type": "usage", "asset": "T1", "hours": hours, "time": "2026-03-10T10:00:31Z"}
    service.post("/v1/events", event, 422)
    return service.planner.open("/health")


def test_a_mistyped_reading_leads_to_its_correction(service):
    planner, shown = service.planner, set_aside(service, 9030)
    assert "Hours rose from 900 to 9030" in shown.text
    assert "haulwatch correct" not in planner.open(shown.link("/asset/event")).text
    planner.send(planner.open(shown.link("/asset/event")), "/asset/event/correct", hours="903")
    assert "No event stands rejected" in planner.open("/health?show=rejected").text
    assert service.get("/v1/assets/T1")["meters"] == {"hours": 903}


def test_a_meter_swap_brings_back_the_readings_after_it(service):
    form = service.planner.open(set_aside(service, 3).link("/record?kind=meter"))
    after = service.planner.send(form, "/record", time="2026-03-10T07:00", hours="0")
    assert "brought back 1 rejected event" in after.text
    assert service.get("/v1/assets/T1")["meters"] == {"hours": 3}


def test_an_unreadable_event_is_shown_as_text(service):
    service.post("/v1/events", '{"type":"<script>","asset":"T9"}', 422)
    shown = service.planner.open("/health")
    assert '{"type":"<script>","asset":"T9"}' in shown.text
    assert "<script>" not in shown.body
    assert "Mend each at its source" in shown.text


def test_an_asset_is_silent_after_the_set_time_until_it_is_retired(plant):
    service = plant(silent_after=48)
    service.run_to("T1", 100)
    service.now[0] += 47 * 3600
    assert "0 Silent assets" in service.planner.open("/health").text
    service.now[0] += 25 * 3600
    shown = service.planner.open("/health")
    assert "T1 Last heard from on Tue 10 Mar 2026, 3 days ago" in shown.text
    form = service.planner.open(shown.link("/record?kind=retire"))
    assert "0 Silent assets" in service.planner.send(form, "/record").text


def test_a_stated_age_replaces_the_assumption(service):
    shown = service.planner.open("/health")
    assert "T1 engine Taken to be 900 h old" in shown.text
    after = service.planner.send(service.planner.open(shown.link("/record?kind=age")), "/record", age="250")
    assert "0 Assumed starting points" in after.text
    assert service.get("/v1/assets/T1")["components"]["engine"]["age"] == 250
    assert not service.orders("status=live")


def test_an_asset_without_events_leaves_every_view_but_the_full_export(service):
    service.use("Tslip", 990)
    service.post(f"/v1/assets/Tslip/events/{service.events('Tslip', 'usage')[0]['id']}/withdraw")
    for path in ("/", "/fleet", "/health?show=assumed", "/record", "/orders.csv"):
        assert "Tslip" not in service.planner.open(path).body
    assert "Tslip" in service.planner.open("/orders.csv?status=all").body


def test_an_asset_that_the_fleet_file_lacks_is_pointed_out(service):
    service.use("X7", 10)
    found = service.planner.open(service.planner.open("/health").link("/fleet?show=unmatched"))
    assert [link for link in found.links if link.startswith("/asset")] == ["/asset?name=X7"]


def test_a_broken_feed_buries_nothing_and_stops_counting_after_a_week(service):
    set_aside(service, 9030)
    service.now[0] += 60
    broken = [{"type": "usage", "asset": "T1", "hours": "n/a", "note": str(n)} for n in range(70)]
    service.post("/v1/events", [*broken, {"type": "falure", "asset": "T1", "hours": 901}], 422)
    planner = service.planner
    assert "1 Rejected event 71 Unreadable events" in planner.open("/").text
    assert "Hours rose from 900 to 9030" in planner.open("/health").text
    shown = planner.open("/health?show=unreadable")
    assert "And 69 more like it" in shown.text
    assert "did you mean 'failure'" in shown.text
    assert "Page 1 of 2" in planner.open(shown.link("/health?show=unreadable&asset=T1")).text

    service.now[0] += 8 * 86400
    assert "Unreadable" not in planner.open("/").text
    shown = planner.open("/health?show=unreadable")
    assert "1 Rejected events 0 Unreadable events" in shown.text
    assert "Show 71 older too" in shown.text
    assert "And 69 more like it" in planner.open(shown.link("/health?show=unreadable&span=all")).text
