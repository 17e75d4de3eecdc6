from agent.events.event import Event, identified
from agent.learning.lives import read_lives


def lives(*events, component="main"):
    record = read_lives([[(identified(event), "log") for event in events]]).by_component[component]
    return [(life.entry, life.failures, life.end, life.ended_by) for life in record.lives], record.assumptions


def at(kind, hours, **fields):
    return Event(kind, "T1", hours=hours, **fields)


def test_an_overhaul_ends_one_life_and_begins_the_next():
    found, _ = lives(
        at("failure", 100), at("maintenance", 250, action="replace"), at("failure", 300), at("end", 400)
    )
    assert found == [(0, (100,), 250, "replace"), (0, (50,), 150, "record")]


def test_a_start_event_makes_a_late_record():
    found, assumptions = lives(at("start", 5000), at("failure", 5400), at("usage", 6000))
    assert (found, assumptions) == ([(5000, (5400,), 6000, "record")], [])


def test_a_stated_age_replaces_the_meter_as_the_part_s_age():
    found, _ = lives(at("start", 5000, age=300), at("failure", 5400))
    assert found == [(300, (700,), 700, "record")]


def test_readings_that_set_in_late_are_not_a_failure_free_youth():
    found, (assumption,) = lives(at("usage", 9000), at("usage", 9020), at("usage", 9040), at("failure", 9500))
    assert found == [(9000, (9500,), 9500, "record")]
    assert "unobserved" in assumption


def test_a_first_failure_with_no_start_is_said_to_be_assumed_new():
    _, (assumption,) = lives(at("failure", 9500))
    assert "assumed new" in assumption


def test_another_component_s_events_extend_the_record_without_renewing():
    events = (
        at("failure", 100, component="engine"),
        at("maintenance", 200, component="tray", action="replace"),
        at("failure", 500, component="tray"),
    )
    assert lives(*events, component="engine")[0] == [(0, (100,), 500, "record")]
    assert lives(*events, component="tray")[0] == [(0, (), 200, "replace"), (0, (300,), 300, "record")]
