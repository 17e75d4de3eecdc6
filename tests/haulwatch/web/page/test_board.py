import csv
import io
import re
from zoneinfo import ZoneInfo

PROGRAM = """
[[program]]
name = "chassis"
down_cost = 0.1
interval = 1000

[[component]]
name = "engine"
policy = "fixed"
interval = 1200
lead = 400
""" + "".join(
    f"""
[[component]]
name = "{name}"
program = "chassis"
policy = "block"
every = 1
lead = 150
model = {{ shape = 3, scale = 3500 }}
cost = {{ preventive = 0.2, failure = 0.4, repair = 0.3 }}
"""
    for name in ("brakes", "pump")
)


def sections(shown):
    found = re.findall(r'<section id="(\w+)"(.*?)</section>', shown.body, re.DOTALL)
    return {name: re.findall(r'/asset\?name=(\w+)"', body) for name, body in found}


def test_orders_stand_by_urgency_with_their_reason_and_date(plant):
    service = plant()
    for asset, hours in {"T1": 700, "T2": 900, "T3": 1010, "T4": 960, "T5": 100, "T6": 1100}.items():
        service.run_to(asset, hours)
    shown = service.planner.open("/")
    assert sections(shown) == {"overdue": ["T6", "T3"], "week": ["T4", "T2"], "later": ["T1"]}
    # 100 h at 20 h a day.
    assert "Sun 15 Mar 2026 100 h left due at 1,000 h T2 Replace engine" in shown.text
    assert "is 900 h and reaches its limit of 1,000 h in 100 h" in shown.text
    assert "10 h overdue" in shown.text


def test_the_week_ends_at_midnight_on_the_site(plant):
    service = plant(zone=ZoneInfo("Australia/Perth"))
    service.run_to("T1", 855)  # Due at 12:00 UTC on the 17th.
    service.run_to("T2", 850)  # At 18:00 UTC, which is the 18th in Perth.
    shown = service.planner.open("/")
    assert sections(shown) == {"week": ["T1"], "later": ["T2"]}
    assert "Wed 18 Mar 2026" in shown.text


def test_without_dates_the_week_is_168_meter_hours(plant):
    service = plant()
    for asset, hours in {"T1": 831, "T2": 833, "T3": 1000}.items():
        service.use(asset, hours)
    assert sections(service.planner.open("/")) == {"overdue": ["T3"], "week": ["T2"], "later": ["T1"]}


def test_an_order_with_no_forecast_at_all_is_not_put_off(plant):
    service = plant('[[component]]\nname="tray"\npolicy="fixed"\nmeter="cycles"\ninterval=1000\nlead=100')
    service.post("/v1/events", {"type": "usage", "asset": "T1", "cycles": 950})
    shown = service.planner.open("/")
    assert sections(shown)["undated"] == ["T1"]
    assert "50 cycles left" in shown.text


def test_old_history_is_flagged_and_its_forecasts_are_not_called_overdue(plant):
    service = plant()
    service.run_to("T1", 700, "2019-05-02")
    shown = service.planner.open("/")
    assert sections(shown) == {"week": ["T1"]}
    assert "The newest event is from Thu 2 May 2019" in shown.text
    assert "The forecast date has passed" in shown.text


def test_on_the_events_clock_the_week_counts_from_the_newest_event(plant):
    service = plant(wall_clock=False)
    service.run_to("T1", 700, "2019-05-02")
    shown = service.planner.open("/")
    assert sections(shown) == {"week": [], "later": ["T1"]}
    assert "due by Thu 9 May 2019" in shown.text


def test_a_down_gathers_its_work_and_what_could_be_done_at_it(plant):
    service = plant(PROGRAM)
    service.run_to("T1", 900)
    service.run_to("T2", 910)
    shown = service.planner.open("/")
    assert sections(shown) == {"week": ["T2"] * 3 + ["T1"] * 3}
    assert "T1 Down 1 of chassis 3 jobs in one visit" in shown.text


def test_many_overdue_orders_do_not_hide_the_week_and_each_can_be_reached(plant):
    service = plant()
    service.post("/v1/events", [{"type": "usage", "asset": f"T{n}", "hours": 2000 - n} for n in range(60)])
    service.use("Tsoon", 990)
    first = service.planner.open("/")
    assert sections(first)["week"] == ["Tsoon"]
    assert "see all 60 orders" in first.text
    pages = [sections(service.planner.open(f"/?show=overdue&page={n}"))["overdue"] for n in (1, 2, 99)]
    assert pages[0] + pages[1] == [f"T{n}" for n in range(60)]
    assert pages[2] == pages[1]


def test_the_export_holds_what_is_listed_and_no_formula(plant):
    service = plant('[[component]]\nname="engine"\npolicy="fixed"\ninterval=1000\nlead=100')
    for asset, hours in {"=1+1": 950, "Tü": 1200, "T3": 1100}.items():
        service.use(asset, hours)
    service.post(f"/v1/orders/{service.orders('asset=T3')[0]['id']}/complete")

    def exported(query):
        body = service.planner.open(f"/orders.csv?{query}").body
        assert body.startswith("\ufeff")
        return [row["asset"] for row in csv.DictReader(io.StringIO(body[1:]))]

    assert exported("") == ["Tü", "'=1+1"]
    assert exported("q=T%C3%9C") == exported("show=overdue") == ["Tü"]
    assert exported("status=all") == ["'=1+1", "T3", "Tü"]


def test_empty_lists_say_what_to_do(plant):
    service = plant()
    for path in ("/", "/fleet"):
        assert f"haulwatch send log.csv --to {service.address}" in service.planner.open(path).text
    service.use("T1", 5)
    assert "Nothing to take in" in service.planner.open("/").text
    assert "No live order matches" in service.planner.open("/?q=x").text
    assert "clear the filters" in service.planner.open("/fleet?q=x").text
    assert "nothing to mend" in service.planner.open("/health?show=silent").text


def test_odd_parameters_still_give_a_page(plant):
    service = plant()
    service.use("T1", 990)
    odd = f"q=%00%ff%25&page={'9' * 5000}&show=x&component=%00&asset=%00&kind=x&sort=x&back=%0d%0a"
    for path in ("/", "/fleet", "/health", "/record", "/orders.csv"):
        service.planner.open(f"{path}?{odd}")


def test_search_takes_a_phrase_or_else_its_words(plant):
    service = plant('[[component]]\nname="wheel_bearing"\npolicy="fixed"\ninterval=1000\nlead=100')
    for asset in ("Truck_7", "Truck_17", "D9"):
        service.use(asset, 1000)

    def found(search):
        return sections(service.planner.open(f"/?q={search}"))["overdue"]

    assert found("wheel+bearing") == ["D9", "Truck_17", "Truck_7"]
    assert found("truck+7") == ["Truck_7"]
    assert found("replace+bearing+d9") == ["D9"]


def test_orders_of_an_ended_record_are_marked_and_come_last(plant):
    service = plant()
    service.post("/v1/events", {"type": "end", "asset": "T1", "hours": 5000})
    service.use("T2", 1010)
    shown = service.planner.open("/")
    assert sections(shown)["overdue"] == ["T2", "T1"]
    assert "T1 Replace engine Record ended" in shown.text
    assert shown.text.count("Record ended") == 1
    assert "record has ended" in service.planner.open("/asset?name=T1").text


def test_the_fleet_gives_an_order_its_own_date_though_the_forecast_has_drifted(plant):
    service = plant()
    service.run_to("T1", 700)  # 300 h at 20 h a day: 25 March.
    service.use("T1", 700, time="2026-03-10T07:45:00Z")
    assert service.get("/v1/assets/T1")["components"]["engine"]["due_time"].startswith("2026-03-26")
    for path in ("/", "/fleet"):
        assert "Wed 25 Mar 2026 300 h left" in service.planner.open(path).text


def test_figures_that_an_overdue_order_has_kept_are_marked_as_old(plant):
    service = plant(
        '[[component]]\nname="engine"\npolicy="dynamic"\nthreshold=1000\ncost={preventive=1,failure=3}\n'
        'model={repair="ara",memory=1,shape=2.5,scale=2000,theta=0.9}'
    )
    service.use("T1", 1100)
    assert "When first overdue" not in service.planner.open("/").text
    service.post("/v1/events", {"type": "failure", "asset": "T1", "hours": 1200})
    service.use("T1", 3000)
    shown = service.planner.open("/")
    assert "When first overdue: Virtual age is 1,100 h" in shown.text
    assert "Last read 3,000 h" in shown.text


def test_on_the_events_clock_every_view_counts_calendar_work_from_the_newest_event(plant):
    fleet = '[[component]]\nname="oil"\npolicy="fixed"\nmeter="calendar"\ninterval="30 days"\nlead="20 days"'
    service = plant(fleet, wall_clock=False)
    service.post("/v1/events", {"type": "pm", "asset": "T1", "time": "2019-05-01T06:00Z"})
    service.use("T1", 100, time="2019-05-21T06:00Z")
    for path in ("/", "/fleet", "/asset?name=T1", "/asset/orders?name=T1"):
        assert "Fri 31 May 2019 10 days left" in service.planner.open(path).text
