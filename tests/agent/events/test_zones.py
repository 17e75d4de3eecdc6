from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from agent.events.event import identified
from agent.events.parser import EventParser
from agent.events.zones import read_zone
from agent.meters.timeline import Timeline, place
from policies.errors import InputError

NOW = datetime(2026, 6, 1, tzinfo=UTC)
BERLIN = EventParser(NOW, ZoneInfo("Europe/Berlin"))


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("utc", 0),
        ("AUSTRALIA/perth", 8),
        ("america/sao paulo", -3),
        ("America/Denver", -6),
        ("+08:00", 8),
        ("-0330", -3.5),
        ("UTC+8", 8),
    ],
)
def test_a_zone_is_a_name_in_any_case_or_an_offset(text, hours):
    assert datetime(2026, 6, 1, tzinfo=read_zone(text)).utcoffset() == timedelta(hours=hours)


@pytest.mark.parametrize(
    ("text", "mend"),
    [("America/Santigo", "'America/Santiago'"), ("Lima", "'America/Lima'"), ("+25", "08:00"), ("", "08:00")],
)
def test_an_unknown_zone_gets_the_nearest_name(text, mend):
    with pytest.raises(InputError, match=mend):
        read_zone(text)


@pytest.mark.parametrize(
    ("written", "reading", "utc"),
    [
        ("2025-01-15 12:00", {"hours": 1}, "2025-01-15 11:00"),
        ("2025-07-15 12:00", {"hours": 1}, "2025-07-15 10:00"),
        ("2025-10-26 02:30", {"hours": 1}, "2025-10-26 01:00"),
        ("2025-10-26 02:30+01:00", {"hours": 1}, "2025-10-26 01:30"),
        ("2025-10-26 02:30", {}, "2025-10-26 00:30"),
        ("2025-03-30 02:30", {"hours": 1}, "2025-03-30 01:00"),
        ("2025-03-30 02:30", {}, "2025-03-30 01:30"),
    ],
)
def test_local_times_follow_daylight_saving(written, reading, utc):
    event = BERLIN.from_fields({"type": "failure", "asset": "T1", "time": written, **reading})
    assert event.time == datetime.fromisoformat(f"{utc}Z")


def assert_all_count(parser, times, minutes):
    rows = [
        {
            "type": "usage",
            "asset": "T1",
            "time": time,
            "hours": 900 + n * minutes / 60,
            "km": 5e4 + n * minutes,
        }
        for n, time in enumerate(times)
    ]
    placed = place(Timeline(), [identified(parser.from_fields(row)) for row in reversed(rows)], 0)
    assert placed.set_aside == {}
    assert [event.km for event in placed.events] == [row["km"] for row in rows]


@pytest.mark.parametrize("minutes", [1, 7, 30, 60])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2025-10-26"),
        ("Europe/Berlin", "2025-03-30"),
        ("America/Santiago", "2025-04-06"),
        ("Australia/Lord_Howe", "2025-04-05"),
    ],
)
def test_a_truck_that_runs_through_a_clock_change_loses_no_reading(zone, day, minutes):
    start, zone = datetime.fromisoformat(f"{day}T00:11Z") - timedelta(hours=3), ZoneInfo(zone)
    moments = (start + timedelta(minutes=n) for n in range(0, 1440, minutes))
    times = [moment.astimezone(zone).strftime("%Y-%m-%d %H:%M") for moment in moments]
    assert_all_count(EventParser(NOW, zone), times, minutes)


def test_a_clock_that_runs_through_the_skipped_hour_loses_no_reading():
    assert_all_count(BERLIN, [datetime(2025, 3, 30) + timedelta(minutes=10 * n) for n in range(30)], 10)


def test_events_of_the_repeated_hour_stay_apart_and_say_so():
    first, second = (
        identified(BERLIN.from_fields({"type": "failure", "asset": "T1", "hours": 5, "time": time}))
        for time in ("2025-10-26 02:10", "2025-10-26 02:40")
    )
    assert first.id != second.id
    assert "02:40" in second.note
