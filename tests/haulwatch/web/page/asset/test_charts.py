from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from agent.core.state import AssetState, decode_state
from agent.core.step import step
from agent.events.event import Event, decode_event, identified
from agent.fleet.reader import read_fleet
from agent.ledger.ledger import Ledger
from agent.ledger.retention import prune_some
from agent.ledger.views import stored_orders
from agent.orders.order import LIVE
from haulwatch.web.page.asset import charts
from storage.chronicle import chronicle
from storage.store import Store
from tests.fleets import EXAMPLE_FILES

START = datetime(2024, 1, 1, tzinfo=UTC)
ZERO = START.timestamp() / 3600
MODEL = 'model = { repair = "ara", shape = 2, scale = 1000, theta = 0.25 }'
DYNAMIC = f'policy = "dynamic"\nthreshold = 800\n{MODEL}'
CONDITION = """policy = "condition"
onset = { level = 7 }
model = { prior_shape = 2.5, prior_scale = 1200, reading_shape = 6, floor = 8, rise = 27, decay = 0.004 }
cost = { preventive = 1, failure = 6 }"""


def at(hours, type="usage", clock=None, **more):
    time = None if clock is None else START + timedelta(hours=clock)
    return identified(Event(type, "T1", time, None if hours is None else float(hours), **more))


def drawn(ledger, whole=False):
    state = decode_state(ledger.store.assets(["T1"])["T1"].state)
    return charts.draw_components(ledger.store, state, ledger.fleet.equipment("T1"), UTC, whole)


def points(drawing, name):
    (series,) = (one for one in drawing.chart.series if one.name == name)
    return [(round(x, 3), round(y, 3)) for x, y in zip(series.x, series.y, strict=True) if y is not None]


def references(drawing, name):
    return [rule.at for rule in drawing.chart.references if rule.name.startswith(name)]


@pytest.fixture
def stored(tmp_path):
    with Store(str(tmp_path / "fleet.db")) as store:

        def ledger_of(settings, *events):
            text = settings if "[[component]]" in settings else f'[[component]]\nname = "part"\n{settings}'
            ledger = Ledger(store, read_fleet(text))
            ledger.record([(event, "test") for event in events])
            return ledger

        yield ledger_of


@pytest.fixture
def component(stored):
    return lambda settings, *events: next(iter(drawn(stored(settings, *events)).values()))


def test_a_repair_leaves_a_quarter_of_the_virtual_age_and_puts_the_overhaul_off(component):
    events = at(0, "start"), at(400, "failure"), at(1000, "maintenance"), at(1200, "failure"), at(1300)
    (drawing,) = component(DYNAMIC, *events).drawings
    assert points(drawing, "Virtual age")[:-1] == [
        (0, 0), (400, 400), (400, 100), (1000, 700), (1000, 0), (1200, 200), (1200, 50), (1300, 150),
    ]  # fmt: skip
    assert points(drawing, "Failed, repaired") == [(400, 400), (1200, 200)]
    assert points(drawing, "Replaced") == [(1000, 700)]
    assert points(drawing, "Replacement due") == [(1950, 800)]
    assert references(drawing, "Limit") == [800]


def test_a_periodic_overhaul_goes_by_the_age_whatever_failed(component):
    (drawing,) = component(
        f'policy = "periodic"\ninterval = 900\n{MODEL}', at(400, "failure"), at(500)
    ).drawings
    assert points(drawing, "Latest") == [(500, 500)]
    assert points(drawing, "Replacement due") == [(900, 900)]


def test_a_part_run_to_failure_shows_its_lives(component):
    settings = 'policy = "run_to_failure"\non_failure = "replace"'
    (drawing,) = component(settings, at(300, "failure"), at(800, "failure"), at(850)).drawings
    assert points(drawing, "Failed, replaced") == [(300, 300), (800, 500)]
    assert not drawing.chart.references


def test_each_fixed_limit_counts_from_the_last_service(component):
    settings = 'policy = "fixed"\naction = "service"\nlimits = { hours = 500, calendar = "50 days", km = 9 }'
    events = at(0, clock=0), at(400, "maintenance", 600, action="service"), at(500, clock=900)
    (drawing,) = component(settings, *events).drawings
    assert points(drawing, "Of 500 h")[:4] == [(0, 0), (400, 0.8), (400, 0), (500, 0.2)]
    assert points(drawing, "Of 50 days")[:4] == [(0, 0), (400, 0.5), (400, 0), (500, 0.25)]
    assert points(drawing, "Serviced") == [(400, 0.8)]


def test_two_meters_are_drawn_from_the_last_renewal(component):
    settings = """policy = "two_scale"
model = { shape = 4.8, scale = 3500, weight = 0.8 }
limits = { hours = 1000, cycles = 2000 }"""
    events = at(500, "maintenance", cycles=700.0), at(600, cycles=1000.0), at(900, cycles=2200.0)
    shares, path = component(settings, *events).drawings
    assert points(shares, "Of 2,000 cycles")[-1] == (900, 0.75)
    assert points(shares, "Of 1,000 h")[-1] == (900, 0.4)
    assert points(path, "This part")[:3] == [(0, 0), (100, 300), (400, 1500)]
    assert (1000, 2000) in points(path, "Keep running")


@pytest.mark.parametrize(
    ("limits", "hours", "due"),
    [
        ("hours = 1000, cycles = 1500", 200, (500, 1500)),
        ("hours = 1000, cycles = 1500", 600, (500, 1500)),
        ("hours = 400, cycles = 1500", 200, (400, 1200)),
        ("hours = 9000", 200, (9000, 27000)),
    ],
    ids=["cycles first", "overdue", "hours first", "one limit"],
)
def test_two_meters_mark_where_the_first_limit_is_met(component, limits, hours, due):
    """At three cycles an hour, from a renewal at 100 h."""
    model = "model = { shape = 4.8, scale = 3500, weight = 0.8 }"
    events = at(100, "maintenance", cycles=300.0), at(100 + hours, cycles=300.0 + 3 * hours)
    shares, path = component(f'policy = "two_scale"\n{model}\nlimits = {{ {limits} }}', *events).drawings
    assert points(shares, "Replacement due") == [(100 + due[0], 1)]
    assert points(path, "Replacement due") == [due]
    assert points(path, "Latest") == [(hours, 3 * hours)]
    assert all('class="mark target"><path' in drawing.svg for drawing in (shares, path))


def test_vibration_marks_the_latest_reading_and_where_the_alarm_tripped(component):
    readings = [at(hours, "vibration", rms=rms) for hours, rms in ((10, 5.0), (20, 8.0), (30, 9.5))]
    (drawing,) = component('policy = "alarm"\nlevel = 7', *readings, at(45)).drawings
    assert points(drawing, "Latest") == [(30, 9.5)]
    assert points(drawing, "Replacement due") == [(20, 8)]
    assert references(drawing, "Now") == [45]


@pytest.mark.parametrize("levels", [(5, 9, 11), (5, 9, 15, 25, 33, 34, 35)], ids=["ahead", "overdue"])
def test_vibration_marks_the_due_point_of_the_order(stored, levels):
    events = [at(100 * n, "vibration", rms=float(rms)) for n, rms in enumerate(levels, 10)]
    ledger = stored(CONDITION + "\nlead = 500", *events)
    (order,) = stored_orders(ledger.store)
    assert order.overdue == (len(levels) > 3)
    ((due, _),) = points(drawn(ledger)["part"].drawings[0], "Replacement due")
    assert due == pytest.approx(order.due_hours, abs=0.001)


@pytest.mark.parametrize("meter", ["hours", "calendar"])
def test_downs_have_the_numbers_that_orders_give_them(stored, meter):
    fleet = f"""[[program]]
name = "chassis"
meter = "{meter}"
interval = 100
[[component]]
name = "part"
program = "chassis"
policy = "block"
every = 2
lead = 150"""
    events = at(0, clock=0), at(200, "maintenance", 200), at(250, clock=250), at(0, "meter_change", 250.001)
    ledger = stored(fleet, *events, at(50, clock=300))
    found = drawn(ledger)["part"]
    chart, ((due, _),) = found.drawings[0].chart, points(found.drawings[0], "Replacement due")
    downs = {one.caption: one.at for one in chart.references if one.name == "Down"}
    assert stored_orders(ledger.store, LIVE)[0].down == "T1/chassis/4"
    assert list(downs) == ["1", "2", "3", "4"] and downs["4"] == pytest.approx(due, abs=0.01)
    assert "Down 4" in [row[0] for row in found.tables[0].rows]


@pytest.mark.parametrize(("policy", "due"), [("block", "Replacement due"), ("inspection", "Inspection due")])
def test_a_program_shows_its_downs_as_far_as_the_next_work(component, policy, due):
    fleet = f"""[[program]]
name = "chassis"
interval = 100
first_down = 30
[[component]]
name = "part"
program = "chassis"
policy = "{policy}"
every = 2"""
    (drawing,) = component(fleet, at(0, "start"), at(130, "maintenance"), at(180)).drawings
    assert references(drawing, "Down") == [30, 130, 230, 330]
    assert points(drawing, due) == [(330, 200)]


def test_a_lease_runs_into_its_usage_limit_at_the_planned_rate(component):
    fleet = (EXAMPLE_FILES / "lease.toml").read_text()
    events = at(5000, "start", 0), at(5350, "maintenance", 500, action="service"), at(5700, clock=1000)
    (drawing,) = component(fleet, *events).drawings
    assert points(drawing, "Serviced") == [(ZERO + 500, 350)]
    begins, ends = points(drawing, "At the planned rate")
    assert begins == (ZERO + 1000, 700)
    assert ends == pytest.approx((ZERO + 12000 / 0.7, 12000), abs=0.01)
    assert references(drawing, "Usage limit") == [12000]


def test_what_cannot_be_drawn_says_what_is_missing(stored):
    fleet = "".join((EXAMPLE_FILES / f"{name}.toml").read_text() for name in ("lease", "schedule"))
    found = drawn(stored(fleet + '[[component]]\nname = "fan"\npolicy = "alarm"\nlevel = 7', at(100)))
    assert {name for name, one in found.items() if one.drawings} == {"oil", "engine"}
    assert "dated events" in found["truck"].notes[0]
    assert "a reading of cycles" in found["tray_liner"].notes[0]
    assert "events with times" in found["fire_suppression"].notes[0]
    assert "check the sensor" in found["fan"].notes[0]


def test_thinning_keeps_a_lone_peak(component):
    events = [at(hour, "vibration", rms=6.5 if hour == 1234 else 2 + hour % 7 / 10) for hour in range(3000)]
    (drawing,) = component('policy = "alarm"\nlevel = 7', *events).drawings
    assert (1234, 6.5) in points(drawing, "Reading")
    assert len(points(drawing, "Reading")) < 620
    assert 'class="mark dot"' in drawing.svg
    assert "Of 3,000 readings" in drawing.chart.guide
    assert references(drawing, "Alarm level") == [7]


def test_the_band_is_what_the_agent_said_at_each_reading(stored, monkeypatch):
    levels = [5, 9, 14, 5, 5, 6, 9, 11, 15]
    events = [at(100 * (n + 1), "vibration", rms=float(rms)) for n, rms in enumerate(levels)]
    ledger, said = stored(CONDITION, *events, at(350, "maintenance")), []
    everything = [*events, at(350, "maintenance")]
    step(AssetState("T1"), everything, ledger.fleet.equipment("T1"), lambda _, status: said.append(status))
    vibration, life = drawn(ledger)["part"].drawings
    expected = [(one["age"], round(one["residual_life"]["p50"], 3)) for one in said[-3:]]
    assert points(life, "Forecast (median)")[:3] == expected
    (band,) = (rule for rule in vibration.chart.references if rule.until)
    assert (band.at, band.until) == pytest.approx(
        [900 + said[-1]["residual_life"][q] for q in ("p05", "p95")]
    )

    monkeypatch.setattr(charts, "MOST_READINGS_RETRACED", 5)
    assert [one.chart for one in drawn(ledger)["part"].drawings] == [vibration.chart]


def test_the_axis_runs_on_across_a_meter_swap(component):
    events = at(0, clock=0), at(500, clock=600), at(20, "meter_change", 600.001), at(120, clock=800)
    found = component(DYNAMIC, *events)
    assert points(found.drawings[0], "Latest") == [pytest.approx((600, 600), abs=0.01)]
    assert references(found.drawings[0], "Meter swapped") == [pytest.approx(500, abs=0.01)]
    assert "480 h less" in found.notes[0]


def test_events_set_aside_and_second_reports_leave_no_mark(component):
    events = [at(10 * day, clock=24 * day) for day in range(8)]
    events += [at(9000, "failure", 50), at(45, "failure", 110, component="other")]
    events += [at(60, "maintenance", 144), at(60, "maintenance", 144, note="again")]
    (drawing,) = component(DYNAMIC, *events).drawings
    assert "Failed, repaired" not in [series.name for series in drawing.chart.series]
    assert points(drawing, "Replaced") == [(60, 60)]


def test_the_latest_three_lives_are_shown_unless_all_are_asked_for(stored):
    ledger = stored(DYNAMIC, *(at(500 * n, "maintenance") for n in range(1, 7)), at(3100))
    recent, whole = drawn(ledger)["part"], drawn(ledger, whole=True)["part"]
    assert (recent.cut, whole.cut) == (True, False)
    assert recent.notes[0].startswith("Shown from 2,000 h to 3,100 h")
    assert len(points(whole.drawings[0], "Replaced")) == 6


def long_record(seed=1):
    random = Random(seed)
    events = [at(hour / 2, clock=hour) for hour in range(2000)]
    for clock in random.sample(range(10, 1990), 8):
        used = {"type": "maintenance", "age": 50.0} if clock % 4 == 0 else {"type": "failure"}
        events.append(at(None, clock=clock + 0.5, **used))
    return events


@pytest.mark.parametrize("seed", range(3))
def test_every_point_drawn_is_one_that_the_full_step_passes(stored, seed):
    events, said = long_record(seed), set()
    ledger = stored(DYNAMIC, *events)

    def note(_, status):
        said.add((round(status["hours"], 3), round(status["virtual_age"], 3)))

    step(AssetState("T1"), events, ledger.fleet.equipment("T1"), note)
    (drawing,) = drawn(ledger, whole=True)["part"].drawings
    before = {one for series in drawing.chart.series if series.labels for one in points(drawing, series.name)}
    assert 100 < len(points(drawing, "Virtual age")) < 400
    assert set(points(drawing, "Virtual age")) - before <= said


def test_pruning_and_sampling_leave_the_marks_where_they_were(stored, monkeypatch):
    ledger = stored(DYNAMIC, *long_record())

    def marks():
        (drawing,) = drawn(ledger, whole=True)["part"].drawings
        return [points(drawing, name) for name in ("Failed, repaired", "Latest", "Replacement due")]

    expected = marks()
    with monkeypatch.context() as patch:
        patch.setattr(charts, "MOST_READINGS", 300)
        assert marks() == expected
        assert "one in 6 is used" in drawn(ledger)["part"].notes[0]
    assert prune_some(ledger, 24) > 1500
    assert marks() == expected


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_old_readings_are_sampled_and_nothing_else_is(database, request, tmp_path):
    location = request.getfixturevalue("postgres") if database == "postgres" else str(tmp_path / "db")
    events = [*(at(hour, clock=hour) for hour in range(10)), at(0.5, "failure", 0.5, note="two\nlines")]
    with Store(location) as store:
        Ledger(store, read_fleet(f'[[component]]\nname = "part"\n{DYNAMIC}')).record(
            [(e, "") for e in events]
        )
        for most, stride, hours in ((10, 1, [0, 0.5, *range(1, 10)]), (3, 3, [0, 0.5, 3, 6, 7, 8, 9])):
            bundles, found = chronicle(store.database, "T1", most)
            read = sorted(decode_event(line).hours for lines in bundles for line in lines.split("\n"))
            assert (found, read) == (stride, hours)


@pytest.mark.parametrize("seed", range(12))
def test_a_ragged_log_is_drawn_to_the_age_that_the_agent_has(stored, seed):
    fleet = "".join((EXAMPLE_FILES / f"{name}.toml").read_text() for name in ("lease", "schedule"))
    fleet += f'[[component]]\nname = "part"\n{DYNAMIC}\n[[component]]\nname = "bearing"\n{CONDITION}'
    random, events, hours = Random(seed), [], 0.0
    dated = (0, 0.7, 1)[seed % 3]
    for clock in range(0, random.choice((1, 4000)), 50):
        kind = random.choice(
            ["usage"] * 6 + ["failure", "maintenance", "vibration", "start"] + ["meter_change"] * bool(dated)
        )
        hours = 0.0 if kind == "meter_change" else hours + random.choice((0, 30, 45))
        more = {"component": "bearing", "rms": random.uniform(0, 20)} if kind == "vibration" else {}
        if kind in ("failure", "maintenance"):
            more["component"] = random.choice(("part", "part", "bearing", "oil", "truck"))
        timed = kind == "meter_change" or random.random() < dated
        reading = None if timed and kind != "meter_change" and random.random() < 0.2 else hours
        events.append(at(reading, kind, clock if timed else None, **more))
    found = drawn(stored(fleet, *events), whole=True)
    assert all(one.notes and "nan" not in "".join(p.svg for p in one.drawings) for one in found.values())
    for drawing in found["part"].drawings:
        *_, (x, y), (last_x, last_y) = points(drawing, "Virtual age")
        assert last_y - y == pytest.approx(last_x - x, abs=0.01)
